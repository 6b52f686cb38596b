"""A stand-in for a busy network, whose customers come in lumps, for a search to work on.

One order cycle can hold 100,000 customers, and a search needs many thousands of cycles. A lump at
fixed intervals, with the mean and variance of the demand that it replaces, costs one event.
"""

import math
from typing import Any

from echelon.model.distributions import Distribution, moments_as_used
from echelon.model.flows import demand_moments, exposure
from echelon.model.location import Location
from echelon.model.network import Network

_FEWEST_CUSTOMERS = 4
"""In a lump. Drawing its size takes about as long as serving this many who each set off an order."""
_FEWEST_QUIET_CUSTOMERS = 12
"""Likewise, for customers who seldom set off an order, and are quicker to serve."""
_FINENESS = 0.09
"""A lump shifts the best reorder point by about half its size. With a deviation σ and a batch Q,
that costs a share lump² / (8σ(Q + 2σ)), which is 0.1% at lump = 0.09 √(σ(Q + 2σ))."""
_LUMPS_IN_A_BATCH = 4
"""With fewer, orders would merge, and their cost would be lost."""


def in_lumps(network: Network) -> Network:
    """The network itself, if no location is busy enough to gain."""
    moments = demand_moments(network)
    changes = {}
    for name, location in network.locations.items():
        if _can_be_lumped(location) and (interval := _interval(network, name, *moments[name])):
            size = _lump_size(location, interval)
            changes[name] = {"demand_rate": None, "demand_interval": interval, "demand_size": size}
    return network.replace(changes) if changes else network


def _can_be_lumped(location: Location) -> bool:
    """Customers who all take the same several units tie the stock to multiples, as lumps would not."""
    size = location.demand_size
    is_free_size = size == 1 or (isinstance(size, Distribution) and not size.values)
    return bool(location.demand_rate and location.unit_rate) and is_free_size


def _interval(network: Network, name: str, mean: float, variance: float) -> float | None:
    """Between lumps. It divides the review period or the lead time, so that neither splits a lump."""
    location = network[name]
    span = location.rule.span if location.rule else 1
    deviation = max(1.0, exposure(location, mean, variance)[1])
    lump = _FINENESS * math.sqrt(deviation * (span + 2 * deviation))
    lump = min(lump, _least_paid_batch(network, name) / _LUMPS_IN_A_BATCH)
    interval = lump / location.unit_rate
    if whole := location.review_period or moments_as_used(location.lead_time)[0]:
        interval = whole / math.ceil(whole / interval)
    orders_often = span < lump and not location.review_period
    fewest = _FEWEST_CUSTOMERS if orders_often else _FEWEST_QUIET_CUSTOMERS
    return interval if interval * location.customer_rate >= fewest else None


def _least_paid_batch(network: Network, name: str) -> float:
    """The smallest batch that can be chosen on the way to `name`, if any order there has a cost."""
    path = [network[name]]
    while path[-1].supplier:
        path.append(network[path[-1].supplier])
    if path[0].review_period or not any(location.order_cost for location in path):
        return math.inf
    spans = [x.rule.span for x in path if x.rule and x.policy != "base-stock"]
    return min(spans, default=math.inf)


def _lump_size(location: Location, interval: float) -> dict[str, Any]:
    customers = location.customer_rate * interval
    size, size_variance = moments_as_used(location.demand_size, True)
    mean = customers * size
    variance = customers * (size_variance + size**2)
    if variance <= mean * (1 + 1e-9):
        return {"distribution": "poisson", "mean": mean}
    return {"distribution": "negative-binomial", "mean": mean, "sd": math.sqrt(variance)}
