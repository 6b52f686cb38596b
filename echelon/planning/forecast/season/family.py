"""Seasons from the top down: the whole range's, then each item's, then each of its shops'."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from echelon.files.histories.times.periods import DAYS_A_MONTH, DAYS_A_WEEK
from echelon.planning.forecast.season.cycle import cycle_length
from echelon.planning.forecast.season.weekly import weekday_swings
from echelon.planning.forecast.season.yearly import Season, swings_about_trend, yearly_season

_WEEKS_A_YEAR = 12 * DAYS_A_MONTH / DAYS_A_WEEK
_CELLS_A_YEAR = {"day": _WEEKS_A_YEAR, "week": _WEEKS_A_YEAR, "month": 12.0, "quarter": 4.0}
"""A cell is a period, but days are taken by the week."""

_OTHER_CYCLES = {"day": (8, 100), "week": (3, 20), "period": (3, math.inf)}
"""The shortest and the longest that are sought. Longer ones show as humps in the yearly season."""
_MOST_CYCLES = 2
"""Days that are only numbered may have both a week and a year."""
_ALIKE = 0.1
"""A length within this share of an earlier one is what is left of that cycle."""
_MOST_CELLS_A_CYCLE = 60
"""So that two cycles and more fit in the cells that are used."""

_LEAST_SELLING = 0.5
"""Of the periods. Rarer sales that recur are single orders, which a cycle would count twice."""

_LEAST_TELLING = 0.5
"""Where less than this share of the usual sales is due, they say too little of a season."""

_MOST_CELLS = 160
"""Older ones say less of today's season, and the work grows with the cube of their number."""

_FEWEST_TO_SHARE = 5
"""The common season of fewer items is mostly each one's own noise."""

_LEAST_FACTOR = 1e-3
"""So that a sale out of season is improbable, and not impossible."""


class Seasons(NamedTuple):
    """By series. The factors are by period too, through the history and beyond it."""

    yearly: np.ndarray
    weekly: np.ndarray
    variance: np.ndarray
    """Of the error in the yearly and the other factors."""
    other: np.ndarray
    """Of the cycles that the calendar does not give."""

    @property
    def factors(self) -> np.ndarray:
        """What each period sells at a level of 1."""
        return self.yearly * self.weekly * self.other


def find_seasons(rates: np.ndarray, parents: np.ndarray, unit: str, ahead: int) -> Seasons:
    """`rates` are by series and period. `parents` has the row of each one's item, or else -1."""
    periods = rates.shape[1] + ahead
    weekly = np.ones((len(rates), periods))
    if unit == "day":
        weekly += _weekday_swings(rates, parents)[:, np.arange(periods) % DAYS_A_WEEK]
        weekly = np.maximum(weekly, _LEAST_FACTOR)
    yearly, variance = np.ones_like(weekly), np.zeros(len(rates))
    if unit in _CELLS_A_YEAR:
        width = DAYS_A_WEEK if unit == "day" else 1
        yearly, variance = _repeating(rates, parents, weekly, _CELLS_A_YEAR[unit], width)
    return _with_other_cycles(
        Seasons(yearly, weekly, variance, np.ones_like(weekly)), rates, parents, unit
    )


def _with_other_cycles(
    seasons: Seasons, rates: np.ndarray, parents: np.ndarray, unit: str
) -> Seasons:
    """Each is sought in what the seasons so far leave unexplained."""
    is_busy = np.sum(rates > 0, axis=1) > _LEAST_SELLING * np.isfinite(rates).sum(axis=1)
    found: list[float] = []
    while unit in _OTHER_CYCLES and len(found) < _MOST_CYCLES:
        factors = seasons.factors
        past = factors[:, : rates.shape[1]]
        left = rates / np.where(past >= _LEAST_TELLING, past, np.nan)
        length = cycle_length(left[is_busy & (parents < 0)], *_OTHER_CYCLES[unit])
        if length is None or any(math.isclose(length, each, rel_tol=_ALIKE) for each in found):
            break
        found.append(length)
        width = math.ceil(length / _MOST_CELLS_A_CYCLE)
        other, variance = _repeating(rates, parents, factors, length / width, width)
        other[~is_busy] = 1
        variance[~is_busy] = 0
        seasons = seasons._replace(
            other=seasons.other * other, variance=seasons.variance + variance
        )
    return seasons


