"""The marks of periods that were out of stock: a column of flags, or cells such as OOS."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Sequence

import numpy as np

from echelon.errors import InputError
from echelon.files.cells import Cell, holds_numbers, is_gap, is_number, key_of, readings
from echelon.files.histories.codes import Coded
from echelon.files.histories.questions import question
from echelon.files.histories.roles.guesser import column_called
from echelon.files.histories.roles.roles import Roles
from echelon.files.histories.roles.words import single_words, word_set
from echelon.files.histories.times.moments import possible_moment
from echelon.files.table_options import NO_COLUMN, flag
from echelon.files.tables import Table

_OUT = word_set(
    "oos outofstock stockout stockouts stockedout soldout nostock notinstock unavailable "
    "censored ausverkauft rupture rupturedestock agotado"
)
_IN = word_set("instock available availability onshelf stockavailable verfügbar auflager")
"""Each serves as a header, and as a cell."""
_IDLE_IN_A_HEADER = word_set("is was had flag ind indicator yn y n status item product")
_YES = word_set("true t yes y x * ✓ ✔ ja wahr oui vrai si sí")
_NO = word_set("false f no n nein falsch non faux")
_SOLD_AND_WORDS = re.compile(r"(\d[\d.,]*)?[ (\[]*([^\W\d][^\d]{2,20})")
_MOST_KINDS = 30
"""A column with more different cells than this tells something else than a state of stock."""

_OUT_OPTION = "out_of_stock_column"
_IN_OPTION = "in_stock_column"
_NO_FLAGS = flag(_OUT_OPTION, NO_COLUMN)


class StockOuts:
    """Finds the marks before the columns get their roles, so that none is taken for a quantity.

    In the table, each cell such as "OOS" or "3 (OOS)" becomes the number that was sold.
    """

    def __init__(self, table: Table) -> None:
        self._table = table
        options = table.options
        if options.out_of_stock_column and options.in_stock_column:
            raise InputError(f"give {flag(_OUT_OPTION)} or {flag(_IN_OPTION)}, and not both")
        option = _IN_OPTION if options.in_stock_column else _OUT_OPTION
        name = getattr(options, option)
        self._is_guess = name is None
        self._flags: dict[str, bool] = {}
        """By header, whether yes says that it was out of stock."""
        if name and (name in table.columns or name.lower() != NO_COLUMN):
            self._flags[column_called(name, flag(option), table)] = option == _OUT_OPTION
        self._by_name = _named_flags(table)
        if self._is_guess:
            self._flags = self._by_name
        self._cells: dict[str, np.ndarray] = {}
        for header in [header for header in table.columns if header not in self._flags]:
            self._take_marks_from(header)

    def _take_marks_from(self, header: str) -> None:
        cells = self._table.columns[header]
        distinct = set(cells)
        sold = {cell: units for cell in distinct if (units := _sold_before_running_out(cell))}
        if not sold:
            return
        others = [cell for cell in distinct if cell not in sold and not is_gap(cell)]
        is_always_out = len(sold) == len(distinct) and header not in self._by_name
        is_numeric = 2 * sum(map(is_number, others)) > len(others)
        if is_numeric or is_always_out or possible_moment(header):
            self._cells[header] = np.array([cell in sold for cell in cells])
            self._table.columns[header] = [sold.get(cell, cell) for cell in cells]

    def without_flags(self) -> Table:
        """The table in which to look for the other roles."""
        hidden = {*self._flags, *self._by_name}
        kept = {name: cells for name, cells in self._table.columns.items() if name not in hidden}
        return dataclasses.replace(self._table, columns=kept)

    def with_flags(self, roles: Roles) -> Roles:
        """A row that holds many periods has no flag for each: its column tells of today."""
        if roles.are_values_dated:
            if self._flags and not self._is_guess:
                raise InputError(
                    f"'{next(iter(self._flags))}' cannot mark periods, as they run across; "
                    "write OOS in their cells"
                )
            return roles
        if self._is_guess and not self._flags:
            unused = roles.unused(list(self._table.columns))
            self._flags = dict.fromkeys(filter(self._tells_in_words, unused), True)
            self._warn_of_counts([header for header in unused if header not in self._flags])
        return roles._replace(stock_flags=tuple(self._flags))

    def _tells_in_words(self, header: str) -> bool:
        """As a column called Status or Note may."""
        cells = set(self._table.columns[header])
        return len(cells) <= _MOST_KINDS and any(key_of(str(cell)) in _OUT for cell in cells)

    def _warn_of_counts(self, headers: Sequence[str]) -> None:
        for header in headers:
            is_named = any(word in key_of(header) for word in _OUT - {"oos"})
            is_set = not set(self._table.columns[header]) <= {"", "0"}
            if is_set and (is_named or "oos" in single_words(header)):
                self._table.warnings.append(
                    f"'{header}' holds more than yes and no, so it was not used; "
                    f"{flag(_OUT_OPTION, header)} takes any number above 0 for out of stock"
                )
            elif is_set and _core(header) in _IN and "0" in self._table.columns[header]:
                self._table.warnings.append(
                    f"'{header}' holds more than yes and no, so it was not used; "
                    f"{flag(_IN_OPTION, header)} takes its zeros for out of stock"
                )

    def marked(self, roles: Roles, sold: np.ndarray, series: np.ndarray) -> np.ndarray:
        """By row and column of quantities, as `sold` is. `series` numbers each cell's series."""
        is_out = np.zeros(sold.shape, bool)
        for place, header in enumerate(roles.values):
            is_out[:, place] = self._cells.get(header, False)
        for header in roles.stock_flags:
            rows = self._rows_out(header)
            flagged = np.broadcast_to(rows[:, np.newaxis], sold.shape)
            if not self._is_guess or self._is_borne_out(header, flagged, sold, series):
                is_out |= flagged
        return is_out

    def _rows_out(self, header: str) -> np.ndarray:
        yes_is_out = self._flags[header]
        cells = Coded(self._table.columns[header])
        states = {cell: _says_out(cell, yes_is_out) for cell in cells.values}
        strange = [cell for cell in states if states[cell] is None and not is_gap(cell)]
        if strange and not self._is_guess and not self._tells_in_words(header):
            raise InputError(
                f"{self._table.place(header, strange[0])}: '{strange[0]}' is neither yes nor no"
            )
        if self._is_guess and header not in self._by_name:
            return cells.where(lambda cell: key_of(str(cell)) in _OUT)
        # Where only the periods in stock are ticked, the empty cells are the others.
        is_blank_out = not yes_is_out and set(states.values()) == {False, None}
        return cells.where(lambda cell: is_blank_out if is_gap(cell) else states[cell])

    def _is_borne_out(
        self, header: str, flagged: np.ndarray, sold: np.ndarray, series: np.ndarray
    ) -> bool:
        if not sold[flagged].any():
            return True
        as_guessed, reversed_ = (_OUT_OPTION, _IN_OPTION)[:: 1 if self._flags[header] else -1]
        codes = np.broadcast_to(series, sold.shape)
        if not np.isin(codes[flagged], codes[~flagged]).any():
            self._table.warnings.append(
                f"'{header}' never changes for an item, so it was taken to tell of today and not "
                f"used; {flag(as_guessed, header)} marks all those periods as out of stock"
            )
            return False
        if flagged.mean() > 1 / 2 and abs(sold[flagged].mean()) > abs(sold[~flagged].mean()):
            raise question(
                f"'{header}' marks most rows as out of stock, though they sold more than the rest",
                f"{flag(reversed_, header)} if it means the reverse",
                f"{flag(as_guessed, header)} if that is right",
                f"{_NO_FLAGS} to leave it unused",
            )
        return True


