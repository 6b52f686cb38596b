"""The level to come and the season together, over the spells that stock must last."""

from __future__ import annotations

import math
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from echelon.files.histories.times.periods import DAYS_A_WEEK
from echelon.planning.forecast.level.beliefs import Beliefs
from echelon.planning.forecast.level.spread import (
    CHANCES,
    EDGES,
    gamma_slices,
    in_slices,
    levels_ahead,
)
from echelon.simulation.running.forks import in_runs

_SERIES_A_TASK = 192
"""Fewer would take less time than to start a worker for them."""

_MOST_STEPS = 8
"""The level is worked out at so many blocks of the horizon, and is interpolated between them."""

_NEGLIGIBLE_VARIANCE = 1e-7
"""It is less than the Poisson noise of ten million units."""

_WINDOWS_IN_A_LONG_HORIZON = 3

_MOST_MOMENTS = 60
"""Enough for each week of a year, and for each day of the week several times."""


class Ahead(NamedTuple):
    """The level at some times after the history, without its season."""

    times: np.ndarray
    """In periods. The first period after the history is from 0 to 1."""
    levels: np.ndarray
    """By series, time and slice."""

    @classmethod
    def of(cls, beliefs: Beliefs, further_variance: np.ndarray, periods: int, width: int) -> Ahead:
        """Over so many `periods`, from blocks of this `width`.

        Each level is multiplied by an error with a mean of 1 and its `further_variance`.
        """
        blocks = math.ceil(periods / width)
        spaced = np.linspace(0, 1, _MOST_STEPS) ** 1.5  # the early blocks differ the most
        steps = np.unique(np.round(1 + (blocks - 1) * spaced).astype(int))

        def of_some(rows: slice) -> np.ndarray:
            return _with_errors(levels_ahead(beliefs.of(rows), steps), further_variance[rows])

        levels = np.concatenate(in_runs(of_some, len(further_variance), _SERIES_A_TASK))
        return cls((steps - 0.5) * width, levels)

    def at(self, row: int, times: np.ndarray) -> np.ndarray:
        """One series' levels, by time and slice."""
        return _interpolation(tuple(self.times.tolist()), tuple(times.tolist())) @ self.levels[row]


def _with_errors(levels: np.ndarray, variances: np.ndarray) -> np.ndarray:
    errors = gamma_slices(np.sqrt(np.minimum(variances, 1)))
    rows = np.flatnonzero(variances > _NEGLIGIBLE_VARIANCE)
    for place in range(levels.shape[1] if len(rows) else 0):
        levels[rows, place] = _product(levels[rows, place], errors[rows])
    return levels


@lru_cache(maxsize=256)
def _interpolation(known: tuple[float, ...], wanted: tuple[float, ...]) -> np.ndarray:
    """By time wanted and time known: its weight. Most series want the same times."""
    place = np.interp(wanted, known, np.arange(len(known)))
    return np.maximum(1 - np.abs(place[:, None] - np.arange(len(known))), 0)


def _product(slices: np.ndarray, others: np.ndarray) -> np.ndarray:
    """For each row, the slices of the product of two independent variables."""
    products = slices[:, :, None] * others[:, None, :]
    return in_slices(products.reshape(len(slices), -1), np.outer(CHANCES, CHANCES).ravel())


@cache
def moments_in(horizon: int) -> np.ndarray:
    """Evenly spaced periods that stand for all those of the horizon, and for every weekday."""
    spacing = math.ceil(horizon / _MOST_MOMENTS)
    if spacing % DAYS_A_WEEK == 0:
        spacing += 1
    return np.arange((horizon - 1) % spacing // 2, horizon, spacing)


def lead_in(horizon: int, window: float) -> int:
    """The periods before the horizon that also count, as its first ones meet stock they drew on.

    A plan for a short horizon only looks ahead, since the next plan soon follows.
    """
    return int(window) - 1 if horizon >= _WINDOWS_IN_A_LONG_HORIZON * window else 0


def over_windows(factors: np.ndarray, starts: np.ndarray, window: float) -> np.ndarray:
    """The mean of the periods' `factors` over a `window` from each start."""
    so_far = np.concatenate([[0], np.cumsum(factors)])
    ends = np.interp(starts + window, np.arange(len(so_far)), so_far)
    return (ends - so_far[starts]) / window


def over_time(rates: np.ndarray) -> np.ndarray:
    """From `rates` by moment and slice: the slices of the rate at a moment drawn by lot."""
    order = rates.argsort(axis=None)
    weights = CHANCES[order % len(CHANCES)] / len(rates)
    chance_up_to, sum_up_to = np.zeros((2, rates.size + 1))
    weights.cumsum(out=chance_up_to[1:])
    (weights * rates.ravel()[order]).cumsum(out=sum_up_to[1:])
    at_edges = np.interp(EDGES, chance_up_to, sum_up_to)
    return np.maximum.accumulate((at_edges[1:] - at_edges[:-1]) / CHANCES)
