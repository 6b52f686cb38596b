"""`run`: campaign, fit, and the optimum as predicted, confirmed and improved."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from echelon.campaign.campaign import Campaign, run_campaign
from echelon.errors import FitDoubt, Remark, listed
from echelon.files.output.folder import SURROGATE_FILE, holds_out
from echelon.files.output.places import OPTIMUM_FILE
from echelon.files.studies import FilePath, StudyLike, as_study, save_study
from echelon.model.study import Study, without_response_function
from echelon.optimization.limits import Limits
from echelon.optimization.on_surrogate import Prediction, best_predicted, held_conditions
from echelon.optimization.optimize import find_optimum
from echelon.optimization.result import Optimum, policy_fields
from echelon.optimization.space import PolicySpace
from echelon.result import Block, Result, Table, prose
from echelon.simulation.replicate import workers_for
from echelon.simulation.result import Simulation
from echelon.simulation.running.options import Compute, EngineOptions, takes
from echelon.simulation.simulate import simulate_beside
from echelon.surrogate.base import Surrogate
from echelon.workflow.campaign_job import CampaignJob
from echelon.workflow.fitting import fit_campaign
from echelon.workflow.sliders import Sliders, fit_sliders


@dataclass(frozen=True, repr=False, eq=False)
class StudyRun(Result):
    """The results of `run_study`.

    Attributes
    ----------
    campaign
        The design, simulated.
    fit
        The surrogate of the study's response.
    predicted
        The cheapest policy according to a surrogate; None when no factor is a decision.
    confirmed
        The simulation of that policy, on the same random numbers as the optimum's.
    optimum
        The best policy that a search on the simulator found.
    warnings
        Those of every stage.
    sliders
        A more accurate surrogate for the report's sliders, if the study sets `slider_points`.
    """

    campaign: Campaign
    fit: Surrogate
    predicted: Prediction | None
    confirmed: Simulation | None
    optimum: Optimum
    warnings: tuple[str, ...]
    sliders: Sliders | None = None

    def stages(self) -> Table:
        """The optimum as predicted, confirmed and improved, for people to read."""
        return prose("study_run").stages(self)

    def summary(self) -> list[Block]:
        """The optimum and its stages, and then the surrogate and the campaign in brief."""
        return prose("study_run").summary(self)

    def to_frame(self) -> pd.DataFrame:
        """The decisions and the cost at each stage."""
        rows = {}
        for name, stage in self._stages_as_dicts().items():
            if stage:
                cost = stage["total_cost"]
                costs = {"total_cost": cost["mean"], "total_cost_half_width": cost["half_width"]}
                rows[name] = stage["factors"] | costs
        return pd.DataFrame.from_dict(rows, orient="index").rename(index={"optimum": "improved"})

    def to_dict(self) -> dict[str, Any]:
        """What `echelon run --json` prints."""
        parts = {"campaign": self.campaign.to_dict(), "fit": self.fit.to_dict()}
        sliders = self.sliders.to_dict() if self.sliders else None
        rest = {"sliders": sliders, "warnings": list(self.warnings)}
        return parts | self._stages_as_dicts() | rest

    def _stages_as_dicts(self) -> dict[str, Any]:
        predicted = confirmed = None
        if self.predicted and self.confirmed:
            policy = {
                "factors": self.predicted.factors,
                "locations": policy_fields(self.confirmed.network),
            }
            predicted = policy | {
                "conditions": self.predicted.conditions,
                "total_cost": {"mean": self.predicted.total_cost, "half_width": None},
            }
            confirmed = policy | {
                "total_cost": self.confirmed.total_cost.to_dict(),
                "fill_rate": self.confirmed.fill_rate.to_dict(),
            }
        return {"predicted": predicted, "confirmed": confirmed, "optimum": self.optimum.to_dict()}


@takes(EngineOptions)
@holds_out(writes=[SURROGATE_FILE, OPTIMUM_FILE])
def run_study(
    study: StudyLike,
    out: FilePath | None = None,
    *,
    target_error: float | None = None,
    max_points: int | None = None,
    **options: Unpack[EngineOptions],
) -> StudyRun:
    """Do a whole study: simulate its design, fit a surrogate, and find the cheapest policy.

    The surrogate's best policy is confirmed by simulation, and then improved by a search.

    Parameters
    ----------
    study
        A study with factors, or its file.
    out
        A folder for runs.csv, results.sqlite, surrogate.json and optimum.toml. Runs that are
        stored there are not simulated again.
    target_error, max_points
        As for `fit_surrogate`: points are added until the surrogate is that accurate.
    **options

    Returns
    -------
    StudyRun
        The `campaign`, the `fit` and the `optimum`.

    Examples
    --------
    A customer comes once a day and a delivery takes no time, so one unit of stock is enough.

    >>> import echelon
    >>> shop = {"policy": "base-stock", "order_up_to": 3, "lead_time": 0, "demand_interval": 1}
    >>> study = echelon.Study(
    ...     {"shop": shop | {"holding_cost": 1, "lost_sale_cost": 9}},
    ...     run={"horizon": 200, "warmup": 0, "replications": 2},
    ...     factors={"S": {"target": "shop.order_up_to", "low": 1, "high": 5}},
    ...     surrogate={"fresh_points": 5},
    ... )
    >>> echelon.run_study(study, jobs=1).optimum.factors
    {'S': 1}
    """
    study = as_study(study)
    if target_error is not None or max_points is not None:
        model = None if target_error is None else "auto"
        target = {"model": model, "target_error": target_error, "max_points": max_points}
        study = study.with_part("surrogate", **target)
    compute = Compute.of(options)
    PolicySpace(study, 1.0)  # it refuses a study with nothing to optimise, before any work is done
    campaign = run_campaign(study, out, **options)
    campaign, fit = fit_campaign(CampaignJob(campaign, {}, compute))

    predicted = None
    notes: list[str] = []
    if study.space.decisions:
        predicted, notes = _predict_optimum(study, _cost_surrogate(campaign, fit, compute))
    optimum = find_optimum(study, compute, hints=[predicted.factors] if predicted else [])
    confirmed = _confirm(predicted, optimum, campaign, compute) if predicted else None
    if campaign.out:
        notes += _save_optimum(optimum, campaign.out / OPTIMUM_FILE)
    sliders = None
    if study.surrogate.slider_points:
        sliders = fit_sliders(campaign, fit, best_point(study, optimum), compute)
        notes += sliders.warnings

    warnings = dict.fromkeys([*optimum.warnings, *notes, *campaign.warnings, *_beside_policy(fit)])
    return StudyRun(campaign, fit, predicted, confirmed, optimum, tuple(warnings), sliders)


def best_point(study: Study, optimum: Optimum) -> dict[str, float]:
    """Every factor's value at the best policy, within its range, with the conditions held."""
    conditions, _ = held_conditions(study)
    values = {**conditions, **optimum.factors}
    point = {}
    for factor in study.space.codings:
        value = min(max(values[factor.name], factor.low), factor.high)
        point[factor.name] = round(value) if factor.whole else value
    return point


