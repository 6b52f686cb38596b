"""The named kinds of distribution. Each is a small class whose fields are its parameters.

Asking one for its draws in several blocks must give the same draws as asking once, since the two
engines ask in blocks of different sizes.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from statistics import NormalDist

import numpy as np

from echelon.model.distributions.kind import Kind
from echelon.model.distributions.tables import (
    LARGEST_POISSON_MEAN,
    Table,
    geometric_decay,
    geometric_table,
    poisson_table,
)

_WEIBULL_SHAPES = (0.05, 1e4)
"""Below, single draws pass 10¹⁵ times the scale; above, the variance is lost in rounding."""
_PERT_WEIGHT = 4
"""The weight of the mode in the mean, beside 1 for each end (Malcolm and others, 1959)."""
_OPEN_UNIT_INTERVAL = (1e-300, 1 - 1e-16)
"""The shares that have a finite normal quantile."""
_SMALLEST_MEAN = 1e-100
"""Its square must not vanish."""
_GEOMETRIC_BY_UNIFORMS = 1 / 3
"""From this chance of success, NumPy inverts a uniform; below it, an exponential."""


@dataclass
class _Positive(Kind):
    """A continuous kind on all numbers above 0, given by its mean."""

    mean: float
    is_never_negative = True
    comes_near_zero = True

    def needs(self) -> str | None:
        if 0 < self.mean < _SMALLEST_MEAN:
            return f"a mean of at least {_SMALLEST_MEAN:g}, not {self.mean:g}"
        return None if self.mean > 0 else f"a mean above 0, not {self.mean:g}"


@dataclass
class _Exponential(_Positive):
    def moments(self) -> tuple[float, float]:
        return self.mean, self.mean**2

    def sample(self, rng: np.random.Generator, size: int) -> np.ndarray:
        return rng.exponential(self.mean, size)


@dataclass
class _Gamma(_Positive):
    sd: float

    def moments(self) -> tuple[float, float]:
        return self.mean, self.sd**2

    def sample(self, rng: np.random.Generator, size: int) -> np.ndarray:
        mean, variance = self.moments()
        return rng.gamma(mean**2 / variance, variance / mean, size)


@dataclass
class _Lognormal(_Positive):
    sd: float

    def moments(self) -> tuple[float, float]:
        return self.mean, self.sd**2

    def sample(self, rng: np.random.Generator, size: int) -> np.ndarray:
        log_variance = math.log1p(self.sd**2 / self.mean**2)
        log_mean = math.log(self.mean) - log_variance / 2
        return rng.lognormal(log_mean, math.sqrt(log_variance), size)


@dataclass
class _Weibull(Kind):
    shape: float
    scale: float
    is_never_negative = True
    comes_near_zero = True

    def needs(self) -> str | None:
        least, most = _WEIBULL_SHAPES
        if not least <= self.shape <= most:
            return f"a shape from {least:g} to {most:,g}, not {self.shape:g}"
        return None if self.scale > 0 else f"a scale above 0, not {self.scale:g}"

    def moments(self) -> tuple[float, float]:
        mean = self.scale * math.gamma(1 + 1 / self.shape)
        return mean, (mean * _weibull_variation(self.shape)) ** 2

    def sample(self, rng: np.random.Generator, size: int) -> np.ndarray:
        return self.scale * rng.weibull(self.shape, size)


@dataclass
class _WeibullByMoments(_Positive):
    """Given as gamma and lognormal are, so that one can take another's place."""

    sd: float

    @property
    def shape(self) -> float:
        return _weibull_shape(self.sd / self.mean)

    @property
    def scale(self) -> float:
        return self.mean / math.gamma(1 + 1 / self.shape)

    def needs(self) -> str | None:
        if self.mean <= 0 or self.sd == 0:
            return super().needs()
        most, least = (self.mean * _weibull_variation(shape) for shape in _WEIBULL_SHAPES)
        if not least <= self.sd <= most:
            return f"an sd of 0, or from {least:.3g} to {most:.3g}, not {self.sd:g}"
        return None

    def moments(self) -> tuple[float, float]:
        return self.mean, self.sd**2

    def sample(self, rng: np.random.Generator, size: int) -> np.ndarray:
        return _Weibull(self.shape, self.scale).sample(rng, size)


