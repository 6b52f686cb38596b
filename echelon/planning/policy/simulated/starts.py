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
from echelon.planning.policy.formula.optimum import Optimiser, can_search
from echelon.planning.policy.formula.shop import Shop
from echelon.planning.policy.simulated.tuning import Reach
from echelon.simulation.running.options import Compute

_EFFORT = Effort(
    events=1.5e8,
    evaluations=2000,
    least_sample_events=3000,
    restarts=0,
    refinement=8,
    finalists=1,
    narrow_interval=False,
)
"""A forecast's own error is far larger than the noise that this lighter search leaves."""

_FEWEST_SHOPS_TO_POOL = 4
"""With fewer, the best batches of a supplier and its shops fit into each other."""
_SUPPLIER_SAFETY = 0.0
"""In deviations. Shops need their own safety stock anyway, so a supplier does best with little."""


def needs_a_search(network: Network) -> bool:
    """Whether the best policies may have a form that tuning would not find from `by_formula`."""
    if len(network) == 1:
        (shop,) = network.locations.values()
        return shop.emergency_level is not None or shop.max_order is not None or bool(network.dated)
    shops = [name for name in network if network[name].unit_rate]
    is_flat = all(network.depths[name] == 1 for name in shops)
    return has_further_rules(network) or not is_flat or len(shops) < _FEWEST_SHOPS_TO_POOL


def by_search(study: Study, engine: str) -> Optimum:
    """The best policies at a pace of 1."""
    compute = Compute(engine, jobs=1)  # the cores are shared out by item
    return find_optimum(study, compute, effort=_EFFORT, confirming=study.run.replications)


def by_formula(
    space: PolicySpace,
    forecast: Forecast,
    floors: Mapping[str, float],
    reaches: Mapping[str, Reach],
) -> Point:
    """Each shop as if its customers waited and its supplier never ran out."""
    network = space.network
    textbook = space.current()
    rules = space.built_in_rules(textbook)
    wanted = {}
    for name in space.searched:
        location = network[name]
        rule = rules[name]
        if network.supplied_by[name]:
            reach = reaches[name]
            rule = rule._replace(trigger=round(reach.demand + _SUPPLIER_SAFETY * reach.deviation))
        elif location.unit_rate and location.holding_cost:
            outlook = forecast.by_location[name]
            rule = _if_all_waited(location, outlook, floors.get(name, 0.0)) or rule
        if location.backorder_fraction < 1:
            rule = rule._replace(trigger=max(rule.trigger, 0))
        wanted[name] = rule
    point = space.moved(textbook, wanted)
    return point if space.allows(point) else textbook


def _if_all_waited(location: Location, outlook: Outlook, floor: float) -> Rule | None:
    changes = {
        "lead_time": moments_as_used(location.lead_time)[0],
        "shortage_cost": cost_of_a_unit_short(location),
        "backorder_cost": location.backorder_fraction * location.backorder_cost,
    }
    if location.policy != "RQ":
        changes |= {"order_multiple": 1, "min_order": 1}
    without_errors = outlook._replace(errors=outlook.paces[None, :1])
    shop = Shop(location.model_copy(update=changes), without_errors, floor)
    return Optimiser(shop).cheapest(floor) if can_search(shop) else None
