"""A shop's cheapest rule for a fill rate, and its efficient rules for all fill rates.

A mixture's cost need not be convex, so each span is judged at every level at once.
"""

from __future__ import annotations

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from echelon.model.policy import Rule
from echelon.optimization.further_rules import smallest_order
from echelon.planning.policy.allocation import lower_hull
from echelon.planning.policy.formula.every_rule import ROUNDING, cheapest_of_all, has_few_rules
from echelon.planning.policy.formula.losing_shop import LosingShop
from echelon.planning.policy.formula.positions import WIDEST_GAP
from echelon.planning.policy.formula.shop import AnyShop, Shop
from echelon.planning.policy.formula.tables import Table, Tables

HIGHEST_FLOOR = 1 - 1e-6
"""Random demand never allows 100%, and this stands in for it."""
HIGHEST_ON_A_MENU = 0.9999

_FIRST_SPANS = 16
"""They are spaced by a constant factor, and the gaps between them are filled where that may pay."""
_FIRST_SPANS_WITH_NO_FLOOR = 6
"""The cost then changes smoothly with the span."""
_MOST_SPANS = 150
_NEGLIGIBLE = 1e-5
"""A share of the cost that is not worth looking for."""
_SHARES_ON_A_MENU = 19
"""Of demand short: so many over the whole range, and as many near the target."""
_NEAR_THE_TARGET = 2.0
"""Within this factor of its shortages."""


class _Best(NamedTuple):
    """Of one span."""

    cost: float
    top: int
    bound: float
    """The cost if the level could be a fraction. Unlike `cost`, it is smooth in the span."""


def can_search(shop: AnyShop) -> bool:
    """Whether the formula covers all the rules of the shop's own kind."""
    location = shop.location
    if location.policy == "sS":
        return smallest_order(location) == 1 and shop.widest_span <= WIDEST_GAP
    return shop.as_ordered(Rule(0, 1, location.policy == "RQ")) is not None


def allowed_shortages(demand: float, floor: float) -> float:
    """Per unit of time."""
    return demand * (1 - min(floor, HIGHEST_FLOOR) + ROUNDING)


def cheapest_rule(shop: Shop, floor: float) -> Rule:
    """Of the shop's own kind, among those whose fill rate is at least `floor`."""
    if has_few_rules(shop):
        return cheapest_of_all(shop, allowed_shortages(shop.demand, floor))
    return Optimiser(shop).cheapest(floor)


