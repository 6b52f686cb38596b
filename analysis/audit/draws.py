"""The random numbers of one problem."""

import math
import random

DECADES = range(-3, 4)
"""Demand rates run from 0.001 to 10,000."""
LARGEST_BATCH = 100_000


def tidy(value: float) -> float:
    """To three digits, as a user would type it."""
    return float(f"{value:.3g}")


def decade_of(seed: int) -> int:
    """Seeds take the decades in turn, so that any run covers them evenly."""
    return DECADES[seed % len(DECADES)]


class Draws(random.Random):
    """Seeded by text, such as "search 12", so that each part has problems of its own."""

    def spread(self, low: float, high: float) -> float:
        """A number whose logarithm is uniform."""
        return tidy(math.exp(self.uniform(math.log(low), math.log(high))))

    def happens(self, chance: float) -> bool:
        """True with this chance."""
        return self.random() < chance

    def rate(self, decade: int) -> float:
        """Units of demand per unit of time."""
        return self.spread(10.0**decade, 10.0 ** (decade + 1))

    def lead_time(self, rate: float) -> float:
        """From 0.1 to 10, or up to 1,000 for slow movers, which would else need no stock."""
        return self.spread(0.1, min(1000, max(10, 10 / rate)))

    def review_period(self, rate: float) -> float:
        """A usual one, but with no more than about 1,000 reviews for each unit sold."""
        periods = (0.1, 0.25, 0.5, 1, 2, 7)
        return self.choice([period for period in periods if period * rate >= 0.001])

    def batch(self, rate: float) -> int:
        """From 1 unit to the demand of 1,000 units of time, or to 30 units for slow movers."""
        return round(self.spread(1, min(LARGEST_BATCH, max(30, 1000 * rate))))
