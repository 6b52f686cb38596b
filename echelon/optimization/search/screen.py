"""Dropping hopeless candidates on a short sample, before they are scored on a long one."""

from __future__ import annotations

from echelon.optimization.moves.neighbours import Moves
from echelon.optimization.sampling.evaluation import Evaluator
from echelon.optimization.search.service import Service
from echelon.optimization.space import Point

_SHORTLIST = 4
"""How many candidates pass. More would lose fewer good ones to noise, and save less work."""
_WORTH_MATCHING = 2 * _SHORTLIST
"""How many have their service matched on the screen, where that is cheap."""
_LEAST_SPEEDUP = 3
"""A screen must be this many times quicker than the sample that it spares, to pay its way."""


class Screen:
    """An earlier stage's evaluator, put to choosing among the neighbours of a point.

    If it cannot score that point, it passes all the candidates.
    """

    def __init__(self, evaluator: Evaluator, moves: Moves) -> None:
        self.evaluator = evaluator
        self._moves = moves
        self._service = Service(evaluator, moves)

    def shortlist(self, point: Point, candidates: list[Point]) -> list[Point]:
        """The few that do best once they give the service of `point`, already moved to give it."""
        if len(set(candidates)) <= _SHORTLIST or not self.evaluator.try_to_score(point):
            return candidates
        reference = self.evaluator.scores[point]
        tried = self.evaluator.evaluate(candidates)
        promising = self._service.by_promise(tried, reference)[:_WORTH_MATCHING]
        matched = self._service.matched(promising, reference, to_floor=False)
        matched.reverse()  # so that a tie goes to the later, better matched point

        by_structure: dict[tuple[int, ...], Point] = {}
        for candidate in self._service.by_promise(matched, reference):
            by_structure.setdefault(self._moves.structure(candidate), candidate)
        shortlist = list(by_structure.values())[:_SHORTLIST]
        # A slow shop's best service may be a whole unit away from that of `point`.
        gainers = [each for each in tried[:1] if self.evaluator.scores[each].beats(reference, 0)]
        return list(dict.fromkeys([*shortlist, *gainers]))

    def cheapest(self, point: Point, candidates: list[Point]) -> list[Point]:
        """The few that cost least as they are.

        Under a floor all pass: which side of it a candidate falls on is too fine for a screen.
        """
        if self.evaluator.has_limits or not self.evaluator.try_to_score(point):
            return candidates
        ranked = self.evaluator.evaluate(candidates)
        others = [candidate for candidate in ranked if candidate != point]
        return others[:_SHORTLIST]


def screen_for(evaluator: Evaluator, earlier: list[Evaluator], moves: Moves) -> Screen | None:
    """From the last of the `earlier` evaluators that is much quicker, if any is.

    From now on, its work is charged to the budget of `evaluator`.
    """
    for quick in reversed(earlier):
        if _LEAST_SPEEDUP * quick.events_per_point <= evaluator.events_per_point:
            quick.budget = evaluator.budget
            return Screen(quick, moves)
    return None
