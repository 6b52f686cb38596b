"""What the pictures of a plan's sales show. It needs no Matplotlib."""

import numpy as np

from echelon.planning.result import Plan

_MOST_PANELS = 4
"""Items whose sales are drawn."""


def largest_items(plan: Plan) -> list[str]:
    """The few that sell most."""
    series = plan.history.series
    return sorted(series, key=lambda item: -np.nansum(list(series[item].values())))[:_MOST_PANELS]


def held_out_periods(plan: Plan, item: str) -> range:
    """Those from the first to the last that the item's backtest replayed."""
    test = plan.items[item].get("backtest")
    if not test:
        return range(0)
    sales = over_locations(plan, item)
    replayed = np.flatnonzero(~np.isnan(sales))[-test["periods"] :]
    return range(replayed[0], replayed[-1] + 1)


def over_locations(plan: Plan, item: str) -> np.ndarray:
    """The total in each period, or NaN where no location has a figure."""
    table = np.array(list(plan.history.series[item].values()))
    is_unknown = np.isnan(table).all(axis=0)
    return np.where(is_unknown, np.nan, np.nansum(table, axis=0))
