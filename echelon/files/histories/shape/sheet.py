"""A history's table, from a file or a DataFrame: its header, and the rows under it."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from echelon.errors import InputError
from echelon.files.cells import Cell, as_cell, is_number, key_of, sample_of
from echelon.files.grids import TOP_ROWS, Grid, Row, Wanted, read_grid
from echelon.files.headers import find_header, has_only_words, header_meant, is_units_row
from echelon.files.histories.roles.guesser import column_called
from echelon.files.histories.roles.words import tier_of, unit_named
from echelon.files.histories.shape.levels import (
    Level,
    flattened,
    names_of,
    one_row_levels,
    two_row_levels,
)
from echelon.files.histories.shape.nesting import unnested
from echelon.files.histories.times.moments import possible_moment
from echelon.files.table_options import JOINED, NO_COLUMN, TableOptions, flag
from echelon.files.tables import Table, table_from_frame, table_under

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = "str | PathLike[str] | pd.DataFrame"

_ROWS_OF_GROUPS = 3
"""A pivot may put years over quarters over months, so groups are looked for this far up."""
_MOST_CELLS_IN_A_TITLE = 2
"""A title, or a label and its value. A fuller row above the header may be data, so it is told."""
_FEWEST_DATES = 3
_ONE_A_ROW = "one unit a row"
_WHOLE_WITH_POINT = re.compile(r"^(\d+)[.,]00?$")
_CELLS_LOOKED_AT = 60
"""In each row of a sheet, to tell whether it holds a history."""


class Sheet(NamedTuple):
    """A table with one row of headers."""

    table: Table
    merged: Mapping[str, Sequence[range]]
    """By column, the numbers of the rows that are merged into one cell."""
    title: str | None = None
    restart: int | None = None
    """The first row that repeats the header."""


def place_of(source: Source, otherwise: str) -> tuple[Path | str, str]:
    """What stands before a problem with the table, and what before a warning."""
    if isinstance(source, str | PathLike):
        return Path(source), Path(source).name
    return otherwise, otherwise


def path_of(source: Source) -> Path | None:
    """None for a DataFrame."""
    if isinstance(source, str | PathLike):
        return Path(source)
    if not hasattr(source, "iloc") or not hasattr(source, "columns"):
        raise InputError(f"must be a DataFrame or the path of a table, not {type(source).__name__}")
    return None


def read_sheet(source: Source, options: TableOptions, wanted: Wanted | None = None) -> Sheet:
    """Rows of totals stay, to be accounted for. What is `wanted` is usually a history."""
    if path := path_of(source):
        sheet = _from_file(path, options, wanted or Wanted("history", _fitness))
    else:
        sheet = Sheet(_from_frame(source, options), {})
    if not sheet.table.rows:
        raise InputError("has no rows under its header")
    ignored = set(map(key_of, options.ignore_columns))
    kept = {
        name: cells for name, cells in sheet.table.columns.items() if key_of(name) not in ignored
    }
    for name in kept:
        if unit_named(name) or tier_of("date", name) is not None:
            kept[name] = _without_idle_points(kept[name])
    table = unnested(dataclasses.replace(sheet.table, columns=kept))
    return sheet._replace(table=_with_unit_rows(_with_joined_items(table)))


def _without_idle_points(cells: Sequence[Cell]) -> Sequence[Cell]:
    """A column of years with a gap in it is saved by pandas as 2023.0."""
    if not any(_WHOLE_WITH_POINT.fullmatch(str(cell)) for cell in sample_of(cells)):
        return cells
    return [_WHOLE_WITH_POINT.sub(r"\1", cell) if isinstance(cell, str) else cell for cell in cells]


def _with_unit_rows(table: Table) -> Table:
    """With --quantity-column none, each row is one unit."""
    name = table.options.quantity_column or ""
    if name.lower() != NO_COLUMN or name in table.columns:
        return table
    columns = {**table.columns, _ONE_A_ROW: ["1"] * len(table.rows)}
    options = dataclasses.replace(table.options, quantity_column=_ONE_A_ROW)
    return dataclasses.replace(table, columns=columns, options=options)


def _with_joined_items(table: Table) -> Table:
    """With --item-column Product+Size, one column of that name takes the place of the two."""
    name = table.options.item_column or ""
    if JOINED not in name or header_meant(name, table.columns):
        return table
    parts = [column_called(part, flag("item_column"), table) for part in name.split(JOINED)]
    rows = zip(*map(table.texts, parts), strict=True)
    joined = [" ".join(filter(None, row)) if row[0] else "" for row in rows]
    columns: dict[str, Sequence[Cell]] = {}
    for header, cells in table.columns.items():
        columns |= {name: joined} if header in parts else {header: cells}
    return dataclasses.replace(table, columns=columns)


def _fitness(top: Sequence[Row]) -> int:
    """A history has dates, and the likeliest has a column that is called as quantities are."""
    texts = [str(cell) for row in top for cell in row[:_CELLS_LOOKED_AT] if cell != ""]
    words = [text for text in texts if not is_number(text)]
    dates = [text for text in words if possible_moment(text)]
    has_dates = len(dates) >= _FEWEST_DATES or any(tier_of("date", text) == 0 for text in words)
    has_periods = any(tier_of("date", text) is not None for text in words)
    if not has_dates and not has_periods:
        return 0
    has_quantities = any(tier_of("quantity", text) is not None for text in words)
    runs_across = any(sum(cell in dates for cell in row) >= _FEWEST_DATES for row in top)
    return 1 + has_dates + 2 * (has_quantities or runs_across)


def _from_file(path: Path, options: TableOptions, wanted: Wanted) -> Sheet:
    warnings: list[str] = []
    grid = read_grid(path, wanted, options, warnings)
    numbers = [number for number, row in enumerate(grid.rows, 1) if any(row)]
    if not numbers:
        raise InputError("is empty; a table needs a row of column names, and rows under it")
    top = [grid.rows[number - 1] for number in numbers[:TOP_ROWS]]
    first, last, levels = _header(top, numbers, grid, options)
    if options.header_row is None and any(map(_is_fuller_than_a_title, top[:first])):
        warnings.append(
            f"row {numbers[last]} was taken for the header, and the rows above it were left out; "
            f"{flag('header_row')} gives another row's number"
        )
    headers = {tuple(grid.rows[number - 1]) for number in numbers[first : last + 1]}
    # A report that was printed in pages, or put together from several, repeats its header.
    below = [
        number for number in numbers[last + 1 :] if tuple(grid.rows[number - 1]) not in headers
    ]
    restarts = set(numbers[last + 1 :]).difference(below)
    _refuse_another_table(grid, numbers[last], below)
    _drop_units(grid, below, warnings)
    names = names_of(levels)
    table = table_under(names, below, grid, (), options, warnings, skip_overlong=True)
    merged: dict[str, list[range]] = {}
    for rows, columns in grid.merged:
        if len(rows) > 1 and columns.start < len(names):
            name = names[columns.start] or f"column {columns.start + 1}"
            merged.setdefault(name, []).append(range(rows.start + 1, rows.stop + 1))
    table = flattened(table, dict(zip(names, levels, strict=True)))
    return Sheet(table, merged, grid.sheet, min(restarts, default=None))


def _refuse_another_table(grid: Grid, header_row: int, below: Sequence[int]) -> None:
    """A header that comes again with another name for some column heads other figures."""
    header = grid.rows[header_row - 1]
    start = list(header[:2])
    if len(start) < 2 or not has_only_words(start) or "" in start:
        return
    for number in below:
        row = grid.rows[number - 1]
        if row[0] == start[0] and list(row[:2]) == start and has_only_words(row):
            raise InputError(f"row {number} starts another table; give each a file or a sheet")


def _is_fuller_than_a_title(row: Row) -> bool:
    return len(row) - row.count("") > _MOST_CELLS_IN_A_TITLE


def _header(
    top: list[Row], numbers: Sequence[int], grid: Grid, options: TableOptions
) -> tuple[int, int, list[Level]]:
    """The places of its first and last rows among the filled `numbers`, and each column's name."""
    if options.header_row is None:
        found = find_header(top, numbers, ())
        if len(set(top[found]) - {""}) == 1 and _is_fuller_than_a_title(top[found]):
            found = min(found + 1, len(top) - 1)  # one field's name stands over all its columns
        candidates = [found + 1, found]
    elif options.header_row in numbers:
        found = numbers.index(options.header_row)
        candidates = [found]
    else:
        raise InputError(f"{flag('header_row')}: row {options.header_row} is empty")
    for lower in candidates:
        for upper in range(lower - 1, max(lower - 1 - _ROWS_OF_GROUPS, -1), -1):
            if lower + 1 >= len(numbers):
                break
            levels = two_row_levels(grid.rows[numbers[upper] - 1], grid.rows[numbers[lower] - 1])
            if levels:
                return upper, lower, levels
            if "" not in grid.rows[numbers[upper] - 1]:  # it names columns, and not their groups
                break
    return found, found, one_row_levels(grid.rows[numbers[found] - 1])


def _drop_units(grid: Grid, numbers: list[int], warnings: list[str]) -> None:
    if len(numbers) > 1 and is_units_row(grid.rows[numbers[0] - 1], grid.rows[numbers[1] - 1]):
        units = numbers.pop(0)
        warnings.append(f"row {units} holds units, and was left out; units are not converted")


def _from_frame(frame: pd.DataFrame, options: TableOptions) -> Table:
    if any(frame.index.names) or frame.index.dtype.kind not in "iu":
        frame = frame.reset_index(allow_duplicates=True)
    lower = [as_cell(label) for label in frame.columns.get_level_values(-1)]
    levels = None
    if frame.columns.nlevels > 1:
        upper = [as_cell(label) for label in frame.columns.get_level_values(-2)]
        levels = two_row_levels(upper, lower)
        lower = [own or group for group, own in zip(upper, lower, strict=True)]
    levels = levels or one_row_levels(lower)
    names = names_of(levels)
    table = table_from_frame(frame.set_axis(names, axis=1).reset_index(drop=True), options)
    return flattened(table, dict(zip(names, levels, strict=True)))
