"""The pattern over a year, told apart from trend, drift and noise.

Each series' swings about its trend are a Gaussian process. Models with no season, and with seasons
of several shapes and strengths, are weighed by how well they explain them.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from echelon.planning.forecast.pooling import pooled_beliefs

_WIDTHS = (np.inf, 0.7, 0.15)
"""Of a season's features: one smooth wave, humps of some months, and peaks of a week or two."""
_STRENGTHS = (0.1, 0.5, 2.5, 15.0, 150.0)
"""The season's variance over the noise's."""
_DRIFTS = ((0, 0), (1.5, 0), (30, 0), (0, 100), (0, 10_000))
"""The variance in a year, over the noise's, of the level's random steps and of its smooth bends."""
_FREE_TREND = 1e4
"""So large a variance leaves the mean and the slope to the sales."""

_FIRST_CHANCE_OF_NO_SEASON = 0.9
_FIRST_CHANCE_OF_LIKENESS = 0.5
"""That a series has its family's season, with or without one of its own on top."""

_FEWEST_YEARS = 1.15
"""Some of the year must have been seen twice."""
_MOST_MISSING = 0.3
_LEAST_TREND = 0.3
"""Of the mean. Swings are not divided by less, or a dying item's noise would drown its season."""


class _Model(NamedTuple):
    drift: tuple[float, float]
    width: float = np.inf
    strength: float = 0.0


_SEASONAL = [_Model(*each) for each in itertools.product(_DRIFTS, _WIDTHS, _STRENGTHS)]
_MODELS = [_Model(drift) for drift in _DRIFTS] + _SEASONAL
_FIRST_CHANCES = np.concatenate(
    [
        np.full(len(_DRIFTS), _FIRST_CHANCE_OF_NO_SEASON / len(_DRIFTS)),
        np.full(len(_SEASONAL), (1 - _FIRST_CHANCE_OF_NO_SEASON) / len(_SEASONAL)),
    ]
)


class Season(NamedTuple):
    """By series: how far each moment lies above the level, as a share, and that figure's error."""

    swings: np.ndarray
    variance: np.ndarray


def swings_about_trend(rates: np.ndarray, year: float) -> np.ndarray:
    """By series and cell, as shares of a year's moving average. Missing `rates` stay NaN."""
    swings = np.full(rates.shape, np.nan)
    for (first, last), rows in _by_span(rates, 1).items():
        part = rates[rows, first:last]
        trend = _trend(part, min(round(year), last - first))
        scale = np.maximum(trend, _LEAST_TREND * np.nanmean(part, axis=1, keepdims=True))
        swings[rows, first:last] = (part - trend) / np.where(scale > 0, scale, np.inf)
    return swings


def _trend(rates: np.ndarray, width: int) -> np.ndarray:
    """A moving average, carried out to both ends at its own rate of growth."""
    is_known = np.isfinite(rates)
    sums = np.cumsum(np.pad([np.nan_to_num(rates), is_known], ((0, 0), (0, 0), (1, 0))), axis=2)
    units, cells = sums[:, :, width:] - sums[:, :, :-width]
    average = units / np.maximum(cells, 1)
    softened = np.log(average + _LEAST_TREND * average.mean(axis=1, keepdims=True) + 1e-300)
    growth = (softened[:, -1:] - softened[:, :1]) / max(average.shape[1] - 1, width / 2)
    places = np.arange(rates.shape[1]) - (width - 1) // 2
    inside = np.clip(places, 0, average.shape[1] - 1)
    return average[:, inside] * np.exp(growth * (places - inside))


