"""Streams whose draws come from `draws.py`, and are those that NumPy would give."""

import ctypes
from collections.abc import Callable
from functools import cache, lru_cache, partial
from typing import NamedTuple

import numpy as np

from echelon.model.distributions import CustomDistribution, Distribution, as_used
from echelon.model.distributions.tables import Table, geometric_decay
from echelon.simulation.inputs.pattern import open_stream
from echelon.simulation.inputs.streams import Source, Stream, new_generator
from echelon.simulation.kernel.layout import EXPONENTIAL, GAMMA, GEOMETRIC, GUIDE_BITS, TABLE
from echelon.simulation.kernel.machine_code import load_draw

Opener = Callable[[int, int, np.random.Generator], Stream]
"""Opens a source's stream, given the seed, the replication and a generator to share."""

_STATE = ctypes.c_uint64 * 4
_CELL_EDGES = np.arange(2**GUIDE_BITS) / 2**GUIDE_BITS
_LAWS_KEPT = 256
_TRIALS = {
    EXPONENTIAL: Distribution(distribution="exponential", mean=2),
    GAMMA: Distribution(distribution="gamma", mean=3, sd=2),
    GEOMETRIC: Distribution(distribution="geometric", mean=7),
    TABLE: Distribution(distribution="poisson", mean=3),
}
_TRIAL_DRAWS = 20_000
"""Enough to meet a ziggurat's tail several times."""


class _Law(NamedTuple):
    """The last arguments of `draw` in draws.py."""

    method: int
    shape: float = 0.0
    scale: float = 1.0
    addresses: tuple[int, ...] = (0, 0, 0)
    arrays: tuple[np.ndarray, ...] = ()
    """What lies at those addresses, which must stay there."""
    is_as_used: bool = True
    """Whether its draws need no more scaling or rounding."""


class _QuickStream(Stream):
    def __init__(
        self, law: _Law, source: Source, seed: int, replication: int, rng: np.random.Generator
    ) -> None:
        self._law = law
        super().__init__(source, seed, replication, rng)

    def _set_state(self, words: tuple[int, ...]) -> None:
        self._state = _STATE(*words)

    def _draw(self, _distribution: Distribution, out: np.ndarray) -> None:
        law = self._law
        draw = load_draw()
        assert draw and out.flags.carray and out.dtype == float  # it checks no bounds
        parameters = (law.method, law.shape, law.scale, *law.addresses)
        draw(self._state, out.ctypes.data, len(out), *parameters)
        if not law.is_as_used:
            out[:] = as_used(out * self.source.scale, self.source.whole)


def quickest_opener(source: Source) -> Opener:
    """With compiled draws, if its distribution has them."""
    amount = source.amount
    if isinstance(amount, Distribution) and not isinstance(amount, CustomDistribution):
        law = None if source.pattern else _law(amount, source.scale, source.whole)
        if law and _is_as_numpy(law.method):
            return partial(_QuickStream, law, source)
    return partial(open_stream, source)


@lru_cache(maxsize=_LAWS_KEPT)
def _law(distribution: Distribution, scale: float, whole: bool) -> _Law | None:
    kind = distribution.kind
    mean, variance = kind.moments()
    if not variance:
        return None
    if table := kind.table():
        outcomes = kind.outcomes()
        values = outcomes[0] if outcomes else table.numbers
        return _law_of_table(table, as_used(values * float(scale), whole))
    if distribution.distribution == "exponential" and not whole:
        return _Law(EXPONENTIAL, scale=scale * mean)
    if distribution.distribution == "gamma" and mean**2 / variance > 1:
        is_as_used = scale == 1 and not whole
        return _Law(GAMMA, mean**2 / variance, variance / mean, is_as_used=is_as_used)
    if distribution.distribution == "geometric":
        return _Law(GEOMETRIC, geometric_decay(mean), is_as_used=scale == 1)
    return None


def _law_of_table(table: Table, values: np.ndarray) -> _Law:
    guide = table.bounds.searchsorted(_CELL_EDGES, side="right").astype(np.int64)
    arrays = (guide, table.bounds, values)
    return _Law(TABLE, addresses=tuple(array.ctypes.data for array in arrays), arrays=arrays)


@cache
def _is_as_numpy(method: int) -> bool:
    """A later NumPy, or one built by another compiler, may draw otherwise. Its draws then hold."""
    if load_draw() is None:
        return False
    law = _law(_TRIALS[method], 1.0, False)
    assert law and law.method == method
    stream = (Source("", "trial", _TRIALS[method]), 0, 0, new_generator())
    ours, theirs = np.empty((2, _TRIAL_DRAWS))
    _QuickStream(law, *stream).fill(ours)
    Stream(*stream).fill(theirs)
    return np.array_equal(ours, theirs)
