"""The one reader of users' tables. See docs/reference/tables.md."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from echelon.errors import InputError, listed, located, placed
from echelon.files.cells import (
    Cell,
    Readings,
    as_cell,
    error_problem,
    holds_numbers,
    is_error,
    is_gap,
    readings,
)
from echelon.files.grids import (
    Grid,
    Row,
    Wanted,
    names_in,
    read_grid,
    rejoin_distributions,
)
from echelon.files.headers import column_names, header_meant
from echelon.files.layout import header_and_rows
from echelon.files.table_options import TableOptions as TableOptions
from echelon.files.workbooks.marks import address_of

if TYPE_CHECKING:
    import pandas as pd

TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")

_ROWS_TO_AN_OVERLONG = 100
"""One overlong row in this many is a stray. More suggest that the header is wrong."""

_CODE = re.compile(r"0\d+|\d{16,}")
"""Digits that a number would not keep: a leading zero, or more than a float holds."""


@dataclass(frozen=True)
class Table:
    """Cells as they were typed, by column."""

    columns: dict[str, Sequence[Cell]]
    rows: Sequence[int]
    """Each row's number in the file."""
    options: TableOptions
    separator: str | None = None
    warnings: list[str] = field(default_factory=list)
    overlong: Sequence[int] = ()
    """Rows left out because they have more cells than the header."""
    sheet: str | None = None
    positions: Mapping[str, int] = field(default_factory=dict)
    """Each column's place in the file, from 0."""
    headings: Mapping[str, str] = field(default_factory=dict)
    """In a table of fields, the further words over a column, which may give its unit."""

    def texts(self, column: str) -> list[str]:
        """The column's cells, with a workbook's fractions written out."""
        return [cell if isinstance(cell, str) else f"{cell:.15g}" for cell in self.columns[column]]

    def numbers(self, column: str) -> dict[Cell, float]:
        """The value of each of the column's distinct cells that is a number."""
        read = {cell: readings(cell) for cell in dict.fromkeys(self.columns[column])}
        doubtful = next((cell for cell, both in read.items() if both.is_doubtful), None)
        mark = "." if doubtful is None else self._decimal_mark(column, doubtful, read.values())
        values = {}
        for cell, (point, comma) in read.items():
            if comma is not None and (mark == "," or point is None):
                values[cell] = comma
            elif point is not None:
                values[cell] = point
        return values

    def place(self, column: str, cell: Cell) -> str:
        """Where the cell first stands in the column, for a message."""
        row = self.rows[self.columns[column].index(cell)]
        return f"row {row}, column '{column}'{self.address(column, row)}"

    def address(self, column: str, row: int) -> str:
        """Such as " (sheet 'Shops', cell D3)", to follow a place. Empty if not in a workbook."""
        if self.sheet is None or column not in self.positions:
            return ""
        return f" (sheet '{self.sheet}', cell {address_of((row - 1, self.positions[column]))})"

    def _decimal_mark(self, column: str, doubtful: Cell, own: Iterable[Readings]) -> str:
        """The user's word decides, then the column's `own` numbers, then the whole table's."""
        if self.options.decimal:
            return self.options.decimal
        is_comma_separated = self.separator == ","
        own_marks = _marks_shown(own)
        if is_comma_separated and "." in str(doubtful) and "," not in own_marks | self._marks:
            return "."
        marks = own_marks or self._marks
        if len(marks) == 1:
            return next(iter(marks))
        point, comma = readings(doubtful)
        where = f"{self.place(column, doubtful)}: '{doubtful}'"
        if is_comma_separated and not marks:
            self.warnings.append(
                f"{where} was read as {point:g}; if it is {comma:g}, add --decimal comma"
            )
            return "."
        raise InputError(
            f"{where} may be {point:g} or {comma:g}; "
            "say which with --decimal point or --decimal comma"
        )

    @cached_property
    def _marks(self) -> set[str]:
        """The decimal marks that the columns of numbers show beyond doubt."""
        marks: set[str] = set()
        for cells in self.columns.values():
            if holds_numbers(cells):
                typed = set(cells)
                if self.sheet is not None:  # a workbook's percentages were written by us
                    typed = {cell for cell in typed if not str(cell).endswith("%")}
                marks |= _marks_shown(map(readings, typed))
        return marks


def _marks_shown(cells: Iterable[Readings]) -> set[str]:
    """The decimal marks of the cells that can be read in only one way."""
    marks = set()
    for point, comma in cells:
        if point is not None and comma is None:
            marks.add(".")
        elif comma is not None and point is None:
            marks.add(",")
    return marks


def read_table(
    path: Path,
    names: Sequence[str] = (),
    options: TableOptions | None = None,
    *,
    skip_overlong: bool = False,
    wanted: Wanted | None = None,
) -> Table:
    """Read a table, in which headers that match `names` take that spelling.

    With `skip_overlong`, a few rows with more cells than the header are left out, and not refused.
    A `wanted` table of fields keeps its headers as typed, and the `names` only serve to find them.
    The caller puts the path before problems and warnings.
    """
    options = options or TableOptions()
    warnings: list[str] = []
    by_names = Wanted(None, lambda top: max((names_in(row, names) for row in top), default=0))
    grid = read_grid(path, wanted or by_names, options, warnings)
    header, numbers, units = header_and_rows(grid, names, warnings, has_fields=wanted is not None)
    spelt = () if wanted else names
    table = table_under(
        header, numbers, grid, spelt, options, warnings, skip_overlong=skip_overlong
    )
    under = {name: str(units[at]) for name, at in table.positions.items() if at < len(units)}
    return replace(table, headings=under)


