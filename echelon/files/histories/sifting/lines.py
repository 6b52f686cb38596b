"""A history of any layout as lines: one quantity each, of a series at a moment."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from echelon.errors import InputError, listed
from echelon.files.cells import Cell
from echelon.files.histories.account import Account, Doubt
from echelon.files.histories.codes import Coded
from echelon.files.histories.questions import column_choices, quoted
from echelon.files.histories.roles.roles import Roles
from echelon.files.histories.roles.stock_outs import StockOuts
from echelon.files.histories.roles.words import tier_of
from echelon.files.histories.shape.outline import repeat_labels
from echelon.files.histories.shape.sheet import Sheet
from echelon.files.histories.sifting import kinds, repeats, totals
from echelon.files.histories.sifting.filters import apply_filters
from echelon.files.histories.sifting.series import Key, Places, Series
from echelon.files.histories.sifting.sieve import Holds, Sieve
from echelon.files.histories.sifting.signs import settle_sign
from echelon.files.histories.times.counting import across_new_year
from echelon.files.histories.times.periods import Calendar
from echelon.files.histories.times.reading import Times, read_times
from echelon.files.histories.times.window import Window, window_of
from echelon.files.table_options import flag

_MOST_TIMES_OF_DAILY_TOTALS = 2
"""Daily totals may bear a time or two. More distinct times of day mark invoice lines."""

_MOST_LINES_FREE = 0.5
"""If this share of the prices are 0, the column says nothing about which lines are sales."""


@dataclass
class Lines:
    """The demand, but for its returns. Each array has one value a line."""

    keys: list[Key]
    series: np.ndarray
    """The place of the line's series in `keys`."""
    day: np.ndarray
    second: np.ndarray
    quantity: np.ndarray
    holds: np.ndarray
    """What its cell holds. Unless that is a number, its quantity is 0."""
    is_out: np.ndarray
    """Whether it is marked as out of stock."""
    calendar: Calendar
    periods: np.ndarray
    """The numbers in the calendar of all that the history spans."""
    window: Window
    is_invoices: bool
    are_columns_locations: bool
    account: Account


def read_lines(sheet: Sheet, roles: Roles, places: Places, stock_outs: StockOuts) -> Lines:
    """Sift the table's quantities, in an order that puts the user's own reasons first."""
    table = sheet.table
    is_total_row = totals.labelled_totals(table, roles, places.locations)
    repeat_labels(sheet, roles, is_total_row)
    sieve = Sieve(table, roles)
    series = Series(sieve, places)
    is_out = stock_outs.marked(roles, sieve.quantity, series.codes)
    sieve.holds[is_out] = Holds.NUMBER  # an empty cell then says that nothing was sold
    times = read_times(table, roles)
    is_invoices = _are_invoices(roles, times)

    is_total = is_total_row[:, np.newaxis] | totals.total_columns(roles, places.locations)
    lacks_label = ~times.is_dated | series.lacks_item()
    totals.leave_out_totals(sieve, is_total | times.is_sum, lacks_label)
    if not is_invoices:
        times = _counted_on(times, sieve, series)
    is_spanned = sieve.kept & times.is_dated
    filtered = apply_filters(sieve, times)
    is_unseen = is_spanned & filtered.unseen[:, np.newaxis]
    whole_span = np.broadcast_to(times.day, is_spanned.shape)[is_spanned]
    window = window_of(table.options, times)
    sieve.leave_out("before --from or after --to", times.is_dated & ~window.holds(times.day))
    kinds.leave_out_cancelled(sieve, filtered.spelt_out, is_invoices)
    _leave_out_undated(sieve, times)
    series.leave_out_unnamed_items()
    if sieve.kept.any():
        series.match_locations()
    if is_invoices:
        _leave_out_free(sieve)
    is_repeat = repeats.settle_exact_repeats(sieve)

    sieve.account.refuse_large_losses(sieve.units())
    _refuse_nothing(sieve)
    series.warn_of_lost_items()
    settle_sign(sieve, series.codes, filtered.counted)
    kinds.count_returns_as_negative(sieve, filtered.counted, is_invoices)
    kinds.doubt_other_kinds(sieve, filtered.counted)
    sieve.account_for_text()
    _refuse_no_number(sieve)

    calendar = _calendar(times, whole_span, is_invoices or bool(table.options.date_unit))
    if not is_invoices:
        shared = _shared_periods(sieve, series, calendar.index(times.day), is_repeat)
        repeats.doubt_shared_periods(sieve, shared, calendar.unit, sheet.restart)
    seen_span = np.broadcast_to(times.day, is_spanned.shape)[is_spanned & ~is_unseen]
    periods = _periods(calendar, seen_span, sieve.sift(times.day), window)
    is_unseen &= np.isin(calendar.index(times.day), periods)
    sieve.keep_as_missing(is_unseen & np.isin(series.codes, sieve.sift(series.codes)))
    used, own_series = np.unique(sieve.sift(series.codes), return_inverse=True)
    return Lines(
        keys=[series.keys[code] for code in used],
        series=own_series,
        day=sieve.sift(times.day),
        second=sieve.sift(times.second),
        quantity=sieve.sift(sieve.quantity),
        holds=sieve.sift(sieve.holds),
        is_out=sieve.sift(is_out & (sieve.holds == Holds.NUMBER)),
        calendar=calendar,
        periods=periods,
        window=window,
        is_invoices=is_invoices,
        are_columns_locations=series.are_columns_locations,
        account=sieve.account,
    )


