"""The distribution of the level to come, as a few values with fixed chances."""

from __future__ import annotations

from functools import cache

import numpy as np
from scipy.special import gammainc, gammaincinv

from echelon.planning.forecast.level.beliefs import Beliefs
from echelon.planning.forecast.level.motions import COMING_DRIFTS, State, step
from echelon.planning.forecast.pooling import shares

_BODY = (0, 0.015, 0.05, 0.12, 0.22, 0.35, 0.5, 0.62, 0.73, 0.82, 0.89)
_TAIL = (0.94, 0.97, 0.987, 0.995, 0.999, 1)
EDGES = np.array([*_BODY, *_TAIL])
"""Of the slices of a distribution, as chances. The top is cut finest, as shortages come from it."""

CHANCES = np.diff(EDGES)

_MOST_GROWTH = np.log(6.0)
"""No trend is followed beyond six times today's level, and it slows on the way there."""

_DEVIATIONS = np.concatenate([[0], np.geomspace(0.02, 4, 60)])
"""Gamma distributions are tabled at these, as shares of their mean."""

_LIKELIEST_MOTIONS = 14
"""The rest have so little chance that they would only take time."""

_ROWS_AT_ONCE = 64
"""Their arrays then fit in the processor's cache."""


def levels_ahead(beliefs: Beliefs, steps: np.ndarray) -> np.ndarray:
    """By series, each of these `steps` ahead (ascending, from 1) and slice: the mean level."""
    likeliest = np.argsort(-beliefs.chances, axis=1)[:, :_LIKELIEST_MOTIONS]
    chances = np.take_along_axis(beliefs.chances, likeliest, axis=1)
    weights = (chances[:, :, None] * CHANCES).reshape(len(chances), -1)
    levels = np.empty((len(chances), len(steps), len(CHANCES)))
    state = beliefs.state
    done = 0
    for place, ahead in enumerate(steps):
        for _ in range(ahead - done):
            state = step(state, COMING_DRIFTS)
        done = ahead
        means = np.take_along_axis(_mean_level(state, beliefs), likeliest, axis=1)
        deviations = np.sqrt(np.take_along_axis(state.variance, likeliest, axis=1))
        values = means[:, :, None] * gamma_slices(deviations)
        levels[:, place] = in_slices(values.reshape(weights.shape), weights)
    return levels


def _mean_level(state: State, beliefs: Beliefs) -> np.ndarray:
    growth = state.level - beliefs.state.level
    slowed = _MOST_GROWTH * np.tanh((np.maximum(growth, 0) / _MOST_GROWTH) ** 2) ** 0.5
    return np.exp(beliefs.state.level + np.minimum(growth, slowed))


def gamma_slices(deviations: np.ndarray) -> np.ndarray:
    """The mean of each slice, along a new last axis, of gamma distributions with a mean of 1."""
    table = _gamma_table()
    place = np.interp(deviations, _DEVIATIONS, np.arange(len(_DEVIATIONS)))
    below = np.minimum(place.astype(int), len(_DEVIATIONS) - 2)
    share = (place - below)[..., None]
    return table.take(below, axis=0) + share * np.diff(table, axis=0).take(below, axis=0)


@cache
def _gamma_table() -> np.ndarray:
    shapes = 1 / _DEVIATIONS[1:, None] ** 2
    mean_below = gammainc(shapes + 1, gammaincinv(shapes, EDGES))
    return np.vstack([np.ones(len(CHANCES)), np.diff(mean_below) / CHANCES])


def in_slices(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """For each row of weighted `values`: the mean of each slice. The row's mean is kept."""
    weights = np.broadcast_to(weights, values.shape)
    parts = [slice(first, first + _ROWS_AT_ONCE) for first in range(0, len(values), _ROWS_AT_ONCE)]
    return np.concatenate([_in_slices(values[rows], weights[rows]) for rows in parts])


def _in_slices(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    rows = np.arange(len(values))[:, None]
    order = np.argsort(values, axis=1) + values.shape[1] * rows
    values = values.take(order)
    weights = shares(weights.take(order))
    chance_up_to = np.cumsum(weights, axis=1)
    sum_up_to = np.cumsum(weights * values, axis=1)

    # Each row is shifted past the one before, so that one search serves them all.
    places = np.searchsorted((chance_up_to + 2 * rows).ravel(), EDGES[1:-1] + 2 * rows)
    beyond = chance_up_to.ravel()[places] - EDGES[1:-1]
    at_edges = sum_up_to.ravel()[places] - beyond * values.ravel()[places]
    sums = np.diff(at_edges, prepend=0, append=sum_up_to[:, -1:])
    return np.maximum.accumulate(np.maximum(sums / CHANCES, 0), axis=1)


def quantiles(slices: np.ndarray, chances: tuple[float, ...]) -> np.ndarray:
    """Along the last axis, between the middles of the `slices`."""
    return slices @ _mixing(chances)


@cache
def _mixing(chances: tuple[float, ...]) -> np.ndarray:
    middles = (EDGES[1:] + EDGES[:-1]) / 2
    return np.array([np.interp(chances, middles, column) for column in np.eye(len(middles))])
