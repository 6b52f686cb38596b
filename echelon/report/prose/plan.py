"""A plan in words: its answer, its orders, its policies, and how its history was read."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from echelon.display import Block, Table, counted, number, percent
from echelon.model.policy import DECISION_FIELDS, TUNED_FIELDS
from echelon.planning import cautions, totals
from echelon.planning.policy.options import Promise
from echelon.report.prose import backtest
from echelon.report.prose.reading import account_table, span

if TYPE_CHECKING:
    from echelon.planning.result import Plan

_ROWS_IN_SUMMARY = 12
"""Leaves room on a screen for the backtest. policies.csv and orders.csv hold them all."""

_LONGEST_NOTE = 30
"""In the printed table of policies. It takes two such as "seasonality"."""

_MOST_DIGITS = 4
_DIGITS_OF_A_VALUE = 3
_DIGITS_OF_A_SAVING = 2
"""A saving is the difference of two uncertain costs."""

_LEAST_GAP_IN_SERVICE = 0.001
"""A smaller one would not show in the fill rates as they are printed."""

_SHORTEST_REMARKABLE_HORIZON = 2
"""In periods. Nobody can plan more often than once a period."""

_MOVEMENTS = {"seasonality", "trend", "trend or season"}
"""The doubts which say that demand will not stay as it is."""

_ORDER_COLUMNS = ("item", "location", "order_now", "on_hand", "on_order", "owed", "note")


def summary(plan: Plan) -> list[Block]:
    """All that a printed plan says."""
    blocks: list[Block] = [*paragraphs(plan), *_order_table(plan)]
    blocks.append(_with_short_notes(policy_table(plan, _ROWS_IN_SUMMARY)))
    blocks += backtest_blocks(plan)
    blocks += history_blocks(plan)
    if plan.out:
        text = f"The policies are in {plan.out / totals.POLICIES_FILE}"
        if plan.orders is not None:
            text += f", and the orders in {plan.out / totals.ORDERS_FILE}"
        blocks.append(f"{text}; {plan.reused:,} items were reused.")
    return blocks


def answer(plan: Plan) -> str:
    """The `paragraphs` as one text."""
    return " ".join(paragraphs(plan))


def paragraphs(plan: Plan) -> list[str]:
    """The promise and what it misses; the orders and the money; and the backtest's verdict."""
    if plan.failed and len(plan.failed) == len(plan.items):
        return [f"None of the {len(plan.items):,} items could be planned."]
    groups = [
        [_promise(plan), _misses(plan), _replanning(plan)],
        [_orders(plan), _stock_value(plan), _saving(plan), _saving_on_dead_stock(plan)],
        [backtest.verdict(plan)],
    ]
    return [" ".join(filter(None, group)) for group in groups if any(group)]


def _promise(plan: Plan) -> str:
    fill_rate = plan.promised_fill_rate
    if fill_rate is None:
        return f"No item {'that could be planned ' if plan.failed else ''}has any demand to come."
    stocked = len(totals.stocked(plan.items))
    standing = f", to stand for {counted(plan.horizon, plan.time_unit)}" if plan.horizon else ""
    cost, cost_low, cost_high = as_far_as_known(plan.promised_cost)
    text = (
        f"Policies for {stocked:,} of {counted(len(plan.items), 'item')}{standing}: expect them to "
        f"cost {cost} a {plan.time_unit} in all ({cost_low} to {cost_high}), "
        f"and to serve {percent(fill_rate.mean)} of demand from stock "
        f"({percent(fill_rate.low)} to {percent(fill_rate.high)}). "
        "The ranges are 95% intervals, which include the forecast's error."
    )
    if idle := sum("no_demand" in item for item in plan.items.values()):
        text += f" Nothing is stocked of {counted(idle, 'item')} with no demand to come."
    return text


def as_far_as_known(promise: Promise) -> list[str]:
    """Its three figures, rounded to about a tenth of the interval's width."""
    width = promise.high - promise.low
    if not promise.mean or not width > 0:
        return [number(figure) for figure in promise]
    place = max(_first_place(width) - 1, _first_place(promise.mean) + 1 - _MOST_DIGITS)
    place = min(place, _first_place(promise.mean) - 1)
    return [f"{round(figure, -place):,.{max(0, -place)}f}" for figure in promise]


