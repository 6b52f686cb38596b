"""Numbers and tables as people read them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

_MOST_ROWS_AT_A_GLANCE = 40
_MOST_PARTS_OF_A_CELL = 12
"""Of a list, such as the months of a demand pattern."""
_USUAL_DIGITS = 4
_SMALLEST_PLAIN = 1e-4
_LARGEST_PLAIN = 1e12
"""Outside these, a number is easier to read with an exponent."""
_UNDEFINED = "–"
_LEAST_P_VALUE = 0.001
"""A test's assumptions cannot bear a figure for a smaller one."""


def number(value: float | None, digits: int = _USUAL_DIGITS) -> str:
    """A number for people: `digits` significant ones, and no exponent in the usual range."""
    if value is None or math.isnan(value):
        return _UNDEFINED
    if value and not _SMALLEST_PLAIN <= abs(value) < _LARGEST_PLAIN:
        return f"{value:.{digits}g}"
    if value == int(value):
        return f"{int(value):,}"
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(value))))
    text = f"{value:,.{decimals}f}"
    is_exact = "." in text and float(text.replace(",", "")) == value
    return text.rstrip("0") if is_exact else text


def counted(count: int, noun: str) -> str:
    """Such as "1 point" or "1,200 points"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def percent(share: float | None, decimals: int = 1) -> str:
    """A share as a percentage."""
    return _UNDEFINED if share is None or math.isnan(share) else f"{share:.{decimals}%}"


def p_value(chance: float) -> str:
    """Such as "p = 0.03" or "p < 0.001"."""
    return f"p < {_LEAST_P_VALUE}" if chance < _LEAST_P_VALUE else f"p = {chance:.2g}"


def roughly(value: float, error: float | None) -> str:
    """A number that may be off by `error`: it ends at the first digit of that, or has two."""
    if not (value and error and math.isfinite(value) and math.isfinite(error)):
        return number(value)
    leading = math.floor(math.log10(abs(value)))
    last = min(math.floor(math.log10(abs(error))), leading - 1)
    if leading - last >= _USUAL_DIGITS or not _SMALLEST_PLAIN <= abs(value) < _LARGEST_PLAIN:
        return number(value, min(leading - last + 1, _USUAL_DIGITS))
    return f"{round(value, -last):,.{max(0, -last)}f}"


@dataclass(frozen=True)
class Table:
    """Rows for people. Floats are shown by `number`, and the rest as text."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[object]]

    def cells(self, most: int | None = None) -> list[list[str]]:
        """The rows as text. Past the `most`, a last row counts the rest."""
        shown = [list(map(_cell_text, row)) for row in self.rows[:most]]
        if left_out := len(self.rows) - len(shown):
            blanks = [""] * (len(self.columns) - 1)
            shown.append([f"… {left_out:,} more", *blanks])
        return shown

    def as_text(self, most: int | None = _MOST_ROWS_AT_A_GLANCE) -> str:
        """With its columns lined up."""
        lines = [list(self.columns), *self.cells(most)]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        padded = ["  ".join(map(str.ljust, line, widths)).rstrip() for line in lines]
        return "\n".join([self.title, *padded])

    def as_html(self) -> str:
        """For a notebook."""
        caption = f"<caption>{escape(self.title)}</caption>"
        body = [_html_row("td", cells) for cells in self.cells(_MOST_ROWS_AT_A_GLANCE)]
        return "".join(["<table>", caption, _html_row("th", self.columns), *body, "</table>"])


Block = str | Table
"""A paragraph or a table."""


def _cell_text(cell: object) -> str:
    if type(cell) in (list, tuple) and isinstance(cell, Sequence):
        parts = [_cell_text(part) for part in cell[:_MOST_PARTS_OF_A_CELL]]
        rest = len(cell) - len(parts)
        return "; ".join([*parts, f"… {rest:,} more"] if rest else parts)
    return number(cell) if cell is None or isinstance(cell, float) else str(cell)


def _html_row(tag: str, cells: Sequence[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"
