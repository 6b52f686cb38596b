"""A shop's results under any built-in policy, by formula."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from echelon.model.location import COST_FIELDS, Location
from echelon.model.policy import Rule
from echelon.optimization.further_rules import smallest_order
from echelon.planning.forecast.outlook import Outlook
from echelon.planning.policy.figures import Figure, Outcome, in_few_moments, shortage_rows
from echelon.planning.policy.formula.curves import MOST_KNOTS, Curves, Customers, curves_of
from echelon.planning.policy.formula.positions import WIDEST_GAP, Positions

_UNDERSTOOD = {
    *("name", "lead_time", "review_period", "initial_stock", "unit_cost", *COST_FIELDS),
    *("policy", "reorder_point", "order_quantity", "order_up_to", "order_multiple", "min_order"),
    *("demand_rate", "demand_size", "backorder_fraction"),
    *("shipping", "issuing", "pattern_step", "keep_back", "allocation"),  # idle at a lone shop
}
"""A location that sets any other field is simulated."""
_DEFAULTS = {name: field.default for name, field in Location.model_fields.items()}

_LEAST_PACE = 1e-6
"""Stands in for 0, at which the position would never move."""
_SPARE_SPANS = 8
"""Even free orders may be best a few units at a time, to meet a floor with nothing to spare."""


def has_formula(location: Location) -> bool:
    """Whether `Shop` is exact for a location that has no dealings with any other."""
    return location.backorder_fraction == 1 and is_plain(location)


def is_plain(location: Location) -> bool:
    """Whether it has random customers, a fixed lead time, and no rule that the formulas lack."""
    for field in location.model_fields_set - _UNDERSTOOD:
        if getattr(location, field) != _DEFAULTS[field]:
            return False
    is_fixed = isinstance(location.lead_time, int | float)
    return is_fixed and bool(location.demand_rate)


class AnyShop:
    """What holds whether its customers wait or leave."""

    step = 1
    """The units between the levels at which its results are worked out."""

    def __init__(self, location: Location, outlook: Outlook, floor: float) -> None:
        """`floor` is the lowest fill rate that will be asked of it."""
        self.location = location
        sizes, rates = outlook.demand.customers()
        self.customers = Customers(sizes, rates)
        paces, self.mixtures = _mixtures(outlook)
        """By row and pace: the forecast's weights, and then those of each row of its errors."""
        self._paces = np.maximum(paces, _LEAST_PACE)
        self.demands = self.customers.mean * self._paces
        self._mixed_demands = self.mixtures @ self.demands
        self.demand = float(self.mixtures[0] @ self.demands)
        self.lead_time = float(location.lead_time)  # type: ignore[arg-type]
        self.pack = self.customers.pack
        self.has_batches = location.policy == "RQ" or smallest_order(location) > 1
        """Whether its own kind of rule has, as it is ordered."""
        self.widest_span = self._widest_span(floor)

    def _widest_span(self, floor: float) -> int:
        """A generous bound on the best: the batch for even demand, and what chance adds to it."""
        shop = self.location
        if shop.policy == "base-stock":
            return smallest_order(shop)
        stretch = 2.0
        if shop.backorder_cost:
            stretch = math.sqrt(1 + shop.holding_cost / shop.backorder_cost)
        if floor:
            stretch = min(stretch, 1 / floor)
        batch = stretch * math.sqrt(2 * shop.order_cost * self.demand / shop.holding_cost)
        time = self.lead_time + shop.review_period
        variance = self.customers.variance * time
        variance += self.mixtures[0] @ (self.demands - self.demand) ** 2 * time**2
        for_chance = 3 * (batch**2 * math.sqrt(variance)) ** (1 / 3)
        spare = _SPARE_SPANS * math.lcm(self.pack, shop.order_multiple or 1)
        return math.ceil(2 * batch + for_chance) + spare + smallest_order(shop)

    def as_ordered(self, rule: Rule) -> Rule | None:
        """A rule that does by itself what this one does with the order sizes. None if none does."""
        pack = self.location.order_multiple or 1
        least = smallest_order(self.location)
        if rule.batches or (pack == 1 and least <= rule.span <= WIDEST_GAP):
            return rule
        if rule.span == 1 and least == pack and math.gcd(pack, self.pack) == 1:
            return Rule(rule.trigger, pack, batches=True)
        return None


class Shop(AnyShop):
    """A location whose customers all wait, under a forecast. Its holding cost is above 0."""

    def __init__(self, location: Location, outlook: Outlook, floor: float) -> None:
        """`floor` is the lowest fill rate that will be asked of it."""
        super().__init__(location, outlook, floor)
        review = location.review_period
        self.positions = Positions(self.customers, self._paces, review)
        least_step = math.ceil(self.widest_span / MOST_KNOTS)
        self._basis = (self.customers, self._paces, self.lead_time, review, least_step)
        self.curves = curves_of(*self._basis, self.mixtures)
        """By row of the mixtures."""
        self.step = self.curves.step

    @cached_property
    def curves_by_pace(self) -> Curves:
        """Needed only where the positions depend on the pace."""
        return curves_of(*self._basis)

    def lowest_top(self, span: int) -> int:
        """No standing debt. Where waiting is free, ever larger batches would come to the same."""
        location = self.location
        if location.policy == "base-stock":
            return span - 1
        return 0 if location.backorder_cost or span == smallest_order(location) else span // 2

    def outcome(self, rule: Rule) -> Outcome:
        """In the long run, under a rule from `as_ordered`."""
        depths, shares, orders = self.positions.spread(rule.span, rule.batches)
        positions = rule.top - depths
        if len(shares) == 1:
            figures = self.at(self.curves, self._mixed_demands, positions) @ shares[0]
        else:
            by_pace = (self.at(self.curves_by_pace, self.demands, positions) * shares).sum(axis=-1)
            figures = by_pace @ self.mixtures.T
        costs, shortages, on_hand = figures
        costs = (costs + self.location.order_cost * (self.mixtures @ orders)).tolist()
        rows = shortage_rows(shortages[1:], self._mixed_demands[1:], self.demand)
        short = Figure(max(0.0, float(shortages[0])), rows)
        return Outcome(Figure(costs[0], costs[1:]), short, self.demand, float(on_hand[0]), {})

    def at(self, curves: Curves, demands: np.ndarray, positions: np.ndarray) -> np.ndarray:
        """The cost but for orders, the shortages and the stock, each by row and position."""
        shop = self.location
        on_hand, served = curves.at(positions)
        rates = demands[:, None]
        shortages = rates - served
        costs = shop.holding_cost * on_hand
        if shop.shortage_cost:
            costs += shop.shortage_cost * shortages
        if shop.backorder_cost:
            backorders = on_hand - positions + rates * (self.lead_time + shop.review_period / 2)
            costs += shop.backorder_cost * np.maximum(backorders, 0)
        if of_a_unit := shop.purchase_cost + shop.transit_cost * self.lead_time:
            costs += rates * of_a_unit
        return np.array([costs, shortages, on_hand])


def _mixtures(outlook: Outlook) -> tuple[np.ndarray, np.ndarray]:
    moments, shares = in_few_moments(outlook.errors)
    paces = np.concatenate([outlook.paces, moments.ravel()])
    own = len(outlook.paces)
    mixtures = np.zeros((1 + len(moments), len(paces)))
    mixtures[0, :own] = outlook.weights / outlook.weights.sum()
    for row, first in enumerate(range(own, len(paces), len(shares)), start=1):
        mixtures[row, first : first + len(shares)] = shares
    return paces, mixtures
