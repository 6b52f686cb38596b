"""The rows of runs.csv, from the points' replications."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from echelon.campaign.points import Points
from echelon.errors import listed
from echelon.model.network import Network
from echelon.simulation.analysis.doubts import bias_warnings
from echelon.simulation.analysis.scale import TOO_FEW_CYCLES
from echelon.simulation.analysis.statistics import Estimate, known_mean, mean_and_half_width
from echelon.simulation.measures import (
    NETWORK_MEASURES,
    PHYSICAL_MEASURES,
    location_measures,
    network_measures,
    prices_of_each,
)
from echelon.simulation.replicate import Replications, Timing

if TYPE_CHECKING:
    import pandas as pd

_PER_LOCATION = (*PHYSICAL_MEASURES, "cost")
_NUMBERS_AT_ONCE = 50_000
"""Rows are summed up together, which is quicker, while their numbers fit the processor's cache."""
_POINTS_EXAMINED = 100
"""For bias. It takes about as long as a short simulation, so a large design is sampled."""
_IN_DOUBT = "are in doubt"


class Finished(NamedTuple):
    """A point whose replications are all in."""

    row: int
    network: Network
    results: np.ndarray
    """By replication and location: the tallies, and then 1 if it stalled."""
    final_levels: np.ndarray | None
    """By replication and location: the stock and the backlog at the end, if they are needed."""


class Rows:
    """Gathers a row for each point, as the points finish in any order."""

    def __init__(self, points: Points, timing: Timing) -> None:
        self._points = points
        self._timing = timing
        self._names = self._measure_names()
        self._values = np.full((len(points), len(self._names)), np.nan)
        self._stalled = np.zeros(len(points), bool)
        self._waiting: list[Finished] = []
        self._errors: dict[int, str] = {}
        self._doubts: dict[int, str] = {}

    def add(self, point: Finished) -> None:
        """Take a finished point."""
        self._waiting.append(point)
        if len(self._waiting) * point.results.size >= _NUMBERS_AT_ONCE:
            self._sum_up()

    def fail(self, row: int, error: str) -> None:
        """Note a point that could not be simulated."""
        self._errors[row] = error

    def _sum_up(self) -> None:
        finished = self._waiting
        if not finished:
            return
        self._waiting = []
        rows = [point.row for point in finished]
        # From here on, arrays are by replication and then by point.
        results = np.stack([point.results for point in finished], axis=1)
        price = prices_of_each([point.network for point in finished])
        by_location = location_measures(results[..., :-1], price, self._timing.horizon)
        totals = network_measures(by_location)
        means, half_widths = mean_and_half_width(np.stack(list(totals.values()), axis=-1))
        own = known_mean(np.stack([by_location[name] for name in _PER_LOCATION], axis=-1))
        parts = [means[:, :1], half_widths[:, :1], means[:, 1:], own.reshape(len(rows), -1)]
        self._values[rows] = np.hstack(parts)
        self._stalled[rows] = results[..., -1].any(axis=(0, 2))
        step = math.ceil(len(self._points) / _POINTS_EXAMINED)
        for point, costs in zip(finished, totals["total_cost"].T, strict=True):
            # A user's policy may run away at any point, so none of those is passed over.
            if point.row % step == 0 or point.final_levels is not None:
                self._look_for_bias(point, costs)

    def _look_for_bias(self, point: Finished, costs: np.ndarray) -> None:
        if self._stalled[point.row]:
            return
        stalled = point.results[..., -1] > 0
        levels = point.final_levels
        if levels is None:
            levels = np.full((*stalled.shape, 2), np.nan)
        tallies = point.results[:, np.newaxis, :, :-1]
        runs = Replications(tallies, stalled, levels[..., 0], levels[..., 1])
        if warnings := bias_warnings(point.network, runs, self._timing, Estimate.of(costs)):
            self._doubts[point.row] = warnings[0]

    def _measure_names(self) -> list[str]:
        names = ["total_cost", "total_cost_half_width", *NETWORK_MEASURES[1:]]
        for location in self._points.space.network:
            names += [f"{location}.{measure}" for measure in _PER_LOCATION]
        # A factor may well be called lost_sale_cost, as the measure is.
        factors = self._points.space.targets
        return [f"network.{name}" if name in factors else name for name in names]

    def to_frame(self) -> pd.DataFrame:
        """The points' values, their measures, and the columns `stalled` and `error`."""
        import pandas as pd

        self._sum_up()
        given: dict[str, Any] = {}
        for column in self._points.columns:
            given[column.name] = column.values.astype(int) if column.is_whole else column.values
        errors = [self._errors.get(row, "") for row in range(len(self._points))]
        flags = {"stalled": self._stalled, "error": errors}
        measures = pd.DataFrame(self._values, columns=self._names)
        return pd.concat([pd.DataFrame(given), measures, pd.DataFrame(flags)], axis=1)

    def warnings(self, known: list[str]) -> list[str]:
        """Of doubts, stalls and failures, but for doubts that the `known` warnings foretold."""
        self._sum_up()
        doubts = _doubt_warnings(self._doubts, self._points.labels, known)
        errors = [self._errors.get(row, "") for row in range(len(self._points))]
        return doubts + unusable_warnings(self._stalled, errors, self._points.labels)

    def new_doubts(self, known: Sequence[str]) -> list[str]:
        """The warning of points whose results may be biased, unless one such is `known`."""
        self._sum_up()
        if any(_IN_DOUBT in warning for warning in known):
            return []
        return _doubt_warnings(self._doubts, self._points.labels, known)


def unusable_warnings(
    is_stalled: np.ndarray, errors: Sequence[str], labels: Sequence[Any]
) -> list[str]:
    """Of the points that stalled, and of those that failed. Each argument has all the points."""
    warnings = []
    total = len(labels)
    if stalled := int(is_stalled.sum()):
        warnings.append(
            f"{stalled:,} of {total:,} points stalled: sales stopped for good there (see `stalled`)"
        )
    if failed := [row for row, error in enumerate(errors) if error]:
        first = failed[0]
        warnings.append(
            f"{len(failed):,} of {total:,} points failed; "
            f"point {labels[first]} with {errors[first]}"
        )
    return warnings


def _doubt_warnings(
    doubts: Mapping[int, str], labels: Sequence[Any], known: Sequence[str]
) -> list[str]:
    """One warning for all the points."""
    rows = sorted(doubts)
    if any(TOO_FEW_CYCLES in warning for warning in known):
        rows = [row for row in rows if TOO_FEW_CYCLES not in doubts[row]]
    if not rows:
        return []
    points = listed(labels[row] for row in rows)
    first = rows[0]
    example = f"at point {labels[first]}, {doubts[first]}"
    return [f"the results at points {points} {_IN_DOUBT}; {example}"]


def usable(runs: pd.DataFrame) -> pd.DataFrame:
    """The rows that neither stalled nor failed."""
    return runs[~runs["stalled"] & (runs["error"] == "")]
