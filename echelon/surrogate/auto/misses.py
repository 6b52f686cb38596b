"""Where in the box a surrogate misses: to add points there, and to tell the user."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from echelon.model.experiment.coding import Coding
from echelon.surrogate.auto.target import Limit, Region

_TREES = 60
_ROWS_A_LEAF = 5
"""Of the forest that maps the errors. One point's error is mostly luck, so a leaf has several."""
_GREATEST_COUNTED = 0.99
"""The quantile at which errors are cut off, or one wild miss would draw a whole round."""
_EVEN_WEIGHT = 0.25
"""This share of the mean error is added everywhere, so that no region goes without points."""
_MOST_LIMITS = 2
"""As many as a sentence can carry."""
_LEAST_REGION = 0.1
"""The least share of the points that a region holds."""
_FEWEST_ON_A_SIDE = 3
"""Fresh points inside a region, and outside it, for their errors to be compared."""
_EVIDENT_RATIO = 1.5
_EVIDENT_ERRORS = 2
"""A region's error is this many times that elsewhere, and this many standard errors above it."""
_DIGITS = 3
"""Of a limit, counted from the first digit of the factor's range."""


class Errors(NamedTuple):
    """Rows of factors, and the miss at each as a share of the response there."""

    points: np.ndarray
    shares: np.ndarray

    @classmethod
    def of(cls, points: np.ndarray, observed: np.ndarray, predicted: np.ndarray) -> "Errors":
        """Points where the response is 0, or where there is no prediction, are left out."""
        counted = (observed != 0) & np.isfinite(predicted)
        return cls(points[counted], np.abs(predicted[counted] / observed[counted] - 1))

    def joined(self, other: "Errors") -> "Errors":
        """These and the others."""
        return Errors(np.vstack([self.points, other.points]), np.append(self.shares, other.shares))

    @property
    def capped(self) -> np.ndarray:
        """The shares, with the wildest cut down."""
        return np.minimum(self.shares, np.quantile(self.shares, _GREATEST_COUNTED))


def by_need(candidates: np.ndarray, known: Errors, rng: np.random.Generator) -> np.ndarray:
    """The candidates, drawn one by one with chances that follow the error expected at each.

    To take the worst alone would crowd one corner, and leave the next worst as it is.
    """
    from sklearn.ensemble import ExtraTreesRegressor

    seed = int(rng.integers(np.iinfo(np.int32).max))
    forest = ExtraTreesRegressor(_TREES, min_samples_leaf=_ROWS_A_LEAF, random_state=seed)
    expected = forest.fit(known.points, known.capped).predict(candidates)
    weights = expected + (_EVEN_WEIGHT * expected.mean() or 1.0)
    return candidates[np.argsort(rng.exponential(size=len(candidates)) / weights)]


def worst_region(factors: Sequence[Coding], known: Errors, fresh: Errors) -> Region | None:
    """It is sought among the `known` errors, and stands only if the `fresh` ones bear it out."""
    from sklearn.tree import DecisionTreeRegressor

    tree = DecisionTreeRegressor(
        max_depth=_MOST_LIMITS, min_samples_leaf=_LEAST_REGION, random_state=0
    )
    nodes = tree.fit(known.points, known.capped).tree_
    limits = _tightest(list(_path_to_worst(nodes, factors)))
    inside = np.ones(len(fresh.shares), bool)
    names = [factor.name for factor in factors]
    for limit in limits:
        inside &= (fresh.points[:, names.index(limit.factor)] > limit.value) == limit.is_above
    within = fresh.shares[inside]
    elsewhere = fresh.shares[~inside]
    if not _is_evidently_greater(within, elsewhere):
        return None
    return Region(limits, float(inside.mean()), float(within.mean()), float(elsewhere.mean()))


def _path_to_worst(nodes: Any, factors: Sequence[Coding]) -> Iterator[Limit]:
    """Down a tree, always to the side with the greater error, while that is much greater."""
    means = nodes.value.ravel()
    node = 0
    while nodes.children_left[node] >= 0:
        below = nodes.children_left[node]
        above = nodes.children_right[node]
        if max(means[below], means[above]) < _EVIDENT_RATIO * min(means[below], means[above]):
            return
        factor = factors[nodes.feature[node]]
        is_above = bool(means[above] > means[below])
        yield Limit(factor.name, is_above, _rounded(nodes.threshold[node], factor))
        node = above if is_above else below


def _tightest(limits: Sequence[Limit]) -> tuple[Limit, ...]:
    """A later limit on the same side of the same factor makes the earlier one idle."""
    return tuple({(limit.factor, limit.is_above): limit for limit in limits}.values())


def _rounded(threshold: float, factor: Coding) -> float:
    if factor.whole:
        return float(np.floor(threshold))
    first_digit = int(np.floor(np.log10(factor.high - factor.low)))
    return round(float(threshold), _DIGITS - 1 - first_digit)


def _is_evidently_greater(first: np.ndarray, second: np.ndarray) -> bool:
    if min(len(first), len(second)) < _FEWEST_ON_A_SIDE:
        return False
    standard_error = np.sqrt(first.var(ddof=1) / len(first) + second.var(ddof=1) / len(second))
    is_beyond_chance = first.mean() - second.mean() > _EVIDENT_ERRORS * standard_error
    return bool(is_beyond_chance and first.mean() > _EVIDENT_RATIO * second.mean())
