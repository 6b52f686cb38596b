"""What a period with no number counts as: no sales, or sales that are not known."""

from typing import NamedTuple

import numpy as np

from echelon.files.histories.questions import question
from echelon.files.histories.sifting.lines import Lines
from echelon.files.histories.sifting.sieve import Holds
from echelon.files.histories.times.periods import DAILY, DAYS_A_WEEK
from echelon.files.table_options import flag
from echelon.files.tables import Table

_GAPS_TO_A_ZERO = 10
"""A table with a 0 for this many gaps spells out its zeros. Fewer are strays."""
_MOST_GAPS_UNASKED = 0.25
"""Past this share of the values, a wrong guess about gaps would move the demand by a third."""
_MOST_PERIODS_ABSENT = 0.5
"""A wide table that skips more of its periods may have dates that were read wrongly."""
_WEEKS_TO_TELL_CLOSED_DAYS = 3
"""In a shorter history, a day of the week may be absent by chance."""
_UNLIKELY = 0.05
"""Empty periods at an end are outside the history, if chance would explain them less often."""

_ZERO = flag("blanks", "zero")
_MISSING = flag("blanks", "missing")


class Gaps(NamedTuple):
    """What was decided."""

    is_missing: np.ndarray
    """By series and period."""
    used: slice
    """The periods that belong to the history."""
    rule: str
    """In words."""


class _Cells:
    """By series and period, what the table has there."""

    def __init__(self, lines: Lines, cell: np.ndarray, shape: tuple[int, int]) -> None:
        def has(holds: Holds) -> np.ndarray:
            found = np.zeros(shape, bool)
            found.ravel()[cell[lines.holds == holds]] = True
            return found

        self.known = has(Holds.NUMBER)
        self.unreadable = has(Holds.TEXT) & ~self.known
        self.not_available = has(Holds.NOT_AVAILABLE) & ~self.known & ~self.unreadable
        stated = self.known | self.unreadable | self.not_available
        self.empty = has(Holds.NOTHING) & ~stated
        self.absent = ~stated & ~self.empty
        self.inside = _inside_series(self.known)
        self.closed = np.zeros(shape[1], bool)
        if lines.calendar == DAILY:
            self.closed = _closed_days(self.absent)
        is_zero = (lines.quantity == 0) & (lines.holds == Holds.NUMBER)
        self.zeros = int(np.sum(is_zero & ~lines.is_out))


def settle_gaps(
    lines: Lines, cell: np.ndarray, shape: tuple[int, int], is_long: bool, table: Table
) -> Gaps:
    """`cell` is each line's place in the flattened array of this `shape`."""
    cells = _Cells(lines, cell, shape)
    unit = lines.calendar.unit
    choice = table.options.blanks or _evident_choice(cells, lines, is_long, table)
    if choice == "missing":
        is_closed = cells.absent & cells.inside & cells.closed
        rule = f"an empty cell or an absent {unit} counts as missing"
        if is_closed.any():
            rule += ", but days of the week that never appear count as 0"
        used = slice(None) if is_long else _without_empty_ends(cells, lines, table)
        return Gaps(~cells.known & ~is_closed, used, rule)
    is_missing = cells.unreadable.copy()
    if not table.options.blanks:
        is_missing |= cells.not_available
    if is_long and not lines.is_invoices and not table.options.blanks:
        # The row is there, so somebody meant to give a number.
        return Gaps(is_missing | cells.empty, slice(None), f"a {unit} without a row counts as 0")
    if is_long and not cells.empty.any():
        return Gaps(is_missing, slice(None), f"a {unit} without a row counts as 0")
    used = _without_empty_ends(cells, lines, table)
    return Gaps(is_missing, used, f"an empty cell or an absent {unit} counts as 0")


def _evident_choice(cells: _Cells, lines: Lines, is_long: bool, table: Table) -> str:
    if lines.is_invoices:
        return "zero"
    is_open = ~cells.closed
    gaps = cells.absent if is_long else cells.absent | cells.empty
    holes = int(np.sum(gaps & cells.inside & is_open))
    empties = int(np.sum(cells.empty & cells.inside))
    many = _MOST_GAPS_UNASKED * np.sum(cells.inside & is_open)
    spells_out_zeros = cells.zeros > 0 and cells.zeros * _GAPS_TO_A_ZERO >= holes
    if spells_out_zeros and holes > max(cells.zeros, many):
        _ask(f"it has {cells.zeros:,} zeros, but {holes:,} gaps between its numbers")
    if is_long and empties > max(cells.zeros, many):
        _ask(f"{empties:,} of its quantities are empty")
    skipped = cells.absent.all(axis=0) & is_open
    if not is_long and skipped.mean() > _MOST_PERIODS_ABSENT:
        first, last = lines.calendar.labels(lines.periods[[0, -1]])
        _ask(f"it skips {skipped.sum():,} {lines.calendar.unit}s between {first} and {last}")
    has_begun_and_goes_on = _inside_series(np.atleast_2d(cells.known.any(axis=0)))
    count = int(np.sum((cells.absent | cells.empty) & is_open & has_begun_and_goes_on))
    if spells_out_zeros and count:
        table.warnings.append(
            f"it spells out its zeros, so the {count:,} values that it lacks count as missing; "
            f"if nothing was sold then, add {_ZERO}"
        )
    elif count and not is_long:
        table.warnings.append(
            f"it does not spell out its zeros, so its {count:,} blanks count as 0; "
            f"if those sales are unknown, add {_MISSING}"
        )
    return "missing" if spells_out_zeros else "zero"


def _ask(cause: str) -> None:
    raise question(cause, f"{_ZERO} if nothing was sold then", f"{_MISSING} if that is unknown")


def _without_empty_ends(cells: _Cells, lines: Lines, table: Table) -> slice:
    """A table for a whole year may have empty columns for the months that are yet to come."""
    has_number = np.asarray(cells.known.any(axis=0))
    first, last = np.flatnonzero(has_number)[[0, -1]]
    chance = 1 - has_number[first : last + 1].mean()
    after = len(has_number) - 1 - last
    if lines.window.first is not None or chance**first >= _UNLIKELY:
        first = 0
    if lines.window.last is not None or chance**after >= _UNLIKELY:
        last = len(has_number) - 1
    if last - first + 1 < len(has_number):
        start, end = lines.calendar.labels(lines.periods[[first, last]])
        table.warnings.append(
            f"it has no numbers outside {start} to {end}, so the history is taken to span only "
            f"that; {flag('from_date')} and {flag('to_date')} set other ends"
        )
    return slice(first, last + 1)


def _closed_days(absent: np.ndarray) -> np.ndarray:
    """The periods that fall on a day of the week that the table never mentions."""
    has_rows = ~np.asarray(absent.all(axis=0))
    if len(has_rows) < DAYS_A_WEEK * _WEEKS_TO_TELL_CLOSED_DAYS:
        return np.zeros(len(has_rows), dtype=bool)
    weekday = np.arange(len(has_rows)) % DAYS_A_WEEK
    return ~np.isin(weekday, weekday[has_rows])


def _inside_series(is_known: np.ndarray) -> np.ndarray:
    """The periods from each series' first number to its last."""
    has_begun = np.logical_or.accumulate(is_known, axis=1)
    goes_on = np.logical_or.accumulate(is_known[:, ::-1], axis=1)[:, ::-1]
    return has_begun & goes_on
