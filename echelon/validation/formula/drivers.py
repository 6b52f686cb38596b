"""The factors that drive a formula's error, found by moving one at a time.

A fit to the design would blame a factor that happens to go with another, and miss a threshold. So
the points with the most extreme errors are simulated afresh, and again with each factor moved to
either end. A factor drives the error if such a move changes it by more than noise could.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, zip_longest
from typing import Any

import numpy as np

from echelon.simulation.analysis.statistics import Estimate, student_quantile
from echelon.simulation.inputs.streams import REPEATS
from echelon.validation.checks import Check
from echelon.validation.formula.errors import by_replication, has_share, slack_share, standard_error
from echelon.validation.formula.regions import best_cut
from echelon.validation.formula.trial import ENOUGH_REPLICATIONS, Outcome, Point, Trial

_FALSE_ALARM_RATE = 0.002
"""The chance of naming any factor, if the error is the same share everywhere."""
_LEAST_EFFECT = 0.002
"""A smaller change in the error would hardly show in a percentage."""
_LEAST_OF_THE_GREATEST = 0.15
"""A factor with less than this share of the greatest effect is not worth a mention."""
_STARTS_A_MEASURE = 6
_MOST_STARTS = 12
"""Each start takes up to two further points for each factor."""
_DOUBT = 2
"""In standard errors. An error counts as extreme only by what is left after so much noise."""


@dataclass(frozen=True)
class Driver:
    """A factor on which the error depends.

    Attributes
    ----------
    factor
        Its name.
    effect
        The greatest change in the error that was seen on raising this factor alone.
    share
        Of the error's variance over the design, the part that one threshold on it explains. That
        of the error's size is taken if it is greater.
    """

    factor: str
    effect: Estimate
    share: float

    def to_dict(self) -> dict[str, Any]:
        """Its entry in the JSON."""
        return vars(self) | {"effect": self.effect.to_dict()}


def find_drivers(
    trial: Trial, shares: Mapping[str, Mapping[Point, Check]], replications: int
) -> dict[str, list[Driver]]:
    """For each measure, from the checks whose errors are shares. The weightiest comes first."""
    in_turn = chain.from_iterable(zip_longest(*map(_extremes, shares.values())))
    starts = list(dict.fromkeys(filter(None, in_turn)))[:_MOST_STARTS]
    checked = np.array([point for checks in shares.values() for point in checks])
    moves = [move for start in starts for move in _moves(trial, start, checked)]
    points = list(dict.fromkeys(point for _, *pair in moves for point in pair))
    outcomes = trial.run(points, REPEATS, max(replications, ENOUGH_REPLICATIONS))
    at = dict(zip(points, outcomes, strict=True))

    drivers = {}
    for measure, checks in shares.items():
        effects: dict[str, Estimate] = {}
        for factor, low, high in moves:
            effect = _effect(at[low], at[high], measure, among=len(moves) * len(shares))
            if effect and abs(float(effect)) > abs(float(effects.get(factor, 0))):
                effects[factor] = effect
        drivers[measure] = _ranked(effects, list(checks.values()))
    return drivers


def _extremes(checks: Mapping[Point, Check]) -> list[Point]:
    """The highest and the lowest errors in turn. None, if they differ too little to matter."""
    errors = {point: Estimate.of(by_replication(check)) for point, check in checks.items()}
    means = [float(error) for error in errors.values()]
    if not means or max(means) - min(means) < _LEAST_EFFECT:
        return []
    doubts = {point: _DOUBT * standard_error(error) for point, error in errors.items()}
    highest = sorted(errors, key=lambda point: doubts[point] - float(errors[point]))
    lowest = sorted(errors, key=lambda point: doubts[point] + float(errors[point]))
    return list(chain.from_iterable(zip(highest, lowest, strict=True)))[:_STARTS_A_MEASURE]


def _moves(trial: Trial, start: Point, checked: np.ndarray) -> Iterator[tuple[str, Point, Point]]:
    """A factor, and two points that differ in it alone, with the lower value first."""
    for place, factor in enumerate(trial.space.names):
        values = np.unique(checked[:, place]).tolist()
        value = start[place]
        for beyond in ([v for v in values if v < value], [v for v in values[::-1] if v > value]):
            # The far end may be no network, or one that the formula refuses. Then go half way.
            for other in beyond[:1] + beyond[len(beyond) // 2 :][:1]:
                moved = (*start[:place], other, *start[place + 1 :])
                if trial.space.is_valid(moved) and trial.answer(moved).figures:
                    yield factor, min(start, moved), max(start, moved)
                    break


def _effect(low: Outcome, high: Outcome, measure: str, among: int) -> Estimate | None:
    """The change in the error, if it is beyond doubt."""
    pair = [each.checks[measure] for each in (low, high) if measure in each.checks]
    if len(pair) < 2 or low.stalled or high.stalled or not all(map(has_share, pair)):
        return None
    change = Estimate.of(by_replication(pair[1]) - by_replication(pair[0]))
    quantile = student_quantile(len(change.values) - 1, 1 - _FALSE_ALARM_RATE / 2 / among)
    doubt = quantile * standard_error(change) + sum(map(slack_share, pair))
    return change if abs(float(change)) > max(doubt, _LEAST_EFFECT) else None


def _ranked(effects: Mapping[str, Estimate], checks: Sequence[Check]) -> list[Driver]:
    greatest = max((abs(float(effect)) for effect in effects.values()), default=0.0)
    errors = np.array([check.error for check in checks])
    drivers = []
    for factor, effect in effects.items():
        if checks and abs(float(effect)) >= _LEAST_OF_THE_GREATEST * greatest:
            values = np.array([(check.point or {})[factor] for check in checks])
            share = max(_explained(values, errors), _explained(values, np.abs(errors)))
            drivers.append(Driver(factor, effect, share))
    return sorted(drivers, key=lambda driver: -driver.share)


def _explained(values: np.ndarray, errors: np.ndarray) -> float:
    squares = len(errors) * float(errors.var())
    return best_cut(values, errors).gain / squares if squares else 0.0
