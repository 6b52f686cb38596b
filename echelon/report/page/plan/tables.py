"""The page's tables as text: the list of items, the orders, and what each concern is about."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from echelon.display import number, percent
from echelon.planning import totals
from echelon.planning.output.attention import Concern, is_urgent, to_place
from echelon.planning.result import Plan
from echelon.planning.totals import Figures

NONE = number(None)

FIGURE = "figure"
LESSER = "figure lesser"
WORDS = "words"
"""Classes of plan.css. A phone leaves out what is lesser."""

_DIGITS = 3
_SHARE_SMALLER = 0.9
"""Of a column's amounts, than the one that decides its decimals."""
_SMALLEST_SHOWN = 5e-4
_NEARLY_ALL = 0.999
_ALL_BUT = 0.9999
"""A share that falls short of all is shown with a further decimal, and as no more than this."""
_BLANKS = frozenset({"", NONE})


class Column(NamedTuple):
    """A heading, the class of its cells, and their text."""

    heading: str
    style: str
    cells: Sequence[str]


def table_of(columns: Sequence[Column]) -> dict[str, Any]:
    """As the template and the script take it, without the columns that say nothing."""
    kept = [column for column in columns if not _BLANKS.issuperset(column.cells)]
    kept = kept or list(columns[:1])
    return {
        "columns": [column.heading for column in kept],
        "styles": [column.style for column in kept],
        "rows": list(map(list, zip(*[column.cells for column in kept], strict=True))),
    }


def amount(value: float | None) -> str:
    """To the digits that a forecast bears."""
    return number(value, _DIGITS)


def share(value: float | None) -> str:
    """As a percentage, which is 100% only if nothing is missed."""
    if value is not None and _NEARLY_ALL < value < 1:
        return percent(min(value, _ALL_BUT), 2)
    return percent(value)


def aligned(values: Sequence[float | None]) -> list[str]:
    """Amounts with the same decimals, which suit the larger ones. Small ones keep a digit."""
    sizes = sorted(abs(value) for value in values if value)
    if not sizes or all(size % 1 == 0 for size in sizes):
        return [amount(value) for value in values]
    large = max(sizes[int(len(sizes) * _SHARE_SMALLER)], _SMALLEST_SHOWN)
    decimals = max(0, _DIGITS - 1 - math.floor(math.log10(large)))
    texts = []
    for value in values:
        if value is None or (value and not round(value, decimals)):
            texts.append(number(value, 1))
        else:
            texts.append(f"{value:,.{decimals}f}")
    return texts


def demand_of(plan: Figures) -> float | None:
    """An item's forecast for a period, at all its locations."""
    rows = plan.get("locations", {}).values()
    return totals.sum_of_known(row.get("forecast_mean") for row in rows)


def item_list(
    plan: Plan, names: Sequence[str], orders: Mapping[str, Sequence[Figures]]
) -> dict[str, Any]:
    """A row for each of the `names`. The script sorts by the figures as they are shown."""
    items = [plan.items[name] for name in names]
    unit = plan.time_unit
    achieved = [_achieved(item) for item in items]
    costs = [item.get("total_cost", {}).get("mean") for item in items]
    bought = [_bought(orders.get(name, ())) for name in names]
    policies = [
        Column(field.replace("_", " "), LESSER, [_only(item, field) for item in items])
        for field in ("reorder_point", "order_quantity", "order_up_to")
    ]
    return table_of(
        [
            Column("item", "", names),
            Column(f"demand a {unit}", FIGURE, aligned([demand_of(item) for item in items])),
            *policies,
            Column("fill rate", FIGURE, [share(item.get("fill_rate")) for item in items]),
            Column("in the backtest", LESSER if plan.orders else FIGURE, achieved),
            Column(f"cost a {unit}", LESSER, aligned(costs)),
            Column("stock value", LESSER, aligned([item.get("stock_value") for item in items])),
            Column("yearly saving", LESSER, aligned([item.get("yearly_saving") for item in items])),
            Column("buy now", FIGURE, aligned(bought)),
        ]
    )


def _only(item: Figures, field: str) -> str:
    """A policy's number, if the network is a single location."""
    rows = list(item.get("locations", {}).values())
    return amount(rows[0].get(field)) if len(rows) == 1 else NONE


def _achieved(item: Figures) -> str:
    test = item.get("backtest")
    return share(totals.fill_rate([test["echelon"]["achieved"]]) if test else None)


def _bought(orders: Sequence[Figures]) -> float | None:
    """From outside. A shop's order on its depot would count the same units twice."""
    return totals.sum_of_known(row["order_now"] for row in orders if not row.get("supplier"))


def order_columns(orders: Sequence[Figures], unit: str) -> list[Column]:
    """The figures of these rows of orders.csv, after their item and location."""

    def figures(name: str) -> list[str]:
        return aligned([row.get(name) for row in orders])

    if any(row.get("days_of_cover") is not None for row in orders):
        days = [row.get("days_of_cover") for row in orders]
        cover = Column("days of cover", FIGURE, [_cover(each, 0) for each in days])
    else:
        cover = Column(f"{unit}s of cover", FIGURE, [_cover(row.get("cover"), 1) for row in orders])
    return [
        Column("order now", f"{FIGURE} strong", figures("order_now")),
        Column("in an emergency", f"{FIGURE} strong", figures("emergency_now")),
        Column("value", LESSER, figures("order_value")),
        Column("on hand", LESSER, figures("on_hand")),
        Column("on order", LESSER, figures("on_order")),
        Column("owed", LESSER, figures("owed")),
        cover,
        Column("note", f"{WORDS} lesser", [_order_note(row) for row in orders]),
    ]


def _cover(time: float | None, decimals: int) -> str:
    """Where more is owed than is there, nothing is covered."""
    return NONE if time is None else f"{max(time, 0.0):,.{decimals}f}"


def _order_note(row: Figures) -> str:
    return "; ".join(filter(None, ["urgent" if is_urgent(row) else None, row.get("note")]))


def order_list(plan: Plan, most: int) -> dict[str, Any] | None:
    """The `most` urgent orders. None if there are none."""
    orders = to_place(plan)[:most]
    if not orders:
        return None
    columns = [Column("item", "", [row["item"] for row in orders])]
    if len({row["location"] for row in plan.orders or ()}) > 1:
        columns.append(Column("location", "place", [row["location"] for row in orders]))
    return table_of([*columns, *order_columns(orders, plan.time_unit)])


def concern_table(concern: Concern, most: int) -> dict[str, Any] | None:
    """The first `most` items that it is about. None if it is about the whole plan."""
    if not concern.items:
        return None
    names = list(concern.items)[:most]
    details = [concern.items[name] for name in names]
    return table_of([Column("item", "", names), Column(concern.heading, WORDS, details)])
