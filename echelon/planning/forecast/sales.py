"""One item's sales, and the demand that they foretell."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from echelon.planning.forecast.fit import fit_demand, selling_times
from echelon.planning.forecast.model import Demand


class Sales(NamedTuple):
    """An item's history, under the network's names for its locations."""

    by_location: Mapping[str, np.ndarray]
    """Whole units in each period. NaN is a missing value."""
    unit: str
    lengths: np.ndarray
    """Of the periods, in average ones."""
    sold_out: Mapping[str, np.ndarray] = {}
    """What sold in the periods that were out of stock, which `by_location` counts as missing.

    Other periods are NaN here, and a location that was never out of stock is left out.
    """

    def during(self, periods: np.ndarray | slice) -> Sales:
        """Only those periods of the history."""
        by_location = {name: series[periods] for name, series in self.by_location.items()}
        sold_out = {name: series[periods] for name, series in self.sold_out.items()}
        return Sales(by_location, self.unit, self.lengths[periods], sold_out)

    def without_gaps(self) -> Sales:
        """Only the periods that are known at some location."""
        is_missing = np.isnan(list(self.by_location.values())).all(axis=0)
        return self.during(np.flatnonzero(~is_missing))

    def times(self) -> np.ndarray:
        """The time over which each period's sales came."""
        return selling_times(self.by_location.values(), self.lengths)


def forecast(sales: Sales) -> dict[str, Demand]:
    """A steady model of each location's whole history, with no trend, season or error."""
    times = sales.times()
    return {name: fit_demand(series, times) for name, series in sales.by_location.items()}


def has_demand(demand: Mapping[str, Demand]) -> bool:
    """Whether any location sold anything."""
    return any(fitted.mean for fitted in demand.values())
