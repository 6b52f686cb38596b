"""The results of all the rules with one span, for a shop whose customers wait."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from echelon.planning.policy.formula.curves import fast_length
from echelon.planning.policy.formula.shop import Shop

_MOST_AT_ONCE = 2**15
"""Numbers in one FFT of several spans. Short ones cost mostly the call."""


class Table(NamedTuple):
    """One span's results at each highest position that it may have."""

    tops: np.ndarray
    costs: np.ndarray
    shortages: np.ndarray


class Tables:
    """The results at each position, convolved with the time that a span spends at each depth."""

    def __init__(self, shop: Shop) -> None:
        self._shop = shop
        location = shop.location
        self._step = shop.step
        self._below = shop.widest_span // self._step + 1
        knots = shop.curves.on_hand.shape[1]
        self._positions = self._step * np.arange(-self._below, knots + self._below)
        self._length = fast_length(len(self._positions))
        self._rows = shop.mixtures[0].nonzero()[0]
        if location.policy == "sS" and location.review_period:  # its positions go by the pace
            curves = shop.curves_by_pace.rows(self._rows)
            figures = shop.at(curves, shop.demands[self._rows], self._positions)
            figures *= shop.mixtures[0, self._rows, None]
        else:
            figures = shop.at(shop.curves.rows(slice(1)), np.array([shop.demand]), self._positions)
        self._spectra = np.fft.rfft(figures[:2], self._length)

    def of(self, spans: list[int]) -> dict[int, Table]:
        """The widest should come first, since the others' positions follow from theirs."""
        tables: dict[int, Table] = {}
        at_once = max(1, _MOST_AT_ONCE // self._spectra.size)
        for first in range(0, len(spans), at_once):
            tables |= self._together(spans[first : first + at_once])
        return tables

    def _together(self, spans: list[int]) -> dict[int, Table]:
        shop = self._shop
        times = np.zeros((len(spans), self._spectra.shape[1], self._length))
        orders = np.empty((len(spans), len(shop.demands)))
        for place, span in enumerate(spans):
            depths, shares, orders[place] = shop.positions.spread(span, shop.has_batches)
            rows = shares[self._rows] if len(shares) > 1 else shares
            self._put_on_knots(times[place], depths, rows)
        spectra = (self._spectra * np.fft.rfft(times)[:, None]).sum(axis=2)
        figures = np.fft.irfft(spectra, self._length)
        figures[:, 0] += shop.location.order_cost * (orders @ shop.mixtures[0])[:, None]
        tables = {}
        for place, span in enumerate(spans):
            first = self._below + math.ceil(shop.lowest_top(span) / self._step)
            valid = slice(first, len(self._positions))
            costs, shortages = figures[place, 0, valid], figures[place, 1, valid]
            tables[span] = Table(self._positions[valid], costs, shortages)
        return tables

    def _put_on_knots(self, times: np.ndarray, depths: np.ndarray, shares: np.ndarray) -> None:
        """Each depth's share is split between its two knots, which keeps the mean."""
        if self._step == 1:
            times[:, depths] = shares
            return
        knots, rest = np.divmod(depths, self._step)
        upper = shares * rest / self._step
        both = np.append(knots, knots + 1)
        split = np.hstack([shares - upper, upper])
        times[:] = [np.bincount(both, row, self._length) for row in split]
