"""Demand by item, location and period, from a table of sales. See docs/reference/histories.md."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from echelon.errors import InputError, located
from echelon.files.histories.account import Account, Entry, SetAside
from echelon.files.histories.coarsening import Sums, coarsened
from echelon.files.histories.doubts import (
    empty_end_warnings,
    odd_gap_warnings,
    partial_period_warnings,
    refuse_yearly_totals,
)
from echelon.files.histories.gaps import settle_gaps
from echelon.files.histories.roles.columns import guess_roles
from echelon.files.histories.roles.roles import Roles
from echelon.files.histories.roles.stock_outs import StockOuts
from echelon.files.histories.shape.sheet import Source, place_of, read_sheet
from echelon.files.histories.sifting.lines import Lines, read_lines
from echelon.files.histories.sifting.returns import net_returns
from echelon.files.histories.sifting.series import Key, Places
from echelon.files.histories.times.periods import DAILY, Calendar
from echelon.files.table_options import TableOptions, flag
from echelon.files.tables import Table

MOST_VALUES = 50_000_000
"""Series times periods. It bounds the memory, which one mistyped year could fill."""

BySeries = dict[str, dict[str | None, np.ndarray]]


@dataclass(frozen=True, eq=False)
class History:
    """Past sales over evenly spaced periods, with an account of how they were read."""

    unit: str
    periods: tuple[str, ...]
    series: BySeries
    """By item and location, one value a period. NaN is a missing value."""
    layout: str
    """A sentence that tells which columns were used."""
    account: Account
    warnings: tuple[str, ...]
    lengths: np.ndarray
    """Of the periods, in average ones. Months, quarters and years differ."""
    unused_columns: tuple[str, ...]
    calendar: Calendar = DAILY
    last: int = 0
    """The number of the last period in the calendar."""
    sold_out: BySeries = field(default_factory=dict)
    """What sold in the periods that were out of stock, which are missing in `series`."""

    @property
    def set_aside(self) -> tuple[SetAside, ...]:
        """What does not count as demand, by its reason."""
        return self.account.set_aside


def read_history(
    source: Source,
    options: TableOptions | None = None,
    locations: Sequence[str] = (),
    shops: Sequence[str] = (),
) -> History:
    """Read a long table, invoice lines or a wide table, or else ask how.

    `locations` are the network's names, and `shops` those that supply no other. If there are any,
    each series gets a location of the network.
    """
    options = options or TableOptions()
    place, name = place_of(source, "the history")
    with located(place):
        sheet = read_sheet(source, options)
        table = sheet.table
        stock_outs = StockOuts(table)
        roles = stock_outs.with_flags(guess_roles(stock_outs.without_flags(), locations))
        lines = read_lines(sheet, roles, Places(locations, shops), stock_outs)
        sums, rule_for_gaps = _by_period(lines, roles, table)
        if options.period:
            sums = coarsened(sums, options.period, lines)
        units = _without_stock_outs(sums, lines, table)
    layout = _layout(roles, lines)
    if sheet.title:
        layout += f" in the sheet '{sheet.title}'"
    return History(
        unit=sums.calendar.unit,
        periods=sums.calendar.labels(sums.periods),
        series=_by_item_and_location(lines.keys, units),
        layout=f"Read as {layout}: {_columns(roles, lines)}; {rule_for_gaps}.",
        account=lines.account,
        warnings=tuple(f"{name}: {warning}" for warning in table.warnings),
        lengths=sums.calendar.lengths(sums.periods),
        unused_columns=tuple(roles.unused(list(table.columns))),
        calendar=sums.calendar,
        last=int(sums.periods[-1]),
        sold_out=_sold_out(lines.keys, sums),
    )


def _by_period(lines: Lines, roles: Roles, table: Table) -> tuple[Sums, str]:
    """The sales net of returns, and the words for what a period with no number counts as."""
    calendar = lines.calendar
    periods = lines.periods
    _check_size(len(lines.keys), periods, calendar)
    shape = (len(lines.keys), len(periods))
    period = calendar.index(lines.day) - periods[0]
    cell = lines.series * len(periods) + period
    gaps = settle_gaps(lines, cell, shape, roles.is_long, table)
    net_returns(lines)
    units = np.bincount(cell, lines.quantity, shape[0] * shape[1]).reshape(shape)
    units[gaps.is_missing] = np.nan
    is_out = np.zeros(shape, bool)
    is_out.ravel()[cell[lines.is_out]] = True
    sums = Sums(calendar, periods[gaps.used], units[:, gaps.used], is_out[:, gaps.used])
    in_stock = np.where(sums.is_out, np.nan, sums.units) if is_out.any() else sums.units

    refuse_yearly_totals(sums.units, sums.periods, calendar)
    rows = np.bincount(period, minlength=len(periods))
    table.warnings.extend(odd_gap_warnings(rows, periods, calendar, lines.window))
    table.warnings.extend(empty_end_warnings(in_stock, sums.periods, calendar, lines.window))
    if calendar.unit != "day":
        table.warnings.extend(
            partial_period_warnings(in_stock, sums.periods, calendar, lines.window)
        )
    return sums, gaps.rule


def _check_size(series: int, periods: np.ndarray, calendar: Calendar) -> None:
    if series * len(periods) > MOST_VALUES:
        first, last = calendar.labels(periods[[0, -1]])
        raise InputError(
            f"has {series:,} series over {len(periods):,} {calendar.unit}s ({first} to {last}), "
            f"and the limit is {MOST_VALUES:,} values; "
            "check the first and last dates, or split it by item"
        )


def _without_stock_outs(sums: Sums, lines: Lines, table: Table) -> np.ndarray:
    """The units, with NaN for the periods that were out of stock. This closes the account."""
    units = np.where(sums.is_out, np.nan, sums.units)
    if count := int(sums.is_out.sum()):
        if np.isnan(units).all():
            raise InputError(
                "marks every period as out of stock, so it shows no demand; check "
                f"{flag('out_of_stock_column')} and {flag('in_stock_column')}"
            )
        sold = float(sums.units[sums.is_out].sum())
        reason = f"{sums.calendar.unit}s out of stock, whose sales are only the least demand"
        lines.account.add(Entry(reason, count, sold, sold))
        table.warnings.append(
            f"{count:,} of its {units.size:,} values are marked as out of stock, so their demand "
            "counts as unknown, and as at least what was sold"
        )
    lines.account.close(float(np.nansum(units)))
    return units


def _by_item_and_location(keys: Sequence[Key], units: np.ndarray) -> BySeries:
    series: BySeries = {}
    for (item, location), own in zip(keys, units, strict=True):
        series.setdefault(item, {})[location] = own
    return series


def _sold_out(keys: Sequence[Key], sums: Sums) -> BySeries:
    ran_out = np.flatnonzero(sums.is_out.any(axis=1))
    sold = np.where(sums.is_out[ran_out], sums.units[ran_out], np.nan)
    return _by_item_and_location([keys[place] for place in ran_out.tolist()], sold)


def _layout(roles: Roles, lines: Lines) -> str:
    if roles.is_long:
        return "invoice lines" if lines.is_invoices else "a long table"
    if not roles.are_values_dated:
        return "a wide table with periods down"
    return (
        "a pivot with dates down and across"
        if roles.date_parts
        else "a wide table with periods across"
    )


def _columns(roles: Roles, lines: Lines) -> str:
    used = {"dates": " + ".join(roles.date_parts), "items": roles.item, "locations": roles.location}
    parts = [f"{what} in '{column}'" for what, column in used.items() if column]
    if roles.is_long:
        parts.append(f"quantities in '{roles.values[0]}'")
    elif roles.are_values_dated:
        parts.append(f"quantities in '{roles.values[0]}' to '{roles.values[-1]}'")
    else:
        parts.append(f"a column for each {'location' if lines.are_columns_locations else 'item'}")
    parts += [f"marks of stock-outs in '{header}'" for header in roles.stock_flags]
    return ", ".join(parts)
