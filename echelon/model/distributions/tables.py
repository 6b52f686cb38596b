"""Draws of whole numbers by inversion: one uniform each, looked up in a table of chances."""

import math
from functools import cached_property, lru_cache

import numpy as np

LARGEST_POISSON_MEAN = 10_000
"""Above it a table is long, and no quicker than NumPy's own draws."""
_CELLS = 2**12
"""Of the guide. It is a power of 2, so that a uniform's cell is found without rounding."""
_DRAWS_WORTH_A_GUIDE = 500
_TABLES_KEPT = 256
_TAIL_DEVIATIONS = 9
_TAIL_VALUES = 20
"""So many standard deviations and values from a Poisson mean, less than 1e-18 is left."""
_SMALLEST_CHANCE = 1e-18
"""A uniform has steps of 1e-16, so it cannot tell such a tail from none."""
_UNDECIDED = -1


class Table:
    """Of the numbers from `first`, which have these chances."""

    def __init__(self, chances: np.ndarray, first: int = 0) -> None:
        self._first = first
        self.bounds = np.cumsum(chances)
        """The chance of each number or a lower one. The last is exactly 1."""
        self.bounds /= self.bounds[-1]

    @property
    def numbers(self) -> np.ndarray:
        """All that it can give, in order."""
        return self._first + np.arange(len(self.bounds))

    def sample(self, rng: np.random.Generator, size: int) -> np.ndarray:
        """`size` draws."""
        return self.quantiles(rng.random(size))

    def quantiles(self, shares: np.ndarray) -> np.ndarray:
        """For each share, from 0 to below 1, the least number with more chance up to it."""
        if len(shares) < _DRAWS_WORTH_A_GUIDE:
            return self._search(shares)
        numbers = self._guide.take((shares * _CELLS).astype(np.intp))
        undecided = np.flatnonzero(numbers == _UNDECIDED)
        numbers[undecided] = self._search(shares[undecided])
        return numbers

    def _search(self, shares: np.ndarray) -> np.ndarray:
        return self._first + self.bounds.searchsorted(shares, side="right")

    @cached_property
    def _guide(self) -> np.ndarray:
        """For each equal cell of 0 to 1, the number that all of it gives. Most cells have one."""
        at_edges = self._search(np.arange(_CELLS + 1) / _CELLS)
        return np.where(at_edges[:-1] == at_edges[1:], at_edges[1:], _UNDECIDED)


@lru_cache(maxsize=_TABLES_KEPT)
def poisson_table(mean: float) -> Table:
    """For a mean above 0."""
    reach = _TAIL_DEVIATIONS * math.sqrt(mean) + _TAIL_VALUES
    first = max(0, int(mean - reach))
    ratios = mean / np.arange(first + 1, mean + reach)  # of each chance to the one before
    return Table(np.cumprod(np.concatenate([[1], ratios])), first)


@lru_cache(maxsize=_TABLES_KEPT)
def geometric_table(success: float) -> Table:
    """Of the trials up to the first success, which has a chance below 1."""
    count = math.ceil(math.log(_SMALLEST_CHANCE) / math.log1p(-success))
    return Table((1 - success) ** np.arange(count), first=1)


def geometric_decay(mean: float) -> float:
    """An exponential with this rate, rounded up, is geometric with this mean above 1."""
    return -math.log1p(-1 / mean)
