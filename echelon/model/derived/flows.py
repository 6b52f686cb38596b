"""The demand that each location meets, and the pace at which it orders."""

import math
from typing import NamedTuple

from echelon.model.derived.caps import capacity, capped_loads, mean_shortfall, queue_memory
from echelon.model.derived.lives import longest_lives
from echelon.model.derived.positions import least_order, own_top
from echelon.model.derived.rhythms import (
    outage_cycle,
    outage_wait,
    pattern_period,
    seasonal_variance,
    time_to_go,
)
from echelon.model.derived.start import Rules, rules_of, starting_stock, stock_below
from echelon.model.derived.steady_start import suppliers_in_step
from echelon.model.distributions import moments_as_used
from echelon.model.location import Location
from echelon.model.network import Network
from echelon.model.policy import Rule

_CYCLES_IN_A_PATTERN = 10
"""A pattern is not random, so a run needs fewer rounds of it than it needs order cycles."""
_MOST_LIVES_TO_MIX = 20
"""Stock that sales do not clear in so many lives just expires and returns, at a steady cost."""
_LONGEST_LIFE_THAT_TELLS = 1000
"""In times to sell a full shelf. Past it, under a thousandth of the units can expire."""


class Flow(NamedTuple):
    """Rates at a location if no sale were lost."""

    units: float
    triggers: float
    """Customers at and below it, or its reviews if they are fewer: it cannot order more often."""
    orders: float


def flows(network: Network, rules: Rules | None = None) -> dict[str, Flow]:
    """A user's policy with no rule in `rules` counts as ordering whenever it can: a bound."""
    rules = rules or rules_of(network)
    lives = longest_lives(network)
    loans = _loan_requests(network)
    found: dict[str, Flow] = {}
    for name, units in network.unit_rates.items():
        location = network[name]
        rule = rules[name]
        expiries = _expiries(location, rule, lives[name]) if name in lives else 0.0
        customers = location.customer_rate + loans.get(name, 0.0) + expiries
        below = [found[other] for other in network.supplied_by[name]]
        reviews = 1 / location.review_period if location.review_period else math.inf
        triggers = min(reviews, customers + sum(flow.triggers for flow in below))
        requests = customers + sum(flow.orders for flow in below)
        batches = max((units + loans.get(name, 0.0)) / least_order(location, rule), expiries)
        found[name] = Flow(units, triggers, orders=min(triggers, requests, batches))
    return found


def _loan_requests(network: Network) -> dict[str, float]:
    """For each lender with no demand of its own, a bound: the customers of its borrowers."""
    requests = {name: 0.0 for name in network.lenders if not network.unit_rates[name]}
    for location in network.locations.values() if requests else ():
        for lender in requests.keys() & location.borrow_from:
            requests[lender] += location.customer_rate
    return requests