def _first_place(value: float) -> int:
    """The power of ten of its first digit."""
    return math.floor(math.log10(abs(value)))


def _rounded(value: float, digits: int) -> str:
    return number(round(value, digits - 1 - _first_place(value)) if value else 0)


def _misses(plan: Plan) -> str:
    """The warnings give the names and the causes."""
    sentences = []
    if target := plan.overall_fill_rate:
        verb = "cannot be met" if cautions.overall_miss(plan.items, target) else "is met"
        sentences.append(f"The overall target of {number(100 * target)}% {verb}.")
    if missing := sum(bool(cautions.misses_of(item)) for item in plan.items.values()):
        verb = "misses its" if missing == 1 else "miss their"
        sentences.append(f"{counted(missing, 'item')} {verb} own target.")
    if plan.failed:
        sentences.append(f"{counted(len(plan.failed), 'item')} could not be planned.")
    return " ".join(sentences)


def _replanning(plan: Plan) -> str:
    if plan.replan_every or plan.horizon < _SHORTEST_REMARKABLE_HORIZON:
        return ""
    moving = 0
    for item in totals.stocked(plan.items):
        rows = item["locations"].values()
        moving += any(_MOVEMENTS.intersection(row.get("warnings", ())) for row in rows)
    if not moving:
        return ""
    return (
        f"The demand for {counted(moving, 'item')} has a season or a trend, which one policy must "
        "span; if you will plan again sooner, say so with --replan-every, and less stock will do."
    )


def _orders(plan: Plan) -> str:
    if plan.orders is None:
        return ""
    due = _due(plan)
    text = "Nothing needs ordering today."
    if due:
        items = counted(len({row["item"] for row in due}), "item")
        bought = [row for row in due if not row.get("supplier")]
        parts = []
        if bought:
            parts.append(f"{_units(bought)} from outside{_worth(bought)}")
        if moved := [row for row in due if row.get("supplier")]:
            parts.append(f"{_units(moved)} from your own locations")
        if urgent := sum(row.get("emergency_now") or 0 for row in due):
            parts.append(f"and {counted(urgent, 'unit')} in an emergency")
        text = f"Order {items} today: {', '.join(parts)}."
    if unknown := {row["item"] for row in plan.orders if row["order_now"] is None}:
        text += f" For {counted(len(unknown), 'item')}, some order cannot be worked out."
    return text


def _due(plan: Plan) -> list[Mapping[str, Any]]:
    return [row for row in plan.orders or () if row["order_now"] or row.get("emergency_now")]


def _units(orders: list[Mapping[str, Any]]) -> str:
    return counted(sum(row["order_now"] for row in orders), "unit")


def _worth(orders: list[Mapping[str, Any]]) -> str:
    values = [row.get("order_value") for row in orders]
    if (worth := totals.sum_of_known(values)) is None:
        return ""
    return f" (worth {'over ' if None in values else ''}{_rounded(worth, _MOST_DIGITS)})"


def _order_table(plan: Plan) -> list[Block]:
    due = _due(plan)
    rows = []
    for order in due[:_ROWS_IN_SUMMARY]:
        rows.append(["" if order[name] is None else order[name] for name in _ORDER_COLUMNS])
    title = "Orders, the most urgent first"
    if len(rows) < len(due):
        title = f"The {len(rows)} most urgent of {len(due):,} orders"
    header = [name.replace("_", " ") for name in _ORDER_COLUMNS]
    return [Table(title, header, rows)] if rows else []


def _stock_value(plan: Plan) -> str:
    if plan.stock_value is None:
        return ""
    rows = [row for item in plan.items.values() for row in item.get("locations", {}).values()]
    is_partial = any(row["on_hand"] and row["stock_value"] is None for row in rows)
    stock = "The stock that has a unit cost" if is_partial else "The stock"
    return (
        f"{stock} will be worth about {_rounded(plan.stock_value, _DIGITS_OF_A_VALUE)} on average."
    )


