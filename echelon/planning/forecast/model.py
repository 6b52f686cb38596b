"""A model of demand: steady sales and lumps, both in continuous time, and its form in a study."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from echelon.model.distributions import Distribution

_FEWEST_TO_A_STEP = 3
"""A step must stand for a few customers at least, or it would save nothing."""

_MOST_VARIANCE_LOST = 0.02
"""The share of the variance that steps may take from lumps: 1% of the deviation."""

_LEAST_LUMP_SPREAD = 0.25
"""Lumps that are spaced out keep this much of the variance of Poisson gaps."""

_SIZE_POWERS = np.linspace(0, 1, 100)
"""They space a table of geometric sizes. More would follow the distribution better, but slower."""

_LARGEST_SIZE_IN_MEANS = 14
"""The table ends where the tail is below one in a million."""

_LARGEST_MEAN_IN_FULL = 10_000
"""Of geometric sizes that are listed one by one. Larger ones are listed by their table."""

_DECIMALS_OF_A_SIZE = 9
"""Beyond these, the fraction in a size is rounding error."""


class Steady(NamedTuple):
    """Sales that flow all through a period, counted in packs."""

    mean: float
    dispersion: float
    """The variance over the mean. Above 1, customers take more; below 1, they come more evenly."""

    @property
    def size(self) -> float:
        """The mean of the geometric sizes that give this dispersion."""
        return max(1.0, (self.dispersion + 1) / 2)


class Lumps(NamedTuple):
    """Ways to read each period's sales as large orders. Arrays are by reading and period."""

    chance: np.ndarray
    """Readings exclude one another; with the chance that is left, the period holds no lump."""
    orders: np.ndarray
    packs: np.ndarray
    """In those orders together."""
    excess_variance: float
    """By how much a period's variance would exceed the history's if they came at random."""


class _Arrivals(NamedTuple):
    """Customers a period for each size in packs, and their gaps' variance over its mean squared."""

    sizes: np.ndarray
    rates: np.ndarray
    spread: float = 1.0


class Demand(NamedTuple):
    """A location's demand. `mean`, `variance` and `empty` are the history's own, per period."""

    periods: int
    mean: float
    variance: float
    empty: float
    """The share of periods with no demand."""
    steady: Steady
    pack: int = 1
    """All sales are multiples of this many units."""
    lumps: Lumps | None = None
    duration: float = 1.0
    """Of the periods that were fitted, in all."""
    set_down_to_chance: float = 1.0
    """The variance that the steady sales showed, over that which the model gives them."""
    is_constant: bool = False
    """Whether nearly every period sold the same."""

    @property
    def kind(self) -> str:
        """The model's name in results."""
        if not self.mean:
            return "no demand"
        if self.lumps is not None:
            return "empirical"
        if self.steady.dispersion < 1:
            return "regular"
        if self.steady.dispersion == 1 and self.pack == 1:
            return "Poisson"
        return "compound"

    def at_rate(self, mean: float) -> Demand:
        """The same customers, at such a pace that they take `mean` units a period."""
        packs = self.steady.mean
        if self.lumps is not None:
            sizes, rates, _ = self._lump_arrivals(self.lumps)
            packs += float(rates @ sizes)
        pace = mean / (packs * self.pack)
        lumps = self.lumps
        if lumps is not None:
            lumps = lumps._replace(excess_variance=lumps.excess_variance * pace)
        steady = self.steady._replace(mean=self.steady.mean * pace)
        return self._replace(mean=mean, steady=steady, lumps=lumps, duration=self.duration / pace)

    def describe(self) -> str:
        """The kind, and after a colon its figures."""
        if self.kind in ("no demand", "Poisson"):
            return self.kind
        parts = []
        if self.lumps is not None:
            parts.append(self._in_words(self._lump_arrivals(self.lumps), "orders"))
        if self.steady.mean:
            size = self.steady.size
            on_average = _Arrivals(np.array([size]), np.array([self.steady.mean / size]))
            parts.append(self._in_words(on_average, "customers"))
        packs = f", in packs of {self.pack}" if self.pack > 1 else ""
        return f"{self.kind}: {', beside '.join(parts)}{packs}"

    def packs_to_a_step(self, units: float) -> int:
        """For steps of at most `units`; 0 if steady customers had better come one by one."""
        steady = self.steady
        if not steady.mean:
            return 0
        packs = units / self.pack
        if self.lumps is not None:
            # Lumps take their turn among the steps, so they come more evenly the fewer those are.
            sizes, rates, _ = self._lump_arrivals(self.lumps)
            variance = steady.mean * steady.dispersion + rates @ sizes**2
            lost_per_pack = (steady.mean + rates @ sizes) ** 2 / steady.mean - steady.mean
            if lost_per_pack * packs > _MOST_VARIANCE_LOST * variance:
                packs = _MOST_VARIANCE_LOST * variance / lost_per_pack
        fewest = _FEWEST_TO_A_STEP * max(1.0, steady.dispersion)
        return int(packs) if packs >= fewest else 0

    def fields(self, step: float = 1.0) -> dict[str, Any]:
        """The location's demand fields. Steady sales come about `step` units at a time, if many."""
        if not self.mean:
            return {}
        if packs := self.packs_to_a_step(step):
            return self._as_fields(_steps(self.steady, packs))
        if self.kind == "compound" and self.pack == 1:
            sizes = Distribution(distribution="geometric", mean=self.steady.size)
            return {"demand_rate": self.steady.mean / self.steady.size, "demand_size": sizes}
        return self._as_fields(_customers(self.steady))

    def customers(self) -> tuple[np.ndarray, np.ndarray]:
        """The units that a customer may take, and how many such customers come in a period."""
        size = self.steady.size
        if self.kind == "compound" and self.pack == 1 and 1 < size <= _LARGEST_MEAN_IN_FULL:
            units = np.arange(1, math.ceil(_LARGEST_SIZE_IN_MEANS * size) + 1)
            chances = (1 - 1 / size) ** (units - 1)
            return units, chances * self.steady.mean / (chances @ units)
        arrivals = _customers(self.steady)
        if self.lumps is not None:
            arrivals = _together(arrivals, self._lump_arrivals(self.lumps), 0.0)
        sizes, rates = _in_whole_packs(arrivals)
        return sizes.astype(np.int64) * self.pack, rates

    def _as_fields(self, arrivals: _Arrivals) -> dict[str, Any]:
        if self.lumps is not None:
            lumps = self._lump_arrivals(self.lumps)
            arrivals = _together(arrivals, lumps, self.lumps.excess_variance)
        sizes, rates = _in_whole_packs(arrivals)
        rate = float(rates.sum())
        size = _size_field(sizes * self.pack, rates)
        if arrivals.spread >= 1:
            return {"demand_rate": rate, "demand_size": size}
        # Random gaps, however slightly: fixed ones would keep step with reviews and deliveries.
        deviation = math.sqrt(arrivals.spread) / rate
        gaps = Distribution(distribution="gamma", mean=1 / rate, sd=deviation)
        return {"demand_interval": gaps, "demand_size": size}

    def _lump_arrivals(self, lumps: Lumps) -> _Arrivals:
        possible = lumps.chance > 0
        orders = lumps.orders[possible]
        rates = lumps.chance[possible] * orders / self.duration
        return _Arrivals(lumps.packs[possible] / orders, rates)

    def _in_words(self, arrivals: _Arrivals, noun: str) -> str:
        rate = arrivals.rates.sum()
        size = self.pack * (arrivals.rates @ arrivals.sizes) / rate
        units = "1 unit" if size == 1 else f"{_figure(size)} units on average"
        return f"{_figure(rate)} {noun} a period, of {units}"


