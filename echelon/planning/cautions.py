"""The items' own warnings, gathered so that thousands of items give a few lines."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from echelon.display import counted, percent
from echelon.errors import listed, placed
from echelon.planning import totals
from echelon.planning.forecast.doubts import DOUBTS
from echelon.planning.totals import Figures

_SHORT_FORMS = {
    "no policy was found that meets min_cycle": "no policy was found that meets min_cycle_service",
    "no policy was found that meets max_waste": "no policy was found that meets max_waste",
    "no policy was found": "no policy was found that meets min_fill_rate",
    "stocking nothing": "stocking nothing and losing every sale would be cheaper",
}
"""The search's warnings by their first words, without the figures that differ by item."""

NO_DEMAND = "no demand"
"""The warning of a row whose forecast is 0, if the forecast gives no reason of its own."""
_IDLE = "no demand, so nothing is stocked"

_MISSED = "no policy was found"
_BELOW_FLOOR = "the promised fill rate is below min_fill_rate"

_ROUNDING = 5e-4
"""A fill rate that falls short by less would print as its target does."""

_CLEAR_SHORTFALL = 0.02
_CLEAR_OF_LUCK = 2
"""A backtest falls clearly short by so many points, or twice the promised shortages if that is
less; and by so many standard errors."""

_MOST_KINDS = 8
_MOST_ITEMS_NAMED = 3
"""These two keep the warnings short. policies.csv holds them all."""


def failures(plans: Mapping[str, Figures]) -> list[str]:
    """One warning for the items that could not be planned, if any, with the first one's cause."""
    errors = {item: plan["error"] for item, plan in plans.items() if "error" in plan}
    if not errors:
        return []
    names = listed(errors, _MOST_ITEMS_NAMED)
    cause = next(iter(errors.values()))
    return [f"{counted(len(errors), 'item')} could not be planned ({names}): {cause}"]


def untestable(errors: Mapping[str, str]) -> list[str]:
    """One warning for the items, if any, that were planned but failed in the backtest."""
    if not errors:
        return []
    names = listed(errors, _MOST_ITEMS_NAMED)
    cause = next(iter(errors.values()))
    return [f"{counted(len(errors), 'item')} failed in the backtest ({names}): {cause}"]


def missed_targets(plans: Mapping[str, Figures], overall: float | None) -> list[str]:
    """Limits that items miss, an `overall` target out of reach, and a promise that was not kept."""
    warnings = _by_kind({item: misses_of(plan) for item, plan in plans.items()})
    return [*warnings, *overall_miss(plans, overall), *broken_promise(plans)]


def overall_miss(plans: Mapping[str, Figures], target: float | None) -> list[str]:
    """One warning, if the items together fall short of the `target`."""
    reached = totals.fill_rate(totals.stocked(plans))
    if not target or reached is None or reached >= target - _ROUNDING * (1 - target):
        return []
    return [
        f"the overall fill rate of {percent(target, 2)} cannot be met: the best plan that was "
        f"found serves {percent(reached, 2)}; look for limits on orders, shelf life or waste"
    ]


def misses_of(plan: Figures) -> list[str]:
    """The limits that one item's policies do not keep to."""
    misses = [warning for warning in _short_warnings(plan) if warning.startswith(_MISSED)]
    if misses:
        return misses
    for row in plan.get("locations", {}).values():
        floor = row.get("min_fill_rate")
        if floor and row.get("fill_rate") is not None and row["fill_rate"] < floor - _ROUNDING:
            return [_BELOW_FLOOR]
    return [] if plan.get("feasible", True) else [f"{_MISSED} that keeps to its limits"]


def broken_promise(plans: Mapping[str, Figures]) -> list[str]:
    """One warning, if the backtest served clearly less than it had promised."""
    tests = totals.backtests(plans).values()
    stages = totals.method_totals(tests, "echelon")
    promised = stages["promised"]["fill_rate"]
    achieved = stages["achieved"]["fill_rate"]
    if achieved is None:
        return []
    if promised is None:
        return ["the backtest foresaw no demand and stocked nothing, but sales went on"]
    matters = max(min(_CLEAR_SHORTFALL, 1 - promised), _ROUNDING)
    beyond_luck = _CLEAR_OF_LUCK * totals.luck_in_fill_rate(tests, promised)
    if promised - achieved <= max(matters, beyond_luck):
        return []
    return [
        f"the backtest fell short of its promise: it served {percent(achieved)} of demand from "
        f"stock, and had promised {percent(promised)}, so this plan may fall short too; plan "
        "again more often (--replan-every), or ask for a higher fill rate"
    ]


def unstored(items: Sequence[str]) -> list[str]:
    """One warning for the items, if any, that hold an object of the user's."""
    if not items:
        return []
    return [
        f"{counted(len(items), 'item')} ({listed(items, _MOST_ITEMS_NAMED)}): not stored for "
        "reuse, since a Python object, such as a distribution of your own, can change unseen"
    ]


def commonest_doubts(plans: Mapping[str, Figures]) -> list[str]:
    """One warning for each kind of doubt, but for missed targets, which are told apart."""
    doubts = {}
    for item, plan in plans.items():
        doubts[item] = [doubt for doubt in doubts_of(plan) if not doubt.startswith(_MISSED)]
    return _by_kind(doubts)[:_MOST_KINDS]


def _by_kind(by_item: Mapping[str, Sequence[str]]) -> list[str]:
    """The commonest first, each with the items that it concerns."""
    concerned: dict[str, list[str]] = {}
    for item, kinds in by_item.items():
        for kind in dict.fromkeys(kinds):
            concerned.setdefault(kind, []).append(item)
    warnings = []
    for kind, items in sorted(concerned.items(), key=lambda pair: -len(pair[1])):
        names = listed(items, _MOST_ITEMS_NAMED)
        warnings += placed(f"{counted(len(items), 'item')} ({names})", [kind])
    return warnings


def warnings_of_row(plan: Figures, row: Figures) -> str:
    """A cell of policies.csv: the doubts about a location's sales, then those about its item."""
    warnings = [*row.get("warnings", ()), *_short_warnings(plan), *misses_of(plan)]
    return "; ".join(dict.fromkeys(warnings))


def doubts_of(plan: Figures) -> list[str]:
    """All that is said of one item, in full."""
    doubts = []
    for row in plan.get("locations", {}).values():
        doubts += [_IDLE if name == NO_DEMAND else DOUBTS[name] for name in row.get("warnings", ())]
    return doubts + _short_warnings(plan)


def _short_warnings(plan: Figures) -> list[str]:
    return [_short_form(warning) for warning in plan.get("warnings", ())]


def _short_form(warning: str) -> str:
    for start, short in _SHORT_FORMS.items():
        if warning.startswith(start):
            return short
    return warning