class Optimiser:
    """Searches the rules of the shop's own kind, as `Shop.as_ordered` gives them."""

    def __init__(self, shop: Shop | LosingShop) -> None:
        self._shop = shop
        self._smallest = smallest_order(shop.location)
        self._step = shop.step
        self._tables_of = Tables(shop).of if isinstance(shop, Shop) else shop.tables
        self._tables: dict[int, Table] = {}

    def cheapest(self, floor: float, is_for_a_menu: bool = False) -> Rule:
        """Among those whose fill rate is at least `floor`."""
        count = _FIRST_SPANS if floor or is_for_a_menu else _FIRST_SPANS_WITH_NO_FLOOR
        allowed = allowed_shortages(self._shop.demand, floor)
        found: dict[int, _Best] = {}
        multiple = self._shop.location.order_multiple or 1
        # Batches that customers' packs divide leave no remainders, so they are a family apart.
        for stride in sorted({multiple, math.lcm(multiple, self._shop.pack)}):
            found |= self._search_spans(stride, allowed, count)
        least = min(best.cost for best in found.values())
        span = min(span for span, best in found.items() if best.cost <= least * (1 + ROUNDING))
        rule = self._rule(span, found[span].top)
        return self._to_the_unit(rule, allowed) if self._step > 1 and floor else rule

    def efficient(self, floor: float, target: float) -> list[Rule]:
        """From the cheapest that meets `floor` upwards, and most closely near `target`."""
        anchors = [self.cheapest(floor, is_for_a_menu=True), self.cheapest(max(floor, target))]
        spans = np.concatenate([np.full(len(own.tops), span) for span, own in self._tables.items()])
        tops, costs, shortages = map(np.concatenate, zip(*self._tables.values(), strict=True))
        shares = shortages / self._shop.demand
        first = self._shop.outcome(anchors[0]).shortages.mean / self._shop.demand
        last = min(1 - HIGHEST_ON_A_MENU, max(1 - target, 1 - HIGHEST_FLOOR))

        order = np.lexsort((shares, costs))
        order = order[shares[order] < first - ROUNDING]
        least_before = np.minimum.accumulate(np.append(np.inf, shares[order][:-1]))
        order = order[(shares[order] < least_before - ROUNDING) & (least_before > last)]
        if len(order) > 4 * _SHARES_ON_A_MENU:
            hull = order[lower_hull(costs[order], shares[order])]
            wanted = _wanted_shares(first, last, target)
            order = np.union1d(
                _first_within(order, shares, wanted), _first_within(hull, shares, wanted)
            )
        rules = [self._rule(int(spans[place]), int(tops[place])) for place in order]
        return list(dict.fromkeys([*anchors, *rules]))

    def cost_of(self, rule: Rule) -> float:
        """Of one that it has given, on a grid of single units."""
        tops, costs, _ = self._tables[rule.span]
        return float(costs[rule.top - tops[0]])

    def _rule(self, span: int, top: int) -> Rule:
        return Rule(top - span, span, self._shop.has_batches)

    def _search_spans(self, stride: int, allowed: float, count: int) -> dict[int, _Best]:
        """Among the multiples of `stride`, from `count` of them at first."""
        first = math.ceil(self._smallest / stride)
        last = self._shop.widest_span // stride
        if last < first:
            return {}
        factors = [(last / first) ** (n / (count - 1)) for n in range(count)]
        spans = {stride * round(first * factor) for factor in factors}
        found: dict[int, _Best] = {}
        while spans and len(found) < _MOST_SPANS:
            self._tables |= self._tables_of(sorted(spans - self._tables.keys(), reverse=True))
            found |= {span: self._best(span, allowed) for span in sorted(spans)}
            least = min(best.cost for best in found.values())
            spans = set()
            for low, high in pairwise(sorted(found)):
                is_beside_best = least in (found[low].cost, found[high].cost)
                may_pay = min(found[low].bound, found[high].bound) < least * (1 - _NEGLIGIBLE)
                if high - low > stride and (is_beside_best or may_pay):
                    spans.add((low + high) // (2 * stride) * stride)
        return found

    def _best(self, span: int, allowed: float) -> _Best:
        best = _best_level(self._tables[span], allowed)
        return best._replace(cost=best.bound) if self._step > 1 else best  # see `_to_the_unit`

    def _to_the_unit(self, rule: Rule, allowed: float) -> Rule:
        """On a coarse grid, the level that just meets the floor lies between two knots."""

        def is_met(trigger: int) -> bool:
            return self._shop.outcome(rule._replace(trigger=trigger)).shortages.mean <= allowed

        low = max(rule.trigger - 2 * self._step, self._shop.lowest_top(rule.span) - rule.span)
        if is_met(low):
            return rule
        high = rule.trigger + 2 * self._step
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if is_met(middle) else (middle, high)
        return rule._replace(trigger=high)


def _best_level(table: Table, allowed: float) -> _Best:
    tops, costs, shortages = table
    first = int((shortages <= allowed).argmax())
    place = first + int(costs[first:].argmin())
    if costs[first] <= costs[place] + ROUNDING * abs(costs[place]):
        place = first
    cost = bound = max(0.0, float(costs[place]))
    if first:
        spare = (allowed - shortages[first]) / (shortages[first - 1] - shortages[first])
        bound = min(cost, costs[first] + spare * (costs[first - 1] - costs[first]))
    return _Best(cost, int(tops[place]), bound)


def _wanted_shares(first: float, last: float, target: float) -> np.ndarray:
    aim = max(1 - target, last)
    near = np.geomspace(aim * _NEAR_THE_TARGET, aim / _NEAR_THE_TARGET, _SHARES_ON_A_MENU)
    return np.append(np.geomspace(first, last, _SHARES_ON_A_MENU), near)


def _first_within(places: np.ndarray, shares: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """For each share `wanted`, the first of the `places` that is short of no more."""
    found = np.searchsorted(-shares[places], -wanted)
    return places[np.minimum(found, len(places) - 1)]
