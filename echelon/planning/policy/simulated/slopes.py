"""Tuning with one run for each move: the shops' best levels are foreseen, and not searched for.

Near its level, a shop's stock grows in a straight line and its shortages fall geometrically. One
more unit saves about one unit in each cycle that ran short, so a single run tells how fast.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from echelon.optimization.limits import Limits
from echelon.optimization.space import Point, PolicySpace
from echelon.planning.policy.simulated.readings import Reading
from echelon.planning.policy.simulated.sample import Sample
from echelon.planning.policy.simulated.starts import needs_a_search
from echelon.planning.policy.simulated.tuning import Tuner
from echelon.simulation import tallies as t
from echelon.simulation.measures import prices

_PROBE = 0.35
"""With the next two, in deviations of the demand that the stock must cover: between two runs."""
_FURTHEST_UP = 5.0
_FURTHEST_DOWN = 0.6
"""A run may have had no shortages by luck."""
_TRUSTED = 0.002
"""A share of the cost. A best point so far that is foreseen to change it more is run as well."""
_MOST_LOOKS = 6
"""Each is trusted twice as far as the last, since what is left is ever more noise."""
_WORTH_A_RUN = 0.003
"""A share of the cost. For less, the levels are not set again on the runs of the promise."""
_SAVINGS = (0.2, 1.5)
"""The least and the most units that one more is taken to save, in a cycle that ran short."""
_MOST_SAVED = 0.85
"""The share of its shortages that one more unit can save a shop."""
_AIM = 0.99
"""Of the shortages that a floor allows. Aiming at all of them would miss half of the time."""
_MOST_LEVELS = 500
"""Foreseen at once. A busy shop's lie many units apart."""
_SHORTAGES = [t.SHORT, t.LOST, t.BACKORDERS]


class _Foresight(NamedTuple):
    """With every shop at its best level."""

    point: Point
    cost: float
    doubt: float
    """The changes that are foreseen in the shops' costs, whatever their signs."""


def has_plain_shops(space: PolicySpace) -> bool:
    """Whether several shops follow no further rule, and have no limits but on their fill rates."""
    network = space.network
    if len(network) == 1 or needs_a_search(network):
        return False
    return space.limits.are_fill_rates


class Foreseeing(Tuner):
    """For a space that `has_plain_shops`."""

    def __init__(self, space: PolicySpace, sample: Sample, limits: Limits, budget: float) -> None:
        super().__init__(space, sample, limits, budget)
        self.saving = 0.0
        """The units that one more saves in a cycle that ran short. 0 until it is measured."""
        self._prices = dict(zip(space.network, prices(space.network), strict=True))
        self._foreseen: dict[Point, float] = {}

    def on(self, sample: Sample) -> Tuner:
        """What was measured holds there too."""
        other = Foreseeing(self.space, sample, self.limits, math.inf)
        other.saving = self.saving
        return other

    def tuned(self, starts: Sequence[Point]) -> Point:
        """As for any tuner."""
        if self._can_spend():
            self._measure(starts[0])
        return super().tuned(starts)

    def levelled(self, point: Point, only_up: bool = False) -> Point:
        """As a rule from one run. Where the slopes lead nowhere, the search takes over."""
        for look in range(_MOST_LOOKS if self.saving else 0):
            moved, cost, doubt = self._foresight(point, only_up)
            if not self.space.allows(moved):
                break
            point = moved
            is_trusted = doubt <= _TRUSTED * 2**look * cost or point in self._readings
            if is_trusted or cost > min(self._foreseen.values(), default=math.inf):
                self._foreseen[point] = cost
                return point
            if not self._can_spend():
                return point
        return super().levelled(point, only_up)

    def is_worth_levelling(self, point: Point) -> bool:
        """Also if this sample shows a clear gain."""
        if super().is_worth_levelling(point):
            return True
        cost = sum(self.reading(point).costs.values())
        return bool(self.saving) and self._foresight(point).cost < cost * (1 - _WORTH_A_RUN)

    def _foresight(self, point: Point, only_up: bool = False) -> _Foresight:
        reading = self.reading(point)
        rules = self.space.built_in_rules(point)
        cost = sum(reading.costs.values())
        levels = {}
        doubt = 0.0
        for name in self.shops:
            level = rules[name].trigger
            lowest = level if only_up else self._lowest(name, rules[name].span)
            shift, change = self._best_shift(reading, name, lowest - level)
            levels[name] = level + shift
            cost += change
            doubt += abs(change)
        return _Foresight(self.at_levels(point, levels), cost, doubt)

    def _rank(self, point: Point, handicap: float = 0.0) -> tuple[int, float]:
        if point in self._foreseen:
            return 0, self._foreseen[point] * (1 + handicap)
        return super()._rank(point, handicap)

    def _lowest(self, name: str, span: int) -> int:
        """A shop that loses its sales would never order again below 0."""
        return -span if self.space.network[name].backorder_fraction else 0

    def _best_shift(self, reading: Reading, name: str, least: int) -> tuple[int, float]:
        """Of a shop's level, and the change in cost that it would bring."""
        means = reading.means[name]
        deviation = self.reaches[name].deviation
        lowest = max(-math.ceil(_FURTHEST_DOWN * deviation), min(least, 0))
        highest = math.ceil(_FURTHEST_UP * deviation)
        step = math.ceil(highest / _MOST_LEVELS)
        shifts = step * np.arange(-(-lowest // step), highest // step + 1)
        saved = self.saving * means[t.SHORT_CYCLES] / (means[t.SHORT] or math.inf)
        left = (1 - min(saved, _MOST_SAVED)) ** shifts
        short = reading.share_short(name) * left
        holding = self._prices[name][t.ON_HAND] * means[t.READY]
        changes = holding * shifts + self._cost_of_shortages(reading, name) * (left - 1)
        allowed = 1 - self.limits.min_fill_rate.get(name, -math.inf)
        is_met = short <= np.where(shifts == 0, allowed, _AIM * allowed)
        best = np.where(is_met, changes, np.inf).argmin() if is_met.any() else -1
        return int(shifts[best]), float(changes[best])

    def _measure(self, point: Point) -> None:
        """From a run at the point, and one with every shop a little higher."""
        rules = self.space.built_in_rules(point)
        steps = {name: max(1, round(_PROBE * self.reaches[name].deviation)) for name in self.shops}
        higher = self.at_levels(point, {name: rules[name].trigger + steps[name] for name in steps})
        if not (self.space.allows(point) and self.space.allows(higher)):
            return
        saved = expected = 0.0
        for name, step in steps.items():
            before, after = (self.reading(each).means[name] for each in (point, higher))
            weight = 1 / (before[t.DEMAND] or math.inf)  # every shop counts alike
            saved += weight * (before[t.SHORT] - after[t.SHORT])
            expected += weight * step * (before[t.SHORT_CYCLES] + after[t.SHORT_CYCLES]) / 2
        if expected:
            self.saving = float(np.clip(saved / expected, *_SAVINGS))

    def _cost_of_shortages(self, reading: Reading, name: str) -> float:
        """Less what it would have cost to get the units that were lost."""
        means = reading.means[name]
        paid = means * self._prices[name]
        shortages = paid[_SHORTAGES].sum()
        getting = self.own_cost(reading, name) - shortages - paid[t.ON_HAND]
        saved = getting * means[t.LOST] / (means[t.UNITS_ORDERED] or math.inf)
        return max(0.0, float(shortages - saved))