def _expiries(location: Location, rule: Rule | None, life: float) -> float:
    """The orders per unit of time that would replace its stock, if none of that were sold."""
    lead_time, _ = moments_as_used(location.lead_time)
    if (location.emergency_level or 0) > 0:
        lead_time = min(lead_time, location.emergency_lead_time or 0)
    round_trip = max(max(life, 0.0) + lead_time, location.review_period)
    if rule is None or max(rule.top, location.emergency_level or 0) <= 0 or not round_trip:
        return 0.0
    return max(1, rule.top // least_order(location, rule)) / round_trip


def supply_times(network: Network, rules: Rules | None = None) -> dict[str, float]:
    """For each location: how long goods take to reach it from the outside source."""
    rules = rules or rules_of(network)
    rates = network.unit_rates
    suppliers = [name for name, supplied in network.supplied_by.items() if supplied]
    debts = {name: -own_top(network, rules, name) for name in suppliers}
    times: dict[str, float] = {}
    for name in reversed(network.downstream_first):
        lead_time = time_to_go(*moments_as_used(network[name].lead_time))
        times[name] = lead_time + outage_wait(network[name])[0]
        supplier = network[name].supplier
        if supplier is None:
            continue
        times[name] += times[supplier]
        if debts[supplier] > 0 and rates[supplier]:  # it is always this far in debt
            times[name] += debts[supplier] / rates[supplier]
    return times


def memory_times(network: Network, rules: Rules | None = None) -> dict[str, float]:
    """For each location with a flow: the least that a cycle can last, however often it orders.

    That is its supply's time or, if longer, the time in which rare large customers come once.
    """
    supply = supply_times(network, rules)
    times = {}
    for name, (mean, variance) in demand_moments(network).items():
        if mean:
            times[name] = max(supply[name], variance / mean**2)
    return times


def order_cycles(network: Network, rules: Rules | None = None) -> dict[str, float]:
    """For each location with a flow: the longer of the time between its orders and its memory."""
    flow = flows(network, rules)
    memories = memory_times(network, rules)
    return {name: max(1 / flow[name].orders, memory) for name, memory in memories.items()}


class Slow(NamedTuple):
    """Something that a further rule makes a location go through, and that a run needs many of."""

    time: float
    name: str
    what: str
    """In the plural."""


def slow_rules(network: Network, rules: Rules | None = None) -> list[Slow]:
    """At the locations that have a flow."""
    rules = rules or rules_of(network)
    lives = longest_lives(network)
    loads = capped_loads(network, rules)
    moments = demand_moments(network) if loads else {}
    found = []
    for name, units in network.unit_rates.items():
        location = network[name]
        rule = rules[name]
        if units or name in network.lenders:
            found.append(Slow(outage_cycle(location), name, "outages"))
        if units and rule and name in lives:
            turn = _turn_of_stock(location, own_top(network, rules, name) / units, lives[name])
            found.append(Slow(turn, name, "turns of its perishable stock"))
        if units and rule and name in loads:
            memory = queue_memory(location, rule, loads[name], *moments[name])
            found.append(Slow(memory, name, "swings of the shortfall that max_order causes"))
    return [slow for slow in found if slow.time > 0]


def _turn_of_stock(location: Location, selling: float, life: float) -> float:
    """The time to replace all its stock, which starts with one date and takes `selling` to sell."""
    round_trip = max(life, 0.0) + moments_as_used(location.lead_time)[0] + location.review_period
    if location.issuing == "newest" and life <= _LONGEST_LIFE_THAT_TELLS * selling:
        selling = max(selling, round_trip)  # the oldest lie there until they expire
    return min(selling, _MOST_LIVES_TO_MIX * round_trip)


def cycle_times(network: Network, rules: Rules | None = None) -> dict[str, float]:
    """For each location with a flow: its order cycle, or what a further rule makes longer."""
    cycles = order_cycles(network, rules)
    for name, cycle in cycles.items():
        cycles[name] = max(cycle, pattern_period(network[name]) / _CYCLES_IN_A_PATTERN)
    for time, name, _ in slow_rules(network, rules):
        # A lender may have no flow but its loans, so its outages count at its borrowers.
        for each in [name] if name in cycles else _borrowers(network, name):
            cycles[each] = max(cycles[each], time)
    return cycles


def _borrowers(network: Network, lender: str) -> list[str]:
    locations = network.locations.items()
    return [name for name, each in locations if each.unit_rate and lender in each.borrow_from]


def settling_times(network: Network, rules: Rules, start: str) -> dict[str, float]:
    """For each location that starts outside its policy's range: the time until that has worn off.

    Stock above its highest position must be sold, and a supplier hears nothing from a location that
    still lives on its starting stock. A debt must be paid.
    """
    quiet: dict[str, float] = {}
    times = paying_times(network, rules)
    for name, units in network.unit_rates.items():
        quiet[name] = max((quiet[other] for other in network.supplied_by[name]), default=0.0)
        rule = rules[name]
        if rule is None or not units:
            continue
        location = network[name]
        own = starting_stock(network, rules, name, start)
        below = stock_below(network, rules, name, start) if location.position == "echelon" else 0
        excess = own + below - rule.top
        if excess > 0:
            life = math.inf if below or location.shelf_life is None else location.shelf_life
            quiet[name] = min(quiet[name] + excess / units, max(quiet[name], life))
            times[name] = quiet[name]
    return times


def blurring_times(network: Network, rules: Rules) -> dict[str, float]:
    """For locations that start in step with others: the time until chance has drawn them apart.

    Within it, the first harmonic of an order cycle falls by a factor of e.
    """
    suppliers = suppliers_in_step(network)
    moments = demand_moments(network) if suppliers else {}
    times = {}
    for supplier in suppliers:
        for name in network.supplied_by[supplier]:
            _, variance = moments[name]
            if variance:
                batch = least_order(network[name], rules[name])
                times[name] = batch**2 / (2 * math.pi**2 * variance)
    return times


def paying_times(network: Network, rules: Rules) -> dict[str, float]:
    """For each location that starts deeper in debt than its policy allows: the time to pay that.

    It orders all that it lacks at time 0, and at worst that must come from the outside source.
    """
    debtors = []
    for name, location in network.locations.items():
        rule = rules[name]
        if location.initial_debt and (rule is None or -location.initial_debt <= rule.trigger):
            debtors.append(name)
    supply = supply_times(network, rules) if debtors else {}
    times = {name: supply[name] for name in debtors}
    for name in debtors:
        spare = capacity(network[name], rules[name]) - network.unit_rates[name]
        if spare > 0:  # under a cap, only this is left to pay with
            times[name] += network[name].initial_debt / spare
    return times


def demand_moments(network: Network) -> dict[str, tuple[float, float]]:
    """The mean and variance, per unit of time, of customers' demand at and below each location."""
    variances: dict[str, float] = {}
    moments = {}
    for name, mean in network.unit_rates.items():
        below = [variances[other] for other in network.supplied_by[name]]
        variances[name] = own_variance(network[name]) + sum(below)
        moments[name] = (mean, variances[name])
    return moments


def own_variance(location: Location) -> float:
    """Of its own customers' demand per unit of time, in the long run."""
    size, size_variance = moments_as_used(location.demand_size, True)
    rate = location.customer_rate
    dispersion = 1.0  # of a Poisson process
    if location.demand_interval is not None:
        _, interval_variance = moments_as_used(location.demand_interval)
        dispersion = interval_variance * rate**2
        if pattern := location.demand_pattern:  # which then scales the sizes
            size_variance *= math.fsum(multiplier**2 for multiplier in pattern) / len(pattern)
            size *= location.mean_multiplier
    return rate * (size_variance + dispersion * size**2)


def exposure(location: Location, mean: float, variance: float) -> tuple[float, float]:
    """The mean and deviation of the demand over the lead time and one review period.

    Its own outages lengthen that time, its pattern widens the spread, and a cap leaves a shortfall.
    """
    lead_time, lead_time_variance = moments_as_used(location.lead_time)
    wait, wait_variance = outage_wait(location)
    time = lead_time + location.review_period + wait
    shortfall = mean_shortfall(location, mean, variance)
    spread = variance * time + mean**2 * (lead_time_variance + wait_variance)
    spread += seasonal_variance(location, time) + shortfall**2
    return mean * time + shortfall, math.sqrt(spread)
