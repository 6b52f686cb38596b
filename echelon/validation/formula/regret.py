"""What it costs to follow a formula's best policy, in place of the best that simulation finds.

A *decision* is a factor on policy fields, and a *setting* gives a value to each other factor.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from echelon.display import counted
from echelon.simulation.analysis.statistics import Estimate
from echelon.simulation.inputs.streams import CONFIRMATION
from echelon.validation.formula.trial import ENOUGH_REPLICATIONS, Outcome, Point, Trial

_MOST_TRIED_IN_FULL = 300
"""Policies of one setting. With more, the formula's best is found by descent."""
_STEPS_OF_A_REAL_DECISION = 64
_FIRST_STEPS_ACROSS = 4
"""A descent's first step is a decision's range over this."""
_AMPLE_SECONDS = 3.0
_AMPLE_CALLS = 5000
"""No further setting is begun past this work, unless the design itself took more."""
_SECONDS_A_POINT = 3e-3
"""What a point costs besides its simulation."""

Costs = Callable[[Sequence[Point]], list[float]]


@dataclass(frozen=True)
class Regret:
    """The price of following the formula, at one setting of the factors that are no decisions.

    Attributes
    ----------
    setting
        Those factors' values.
    policy, best_policy
        The decisions that the formula takes for the best, and those that simulation does.
    cost, best_cost
        What each costs, on replications that played no part in choosing them.
    regret
        Their difference. Noise can make it negative.
    """

    setting: Mapping[str, float]
    policy: Mapping[str, float]
    best_policy: Mapping[str, float]
    cost: Estimate
    best_cost: Estimate
    regret: Estimate

    @property
    def share(self) -> Estimate | None:
        """The regret as a share of the best policy's cost."""
        return self.regret / float(self.best_cost) if self.best_cost.mean else None

    def to_dict(self) -> dict[str, Any]:
        """Its entry in the JSON."""
        estimates = {key: vars(self)[key].to_dict() for key in ("cost", "best_cost", "regret")}
        share = self.share
        return vars(self) | estimates | {"regret_share": None if share is None else share.mean}


def find_regrets(
    trial: Trial, outcomes: Sequence[Outcome], replications: int
) -> tuple[list[Regret], str]:
    """The regrets, and a sentence on any that are missing."""
    if not trial.space.decisions:
        return [], "Regret cannot be worked out, since no factor is on a policy's field."
    priced = [each for each in outcomes if math.isfinite(trial.answer(each.point).cost)]
    if not priced:
        return [], "Regret cannot be worked out, since the formula gives no cost of the network."
    search = _Search(trial, outcomes, replications)
    by_setting: dict[Point, list[Point]] = {}
    for outcome in priced:
        by_setting.setdefault(search.setting_of(outcome.point), []).append(outcome.point)

    most_seconds = max(_AMPLE_SECONDS, search.seconds_of([each.point for each in outcomes]))
    most_calls = trial.calls + max(_AMPLE_CALLS, len(outcomes))
    regrets = {}
    for setting in _far_apart(list(by_setting)):
        if search.seconds > most_seconds or trial.calls > most_calls:
            break
        if regret := search.regret(by_setting[setting]):
            regrets[setting] = regret
    settings = len({search.setting_of(each.point) for each in outcomes})
    note = ""
    if len(regrets) < settings:
        note = (
            f"Regret was worked out for {len(regrets):,} of the {settings:,} settings: the rest "
            "would take too long, or have no cost by the formula or by simulation."
        )
    if search.stalls:
        note += (
            f" At {counted(search.stalls, 'setting')} the formula's best policy stalls: "
            "sales stop for good under it."
        )
    return [regrets[setting] for setting in sorted(regrets)], note.strip()


def _far_apart(settings: list[Point]) -> Iterator[Point]:
    """Each next one is the farthest from those before, so that a few of them span the design."""
    table = np.array(settings)
    table = (table - table.mean(axis=0)) / np.maximum(np.ptp(table, axis=0), np.finfo(float).tiny)
    row = int((table**2).sum(axis=1).argmin())
    distances = np.full(len(table), np.inf)
    for _ in settings:
        yield settings[row]
        distances = np.minimum(distances, ((table - table[row]) ** 2).sum(axis=1))
        row = int(distances.argmax())


