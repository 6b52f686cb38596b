"""orders.csv, which must neither replace a user's file of that name nor outlive its plan."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from echelon.errors import InputError
from echelon.files.output.csv_text import save_csv
from echelon.files.output.folder import set_aside
from echelon.planning.totals import ORDERS_FILE

if TYPE_CHECKING:
    import pandas as pd

_BYTES_OF_A_HEADER = 1000


def _is_order_list(path: Path) -> bool:
    with path.open("rb") as file:
        return b"order_now" in file.read(_BYTES_OF_A_HEADER)


def refuse_to_replace(folder: Path) -> None:
    """A history is often called orders.csv too."""
    path = folder / ORDERS_FILE
    if path.is_file() and path.stat().st_size and not _is_order_list(path):
        raise InputError(
            f"{path}: is not an order list, and would be replaced by one; move it, or choose "
            "another folder for the results"
        )


def save_orders(orders: pd.DataFrame | None, folder: Path) -> list[str]:
    """With no `orders`, any that an earlier run left are renamed, with a warning."""
    path = folder / ORDERS_FILE
    if orders is not None:
        save_csv(orders, path)
    elif path.is_file() and _is_order_list(path):
        return [
            f"{path} was from an earlier run and is now {set_aside(path).name}, so do not order "
            "from it; --stock makes a new one"
        ]
    return []
