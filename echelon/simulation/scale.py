"""A network's own pace: its flows, the run length that suits it, and the work that a run takes."""

import math

from echelon.errors import InputError, listed
from echelon.model.flows import cycle_times, flows
from echelon.model.network import Network

# Events that each engine may be asked for: in one replication, and in one command.
MOST_EVENTS = {"fast": (1e10, 1e12), "simpy": (1e9, 1e10)}
SECONDS_PER_EVENT = {"fast": 3e-8, "simpy": 1e-5}
MOST_RESULTS = 10_000_000
FEWEST_CYCLES = 20


def event_rate(network: Network) -> float:
    """Customers, reviews, orders and deliveries per unit of time."""
    reviews = sum(1 / x.review_period for x in network.locations.values() if x.review_period)
    customers = sum(location.customer_rate for location in network.locations.values())
    return customers + reviews + 2 * sum(flow.orders for flow in flows(network).values())


def suitable_lengths(network: Network) -> tuple[float, float]:
    """A horizon of 1,000 of the slowest cycles, or down to 50 where events are dense; and a warm-up."""
    cycle = max(cycle_times(network).values(), default=1.0)
    events = max(event_rate(network) * cycle, 1.0)
    cycles = min(1000.0, max(50.0, 5e6 / events), 1e8 / events)
    return round_up(cycles * cycle), round_up(min(20.0, cycles / 5) * cycle)


def round_up(time: float) -> float:
    """To two digits."""
    exponent = math.floor(math.log10(time)) - 1
    return float(f"{math.ceil(time / 10.0**exponent - 1e-9)}e{exponent}")


def short_horizon_warnings(network: Network, horizon: float) -> list[str]:
    short = {name: time for name, time in cycle_times(network).items() if horizon < FEWEST_CYCLES * time}
    if not short:
        return []
    longest = max(short.values())
    return [
        f"{listed(short, 3)}: the horizon holds too few order cycles (as few as {horizon / longest:.2g}), so the "
        f"results reflect the start more than the long run; use at least {round_up(FEWEST_CYCLES * longest):g}"
    ]


def check_work(each: float, total: float, engine: str) -> None:
    """Refuse a run whose events, in its longest replication or in all, are past the limit."""
    for events, limit, what in zip((each, total), MOST_EVENTS[engine], ("one replication", "all"), strict=True):
        if not events <= limit:
            raise InputError(
                f"this run asks for about {events:.2g} events in {what}, and the {engine} engine's limit is "
                f"{limit:.0e}; shorten the horizon, or ask for fewer replications or points"
            )


def check_results(count: int) -> None:
    """Refuse more results, one for each location in each replication, than memory should hold."""
    if count > MOST_RESULTS:
        raise InputError(
            f"this run asks for {count:,} results (locations × replications), and the limit is "
            f"{MOST_RESULTS:,}; use fewer replications with a longer horizon"
        )
