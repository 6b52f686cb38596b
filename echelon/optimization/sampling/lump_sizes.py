"""What lumps must know of customers' sizes, and which sizes they cannot stand for."""

import math
from functools import lru_cache

import numpy as np

from echelon.model.distributions import (
    CustomDistribution,
    Distribution,
    as_used,
    compound_skew,
    moments_as_used,
    size_step,
)

_ROUNDS = 40
_DRAWS_IN_A_ROUND = 100_000
"""Together they place the mean of rounded sizes within about 0.00015 units."""
_TAIL_OF_LUMPS = 1.5
"""Their third cumulant, times their mean, over their variance squared. Geometric sizes share it."""
_MOST_LOST_SKEW = 0.15
"""Of a lead time's demand. Leaving out so much skew costs a few tenths of a per cent."""
_MOST_LOST_SKEW_UNDER_A_FLOOR = 0.04
"""Leaving out so much overstates a high fill rate by about 0.1 point."""


def suits_lumps(size: float | Distribution, deviation: float, has_floors: bool) -> bool:
    """Whether lumps can stand for such customers, where stock covers demand with `deviation`."""
    if not isinstance(size, Distribution):
        return size == 1
    # Customers who take set amounts tie the stock to their multiples, as lumps would not.
    if size.values or size_step(size) != 1:
        return False
    # The mean of a user's own law may be 0.5% off, which is much of a busy shop's safety stock.
    if isinstance(size, CustomDistribution) and not size.kind.is_whole:
        return False
    most = _MOST_LOST_SKEW_UNDER_A_FLOOR if has_floors else _MOST_LOST_SKEW
    return _lost_tail(size) <= most * deviation


@lru_cache(maxsize=256)
def mean_size(size: float | Distribution) -> float:
    """Far closer than `moments_as_used`, whose error thousands of customers would add up."""
    if not isinstance(size, Distribution) or size.kind.is_whole:
        return moments_as_used(size, whole=True)[0]
    rng = np.random.default_rng(0)
    shift = 0.0
    for _ in range(_ROUNDS):
        raw = size.sample(rng, _DRAWS_IN_A_ROUND)
        shift += float((as_used(raw, whole=True) - raw).mean()) / _ROUNDS
    return size.kind.moments()[0] + shift


def _lost_tail(size: Distribution) -> float:
    """The skew that lumps would leave out of any period's demand, times its deviation."""
    mean, variance = moments_as_used(size, whole=True)
    square = variance + mean**2
    return compound_skew(size) * math.sqrt(square) - _TAIL_OF_LUMPS * square / mean
