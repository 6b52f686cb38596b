"""The commands that check or run a study's design."""

import dataclasses
from dataclasses import fields
from typing import Any

from typer import Context

import echelon
from echelon.cli.common import assignments, finish, hold, running, study_from
from echelon.cli.history_options import Forecast, History, Items, PlanTableFlags, Stock
from echelon.cli.options import (
    ChangeFlags,
    ComputeFlags,
    EngineFlags,
    Json,
    NetworkFlags,
    Out,
    RunFlags,
    StudyFlags,
    StudyPath,
    TargetFlags,
)
from echelon.errors import InputError, located
from echelon.files.table_options import flag


def run_study(
    context: Context,
    path: StudyPath,
    *,
    out: Out,
    run: RunFlags,
    reading: StudyFlags,
    target: TargetFlags,
    compute: ComputeFlags,
    as_json: Json = False,
) -> None:
    """Run a whole study: campaign, fit, optimise, confirm and report."""
    report = out / "report.html"
    hold(context, out, reads=path, writes=[report.name])
    study = study_from(path, reading, run)
    with running(path, compute) as options:
        result = echelon.run_study(study, out, **dataclasses.asdict(target), **options)
    finish(context, result, as_json, report, study.name or path.stem)


def check(
    context: Context,
    path: StudyPath,
    *,
    history: History = None,
    items: Items = None,
    stock: Stock = None,
    forecast: Forecast = None,
    run: RunFlags,
    changes: ChangeFlags,
    tables: PlanTableFlags,
    compute: EngineFlags,
    as_json: Json = False,
) -> None:
    """List every problem in a study, or show how a plan's files are read."""
    from echelon.planning.policy.template import is_meant_for_plan

    options = tables.table_options()
    overrides = assignments(changes.settings)
    files: dict[str, Any] = {
        "history": history,
        "items": items,
        "stock": stock,
        "forecast": forecast,
    }
    if any(files.values()) or is_meant_for_plan(path, overrides, options):
        given = {
            name: value for name, value in dataclasses.asdict(run).items() if value is not None
        }
        overrides |= {f"run.{name}": value for name, value in given.items()}
        files["overrides"] = overrides
        result = echelon.check(path, engine=compute.engine, table_options=options, **files)
        if getattr(result, "history", None) is None:
            _refuse_history_options(tables)
    else:
        _refuse_history_options(tables)
        of_network = {field.name: getattr(tables, field.name) for field in fields(NetworkFlags)}
        study = study_from(path, StudyFlags(settings=changes.settings, **of_network), run)
        with located(path):
            result = echelon.check(study, engine=compute.engine)
    finish(context, result, as_json)


def _refuse_history_options(tables: PlanTableFlags) -> None:
    of_others = {field.name for field in fields(NetworkFlags)} | {"items_sheet", "items_columns"}
    for name, value in vars(tables).items():
        if value and name not in of_others:
            raise InputError(f"{flag(name)} says how to read a history; give one with --history")


def campaign(
    context: Context,
    path: StudyPath,
    *,
    out: Out,
    run: RunFlags,
    reading: StudyFlags,
    compute: ComputeFlags,
    as_json: Json = False,
) -> None:
    """Run or resume a study's design."""
    hold(context, out, reads=path)
    study = study_from(path, reading, run)
    with running(path, compute) as options:
        result = echelon.run_campaign(study, out, **options)
    warnings = list(result.warnings)
    for address in assignments(reading.settings):
        if study.space.varies(address):
            warnings.append(f"--set {address} is overridden by a factor")
    finish(context, dataclasses.replace(result, warnings=tuple(warnings)), as_json)
