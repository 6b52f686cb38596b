"""A stand-in for a busy network, whose customers come in lumps, for a search to work on.

One order cycle can hold 100,000 customers, and a search needs many thousands of cycles. Lumps with
the mean and variance of the demand that they replace cost one event each. Half of the variance goes
into their timing: on a fixed grid, they would cut every lead time short or long by the same amount.
"""

import math
from typing import Any

from echelon.model.derived.flows import demand_moments, exposure, supply_times
from echelon.model.distributions import Distribution, moments_as_used
from echelon.model.location import Location
from echelon.model.network import Network
from echelon.optimization.sampling.lump_sizes import mean_size, suits_lumps

_FEWEST_CUSTOMERS = 3
"""In a lump, for it to save time, where each customer would set off an order."""
_FEWEST_QUIET_CUSTOMERS = 10
"""Likewise, for customers who seldom set off an order, and are quicker to serve."""
_SHARE_OF_DEVIATION = 1 / 3
"""Such a lump adds about 3% to the variance of a lead time's demand: little enough to make good."""
_ADDED_VARIANCE = 1 / 6 + 1 / 12
"""Times the lump squared: from part of a lump at the ends of a lead time, and from a shortage
within one."""
_MOST_MADE_GOOD = 0.25
"""The largest share of the lumps' own variance that is taken away, to make up for what they add."""
_VARIANCE_OF_ROUNDING = 1 / 12
"""What rounding a lump to whole units adds: the variance of an even spread over one unit."""
_LEAST_DEVIATION = 1 / 2000
"""As a share of the batch. Safety stock for less than this is no part of the cost."""
_UPSTREAM_SHARE = 1 / 4
"""Of its suppliers' lead times, what a shop is taken to cover with its own stock."""
_MOST_UPSTREAM_GAIN = 3
"""Times the lump that a location's own lead time allows. Its suppliers may well cover theirs."""
_FINE_SHARE_AT_THE_SHOP = 1 / 5
_FINE_SHARE_AT_A_SUPPLIER = 1 / 2
"""Of the deviation in each one's own lead time. Such lumps move the share missed by about 1% of it,
where the usual ones can move it by a sixth."""
_SHARE_THAT_MAY_OVERSHOOT = 1 / 25
"""Of the span or the deviation, whichever is larger. Such lumps hide 2% of the share missed."""
_SHARE_OF_A_PERIOD = 1 / 2
"""Of the deviation of its demand. Such lumps hardly change which reviews place an order."""
LUMPS_IN_A_BATCH = 4
"""With fewer, orders merge. `merged_orders.py` makes up for that where it can."""


def in_lumps(network: Network, fine: bool = False, has_floors: bool = False) -> Network:
    """The stand-in, or the network itself if no location is busy enough to gain.

    The usual lumps are for comparing policies, and `fine` ones for measuring a fill rate. If
    it `has_floors`, neither kind may make a fill rate look better than it is.
    """
    moments = demand_moments(network)
    supply = supply_times(network)
    changes = {}
    for name, location in network.locations.items():
        if not location.demand_rate or not location.unit_rate:
            continue
        mean, variance = moments[name]
        _, own_deviation = exposure(location, mean, variance)
        delay = _UPSTREAM_SHARE * supply[location.supplier] if location.supplier else 0.0
        deviation = math.sqrt(own_deviation**2 + variance * delay)
        if not suits_lumps(location.demand_size, deviation, has_floors):
            continue

        within_batches = _least_batch(network, name) / LUMPS_IN_A_BATCH
        lump = min(_largest_lump(location, deviation), within_batches)
        lump = min(lump, _largest_on_the_way(network, name, moments))
        if has_floors:
            lump = min(lump, _harmless_overshoot(network, name, moments))
        if fine:
            lump = min(lump, _fine_lump(network, name, moments))
        if _saves_time(location, lump):
            changes[name] = _lumped_demand(location, lump, deviation)
    if not changes:
        return network

    # A merged order must not wait for more stock than its first batch needs.
    for name in list(changes):
        for supplier in _path(network, name)[1:]:
            changes.setdefault(supplier, {})["shipping"] = "partial"
    return network.replace(changes)


def orders_whole_spans(network: Network, name: str) -> bool:
    """Whether it is a shop whose true orders are all of one size, even under (s,S)."""
    location = network[name]
    is_shop = not network.supplied_by[name]
    return is_shop and location.demand_size == 1 and not location.review_period


def _largest_lump(location: Location, deviation: float) -> float:
    """In units, for a location whose stock covers demand with this `deviation`."""
    span = _span(location)
    deviation = max(deviation, _LEAST_DEVIATION * span)
    # The loss grows with the fourth power of the lump, and matters less beside a large batch.
    return _SHARE_OF_DEVIATION * deviation * (1 + span / (2 * deviation)) ** 0.25


