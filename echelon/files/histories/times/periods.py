"""Evenly spaced periods over a history's dates."""

from __future__ import annotations

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from echelon.errors import InputError
from echelon.files.histories.questions import question
from echelon.files.table_options import flag

UNITS = ("day", "week", "month", "quarter", "year")
DAYS_A_WEEK = 7
DAYS_A_MONTH = 365.25 / 12
DAYS_IN_A = dict(
    zip(UNITS, (1, DAYS_A_WEEK, DAYS_A_MONTH, 3 * DAYS_A_MONTH, 12 * DAYS_A_MONTH), strict=True)
)
"""On average."""

_DAYS_IN = {"day": 1, "week": DAYS_A_WEEK}
_MONTHS_IN = {"month": 1, "quarter": 3, "year": 12}
_COUNTED_IN = {
    ("day", "week"): DAYS_A_WEEK,
    ("month", "quarter"): 3,
    ("month", "year"): 12,
    ("quarter", "year"): 4,
}
"""How many of one numbered period make another, whatever their dates."""
_EPOCH = datetime.date(1970, 1, 1).toordinal()

_LEAST_MONTHLY_GAP = 25
"""February, less a few days for a date that moves to a working day."""

_MOST_DRIFT_IN_MONTH = 6
"""Monthly dates keep within a week of each other in their months, as first Mondays do."""

_LONGEST_FISCAL_MONTH = 5 * DAYS_A_WEEK
"""Even gaps of whole weeks, up to this, are periods of that length and not months."""

_FEWEST_LONG_PERIODS = 6
"""Fewer dates, evenly spaced some weeks apart, may be weekly sales with gaps."""

_LEAST_WEEKLY_GAP = 4
_LEAST_WEEKLY_SHARE = 0.7
"""Weekly dates may be moved by holidays: no gap is under half a week, and most are a week."""


@dataclass(frozen=True)
class Calendar:
    """Numbers the periods. Those of a fixed `length` start at `origin`; others follow months."""

    unit: str
    length: int | None = None
    origin: int = 1  # the first ordinal is a Monday
    counted: bool = False
    names: Mapping[int, str] = field(default_factory=dict, compare=False)
    """Of counted periods, where their numbers would not tell them."""

    @classmethod
    def of(cls, days: np.ndarray, written: str, is_settled: bool) -> Calendar:
        """The calendar that `days` keep to. `written` is the unit that their spelling shows.

        If that `is_settled`, their spacing cannot make it a longer one.
        """
        days = np.unique(days)
        if written == "week":
            return _in_weeks(days, as_weeks=True) or cls(written, DAYS_A_WEEK)
        if written == "period":
            return _in_weeks(days) or _unevenly_spaced()
        if written != "day" or is_settled or len(days) < 2:
            return cls(written, _DAYS_IN.get(written))
        return _in_months(days) or _in_weeks(days) or DAILY

    @property
    def period_days(self) -> int | None:
        """The length of a "period", if it has dates."""
        return self.length if self.unit == "period" and not self.counted else None

    def index(self, days: np.ndarray) -> np.ndarray:
        """The number of the period that holds each day."""
        if self.length:
            return (days - self.origin) // self.length
        return _months(days) // _MONTHS_IN[self.unit]

    def start(self, index: np.ndarray) -> np.ndarray:
        """The first day of each of those periods."""
        if self.length:
            return self.origin + index * self.length
        return _first_days(index * _MONTHS_IN[self.unit])

    def lengths(self, index: np.ndarray) -> np.ndarray:
        """Of those periods, in average ones: January is 1.018 months."""
        if self.length:
            return np.ones(len(index))
        days = self.start(index + 1) - self.start(index)
        return days / (_MONTHS_IN[self.unit] * DAYS_A_MONTH)

    def labels(self, index: np.ndarray) -> tuple[str, ...]:
        """The names of those periods, such as 2025-01 and 2025-Q1."""
        if self.counted:
            return tuple(self.names.get(number, str(number)) for number in index.tolist())
        starts = map(datetime.date.fromordinal, self.start(index).tolist())
        return tuple(_label(start, self.unit) for start in starts)

    def coarsened(self, unit: str, first: int) -> Calendar:
        """The calendar of a `unit` that is made of whole periods of this one.

        Counted periods are taken together from the `first`.
        """
        if unit == self.unit:
            return self
        if self.counted and self.unit == "period":
            raise question(
                f"--period: the history's periods are only numbered, so they make no {unit}",
                *_units_that_make(unit),
            )
        if self.counted and (self.unit, unit) in _COUNTED_IN:
            length = _COUNTED_IN[self.unit, unit]
            return Calendar(unit, length, origin=first - length, counted=True)
        if self.counted or self.unit == "period":
            raise InputError(
                f"--period: the history's periods cannot be added up by {unit}; leave it out"
            )
        if self.unit == "week" or UNITS.index(unit) < UNITS.index(self.unit):
            raise InputError(
                f"--period: a {unit} is not made of whole {self.unit}s, as the history is; "
                "leave it out"
            )
        return Calendar(unit, _DAYS_IN.get(unit))


