"""The order list: a row for each item and location, the most urgent first."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from echelon.files.histories.times.periods import DAYS_IN_A
from echelon.files.planning.stock import Books, Stock
from echelon.model.distributions import moments_as_used
from echelon.model.network import Network
from echelon.model.policy import DECISION_FIELDS
from echelon.model.study import Study
from echelon.planning.forecast.outlook import Forecast, Forecasts
from echelon.planning.orders.review import Review, review_all

if TYPE_CHECKING:
    import pandas as pd

ORDER_COLUMNS = (
    *("item", "location", "order_now", "order_value", "supplier"),
    *("on_hand", "on_order", "owed", "ordered_below", "position"),
    *("policy", *DECISION_FIELDS, "emergency_now"),
    *("forecast_next", "days_of_cover", "cover", "lead_time", "slack", "note"),
)
_WHOLE_COLUMNS = (
    *("order_now", "on_hand", "on_order", "owed", "ordered_below", "position"),
    *(*DECISION_FIELDS, "emergency_now"),
)
_AMOUNTS = ("order_value", "forecast_next", "days_of_cover", "cover", "lead_time", "slack")
_NOT_GIVEN = "its stock is not given"

Row = dict[str, Any]


def order_rows(
    stock: Stock, study_of: Callable[[str], Study | None], forecasts: Forecasts, unit: str
) -> list[Row]:
    """What to order of each item that has a forecast, under ORDER_COLUMNS. None is not known.

    `study_of` gives an item's planned study, or None if it has no plan. It is asked only about
    items whose stock is known. `unit` is the history's.
    """
    rows = []
    for item, forecast in forecasts.by_item.items():
        is_known = item in stock.books or stock.is_rest_zero
        if study := (study_of(item) if is_known else None):
            rows += _item_rows(item, stock, study.network, forecast, DAYS_IN_A.get(unit))
            continue
        note = "the item could not be planned" if is_known else _NOT_GIVEN
        selling = [name for name, outlook in forecast.by_location.items() if outlook.demand.mean]
        for name in stock.books.get(item) or selling:
            rows.append(_row(item, name, stock.books.get(item, {}).get(name)) | {"note": note})
    return sorted(rows, key=_urgency)


def orders_frame(rows: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    """Units stay whole numbers, though some are not known."""
    import pandas as pd

    frame = pd.DataFrame(list(rows), columns=list(ORDER_COLUMNS))
    with_gaps = [name for name in _WHOLE_COLUMNS if frame[name].isna().any()]
    return frame.astype(dict.fromkeys(with_gaps, "Int64") | dict.fromkeys(_AMOUNTS, "float"))


def _urgency(row: Row) -> tuple[int, float, float]:
    """Orders, then rows with nothing to order, then those that are not known. Each by its slack."""
    group = 2 if row["order_now"] is None else 0 if row["order_now"] or row["emergency_now"] else 1
    slack = math.inf if row["slack"] is None else row["slack"]
    return group, slack, -(row["forecast_next"] or 0)


def _row(item: str, location: str, books: Books | None) -> Row:
    known = books._asdict() if books else {}
    return dict.fromkeys(ORDER_COLUMNS) | {"item": item, "location": location} | known


def _item_rows(
    item: str, stock: Stock, network: Network, forecast: Forecast, days: float | None
) -> list[Row]:
    paths = _paths(network, forecast)
    given = stock.books.get(item, {})
    idle = {name for name in network if name not in given and not paths[name].any()}
    books = {name: Books(0, 0, 0) if name in idle else stock.at(item, name) for name in network}
    reviews = review_all(network, books)
    rows = []
    for name in network.downstream_first:
        review = reviews.get(name)
        if name in idle and not (review and review.order):
            continue
        location = network[name]
        row = _row(item, name, books[name])
        row |= {
            field: getattr(location, field) for field in ("supplier", "policy", *DECISION_FIELDS)
        }
        row["forecast_next"] = float(paths[name][0])
        row["lead_time"] = float(moments_as_used(location.lead_time)[0])
        if review:
            row |= _figures(review, location.unit_cost, paths[name])
            row["note"] = "; ".join(_notes(network, name, reviews)) or None
        else:
            row["note"] = "the stock below it is not all given" if books[name] else _NOT_GIVEN
        if row["cover"] is not None:
            row["slack"] = row["cover"] - row["lead_time"]
            row["days_of_cover"] = row["cover"] * days if days else None
        if location.emergency_level is None:
            row["emergency_now"] = None
        rows.append(row)
    return rows


def _figures(review: Review, unit_cost: float | None, path: np.ndarray) -> Row:
    return {
        "order_now": review.order,
        "order_value": review.order * unit_cost if unit_cost is not None else None,
        "ordered_below": review.ordered_below,
        "position": review.position,
        "emergency_now": review.emergency,
        "cover": periods_of_cover(review.own_position, path),
    }


def _paths(network: Network, forecast: Forecast) -> dict[str, np.ndarray]:
    """The demand expected in each period, at and below each location."""
    periods = max((len(outlook.path) for outlook in forecast.by_location.values()), default=1)
    paths: dict[str, np.ndarray] = {}
    for name in network.downstream_first:
        outlook = forecast.by_location.get(name)
        own = outlook.path if outlook else np.zeros(periods)
        paths[name] = own + sum(paths[buyer] for buyer in network.supplied_by[name])
    return paths


def periods_of_cover(units: float, path: np.ndarray) -> float | None:
    """How long the units last, with the `path`'s mean beyond its end. None is for ever.

    A debt gives a negative cover: the time in which demand would have run it up.
    """
    mean = float(path.mean())
    if mean <= 0:
        return 0.0 if units < 0 else None
    if units <= 0:
        return units / mean
    sold = np.cumsum(path)
    if units >= sold[-1]:
        return len(path) + float(units - sold[-1]) / mean
    last = int(np.searchsorted(sold, units))
    return last + 1 - float((sold[last] - units) / path[last])


def _notes(network: Network, name: str, reviews: Mapping[str, Review]) -> list[str]:
    review = reviews[name]
    books = review.books
    location = network[name]
    notes = []
    if books.on_hand < 0:
        notes.append("its stock on hand is negative")
    if books.on_hand == 0 and location.unit_rate:
        notes.append("out of stock")
    if unknown := [buyer for buyer in network.supplied_by[name] if buyer not in reviews]:
        notes.append(f"does not allow for any order of {', '.join(unknown)}")
    if location.rule and review.order < location.rule.units_at(review.position):
        notes.append("held down by max_order")
    if location.emergency_level is not None:
        most = location.emergency_level - (review.own_position - books.on_order)
        if most > review.emergency:
            notes.append(f"needs up to {most:,} in an emergency if what is on order is not near")
    supplier = reviews.get(location.supplier or "")
    if supplier and review.order:
        free = supplier.books.on_hand - supplier.books.owed
        if free < supplier.ordered_below:
            notes.append(f"{location.supplier} has too little on hand for all of today's orders")
    return notes
