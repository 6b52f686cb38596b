"""Following the level through the sales, under every motion and dispersion at once.

It is the dynamic model for counts of West, Harrison and Migon (1985): the level has a gamma
distribution, which each block's sales update, and the second state follows by regression.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from echelon.planning.forecast.level.motions import (
    HAS_TREND,
    State,
    first_state,
    past_drifts,
    set_off_trends,
    step,
)

_SERIES_AT_ONCE = 40
"""Their arrays then fit in the processor's cache."""

_LEAST_MEAN = 1e-9
_LEAST_EXCESS = 1e-7
"""Of the variance over Poisson's. These keep the logs of the gamma function exact."""

_STEEPEST_SLOPE = 1.0
"""A log a step. One wild block must not set off growth that overflows."""


class Blocks(NamedTuple):
    """Sales in blocks of periods, by series and block."""

    counts: np.ndarray
    exposures: np.ndarray
    """The sales that a level of 1 would give. They are 0 where nothing is known."""

    def of(self, rows: np.ndarray | slice) -> Blocks:
        """Only those series."""
        return Blocks(self.counts[rows], self.exposures[rows])

    def up_to(self, block: int) -> Blocks:
        """Only those before that block."""
        return Blocks(self.counts[:, :block], self.exposures[:, :block])


class Filtered(NamedTuple):
    """After the last block. The arrays are by series, dispersion and motion."""

    state: State
    log_likelihood: np.ndarray


def run_filter(
    blocks: Blocks, dispersions: np.ndarray, first_levels: np.ndarray, first_variances: np.ndarray
) -> Filtered:
    """`dispersions` are by series and candidate. A series begins at its first known block."""
    parts = []
    for first in range(0, len(first_levels), _SERIES_AT_ONCE):
        rows = slice(first, first + _SERIES_AT_ONCE)
        levels = first_levels[rows, None, None] + np.zeros_like(dispersions[rows, :, None])
        start = first_state(levels, first_variances[rows, None, None])
        state, log_likelihood = _through(blocks.of(rows), dispersions[rows, :, None], start)
        parts.append(np.array([*state, log_likelihood]))
    *states, log_likelihood = np.concatenate(parts, axis=1)
    return Filtered(State(*states), log_likelihood)


def _through(blocks: Blocks, dispersion: np.ndarray, start: State) -> Filtered:
    state = start
    log_likelihood = np.zeros_like(start.level)
    begins = np.argmax(blocks.exposures > 0, axis=1)
    steps = blocks.counts.shape[1]
    for block in range(begins.min(), steps):
        counts = blocks.counts[:, block]
        exposures = blocks.exposures[:, block]
        state = step(state, past_drifts(block, steps))
        is_new = begins >= block
        for now, at_first in zip(state, start, strict=True):
            now[is_new] = at_first[is_new]
        set_off_trends(state, block, begins, steps)
        mean = np.exp(state.level) * exposures[:, None, None]
        log_chance = _log_chance(counts, mean, dispersion + mean * state.variance)
        log_chance[is_new] = 0  # the first block only tells how good the first guess was
        log_likelihood += log_chance
        state = _updated(state, counts[:, None, None] / dispersion, mean / dispersion)
    return Filtered(state, log_likelihood)


def _log_chance(counts: np.ndarray, mean: np.ndarray, dispersion: np.ndarray) -> np.ndarray:
    """Of a negative binomial, but for a term that is the same in all models."""
    excess = np.maximum(dispersion - 1, _LEAST_EXCESS)
    shape = np.maximum(mean, _LEAST_MEAN) / excess
    log_dispersion = np.log1p(excess)
    log_chance = -shape * log_dispersion
    sold = counts > 0
    units = counts[sold, None, None]
    log_chance[sold] += gammaln(units + shape[sold]) - gammaln(shape[sold])
    log_chance[sold] += units * (np.log(excess[sold]) - log_dispersion[sold])
    return log_chance


def _updated(state: State, seen: np.ndarray, expected: np.ndarray) -> State:
    """Both the sales `seen` and those `expected` are divided by their dispersion."""
    level, second, variance, covariance, second_variance = state
    left = 1 / (1 + variance * seen)
    rise = -np.log(left * (1 + variance * expected))
    # The mean of a log lies below the log of the mean, and catches up as the variance shrinks.
    surprise = rise + HAS_TREND * np.minimum(variance, 1) * (1 - left) / 2
    gain = covariance / variance
    second = second + gain * surprise
    return State(
        level=level + rise,
        second=np.where(HAS_TREND, np.clip(second, -_STEEPEST_SLOPE, _STEEPEST_SLOPE), second),
        variance=variance * left,
        covariance=covariance * left,
        second_variance=np.maximum(second_variance - gain * covariance * (1 - left), 0),
    )
