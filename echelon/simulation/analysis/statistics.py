"""Means with their intervals."""

from __future__ import annotations

import math
import numbers
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np

from echelon.result import prose

_UPPER_QUANTILE = 0.975
"""Of a 95% interval."""
_MOST_DEGREES_BY_SERIES = 200
_NEWTON_STEPS = 9
"""Seven reach the last digit."""


@dataclass(frozen=True, repr=False)
class Estimate:
    """A mean over replications, with its 95% Student interval.

    It takes a number's format, which both parts follow. It can be multiplied or divided by a
    number, to change its unit. `float` gives the mean alone.

    Attributes
    ----------
    mean
        None for a ratio with nothing under it.
    half_width
        Of the interval; None for a single replication.
    values
        One for each replication.

    Examples
    --------
    >>> import echelon
    >>> daily = echelon.Estimate.of([9, 10, 11])
    >>> f"{daily:.2f}", f"{7 * daily:.1f}"
    ('10.00 ± 2.48', '70.0 ± 17.4')
    """

    mean: float | None
    half_width: float | None
    values: np.ndarray = field(compare=False)

    __array_priority__ = 1  # so that NumPy's numbers leave the scaling to this class

    @classmethod
    def of(cls, values: Any) -> Estimate:
        """The estimate from independent replications.

        Parameters
        ----------
        values
            One for each replication. NaN is left out.

        Returns
        -------
        Estimate
            Their mean and its interval.

        Examples
        --------
        >>> import echelon
        >>> echelon.Estimate.of([9, 10, 11])
        10.0 ± 2.5
        """
        values = np.asarray(values, float)
        mean, half_width = mean_and_half_width(values)
        return cls.known(float(mean), float(half_width), values)

    @classmethod
    def known(cls, mean: float, half_width: float, values: np.ndarray) -> Estimate:
        """An estimate whose figures are already worked out.

        Parameters
        ----------
        mean, half_width
            NaN where they are undefined.
        values
            One for each replication.

        Returns
        -------
        Estimate
            With None in place of NaN.

        Examples
        --------
        >>> import echelon
        >>> echelon.Estimate.known(4.0, float("nan"), [4.0]).to_dict()
        {'mean': 4.0, 'half_width': None}
        """
        return cls(_unless_nan(mean), _unless_nan(half_width), values)

    def to_dict(self) -> dict[str, Any]:
        """The mean and the half-width."""
        return {"mean": self.mean, "half_width": self.half_width}

    def as_percent(self) -> str:
        """As text, for a share."""
        return prose("estimate").as_percent(self)

    def __repr__(self) -> str:
        return prose("estimate").as_text(self)

    def __format__(self, form: str) -> str:
        return prose("estimate").formatted(self, form)

    def __float__(self) -> float:
        return math.nan if self.mean is None else self.mean

    def __mul__(self, factor: float) -> Estimate:
        if not isinstance(factor, numbers.Real):
            return NotImplemented
        half_width = math.nan if self.half_width is None else self.half_width
        factor = float(factor)
        values = np.multiply(self.values, factor)
        return self.known(float(self) * factor, half_width * abs(factor), values)

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> Estimate:
        if not isinstance(divisor, numbers.Real):
            return NotImplemented
        half_width = math.nan if self.half_width is None else self.half_width
        divisor = float(divisor)
        mean = float(self) / divisor
        return self.known(mean, half_width / abs(divisor), np.divide(self.values, divisor))

    def __neg__(self) -> Estimate:
        return self * -1


def _unless_nan(value: float) -> float | None:
    return None if math.isnan(value) else value


def student_quantile(degrees: Any, level: float = _UPPER_QUANTILE) -> Any:
    """Of Student's t with so many degrees of freedom."""
    is_usual = isinstance(degrees, int) and isinstance(level, float) and level == _UPPER_QUANTILE
    if is_usual and degrees <= _MOST_DEGREES_BY_SERIES:
        return _usual_quantile(degrees) if degrees > 0 else math.nan
    from scipy.special import stdtrit

    return stdtrit(degrees, level)


@cache
def _usual_quantile(degrees: int) -> float:
    """SciPy's, to rounding. Importing SciPy for it would add a quarter to a small run's time.

    The chance within ±√degrees × tan(angle) is a finite series (Abramowitz and Stegun, 26.7.3
    and 26.7.4). It is concave in the angle, so Newton's method climbs to the root from 0.
    """
    is_odd = degrees % 2
    angle = 0.0
    for _ in range(_NEWTON_STEPS):
        cosine = math.cos(angle)
        coefficient = 2 / math.pi if is_odd else 1.0
        within = coefficient * angle * is_odd
        for power in range(is_odd, degrees - 1, 2):
            within += coefficient * math.sin(angle) * cosine**power
            coefficient *= (power + 1) / (power + 2)
        slope = coefficient * degrees * cosine ** (degrees - 1)
        angle += (2 * _UPPER_QUANTILE - 1 - within) / slope
    return math.sqrt(degrees) * math.tan(angle)


def known_mean(values: np.ndarray) -> np.ndarray:
    """Over the first axis, leaving out NaN."""
    is_known = ~np.isnan(values)
    with np.errstate(invalid="ignore"):
        return np.where(is_known, values, 0).sum(axis=0) / is_known.sum(axis=0)


def mean_and_half_width(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Over the first axis, leaving out NaN. Where too few values are left, the answer is NaN."""
    is_known = ~np.isnan(values)
    count = is_known.sum(axis=0)
    mean = known_mean(values)
    with np.errstate(invalid="ignore", divide="ignore"):
        variance = (np.where(is_known, values - mean, 0) ** 2).sum(axis=0) / (count - 1)
        quantiles = np.empty(len(values) + 1)  # by count, but only where needed: each is slow
        for each in set(np.ravel(count).tolist()):
            quantiles[each] = student_quantile(each - 1)
        return mean, quantiles[count] * np.sqrt(variance / count)
