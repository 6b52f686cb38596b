"""Simulating busy locations many units at a time, in steps too small to change the answer."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any

from echelon.errors import listed
from echelon.model.derived.flows import cycle_times, exposure, flows
from echelon.model.distributions import moments_as_used
from echelon.model.location import Location
from echelon.model.network import Network
from echelon.model.study import Study
from echelon.optimization.limits import Limits
from echelon.planning.forecast.model import Demand

_STEPS_TO_A_DEVIATION = 3
"""Steps of g units add g²/6 to the variance of demand in a lead time: here 1% to its deviation."""

_STEPS_TO_A_BARE_SHELF = 20
"""A shop that may lose a share p of its sales needs only about 1/p units on its shelf.

That holds however busy it is, and steps add half of their size to it.
"""

_STEPS_TO_A_LARGE_ORDER = 200
"""Where orders are large, steps this small add under 0.5% to the stock, whatever the deviation."""

_MOST_STEPS_TO_A_CYCLE = 3000
"""Bounds the work. Poisson sales reach it at a million units in a lead time."""

_FEWEST_STEPS_TO_AN_ORDER = 8
"""A step sets off one order at most, so orders that have a price must span several."""

_FEWEST_STEPS_IN_STOCK = 2
"""Mean stock below this many steps owes much to the steps themselves."""

_FINER_FOR_FURTHER_RULES = 2
"""Waste, loans and emergency orders come from the tails of demand, which steps distort the most."""

_NO_DEMAND: dict[str, Any] = {"demand_rate": None, "demand_interval": None, "demand_size": 1}


def step_sizes(study: Study, demand: Mapping[str, Demand]) -> dict[str, float]:
    """The most units that a step may hold, by location, in a study with sensible policies."""
    network = study.network
    floors = Limits.of(study).floors
    flow = flows(network)
    order_size = {name: own.units / own.orders for name, own in flow.items() if own.orders}
    slowest_cycle = max(cycle_times(network).values())
    paying = {name for name in network if _pays_by_the_batch(network, name)}
    sizes = {}
    for name, fitted in demand.items():
        if not fitted.mean:
            continue
        mean = fitted.steady.mean * fitted.pack
        unnoticed = _unnoticed_step(network[name], fitted, order_size[name], floors.get(name, 1))
        small_beside_order = order_size[name] * mean / flow[name].units / _STEPS_TO_A_LARGE_ORDER
        harmless = max(unnoticed, small_beside_order)
        if _has_own_lead_times(network, name):
            harmless = 0.0
        harmless = min(harmless, _step_for_further_rules(network, name, fitted))
        affordable = mean * slowest_cycle / _MOST_STEPS_TO_A_CYCLE
        priced = [order_size[other] for other in _chain(network, name) if other in paying]
        largest = min(priced, default=math.inf) / _FEWEST_STEPS_TO_AN_ORDER
        if study.optimize.min_cycle_service:  # it counts deliveries, which steps must not merge
            largest = min(largest, order_size[name] / _FEWEST_STEPS_TO_AN_ORDER)
        sizes[name] = min(max(harmless, affordable), largest)
    return sizes


def _unnoticed_step(location: Location, demand: Demand, order_size: float, floor: float) -> float:
    """A step that is small beside both the deviation of demand and the stock on the shelf."""
    mean = demand.steady.mean * demand.pack
    dispersion = demand.steady.dispersion * demand.pack
    _, deviation = exposure(location, mean, mean * dispersion)
    shelf = math.inf
    if location.backorder_fraction < 1 and floor < 1:
        shelf = dispersion / (1 - floor) + order_size / 2
    return min(deviation / _STEPS_TO_A_DEVIATION, shelf / _STEPS_TO_A_BARE_SHELF)


def _step_for_further_rules(network: Network, name: str, demand: Demand) -> float:
    """A step that is small beside the deviation of demand over the shortest time that matters.

    It is infinite if nothing expires, is borrowed or comes in an emergency, here or further up.
    """
    location = network[name]
    times = []
    for other in _chain(network, name):
        times += [network[other].shelf_life, network[other].emergency_lead_time]
    known = [time for time in times if time is not None]
    if not known and not location.borrow_from and name not in network.lenders:
        return math.inf
    lead_time, _ = moments_as_used(location.lead_time)
    shortest = min([lead_time, *known]) + location.review_period
    variance = demand.steady.mean * demand.steady.dispersion * demand.pack**2
    return math.sqrt(variance * shortest) / _STEPS_TO_A_DEVIATION / _FINER_FOR_FURTHER_RULES


def in_steps(network: Network, demand: Mapping[str, Demand], sizes: Mapping[str, float]) -> Network:
    """The network with its steady sales in steps of these `sizes`, at the same cost.

    A location that orders for each customer now orders once a step, and pays for them all.
    """
    customers = {name: _NO_DEMAND | demand[name].fields(size) for name, size in sizes.items()}
    stepped = network.replace(customers)
    real = flows(network)
    simulated = flows(stepped)
    prices = {}
    for name, location in network.locations.items():
        if _orders_for_each_customer(network, name) and real[name].orders:
            order_cost = location.order_cost * real[name].orders / simulated[name].orders
            prices[name] = {"order_cost": order_cost}
    return stepped.replace(prices)


def step_warnings(
    network: Network,
    on_hand: Mapping[str, float],
    demand: Mapping[str, Demand],
    sizes: Mapping[str, float],
) -> list[str]:
    """Say where the bound on the work has left steps too coarse."""
    bare = []
    bunched = []
    coarse = []
    for name, size in sizes.items():
        step = demand[name].packs_to_a_step(size) * demand[name].pack
        if on_hand[name] < _FEWEST_STEPS_IN_STOCK * step:
            bare.append(name)
        elif step and _has_own_lead_times(network, name):
            bunched.append(name)
        elif step > _step_for_further_rules(network, name, demand[name]):
            coarse.append(name)
    causes = {
        "the stock is too small beside the sales to be simulated finely": bare,
        "there are too many orders to simulate a random lead time for each": bunched,
        "the sales are too many to simulate waste, loans or emergencies finely": coarse,
    }
    effect = "so the cost may be overstated and less stock may do"
    warnings = []
    for cause, names in causes.items():
        if names:
            warnings.append(f"{listed(names, most=3)}: {cause}, {effect}")
    return warnings


def _has_own_lead_times(network: Network, name: str) -> bool:
    """Whether each customer sets off an order with a random lead time, here or further up.

    No step is then harmless: its units would share one draw, which multiplies the variance that
    the lead times give to the stock.
    """
    for other in _chain(network, name):
        location = network[other]
        if location.review_period or _pays_by_the_batch(network, other):
            return False
        _, variance = moments_as_used(location.lead_time)
        if variance:
            return True
    return False


def _orders_for_each_customer(network: Network, name: str) -> bool:
    """And for nothing else, so that its number of orders follows from that of the customers."""
    location = network[name]
    if location.policy != "base-stock" or location.review_period or location.has_order_sizes:
        return False
    has_other_flows = name in network.dated or name in network.lenders or location.borrow_from
    return not has_other_flows and location.emergency_level is None


def _pays_by_the_batch(network: Network, name: str) -> bool:
    return network[name].order_cost > 0 and not _orders_for_each_customer(network, name)


def _chain(network: Network, name: str | None) -> Iterator[str]:
    """The location, its supplier, and so on upwards."""
    while name is not None:
        yield name
        name = network[name].supplier
