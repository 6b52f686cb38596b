"""Where the approximate model is asked, and how far it is believed."""

import math
from collections.abc import Mapping

from echelon.model.derived.flows import demand_moments, supply_times
from echelon.model.distributions import Distribution, compound_skew, moments_as_used, size_step
from echelon.model.location import Location
from echelon.model.network import Network
from echelon.model.policy import Rule
from echelon.optimization.space import PolicySpace

_MANY_LOCATIONS = 20
"""From this many, a search has too little work for each, and the model gives it a better start."""
_MANY_CUSTOMERS = 100
"""In a lead time. From this many, the model errs less than a search's runs do."""
_MANY_UNLIKE_CUSTOMERS = 2000
"""Likewise for a fill rate, if they take various amounts, whose skew is only guessed."""
_LARGEST_BATCH = 2
"""In deviations of the demand on its way. With larger ones, a search has work for enough cycles."""
_MOST_SKEW = 0.05
"""Of a lead time's demand: that many geometric sizes have 0.047. Rare large ones give far more."""


def is_worth_asking(space: PolicySpace, rules: Mapping[str, Rule]) -> bool:
    """Whether the model knows the network's rules, and may do better than a search alone.

    `rules` have batches of about the right size.
    """
    network = space.network
    locations = network.locations.values()
    is_understood = all(each.rule is not None and each.holding_cost for each in locations)
    if not is_understood or not space.suits_formulas or 1 in space.limits.floors.values():
        return False
    return len(network) >= _MANY_LOCATIONS or _is_busy_and_plain(network, rules)


def is_close(space: PolicySpace) -> bool:
    """Whether it errs by about 0.01% in costs and fill rates, as for busy shops alone."""
    for name, shop in space.network.locations.items():
        has_an_optimum = shop.backorder_cost or name in space.limits.floors
        if shop.supplier or not _is_plain(shop) or not has_an_optimum:
            return False
        size = shop.demand_size
        if isinstance(size, Distribution):
            is_spread_evenly = shop.policy != "sS" and size_step(size) == 1
            is_busy = is_spread_evenly and _has_a_known_total(size, _customers(shop))
        else:
            is_busy = size == 1 and _customers(shop) >= _MANY_CUSTOMERS
        if not is_busy:
            return False
    return True


def _has_a_known_total(sizes: Distribution, customers: float) -> bool:
    """Whether so many customers' demand is nearly normal, about a mean that is known exactly.

    The mean of rounded sizes, or of a user's own, comes from trial draws. Its error grows with the
    customers faster than their demand's deviation does.
    """
    has_exact_mean = sizes.kind.is_whole or sizes.kind.outcomes() is not None
    if not has_exact_mean or customers < _MANY_UNLIKE_CUSTOMERS:
        return False
    return compound_skew(sizes) / math.sqrt(customers) <= _MOST_SKEW


def _is_busy_and_plain(network: Network, rules: Mapping[str, Rule]) -> bool:
    """Batches that a supplier must fill are the model's weak spot, so they must be small."""
    if not all(map(_is_plain, network.locations.values())):
        return False
    moments = demand_moments(network)
    supply = supply_times(network, dict.fromkeys(network))
    for name, rule in rules.items():
        _, variance = moments[name]
        largest = _LARGEST_BATCH * math.sqrt(variance * supply[name])
        if network[name].supplier and rule.span > max(1, largest):
            return False
    return any(_customers_on_the_way(network, name) >= _MANY_CUSTOMERS for name in network)


def _is_plain(location: Location) -> bool:
    """Continuous review and a fixed lead time, with Poisson customers who wait, if it has any."""
    if location.review_period or isinstance(location.lead_time, Distribution):
        return False
    return not location.unit_rate or bool(location.demand_rate and location.backorder_fraction == 1)


def _customers(shop: Location) -> float:
    """In its own lead time."""
    return shop.customer_rate * moments_as_used(shop.lead_time)[0]


def _customers_on_the_way(network: Network, name: str) -> float:
    """Its own, in the lead times from the outside source down to it."""
    location = network[name]
    rate = location.customer_rate
    time, _ = moments_as_used(location.lead_time)
    while location.supplier:
        location = network[location.supplier]
        time += moments_as_used(location.lead_time)[0]
    return rate * time
