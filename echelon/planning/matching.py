"""A plan's tables, matched to the network: each item's sales, own forecast and stock."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from echelon.errors import InputError, listed, suggest
from echelon.files.histories.history import History
from echelon.files.planning.forecasts import ForecastTable, Foretold
from echelon.files.planning.stock import Stock
from echelon.files.table_options import flag
from echelon.planning.forecast.fit import whole_units
from echelon.planning.forecast.outlook import OwnForecast
from echelon.planning.forecast.sales import Sales

OwnForecasts = dict[str, dict[str, OwnForecast]]
"""By item and location."""

Suppliers = Mapping[str, str | None]
"""Of each of the network's locations. None is the outside source."""


def sales_in_network(history: History, shops: Sequence[str]) -> tuple[dict[str, Sales], History]:
    """Each item's sales, and the history with any further warnings."""
    sales = {}
    selling: set[str | None] = set()
    has_fractions = False
    for item, by_location in history.series.items():
        selling.update(by_location)
        has_fractions |= any((series % 1 > 0).any() for series in by_location.values())
        whole = {str(name): whole_units(series) for name, series in by_location.items()}
        sold_out = history.sold_out.get(item, {})
        least = {str(name): whole_units(series) for name, series in sold_out.items()}
        sales[item] = Sales(whole, history.unit, history.lengths, least)
    warnings = list(history.warnings)
    if idle := [shop for shop in shops if shop not in selling]:
        warnings.append(f"the history has no sales at {listed(idle)}, so nothing is stocked there")
    if unseen := [item for item, sold in sales.items() if _was_never_in_stock(sold)]:
        warnings.append(
            f"{listed(unseen)}: never in stock at some location, so the history cannot tell the "
            "demand there; give it with --forecast"
        )
    if has_fractions:
        warnings.append(
            "stock comes in whole units, so fractions of a unit were carried on to the next period"
        )
    return sales, replace(history, warnings=tuple(warnings))


def _was_never_in_stock(sales: Sales) -> bool:
    return any(np.isnan(sales.by_location[name]).all() for name in sales.sold_out)


def forecasts_in_network(
    table: ForecastTable, sales: Mapping[str, Sales], suppliers: Suppliers, notes: list[str]
) -> OwnForecasts:
    """Each series at a location that has customers. One for the whole network is split."""
    shops = [name for name in suppliers if name not in suppliers.values()]
    overall = _shares(list(sales.values())) or dict.fromkeys(shops, 1 / len(shops))
    selling = {*shops, *(name for sold in sales.values() for name in sold.by_location)}
    forecasts: OwnForecasts = {}
    split = []
    for item, by_location in _by_item(table, list(suppliers), shops, notes).items():
        placed = {name: own for name, own in by_location.items() if name and name in selling}
        wholes = [name for name in by_location if name not in placed]
        if len(wholes) > 1 or (wholes and placed):
            raise InputError(
                f"the forecast of {item} at {listed(name or 'no location' for name in wholes)} may "
                "count the same demand as its other rows; keep only the rows of the shops"
            )
        if wholes:
            shares = (_shares([sales[item]]) if item in sales else None) or overall
            shares = _below(wholes[0], shares, suppliers) or _below(wholes[0], overall, suppliers)
            placed = {name: _part(by_location[wholes[0]], share) for name, share in shares.items()}
            split += [item] if len(selling) > 1 else []
        forecasts[item] = {name: OwnForecast(*own, table.is_dated) for name, own in placed.items()}
    if split:
        notes.append(
            f"the forecast of {listed(split)} names no shop, so it was split by the item's past "
            "sales, or by those of all items if it has none"
        )
    return forecasts


def _by_item(
    table: ForecastTable, locations: Sequence[str], shops: Sequence[str], notes: list[str]
) -> dict[str, dict[str | None, Foretold]]:
    """Without the locations that the network lacks, unless they all stand for its one shop."""
    labels = list(dict.fromkeys(location for _, location in table.series))
    strangers = [label for label in labels if label and label not in locations]
    is_all_strange = bool(strangers) and not set(labels) & set(locations)
    if is_all_strange and len(shops) > 1:
        raise InputError(
            "none of the forecast's locations is in the network: "
            f"for '{strangers[0]}', {suggest(strangers[0], shops)}"
        )
    if strangers and not is_all_strange:
        notes.append(
            f"the network has no location called {listed(strangers)}, so that forecast is left out"
        )
    elif len(strangers) > 1:
        notes.append(
            f"the forecasts at {listed(strangers)} are added up, as the network sells only at "
            f"{shops[0]}"
        )
    by_item: dict[str, dict[str | None, Foretold]] = {}
    for (item, location), own in table.series.items():
        if location not in strangers:
            by_item.setdefault(item, {})[location] = own
        elif is_all_strange:
            earlier = by_item.setdefault(item, {}).get(shops[0])
            by_item[item][shops[0]] = own if earlier is None else _sum(earlier, own)
    return by_item


