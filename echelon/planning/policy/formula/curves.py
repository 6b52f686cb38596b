"""The stock and the sales at each inventory position, for compound Poisson demand.

All that is on order at a review has come a lead time later. So until the next review's order can
come, the net stock is that review's position less the demand since (Hadley and Whitin, 1963). The
distribution of that demand is found from its characteristic function, by the FFT.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

MOST_KNOTS = 2**14
"""Up to this many units, each has a knot and the curves are exact."""

_LOG_OF_TAIL = 18.0
"""The grid leaves out a chance of e⁻¹⁸ at most."""
_TILTS = np.geomspace(1e-4, 16, 18)
"""Tried in Chernoff's bound, per largest size."""
_TAYLOR_TERMS = 20
"""Of the exponential of at most π/2, which leaves an error below 10⁻¹⁴."""
_MARGIN = 64
"""Knots at each end of a coarse grid, to hold the ripples that it makes."""
_SMOOTHING = 36.0
_SMOOTHING_ORDER = 8
"""The filter exp(−36 f⁸) of spectral methods. It damps the ripples, and keeps seven moments."""


class Customers(NamedTuple):
    """Poisson streams at a pace of 1: the units that each customer takes, and how many come."""

    sizes: np.ndarray
    rates: np.ndarray

    @property
    def mean(self) -> float:
        """Of the demand in a unit of time."""
        return float(self.rates @ self.sizes)

    @property
    def variance(self) -> float:
        """Likewise."""
        return float(self.rates @ self.sizes.astype(float) ** 2)

    @property
    def pack(self) -> int:
        """All customers take multiples of it."""
        return int(np.gcd.reduce(self.sizes))

    def most_in(self, time: float, log_of_tail: float = _LOG_OF_TAIL) -> int:
        """Units that the demand in this time, and one more customer's, all but never pass."""
        largest = int(self.sizes.max())
        tilts = _TILTS / largest
        growth = np.expm1(tilts[:, None] * self.sizes) @ self.rates
        one_more = np.log1p(growth / self.rates.sum())
        return math.ceil(((time * growth + one_more + log_of_tail) / tilts).min())


class Curves(NamedTuple):
    """Means over time, by row and knot. The knots are the multiples of `step`, from 0."""

    on_hand: np.ndarray
    served: np.ndarray
    """The units that customers get at once, per unit of time."""
    step: int

    def rows(self, rows: np.ndarray | slice) -> Curves:
        """Only those."""
        return Curves(self.on_hand[rows], self.served[rows], self.step)

    def at(self, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Both curves at any positions. Past the last knot, one more unit just lies there."""
        last = self.on_hand.shape[1] - 1
        inside = np.minimum(np.maximum(positions, 0), last * self.step)
        beyond = np.maximum(positions - inside, 0)
        if self.step == 1:
            return self.on_hand.take(inside, axis=1) + beyond, self.served.take(inside, axis=1)
        below = np.minimum(inside // self.step, last - 1)
        share = inside / self.step - below
        on_hand = self.on_hand[:, below] * (1 - share) + self.on_hand[:, below + 1] * share
        served = self.served[:, below] * (1 - share) + self.served[:, below + 1] * share
        return on_hand + beyond, served


def curves_of(
    customers: Customers,
    paces: np.ndarray,
    lead_time: float,
    review: float,
    least_step: int = 1,
    mixtures: np.ndarray | None = None,
) -> Curves:
    """With a row for each pace, which must be above 0; or for each of their `mixtures`."""
    most = max(customers.most_in(paces.max() * (lead_time + review)), int(customers.sizes.max()))
    step = max(least_step, math.ceil((most + 1) / MOST_KNOTS))
    margin = _MARGIN if step > 1 else 0
    knots = fast_length(most // step + 2 + 2 * margin)

    exponent = _exponent(customers, knots, step)
    spectrum = np.exp(paces[:, None] * (exponent * lead_time))
    if review:  # the mean over the moments of a review period
        in_a_period = paces[:, None] * (exponent[1:] * review)
        spectrum[:, 1:] *= np.expm1(in_a_period) / in_a_period
    if margin:
        frequencies = np.linspace(0, 1, spectrum.shape[1])
        spectrum *= np.exp(-_SMOOTHING * frequencies**_SMOOTHING_ORDER)

    if mixtures is None:
        spectra = np.array([spectrum, paces[:, None] * spectrum])
    else:
        spectra = (np.array([mixtures, mixtures * paces]) @ spectrum.view(float)).view(complex)
        paces = mixtures @ paces
    # A customer gets the stock before less the stock after, which is what the exponent works out.
    spectra[1] *= -exponent
    on_hand, served = step * _summed_twice(np.fft.irfft(spectra, knots), margin)
    positions = np.arange(0.0, step * on_hand.shape[1], step)
    rates = customers.mean * paces[:, None]
    least = np.maximum(positions - rates * (lead_time + review / 2), 0)
    served = np.minimum(np.maximum(served, 0), rates)
    served[:, 0] = 0
    served[:, -1:] = rates
    return Curves(np.minimum(np.maximum(on_hand, least), positions), served, step)


def fast_length(least: int) -> int:
    """An even length for the FFT: a power of 2, or three quarters of one."""
    power = 2 ** max(3, math.ceil(math.log2(least)))
    return power * 3 // 4 if power * 3 // 4 >= least else power


def _exponent(customers: Customers, knots: int, step: int) -> np.ndarray:
    """The logarithm of the characteristic function of the demand in a unit of time.

    Sizes that lie between knots are not rounded: a Taylor series carries them to the nearest.
    """
    sizes, rates = customers
    rate = float(rates.sum())
    nearest = (sizes + step // 2) // step
    exponent = np.fft.rfft(np.bincount(nearest, rates, knots)) - rate
    if step > 1:
        remainders = sizes / step - nearest
        angles = -2j * np.pi * np.arange(knots // 2 + 1) / knots
        for power in range(1, _TAYLOR_TERMS):
            moments = np.bincount(nearest, rates * remainders**power, knots)
            exponent += np.fft.rfft(moments) * angles**power / math.factorial(power)
    # Customers who all take whole packs give exact zeros, which nothing may be divided by.
    exponent[exponent == 0] = -math.ulp(1) * rate
    exponent[0] = 0
    return exponent


def _summed_twice(chances: np.ndarray, margin: int) -> np.ndarray:
    """At each knot k, the mean of (k − demand)⁺. The last `margin` chances lie below 0."""
    if margin:
        chances = np.roll(chances, margin, axis=-1)
    sums = np.zeros(chances.shape)
    sums[..., 1:] = chances[..., :-1].cumsum(axis=-1).cumsum(axis=-1)
    return sums[..., margin:]
