"""What a planner should see first: failures, missed targets and urgent orders."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from statistics import NormalDist
from typing import Literal, NamedTuple

import numpy as np

from echelon.display import counted, percent
from echelon.errors import listed, ranked
from echelon.planning import totals
from echelon.planning.cautions import (
    broken_promise,
    failures,
    missed_targets,
    misses_of,
    overall_miss,
)
from echelon.planning.forecast.doubts import DOUBTS
from echelon.planning.result import Plan
from echelon.planning.totals import Figures

_LEAST_SHORTFALL = 0.02
"""Of the fill rate in an item's backtest, unless it missed twice as much as it promised to."""
_FALSE_ALARMS = 0.05
"""The chance that luck alone has any of the items called short."""
_MOST_DECIMALS = 4
_MOST_NAMED = 3


class Concern(NamedTuple):
    """One kind of trouble."""

    label: str
    """For the items that it concerns."""
    level: Literal["missed", "urgent"]
    headline: str
    advice: str = ""
    items: Mapping[str, str] = {}
    """What is wrong with each item that it concerns, the worst first."""
    heading: str = ""
    """Of a table's column that holds those words."""


def concerns_of(plan: Plan) -> list[Concern]:
    """The gravest first."""
    finders = (_failed, _overall_target, _limits, _backtest, _backtests_of_items, _urgent_orders)
    return [concern for find in finders if (concern := find(plan))]


def doubts_beside(plan: Plan) -> tuple[list[str], list[str]]:
    """Warnings that no concern tells of. Doubts of a forecast come apart; remarks are left out."""
    told = [*failures(plan.items), *missed_targets(plan.items, plan.overall_fill_rate)]
    weighty, _ = ranked(plan.warnings)
    warnings = [warning for warning in weighty if warning not in told]
    about_forecasts = [each for each in warnings if each.endswith(tuple(DOUBTS.values()))]
    return [each for each in warnings if each not in about_forecasts], about_forecasts


def to_place(plan: Plan) -> list[Figures]:
    """The rows of orders.csv that order something."""
    return [row for row in plan.orders or () if row["order_now"] or row.get("emergency_now")]


def is_urgent(order: Figures) -> bool:
    """Whether the stock is expected to run out before the order can arrive."""
    is_late = (order.get("slack") or 0) < 0
    return bool(order.get("emergency_now") or (order["order_now"] and is_late))


def _failed(plan: Plan) -> Concern | None:
    errors = {name: plan.items[name]["error"] for name in plan.failed}
    if not errors:
        return None
    headline = f"{counted(len(errors), 'item')} could not be planned."
    advice = "No figure of the plan counts them." if len(errors) > 1 else "No figure counts it."
    return Concern("Failed", "missed", headline, advice, errors, "cause")


def _overall_target(plan: Plan) -> Concern | None:
    return _of_the_whole(overall_miss(plan.items, plan.overall_fill_rate))


def _backtest(plan: Plan) -> Concern | None:
    return _of_the_whole(broken_promise(plan.items))


def _of_the_whole(warnings: Sequence[str]) -> Concern | None:
    """From one warning or none. Its words up to a colon are the headline."""
    if not warnings:
        return None
    headline, _, rest = warnings[0].partition(": ")
    return Concern("", "missed", _sentence(headline), _sentence(rest))


def _sentence(words: str) -> str:
    return words and f"{words[0].upper()}{words[1:]}."


def _limits(plan: Plan) -> Concern | None:
    missed = {name: words for name, item in plan.items.items() if (words := _missed_limits(item))}
    if not missed:
        return None
    worst_first = sorted(missed, key=lambda name: -plan.items[name].get("shortages", 0))
    verb = "misses its" if len(missed) == 1 else "miss their"
    return Concern(
        "Misses its target",
        "missed",
        f"{counted(len(missed), 'item')} {verb} target.",
        "The closest policy that was found is given.",
        {name: missed[name] for name in worst_first},
        "what is missed",
    )


def _missed_limits(item: Figures) -> str:
    """In figures for a fill rate, and in the search's words for any other limit."""
    kinds = misses_of(item)
    if not kinds:
        return ""
    floors = []
    for name, row in item["locations"].items():
        rate = row.get("fill_rate")
        floor = row.get("min_fill_rate")
        if rate is not None and floor is not None and rate < floor:
            reached, wanted = _told_apart(rate, floor)
            floors.append(f"{name} reaches a fill rate of {reached}, under its floor of {wanted}")
    others = [kind for kind in kinds if not (floors and "min_fill_rate" in kind)]
    return "; ".join([*floors, *others])


