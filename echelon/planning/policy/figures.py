"""What policies do under a forecast, and the promises that follow from that."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from echelon.planning.forecast.outlook import ERROR_QUANTILES
from echelon.planning.policy.options import Expected, Option, Policies, Promise

_MOST_MOMENTS = 8
"""That stand for a row of a forecast's errors. They keep the days of a week apart."""
_UNDEFINED = Promise(math.nan, math.nan, math.nan)


class Figure(NamedTuple):
    """A rate per period, with what makes it unsure."""

    mean: float
    rows: Sequence[float]
    """What it is if the forecast errs by each of ERROR_QUANTILES."""
    noise: float = 0.0
    """The half-width that a simulation leaves."""

    @classmethod
    def certain(cls, mean: float) -> Figure:
        """One that no error of the forecast moves."""
        return cls(mean, [mean] * len(ERROR_QUANTILES))


class Outcome(NamedTuple):
    """At one location."""

    cost: Figure
    shortages: Figure
    """Its rows are scaled to the mean demand, so that they tell the fill rate."""
    demand: float
    on_hand: float
    further: Mapping[str, float]


class Judged(NamedTuple):
    """Policies for some locations, and their outcomes."""

    policies: Policies
    outcomes: Mapping[str, Outcome]
    feasible: bool

    @property
    def totals(self) -> tuple[float, float, float]:
        """The cost, the demand and the shortages."""
        outcomes = self.outcomes.values()
        return (
            sum(each.cost.mean for each in outcomes),
            sum(each.demand for each in outcomes),
            sum(each.shortages.mean for each in outcomes),
        )


class Answer(NamedTuple):
    """As a `Choice`, for locations that have no dealings with the item's others."""

    menu: list[Judged]
    rivals: dict[str, Judged]
    warnings: list[str]


def in_few_moments(errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`Outlook.errors` with like moments merged, and the share of the time that each now holds."""
    firsts, sizes = _merged_moments(errors.shape[1])
    return np.add.reduceat(np.sort(errors), firsts, axis=1) / sizes, sizes / errors.shape[1]


@cache
def _merged_moments(count: int) -> tuple[np.ndarray, np.ndarray]:
    """The first of each group, and its size."""
    firsts = np.linspace(0, count, min(count, _MOST_MOMENTS), endpoint=False).round().astype(int)
    return firsts, np.diff(firsts, append=count)


def shortage_rows(shortages: np.ndarray, demands: np.ndarray, mean: float) -> list[float]:
    """Each row's share short, of the `mean` demand. A row with no demand is short of nothing."""
    rows = zip(shortages.tolist(), demands.tolist(), strict=True)
    return [mean * min(max(short / demand, 0), 1) if demand > 0 else 0.0 for short, demand in rows]


def as_option(parts: Iterable[Judged], names: Iterable[str], correlation: float) -> Option:
    """The promises of an item's parts together, with the locations in the order of `names`."""
    policies: dict = {}
    outcomes: dict[str, Outcome] = {}
    feasible = True
    for part in parts:
        policies.update(part.policies)
        outcomes.update(part.outcomes)
        feasible = feasible and part.feasible
    locations = {name: _expected([outcomes[name]], correlation) for name in names}
    total, *others = locations.values()
    if others:
        total = _expected(list(outcomes.values()), correlation)
    return Option({name: policies[name] for name in locations}, locations, total, feasible)


def _expected(outcomes: list[Outcome], correlation: float) -> Expected:
    demand = sum(each.demand for each in outcomes)
    shortages = _promise([each.shortages for each in outcomes], correlation)
    fill_rate = _UNDEFINED
    if demand:
        mean, high, low = (max(0.0, 1 - short / demand) for short in shortages)
        fill_rate = Promise(mean, low, high)
    further: dict[str, float] = {}
    for outcome in outcomes:
        for measure, value in outcome.further.items():
            further[measure] = further.get(measure, 0.0) + value
    if len(outcomes) > 1:
        further.pop("cycle_service", None)  # a share, which does not add up
    cost = _promise([each.cost for each in outcomes], correlation)
    on_hand = sum(each.on_hand for each in outcomes)
    return Expected(cost, fill_rate, demand, shortages.mean, on_hand, further)


def _promise(figures: list[Figure], correlation: float) -> Promise:
    """Of a sum. Its variance is partly that of errors in step, and partly of independent ones."""
    means, rows, noises = zip(*figures, strict=True)
    mean = sum(means)
    noise = math.hypot(*noises) ** 2
    in_step = list(map(sum, zip(*rows, strict=True)))
    arms = []
    for extreme in (min, max):
        together = (extreme(mean, *in_step) - mean) ** 2
        apart = 0.0
        for each in figures:
            apart += (extreme(each.mean, *each.rows) - each.mean) ** 2
        arms.append(math.sqrt(correlation * together + (1 - correlation) * apart + noise))
    return Promise(mean, max(0.0, mean - arms[0]), mean + arms[1])
