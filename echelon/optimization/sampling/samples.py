"""The runs on which a search judges its candidates."""

from __future__ import annotations

import math
from typing import NamedTuple

from echelon.model.derived.flows import cycle_times, flows, settling_times
from echelon.model.derived.start import Rules
from echelon.model.network import Network
from echelon.optimization.further_rules import has_further_rules
from echelon.optimization.sampling.lumps import in_lumps
from echelon.optimization.tolerances import TINY
from echelon.simulation.analysis.habits import seen_rules
from echelon.simulation.analysis.scale import event_rate
from echelon.simulation.inputs import clock
from echelon.simulation.inputs.scenario import Scenario
from echelon.simulation.replicate import Timing

# The shape of a replication, in cycles of the slowest location. A longer warm-up or fade leaves
# less trace of how a run starts and ends, and takes work from the part that is measured.
_WARMUP_CYCLES = 4
_FADE_CYCLES = 8
_FEWEST_CYCLES = 16
"""In a replication. With fewer, where it ends in a cycle would matter more than the policy."""
_HORIZON_PER_WARMUP = 20
"""A long run can afford a longer warm-up and fade, which let slower candidates settle too."""
_FEWEST_REPLICATIONS = 2
"""Of a sample that is meant to have several: the fewest that show any noise."""
_CYCLES_JUDGED = 4
"""A sample can judge a policy if a replication holds at least this many of its cycles."""

# Work is counted in events, and other work as the events that take as long.
SIMPY_SLOWDOWN = 100
"""An event on SimPy counts as this many on the fast engine."""
_EVENTS_FOR_SETUP = 4000
"""Python's work for each replication."""
_EVENTS_FOR_A_LOCATION = 600
"""Likewise, for each location in it."""
_SHARE_FOR_QUIET_CUSTOMERS = 0.3
"""Customers who take one unit are served in a tight loop, in this share of an event's time."""
_EXTRA_FOR_AN_ORDER = 2
"""An order and its delivery go through the calendar, and take twice the time of other events."""
_MOST_CUSTOMERS = 1e9
"""In one replication of a search."""


class Pace(NamedTuple):
    """A network under a sensible policy, as the search will simulate it."""

    network: Network
    """The study's own, or its stand-in with customers in lumps."""
    is_lumped: bool
    cycle: float
    """The time of the slowest location's order cycle."""
    selling_cycle: float
    """The slowest among the locations with customers."""
    settling: float
    """The time until any excess of starting stock is sold."""
    events: float
    """Per unit of time."""

    @classmethod
    def of(
        cls,
        network: Network,
        timing: Timing,
        may_lump: bool,
        fine: bool = False,
        has_floors: bool = False,
    ) -> Pace:
        """From the network's numbers and its present policy. Any lumps may be `fine` ones."""
        simulated = network
        if may_lump and timing.engine == "fast":
            simulated = in_lumps(network, fine, has_floors)
        rules = seen_rules(network)
        cycles = cycle_times(network, rules)
        selling_cycles = [time for name, time in cycles.items() if network[name].unit_rate]
        settling = settling_times(network, rules, timing.start)
        return cls(
            network=simulated,
            is_lumped=simulated is not network,
            cycle=max(cycles.values(), default=1.0),
            selling_cycle=max(selling_cycles, default=1.0),
            settling=max(settling.values(), default=0.0),
            events=max(_work_rate(simulated, rules, timing.engine), TINY),
        )


def _work_rate(network: Network, rules: Rules, engine: str) -> float:
    """Events per unit of time, each weighted by how long the engine takes over it."""
    events = event_rate(network, rules)
    if engine == "fast":
        locations = network.locations.values()
        quiet_customers = sum(each.customer_rate for each in locations if each.demand_size == 1)
        orders = sum(flow.orders for flow in flows(network, rules).values())
        events -= (1 - _SHARE_FOR_QUIET_CUSTOMERS) * quiet_customers
        events += _EXTRA_FOR_AN_ORDER * orders - _skipped_reviews(network)
    return events


def _skipped_reviews(network: Network) -> float:
    """Per unit of time. The kernel passes over a shop's reviews that no customer has preceded."""
    customers = sum(location.customer_rate for location in network.locations.values())
    if has_further_rules(network) or not customers:
        return 0.0
    ticks = clock.ticks_per_unit(network, end=_MOST_CUSTOMERS / customers)
    skipped = 0.0
    for name, shop in network.locations.items():
        if shop.review_period and shop.demand_rate and not network.supplied_by[name]:
            is_on_ticks = clock.in_ticks(shop.review_period, ticks).is_integer()
            skipped += is_on_ticks * max(0.0, 1 / shop.review_period - shop.demand_rate)
    return skipped


class Sample(NamedTuple):
    """Replications that all candidates share."""

    pace: Pace
    timing: Timing
    fade: float
    """As `Timing.fade`, whose place it takes."""
    numbers: range

    @classmethod
    def as_in_the_study(cls, pace: Pace, timing: Timing, numbers: range) -> Sample:
        """With the horizon, warm-up and fade of `timing`."""
        return cls(pace, timing, timing.fade, numbers)

    @classmethod
    def lasting(cls, time: float, pace: Pace, timing: Timing, numbers: range) -> Sample:
        """About `time` in all, shared among the replications `numbers`, or fewer if it is short."""
        shortest = _FEWEST_CYCLES * pace.cycle
        numbers = numbers[: max(_FEWEST_REPLICATIONS, int(time / shortest))]
        horizon = max(time / len(numbers), shortest)
        affordable = horizon / _HORIZON_PER_WARMUP
        warmup = max(_WARMUP_CYCLES * pace.cycle, affordable) + pace.settling
        fade = max(_FADE_CYCLES * pace.cycle, affordable)
        return cls(pace, timing._replace(horizon=horizon, warmup=warmup), fade, numbers)

    @property
    def time(self) -> float:
        """Its length: the time that is measured, over all its replications."""
        return self.timing.horizon * len(self.numbers)

    @property
    def events(self) -> float:
        """About the work of one replication."""
        length = self.timing.warmup + self.timing.horizon + self.fade
        setup: float = _EVENTS_FOR_SETUP + _EVENTS_FOR_A_LOCATION * len(self.pace.network)
        if self.timing.engine == "simpy":
            setup /= SIMPY_SLOWDOWN
        return self.pace.events * length + setup

    def scenario(self, network: Network) -> Scenario:
        """What an engine needs, to run `network` on this sample."""
        return self.timing.scenario(network, self.fade)

    def reach(self) -> Reach:
        """The policies that it can judge."""
        time = max(self.timing.horizon / _CYCLES_JUDGED, self.pace.cycle)
        # A backlog must build up within the warm-up and the fade.
        backlog_share = (self.timing.warmup + self.fade / 2) * _CYCLES_JUDGED / self.timing.horizon
        spans = {}
        backlogs = {}
        for name, flow in flows(self.pace.network).items():
            units = flow.units * time if flow.units else math.inf
            spans[name] = 1 + units
            backlogs[name] = 1 + backlog_share * units
        return Reach(spans, backlogs)


class Reach(NamedTuple):
    """By location: the largest batch, and the deepest standing backlog, that a sample can judge.

    A run that ends before a policy's first cycle does would flatter it.
    """

    spans: dict[str, float]
    backlogs: dict[str, float]

    def covers(self, rules: Rules) -> bool:
        """Whether every built-in rule is within both."""
        for name, rule in rules.items():
            if rule is None:
                continue
            is_within = rule.span <= self.spans[name] and -rule.top <= self.backlogs[name]
            if not is_within:
                return False
        return True
