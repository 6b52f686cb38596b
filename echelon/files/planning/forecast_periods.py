"""A forecast's figures in the history's periods. Each is spread evenly over its days."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from echelon.errors import InputError
from echelon.files.histories.history import MOST_VALUES, History
from echelon.files.histories.times.periods import DAILY, DAYS_A_WEEK, DAYS_IN_A, Calendar
from echelon.files.histories.times.reading import Times
from echelon.files.table_options import flag

_LEAST_COVERED = 0.5
"""A period is scaled up from the days that the forecast covers, if they are this share of it."""
_WEEKS_TO_TELL_CLOSED_DAYS = 2
_UNDATED = "or give one rate for each item, with no dates"

Sums = dict[int, tuple[np.ndarray, np.ndarray]]
"""By the code of a series: the mean and the variance in each period."""


class Figures(NamedTuple):
    """Each array has a value for each number in the table."""

    series: np.ndarray
    means: np.ndarray
    variances: np.ndarray
    rows: np.ndarray
    unit_of_means: str | None
    unit_of_variances: str | None
    """The periods that they are for, where a header says so."""


def per_period(figures: Figures, history: History) -> Sums:
    """Rates that hold for all time."""
    _refuse_repeats(figures, figures.series, "item and location")
    means = figures.means * _periods_in(history.calendar, figures.unit_of_means)
    variances = figures.variances * _periods_in(history.calendar, figures.unit_of_variances)
    codes = figures.series.tolist()
    return {code: (means[[place]], variances[[place]]) for place, code in enumerate(codes)}


def _periods_in(calendar: Calendar, unit: str | None) -> float:
    """How many of the `unit` make one of the calendar's periods."""
    if unit is None or unit == calendar.unit:
        return 1.0
    if calendar.unit in DAYS_IN_A:
        return DAYS_IN_A[calendar.unit] / DAYS_IN_A[unit]
    if calendar.counted or calendar.length is None:
        raise InputError(
            f"is given per {unit}, but the periods are only numbered; say how long they are, as "
            f"with {flag('date_unit', unit)}"
        )
    return calendar.length / DAYS_IN_A[unit]


def in_history_periods(
    figures: Figures,
    days: np.ndarray,
    listed_days: np.ndarray,
    times: Times,
    history: History,
    notes: list[str],
) -> Sums:
    """`days` date the figures. `listed_days` are all that the table has, with a number or not."""
    calendar = _calendar(listed_days, times, figures.unit_of_means, history)
    period = calendar.index(days)
    closed = _closed_weekdays(calendar, listed_days)
    own = _span(int(period.min()), int(period.max()), closed)
    since_first = period - own[0]
    cells = figures.series * (since_first.max() + 1) + since_first
    _refuse_repeats(figures, cells, f"item, location and {calendar.unit}")
    edges = calendar.start(own)
    following = history.last + 1
    last = int(history.calendar.index(edges[-1:] - 1)[0])
    if last < following:
        raise _too_early(calendar, own, history)
    if (figures.series.max() + 1) * (len(own) + last - following) > MOST_VALUES:
        raise InputError(f"runs to {calendar.labels(own[-2:-1])[0]}; check its dates")
    wanted = history.calendar.start(np.arange(following, last + 2))
    if past := int(np.sum(calendar.start(period + 1) <= wanted[0])):
        notes.append(
            f"{past:,} of its figures are dated within the history, which ends with "
            f"{history.periods[-1]}, and are not used"
        )

    lengths = np.diff(edges)
    is_closed = np.isin(own[:-1] % DAYS_A_WEEK, closed)
    by_own_period = []
    for values, unit in (
        (figures.means, figures.unit_of_means),
        (figures.variances, figures.unit_of_variances),
    ):
        grid = np.full((figures.series.max() + 1, len(lengths)), np.nan)
        grid[figures.series, since_first] = values * _periods_in(calendar, unit)
        if unit not in (None, calendar.unit):
            grid *= calendar.lengths(own[:-1])
        grid[:, is_closed] = np.where(np.isfinite(grid).any(axis=1), 0, np.nan)[:, np.newaxis]
        by_own_period.append(grid)
    sums = {}
    for code in np.unique(figures.series).tolist():
        means, variances = (_regrouped(grid[code], edges, wanted) for grid in by_own_period)
        if len(given := np.flatnonzero(np.isfinite(means))):
            sums[code] = (means[: given[-1] + 1], variances[: given[-1] + 1])
    if not sums:
        raise _too_early(calendar, own, history)
    notes += _notes(sums, calendar, history)
    return sums


