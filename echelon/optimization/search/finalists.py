"""Choosing among the points that a search has scored."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from echelon.model.policy import TUNED_FIELDS
from echelon.optimization.sampling.evaluation import Evaluator
from echelon.optimization.search.selection import FIRST_STAGE, Selection, select_best
from echelon.optimization.space import Point, with_coordinate
from echelon.optimization.tolerances import TOLERANCE
from echelon.simulation.inputs.streams import SELECTION

_HEAD_START = TOLERANCE / 4
"""For a trusted start, so that the seed does not choose among its near equals."""
_MOST_BEHIND = 4
"""Standard errors by which a point may trail the best, and still be a finalist."""
_MOST_LUCK = 0.05
"""The further share of the cost by which a short sample may flatter the point that it chose."""
_REPLICATIONS_FOR_A_FINALIST = 2 * FIRST_STAGE
"""What the budget must hold for each: the first stage, and as much again to tell them apart."""
_CLEARLY_CHEAPER = 0.02
"""The share of the cost that a doubtful point must save, to be worth a warning."""
_COST_OF_A_STALL = 1e100
"""Above any real cost, and still finite when it is squared."""


class Borderline(NamedTuple):
    """A point that is clearly cheaper than the answer, and may just meet the floor."""

    point: Point
    saving: float
    """As a share of the answer's cost."""


def close_to_best(evaluator: Evaluator, points: list[Point], share: float) -> list[Point]:
    """Those that cost at most `share` more than the best, which is first. Like ones count once."""
    ranked = evaluator.ranked(points)
    dearest = evaluator.scores[ranked[0]].cost * (1 + share)
    distinct: dict[tuple[float, float], Point] = {}
    for point in ranked:
        score = evaluator.scores[point]
        if score.cost <= dearest:
            distinct.setdefault(score.key, point)
    return list(distinct.values())


def contenders(evaluator: Evaluator, trusted: Sequence[Point]) -> list[Point]:
    """The points that may be the best, by promise. Like ones count once.

    A sample flatters the points that it chose, so a trusted start goes first. One that is far
    dearer goes second, since the first wins if no work is left to compare them.
    """
    ranked = evaluator.ranked(evaluator.scores)
    best = evaluator.scores[ranked[0]]
    noise = math.inf if math.isnan(best.noise) else best.noise
    dearest = best.cost * (1 + TOLERANCE) + _MOST_BEHIND * noise

    starts = evaluator.ranked(trusted)
    near = [each for each in starts if evaluator.scores[each].cost <= dearest * (1 + _MOST_LUCK)]

    distinct: dict[float, Point] = {}
    for point in [*near, ranked[0], *starts, *ranked]:
        score = evaluator.scores[point]
        is_close = score.cost <= dearest or point in trusted
        if is_close and score.shortfall == best.shortfall:
            distinct.setdefault(score.cost, point)
    return list(distinct.values())


def select(
    selector: Evaluator, points: list[Point], trusted: Sequence[Point], most: int
) -> Selection:
    """Among the first `most` of `points`, or as many as the budget can tell apart."""

    def costs_of(systems: Sequence[int], replications: range) -> np.ndarray | None:
        if selector.affordable(len(replications)) < len(systems):
            return None
        chosen = [points[system] for system in systems]
        numbers = range(SELECTION + replications.start, SELECTION + replications.stop)
        costs = np.nan_to_num(selector.costs(chosen, numbers), nan=_COST_OF_A_STALL)
        for row, point in enumerate(chosen):
            if point in trusted:
                costs[row] *= 1 - _HEAD_START
        return costs

    affordable = max(2, selector.affordable(_REPLICATIONS_FOR_A_FINALIST))
    count = min(len(points), most, affordable)
    return select_best(count, costs_of, TOLERANCE)


def doubtful(evaluator: Evaluator, winner: Point, saving: float) -> list[Point]:
    """Points that would save the share `saving`, and miss the floor only by their margin or noise.

    The cheapest is first.
    """
    scores = evaluator.scores
    if winner not in scores:
        return []
    dearest = scores[winner].cost * (1 - saving)
    cheaper = []
    for point, score in scores.items():
        if score.shortfall and score.may_meet_floor and score.cost < dearest:
            cheaper.append(point)
    return sorted(cheaper, key=lambda point: scores[point].cost)


def borderline(evaluator: Evaluator, winner: Point) -> Borderline | None:
    """The cheapest doubtful point, if the user should hear of it."""
    scores = evaluator.scores
    cheaper = doubtful(evaluator, winner, _CLEARLY_CHEAPER)
    if not cheaper or scores[winner].shortfall:
        return None
    cheapest = cheaper[0]
    return Borderline(cheapest, saving=1 - scores[cheapest].cost / scores[winner].cost)


def least_changed(evaluator: Evaluator, point: Point, suppliers: list[str]) -> Point:
    """Give suppliers and second sources plainer values, where that makes no difference at all.

    Those are the user's own or, for a lender that lends nothing, its highest position.
    """
    space = evaluator.space
    for column, own_coordinate in enumerate(space.current()):
        variable = space.variables[column]
        location, field, _ = variable.targets[0]
        rule = space.built_in_rules(point).get(location) if field == "keep_back" else None
        if rule and rule.top < point[column]:
            point = _changed_if_alike(evaluator, point, column, variable.clipped(rule.top))
        if location in suppliers or field in TUNED_FIELDS:
            point = _changed_if_alike(evaluator, point, column, own_coordinate)
    return point


def _changed_if_alike(evaluator: Evaluator, point: Point, column: int, coordinate: int) -> Point:
    changed = with_coordinate(point, column, coordinate)
    are_both_scored = len(evaluator.evaluate([point, changed])) == 2
    scores = evaluator.scores
    return changed if are_both_scored and scores[changed].key == scores[point].key else point
