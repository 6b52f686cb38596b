"""Trying the forecast on the history's own later part, to see whether it is too sure of itself.

A level that has kept still can yet jump, and no model of its past shows that. The other items do.
The trial stocks each series for one lead time and review period, and counts the units short. If
they are more than promised, every level gets the further error that would have made up for it.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.special import betainc

from echelon.planning.forecast.level.beliefs import believe
from echelon.planning.forecast.level.filter import Blocks
from echelon.planning.forecast.level.paces import Ahead, moments_in, over_time
from echelon.planning.forecast.level.spread import CHANCES
from echelon.planning.forecast.series.panel import Panel

_FEWEST_BLOCKS = 6
_FEWEST_ITEMS = 5
"""With fewer of either, no trial could stand out from luck."""

_MOST_SERIES = 600
"""More would take longer, and hardly narrow the answer."""

_SHORTAGE = 0.03
"""The promised units short, in deviations of demand. Normal demand runs out once in 15 times."""

_STOCKS = np.array([0.5, 1, 1.5, 2, 3, 4.5, 7, 12])
"""In deviations above the mean. The trial's stock is interpolated between these."""

_SAFETY_FACTOR = 1.5
"""The deviations of safety stock that leave so many units short."""

_LUCK = 1.5
"""So many standard errors of the excess shortage are put down to luck.

A shortage below its promise never narrows the forecast. On real histories that followed lucky
spells, and broke more promises than it saved stock.
"""

_MOST_SURPRISE = 0.5
"""As a share of the level."""
_SURPRISES_TRIED = 51

_MOST_STOCK_A_UNIT_SAVED = 40
"""The error stops growing where so many more units of stock would save only one unit short. Past
that, a few wild items would load all the rest with stock."""

_MOST_COUNTED = 3.0
"""Times the stock. No margin would meet such demand, so more of it tells nothing more."""


class _Trial(NamedTuple):
    """One series' stock for a window of time, and the demand that came. All are in units."""

    item: str
    mean: float
    safety_stock: float
    promised: float
    demands: np.ndarray
    weight: float

    def stocks(self, surprises: np.ndarray) -> np.ndarray:
        """With safety stock for a further error of each of those shares of the level."""
        return self.mean + np.hypot(self.safety_stock, _SAFETY_FACTOR * surprises * self.mean)

    def shortages(self, surprises: np.ndarray) -> np.ndarray:
        """The units short with those stocks, in all."""
        short = np.maximum(self.demands - self.stocks(surprises)[:, None], 0)
        return self.weight * short.mean(axis=1)


def surprise(panel: Panel, windows: np.ndarray, horizon: int) -> float:
    """The further deviation of every level, as a share. `windows` are by series, in periods."""
    trials = _trials(panel, windows, horizon)
    gaps: dict[str, float] = {}
    for trial in trials:
        gap = trial.shortages(np.zeros(1))[0] - trial.weight * trial.promised
        gaps[trial.item] = gaps.get(trial.item, 0) + gap
    if len(gaps) < _FEWEST_ITEMS:
        return 0.0
    # An item's locations rise and fall together, so each item counts as one observation.
    by_item = np.array(list(gaps.values()))
    luck = _LUCK * np.linalg.norm(by_item)
    if by_item.sum() <= luck:
        return 0.0
    aim = sum(trial.weight * trial.promised for trial in trials) + luck

    shares = np.linspace(0, _MOST_SURPRISE, _SURPRISES_TRIED)
    shortages = np.sum([trial.shortages(shares) for trial in trials], axis=0)
    stocks = np.sum([trial.weight * trial.stocks(shares) for trial in trials], axis=0)
    worthwhile = shares[np.argmin(stocks + _MOST_STOCK_A_UNIT_SAVED * shortages)]
    return float(min(np.interp(-aim, -shortages, shares), worthwhile))


def _trials(panel: Panel, windows: np.ndarray, horizon: int) -> list[_Trial]:
    """Forecast from as long before the end as the horizon lasts, or from two thirds of the way."""
    blocks = panel.blocks
    count = blocks.counts.shape[1]
    later = min(math.ceil((horizon + np.median(windows)) / panel.width), round(count / 3))
    earlier = blocks.up_to(count - later)
    rows = _rows_to_try(panel, earlier)
    items = {panel.series[row].item for row in rows}
    if count - later < _FEWEST_BLOCKS or len(items) < _FEWEST_ITEMS:
        return []
    dispersions = panel.least_dispersions[rows]
    beliefs = believe(earlier.of(rows), dispersions, panel.kinds[rows], panel.block_days)
    periods = later * panel.width
    # The seasons were fitted to the later part too, so they hold no error there.
    ahead = Ahead.of(beliefs, np.zeros(len(rows)), periods, panel.width)
    trials = []
    for place, row in enumerate(rows):
        window = min(max(1, round(windows[row])), math.ceil(periods / 2))
        counts, exposures = (part[row, -periods:] for part in panel.periods)
        starts = np.flatnonzero(_window_sums(exposures == 0, window) == 0)
        if not len(starts):
            continue
        moments = starts[moments_in(len(starts))]
        due = _window_sums(exposures, window)[moments, None]
        means = over_time(ahead.at(place, moments + window / 2) * due)
        dispersion = panel.dispersion(row, beliefs.excess[place], window)
        grain = panel.shapes[row].grain
        mean, safety_stock, promised = grain * np.array(_stocked(means, dispersion))
        demands = grain * _window_sums(counts, window)[starts]
        demands = np.minimum(demands, _MOST_COUNTED * (mean + safety_stock))
        item = panel.series[row].item
        trials.append(_Trial(item, mean, safety_stock, promised, demands, len(starts) / window))
    return trials


def _rows_to_try(panel: Panel, earlier: Blocks) -> np.ndarray:
    """Evenly from those of one location whose level counts units, and had sold by then."""
    has_sold = earlier.counts.sum(axis=1) > 0
    rows = []
    for row, (series, shape) in enumerate(zip(panel.series, panel.shapes, strict=True)):
        if has_sold[row] and series.location is not None and shape.sizes is None:
            rows.append(row)
    return np.array(rows[:: math.ceil(len(rows) / _MOST_SERIES) or 1], int)


def _window_sums(values: np.ndarray, window: int) -> np.ndarray:
    return np.convolve(values, np.ones(window), mode="valid")


def _stocked(means: np.ndarray, dispersion: float) -> tuple[float, float, float]:
    """The mean, the safety stock and the units short, for a mixture of negative binomials."""
    means = np.maximum(means, 1e-9)
    mean = means @ CHANCES
    deviation = math.sqrt(mean * dispersion + (means - mean) ** 2 @ CHANCES)
    stocks = np.unique(np.ceil(mean + deviation * _STOCKS))[:, None]
    excess = max(dispersion - 1, 1e-6)
    shapes = means / excess
    odds = excess / (1 + excess)
    beyond = means * betainc(stocks, shapes + 1, odds) - stocks * betainc(stocks + 1, shapes, odds)
    shortages = np.maximum(beyond @ CHANCES, 1e-300)
    stock = np.interp(-math.log(_SHORTAGE * deviation), -np.log(shortages), stocks[:, 0]).round()
    return mean, stock - mean, math.exp(np.interp(stock, stocks[:, 0], np.log(shortages)))
