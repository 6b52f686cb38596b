"""The locations at one depth of a tree: the demand that they cover, their costs and their delays.

As in METRIC, an order waits at its supplier for a random time, which lengthens its lead time. Here
that wait has three moments. Arrays are by location, and rates are per unit of time.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from echelon.model.distributions import moments_as_used
from echelon.model.network import Network
from echelon.optimization.shortages import cost_of_a_unit_short
from echelon.optimization.starts.decomposition.shortfalls import Cover, Cumulants, EitherCover
from echelon.optimization.tolerances import TINY

_HALF_GAP = 0.56
"""Half the mean gap between two normal draws, in deviations. It tells how often orders cross."""
_LEAST_SERVED = 1e-3
"""The share of its demand that a shop is taken to serve, however little stock it has."""


class Flow(NamedTuple):
    """What is asked of each location."""

    units: Cumulants
    """Of customers' demand at and below it, per unit of time."""
    lumpiness: np.ndarray
    """What the batches below add to the variance of a lead time's demand."""
    remainder: np.ndarray
    """The mean stock that lies there while it is too little for the next order."""


class Figures(NamedTuple):
    """Of locations at given reorder points."""

    costs: np.ndarray
    missed: np.ndarray
    """The share of customers' units that are not served at once."""


class Tier:
    """Locations of one depth that all supply others, or that are all shops.

    `rows` and `suppliers` are places in `places`. The outside source has the place −1.
    """

    def __init__(
        self,
        network: Network,
        names: list[str],
        places: Mapping[str, int],
        floors: Mapping[str, float],
    ) -> None:
        locations = [network[name] for name in names]

        def column(field: str) -> np.ndarray:
            return np.array([getattr(each, field) for each in locations], float)

        self.rows = np.array([places[name] for name in names])
        self.suppliers = np.array([places.get(each.supplier or "", -1) for each in locations])
        self.are_shops = not any(other in places for other in network.supplied_by[names[0]])
        self.has_batches = np.array([each.policy != "base-stock" for each in locations])
        self.allowed = np.array([1 - floors.get(name, 0.0) for name in names])
        self.leaving = 1 - column("backorder_fraction")
        self.lead_times, self._lead_time_variances = np.array(
            [moments_as_used(each.lead_time) for each in locations], float
        ).T
        self._reviews = column("review_period")
        self._sales = column("unit_rate")
        self._holding_costs = column("holding_cost")
        self._order_costs = column("order_cost")
        self._backorder_costs = column("backorder_cost")
        self._costs_while_out = self._sales * [cost_of_a_unit_short(each) for each in locations]
        sizes, variances = np.array([moments_as_used(e.demand_size, True) for e in locations]).T
        self._ahead = (sizes + variances / np.maximum(sizes, TINY) - 1).clip(0) / 2
        """The mean of the units that come before a unit in its own customer's demand."""

    def order_sizes(self, rates: np.ndarray, spans: np.ndarray) -> np.ndarray:
        """Roughly, on average."""
        return np.maximum(spans, rates * self._reviews)

    def cover(self, flow: Flow, waits: Cumulants, spans: np.ndarray) -> Cover:
        """With one law for the demand that each must cover."""
        return Cover(self._demand(flow, waits, spans), spans)

    def cover_by_chance(
        self, flow: Flow, waits: Cumulants, chance: np.ndarray, spans: np.ndarray
    ) -> Cover:
        """As `cover`, where it is known that an order has this `chance` to wait at all."""
        if not chance.any():
            return self.cover(flow, waits, spans)
        prompt = self._demand(flow, Cumulants(*np.zeros((3, len(spans)))), spans)
        delayed = self._demand(flow, waits.unless_zero(chance), spans)
        return EitherCover(prompt, delayed, chance, spans)

    def _demand(self, flow: Flow, waits: Cumulants, spans: np.ndarray) -> Cumulants:
        """In a lead time, a wait at the supplier and part of a review period."""
        rate, variance, third = flow.units
        time = self.lead_times + waits.mean + self._reviews / 2
        time_variance = waits.variance + self._reviews**2 / 12
        # Orders that overtake one another make a random lead time matter less.
        others = self.order_sizes(rate, spans) - 1 + 2 * self._ahead
        crossing = others * rate * _HALF_GAP * np.sqrt(self._lead_time_variances)
        from_lead_time = np.minimum(rate**2 * self._lead_time_variances, crossing)
        return Cumulants(
            rate * time,
            variance * time + rate**2 * time_variance + from_lead_time + flow.lumpiness,
            third * time + 3 * rate * variance * time_variance + rate**3 * waits.third,
        )

    def at_shops(self, cover: Cover, triggers: np.ndarray) -> Figures:
        """Between the figures for customers who all wait, and for those who all leave."""
        missed = cover.chance_out(triggers - self._ahead)
        owed = cover.mean_owed(triggers)
        on_hand = np.maximum(cover.net_stock(triggers) + owed, 0)
        if self.leaving.any():
            lost, on_hand_if_lost = self._with_lost_sales(cover, triggers, missed, on_hand)
            missed = missed + self.leaving * (lost - missed)
            on_hand = on_hand + self.leaving * (on_hand_if_lost - on_hand)
        orders = (
            self._sales * (1 - self.leaving * missed) / self.order_sizes(self._sales, cover.spans)
        )
        return Figures(self._costs(on_hand, owed, missed, orders), missed)

    def _with_lost_sales(
        self, cover: Cover, triggers: np.ndarray, missed: np.ndarray, on_hand: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The share lost and the stock, from those under backorders.

        Single units follow Erlang's loss formula, which cuts the demand's law off at the level.
        With batches, each cycle is longer by what it loses, as in Hadley and Whitin.
        """
        within = np.maximum(1 - cover.chance_out(triggers + 1 - self._ahead), _LEAST_SERVED)
        by_erlang = (1 - (1 - missed) / within).clip(0, 1)
        in_cycles = np.maximum(cover.net_stock(triggers) + cover.spans * missed, on_hand)
        is_single = cover.spans == 1
        lost = np.where(is_single, by_erlang, missed / (1 + missed))
        return lost, np.where(is_single, on_hand / within, in_cycles / (1 + missed))

    def at_suppliers(
        self, cover: Cover, triggers: np.ndarray, flow: Flow
    ) -> tuple[Figures, Cumulants]:
        """With the wait of the orders that they receive: what they owe, in units of time."""
        rate, variance, third = flow.units
        missed = cover.chance_out(triggers)
        owed = cover.owed(triggers)
        mean_owed = np.maximum(owed.mean, 0) + flow.remainder * missed
        on_hand = np.maximum(cover.net_stock(triggers) + mean_owed, 0)

        # What is owed is the demand during a wait, so the demand's own part is taken out.
        wait = mean_owed / rate
        spread = np.maximum(owed.variance - variance * wait - flow.lumpiness * missed, 0) / rate**2
        skew = (owed.third - third * wait - 3 * rate * variance * spread) / rate**3

        orders = rate / self.order_sizes(rate, cover.spans)
        costs = self._costs(on_hand, wait * self._sales, missed, orders)
        return Figures(costs, missed), Cumulants(wait, spread, skew)

    def _costs(
        self, on_hand: np.ndarray, owed: np.ndarray, missed: np.ndarray, orders: np.ndarray
    ) -> np.ndarray:
        waiting = self._backorder_costs * (1 - self.leaving) * owed
        stocking = self._holding_costs * on_hand + self._order_costs * orders
        return stocking + waiting + self._costs_while_out * missed
