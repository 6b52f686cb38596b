"""Random numbers: one NumPy stream for every source of randomness at every location."""

from __future__ import annotations

import hashlib
import struct
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from echelon.errors import located
from echelon.model.distributions import CustomDistribution, Distribution, as_used

SERIES = 2**24
"""Replications that must share no random numbers are numbered in separate series of this length.

Ordinary ones start at 0, and a design point's k-th repeat at k × SERIES.
"""
WARMUP_PILOT = 1 * SERIES**2
FRESH_POINTS = 2 * SERIES**2
SEARCH = 3 * SERIES**2
SELECTION = 4 * SERIES**2
CONFIRMATION = 5 * SERIES**2
REPEATS = 6 * SERIES**2
ADDED_POINTS = 13 * SERIES**2
CHECK_POINTS = 14 * SERIES**2
NEARBY_TESTS = 15 * SERIES**2
PILOT_SEED = 0
"""Pilots share one seed, so that the default lengths depend on the network alone."""
ROUNDING_ERROR = 1e-14
"""A time this close to a whole number of ticks, as a share of it, was meant to be one."""

_FIRST_BLOCK = 32
_LONGEST_BLOCK = 512
"""For drawing one at a time. Blocks double, so that short runs waste few draws."""
_FIRST_CUSTOM_BLOCK = 256
_LONGEST_CUSTOM_BLOCK = 16_384
"""Longer, since a call to SciPy costs as much as thousands of draws. They decide the draws."""
_CACHE_LINE_SLOTS = 64


def digest(seed: int, replication: int, location: str, source: str, size: int = 32) -> bytes:
    """`size` random bytes that depend on these four things alone."""
    text = f"{seed}/{replication}/{source}/{location}"
    return hashlib.blake2b(text.encode(errors="surrogatepass"), digest_size=size).digest()


class Replay(NamedTuple):
    """Recorded values, played in order in place of draws, and then `after` for ever."""

    values: np.ndarray
    after: float


class SlowStart(NamedTuple):
    """The first so many `draws` are stretched until they add up to `total`."""

    draws: int
    total: float


class Source(NamedTuple):
    """A quantity that a location draws again and again."""

    location: str
    name: str
    amount: float | Distribution | Replay
    scale: float = 1.0
    whole: bool = False
    """Whether draws are rounded, after scaling."""
    slow_start: SlowStart = SlowStart(0, 0.0)
    pattern: Pattern | None = None


class Pattern(NamedTuple):
    """Multipliers of demand, each for a `step` of ticks. See pattern.py."""

    multipliers: tuple[float, ...]
    step: float
    intervals: Source | None = None
    """Those of the customers whose sizes it scales. Without them, it scales their rate."""