def _weibull_variation(shape: float) -> float:
    """The standard deviation over the mean."""
    log_ratio = math.lgamma(1 + 2 / shape) - 2 * math.lgamma(1 + 1 / shape)
    return math.sqrt(math.expm1(log_ratio))


@lru_cache(maxsize=1024)
def _weibull_shape(variation: float) -> float:
    from scipy.optimize import brentq

    least, most = _WEIBULL_SHAPES
    return brentq(lambda shape: _weibull_variation(shape) - variation, least / 2, most * 2)


@dataclass
class _Normal(Kind):
    mean: float
    sd: float

    def moments(self) -> tuple[float, float]:
        return self.mean, self.sd**2

    def sample(self, rng: np.random.Generator, size: int) -> np.ndarray:
        return rng.normal(self.mean, self.sd, size)


@dataclass
class _Uniform(Kind):
    low: float
    high: float

    @property
    def is_never_negative(self) -> bool:
        return self.low >= 0

    def needs(self) -> str | None:
        return None if self.low <= self.high else "low ≤ high"

    def moments(self) -> tuple[float, float]:
        return (self.low + self.high) / 2, (self.high - self.low) ** 2 / 12

    def sample(self, rng: np.random.Generator, size: int) -> np.ndarray:
        return rng.uniform(self.low, self.high, size)


@dataclass
class _ThreePoint(Kind):
    """A kind given by its least, likeliest and greatest values."""

    low: float
    mode: float
    high: float

    @property
    def is_never_negative(self) -> bool:
        return self.low >= 0

    def needs(self) -> str | None:
        return None if self.low <= self.mode <= self.high else "low ≤ mode ≤ high"


class _Triangular(_ThreePoint):
    def moments(self) -> tuple[float, float]:
        rise = self.mode - self.low
        width = self.high - self.low
        return self.low + (rise + width) / 3, (rise**2 + width**2 - rise * width) / 18

    def sample(self, rng: np.random.Generator, size: int) -> np.ndarray:
        return rng.triangular(self.low, self.mode, self.high, size)


class _Pert(_ThreePoint):
    """A beta distribution from `low` to `high`."""

    @property
    def beta_shapes(self) -> tuple[float, float]:
        peak = (self.mode - self.low) / (self.high - self.low)
        return 1 + _PERT_WEIGHT * peak, 1 + _PERT_WEIGHT * (1 - peak)

    def moments(self) -> tuple[float, float]:
        width = self.high - self.low
        rise = (_PERT_WEIGHT * (self.mode - self.low) + width) / (_PERT_WEIGHT + 2)
        return self.low + rise, rise * (width - rise) / (_PERT_WEIGHT + 3)

    def sample(self, rng: np.random.Generator, size: int) -> np.ndarray:
        return self.low + (self.high - self.low) * rng.beta(*self.beta_shapes, size)


@dataclass
class _Poisson(Kind):
    mean: float
    is_whole = True

    def needs(self) -> str | None:
        return None if self.mean >= 0 else f"a mean of at least 0, not {self.mean:g}"

    def moments(self) -> tuple[float, float]:
        return self.mean, self.mean

    def table(self) -> Table | None:
        return poisson_table(self.mean) if 0 < self.mean <= LARGEST_POISSON_MEAN else None

    def sample(self, rng: np.random.Generator, size: int) -> np.ndarray:
        table = self.table()
        return table.sample(rng, size) if table else rng.poisson(self.mean, size)


