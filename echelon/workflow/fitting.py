"""Fitting a surrogate to a campaign, or to anyone's table."""

from __future__ import annotations

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias, Unpack

import pandas as pd

from echelon.campaign.campaign import Campaign, load_campaign
from echelon.errors import InputError
from echelon.files.output.folder import holding
from echelon.files.studies import FilePath
from echelon.files.tables import TableOptions
from echelon.model.experiment.fitting import ResponseFunction
from echelon.simulation.running.options import Compute, WorkerOptions, takes
from echelon.surrogate.base import Surrogate
from echelon.surrogate.regression.comparison import MethodComparison
from echelon.surrogate.saved import FILE_NAME
from echelon.workflow.campaign_job import CampaignJob
from echelon.workflow.fit_job import FitJob
from echelon.workflow.table_job import TableJob

Data: TypeAlias = Campaign | pd.DataFrame | FilePath


@takes(WorkerOptions)
def fit_surrogate(
    data: Data,
    response: str | ResponseFunction | None = None,
    *,
    model: str | None = None,
    method: str | None = None,
    terms: str | None = None,
    transform: str | None = None,
    criterion: str | None = None,
    alpha_enter: float | None = None,
    alpha_remove: float | None = None,
    hierarchy: bool | None = None,
    fresh_points: int | None = None,
    target_error: float | None = None,
    max_points: int | None = None,
    factors: str | Sequence[str] | None = None,
    block: str | None = None,
    table_options: TableOptions | None = None,
    **options: Unpack[WorkerOptions],
) -> Surrogate:
    """Fit a model that predicts a response from the factors, without simulating.

    Settings given here replace the study's `[surrogate]`. For a campaign it simulates fresh points
    to measure the error, and saves surrogate.json in the campaign's folder, if it has one.

    Parameters
    ----------
    data
        A campaign or its folder; or a DataFrame or its file, whose other numeric columns are the
        factors.
    response
        The column to fit. For a campaign it is any measure of runs.csv, and by default the study's.
        It may instead be a function that takes one row, as a pandas Series, and returns a number.
        The columns of a table that the function reads are then not factors.
    model
        "quadratic" for a regression with an equation, or "auto" for the most accurate predictions.
    method
        How a regression's terms are chosen: "stepwise", "forward", "backward", "genetic" or
        "all-terms".
    terms
        The candidate terms of a regression: "quadratic" or "linear".
    transform
        The scale of a regression: "none", "log", "reciprocal", or "auto" for the best of them.
    criterion
        What decides a step of the selection: "p-value", "aic", "aicc" or "bic".
    alpha_enter, alpha_remove
        The p-values below which a term enters, and above which it leaves: 0.05 and 0.10.
    hierarchy
        Whether `a*b` and `a^2` must have `a` and `b` beside them.
    fresh_points
        How many random points of a campaign's box to simulate, only to measure the error: 100,
        or 300 with a `target_error`.
    target_error
        The mean relative error to reach, such as 0.01 for 1%. Points are added to the campaign in
        rounds, where they help most. It implies `model="auto"`, and the result's `target` tells
        how it went.
    max_points
        The most points that the campaign may then have, with those of its design: 5,000.
    factors
        A table's columns to take as factors. By default, all of numbers but for the bookkeeping
        of design tools, such as `RunOrder`.
    block
        A table's column of labels, such as days, each of which gets an offset.
    table_options
        How to read a table's file.
    **options

    Returns
    -------
    Surrogate
        It prints its accuracy, and `predict` gives the response at any point.

    Examples
    --------
    >>> import echelon
    >>> import pandas as pd
    >>> table = pd.DataFrame({"x": range(7)}).eval("y = 10 + (x - 2) ** 2")
    >>> fit = echelon.fit_surrogate(table, "y", method="all-terms")
    >>> fit.natural_equation
    'y = 14 - 4*x + 1*x^2'
    >>> def profit(row):
    ...     return 20 - row.y
    >>> echelon.fit_surrogate(table, profit, method="all-terms").natural_equation
    'profit = 6 + 4*x - 1*x^2'
    """
    settings = {
        "response": response,
        "model": model,
        "method": method,
        "terms": terms,
        "transform": transform,
        "criterion": criterion,
        "alpha_enter": alpha_enter,
        "alpha_remove": alpha_remove,
        "hierarchy": hierarchy,
        "fresh_points": fresh_points,
        "target_error": target_error,
        "max_points": max_points,
    }
    with holding(_folder_of(data)):
        job = _job_for(data, settings, factors, block, Compute.of(options), table_options)
        return fit_campaign(job)[1] if isinstance(job, CampaignJob) else job.fit()


