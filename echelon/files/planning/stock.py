"""Stock on hand, on order and owed, by item and location. See docs/reference/stock.md."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from echelon.errors import InputError, Remark, listed, located, placed, suggest
from echelon.files.cells import holds_numbers, is_total, key_of
from echelon.files.fields.matching import MOST_COLUMNS_LISTED, Kind
from echelon.files.fields.vocabulary import words_of
from echelon.files.grids import Wanted
from echelon.files.histories.questions import question, quoted
from echelon.files.histories.shape.sheet import Source, path_of, place_of
from echelon.files.planning import stock_columns as columns
from echelon.files.planning.labels import (
    free_columns,
    label_columns,
    labels_in,
    named_columns,
    places,
    spellings,
)
from echelon.files.planning.stock_units import units_by_row
from echelon.files.table_options import TableOptions, flag
from echelon.files.tables import Table, read_table, table_from_frame
from echelon.model.policy import POLICY_NUMBERS

_FIELDS = ("item", "location", *columns.AMOUNTS)
_COUNTED_ON = re.compile(r"(stock |count |report |inventory )?(date|day|week|month|period)")
_AS_OF = re.compile(r"\bas (of|at)\b|snapshot")
_ROUNDING = 1e-9
_OF_ITEMS = Kind(
    "items", "unit_cost", ("lead_time", "order_multiple", "min_order", *POLICY_NUMBERS)
)
"""What a report of stock often gives too."""

Key = tuple[str, str]
"""An item and a location."""


class Books(NamedTuple):
    """One item's units at one location."""

    on_hand: int
    on_order: int
    """All that it has ordered and not yet received, whether or not that has been shipped."""
    owed: int
    """To customers who wait, and to the locations that it supplies."""

    @property
    def position(self) -> int:
        """On hand and on order, less what is owed."""
        return self.on_hand + self.on_order - self.owed


@dataclass(frozen=True)
class Stock:
    """A table of stock, as it was read."""

    books: Mapping[str, Mapping[str, Books]]
    """By item and location. What the table does not give is left out."""
    layout: str
    """A sentence that tells which columns were used."""
    warnings: tuple[str, ...]
    is_rest_zero: bool = False
    """Whether the user has said that there is no stock where the table gives none."""
    tells_owed: bool = True
    """Whether it has a column from which to tell what is owed."""
    item_columns: tuple[str, ...] = ()
    """Unused columns that a table of items would take, such as a unit cost."""

    def at(self, item: str, location: str) -> Books | None:
        """None if it is not known."""
        rest = Books(0, 0, 0) if self.is_rest_zero else None
        return self.books.get(item, {}).get(location, rest)


class _Rows(NamedTuple):
    keys: list[Key]
    places: np.ndarray
    """Of each in the table."""
    units: np.ndarray
    """By row: on hand, on order and owed."""


def read_stock(
    source: Source, options: TableOptions, items: Collection[str], locations: Sequence[str]
) -> Stock:
    """Read it for these `items`, and the network's `locations`."""
    place, name = place_of(source, "the stock")
    is_rest_zero = options.missing_stock == "zero"
    with located(place):
        table = _table(source, options)
        headers = _headers(table, items, locations)
        rows = _rows(table, headers, items, locations)
        unused = free_columns(table, headers.values())
        totals = _added_up(table, rows, unused)
    books: dict[str, dict[str, Books]] = {}
    for (item, location), own in _in_whole_units(totals, is_rest_zero, table.warnings).items():
        books.setdefault(item, {})[location] = own
    table.warnings.extend(_readings_told(headers))
    warnings = tuple(placed(name, table.warnings))
    tells_owed = "owed" in headers or "available" in headers or "owed" in options.stock_columns
    of_items = tuple(header for header in unused if _OF_ITEMS.field_of(header))
    layout = _layout(table, headers, unused)
    return Stock(books, layout, warnings, is_rest_zero, tells_owed, of_items)


def _table(source: Source, options: TableOptions) -> Table:
    if path := path_of(source):
        names = [*columns.USUAL_HEADERS, *options.stock_columns.values()]
        table = read_table(path, names, options, wanted=Wanted("stock", columns.fitness))
    else:
        table = table_from_frame(source, options)
    if not table.rows:
        raise InputError("has no rows under its header")
    return table


