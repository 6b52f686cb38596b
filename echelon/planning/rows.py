"""Each item's plan as plain data: a row of policies.csv for each location, and its totals."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from echelon.files.histories.times.periods import DAYS_IN_A
from echelon.model.policy import DECISION_FIELDS, Rule
from echelon.planning.cautions import NO_DEMAND
from echelon.planning.forecast.fit import summary_of
from echelon.planning.forecast.outlook import Forecast, Outlook
from echelon.planning.forecast.sales import Sales
from echelon.planning.item import Found, Place
from echelon.planning.policy.options import Expected, Option, Policies
from echelon.planning.totals import sum_of_known
from echelon.planning.work.planner import Planned

_DISCONTINUED = "discontinued"
"""The key of `DOUBTS` that tells why a location that once sold has a forecast of 0."""

Row = dict[str, Any]


def item_plans(planned: Planned, sales: Mapping[str, Sales]) -> dict[str, dict[str, Any]]:
    """`Plan.items`, as yet without the backtests."""
    plans: dict[str, dict[str, Any]] = {}
    for item, sold in sales.items():
        if item in planned.errors:
            plans[item] = {"error": planned.errors[item]}
        else:
            forecast = planned.forecasts.by_item[item]
            plans[item] = _item_plan(planned.found[item], planned.option(item), forecast, sold)
    return plans


def frontier_rows(planned: Planned) -> list[Row]:
    """The efficient ways to share out the stock, from the cheapest to the best served."""
    if planned.allocation is None:
        return []
    rows = []
    for choice in planned.allocation.frontier:
        cost = demand = shortages = 0.0
        values = []
        for item, place in choice.items():
            found = planned.found[item]
            option = found.choice.menu[place]
            cost += option.total.cost.mean
            demand += option.total.demand
            shortages += option.total.shortages
            for name, expected in option.locations.items():
                values.append(_stock_value(expected, found.places[name]))
        row = {
            "total_cost": cost,
            "fill_rate": 1 - shortages / demand if demand else None,
            "stock_value": sum_of_known(values),
            "chosen": choice == planned.allocation.chosen,
        }
        rows.append(row)
    return rows


def _item_plan(found: Found, option: Option, forecast: Forecast, sales: Sales) -> dict[str, Any]:
    days = DAYS_IN_A.get(sales.unit)
    current = found.choice.rivals.get("current")
    rows = {}
    for name, place in found.places.items():
        row = {**option.policies[name], **_promise_columns(option.locations[name])}
        row["min_fill_rate"] = place.min_fill_rate
        if name in sales.by_location:
            row |= _history_columns(sales.by_location[name])
        if name in forecast.by_location:
            row |= _forecast_columns(forecast.by_location[name])
        row["safety_stock"] = _safety_stock(name, option.policies, found.places)
        row |= _stock_columns(option.locations[name], place, days)
        rows[name] = row | _current_columns(name, current, option, days)

    plan: dict[str, Any] = {"locations": rows}
    for column in ("stock_value", "yearly_saving"):
        plan[column] = sum_of_known([row[column] for row in rows.values()])
    if current:
        plan["current"] = outcomes(current)
    if found.cycle is None:
        return plan | {"no_demand": True}
    textbook = found.choice.rivals["textbook"].total.cost
    cost = option.total.cost
    promise = _promise_columns(option.total)
    bounds = ("cost_low", "cost_high", "fill_rate", "fill_rate_low", "fill_rate_high")
    return plan | {
        "total_cost": {"mean": cost.mean, "half_width": _known(cost.half_width)},
        "textbook_cost": {"mean": textbook.mean, "half_width": _known(textbook.half_width)},
        **{column: promise[column] for column in bounds},
        "demand": option.total.demand,
        "shortages": option.total.shortages,
        "feasible": option.feasible,
        "warnings": list(found.choice.warnings),
        "backtest": None,
    }


def outcomes(option: Option) -> dict[str, float]:
    """The rates by which a promise is compared with what was achieved."""
    total = option.total
    return {"total_cost": total.cost.mean, "demand": total.demand, "shortages": total.shortages}


def _known(value: float) -> float | None:
    return None if math.isnan(value) else value


def _promise_columns(expected: Expected) -> Row:
    columns: Row = {}
    for measure, promise in (("cost", expected.cost), ("fill_rate", expected.fill_rate)):
        columns[measure] = _known(promise.mean)
        columns[f"{measure}_half_width"] = _known(promise.half_width)
        columns[f"{measure}_low"] = _known(promise.low)
        columns[f"{measure}_high"] = _known(promise.high)
    return columns | dict(expected.further)


def _history_columns(sales: np.ndarray) -> Row:
    known = sales[~np.isnan(sales)]
    if not len(known):
        return {"demand_mean": None, "demand_variance": None, "empty_share": None, "periods": 0}
    mean, variance, empty = summary_of(known)
    return {
        "demand_mean": mean,
        "demand_variance": variance,
        "empty_share": empty,
        "periods": len(known),
    }


def _forecast_columns(outlook: Outlook) -> Row:
    low, high = outlook.interval
    is_unexplained = not outlook.demand.mean and _DISCONTINUED not in outlook.notes
    return {
        "demand_model": outlook.demand.describe(),
        "forecast_mean": float(outlook.demand.mean),
        "forecast_low": low,
        "forecast_high": high,
        "forecast_next": float(outlook.path[0]),
        "forecast_method": outlook.method,
        "warnings": [*outlook.notes, NO_DEMAND] if is_unexplained else list(outlook.notes),
    }


def _stock_value(expected: Expected, place: Place) -> float | None:
    return None if place.unit_cost is None else expected.on_hand * place.unit_cost


def _stock_columns(expected: Expected, place: Place, days: float | None) -> Row:
    return {
        "on_hand": expected.on_hand,
        "stock_value": _stock_value(expected, place),
        "days_of_cover": expected.on_hand / place.rate * days if days and place.rate else None,
    }


def _safety_stock(name: str, policies: Policies, places: Mapping[str, Place]) -> float:
    """The position that sets off an order, less the demand in the lead time and review period.

    That position is the reorder point, or a base-stock level. Where it counts the stock below the
    location, the mean of that stock is taken out.
    """
    fields = policies[name]
    place = places[name]
    level = fields["order_up_to"] if fields["policy"] == "base-stock" else fields["reorder_point"]
    if place.is_echelon:
        level -= sum(_mean_echelon_position(other, policies, places) for other in place.supplies)
    return float(level - place.exposed)


def _mean_echelon_position(name: str, policies: Policies, places: Mapping[str, Place]) -> float:
    """Just after a review, a position is spread evenly from above the trigger to the top."""
    place = places[name]
    rule = Rule.of(policies[name]["policy"], policies[name])
    position = (rule.trigger + 1 + rule.top) / 2 - place.rate * place.review_period / 2
    if place.is_echelon:
        return position
    below = [_mean_echelon_position(other, policies, places) for other in place.supplies]
    return position + sum(below)


def _current_columns(name: str, current: Option | None, option: Option, days: float | None) -> Row:
    fields = current.policies.get(name, {}) if current else {}
    columns = {f"current_{field}": fields.get(field) for field in ("policy", *DECISION_FIELDS)}
    columns |= dict.fromkeys(("current_cost", "current_fill_rate", "yearly_saving"))
    if current is None:
        return columns
    expected = current.locations[name]
    columns["current_cost"] = expected.cost.mean
    columns["current_fill_rate"] = _known(expected.fill_rate.mean)
    if days:
        saving = expected.cost.mean - option.locations[name].cost.mean
        columns["yearly_saving"] = saving * DAYS_IN_A["year"] / days
    return columns