def fit_campaign(job: CampaignJob) -> tuple[Campaign, Surrogate]:
    """The campaign, with any points that a `target_error` adds, and its surrogate, now saved."""
    surrogate: Surrogate
    if job.settings.target_error is None:
        campaign = job.campaign
        surrogate = job.fit()
    else:
        from echelon.workflow.rounds import fit_to_target

        campaign, surrogate = fit_to_target(job)
    if campaign.out:
        surrogate.save(campaign.out / FILE_NAME)
    return campaign, surrogate


@takes(WorkerOptions)
def compare_methods(
    data: Data,
    response: str | ResponseFunction | None = None,
    *,
    terms: str | None = None,
    transform: str | None = None,
    criterion: str | None = None,
    alpha_enter: float | None = None,
    alpha_remove: float | None = None,
    hierarchy: bool | None = None,
    fresh_points: int | None = None,
    factors: str | Sequence[str] | None = None,
    block: str | None = None,
    table_options: TableOptions | None = None,
    **options: Unpack[WorkerOptions],
) -> MethodComparison:
    """Fit a regression by every way of choosing its terms, and test all on the same fresh points.

    Settings given here replace the study's `[surrogate]`. No surrogate is saved.

    Parameters
    ----------
    data
        A campaign or its folder; or a DataFrame or its file, whose other numeric columns are the
        factors.
    response
        The column to fit. For a campaign it is any measure of runs.csv, and by default the study's.
        It may instead be a function that takes one row, as a pandas Series, and returns a number.
        The columns of a table that the function reads are then not factors.
    terms
        The candidate terms of a regression: "quadratic" or "linear".
    transform
        The scale of a regression: "none", "log", "reciprocal", or "auto" for the best of them.
    criterion
        What decides a step of the selection: "p-value", "aic", "aicc" or "bic".
    alpha_enter, alpha_remove
        The p-values below which a term enters, and above which it leaves: 0.05 and 0.10.
    hierarchy
        Whether `a*b` and `a^2` must have `a` and `b` beside them.
    fresh_points
        How many random points of a campaign's box to simulate, only to measure the error: 100.
    factors
        A table's columns to take as factors. By default, all of numbers but for the bookkeeping
        of design tools, such as `RunOrder`.
    block
        A table's column of labels, such as days, each of which gets an offset.
    table_options
        How to read a table's file.
    **options

    Returns
    -------
    MethodComparison
        `fits` holds each method's regression, and `best` names the most accurate.

    Examples
    --------
    >>> import echelon
    >>> import pandas as pd
    >>> table = pd.DataFrame({"x": [0, 1, 2, 3, 4], "y": [1, 3, 5, 7, 9]})
    >>> fits = echelon.compare_methods(table, "y").fits
    >>> fits["stepwise"].terms, fits["all-terms"].terms
    (('x',), ('x', 'x^2'))
    """
    settings = {
        "response": response,
        "model": "quadratic",
        "terms": terms,
        "transform": transform,
        "criterion": criterion,
        "alpha_enter": alpha_enter,
        "alpha_remove": alpha_remove,
        "hierarchy": hierarchy,
        "fresh_points": fresh_points,
    }
    with holding(_folder_of(data)):
        job = _job_for(data, settings, factors, block, Compute.of(options), table_options)
        return job.compare()


def _folder_of(data: Data) -> Path | None:
    """The campaign's folder, if the data are a campaign that has one."""
    if isinstance(data, str | PathLike):
        return Path(data) if Path(data).is_dir() else None
    return data.out if isinstance(data, Campaign) else None


def _job_for(
    data: Data,
    changes: dict[str, Any],
    factors: str | Sequence[str] | None,
    block: str | None,
    compute: Compute,
    table_options: TableOptions | None,
) -> FitJob:
    """The job for a campaign or its folder, or a table or its file. A change of None is none."""
    changes = {key: value for key, value in changes.items() if value is not None}
    if isinstance(data, str | PathLike) and Path(data).is_dir():
        data = load_campaign(data, **compute.worker_options)
    if isinstance(data, pd.DataFrame | str | PathLike):
        return TableJob(data, changes, block, table_options, factors)
    if not isinstance(data, Campaign):
        raise InputError(f"expected a Campaign, a DataFrame or a path, not {type(data).__name__}")
    for name, value in (("factors", factors), ("block", block)):
        if value is not None:
            raise InputError(
                f"{name}: applies to a table of your own, not to a campaign; leave it out"
            )
    return CampaignJob(data, changes, compute)
