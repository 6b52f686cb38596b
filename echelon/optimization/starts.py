"""Policies to start a search from."""

from __future__ import annotations

import math
from collections.abc import Iterator
from statistics import NormalDist

from echelon.model.flows import demand_moments, exposure
from echelon.model.location import Location
from echelon.model.network import Network
from echelon.model.policy import Rule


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
        safety = NormalDist().inv_cdf(_service_level(location, mean, span, min_fill_rate)) * deviation
        level = math.ceil(demand + safety) - (location.policy == "base-stock")
        rules[name] = Rule(max(0, level), span, location.policy == "RQ")
    return rules


def _service_level(location: Location, mean: float, span: int, min_fill_rate: float | None) -> float:
    """The chance of no stock-out in a cycle: the target, or else the newsvendor's ratio of the costs."""
    waits, cycle = location.backorder_fraction, max(span / mean, location.review_period)
    under = (location.shortage_cost + (1 - waits) * location.lost_sale_cost) / cycle + waits * location.backorder_cost
    ratio = under / (under + location.holding_cost) if under else 0.5
    return min(max(ratio, min_fill_rate or 0, 0.05), 0.9999)


def suggested_rules(network: Network, min_fill_rate: float | None) -> Iterator[dict[str, Rule]]:
    """The textbook's rules, then the same with suppliers that hold a batch for each location they supply."""
    rules = textbook_rules(network, min_fill_rate)
    yield rules
    generous = dict(rules)
    for name in rules:
        if spans := [generous[other].span for other in network.supplied_by[name] if other in rules]:
            span = rules[name].span if network[name].policy == "base-stock" else max(rules[name].span, *spans)
            generous[name] = rules[name]._replace(trigger=rules[name].trigger + round(math.hypot(*spans)), span=span)
    yield generous