def _sum(first: Foretold, second: Foretold) -> Foretold:
    """Over the periods that both give, as if they erred independently."""
    both = slice(min(len(first.means), len(second.means)))
    deviations = None
    if first.deviations is not None and second.deviations is not None:
        deviations = np.hypot(first.deviations[both], second.deviations[both])
    return Foretold(first.means[both] + second.means[both], deviations)


def _part(whole: Foretold, share: float) -> Foretold:
    """The parts' variances add up to the whole's."""
    deviations = None if whole.deviations is None else whole.deviations * np.sqrt(share)
    return Foretold(whole.means * share, deviations)


def _shares(sales: Sequence[Sales]) -> dict[str, float]:
    """Of the sales a period, by location. Empty if nothing was sold."""
    rates: dict[str, float] = {}
    for sold in sales:
        for name, series in sold.by_location.items():
            if np.nansum(series):
                rates[name] = rates.get(name, 0.0) + float(np.nanmean(series))
    return {name: rate / sum(rates.values()) for name, rate in rates.items()}


def _below(top: str | None, shares: Mapping[str, float], suppliers: Suppliers) -> dict[str, float]:
    """The shares among the locations that `top` supplies, directly or not."""
    own = {name: share for name, share in shares.items() if top in _chain(name, suppliers)}
    return {name: share / sum(own.values()) for name, share in own.items()}


def _chain(name: str, suppliers: Suppliers) -> list[str | None]:
    """The location, each supplier above it in turn, and None."""
    supplier = suppliers[name]
    return [name, *(_chain(supplier, suppliers) if supplier else [None])]


def with_new_items(
    sales: Mapping[str, Sales], forecasts: OwnForecasts, history: History, notes: list[str]
) -> dict[str, Sales]:
    """Where only the forecast has an item or one of its locations, all its sales are missing."""
    widened = dict(sales)
    for item, by_location in forecasts.items():
        sold = sales.get(item) or Sales({}, history.unit, history.lengths)
        new = [name for name in by_location if name not in sold.by_location]
        unknown = {name: np.full(len(history.periods), np.nan) for name in new}
        widened[item] = sold._replace(by_location={**sold.by_location, **unknown})
    if new_items := [item for item in forecasts if item not in sales]:
        notes.append(f"{listed(new_items)}: not in the history, so planned on the forecast alone")
    return widened


def stock_warnings(stock: Stock, sales: Mapping[str, Sales], suppliers: Suppliers) -> list[str]:
    """Of stock that is needed and not given, and of a supplier's debts that its shops lack."""
    lacking = []
    uneven = []
    for item, sold in sales.items():
        needed = dict.fromkeys(up for name in sold.by_location for up in _chain(name, suppliers))
        for name in filter(None, needed):
            books = stock.at(item, name)
            if books is None:
                lacking.append(f"{item} at {name}")
            elif books.owed and name not in sold.by_location:
                below = [stock.at(item, each) for each in suppliers if suppliers[each] == name]
                if books.owed > sum(each.on_order for each in below if each):
                    uneven.append(f"{item} at {name}")
    warnings = _if_all_shipped(stock, suppliers)
    if lacking:
        warnings.append(
            f"no stock on hand is given for {listed(lacking)}, so no order is worked out there; "
            f"if there is none, add {flag('missing_stock', 'zero')}"
        )
    if uneven:
        warnings.append(
            f"{listed(uneven, 3)} owes more than the locations that it supplies have on order, so "
            "units may be ordered twice; their on_order must include what it has yet to ship"
        )
    return warnings


def _if_all_shipped(stock: Stock, suppliers: Suppliers) -> list[str]:
    """What a shop has on order may still lie at its supplier, unless the table says."""
    rows = [row for by_location in stock.books.values() for row in by_location.items()]
    waiting = dict.fromkeys(name for name, books in rows if books.on_order and suppliers[name])
    if stock.tells_owed or not waiting:
        return []
    return [
        f"the stock has no column owed, so all that is on order at {listed(waiting)} is taken to "
        "have been shipped; give what has not as the supplier's owed"
    ]