def _calendar(days: np.ndarray, times: Times, named: str | None, history: History) -> Calendar:
    """The forecast's own periods."""
    if times.counted != history.calendar.counted or times.names or history.calendar.names:
        raise InputError(
            f"its periods cannot be placed after the history's, which end with "
            f"{history.periods[-1]}; date both tables, as in 2025-01-31, {_UNDATED}"
        )
    if times.counted:
        unit = history.calendar.unit
        if history.calendar.length != 1 or (
            unit != times.unit and "period" not in (unit, times.unit)
        ):
            raise InputError(
                f"its periods are numbered unlike the history's; date both, {_UNDATED}"
            )
        return history.calendar
    if times.unit in ("day", "week") and len(np.unique(days)) == 1:  # no spacing shows its length
        unit = "week" if times.unit == "week" else named or history.calendar.unit
        length = {"day": 1, "week": DAYS_A_WEEK, "period": history.calendar.length}.get(unit)
        return Calendar(unit, length, origin=int(days[0]))
    return _by_spacing(np.unique(days), times.unit, history.calendar)


def _by_spacing(days: np.ndarray, written: str, of_history: Calendar) -> Calendar:
    """A history's few dates, four weeks apart, are weeks with gaps. A forecast has no such gaps."""
    calendar = Calendar.of(days, written, is_settled=False)
    gaps = np.diff(days)
    if written != "day" or calendar.unit != "week" or gaps.min() == DAYS_A_WEEK:
        return calendar
    if of_history.unit == "period" and not (gaps % (of_history.length or 1)).any():
        return Calendar("period", of_history.length, origin=int(days[0]))
    months = Calendar("month")
    is_at_turn = (months.index(days - 1) != months.index(days + 1)).all()
    is_monthly = (np.diff(months.index(days)) == 1).all()
    return months if is_monthly and (is_at_turn or of_history == months) else calendar


def _refuse_repeats(figures: Figures, cells: np.ndarray, what: str) -> None:
    """They may be two versions of a forecast as well as two parts of it."""
    order = np.argsort(cells, kind="stable")
    if len(twice := np.flatnonzero(np.diff(cells[order]) == 0)):
        first, second = figures.rows[order[twice[0] : twice[0] + 2]]
        raise InputError(
            f"rows {first} and {second} are for the same {what}; keep one, or add them up"
        )


def _too_early(calendar: Calendar, own: np.ndarray, history: History) -> InputError:
    return InputError(
        f"ends with {calendar.labels(own[-2:-1])[0]}, and so covers no {history.unit} after the "
        f"history, which ends with {history.periods[-1]}; give later dates, {_UNDATED}"
    )


def _closed_weekdays(calendar: Calendar, days: np.ndarray) -> list[int]:
    """As in a history, nothing is sold on a day of the week that never appears."""
    span = int(np.ptp(days)) + 1
    is_long = span > _WEEKS_TO_TELL_CLOSED_DAYS * DAYS_A_WEEK
    if calendar != DAILY or not is_long or len(np.unique(days)) < _LEAST_COVERED * span:
        return []
    return np.setdiff1d(range(DAYS_A_WEEK), calendar.index(days) % DAYS_A_WEEK).tolist()


def _span(first: int, last: int, closed: list[int]) -> np.ndarray:
    """The forecast's periods, with any closed days at its ends, and then the one after them."""
    while (first - 1) % DAYS_A_WEEK in closed:
        first -= 1
    while (last + 1) % DAYS_A_WEEK in closed:
        last += 1
    return np.arange(first, last + 2)


def _regrouped(values: np.ndarray, edges: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """From sums between the days `edges` to sums between the days `wanted`."""

    def between(amounts: np.ndarray) -> np.ndarray:
        so_far = np.concatenate([[0.0], np.cumsum(amounts)])
        return np.diff(np.interp(wanted, edges, so_far))

    covered = between(np.isfinite(values) * np.diff(edges)) / np.diff(wanted)
    sums = np.maximum(between(np.nan_to_num(values)), 0)
    return np.where(covered >= _LEAST_COVERED, sums / np.maximum(covered, _LEAST_COVERED), np.nan)


def _notes(sums: Sums, calendar: Calendar, history: History) -> list[str]:
    notes = []
    if calendar.unit != history.unit:
        notes.append(
            f"it is by {calendar.unit} and the history by {history.unit}, so it was converted, "
            "with each figure spread evenly over its days"
        )
    if gaps := sum(bool(np.isnan(means).any()) for means, _ in sums.values()):
        notes.append(
            f"{gaps:,} of its {len(sums):,} series lack a figure for some {history.unit} after the "
            f"history, which ends with {history.periods[-1]}; those are not taken for 0, but "
            "filled in from the nearest figures"
        )
    return notes
