"""All that a plan reads, before anything is planned: history, items, stock and forecast."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from echelon.errors import InputError, listed
from echelon.files.histories.history import History, read_history
from echelon.files.histories.shape.sheet import Source
from echelon.files.planning.forecasts import read_forecast
from echelon.files.planning.sheets import Tables, own_sheets
from echelon.files.planning.stock import Stock, read_stock
from echelon.files.table_options import TableOptions, flag
from echelon.planning import matching
from echelon.planning.forecast.sales import Sales
from echelon.planning.policy.item_values import ItemSource, ItemValues, read_item_values
from echelon.planning.policy.template import Template
from echelon.result import Block, Result, prose

if TYPE_CHECKING:
    import pandas as pd

_SERIES_COLUMNS = (
    "item",
    "location",
    "units",
    "periods",
    "missing",
    "empty",
    "demand_mean",
    "out_of_stock",
)
_OPTIONS_OF = {
    "stock": ("stock_sheet", "stock_columns", "missing_stock", "stock_repeats"),
    "forecast": ("forecast_sheet", "forecast_columns"),
}
_OF_A_VENDOR = ("min_order", "max_order", "purchase_cost", "uptime", "emergency_lead_time")
"""An item master gives these for the outside source, and may not mean them for the shops."""


@dataclass(frozen=True, repr=False, eq=False)
class Reading(Result):
    """How the files of a plan are read. `history` is None if only the network was given."""

    template: Template
    history: History | None = None
    sales: Mapping[str, Sales] = field(default_factory=dict)
    values: Mapping[str, ItemValues] = field(default_factory=dict)
    """Each item's own."""
    warnings: tuple[str, ...] = ()
    stock: Stock | None = None
    forecast: matching.OwnForecasts = field(default_factory=dict)
    """The user's own. An item that is only here has `sales` that are all missing."""
    forecast_layout: str | None = None

    def summary(self) -> list[Block]:
        """The layout, the account of the units, their totals, and the network."""
        return prose("reading").summary(self)

    def series_totals(self) -> list[dict[str, Any]]:
        """For each item and location. `empty` counts the periods with no sales.

        Those `out_of_stock` are among the `missing`.
        """
        rows = []
        sold_out = self.history.sold_out if self.history else {}
        for item, by_location in self.history.series.items() if self.history else ():
            for location, series in by_location.items():
                known = series[np.isfinite(series)]
                mean = float(known.mean()) if len(known) else None
                counts = (len(known), len(series) - len(known), int(np.sum(known == 0)))
                out = int(np.isfinite(sold_out.get(item, {}).get(location, ())).sum())
                figures = (item, location, float(known.sum()), *counts, mean, out)
                rows.append(dict(zip(_SERIES_COLUMNS, figures, strict=True)))
        return rows

    def period_totals(self) -> dict[str, float]:
        """The units of all items, by period."""
        if self.history is None:
            return {}
        totals = np.zeros(len(self.history.periods))
        for by_location in self.history.series.values():
            totals += np.nansum(list(by_location.values()), axis=0)
        return dict(zip(self.history.periods, totals.tolist(), strict=True))

    def stock_rows(self) -> list[dict[str, Any]]:
        """For each item and location whose stock is given."""
        rows = []
        for item, by_location in self.stock.books.items() if self.stock else ():
            for location, books in by_location.items():
                rows.append({"item": item, "location": location, **books._asdict()})
        return rows

    def forecast_rows(self) -> list[dict[str, Any]]:
        """For each series of the user's forecast. One with no dates has no number of `periods`."""
        rows = []
        for item, by_location in self.forecast.items():
            for location, own in by_location.items():
                given = own.means[np.isfinite(own.means)]
                periods = len(given) if own.is_dated else None
                mean = float(given.mean()) if len(given) else None
                rows.append({"item": item, "location": location, "periods": periods, "mean": mean})
        return rows

    def to_frame(self) -> pd.DataFrame:
        """A row of totals for each item and location."""
        import pandas as pd

        return pd.DataFrame(self.series_totals(), columns=list(_SERIES_COLUMNS))

    def to_dict(self) -> dict[str, Any]:
        """What `echelon check --history --json` prints."""
        document: dict[str, Any] = {"locations": self.template.locations()}
        if history := self.history:
            document |= {
                "layout": history.layout,
                "time_unit": history.unit,
                "periods": len(history.periods),
                "first_period": history.periods[0],
                "last_period": history.periods[-1],
                "items": len(history.series),
                **history.account.to_dict(),
                "unused_columns": list(history.unused_columns),
                "series": self.series_totals(),
                "units_by_period": self.period_totals(),
            }
        if self.stock:
            document["stock"] = self.stock_rows()
        if self.forecast:
            document["forecast"] = self.forecast_rows()
        return document | {"warnings": list(self.warnings)}


