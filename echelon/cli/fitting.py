"""The commands that fit a surrogate, and that predict from one."""

import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Context, Option

import echelon
from echelon.cli.common import finish, hold, running
from echelon.cli.options import (
    Json,
    Report,
    TableFlags,
    TargetFlags,
    WorkerFlags,
    folder_option,
    option,
)
from echelon.cli.spreading import flag_group
from echelon.errors import InputError, listed, located

if TYPE_CHECKING:
    import pandas as pd

    from echelon.surrogate.base import Surrogate

_LEAST_COVERAGE = 0.85
"""Intervals that held less of the fresh points get a warning. A higher bar gives false alarms."""

Source = Annotated[
    Path, Argument(metavar="DIR|TABLE", help="A campaign's folder, or a table of your own.")
]
Response = Annotated[str | None, option("--response", "NAME", "The measure or column to fit.")]
Model = Annotated[str | None, option("--model", "NAME", "quadratic or auto.")]
Method = Annotated[
    str | None, option("--method", "NAME", "stepwise, forward, backward, genetic or all-terms.")
]
Compare = Annotated[
    bool, Option("--compare", help="Set all the methods side by side, and save none.")
]
SurrogateOut = Annotated[Path | None, folder_option("Also write surrogate.json to this folder.")]
SurrogatePath = Annotated[
    Path, Argument(metavar="DIR", help="The folder with surrogate.json, or that file.")
]
Points = Annotated[
    Path, Argument(metavar="POINTS.csv", help="A table with a column for each factor.")
]


@flag_group
class FitFlags:
    """The settings of `[surrogate]` that hold for every method."""

    terms: Annotated[str | None, option("--terms", "NAME", "linear or quadratic.")] = None
    transform: Annotated[
        str | None, option("--transform", "NAME", "none, log, reciprocal or auto.")
    ] = None
    criterion: Annotated[
        str | None, option("--criterion", "NAME", "p-value, aic, aicc or bic.")
    ] = None
    alpha_enter: Annotated[
        float | None, Option("--alpha-enter", help="The p-value below which a term enters.")
    ] = None
    alpha_remove: Annotated[
        float | None, Option("--alpha-remove", help="The p-value above which it leaves.")
    ] = None
    hierarchy: Annotated[
        bool | None, Option("--hierarchy/--no-hierarchy", help="Keep the parents of each term.")
    ] = None
    fresh_points: Annotated[
        int | None, Option("--fresh-points", help="Points simulated to measure the error.")
    ] = None
    factors: Annotated[
        list[str] | None,
        option("--factors", "A,B", "The table's columns to take as factors. May be repeated."),
    ] = None
    block: Annotated[str | None, option("--block", "NAME", "The table's column of blocks.")] = None


def fit(
    context: Context,
    path: Source,
    *,
    response: Response = None,
    model: Model = None,
    method: Method = None,
    fitting: FitFlags,
    target: TargetFlags,
    compare: Compare = False,
    out: SurrogateOut = None,
    tables: TableFlags,
    workers: WorkerFlags,
    report: Report = None,
    as_json: Json = False,
) -> None:
    """Fit a surrogate to a campaign, or to any table."""
    settings = asdict(fitting)
    settings["table_options"] = tables.table_options()
    settings["factors"] = fitting.factors or None
    if compare and (model or method or out):
        raise InputError(
            "--compare tries every method and saves none; leave out --model, --method and --out"
        )
    if compare and (target.target_error is not None or target.max_points is not None):
        raise InputError(
            "--compare fits regressions to the design as it is; "
            "leave out --target-error and --max-points"
        )
    hold(context, path if path.is_dir() else None)
    hold(context, out)
    result: echelon.Result
    with running(path, workers) as options:
        if compare:
            result = echelon.compare_methods(path, response, **settings, **options)
        else:
            result = echelon.fit_surrogate(
                path, response, model=model, method=method, **asdict(target), **settings, **options
            )
            if out:
                result.save(out / "surrogate.json")
    finish(context, result, as_json, report, f"Fit to {path.name}")


def predict(
    folder: SurrogatePath, points: Points, *, tables: TableFlags, as_json: Json = False
) -> None:
    """Print the points as CSV, with the surrogate's prediction added."""
    from echelon.files.output.csv_text import write_csv
    from echelon.files.output.json_text import to_json
    from echelon.files.tables import read_frame
    from echelon.report.terminal import print_warnings

    surrogate = echelon.load_surrogate(folder)
    names = [factor.name for factor in surrogate.factors]
    frame = read_frame(points, names, tables.table_options(), echo_others=True)
    with located(points):
        predicted = surrogate.predict(frame)
    warnings = [
        *frame.attrs["warnings"],
        *_doubts_about_points(surrogate, predicted),
        *_doubts_about_surrogate(surrogate, folder),
    ]
    if as_json:
        print(to_json({"points": predicted.to_dict("records"), "warnings": warnings}))
    else:
        write_csv(predicted, sys.stdout)
    print_warnings(warnings)


def _doubts_about_points(surrogate: "Surrogate", predicted: "pd.DataFrame") -> list[str]:
    flags = {"lie outside the box, where the surrogate extrapolates": predicted["outside_box"]}
    if surrogate.study:
        flags["may stall, and the prediction holds only while sales go on"] = predicted["may_stall"]
        flags["are not valid networks"] = predicted["invalid_network"]
    flags["have no prediction"] = predicted[surrogate.response].isna()
    doubts = []
    for doubt, flagged in flags.items():
        if flagged.any():
            doubts.append(f"{flagged.sum():,} of {len(predicted):,} points {doubt}")
    return doubts


def _doubts_about_surrogate(surrogate: "Surrogate", path: Path) -> list[str]:
    from echelon.campaign.growth import PARTS_OF_CAMPAIGN
    from echelon.campaign.store import stored_study

    doubts = []
    coverage = surrogate.fresh.coverage if surrogate.fresh else None
    if coverage is not None and coverage < _LEAST_COVERAGE:
        doubts.append(
            f"the 95% intervals held only {coverage:.0%} of the fresh points, "
            "so they are too narrow"
        )
    folder = path if path.is_dir() else path.parent
    latest = stored_study(folder / "results.sqlite")
    if latest:
        fitted_to = surrogate.study or {}
        changed = [part for part in PARTS_OF_CAMPAIGN if latest.get(part) != fitted_to.get(part)]
        if changed:
            doubts.append(
                "the surrogate was not fitted to the folder's last campaign, which differs in its "
                f"{listed(changed)}; fit again"
            )
    return doubts
