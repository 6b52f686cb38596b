"""`plan`: a policy for every item in a demand history."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from echelon.campaign.store import STORE_FILE, Store
from echelon.errors import InputError
from echelon.files.output.folder import holds_out
from echelon.files.planning.sheets import Tables
from echelon.files.studies import FilePath, StudyLike
from echelon.files.table_options import TableOptions, laid_over
from echelon.model.settings import RunSettings
from echelon.model.study import Study
from echelon.planning.backtest.timetable import Timetable
from echelon.planning.backtest.trial import Trial, run_trial
from echelon.planning.cautions import unstored, untestable
from echelon.planning.forecast.forecasting import usual_horizon
from echelon.planning.item import Shared
from echelon.planning.orders.listing import order_rows
from echelon.planning.orders.saving import refuse_to_replace
from echelon.planning.output.saving import files_among, save_plan
from echelon.planning.output.study_files import export_paths
from echelon.planning.policy.template import Template
from echelon.planning.reading import Reading, read_for_plan, with_own_sheets
from echelon.planning.result import Plan
from echelon.planning.rows import frontier_rows, item_plans
from echelon.planning.totals import BACKTEST_FILE
from echelon.planning.work.planner import Planner
from echelon.planning.work.runner import Runner
from echelon.simulation.replicate import choose_engine
from echelon.simulation.running.forks import forking
from echelon.simulation.running.options import Compute, RunOptions, run_settings, takes
from echelon.simulation.running.workers import Workers

_MOST_HELD_OUT = 0.9
"""Some of the history must be left to plan on."""

_LONGEST_HORIZON = 3660
"""Ten years of days. A forecast holds a value for each period, and no history tells of more."""

_OWN_FORECAST_UNTESTED = (
    "the backtest tries echelon's forecast, and not yours, since nothing tells what yours would "
    "have been at the time"
)
_TOO_BUSY = "its history holds too many order cycles to replay, so it has no backtest"


@takes(RunOptions)
@holds_out(writes=[BACKTEST_FILE])
def plan(
    study: StudyLike,
    history: FilePath | pd.DataFrame | None = None,
    out: FilePath | None = None,
    *,
    items: FilePath | Mapping[str, Mapping[str, Any]] | None = None,
    backtest: float = 1 / 3,
    period: str | None = None,
    date_column: str | None = None,
    item_column: str | None = None,
    location_column: str | None = None,
    quantity_column: str | None = None,
    table_options: TableOptions | None = None,
    overrides: Mapping[str, Any] | None = None,
    min_fill_rate: float | None = None,
    budget: int | None = None,
    replan_every: int | None = None,
    forecast: FilePath | pd.DataFrame | None = None,
    stock: FilePath | pd.DataFrame | None = None,
    overall_fill_rate: float | None = None,
    export: str | Iterable[str] | None = None,
    **options: Unpack[RunOptions],
) -> Plan:
    """Forecast each item's demand, find its best policies, and try the method on its own past.

    Parameters
    ----------
    study
        The network that all items share: a `Study`, a `Network`, or the path of a study file or a
        table of locations. Its unit of time is the history's period. It needs no demand, and a file
        needs no policy numbers.
    history
        Past sales, as a DataFrame or the path of a table: long, wide, or invoice lines. Without
        it, `study` is a workbook, and its sheets that are named for sales, items, stock and a
        forecast are read.
    out
        A folder for policies.csv, backtest.csv, orders.csv and plan.xlsx. Finished items are stored
        there and reused, unless they have a distribution of your own.
    items
        Values that differ by item, such as `{"kettle": {"lead_time": 4}}`; or the path of a table
        with the columns `item`, perhaps `location`, and those fields.
    backtest
        The share of the history to hold out, up to 0.9; or 0 for no backtest.
    period
        Add the sales up by "day", "week", "month", "quarter" or "year".
    date_column, item_column, location_column, quantity_column
        The history's columns, where the guess is wrong.
    table_options
        Answers to doubts about the tables: their decimal mark, rows to leave out, and so on.
    overrides
        Changes to a study's file, such as `{"depot.lead_time": 3}`.
    min_fill_rate
        The least share of demand to serve from stock, for items with no floor of their own.
    budget
        The most replications that each item's search may use.
    replan_every
        The periods until you plan again. The policies are made for that time, and the backtest
        plans again as often. By default they are made to stand for up to half the history's length.
    forecast
        Your own forecast, as a DataFrame or the path of a table. It also serves new items.
    stock
        What is on hand, on order and owed, by item and location. It gives the orders to place now.
    overall_fill_rate
        The share of all items' demand to serve from stock, at the least cost. Floors hold as well.
    export
        Items to write into `out` as study files, named `item-NAME.toml`.
    **options

    Returns
    -------
    Plan
        The policies, with their cost and fill rate. An item that cannot be planned is listed in
        `failed`, and does not stop the rest.

    Examples
    --------
    >>> import echelon
    >>> import pandas as pd
    >>> shop = {"policy": "base-stock", "order_up_to": 0, "lead_time": 2, "holding_cost": 1}
    >>> network = echelon.Network({"shop": shop | {"lost_sale_cost": 20}})
    >>> days = pd.date_range("2025-01-01", periods=30)
    >>> sales = pd.DataFrame({"date": days, "item": "kettle", "quantity": [0, 1, 2] * 10})
    >>> result = echelon.plan(network, sales, backtest=0, budget=50)
    >>> result.to_frame()[["item", "location", "time_unit", "demand_mean"]]
         item location time_unit  demand_mean
    0  kettle     shop       day          1.0
    """
    _check_held_out(backtest)
    _check_overall(overall_fill_rate)
    replan_every = _whole_periods(replan_every)
    template = Template.of(study, overrides, table_options)
    template = template.with_part("run", **run_settings(options))
    template = template.with_part("optimize", min_fill_rate=min_fill_rate, budget=budget)
    compute = Compute.of(options)
    engine = choose_engine(compute.engine, template.study({}, {}).network)

    given = TableOptions(
        period=period,
        date_column=date_column,
        item_column=item_column,
        location_column=location_column,
        quantity_column=quantity_column,
    )
    template = replace(template, table_options=laid_over(template.table_options, given))
    template, tables = with_own_sheets(template, study, Tables(history, items, stock, forecast))
    reading = read_for_plan(template, *tables)
    shared = Shared.of(reading.template, engine, overall_fill_rate)
    folder = None if out is None else Path(out)
    inputs = files_among([study, *tables])
    exports = export_paths(export, reading.sales, folder, inputs)
    if folder and reading.stock:
        refuse_to_replace(folder)
    workers = Workers(compute.jobs, compute.executor, processes=True)
    with Store(folder / STORE_FILE) if folder else nullcontext() as store, forking(compute.jobs):
        with workers:
            runner = Runner(shared, workers, store, compute.progress)
            result = _plan_and_test(reading, runner, backtest, replan_every, folder)
        result = _with_orders(result, reading)
        if store and folder:
            result = save_plan(result, store, inputs, exports)
    return result


def _plan_and_test(
    reading: Reading, runner: Runner, held_out: float, replan_every: int | None, folder: Path | None
) -> Plan:
    history = reading.history
    assert history is not None
    timetable = Timetable.of(len(history.periods), held_out, replan_every)
    if timetable:
        timetable.check_work(len(reading.sales), len(reading.template.names))
    # Today's plan is one stage, and the backtest has one for each date and one for the replay.
    runner.expect(len(reading.sales), stages=len(timetable.dates) + 2 if timetable else 1)
    planner = Planner(runner, reading.values)
    horizon = replan_every or usual_horizon(len(history.periods), history.unit)
    planned = planner.plan(reading.sales, horizon, ["textbook"], reading.forecast)
    plans = item_plans(planned, reading.sales)
    notes = list(reading.warnings)
    if folder:
        notes += unstored(planned.unstored)
    summary = None
    if timetable:
        trial = run_trial(planner, reading.sales, timetable, skipped=planned.errors)
        notes += _add_tests(plans, trial)
        if reading.forecast and trial.tests:
            notes.append(_OWN_FORECAST_UNTESTED)
        summary = trial.summary(timetable, history.periods)
    return Plan.of(
        plans,
        history,
        RunSettings.parse(reading.template.document["run"]).seed,
        held_out,
        planned.reused,
        folder,
        notes,
        forecasts=planned.forecasts,
        replan_every=replan_every,
        overall_fill_rate=runner.shared.overall,
        frontier=frontier_rows(planned),
        trial=summary,
        reading=reading,
    )


def _with_orders(result: Plan, reading: Reading) -> Plan:
    def study_of(item: str) -> Study | None:
        return None if "error" in result.items[item] else result.study(item)

    if reading.stock is None:
        return result
    orders = order_rows(reading.stock, study_of, result.forecasts, result.time_unit)
    return replace(result, orders=orders)


def _add_tests(plans: Mapping[str, dict[str, Any]], trial: Trial) -> list[str]:
    """Give each item its backtest, and return the warnings about those that failed in it."""
    for item, test in trial.tests.items():
        plans[item]["backtest"] = test
    for item in trial.left_out.get("too_busy", ()):
        plans[item].setdefault("warnings", []).append(_TOO_BUSY)
    return untestable(trial.errors)


def _check_overall(target: float | None) -> None:
    is_number = isinstance(target, Real) and not isinstance(target, bool)
    if target is not None and not (is_number and 0 < target < 1):
        raise InputError(
            f"overall_fill_rate: is a share above 0 and below 1, such as 0.95, not {target!r}"
        )


def _whole_periods(every: float | None) -> int | None:
    if every is None:
        return None
    is_number = isinstance(every, Real) and not isinstance(every, bool)
    if not (is_number and 1 <= every <= _LONGEST_HORIZON and every == int(every)):
        raise InputError(
            "replan_every: is a whole number of the history's periods, "
            f"from 1 to {_LONGEST_HORIZON:,}, not {every!r}"
        )
    return int(every)


def _check_held_out(share: float) -> None:
    if not 0 <= share <= _MOST_HELD_OUT:
        raise InputError(
            "backtest: is the share of the history to hold out, "
            f"from 0 to {_MOST_HELD_OUT}, not {share}"
        )
