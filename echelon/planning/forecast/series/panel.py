"""All the series side by side, with their seasons, lumps and launches taken out."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from echelon.files.histories.times.periods import DAYS_A_WEEK, DAYS_IN_A
from echelon.planning.forecast.fit import Parts, Ramp, common_pack, credible_dispersion
from echelon.planning.forecast.level.beliefs import neighbours_dispersion
from echelon.planning.forecast.level.filter import Blocks
from echelon.planning.forecast.sales import Sales
from echelon.planning.forecast.season.family import Seasons, find_seasons
from echelon.planning.forecast.series.lifetime import is_discontinued, launches, off_sale
from echelon.planning.forecast.series.sizes import Sizes, single_orders
from echelon.planning.forecast.series.sold_out import with_unmet_demand

_USUAL_BLOCKS = 38
_USUAL_LONGEST_BLOCK = {"day": 28, "week": 4}
"""Days and weeks are followed in about so many blocks, of up to four weeks. Blocks show slow
changes better, and give the same sales much the same forecast by day, week or month."""

_MOST_BLOCKS = 120
"""Bounds the work."""

_FEWEST_SALES_OF_A_PACK = 3
_CHANCE_PACK = 1e-3
"""A common divisor is a pack only if so many sales share it, and chance gives that so seldom."""

_WORTH_MODELLING = Ramp(0.03, 0.08)
"""Of an excess dispersion."""

_LEAST_LENGTH = 0.2
"""When lumps are sought, a period out of season counts as this long. Else any sale would be one."""

_ROUNDS_WITH_SEASONS = 3
"""Shelves empty at the peak, so each round finds a little more of it."""
_LEAST_SEASON = 0.05
"""A season that moves demand by a smaller share is not worth another round."""


class Series(NamedTuple):
    """An item's sales at one location or, with no `location`, at all of its several."""

    item: str
    location: str | None
    sales: np.ndarray
    sold_out: np.ndarray | None
    times: np.ndarray
    parent: int = -1
    """The row of the item's series over all its locations, if this is only one of them."""


class Shape(NamedTuple):
    """What one series is like, apart from its level."""

    parts: Parts
    sizes: Sizes | None
    """If its sales are single orders. The level then counts the periods that have one."""
    grain: float
    """The units that the level counts as one, with their share of the lumps."""
    evenness: float
    """The dispersion of sales that are more even than Poisson's; or else 1."""
    neighbours_dispersion: float
    """In grains, as neighbouring periods show it."""
    launch: int
    """The first period that is learned from."""
    was_off_sale: bool
    is_discontinued: bool


class Panel(NamedTuple):
    """The series that have sold anything. All arrays are by series."""

    series: Sequence[Series]
    shapes: Sequence[Shape]
    seasons: Seasons
    periods: Blocks
    """In grains, without lumps, and with a block for each period."""
    width: int
    """The periods in a block."""
    least_dispersions: np.ndarray
    """In grains. With blocks, it is that of single periods, which longer spells can only add to."""
    block_days: float
    """The length of a block. It is infinite if the periods are only numbered."""

    @property
    def blocks(self) -> Blocks:
        """The last ends with the history, and so the first may be short."""
        counts, exposures = (_in_blocks(part, self.width) for part in self.periods)
        return Blocks(counts, exposures)

    @property
    def kinds(self) -> np.ndarray:
        """By series: whether its level counts packs at one location, or at several, or orders."""
        is_total = np.array([each.location is None for each in self.series])
        return is_total + 2 * np.array([shape.sizes is not None for shape in self.shapes])

    def dispersion(self, row: int, excess: float, window: float) -> float:
        """In grains, over a `window` of periods. A whole block has all of the `excess`."""
        least = self.least_dispersions[row]
        # What single periods showed, though not beyond chance, counts once the blocks bear it out.
        shown = min(self.shapes[row].neighbours_dispersion / least - 1, excess)
        share = math.sqrt(min(1, window / self.width))
        found = max(shown, 0) + share * (excess - max(shown, 0))
        return float(least * (1 + found * _WORTH_MODELLING.share(found)))


def _in_blocks(values: np.ndarray, width: int) -> np.ndarray:
    padded = np.pad(values, ((0, 0), (-values.shape[1] % width, 0)))
    return padded.reshape(len(values), -1, width).sum(axis=2)


def selling_series(sales: Mapping[str, Sales]) -> list[Series]:
    """Those with any sales. An item that has several is followed as a whole as well."""
    found: list[Series] = []
    for item, sold in sales.items():
        times = sold.times()
        own = []
        for name, units in sold.by_location.items():
            sold_out = sold.sold_out.get(name)
            if np.any(units > 0) or (sold_out is not None and np.any(sold_out > 0)):
                own.append(Series(item, name, units, sold_out, times))
        if len(own) > 1:
            total = _total([each.sales for each in own])
            found.append(Series(item, None, total, None, times))
            own = [each._replace(parent=len(found) - 1) for each in own]
        found += own
    return found


def _total(sales: Sequence[np.ndarray]) -> np.ndarray:
    """A location with no figure is taken to have had its usual share."""
    table = np.array(sales)
    is_known = np.isfinite(table)
    means = (np.nansum(table, axis=1) + 1) / (is_known.sum(axis=1) + 1)
    known_share = means @ is_known / means.sum()
    total = np.nansum(table, axis=0) / np.where(known_share > 0, known_share, np.nan)
    # An item whose every sale ran out has no total to go by, and is taken as steady.
    return total.round() if np.any(total > 0) else np.ones(len(total))


