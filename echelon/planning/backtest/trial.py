"""Planning on the earlier part of the history, and meeting the real sales of the rest."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from echelon.planning.backtest.past import OUTCOMES, Past
from echelon.planning.backtest.timetable import Timetable, known_at
from echelon.planning.forecast.sales import Sales
from echelon.planning.policy.options import Option, Policies
from echelon.planning.rows import outcomes
from echelon.planning.work.planner import Planner

_RULES = ("textbook", "smoothed")

_MOST_REPLAYED = 10_000_000
"""Customers in one replay: about half a gigabyte while they are drawn."""


class Trial(NamedTuple):
    """What the backtest found."""

    tests: dict[str, dict[str, Any]]
    """By item: the `periods` and order `cycles` tested, and each method's two stages.

    `first_policies` are those with which each method began.
    """
    left_out: dict[str, dict[str, float]]
    """By reason and item, the units in the held-out part that no test met."""
    errors: dict[str, str]
    """Of the items that failed only here."""

    def summary(self, timetable: Timetable, periods: Sequence[str]) -> dict[str, Any]:
        """`Plan.trial`, for a history of these `periods`."""
        split = timetable.dates.start
        left_out = {}
        for reason, units in self.left_out.items():
            left_out[reason] = {"items": len(units), "units": sum(units.values())}
        return {
            "first_period": periods[split],
            "periods": len(periods) - split,
            "plans": len(timetable.dates),
            "left_out": left_out,
        }


class _Promised(NamedTuple):
    """For one item at one date."""

    date: int
    policies: Mapping[str, Policies]
    outcomes: Mapping[str, Mapping[str, float]]
    """Both are by method."""
    cycle: float | None


class _Spell(NamedTuple):
    """The time for which a plan stood, counted in the item's known periods."""

    start: int
    periods: int
    promised: _Promised


def run_trial(
    planner: Planner, sales: Mapping[str, Sales], timetable: Timetable, skipped: Collection[str]
) -> Trial:
    """What each method promised and achieved, for all the items but the `skipped`."""
    promises, errors = _plan_at_each_date(planner, sales, timetable)
    trial = Trial({}, {}, {item: error for item, error in errors.items() if item not in skipped})
    split = timetable.dates.start
    spells = {}
    for item, sold in sales.items():
        if item in skipped or item in errors:
            _leave_out(trial, "failed", item, _units(sold, split))
        elif item not in promises:
            reason = "new" if _units(sold, split) else "never_sold"
            _leave_out(trial, reason, item, _units(sold, split))
        elif own := _spells(sold, promises[item]):
            spells[item] = own
        else:
            _leave_out(trial, "no_record", item, _units(sold, split))

    jobs = {item: _past(planner, item, sales[item], own) for item, own in spells.items()}
    for item, answer in planner.runner.run(jobs).answers.items():
        if "error" in answer:
            trial.errors[item] = answer["error"]
            _leave_out(trial, "failed", item, _units(sales[item], split))
        elif answer["achieved"] is None:
            _leave_out(trial, "too_busy", item, _units(sales[item], split))
        else:
            trial.tests[item] = _test(spells[item], answer["achieved"])
            if (joined := promises[item][0].date) > split:
                _leave_out(trial, "joined_later", item, _units(sales[item], split, joined))
    return trial


def _plan_at_each_date(
    planner: Planner, sales: Mapping[str, Sales], timetable: Timetable
) -> tuple[dict[str, list[_Promised]], dict[str, str]]:
    """Each item's plans from its first on, and the first error of those that failed."""
    promises: dict[str, list[_Promised]] = {}
    errors: dict[str, str] = {}
    for date in timetable.dates:
        previous = {item: own[-1].policies["echelon"] for item, own in promises.items()}
        planned = planner.plan(known_at(sales, date), timetable.horizon, _RULES, previous=previous)
        errors = {**planned.errors, **errors}
        for item, found in planned.found.items():
            options = {"echelon": planned.option(item), **found.choice.rivals}
            promises.setdefault(item, []).append(_promised(date, options, found.cycle))
    return promises, errors


def _promised(date: int, options: Mapping[str, Option], cycle: float | None) -> _Promised:
    policies = {method: option.policies for method, option in options.items()}
    rates = {method: outcomes(option) for method, option in options.items()}
    return _Promised(date, policies, rates, cycle)


def _units(sales: Sales, start: int, stop: int | None = None) -> float:
    return float(sum(np.nansum(sold[start:stop]) for sold in sales.by_location.values()))


def _leave_out(trial: Trial, reason: str, item: str, units: float) -> None:
    trial.left_out.setdefault(reason, {})[item] = units


def _spells(sales: Sales, promises: Sequence[_Promised]) -> list[_Spell]:
    """Periods that are known nowhere are cut out, and with them any plan that stood only then."""
    is_known = ~np.isnan(list(sales.by_location.values())).all(axis=0)
    known_before = np.concatenate([[0], np.cumsum(is_known)]).tolist()
    starts = [known_before[promised.date] for promised in promises]
    stops = [*starts[1:], known_before[-1]]
    spells = []
    for start, stop, promised in zip(starts, stops, promises, strict=True):
        if stop > start:
            spells.append(_Spell(start, stop - start, promised))
    return spells


def _past(planner: Planner, item: str, sales: Sales, spells: Sequence[_Spell]) -> Past:
    policies = {}
    for method in spells[0].promised.policies:
        policies[method] = [spell.promised.policies[method] for spell in spells]
    dates = [spell.start for spell in spells]
    values = planner.values[item]
    shared = planner.runner.shared
    return Past(shared, values, sales.without_gaps(), dates, policies, _MOST_REPLAYED)


def _test(spells: Sequence[_Spell], achieved: Mapping[str, Mapping[str, float]]) -> dict[str, Any]:
    """Each plan's promise counts for as long as the plan stood."""
    periods = sum(spell.periods for spell in spells)
    cycles = sum(own.periods / own.promised.cycle for own in spells if own.promised.cycle)
    test: dict[str, Any] = {"periods": periods, "cycles": float(cycles)}
    for method, rates in achieved.items():
        promised = dict.fromkeys(OUTCOMES, 0.0)
        for spell in spells:
            for outcome, rate in spell.promised.outcomes[method].items():
                promised[outcome] += rate * (spell.periods / periods)
        test[method] = {"promised": promised, "achieved": dict(rates)}
    return test | {"first_policies": spells[0].promised.policies}
