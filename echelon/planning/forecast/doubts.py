"""Signs that a series of sales is not the steady demand that is easy to plan for."""

from __future__ import annotations

import math
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc, stdtr

from echelon.errors import Remark
from echelon.files.histories.times.periods import DAYS_A_MONTH, DAYS_A_WEEK
from echelon.planning.forecast.model import Demand

_FEWEST_PERIODS = 24
_FEWEST_WITH_DEMAND = 8
"""With fewer of either, the mean and the variance are too rough to pass without a word."""

DOUBTS = {
    "little data": (
        f"too little data: fewer than {_FEWEST_PERIODS} periods, "
        f"or fewer than {_FEWEST_WITH_DEMAND} with any demand"
    ),
    "trend": Remark(
        "a trend; the forecast follows it as far as it seems real, and cannot see it turn"
    ),
    "seasonality": Remark("seasonality, which a policy must cover for as long as it stands"),
    "trend or season": (
        "a rise or fall in too short a history to tell a trend from a season; it is followed as a "
        "trend, so if it is a season, give a forecast or plan again soon"
    ),
    "discontinued": (
        "sales have stopped, so it is taken as discontinued and nothing is stocked; "
        "if it was out of stock or will come back, mark those periods or give a forecast"
    ),
    "often sold out": "out of stock in so many periods that its true demand is hard to tell",
    "new item": "a forecast but no sales to go by, so its error is assumed and not measured",
    "late forecast": "your forecast begins after the horizon, so it is not used yet",
    "short forecast": "your forecast ends before the horizon, so the policy is for its periods",
    "long run of zeros": (
        "a long run of zeros that may be a stock-out, so true demand may be higher"
    ),
    "long run of zeros left out": (
        "a long run of zeros amid steady sales, which was taken for a stock-out and left out of "
        "the forecast; if demand really pauses, the forecast is too high"
    ),
    "unsure variance": (
        "more variance than the model has, but too few periods to tell it from chance; "
        "if it is real, the fill rate will be lower"
    ),
    "constant sales": (
        "the same sales in all or nearly all periods, which were taken as an even flow; "
        "if they come as one order, give the history by a shorter period"
    ),
}
"""Each doubt's name in policies.csv, and its warning."""

_SIGNIFICANCE = 0.01
"""About the share of steady items that each test doubts wrongly."""

_BLOCKS = 10
"""A trend is tested on the means of blocks, as neighbouring periods are alike."""

_LEAST_TREND = 0.2
_LEAST_SWING = 0.1
"""As shares of the mean. A long history proves smaller ones too, which are not worth a warning."""

_FEWEST_SEASONS = 1.75
"""Most phases must be seen twice, to tell a pattern from noise."""

_SHORTEST_GAP = 3
"""One or two empty periods are not called a run, however busy the others are."""

_MOST_VARIANCE_IGNORED = 1.5
"""A variance half as large again calls for over a fifth more safety stock."""

_LEAST_ERROR = 1e-300
_LEAST_NOISE_SHARE = 1e-12
"""These keep a perfect line, and a perfect pattern, from a division by 0."""

_WEEKS_A_MONTH = 52.18 / 12


class _Season(NamedTuple):
    periods_a_phase: float
    phases: int


_SEASONS_BY_UNIT = {
    "day": [_Season(1, DAYS_A_WEEK), _Season(DAYS_A_MONTH, 12)],
    "week": [_Season(_WEEKS_A_MONTH, 12)],
    "month": [_Season(1, 12)],
    "quarter": [_Season(1, 4)],
}


def doubts_about(sales: np.ndarray, unit: str) -> list[str]:
    """The keys of `DOUBTS` that the sales themselves raise."""
    times = np.flatnonzero(~np.isnan(sales))
    known = sales[times]
    if not known.any():
        return []
    doubts = []
    if len(known) < _FEWEST_PERIODS or np.count_nonzero(known) < _FEWEST_WITH_DEMAND:
        doubts.append("little data")
    if _has_trend(times, known):
        doubts.append("trend")
    if any(_has_season(times, known, season) for season in _SEASONS_BY_UNIT.get(unit, ())):
        doubts.append("seasonality")
    if _has_long_gap(known):
        doubts.append("long run of zeros")
    return doubts


