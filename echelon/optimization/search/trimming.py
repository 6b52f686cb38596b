"""Choosing a busy network's policy under a floor, on a few very long runs.

A fill rate must clear its floor by a margin for the sample's noise. A busy network affords few lead
times for each candidate, so that margin can cost several per cent. A few finalists can have far
longer runs, and so far narrower margins. After each run their reorder points are *trimmed* to the
floor, and the cheaper half go on to a longer one.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from echelon.optimization.moves.neighbours import Moves
from echelon.optimization.sampling.evaluation import Evaluator
from echelon.optimization.sampling.sampler import Sampler
from echelon.optimization.sampling.scores import Score
from echelon.optimization.search.exploring import WORTH_SIFTING
from echelon.optimization.search.margins import HeldUp, shops_held_up, with_more_stock
from echelon.optimization.search.service import Service
from echelon.optimization.space import Point
from echelon.optimization.tolerances import TOLERANCE

# What the margins cost, as a share of the whole.
_MARGIN_WORTH_TRIMMING = 4 * TOLERANCE
_BEARABLE_MARGIN = 3 * TOLERANCE
_WANTED_MARGIN = 1.5 * TOLERANCE

# The work for the longest run, in whole searches.
_USUAL_WORK = 0.5
_MOST_WORK = 2.5
"""Where less would leave a margin that is not bearable."""

_LEAST_GROWTH = 3
"""Of the length. With less, the margin would hardly narrow."""
_RUNS = 3
_RUN_GROWTH = 6
"""Each run is this many times as long as the last, so the last step is too short to go astray."""
_REPLICATIONS = 32
"""The margin rests on their spread."""
_DEAR_UNIT = 2 * TOLERANCE
"""Where a unit costs this share, twice the finalists are kept, so that one fits the floor well."""
_FURTHEST = 0.5
"""From the floor, in the logarithm of the odds. Slopes do not tell the cost of a longer step."""


class Trimmed(NamedTuple):
    """The cheapest finalist."""

    point: Point
    finalists: int
    shops: frozenset[str]
    """Those that the longest run has shown to meet their floors."""


def trim(
    sampler: Sampler, moves: Moves, refined: Evaluator, last: Evaluator, trusted: Sequence[Point]
) -> Trimmed | None:
    """Among the points that `refined` has scored.

    None if the margins cost little on the `last` sample, which may be longer, or must stay.
    """
    refined.budget = sampler.budget.beyond()
    best = refined.best(refined.scores)
    shops = [] if refined.scores[best].shortfall else shops_held_up(refined, moves, best)
    score = last.scores[last.best(last.scores)]
    margin = sum(shop.price_of_the_margin(score) for shop in shops)
    if margin <= _MARGIN_WORTH_TRIMMING * score.cost:
        return None
    pace = sampler.pace(best, fine=True)
    times = _times(last.sample.time, margin / score.cost, sampler.usual_time(pace))
    if not times:
        return None

    trimmer = _Trimmer(moves, shops)
    has_dear_units = max(shop.cost_of_a_unit for shop in shops) > _DEAR_UNIT * score.cost
    count = 2 ** (len(times) - 1 + has_dear_units)
    points = trimmer.finalists(refined, last, trusted, count)
    finalists = len(points)
    for time in times:
        run = sampler.evaluator(pace, time, _REPLICATIONS, share=None)
        count = max(1, count // 2)
        points = trimmer.cheapest(run, points, narrowing=math.sqrt(time / times[-1]))[:count]
    if not points:  # they stalled
        return None
    return Trimmed(points[0], finalists, frozenset(shop.name for shop in shops))


def _times(last: float, margin: float, usual: float) -> list[float]:
    """The runs' lengths, from that of the sample on which the margins cost the share `margin`.

    A run of the length `usual` takes as much work as a whole search.
    """

    def time_for(share: float) -> float:
        """A margin narrows with the root of the length."""
        return last * (margin / share) ** 2

    longest = max(
        min(time_for(_WANTED_MARGIN), _USUAL_WORK * usual),
        min(time_for(_BEARABLE_MARGIN), _MOST_WORK * usual),
    )
    if longest < _LEAST_GROWTH * last:
        return []
    return [longest / _RUN_GROWTH**before_last for before_last in reversed(range(_RUNS))]


class _Trimmer:
    """Works out from a score what a point will be, and will cost, once it is on the floors."""

    def __init__(self, moves: Moves, shops: list[HeldUp]) -> None:
        self._moves = moves
        self._shops = shops
        self._rows = [shop.row for shop in shops]
        self._costs_of_units = np.array([shop.cost_of_a_unit for shop in shops])

    def finalists(
        self, refined: Evaluator, last: Evaluator, trusted: Sequence[Point], count: int
    ) -> list[Point]:
        """The models' policies, and then the most promising. They differ in more than service."""
        reference = refined.scores[refined.best(refined.scores)]
        service = Service(refined, self._moves)
        matched = [service.matched([point], reference) for point in refined.evaluate(trusted)]
        leaders = [refined.best(points) for points in matched]

        furthest = _FURTHEST * np.array([shop.units_per_logit for shop in self._shops])
        costs = {}
        for point, score in refined.scores.items():
            steps = self._steps(score, reference.allowed)
            cost = score.cost + self._costs_of_units @ steps
            if (abs(steps) <= furthest).all() and cost <= reference.cost * (1 + WORTH_SIFTING):
                costs[point] = cost

        distinct: dict[tuple[int, ...], Point] = {}
        # The floors that are not trimmed keep their margins, which are narrowest on `last`.
        checked = last.best(last.scores)
        has_other_floors = len(self._moves.space.limits.floors) > len(self._shops)
        if has_other_floors and not last.scores[checked].shortfall:
            distinct[self._moves.structure(checked)] = checked
        for point in [*leaders, *sorted(costs, key=costs.__getitem__)]:
            if not np.delete(refined.scores[point].shortfalls, self._rows).any():
                distinct.setdefault(self._moves.structure(point), point)
        return list(distinct.values())[:count]

    def cheapest(self, run: Evaluator, points: list[Point], narrowing: float) -> list[Point]:
        """Trimmed, to the share `narrowing` of the margins that `run` needs. The best is first."""
        costs = {}
        for point in run.evaluate(points):
            score = run.scores[point]
            allowed = score.on_the_floor * (score.allowed / score.on_the_floor) ** narrowing
            steps = np.ceil(self._steps(score, allowed))
            if np.isfinite(steps).all():
                units = zip(self._shops, steps, strict=True)
                more = {shop.name: int(step) for shop, step in units}
                trimmed = with_more_stock(self._moves, point, more)
                costs[trimmed] = score.cost + self._costs_of_units @ steps
        return sorted(filter(self._moves.space.allows, costs), key=costs.__getitem__)

    def _steps(self, score: Score, allowed: np.ndarray) -> np.ndarray:
        """By shop, in units. They are infinite where a run missed all of the demand, or none."""
        steps = [
            shop.units_between(score.missed[shop.row], allowed[shop.row]) for shop in self._shops
        ]
        return np.array(steps)