def _are_invoices(roles: Roles, times: Times) -> bool:
    if not roles.is_long or times.counted:
        return False
    return bool(roles.invoice) or len(np.unique(times.second)) > _MOST_TIMES_OF_DAILY_TOTALS


def _counted_on(times: Times, sieve: Sieve, series: Series) -> Times:
    """Weeks 51, 52, 1, 2 with no year go on as 53 and 54, if every series lists them so."""
    table = sieve.table
    if not times.counted or times.names or table.options.date_order:
        return times
    is_line = sieve.kept & times.is_dated
    day = np.broadcast_to(times.day, is_line.shape).copy()
    codes = np.broadcast_to(series.codes, is_line.shape)[is_line]
    order = np.argsort(codes, kind="stable")
    lengths = np.unique(np.bincount(codes))
    if len(lengths[lengths > 0]) != 1:
        return times
    by_series = day[is_line][order].reshape(-1, lengths[-1])
    listing = by_series[0].tolist()
    counted = across_new_year(listing, times.unit)
    if counted in (None, listing) or (by_series != by_series[0]).any():
        return times
    others = sieve.roles.unused(list(table.columns))
    if len(set(listing)) < len(listing) and any(len(set(table.columns[h])) > 1 for h in others):
        return times  # the same periods may come again for another shop or customer
    renumbered = np.empty(len(order), int)
    renumbered[order] = np.tile(np.array(counted), len(by_series))
    day[is_line] = renumbered
    table.warnings.append(
        "its periods have no year, and were taken to run on into the next where they start "
        f"again; {flag('date_order', 'oldest-first')} takes their numbers as they are"
    )
    return times._replace(day=day)


def _leave_out_undated(sieve: Sieve, times: Times) -> None:
    roles = sieve.roles
    choices = []
    if any("" in sieve.table.columns[header] for header in roles.date_parts):
        unused = roles.unused(list(sieve.table.columns))
        rivals = [header for header in unused if tier_of("date", header) == 0]
        choices = [f"{each} if that dates them" for each in column_choices("date", rivals[:2])]
        choices.append(f"{flag('labels', 'once')} if an empty cell repeats the one above")
    reason = "no date that can be read"
    if times.example and not roles.date_parts:
        reason += f", such as '{times.example}'"
    sieve.leave_out(reason, ~times.is_dated, Doubt("undated", choices))


def _leave_out_free(sieve: Sieve) -> None:
    price = sieve.roles.price
    if not price or "free" in sieve.table.options.keep:
        return
    is_free = Coded(sieve.table.columns[price]).where(_is_zero)
    if is_free.mean() < _MOST_LINES_FREE or "free" in sieve.table.options.skip:
        doubt = Doubt("free", [f"{flag('keep', 'free')} to count them"])
        reason = "a price of 0, as on stock corrections and gifts"
        sieve.leave_out(reason, is_free[:, np.newaxis], doubt)


def _is_zero(price: Cell) -> bool:
    """By the text alone, so that a doubt about the prices' decimal mark stops nothing."""
    return "0" in str(price) and not str(price).strip("0.,$€£ ")


def _refuse_nothing(sieve: Sieve) -> None:
    if not sieve.kept.any():
        reasons = listed(entry.reason for entry in sieve.account.entries) or "none has all three"
        raise InputError(f"has no row left with a date, an item and a quantity: {reasons}")


def _refuse_no_number(sieve: Sieve) -> None:
    if not (sieve.sift(sieve.holds) == Holds.NUMBER).any():
        raise InputError(
            f"has no quantity in {listed(quoted(sieve.roles.values))}; "
            f"fill it in, or give {flag('quantity_column')}"
        )


def _calendar(times: Times, days: np.ndarray, is_settled: bool) -> Calendar:
    if times.counted:
        return Calendar(times.unit, length=1, origin=0, counted=True, names=times.names)
    return Calendar.of(days, times.unit, is_settled)


def _periods(
    calendar: Calendar, whole_span: np.ndarray, kept: np.ndarray, window: Window
) -> np.ndarray:
    """All that the file spans inside the window: rows that are left out still show the time."""
    first = np.min(whole_span)
    last = np.max(whole_span)
    index = calendar.index(np.array([first, last]))
    periods = np.arange(index[0], index[1] + 1)
    is_used = np.isin(periods, calendar.index(np.array([kept.min(), kept.max()])))
    is_whole = window.holds(calendar.start(periods)) & window.holds(calendar.start(periods + 1) - 1)
    inside = periods[is_whole | is_used]
    return np.arange(inside[0], inside[-1] + 1)


def _shared_periods(sieve: Sieve, series: Series, period: np.ndarray, is_repeat: np.ndarray) -> int:
    """The lines that come on top of another of their series and period, but for exact repeats."""
    counts = sieve.kept & (sieve.holds == Holds.NUMBER) & ~is_repeat[:, np.newaxis]
    codes = np.broadcast_to(series.codes_as_typed, counts.shape)[counts]
    periods = np.broadcast_to(period, counts.shape)[counts]
    if not len(codes):
        return 0
    return len(codes) - len(np.unique(codes * (np.ptp(periods) + 1) + periods))
