"""A shop that loses what it cannot serve, under continuous review with a fixed lead time.

Customers come at random and take geometric numbers of units. So after each unit, the same customer
wants another with a fixed chance, whatever went before.

A *cycle* runs from one unit that sets off an order to the next. Any order refills the shelf enough
for a whole cycle, so stock can run out only before the oldest order under way arrives. The cycle's
losses thus follow from the stock at its start, and from that order's age. Both are taken from the
demand of the last lead time, given that the stock could have met it all. That is exact if orders
never overlap, and under base-stock. docs/methods/planning.md tells how close it is in between.
"""

from __future__ import annotations

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, xlogy

_FEWEST_NODES = 8
_NODES_TO_A_ROOT = 2.0
"""Of the customers in a lead time. An order's age is known to within about one over that root."""
_DEVIATIONS_OF_CUSTOMERS = 7
_SPARE_CUSTOMERS = 12
"""More than these above the mean come in fewer than one lead time in 10¹¹."""


class Flows(NamedTuple):
    """Per unit of time, by pace and trigger."""

    lost: np.ndarray
    on_hand: np.ndarray
    orders: np.ndarray


class _Cycle(NamedTuple):
    """Means, by pace and trigger."""

    lost: np.ndarray
    put_off: np.ndarray
    """The demand that passes while the position stands still, since there is no stock."""
    depth: np.ndarray
    """The same, times the units by which the position is then below its top."""
    orders: np.ndarray


