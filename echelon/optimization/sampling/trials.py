"""Running many candidate policies on the same replications, on either engine and any workers."""

from __future__ import annotations

import math
import threading
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from echelon.optimization.sampling.lumps import orders_whole_spans
from echelon.optimization.sampling.merged_orders import MergedOrders
from echelon.optimization.sampling.samples import Sample
from echelon.optimization.space import Point, PolicySpace
from echelon.simulation import tallies as t
from echelon.simulation.analysis.scale import SECONDS_PER_EVENT
from echelon.simulation.inputs.scenario import Scenario
from echelon.simulation.replicate import Batch, prepare, run_batch
from echelon.simulation.running.workers import Workers

if TYPE_CHECKING:
    from echelon.simulation.kernel.driver import Policies


class TrialRunner:
    """Simulates points with a sample's timing and network. It keeps no scores, and no account."""

    def __init__(self, space: PolicySpace, sample: Sample, workers: Workers) -> None:
        self._space = space
        self._sample = sample
        self._workers = workers
        self._scenario = sample.scenario(sample.pace.network)
        self._rows = {name: row for row, name in enumerate(space.network)}
        self._rows_of_equal_orders = [
            row for name, row in self._rows.items() if orders_whole_spans(space.network, name)
        ]
        prepare(sample.timing.engine, workers)

    def tallies(self, points: Sequence[Point], numbers: range) -> np.ndarray:
        """By point, replication, location and tally; NaN where a point stalled."""
        out = _room_for_tallies(self._scenario, len(points), len(numbers))
        if not out.size:
            return out
        merged = [self._merged_orders(point) for point in points]
        candidates = list(map(self._candidate, points, merged))
        tasks = self._tasks_worth_making(len(points) * len(numbers))

        trials = []
        places = {}
        for rows, columns in _shares(len(points), len(numbers), tasks):
            trial = _Trial(self._scenario, candidates[rows], numbers[columns])
            trials.append(trial)
            places[id(trial)] = (rows, columns)

        workers = self._workers if tasks > 1 else Workers(1)
        for trial, tallies in workers.run(_run_trial, trials):
            out[places[id(trial)]] = tallies
        for orders, tallies in zip(merged, out, strict=True):
            if orders:
                orders.count_apart(tallies)
        return out

    def _merged_orders(self, point: Point) -> MergedOrders | None:
        pace = self._sample.pace
        if not pace.is_lumped:
            return None
        return MergedOrders(self._space.network, pace.network, self._space.rules(point))

    def _candidate(self, point: Point, merged: MergedOrders | None) -> Policies | Scenario:
        timing = self._sample.timing
        if timing.engine == "simpy":
            return self._sample.scenario(self._space.network_at(point))
        from echelon.simulation.kernel.driver import Policies

        policies = Policies.of(self._space.network, self._space.rules(point), timing.start)
        levels = []
        for name, fields in self._space.tuned(point).items():
            levels += [(self._rows[name], field, level) for field, level in fields.items()]
        if merged:
            levels += [(row, "grain", grain) for row, grain in merged.grains.items()]
            # Suppliers' batches rely on these orders staying equal.
            policies = policies.in_batches(self._rows_of_equal_orders)
        return policies._replace(levels=levels)

    def _tasks_worth_making(self, replications: int) -> int:
        sample = self._sample
        seconds = replications * sample.events * SECONDS_PER_EVENT[sample.timing.engine]
        worthwhile = int(seconds / self._workers.least_task_seconds)
        return max(1, min(self._workers.count, worthwhile))


def _shares(points: int, replications: int, tasks: int) -> list[tuple[slice, slice]]:
    """The points and the replications of each of about `tasks` trials.

    Replications are split first, since the candidates in one trial share its draws.
    """
    across = min(replications, tasks)
    down = min(points, math.ceil(tasks / across))
    shares = []
    for row in range(down):
        for column in range(across):
            shares.append((slice(row, None, down), slice(column, None, across)))
    return shares


class _Trial(NamedTuple):
    """One worker's task: each of some candidates, on each of some replications."""

    scenario: Scenario
    candidates: Sequence[Policies | Scenario]
    """Policies for the fast engine, and whole scenarios for SimPy."""
    numbers: Sequence[int]


def _room_for_tallies(scenario: Scenario, candidates: int, replications: int) -> np.ndarray:
    return np.empty((candidates, replications, len(scenario.network), t.TALLIES))


def _run_trial(trial: _Trial, stop: threading.Event | None) -> np.ndarray:
    out = _room_for_tallies(trial.scenario, len(trial.candidates), len(trial.numbers))
    if isinstance(trial.candidates[0], Scenario):
        _run_on_simpy(trial, out)
    else:
        _run_on_kernel(trial, out, stop)
    return out


def _run_on_simpy(trial: _Trial, out: np.ndarray) -> None:
    for row, scenario in enumerate(trial.candidates):
        assert isinstance(scenario, Scenario)
        runs = run_batch(Batch(scenario, "simpy", trial.numbers))
        out[row] = np.nan if runs.stalled.any() else runs.tallies[:, 0]


def _run_on_kernel(trial: _Trial, out: np.ndarray, stop: threading.Event | None) -> None:
    from echelon.simulation.kernel.driver import Draws, Kernel

    kernel = Kernel(trial.scenario, stop, hold_all=True)
    stretches = np.empty((2, *out.shape[2:]))  # the warm-up, and the time that is measured
    for column, number in enumerate(trial.numbers):
        draws = Draws(number)
        for row, policies in enumerate(trial.candidates):
            assert not isinstance(policies, Scenario)
            kernel.set_policies(policies)
            kernel.tally(draws, stretches)
            out[row, column] = stretches[-1]
