"""When a series was on sale: its launch, its spells off the shelf, and its end."""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np

from echelon.planning.forecast.pooling import pooled_beliefs

_FIRST_CHANCES_OF_LAUNCH = np.array([0.7, 0.3])
"""That a series was on sale from the start of the history, and that it was not."""

_FEWEST_SALES_KEPT = 3
"""No period after the launch is left out unless so many with sales remain."""

_DISCONTINUED = 0.001
"""Chance must give such a silence less often, since a mistake leaves an item with no stock."""

_SHORTEST_SILENCE = {"day": 28, "week": 5}
_SHORTEST_OTHER_SILENCE = 3
"""In periods. A shorter one may well be a stock-out or a holiday."""

_LEAST_RECENT = 12
"""A silence is judged by as many periods before it as it has itself, and by at least these."""

_LIKE_AN_EARLIER_GAP = 1.5
"""An item that came back from one silence is given half as long again for the next."""

_OFF_SALE = 0.02
"""Chance must give a whole series such a run of zeros less often than this."""

_FEWEST_SALES_AROUND = 6
"""Fewer may be a few orders, and show no steady sales that a stock-out could have broken."""

_NEARBY = 3
"""A run is judged by so many times its own length on each side."""

_IN_SEASON = 0.3
"""Periods whose season is below this share of the usual are expected to be empty."""


def launches(sales: np.ndarray) -> list[int]:
    """By series, the first period to learn from: 0, unless it seems not to have been on sale then.

    Empty periods at the start are a launch the more readily, the more of the series have them.
    """
    likelihoods = np.array([_launch_likelihoods(series[~np.isnan(series)]) for series in sales])
    beliefs = pooled_beliefs(np.log(likelihoods + 1e-300), _FIRST_CHANCES_OF_LAUNCH)
    is_launched = beliefs[:, 1] > 0.5
    return [_start(series) if new else 0 for series, new in zip(sales, is_launched, strict=True)]


def _launch_likelihoods(known: np.ndarray) -> tuple[float, float]:
    """Of the first sale's coming when it did: by chance, and by a launch at any time."""
    first = int((known > 0).argmax())
    later = known[first + 1 :]
    so_late = _chance_of_silence(first, later)
    return so_late - _chance_of_silence(first + 1, later), (1 - so_late) / len(known)


def _start(sales: np.ndarray) -> int:
    known = np.flatnonzero(~np.isnan(sales))
    first = int(np.argmax(sales[known] > 0))
    later = sales[known[first + 1 :]]
    # The first period may be only a part of one, and is sure to have a sale.
    if np.count_nonzero(later) >= _FEWEST_SALES_KEPT:
        first += 1 + _settling_time(later)
    elif len(later) and later.all():
        first += 1
    return int(known[first])


def _settling_time(sales: np.ndarray) -> int:
    """The first periods that are unlike the rest, as when sales build up or shelves are filled.

    It is White's (1997) rule for a warm-up: leave out what makes the mean's error the smallest.
    """
    left = np.arange(len(sales), 0, -1)
    sums = np.cumsum(sales[::-1])[::-1]
    squares = np.cumsum(sales[::-1] ** 2)[::-1] - sums**2 / left
    sales_left = np.cumsum(sales[::-1] > 0)[::-1]
    may_cut = (left > len(sales) / 2) & (sales_left >= _FEWEST_SALES_KEPT)
    # Relative to the mean, or the rule would cut a sparse item's sales and keep its gaps.
    return int(np.argmin((squares / np.maximum(sums, 1) ** 2)[may_cut]))


def is_discontinued(sales: np.ndarray, season: np.ndarray, unit: str) -> bool:
    """Whether the sales have stopped for longer than chance, the season or a stock-out explain."""
    known = sales[~np.isnan(sales) & ((season >= _IN_SEASON) | (sales > 0))]
    sold = np.flatnonzero(known)
    silence = len(known) - 1 - int(sold[-1])
    if silence < _SHORTEST_SILENCE.get(unit, _SHORTEST_OTHER_SILENCE):
        return False
    if silence < _LIKE_AN_EARLIER_GAP * (np.diff(sold).max(initial=1) - 1):
        return False
    recent = known[sold[0] : sold[-1]][-max(silence, _LEAST_RECENT) :]
    return _chance_of_silence(silence, recent) < _DISCONTINUED


def off_sale(sales: np.ndarray, year: int | None) -> np.ndarray:
    """By period: whether it lies in a run of zeros that the sales on both sides make improbable.

    Such a run is mostly a stock-out that nobody marked. One that recurs after a `year` is a season.
    """
    is_off = np.zeros(len(sales), bool)
    known = (~np.isnan(sales)).nonzero()[0]
    units = sales[known]
    sold = units.nonzero()[0]
    for last_sale, end in pairwise([*sold.tolist(), len(units)]):
        first = last_sale + 1
        if end - first < _SHORTEST_OTHER_SILENCE:
            continue
        reach = max(_NEARBY * (end - first), _LEAST_RECENT)
        sides = [units[max(0, first - reach) : first], units[end : end + reach]]
        if sum(map(np.count_nonzero, sides)) < _FEWEST_SALES_AROUND:
            continue
        chance = max(_chance_of_silence(end - first, side) for side in sides if len(side))
        run = known[first:end]
        if chance * len(sold) < _OFF_SALE and not (year and _recurs(sales, run, year)):
            is_off[run] = True
    return is_off


def _recurs(sales: np.ndarray, run: np.ndarray, year: int) -> bool:
    """Whether most of the same periods were empty a year before and after, as far as is known."""
    others = np.concatenate([run - year, run + year])
    others = sales[others[(others >= 0) & (others < len(sales))]]
    others = others[~np.isnan(others)]
    return bool(np.sum(others == 0) > len(others) / 2)


def _chance_of_silence(periods: int, others: np.ndarray) -> float:
    """Of so many empty `periods` in a row, by how often the `others` are empty."""
    selling = int(np.count_nonzero(others)) + 1
    empty = len(others) - selling + 2
    return math.exp(_log_beta(empty + periods, selling) - _log_beta(empty, selling))


def _log_beta(first: int, second: int) -> float:
    """SciPy's is slow over single numbers."""
    return math.lgamma(first) + math.lgamma(second) - math.lgamma(first + second)
