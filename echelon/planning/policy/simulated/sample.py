"""Runs of every scene, on whose random numbers any policies can be judged."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from echelon.model.derived.flows import supply_times
from echelon.model.derived.steady_start import has_plain_cycles
from echelon.model.distributions import Distribution, moments_as_used
from echelon.model.network import Network, with_locations
from echelon.model.policy import TUNED_FIELDS, Rule
from echelon.model.settings import RunSettings
from echelon.planning.policy.options import Policies, with_policies
from echelon.planning.policy.simulated.debts import most_debts
from echelon.planning.policy.simulated.scenes import Scenes
from echelon.simulation import tallies as t
from echelon.simulation.analysis.scale import (
    check_work,
    event_rate,
    slowest_cycle,
    suitable_lengths,
)
from echelon.simulation.inputs.streams import REPEATS, SELECTION, SERIES
from echelon.simulation.replicate import Batch, Timing, prepare, run_batch
from echelon.simulation.running.workers import Workers

if TYPE_CHECKING:
    from echelon.simulation.kernel.driver import Draws, Kernel

_LEAST_PACE = 0.002
"""Stands in for 0, at which no run would show where the stock stands in the long run."""
_SUPPLY_TIMES_TO_WARM_UP = 3
"""A steady start draws the positions, so only the goods under way have to settle."""
_SHARE_OF_USUAL_WARMUP = 0.25
"""Under the further rules that start full. The usual warm-up is 20 cycles or more."""
_FEWEST_CYCLES = 3
"""In one run."""
_SHARE_OF_AN_END = 0.02
"""Of the work, for a scene that has no weight."""
_FEWEST_EVENTS_TO_FADE = 4000
_MOST_CYCLES_TO_FADE = 100
"""The edges of a run matter where it has few cycles and much demand, which is like clockwork."""
_MOST_EVENTS_HELD = 1e7
_MOST_RUNS_HELD = 500
"""Up to so many, the draws stay in memory for the next policy."""
_USUAL_SHARE_SHORT = 0.05
"""Rarer shortages need more cycles to be seen."""


class Size(NamedTuple):
    """Of a sample, over all its scenes and replications."""

    cycles: float
    least_events: float
    most_events: float
    """For one location. It grows with the root of their number."""
    first: int
    """The number of its first replication."""

    @property
    def is_to_promise(self) -> bool:
        """Whether its runs are fresh ones."""
        return self.first == REPEATS


TO_TUNE = Size(1000, 2e4, 1e5, SELECTION)
TO_PROMISE = Size(8000, 2e5, 1e6, REPEATS)
TO_PROMISE_A_COST = Size(3000, 1e5, 4e5, REPEATS)
"""For several shops with no floors. The noise is then still small beside the forecast's error."""


