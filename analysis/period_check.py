"""Base-stock with a review and a lead time of one period, in NumPy alone.

It shares nothing with the simulator. Customers wait, so each period starts with the level less the
last period's demand, and sales come evenly through the period.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

import echelon

SHOP = {
    "policy": "base-stock",
    "order_up_to": 0,
    "review_period": 1,
    "lead_time": 1,
    "backorder_fraction": 1,
    "holding_cost": 1,
}


class Replayed(NamedTuple):
    """By item, over the periods that were replayed."""

    demand: np.ndarray
    shortages: np.ndarray
    held: np.ndarray
    """Units on hand, times the periods for which they were."""

    @property
    def fill_rate(self) -> float:
        """Over all the items."""
        return float(1 - self.shortages.sum() / self.demand.sum())


def replay(levels: np.ndarray, sales: np.ndarray, first: int) -> Replayed:
    """`sales` are by item and period, and are replayed from the `first`. Gaps are passed over."""
    is_known = np.isfinite(sales[:, first:])
    demand = np.nan_to_num(sales[:, first:])
    opening = np.maximum(levels[:, None] - np.nan_to_num(sales[:, first - 1 : -1]), 0)
    served = np.minimum(opening, demand)
    share_with_stock = np.divide(served, demand, out=np.ones_like(served), where=demand > 0)
    held = (opening - served / 2) * share_with_stock * is_known
    return Replayed(demand.sum(axis=1), (demand - served).sum(axis=1), held.sum(axis=1))


def planned(sales: np.ndarray, frequency: str, shortage_cost: float = 0) -> echelon.Plan:
    """With a floor of 95%, or else a `shortage_cost`. `frequency` is one of pandas'."""
    dates = pd.date_range("2001-01-01", periods=sales.shape[1], freq=frequency)
    names = [f"part {number}" for number in range(len(sales))]
    history = pd.DataFrame(sales.T, pd.Index(dates, name="date"), names).reset_index()
    shop = SHOP | {"demand_rate": 0, "shortage_cost": shortage_cost}
    return echelon.plan(
        echelon.Network({"shop": shop}),
        history,
        backtest=0,
        min_fill_rate=None if shortage_cost else 0.95,
        table_options=echelon.TableOptions(blanks="missing"),
        jobs=1,
    )
