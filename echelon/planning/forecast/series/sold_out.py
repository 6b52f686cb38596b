"""The demand of periods that sold out, which was at least what they sold.

Shelves empty when demand is high, so just leaving those periods out would understate it too.
"""

from __future__ import annotations

import numpy as np
from scipy.special import betainc

from echelon.planning.forecast.level.beliefs import neighbours_dispersion

_ROUNDS = 20
"""Each draws the demand afresh from a fit to the last round's: the stochastic EM algorithm."""

_NEARBY = 8.0
"""In periods: the deviation of the weights that give the level around a period."""

_LEAST_EXCESS = 1e-3
"""A negative binomial needs a little more variance than Poisson's."""

_CANDIDATES = 200
_MOST_DEVIATIONS = 8
"""Demand is drawn from so many values, up to this far above the sales or the mean."""


def with_unmet_demand(sales: np.ndarray, sold: np.ndarray, exposures: np.ndarray) -> np.ndarray:
    """The `sales`, with a likely demand in each period that `sold` something and ran out."""
    from scipy.ndimage import gaussian_filter1d  # slow to import, and rarely needed

    ran_out = sold > 0
    if not ran_out.any():
        return sales
    demand = np.where(ran_out, sold, sales)
    exposures = exposures * np.isfinite(demand)
    nearby_exposure = gaussian_filter1d(exposures, _NEARBY)[ran_out]
    rng = np.random.default_rng(0)  # the same sales always give the same forecast
    for _ in range(_ROUNDS):
        units = np.nan_to_num(demand)
        means = exposures[ran_out] * gaussian_filter1d(units, _NEARBY)[ran_out] / nearby_exposure
        dispersion = float(np.fmax(neighbours_dispersion(units, exposures), 1 + _LEAST_EXCESS))
        demand[ran_out] = _at_least(sold[ran_out], means, dispersion, rng)
    return demand


def _at_least(
    least: np.ndarray, means: np.ndarray, dispersion: float, rng: np.random.Generator
) -> np.ndarray:
    """Negative binomial draws, given that each is at least its `least`."""
    most = np.maximum(least, means) + _MOST_DEVIATIONS * (np.sqrt(means * dispersion) + dispersion)
    values = np.linspace(least, most, _CANDIDATES, axis=1).round()
    chance_from = betainc(values, means[:, None] / (dispersion - 1), 1 - 1 / dispersion)
    drawn = chance_from[:, :1] * rng.random((len(least), 1))
    passed = np.maximum(np.sum(chance_from > drawn, axis=1), 1)
    return values[np.arange(len(least)), passed - 1]
