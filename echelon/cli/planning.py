"""`echelon plan`."""

from dataclasses import asdict
from typing import Annotated

from typer import Context, Option

import echelon
from echelon.cli.common import assignments, finish, hold, running
from echelon.cli.history_options import Forecast, History, Items, PlanTableFlags, Stock
from echelon.cli.options import (
    ChangeFlags,
    ComputeFlags,
    Json,
    Out,
    RunFlags,
    SearchFlags,
    StudyPath,
)
from echelon.errors import InputError

_WITHOUT_SHEETS = (".csv", ".toml")
"""A network in such a file cannot have its history beside it."""

Backtest = Annotated[
    float,
    Option(
        "--backtest",
        show_default="a third",
        help="The share of the history to hold out; 0 for none.",
    ),
]
ReplanEvery = Annotated[
    int | None,
    Option(
        "--replan-every",
        help="The periods until you plan again. The policies are made for that time, and the "
        "backtest plans again as often.",
    ),
]
OverallFillRate = Annotated[
    float | None,
    Option(
        "--overall-fill-rate",
        help="One fill rate over all items, such as 0.95, to meet at the least cost.",
    ),
]
Export = Annotated[
    list[str] | None,
    Option(
        "--export",
        metavar="ITEM",
        help="Write this item as a study file in the output folder. May be repeated.",
    ),
]


def plan(
    context: Context,
    path: StudyPath,
    *,
    history: History = None,
    out: Out,
    items: Items = None,
    stock: Stock = None,
    forecast: Forecast = None,
    backtest: Backtest = 1 / 3,
    replan_every: ReplanEvery = None,
    overall_fill_rate: OverallFillRate = None,
    export: Export = None,
    tables: PlanTableFlags,
    search: SearchFlags,
    run: RunFlags,
    changes: ChangeFlags,
    compute: ComputeFlags,
    as_json: Json = False,
) -> None:
    """Find a policy for every item in a history of sales, and what to order now."""
    from echelon.simulation.running.forks import forking

    if history is None and path.suffix.lower() in _WITHOUT_SHEETS:
        raise InputError(
            "Missing option '--history': no history of sales is given; it can be left out only "
            "if the network is in a workbook beside a sheet called Sales"
        )
    hold(context, out, reads=path, writes=["report.html"])
    with running(None, compute, unit="items") as options:
        result = echelon.plan(
            path,
            history,
            out,
            items=items,
            stock=stock,
            forecast=forecast,
            backtest=backtest,
            replan_every=replan_every,
            overall_fill_rate=overall_fill_rate,
            export=export,
            table_options=tables.table_options(),
            overrides=assignments(changes.settings),
            **asdict(search),
            **asdict(run),
            **options,
        )
    source = history or path
    with forking(compute.jobs):
        finish(context, result, as_json, out / "report.html", f"Plan from {source.name}")
    if len(result.failed) == len(result.items):
        first = result.items[result.failed[0]]
        raise InputError(f"{source}: no item could be planned; the first: {first['error']}")
