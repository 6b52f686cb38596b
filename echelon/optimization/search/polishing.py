"""The search of a large network: a few steps from the approximate model's policy.

There is too little work for each location to descend from afar, and a short sample would lead each
shop to the rule that was luckiest on it. So a short sample judges only the suppliers, whose effects
are summed over many shops. The shops then get a few very long runs, which correct the model.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from echelon.optimization.moves.chains import Changes
from echelon.optimization.moves.neighbours import Moves
from echelon.optimization.moves.suppliers import SupplierMoves
from echelon.optimization.sampling.evaluation import Evaluator
from echelon.optimization.sampling.sampler import Sampler
from echelon.optimization.search.descent import FINE, MEDIUM, changes_at_once
from echelon.optimization.search.lengths import REPLICATIONS
from echelon.optimization.search.service import Service
from echelon.optimization.space import Point
from echelon.optimization.starts.decomposition.refitting import Refit, Seen
from echelon.optimization.starts.points import Starts
from echelon.optimization.tolerances import TOLERANCE

# Shares of the work that is left. The rest is not spent, since it would gain little.
_WORK_FOR_SUPPLIERS = 0.22
_WORK_FOR_SHOPS = 0.25
_CANDIDATES_FOR_SUPPLIERS = 420
_CANDIDATES_FOR_SHOPS = 8
"""Guesses, from which the samples are sized."""
_LEAST_GAIN = TOLERANCE / 2
"""The share of the cost that a move must save on the short sample. Less is mostly noise."""
_LAYOUTS_TRIED = 3
"""The most promising, whose shops are refitted and run again before they are judged."""
_REFITS_OF_THE_SHORT = 3
_MOST_LIFTS = 2
"""Rounds for locations below their floors. Confirming gives more stock to any that still are."""
_MARGIN_SPARED = 0.3
"""The share of its margin that a location may lack. Among so many, each run finds a few that do."""
_AIM = 0.985
"""The share of what it may miss that a shop aims for, since its neighbours' changes disturb it."""


def polish(sampler: Sampler, moves: Moves, starts: Starts) -> Point | None:
    """None if the approximate model's policy gets no score, as when it stalls."""
    start = starts.approximate
    assert start is not None
    pace = sampler.pace(start)
    time = sampler.affordable_time(pace, _WORK_FOR_SUPPLIERS, _CANDIDATES_FOR_SUPPLIERS)
    short = sampler.evaluator(pace, time, count=1, share=_WORK_FOR_SUPPLIERS, cautious=False)
    if not short.try_to_score(start):
        return None
    rival = _Refitter(short, moves).with_suppliers_tuned(start, starts.everything())

    time = sampler.affordable_time(pace, _WORK_FOR_SHOPS, _CANDIDATES_FOR_SHOPS)
    long = sampler.evaluator(pace, time, REPLICATIONS, share=2 * _WORK_FOR_SHOPS)
    # A short sample flatters what it chose, so the models' policies get a second chance.
    entries = long.evaluate([*starts.trusted, rival])
    if not entries:  # the work is too little for even one such run
        return start
    point = _Refitter(long, moves).finished(entries)
    if long.has_floors or point in starts.trusted:
        return point

    # Shops that were fitted to a sample look better on it than they are.
    fresh = sampler.evaluator(pace, time / 2, REPLICATIONS, share=_WORK_FOR_SHOPS)
    return (fresh.evaluate([*starts.trusted, point]) or [point])[0]