def panel_of(series: Sequence[Series], unit: str, ahead: int) -> Panel:
    """With seasons that reach so many periods `ahead`."""
    sales = np.array([_with_unmet(each) for each in series])
    starts = launches(sales)
    for units, first in zip(sales, starts, strict=True):
        units[:first] = np.nan
    with_silences = sales.copy()
    year = round(DAYS_IN_A["year"] / DAYS_IN_A[unit]) if unit in DAYS_IN_A else None
    is_off = np.array([off_sale(units, year) for units in sales])
    sales[is_off] = np.nan
    times = np.array([each.times for each in series])
    seasons = _seasons(series, sales, times, unit, ahead)
    factors = seasons.factors[:, : sales.shape[1]]
    exposures = times * factors * np.isfinite(sales)
    all_parts = [_parts(*rows) for rows in zip(sales, times, factors, strict=True)]
    sizes = single_orders([parts.packs for parts in all_parts])

    width = _block_width(sales.shape[1], unit, ahead)
    counts = np.zeros(sales.shape)
    followed = [_counts(parts, sizes.get(row)) for row, parts in enumerate(all_parts)]
    counted, grains = zip(*followed, strict=True)
    counts[np.isfinite(sales)] = np.concatenate(counted)
    dispersions = _period_dispersions(Blocks(counts, exposures), seasons.variance)
    least_dispersions = np.ones(len(series))
    shapes = []
    for row, parts in enumerate(all_parts):
        seen, dispersion = dispersions[row]
        # Sales that are more even than Poisson's are Poisson's, counted in smaller grains.
        evenness = min(dispersion, 1.0)
        counts[row] /= evenness
        if width > 1:
            least_dispersions[row] = dispersion / evenness
        has_stopped = is_discontinued(with_silences[row], factors[row], unit)
        if has_stopped:  # its silence is no lesson on how living items move
            exposures[row, np.flatnonzero(sales[row] > 0)[-1] + 1 :] = 0
        figures = (grains[row] * evenness, evenness, seen / evenness)
        shapes.append(
            Shape(parts, sizes.get(row), *figures, starts[row], is_off[row].any(), has_stopped)
        )
    periods = Blocks(counts, exposures)
    block_days = width * DAYS_IN_A.get(unit, math.inf)
    return Panel(series, shapes, seasons, periods, width, least_dispersions, block_days)


def _seasons(
    series: Sequence[Series], sales: np.ndarray, times: np.ndarray, unit: str, ahead: int
) -> Seasons:
    """The demand in sold-out periods is drawn again in their light, and written into `sales`."""
    parents = np.array([each.parent for each in series])
    seasons = find_seasons(sales / times, parents, unit, ahead)
    for _ in range(_ROUNDS_WITH_SEASONS):
        factors = seasons.factors[:, : sales.shape[1]]
        is_drawn_again = False
        for row, each in enumerate(series):
            if each.sold_out is not None and factors[row].std() > _LEAST_SEASON:
                is_known = np.isfinite(sales[row])
                drawn = with_unmet_demand(each.sales, each.sold_out, each.times * factors[row])
                sales[row, is_known] = drawn[is_known]
                is_drawn_again = True
        if not is_drawn_again:
            break
        seasons = find_seasons(sales / times, parents, unit, ahead)
    return seasons


def _block_width(periods: int, unit: str, horizon: int) -> int:
    """A plan for a short `horizon` gets short blocks, so that it follows the latest sales."""
    usual = min(round(periods / _USUAL_BLOCKS), _USUAL_LONGEST_BLOCK.get(unit, 1), horizon)
    width = max(usual, math.ceil(periods / _MOST_BLOCKS))
    if unit == "day" and width > DAYS_A_WEEK / 2:
        return DAYS_A_WEEK * round(width / DAYS_A_WEEK)
    return width


def _counts(parts: Parts, sizes: Sizes | None) -> tuple[np.ndarray, float]:
    """What the level follows in each known period, and the units that one of those stands for."""
    if sizes is not None:
        return parts.packs > 0, parts.pack * sizes.mean
    steady = parts.without_lumps()
    return steady, parts.pack * parts.packs.sum() / steady.sum()


def _with_unmet(series: Series) -> np.ndarray:
    if series.sold_out is None:
        return series.sales
    return with_unmet_demand(series.sales, series.sold_out, series.times)


def _parts(sales: np.ndarray, times: np.ndarray, season: np.ndarray) -> Parts:
    known = np.isfinite(sales)
    units = sales[known]
    pack = common_pack(units, times[known])
    selling = np.count_nonzero(units)
    if selling < _FEWEST_SALES_OF_A_PACK or selling * math.log(pack) < -math.log(_CHANCE_PACK):
        pack = 1
    return Parts.of(units, (times * np.maximum(season, _LEAST_LENGTH))[known], pack)


def _period_dispersions(periods: Blocks, season_variances: np.ndarray) -> list[tuple[float, float]]:
    """By series: as it was seen, and as far as it differs from Poisson's beyond chance."""
    counts, exposures = periods
    seen = neighbours_dispersion(counts, exposures)
    # A season that was fitted to the noise makes the sales look even.
    of_season = season_variances * counts.sum(axis=1) / exposures.sum(axis=1)
    seen = np.where(seen < 1, np.minimum(1, seen + of_season), seen)
    # Pairs overlap, so three of them tell as much as two that do not.
    freedoms = 2 * np.count_nonzero(exposures[:, 1:] * exposures[:, :-1], axis=1) / 3
    return [
        (1.0, 1.0) if math.isnan(own) else (own, credible_dispersion(own, freedom))
        for own, freedom in zip(seen.tolist(), freedoms.tolist(), strict=True)
    ]
