"""`check`: all that can be said of a study without running it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Any

from echelon.campaign.designs.of_study import design_points
from echelon.campaign.points import Points
from echelon.campaign.work import campaign_warnings, check_campaign_work, landmark_networks
from echelon.errors import InputError, listed
from echelon.files.planning.sheets import Tables
from echelon.files.studies import FilePath, StudyLike, as_study, load_study
from echelon.files.table_options import TableOptions
from echelon.model.derived.stall_risk import stall_risks
from echelon.model.derived.start import rules_of
from echelon.model.experiment.fitting import FEWEST_POINTS
from echelon.model.network import Network
from echelon.model.study import Study
from echelon.planning.policy.template import Template, is_meant_for_plan
from echelon.planning.reading import Reading, check_for_plan, with_own_sheets
from echelon.result import Block, Result, prose
from echelon.simulation.analysis.scale import short_horizon_warnings
from echelon.simulation.analysis.timing import describe_timing, planned_timing
from echelon.simulation.replicate import Timing, choose_engine
from echelon.surrogate.estimable import Estimability, estimability

if TYPE_CHECKING:
    import pandas as pd

_FOR_FACTORS = ("design", "surrogate")
"""The sections of a study that mean nothing without `[factors]`."""


@dataclass(frozen=True, repr=False)
class Check(Result):
    """A study that can run.

    `design` describes the design, and `terms` says what it can estimate; both are None without
    factors. `work` is what a campaign would take, or else a simulation. `settings` describes the
    runs.
    """

    study: Study
    design: str | None
    terms: Estimability | None
    work: dict[str, Any]
    settings: str
    warnings: tuple[str, ...]

    def summary(self) -> list[Block]:
        """What the study holds, what its design can estimate, and the work that it would take."""
        return prose("check").summary(self)

    def to_frame(self) -> pd.DataFrame:
        """`work`, as one row."""
        import pandas as pd

        return pd.DataFrame([self.work])

    def to_dict(self) -> dict[str, Any]:
        """What `echelon check --json` prints."""
        terms = None
        if self.terms:
            terms = {
                "count": len(self.terms.terms),
                "rank": self.terms.rank,
                "estimable": self.terms.estimable,
                "aliases": self.terms.aliases,
            }
        return self.work | {"design": self.design, "terms": terms, "warnings": list(self.warnings)}


def check(
    study: StudyLike,
    *,
    engine: str = "auto",
    history: FilePath | pd.DataFrame | None = None,
    items: FilePath | Mapping[str, Mapping[str, Any]] | None = None,
    stock: FilePath | pd.DataFrame | None = None,
    forecast: FilePath | pd.DataFrame | None = None,
    overrides: Mapping[str, Any] | None = None,
    table_options: TableOptions | None = None,
) -> Check | Reading:
    """Find what is wrong with a study, and what it would take to run, without simulating.

    For the network of a plan, it shows how the files are read, and plans nothing.

    Parameters
    ----------
    study
        A study, a network, or the file of either.
    engine
        The engine whose time is estimated: "fast", "simpy" or "auto".
    history, items, stock, forecast, overrides, table_options
        As for `plan`.

    Returns
    -------
    Result
        The `warnings`, the `work`, and the `terms` that the design can estimate. For a plan, the
        `history` as it is read, with its account; `to_frame()` then has each series' totals.

    Raises
    ------
    InputError
        If the study cannot run. It lists every problem.

    Examples
    --------
    >>> import echelon
    >>> work = echelon.check("experiments/spare-parts.toml").work
    >>> work["points"], work["replications"]
    (1, 10)
    >>> files = "experiments/planning/"
    >>> echelon.check(files + "network.csv", history=files + "sales.csv").history.unit
    'day'
    """
    tables = Tables(history, items, stock, forecast)
    is_for_plan = any(table is not None for table in tables)
    if not is_for_plan and isinstance(study, str | PathLike):
        is_for_plan = is_meant_for_plan(study, overrides, table_options)
    if is_for_plan:
        template = Template.of(study, overrides, table_options)
        choose_engine(engine, template.trial({}).network)
        return check_for_plan(*with_own_sheets(template, study, tables))
    if isinstance(study, str | PathLike):
        return _check_study(load_study(study, overrides, table_options=table_options), engine)
    if overrides or table_options:
        raise InputError("overrides and table_options apply to a study's file, or to a history")
    return _check_study(as_study(study), engine)


def _check_study(study: Study, engine: str) -> Check:
    design = design_points(study) if study.factors else None
    samples = (
        Points.of_factors(study.space, design.points).sampled_networks()
        if design
        else [study.network]
    )
    timing = planned_timing(landmark_networks(study.space), study.run, engine)
    points = len(design.points) if design else 1
    work = _work(samples, points, study.run.replications, timing)

    terms = None
    warnings = study.surrogate.ignored()
    if design:
        terms = estimability(design.points, study.space.codings, study.surrogate.terms)
        warnings += _design_warnings(study, samples, points, timing)
        if study.surrogate.model == "quadratic":
            warnings += terms.warnings
    else:
        warnings += _simulation_warnings(study, timing)
    at_risk = _at_risk_of_stalling(study.network, study)
    if at_risk:
        warnings.append(
            f"{listed(at_risk)}: the reorder point is so low that the network may stall, "
            "never to order again"
        )
    description = design.description if design else None
    return Check(study, description, terms, work, _settings(study, timing), tuple(warnings))


def _work(samples: list[Network], points: int, replications: int, timing: Timing) -> dict[str, Any]:
    events = check_campaign_work(samples, points, replications, timing)
    mean_seconds = sum(map(timing.seconds, samples)) / len(samples)
    return {
        "points": points,
        "replications": points * replications,
        "events": events,
        "core_seconds": mean_seconds * points * replications,
    }


def _at_risk_of_stalling(network: Network, study: Study) -> list[str]:
    return list(stall_risks(network, rules_of(network), study.run.start))


def _design_warnings(
    study: Study, samples: list[Network], points: int, timing: Timing
) -> list[str]:
    warnings = campaign_warnings(study, samples, timing)
    risky = [network for network in samples if _at_risk_of_stalling(network, study)]
    if risky:
        warnings.append(
            f"{len(risky)} of the {len(samples)} design points looked at may stall, "
            "and would not be fitted"
        )
    if points < FEWEST_POINTS:
        warnings.append(f"a fit needs at least {FEWEST_POINTS} design points")
    return warnings


def _simulation_warnings(study: Study, timing: Timing) -> list[str]:
    """Those of a study with no factors."""
    warnings = [*study.warnings(), *short_horizon_warnings(study.network, timing.horizon)]
    for section in _FOR_FACTORS:
        if getattr(study, section).model_fields_set:
            warnings.append(f"[{section}] has no effect without [factors]")
    return warnings


def _settings(study: Study, timing: Timing) -> str:
    """The runs in words, as far as they are known before a pilot run."""
    text = describe_timing(timing, study.run)
    text = text.replace("warm-up 0 (by MSER-5)", "warm-up to be found by MSER-5")
    if study.run.horizon is None:
        text += "; a pilot run may lengthen the horizon"
    return text
