"""What each kind of result puts on its page."""

from __future__ import annotations

from collections.abc import Sequence

from echelon.display import Block, Table, number
from echelon.model.location import Location
from echelon.model.network import Network
from echelon.model.own_code import described
from echelon.model.policy import Policy
from echelon.optimization.result import Optimum
from echelon.report.page.section import Section
from echelon.report.plots.catalogue import plots_of
from echelon.report.prose import campaign as campaign_prose
from echelon.report.prose import study_run
from echelon.result import Result
from echelon.simulation.result import Simulation
from echelon.surrogate.base import Surrogate
from echelon.workflow.running import StudyRun


def sections_of(result: Result) -> list[Section]:
    """The page from top to bottom. The first block of the first section is the answer."""
    match result:
        case StudyRun():
            return _study_run(result)
        case Optimum() | Simulation():
            return _policy(result, result.summary())
        case Surrogate():
            return _model(result)
    plots = plots_of(result)
    return [Section("The answer", result.summary(), list(plots.values()))]


def _study_run(run: StudyRun) -> list[Section]:
    design = campaign_prose.method(run.campaign)
    campaign = Section("The campaign", [design, _factors_table(run)])
    return [
        *_policy(run.optimum, [*study_run.answer(run), run.optimum.method()]),
        *_model(run.fit, beside=study_run.surrogates(run)),
        campaign,
    ]


def _policy(result: Optimum | Simulation, answer: Sequence[Block]) -> list[Section]:
    plots = plots_of(result)
    return [
        Section("The answer", answer, [plots["costs"], plots["fill-rates"]]),
        Section("The network", [_locations_table(result.network)], [plots["network"]]),
    ]


def _model(fit: Surrogate, beside: Sequence[Block] = ()) -> list[Section]:
    plots = plots_of(fit)
    checks = [plots.pop(kind) for kind in ("fitted", "normal", "residuals")]
    return [
        Section("The model", [*beside, *fit.summary()], list(plots.values()), fit.details()),
        Section("How well it fits", plots=checks),
    ]


def _locations_table(network: Network) -> Table:
    """A column for each field that any location gives."""
    given = [location.given() for location in network.locations.values()]
    fields = []
    for field in Location.model_fields:
        if any(own.get(field) is not None for own in given):
            fields.append(field)
    rows = []
    for own in given:
        rows.append([_cell(own.get(field)) for field in fields])
    return Table("Locations", [field.replace("_", " ") for field in fields], rows)


def _cell(value: object) -> object:
    if value is None:
        return ""
    return described(value) if callable(value) or isinstance(value, Policy) else value


def _factors_table(run: StudyRun) -> Table:
    study = run.campaign.study
    rows = []
    for factor in study.space.codings:
        targets = ", ".join(study.factors[factor.name].target)
        role = "decision" if factor in study.space.decisions else "condition"
        rows.append([factor.name, targets, number(factor.low), number(factor.high), role])
    return Table("Factors", ["factor", "target", "low", "high", "role"], rows)
