"""Following the level through the sales, under every motion and dispersion at once.

It is the dynamic model for counts of West, Harrison and Migon (1985): the level has a gamma
distribution, which each block's sales update, and the second state follows by regression.

The arrays are bounded by `clip`, which is several times as fast as `maximum` against a number.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from echelon.planning.forecast.level.motions import (
    GROUPS,
    MOTIONS,
    TERMS,
    State,
    Terms,
    end_trends,
    first_state,
    past_drifts,
    set_off_trends,
    step,
)
from echelon.simulation.running.forks import in_runs

_BLOCKS_UNSEEN = 3
"""A trend is followed for no more than so many blocks after a series' figures have ended."""

_SERIES_AT_ONCE = 256
"""Their arrays then fit in the processor's cache."""

_UNGROUPED = np.argsort(np.concatenate(GROUPS))
"""By motion: its place when the groups stand side by side."""

_LEAST_MEAN = 1e-9
_LEAST_EXCESS = 1e-7
"""Of the variance over Poisson's. These keep the logs of the gamma function exact."""

_HIGHEST_LEVEL = 40.0
"""As a log. A trend that runs on through a long gap in the sales must not overflow."""

_MOST_IN_SINGLE_PRECISION = 300
"""Units in a block. Up to this, the rounding is below a thousandth in the log of its chance."""


class Blocks(NamedTuple):
    """Sales in blocks of periods, by series and block."""

    counts: np.ndarray
    exposures: np.ndarray
    """The sales that a level of 1 would give. They are 0 where nothing is known."""

    @property
    def begins(self) -> np.ndarray:
        """By series: its first known block."""
        return np.argmax(self.exposures > 0, axis=1)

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
    blocks: Blocks,
    dispersions: np.ndarray,
    first_levels: np.ndarray,
    first_variances: np.ndarray,
    first_chances: np.ndarray | None = None,
) -> Filtered:
    """`dispersions` are by series and candidate. A series begins at its first known block.

    A group of motions whose `first_chances` are all 0 is not followed.
    """
    # Series that begin late go together, so that they all skip the blocks before.
    order = np.argsort(blocks.begins, kind="stable")

    def filtered(run: slice) -> np.ndarray:
        rows = order[run]
        levels = first_levels[rows, None, None] + np.zeros_like(dispersions[rows, :, None])
        start = first_state(levels, first_variances[rows, None, None])
        own = blocks.of(rows)
        precision = np.float32 if own.counts.max() <= _MOST_IN_SINGLE_PRECISION else np.float64
        own = Blocks._make(part.astype(precision) for part in own)
        by_group = []
        for motions in GROUPS:
            state = State._make(part.take(motions, axis=-1).astype(precision) for part in start)
            if first_chances is None or first_chances[motions].any():
                state, log_likelihood = _through(own, dispersions[rows, :, None], state, motions)
            else:
                log_likelihood = np.full(state.level.shape, -np.inf)
            by_group.append([*state, log_likelihood])
        return np.concatenate(by_group, axis=-1).take(_UNGROUPED, axis=-1)

    found = np.empty((len(State._fields) + 1, *dispersions.shape, len(MOTIONS)))
    for number, part in enumerate(in_runs(filtered, len(order), _SERIES_AT_ONCE)):
        found[:, order[number * _SERIES_AT_ONCE :][:_SERIES_AT_ONCE]] = part
    *states, log_likelihood = found
    return Filtered(State(*states), log_likelihood)


def _through(
    blocks: Blocks, dispersions: np.ndarray, start: State, motions: np.ndarray
) -> Filtered:
    state = State._make(part.copy() for part in start)
    terms = TERMS.of(motions, like=start.level)
    own_excess = np.full_like(start.level, dispersions - 1)
    weight = np.full_like(start.level, 1 / dispersions)
    log_likelihood = np.zeros(start.level.shape)
    begins = blocks.begins
    steps = blocks.counts.shape[1]
    last_trusted = steps - 1 - np.argmax(blocks.exposures[:, ::-1] > 0, axis=1) + _BLOCKS_UNSEEN
    for block in range(begins.min(), steps):
        counts = blocks.counts[:, block]
        exposures = blocks.exposures[:, block]
        state = step(state, past_drifts(block, steps)[motions].astype(counts.dtype), terms)
        is_new = begins >= block
        if is_new.any():
            for now, at_first in zip(state, start, strict=True):
                now[is_new] = at_first[is_new]
        set_off_trends(state, motions, block, begins, steps)
        end_trends(state, motions, block > last_trusted)
        mean = np.exp(state.level.clip(-np.inf, _HIGHEST_LEVEL))
        mean *= exposures[:, None, None]
        log_chance = _log_chance(counts, mean, own_excess + mean * state.variance)
        log_chance[is_new] = 0  # the first block only tells how good the first guess was
        log_likelihood += log_chance
        state = _updated(state, counts[:, None, None] * weight, mean * weight, terms)
    return Filtered(state, log_likelihood)


def _log_chance(counts: np.ndarray, mean: np.ndarray, excess: np.ndarray) -> np.ndarray:
    """Of a negative binomial, but for a term that is the same in all models."""
    excess = excess.clip(_LEAST_EXCESS, np.inf)
    shape = mean.clip(_LEAST_MEAN, np.inf)
    shape /= excess
    log_chance = -np.log1p(excess)
    log_chance *= shape
    sold = np.flatnonzero(counts > 0)
    excess = excess[sold]
    log_chance[sold] += log_rising(shape[sold], counts[sold, None, None], excess / (1 + excess))
    return log_chance


def log_rising(shape: np.ndarray, units: np.ndarray, odds: np.ndarray) -> np.ndarray:
    """The log of odds^units Γ(shape + units) / Γ(shape), to within 3 × 10⁻⁵.

    It is Stirling's series, two steps further up. Unlike a difference of two logs of the gamma
    function, it keeps its digits at a huge shape.
    """
    low = shape + 2
    high = low + units
    leading = (low - 0.5) * np.log1p(units / low) + units * (np.log(high * odds) - 1)
    two_steps = np.log((1 + units / shape) * (1 + units / (shape + 1)))
    return leading + _rest_of_stirling(1 / high) - _rest_of_stirling(1 / low) - two_steps


def _rest_of_stirling(inverse: np.ndarray) -> np.ndarray:
    return inverse * (1 / 12 - inverse**2 / 360)


def _updated(state: State, seen: np.ndarray, expected: np.ndarray, terms: Terms) -> State:
    """Both the sales `seen` and those `expected` are divided by their dispersion."""
    level, second, variance, covariance, second_variance = state
    evidence = variance * seen
    left = 1 / (1 + evidence)
    rise = -np.log(left * (1 + variance * expected))
    state = state._replace(level=level + rise, variance=variance * left)
    if not terms.any_second:
        return state
    shed = evidence * left
    # The mean of a log lies below the log of the mean, and catches up as the variance shrinks.
    surprise = rise + terms.has_trend * variance.clip(0, 1) * shed * 0.5
    gain = covariance / variance
    return state._replace(
        second=np.maximum(np.minimum(second + gain * surprise, terms.steepest), -terms.steepest),
        covariance=covariance * left,
        second_variance=(second_variance - gain * covariance * shed).clip(0, np.inf),
    )
