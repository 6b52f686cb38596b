"""What opens for one item: its chart, its policies in words, its orders and its backtest."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from echelon.display import counted
from echelon.planning import totals
from echelon.planning.cautions import doubts_of, misses_of
from echelon.planning.output.attention import Concern
from echelon.planning.result import Plan
from echelon.planning.totals import METHOD_NAMES, Figures
from echelon.report.page.plan.series import Scale, charts
from echelon.report.page.plan.tables import (
    FIGURE,
    NONE,
    WORDS,
    Column,
    aligned,
    amount,
    demand_of,
    order_columns,
    share,
    table_of,
)
from echelon.report.plots.sales import held_out_periods

_POSITION = (
    "The levels are of the stock position at a review: "
    "as a rule, what is on hand and on order, less what is owed."
)


def view_of(
    plan: Plan, name: str, scale: Scale, concerns: Sequence[Concern], orders: Sequence[Figures]
) -> dict[str, Any]:
    """As item.js takes it."""
    item = plan.items[name]
    alerts = [
        [concern.level, f"{concern.label}: {concern.items[name]}"]
        for concern in concerns
        if name in concern.items
    ]
    doubts = [doubt for doubt in dict.fromkeys(doubts_of(item)) if doubt not in misses_of(item)]
    alerts += [["doubt", f"Doubt: {doubt}"] for doubt in doubts]
    parts = []
    if "locations" in item:
        parts.append(_policies(item["locations"]))
    if orders:
        parts.append(_orders(orders, plan.time_unit))
    if "total_cost" in item:
        parts.append(_promises(item["locations"], plan.time_unit))
    if item.get("backtest"):
        parts.append(_backtest(item["backtest"], plan.time_unit))
    return {
        "alerts": alerts,
        "lead": _lead(item, plan.time_unit),
        "series": charts(plan, name, scale),
        "heldOut": _held_out(plan, name, scale),
        "parts": parts,
        "isPlanned": "error" not in item,
    }


def _lead(item: Figures, unit: str) -> str:
    if "total_cost" not in item:
        return ""
    lead = (
        f"Expect demand of {amount(demand_of(item))} a {unit}, "
        f"a fill rate of {_with_interval(item, 'fill_rate')}, "
        f"and a cost of {amount(item['total_cost']['mean'])} a {unit}."
    )
    if (saving := item.get("yearly_saving")) is not None:
        less_or_more = "less" if saving >= 0 else "more"
        lead += f" That is {amount(abs(saving))} a year {less_or_more} than the current policy."
    return lead


def _with_interval(figures: Figures, measure: str) -> str:
    low = figures.get(f"{measure}_low")
    high = figures.get(f"{measure}_high")
    mean = share(figures.get(measure))
    return mean if low is None or high is None else f"{mean} ({share(low)} to {share(high)})"


def _held_out(plan: Plan, name: str, scale: Scale) -> list[float] | None:
    periods = held_out_periods(plan, name)
    return [scale.place_of(periods.start), scale.place_of(periods.stop)] if periods else None


def policy_in_words(row: Figures, prefix: str = "") -> str:
    """From a row of policies.csv. The `prefix` "current_" gives the policy that is run today."""
    policy = row.get(f"{prefix}policy")
    level = row.get(f"{prefix}reorder_point")
    top = row.get(f"{prefix}order_up_to")
    if policy == "RQ":
        words = f"At {level:,} or below, order {row[f'{prefix}order_quantity']:,}"
    elif policy == "sS":
        words = f"At {level:,} or below, order up to {top:,}"
    elif policy == "base-stock":
        words = f"Always order up to {top:,}" if top else "Hold no stock"
    else:
        return NONE
    if (emergency := row.get(f"{prefix}emergency_level")) is not None:
        words += f"; below {emergency:,}, use the emergency source"
    if kept := row.get(f"{prefix}keep_back"):
        words += f"; lend none of the last {kept:,}"
    return words


def _policies(locations: dict[str, Figures]) -> dict[str, Any]:
    rows = list(locations.values())
    current = [policy_in_words(row, "current_") for row in rows]

    def shares(heading: str, name: str) -> Column:
        return Column(heading, FIGURE, [share(row.get(name)) for row in rows])

    columns = [
        Column("location", "", list(locations)),
        Column("planned", f"{WORDS} strong", [policy_in_words(row) for row in rows]),
        Column("current", WORDS, current),
        shares("fill rate", "fill_rate"),
        shares("floor", "min_fill_rate"),
        shares("current fill rate", "current_fill_rate"),
    ]
    return {"title": "Policy", "table": table_of(columns), "note": _POSITION}


def _orders(orders: Sequence[Figures], unit: str) -> dict[str, Any]:
    places = Column("location", "", [row["location"] for row in orders])
    return {"title": "Order", "table": table_of([places, *order_columns(orders, unit)])}


def _promises(locations: dict[str, Figures], unit: str) -> dict[str, Any]:
    rows = list(locations.values())

    def figures(heading: str, name: str) -> Column:
        return Column(heading, FIGURE, aligned([row.get(name) for row in rows]))

    columns = [
        Column("location", "", list(locations)),
        Column(f"demand a {unit}", FIGURE, [_forecast(row) for row in rows]),
        Column("forecast", WORDS, [row.get("forecast_method") or NONE for row in rows]),
        figures("mean stock", "on_hand"),
        figures("safety stock", "safety_stock"),
        figures("days of cover", "days_of_cover"),
        figures("stock value", "stock_value"),
        figures(f"cost a {unit}", "cost"),
        figures("current cost", "current_cost"),
    ]
    return {"title": "What to expect", "table": table_of(columns)}


def _forecast(row: Figures) -> str:
    if row.get("forecast_mean") is None:
        return NONE
    mean, low, high = aligned([row[f"forecast_{part}"] for part in ("mean", "low", "high")])
    return mean if low == high else f"{mean} ({low} to {high})"


def _backtest(test: Figures, unit: str) -> dict[str, Any]:
    methods = [method for method in totals.METHODS if method in test]
    columns = [Column("method", "", [METHOD_NAMES[method] for method in methods])]
    for stage in totals.STAGES:
        rates = [share(totals.fill_rate([test[method][stage]])) for method in methods]
        columns.append(Column(f"{stage} fill rate", FIGURE, rates))
    for stage in totals.STAGES:
        costs = [test[method][stage]["total_cost"] for method in methods]
        columns.append(Column(f"{stage} cost", FIGURE, aligned(costs)))
    units = round(test["echelon"]["achieved"]["demand"] * test["periods"])
    note = (
        f"Over {counted(test['periods'], unit)}, with demand for {counted(units, 'unit')}. "
        f"Costs are for a {unit}."
    )
    return {"title": "Backtest", "table": table_of(columns), "note": note}
