"""Simulating points of a study, and setting the formula's figures beside each."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from echelon.campaign.points import Column, Points
from echelon.campaign.rows import Finished, Rows
from echelon.campaign.runner import runner_for
from echelon.campaign.store import Store
from echelon.display import number
from echelon.model.experiment.factors import FactorSpace
from echelon.model.network import Network
from echelon.simulation.analysis.statistics import Estimate, known_mean
from echelon.simulation.measures import location_measures, network_measures, prices
from echelon.simulation.replicate import Timing
from echelon.simulation.running.options import Compute
from echelon.validation.checks import Check
from echelon.validation.formula.formulas import Answer, Figure, Formula
from echelon.validation.formula.slack import Slack

Point = tuple[float, ...]
"""A value for each factor."""

ENOUGH_REPLICATIONS = 20
"""For a test at a strict level. With fewer, Student's quantile is several times the normal's."""


@dataclass
class Outcome:
    """One point, by the formula and by simulation."""

    point: Point
    checks: dict[str, Check] = field(default_factory=dict)
    """By measure."""
    problems: list[str] = field(default_factory=list)
    costs: np.ndarray | None = None
    """The network's in each replication, if it could be simulated."""
    stalled: bool = False
    is_long_run: bool = True
    """False if it stalled while it was measured, so that its figures depend on the horizon."""


class Trial:
    """The formula and the simulator, on one study.

    `exact` is what the user declared, if anything.
    """

    def __init__(
        self,
        formula: Formula,
        space: FactorSpace,
        exact: bool | None,
        timing: Timing,
        compute: Compute,
    ) -> None:
        self.formula = formula
        self.space = space
        self.timing = timing
        self.is_exact = formula.is_exact if exact is None else exact
        self.store: Store | None = None
        self.simulated = 0
        self.reused = 0
        self._is_declared = exact is not None
        self._compute = compute
        self._answers: dict[Point, Answer] = {}

    @property
    def calls(self) -> int:
        """Of the formula so far."""
        return len(self._answers)

    def answer(self, point: Point) -> Answer:
        """The formula's, which is asked for only once."""
        if point not in self._answers:
            self._answers[point] = self.formula.answer(self.space.network_at(point))
        return self._answers[point]

    def values(self, point: Point) -> dict[str, float]:
        """By the factors' names."""
        pairs = zip(self.space.codings, point, strict=True)
        return {coding.name: round(value) if coding.whole else value for coding, value in pairs}

    def run(
        self,
        points: Sequence[Point],
        first: int | Sequence[int],
        replications: int,
        timing: Timing | None = None,
        warnings: list[str] | None = None,
    ) -> list[Outcome]:
        """Simulate valid points, from the replication numbered `first`. Doubts join `warnings`."""
        if not points:
            return []
        timing = timing or self.timing
        outcomes = [Outcome(point, problems=list(self.answer(point).problems)) for point in points]
        table = as_points(self.space, points)
        rows = _Rows(table, timing, outcomes, self._take, finds_doubts=warnings is not None)
        numbers = [first] * len(points) if isinstance(first, int) else first
        runs = len(points) * replications
        samples = table.sampled_networks()
        with runner_for(samples, timing, runs, self.store, self._compute) as runner:
            runner.run(table, numbers, replications, rows)
        self.simulated += runner.simulated
        self.reused += runner.reused
        if warnings is not None:
            warnings += rows.warnings(warnings)
        return outcomes

    def _take(self, outcome: Outcome, finished: Finished, horizon: float) -> None:
        network = finished.network
        by_location = location_measures(finished.results[..., :-1], prices(network), horizon)
        totals = network_measures(by_location)
        stalls = finished.results[..., -1] > 0
        outcome.costs = totals["total_cost"]
        outcome.stalled = bool(stalls.any())
        still_selling = by_location["fill_rate"][:, stalls.any(axis=0)] > 0
        outcome.is_long_run = not still_selling.any()

        figures = self.answer(outcome.point).figures
        means = {name: known_mean(values) for name, values in by_location.items()}
        slack = Slack(network, means, horizon, len(stalls))
        waits = dict(zip(network, means["supplier_wait"], strict=True))
        point = self.values(outcome.point)
        for name, figure in figures.items():
            simulated = Estimate.of(_values_of(figure, network, totals, by_location))
            if simulated.half_width is None:
                outcome.problems.append(f"gave {name}, which the simulation leaves undefined")
                continue
            is_as_assumed = self._is_declared or not any(waits[at] > 0 for at in figure.supplied)
            outcome.checks[name] = Check(
                model=self.formula.name,
                case=in_words(point) or "the network",
                measure=name,
                exact=self.is_exact and outcome.is_long_run and is_as_assumed,
                analytic=figure.value,
                simulated=simulated,
                slack=float(slack.of(figure, float(simulated))),
                point=point,
            )


class _Rows(Rows):
    """Hands on each point's replications, which a campaign's rows only sum up."""

    def __init__(
        self,
        points: Points,
        timing: Timing,
        outcomes: list[Outcome],
        take: Callable[[Outcome, Finished, float], None],
        finds_doubts: bool,
    ) -> None:
        super().__init__(points, timing)
        self._outcomes = outcomes
        self._take = take
        self._finds_doubts = finds_doubts

    def add(self, point: Finished) -> None:
        self._take(self._outcomes[point.row], point, self._timing.horizon)
        if self._finds_doubts:
            super().add(point)

    def fail(self, row: int, error: str) -> None:
        self._outcomes[row].problems.append(f"could not be set beside a simulation: {error}")


def _values_of(
    figure: Figure,
    network: Network,
    totals: dict[str, np.ndarray],
    by_location: dict[str, np.ndarray],
) -> np.ndarray:
    if not figure.locations:
        return np.sum([totals[measure] for measure in figure.measures], axis=0)
    places = [place for place, name in enumerate(network) if name in figure.locations]
    return np.sum([by_location[measure][:, places] for measure in figure.measures], axis=(0, 2))


def as_points(space: FactorSpace, points: Sequence[Point]) -> Points:
    """For the campaign's runner, which needs a column even if there are no factors."""
    if not space.codings:
        return Points(space, [Column("point", (), np.zeros(len(points)))])
    return Points.of_factors(space, np.array(points))


def in_words(values: Mapping[str, float]) -> str:
    """Such as "L = 2, S = 5"."""
    return ", ".join(f"{name} = {number(value)}" for name, value in values.items())
