"""What a planner would do without echelon: the textbook rule, on a plain or a standard forecast."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from echelon.model.shares import by_location
from echelon.model.study import Study
from echelon.optimization.starts.policies import textbook_rules
from echelon.planning.forecast.sales import Sales
from echelon.planning.policy.options import Policies
from echelon.planning.policy.order_sizes import within_order_sizes
from echelon.planning.policy.template import STOCK_NOTHING

Moments = Mapping[str, tuple[float, float]]
"""By location: the mean and the variance of its own customers' demand in a period."""

_SPARSE_INTERVAL = 1.32
"""Syntetos, Boylan and Croston's limit: with more periods to a sale, Croston's method is used."""

_CROSTON_WEIGHT = 0.1
"""The usual weight. Sparse series are too short to fit one."""

_SMOOTHING_WEIGHTS = np.array([0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0])
"""Each series takes the one with the least squared error."""

_PERIODS_TO_START = 10
"""Smoothing starts from the mean of so many periods, as in Hyndman and Athanasopoulos's rule."""


def textbook_policies(study: Study, moments: Moments, overall: float | None) -> Policies:
    """The economic order quantity with normal safety stock, for demand with these `moments`.

    The study must have customers wherever they have a mean. An `overall` target is every floor.
    """
    network = study.network
    summed: dict[str, tuple[float, float]] = {}
    for name in network.downstream_first:
        parts = [summed[other] for other in network.supplied_by[name]]
        means, variances = zip(moments.get(name, (0.0, 0.0)), *parts, strict=True)
        summed[name] = (sum(means), sum(variances))
    own = by_location(study.optimize.min_fill_rate, network.locations)
    floors = {name: max(own.get(name, 0.0), overall or 0.0) for name in network}
    rules = textbook_rules(network, floors, summed)
    policies: dict[str, Mapping[str, Any]] = dict.fromkeys(network, STOCK_NOTHING)
    for name, rule in rules.items():
        kind = str(network[name].policy)
        policies[name] = {"policy": kind, **within_order_sizes(rule, network[name]).fields(kind)}
    return policies


def rival_moments(
    sales: Mapping[str, Sales], methods: Sequence[str]
) -> dict[str, dict[str, Moments]]:
    """By item and method. All the series must span the same periods."""
    places = [(item, name) for item, sold in sales.items() for name in sold.by_location]
    table = np.array([sales[item].by_location[name] for item, name in places], float)
    found: dict[str, Any] = {item: {method: {} for method in methods} for item in sales}
    for method in methods if places else ():
        means, variances = _FORECASTS[method](table)
        pairs = zip(means.tolist(), variances.tolist(), strict=True)
        for (item, name), pair in zip(places, pairs, strict=True):
            found[item][method][name] = pair
    return found


def plain_moments(table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the variance of each row's known values. One value is taken for Poisson's."""
    counts = np.isfinite(table).sum(axis=1)
    means = np.nansum(table, axis=1) / np.maximum(counts, 1)
    squares = np.nansum((table - means[:, None]) ** 2, axis=1)
    return means, np.where(counts > 1, squares / np.maximum(counts - 1, 1), means)


def smoothed_moments(table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's forecast, and the mean square of its errors one period ahead.

    As in planning software, a series starts at its first sale, and gaps are passed over.
    """
    table = np.where(np.logical_or.accumulate(table > 0, axis=1), table, np.nan)
    counts = np.isfinite(table).sum(axis=1)
    is_sparse = counts > _SPARSE_INTERVAL * (table > 0).sum(axis=1)
    is_dense = (counts > 0) & ~is_sparse
    means = np.zeros(len(table))
    variances = np.zeros(len(table))
    means[is_sparse], variances[is_sparse] = croston(table[is_sparse])
    means[is_dense], variances[is_dense] = exponential_smoothing(table[is_dense])
    return means, np.where(counts > 1, variances, means)


def exponential_smoothing(
    table: np.ndarray, weights: np.ndarray = _SMOOTHING_WEIGHTS
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's last level and mean squared error, under the best of the `weights`."""
    is_known = np.isfinite(table)
    is_early = is_known & (is_known.cumsum(axis=1) <= _PERIODS_TO_START)
    start = np.where(is_early, table, 0).sum(axis=1) / is_early.sum(axis=1)
    levels = np.tile(start, (len(weights), 1))
    squares = np.zeros_like(levels)
    for sold, known in zip(table.T, is_known.T, strict=True):
        errors = np.where(known, sold - levels, 0)
        squares += errors**2
        levels += weights[:, None] * errors
    best = (squares.argmin(axis=0), np.arange(len(table)))
    return levels[best], squares[best] / is_known.sum(axis=1)


def croston(table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Croston's forecast with Syntetos and Boylan's correction, and its mean squared error.

    The size of a sale and the interval between sales are smoothed apart. Each starts at its mean.
    """
    is_known = np.isfinite(table)
    counts = is_known.sum(axis=1)
    sales = (table > 0).sum(axis=1)
    size = np.nansum(table, axis=1) / sales
    interval = counts / sales
    correction = 1 - _CROSTON_WEIGHT / 2
    waited = interval - 1  # nothing tells how long the first sale was in coming
    squares = np.zeros(len(table))
    for sold, known in zip(table.T, is_known.T, strict=True):
        squares += np.where(known, sold - correction * size / interval, 0) ** 2
        waited += known
        has_sold = sold > 0
        size += _CROSTON_WEIGHT * np.where(has_sold, sold - size, 0)
        interval += _CROSTON_WEIGHT * np.where(has_sold, waited - interval, 0)
        waited[has_sold] = 0
    return correction * size / interval, squares / counts


_FORECASTS = {"textbook": plain_moments, "smoothed": smoothed_moments}
