"""Where the tuning starts: from formulas for each location on its own, or from a whole search."""

from __future__ import annotations

from collections.abc import Mapping

from echelon.model.distributions import moments_as_used
from echelon.model.location import Location
from echelon.model.network import Network
from echelon.model.policy import Rule
from echelon.model.study import Study
from echelon.optimization.further_rules import has_further_rules
from echelon.optimization.optimize import find_optimum
from echelon.optimization.result import Optimum
from echelon.optimization.sampling.budget import Effort
from echelon.optimization.shortages import cost_of_a_unit_short
from echelon.optimization.space import Point, PolicySpace
from echelon.planning.forecast.outlook import Forecast, Outlook
from echelon.planning.policy.formula.optimum import can_search, cheapest_rule
from echelon.planning.policy.formula.shop import Shop
from echelon.simulation.running.options import Compute

_EFFORT = Effort(
    events=7e7,
    evaluations=2000,
    least_sample_events=3000,
    restarts=0,
    refinement=4,
    finalists=1,
    narrow_interval=False,
)
"""The search need only find the policies' form, since tuning follows."""
_CONFIRMING = 3
"""Replications. The promise comes from others."""

_CHEAP_TO_HOLD = 0.75
"""Of a shop's holding cost. A dearer supplier may do best to pass its goods straight on."""
_FEWEST_SHOPS_TO_POOL = 4
"""With fewer, the best batches of a supplier and its shops fit into each other."""


def needs_a_search(network: Network) -> bool:
    """Whether the best policies may have a form that tuning would not find from `by_formula`."""
    if len(network) == 1:
        (shop,) = network.locations.values()
        return shop.emergency_level is not None or shop.max_order is not None or bool(network.dated)
    shops = [name for name in network if network[name].unit_rate]
    is_flat = all(network.depths[name] == 1 for name in shops)
    if has_further_rules(network) or not is_flat:
        return True
    suppliers = [network[name] for name in network if network.supplied_by[name]]
    dearest = max(supplier.holding_cost for supplier in suppliers)
    if any(dearest > _CHEAP_TO_HOLD * network[name].holding_cost for name in shops):
        return True
    if all(network[name].policy == "base-stock" for name in shops):
        return False
    # Where orders leave only complete, equal batches leave no remainders at the supplier.
    ships_parts = all(supplier.shipping == "partial" for supplier in suppliers)
    return not ships_parts or len(shops) < _FEWEST_SHOPS_TO_POOL


def by_search(study: Study, engine: str) -> Optimum:
    """The best policies at a pace of 1."""
    compute = Compute(engine, jobs=1)  # the cores are shared out by item
    return find_optimum(study, compute, effort=_EFFORT, confirming=_CONFIRMING)


def by_formula(space: PolicySpace, forecast: Forecast, floors: Mapping[str, float]) -> list[Point]:
    """Each shop as if its customers waited. Suppliers cover their lead times, or else do not."""
    network = space.network
    textbook = space.current()
    rules = space.built_in_rules(textbook)
    points = []
    for are_lean in (False, True) if any(network.supplied_by.values()) else (False,):
        wanted = {}
        for name in space.searched:
            location = network[name]
            rule = rules[name]
            if network.supplied_by[name]:
                lead_time = _lead_time(location) + location.review_period
                demand = round(network.unit_rates[name] * lead_time)
                rule = rule._replace(trigger=-1 if are_lean else demand)
            elif location.unit_rate and location.holding_cost:
                wait = _wait_for_lean(network, rules, location.supplier) if are_lean else 0.0
                outlook = forecast.by_location[name]
                rule = _if_all_waited(location, outlook, floors.get(name, 0.0), wait) or rule
            if location.unit_rate and location.backorder_fraction < 1:
                rule = rule._replace(trigger=max(rule.trigger, 0))
            wanted[name] = rule
        points.append(space.moved(textbook, wanted))
    return [point for point in points if space.allows(point)] or [textbook]


def _lead_time(location: Location) -> float:
    return moments_as_used(location.lead_time)[0]


def _wait_for_lean(network: Network, rules: Mapping[str, Rule], supplier: str | None) -> float:
    """The mean, at a supplier that orders only once it is out of stock, if demand were even."""
    if supplier is None:
        return 0.0
    location = network[supplier]
    lead_time = _lead_time(location) + _wait_for_lean(network, rules, location.supplier)
    cycle = rules[supplier].span / network.unit_rates[supplier]
    return lead_time - cycle / 2 if cycle < lead_time else lead_time**2 / (2 * cycle)


def _if_all_waited(location: Location, outlook: Outlook, floor: float, wait: float) -> Rule | None:
    changes = {
        "lead_time": _lead_time(location) + wait,
        "shortage_cost": cost_of_a_unit_short(location),
        "backorder_cost": location.backorder_fraction * location.backorder_cost,
    }
    if location.policy != "RQ":
        changes |= {"order_multiple": 1, "min_order": 1}
    without_errors = outlook._replace(errors=outlook.paces[None, :1])
    shop = Shop(location.model_copy(update=changes), without_errors, floor)
    return cheapest_rule(shop, floor) if can_search(shop) else None