def _largest_on_the_way(
    network: Network, name: str, moments: dict[str, tuple[float, float]]
) -> float:
    """The largest lump that suits each location that it passes through."""
    limits = []
    for each in _path(network, name):
        location = network[each]
        mean, variance = moments[each]
        # A lump would empty a shelf that holds little, where single customers would all be served.
        if location.unit_rate:
            _, deviation = exposure(location, mean, variance)
            limits.append(_MOST_UPSTREAM_GAIN * _largest_lump(location, deviation))
        # A review that found no lump would place no order, where the true one does.
        if location.review_period:
            limits.append(mean * location.review_period / LUMPS_IN_A_BATCH)
    return min(limits)


def _harmless_overshoot(
    network: Network, name: str, moments: dict[str, tuple[float, float]]
) -> float:
    """The largest lump that does not flatter a fill rate.

    A lump overshoots s by more than a customer does. So (s,S) orders more, and holds more stock.
    """
    limits = [math.inf]
    unmerged = 0.0  # such a lump leaves the orders from below as they truly are
    for each in _path(network, name):
        location = network[each]
        mean, variance = moments[each]
        if _orders_up_to_a_top(network, each):
            _, deviation = exposure(location, mean, variance)
            harmless = _SHARE_THAT_MAY_OVERSHOOT * max(_span(location), deviation)
            limits.append(max(harmless, unmerged))
        elif location.policy == "sS" and location.review_period:
            harmless = _SHARE_OF_A_PERIOD * math.sqrt(variance * location.review_period)
            limits.append(max(harmless, unmerged))
        if location.review_period:
            break
        unmerged = max(unmerged, _span(location) / LUMPS_IN_A_BATCH)
    return min(limits)


def _fine_lump(network: Network, name: str, moments: dict[str, tuple[float, float]]) -> float:
    """Small beside every lead time on the way, as any of them may be what the stock must cover."""
    deviations = [exposure(network[each], *moments[each])[1] for each in _path(network, name)]
    at_shop, *at_suppliers = deviations
    at_shop = max(at_shop, _LEAST_DEVIATION * _span(network[name]))
    limits = [_FINE_SHARE_AT_A_SUPPLIER * deviation for deviation in at_suppliers if deviation]
    return min([_FINE_SHARE_AT_THE_SHOP * at_shop, *limits])


def _path(network: Network, name: str) -> list[str]:
    """The location, and its suppliers all the way up."""
    path = [name]
    while supplier := network[path[-1]].supplier:
        path.append(supplier)
    return path


def _least_batch(network: Network, name: str) -> float:
    """The smallest batch on the way to `name` whose orders must not merge."""
    path = _path(network, name)
    spans = []
    if any(network[each].order_cost for each in path):
        spans += [_span(network[each]) for each in path if _orders_up_to_a_top(network, each)]
    # Merged orders would share one draw of their lead time.
    has_random_lead_time = any(isinstance(network[each].lead_time, Distribution) for each in path)
    if has_random_lead_time and not network[name].review_period:
        spans.append(_span(network[name]))
    return min(spans, default=math.inf)


def _saves_time(location: Location, lump: float) -> bool:
    customers = lump * location.customer_rate / location.unit_rate
    rule = location.rule
    orders_often = rule is not None and rule.span < lump and not location.review_period
    return customers >= (_FEWEST_CUSTOMERS if orders_often else _FEWEST_QUIET_CUSTOMERS)


def _lumped_demand(location: Location, lump: float, deviation: float) -> dict[str, Any]:
    """The location's fields for demand that comes in lumps of `lump` units on average."""
    interval = lump / (location.customer_rate * mean_size(location.demand_size))
    size, size_variance = moments_as_used(location.demand_size, whole=True)
    variance = location.customer_rate * interval * (size_variance + size**2)
    # Coming in lumps adds variance of its own to a lead time's demand, so the lumps get less.
    share_added = _ADDED_VARIANCE * (lump / max(deviation, 1.0)) ** 2
    variance *= 1 - min(_MOST_MADE_GOOD, share_added)

    interval_sd = interval * math.sqrt(variance / 2) / lump
    size_sd = math.sqrt(variance / 2 - _VARIANCE_OF_ROUNDING)
    return {
        "demand_rate": None,
        "demand_interval": {"distribution": "gamma", "mean": interval, "sd": interval_sd},
        "demand_size": {"distribution": "gamma", "mean": lump, "sd": size_sd},
    }


def _orders_up_to_a_top(network: Network, name: str) -> bool:
    """Whether its orders depend on how far a demand overshoots, which a lump would change."""
    location = network[name]
    if location.policy != "sS" or location.review_period:
        return False
    return not orders_whole_spans(network, name)


def _span(location: Location) -> int:
    return location.rule.span if location.rule else 1
