"""The user's own forecast. It gives the mean, and the sales give the spread unless it does."""

from __future__ import annotations

import math

import numpy as np

from echelon.planning.forecast.fit import no_demand
from echelon.planning.forecast.following import Followed, spread_of
from echelon.planning.forecast.level.paces import lead_in, moments_in, over_windows
from echelon.planning.forecast.level.spread import CHANCES, gamma_slices
from echelon.planning.forecast.model import Demand, Steady
from echelon.planning.forecast.outlook import Outlook, OwnForecast

_NEW_ITEM_ERROR = 0.35
"""The deviation of a forecast's error, as a share, where no sales can measure it. It is assumed."""

_LEAST_DISPERSION = 1e-3
"""A deviation of 0 gets this much, as constant sales do."""

_NEIGHBOURS = 20
"""A new item's customers are like those of so many series of the nearest size."""

_METHOD = "your forecast"


def own_outlook(
    own: OwnForecast, horizon: int, window: float, followed: Followed | None, row: int | None
) -> Outlook:
    """`row` is the series' among those `followed`, if it has ever sold."""
    idle = Outlook.certain(no_demand(0), horizon)._replace(method=_METHOD)
    means = _over_periods(own.means, own.is_dated, horizon + math.ceil(window))
    is_given = np.isfinite(means)
    given = np.flatnonzero(is_given[:horizon])
    if not len(given):
        ours = followed.outlook(row) if followed and row is not None else idle
        return ours._replace(notes=(*ours.notes, "late forecast"))
    means = np.interp(np.arange(len(means)), np.flatnonzero(is_given), means[is_given])
    notes: tuple[str, ...] = ("short forecast",) if given[-1] < horizon - 1 else ()
    stretches = np.cumsum(np.append(False, ~np.isclose(means[1:], means[:-1])))
    if followed and row is not None:
        means = _by_weekday(means, followed, row)
    before = lead_in(horizon, window)
    starts = np.append(np.arange(-before, 0) + given[0], given)
    starts = starts[moments_in(len(starts))]

    def in_windows(units: np.ndarray) -> np.ndarray:
        return over_windows(np.pad(units, (before, 0), "edge"), starts + before, window)[:, None]

    rates = in_windows(means)
    path = means[:horizon]
    if not rates.any():
        return idle

    dispersion = _stated_dispersion(own, path, given)
    if dispersion is not None:
        outlook = _steady_at(rates * np.ones(len(CHANCES)), dispersion, path)
    elif followed and row is not None and not followed.panel.shapes[row].is_discontinued:
        levels = followed.ahead.at(row, starts + window / 2)
        seasonal = in_windows(means * _season_within(stretches, followed, row))
        rates = seasonal * rates.mean() / seasonal.mean()
        outlook = followed.at_rates(row, rates * levels / (levels @ CHANCES)[:, None], path)
    else:
        dispersion = _usual_dispersion(followed, float(rates.mean()))
        outlook = _steady_at(rates * gamma_slices(np.array(_NEW_ITEM_ERROR)), dispersion, path)
        notes += ("new item",)
    return outlook._replace(notes=notes, method=_METHOD)


def _over_periods(values: np.ndarray, is_dated: bool, periods: int) -> np.ndarray:
    if not is_dated:
        return np.full(periods, values[0])
    return np.pad(values[:periods], (0, max(0, periods - len(values))), constant_values=np.nan)


def _by_weekday(means: np.ndarray, followed: Followed, row: int) -> np.ndarray:
    """A forecast that is flat within weeks gets the sales' pattern of weekdays."""
    if np.mean(np.isclose(means[1:], means[:-1])) < 0.5:
        return means
    first = followed.panel.periods.counts.shape[1]
    return means * followed.panel.seasons.weekly[row, first : first + len(means)]


def _season_within(stretches: np.ndarray, followed: Followed, row: int) -> np.ndarray:
    """The sales' season, with a mean of 1 in each of the `stretches` where a forecast is flat.

    The sales' noise is what their season leaves, so without this the peaks would count nowhere.
    """
    seasons = followed.panel.seasons
    first = followed.panel.periods.counts.shape[1]
    factors = (seasons.yearly[row] * seasons.other[row])[first : first + len(stretches)]
    usual = np.bincount(stretches, factors) / np.bincount(stretches)
    return factors / usual[stretches]


def _stated_dispersion(own: OwnForecast, means: np.ndarray, given: np.ndarray) -> float | None:
    """The user's deviations are read as textbooks do: each period errs on its own."""
    if own.deviations is None:
        return None
    variances = _over_periods(own.deviations, own.is_dated, len(means))[given] ** 2
    is_stated = np.isfinite(variances)
    units = means[given][is_stated].sum()
    return max(variances[is_stated].sum() / units, _LEAST_DISPERSION) if units else None


def _usual_dispersion(followed: Followed | None, mean: float) -> float:
    """The median among series of a like size, and no less than Poisson's."""
    if followed is None:
        return 1.0
    panel = followed.panel
    grains = np.array([shape.grain for shape in panel.shapes])
    means = grains * panel.periods.counts.sum(axis=1) / panel.periods.exposures.sum(axis=1)
    dispersions = grains * panel.least_dispersions * (1 + followed.beliefs.excess)
    nearest = np.argsort(np.abs(np.log(means / mean)))[:_NEIGHBOURS]
    # A far larger item's noise would swamp this one, so it counts only in proportion.
    scaled = dispersions[nearest] * np.minimum(1, mean / means[nearest])
    return max(1.0, float(np.median(scaled)))


def _steady_at(rates: np.ndarray, dispersion: float, path: np.ndarray) -> Outlook:
    slices, errors = spread_of(rates)
    mean = float(slices @ CHANCES)
    steady = Steady(mean, dispersion)
    demand = Demand(0, mean, mean * dispersion, math.exp(-mean / steady.size), steady)
    return Outlook(demand, slices / mean, CHANCES, errors, path)
