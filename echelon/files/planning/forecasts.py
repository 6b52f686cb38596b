"""The user's own forecast, in the history's periods. See docs/reference/forecasts.md."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from echelon.errors import InputError, listed, located
from echelon.files.cells import is_total
from echelon.files.grids import Wanted
from echelon.files.histories.history import History
from echelon.files.histories.questions import question, quoted
from echelon.files.histories.roles.columns import guess_roles
from echelon.files.histories.roles.roles import Roles
from echelon.files.histories.shape.outline import repeat_labels
from echelon.files.histories.shape.sheet import Sheet, Source, place_of, read_sheet
from echelon.files.histories.sifting import totals
from echelon.files.histories.sifting.series import ONLY_ITEM, Key, Places, Series
from echelon.files.histories.sifting.sieve import Holds, Sieve
from echelon.files.histories.times.moments import possible_moment
from echelon.files.histories.times.reading import read_times
from echelon.files.planning import forecast_columns as columns
from echelon.files.planning.forecast_periods import Figures, in_history_periods, per_period
from echelon.files.planning.labels import free_columns, labels_in, spellings
from echelon.files.planning.stock_columns import amounts_in
from echelon.files.table_options import JOINED, NO_COLUMN, TableOptions
from echelon.files.tables import Table

_ADVICE = re.compile(r"""--(date|item|location|quantity)-column( ["']?)?""")


class Foretold(NamedTuple):
    """One series of a forecast, from the first period after the history. NaN is not given."""

    means: np.ndarray
    deviations: np.ndarray | None


@dataclass(frozen=True)
class ForecastTable:
    """A forecast as it was read. A series has no location if the table gives it none."""

    series: dict[Key, Foretold]
    is_dated: bool
    """If not, each series has one value, which holds for all time."""
    layout: str
    """A sentence that tells which columns were used."""
    warnings: tuple[str, ...]


def read_forecast(
    source: Source, options: TableOptions, history: History, locations: Sequence[str]
) -> ForecastTable:
    """Read a table with dates, long or wide, or one with a rate for each item."""
    place, name = place_of(source, "the forecast")
    with located(place), _in_own_options():
        sheet = read_sheet(source, _own_options(options), Wanted("forecast", columns.fitness))
        table = dataclasses.replace(sheet.table, options=options)
        headers = columns.find_columns(table, history.series, locations)
        is_dated = columns.has_dates(table, headers)
        sheet = sheet._replace(table=_prepared(sheet.table, headers, history.series))
        roles = _roles(sheet.table, headers, locations, is_dated)
        deviations = amounts_in(table, headers["sd"][0]) if headers.get("sd") else None
        series = _series(sheet, roles, deviations, headers, history, locations)
        series = _under_known_names(series, history.series, roles, table.warnings)
    layout = _layout(sheet, roles, headers, history.unit)
    warnings = tuple(f"{name}: {_reworded(warning)}" for warning in table.warnings)
    return ForecastTable(series, is_dated, layout, warnings)


def _own_options(options: TableOptions) -> TableOptions:
    """Those that hold for all tables, without those that describe the history."""
    return TableOptions(
        options.encoding,
        options.decimal,
        options.sheet,
        options.date_order,
        forecast_sheet=options.forecast_sheet,
        ignore_columns=options.ignore_columns,
        labels=options.labels,
    )


@contextmanager
def _in_own_options() -> Iterator[None]:
    """The reader of histories advises the history's options."""
    try:
        yield
    except InputError as error:
        raise InputError(*map(_reworded, error.problems)) from None


def _reworded(advice: str) -> str:
    def own(found: re.Match[str]) -> str:
        field = "forecast" if found[1] == "quantity" else found[1]
        return f"--forecast-column{found[2]}{field}=" if found[2] else "--forecast-column"

    return _ADVICE.sub(own, advice)


def _prepared(table: Table, headers: dict[str, list[str]], items: Collection[str]) -> Table:
    """Without the deviations, and with options that name the columns that have been found."""
    cells = {name: own for name, own in table.columns.items() if name not in headers.get("sd", ())}
    names = {field: JOINED.join(own) for field, own in headers.items()}
    if len(headers.get("item", ())) > 1:
        cells[names["item"]] = labels_in(table, headers["item"])
    has_item_columns = not {"item", "forecast"} & names.keys() and bool(cells.keys() & set(items))
    options = dataclasses.replace(
        table.options,
        layout="wide" if has_item_columns else None,
        date_column=names.get("date") or None,
        item_column=names["item"] or NO_COLUMN if "item" in names else None,
        location_column=names["location"] or NO_COLUMN if "location" in names else None,
        quantity_column=names.get("forecast") or None,
    )
    return dataclasses.replace(table, columns=cells, options=options)


def _roles(
    table: Table, headers: dict[str, list[str]], locations: Sequence[str], is_dated: bool
) -> Roles:
    item = JOINED.join(headers.get("item", ())) or None
    location = next(iter(headers.get("location", ())), None)
    free = free_columns(table, headers.values())
    if not is_dated:
        values = headers.get("forecast") or columns.unnamed_rates(table, free, locations)
        return Roles((), item, location, values, is_long=bool(headers.get("forecast")))
    periods = [header for header in free if possible_moment(header)]
    if len(periods) == 1 and not headers.get("forecast") and not periods[0].isdecimal():
        return Roles((), item, location, periods, are_values_dated=True)
    return guess_roles(table, locations)


def _series(
    sheet: Sheet,
    roles: Roles,
    deviations: np.ndarray | None,
    headers: dict[str, list[str]],
    history: History,
    locations: Sequence[str],
) -> dict[Key, Foretold]:
    table = sheet.table
    is_dated = bool(roles.date_parts) or roles.are_values_dated
    is_total_row = totals.labelled_totals(table, roles, locations)
    if is_dated:
        repeat_labels(sheet, roles, is_total_row)
    sieve = Sieve(table, roles)
    series = Series(sieve, Places(locations))
    sieve.kept &= ~(is_total_row[:, np.newaxis] | totals.total_columns(roles, locations))
    times = read_times(table, roles) if is_dated else None
    if times:
        sieve.kept &= ~times.is_sum
    _refuse(sieve, sieve.holds == Holds.TEXT, "is not a number")
    listed_days = sieve.sift(times.day)[sieve.sift(times.is_dated)] if times else None
    sieve.kept &= sieve.holds == Holds.NUMBER
    _refuse(sieve, sieve.quantity < 0, "is negative, which demand cannot be")
    _refuse(sieve, series.lacks_item(), "has no item")
    if not sieve.kept.any():
        raise InputError(f"has no number in {listed(quoted(roles.values))}; fill it in")
    spread = np.full(len(table.rows), np.nan) if deviations is None else deviations
    _refuse(sieve, spread[:, np.newaxis] < 0, "has a negative deviation")
    figures = Figures(
        sieve.sift(series.codes),
        sieve.sift(sieve.quantity),
        sieve.sift(spread[:, np.newaxis]) ** 2,
        sieve.sift(np.array(table.rows)[:, np.newaxis]),
        *columns.units_named(roles, headers),
    )
    if times and listed_days is not None:
        _refuse(sieve, ~times.is_dated, "has no date that can be read")
        days = sieve.sift(times.day)
        sums = in_history_periods(figures, days, listed_days, times, history, table.warnings)
    else:
        sums = per_period(figures, history)
    found = {}
    for code, (means, variances) in sums.items():
        has_spread = np.isfinite(variances).any()
        found[series.keys[code]] = Foretold(means, np.sqrt(variances) if has_spread else None)
    return found


def _refuse(sieve: Sieve, is_wrong: np.ndarray, cause: str) -> None:
    if (wrong := sieve.kept & is_wrong).any():
        row, column = np.argwhere(wrong)[0]
        table = sieve.table
        header = sieve.roles.values[column]
        place = f"row {table.rows[row]}, column '{header}'{table.address(header, table.rows[row])}"
        raise InputError(f"{place}: '{table.columns[header][row]}' {cause}; mend it")


def _under_known_names(
    series: dict[Key, Foretold], items: Collection[str], roles: Roles, notes: list[str]
) -> dict[Key, Foretold]:
    labels = [item for item, _ in series]
    names = spellings(labels, items, notes)
    if not roles.item and set(labels) == {ONLY_ITEM}:
        if len(items) > 1:
            raise question(
                f"has no column of items, but the history has {listed(items, 3)}",
                f"{columns.naming('item', 'HEADER')} with the header of that column",
            )
        names = {ONLY_ITEM: next(iter(items))}
    return {
        (names.get(item, item), location or None): own
        for (item, location), own in series.items()
        if item in names or not is_total(item)
    }


def _layout(sheet: Sheet, roles: Roles, headers: dict[str, list[str]], unit: str) -> str:
    used = {"dates": " + ".join(roles.date_parts), "items": roles.item, "locations": roles.location}
    used["deviations"] = next(iter(headers.get("sd", ())), None)
    parts = [f"{what} in '{column}'" for what, column in used.items() if column]
    values = " to ".join(quoted(dict.fromkeys([roles.values[0], roles.values[-1]])))
    is_dated = roles.date_parts or roles.are_values_dated
    rate = columns.units_named(roles, headers)[0] or unit
    parts.append(f"quantities in {values}" if is_dated else f"units a {rate} in {values}")
    where = f" from the sheet '{sheet.title}'" if sheet.title else ""
    layout = f"The forecast was read{where}: {', '.join(parts)}."
    if unused := roles.unused(list(sheet.table.columns)):
        layout += f" Other columns: {listed(unused)}."
    return layout
