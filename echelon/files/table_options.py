"""What a user may say about a table that does not speak for itself."""

from __future__ import annotations

import dataclasses
import datetime
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from echelon.errors import InputError, suggest

DATE_ORDERS = ("dmy", "mdy")
NO_COLUMN = "none"
"""In place of a column's name: the table has no such column."""
JOINED = "+"
"""Between the names of columns that name an item together."""

CHOICES = {
    "date_order": (*DATE_ORDERS, "ymd", "oldest-first", "newest-first"),
    "date_unit": ("day", "week", "month", "quarter", "year", "period"),
    "period": ("day", "week", "month", "quarter", "year"),
    "layout": ("long", "wide"),
    "labels": ("once", "every-row"),
    "sign": ("positive", "negative", "only-positive", "only-negative"),
    "blanks": ("zero", "missing"),
    "repeats": ("keep", "drop"),
    "missing_stock": ("unknown", "zero"),
    "stock_repeats": ("add", "once"),
    "keep": ("totals", "cancelled", "free"),
    "skip": ("undated", "unnamed", "unreadable", "free", "other-locations", "incomplete"),
}
"""The options that take one of a few words."""

_DECIMAL_MARKS = {".": ".", "point": ".", "dot": ".", ",": ",", "comma": ","}
_LISTS = ("ignore_columns", "where", "keep", "skip")
_MAPPINGS = ("network_columns", "items_columns", "stock_columns", "forecast_columns")
_FLAGS = {
    "from_date": "--from",
    "to_date": "--to",
    "ignore_columns": "--ignore-column",
    "network_columns": "--network-column",
    "items_columns": "--items-column",
    "stock_columns": "--stock-column",
    "forecast_columns": "--forecast-column",
}
_KEYS_IN_A_STUDY = {"from": "from_date", "to": "to_date"}
_NEEDS_NO_QUOTES = re.compile(r"[\w./:=,+@-]+")


@dataclass(frozen=True)
class TableOptions:
    """Answers to the doubts that tables may leave open. See docs/reference/tables.md.

    They are the keys of a study's `[tables]`, and the command's flags.

    Parameters
    ----------
    encoding
        The code page of text that is not Unicode, such as "cp1251".
    decimal
        "point" or "comma": the decimal mark in a number such as 1,234.
    sheet
        The name of a workbook's sheet, or its number from 1.
    date_order
        "dmy", "mdy" or "ymd" for a date such as 03/04/25. "oldest-first" or "newest-first" for
        periods that are numbered.
    network_sheet, history_sheet, items_sheet, stock_sheet, forecast_sheet
        The sheet of one table, in place of `sheet`.
    network_columns, items_columns, stock_columns, forecast_columns
        By field, the header of its column, such as `{"supplier": "Ships from"}`.
    ignore_columns
        Headers of columns to leave out, in whichever table has them.
    header_row
        The number of the history's header row. Of two, the lower.
    layout
        "long" if the history has one column of quantities, or "wide" if it has several.
    date_column, item_column, location_column, quantity_column
        The history's columns. "none" says that it has no items, no locations, or one unit a row.
        Several may name the items, as in "Product+Size".
    date_unit
        What the history's dates stand for, as "week" for 202403.
    period
        Add the sales up by "day", "week", "month", "quarter" or "year".
    labels
        "once" if an empty date, item or location repeats the one above; or else "every-row".
    where
        Filters that a row must pass, such as "Status=Shipped,Invoiced" or "Type!=Transfer".
    sign
        "positive" if sales are positive and returns negative, or "negative" for the reverse.
        "only-positive" and "only-negative" leave the other rows out, as in a stock ledger.
    blanks
        "zero" or "missing": what an empty cell, or a period with no row, counts as.
    repeats
        "keep" or "drop" rows that repeat an earlier one exactly.
    from_date, to_date
        The first and last dates or periods to use. In a study they are `from` and `to`.
    keep
        What to count though it would be set aside: "totals", "cancelled" or "free".
    skip
        What may be set aside however much there is: "undated", "unnamed", "unreadable", "free",
        "other-locations" or "incomplete".
    out_of_stock_column, in_stock_column
        The history's column that marks the periods out of stock, or those in stock; or "none".
    missing_stock
        "zero" if there is no stock where its table gives none. By default it is "unknown".
    stock_repeats
        For several rows of stock at one location: "add" them up; or count what is on order and
        owed only "once".

    Examples
    --------
    >>> import echelon
    >>> echelon.TableOptions(decimal="comma", where="Status=Shipped").where
    ('Status=Shipped',)
    """

    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    date_order: str | None = None
    _: dataclasses.KW_ONLY
    network_sheet: str | None = None
    history_sheet: str | None = None
    items_sheet: str | None = None
    network_columns: Mapping[str, str] = dataclasses.field(default_factory=dict, hash=False)
    items_columns: Mapping[str, str] = dataclasses.field(default_factory=dict, hash=False)
    ignore_columns: Sequence[str] = ()
    header_row: int | None = None
    layout: str | None = None
    date_column: str | None = None
    item_column: str | None = None
    location_column: str | None = None
    quantity_column: str | None = None
    date_unit: str | None = None
    period: str | None = None
    labels: str | None = None
    where: Sequence[str] = ()
    sign: str | None = None
    blanks: str | None = None
    repeats: str | None = None
    from_date: str | None = None
    to_date: str | None = None
    keep: Sequence[str] = ()
    skip: Sequence[str] = ()
    out_of_stock_column: str | None = None
    in_stock_column: str | None = None
    stock_sheet: str | None = None
    stock_columns: Mapping[str, str] = dataclasses.field(default_factory=dict, hash=False)
    missing_stock: str | None = None
    stock_repeats: str | None = None
    forecast_sheet: str | None = None
    forecast_columns: Mapping[str, str] = dataclasses.field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        for name, value in list(vars(self).items()):
            object.__setattr__(self, name, _checked(name, value))