class Sample:
    """The network's own policies set the time scale, so they should be sensible."""

    def __init__(
        self,
        network: Network,
        scenes: Scenes,
        run: RunSettings,
        engine: str,
        size: Size,
        replications: int,
        share_short: float,
    ) -> None:
        """`share_short` is the least that a floor allows."""
        self.network = network
        self.scenes = scenes
        self.evaluations = 0
        """The policies that it has run."""
        self._engine = engine
        self._size = size
        self._replications = replications
        cycle = slowest_cycle(network)
        rates = _event_rates(network, scenes)
        cycles = size.cycles * max(1.0, _USUAL_SHARE_SHORT / share_short)
        most = size.most_events * math.sqrt(len(network))
        events = min(max(cycles * cycle * (scenes.weights @ rates), size.least_events), most)
        shares = _shares_of_work(network, scenes)
        lengths = np.maximum(events / replications * shares / rates, _FEWEST_CYCLES * cycle)
        if run.horizon and size.is_to_promise:
            lengths = np.maximum(run.horizon * shares, min(run.horizon, lengths.min()))
        self.lengths = lengths

        warmup = run.warmup if isinstance(run.warmup, int | float) else _warmup(network)
        work = rates * (lengths + warmup)
        check_work(work.max(), work.sum() * replications, engine)
        is_small = work.sum() * replications < _MOST_EVENTS_HELD
        self._holds_draws = is_small and replications * len(work) <= _MOST_RUNS_HELD
        self._runs = []
        for scene, length in enumerate(lengths.tolist()):
            paces = {name: own[scene] for name, own in scenes.paces.items()}
            timing = Timing(length, warmup, run.seed, run.start or "steady", engine)
            has_few_cycles = length < _MOST_CYCLES_TO_FADE * cycle
            is_busy = length * rates[scene] > _FEWEST_EVENTS_TO_FADE
            fade = timing.fade if has_few_cycles and is_busy else 0.0
            self._runs.append((timing, _at_paces(network, paces), fade))
        self._scenarios = [timing.scenario(own, fade) for timing, own, fade in self._runs]
        self._most_debts = np.array([most_debts(own, scenes.horizon) for _, own, _ in self._runs])
        self._kernels: dict[int, tuple[Kernel, Draws]] = {}
        prepare(engine, Workers(1))

    def tallies(self, candidates: Sequence[Policies]) -> np.ndarray:
        """Per unit of time, by candidate, scene, replication, location and tally."""
        self.evaluations += len(candidates)
        shape = (len(candidates), len(self._runs), self._replications, len(self.network))
        out = np.empty((*shape, t.TALLIES))
        if self._engine == "simpy":
            self._on_simpy(candidates, out)
        else:
            self._on_kernel(candidates, out)
        out /= self.lengths[:, None, None, None]
        for debt in (t.BACKORDERS, t.OWED):
            out[..., debt] = np.minimum(out[..., debt], self._most_debts[:, None])
        return out

    def _numbers(self, scene: int) -> range:
        first = self._size.first + scene * SERIES
        return range(first, first + self._replications)

    def _on_simpy(self, candidates: Sequence[Policies], out: np.ndarray) -> None:
        for scene, (timing, network, fade) in enumerate(self._runs):
            usual = self._scenarios[scene]
            for row, policies in enumerate(candidates):
                scenario = timing.scenario(with_policies(network, policies), fade)
                scenario.sources = usual.sources  # the same customers, as on the kernel
                scenario.interval_scales = usual.interval_scales
                runs = run_batch(Batch(scenario, "simpy", self._numbers(scene)))
                out[row, scene] = runs.tallies[:, 0]

    def _on_kernel(self, candidates: Sequence[Policies], out: np.ndarray) -> None:
        from echelon.simulation.kernel import driver

        start = self._runs[0][0].start
        tables = []
        for policies in candidates:
            rules = {name: Rule.of(own["policy"], own) for name, own in policies.items()}
            table = driver.Policies.of(self.network, rules, start)
            tables.append(table._replace(levels=self._levels(policies)))
        stretches = np.empty((2, *out.shape[3:]))  # the warm-up, and the time that is measured
        for scene in range(len(self._runs)):
            for column, number in enumerate(self._numbers(scene)):
                kernel, draws = self._kernel(scene, number)
                for row, table in enumerate(tables):
                    kernel.set_policies(table)
                    kernel.tally(draws, stretches)
                    out[row, scene, column] = stretches[-1]

    def _kernel(self, scene: int, number: int) -> tuple[Kernel, Draws]:
        """Drawing takes longer than simulating, so each run keeps its own, if memory allows."""
        from echelon.simulation.kernel.driver import Draws, Kernel

        key = number if self._holds_draws else scene
        if key not in self._kernels:
            if self._holds_draws and number > self._numbers(scene)[0]:
                kernel = self._kernels[number - 1][0].twin()
            else:
                kernel = Kernel(self._scenarios[scene], hold_all=self._holds_draws)
            self._kernels[key] = (kernel, Draws(number))
        kernel, draws = self._kernels[key]
        return kernel, draws if self._holds_draws else Draws(number)

    def _levels(self, policies: Policies) -> list[tuple[int, str, int]]:
        levels = []
        for row, name in enumerate(self.network):
            own = policies[name]
            levels += [(row, field, own[field]) for field in TUNED_FIELDS if field in own]
        return levels


def _at_paces(network: Network, paces: Mapping[str, float]) -> Network:
    """The same customers, on a faster or slower clock."""
    changed = {}
    for name, own_pace in paces.items():
        location = network[name]
        pace = max(float(own_pace), _LEAST_PACE)
        update: dict[str, Any] = {"demand_rate": location.customer_rate * pace}
        if location.demand_interval is not None:  # a `Demand` has gamma gaps or none
            mean, variance = moments_as_used(location.demand_interval)
            deviation = math.sqrt(variance) / pace
            gaps = Distribution(distribution="gamma", mean=mean / pace, sd=deviation)
            update = {"demand_interval": gaps}
        changed[name] = location.model_copy(update=update)
    return with_locations(network, changed)


def _event_rates(network: Network, scenes: Scenes) -> np.ndarray:
    """By scene, roughly."""
    idle = event_rate(_at_paces(network, dict.fromkeys(scenes.paces, 0.0)))
    return idle + max(0.0, event_rate(network) - idle) * scenes.pooled(network)


def _shares_of_work(network: Network, scenes: Scenes) -> np.ndarray:
    """A busy scene gets more than its weight, since more of the shortages come from it."""
    shares = scenes.weights * (1 + scenes.pooled(network))
    return np.where(shares > 0, shares / shares.sum(), _SHARE_OF_AN_END)


def _warmup(network: Network) -> float:
    reviews = max(location.review_period for location in network.locations.values())
    warmup = _SUPPLY_TIMES_TO_WARM_UP * (max(supply_times(network).values()) + reviews)
    if has_plain_cycles(network):
        return warmup
    return max(warmup, _SHARE_OF_USUAL_WARMUP * suitable_lengths(network).warmup)