def doubts_about_model(demand: Demand) -> list[str]:
    """The keys of `DOUBTS` for what the fit had to assume."""
    doubts = []
    if demand.set_down_to_chance > _MOST_VARIANCE_IGNORED:
        doubts.append("unsure variance")
    if demand.periods > 1 and demand.mean > 1 and demand.is_constant:
        doubts.append("constant sales")
    return doubts


def _has_trend(times: np.ndarray, known: np.ndarray) -> bool:
    """Student's test of the slope of a least-squares line, of sales y on time x."""
    if len(known) < _BLOCKS:
        return False
    x = _centred_block_means(times)
    y = _centred_block_means(known)
    slope = x @ y / (x @ x)
    freedom = _BLOCKS - 2
    left = y - slope * x
    error = math.sqrt(left @ left / freedom / (x @ x))
    p_value = 2 * stdtr(freedom, -abs(slope) / max(error, _LEAST_ERROR))
    is_large = abs(slope) * (times[-1] - times[0]) > _LEAST_TREND * known.sum() / len(known)
    return bool(is_large and p_value < _SIGNIFICANCE)


def _centred_block_means(values: np.ndarray) -> np.ndarray:
    means = _block_weights(len(values)) @ values
    return means - means.sum() / _BLOCKS


@lru_cache(maxsize=64)
def _block_weights(count: int) -> np.ndarray:
    """By block and value."""
    weights = np.zeros((_BLOCKS, count))
    for block, places in enumerate(np.array_split(np.arange(count), _BLOCKS)):
        weights[block, places] = 1 / len(places)
    return weights


def _has_season(times: np.ndarray, known: np.ndarray, season: _Season) -> bool:
    """An analysis of variance by phase, after any straight trend is taken out."""
    spans, span_of = _groups((times // season.periods_a_phase).astype(int))
    if len(spans) < _FEWEST_SEASONS * season.phases:
        return False
    means = _group_means(span_of, known)
    centred = spans - spans.sum() / len(spans)
    means -= means.sum() / len(means) + centred * (centred @ means / (centred @ centred))
    phases, phase_of = _groups(spans % season.phases)
    pattern = _group_means(phase_of, means)[phase_of]
    freedom_between = len(phases) - 1
    freedom_within = len(spans) - len(phases) - 1
    swing = math.sqrt(pattern @ pattern / len(pattern))
    if not freedom_between or swing < _LEAST_SWING * known.sum() / len(known):
        return False
    between = pattern @ pattern / freedom_between
    left = means - pattern
    within = left @ left / freedom_within
    ratio = between / max(within, _LEAST_NOISE_SHARE * (pattern @ pattern))
    return bool(fdtrc(freedom_between, freedom_within, ratio) < _SIGNIFICANCE)


def _groups(labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct labels, and each one's place among them."""
    distinct = np.bincount(labels).nonzero()[0]
    return distinct, distinct.searchsorted(labels)


def _group_means(group_of: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.bincount(group_of, values) / np.bincount(group_of)


def _has_long_gap(known: np.ndarray) -> bool:
    """A run of zeros too long for chance, at the rate at which the other periods are empty."""
    sold = known.nonzero()[0].tolist()
    longest = max(end - start for start, end in pairwise([-1, *sold, len(known)])) - 1
    others = len(known) - longest
    chance_of_zero = (others - len(sold) + 1) / (others + 2)  # Laplace's rule of succession
    runs_expected = (len(sold) + 1) * chance_of_zero**longest
    return longest >= _SHORTEST_GAP and runs_expected < _SIGNIFICANCE / 2
