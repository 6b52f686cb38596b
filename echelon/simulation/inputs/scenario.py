"""A network made ready for either engine: its clock, its randomness and its stretches of time."""

from __future__ import annotations

import copy
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from echelon.model.derived.overload import overloaded_loops
from echelon.model.derived.start import Rules, rules_of
from echelon.model.derived.steady_start import LOT_BYTES
from echelon.model.distributions import CustomDistribution, Distribution
from echelon.model.location import Location
from echelon.model.network import Network
from echelon.simulation.inputs import clock
from echelon.simulation.inputs.changes import Change
from echelon.simulation.inputs.streams import Pattern, Replay, SlowStart, Source, digest
from echelon.simulation.inputs.window import Window

_NUMBER = (int, float)
"""Asking for these is ten times as quick as asking for a Distribution."""
_UNIT_UNIFORM = Distribution(distribution="uniform", low=0, high=1)
_UNIT_EXPONENTIAL = Distribution(distribution="exponential", mean=1)
_MOST_SLOWED = 30_000_000
"""Customers. Their draws are held in memory at once, and no more orders could wait at once."""


class Customers(NamedTuple):
    """A location's recorded customers, in order of time, to play in place of random ones."""

    times: np.ndarray
    sizes: np.ndarray


class Sources(NamedTuple):
    """None stands for a quantity that is fixed, or that the location lacks."""

    interval: Source | None
    size: Source | None
    patience: Source | None
    lead_time: Source | None
    uptime: Source | None = None
    downtime: Source | None = None