def _headers(
    table: Table, items: Collection[str], locations: Sequence[str]
) -> dict[str, list[str]]:
    """By field. `across` holds the columns of a table that has one for each location."""
    named = named_columns(table, columns.OPTION, _FIELDS)
    headers = named | columns.guess_amounts(table, free_columns(table, named.values()), named)
    for role, known in (("location", locations), ("item", items)):
        if role not in headers:
            free = free_columns(table, headers.values())
            headers[role] = label_columns(table, role, free, known)
    headers = {field: own for field, own in headers.items() if own}
    free = free_columns(table, headers.values())
    if headers.keys().isdisjoint(("on_hand", "available", "location")):
        headers["across"] = [header for header in free if places([header], locations)]
    if not any(map(headers.get, ("on_hand", "available", "across"))):
        numeric = [header for header in free if holds_numbers(table.columns[header])]
        raise _lacking(table, "on_hand", "the units on hand", numeric)
    if "item" not in headers and len(items) > 1:
        raise _lacking(table, "item", "the items' names", free)
    if len(locations) > 1 and headers.keys().isdisjoint(("location", "across")):
        raise _lacking(table, "location", f"the locations ({listed(locations)})", free)
    columns.doubt_unused(table, free_columns(table, headers.values()), headers, list(named))
    if "on_order" not in {*headers, *named}:
        table.warnings.append(
            "it has no column on_order, so nothing is taken to be on order; "
            f"{columns.naming('on_order')} confirms that"
        )
    return headers


def _lacking(table: Table, field: str, what: str, candidates: Sequence[str]) -> InputError:
    cause = f"has no column for {what} among {listed(quoted(table.columns), MOST_COLUMNS_LISTED)}"
    choices = [f"{columns.naming(field, header)} if that holds them" for header in candidates[:3]]
    return question(cause, *choices) if choices else InputError(f"{cause}; add one called {field}")


def _rows(
    table: Table, headers: dict[str, list[str]], items: Collection[str], locations: Sequence[str]
) -> _Rows:
    """Those of the plan's items and locations."""
    count = len(table.rows)
    names = labels_in(table, headers["item"]) if "item" in headers else [*items] * count
    if across := headers.get("across"):
        if len(across) > 1 and not headers.keys().isdisjoint(("on_order", "owed")):
            raise InputError(
                "does not say at which location units are on order or owed; "
                "give it a row for each item and location"
            )
        labels = [header for header in across for _ in range(count)]
        units = np.vstack([units_by_row(table, headers | {"on_hand": [each]}) for each in across])
        names *= len(across)
    else:
        is_placed = "location" in headers
        labels = labels_in(table, headers["location"]) if is_placed else [*locations] * count
        units = units_by_row(table, headers)
    _refuse_unnamed(table, names, labels, units)
    item_of = _items(names, items, table.warnings)
    location_of = _locations(labels, locations, table.warnings)
    kept = [row for row, name in enumerate(names) if name in item_of and labels[row] in location_of]
    keys = [(item_of[names[row]], location_of[labels[row]]) for row in kept]
    return _Rows(keys, np.array(kept, int) % count, units[kept])


def _refuse_unnamed(table: Table, names: list[str], labels: list[str], units: np.ndarray) -> None:
    is_placed = any(labels)
    for row in np.flatnonzero(np.nan_to_num(units).any(axis=1)).tolist():
        is_unnamed = not names[row] or (is_placed and not labels[row])
        if is_unnamed and not is_total(names[row]) and not is_total(labels[row]):
            raise InputError(
                f"row {table.rows[row % len(table.rows)]}: has stock, but no "
                f"{'location' if names[row] else 'item'}; fill it in, or remove the row"
            )


def _items(names: list[str], items: Collection[str], notes: list[str]) -> Mapping[str, str]:
    item_of = spellings(names, items, notes)
    strangers = [name for name in dict.fromkeys(names) if name and name not in item_of]
    if not item_of:
        raise InputError(
            f"none of its items ({listed(strangers, 3)}) is in the history ({listed(items, 3)}); "
            f"use the same names, or give their column as in {columns.naming('item', 'SKU')}"
        )
    if strangers := [name for name in strangers if not is_total(name)]:
        notes.append(
            f"there is no history or forecast of {listed(strangers)}, so nothing is ordered of them"
        )
    return item_of


def _locations(labels: list[str], locations: Sequence[str], notes: list[str]) -> Mapping[str, str]:
    location_of = places(labels, locations)
    others = [label for label in dict.fromkeys(labels) if label not in location_of]
    strangers = [label for label in others if label and not is_total(label)]
    if not location_of and len(locations) == 1:
        if len(strangers) > 1:
            notes.append(
                f"the stock at {listed(strangers)} is added up, as the network has only "
                f"{locations[0]}"
            )
        return dict.fromkeys(strangers or [""], locations[0])
    if not location_of:
        first = next(iter(strangers), "")
        raise InputError(
            f"none of its locations is in the network: for '{first}', {suggest(first, locations)}"
        )
    if strangers:
        notes.append(
            f"the network has no location called {listed(strangers)}, so that stock is left out"
        )
    return location_of