class Stream:
    """The draws of one source in one replication.

    Building a NumPy generator costs as much as a thousand customers, so streams share `rng` and
    each keeps only its state.
    """

    def __init__(self, source: Source, seed: int, replication: int, rng: np.random.Generator):
        self.source = source
        self._rng = rng
        self._identity = (seed, replication, source.location, source.name)
        self._stretch = 1.0
        self._rewind()
        if source.slow_start.draws:
            self._stretch = self._stretch_of_first_draws()
            self._rewind()

    def _rewind(self) -> None:
        self._played = 0
        if isinstance(self.source.amount, CustomDistribution):
            self._custom = _CustomDraws(self.source.amount, own_generator(*self._identity))
            return
        self._set_state(struct.unpack("<4Q", digest(*self._identity)))

    def _set_state(self, words: tuple[int, ...]) -> None:
        self._state: Any = {
            "bit_generator": "SFC64",
            "state": {"state": words},
            "has_uint32": 0,
            "uinteger": 0,
        }

    def _stretch_of_first_draws(self) -> float:
        count, total = self.source.slow_start
        first = np.empty(count)
        self.fill(first)
        return total / (float(first.sum()) or total)

    def fill(self, out: np.ndarray) -> None:
        """Write the next draws to `out`. They do not depend on how many are asked for at a time."""
        amount = self.source.amount
        if isinstance(amount, float | int):
            out[:] = amount
        elif isinstance(amount, Replay):
            self._play(amount, out)
        elif isinstance(amount, CustomDistribution):
            self._draw_custom(out)
        else:
            self._draw(amount, out)
        still_slow = self.source.slow_start.draws - self._played
        if still_slow > 0:
            out[:still_slow] *= self._stretch
        self._played += len(out)

    def move_to(self, played: int) -> None:
        """Go on as if so many draws had been made."""
        if played != self._played:
            self._rewind()
            self.fill(np.empty(played))

    def _play(self, replay: Replay, out: np.ndarray) -> None:
        recorded = replay.values[self._played : self._played + len(out)]
        out[: len(recorded)] = recorded * self.source.scale
        out[len(recorded) :] = replay.after

    def _draw(self, distribution: Distribution, out: np.ndarray) -> None:
        source = self.source
        bits = self._rng.bit_generator
        bits.state = self._state
        if distribution.distribution == "exponential" and not source.whole:
            self._rng.standard_exponential(out=out)  # most draws are these, so they are in place
            mean = source.scale * (distribution.mean or 0)
            if mean != 1:
                out *= mean
        else:
            sample, is_whole = _sampler(distribution)
            out[:] = sample(self._rng, len(out))
            if source.scale != 1 or not is_whole:
                out[:] = as_used(out * source.scale, source.whole)
        self._state = bits.state

    def _draw_custom(self, out: np.ndarray) -> None:
        source = self.source
        with located(source.location):
            self._custom.fill(out)
        scaled = as_used(out * source.scale, source.whole)
        # Not all its values are known in advance, so only those that fall on a tick are rounded.
        nearest = np.rint(scaled)
        out[:] = np.where(np.abs(scaled - nearest) <= ROUNDING_ERROR * nearest, nearest, scaled)

    def __iter__(self) -> Iterator[float]:
        size = _FIRST_BLOCK
        while True:
            block = np.empty(size)
            self.fill(block)
            yield from block.tolist()
            size = min(2 * size, _LONGEST_BLOCK)


@lru_cache(maxsize=256)
def _sampler(distribution: Distribution) -> tuple[Callable[..., np.ndarray], bool]:
    """What draws from it, and whether those need no rounding. Asking takes a thousand draws."""
    kind = distribution.kind
    _, variance = kind.moments()
    return kind.sample if variance else distribution.sample, kind.is_whole


class _CustomDraws:
    """Raw draws of a user's distribution.

    Its draws may depend on how many are asked for at once. So it is always asked for the same
    blocks, whichever engine wants them.
    """

    def __init__(self, distribution: CustomDistribution, rng: np.random.Generator) -> None:
        self._kind = distribution.kind.for_one_stream(rng)
        self._rng = rng
        self._size = _FIRST_CUSTOM_BLOCK
        self._unused = np.empty(0)

    def fill(self, out: np.ndarray) -> None:
        filled = 0
        while filled < len(out):
            if not len(self._unused):
                self._unused = self._kind.sample(self._rng, self._size)
                self._size = min(2 * self._size, _LONGEST_CUSTOM_BLOCK)
            count = min(len(out) - filled, len(self._unused))
            out[filled : filled + count] = self._unused[:count]
            self._unused = self._unused[count:]
            filled += count


class SFC64(np.random.SFC64):
    """NumPy's, with room after its state: two threads on one cache line would run at half speed."""

    __slots__ = tuple(f"_padding{slot}" for slot in range(_CACHE_LINE_SLOTS))


def new_generator() -> np.random.Generator:
    """A generator for streams to share, on one thread."""
    return np.random.Generator(SFC64(0))


def own_generator(seed: int, replication: int, location: str, source: str) -> np.random.Generator:
    """A whole generator for one source, for code that draws as it pleases."""
    entropy = int.from_bytes(digest(seed, replication, location, source), "little")
    return np.random.Generator(np.random.SFC64(entropy))
