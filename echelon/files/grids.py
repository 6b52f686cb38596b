"""A file's rows of cells, from delimited text or a workbook, before one is taken for a header."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from echelon.errors import InputError
from echelon.files.cells import Cell, key_of, tidy
from echelon.files.cells import Row as Row
from echelon.files.limits import MOST_CELLS, check_size
from echelon.files.table_options import TableOptions, flag
from echelon.files.text import as_text, read_bytes
from echelon.files.workbooks.choice import TOP_ROWS as TOP_ROWS
from echelon.files.workbooks.choice import Wanted as Wanted
from echelon.files.workbooks.choice import choose_sheet
from echelon.files.workbooks.marks import Merged as Merged

if TYPE_CHECKING:
    from echelon.files.workbooks.book import Workbook

_SEPARATORS = "\t;,|"
"""In a tie, the first wins."""

_SAMPLED_LINES = 2 * TOP_ROWS
"""Enough for the table's rows to outvote whatever stands above its header."""

_SAMPLED_CHARACTERS = 2_000_000
"""Bounds the time that finding the separator takes, however long the lines."""

_SAMPLED_OF_A_LINE = 100_000
"""Under the `csv` module's limit on one cell, which a line is under the wrong separator."""

_ZIP_SIGNATURE = b"PK\x03\x04"
_OLD_EXCEL_SIGNATURE = b"\xd0\xcf\x11\xe0"
_MARKUP = re.compile(r"\s*<(\?xml|!doctype|html|table)", re.IGNORECASE)
_SEPARATOR_LINE = re.compile(r'\A"?sep=(.)"?[,;\t ]*\n', re.IGNORECASE)
_OPEN_DISTRIBUTION = re.compile(r"[A-Za-z][\w -]*\([^()\d]*\d[^()]*")


class Grid(NamedTuple):
    """All of a file's cells, by row."""

    rows: list[Row]
    """Every row, the empty ones too, so that each keeps its number."""
    separator: str | None
    """None for a workbook."""
    merged: Sequence[Merged] = ()
    """A workbook's merged ranges. Only the first cell of each holds its value."""
    sheet: str | None = None


def read_grid(path: Path, wanted: Wanted, options: TableOptions, warnings: list[str]) -> Grid:
    """Read a file by its contents, whatever its suffix."""
    data = read_bytes(path)
    if data.startswith((_ZIP_SIGNATURE, _OLD_EXCEL_SIGNATURE)):
        return _workbook_grid(data, wanted, options, warnings)
    if wanted.kind and getattr(options, wanted.option):
        warnings.append(f"is not a workbook, so {flag(wanted.option)} does nothing")
    separators = max(data.count(separator.encode()) for separator in _SEPARATORS)
    check_size(rows=data.count(b"\n"), cells=separators)
    text = as_text(data, options.encoding, warnings)
    if _MARKUP.match(text):
        raise InputError(
            "is a web page or XML; open it in a spreadsheet, and save it as xlsx or CSV"
        )
    if stated := _SEPARATOR_LINE.match(text):
        separator = stated[1]
        text = text[stated.end() :]  # Excel neither shows this line nor counts it
    else:
        separator = _separator_of(text)
    return Grid(_within_limit(_text_rows(text, separator)), separator)


def workbook_at(path: Path) -> Workbook | None:
    """None if the file is of another kind."""
    data = read_bytes(path)
    if not data.startswith((_ZIP_SIGNATURE, _OLD_EXCEL_SIGNATURE)):
        return None
    from echelon.files.workbooks.book import Workbook

    return Workbook(data)


def names_in(row: Iterable[Any], names: Sequence[str]) -> int:
    """How many of the `names` stand in the row, in any spelling."""
    if not names:
        return 0
    present = {key_of(str(cell)) for cell in row}
    return len(present.intersection(map(key_of, names)))


def rejoin_distributions(row: Row, separator: str) -> Row:
    """Mend `gamma(mean=2, sd=0.5)`, typed into a CSV file without quotes around it."""
    cells: list[Cell] = []
    for cell in row:
        if _ends_inside_distribution(cells):
            cells[-1] = f"{cells[-1]}{separator} {cell}"
        else:
            cells.append(cell)
    return row if _ends_inside_distribution(cells) else cells


def _ends_inside_distribution(cells: Row) -> bool:
    return bool(cells and _OPEN_DISTRIBUTION.fullmatch(str(cells[-1])))


def _within_limit(rows: list[Row]) -> list[Row]:
    """Short rows will be filled to the width of the header, so the limit counts them as full."""
    if len(rows) * max(map(len, rows), default=0) <= MOST_CELLS:
        return rows
    rows = [_without_empty_end(row) for row in rows]
    height = sum(map(bool, rows))
    width = max(map(len, rows))
    check_size(height, height * width, reaching=f"column {width:,}")
    return rows


def _without_empty_end(row: Row) -> Row:
    end = len(row)
    while end and row[end - 1] == "":
        end -= 1
    return row[:end]


def _separator_of(text: str) -> str:
    """The one that splits the most rows, and splits them most evenly."""
    top = text[:_SAMPLED_CHARACTERS].split("\n", _SAMPLED_LINES)[:_SAMPLED_LINES]
    lines = [line[:_SAMPLED_OF_A_LINE] for line in top]

    def score(separator: str) -> int:
        widths = [_width(line, separator) for line in lines]
        rows_by_width = Counter(width for width in widths if width > 1)
        return rows_by_width.total() + max(rows_by_width.values(), default=0)

    best = max(_SEPARATORS, key=score)
    return best if score(best) else ","


def _width(line: str, separator: str) -> int:
    return len(next(csv.reader([line], delimiter=separator, skipinitialspace=True)))


class _Tidied(dict[str, str]):
    """Tidies each distinct text once, and keeps one copy of it."""

    def __missing__(self, text: str) -> str:
        self[text] = tidy(text)
        return self[text]


def _text_rows(text: str, separator: str, strict: bool = True) -> list[Row]:
    reader = csv.reader(
        io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=strict
    )
    tidied = _Tidied().__getitem__
    rows: list[Row] = []
    try:
        for row in reader:
            rows.append(tuple(map(tidied, row)))
    except csv.Error as error:
        if "field limit" in str(error):
            raise InputError(
                f"row {len(rows) + 1}: a cell is longer than the limit of "
                f'{csv.field_size_limit():,} characters; shorten it, or close its quote (")'
            ) from None
        has_text_after_quote = "expected after" in str(error)  # as in "north" ,2
        if strict and has_text_after_quote and text.count('"') % 2 == 0:
            return _text_rows(text, separator, strict=False)
        raise InputError(
            f'row {len(rows) + 1}: a quote (") is opened and not closed; close or remove it'
        ) from None
    return rows


def _workbook_grid(data: bytes, wanted: Wanted, options: TableOptions, warnings: list[str]) -> Grid:
    from echelon.files.workbooks.book import Workbook

    sheet = choose_sheet(Workbook(data), wanted, options, warnings)
    if sheet is None:
        return Grid([], None)
    rows = sheet.rows()
    warnings += sheet.warnings(rows)
    return Grid(rows, None, sheet.merged_within(rows), sheet.title)
