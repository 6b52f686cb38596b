"""From what is believed of one series to its outlook."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from echelon.files.histories.times.periods import DAYS_IN_A
from echelon.planning.forecast.calibration import surprise
from echelon.planning.forecast.doubts import doubts_about, doubts_about_model
from echelon.planning.forecast.fit import no_demand
from echelon.planning.forecast.level.beliefs import Beliefs, believe
from echelon.planning.forecast.level.motions import HAS_DRIFT, HAS_TREND
from echelon.planning.forecast.level.paces import (
    Ahead,
    lead_in,
    moments_in,
    over_time,
    over_windows,
)
from echelon.planning.forecast.level.spread import CHANCES, quantiles
from echelon.planning.forecast.model import Demand
from echelon.planning.forecast.outlook import ERROR_QUANTILES, Outlook
from echelon.planning.forecast.series.panel import Panel, Series, panel_of
from echelon.simulation.running.forks import meanwhile

_FEWEST_TO_TRY_APART = 100
"""The trial of fewer series would take less time than to start a worker for it."""

_TAYLOR_POWER = 0.6
"""A busy item's excess dispersion grows as this power of its level: Taylor's (1961) law.

It would be 0 if busy times only brought more customers, and 1 if all noise were a share of sales.
"""

_MOST_SOLD_OUT = 0.3
"""The share of periods beyond which the demand in them is too much of a guess to pass unsaid."""

_LEAST_NAMED = 0.05
"""A trend or a season is named in the method if it moves demand by this share."""

_SURE = 0.9
"""A trend with less chance than this is mostly borrowed, and too weak to warn of."""

_YEARS_TO_TELL = 1.5
"""With less, a season may pass for a trend."""

_LEAST_RATE = 1e-6
"""Units a period. A trend that has all but died is held here, where it can still be simulated."""


class Followed(NamedTuple):
    """Many series, followed through their sales and on over the horizon."""

    panel: Panel
    beliefs: Beliefs
    ahead: Ahead
    horizon: int
    windows: np.ndarray
    """By series: the periods that its stock must last, and at least 1."""
    surprise: float
    unit: str
    swings: Mapping[str, np.ndarray]
    """By the name of a kind of season, and by series: the deviation of its factors."""

    @classmethod
    def of(cls, series: Sequence[Series], unit: str, horizon: int, windows: np.ndarray) -> Followed:
        """Every one of the `series` must have sold something."""
        reach = horizon + math.ceil(windows.max())
        panel = panel_of(series, unit, reach)
        is_long = len(series) >= _FEWEST_TO_TRY_APART
        with meanwhile(lambda: surprise(panel, windows, horizon), is_long) as tried:
            beliefs = believe(panel.blocks, panel.least_dispersions, panel.kinds, panel.block_days)
            further = tried()
        # A fitted season errs in the future, and has also taken that much noise from the past.
        variance = 2 * panel.seasons.variance + further**2
        ahead = Ahead.of(beliefs, variance, reach, panel.width)
        swings = {
            "yearly season": panel.seasons.yearly.std(axis=1),
            "weekday pattern": panel.seasons.weekly.std(axis=1),
            "repeating cycle": panel.seasons.other.std(axis=1),
        }
        return cls(panel, beliefs, ahead, horizon, windows, further, unit, swings)

    def outlook(self, row: int) -> Outlook:
        """Of one series."""
        if self.panel.shapes[row].is_discontinued:
            idle = Outlook.certain(no_demand(0), self.horizon)
            return idle._replace(notes=("discontinued",), method="discontinued")
        window = self.windows[row]
        before = min(lead_in(self.horizon, window), self.panel.periods.counts.shape[1])
        season = self._season(row, before)
        grain = self.panel.shapes[row].grain
        starts = moments_in(self.horizon + before) - before
        levels = self.ahead.at(row, starts + window / 2)
        rates = grain * levels * over_windows(season, starts + before, window)[:, None]
        means = self.ahead.at(row, np.arange(self.horizon) + 0.5) @ CHANCES
        outlook = self.at_rates(row, rates, grain * means * season[before:][: self.horizon])
        method = self._method(row)
        return outlook._replace(notes=self._notes(row, outlook.demand, method), method=method)

    def _season(self, row: int, before: int) -> np.ndarray:
        """The factors from so many periods `before` the end of the history."""
        seasons = self.panel.seasons
        ahead = slice(self.panel.periods.counts.shape[1] - before, None)
        return seasons.yearly[row, ahead] * seasons.weekly[row, ahead] * seasons.other[row, ahead]

    def at_rates(self, row: int, rates: np.ndarray, path: np.ndarray) -> Outlook:
        """The series' kind of customers, at these `rates` by moment and slice."""
        shape = self.panel.shapes[row]
        slices, errors = spread_of(rates)
        mean = float(slices @ CHANCES)
        if shape.sizes is None:
            demand = shape.parts.demand(self._dispersion(row, slices / shape.grain)).at_rate(mean)
            error = self._dispersion_error(row)
        else:
            demand = shape.sizes.demand(mean, shape.parts.pack)
            error = shape.sizes.error
        return Outlook(demand, slices / mean, CHANCES, errors, path, variance_error=error)

    def _dispersion(self, row: int, levels: np.ndarray) -> float:
        """In packs, at the busy end of the `levels` to come, since that is where stock runs out."""
        dispersion = self.panel.dispersion(row, self.beliefs.excess[row], self.windows[row])
        counts, exposures = (part[row] for part in self.panel.periods)
        mean = counts.sum() / np.count_nonzero(exposures)
        # Both levels are weighted by the demand that meets them, and the one to come twice over.
        past_level = max(mean, counts @ counts / counts.sum() - dispersion)
        coming_level = (levels**3 @ CHANCES) / (levels**2 @ CHANCES)
        busyness = mean / (mean + dispersion)
        growth = (coming_level / past_level) ** (_TAYLOR_POWER * busyness)
        return float(self.panel.shapes[row].evenness * (1 + (dispersion - 1) * growth))

    def _dispersion_error(self, row: int) -> float:
        excess = self.beliefs.excess[row]
        window = self.windows[row]
        dispersion = self.panel.dispersion(row, excess, window)
        higher = self.panel.dispersion(row, excess + self.beliefs.excess_deviation[row], window)
        of_excess = higher / dispersion - 1
        if self.panel.least_dispersions[row] == 1:
            return of_excess
        selling = np.count_nonzero(self.panel.periods.counts[row])
        return math.hypot(of_excess, math.sqrt(3 / selling))  # that of a variance from neighbours

    def _notes(self, row: int, demand: Demand, method: str) -> tuple[str, ...]:
        series = self.panel.series[row]
        since_launch = series.sales[self.panel.shapes[row].launch :]
        notes = doubts_about(since_launch, self.unit) + doubts_about_model(demand)
        if "unsure variance" in notes and method != "steady level":
            notes.remove("unsure variance")  # what the forecast follows explains it
        if self.panel.shapes[row].was_off_sale:
            notes = [note for note in notes if note != "long run of zeros"]
            notes.append("long run of zeros left out")
        has_season = "yearly season" in method or "repeating cycle" in method
        if has_season and "seasonality" not in notes:
            notes.append("seasonality")
        is_sure = "trend" in method and self.beliefs.chances[row] @ HAS_TREND > _SURE
        if is_sure and "yearly season" not in method and self._is_short(len(since_launch)):
            notes = [note for note in notes if note != "trend"] + ["trend or season"]
        if series.sold_out is not None and np.mean(series.sold_out >= 0) > _MOST_SOLD_OUT:
            notes.append("often sold out")
        return tuple(notes)

    def _is_short(self, periods: int) -> bool:
        days = DAYS_IN_A.get(self.unit, math.inf)
        return days < DAYS_IN_A["year"] and periods * days < _YEARS_TO_TELL * DAYS_IN_A["year"]

    def _method(self, row: int) -> str:
        """Such as "rising trend, yearly season, since launch"."""
        chances = self.beliefs.chances[row]
        start = chances @ np.exp(self.beliefs.state.level[row])
        growth = self.ahead.levels[row, -1] @ CHANCES / start - 1
        if chances @ HAS_TREND > 0.5 and abs(growth) > _LEAST_NAMED:
            words = ["rising trend" if growth > 0 else "falling trend"]
        else:
            words = ["moving level" if chances @ (HAS_DRIFT | HAS_TREND) > 0.5 else "steady level"]
        words += [name for name, swings in self.swings.items() if swings[row] > _LEAST_NAMED]
        if self.panel.shapes[row].launch:
            words.append("since launch")
        return ", ".join(words)


def spread_of(rates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From `rates` by moment and slice: their slices over all the time, and `Outlook.errors`."""
    mean = float((rates @ CHANCES).sum()) / len(rates)
    rates = rates * max(1, _LEAST_RATE / mean) if mean > 0 else np.full(rates.shape, _LEAST_RATE)
    slices = over_time(rates)
    return slices, quantiles(rates, ERROR_QUANTILES).T / (slices @ CHANCES)
