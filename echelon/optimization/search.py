"""The search: explore widely on short runs, refine on long ones, then select among the finalists."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from echelon.errors import InputError
from echelon.model.flows import cycle_times
from echelon.model.network import Network
from echelon.optimization.descent import COARSE_TO_FINE, Descent
from echelon.optimization.evaluation import Budget, Evaluator
from echelon.optimization.moves import Moves
from echelon.optimization.selection import FIRST_STAGE, Selection, select_best
from echelon.optimization.space import Point, PolicySpace
from echelon.simulation.replicate import Timing
from echelon.simulation.scale import MOST_EVENTS, event_rate
from echelon.simulation.streams import SEARCH, SELECTION, SERIES
from echelon.simulation.workers import Progress, Workers

_TOLERANCE = 0.002


class Effort(NamedTuple):
    """How hard to search."""

    events: float = 6e8
    """In all, for a small network; it grows with the root of the number of locations."""
    evaluations: int = 5000
    """Exploring runs are shortened, if need be, so that the events suffice for this many."""
    least_sample_events: float = 3e4
    restarts: int = 4
    """Fresh starts in a row that bring nothing, before exploring stops."""
    refinement: int = 16
    """How many times longer the refining sample is than the exploring one."""
    finalists: int = 8


class Found(NamedTuple):
    point: Point
    selection: Selection
    cut_short: bool
    borderline: tuple[Point, float] | None
    """A clearly cheaper point that may just meet the fill rate, and the share of the cost that it would save."""


class Search:
    def __init__(
        self,
        space: PolicySpace,
        timing: Timing,
        typical: Network,
        replications: float,
        workers: Workers,
        effort: Effort,
        progress: Progress | None,
    ) -> None:
        """`typical` has a sensible policy, by which the samples are sized. `replications` is the budget."""
        self.space, self.timing, self.workers, self.effort = space, timing, workers, effort
        self.moves, self._progress, self._rate = Moves(space), progress, event_rate(typical)
        slowdown = 100 if timing.engine == "simpy" else 1
        events = effort.events * min(3.0, max(1.0, math.sqrt(len(typical) / 5))) / slowdown
        self.budget = Budget(replications, events if math.isinf(replications) else MOST_EVENTS[timing.engine][1])
        cycles = cycle_times(typical)
        self._cycle = max(cycles.values(), default=1.0)
        selling = max((time for name, time in cycles.items() if typical[name].unit_rate), default=1.0)
        rate = max(self._rate, 1e-300)
        wanted = max(300 * selling, 40 * self._cycle, effort.least_sample_events / slowdown / rate)
        self._sample_time = max(min(wanted, events / effort.evaluations / rate), 10 * self._cycle)

    def run(self, starts: Sequence[Point]) -> Found:
        rough = self._evaluator(self._sample_time, 1, SEARCH, share=0.25)
        minima = self._explore(rough, starts)
        fine = self._evaluator(
            self.effort.refinement * self._sample_time, self.effort.refinement // 2, SEARCH + SERIES, share=0.85
        )
        contenders = minima
        if scored := fine.evaluate([*minima[:4], *starts]):
            Descent(fine, self.moves, _TOLERANCE / 20).run(scored[0], COARSE_TO_FINE[-2:])
            best, *others = fine.ranked(fine.scores)
            # The sample flatters the points that it chose, so the best start, which it did not, is a finalist too.
            ranked = [best, *fine.ranked(starts)[:1], *others]
            rivals = [point for point in ranked if fine.scores[point].shortfall == fine.scores[best].shortfall]
            contenders = list({fine.scores[point].cost: point for point in rivals}.values())  # alike ones count once
        cut_short, selection = fine.budget.ran_out, self._select(contenders)
        fine.budget = self.budget.part(1)
        winner = self._least_changed(fine, contenders[selection.winner])
        return Found(winner, selection, cut_short, self._borderline(fine, winner))

    def _borderline(self, evaluator: Evaluator, winner: Point) -> tuple[Point, float] | None:
        scores = evaluator.scores
        if winner not in scores or scores[winner].shortfall:
            return None
        close = [p for p, score in scores.items() if score.may_meet_target and score.cost < 0.98 * scores[winner].cost]
        cheapest = min((p for p in close if scores[p].shortfall), key=lambda p: scores[p].cost, default=None)
        return None if cheapest is None else (cheapest, 1 - scores[cheapest].cost / scores[winner].cost)

    def _least_changed(self, evaluator: Evaluator, point: Point) -> Point:
        """Give suppliers back the user's own values where that makes no difference at all."""
        scores = evaluator.scores
        for column, own in enumerate(self.space.current()):
            if self.space.variables[column].targets[0].location in self.moves.suppliers:
                other = (*point[:column], own, *point[column + 1 :])
                if len(evaluator.evaluate([point, other])) == 2 and scores[other].key == scores[point].key:
                    point = other
        return point

    def _evaluator(self, time: float, least: int, first: int, share: float) -> Evaluator:
        """A sample of about `time` in all, from at least `least` replications, at most the study's length."""
        timing, budget = self.timing, self.budget.part(share)
        count = max(least, min(200, math.ceil(time / timing.horizon)))
        count = max(1, int(min(count, budget.replications / 60)))
        if time / count < timing.horizon and math.isinf(budget.replications):
            # A shortened run must not feel its start more than the study's does.
            timing = timing._replace(horizon=float(math.ceil(time / count * 1e6)) / 1e6, warmup=3 * self._cycle)
        events = self._rate * (timing.horizon + timing.warmup) + 1000 * len(self.space.network)
        return Evaluator(self.space, timing, range(first, first + count), events, budget, self.workers, self._progress)

    def _explore(self, rough: Evaluator, starts: Sequence[Point]) -> list[Point]:
        """Local minima, the best first."""
        rng, descent = np.random.default_rng([self.timing.seed, 1]), Descent(rough, self.moves, _TOLERANCE / 2)
        usable = rough.evaluate(starts)
        for _ in range(50):
            usable = usable or rough.evaluate(self.moves.shaken(starts[0], rng) for _ in range(20))
        if not usable:
            raise InputError(
                "no policy was found that is valid and cannot stall; raise the reorder points' ranges to reach 0"
            )
        minima, idle = [descent.run(start) for start in usable[:2]], 0
        while idle < self.effort.restarts and not rough.budget.ran_out:
            best = rough.ranked(minima)[0]
            minima += [
                descent.run(start) for start in rough.evaluate(self.moves.shaken(best, rng) for _ in range(4))[:1]
            ]
            old, new = rough.scores[best], rough.scores[rough.ranked(minima)[0]]
            idle = 0 if new.shortfall < old.shortfall or new.cost < old.cost * (1 - _TOLERANCE) else idle + 1
        return rough.ranked(dict.fromkeys(minima))

    def _select(self, contenders: list[Point]) -> Selection:
        events = self._rate * (self.timing.horizon + self.timing.warmup) + 1000 * len(self.space.network)
        judge = Evaluator(self.space, self.timing, range(0), events, self.budget.part(1), self.workers, self._progress)

        def sample(systems: Sequence[int], numbers: range) -> np.ndarray | None:
            if judge.affordable(len(numbers)) < len(systems):
                return None
            own = range(SELECTION + numbers.start, SELECTION + numbers.stop)
            return np.nan_to_num(judge.costs([contenders[system] for system in systems], own), nan=1e100)

        count = min(len(contenders), self.effort.finalists, max(2, judge.affordable(2 * FIRST_STAGE)))
        return select_best(count, sample, _TOLERANCE)
