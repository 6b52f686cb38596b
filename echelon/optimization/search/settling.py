"""Settling whether a clearly cheaper policy meets the floors, with work beyond the usual.

Where one unit of stock is several per cent of the cost, the best policy may clear its floor by less
than any sample's margin. Only a few points are then in doubt, so they can have far longer runs.
"""

from __future__ import annotations

from echelon.optimization.sampling.evaluation import Evaluator
from echelon.optimization.sampling.sampler import Sampler
from echelon.optimization.space import Point
from echelon.optimization.tolerances import TOLERANCE

_WORTH_SETTLING = 3 * TOLERANCE
"""The share of the cost that a doubtful point must save."""
_NARROWEST_MARGIN = 0.0005
"""Of a fill rate. Nobody needs to know one more closely."""
_MOST_DOUBTS = 4
_GROWTH = 6
"""Of each sample over the last. A smaller one would take more rounds, and a larger overshoot."""
_LEAST_GROWTH = 2
"""With less, the margin would hardly narrow."""
_MOST_WORK = 1.5
"""In whole searches."""
_REPLICATIONS = 32
"""The margin rests on their spread."""


def settle(sampler: Sampler, refined: Evaluator, checked: Evaluator) -> Evaluator:
    """The last of ever longer samples, on which the doubts are gone or the work has run out.

    It returns `checked` if there are none.
    """
    refined.budget = sampler.budget.beyond()
    last = checked
    best = last.best(last.scores)
    # One sample's bad luck must not rule a point out, so the refined one has a say too.
    doubts = list(dict.fromkeys(_doubts(checked, best) + _doubts(refined, best)))[:_MOST_DOUBTS]
    pace = sampler.pace(best, fine=True)
    time_left = _MOST_WORK * sampler.usual_time(pace)
    while doubts and _has_wide_margins(last, best):
        points = [best, *doubts]
        time = min(_GROWTH * last.sample.time, time_left / len(points))
        if time < _LEAST_GROWTH * last.sample.time:
            break
        time_left -= time * len(points)
        longer = sampler.evaluator(pace, time, _REPLICATIONS, share=None)
        ranked = longer.evaluate(points)
        if not ranked or longer.scores[ranked[0]].shortfall:
            break
        last = longer
        best = ranked[0]
        doubts = _doubts(last, best)
    return last


def _doubts(evaluator: Evaluator, best: Point) -> list[Point]:
    """Points that are clearly cheaper than `best`, and may meet the floors. The cheapest first."""
    if not evaluator.try_to_score(best):
        return []
    scores = evaluator.scores
    dearest = scores[best].cost * (1 - _WORTH_SETTLING)
    cheaper = [point for point, own in scores.items() if own.may_meet_floor and own.cost < dearest]
    return sorted(cheaper, key=lambda point: scores[point].cost)


def _has_wide_margins(evaluator: Evaluator, point: Point) -> bool:
    score = evaluator.scores[point]
    return bool((score.on_the_floor - score.allowed).max() > _NARROWEST_MARGIN)
