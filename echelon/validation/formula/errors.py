"""A formula's errors in one measure, as shares of the simulated figures, and their noise.

Points share their random numbers, so their noises are not independent. Replications are. So each
figure here is worked out for every replication, and its interval comes from their spread.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from echelon.simulation.analysis.statistics import Estimate, student_quantile
from echelon.validation.checks import Check

_CLEAR_OF_ZERO = 4
"""In standard errors. A share of a figure that is less well known is mostly noise."""


class Size(NamedTuple):
    """A figure that cannot be negative, with the ends of its 95% interval."""

    mean: float
    low: float
    high: float


def standard_error(estimate: Estimate) -> float:
    """Of its mean."""
    return (estimate.half_width or 0.0) / student_quantile(len(estimate.values) - 1)


def has_share(check: Check) -> bool:
    """Whether its error can be told as a share of the simulated figure."""
    return abs(float(check.simulated)) > _CLEAR_OF_ZERO * standard_error(check.simulated)


def by_replication(check: Check) -> np.ndarray:
    """The error as each replication has it, to first order. Their mean is `check.error`."""
    mean = float(check.simulated)
    departures = np.nan_to_num(check.simulated.values - mean) / mean
    return (check.analytic - mean - check.analytic * departures) / abs(mean)


def slack_share(check: Check) -> float:
    """Its slack, on the scale of its error."""
    return check.slack / abs(float(check.simulated))


def bias_and_size(checks: Sequence[Check]) -> tuple[Estimate, Size]:
    """The mean error, and the root of the mean square once the noise's part is taken out."""
    table = np.array([by_replication(check) for check in checks])
    errors = table.mean(axis=1)
    noise = table.var(axis=1, ddof=1) / table.shape[1]
    seen = float(np.mean(errors**2))
    square = seen - float(noise.mean())
    reach = Estimate.of(2 * errors @ table / len(errors)).half_width or 0.0
    size = _root(square)
    # Near 0 a square hardly moves, and so its interval is too short there.
    reach_of_root = reach / (2 * math.sqrt(seen)) if seen else 0.0
    high = max(_root(square + reach), size + reach_of_root)
    return Estimate.of(table.mean(axis=0)), Size(size, _root(square - reach), high)


def _root(square: float) -> float:
    return math.sqrt(max(square, 0.0))