def _beside_policy(fit: Surrogate) -> list[str]:
    """Its warnings. The answer is a simulated policy, which doubts of the fit leave as it is."""
    return [Remark(each) if isinstance(each, FitDoubt) else each for each in fit.warnings]


def _cost_surrogate(campaign: Campaign, fit: Surrogate, compute: Compute) -> Surrogate:
    """The study's own fit if that is of the cost, or else one more."""
    if campaign.study.surrogate.response == "total_cost":  # a function may only be named so
        return fit
    return CampaignJob(campaign, {"response": "total_cost"}, compute).fit()


def _predict_optimum(study: Study, cost: Surrogate) -> tuple[Prediction | None, list[str]]:
    """The surrogate's cheapest policy, and warnings about it."""
    conditions, notes = held_conditions(study)
    predicted = best_predicted(study, cost, conditions)
    if predicted and predicted.total_cost < 0:
        notes.append(
            "the surrogate predicts a cost below 0, so it is no guide there; "
            "go by the simulated costs"
        )
    if callable(study.surrogate.response):
        notes.append(
            "the optimum is that of the total cost; the response function only decides what is "
            "fitted"
        )
    if limits := Limits.of(study).settings:
        honoured = f"the improved one honours {listed(limits)}"
        notes.append(Remark(f"the predicted optimum goes by cost alone; {honoured}"))
    return predicted, notes


def _save_optimum(optimum: Optimum, path: Path) -> list[str]:
    """Write as much of its study as a file can hold, and warn of the rest."""
    study = optimum.study
    if not study.network.is_plain:
        parts = listed(study.network.python_parts())
        warning = (
            f"{path.name} was not saved: a study file cannot hold your own code in {parts}; "
            "take the policy from the result's `optimum`"
        )
        if path.exists():
            warning += f". The {path.name} in the folder is from an earlier study"
        return [warning]
    save_study(without_response_function(study), path)
    if callable(study.surrogate.response):
        return [f"{path.name} was saved without the response function: a study file holds no code"]
    return []


def _confirm(
    predicted: Prediction, optimum: Optimum, campaign: Campaign, compute: Compute
) -> Simulation:
    """Simulate the predicted policy on the optimum's random numbers."""
    network = campaign.study.space.network_at(predicted.factors)
    with workers_for(campaign.timing.engine, 0, compute.jobs, compute.executor) as workers:
        return simulate_beside(optimum.simulation, network, workers)