def table_under(
    header: Row,
    numbers: Sequence[int],
    grid: Grid,
    names: Sequence[str],
    options: TableOptions,
    warnings: list[str],
    *,
    skip_overlong: bool = False,
) -> Table:
    """The grid's rows with these `numbers`, under a header that has been found, as they are."""
    separator = grid.separator
    width = len(header)
    rows = {number: _fitted(grid.rows[number - 1], width, separator) for number in numbers}
    overlong = [number for number, row in rows.items() if len(row) > width]
    most_overlong = max(1, len(rows) / _ROWS_TO_AN_OVERLONG) if skip_overlong else 0
    if len(overlong) > most_overlong:
        raise InputError(
            f"row {listed(overlong)}: has more cells than the header's {width}; "
            f"name every column, and put quotes around a cell that holds {separator!r}"
        )
    for number in overlong:
        del rows[number]
    called = column_names(header, names, warnings)
    columns = _by_column(called, rows)
    positions = {name or f"column {index + 1}": index for index, name in enumerate(called)}
    return Table(columns, list(rows), options, separator, warnings, overlong, grid.sheet, positions)


def _fitted(row: Row, width: int, separator: str | None) -> Row:
    """The row at the header's width, unless that would lose a cell."""
    if len(row) == width:
        return row
    row = rejoin_distributions(row, separator or "")
    if any(row[width:]):
        return row
    padding = [""] * (width - len(row))
    return (*row[:width], *padding)


def _by_column(names: Sequence[str], rows: Mapping[int, Row]) -> dict[str, Sequence[Cell]]:
    """A column with no name is called by its number, or left out if it has no cells either."""
    all_cells = list(zip(*rows.values(), strict=True)) or [()] * len(names)
    columns: dict[str, Sequence[Cell]] = {}
    for number, (name, cells) in enumerate(zip(names, all_cells, strict=True), 1):
        if name or any(cells):
            columns[name or f"column {number}"] = cells
    return columns


def table_from_frame(frame: pd.DataFrame, options: TableOptions | None = None) -> Table:
    """A DataFrame, as if it were a CSV file. An index that is not a mere count is a column."""
    if any(frame.index.names) or frame.index.dtype.kind not in "iu":
        frame = frame.reset_index(allow_duplicates=True)
    warnings: list[str] = []
    header = [as_cell(label) for label in frame.columns]
    columns: dict[str, Sequence[Cell]] = {}
    for index, name in enumerate(column_names(header, (), warnings)):
        codes, values = frame.iloc[:, index].factorize()
        cells = [*map(as_cell, values), ""]  # a missing value has the code -1
        columns[name or f"column {index + 1}"] = [cells[code] for code in codes.tolist()]
    return Table(columns, range(1, len(frame) + 1), options or TableOptions(), ",", warnings)


def read_frame(
    path: Path,
    names: Sequence[str] = (),
    options: TableOptions | None = None,
    *,
    echo_others: bool = False,
) -> pd.DataFrame:
    """Read a table as a DataFrame, indexed by the rows' numbers in the file.

    `attrs["warnings"]` holds the reader's doubts. With `echo_others`, a column outside `names`
    becomes numbers only if they would be written back as typed. An error cell is refused in the
    columns that `names` lists; for the others, `attrs["errors"]` holds a problem by column.
    """
    import pandas as pd

    columns: dict[str, Sequence[Any]] = {}
    with located(path):
        table = read_table(path, names, options)
        ignored = {header_meant(name, table.columns) for name in table.options.ignore_columns}
        errors = _first_errors(table)
        if refused := [problem for name, problem in errors.items() if name in names]:
            raise InputError(*refused)
        for name, cells in table.columns.items():
            if name in ignored and name not in names:
                continue
            if name not in names and _stays_text(cells, echo_others):
                columns[name] = table.texts(name)
            else:
                columns[name] = _as_numbers(cells, table.numbers(name))
    frame = pd.DataFrame(columns, index=list(table.rows))
    frame.attrs["warnings"] = placed(path, table.warnings)
    frame.attrs["errors"] = errors
    return frame


def _first_errors(table: Table) -> dict[str, str]:
    problems = {}
    for name, cells in table.columns.items():
        if error := next(filter(is_error, dict.fromkeys(cells)), None):
            problems[name] = f"{table.place(name, error)}: {error_problem(error)}"
    return problems


def _stays_text(cells: Sequence[Cell], must_echo: bool) -> bool:
    typed = [cell for cell in set(cells) if cell != "" and isinstance(cell, str)]
    if any(map(_CODE.fullmatch, typed)):
        return True
    if must_echo and not all(map(_is_written_back, typed)):
        return True
    return not holds_numbers(cells)


def _is_written_back(text: str) -> bool:
    value = readings(text).point
    return value is not None and f"{value:.15g}" == text


def _as_numbers(cells: Sequence[Cell], values: Mapping[Cell, float]) -> Sequence[Any]:
    """Gaps become NaN. Beside other text they stay as typed, for a message to quote."""
    if any(cell not in values and not is_gap(cell) for cell in set(cells)):
        return [values.get(cell, cell) for cell in cells]
    return [values.get(cell, math.nan) for cell in cells]
