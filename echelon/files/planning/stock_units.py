"""What each row of a table of stock has on hand, on order and owed, from the columns it has."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from echelon.errors import InputError, listed
from echelon.files.histories.questions import question, quoted
from echelon.files.planning import stock_columns as columns
from echelon.files.tables import Table


def units_by_row(table: Table, headers: dict[str, list[str]]) -> np.ndarray:
    """On hand, on order and owed. Only the first may be NaN."""

    def total(field: str) -> np.ndarray:
        parts = np.array([columns.amounts_in(table, each) for each in headers[field]])
        return np.where(np.isnan(parts).all(axis=0), np.nan, np.nansum(parts, axis=0))

    on_order = _pending(table, headers.get("on_order", ()))
    owed = _pending(table, headers.get("owed", ()))
    if "on_hand" not in headers:
        on_hand = total("available") + _already_taken_off(table, headers, total("available"))
        return np.column_stack([on_hand, on_order, owed])
    on_hand = total("on_hand")
    if "available" in headers and "owed" not in headers:
        owed = _not_available(table, headers["available"][0], on_hand - total("available"))
    return np.column_stack([on_hand, on_order, owed])


def _pending(table: Table, headers: Sequence[str]) -> np.ndarray:
    """What is on order, or owed. An empty cell is none."""
    total = np.zeros(len(table.rows))
    for header in headers:
        units = np.nan_to_num(columns.amounts_in(table, header))
        if (units < 0).any():
            cell = table.columns[header][int(np.argmax(units < 0))]
            raise InputError(
                f"{table.place(header, cell)}: is {cell}, but units that are on order or owed "
                "cannot be negative; write them without the sign"
            )
        total += units
    return total


def _already_taken_off(
    table: Table, headers: dict[str, list[str]], available: np.ndarray
) -> np.ndarray:
    """What is available is net of allocations; and of backorders too, if it can be negative."""
    net_of = []
    for header in headers.get("owed", ()):
        if (available < 0).any() or columns.meaning(header) != ("owed", 1):
            net_of.append(header)
    allocated = listed(quoted(net_of)) or "what is set aside for customers"
    table.warnings.append(
        f"'{headers['available'][0]}' was taken for the stock on hand less {allocated}, "
        "without what is on order"
    )
    return _pending(table, net_of)


def _not_available(table: Table, header: str, difference: np.ndarray) -> np.ndarray:
    if (difference < 0).any():
        raise question(
            f"'{header}' is more than the stock on hand in row "
            f"{table.rows[int(np.argmax(difference < 0))]}, so it does not tell what is owed",
            f"{columns.naming('available')} to take nothing to be owed",
        )
    if (difference > 0).any():
        table.warnings.append(
            f"what is on hand but not in '{header}' was taken to be owed; "
            f"{columns.naming('available')} counts it as free"
        )
    return np.nan_to_num(difference)