def _by_span(values: np.ndarray, grain: int) -> dict[tuple[int, int], list[int]]:
    """The rows, by the first and last cell that they know, rounded inwards to the `grain`."""
    is_known = np.isfinite(values)
    cells = values.shape[1]
    firsts = -(-is_known.argmax(axis=1) // grain) * grain
    lasts = cells + (-is_known[:, ::-1].argmax(axis=1) // grain) * grain
    spans: dict[tuple[int, int], list[int]] = {}
    for row in np.flatnonzero(is_known.any(axis=1) & (lasts > firsts)):
        spans.setdefault((int(firsts[row]), int(lasts[row])), []).append(int(row))
    return spans


def yearly_season(
    swings: np.ndarray, selling: np.ndarray, family: Season, year: float, moments: np.ndarray
) -> Season:
    """The season at these `moments`, which count cells and begin with those of the `swings`.

    `selling` is each series' share of cells with sales, and `family` the season that it may share.
    """
    cells = swings.shape[1]
    # By series, whether it is like its family, and cell: what is left to explain.
    left = np.stack([swings, swings - family.swings[:, :cells]], axis=1)
    spans = list(_long_enough(left, year))
    log_likelihood = np.zeros((len(swings), 2, len(_MODELS)))
    noise = np.zeros_like(log_likelihood)
    for _, rows, part in spans:
        log_likelihood[rows], noise[rows] = _fits(part, year)
    # Rare sales are far from normal, and two that fall a year apart prove nothing.
    log_likelihood *= selling[:, None, None]
    likeness = [1 - _FIRST_CHANCE_OF_LIKENESS, _FIRST_CHANCE_OF_LIKENESS]
    first_chances = np.outer(likeness, _FIRST_CHANCES).ravel()
    flat = log_likelihood.reshape(len(swings), -1)
    beliefs = pooled_beliefs(flat, first_chances).reshape(noise.shape)

    alike = beliefs[:, 1].sum(axis=1)
    total = alike[:, None] * family.swings
    unsure = alike * (1 - alike) * np.mean(family.swings**2, axis=1)
    variance = alike * family.variance + unsure
    for first, rows, part in reversed(spans):  # the last ones' algebra is still in the cache
        own = _own_season(part, beliefs[rows], noise[rows], year, moments - first)
        total[rows] += own.swings
        variance[rows] += own.variance
    return Season(total, variance)


def _long_enough(left: np.ndarray, year: float) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
    """Groups of series with one span: its first cell, their rows, and their cells with no gaps."""
    for (first, last), listed in _by_span(left[:, 0], max(1, round(year / 6))).items():
        part = left[listed, :, first:last]
        is_whole = np.isnan(part[:, 0]).mean(axis=1) <= _MOST_MISSING
        if last - first >= max(_FEWEST_YEARS * year, year + 3) and is_whole.any():
            yield first, np.array(listed)[is_whole], np.nan_to_num(part[is_whole])


def _fits(part: np.ndarray, year: float) -> tuple[np.ndarray, np.ndarray]:
    """By series, likeness and model: the log likelihood, and the noise's variance."""
    cells = part.shape[-1]
    inverses, log_determinants, _ = _algebra(cells, year)
    flat = part.reshape(-1, cells)  # one product is much faster than one for each series
    by_model = [np.einsum("rc,rc->r", flat @ inverse, flat) for inverse in inverses]
    squares = np.transpose(by_model).reshape(*part.shape[:-1], -1)
    freedom = cells - 2
    noise = np.maximum(squares / freedom, 1e-12)
    return -(log_determinants + freedom * np.log(noise)) / 2, noise


def _own_season(
    part: np.ndarray, beliefs: np.ndarray, noise: np.ndarray, year: float, moments: np.ndarray
) -> Season:
    cells = part.shape[-1]
    inverses, _, unexplained = _algebra(cells, year)
    loads = {width: np.zeros((len(part), cells)) for width in _WIDTHS}
    for place, model in enumerate(_MODELS):
        if model.strength:
            believed = np.einsum("sl,slc->sc", model.strength * beliefs[:, :, place], part)
            loads[model.width] += believed @ inverses[place]
    lags = np.arange(cells)[:, None] - moments
    swings = sum(load @ _likeness(lags, width, year) for width, load in loads.items())
    return Season(np.asarray(swings), np.sum(beliefs * noise * unexplained, axis=(1, 2)))


@lru_cache(maxsize=16)
def _algebra(cells: int, year: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """By model: its covariance's inverse and log determinant, and the season's error.

    That is its mean variance once the sales are seen, if the noise's variance is 1.
    """
    times = np.arange(cells)
    centred = times / cells - 0.5
    always = np.eye(cells) + _FREE_TREND * (1 + np.outer(centred, centred))
    earlier = np.minimum.outer(times, times) / year
    later = np.maximum.outer(times, times) / year
    wanderings = np.array([earlier, earlier**2 * (3 * later - earlier) / 2])  # a walk, and its sum
    drifts = np.tensordot([model.drift for model in _MODELS], wanderings, axes=1)
    shapes = {width: _likeness(times[:, None] - times, width, year) for width in _WIDTHS}
    seasons = np.array([model.strength * shapes[model.width] for model in _MODELS])
    covariances = always + seasons + drifts
    inverses = np.linalg.inv(covariances)
    explained = np.sum(seasons @ inverses * seasons, axis=(1, 2))
    unexplained = (np.trace(seasons, axis1=1, axis2=2) - explained) / cells
    return inverses, np.linalg.slogdet(covariances)[1], np.maximum(unexplained, 0)


def _likeness(lags: np.ndarray, width: float, year: float) -> np.ndarray:
    """The covariance of a season at two moments. Over a year, the season averages 0."""
    if np.isinf(width):
        return np.cos(2 * np.pi * lags / year)

    def bump(share_of_year: np.ndarray) -> np.ndarray:
        return np.exp(-2 * (np.sin(np.pi * share_of_year) / width) ** 2)

    return bump(lags / year) - bump(np.arange(round(year)) / round(year)).mean()
