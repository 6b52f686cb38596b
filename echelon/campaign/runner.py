"""Running many points: reuse what is stored, batch the rest, and commit each task as it comes."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from echelon.campaign.points import Points
from echelon.campaign.reuse import RESULT_NAMES, rekey, result_key
from echelon.campaign.rows import Finished, Rows
from echelon.campaign.store import Store
from echelon.campaign.tasks import Answer, run_task
from echelon.model.network import Network
from echelon.simulation.measures import prices
from echelon.simulation.replicate import (
    BATCH_SECONDS,
    Batch,
    Timing,
    in_parts,
    prepare,
    workers_for,
)
from echelon.simulation.running.options import Compute
from echelon.simulation.running.workers import Progress, Workers

_SECONDS_PER_POINT = 2e-3
"""Far more than a point costs besides its simulation, so that a task holds few dozen networks."""
_SECONDS_WORTH_THREADS = 2.5e-4
"""In a shorter replication Python does most of the work, and threads would only wait for it."""
_SECONDS_TOO_FEW_TO_MATTER = 1e-3
"""If no sampled replication takes longer, the others are not sized one by one."""


@dataclass
class _Case:
    """One simulation, for the `rows` that differ in their prices alone."""

    rows: list[int]
    network: Network
    numbers: range
    key: bytes = b""
    results: dict[int, np.ndarray] = field(default_factory=dict)
    """By replication: for each location, the values of RESULT_NAMES."""
    final_levels: dict[int, np.ndarray] = field(default_factory=dict)
    """By replication, for users' policies. They are not stored."""
    awaited: int = 0
    errors: list[str] = field(default_factory=list)


