"""Local search on one sample of replications."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from echelon.optimization.evaluation import Evaluator
from echelon.optimization.moves import NEAR, WIDE, Moves
from echelon.optimization.space import Point

COARSE_TO_FINE = (1 / 4, 1 / 12, 1 / 40, 1 / 200)
_MOST_SHOPS_TRIED_SINGLY = 6


class Descent:
    def __init__(self, evaluator: Evaluator, moves: Moves, least_gain: float) -> None:
        """A move must save the share `least_gain` of the cost, so that little work goes into chasing noise."""
        self._least_gain = least_gain
        self.evaluator, self.moves, self.space = evaluator, moves, moves.space
        self._rows = {name: row for row, name in enumerate(self.space.network)}

    def run(self, point: Point, scales: Sequence[float] = COARSE_TO_FINE) -> Point:
        """From a point that has a score, down to a local minimum or until the budget is spent."""
        moves = self.moves
        for scale in scales:
            while True:
                before, point = point, self._tune_shops(point, scale)
                for name in moves.suppliers:
                    point = self._best_with_shops_retuned(point, moves.of_supplier(point, name, scale), scale)
                if self.space.is_box:
                    point = self._best(point, moves.along_axes(point, scale))
                if point == before and scale in (scales[0], scales[-1]):
                    point = self._leap(point, scale)
                if point == before:
                    break
        return point

    def _best(self, point: Point, candidates: Iterable[Point]) -> Point:
        best = self.evaluator.evaluate([point, *candidates])[0]
        old, new = self.evaluator.scores[point], self.evaluator.scores[best]
        return best if new.shortfall < old.shortfall or new.cost < old.cost * (1 - self._least_gain) else point

    def _leap(self, point: Point, scale: float) -> Point:
        """The costlier moves, for when the others have nothing left to give."""
        moves = self.moves
        point = self._best(point, moves.stretched(point, moves.shops))
        for name in moves.suppliers:
            candidates = [*moves.aligned(point, name), *moves.stretched(point, [name])]
            point = self._best_with_shops_retuned(point, candidates, scale)
        if 1 < len(moves.shops) <= _MOST_SHOPS_TRIED_SINGLY:
            for name in moves.shops:
                point = self._best(point, (moves.together(point, [name], change, scale) for change in NEAR[:6]))
        return point

    def _tune_shops(self, point: Point, scale: float, changes: Sequence[tuple[int, int]] = WIDE) -> Point:
        """Try each change on all shops at once, and give every shop the one that suited it best.

        A shop's cost and fill rate depend little on its neighbours' policies, so the work hardly grows
        with their number. The whole network's score still decides whether the mixture is kept.
        """
        moves, scores = self.moves, self.evaluator.scores
        while True:
            tried = self.evaluator.evaluate([point, *(moves.together(point, moves.shops, c, scale) for c in changes)])
            if len(moves.shops) == 1:  # there is nothing to mix
                before, point = point, self._best(point, tried)
                if point == before:
                    return point
                continue
            tried.sort(key=lambda other: other != point)  # a tie leaves a shop as it is
            rules = {other: moves.rules(other) for other in tried}
            favourite, needy = {}, {}
            for name in moves.shops:
                row = self._rows[name]
                best = min(tried, key=lambda p: (scores[p].shortfalls[row], scores[p].costs[row]))
                favourite[name] = rules[best][name]
                if scores[point].shortfalls[row]:
                    needy[name] = favourite[name]
            mixtures = [self._repaired(self.space.moved(point, wanted)) for wanted in (favourite, needy)]
            before, point = point, self._best(point, [*tried, *mixtures])
            if point == before:
                return point

    def _repaired(self, point: Point) -> Point:
        """Raise the reorder points of shops that narrowly miss the fill rate."""
        for _ in range(3):
            if not self.evaluator.target or not self.evaluator.evaluate([point]):
                break
            shortfalls = self.evaluator.scores[point].shortfalls
            short = [name for name in self.moves.shops if shortfalls[self._rows[name]]]
            point = self.moves.together(point, short, (1, 0), COARSE_TO_FINE[-1])
        return point

    def _best_with_shops_retuned(self, point: Point, candidates: Iterable[Point], scale: float) -> Point:
        """A supplier's move shifts the shops' fill rates, so under a constraint they must follow it."""
        tried, scores = self.evaluator.evaluate(candidates), self.evaluator.scores
        if self.evaluator.target and tried:
            price = self._price_of_service(point)
            worth = {other: scores[other].cost - price @ scores[other].fill_rates for other in [point, *tried]}
            promising = min(tried, key=worth.__getitem__)
            if worth[promising] < worth[point]:
                tried.append(self._tune_shops(promising, scale / 2, NEAR[:6]))
        return self._best(point, tried)

    def _price_of_service(self, point: Point) -> np.ndarray:
        """By location: the cost of a unit of fill rate, bought with a higher reorder point."""
        price, scores = np.zeros(len(self._rows)), self.evaluator.scores
        pair = [self.moves.together(point, self.moves.shops, (sign, 0), COARSE_TO_FINE[-2]) for sign in (1, -1)]
        self.evaluator.evaluate(pair)
        above, below = (scores.get(other, scores[point]) for other in pair)
        gain = above.fill_rates - below.fill_rates
        return np.divide(np.maximum(above.costs - below.costs, 0), gain, out=price, where=gain > 1e-9)
