"""A table's quantities, and the leaving out of some."""

from enum import IntEnum

import numpy as np

from echelon.errors import InputError, listed
from echelon.files.cells import DASHES, LARGEST_WHOLE, Cell, is_gap
from echelon.files.histories.account import Account, Doubt, Entry
from echelon.files.histories.codes import Coded
from echelon.files.histories.questions import SMALL_SHARE, question, quoted
from echelon.files.histories.roles.roles import Roles
from echelon.files.histories.times.moments import possible_moment
from echelon.files.table_options import flag
from echelon.files.tables import Table

_MOST_ROWS_LISTED = 3
"""A few rows are enough for the user to find the cause."""
_FEWEST_DATES_IN_A_HEADER = 3


class Holds(IntEnum):
    """What a cell among the quantities holds."""

    NUMBER = 0
    NOTHING = 1
    """It is empty, or has a dash."""
    NOT_AVAILABLE = 2
    TEXT = 3
    """An error such as #REF! too."""


class Sieve:
    """Leaves cells out of a table's quantities, and accounts for them.

    Its arrays have a row for each of the table's rows, and a column for each column of quantities.
    """

    def __init__(self, table: Table, roles: Roles) -> None:
        self.table = table
        self.roles = roles
        self.quantity = np.empty((len(table.rows), len(roles.values)))
        self.holds = np.empty(self.quantity.shape, np.int8)
        for place, header in enumerate(roles.values):
            self._read_column(place, header)
        self.kept = np.ones(self.quantity.shape, bool)
        self.doubted = np.zeros(self.quantity.shape, bool)
        """Left out for a reason that the user has not confirmed."""
        self.account = Account(float(self.quantity.sum()), table.options.skip)

    def _read_column(self, place: int, header: str) -> None:
        cells = Coded(self.table.columns[header])
        numbers = self.table.numbers(header)
        holds = np.array([_what_is_in(cell, numbers.get(cell)) for cell in cells.values], np.int8)
        values = [numbers.get(cell, 0.0) for cell in cells.values]
        self.holds[:, place] = holds[cells.codes]
        self.quantity[:, place] = np.where(holds == Holds.NUMBER.value, values, 0.0)[cells.codes]

    def units(self, where: np.ndarray | bool = True) -> float:
        """In the cells that are still kept, without regard to sign."""
        return float(np.abs(self.quantity[self.kept & where]).sum())

    def leave_out(self, reason: str, where: np.ndarray, doubt: Doubt | None = None) -> None:
        """`where` is by row, by column or by cell. Cells with no number need no account."""
        where = self.kept & where
        self.kept[where] = False
        where &= self.holds == Holds.NUMBER
        quantities = self.quantity[where]
        if not len(quantities):
            return
        in_row = where.any(axis=1)
        if not in_row.all():
            reason += f" (row {self.rows_listed(in_row)})"
        units = float(np.abs(quantities).sum())
        self.account.add(Entry(reason, len(quantities), units, float(quantities.sum()), doubt))
        if doubt and doubt.skip not in self.account.confirmed:
            self.doubted |= where

    def rows_listed(self, in_row: np.ndarray) -> str:
        """The numbers of the first few of these rows."""
        numbers = np.unique(np.asarray(self.table.rows)[in_row])
        first = listed(numbers[:_MOST_ROWS_LISTED].tolist())
        more = len(numbers) - _MOST_ROWS_LISTED
        return f"{first} and {more:,} more" if more > 0 else first

    def keep_as_missing(self, where: np.ndarray) -> None:
        """These cells were left out, and their periods are not to count as having no sales."""
        self.kept[where] = True
        self.quantity[where] = 0
        self.holds[where] = Holds.NOT_AVAILABLE

    def negate(self, reason: str, where: np.ndarray) -> None:
        """Count these cells with the other sign, which takes twice their units from the sum."""
        units = float(self.quantity[where].sum())
        self.quantity[where] *= -1
        self.account.add(Entry(reason, int(where.sum()), units, 2 * units))

    def turn_sign(self) -> None:
        """Count the negative quantities as positive, and the reverse."""
        self.quantity = 0.0 - self.quantity
        self.account.turn_sign()

    def sift(self, values: np.ndarray) -> np.ndarray:
        """The value for each cell that is kept, from `values` by row, by column or by cell."""
        return np.broadcast_to(values, self.kept.shape)[self.kept]

    def account_for_text(self) -> None:
        """Text among the quantities counts as missing. Its units are unknown, so cells count."""
        is_text = self.kept & (self.holds == Holds.TEXT)
        count = int(is_text.sum())
        numbers = int((self.kept & (self.holds == Holds.NUMBER)).sum())
        if overlong := self.table.overlong:
            reason = f"more cells than the header (row {listed(overlong, _MOST_ROWS_LISTED)})"
            self.account.add(Entry(reason, len(overlong), 0, 0))
        if not count:
            return
        row, column = np.argwhere(is_text)[0]
        self._refuse_second_header(row, is_text[row])
        header = self.roles.values[column]
        cell = self.table.columns[header][row]
        example = f"{self.table.place(header, cell)}: '{cell}'"
        if count > numbers:
            raise InputError(
                f"{example} is not a number, nor are most quantities; "
                f"keep only numbers, or give {flag('quantity_column')}"
            )
        is_many = count > max(1, SMALL_SHARE * (count + numbers))
        if is_many and "unreadable" not in self.account.confirmed:
            raise question(
                f"{example} is not a number, and {count:,} of the {count + numbers:,} quantities "
                "are not",
                f"{flag('skip', 'unreadable')} to count them as missing, or mend them",
            )
        self.account.add(Entry(f"not a number, so counted as missing ({example})", count, 0, 0))
        self.table.warnings.append(
            f"{example} is not a number, and was counted as missing ({count:,} in all)"
        )

    def _refuse_second_header(self, row: int, is_text: np.ndarray) -> None:
        headers = [self.roles.values[column] for column in np.flatnonzero(is_text).tolist()]
        texts = [str(self.table.columns[header][row]) for header in headers]
        dates = list(filter(possible_moment, texts))
        if len(dates) >= _FEWEST_DATES_IN_A_HEADER:
            raise InputError(
                f"row {self.table.rows[row]} starts another table, with "
                f"{listed(quoted(dates), 3)}; put all periods side by side, under one header"
            )


def _what_is_in(cell: Cell, value: float | None) -> Holds:
    if value is not None and abs(value) < LARGEST_WHOLE and "%" not in str(cell):
        return Holds.NUMBER
    if cell == "" or cell in DASHES:
        return Holds.NOTHING
    return Holds.NOT_AVAILABLE if is_gap(cell) else Holds.TEXT
