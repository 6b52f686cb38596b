"""Forecasts for all the items at once, since they borrow from each other.

docs/methods/forecasting.md describes the method.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from echelon.planning.forecast.fit import no_demand
from echelon.planning.forecast.following import Followed
from echelon.planning.forecast.outlook import Forecast, Forecasts, Outlook, OwnForecast
from echelon.planning.forecast.own import own_outlook
from echelon.planning.forecast.sales import Sales
from echelon.planning.forecast.series.panel import selling_series
from echelon.simulation.running.forks import each_of

Windows = Mapping[str, Mapping[str, float]]
"""By item and location: the lead time and review period, in periods."""

_LONGEST_HORIZON = {"day": 730, "week": 104, "month": 24, "quarter": 8, "year": 2}
"""Two years. Hardly any policy is left alone for longer."""

_LONGEST_WINDOW = 1000
"""In periods. A longer lead time is forecast as if it were this long."""

_ITEMS_A_TASK = 200
"""Fewer would take less time than to start a worker for them."""

_SPELLS = 6
"""The history is cut into so many, to see how far the items move together."""

_LEAST_CORRELATION = 0.02
"""Items share the models that are learned from them all, and so share some of their error."""


def usual_horizon(periods: int, unit: str) -> int:
    """How long policies are taken to stand, after a history of so many `periods`."""
    return max(1, min(round(periods / 2), _LONGEST_HORIZON.get(unit, periods)))


def forecast_all(
    sales: Mapping[str, Sales],
    horizon: int,
    windows: Windows,
    own: Mapping[str, Mapping[str, OwnForecast]] | None = None,
) -> Forecasts:
    """Each item's demand in the `horizon` periods after its `sales`."""

    def window(item: str, location: str | None) -> float:
        """Within a period, demand is taken to be even."""
        by_location = windows.get(item, {})
        longest = max(by_location.values(), default=1.0)
        return float(min(max(by_location.get(location or "", longest), 1), _LONGEST_WINDOW))

    series = selling_series(sales)
    rows = {(each.item, each.location): row for row, each in enumerate(series)}
    followed = None
    if series:
        unit = next(iter(sales.values())).unit
        followed = Followed.of(series, unit, horizon, np.array([window(*key) for key in rows]))

    idle = Outlook.certain(no_demand(0), horizon)._replace(method="no sales")

    def forecast_of(item: str) -> Forecast:
        given = (own or {}).get(item, {})
        outlooks = {}
        for name in {**sales[item].by_location, **given}:
            row = rows.get((item, name))
            if name in given:
                outlooks[name] = own_outlook(
                    given[name], horizon, window(item, name), followed, row
                )
            else:
                outlooks[name] = followed.outlook(row) if followed and row is not None else idle
        whole = rows.get((item, None))
        total = followed.outlook(whole) if followed and whole is not None and not given else None
        return Forecast(outlooks, _between_locations(list(outlooks.values()), total))

    by_item = dict(zip(sales, each_of(forecast_of, list(sales), _ITEMS_A_TASK), strict=True))
    if followed is None:
        return Forecasts(by_item, horizon, _LEAST_CORRELATION)
    return Forecasts(by_item, horizon, _correlation_of_items(followed), followed.surprise)


def _between_locations(outlooks: Sequence[Outlook], total: Outlook | None) -> float:
    """The correlation that gives the locations together the spread of the item's `total`.

    With none to go by, as under the user's forecast, they are taken to move as one.
    """
    if total is None or not total.demand.mean:
        return 1.0
    deviations = np.array([_deviation(outlook) for outlook in outlooks])
    apart = deviations @ deviations
    as_one = deviations.sum() ** 2
    if as_one <= apart:
        return 0.0
    return float(np.clip((_deviation(total) ** 2 - apart) / (as_one - apart), 0, 1))


def _deviation(outlook: Outlook) -> float:
    return outlook.demand.mean * float(np.sqrt(outlook.weights @ (outlook.paces - 1) ** 2))


def _correlation_of_items(followed: Followed) -> float:
    """The mean correlation of the items' sales over long spells, without their trends."""
    blocks = followed.panel.blocks.of(np.array([each.parent < 0 for each in followed.panel.series]))
    count = blocks.counts.shape[1]
    starts = np.unique(np.linspace(0, count, _SPELLS, endpoint=False).astype(int))
    counts, exposures = (np.add.reduceat(part, starts, axis=1) for part in blocks)
    is_whole = (exposures > 0).all(axis=1)
    if len(starts) < _SPELLS or is_whole.sum() < 2:
        return _LEAST_CORRELATION
    rates = counts[is_whole] / exposures[is_whole]
    swings = rates - np.polynomial.polynomial.polyval(starts, np.polyfit(starts, rates.T, 1)[::-1])
    swings /= np.linalg.norm(swings, axis=1, keepdims=True) + 1e-9 * rates.mean(
        axis=1, keepdims=True
    )
    pairs = len(swings) * (len(swings) - 1)
    mean = (np.sum(swings.sum(axis=0) ** 2) - np.sum(swings**2)) / pairs
    return float(np.clip(mean, _LEAST_CORRELATION, 1))
