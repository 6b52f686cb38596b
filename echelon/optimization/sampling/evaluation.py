"""Scoring candidate policies on common random numbers, within a budget."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterable, Sequence

import numpy as np

from echelon.optimization.sampling.budget import Budget
from echelon.optimization.sampling.samples import Sample
from echelon.optimization.sampling.scores import Score, Scorer
from echelon.optimization.sampling.trials import TrialRunner
from echelon.optimization.space import Point, PolicySpace
from echelon.simulation.running.workers import Progress, Workers


class Evaluator:
    """Scores points on one sample, and remembers every score in `scores`.

    A point gets none if it is invalid, may stall, is beyond the sample's reach, or comes after the
    budget is spent. If `cautious`, a fill rate must clear its floor by a margin. The points
    `certain` are known to meet the floor.
    """

    def __init__(
        self,
        space: PolicySpace,
        sample: Sample,
        budget: Budget,
        workers: Workers,
        progress: Progress | None = None,
        cautious: bool = True,
        certain: Sequence[Point] = (),
    ) -> None:
        self.space = space
        self.sample = sample
        self.budget = budget
        self.has_limits = space.has_limits
        self.has_floors = bool(space.limits.floors)
        self.scores: dict[Point, Score] = {}
        self._refused: set[Point] = set()
        self._certain = certain
        self._progress = progress
        self._runner = TrialRunner(space, sample, workers)
        self._scorer = Scorer(space.network, sample.timing.horizon, space.limits, cautious)
        # Under a budget, the study's own horizon is the user's word on what can be judged.
        self._reach = None if math.isfinite(budget.replications) else sample.reach()

    @property
    def events_per_point(self) -> float:
        """The work that it takes to score one."""
        return self.sample.events * len(self.sample.numbers)

    def affordable(self, replications: int) -> int:
        """How many candidates can still have that many replications each."""
        room = min(self.budget.replications, self.budget.events / self.sample.events)
        return int(min(max(0, room), sys.maxsize) // replications)

    def evaluate(self, points: Iterable[Point]) -> list[Point]:
        """Score new points in their order, while the budget lasts, and return `ranked(points)`."""
        points = list(dict.fromkeys(points))
        new = self._admitted(points)
        for point, tallies in zip(new, self._simulate(new, self.sample.numbers), strict=True):
            has_stalled = np.isnan(tallies).any()
            if has_stalled:
                self._refused.add(point)
            else:
                self.scores[point] = self._scorer.score(tallies, is_certain=point in self._certain)
        return self.ranked(points)

    def try_to_score(self, point: Point) -> bool:
        """Evaluate one point, and say whether it now has a score."""
        return bool(self.evaluate([point]))

    def ranked(self, points: Iterable[Point]) -> list[Point]:
        """Those that have a score, once each, the best first. A tie goes to the earlier."""
        scored = [point for point in dict.fromkeys(points) if point in self.scores]
        return sorted(scored, key=lambda point: self.scores[point].key)

    def best(self, points: Iterable[Point]) -> Point:
        """The first of `ranked(points)`. At least one must have a score."""
        return self.ranked(points)[0]

    def costs(self, points: Sequence[Point], numbers: range) -> np.ndarray:
        """Total costs by point and replication, on other replications than the sample's."""
        return self._scorer.total_costs(self._simulate(points, numbers))

    def _admitted(self, points: list[Point]) -> list[Point]:
        """Those that are new, allowed and affordable."""
        room = self.affordable(len(self.sample.numbers))
        if not self.budget.spent_in_all:  # one policy must be scored for there to be an answer
            room = max(room, 1)
        admitted: list[Point] = []
        for point in points:
            if point in self.scores or point in self._refused:
                continue
            if len(admitted) == room:
                self.budget.ran_out = True
                break
            if self._allows(point):
                admitted.append(point)
            else:
                self._refused.add(point)
        return admitted

    def _allows(self, point: Point) -> bool:
        rules = self.space.rules(point)
        if self._reach is not None and not self._reach.covers(rules):
            return False
        return self.space.allows_rules(point, rules)

    def _simulate(self, points: Sequence[Point], numbers: range) -> np.ndarray:
        tallies = self._runner.tallies(points, numbers)
        replications = len(points) * len(numbers)
        if replications:
            self.budget.spend(replications, replications * self.sample.events)
            if self._progress:
                self._progress(self.budget.spent_in_all, 0)
        return tallies
