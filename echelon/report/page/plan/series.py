"""The points of each item's chart. The more items there are, the fewer points each one gets."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from echelon.planning.forecast.outlook import Outlook
from echelon.planning.result import Plan
from echelon.report.plots.sales import largest_items, over_locations

_MOST_POINTS = 220
"""In one chart. On a phone, more would be under a pixel and a half wide."""
_MOST_POINTS_IN_ALL = 500_000
"""In all the charts, which then take a megabyte or two."""
_FEWEST_POINTS = 24
_FEWEST_POINTS_BY_LOCATION = 60
"""If locations' own charts would be coarser than this, there is only one for each item."""
_NATURAL_STEPS = {"day": (1, 7, 14, 28, 91), "week": (1, 2, 4, 13), "month": (1, 3, 6, 12)}
_DIGITS = 3
_QUANTILE_WEIGHTS = np.array([0.07, 0.25, 0.36, 0.25, 0.07])
"""Roughly the share of a distribution that each of ERROR_QUANTILES stands for."""


class Scale(NamedTuple):
    """How finely the charts are drawn. Points end where the history does."""

    periods: int
    step: int
    """The periods in a point."""
    by_location: bool

    @classmethod
    def of(cls, plan: Plan) -> Scale:
        """The finest that keeps the page small."""
        periods = len(plan.history.periods)
        items = max(len(plan.items), 1)
        places = sum(len(own.by_location) for own in plan.forecasts.by_item.values())
        room = _MOST_POINTS_IN_ALL // (items + places)
        span = periods + plan.horizon
        by_location = places > items and room >= min(span, _FEWEST_POINTS_BY_LOCATION)
        if not by_location:
            room = _MOST_POINTS_IN_ALL // items
        least = math.ceil(span / min(max(room, _FEWEST_POINTS), _MOST_POINTS))
        natural = (step for step in _NATURAL_STEPS.get(plan.time_unit, ()) if step >= least)
        return cls(periods, next(natural, least), by_location)

    @property
    def starts(self) -> np.ndarray:
        """The first period of each point of the history. The first point may be short."""
        return np.maximum(np.arange(self.periods, 0, -self.step)[::-1] - self.step, 0)

    def place_of(self, period: int) -> float:
        """Where a period starts, in points."""
        return round(len(self.starts) - (self.periods - period) / self.step, 2)


def charts(plan: Plan, item: str, scale: Scale) -> list[dict[str, Any]]:
    """One for the item, then one for each location if there are several and there is room."""
    sales = plan.reading.sales[item] if plan.reading else None
    forecast = plan.forecasts.by_item.get(item)
    outlooks = forecast.by_location if forecast and "error" not in plan.items[item] else {}
    series = sales.by_location if sales else plan.history.series.get(item, {})
    sold_out = sales.sold_out if sales else {}
    unknown = np.full(scale.periods, np.nan)

    def chart(title: str, names: Sequence[Any]) -> dict[str, Any]:
        in_stock = np.array([series.get(name, unknown) for name in names])
        out_of_stock = np.array([sold_out.get(name, unknown) for name in names])
        own = [outlooks[name] for name in names if name in outlooks]
        ahead = _ahead(own, forecast.correlation if forecast else 0, scale.step)
        return {"name": title, **_past(in_stock, out_of_stock, scale.starts), **ahead}

    names = list(dict.fromkeys([*series, *outlooks]))
    if not names:
        return []
    apart = names if scale.by_location and len(names) > 1 else []
    return [chart("All locations", names), *(chart(str(name), [name]) for name in apart)]


def largest_sales(plan: Plan, scale: Scale) -> list[dict[str, Any]]:
    """For a page without scripts: the largest items' sales, each as an SVG path of height 1."""
    first, last = plan.history.periods[0], plan.history.periods[-1]
    lines = []
    for item in largest_items(plan):
        sold = over_locations(plan, item)[None]
        points = _past(sold, np.full_like(sold, np.nan), scale.starts)["sales"]
        most = max(filter(None, points), default=0)
        path = []
        for place, units in enumerate(points):
            if units is not None:
                pen = "V" if place and points[place - 1] is not None else f"M{place} "
                path.append(f"{pen}{1 - units / (most or 1):.2f}h1")
        caption = f"{item}: up to {most:,} sold a {plan.time_unit}, from {first} to {last}"
        lines.append({"caption": caption, "points": len(points), "path": "".join(path)})
    return lines


def _past(in_stock: np.ndarray, out_of_stock: np.ndarray, starts: np.ndarray) -> dict[str, Any]:
    """From sales by location and period: the mean of each point, and those out of stock."""
    sold = np.fmax(in_stock, out_of_stock)
    if sold.shape == (1, len(starts)):
        return {"sales": _short(sold[0]), "out": np.isfinite(out_of_stock[0]).nonzero()[0].tolist()}
    known = np.add.reduceat(~np.isnan(sold).all(axis=0), starts, dtype=int)
    sums = np.add.reduceat(np.nansum(sold, axis=0), starts)
    means = np.divide(sums, known, out=np.full(len(starts), np.nan), where=known > 0)
    is_out = np.logical_or.reduceat(~np.isnan(out_of_stock).all(axis=0), starts)
    return {"sales": _short(means), "out": np.flatnonzero(is_out).tolist()}


def _ahead(outlooks: Sequence[Outlook], correlation: float, step: int) -> dict[str, Any]:
    if not outlooks:
        return {"path": [], "low": [], "high": []}
    band = forecast_band(outlooks, correlation)
    starts = np.arange(0, band.shape[1], step)
    means = np.add.reduceat(band, starts, axis=1) / np.minimum(step, band.shape[1] - starts)
    return dict(zip(("path", "low", "high"), map(_short, means), strict=True))


def forecast_band(outlooks: Sequence[Outlook], correlation: float) -> np.ndarray:
    """By period: the demand expected at these locations together, and its low and high bounds."""
    first, *others = outlooks
    path = first.path.astype(float)
    together = _arms(first)
    squares = together**2
    for outlook in others:
        arms = _arms(outlook)
        path += outlook.path
        together += arms
        squares += arms**2
    below, above = np.sqrt((1 - correlation) * squares + correlation * together**2)
    return np.array([path, np.maximum(path - below, 0), path + above])


def _arms(outlook: Outlook) -> np.ndarray:
    """The errors are known at a few moments, and are laid over the path as shares of it."""
    errors = outlook.errors
    middles = _QUANTILE_WEIGHTS @ errors
    is_known = middles > 0
    scale = middles.sum() / len(middles) / np.where(is_known, middles, 1)  # the mean pace is 1
    shares = np.where(is_known, errors[:: len(errors) - 1] * scale, 1)
    low, high = shares @ _spreading(len(middles), len(outlook.path))
    return outlook.path * np.maximum([1 - low, high - 1], 0)


@lru_cache(maxsize=32)
def _spreading(moments: int, periods: int) -> np.ndarray:
    """By moment and period: the weights that interpolate between evenly spaced moments."""
    wanted = (np.arange(periods) + 0.5) / periods
    known = (np.arange(moments) + 0.5) / moments
    return np.array([np.interp(wanted, known, row) for row in np.eye(moments)])


def _short(values: np.ndarray) -> list[float | None]:
    """Whole numbers as they are, and others to the digits that the largest needs."""
    largest = np.fmax.reduce(values, initial=0)
    decimals = max(0, _DIGITS - 1 - math.floor(math.log10(largest))) if largest > 0 else 0
    rounded = values.round(decimals).tolist()
    return [int(each) if each.is_integer() else None if each != each else each for each in rounded]
