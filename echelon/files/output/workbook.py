"""Excel workbooks for people: rounded, formatted and ready to filter. Text stays text."""

from __future__ import annotations

import io
import math
import re
import statistics
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, Literal, NamedTuple

from echelon.files.output.atomic import whole_file

_MOST_ROWS = 1_048_576
_MOST_LETTERS = 32_767
"""Excel's limits for a sheet, with its header, and for a cell."""

_DIGITS = 3
"""The significant digits of an amount. No forecast bears more."""
_USUAL_MOST_DECIMALS = 4
"""Only an amount that would be left with fewer than two digits gets more."""
_MOST_DECIMALS = 9
_DECIMALS_OF_A_SHARE = 4
_NEARLY_ALL = 0.999
"""A share between this and 1 is shown with a further decimal, so that it is not taken for all."""

_NARROWEST = 9
_WIDEST = 60
"""Of a column, in letters."""
_ROOM_FOR_FILTER = 4
_POINTS_A_LINE = 15
_MOST_POINTS_A_ROW = 409

_MARK = "Written by echelon"
"""In the workbook's properties, where Excel keeps it."""
_MOST_BYTES_OF_PROPERTIES = 100_000
_HALF_LETTERS = re.compile("[\ud800-\udfff]")
"""Python's text may hold them, and UTF-8 may not."""

Kind = Literal["text", "whole", "amount", "share"]


class Column(NamedTuple):
    """A column of a sheet. None and NaN leave a cell empty, and text is text in any `kind`."""

    header: str
    kind: Kind
    values: Sequence[Any]


class Figure(NamedTuple):
    """A cell whose kind is not its column's."""

    value: float | None
    kind: Kind


class Heading(str):
    """Text in bold."""


class Sheet(NamedTuple):
    """A table under a frozen header."""

    title: str
    columns: Sequence[Column]
    frozen_columns: int = 1
    is_prose: bool = False
    """If so it has no filters, and long text is wrapped."""


def save_workbook(sheets: Sequence[Sheet], path: Path) -> None:
    """Write a workbook that appears whole."""
    save_content(workbook_content(sheets), path)


def workbook_content(sheets: Sequence[Sheet]) -> bytes:
    """The bytes of its file. A table too long for a sheet goes on in the next."""
    import xlsxwriter

    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True, "use_zip64": True}) as book:
        book.set_properties({"comments": _MARK})
        writer = _Writer(book)
        for sheet in sheets:
            for part in _within_row_limit(sheet):
                writer.add(part)
    return content.getvalue()


def save_content(content: bytes, path: Path) -> None:
    """Write those bytes, so that they appear whole."""
    with whole_file(path) as file:
        file.buffer.write(content)


def is_anothers_workbook(path: Path) -> bool:
    """Whether there is a workbook at `path` that `save_workbook` did not write."""
    try:
        with zipfile.ZipFile(path) as archive:
            if "docProps/core.xml" not in archive.namelist():
                return True
            with archive.open("docProps/core.xml") as properties:
                return _MARK.encode() not in properties.read(_MOST_BYTES_OF_PROPERTIES)
    except (OSError, zipfile.BadZipFile):
        return False


def _within_row_limit(sheet: Sheet) -> Iterator[Sheet]:
    room = _MOST_ROWS - 1
    rows = len(sheet.columns[0].values)
    for part, first in enumerate(range(0, max(rows, 1), room), start=1):
        columns = [
            column._replace(values=column.values[first : first + room]) for column in sheet.columns
        ]
        title = sheet.title if part == 1 else f"{sheet.title} {part}"
        yield sheet._replace(title=title, columns=columns)


