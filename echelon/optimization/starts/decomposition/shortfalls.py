"""What a stock position leaves uncovered, from three moments of the demand that it must cover.

That demand is taken to follow a shifted gamma law (Pearson's type III), which fits Poisson counts
closely from a mean of two or so, and tends to the normal law as they grow. Arrays are by location.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import gammaincc, gammaln

_VARIANCE_OF_WHOLE_UNITS = 0.2
"""Smooth laws for demand and position add 1/6 to the variance for a chance, and 1/4 for a loss."""
_LEAST_VARIANCE = 1e-6
"""Stands for none, in a divisor."""
_LEAST_CHANCE = 1e-6
"""Likewise."""
_SKEWS = (0.002, 4.0)
"""Less is as good as normal, and would lose digits. More puts nearly all the law at one point."""
_LEAST_ARGUMENT = 1e-300
"""Stands for 0, the gamma law's lowest value, in a logarithm."""


class Cumulants(NamedTuple):
    """Of a random amount. Those of independent amounts add up."""

    mean: np.ndarray
    variance: np.ndarray
    third: np.ndarray

    def unless_zero(self, chance: np.ndarray) -> Cumulants:
        """Of an amount that is above 0 with this `chance`, given that it is."""
        chance = np.maximum(chance, _LEAST_CHANCE)
        mean = self.mean / chance
        square = (self.variance + self.mean**2) / chance
        cube = (self.third + 3 * self.mean * self.variance + self.mean**3) / chance
        variance = np.maximum(square - mean**2, 0)
        return Cumulants(mean, variance, cube - 3 * mean * variance - mean**3)


class Cover:
    """Demand beside a position that is spread evenly from `trigger` + 1 to `trigger` + `spans`."""

    def __init__(self, demand: Cumulants, spans: np.ndarray) -> None:
        smooth = np.maximum(demand.variance - _VARIANCE_OF_WHOLE_UNITS, demand.variance / 2)
        self.mean = demand.mean
        self.deviation = np.sqrt(np.maximum(smooth, _LEAST_VARIANCE))
        self.spans = spans
        self._half_skew = np.clip(demand.third / self.deviation**3, *_SKEWS) / 2
        self._shape = self._half_skew**-2
        self._log_gamma = gammaln(self._shape)

    def chance_out(self, triggers: np.ndarray) -> np.ndarray:
        """The share of the time with no stock on hand."""
        (chance,) = self._averages(triggers, highest=0)
        return chance.clip(0, 1)

    def mean_owed(self, triggers: np.ndarray) -> np.ndarray:
        """The mean of the demand that the position does not cover."""
        return np.maximum(self._averages(triggers + 0.5, highest=1)[1], 0)

    def owed(self, triggers: np.ndarray) -> Cumulants:
        """Likewise, with its spread and skew."""
        _, mean, square, cube = self._averages(triggers + 0.5, highest=3)
        return Cumulants(mean, square - mean**2, cube - 3 * mean * square + 2 * mean**3)

    def net_stock(self, triggers: np.ndarray) -> np.ndarray:
        """The mean of the stock on hand less what is owed."""
        return triggers + (self.spans + 1) / 2 - self.mean

    def _averages(self, lows: np.ndarray, highest: int) -> list[np.ndarray]:
        """Of each power of the excess, over the levels from `lows` to `lows` + `spans`.

        The integral of one power over the levels is a difference of the next.
        """
        ends = (np.stack([lows, lows + self.spans]) - self.mean) / self.deviation
        moments = self._excess_moments(ends, highest + 1)
        averages = []
        for power in range(1, highest + 2):
            at_low, at_high = moments[power]
            averages.append((at_low - at_high) * self.deviation**power / (power * self.spans))
        return averages

    def _excess_moments(self, levels: np.ndarray, highest: int) -> list[np.ndarray]:
        """E[((Z − level)⁺)ᵏ] for k from 0 up, where Z is the demand in deviations from its mean.

        They follow one from another, since E[Z g(Z)] = E[(1 + Z skew / 2) g′(Z)] for any g.
        """
        lean = self._half_skew
        shape = self._shape
        stretch = 1 + lean * levels
        argument = np.maximum(shape * stretch, _LEAST_ARGUMENT)
        tail = gammaincc(shape, argument)
        mean_in_tail = lean * np.exp(shape * np.log(argument) - argument - self._log_gamma)
        moments = [tail, mean_in_tail - levels * tail]
        for power in range(1, highest):
            slope = power * (stretch * moments[power - 1] + lean * moments[power])
            moments.append(slope - levels * moments[power])
        return moments


class EitherCover(Cover):
    """Of orders that wait at the supplier with some `chance`, and otherwise leave at once.

    One law for both kinds would thin the tail that the waits bring, which the stock must cover.
    """

    def __init__(
        self, prompt: Cumulants, delayed: Cumulants, chance: np.ndarray, spans: np.ndarray
    ) -> None:
        # Side by side in one array, the two take hardly longer than one.
        self._both = Cover(Cumulants(*np.hstack([prompt, delayed])), np.hstack([spans, spans]))
        self._chance = chance
        self.spans = spans
        self.mean = self._mixed(self._both.mean)
        between = chance * (1 - chance) * (delayed.mean - prompt.mean) ** 2
        self.deviation = np.sqrt(self._mixed(self._both.deviation**2) + between)

    def _averages(self, lows: np.ndarray, highest: int) -> list[np.ndarray]:
        twice = np.concatenate([lows, lows], axis=-1)
        return list(map(self._mixed, self._both._averages(twice, highest)))  # noqa: SLF001

    def _mixed(self, of_both: np.ndarray) -> np.ndarray:
        if_prompt = of_both[..., : len(self.spans)]
        if_delayed = of_both[..., len(self.spans) :]
        return if_prompt + self._chance * (if_delayed - if_prompt)
