"""The tables of a plan, where one workbook holds them all."""

from __future__ import annotations

import re
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from echelon.errors import InputError, Remark, listed, located
from echelon.files.grids import workbook_at
from echelon.files.histories.questions import quoted
from echelon.files.table_options import TableOptions, flag, laid_over
from echelon.files.workbooks.choice import kind_named

_KINDS = ("history", "items", "stock", "forecast")
_NO_SALES = re.compile(r"\b(open|purchase|on|back) ?order", re.IGNORECASE)
_MOST_SHEETS_LISTED = 25


class Tables(NamedTuple):
    """Each is a path, a DataFrame or the like; or None if there is no such table."""

    history: Any
    items: Any = None
    stock: Any = None
    forecast: Any = None


def own_sheets(
    study: object, given: Tables, options: TableOptions
) -> tuple[Tables, TableOptions, list[str]]:
    """With no history given, the study's workbook serves for each table that a title names.

    Returns the tables, options that name their sheets, and notes that say which those are.
    """
    if given.history is not None or not isinstance(study, str | PathLike):
        return given, options, []
    path = Path(study)
    with located(path):
        book = workbook_at(path)
        titles = book.shown if book and len(book.titles) > 1 else []
        named = {getattr(options, f"{kind}_sheet") for kind in (*_KINDS, "network")}
        free = [title for title in titles if title not in named]
        if not titles or not _sheet_for("history", free, options):
            return given, options, []
        lacking = [kind for kind in _KINDS if getattr(given, kind) is None]
        sheets = {kind: title for kind in lacking if (title := _sheet_for(kind, free, options))}
    told = ", ".join(f"the {kind} from '{title}'" for kind, title in sheets.items())
    note: str = Remark(f"{path.name}: read {told}")
    unused = [
        each for each in free if each not in sheets.values() and kind_named(each) != "network"
    ]
    if unused:  # that makes it a warning
        note += f"; other sheets: {listed(quoted(unused), _MOST_SHEETS_LISTED)}"
    chosen: dict[str, Any] = {f"{kind}_sheet": title for kind, title in sheets.items()}
    tables = given._replace(**dict.fromkeys(sheets, path))
    return tables, laid_over(options, TableOptions(**chosen)), [note]


def _sheet_for(kind: str, titles: list[str], options: TableOptions) -> str | None:
    if named := getattr(options, f"{kind}_sheet"):
        return named
    fitting = [title for title in titles if kind_named(title) == kind]
    if kind == "history":  # a sheet of "Orders" may as well hold those that are open
        fitting = [title for title in fitting if not _NO_SALES.search(title)]
        fitting = [title for title in fitting if "order" not in title.casefold()] or fitting
    if len(fitting) > 1:
        raise InputError(
            f"the sheets {listed(quoted(fitting), _MOST_SHEETS_LISTED)} may each hold the {kind}; "
            f"name one, as with {flag(f'{kind}_sheet', fitting[0])}"
        )
    return fitting[0] if fitting else None
