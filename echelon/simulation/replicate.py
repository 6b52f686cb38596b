"""Replications on either engine, in batches."""

from __future__ import annotations

import math
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from typing import NamedTuple, TypeVar

import numpy as np

from echelon.errors import InputError, suggest
from echelon.model.network import Network
from echelon.simulation.analysis.habits import seen_rules
from echelon.simulation.analysis.scale import SECONDS_PER_EVENT, event_rate
from echelon.simulation.analysis.stalls import find_stalls, sellers
from echelon.simulation.inputs.scenario import Scenario
from echelon.simulation.running.workers import Progress, Workers
from echelon.simulation.tallies import Outcomes

ENGINES = ("auto", "fast", "simpy")
BATCH_SECONDS = 0.25
"""The longest that a batch should take, so that progress shows and little is lost to Ctrl-C."""
_BATCHES_PER_WORKER = 2
"""With more than one, a slow batch does not leave the other workers idle."""
_SECONDS_WORTH_PROCESSES = 2.0
_SECONDS_PER_LOCATION = {"fast": 3e-5, "simpy": 2e-4}
"""To start a replication."""


class Timing(NamedTuple):
    """Run settings with every choice made."""

    horizon: float
    warmup: float
    seed: int
    start: str
    engine: str

    @property
    def fade(self) -> float:
        """The time over which measuring fades in after the warm-up, and out after the horizon."""
        return min(self.warmup, self.horizon / 2) if self.start == "steady" else 0.0

    def scenario(self, network: Network, fade: float | None = None) -> Scenario:
        """The network under this timing, with another `fade` if one is given."""
        ends = (self.warmup, self.warmup + self.horizon)
        rules = seen_rules(network, ends[-1]) if self.start == "steady" else None
        fade = self.fade if fade is None else fade
        return Scenario(network, ends, self.seed, self.start, fade=fade, rules=rules)

    def events(self, network: Network) -> float:
        """Roughly, in one replication."""
        return event_rate(network) * (self.warmup + self.horizon + self.fade) + len(network)

    def seconds(self, network: Network) -> float:
        """A rough time for one replication, to size batches and to tell users what to expect."""
        setup = _SECONDS_PER_LOCATION[self.engine] * len(network)
        return self.events(network) * SECONDS_PER_EVENT[self.engine] + setup


class Replications(NamedTuple):
    """What some replications gave. The last three are by replication and location."""

    tallies: np.ndarray
    """By replication, stretch of time after the warm-up, location and tally."""
    stalled: np.ndarray
    final_stock: np.ndarray
    final_backlog: np.ndarray

    def part(self, rows: slice) -> Replications:
        """Some of the replications."""
        return Replications(*[array[rows] for array in self])


Arrays = TypeVar("Arrays", Replications, Outcomes)


def joined(parts: Sequence[Arrays]) -> Arrays:
    """The replications of all the parts, in order."""
    if len(parts) == 1:
        return parts[0]
    return type(parts[0])(*map(np.concatenate, zip(*parts, strict=True)))


class Batch(NamedTuple):
    """Replications of one scenario, for one worker."""

    scenario: Scenario
    engine: str
    numbers: Sequence[int]


def choose_engine(engine: str, network: Network) -> str:
    """The engine that will run: "fast" or "simpy"."""
    if engine not in ENGINES:
        raise InputError(f"engine: unknown engine '{engine}'; {suggest(str(engine), ENGINES)}")
    if engine == "fast" and network.needs_python:
        raise InputError(
            "engine: the fast engine cannot run a policy object or function; use simpy or auto"
        )
    return "simpy" if engine == "simpy" or network.needs_python else "fast"


def workers_for(
    engine: str, seconds: float, jobs: int | None, executor: Executor | None
) -> Workers:
    """Workers for about `seconds` of simulation. Little work stays here: processes start slowly."""
    workers = Workers(jobs, executor, processes=engine == "simpy")
    if engine == "simpy" and executor is None and seconds < _SECONDS_WORTH_PROCESSES:
        return Workers(1)
    return workers


def prepare(engine: str, workers: Workers) -> None:
    """Compile the kernel here, where Ctrl-C can stop it, rather than on a worker thread."""
    if engine == "fast" and workers.is_local:
        from echelon.simulation.kernel.driver import warm_up

        warm_up()


def replicate(
    scenario: Scenario,
    timing: Timing,
    numbers: range,
    workers: Workers,
    progress: Progress | None = None,
) -> Replications:
    """The replications with these `numbers`, shared among the workers."""
    prepare(timing.engine, workers)
    fewest_batches = _BATCHES_PER_WORKER * workers.count if workers.count > 1 else 1
    share = math.ceil(len(numbers) / fewest_batches)
    quick_enough = int(BATCH_SECONDS / 2 / timing.seconds(scenario.network))
    size = max(1, min(share, quick_enough))
    batches = (Batch(scenario, timing.engine, part) for part in in_parts(numbers, size))
    by_first_number = {}
    done = 0
    for batch, replications in workers.run(run_batch, batches):
        by_first_number[batch.numbers[0]] = replications
        done += len(batch.numbers)
        if progress:
            progress(done, len(numbers))
    return joined([by_first_number[first] for first in sorted(by_first_number)])


def in_parts(numbers: Sequence[int], size: int) -> Iterator[Sequence[int]]:
    """Consecutive parts of at most `size`."""
    return (numbers[first : first + size] for first in range(0, len(numbers), size))


def run_batch(batch: Batch, stop: threading.Event | None = None) -> Replications:
    """Run it on this thread."""
    return run_batches([batch], stop)


def run_batches(batches: Sequence[Batch], stop: threading.Event | None = None) -> Replications:
    """Run batches, on one engine, of networks that have the same locations and suppliers."""
    parts = []
    for group in _alike(batches):
        first = group[0]
        outcomes = _on_kernel(group, stop) if first.engine == "fast" else _on_simpy(group)
        parts.append(_replications(first.scenario.network, outcomes))
    return joined(parts)


def _alike(batches: Sequence[Batch]) -> Iterator[list[Batch]]:
    """Runs of neighbours that can share their draws, and the search for stalls."""
    group = [batches[0]]
    if len(batches) == 1:
        yield group
        return
    group_sellers = sellers(batches[0].scenario.network)
    for batch in batches[1:]:
        own_sellers = sellers(batch.scenario.network)
        is_alike = own_sellers == group_sellers and batch.numbers == group[0].numbers
        if not (is_alike and batch.scenario.shares_draws_with(group[0].scenario)):
            yield group
            group = []
            group_sellers = own_sellers
        group.append(batch)
    yield group


def _on_kernel(batches: list[Batch], stop: threading.Event | None) -> Outcomes:
    from echelon.simulation.kernel.driver import Kernel

    first, *others = [batch.scenario for batch in batches]
    return Kernel(first, stop, others=others).run(batches[0].numbers)


def _on_simpy(batches: list[Batch]) -> Outcomes:
    from echelon.simulation.processes.replication import Replication

    outcomes = []
    for scenario, _, numbers in batches:
        outcomes += [Replication(scenario, number).run() for number in numbers]
    return joined(outcomes)


def _replications(network: Network, outcomes: Outcomes) -> Replications:
    books = outcomes.books
    return Replications(
        tallies=outcomes.tallies[:, 1:].copy(),
        stalled=find_stalls(network, outcomes),
        final_stock=books["on_hand"].copy(),
        final_backlog=books["backorders"] + books["owed"],
    )