class Runner:
    """Simulates points. `simulated` and `reused` count replications, once for each point.

    Once `remembers` is set, a later run of the same points builds on the earlier replications.
    With `usual_seconds`, every replication is taken to last that long.
    """

    def __init__(
        self,
        timing: Timing,
        workers: Workers,
        store: Store | None,
        progress: Progress | None,
        usual_seconds: float | None = None,
    ) -> None:
        self.simulated = 0
        self.reused = 0
        self.remembers = False
        self._timing = timing
        self._workers = workers
        self._store = store
        self._progress = progress
        self._usual_seconds = usual_seconds
        self._remembered: dict[int, _Case] = {}

    def run(
        self,
        points: Points,
        first_numbers: Sequence[int],
        replications: int,
        rows: Rows | None = None,
    ) -> Rows:
        """A row for each point, whose replications are numbered from its first number.

        They are gathered in `rows`, if the caller has a kind of its own.
        """
        self._points = points
        self._rows = rows or Rows(points, self._timing)
        self._done = 0
        self._total = len(points) * replications
        self._owners: dict[int, list[_Case]] = {}
        for task, answers in self._workers.run(run_task, self._tasks(first_numbers, replications)):
            self._take(self._owners.pop(id(task)), task, answers)
        return self._rows

    def _tasks(self, first_numbers: Sequence[int], replications: int) -> Iterator[list[Batch]]:
        """Batches, packed into tasks. Their cases stay here, while the batches go to a worker."""
        worth_handing_over = max(BATCH_SECONDS / 2, 2 * self._workers.least_task_seconds)
        task: list[Batch] = []
        task_seconds = 0.0
        for case, batch, seconds in self._batches(first_numbers, replications):
            task.append(batch)
            self._owners.setdefault(id(task), []).append(case)
            task_seconds += seconds
            if task_seconds >= worth_handing_over:
                yield task
                task = []
                task_seconds = 0.0
        if task:
            yield task

    def _batches(
        self, first_numbers: Sequence[int], replications: int
    ) -> Iterator[tuple[_Case, Batch, float]]:
        """What is left to simulate, with the seconds that each batch may take."""
        timing = self._timing
        for (_, first), rows in _rows_by_case(self._points, first_numbers).items():
            case = self._open(rows, range(first, first + replications))
            missing = [number for number in case.numbers if number not in case.results]
            self.reused += len(case.results) * len(rows)
            self._advance(case, len(case.results))
            if not missing:
                continue
            prepare(timing.engine, self._workers)
            scenario = timing.scenario(case.network)
            each = self._usual_seconds or timing.seconds(case.network)
            for numbers in in_parts(missing, max(1, int(BATCH_SECONDS / each))):
                seconds = each * len(numbers) + _SECONDS_PER_POINT
                yield case, Batch(scenario, timing.engine, numbers), seconds

    def _open(self, rows: list[int], numbers: range) -> _Case:
        """The case, with what is known of it already."""
        case = _Case(rows, self._points.network(rows[0]), numbers, awaited=len(numbers))
        if earlier := self._remembered.get(rows[0]):
            case.results = earlier.results
            case.final_levels = earlier.final_levels
        if self.remembers:
            self._remembered[rows[0]] = case
        if self._store:
            case.key = result_key(case.network, self._timing)
            case.results = self._stored(self._store, case)
        return case

    def _stored(self, store: Store, case: _Case) -> dict[int, np.ndarray]:
        rekey(store, map(self._points.network, case.rows), self._timing)
        results = store.results(case.key, case.numbers, RESULT_NAMES)
        # An older release may not have tallied something. That matters only if it has a price.
        lacking = [number for number, values in results.items() if np.isnan(values).any()]
        if lacking:
            is_priced = sum(prices(self._points.network(row)) for row in case.rows) != 0
            for number in lacking:
                if np.isnan(results[number][:, :-1][is_priced]).any():
                    del results[number]
        return results

    def _take(self, cases: list[_Case], task: list[Batch], answers: list[Answer]) -> None:
        finished = []
        for case, (_, _, numbers), answer in zip(cases, task, answers, strict=True):
            if isinstance(answer, str):
                case.errors.append(answer)
                continue
            stalled = answer.stalled[..., np.newaxis]
            results = np.concatenate([answer.tallies[:, 0], stalled], axis=-1)
            case.results.update(zip(numbers, results, strict=True))
            if self._timing.engine == "simpy" and case.network.needs_python:
                levels = np.stack([answer.final_stock, answer.final_backlog], axis=-1)
                case.final_levels.update(zip(numbers, levels, strict=True))
            self.simulated += len(numbers) * len(case.rows)
            if self._store:
                finished += [(case.key, number, case.results[number]) for number in numbers]
        if self._store:
            self._store.add(finished, RESULT_NAMES)
        for case, batch in zip(cases, task, strict=True):
            self._advance(case, len(batch.numbers))

    def _advance(self, case: _Case, count: int) -> None:
        """So many more of the case's replications are over."""
        if not count:
            return
        case.awaited -= count
        if not case.awaited:
            self._close(case)
        self._done += count * len(case.rows)
        if self._progress:
            self._progress(self._done, self._total)

    def _close(self, case: _Case) -> None:
        if case.errors:
            for row in case.rows:
                self._rows.fail(row, min(case.errors))  # the same whichever came first
            return
        results = np.array([case.results[number] for number in case.numbers])
        levels = None
        if case.final_levels:
            levels = np.array([case.final_levels[number] for number in case.numbers])
        for row in case.rows:
            network = case.network if row == case.rows[0] else self._points.network(row)
            self._rows.add(Finished(row, network, results, levels))


def _rows_by_case(
    points: Points, first_numbers: Sequence[int]
) -> dict[tuple[Hashable, int], list[int]]:
    """By all that a row sets but its prices, and by its first replication's number."""
    rows: dict[tuple[Hashable, int], list[int]] = {}
    for row, label in enumerate(zip(points.without_prices(), first_numbers, strict=True)):
        rows.setdefault(label, []).append(row)
    return rows


@contextmanager
def runner_for(
    samples: Sequence[Network], timing: Timing, runs: int, store: Store | None, compute: Compute
) -> Iterator[Runner]:
    """A runner with workers for so many `runs` of networks like the `samples`."""
    seconds = max(map(timing.seconds, samples))
    workers = workers_for(timing.engine, runs * seconds, compute.jobs, compute.executor)
    if workers.is_local and seconds < _SECONDS_WORTH_THREADS:
        workers = Workers(1)
    usual_seconds = seconds if seconds < _SECONDS_TOO_FEW_TO_MATTER else None
    with workers:
        yield Runner(timing, workers, store, compute.progress, usual_seconds)
