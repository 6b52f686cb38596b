"""Local search on one sample of replications.

A descent *sweeps* through the network, trying steps of one size at each part of it, and keeps any
that lowers the cost. When a sweep brings nothing it may *leap*, to look for another valley. When
that brings nothing either, it goes on with smaller steps.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import zip_longest

from echelon.optimization.moves.chains import BuiltInRules, Changes
from echelon.optimization.moves.fields import FieldMoves
from echelon.optimization.moves.neighbours import AXES, WIDE, Moves, Shift
from echelon.optimization.moves.suppliers import SupplierMoves
from echelon.optimization.sampling.evaluation import Evaluator
from echelon.optimization.search.mixtures import mixture_of_branches, mixtures_of_shops
from echelon.optimization.search.screen import Screen
from echelon.optimization.search.service import Service
from echelon.optimization.space import Point

# Scales: the sizes of steps, as shares of the stock that a location deals in. Each is a few times
# smaller than the last, so that a few steps reach whatever the last could not.
COARSE = 1 / 4
MEDIUM = 1 / 12
FINE = 1 / 40
FINER = 1 / 200
COARSE_TO_FINE = (COARSE, MEDIUM, FINE, FINER)
FINEST = 1 / 1000
"""Only for the last steps of a reorder point, whose safety stock may be tiny beside its batch."""

_STRETCHES = (1 / 3, 1 / 2, 2 / 3, 3 / 4, 4 / 3, 3 / 2, 2, 3)
"""Factors by which a leap changes all the shops' batches."""
_NUDGES = (0.88, 0.92, 0.95, 1.05, 1.08, 1.12)
"""Whole units make the cost rough in the batch, so a better one may lie a few steps away."""
_MOST_SHOPS_TRIED_SINGLY = 6
"""Past this, the work of moving each alone would grow with the network, so they move together."""
_MOST_SUPPLIERS_TRIED_SINGLY = 3
"""Likewise, at one depth. A supplier has more moves than a shop."""
_WORTH_MATCHING = 3
"""Of the candidates in one try, how many get their service matched, which takes a few runs each."""
_LIFTS_FOR_A_MIXTURE = 3
"""Each shop met the floor where its rule came from, so a mixture should miss it only narrowly."""

_ChangesToSupplier = Callable[[BuiltInRules, str], Iterable[Changes]]
"""From the present rules and a supplier's name, the changes to try there."""


