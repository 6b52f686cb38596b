"""`echelon validate`."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, redirect_stdout
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Exit, Option

import echelon
from echelon.cli.common import finish, running, study_from
from echelon.cli.options import (
    ComputeFlags,
    Json,
    Plot,
    Report,
    RunFlags,
    StudyFlags,
    folder_option,
    option,
)
from echelon.cli.spreading import flag_group
from echelon.errors import InputError

_OUTPUT = 1
_ERRORS = 2
"""The descriptors of the standard streams."""

OptionalStudyPath = Annotated[
    Path | None, Argument(metavar="[STUDY]", help="Leave it out for the built-in cases.")
]
WarmupTime = Annotated[float | None, Option("--warmup", help="The time before measuring starts.")]
ModelName = Annotated[
    str | None,
    option("--model", "NAME", "One formula to check over the design: file.py:name, or built in."),
]
Exact = Annotated[bool, Option("--exact", help="Make that formula pass or fail.")]
Tolerance = Annotated[
    float | None,
    option("--tolerance", "SHARE", "The error within which it is said to hold; 0.05 by default."),
]
Folder = Annotated[Path | None, folder_option("A folder for its checks, and runs to reuse.")]


@flag_group
class ValidateFlags(RunFlags):
    """Here the warm-up can only be a time."""

    warmup: WarmupTime = None  # type: ignore[assignment]


def validate(
    context: Context,
    path: OptionalStudyPath = None,
    *,
    model: ModelName = None,
    exact: Exact = False,
    tolerance: Tolerance = None,
    out: Folder = None,
    run: ValidateFlags,
    reading: StudyFlags,
    compute: ComputeFlags,
    report: Report = None,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Set the analytic models, or your own formula, beside simulation."""
    study = None
    title = "Formulas beside simulation"
    if path:
        study = study_from(path, reading)
        title += f": {path.stem}"
    elif reading.settings:
        raise InputError("--set changes a study's fields; name the study, or leave --set out")
    with running(path, compute) as options, _printing_aside() if model else nullcontext():
        options |= {"model": model, "exact": exact or None, "tolerance": tolerance, "out": out}
        result = echelon.validate(study, **asdict(run), **options)
    finish(context, result, as_json, report, title, plot if result.checks else None)
    if not result.passed:
        raise Exit(1)


@contextmanager
def _printing_aside() -> Iterator[None]:
    """What a formula prints must not get into the JSON, nor what a program that it starts does."""
    sys.stdout.flush()
    kept = os.dup(_OUTPUT)
    os.dup2(_ERRORS, _OUTPUT)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        os.dup2(kept, _OUTPUT)
        os.close(kept)
