"""The search: explore widely on short runs, refine on ever longer ones, then select among finalists."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from echelon.errors import InputError
from echelon.optimization.budget import Budget, Effort
from echelon.optimization.descent import COARSE_TO_FINE, Descent
from echelon.optimization.evaluation import Evaluator
from echelon.optimization.moves import TRIGGERS, Moves
from echelon.optimization.samples import Pace, Sample
from echelon.optimization.selection import FIRST_STAGE, Selection, select_best
from echelon.optimization.service import Service
from echelon.optimization.space import Point, PolicySpace
from echelon.simulation.replicate import Timing
from echelon.simulation.scale import MOST_EVENTS
from echelon.simulation.streams import SEARCH, SELECTION, SERIES
from echelon.simulation.workers import Progress, Workers

_TOLERANCE = 0.002
"""The share of the cost within which two policies count as equally good."""
_HEAD_START = _TOLERANCE / 4
"""For an exact optimum among the finalists, so that the seed does not choose among its near equals."""
_SIMPY_SLOWDOWN = 100

# Each stage's share of what the stages before it have left.
_TO_EXPLORE = 0.25
_TO_SIFT = 0.35
_TO_REFINE = 0.6
_TO_CHECK = 0.8
_TO_SELECT = 0.5

_EXPLORED_CYCLES = 150
_EXPLORED_SLOW_CYCLES = 40
_VALLEYS_EXPLORED = 4
_VALLEYS_SIFTED = 3
_WORTH_SIFTING = 0.05
"""A valley that looks this much dearer than the best on the short sample is given up."""
_SIFTING_GROWTH = 6
_REPLICATIONS = 8
"""In the later samples: enough to tell their noise."""
_WANTED_NOISE = _TOLERANCE / 2
_NOISE_FOR_LEVELS = 0.01
"""Where only levels change, all candidates meet the same shortages, and little more than the square
of the noise is lost."""
_CHECKING_GROWTH = 16
_DOUBTS_CHECKED = 4
_LEAST_CANDIDATES = 60
"""A budget in replications is spread so that a stage can try at least this many candidates."""
_CANDIDATES_FOR_A_LOCATION = 40
_FEWEST_CANDIDATES = 20
_MOST_TUNED_APART = 6
"""More locations than this move together, and so take no more candidates."""
_SCREEN_SPEEDUP = 3
_FINEST = 1 / 1000
_NOISE_OF_A_CONTENDER = 4
"""Standard errors by which a point may trail the best, and still be a finalist."""
_CLEARLY_CHEAPER = 0.02


class Starts(NamedTuple):
    """Points to start from."""

    valleys: Sequence[Sequence[Point]]
    """Those in one group are thought to lead to the same minimum. The very first keeps ample stock."""
    trusted: Sequence[Point]
    """The exact models' optima, which only clear evidence displaces."""
    is_solved: bool = False
    """Whether the first of those is known to be the best, so that no search is needed."""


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
        replications: float,
        workers: Workers,
        effort: Effort,
        progress: Progress | None,
    ) -> None:
        """`replications` is the user's budget, or infinite."""
        self.space = space
        self.moves = Moves(space)
        self.workers = workers
        self._timing = timing
        self._effort = effort
        self._progress = progress
        self._slowdown = _SIMPY_SLOWDOWN if timing.engine == "simpy" else 1
        size = min(3.0, max(1.0, math.sqrt(len(space.network) / 5)))
        self._events = effort.events * size / self._slowdown
        self._has_budget = math.isfinite(replications)
        self.budget = Budget(replications, MOST_EVENTS[timing.engine][1] if self._has_budget else self._events)
        self._stages = 0

    def run(self, starts: Starts, typical: Point) -> Found:
        """`typical` is a sensible policy, by which the first sample is sized."""
        rough, minima = self._explore(starts, typical)
        longest = min(self._effort.refinement * rough.sample.time, self._time_for_noise(rough, minima[0]))
        judge = rough
        if len(minima) > 1 or longest > _SIFTING_GROWTH**2 * rough.sample.time:
            judge, minima = self._sift(rough, minima, starts, longest)
        fine = self._refine([rough, judge], minima, starts, longest)
        cut_short = fine.budget.ran_out
        judge = fine if fine.scores else judge
        contenders = self._contenders(judge, starts)
        if judge.floor and self._effort.finalists > 1:
            judge, contenders = self._check(judge, contenders, starts)
        selection = self._select(contenders, starts)
        judge.budget = self.budget.part(1)
        winner = self._least_changed(judge, contenders[selection.winner])
        return Found(winner, selection, cut_short, self._borderline(judge, winner))

    # The stages

    def _explore(self, starts: Starts, typical: Point) -> tuple[Evaluator, list[Point]]:
        """Local minima on a short sample, the best first."""
        pace = self._pace(typical)
        least = self._effort.least_sample_events / self._slowdown / pace.events
        time = max(_EXPLORED_CYCLES * pace.selling_cycle, _EXPLORED_SLOW_CYCLES * pace.cycle, least)
        time = min(time, self._events / self._effort.evaluations / pace.events)
        rough = self._evaluator(pace, time, 1, _TO_EXPLORE, cautious=self._has_budget)
        descent = Descent(rough, self.moves, _TOLERANCE / 2)
        rng = np.random.default_rng([self._timing.seed, 1])

        entries = self._entries(descent, starts, rng)[:_VALLEYS_EXPLORED]
        # Coarse steps for all come first, so that no valley is starved by those before it.
        entries = rough.ranked(descent.run(entry, COARSE_TO_FINE[:2], leaps=False) for entry in entries)
        minima = [descent.run(entry) for entry in self._close_to_best(rough, entries, 2 * _WORTH_SIFTING)]
        idle = 0
        while idle < self._restarts() and not rough.budget.ran_out:
            best = rough.ranked(minima)[0]
            shaken = rough.evaluate(self.moves.shaken(best, rng) for _ in range(4))
            minima += [descent.run(start) for start in shaken[:1]]
            old = rough.scores[best]
            new = rough.scores[rough.ranked(minima)[0]]
            has_gained = new.shortfall < old.shortfall or new.cost < old.cost * (1 - _TOLERANCE)
            idle = 0 if has_gained else idle + 1
        return rough, self._close_to_best(rough, minima, _WORTH_SIFTING)

    def _restarts(self) -> int:
        """With suppliers and no ranges, the layouts give better starts than chance does."""
        if self.space.is_box:
            return 2 * self._effort.restarts
        return 0 if self.moves.suppliers else self._effort.restarts

    def _entries(self, descent: Descent, starts: Starts, rng: np.random.Generator) -> list[Point]:
        """The best start in each valley, once all give the same service. The best comes first."""
        rough = descent.evaluator
        everything = [*(point for valley in starts.valleys for point in valley), *starts.trusted]
        # However small the budget, its first use is to find a policy that meets the floor.
        first = next((point for point in everything if rough.evaluate([point])), None)
        for _ in range(1000):
            if first is None and rough.evaluate([shaken := self.moves.shaken(everything[0], rng)]):
                first = shaken
        if first is None:
            raise InputError(
                "no policy was found that is valid and cannot stall; raise the reorder points' ranges to reach 0"
            )
        entries = [descent.service.lifted(first), *rough.evaluate(starts.trusted)]
        model = rough.scores[descent.tune_shops(entries[0], COARSE_TO_FINE[1], TRIGGERS)]
        for valley in starts.valleys:
            matched = descent.service.matched(rough.evaluate(valley), model)
            entries += rough.ranked(matched)[:1]
        return rough.ranked(entries)

    def _sift(
        self, rough: Evaluator, minima: list[Point], starts: Starts, longest: float
    ) -> tuple[Evaluator, list[Point]]:
        """Descend again in the best few valleys, on a longer sample that suits the best."""
        pace = self._pace(minima[0])
        valleys = min(len(minima), _VALLEYS_SIFTED)
        time = min(_SIFTING_GROWTH * rough.sample.time, max(longest / 2, rough.sample.time))
        time = min(time, self._affordable_time(pace, _TO_SIFT, valleys * self._candidates_in_a_descent()))
        middle = self._evaluator(pace, time, 2, _TO_SIFT)
        descent = Descent(middle, self.moves, _TOLERANCE / 4, _screen_for(middle, [rough]))
        scored = middle.evaluate([*minima[: 2 * valleys], *starts.trusted])
        if not scored:
            return rough, minima
        entries = [self._at_the_floor(descent, point, rough) for point in scored]
        entries = self._close_to_best(middle, entries, _WORTH_SIFTING)[:valleys]
        return middle, middle.ranked(descent.run(entry, COARSE_TO_FINE[1:]) for entry in entries)

    def _refine(self, earlier: list[Evaluator], minima: list[Point], starts: Starts, longest: float) -> Evaluator:
        """Descend in small steps, on a sample long enough that its noise is below the tolerance."""
        pace = self._pace(minima[0])
        time = max(longest, earlier[-1].sample.time)
        candidates = min(self._candidates_in_a_descent(), max(len(earlier[-1].scores), _FEWEST_CANDIDATES))
        time = min(time, self._affordable_time(pace, _TO_REFINE, candidates))
        fine = self._evaluator(pace, time, _REPLICATIONS, _TO_REFINE)
        descent = Descent(fine, self.moves, _TOLERANCE / 20, _screen_for(fine, earlier))
        if scored := fine.evaluate([*minima[:_VALLEYS_SIFTED], *starts.trusted]):
            entry = fine.ranked(self._at_the_floor(descent, point, earlier[-1]) for point in scored)[0]
            point = descent.run(entry, COARSE_TO_FINE[-2:], leaps=self._effort.finalists > 1)
            descent.tune_shops(point, _FINEST, TRIGGERS)
        return fine

    def _at_the_floor(self, descent: Descent, point: Point, before: Evaluator) -> Point:
        """`point`, with the floor met as narrowly on the new sample as it was on the one `before`."""
        evaluator = descent.evaluator
        if not evaluator.floor or point not in before.scores:
            return descent.service.lifted(point)
        matched = descent.service.matched([point], before.scores[point])
        return descent.service.lifted(evaluator.ranked(matched)[0])

    def _check(self, fine: Evaluator, contenders: list[Point], starts: Starts) -> tuple[Evaluator, list[Point]]:
        """Judge cheaper points that may just meet the floor on a longer sample, whose margin is less."""
        best = fine.scores[fine.ranked(contenders)[0]]
        worth_having = best.cost * (1 - _TOLERANCE / 2)
        doubtful = [p for p, score in fine.scores.items() if score.may_meet_floor and score.cost < worth_having]
        if not doubtful:
            return fine, contenders
        doubtful.sort(key=lambda point: fine.scores[point].cost)
        points = list(dict.fromkeys([*contenders[:2], *doubtful[:_DOUBTS_CHECKED]]))
        pace = fine.sample.pace
        time = self._affordable_time(pace, _TO_CHECK, candidates=3 * len(points))
        long = self._evaluator(pace, min(time, _CHECKING_GROWTH * fine.sample.time), 2 * _REPLICATIONS, _TO_CHECK)
        if long.sample.time <= fine.sample.time or len(scored := long.evaluate(points)) < len(points):
            return fine, contenders
        descent = Descent(long, self.moves, _TOLERANCE / 20)
        for point in sorted(scored, key=lambda point: long.scores[point].cost):
            self._at_the_floor(descent, point, fine)
        return long, self._contenders(long, starts)

    def _select(self, contenders: list[Point], starts: Starts) -> Selection:
        pace = self._pace(contenders[0])
        sample = Sample(pace, self._timing, self._timing.fade, range(0))
        judge = Evaluator(self.space, sample, self.budget.part(_TO_SELECT), self.workers, self._progress)

        def costs(systems: Sequence[int], numbers: range) -> np.ndarray | None:
            if judge.affordable(len(numbers)) < len(systems):
                return None
            own = range(SELECTION + numbers.start, SELECTION + numbers.stop)
            points = [contenders[system] for system in systems]
            head_starts = np.array([[1 - _HEAD_START * (point in starts.trusted)] for point in points])
            return np.nan_to_num(judge.costs(points, own), nan=1e100) * head_starts

        count = min(len(contenders), self._effort.finalists, max(2, judge.affordable(2 * FIRST_STAGE)))
        return select_best(count, costs, _TOLERANCE)

    # Choosing among scored points

    def _close_to_best(self, evaluator: Evaluator, points: list[Point], share: float) -> list[Point]:
        """The best first, and points with the same score only once."""
        ranked = evaluator.ranked(points)
        best = evaluator.scores[ranked[0]]
        distinct = {evaluator.scores[point].key: point for point in reversed(ranked)}
        return [p for p in evaluator.ranked(distinct.values()) if evaluator.scores[p].cost <= best.cost * (1 + share)]

    def _contenders(self, evaluator: Evaluator, starts: Starts) -> list[Point]:
        """By promise. A sample flatters the points that it chose, so an exact optimum goes first."""
        scores = evaluator.scores
        ranked = evaluator.ranked(scores)
        best = scores[ranked[0]]
        noise = best.noise if math.isfinite(best.noise) else math.inf
        dearest = best.cost * (1 + _TOLERANCE) + _NOISE_OF_A_CONTENDER * noise
        distinct: dict[float, Point] = {}
        for point in [*evaluator.ranked(starts.trusted), *ranked]:
            is_close = scores[point].cost <= dearest or point in starts.trusted
            if scores[point].shortfall == best.shortfall and is_close:
                distinct.setdefault(scores[point].cost, point)
        return list(distinct.values())

    def _borderline(self, evaluator: Evaluator, winner: Point) -> tuple[Point, float] | None:
        scores = evaluator.scores
        if winner not in scores or scores[winner].shortfall:
            return None
        close = [point for point, score in scores.items() if score.may_meet_floor and score.shortfall]
        cheapest = min(close, key=lambda point: scores[point].cost, default=None)
        if cheapest is None or scores[cheapest].cost >= (1 - _CLEARLY_CHEAPER) * scores[winner].cost:
            return None
        return cheapest, 1 - scores[cheapest].cost / scores[winner].cost

    def _least_changed(self, evaluator: Evaluator, point: Point) -> Point:
        """Give suppliers back the user's own values where that makes no difference at all."""
        scores = evaluator.scores
        for column, own in enumerate(self.space.current()):
            if self.space.variables[column].targets[0].location in self.moves.suppliers:
                other = (*point[:column], own, *point[column + 1 :])
                if len(evaluator.evaluate([point, other])) == 2 and scores[other].key == scores[point].key:
                    point = other
        return point

    # Sizing the samples

    def _pace(self, point: Point) -> Pace:
        return Pace.of(self.space.network_at(point), self._timing, may_lump=not self._has_budget)

    def _affordable_time(self, pace: Pace, share: float, candidates: float) -> float:
        return self.budget.events * share / max(candidates, 1) / pace.events

    def _candidates_in_a_descent(self) -> int:
        """Roughly, from a point near its minimum, and after screening."""
        shops = min(len(self.moves.shops), _MOST_TUNED_APART)
        suppliers = min(len(self.moves.suppliers), _MOST_TUNED_APART)
        return _CANDIDATES_FOR_A_LOCATION * (1 + shops + suppliers)

    def _time_for_noise(self, before: Evaluator, point: Point) -> float:
        """The length of a sample on which the cost of `point` has the wanted standard error."""
        if self._has_budget or self._effort.refinement <= _SIFTING_GROWTH**2:
            return math.inf
        probe = self._evaluator(self._pace(point), 4 * before.sample.time, _REPLICATIONS, share=1)
        if not probe.evaluate([point]) or not probe.scores[point].cost:
            return before.sample.time
        score = probe.scores[point]
        noise = score.noise / score.cost
        if all(self.space.network[name].policy == "base-stock" for name in self.space.searched):
            noise *= _WANTED_NOISE / _NOISE_FOR_LEVELS
        if probe.floor:  # an error in a fill rate is paid for in stock
            noise = max(noise, Service(probe, self.moves).price_of_the_margin(point) / score.cost)
        return probe.sample.time * (noise / _WANTED_NOISE) ** 2

    def _evaluator(self, pace: Pace, time: float, count: int, share: float, cautious: bool = True) -> Evaluator:
        """On a new sample of about `time` in all, from `count` replications."""
        budget = self.budget.part(share)
        first = SEARCH + self._stages * SERIES
        self._stages += 1
        if self._has_budget:  # it counts replications, so each has the study's own length
            count = max(count, min(200, math.ceil(time / self._timing.horizon)))
            count = max(1, int(min(count, budget.replications / _LEAST_CANDIDATES)))
            sample = Sample(pace, self._timing, self._timing.fade, range(first, first + count))
        else:
            sample = Sample.lasting(time, pace, self._timing, range(first, first + count))
        return Evaluator(self.space, sample, budget, self.workers, self._progress, cautious)


def _screen_for(evaluator: Evaluator, earlier: list[Evaluator]) -> Evaluator | None:
    """The longest of the earlier samples that is much quicker. Its work now counts as the new one's."""
    quick = [each for each in earlier if _SCREEN_SPEEDUP * each.work <= evaluator.work]
    if not quick:
        return None
    quick[-1].budget = evaluator.budget
    return quick[-1]