class Descent:
    """Walks downhill on one evaluator, where every point that it tries leaves its score.

    A move must save the share `least_gain` of the cost, so that little work goes into chasing
    noise. A `screen` drops hopeless candidates first.

    Every method takes a point that has a score, and returns one that is no worse.
    """

    def __init__(
        self, evaluator: Evaluator, moves: Moves, least_gain: float, screen: Screen | None = None
    ) -> None:
        self.evaluator = evaluator
        self.service = Service(evaluator, moves)
        self._moves = moves
        self._supplier_moves = SupplierMoves(moves)
        self._supplier_groups = _groups_of_suppliers(moves)
        space = moves.space
        needs_field_moves = space.has_further_rules or space.study.optimize.fixed
        self._field_moves = FieldMoves(moves) if needs_field_moves else None
        self._least_gain = least_gain
        self._screen = screen

    def run(
        self, point: Point, scales: Sequence[float] = COARSE_TO_FINE, leaps: bool = True
    ) -> Point:
        """Down to a local minimum, or until the budget is spent.

        Leaps are dear, so they are tried only at the first scale and the last.
        """
        point = self.service.lifted(point)
        for scale in scales:
            may_leap = leaps and scale in (scales[0], scales[-1])
            point = self._run_at(point, scale, may_leap)
        return point

    def _run_at(self, point: Point, scale: float, may_leap: bool) -> Point:
        while not self.evaluator.budget.ran_out:
            better = self._sweep(point, scale)
            if better == point and may_leap:
                better = self._leap(point, scale)
            if better == point:
                break
            point = better
        return point

    def _sweep(self, point: Point, scale: float) -> Point:
        """Small steps: at the shops, in all batches at once, then at the suppliers."""
        point = self.tune_shops(point, scale)
        point = self._rescale(point, (1 + scale, 1 / (1 + scale)))
        point = self._tune_suppliers(point, partial(self._supplier_moves.near, scale=scale))
        if self._moves.space.is_box:
            point = self._best(point, self._moves.along_axes(point, scale))
        if fields := self._field_moves:
            for axes in fields.groups:
                point = self._best_pursued(point, fields.near(point, axes, scale))
        return point

    def _leap(self, point: Point, scale: float) -> Point:
        """The dearer moves, for when the others have nothing left to give."""
        factors = _STRETCHES if scale >= COARSE else _NUDGES + _STRETCHES
        point = self._rescale(point, factors)
        if self._moves.space.limits.floors:
            point = self._best_mixed(point, self.service.along_the_floor(point))
        missed = self.evaluator.scores[point].missed
        point = self._tune_suppliers(point, partial(self._supplier_moves.far, missed=missed))
        if 1 < len(self._moves.shops) <= _MOST_SHOPS_TRIED_SINGLY:
            point = self._tune_shops_singly(point, scale)
        if fields := self._field_moves:
            point = self._leap_in_fields(fields, point, scale)
        return point

    def _leap_in_fields(self, fields: FieldMoves, point: Point, scale: float) -> Point:
        for axes in fields.groups:
            candidates = list(fields.far(point, axes))
            point = self._best_matched(self._best_pursued(point, candidates), candidates)
        for first, second in fields.pairs:
            point = self._best_pursued(point, fields.trades(point, first, second, scale))
        for axes in fields.singles:
            if axes not in fields.groups:
                point = self._best_pursued(point, fields.near(point, axes, scale))
        return point

    # What is tried.

    def tune_shops(self, point: Point, scale: float, shifts: Sequence[Shift] = WIDE) -> Point:
        """Try each shift on all shops at once, and give every shop the one that suited it best."""
        shops = self._moves.shops
        while True:
            candidates = [self._moves.shifted(point, shops, shift, scale) for shift in shifts]
            # Several shops need every candidate, since each may suit one of them.
            if self._screen and len(shops) == 1:
                candidates = self._screen.cheapest(point, candidates)
            better = self._best_mixed(point, candidates)
            if better == point:
                return point
            point = better

    def _tune_shops_singly(self, point: Point, scale: float) -> Point:
        for name in self._moves.shops:
            candidates = [self._moves.shifted(point, [name], shift, scale) for shift in AXES]
            point = self._best_matched(point, candidates)
        return point

    def _rescale(self, point: Point, factors: Iterable[float]) -> Point:
        """Multiply all the shops' batches by one of `factors`."""
        missed = self.evaluator.scores[point].missed
        candidates: list[Point] = []
        for factor in factors:
            candidates += self._moves.rescaled(point, factor, missed)
        return self._best_matched(point, candidates)

    def _tune_suppliers(self, point: Point, changes_to: _ChangesToSupplier) -> Point:
        """As with shops, a group's suppliers try each change at once, and keep their favourites."""
        for group in self._supplier_groups:
            candidates = changes_at_once(self._moves, point, group, changes_to)
            if len(group) > 1:
                quickest = self._screen.evaluator if self._screen else self.evaluator
                if quickest.try_to_score(point):
                    mixture = mixture_of_branches(quickest, self._moves, point, group, candidates)
                    candidates.append(mixture)
            point = self._best_matched(point, candidates)
        return point

    # How it is judged.

    def _best(self, point: Point, candidates: Iterable[Point]) -> Point:
        """The best candidate if it gains enough, and otherwise `point`."""
        best = self.evaluator.evaluate([point, *candidates])[0]
        scores = self.evaluator.scores
        return best if scores[best].beats(scores[point], self._least_gain) else point

    def _best_pursued(self, point: Point, candidates: Iterable[Point]) -> Point:
        """As `_best`, and then on in the same direction, in doubling steps, while that gains."""
        assert self._field_moves is not None
        candidates = list(candidates)
        if self._screen:
            candidates = self._screen.cheapest(point, candidates)
        reached = point
        better = self._best(point, candidates)
        while better != reached:
            reached = better
            better = self._best(reached, [self._field_moves.onwards(point, reached)])
        return reached

    def _best_matched(self, point: Point, candidates: list[Point]) -> Point:
        """As `_best`, but the promising candidates first get the service that `point` gives."""
        scores = self.evaluator.scores
        if self._screen:
            already_scored = [candidate for candidate in candidates if candidate in scores]
            candidates = self._screen.shortlist(point, candidates) + already_scored
        tried = self.evaluator.evaluate(candidates)
        promising = self.service.by_promise(tried, scores[point])[:_WORTH_MATCHING]
        matched = self.service.matched(promising, scores[point])
        return self._best(point, tried + matched)

    def _best_mixed(self, point: Point, candidates: list[Point]) -> Point:
        """As `_best`, with mixtures of the candidates' shops among them."""
        tried = self.evaluator.evaluate([point, *candidates])
        if len(self._moves.shops) > 1:
            mixtures = mixtures_of_shops(self.evaluator, self._moves, point, tried)
            for mixture in self.evaluator.evaluate(mixtures):
                tried.append(self.service.lifted(mixture, _LIFTS_FOR_A_MIXTURE))
        return self._best(point, tried)


def changes_at_once(
    moves: Moves, point: Point, group: list[str], changes_to: _ChangesToSupplier
) -> list[Point]:
    """The first has every supplier's first change, the second their second, and so on."""
    rules = moves.rules(point)
    by_supplier = [changes_to(rules, name) for name in group]
    candidates = []
    for one_from_each in zip_longest(*by_supplier, fillvalue={}):
        changes: Changes = {}
        for own_changes in one_from_each:
            changes |= own_changes
        candidates.append(moves.changed(point, changes, keep_sizes=True))
        if len(group) == 1:
            candidates.append(moves.changed(point, changes))
    return candidates


def _groups_of_suppliers(moves: Moves) -> list[list[str]]:
    """From the top down. Where many stand at one depth they form one group, and move together."""
    by_depth: dict[int, list[str]] = defaultdict(list)
    for name in moves.suppliers:
        by_depth[moves.network.depths[name]].append(name)

    groups = []
    for _, names in sorted(by_depth.items()):
        if len(names) > _MOST_SUPPLIERS_TRIED_SINGLY:
            groups.append(names)
        else:
            groups += [[name] for name in names]
    return groups