class Cycles:
    """For customers who come at each of some `rates`, under triggers from 0 to `triggers` − 1."""

    def __init__(self, rates: np.ndarray, size: float, lead_time: float, triggers: int) -> None:
        """`size` is the mean of the units that a customer wants."""
        self.triggers = triggers
        self._demands = rates[:, None] * size
        self._lead_time = lead_time
        self._more = size - 1
        """The mean of the units that follow any one, from the same customer."""
        self._again = self._more / size
        """The chance that any follow."""

        busiest = float(rates.max()) * lead_time
        most = busiest + _DEVIATIONS_OF_CUSTOMERS * math.sqrt(busiest) + _SPARE_CUSTOMERS
        counts = np.arange(min(triggers, math.ceil(most)) + 1)
        self._stops = _binomial(triggers + 1, len(counts) + 1, self._again)
        """By the units and a number: the chance that so many of them are a customer's last."""
        self._at_least = _tails(self._stops, self._again)

        shares, weights = _nodes(_FEWEST_NODES + math.ceil(_NODES_TO_A_ROOT * math.sqrt(busiest)))
        self._customers = rates[:, None, None] * lead_time * np.append(shares, 1)[:, None]
        """By pace and wait, which is the time that the oldest order has still to go."""
        logs = np.log(self._customers + math.ulp(0))
        self._coming = np.exp(counts * logs - self._customers - gammaln(counts + 1))
        """By pace, wait and number: the chance of so many customers in the wait."""
        widths = rates[:, None, None] * lead_time * weights[:, None]
        self._aged = self._coming[:, -2::-1] * widths
        """Likewise: the chance that the next customer before so many came at the order's age."""
        self._in_a_wait: dict[bool, tuple[np.ndarray, np.ndarray]] = {}

    def flows(self, span: int, batches: bool) -> Flows:
        """In the long run, under the rules with this span."""
        cycle = self._in_batches(span) if batches else self._up_to_the_top(span)
        demand = span + (0 if batches else self._more) + cycle.put_off
        cycles = self._demands / demand
        lost = cycle.lost * cycles
        depth = (span * (span - 1) / 2 + cycle.depth) / demand
        on_order = (self._demands - lost) * self._lead_time
        on_hand = np.arange(span, span + self.triggers) - depth - on_order
        return Flows(lost, np.maximum(on_hand, 0), cycle.orders * cycles)

    def _in_batches(self, span: int) -> _Cycle:
        """Stock can run out only if as many batches are under way as the trigger holds."""
        chances, shortfalls = self._by_overlap(span, batches=True)
        overlaps, stocks = np.divmod(np.arange(self.triggers), span)
        possible = chances.cumsum(axis=1)[:, overlaps]
        lost = shortfalls[:, overlaps, stocks] / possible
        has_a_batch = 1 - chances[:, overlaps] / possible
        # One customer's batches are one order.
        return _Cycle(lost, lost, lost * stocks, 1 - self._again**span * has_a_batch)

    def _up_to_the_top(self, span: int) -> _Cycle:
        """Each order also holds the further units of the customer who set it off."""
        chances, shortfalls = self._by_overlap(span, batches=False)
        triggers = np.arange(self.triggers)
        cases = min(self.triggers, shortfalls[0].size)
        overlaps, stocks = np.divmod(np.arange(cases)[:, None], span)
        further = triggers - overlaps * span - stocks
        units = np.maximum(further, 0) + overlaps
        # By case and trigger: the chance that the orders' further units leave just that stock.
        leaving = self._stops[units, overlaps] * (further >= 0)
        leaving *= np.where(stocks > 0, 1 - self._again, 1)
        empty = slice(0, cases, span)
        possible = chances @ (self._at_least[units[empty], overlaps[empty]] * (further[empty] >= 0))

        shortfalls = shortfalls.reshape(len(chances), -1)[:, :cases]
        put_off = shortfalls @ leaving / possible
        depth = (shortfalls * stocks.T) @ leaving / possible
        turned_away = self._more * (chances @ leaving[empty]) / possible
        return _Cycle(put_off + turned_away, put_off, depth, np.ones(1))

    def _by_overlap(self, span: int, batches: bool) -> tuple[np.ndarray, np.ndarray]:
        """By pace and the number of earlier orders under way: its chance, if stock were no limit.

        Then also by the stock, below a span: that chance, times the units short in the wait.
        """
        counts = np.arange(self._coming.shape[2] + 1)
        overlaps = np.arange((self.triggers - 1) // span + 1)[:, None]
        if not batches:  # each order has a customer of its own
            overlaps = overlaps[: len(counts)]
        sure = 0 * overlaps if batches else overlaps
        others = counts - sure
        # The chance that so many customers have come since the oldest order.
        since = self._stops[overlaps * span - sure, np.maximum(others, 0)] * (others >= 0)

        within, short = self._demand_in_a_wait(batches)
        stocks = min(span, self.triggers)
        waits = np.empty((*within.shape[:2], len(overlaps)))
        waits[:, :-1] = self._aged @ since[:, 1:].T
        waits[:, -1] = since[:, 0]
        waits *= within[:, :, stocks - 1, None]  # and the order before that one has arrived
        return waits.sum(axis=1), waits.transpose(0, 2, 1) @ short[:, :, :stocks]

    def _demand_in_a_wait(self, batches: bool) -> tuple[np.ndarray, np.ndarray]:
        """By pace, wait and stock: the chance that it is within the stock, and the units short.

        A batch is set off by a unit, so the same customer's further units are among that demand.
        """
        if batches not in self._in_a_wait:
            first = int(batches)
            enough = self._at_least[first:, first:][: self.triggers, : self._coming.shape[2]]
            within = self._coming @ enough.T
            mean = self._customers * (1 + self._more) + first * self._more
            served = np.arange(self.triggers) + within - within.cumsum(axis=2)
            self._in_a_wait[batches] = within, np.maximum(mean - served, 0)
        return self._in_a_wait[batches]


def _binomial(rows: int, columns: int, failing: float) -> np.ndarray:
    """By the trials and the successes, from 0."""
    trials = np.arange(rows)[:, None]
    successes = np.arange(columns)
    failures = np.maximum(trials - successes, 0)
    numbers = np.arange(max(rows, columns))
    factorials = gammaln(numbers + 1)
    of_failures = xlogy(numbers, failing) - factorials
    of_successes = successes * math.log1p(-failing) - factorials[:columns]
    logs = factorials[trials] + of_successes + of_failures[failures]
    return np.exp(np.where(successes <= trials, logs, -np.inf))


def _tails(binomial: np.ndarray, failing: float) -> np.ndarray:
    """The chance of at least so many successes. It only adds, so a tiny one keeps its digits."""
    tails = np.zeros_like(binomial)
    tails[:, 0] = 1
    tails[1:, 1:] = (1 - failing) * binomial[:-1, :-1].cumsum(axis=0)
    return tails


@cache
def _nodes(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Gauss and Legendre's, from 0 to 1, and their weights."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2
