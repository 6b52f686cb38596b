"""Sparse series whose sales are single orders of much the same size, after Croston (1972).

A selling period's packs are 1 and a negative binomial. Its *spread* is 0 for Poisson's
distribution and 1 for the geometric. The series borrow both it and the mean from each other.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import betainc, gammaln

from echelon.planning.forecast.fit import as_orders, sparseness
from echelon.planning.forecast.model import Demand, Steady
from echelon.planning.forecast.pooling import pooled_beliefs

_SPREADS = np.array([0.002, 0.02, 0.1, 0.3, 0.65, 1.0, 1.6, 3.0])
_FIRST_CHANCES = np.array([0.08, 0.06, 0.06, 0.08, 0.2, 0.3, 0.17, 0.05])
_IS_TIGHT = _SPREADS < 0.5
"""Too tight for geometric sizes to serve."""

_LEAST_LUMPINESS = 1.25
"""A selling period's packs, over what customers for one pack each would take in it."""

_VAGUE = 0.5
"""The shape of a gamma distribution that says almost nothing of a series' mean size."""
_UNRELATED_SERIES = 3
"""The mean sizes are taken to spread as if so many more series were that vague."""

_OWN_SIZES_WORTH = 20.0
"""In sales. With so many, half of the sizes are the very ones that were seen."""

_TABLE_SIZE = 60
_TABLE_END = 12
"""In deviations above the mean."""


class Sizes(NamedTuple):
    """The packs that a period may sell, if it sells any."""

    packs: np.ndarray
    chances: np.ndarray
    error: float
    """The deviation of the error in their mean, as a share of it."""

    @property
    def mean(self) -> float:
        """In packs."""
        return float(self.chances @ self.packs)

    def demand(self, mean: float, pack: int) -> Demand:
        """Orders of these sizes, which take `mean` units a period."""
        selling = mean / pack / self.mean
        lumps = as_orders(self.packs, selling * self.chances, periods=1)
        variance = selling * pack**2 * (self.chances @ self.packs**2) - mean**2
        return Demand(0, mean, max(variance, 0), max(1 - selling, 0), Steady(0, 1), pack, lumps)


def single_orders(series: Sequence[np.ndarray]) -> dict[int, Sizes]:
    """By their place among these `series` of packs: those that are such orders, and their sizes."""
    sparse = {row: packs for row, packs in enumerate(series) if _is_sparse(packs)}
    tables = _pooled_sizes([packs[packs > 0] for packs in sparse.values()])
    found = {}
    for (row, packs), sizes in zip(sparse.items(), tables, strict=True):
        selling = np.count_nonzero(packs) / (len(packs) + 1)
        by_single_packs = -np.log1p(-selling) / selling
        if sizes and sizes.mean > _LEAST_LUMPINESS * by_single_packs:
            found[row] = sizes
    return found


def _is_sparse(packs: np.ndarray) -> bool:
    """One unbroken run of sales is an item that came or went, and not a row of single orders."""
    sold = np.flatnonzero(packs)
    is_one_run = len(sold) > 2 and sold[-1] - sold[0] < len(sold)
    return not is_one_run and sparseness(packs) >= 0.5


def _pooled_sizes(sales: Sequence[np.ndarray]) -> list[Sizes | None]:
    """From the packs in each series' selling periods. None where geometric sizes will do."""
    if not sales:
        return []
    counts = np.array([len(packs) for packs in sales])
    extras = np.array([packs.sum() - len(packs) for packs in sales])
    log_likelihood = np.array([_log_likelihood(packs - 1) for packs in sales])
    beliefs = pooled_beliefs(log_likelihood, _FIRST_CHANCES)

    # The mean beyond the first pack has a gamma distribution, which each series' sales update.
    own = (extras + _VAGUE) / counts
    usual = own.mean()
    dispersions = 1 + own[:, None] * _SPREADS
    noise = np.mean(own * np.sum(beliefs * dispersions, axis=1) / counts)
    between = max(own.var() - noise, 0) / usual**2
    shape = (len(own) + _UNRELATED_SERIES) / (len(own) * between + _UNRELATED_SERIES / _VAGUE)
    # Among unlike items, the usual size would only mislead.
    expected = own * (usual / own) ** np.clip(shape - 1, 0, 1)
    shapes = shape + extras[:, None] / dispersions
    means = shapes / ((shape / expected)[:, None] + counts[:, None] / dispersions)
    tables: list[Sizes | None] = []
    for row, belief in enumerate(beliefs):
        is_tight = belief @ _IS_TIGHT > 0.5
        tables.append(_table(sales[row], means[row], shapes[row], belief) if is_tight else None)
    return tables


def _log_likelihood(extras: np.ndarray) -> np.ndarray:
    """By spread, given the total, so that the mean drops out."""
    shape = 1 / _SPREADS
    each = gammaln(shape + extras[:, None]) - gammaln(shape)
    together = len(extras) * shape
    return each.sum(axis=0) + gammaln(together) - gammaln(together + extras.sum())


def _table(seen: np.ndarray, means: np.ndarray, shapes: np.ndarray, weights: np.ndarray) -> Sizes:
    """The other arrays are by spread: the mean's gamma distribution, and the spread's chance."""
    spreads = (1 + _SPREADS) * (1 + 1 / shapes) - 1
    deviation = np.sqrt(weights @ (means + spreads * means**2))
    end = weights @ means + _TABLE_END * deviation + 2
    starts = np.unique((end * np.linspace(0, 1, _TABLE_SIZE) ** 2).round())
    odds = spreads * means
    chance_from = np.append(1, betainc(starts[1:, None], 1 / spreads, odds / (1 + odds)) @ weights)
    chances = -np.diff(chance_from, append=0)
    packs = 1 + (starts + np.append(starts[1:] - 1, starts[-1])) / 2

    own_packs, times = np.unique(seen, return_counts=True)
    total = len(seen) + _OWN_SIZES_WORTH
    chances = np.concatenate([np.maximum(chances, 0) * _OWN_SIZES_WORTH, times]) / total
    error = weights @ (means / np.sqrt(shapes) / (1 + means))
    return Sizes(np.concatenate([packs, own_packs]), chances, float(error))
