"""How a plan's files were read, with totals that a planner can compare with their own."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import TYPE_CHECKING

from echelon.display import Block, Table, counted
from echelon.errors import listed

if TYPE_CHECKING:
    from echelon.files.histories.history import History
    from echelon.planning.reading import Reading

_MOST_ROWS = 15
"""In each table, so that the whole fits a screen or two. The JSON holds them all."""
_MOST_PERIODS = 36
_MOST_COLUMNS_LISTED = 20
_BOOKS = ("on_hand", "on_order", "owed")


def summary(reading: Reading) -> list[Block]:
    """The history's layout, account and totals, and then the network and the items."""
    history = reading.history
    if history is None:
        return [
            f"The network can be planned: it has {counted(len(reading.template.names), 'location')}"
            ", and a plan takes its demand from a history and chooses its policies. Add "
            "--history FILE to see how that is read.",
            *_network_and_items(reading),
        ]
    answer = (
        f"The history holds {_units(history.account.used)} units of demand for "
        f"{counted(len(history.series), 'item')}, over {span(history)}. Nothing was planned."
    )
    layout = history.layout
    if history.unused_columns:
        layout += f" Other columns: {listed(history.unused_columns, _MOST_COLUMNS_LISTED)}."
    unit = (
        f"The unit of time is one {history.unit}, so the network's lead times, review periods and "
        f"costs of holding and waiting are taken in {history.unit}s. Those that were given in "
        "another unit are shown converted."
    )
    totals = [account_table(history), _series_table(reading, history), _period_table(reading)]
    others = [*_network_and_items(reading), *_stock(reading), *_forecast(reading, history.unit)]
    return [answer, layout, *totals, unit, *others]


def _stock(reading: Reading) -> list[Block]:
    if reading.stock is None:
        return []
    by_location: dict[str, Counter[str]] = {}
    for row in reading.stock_rows():
        units = {key: row[key] for key in _BOOKS}
        by_location.setdefault(row["location"], Counter()).update(units, items=1)
    rows = []
    for location, sums in by_location.items():
        rows.append([location, *(f"{sums[key]:,}" for key in ("items", *_BOOKS))])
    header = ["location", "items", "on hand", "on order", "owed"]
    return [reading.stock.layout, Table("Stock by location", header, rows)]


def _forecast(reading: Reading, unit: str) -> list[Block]:
    if reading.forecast_layout is None:
        return []
    series = reading.forecast_rows()
    rows = []
    for row in series[:_MOST_ROWS]:
        periods = "all" if row["periods"] is None else f"{row['periods']:,}"
        rows.append([row["item"], row["location"], periods, row["mean"]])
    title = "Your forecast"
    if len(rows) < len(series):
        title += f": the first {len(rows)} of {len(series):,}"
    header = ["item", "location", f"{unit}s given", f"a {unit}"]
    return [reading.forecast_layout, Table(title, header, rows)]


def span(history: History) -> str:
    """Its periods, and the first and last of them."""
    periods = history.periods
    return f"{counted(len(periods), history.unit)}, from {periods[0]} to {periods[-1]}"


def account_table(history: History) -> Table:
    """From the sum of all quantities down to the demand. The last column adds up."""
    account = history.account
    read = "all quantities" + (", with their sign turned" if account.is_sign_turned else "")
    rows = [[read, "", "", _units(account.read)]]
    for entry in account.entries:
        change = _units(0.0 - entry.net) if entry.net else "0"
        what = entry.reason if entry.reason.startswith("added") else f"set aside: {entry.reason}"
        rows.append([what, f"{entry.rows:,}", _units(entry.units), change])
    rows.append(["used as demand", "", "", _units(account.used)])
    return Table("Account of the units", ["what", "rows", "units", "sum"], rows)


def _units(units: float) -> str:
    """In full, since they are to be compared digit by digit."""
    return f"{units:,.2f}".rstrip("0").removesuffix(".")


def _series_table(reading: Reading, history: History) -> Table:
    totals = sorted(reading.series_totals(), key=lambda row: -row["units"])
    counted_keys = ["empty", "missing", *(["out_of_stock"] if history.sold_out else [])]
    rows = []
    for row in totals[:_MOST_ROWS]:
        counts = [f"{row[key]:,}" for key in counted_keys]
        rows.append(
            [row["item"], row["location"], _units(row["units"]), row["demand_mean"], *counts]
        )
    unit = history.unit
    header = ["item", "location", "units", f"a {unit}", f"{unit}s with none", f"{unit}s missing"]
    if history.sold_out:
        header.append("of those, out of stock")
    title = "Units by item and location"
    if len(rows) < len(totals):
        title += f": the largest {len(rows)} of {len(totals):,}"
    return Table(title, header, rows)


def _period_table(reading: Reading) -> Table:
    """Where there are too many to show, dated periods are added up by month or year."""
    totals: Mapping[str, float] = reading.period_totals()
    for length in (len("2025-01"), len("2025")):
        if len(totals) > _MOST_PERIODS and all(label[4:5] == "-" for label in totals):
            totals = _added_up(totals, length)
    shown = list(totals.items())[-_MOST_PERIODS:]
    title = "Units by period"
    if len(shown) < len(totals):
        title += f": the last {len(shown)} of {len(totals):,}"
    return Table(title, ["period", "units"], [[label, _units(units)] for label, units in shown])


def _added_up(totals: Mapping[str, float], length: int) -> dict[str, float]:
    sums: dict[str, float] = Counter()  # type: ignore[assignment]
    for label, units in totals.items():
        sums[label[:length]] += units
    return sums


def _network_and_items(reading: Reading) -> list[Block]:
    blocks: list[Block] = [_fields_table("The network", "location", reading.template.locations())]
    own = {}
    for item, by_location in reading.values.items():
        for location, fields in by_location.items():
            name = item if location is None else f"{item} at {location}"
            own[name] = reading.template.shown(fields)
    if own:
        blocks.append(_fields_table("The items' own values", "item", own))
    return blocks


def _fields_table(title: str, what: str, rows: Mapping[str, Mapping[str, object]]) -> Table:
    fields = list(dict.fromkeys(field for own in rows.values() for field in own))
    cells = []
    for name, own in list(rows.items())[:_MOST_ROWS]:
        cells.append([name, *(own.get(field, "") for field in fields)])
    if len(cells) < len(rows):
        title += f": the first {len(cells)} of {len(rows):,}"
    return Table(title, [what, *(field.replace("_", " ") for field in fields)], cells)
