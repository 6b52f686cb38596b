"""A history's sums by period, and the same over longer periods."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from echelon.files.histories.account import Doubt, Entry
from echelon.files.histories.sifting.lines import Lines
from echelon.files.histories.times.periods import DAILY, DAYS_A_WEEK, Calendar, add_up
from echelon.files.table_options import flag

_LEAST_IN_STOCK = 0.5
"""A longer period is scaled up from its parts in stock, if they usually bring this share of it."""


class Sums(NamedTuple):
    """The lines, added up."""

    calendar: Calendar
    periods: np.ndarray
    """Their numbers in the calendar."""
    units: np.ndarray
    """By series and period. In a period that was out of stock, the least that demand was."""
    is_out: np.ndarray
    """Whether it was out of stock."""


def coarsened(fine: Sums, unit: str, lines: Lines) -> Sums:
    """The sums over longer periods. Those that lack a part are set aside."""
    first = int(fine.periods[0])
    coarse = fine.calendar.coarsened(unit, first)
    if coarse == fine.calendar:
        return fine
    units, periods, is_kept = add_up(fine.units, first, fine.calendar, coarse)
    known, _, _ = add_up(np.nan_to_num(fine.units), first, fine.calendar, coarse)
    line_period = fine.calendar.index(lines.day) - first
    rows = int(np.isin(line_period, np.flatnonzero(~is_kept)).sum())
    at_ends = float(np.nansum(fine.units[:, ~is_kept]))
    account = lines.account
    account.add(Entry(f"an incomplete {unit} at the start or the end", rows, at_ends, at_ends))
    is_lost = np.isnan(units) & (known > 0)
    lost = float(known[is_lost].sum())
    doubt = Doubt("incomplete", [f"{flag('blanks', 'zero')} if nothing was sold then"])
    reason = f"a missing {fine.calendar.unit} in the same {unit}"
    account.add(Entry(reason, int(is_lost.sum()), lost, lost, doubt))
    account.refuse_large_losses(float(np.nansum(units)) + at_ends)
    sums = Sums(coarse, periods, units, np.zeros(units.shape, bool))
    return _allowing_for_stock_outs(sums, fine, lines) if fine.is_out.any() else sums


def _allowing_for_stock_outs(sums: Sums, fine: Sums, lines: Lines) -> Sums:
    """A part that was out of stock gets the pace of the others, or what it sold if that is more."""
    first = int(fine.periods[0])

    def added_up(values: np.ndarray) -> np.ndarray:
        return add_up(values, first, fine.calendar, sums.calendar)[0]

    sold = np.nan_to_num(fine.units)
    weights = np.broadcast_to(_usual_sales(fine), sold.shape)
    in_stock = added_up(weights * ~fine.is_out)
    is_touched = (added_up(fine.is_out.astype(int)) > 0) & np.isfinite(sums.units)
    is_scaled = is_touched & (in_stock >= _LEAST_IN_STOCK * added_up(weights)) & (in_stock > 0)
    pace = np.zeros(is_scaled.shape)
    np.divide(added_up(sold * ~fine.is_out), in_stock, out=pace, where=is_scaled)

    within = sums.calendar.index(fine.calendar.start(fine.periods)) - sums.periods[0]
    expected = pace[:, np.clip(within, 0, len(sums.periods) - 1)] * weights
    unmet = added_up(np.maximum(expected - sold, 0) * fine.is_out)
    unmet = np.diff(np.rint(np.cumsum(unmet, axis=1)), prepend=0)  # whole units stay whole
    total = float(unmet.sum())
    reason = f"added for {sums.calendar.unit}s that were partly out of stock"
    lines.account.add(Entry(reason, int(is_scaled.sum()), total, 0.0 - total))
    return sums._replace(units=sums.units + unmet, is_out=is_touched & ~is_scaled)


def _usual_sales(fine: Sums) -> np.ndarray:
    """Of each period, in proportion. A day is weighed by all the sales on its day of the week."""
    if fine.calendar != DAILY:
        return fine.calendar.lengths(fine.periods)
    is_known = np.isfinite(fine.units) & ~fine.is_out
    weekday = fine.periods % DAYS_A_WEEK
    sold = np.bincount(weekday, np.where(is_known, fine.units, 0).sum(axis=0))
    counts = np.bincount(weekday, is_known.sum(axis=0))
    overall = sold.sum() / counts.sum() if sold.any() else 1.0
    means = np.where((counts > 0) & sold.any(), sold / np.maximum(counts, 1), overall)
    return means[weekday]
