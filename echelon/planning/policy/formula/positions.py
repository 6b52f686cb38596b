"""The share of the time that a policy spends at each inventory position, and its rate of orders."""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from echelon.planning.policy.formula.curves import (
    MOST_KNOTS,
    Curves,
    Customers,
    curves_of,
    fast_length,
)

WIDEST_GAP = 2**15
"""Between s and S. Past it, the renewal function would take longer than a simulation."""

_DAMPING = 1e-12
"""What is left of a series after one turn of the FFT, so that it does not wrap around."""
_PADDING = 4
"""Only the first quarter of the turn is used, where undoing the damping loses 3 digits at most."""


class Spread(NamedTuple):
    """Where the position stands just after a review."""

    depths: np.ndarray
    """Below the policy's highest position."""
    shares: np.ndarray
    """By pace and depth, or with one row if the pace makes no difference."""
    orders: np.ndarray
    """Per unit of time, by pace."""


class Positions:
    """For one shop's customers and reviews, at each of some paces."""

    def __init__(self, customers: Customers, paces: np.ndarray, review: float) -> None:
        self._customers = customers
        self._paces = paces
        self._review = review
        self.pack = customers.pack
        self._visits = self._cycles = np.empty((1, 0))
        """By row and depth: a cycle's time at that depth, and down to it."""

    def spread(self, span: int, batches: bool) -> Spread:
        """Under the rule with this span."""
        if span <= self.pack and (not batches or self.pack % span == 0):
            return Spread(np.array([0]), np.array([[1.0]]), self._chances_to_order)
        return self._in_batches(span) if batches else self._up_to_the_top(span)

    def by_span(
        self, widest: int, batches: bool, weights: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """A cycle's time at each depth, and each span's orders at paces with these `weights`.

        It is for a pack of 1, and for continuous review unless the only span is 1.
        """
        if widest == 1:
            return np.ones(1), np.array([weights @ self._chances_to_order])
        pace = weights @ self._paces
        if batches:
            sizes, rates = self._customers
            spans = np.arange(1, widest + 1)
            return np.ones(widest), pace * (np.minimum(spans[:, None], sizes) @ rates) / spans
        self._follow_down_to(widest)
        return self._visits[0, :widest], pace / self._cycles[0, :widest]

    @cached_property
    def _chances_to_order(self) -> np.ndarray:
        """Per unit of time: customers, or reviews with a customer since the last."""
        rates = self._paces * self._customers.rates.sum()
        return -np.expm1(-rates * self._review) / self._review if self._review else rates

    def _in_batches(self, span: int) -> Spread:
        """The position is uniform on all that it can reach. Several batches are one order."""
        stride = math.gcd(span, self.pack)
        count = span // stride
        points = min(count, MOST_KNOTS)
        depths = stride * ((np.arange(points) + 0.5) * (count / points)).astype(np.int64)
        if self._review:
            left, _ = self._in_a_period.at(np.array([span]))
            orders = (1 - left[:, 0] / span) / self._review
        else:
            sizes, rates = self._customers
            orders = self._paces * (rates @ np.minimum(sizes, span)) / span
        shares = np.full((1, points), 1 / points)
        return Spread(depths, shares, np.minimum(orders, self._chances_to_order))

    @cached_property
    def _in_a_period(self) -> Curves:
        return curves_of(self._customers, self._paces, self._review, 0.0)

    def _up_to_the_top(self, span: int) -> Spread:
        """Each order begins a cycle at the top (Zheng and Federgruen, 1991)."""
        self._follow_down_to(span)
        times = self._visits[:, :span]
        cycles = self._cycles[:, span - 1]
        orders = 1 / cycles if self._review else self._paces / cycles
        return Spread(np.arange(span), times / cycles[:, None], orders)

    def _follow_down_to(self, span: int) -> None:
        if span > self._visits.shape[1]:
            self._visits = self._time_at_each_depth(_PADDING * fast_length(span))
            self._cycles = self._visits.cumsum(axis=1)

    def _time_at_each_depth(self, length: int) -> np.ndarray:
        """In one cycle: the renewal density, from its generating function."""
        sizes, rates = self._customers
        radius = _DAMPING ** (1 / length)
        damped = np.bincount(sizes % length, rates * radius**sizes, length)
        exponent = np.fft.rfft(damped) - rates.sum()
        if self._review:
            series = -self._review / np.expm1(np.outer(self._paces, exponent) * self._review)
        else:
            series = -1 / exponent[None, :]
        depths = np.arange(length // _PADDING)
        return np.maximum(np.fft.irfft(series, length)[:, : len(depths)] / radius**depths, 0)
