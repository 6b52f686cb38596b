"""What the items' plans and backtests add up to. It imports nothing heavy, so prose can use it."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np

from echelon.model.policy import DECISION_FIELDS, TUNED_FIELDS
from echelon.planning.policy.options import Policies, Promise
from echelon.simulation.analysis.statistics import Estimate

POLICIES_FILE = "policies.csv"
BACKTEST_FILE = "backtest.csv"
ORDERS_FILE = "orders.csv"

METHODS = ("echelon", "textbook", "smoothed", "current")
"""Only `current` may be missing from an item's backtest."""
METHOD_NAMES = {
    "echelon": "echelon",
    "textbook": "textbook rule",
    "smoothed": "smoothed rule",
    "current": "current policy",
}
STAGES = ("promised", "achieved")

_POLICY_FIELDS = ("policy", *DECISION_FIELDS, *TUNED_FIELDS)

Figures = Mapping[str, Any]
"""An item's plan, its backtest, or one stage of that."""


def stocked(plans: Mapping[str, Figures]) -> list[Figures]:
    """The plans of the items that have demand, and did not fail."""
    return [plan for plan in plans.values() if "total_cost" in plan]


def backtests(plans: Mapping[str, Figures]) -> dict[str, Figures]:
    """By item, for those that were tested."""
    return {item: plan["backtest"] for item, plan in plans.items() if plan.get("backtest")}


def policies_of(plan: Figures) -> Policies:
    """An item's planned policies, out of its rows. With no emergency level, that source is idle."""
    policies = {}
    for name, row in plan["locations"].items():
        given = {field: row[field] for field in _POLICY_FIELDS if row.get(field) is not None}
        policies[name] = {"emergency_level": None, **given}
    return policies


def sum_of_known(values: Iterable[float | None]) -> float | None:
    """None if none is known."""
    known = [value for value in values if value is not None]
    return sum(known) if known else None


def fill_rate(outcomes: Collection[Figures]) -> float | None:
    """Over all of the demand, so that a busy item weighs more. None if there is no demand."""
    demand = sum(outcome["demand"] for outcome in outcomes)
    shortages = sum(outcome["shortages"] for outcome in outcomes)
    return 1 - shortages / demand if demand else None


def total_of(promises: Collection[Promise], correlation: float) -> Promise:
    """The sum of figures whose errors have this `correlation`, with each arm found on its own."""
    means, lows, highs = np.array(list(promises), float).reshape(-1, 3).T

    def arm(lengths: np.ndarray) -> float:
        variance = (1 - correlation) * (lengths @ lengths) + correlation * lengths.sum() ** 2
        return math.sqrt(variance)

    mean = float(means.sum())
    return Promise(mean, mean - arm(means - lows), mean + arm(highs - means))


def promised_cost(plans: Collection[Figures], correlation: float) -> Promise:
    """Of the `stocked` plans together, per period."""
    costs = []
    for plan in plans:
        mean = plan["total_cost"]["mean"]
        costs.append(Promise(mean, *_bounds(plan, "cost", mean, plan["total_cost"]["half_width"])))
    return total_of(costs, correlation)


def promised_fill_rate(plans: Collection[Figures], correlation: float) -> Promise | None:
    """Of the `stocked` plans together, each weighted by its demand. None if there is none."""
    demand = sum(plan["demand"] for plan in plans)
    shares = []
    for plan in plans:
        if (own := fill_rate([plan])) is not None:
            figures = (own, *_bounds(plan, "fill_rate", own, None))
            shares.append(Promise(*(figure * plan["demand"] / demand for figure in figures)))
    return total_of(shares, correlation) if shares else None


def _bounds(plan: Figures, measure: str, mean: float, half_width: float | None) -> list[float]:
    """Plans that were gathered by hand may have only a half-width, or not even that."""
    bounds = [plan.get(f"{measure}_low"), plan.get(f"{measure}_high")]
    if None not in bounds:
        return [float(bound or 0) for bound in bounds]
    arm = math.nan if half_width is None else half_width
    return [mean - arm, mean + arm]


def method_totals(tests: Collection[Figures], method: str) -> dict[str, Any]:
    """One method's cost and fill rate over these tests, by stage.

    The fill rate counts units, so an item that was tested for fewer periods weighs less.
    """
    totals = {}
    for stage in STAGES:
        cost = sum(test[method][stage]["total_cost"] for test in tests)
        units = [_in_units(test[method][stage], test["periods"]) for test in tests]
        totals[stage] = {"cost": cost, "fill_rate": fill_rate(units)}
    return totals


def _in_units(rates: Figures, periods: int) -> Figures:
    return {flow: rates[flow] * periods for flow in ("demand", "shortages")}


def luck_in_fill_rate(tests: Collection[Figures], promised: float) -> float:
    """A bound on the standard error of the fill rate achieved, if the `promised` one is true.

    The share that an order cycle serves lies between 0 and 1, so it varies less than a coin does.
    """
    units = np.array([test["echelon"]["achieved"]["demand"] * test["periods"] for test in tests])
    cycles = np.array([max(test["cycles"], 1.0) for test in tests])
    shares = units / units.sum()
    return math.sqrt(max(promised * (1 - promised), 0.0) * (shares**2 / cycles).sum())


def with_method(tests: Collection[Figures], method: str) -> list[Figures]:
    """The tests in which it took part."""
    return [test for test in tests if method in test]


def backtest_totals(tests: Collection[Figures]) -> dict[str, Any]:
    """By method and stage, for the methods that took part.

    `current` also has the number of its `items`, and `echelon`'s figures on those same items.
    """
    totals = {}
    for method in METHODS:
        if own := with_method(tests, method):
            totals[method] = method_totals(own, method)
            if method == "current":
                totals[method] |= {"items": len(own), "echelon": method_totals(own, "echelon")}
    return totals


def backtest_columns(tests: Collection[Figures]) -> dict[str, float | None]:
    """The same figures under their names in backtest.csv, such as `echelon_promised_cost`."""
    totals = backtest_totals(tests)
    columns = {}
    for method in METHODS:
        for stage in STAGES:
            for measure in ("cost", "fill_rate"):
                value = totals[method][stage][measure] if method in totals else None
                columns[f"{method}_{stage}_{measure}"] = value
    return columns


def cost_gaps(tests: Collection[Figures], rival: str = "textbook") -> Estimate:
    """The cost that echelon achieved less the rival's, with a value for each item."""
    gaps = []
    for test in with_method(tests, rival):
        ours = test["echelon"]["achieved"]["total_cost"]
        gaps.append(ours - test[rival]["achieved"]["total_cost"])
    return Estimate.of(np.array(gaps))
