"""The options that say how the tables of a plan are read, for `plan` and `check`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from echelon.cli.options import NetworkFlags, option
from echelon.cli.spreading import flag_group

History = Annotated[
    Path | None,
    option(
        "--history",
        "TABLE",
        "Past sales: long, wide, or invoice lines. Without it, STUDY is a workbook whose sheets "
        "are named for sales, items, stock and forecast.",
    ),
]
Items = Annotated[Path | None, option("--items", "TABLE", "Values that differ by item.")]
Stock = Annotated[
    Path | None,
    option("--stock", "TABLE", "Stock on hand, on order and owed, for a list of orders."),
]
Forecast = Annotated[
    Path | None, option("--forecast", "TABLE", "Your own forecast, which also serves new items.")
]


def _column(name: str, may_lack: bool = False) -> Any:
    help = f"The history's {name} column, if the guess is wrong"
    return option(f"--{name}-column", "NAME", help + ("; or none." if may_lack else "."))


@flag_group
class PlanTableFlags(NetworkFlags):
    """How to read all of a plan's tables. Each is a field of `TableOptions`."""

    history_sheet: Annotated[
        str | None, option("--history-sheet", "NAME", "The sheet that holds the history.")
    ] = None
    items_sheet: Annotated[
        str | None, option("--items-sheet", "NAME", "The sheet that holds the items' values.")
    ] = None
    items_columns: Annotated[
        list[str] | None,
        option(
            "--items-column",
            "FIELD=HEADER",
            "The column of an item's field, as in item=Part. May be repeated.",
        ),
    ] = None
    header_row: Annotated[
        int | None, Option("--header-row", help="The number of the history's header row.")
    ] = None
    layout: Annotated[
        str | None,
        option("--layout", "KIND", "long for one column of quantities, or wide for several."),
    ] = None
    date_column: Annotated[str | None, _column("date")] = None
    item_column: Annotated[str | None, _column("item", may_lack=True)] = None
    location_column: Annotated[str | None, _column("location", may_lack=True)] = None
    quantity_column: Annotated[str | None, _column("quantity", may_lack=True)] = None
    labels: Annotated[
        str | None,
        option("--labels", "HOW", "once, if an empty label repeats the one above; or every-row."),
    ] = None
    date_order: Annotated[
        str | None,
        option(
            "--date-order",
            "ORDER",
            "dmy, mdy or ymd, for 03/04/25. oldest-first or newest-first, for numbered periods.",
        ),
    ] = None
    date_unit: Annotated[
        str | None, option("--date-unit", "UNIT", "What the dates stand for, as week for 202403.")
    ] = None
    period: Annotated[
        str | None, option("--period", "UNIT", "Add sales up by day, week, month, quarter or year.")
    ] = None
    from_date: Annotated[
        str | None, option("--from", "DATE", "The first date or period to use.")
    ] = None
    to_date: Annotated[str | None, option("--to", "DATE", "The last date or period to use.")] = None
    where: Annotated[
        list[str] | None,
        option(
            "--where",
            "FILTER",
            "Use only rows such as Status=Shipped,Paid or Type!=Transfer. May be repeated.",
        ),
    ] = None
    sign: Annotated[
        str | None,
        option(
            "--sign",
            "SIGN",
            "Of sales: positive or negative, with returns the reverse; or only-positive or "
            "only-negative, to leave the rest out.",
        ),
    ] = None
    blanks: Annotated[
        str | None,
        option("--blanks", "MEANING", "zero or missing, for an empty cell or an absent period."),
    ] = None
    repeats: Annotated[
        str | None, option("--repeats", "ACTION", "keep or drop rows that repeat another exactly.")
    ] = None
    keep: Annotated[
        list[str] | None,
        option("--keep", "WHAT", "Count totals, cancelled or free rows. May be repeated."),
    ] = None
    skip: Annotated[
        list[str] | None,
        option(
            "--skip",
            "WHAT",
            "Allow any loss of undated, unnamed, unreadable, free, other-locations or incomplete "
            "rows. May be repeated.",
        ),
    ] = None
    out_of_stock_column: Annotated[
        str | None,
        option("--out-of-stock-column", "NAME", "It marks the periods out of stock; or none."),
    ] = None
    in_stock_column: Annotated[
        str | None, option("--in-stock-column", "NAME", "It marks the periods in stock; or none.")
    ] = None
    stock_sheet: Annotated[
        str | None, option("--stock-sheet", "NAME", "The sheet that holds the stock.")
    ] = None
    stock_columns: Annotated[
        list[str] | None,
        option(
            "--stock-column",
            "FIELD=HEADER",
            "The stock's item, location, on_hand, on_order, owed or available. May be repeated.",
        ),
    ] = None
    missing_stock: Annotated[
        str | None,
        option("--missing-stock", "MEANING", "unknown or zero, where no stock is given."),
    ] = None
    stock_repeats: Annotated[
        str | None,
        option(
            "--stock-repeats",
            "ACTION",
            "add up an item's rows at one location; or count what is on order and owed once.",
        ),
    ] = None
    forecast_sheet: Annotated[
        str | None, option("--forecast-sheet", "NAME", "The sheet that holds the forecast.")
    ] = None
    forecast_columns: Annotated[
        list[str] | None,
        option(
            "--forecast-column",
            "FIELD=HEADER",
            "The forecast's item, location, date, forecast or sd. May be repeated.",
        ),
    ] = None