@dataclass
class _Geometric(Kind):
    """On the whole numbers from 1."""

    mean: float
    is_whole = True

    def needs(self) -> str | None:
        return None if self.mean >= 1 else f"a mean of at least 1, not {self.mean:g}"

    def moments(self) -> tuple[float, float]:
        return self.mean, self.mean * (self.mean - 1)

    def table(self) -> Table | None:
        success = 1 / self.mean
        return geometric_table(success) if _GEOMETRIC_BY_UNIFORMS <= success < 1 else None

    def sample(self, rng: np.random.Generator, size: int) -> np.ndarray:
        # These are the draws of `rng.geometric`, several times as fast.
        if self.mean == 1:
            return np.ones(size, int)
        if table := self.table():
            return table.sample(rng, size)
        return np.ceil(rng.standard_exponential(size) / geometric_decay(self.mean)).astype(int)


@dataclass
class _NegativeBinomial(Kind):
    """On the whole numbers from 0."""

    mean: float
    sd: float
    is_whole = True

    def needs(self) -> str | None:
        if self.mean <= 0:
            return f"a mean above 0, not {self.mean:g}"
        if self.sd**2 <= self.mean:
            least = math.sqrt(self.mean)
            return f"sd² above the mean, so sd above {least:.4g}; poisson has sd² = mean"
        return None

    def moments(self) -> tuple[float, float]:
        return self.mean, self.sd**2

    def sample(self, rng: np.random.Generator, size: int) -> np.ndarray:
        mean, variance = self.moments()
        return rng.negative_binomial(mean**2 / (variance - mean), mean / variance, size)


@dataclass
class _NormalMixture(Kind):
    weights: tuple[float, ...]
    means: tuple[float, ...]
    sds: tuple[float, ...]

    def moments(self) -> tuple[float, float]:
        chances = shares_of(self.weights)
        centres = np.array(self.means)
        mean = float(chances @ centres)
        return mean, float(chances @ ((centres - mean) ** 2 + np.square(self.sds)))

    def sample(self, rng: np.random.Generator, size: int) -> np.ndarray:
        # One pair of normals a draw, the first of which picks the component.
        pick, noise = rng.standard_normal((size, 2)).T
        shares = np.clip(np.cumsum(shares_of(self.weights))[:-1], *_OPEN_UNIT_INTERVAL)
        component = np.searchsorted([NormalDist().inv_cdf(share) for share in shares], pick)
        return np.array(self.means)[component] + np.array(self.sds)[component] * noise


@dataclass
class _Empirical(Kind):
    values: tuple[float, ...]
    weights: tuple[float, ...] | None = None

    def outcomes(self) -> tuple[np.ndarray, np.ndarray]:
        return np.array(self.values), shares_of(self.weights or (1.0,) * len(self.values))

    def moments(self) -> tuple[float, float]:
        return table_moments(*self.outcomes())

    def table(self) -> Table:
        return Table(self.outcomes()[1])

    def sample(self, rng: np.random.Generator, size: int) -> np.ndarray:
        return np.array(self.values)[self.table().sample(rng, size)]


def shares_of(weights: tuple[float, ...]) -> np.ndarray:
    """Weights scaled to add up to 1."""
    return np.array(weights) / np.sum(weights)


def table_moments(values: np.ndarray, chances: np.ndarray) -> tuple[float, float]:
    """The mean and variance of values with these chances."""
    mean = float(chances @ values)
    return mean, float(chances @ (values - mean) ** 2)


KINDS: dict[str, list[type[Kind]]] = {
    "exponential": [_Exponential],
    "gamma": [_Gamma],
    "lognormal": [_Lognormal],
    "weibull": [_Weibull, _WeibullByMoments],
    "normal": [_Normal],
    "uniform": [_Uniform],
    "triangular": [_Triangular],
    "pert": [_Pert],
    "poisson": [_Poisson],
    "geometric": [_Geometric],
    "negative-binomial": [_NegativeBinomial],
    "normal-mixture": [_NormalMixture],
    "empirical": [_Empirical],
}
"""By name, a class for each set of parameters that the kind can be given by."""