DAILY = Calendar("day", length=1)


def _units_that_make(unit: str) -> list[str]:
    parts = [part for part, whole in _COUNTED_IN if whole == unit]
    return [f"{flag('date_unit', each)} if each is a {each}" for each in (*parts, unit)]


def _unevenly_spaced() -> Calendar:
    raise InputError("--date-unit: the dates are not whole weeks apart, as periods must be")


def _in_months(days: np.ndarray) -> Calendar | None:
    """Months, quarters or years, if the dates keep to about one day of the month."""
    gaps = np.diff(days)
    months = _months(days)
    month_gaps = np.diff(months)
    if gaps.min() < _LEAST_MONTHLY_GAP or month_gaps.min() == 0:
        return None
    is_even = gaps.min() == gaps.max()
    if is_even and gaps[0] % DAYS_A_WEEK == 0 and gaps[0] <= _LONGEST_FISCAL_MONTH:
        return None
    if np.ptp(days - _first_days(months)) > _MOST_DRIFT_IN_MONTH:
        return None
    step = int(np.gcd.reduce(month_gaps))
    fitting = [unit for unit, length in _MONTHS_IN.items() if step % length == 0]
    return Calendar(fitting[-1])


def _in_weeks(days: np.ndarray, as_weeks: bool = False) -> Calendar | None:
    """Weeks, or periods of several, if the dates keep to about one day of the week."""
    gaps = np.diff(days)
    if not len(gaps):
        return None
    step = int(np.gcd.reduce(gaps))
    if step % DAYS_A_WEEK == 0:
        is_even = gaps.max() == step
        is_long = step > DAYS_A_WEEK and is_even and len(days) >= _FEWEST_LONG_PERIODS
        if is_long and not as_weeks:
            return Calendar("period", step, origin=int(days[0]))
        return Calendar("week", DAYS_A_WEEK, origin=int(days[0]))
    if gaps.min() >= _LEAST_WEEKLY_GAP and np.mean(gaps == DAYS_A_WEEK) > _LEAST_WEEKLY_SHARE:
        usual_day = int(np.bincount(days % DAYS_A_WEEK).argmax())
        # With the usual day in its middle, a week keeps a date that was moved either way.
        return Calendar("week", DAYS_A_WEEK, origin=usual_day - DAYS_A_WEEK // 2)
    return None


def _label(start: datetime.date, unit: str) -> str:
    match unit:
        case "year":
            return f"{start.year}"
        case "quarter":
            return f"{start.year}-Q{(start.month + 2) // 3}"
        case "month":
            return f"{start.year}-{start.month:02}"
    return start.isoformat()


def _months(days: np.ndarray) -> np.ndarray:
    """Months since January 1970."""
    return (days - _EPOCH).astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def _first_days(months: np.ndarray) -> np.ndarray:
    return months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64) + _EPOCH


def add_up(
    values: np.ndarray, first: int, fine: Calendar, coarse: Calendar
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The sums over whole coarse periods, their numbers, and which fine periods they hold.

    `values` has a column for each fine period, from the one numbered `first`.
    """
    # One period beyond each end shows whether the coarse period there is complete.
    padded = np.arange(first - 1, first + values.shape[1] + 1)
    around = coarse.index(fine.start(padded))
    inside = around[1:-1]
    kept = (inside != around[0]) & (inside != around[-1])
    if not kept.any():
        raise InputError(
            f"--period: the history does not hold one whole {coarse.unit}; choose a shorter period"
        )
    index, starts = np.unique(inside[kept], return_index=True)
    return np.add.reduceat(values[:, kept], starts, axis=1), index, kept