class _Search:
    """Over the decisions' ranges, and so between the design's points too."""

    def __init__(self, trial: Trial, outcomes: Sequence[Outcome], replications: int) -> None:
        self.seconds = 0.0
        self.stalls = 0
        self._trial = trial
        self._replications = replications
        self._costs = {each.point: _cost_of(each) for each in reversed(outcomes)}
        space = trial.space
        self._decisions = {space.codings.index(each): each for each in space.decisions}
        self._units = {}
        for place, coding in self._decisions.items():
            real = (coding.high - coding.low) / _STEPS_OF_A_REAL_DECISION
            self._units[place] = space.pack_of(coding.name) if coding.whole else real

    def setting_of(self, point: Point) -> Point:
        return tuple(value for place, value in enumerate(point) if place not in self._decisions)

    def seconds_of(self, points: Sequence[Point]) -> float:
        """Roughly what it takes to simulate them, by the first."""
        seconds = self._trial.timing.seconds(self._trial.space.network_at(points[0]))
        return len(points) * (self._replications * seconds + _SECONDS_A_POINT)

    def regret(self, points: list[Point]) -> Regret | None:
        """At the setting of these points of the design. None if it cannot be simulated."""
        trial = self._trial
        chosen = self._descend([*points, *self._all_policies(points[0])], self._by_formula)
        rival = self._descend([chosen, *points], self._by_simulation)
        pair = list(dict.fromkeys([chosen, rival]))
        self.seconds += self.seconds_of(pair)
        fresh = trial.run(pair, CONFIRMATION, max(self._replications, ENOUGH_REPLICATIONS))
        self.stalls += fresh[0].stalled
        followed, best = fresh[0].costs, fresh[-1].costs
        if followed is None or best is None or not all(each.is_long_run for each in fresh):
            return None
        decisions = [coding.name for coding in self._decisions.values()]
        values = trial.values(chosen)
        return Regret(
            setting={name: value for name, value in values.items() if name not in decisions},
            policy={name: values[name] for name in decisions},
            best_policy={name: trial.values(rival)[name] for name in decisions},
            cost=Estimate.of(followed),
            best_cost=Estimate.of(best),
            regret=Estimate.of(followed - best),
        )

    def _by_formula(self, points: Sequence[Point]) -> list[float]:
        return [self._trial.answer(point).cost for point in points]

    def _by_simulation(self, points: Sequence[Point]) -> list[float]:
        if new := [point for point in dict.fromkeys(points) if point not in self._costs]:
            self.seconds += self.seconds_of(new)
            for outcome in self._trial.run(new, 0, self._replications):
                self._costs[outcome.point] = _cost_of(outcome)
        return [self._costs[point] for point in points]

    def _all_policies(self, point: Point) -> list[Point]:
        """Every policy at its setting, if they are few."""
        counts = {place: self._units_across(place) + 1 for place in self._decisions}
        if math.prod(counts.values()) > _MOST_TRIED_IN_FULL:
            return []
        axes = [[value] for value in point]
        for place, coding in self._decisions.items():
            axes[place] = np.linspace(coding.low, coding.high, counts[place]).tolist()
            if coding.whole:
                axes[place] = np.rint(axes[place]).tolist()
        return list(filter(self._trial.space.is_valid, itertools.product(*axes)))

    def _units_across(self, place: int) -> int:
        coding = self._decisions[place]
        return round((coding.high - coding.low) / self._units[place])

    def _descend(self, starts: list[Point], costs_of: Costs) -> Point:
        """From the cheapest start, in ever smaller steps, and last in two decisions at once."""
        best = _cheapest(starts, costs_of)
        steps = {at: max(1, self._units_across(at) // _FIRST_STEPS_ACROSS) for at in self._units}
        while True:
            moves = [{place: sign * step} for place, step in steps.items() for sign in (1, -1)]
            found = _cheapest([best, *self._moved(best, moves)], costs_of)
            if found == best and max(steps.values()) > 1:
                steps = {place: max(1, step // 2) for place, step in steps.items()}
                continue
            if found == best:
                pairs = itertools.combinations(moves, 2)
                both = [one | other for one, other in pairs if one.keys() != other.keys()]
                found = _cheapest([best, *self._moved(best, both)], costs_of)
            if found == best:
                return best
            best = found

    def _moved(self, point: Point, moves: list[dict[int, int]]) -> Iterator[Point]:
        for move in moves:
            values = list(point)
            for place, units in move.items():
                coding = self._decisions[place]
                value = values[place] + units * self._units[place]
                values[place] = min(max(value, coding.low), coding.high)
            if self._trial.space.is_valid(values):
                yield tuple(values)


def _cheapest(points: list[Point], costs_of: Costs) -> Point:
    """The first of them, in a tie."""
    return points[int(np.argmin(costs_of(points)))]


def _cost_of(outcome: Outcome) -> float:
    """A point that stalls while it is measured can look cheap, and so is never the best."""
    if outcome.costs is None or not outcome.is_long_run:
        return math.inf
    return float(outcome.costs.mean())