def _named_flags(table: Table) -> dict[str, bool]:
    """The columns whose header and cells are both a flag's, and that the user has no use for."""
    options = table.options
    given = (options.quantity_column, options.item_column, options.location_column)
    taken = {key_of(name) for name in given if name}
    flags = {}
    for header, cells in table.columns.items():
        key = _core(header)
        is_named = key in _OUT | _IN or (key == "stock" and not holds_numbers(cells))
        if is_named and key_of(header) not in taken and all(map(_is_flag, set(cells))):
            flags[header] = key in _OUT
    return flags


def _core(header: str) -> str:
    return "".join(word for word in single_words(header) if word not in _IDLE_IN_A_HEADER)


def _is_flag(cell: Cell) -> bool:
    if is_number(cell):
        return _number(cell) in (0, 1)
    return is_gap(cell) or _says_out(cell, yes_is_out=True) is not None


def _number(cell: Cell) -> float | None:
    point, comma = readings(cell)
    return comma if point is None else point


def _says_out(cell: Cell, yes_is_out: bool) -> bool | None:
    """None if it says neither. Any number above 0 is a yes."""
    text = str(cell).casefold()
    if (number := _number(cell)) is not None:
        return (number > 0) == yes_is_out
    if text in _YES | _NO:
        return (text in _YES) == yes_is_out
    key = key_of(text)
    return True if key in _OUT | {"out"} else False if key in _IN | {"in", "ok"} else None


def _sold_before_running_out(cell: Cell) -> str | None:
    """As text, if the cell says that it ran out."""
    found = _SOLD_AND_WORDS.fullmatch(cell) if isinstance(cell, str) else None
    return (found[1] or "0") if found and key_of(found[2]) in _OUT else None
