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
_FINALISTS = 4
"""Halved twice, they leave one for the last run."""
_RUN_GROWTH = 6
"""Each run is this many times as long as the last, so the last step is too short to go astray."""
_REPLICATIONS = 32
"""The margin rests on their spread."""
_DEAR_UNIT = 2 * TOLERANCE
"""Where a unit costs this share, twice the finalists are kept, so that one fits the floor well."""
_DEAR_ROUNDING = 3 * TOLERANCE
"""Where whole units cost the winner this share, more finalists get the last run."""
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
    count = 2 * _FINALISTS if has_dear_units else _FINALISTS
    leaders = trimmer.leaders(refined, last, trusted)
    finalists = trimmer.finalists(refined, leaders, count)
    runs = [sampler.evaluator(pace, time, _REPLICATIONS, share=None) for time in times]
    winner = trimmer.race(runs, finalists, leaders, count)
    if winner is None:  # they stalled
        return None
    return Trimmed(winner, len(finalists), frozenset(shop.name for shop in shops))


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
    return [longest / _RUN_GROWTH**2, longest / _RUN_GROWTH, longest]


class _Entry(NamedTuple):
    """A finalist, once it is trimmed."""

    cost: float
    least_cost: float
    """If its reorder points need not be whole."""
    point: Point


class _Trimmer:
    """Works out from a score what a point will be, and will cost, once it is on the floors."""

    def __init__(self, moves: Moves, shops: list[HeldUp]) -> None:
        self._moves = moves
        self._shops = shops
        self._rows = [shop.row for shop in shops]
        self._costs_of_units = np.array([shop.cost_of_a_unit for shop in shops])

    def leaders(self, refined: Evaluator, last: Evaluator, trusted: Sequence[Point]) -> list[Point]:
        """The models' policies, with the service of the best, unless they are clearly dearer."""
        reference = refined.scores[refined.best(refined.scores)]
        service = Service(refined, self._moves)
        dearest = reference.cost * (1 + WORTH_SIFTING) + 2 * reference.noise
        leaders = []
        for start in refined.evaluate(trusted):
            point = refined.best(service.matched([start], reference))
            if self._meets_other_floors(refined, point) and refined.scores[point].cost <= dearest:
                leaders.append(point)

        # The floors that are not trimmed keep their margins, which are narrowest on `last`.
        checked = last.best(last.scores)
        has_other_floors = len(self._moves.space.limits.floors) > len(self._shops)
        if has_other_floors and not last.scores[checked].shortfall:
            leaders.insert(0, checked)
        return leaders

    def finalists(self, refined: Evaluator, leaders: list[Point], count: int) -> list[Point]:
        """The `leaders`, and then the most promising. They differ in more than service."""
        reference = refined.scores[refined.best(refined.scores)]
        furthest = _FURTHEST * np.array([shop.units_per_logit for shop in self._shops])
        costs = {}
        for point, score in refined.scores.items():
            steps = self._steps(score, reference.allowed)
            cost = score.cost + self._costs_of_units @ steps
            is_near = (abs(steps) <= furthest).all() and self._meets_other_floors(refined, point)
            if is_near and cost <= reference.cost * (1 + WORTH_SIFTING):
                costs[point] = cost

        distinct: dict[tuple[int, ...], Point] = {}
        for point in [*leaders, *sorted(costs, key=costs.__getitem__)]:
            distinct.setdefault(self._moves.structure(point), point)
        return list(distinct.values())[:count]

    def _meets_other_floors(self, evaluator: Evaluator, point: Point) -> bool:
        return not np.delete(evaluator.scores[point].shortfalls, self._rows).any()

    def race(
        self, runs: list[Evaluator], points: list[Point], leaders: list[Point], count: int
    ) -> Point | None:
        """The cheapest after three `runs`. Half of `count` go on to the second, and so on."""
        first, second, last = runs
        longest = last.sample.time
        structure = self._moves.structure

        # The first is too short to tell how a reorder point will round, or to overrule a model.
        favoured = set(map(structure, leaders))
        entries = self._trimmed(first, points, longest)
        entries.sort(key=lambda entry: (structure(entry.point) not in favoured, entry.least_cost))

        points = [entry.point for entry in entries[: count // 2]]
        points = [entry.point for entry in sorted(self._trimmed(second, points, longest))]

        entries = self._trimmed(last, points[: count // 4], longest)
        if entries and min(entries).cost > min(entries).least_cost * (1 + _DEAR_ROUNDING):
            entries = self._trimmed(last, points, longest)  # another may fit the floor better
        return min(entries).point if entries else None

    def _trimmed(self, run: Evaluator, points: list[Point], longest: float) -> list[_Entry]:
        """To the margins that a run of the length `longest` will need."""
        narrowing = math.sqrt(min(1, run.sample.time / longest))
        entries = []
        for point in run.evaluate(points):
            score = run.scores[point]
            allowed = score.on_the_floor * (score.allowed / score.on_the_floor) ** narrowing
            steps = self._steps(score, allowed)
            if not np.isfinite(steps).all():
                continue
            whole_steps = np.ceil(steps)
            names = [shop.name for shop in self._shops]
            more = dict(zip(names, map(int, whole_steps), strict=True))
            trimmed = with_more_stock(self._moves, point, more)
            if self._moves.space.allows(trimmed):
                cost = score.cost + self._costs_of_units @ whole_steps
                entries.append(_Entry(cost, score.cost + self._costs_of_units @ steps, trimmed))
        return entries

    def _steps(self, score: Score, allowed: np.ndarray) -> np.ndarray:
        """By shop, in units. They are infinite where a run missed all of the demand, or none."""
        steps = [
            shop.units_between(score.missed[shop.row], allowed[shop.row]) for shop in self._shops
        ]
        return np.array(steps)
