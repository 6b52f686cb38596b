"""Rules for one location on its own, to start a search from.

`mean` and `variance` are those of the demand at and below the location, per unit of time.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from statistics import NormalDist

from echelon.analytic import solve
from echelon.errors import InputError
from echelon.model.derived.flows import demand_moments, exposure
from echelon.model.location import Location
from echelon.model.network import Network
from echelon.model.policy import Rule
from echelon.model.shares import Shares, by_location
from echelon.optimization.shortages import cost_of_a_unit_short, cost_of_waiting_if_all_wait

# Cycle service is the chance of no stock-out in an order cycle.
_SUPPLIER_SERVICE = 0.9
"""At a location with no customers to put a price on a stock-out."""
_SERVICE_IF_SHORTAGES_ARE_FREE = 0.5
"""It gives no safety stock."""
_LEAST_SERVICE = 0.05
"""With the next, it keeps the safety stock finite where one cost dwarfs the other."""
_MOST_SERVICE = 0.9999
_MOST_SAFETY_FACTOR = 5
"""Deviations. It ends the search for a floor that no stock can meet, such as 100%."""
_SAFETY_FACTOR_STEP = 0.02
"""Deviations. Smaller steps would take longer, and a start need not be exact."""

_NORMAL = NormalDist()


def textbook_rules(
    network: Network,
    min_fill_rate: Shares | None = None,
    moments: Mapping[str, tuple[float, float]] | None = None,
) -> dict[str, Rule]:
    """The economic order quantity with normal safety stock, at each location on its own.

    `moments` stand in for the network's own `demand_moments`.
    """
    floors = by_location(min_fill_rate, network.locations)
    rules = {}
    for name, (mean, variance) in (moments or demand_moments(network)).items():
        location = network[name]
        if location.rule and mean:
            span = economic_batch(location.order_cost, mean, location.holding_cost)
            rules[name] = _with_safety_stock(location, mean, variance, span, floors.get(name, 0.0))
    return rules


def economic_batch(order_cost: float, mean: float, holding_cost: float) -> int:
    """The economic order quantity in whole units; 1 if stock is free, and the formula has none."""
    if not holding_cost:
        return 1
    return max(1, round(math.sqrt(2 * order_cost * mean / holding_cost)))


def shop_rule(location: Location, mean: float, variance: float, floor: float, exact: bool) -> Rule:
    """A good rule for a shop whose supplier never runs out. If `exact`, a model may give it."""
    share_out = _share_without_stock(location, floor)
    span = economic_batch(location.order_cost, mean, location.holding_cost * (1 - share_out))
    plain = _with_safety_stock(location, mean, variance, span, floor)

    by_model = _rule_by_model(location, mean, variance) if exact else None
    if by_model is not None:
        may_miss_floor = floor and by_model.trigger < plain.trigger  # the model knows of no floor
        return plain if may_miss_floor else by_model

    # In place of a negative safety stock, plan just the backlog that the batch was sized for.
    demand, _ = exposure(location, mean, variance)
    if plain.trigger >= round(demand):
        return plain
    backlog = 0 if location.shortage_cost else round(share_out * plain.span)
    return plain._replace(trigger=round(demand) - backlog)


def _share_without_stock(location: Location, floor: float) -> float:
    """Where waiting is cheap, it pays to spend a share of each cycle without stock."""
    holding = location.holding_cost
    waiting = cost_of_waiting_if_all_wait(location)
    if not waiting:
        return 0.0
    return min(holding / (holding + waiting), 1 - floor)


def _with_safety_stock(
    location: Location, mean: float, variance: float, span: int, floor: float
) -> Rule:
    is_base_stock = location.policy == "base-stock"
    if is_base_stock:
        span = 1
    demand, deviation = exposure(location, mean, variance)
    safety_stock = _safety_factor(location, mean, span, deviation, floor) * deviation
    level = math.ceil(demand + safety_stock)
    trigger = level - 1 if is_base_stock else level
    return Rule(max(0, trigger), span, batches=location.policy == "RQ")


def _safety_factor(
    location: Location, mean: float, span: int, deviation: float, floor: float
) -> float:
    """In deviations: the larger of what the costs call for, and what the floor does."""
    if not location.unit_rate:
        return _NORMAL.inv_cdf(_SUPPLIER_SERVICE)
    cycle = max(span / mean, location.review_period)
    factor = _NORMAL.inv_cdf(_newsvendor_service(location, cycle))
    if floor:
        allowed_short = (1 - floor) * mean * cycle
        while factor < _MOST_SAFETY_FACTOR and deviation * _normal_loss(factor) > allowed_short:
            factor += _SAFETY_FACTOR_STEP
    return factor


def _newsvendor_service(location: Location, cycle: float) -> float:
    """The cycle service at which one more unit saves in shortages what it costs to hold."""
    waiting = location.backorder_fraction * location.backorder_cost
    underage = cost_of_a_unit_short(location) / cycle + waiting
    if not underage:
        return _SERVICE_IF_SHORTAGES_ARE_FREE
    critical_ratio = underage / (underage + location.holding_cost)
    return min(max(critical_ratio, _LEAST_SERVICE), _MOST_SERVICE)


def _normal_loss(level: float) -> float:
    """The mean excess of a standard normal variable over `level`."""
    return _NORMAL.pdf(level) - level * _NORMAL.cdf(-level)


def _rule_by_model(location: Location, mean: float, variance: float) -> Rule | None:
    """The optimum of the nearest exact model, with demand counted in lumps that make it Poisson."""
    demand, deviation = exposure(location, mean, variance)
    variance_to_mean = deviation**2 / demand if demand else variance / mean
    lump = max(1.0, variance_to_mean)
    model, fields = _nearest_model(location, mean, demand / mean, lump)
    try:
        best = solve(model, fields).results
    except InputError:  # past the model's limits
        return None
    if best["cost"] is None:
        return None

    lumps_in_span = best.get("order_quantity") or 1
    lumps_at_trigger = best.get("reorder_point") or 0
    lumps_at_top = best.get("order_up_to") or lumps_at_trigger + lumps_in_span
    span = 1 if location.policy == "base-stock" else round(lumps_in_span * lump)
    top = round(lumps_at_top * lump)
    return Rule(top - span, span, batches=location.policy == "RQ")


def _nearest_model(
    location: Location, mean: float, lead_time: float, lump: float
) -> tuple[str, dict[str, float]]:
    """Its name, and its parameters with `lump` units counted as one."""
    is_base_stock = location.policy == "base-stock"
    fields = {
        "demand_rate": mean / lump,
        "lead_time": lead_time,
        "holding_cost": location.holding_cost * lump,
        "order_cost": location.order_cost,
        "shortage_cost": cost_of_a_unit_short(location) * lump,
    }
    if not location.backorder_fraction:
        model = "erlang-loss" if is_base_stock else "poisson-lost-sales"
        return model, fields
    fields["backorder_cost"] = location.backorder_fraction * location.backorder_cost * lump
    if is_base_stock:
        fields["order_quantity"] = 1
    return "poisson-rq", fields
