"""Policies to start a search from."""

from __future__ import annotations

import math
from statistics import NormalDist

from echelon.analytic import solve
from echelon.errors import InputError
from echelon.model.flows import demand_moments, exposure
from echelon.model.location import Location
from echelon.model.network import Network
from echelon.model.policy import Rule

_SUPPLIER_SERVICE = 0.9
"""The chance of no stock-out in a cycle, at a location with no customers to put a price on one."""


def textbook_rules(network: Network, min_fill_rate: float | None = None) -> dict[str, Rule]:
    """The economic order quantity with normal safety stock, at each location on its own."""
    rules = {}
    for name, (mean, variance) in demand_moments(network).items():
        location = network[name]
        if location.rule is None or not mean:
            continue
        span = 1
        if location.policy != "base-stock":
            economic = math.sqrt(2 * location.order_cost * mean / location.holding_cost) if location.holding_cost else 0
            span = max(1, round(economic))
        demand, deviation = exposure(location, mean, variance)
        safety = _safety_factor(location, mean, span, deviation, min_fill_rate) * deviation
        level = math.ceil(demand + safety) - (location.policy == "base-stock")
        rules[name] = Rule(max(0, level), span, location.policy == "RQ")
    return rules


def _safety_factor(location: Location, mean: float, span: int, deviation: float, min_fill_rate: float | None) -> float:
    """The larger of what the costs call for, by the newsvendor's ratio, and what the fill rate does."""
    normal, waits = NormalDist(), location.backorder_fraction
    if not location.unit_rate:
        return normal.inv_cdf(_SUPPLIER_SERVICE)
    cycle = max(span / mean, location.review_period)
    under = (location.shortage_cost + (1 - waits) * location.lost_sale_cost) / cycle + waits * location.backorder_cost
    factor = normal.inv_cdf(min(max(under / (under + location.holding_cost) if under else 0.5, 0.05), 0.9999))
    allowed_short = (1 - (min_fill_rate or 0)) * mean * cycle
    while (
        min_fill_rate and factor < 5 and deviation * (normal.pdf(factor) - factor * normal.cdf(-factor)) > allowed_short
    ):
        factor += 0.02
    return factor


def formula_rule(location: Location, mean: float, variance: float) -> Rule | None:
    """The optimum of the nearest exact model, with demand counted in lumps of a size that makes it Poisson."""
    demand, deviation = exposure(location, mean, variance)
    lump = max(1.0, deviation**2 / demand if demand else variance / mean)
    waits, is_base_stock = location.backorder_fraction, location.policy == "base-stock"
    fields: dict[str, float] = {
        "demand_rate": mean / lump,
        "lead_time": demand / mean,
        "holding_cost": location.holding_cost * lump,
        "order_cost": location.order_cost,
        "shortage_cost": (location.shortage_cost + (1 - waits) * location.lost_sale_cost) * lump,
    }
    if waits:
        fields |= {"backorder_cost": waits * location.backorder_cost * lump} | (
            {"order_quantity": 1} if is_base_stock else {}
        )
    try:
        best = solve(
            "poisson-rq" if waits else "erlang-loss" if is_base_stock else "poisson-lost-sales", fields
        ).results
    except InputError:  # past the model's limits
        return None
    if best["cost"] is None:
        return None
    span = best.get("order_quantity") or 1
    top = best.get("order_up_to") or (best.get("reorder_point") or 0) + span
    units = 1 if is_base_stock else round(span * lump)
    return Rule(round(top * lump) - units, units, location.policy == "RQ")


def suggested_rules(network: Network, min_fill_rate: float | None) -> list[dict[str, Rule]]:
    """The textbook's rules; the same with suppliers that hold enough for their customers' batches; and,
    before both, that with the exact models' optima at the shops."""
    textbook = textbook_rules(network, min_fill_rate)
    formulas = dict(textbook)
    for name, moments in demand_moments(network).items():
        if name in textbook and not network.supplied_by[name]:
            formulas[name] = formula_rule(network[name], *moments) or textbook[name]
    return [_with_ample_suppliers(network, formulas), textbook, _with_ample_suppliers(network, textbook)]


def _with_ample_suppliers(network: Network, rules: dict[str, Rule]) -> dict[str, Rule]:
    ample = dict(rules)
    for name, rule in rules.items():  # downstream first
        if spans := [ample[other].span for other in network.supplied_by[name] if other in rules]:
            span = rule.span if network[name].policy == "base-stock" else max(rule.span, *spans)
            ample[name] = rule._replace(trigger=rule.trigger + round(math.hypot(*spans)), span=span)
    return ample