def _saving(plan: Plan) -> str:
    """A policy is cheap if it serves nobody, so the fill rates stand beside the money."""
    items = [item for item in plan.items.values() if "current" in item]
    if not items:
        return ""
    stocked = [item for item in items if "total_cost" in item]
    saving = plan.yearly_saving
    unit = "year"
    if saving is None:
        saving = sum(item["current"]["total_cost"] for item in items)
        saving -= sum(item["total_cost"]["mean"] for item in stocked)
        unit = plan.time_unit
    amount = f"about {_rounded(abs(saving), _DIGITS_OF_A_SAVING)} a {unit}"
    which = "the current policies"
    if len(items) < len(plan.items):
        which += f" of {counted(len(items), 'item')}"
    ours = totals.fill_rate(stocked)
    theirs = totals.fill_rate([item["current"] for item in items])
    gap = 0.0 if ours is None or theirs is None else ours - theirs
    if saving < 0 and gap >= _LEAST_GAP_IN_SERVICE:
        return (
            f"On the same forecast, {which} cost {amount} less, but only by serving less: "
            f"{percent(theirs)} of demand against {percent(ours)}."
        )
    text = f"Against {which}, on the same forecast, the plan "
    text += (
        f"saves {amount}" if saving > 0 else f"costs {amount} more" if saving else "costs the same"
    )
    if ours is None or theirs is None:
        return f"{text}."
    link = "but serves less:" if gap <= -_LEAST_GAP_IN_SERVICE else "and serves"
    return f"{text}, {link} {percent(ours)} of demand against {percent(theirs)}."


def _saving_on_dead_stock(plan: Plan) -> str:
    """Stock that nobody buys does not go away because the policy is 0."""
    idle = [item for item in plan.items.values() if "no_demand" in item]
    rows = [row for item in idle for row in item["locations"].values()]
    saving = totals.sum_of_known([row.get("yearly_saving") for row in rows])
    if not saving:
        return ""
    return (
        f"That counts {_rounded(saving, _DIGITS_OF_A_SAVING)} a year for items with no demand to "
        "come, which is saved only once you are rid of their stock."
    )


def policy_table(plan: Plan, most: int | None = None) -> Table:
    """The first `most` policies, with only the policy numbers that some row has."""
    frame = plan.to_frame()
    fields = [field for field in DECISION_FIELDS if frame[field].notna().any()]
    fields += [field for field in TUNED_FIELDS if field in frame]
    labels = ["item", "location", "policy", *fields]
    shown = frame.head(most or len(frame))
    rows = [_policy_row(row, labels) for row in shown.to_dict("records")]
    header = [label.replace("_", " ") for label in labels]
    header += ["cost", "fill rate", f"demand a {plan.time_unit}", "forecast", "notes"]
    if len(rows) == len(frame):
        return Table("Policies", header, rows)
    return Table(f"The first {len(rows)} of {len(frame):,} policies", header, rows)


def _with_short_notes(table: Table) -> Table:
    """A long note would bend the table, and the warnings give it once for all its items."""
    rows = []
    for *cells, last in table.rows:
        notes = str(last)
        first, _, _ = notes.partition("; ")
        if len(notes) > _LONGEST_NOTE:
            notes = f"{first}; see warnings" if len(first) <= _LONGEST_NOTE else "see warnings"
        rows.append([*cells, notes])
    return Table(table.title, table.columns, rows)


def _policy_row(row: dict[str, Any], labels: list[str]) -> list[Any]:
    from pandas import isna

    cells = ["" if isna(row[label]) else row[label] for label in labels]
    notes = row["error"] or row["warnings"]
    demand = [row["demand_mean"], row["forecast_mean"]]
    return [*cells, row["cost"], percent(row["fill_rate"]), *demand, notes]


def backtest_blocks(plan: Plan) -> list[Block]:
    """The table of all methods, and how they compare item by item."""
    return backtest.blocks(plan)


def history_blocks(plan: Plan) -> list[Block]:
    """The unit of time, the layout, the demand models, and the account of the units."""
    history = plan.history
    unit = plan.time_unit
    reading = (
        f"The unit of time is one {unit}: demand rates, and the network's lead times, "
        f"review periods and costs of holding and waiting, are all taken in {unit}s, or converted "
        f"to them. {history.layout} It has {span(history)}. "
        f"Demand models: {_demand_models(plan) or 'none'}."
    )
    return [reading, account_table(history)]


def _demand_models(plan: Plan) -> str:
    kinds = Counter[str]()
    for item in plan.items.values():
        for row in item.get("locations", {}).values():
            if "demand_model" in row:
                kind, _, _ = row["demand_model"].partition(":")
                kinds[kind] += 1
    return ", ".join(f"{count:,} {kind}" for kind, count in kinds.most_common())