def with_own_sheets(template: Template, study: object, given: Tables) -> tuple[Template, Tables]:
    """With no history given, the tables are looked for among the sheets of the study's file."""
    tables, options, notes = own_sheets(study, given, template.table_options)
    return replace(template, table_options=options, notes=(*notes, *template.notes)), tables


def read_for_plan(
    template: Template,
    history: Source | None,
    items: ItemSource | None,
    stock: Source | None = None,
    forecast: Source | None = None,
) -> Reading:
    """Read the tables for this network, under its table options."""
    if history is None:
        raise InputError(
            "no history of sales is given; add --history TABLE, or put the network in a workbook "
            "beside a sheet called Sales"
        )
    options = template.table_options
    shops = template.shops()
    as_read = read_history(history, options, template.names, shops)
    sales, as_used = matching.sales_in_network(as_read, shops)
    notes = list(as_used.warnings)
    notes += _idle_options(options, stock=stock, forecast=forecast)
    reading = Reading(template, as_used, sales)
    if forecast is not None:
        reading = _with_forecast(reading, forecast, notes)
    written = _own_values(items, reading.sales, template, notes)
    days = as_used.calendar.period_days
    template = template.in_unit(f"{days} days" if days else as_used.unit, written)
    values = {item: template.converted(own) for item, own in written.items()}
    notes = [*template.notes, *notes, *template.current_warnings(values)]
    if stock is not None:
        books = read_stock(stock, options, reading.sales, template.names)
        notes += books.warnings
        if books.item_columns and items is None:
            notes.append(
                f"the stock's {listed(books.item_columns)} went unused; to use them, give that "
                "table as --items too"
            )
        notes += matching.stock_warnings(books, reading.sales, _suppliers(template))
        reading = replace(reading, stock=books)
    return replace(reading, template=template, values=values, warnings=tuple(notes))


def _with_forecast(reading: Reading, source: Source, notes: list[str]) -> Reading:
    template = reading.template
    assert reading.history is not None
    table = read_forecast(source, template.table_options, reading.history, template.names)
    notes += table.warnings
    own = matching.forecasts_in_network(table, reading.sales, _suppliers(template), notes)
    sales = matching.with_new_items(reading.sales, own, reading.history, notes)
    return replace(reading, sales=sales, forecast=own, forecast_layout=table.layout)


def _suppliers(template: Template) -> matching.Suppliers:
    return {name: fields.get("supplier") for name, fields in template.locations().items()}


def _idle_options(options: TableOptions, **tables: Source | None) -> list[str]:
    notes = []
    for kind, names in _OPTIONS_OF.items():
        idle = [flag(name) for name in names if getattr(options, name)]
        if idle and tables[kind] is None:
            notes.append(f"{listed(idle)} does nothing without --{kind}")
    return notes


def check_for_plan(template: Template, tables: Tables) -> Reading:
    """Read the files, and see that each item's own values make a network."""
    if tables.history is None and tables.stock is None and tables.forecast is None:
        notes = list(template.notes)
        given = _given_values(tables.items, (), template, notes)
        return Reading(template, values=given, warnings=(*notes, *_bad_values(template, given)))
    reading = read_for_plan(template, *tables)
    doubts = _bad_values(reading.template, reading.values)
    return replace(reading, warnings=(*reading.warnings, *doubts))


def _given_values(
    source: ItemSource | None, items: Collection[str], template: Template, notes: list[str]
) -> dict[str, ItemValues]:
    if source is None:
        return {}
    options = template.table_options
    values = read_item_values(source, template.names, options, notes, items, template.shops())
    shared = {field for own in values.values() for field in own.get(None, {})}
    terms = [field for field in _OF_A_VENDOR if field in shared]
    if terms and len(template.shops()) < len(template.names):
        notes.append(
            f"the items' {listed(terms)} will hold at every location, and not only for what is "
            "bought from outside; for that alone, give those rows a location"
        )
    return values


def _own_values(
    source: ItemSource | None, items: Collection[str], template: Template, notes: list[str]
) -> dict[str, ItemValues]:
    """The values of each of the history's `items`, which may be none."""
    given = _given_values(source, items, template, notes)
    if strangers := [item for item in given if item not in items]:
        notes.append(
            f"the history does not hold {listed(strangers)}, so their own values are not used"
        )
    return {item: given.get(item, {}) for item in items}


def _bad_values(template: Template, values: Mapping[str, ItemValues]) -> list[str]:
    errors: dict[str, str | None] = {}
    failed = {}
    for item, own in values.items():
        key = repr(own)  # many items share their values, and each trial builds a network
        if key not in errors:
            errors[key] = _error_in(template, own)
        if errors[key]:
            failed[item] = errors[key]
    if not failed:
        return []
    return [f"{listed(failed, 3)} could not be planned: {next(iter(failed.values()))}"]


def _error_in(template: Template, values: ItemValues) -> str | None:
    try:
        template.check(values)
    except InputError as error:
        return error.problems[0]
    return None
