"""One shop's search for its level. Shops hardly affect each other, so all search at once."""

from __future__ import annotations

import math
from typing import NamedTuple

_FIRST_STEP = 0.15
"""With the next two, in deviations of the demand that the stock must cover."""
_FINE_AT_A_LIMIT = 0.01
_FINE_AT_THE_LEAST_COST = 0.08
"""The cost is flat there, so the level need not be as exact."""
_GROWTH = 2
"""Of the steps, until the best level lies between two that are known."""
_LEAST_SHARE = 1e-6
"""Stands in for 0 in a logarithm."""


class Mark(NamedTuple):
    """What a shop does at one level."""

    cost: float
    short: float = 0.0
    """Its failures of service, over those that its floors allow. Above 1, a floor is missed."""
    wasteful: float = 0.0
    """Likewise, for its ceiling on waste."""

    @property
    def rank(self) -> tuple[float, float]:
        """Lower is better."""
        return max(self.short, 1) + max(self.wasteful, 1), self.cost


FORBIDDEN = Mark(math.inf, math.inf)
"""Of a level that could stall."""


class Ladder:
    """The triggers that a shop has tried, within a range."""

    def __init__(self, lowest: int, highest: int, deviation: float) -> None:
        self.marks: dict[int, Mark] = {}
        self._lowest = lowest
        self._highest = highest
        self._deviation = deviation

    @property
    def best(self) -> int:
        """So far."""
        return min(self.marks, key=lambda level: (self.marks[level].rank, level))

    def next(self) -> int | None:
        """The trigger to try, or None if `best` will do."""
        level = self._wanted()
        if level is None:
            return None
        level = min(max(level, self._lowest), self._highest)
        return None if level in self.marks else level

    def _wanted(self) -> int | None:
        levels = sorted(self.marks)
        top = self.marks[levels[-1]]
        if all(mark.short > 1 for mark in self.marks.values()) and top.wasteful <= 1:
            return levels[-1] + self._step(levels[-2:])
        best = self.best
        place = levels.index(best)
        if not place and best > self._lowest:
            return best - self._step(levels[:2])
        below = levels[max(place - 1, 0)]
        if self._is_held_up(below, best):
            return self._at_the_floor(below, best)
        if best == levels[-1]:
            return best + self._step(levels[-2:])
        return self._between(below, best, levels[place + 1])

    def _step(self, last: list[int]) -> int:
        return max(1, round(_FIRST_STEP * self._deviation), _GROWTH * (last[-1] - last[0]))

    def _is_held_up(self, below: int, best: int) -> bool:
        """Whether only a floor keeps it from the cheaper level below."""
        lower = self.marks[below]
        return self.marks[best].short <= 1 < lower.short and lower.cost < self.marks[best].cost

    def _at_the_floor(self, below: int, best: int) -> int | None:
        """Shortages fall about geometrically with the level."""
        over = math.log(self.marks[below].short)
        under = math.log(max(self.marks[best].short, _LEAST_SHARE))
        level = max(below + 1, math.ceil(below + (best - below) * over / (over - under)))
        return level if best - level >= _FINE_AT_A_LIMIT * self._deviation else None

    def _between(self, below: int, best: int, above: int) -> int | None:
        low, middle, high = (self.marks[level] for level in (below, best, above))
        left = best - below
        right = above - best
        fine = _FINE_AT_THE_LEAST_COST * self._deviation
        if left and low.rank[0] == middle.rank[0] == high.rank[0]:
            fall = (low.cost - middle.cost) / left
            rise = (high.cost - middle.cost) / right
            # The lowest point of the parabola through the three.
            shift = (fall * right - rise * left) / (2 * (fall + rise)) if fall + rise else 0.0
            return best + round(shift) if abs(shift) > fine else None
        if max(left, right) <= max(1, fine):
            return None
        return best - left // 2 if left > right else best + right // 2