def _size_field(units: np.ndarray, rates: np.ndarray) -> float | Distribution:
    if len(units) == 1:
        return units.item()
    return Distribution(distribution="empirical", values=units.tolist(), weights=rates.tolist())


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _customers(steady: Steady) -> _Arrivals:
    """Steady sales, customer by customer."""
    mean = steady.size
    if mean == 1:
        return _Arrivals(np.ones(1), np.array([steady.mean]), steady.dispersion)
    starts = np.unique(((_LARGEST_SIZE_IN_MEANS * mean) ** _SIZE_POWERS).round())
    # The chance of each size or a larger one, and the packs that those sizes add to the mean.
    chance_from = (1 - 1 / mean) ** (starts - 1)
    packs_from = chance_from * (starts - 1 + mean)
    chances = chance_from - np.append(chance_from[1:], 0)
    packs = packs_from - np.append(packs_from[1:], 0)
    possible = chances > 0
    sizes = packs[possible] / chances[possible]
    rates = chances[possible] * steady.mean / mean
    return _Arrivals(sizes, rates)


def _steps(steady: Steady, packs: int) -> _Arrivals:
    """Steady sales in steps of `packs` on average, with the same mean and long-run variance.

    Half of the variance lies in the gaps, so that steps fall at every phase of a review period. The
    other half lies in sizes with no common divisor, so that the stock can stand at every level.
    """
    size_variance = steady.dispersion * packs / 2
    swing = math.ceil(math.sqrt(size_variance))
    while math.gcd(packs, swing) > 1:
        swing += 1
    chance = size_variance / swing**2 / 2
    sizes = np.array([packs - swing, packs, packs + swing], float)
    rates = np.array([chance, 1 - 2 * chance, chance]) * steady.mean / packs
    return _Arrivals(sizes, rates, size_variance / packs**2)


def _together(steady: _Arrivals, lumps: _Arrivals, excess_variance: float) -> _Arrivals:
    """One stream of customers, as a location has, spaced out enough to shed the excess variance."""
    sizes = np.concatenate([steady.sizes, lumps.sizes])
    rates = np.concatenate([steady.rates, lumps.rates])
    rate = rates.sum()
    spread = 1 - (1 - steady.spread) * steady.rates.sum() / rate
    shed = excess_variance * rate / (rates @ sizes) ** 2
    return _Arrivals(sizes, rates, float(spread * max(1 - shed, _LEAST_LUMP_SPREAD)))


def _in_whole_packs(arrivals: _Arrivals) -> tuple[np.ndarray, np.ndarray]:
    """Whole sizes and their rates. Its two neighbours share a fraction, to keep the mean."""
    below, fraction = np.divmod(arrivals.sizes.round(_DECIMALS_OF_A_SIZE), 1)
    if len(below) == 1 and not fraction[0] and arrivals.rates[0] > 0:
        return below, arrivals.rates
    sizes, places = np.unique(np.concatenate([below, below + 1]), return_inverse=True)
    shares = np.concatenate([1 - fraction, fraction])
    rates = np.bincount(places, shares * np.tile(arrivals.rates, 2))
    return sizes[rates > 0], rates[rates > 0]
