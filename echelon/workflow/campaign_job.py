"""A fit to a campaign, with the further runs that measure its error."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from echelon.campaign.added import round_of
from echelon.campaign.campaign import Campaign
from echelon.campaign.designs.matrices import random_points
from echelon.campaign.further_runs import check_runs, fresh_runs, repeated_runs
from echelon.campaign.rows import usable
from echelon.errors import InputError, listed, suggest
from echelon.model.experiment.fitting import (
    FEWEST_POINTS,
    TARGET_SETTINGS,
    ResponseFunction,
    SurrogateSettings,
)
from echelon.simulation.running.options import Compute
from echelon.surrogate.base import Surrogate
from echelon.surrogate.flags import study_to_keep, unkept_study_warnings
from echelon.surrogate.responses import OwnResponse
from echelon.workflow.fit_job import NOT_FINITE, FitJob

if TYPE_CHECKING:
    from echelon.surrogate.auto.result import AutoSurrogate

_REPEATS = 60
"""Runs that set the width of `auto`'s intervals: enough to place a 95th percentile."""
_MOST_FACTORS_NAMED = 20
"""Enough for a message to give the whole point, in most studies."""


class CampaignJob(FitJob):
    """A fit to a campaign's runs. Building one simulates its `fresh` points.

    `own` is the response, if that is a function and not a measure. `fresh` may be given, as the
    runs that an earlier job made for the same study.
    """

    def __init__(
        self,
        campaign: Campaign,
        changes: dict[str, Any],
        compute: Compute,
        fresh: pd.DataFrame | None = None,
    ) -> None:
        super().__init__()
        self._changes = changes
        self.campaign = campaign
        self.study = campaign.study
        self.compute = compute
        self.own: OwnResponse | None = None
        settings = self._settings(changes)
        if isinstance(settings.response, str):
            column = self._column_of(settings.response)
        else:
            column = self._adopt(settings.response)
        self.settings = settings.replace(response=column)
        self.table = self._usable(self._runs_to_fit(), "design points")
        if len(self.table) < min(FEWEST_POINTS, campaign.points):
            raise InputError(
                f"only {len(self.table)} of the {campaign.points} design points can be fitted: "
                f"{campaign.stalled} stalled and {campaign.failed} failed; raise the low ends of "
                "the reorder points, or use `echelon optimize`"
            )
        self.table = self._defined_design_points(self._measured(self.table, "point {point}"))
        if fresh is None:
            fresh = fresh_runs(campaign, self.settings.fresh_points, compute)
        self._fresh_runs = fresh
        fresh = self._measured(self._usable(fresh, "fresh points"), "a fresh point")
        self.fresh = self._defined_fresh_points(fresh)
        self.notes += unkept_study_warnings(self.study)

    def on(self, campaign: Campaign) -> CampaignJob:
        """The same job, for the same campaign with more points."""
        return CampaignJob(campaign, self._changes, self.compute, self._fresh_runs)

    def _runs_to_fit(self) -> pd.DataFrame:
        """Added points crowd where `auto` errs, and would pull a regression towards there."""
        runs = self.campaign.runs
        if self.settings.model == "auto" or not self.campaign.added_points:
            return runs
        self.response_notes.append(
            f"A regression takes only the design's own points, and not the "
            f"{self.campaign.added_points:,} that were added for a target_error."
        )
        return runs[round_of(runs) == 0]

    def _settings(self, changes: dict[str, Any]) -> SurrogateSettings:
        """The study's own, with the changes."""
        given = self.study.surrogate.given()
        response = self.study.surrogate.response
        if changes.get("response", response) != response:
            given.pop("transform", None)  # it was chosen for the other response
        if "target_error" in changes:
            given.pop("model", None)  # a target asks for `auto`
        elif changes.get("model") == "quadratic" and given.get("target_error"):
            given = {name: value for name, value in given.items() if name not in TARGET_SETTINGS}
            self.response_notes.append("The study's target_error does not apply to a regression.")
        return SurrogateSettings.parse(given | changes)

    def _adopt(self, function: ResponseFunction) -> str:
        """Make the function the response, and give the name of its column."""
        self.own = OwnResponse.beside(function, taken=self.study.factors)
        self.response_notes += self.own.naming_notes()
        if self.own.name in self.campaign.runs:
            self.response_notes.append(
                f"{self.own.name} here is the function of that name, not the column of runs.csv."
            )
        return self.own.name

    def _measured(self, runs: pd.DataFrame, what: str) -> pd.DataFrame:
        """The runs, with the response among their columns. `what` names one, for an error."""
        if self.own is None:
            return runs

        def place_of(position: int) -> str:
            run = runs.iloc[position]
            factors = [f"{name} = {run[name]:g}" for name in self.study.factors]
            name = what.format(point=runs.index[position] + 1)
            return f"{name} ({listed(factors, _MOST_FACTORS_NAMED)})"

        measured = runs.copy()
        measured[self.own.name] = self.own.values(runs, place_of)
        return measured

    def with_response(self, runs: pd.DataFrame, what: str) -> pd.DataFrame:
        """The usable ones of other runs, with the response. `what` names one, for an error."""
        return self._measured(usable(runs), what)

    def _column_of(self, measure: str) -> str:
        numeric = self.campaign.runs.select_dtypes("float")
        measures = [name for name in numeric if name not in self.study.factors]
        if f"network.{measure}" in measures:  # a factor has taken its name
            return f"network.{measure}"
        if measure not in measures:
            mend = suggest(measure, measures)
            raise InputError(f"response: '{measure}' is not a measure of the campaign; {mend}")
        return measure

    def _usable(self, runs: pd.DataFrame, what: str) -> pd.DataFrame:
        """The runs that neither stalled nor failed. It adds a note on the rest."""
        counts = {"stalled": runs["stalled"].sum(), "failed": (runs["error"] != "").sum()}
        for why, count in counts.items():
            if count:
                self.notes.append(f"{count:,} of {len(runs):,} {what} {why}, and were left out.")
        return usable(runs)

    def _defined_design_points(self, runs: pd.DataFrame) -> pd.DataFrame:
        """The runs at which the response has a value. It adds a note on the rest."""
        response = self.settings.response_name
        is_defined = runs[response].notna()
        if not is_defined.all():
            points = runs.index[~is_defined] + 1
            self._report_undefined(response, "point", points, len(runs), self._why_undefined())
        return runs[is_defined]

    def _defined_fresh_points(self, runs: pd.DataFrame) -> pd.DataFrame:
        response = self.settings.response_name
        is_defined = runs[response].notna()
        if not is_defined.all():
            self.response_notes.append(
                f"{response} is undefined at {(~is_defined).sum():,} of {len(runs):,} fresh "
                "points, so the error leaves them out."
            )
        return runs[is_defined]

    def _why_undefined(self) -> str:
        if self.own:
            return NOT_FINITE
        if self.settings.response_name.endswith("fill_rate"):
            return "no customer asked for anything there"
        return "the runs there had nothing to measure it on"

    def fit(self) -> Surrogate:
        """The surrogate that the settings ask for. `auto` simulates more, for its intervals."""
        if self.settings.model == "auto":
            return self.fit_auto(self._probes())
        return self._fit_regression(study=study_to_keep(self.study))

    def fit_auto(self, probes: pd.DataFrame | None) -> AutoSurrogate:
        """`auto`, whose intervals are set to cover these runs at random points of the box."""
        return self._fit_auto(
            study=self.study,
            is_measure=self.own is None,
            fresh=self.fresh,
            pairs=self._pairs(),
            probes=probes,
            is_added=round_of(self.table) > 0,
        )

    def check_points(self, count: int) -> pd.DataFrame:
        """Runs at random points of the box, other than the fresh ones, that have a response."""
        runs = self.with_response(check_runs(self.campaign, count, self.compute), "a check point")
        return runs[runs[self.settings.response_name].notna()]

    def _regression_options(self) -> dict[str, Any]:
        study = self.study
        return {"factors": study.space.codings, "fresh": self.fresh, "seed": study.run.seed}

    def _run_again(self, points: pd.DataFrame) -> pd.DataFrame:
        """The usable runs of these points on streams of their own, indexed by position."""
        runs = usable(repeated_runs(self.campaign, points, self.compute))
        return self._measured(runs, "a run that sets the intervals")

    def _pairs(self) -> np.ndarray | None:
        """The response at some of the design's points, beside the same on streams of their own."""
        design = self.table[round_of(self.table) == 0]
        if design.empty:
            return None
        evenly_spread = np.linspace(0, len(design) - 1, _REPEATS).round().astype(int)
        return self.run_twice(design.iloc[evenly_spread])

    def run_twice(self, first: pd.DataFrame) -> np.ndarray:
        """Two columns: the response in these runs, and in others at the same points."""
        again = self._run_again(first)
        response = self.settings.response_name
        return np.column_stack([first[response].iloc[again.index], again[response]])

    def _probes(self) -> pd.DataFrame | None:
        """Runs at random points of the box, unless the campaign is a fair sample of it."""
        if self.study.design.type == "space-filling" and not self.campaign.added_points:
            return None
        space = self.study.space
        # Another seed than the fresh points', so that those still test the intervals.
        points = random_points(space.codings, _REPEATS, self.campaign.timing.seed + 1)
        valid = pd.DataFrame(filter(space.is_valid, space.in_packs(points)), columns=space.names)
        return self._run_again(valid) if len(valid) else None
