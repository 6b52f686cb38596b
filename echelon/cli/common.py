"""What the commands share: reading the study, running with progress, and printing."""

from __future__ import annotations

import io
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from echelon.cli.options import StudyFlags, WorkerFlags
from echelon.cli.quoting import command_line
from echelon.errors import InputError, ranked

if TYPE_CHECKING:
    from echelon.model.study import Study
    from echelon.result import Result


def assignments(settings: Sequence[str] | None) -> dict[str, Any]:
    """The values of `--set`, by their address."""
    from echelon.files.studies import parse_value

    values = {}
    for text in settings or ():
        address, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"--set {text}: needs the form name=value, such as r1.reorder_point=3")
        values[address.strip()] = parse_value(value)
    return values


def study_from(path: Path, reading: StudyFlags, run: Any = None) -> Study:
    """The study with the command line's changes. `run` is a group of settings of `[run]`."""
    from echelon.files.studies import load_study

    table_options = reading.table_options()
    study = load_study(path, assignments(reading.settings), table_options=table_options)
    run_settings = asdict(run) if run else {}
    try:
        return study.with_run(**run_settings)
    except InputError as error:
        as_flags = [f"--{problem.removeprefix('run.')}" for problem in error.problems]
        raise InputError(*as_flags) from None


def hold(context: typer.Context, folder: Path | None, **files: Any) -> None:
    """Turn other runs away from the folder until the command ends. See `holding` for `files`."""
    from echelon.files.output.folder import holding

    context.with_resource(holding(folder, **files))


@contextmanager
def running(
    place: Path | None, workers: WorkerFlags | None = None, unit: str = "replications"
) -> Iterator[dict[str, Any]]:
    """Give the Python API's `jobs`, `executor` and `progress`, and `engine` if the group has one.

    Problems that are found meanwhile are put down to `place`.
    """
    from echelon.report.terminal import progress_bar
    from echelon.simulation.running.scheduler import dask_executor

    options = asdict(workers or WorkerFlags())
    scheduler = options.pop("scheduler")
    if options["jobs"] is not None and scheduler is not None:
        raise InputError(
            "--jobs counts this machine's cores, and has no effect with --scheduler; give only one"
        )
    try:
        cluster = nullcontext() if scheduler is None else dask_executor(scheduler)
        with cluster as executor, progress_bar(unit) as progress:
            yield options | {"executor": executor, "progress": progress}
    except InputError as error:
        raise InputError(*(_placed(problem, place) for problem in error.problems)) from None


def _placed(problem: str, place: Path | None) -> str:
    if place is None or problem.startswith(str(place)):
        return problem
    return f"{place}: {problem}"


def finish(
    context: typer.Context,
    result: Result,
    as_json: bool,
    report: Path | None = None,
    title: str | None = None,
    plot: Path | None = None,
) -> None:
    """Print the result, and only then write its plot and its report, which may fail."""
    from echelon.files.output.json_text import to_json
    from echelon.report.terminal import print_blocks, print_warnings

    if as_json:
        document = result.to_dict()
        if report:
            document = document | {"report": str(report)}
        print(to_json(document))
    else:
        print_blocks(result.summary())
    sys.stdout.flush()
    weighty, remarks = ranked(result.warnings)
    print_warnings(weighty)
    kept_in = "the JSON" if as_json else None
    try:
        if plot:
            _save_plot(result, plot)
        if report:
            from echelon.report.page.writing import write_report

            command = command_line(["echelon", *(context.obj or ())])
            write_report(result, report, title=title, command=command)
            kept_in = "the report"
    finally:
        print_warnings(remarks, kept_in)
    if report:
        print(f"\nReport: {report}", file=sys.stderr if as_json else sys.stdout)


def _save_plot(result: Result, path: Path) -> None:
    from echelon.files.output.atomic import whole_file
    from echelon.report.plots.catalogue import draw, render
    from echelon.report.terminal import print_warnings

    picture = io.BytesIO()
    print_warnings(render(draw(result), picture, path.suffix.lower().lstrip(".")))
    with whole_file(path) as file:
        file.buffer.write(picture.getvalue())