class _Writer:
    """Fills a workbook, and makes each of its formats once."""

    def __init__(self, book: Any) -> None:
        self._book = book
        self._number_formats: dict[str, Any] = {}
        self._header = book.add_format({"bold": True, "bg_color": "#E8EEF7", "bottom": 1})
        self._bold = book.add_format({"bold": True, "valign": "top"})
        self._text = book.add_format({"num_format": "@"})  # it stays text when it is edited
        self._prose = book.add_format({"text_wrap": True, "valign": "top"})

    def add(self, sheet: Sheet) -> None:
        page = self._book.add_worksheet(sheet.title)
        rows = len(sheet.columns[0].values)
        for place, column in enumerate(sheet.columns):
            page.write_string(0, place, column.header, self._header)
            widest = self._fill(page, place, column, sheet.is_prose)
            width = max(_NARROWEST, len(column.header) + _ROOM_FOR_FILTER, widest + 2)
            is_empty = rows > 0 and widest == 0
            page.set_column(place, place, min(width, _WIDEST), None, {"hidden": is_empty})
        page.freeze_panes(1, sheet.frozen_columns)
        page.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
        page.set_landscape()
        page.repeat_rows(0)
        if sheet.is_prose:
            _make_room_for_prose(page, sheet)
        else:
            page.autofilter(0, 0, rows, len(sheet.columns) - 1)

    def _fill(self, page: Any, place: int, column: Column, is_prose: bool) -> int:
        """Write the column's cells. Returns the letters in the widest."""
        decimals = _usual_decimals(column.values) if column.kind == "amount" else 0
        widest = 0
        for row, cell in enumerate(column.values, start=1):
            value, kind = cell if isinstance(cell, Figure) else (cell, column.kind)
            if value is None or _is_empty(value):
                continue
            if isinstance(value, str) or kind == "text":
                letters = self._write_text(page, row, place, value, is_prose)
            else:
                usual = _decimals_for(value) if isinstance(cell, Figure) else decimals
                rounded, pattern = _rounded(value, kind, usual)
                page.write_number(row, place, rounded, self._number_format(pattern))
                letters = len(f"{rounded:,}")
            widest = max(widest, letters)
        return widest

    def _write_text(self, page: Any, row: int, place: int, value: object, is_prose: bool) -> int:
        text = _fitting(str(value))
        style = self._prose if is_prose else self._text
        if isinstance(value, Heading):
            style = self._bold
        page.write_string(row, place, text, style)
        return len(text)

    def _number_format(self, pattern: str) -> Any:
        if pattern not in self._number_formats:
            self._number_formats[pattern] = self._book.add_format({"num_format": pattern})
        return self._number_formats[pattern]


def _make_room_for_prose(page: Any, sheet: Sheet) -> None:
    """Not every spreadsheet fits a row to its wrapped text when it opens the file."""
    page.fit_to_pages(1, 0)
    rows = zip(*(column.values for column in sheet.columns), strict=True)
    for row, cells in enumerate(rows, start=1):
        letters = max((len(cell) for cell in cells if isinstance(cell, str)), default=0)
        if letters > _WIDEST:
            lines = math.ceil(letters / _WIDEST)
            page.set_row(row, min(lines * _POINTS_A_LINE, _MOST_POINTS_A_ROW))


def _is_empty(value: object) -> bool:
    return not math.isfinite(value) if isinstance(value, float) else value == ""


def _fitting(text: str) -> str:
    """Excel counts a letter such as an emoji as two."""
    text = _HALF_LETTERS.sub("\ufffd", text)
    if len(text) <= _MOST_LETTERS // 2:
        return text
    encoded = text.encode("utf-16-le")
    if len(encoded) <= 2 * _MOST_LETTERS:
        return text
    return encoded[: 2 * (_MOST_LETTERS - 1)].decode("utf-16-le", errors="ignore") + "…"


def _usual_decimals(values: Sequence[Any]) -> int:
    """Those that suit a column's middling amount, so that its decimal marks line up."""
    sizes = [abs(value) for value in values if isinstance(value, float | int) and value]
    sizes = [size for size in sizes if math.isfinite(size)]
    return _decimals_for(statistics.median(sizes)) if sizes else 0


def _decimals_for(amount: float) -> int:
    if not amount:
        return 0
    wanted = _DIGITS - 1 - math.floor(math.log10(abs(amount)))
    if wanted > _USUAL_MOST_DECIMALS:
        wanted -= 1
    return min(max(wanted, 0), _MOST_DECIMALS)


def _rounded(value: float, kind: Kind, decimals: int) -> tuple[float, str]:
    """The number to store, and its format. An amount gets `decimals`, or more if it is small."""
    if kind == "whole":
        return round(value), "#,##0"
    if kind == "share":
        share = round(value, _DECIMALS_OF_A_SHARE)
        return share, "0.00%" if _NEARLY_ALL < share < 1 else "0.0%"
    own = _decimals_for(value)
    amount = round(value, max(decimals, own))
    if amount and not round(amount, decimals):
        decimals = own
    return amount, f"#,##0.{'0' * decimals}" if decimals else "#,##0"