def _added_up(table: Table, rows: _Rows, unused: Sequence[str]) -> dict[Key, np.ndarray]:
    """Several rows for one item and location may be its bins or its lots."""
    groups: dict[Key, list[int]] = {}
    for row, key in enumerate(rows.keys):
        groups.setdefault(key, []).append(row)
    repeated = {key: own for key, own in groups.items() if len(own) > 1}
    choice = table.options.stock_repeats
    if repeated and choice is None:
        for key, own in repeated.items():
            _doubt_repeats(table, key, rows.places[own].tolist(), rows.units[own], unused)
        table.warnings.append(f"the rows of {_listed(repeated)} were added up, as bins or lots")
    totals = {}
    for key, own in groups.items():
        units = rows.units[own]
        totals[key] = units.sum(axis=0)
        if not np.isnan(units[:, 0]).all():  # an order may have a row to itself
            totals[key][0] = np.nansum(units[:, 0])
        if choice == "once":
            totals[key][1:] = units[:, 1:].max(axis=0)
    return totals


def _doubt_repeats(
    table: Table, key: Key, own: list[int], units: np.ndarray, unused: Sequence[str]
) -> None:
    def differs(header: str) -> bool:
        return len({table.columns[header][row] for row in own}) > 1

    cause = f"rows {listed(table.rows[row] for row in own)} all hold {_listed([key])}"
    add = flag("stock_repeats", "add")
    for header in filter(differs, unused):
        if _COUNTED_ON.fullmatch(words_of(header)) or _AS_OF.search(words_of(header)):
            raise question(
                f"{cause}, on several dates in '{header}'. Keep only the latest count",
                f"{add} if they are lots that are all in stock",
            )
    has_several_counts = np.count_nonzero(np.nan_to_num(units[:, 0])) > 1
    apart = [header for header in table.columns if not columns.meaning(header) and differs(header)]
    if has_several_counts and not apart:
        raise question(
            f"{cause}, and no column tells them apart. Keep one of them",
            f"{add} if they are bins or lots",
        )
    if any(pending[0] and (pending == pending[0]).all() for pending in units[:, 1:].T):
        raise question(
            f"{cause}, each with the same units on order or owed",
            f"{flag('stock_repeats', 'once')} if each row repeats their total",
            f"{add} to add them up",
        )


def _in_whole_units(
    totals: Mapping[Key, np.ndarray], is_blank_zero: bool, notes: list[str]
) -> dict[Key, Books]:
    """A part of a unit cannot be sold, but it can be owed."""
    books = {}
    fractional = []
    for key, units in totals.items():
        if np.isnan(units[0]) and not is_blank_zero:
            continue
        known = np.nan_to_num(units)
        on_hand, on_order = np.floor(known[:2] + _ROUNDING)
        books[key] = Books(int(on_hand), int(on_order), int(np.ceil(known[2] - _ROUNDING)))
        if np.abs(known - books[key]).max() > _ROUNDING:
            fractional.append(key)
    if fractional:
        notes.append(f"stock comes in whole units, so it was rounded down: {_listed(fractional)}")
    if negative := [key for key, own in books.items() if own.on_hand < 0]:
        notes.append(
            f"the stock on hand of {_listed(negative)} is negative, and was taken as owed to "
            "customers; count it before you order"
        )
    if twice := [key for key in negative if books[key].owed == -books[key].on_hand]:
        notes.append(
            f"{_listed(twice)} owes just what its stock is below 0, and both were counted; if "
            "those are the same units, give 0 on hand"
        )
    return books


def _listed(keys: Collection[Key]) -> str:
    return listed((f"{item} at {location}" for item, location in keys), 3)


def _layout(table: Table, headers: dict[str, list[str]], unused: Sequence[str]) -> str:
    used = dict(headers)
    if "on_hand" in used and "owed" in used:
        used.pop("available", None)
    if across := used.pop("across", None):
        used["on_hand"] = across
    parts = []
    for field in filter(used.__contains__, _FIELDS):
        parts.append(f"{field.replace('_', ' ')} in {' and '.join(quoted(used[field]))}")
    sheet = f" from the sheet '{table.sheet}'" if table.sheet else ""
    layout = f"The stock was read{sheet}: {', '.join(parts)}."
    if unused:
        layout += f" Other columns: {listed(unused, MOST_COLUMNS_LISTED)}."
    return layout


def _readings_told(headers: dict[str, list[str]]) -> list[str]:
    """A warning for the columns of units whose headers are not their fields' names."""
    told = []
    for field in ("on_hand", "on_order", "owed"):
        own = headers.get(field, [])
        if any(key_of(header) != key_of(field) for header in own):
            told.append(f"{' plus '.join(quoted(own))} was read as {field}")
    is_sure = all(_is_sure(field, headers.get(field, [])) for field in Books._fields)
    return [Remark(", ".join(told)) if is_sure else ", ".join(told)] if told else []


def _is_sure(field: str, headers: Sequence[str]) -> bool:
    """As "SOH" and "Backorders" are. "Quantity", "In transit" or a sum may be something else."""
    sure = [(field, 0), ("owed", 1)]
    return len(headers) < 2 and all(columns.meaning(header) in sure for header in headers)