class _Refitter:
    """Judges a policy by its *promise*: its cost, less what refitting its shops should save."""

    def __init__(self, evaluator: Evaluator, moves: Moves) -> None:
        self._evaluator = evaluator
        self._moves = moves
        self._promises: dict[Point, np.ndarray] = {}

    def with_suppliers_tuned(self, start: Point, layouts: list[Point]) -> Point:
        """The suppliers at one depth try each change at once, and every branch keeps its best."""
        moves = self._moves
        if not moves.suppliers:
            return start
        if all(each.policy == "base-stock" for each in moves.network.locations.values()):
            layouts = []  # they add nothing to the model but nested batches
        point = self._better(
            self._refitted(start, moves.shops), self._by_promise(layouts)[:_LAYOUTS_TRIED]
        )
        depths = moves.network.depths
        changes = SupplierMoves(moves)
        steps = partial(changes.near, scale=MEDIUM)
        leaps = partial(changes.far, missed=self._evaluator.scores[point].missed)
        for changes_to in (steps, leaps, steps, partial(changes.near, scale=FINE)):
            for depth in sorted({depths[name] for name in moves.suppliers}):
                group = [name for name in moves.suppliers if depths[name] == depth]
                tried = self._by_promise([point, *changes_at_once(moves, point, group, changes_to)])
                best = self._by_promise([tried[0], self._mixture(point, group, tried)])[0]
                point = self._better(point, [best] if best != point else [])
        return point

    def finished(self, entries: list[Point]) -> Point:
        """The most promising, with all its shops refitted twice, and then those that are short.

        The second time follows the change that the first makes to their suppliers' demand.
        """
        evaluator = self._evaluator
        shops = self._moves.shops
        point = self._by_promise(
            [self._refitted(entry, shops, with_batches=True) for entry in entries]
        )[0]
        point = self._refitted(point, shops, with_batches=True)
        if not evaluator.has_floors:
            return evaluator.best(evaluator.scores)
        for _ in range(_REFITS_OF_THE_SHORT):
            if short := self._short(point, shops):
                point = self._refitted(point, short, with_batches=True)
        if self._short(point, list(self._moves.rows)):
            point = Service(evaluator, self._moves).lifted(point, _MOST_LIFTS)
        return point

    def _short(self, point: Point, names: list[str]) -> list[str]:
        """Those that miss their floors, or keep too little of their margins."""
        score = self._evaluator.scores[point]
        margins = score.on_the_floor - score.allowed
        is_short = score.shortfalls > _MARGIN_SPARED * margins
        return [name for name in names if is_short[self._moves.rows[name]]]

    def _better(self, point: Point, candidates: list[Point]) -> Point:
        """A promise is sound only near the shops' best rules, so the candidates get those first."""
        refitted = [self._refitted(each, self._moves.shops) for each in candidates]
        best = self._by_promise([point, *refitted])[0]
        gains = self._promise(best).sum() < self._promise(point).sum() * (1 - _LEAST_GAIN)
        return best if gains else point

    def _mixture(self, point: Point, suppliers: list[str], tried: list[Point]) -> Point:
        moves = self._moves
        promises = np.array([self._promise(each) for each in tried])
        changes: Changes = {}
        for supplier in suppliers:
            branch = moves.chains.at_and_below(supplier)
            rows = [moves.rows[name] for name in branch]
            rules = moves.rules(tried[promises[:, rows].sum(axis=1).argmin()])
            changes |= {name: rules[name] for name in branch}
        return moves.changed(point, changes, keep_sizes=True)

    def _refitted(self, point: Point, shops: list[str], with_batches: bool = False) -> Point:
        """With the best rules for those shops; `point` itself if that gets no score."""
        kept = _nested_shops(self._moves, point) if with_batches else set(shops)
        rules = _refit(self._evaluator, self._moves, point, shops).best_rules(kept)
        successor = self._moves.space.moved(point, rules)
        return successor if self._evaluator.try_to_score(successor) else point

    def _by_promise(self, points: list[Point]) -> list[Point]:
        return sorted(self._evaluator.evaluate(points), key=lambda each: self._promise(each).sum())

    def _promise(self, point: Point) -> np.ndarray:
        """By location."""
        if point not in self._promises:
            moves = self._moves
            costs = self._evaluator.scores[point].costs.copy()
            rows = [moves.rows[name] for name in moves.shops]
            costs[rows] -= _refit(self._evaluator, moves, point, moves.shops).savings()
            self._promises[point] = costs
        return self._promises[point]


def _nested_shops(moves: Moves, point: Point) -> set[str]:
    """Those whose batches are multiples of a common step, which their supplier relies on."""
    rules = moves.rules(point)
    nesting = {name for name in moves.suppliers if moves.chains.step(rules, name) > 1}
    return {name for name in moves.shops if moves.network[name].supplier in nesting}


def _refit(evaluator: Evaluator, moves: Moves, point: Point, shops: list[str]) -> Refit:
    score = evaluator.scores[point]
    rules = moves.rules(point)
    rows = [moves.rows[name] for name in shops]
    allowed = score.allowed[rows]
    allowed[allowed < 1] *= _AIM
    seen = Seen(score.waits[rows], score.missed[rows], allowed)
    return Refit(moves.network, {name: rules[name] for name in shops}, seen)
