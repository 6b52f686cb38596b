"""A model of demand from one series of sales."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtr, gammaln

from echelon.model.distributions import Distribution
from echelon.simulation.scenario import Customers

_POISSON_DISPERSION = 1.1
_MOST_CUSTOMERS_A_PERIOD = 30


class Demand(NamedTuple):
    """`mean`, `variance` and `empty` (the share of periods with no demand) are the history's, per period."""

    kind: str
    periods: int
    mean: float
    variance: float
    empty: float
    fields: dict[str, Any]
    """For the location."""

    def describe(self) -> str:
        size = self.fields.get("demand_size")
        if self.kind == "compound" and size:
            return f"compound: {self.fields['demand_rate']:.3g} customers a period, of {size.mean:.3g} units on average"
        return {"poisson": "Poisson", "empirical": "empirical", "none": "no demand"}[self.kind]


def whole_units(sales: np.ndarray) -> np.ndarray:
    """Fractions are carried on to the next period, so the total is kept. Missing values stay missing."""
    rounded = np.diff(np.floor(np.nancumsum(sales) + 0.5), prepend=0)
    return np.where(np.isnan(sales), np.nan, rounded)


def fit_demand(sales: np.ndarray) -> Demand:
    """The plainest of three models that matches the mean, the variance and the share of empty periods."""
    known = sales[~np.isnan(sales)]
    if not known.any():
        return Demand("none", len(known), 0.0, 0.0, 1.0, {})
    count, mean, variance, empty = len(known), float(known.mean()), float(known.var()), float(np.mean(known == 0))
    dispersion = variance / mean
    size = (dispersion + 1) / 2 if dispersion > _POISSON_DISPERSION else 1.0
    rate = mean / size
    expected = math.exp(-rate)
    matches_empty = abs(empty - expected) <= max(0.02, math.sqrt(expected * (1 - expected) / count))
    too_regular = dispersion < 1 / _POISSON_DISPERSION and count > 1 and chdtr(count - 1, count * dispersion) < 0.05
    # Very busy periods gain nothing from being split into customers, and would be slow to simulate.
    if not matches_empty or too_regular or rate > _MOST_CUSTOMERS_A_PERIOD:
        values, weights = np.unique(known, return_counts=True)
        sizes = Distribution(distribution="empirical", values=values.tolist(), weights=weights.tolist())
        return Demand("empirical", count, mean, variance, empty, {"demand_interval": 1, "demand_size": sizes})
    if size == 1:
        return Demand("poisson", count, mean, variance, empty, {"demand_rate": rate})
    sizes = Distribution(distribution="geometric", mean=size)
    return Demand("compound", count, mean, variance, empty, {"demand_rate": rate, "demand_size": sizes})


def as_customers(sales: np.ndarray, demand: Demand, rng: np.random.Generator) -> Customers:
    """Real sales as customers. A history has no times within a period, so they follow the model, given the total."""
    periods = np.flatnonzero(sales > 0)
    if demand.kind in ("empirical", "none") or not len(periods):
        return Customers(periods + 1.0, sales[periods])
    sizes = [_split(int(sales[period]), demand, rng) for period in periods]
    starts = np.repeat(periods, [len(each) for each in sizes])
    return Customers(np.sort(starts + 1 - rng.random(len(starts))), np.concatenate(sizes))


def _split(total: int, demand: Demand, rng: np.random.Generator) -> np.ndarray:
    most = min(total, 100 * _MOST_CUSTOMERS_A_PERIOD)
    count = most
    if demand.kind == "compound":
        # The chance of k customers, given their total: Poisson times the negative binomial of k geometric sizes.
        k, odds = np.arange(1, most + 1), demand.fields["demand_rate"] / (demand.fields["demand_size"].mean - 1)
        log_chance = k * math.log(odds) - gammaln(k + 1) - gammaln(k) - gammaln(total - k + 1)
        count = int(np.argmax(log_chance + rng.gumbel(size=most))) + 1
    if count == total:
        return np.ones(total)
    cuts = np.sort(rng.choice(total - 1, count - 1, replace=False)) + 1
    return np.diff(np.concatenate([[0], cuts, [total]])).astype(float)