def _told_apart(low: float, high: float) -> tuple[str, str]:
    """As percentages, with as many decimals as it takes."""
    decimals = 1
    while percent(low, decimals) == percent(high, decimals) and decimals < _MOST_DECIMALS:
        decimals += 1
    return percent(low, decimals), percent(high, decimals)


class _Shortfall(NamedTuple):
    """In one item's backtest, in units."""

    demand: float
    promised: float
    short: float
    spell: float
    """The mean shortage in one spell out of stock."""

    @classmethod
    def of(cls, plan: Plan, name: str) -> _Shortfall:
        item = plan.items[name]
        test = item["backtest"]
        ours = test["echelon"]
        demand = ours["achieved"]["demand"] * test["periods"]
        short = ours["achieved"]["shortages"] * test["periods"]
        promise = totals.fill_rate([ours["promised"]])
        if promise is None:  # it foresaw no demand, and so no shortage
            promise = 1
        return cls(demand, (1 - promise) * demand, short, _spell(item, plan.history.series[name]))

    def is_beyond_luck(self, chance: float) -> bool:
        """With Poisson spells of exponential size, the shortage's root is about normal."""
        excess = self.short - self.promised
        if excess <= 0 or excess < min(_LEAST_SHORTFALL * self.demand, self.promised):
            return False
        deviation = math.sqrt(self.spell / 2)
        gap = math.sqrt(self.short) - math.sqrt(max(self.promised, 0))
        return gap > deviation * NormalDist().inv_cdf(1 - chance)

    def in_words(self) -> str:
        rates = (1 - self.short / self.demand, 1 - self.promised / self.demand)
        served, promised = _told_apart(*rates)
        return f"served {served} of {self.demand:,.0f} units, where it promised {promised}"


def _spell(item: Figures, sales: Mapping[str | None, np.ndarray]) -> float:
    """A large customer, or the deviation of a lead time's demand, at the worst location."""
    dispersion = max([1.0, *map(_dispersion, sales.values())])
    in_lead_time = 0.0
    for row in item["locations"].values():
        level = row["order_up_to"] if row["policy"] == "base-stock" else row["reorder_point"]
        in_lead_time = max(in_lead_time, level - row.get("safety_stock", 0))
    return max(dispersion, math.sqrt(dispersion * in_lead_time))


def _dispersion(series: np.ndarray) -> float:
    """From one period to the next, so that a lasting change does not pass for noise."""
    known = series[~np.isnan(series)]
    if len(known) < 2 or not known.any():
        return 0.0
    return float(np.mean(np.diff(known) ** 2) / 2 / known.mean())


def _backtests_of_items(plan: Plan) -> Concern | None:
    tested = {name: _Shortfall.of(plan, name) for name in totals.backtests(plan.items)}
    chance = _FALSE_ALARMS / max(len(tested), 1)
    short = [name for name, own in tested.items() if own.is_beyond_luck(chance)]
    if not short:
        return None
    short.sort(key=lambda name: tested[name].promised - tested[name].short)
    return Concern(
        "Fell short",
        "missed",
        f"{counted(len(short), 'item')} fell short in the backtest, by more than luck explains.",
        "Look for a change in sales that the forecast did not see coming.",
        {name: f"the backtest {tested[name].in_words()}" for name in short},
        "what happened",
    )


def _urgent_orders(plan: Plan) -> Concern | None:
    urgent = [row for row in to_place(plan) if is_urgent(row)]
    if not urgent:
        return None
    places: dict[str, list[str]] = {}
    for row in urgent:
        places.setdefault(row["item"], []).append(row["location"])
    late = "stock is expected to run out before an order can arrive"
    return Concern(
        "Urgent",
        "urgent",
        f"{counted(len(urgent), 'order')} {'is' if len(urgent) == 1 else 'are'} urgent.",
        f"The {late}: {listed(places, _MOST_NAMED)}.",
        {item: f"the {late} at {listed(own)}" for item, own in places.items()},
    )