def _repeating(
    rates: np.ndarray, parents: np.ndarray, known: np.ndarray, length: float, width: int
) -> tuple[np.ndarray, np.ndarray]:
    """The factors that recur after a `length` in cells of this `width`, and their error's variance.

    They come on top of the `known` factors, and reach as far.
    """
    cells = min(rates.shape[1] // width, _MOST_CELLS)
    if cells <= length:
        return np.ones_like(known), np.zeros(len(rates))
    first = rates.shape[1] - cells * width
    used = slice(first, rates.shape[1])
    by_cell = _cell_rates(rates[:, used], known[:, used], width)
    moments = (np.arange(known.shape[1]) - first - (width - 1) / 2) / width
    season = _yearly(by_cell, parents, length, moments)
    # No factor is known to be smaller than its own error.
    least = np.clip(np.sqrt(season.variance), _LEAST_FACTOR, 1)[:, None] / 2
    return np.maximum(1 + season.swings, least), season.variance


def _cell_rates(rates: np.ndarray, known: np.ndarray, width: int) -> np.ndarray:
    shape = (len(rates), -1, width)
    units = np.nansum(rates.reshape(shape), axis=2)
    due = np.sum((known * np.isfinite(rates)).reshape(shape), axis=2)
    return units / np.where(due >= width * _LEAST_TELLING, due, np.nan)


def _weekday_swings(rates: np.ndarray, parents: np.ndarray) -> np.ndarray:
    swings = np.zeros((len(rates), DAYS_A_WEEK))
    is_item = parents < 0
    if is_item.sum() >= _FEWEST_TO_SHARE:
        items = rates[is_item]
        sizes = np.sqrt(np.nanmean(items, axis=1, keepdims=True))
        together = np.nansum(items / sizes, axis=0, keepdims=True)
        together[:, np.isnan(items).all(axis=0)] = np.nan
        swings[:] = weekday_swings(together, swings[:1])
    swings[is_item] = weekday_swings(rates[is_item], swings[is_item])
    if not is_item.all():
        swings[~is_item] = weekday_swings(rates[~is_item], swings[parents[~is_item]])
    return swings


def _yearly(rates: np.ndarray, parents: np.ndarray, year: float, moments: np.ndarray) -> Season:
    cells = rates.shape[1]
    moments = np.concatenate([np.arange(cells), moments])
    swings = swings_about_trend(rates, year)
    is_known = np.isfinite(rates)
    known = np.maximum(is_known.sum(axis=1), 1)
    # Longer cells hide how few the sales are, so they count only as their weeks would have.
    units_a_week = np.nansum(rates, axis=1) / known * year / _WEEKS_A_YEAR
    selling = np.sum(rates > 0, axis=1) / known
    if year < _WEEKS_A_YEAR / 2:
        selling = np.minimum(selling, -np.expm1(-units_a_week))
    found = Season(np.zeros((len(rates), len(moments))), np.zeros(len(rates)))

    def settle(rows: np.ndarray, family_rows: np.ndarray) -> None:
        family = Season(found.swings[family_rows], found.variance[family_rows])
        own = yearly_season(swings[rows], selling[rows], family, year, moments)
        found.swings[rows], found.variance[rows] = own

    is_item = parents < 0
    is_long = is_item & (is_known.sum(axis=1) > year)
    if is_long.sum() >= _FEWEST_TO_SHARE:
        none = Season(found.swings[:1], found.variance[:1])
        common = yearly_season(_common_swings(swings[is_long]), np.ones(1), none, year, moments)
        found.swings[:], found.variance[:] = common
    settle(is_item, is_item)
    if not is_item.all():
        settle(~is_item, parents[~is_item])
    return Season(found.swings[:, cells:], found.variance)


def _common_swings(swings: np.ndarray) -> np.ndarray:
    """Their mean as one row, in which a noisy item counts for less."""
    noise = np.nanvar(swings, axis=1, keepdims=True)
    weights = np.isfinite(swings) / (noise + np.median(noise) + 1e-12)
    total = weights.sum(axis=0, keepdims=True)
    return np.nansum(swings * weights, axis=0) / np.where(total > 0, total, np.nan)