def options_in_study(table: Any) -> TableOptions:
    """From a study's `[tables]`."""
    if not isinstance(table, Mapping):
        raise InputError("must be a table of options")
    fields = {field.name: field.name for field in dataclasses.fields(TableOptions)}
    keys = {key: name for key, name in fields.items() if name not in _KEYS_IN_A_STUDY.values()}
    keys |= _KEYS_IN_A_STUDY
    if unknown := [key for key in table if key not in keys and key not in fields]:
        raise InputError(*(f"{key}: unknown option; {suggest(key, keys)}" for key in unknown))
    return TableOptions(**{str(keys.get(key, key)): value for key, value in table.items()})


def laid_over(below: TableOptions | None, above: TableOptions | None) -> TableOptions:
    """Each option from `above` if it is given there. Lists and columns' names add up."""
    below = below or TableOptions()
    changes: dict[str, Any] = {}
    for name, value in vars(above or TableOptions()).items():
        if name in _MAPPINGS:
            changes[name] = {**getattr(below, name), **value}
        elif name in _LISTS:
            changes[name] = tuple(dict.fromkeys([*getattr(below, name), *value]))
        elif value is not None:
            changes[name] = value
    return dataclasses.replace(below, **changes)


def flag(name: str, value: object = None) -> str:
    """An option as the command takes it, for advice that can be pasted into any shell."""
    text = _FLAGS.get(name, "--" + name.replace("_", "-"))
    if value is None:
        return text
    value = str(value)
    if _NEEDS_NO_QUOTES.fullmatch(value) and not value.startswith("-"):
        return f"{text} {value}"
    # Inside double quotes, which Windows needs, other shells would still act on these.
    quote = "'" if re.search(r'["$`!\\]', value) and "'" not in value else '"'
    return f"{text} {quote}{value}{quote}"


def _checked(name: str, value: Any) -> Any:
    if name in _MAPPINGS:
        return _mapping(name, value or {})
    if name in _LISTS:
        values = value if isinstance(value, list | tuple | set) else [value]
        return tuple(_word(name, each) for each in values if each is not None)
    if value is None:
        return None
    if name == "header_row":
        if isinstance(value, bool) or not isinstance(value, int) or value < 1:
            raise InputError(f"{flag(name)}: must be a row's number, from 1, not {value!r}")
        return value
    return _word(name, value)


def _word(name: str, value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | datetime.date):
        raise InputError(f"{flag(name)}: must be text, not {value!r}")
    text = str(value)
    if name == "encoding":
        _check_encoding(text)
    if name == "decimal":
        return _decimal_mark(text)
    if name not in CHOICES:
        return text
    if text.lower() not in CHOICES[name]:
        *others, last = CHOICES[name]
        raise InputError(f"{flag(name)}: must be {', '.join(others)} or {last}, not '{text}'")
    return text.lower()


def _mapping(name: str, value: Any) -> dict[str, str]:
    """From a mapping, or from a list of texts such as "supplier=Ships from"."""
    if isinstance(value, Mapping):
        return {str(field): str(header) for field, header in value.items()}
    headers = {}
    for text in value if isinstance(value, list | tuple) else [value]:
        field, equals, header = str(text).partition("=")
        if not equals:
            raise InputError(f"{flag(name, text)}: needs the form FIELD=HEADER, as in name=Site")
        headers[field.strip()] = header.strip()
    return headers


def _check_encoding(encoding: str) -> None:
    try:
        "a".encode(encoding)
    except (LookupError, ValueError):
        raise InputError(
            f"--encoding: '{encoding}' is unknown; try cp1252, cp1251 or gbk"
        ) from None


def _decimal_mark(typed: str) -> str:
    if typed.lower() not in _DECIMAL_MARKS:
        raise InputError(f"--decimal: must be point or comma, not '{typed}'")
    return _DECIMAL_MARKS[typed.lower()]