class Scenario:
    """All that decides a replication, but for its number. Its times are in ticks.

    Parameters
    ----------
    network, seed, start
        As in a study.
    ends
        The ends of the stretches of time that are tallied apart, such as warm-up and horizon.
    replays
        By location, recorded customers to play.
    fade
        If above 0, there are two stretches, and the second's edges are drawn for each replication.
    rules
        They stand in for users' own policies, where the start needs them.
    """

    def __init__(
        self,
        network: Network,
        ends: Sequence[float],
        seed: int,
        start: str,
        replays: Mapping[str, Customers] | None = None,
        *,
        fade: float = 0.0,
        rules: Rules | None = None,
    ) -> None:
        self.network = network
        self.seed = seed
        self.start = start
        self.rules = rules or rules_of(network)
        self.changes: Sequence[Change] = ()
        self.length = ends[-1] + fade
        self.ticks = clock.ticks_per_unit(network, self.length)
        self.ends = [self.in_ticks(end) for end in ends]
        self.window = None
        if fade:
            opens, closes = self.ends
            self.window = Window(opens, closes, fade * self.ticks, self._beat())
        replays = replays or {}
        self.sources: dict[str, Sources] = {}
        self.interval_scales = dict.fromkeys(network, 1.0)
        """What the engines multiply each interval by. So demand at any rate can share its draws."""
        for name, location in network.locations.items():
            sources = self._sources(name, location, replays.get(name))
            self.sources[name] = self._with_outages(name, location, sources)
        if start == "steady" and not replays:
            self._spread_the_first_sales()

    def under(self, changes: Sequence[Change]) -> Scenario:
        """A copy with the same draws, whose policies change at these ascending times.

        The times are in the user's unit, and before the end. A change at 0 also decides the start.
        """
        assert self.window is None, "a change must fall in the same stretch in each replication"
        changed = copy.copy(self)
        changed.changes = [Change(self.in_ticks(time), settings) for time, settings in changes]
        if changes and not changes[0].time:
            first = {name: setting.rule for name, setting in changes[0].settings.items()}
            changed.rules = {**self.rules, **first}
        return changed

    def in_ticks(self, time: float) -> float:
        """A time in the user's unit, on the engines' clock."""
        return clock.in_ticks(time, self.ticks)

    def fixed_time(self, amount: float | Distribution) -> float:
        """In ticks, or 0 for a time that is drawn."""
        if not amount or not isinstance(amount, _NUMBER):
            return 0.0
        return clock.in_ticks(amount, self.ticks)

    def shares_draws_with(self, other: Scenario) -> bool:
        """Whether each replication of the two has the same random numbers and stretches of time."""
        return (
            self.sources == other.sources
            and (self.seed, self.ticks, self.ends) == (other.seed, other.ticks, other.ends)
            and self.window == other.window
            and self._loans() == other._loans()
        )

    def _loans(self) -> list[tuple[str, ...]]:
        return [location.borrow_from for location in self.network.locations.values()]

    def lots(self, replication: int) -> list[int]:
        """By location, the random numbers that decide a steady start."""
        draws = (digest(self.seed, replication, name, "start", LOT_BYTES) for name in self.network)
        return [int.from_bytes(draw, "little") for draw in draws]

    def _spread_the_first_sales(self) -> None:
        """An overloaded shop's first customers come only as fast as it can sell in the long run."""
        for name, loop in overloaded_loops(self.network, self.rules).items():
            location = self.network[name]
            intervals = self.sources[name].interval
            if intervals is None or isinstance(intervals.amount, _NUMBER):
                continue
            if self._keeps_to_ticks(location.demand_interval) or location.demand_pattern:
                continue
            customers = round(loop.units * location.customer_rate / location.unit_rate)
            slow_start = SlowStart(min(customers, _MOST_SLOWED), loop.time * self.ticks)
            scale = intervals.scale * self.interval_scales[name]
            slowed = intervals._replace(scale=scale, slow_start=slow_start)
            self.interval_scales[name] = 1.0
            self.sources[name] = self.sources[name]._replace(interval=slowed)

    def _keeps_to_ticks(self, amount: float | Distribution | None) -> bool:
        atoms = clock.atoms_of(amount)
        return bool(atoms) and all(self.in_ticks(atom).is_integer() for atom in atoms)

    def _beat(self) -> float:
        """The ticks after which all reviews, patterns and clockwork customers repeat, or 0."""
        beats = set()
        for location in self.network.locations.values():
            for time in (location.review_period, location.demand_interval):
                if time:
                    beats.add(self.fixed_time(time))
            if location.demand_pattern:
                beats.add(len(location.demand_pattern) * self.in_ticks(location.pattern_step))
        beats.discard(0)
        if not beats or not all(beat.is_integer() for beat in beats):
            return 0.0
        common = math.lcm(*map(int, beats))
        return float(common) if common <= self.ends[-1] else 0.0

    def _sources(self, name: str, location: Location, replay: Customers | None) -> Sources:
        lead_times = None
        if not isinstance(location.lead_time, _NUMBER):
            lead_times = self._times(name, "lead_time", location.lead_time)
        if not location.demand_rate and location.demand_interval is None:
            return Sources(None, None, None, lead_times)
        patience = None
        if 0 < location.backorder_fraction < 1:
            patience = Source(name, "patience", _UNIT_UNIFORM)
        if replay:
            gaps = Replay(np.diff(replay.times, prepend=0), after=math.inf)
            intervals = Source(name, "interval", gaps, self.ticks)
            recorded_sizes = Source(name, "size", Replay(replay.sizes, after=0))
            return Sources(intervals, recorded_sizes, patience, lead_times)
        sizes = None
        if not isinstance(location.demand_size, _NUMBER):
            sizes = Source(name, "size", location.demand_size, whole=True)
        sources = Sources(self._intervals(name, location), sizes, patience, lead_times)
        return self._with_pattern(name, location, sources) if location.demand_pattern else sources

    def _with_pattern(self, name: str, location: Location, sources: Sources) -> Sources:
        step = self.in_ticks(location.pattern_step)
        pattern = Pattern(location.demand_pattern or (), step)
        if location.demand_rate:
            self.interval_scales[name] = 1.0
            scale = self.ticks / location.demand_rate
            intervals = Source(name, "interval", _UNIT_EXPONENTIAL, scale, pattern=pattern)
            return sources._replace(interval=intervals)
        pattern = pattern._replace(intervals=sources.interval)
        return sources._replace(size=Source(name, "size", location.demand_size, pattern=pattern))

    def _with_outages(self, name: str, location: Location, sources: Sources) -> Sources:
        if location.uptime is None or location.downtime is None:
            return sources
        uptimes = self._times(name, "uptime", location.uptime)
        downtimes = self._times(name, "downtime", location.downtime)
        return sources._replace(uptime=uptimes, downtime=downtimes)

    def _intervals(self, name: str, location: Location) -> Source:
        if location.demand_interval is not None:
            return self._times(name, "interval", location.demand_interval)
        self.interval_scales[name] = self.ticks * (1 / location.customer_rate)
        return Source(name, "interval", _UNIT_EXPONENTIAL)

    def _times(self, name: str, source: str, amount: float | Distribution) -> Source:
        if isinstance(amount, _NUMBER):
            return Source(name, source, self.in_ticks(amount))
        # A user's distribution may have values that were not seen, so its stream does not round.
        whole = self._keeps_to_ticks(amount) and not isinstance(amount, CustomDistribution)
        return Source(name, source, amount, self.ticks, whole)
