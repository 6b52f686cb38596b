"""Simulating candidate policies on common random numbers, within a budget."""

from __future__ import annotations

import math
import threading
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from echelon.model.network import Network
from echelon.optimization.space import Point, PolicySpace
from echelon.simulation import tallies as t
from echelon.simulation.kernel.driver import Policies
from echelon.simulation.measures import prices
from echelon.simulation.replicate import Batch, Timing, prepare, run_batch
from echelon.simulation.scale import SECONDS_PER_EVENT
from echelon.simulation.scenario import Scenario
from echelon.simulation.workers import Progress, Workers

# Standard errors by which a fill rate must clear its target, so that fresh replications confirm it.
_SAFETY_MARGIN = 2.5


@dataclass
class Budget:
    """What may still be spent. Work is counted, never timed, so a seed gives the same answer everywhere."""

    replications: float
    events: float
    whole: Budget | None = None
    spent: int = 0
    ran_out: bool = False

    def part(self, share: float) -> Budget:
        return Budget(self.replications * share, self.events * share, self)

    def spend(self, replications: int, events: float) -> None:
        self.replications -= replications
        self.events -= events
        self.spent += replications
        if self.whole:
            self.whole.spend(replications, events)


class Score(NamedTuple):
    """Scores compare by shortfall first: any policy that meets the fill rate beats any that does not."""

    shortfall: float
    cost: float
    may_meet_target: bool
    shortfalls: np.ndarray
    costs: np.ndarray
    fill_rates: np.ndarray
    """The last three are by location."""

    @property
    def key(self) -> tuple[float, float]:
        return self.shortfall, self.cost


class _Trial(NamedTuple):
    scenario: Scenario
    timing: Timing
    candidates: Sequence[Policies | Network]
    """Policy tables for the fast engine, and whole networks for SimPy."""
    numbers: Sequence[int]


def _run_trial(trial: _Trial, stop: threading.Event | None) -> np.ndarray:
    """Tallies by candidate, replication, location and tally; NaN where a candidate stalled."""
    out = np.empty((len(trial.candidates), len(trial.numbers), len(trial.scenario.network), t.TALLIES))
    if trial.timing.engine == "simpy":
        for row, network in enumerate(trial.candidates):
            assert isinstance(network, Network)
            runs = run_batch(Batch(trial.timing.scenario(network), "simpy", trial.numbers))
            out[row] = np.nan if runs.stalled.any() else runs.tallies[:, 0]
        return out
    from echelon.simulation.kernel.driver import Draws, Kernel

    kernel, stretches = Kernel(trial.scenario, stop, hold_all=True), np.empty((2, *out.shape[2:]))
    for column, number in enumerate(trial.numbers):
        draws = Draws(number)
        for row, table in enumerate(trial.candidates):
            assert isinstance(table, Policies)
            kernel.set_policies(table)
            kernel.tally(draws, stretches)
            out[row, column] = stretches[-1]
    return out


class Evaluator:
    """Scores points on the replications `numbers`, and remembers every score."""

    def __init__(
        self,
        space: PolicySpace,
        timing: Timing,
        numbers: range,
        events: float,
        budget: Budget,
        workers: Workers,
        progress: Progress | None = None,
    ) -> None:
        """`events` is about what one replication takes."""
        self.space, self.timing, self.numbers, self.budget = space, timing, numbers, budget
        self.target = space.study.optimize.min_fill_rate or 0.0
        self.scores: dict[Point, Score] = {}
        self._refused: set[Point] = set()
        self._events, self._workers, self._progress = events, workers, progress
        self._scenario, self._prices = timing.scenario(space.network), prices(space.network)
        prepare(timing.engine, workers)

    def affordable(self, replications: int) -> int:
        """How many candidates can still have that many replications each."""
        room = min(self.budget.replications, self.budget.events / self._events)
        return int(max(0, room) // replications)

    def evaluate(self, points: Iterable[Point]) -> list[Point]:
        """Those of `points` that have a score, the best first. New ones are scored while the budget lasts."""
        points = list(dict.fromkeys(points))
        new = [p for p in points if p not in self.scores and p not in self._refused]
        self._refused.update(p for p in new if not self.space.allows(self.space.rules(p)))
        new = [p for p in new if p not in self._refused]
        # Whatever the budget, one policy must be scored for there to be an answer.
        room = max(self.affordable(len(self.numbers)), not (self.budget.whole or self.budget).spent)
        self.budget.ran_out |= room < len(new)
        for point, tallies in zip(new, self.simulate(new[:room], self.numbers), strict=False):
            if np.isnan(tallies).any():
                self._refused.add(point)
            else:
                self.scores[point] = self._score(tallies)
        return self.ranked(points)

    def ranked(self, points: Iterable[Point]) -> list[Point]:
        return sorted((p for p in points if p in self.scores), key=lambda p: self.scores[p].key)

    def costs(self, points: Sequence[Point], numbers: range) -> np.ndarray:
        """Total costs by point and replication."""
        return (self.simulate(points, numbers) * self._prices).sum(axis=(2, 3)) / self.timing.horizon

    def simulate(self, points: Sequence[Point], numbers: range) -> np.ndarray:
        space, count = self.space, len(points) * len(numbers)
        out = np.empty((len(points), len(numbers), len(space.network), t.TALLIES))
        if not count:
            return out
        candidates = [
            space.network_at(point)
            if self.timing.engine == "simpy"
            else Policies.of(space.network, space.rules(point), self.timing.start)
            for point in points
        ]
        # Split by replication first: the candidates in one trial share its draws.
        seconds = count * self._events * SECONDS_PER_EVENT[self.timing.engine]
        parts = max(1, min(self._workers.count, int(seconds / self._workers.least_task_seconds)))
        across = min(len(numbers), parts)
        down = min(len(points), math.ceil(parts / across))
        places = [(slice(i, None, down), slice(j, None, across)) for i in range(down) for j in range(across)]
        trials = [_Trial(self._scenario, self.timing, candidates[rows], numbers[columns]) for rows, columns in places]
        place_of = {id(trial): place for trial, place in zip(trials, places, strict=True)}
        for trial, tallies in (self._workers if parts > 1 else Workers(1)).run(_run_trial, trials):
            out[place_of[id(trial)]] = tallies
        self.budget.spend(count, count * self._events)
        if self._progress:
            self._progress((self.budget.whole or self.budget).spent, 0)
        return out

    def _score(self, tallies: np.ndarray) -> Score:
        count = len(tallies)
        costs = (tallies.mean(axis=0) * self._prices).sum(axis=1) / self.timing.horizon
        demand, short = tallies[..., t.DEMAND], tallies[..., t.SHORT]
        mean_demand = np.maximum(demand.mean(axis=0), 1e-300)
        missed = short.mean(axis=0) / mean_demand
        error = (short - missed * demand).std(axis=0, ddof=1) / math.sqrt(count) / mean_demand if count > 1 else 0
        shortfalls = np.maximum(0.0, self.target - np.maximum(0.0, 1 - missed - _SAFETY_MARGIN * error))
        may_meet = bool((1 - missed + error >= self.target).all())
        return Score(float(shortfalls.sum()), float(costs.sum()), may_meet, shortfalls, costs, 1 - missed)
