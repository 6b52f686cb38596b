"""The cheapest policy that meets the floors, where an exact model prices every policy.

A simulated fill rate must clear its floor by a margin, which costs several per cent where one unit
of stock is a large step. A formula needs none.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from echelon.analytic.base import Solution
from echelon.analytic.cases.base import system_under
from echelon.analytic.of_network import best_under_floors, shop_pricer
from echelon.errors import InputError
from echelon.model.base import MOST_UNITS
from echelon.model.network import Network
from echelon.model.policy import Rule
from echelon.optimization.space import Point, PolicySpace

_WIDEST = 8
"""Batches are tried from this many times smaller than the first guess to as many times larger."""
_BATCHES_IN_A_SCAN = 31
"""Over that range, each is 15% larger than the last."""
_BATCHES_IN_A_ZOOM = 5
"""The best so far, its two neighbours, and one halfway to each."""
_VALLEYS = 3
"""The best batches of the scan, which are zoomed in on. More would be surer, and slower."""
_FINEST_ZOOM = 0.001
"""As a share of the batch. The cost is flat near its minimum, so less would gain nothing."""
_ALWAYS_TRIED = 20
"""Batches on each side of the best. Whole reorder points make the cost a sawtooth in the batch."""
_PRICE_OF_A_MARGIN = 0.001
"""Among policies within this share of the least cost, the one that serves most is taken."""


class _Priced(NamedTuple):
    """These sort by cost."""

    cost: float
    fill_rate: float
    rule: Rule


def best_on_formula(space: PolicySpace, guess: Point) -> Point | None:
    """None unless there are floors below 1 and no ranges, and a formula covers every tree."""
    floors = space.limits.min_fill_rate
    if not space.suits_formulas or not floors or not all(space.network.unit_rates.values()):
        return None
    starts = space.rules(guess)
    rules: dict[str, Rule] = {}
    for tree in _trees(space.network):
        if len(tree) > 1:
            best = best_under_floors(tree, floors)
        else:
            (name,) = tree
            best = _best_for_a_shop(tree, floors.get(name, 0.0), starts[name])
        if best is None:
            return None
        rules |= best
    point = space.moved(guess, rules)
    return point if space.allows(point) else None


def _trees(network: Network) -> Iterator[Network]:
    """Each location that the outside source supplies, with all below it."""
    for root, location in network.locations.items():
        if location.supplier is None:
            yield Network({name: network[name] for name in system_under(network, root)})


def _best_for_a_shop(network: Network, floor: float, start: Rule | None) -> dict[str, Rule] | None:
    ((name, shop),) = network.locations.items()
    price = shop_pricer(network)
    if price is None or start is None or not shop.holding_cost or floor == 1:
        return None
    scan = _Scan(price, floor, start)
    try:
        best = scan.best_for(span=1) if shop.policy == "base-stock" else scan.best()
    except InputError:  # past the model's limits
        return None
    return {name: best.rule}


class _Scan:
    """A search over the batch, with the best reorder point for each. It prices no rule twice."""

    def __init__(self, price: Callable[[Rule], Solution], floor: float, start: Rule) -> None:
        self._price = price
        self._floor = floor
        self._start = start
        self._priced: dict[Rule, _Priced] = {}
        self._by_span: dict[int, _Priced] = {}

    def best(self) -> _Priced:
        """Scan widely, zoom in on the best few batches, then try every batch near the best."""
        self._scan_widely()
        for valley in sorted(self._by_span.values())[:_VALLEYS]:
            self._zoom(valley.rule.span)
        span = self._cheapest().rule.span
        for near in range(max(1, span - _ALWAYS_TRIED), span + _ALWAYS_TRIED + 1):
            self.best_for(near)

        dearest = self._cheapest().cost * (1 + _PRICE_OF_A_MARGIN)
        as_cheap = [priced for priced in self._priced.values() if priced.cost <= dearest]
        return max(as_cheap, key=lambda priced: priced.fill_rate)

    def best_for(self, span: int) -> _Priced:
        """The lowest reorder point that meets the floor, or a higher one if that is cheaper."""

        def is_high_enough(trigger: int) -> bool:
            priced = self._at(trigger, span)
            if priced.fill_rate >= self._floor:
                return self._at(trigger + 1, span).cost >= priced.cost
            return False

        if span not in self._by_span:
            trigger = _first_near(is_high_enough, self._guess_at_trigger(span), lowest=-span)
            self._by_span[span] = self._at(trigger, span)
        return self._by_span[span]

    def _scan_widely(self) -> None:
        """Around the first guess, and on upwards for as long as the largest batch is the best."""
        self._scan(self._start.span / _WIDEST, self._start.span * _WIDEST)
        while True:
            largest = max(self._by_span)
            if largest != self._cheapest().rule.span or largest >= MOST_UNITS / _WIDEST:
                return
            self._scan(largest, largest * _WIDEST)

    def _zoom(self, span: int) -> None:
        """Close in on the best batch between the neighbours of `span` in a scan."""
        ratio = _WIDEST ** (2 / (_BATCHES_IN_A_SCAN - 1))
        while span * (ratio - 1) > 1 and ratio - 1 > _FINEST_ZOOM:
            best = min(self._scan(span / ratio, span * ratio, _BATCHES_IN_A_ZOOM))
            span = best.rule.span
            ratio **= 0.5

    def _scan(self, low: float, high: float, count: int = _BATCHES_IN_A_SCAN) -> list[_Priced]:
        spans = np.unique(np.geomspace(max(1, low), high, count).round())
        return [self.best_for(int(span)) for span in spans]

    def _cheapest(self) -> _Priced:
        return min(self._by_span.values())

    def _guess_at_trigger(self, span: int) -> int:
        if not self._by_span:
            return self._start.trigger
        nearest = min(self._by_span, key=lambda other: abs(other - span))
        return self._by_span[nearest].rule.trigger

    def _at(self, trigger: int, span: int) -> _Priced:
        rule = Rule(trigger, span, self._start.batches)
        if rule not in self._priced:
            solution = self._price(rule)
            self._priced[rule] = _Priced(solution.cost, solution.fill_rate, rule)
        return self._priced[rule]


def _first_near(holds: Callable[[int], bool], guess: int, lowest: int) -> int:
    """The least number above `lowest` from which on `holds` is true.

    It brackets that number by doubling steps from `guess`, and then bisects.
    """
    high = max(guess, lowest + 1)
    low = high - 1
    step = 1
    while not holds(high):
        if step > MOST_UNITS:
            raise InputError("no reorder point meets the floor")
        low = high
        high += step
        step *= 2
    while low > lowest and holds(low):
        high = low
        low = max(lowest, low - step)
        step *= 2
    while high - low > 1:
        middle = (low + high) // 2
        if holds(middle):
            high = middle
        else:
            low = middle
    return high
