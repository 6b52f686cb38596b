"""What a busy shop's stock buys in fill rate, and so what its margin over a floor costs.

Common random numbers show such slopes well, even on a sample that tells the fill rate only roughly.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from scipy.special import logit

from echelon.optimization.moves.chains import raised
from echelon.optimization.moves.neighbours import Moves
from echelon.optimization.sampling.evaluation import Evaluator
from echelon.optimization.sampling.scores import Score
from echelon.optimization.space import Point

_LEAST_DEVIATION = 10
"""Units. With less, one unit is too large a step to take without a run that tries it."""
_PROBE = 1 / 10
"""Deviations by which a reorder point is lowered, to see what that changes."""


class HeldUp(NamedTuple):
    """A shop whose stock is held up by its floor."""

    name: str
    row: int
    units_per_logit: float
    """The stock that lowers the logarithm of the odds of a miss by 1."""
    cost_of_a_unit: float
    cheapest_miss: float
    """The share that it would miss with no floor."""

    def units_between(self, missed: float, allowed: float) -> float:
        """What to add to its stock, to go from the share `missed` to the best that is `allowed`."""
        wanted = min(allowed, self.cheapest_miss)
        return self.units_per_logit * float(logit(missed) - logit(wanted))

    def price_of_the_margin(self, score: Score) -> float:
        """The cost of the stock that keeps it clear of the floor, and not just on it."""
        spare = -self.units_between(score.allowed[self.row], score.on_the_floor[self.row])
        return self.cost_of_a_unit * spare


def shops_held_up(evaluator: Evaluator, moves: Moves, point: Point) -> list[HeldUp]:
    """The busy shops that would be cheaper with less stock than `point`, from one run with less."""
    space = moves.space
    # A shared factor, a loan or a second limit would tie one shop's step to something else.
    if space.is_box or space.network.lenders or not space.limits.are_fill_rates:
        return []
    steps = {}
    for name in moves.shops:
        if name in space.limits.floors and moves.deviations[name] >= _LEAST_DEVIATION:
            steps[name] = -round(_PROBE * moves.deviations[name])
    lower = with_more_stock(moves, point, steps)
    if lower == point or len(evaluator.evaluate([point, lower])) < 2:
        return []

    score = evaluator.scores[point]
    shops = []
    for name, step in steps.items():
        is_free = moves.rules(lower)[name] == raised(moves.rules(point)[name], step)
        shop = is_free and _probed(moves, name, score, evaluator.scores[lower], -step)
        if shop and shop.cheapest_miss > score.allowed[shop.row]:
            shops.append(shop)
    return shops


def with_more_stock(moves: Moves, point: Point, steps: dict[str, int]) -> Point:
    """With those locations' reorder points higher by so many units."""
    rules = moves.rules(point)
    changes = {name: raised(rules[name], units) for name, units in steps.items()}
    return moves.space.moved(point, changes)


def _probed(moves: Moves, name: str, score: Score, lower: Score, units: int) -> HeldUp | None:
    """From its scores with reorder points that are `units` apart; None if they tell nothing."""
    row = moves.rows[name]
    missed = score.missed[row]
    missed_if_lower = lower.missed[row]
    if not 0 < missed < missed_if_lower < 1:
        return None
    units_per_logit = units / (logit(missed_if_lower) - logit(missed))
    cost_of_a_unit = max(0.0, score.costs[row] - lower.costs[row]) / units

    # A further unit costs its holding, less a gain that is proportional to the share missed.
    holding = moves.network[name].holding_cost
    gain_per_share = (holding - cost_of_a_unit) / ((missed + missed_if_lower) / 2)
    cheapest_miss = holding / gain_per_share if gain_per_share > 0 else math.inf
    return HeldUp(name, row, units_per_logit, cost_of_a_unit, cheapest_miss)
