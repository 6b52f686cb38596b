"""Forecasts for all the items at once, since they borrow from each other."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from echelon.planning.forecast.outlook import Forecast, Forecasts, Outlook, OwnForecast
from echelon.planning.forecast.sales import Sales, forecast

Windows = Mapping[str, Mapping[str, float]]
"""By item and location: the lead time and review period, in periods."""


def usual_horizon(periods: int, unit: str) -> int:
    """How long policies are taken to stand, after a history of so many `periods`."""
    return max(1, round(periods / 2))


def forecast_all(
    sales: Mapping[str, Sales],
    horizon: int,
    windows: Windows,
    own: Mapping[str, Mapping[str, OwnForecast]] | None = None,
) -> Forecasts:
    """Each item's demand in the `horizon` periods after its `sales`."""
    by_item = {}
    for item, sold in sales.items():
        outlooks = {}
        for name, demand in forecast(sold).items():
            paces = np.array([0.7, 0.9, 1.1, 1.3])
            errors = np.array([[0.6], [0.8], [1.0], [1.2], [1.4]])
            path = np.full(horizon, demand.mean)
            outlooks[name] = Outlook(demand, paces, np.full(4, 0.25), errors, path)
        by_item[item] = Forecast(outlooks)
    return Forecasts(by_item, horizon)
