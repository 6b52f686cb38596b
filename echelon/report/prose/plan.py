"""A plan in words: its answer, its policies, its backtest, and how its history was read."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection
from typing import TYPE_CHECKING, Any

from echelon.display import Block, Table, percent
from echelon.model.policy import DECISION_FIELDS, TUNED_FIELDS
from echelon.planning import totals
from echelon.planning.totals import Figures
from echelon.report.prose.reading import account_table, span

if TYPE_CHECKING:
    from echelon.planning.result import Plan

_POLICIES_IN_SUMMARY = 12
"""Leaves room on a screen for the backtest. policies.csv holds them all."""

_LEAST_GAP_SHOWN = 5e-4
"""A smaller share of the cost would print as 0.0%."""

_ROUNDING_ERROR = 1e-9
"""Costs that differ by less than this are a tie."""

_FEWEST_CYCLES = 50
"""A backtest with fewer order cycles, over all its items, is said to rest on luck."""

_METHOD_NAMES = {"echelon": "echelon", "textbook": "textbook rule"}
_BACKTEST_HEADER = [
    "method",
    "promised cost",
    "achieved cost",
    "promised fill rate",
    "achieved fill rate",
]


def summary(plan: Plan) -> list[Block]:
    """All that a printed plan says."""
    blocks: list[Block] = [answer(plan), policy_table(plan, _POLICIES_IN_SUMMARY)]
    blocks += backtest_blocks(plan)
    blocks += history_blocks(plan)
    if plan.out:
        path = plan.out / totals.POLICIES_FILE
        blocks.append(f"The policies are in {path}; {plan.reused:,} items were reused.")
    return blocks


def answer(plan: Plan) -> str:
    """What the policies promise, and how the method did in the backtest."""
    stocked = totals.stocked(plan.items)
    if not stocked and plan.failed:
        return f"None of the {len(plan.items):,} items could be planned."
    if not stocked:
        return "No item has any demand."
    promise = (
        f"Policies for {len(stocked):,} of {len(plan.items):,} items: if demand goes on as it was, "
        f"they cost {plan.total_cost} a {plan.time_unit} in all, "
        f"and serve {percent(totals.fill_rate(stocked))} of demand from stock."
    )
    tests = totals.backtests(plan.items).values()
    return f"{promise} {_verdict(tests)}" if tests else promise


def _verdict(tests: Collection[Figures]) -> str:
    figures = totals.backtest_totals(tests)
    ours = figures["echelon"]["achieved"]
    textbook = figures["textbook"]["achieved"]
    verdict = (
        "Tried on the later part of the history, the same method cost "
        f"{_compared(ours['cost'], textbook['cost'])} the textbook rule, "
        f"and served {percent(ours['fill_rate'])} of demand from stock "
        f"against the rule's {percent(textbook['fill_rate'])}."
    )
    cycles = sum(test["cycles"] for test in tests)
    if cycles < _FEWEST_CYCLES:
        verdict += f" With so few order cycles in the test ({cycles:.1f}), luck plays a large part."
    return verdict


def _compared(cost: float, other: float) -> str:
    gap = cost / other - 1 if other else 0.0
    if gap <= -_LEAST_GAP_SHOWN:
        return f"{percent(-gap)} less than"
    if gap >= _LEAST_GAP_SHOWN:
        return f"{percent(gap)} more than"
    return "the same as"


def policy_table(plan: Plan, most: int | None = None) -> Table:
    """The first `most` policies, with only the policy numbers that some row has."""
    frame = plan.to_frame()
    fields = [field for field in DECISION_FIELDS if frame[field].notna().any()]
    fields += [field for field in TUNED_FIELDS if field in frame]
    labels = ["item", "location", "policy", *fields]
    shown = frame.head(most or len(frame))
    rows = [_policy_row(row, labels) for row in shown.to_dict("records")]
    header = [label.replace("_", " ") for label in labels]
    header += ["cost", "fill rate", f"demand a {plan.time_unit}", "notes"]
    if len(rows) == len(frame):
        return Table("Policies", header, rows)
    return Table(f"The first {len(rows)} of {len(frame):,} policies", header, rows)


def _policy_row(row: dict[str, Any], labels: list[str]) -> list[Any]:
    from pandas import isna

    cells = ["" if isna(row[label]) else row[label] for label in labels]
    notes = row["error"] or row["warnings"]
    return [*cells, row["cost"], percent(row["fill_rate"]), row["demand_mean"], notes]


def backtest_blocks(plan: Plan) -> list[Block]:
    """The table of both methods, and how they compare item by item."""
    tests = totals.backtests(plan.items).values()
    if not tests:
        return ["No item has enough history for a backtest."] if plan.held_out else []
    method = (
        f"For {len(tests):,} of the {len(plan.items):,} items, policies were fitted to the first "
        f"{percent(1 - plan.held_out, 0)} of the history, and the real remainder was replayed. "
        "The textbook rule is the economic order quantity with normal safety stock."
    )
    return [_backtest_table(tests, plan.time_unit), f"{method} {_item_by_item(tests)}"]


def _backtest_table(tests: Collection[Figures], unit: str) -> Table:
    rows = []
    for method in _METHOD_NAMES:
        stages = totals.method_totals(tests, method)
        costs = [figures["cost"] for figures in stages.values()]
        fill_rates = [percent(figures["fill_rate"]) for figures in stages.values()]
        rows.append([_METHOD_NAMES[method], *costs, *fill_rates])
    return Table(f"Backtest, per {unit}", _BACKTEST_HEADER, rows)


def _item_by_item(tests: Collection[Figures]) -> str:
    gaps = totals.cost_gaps(tests)
    wins = sum(gap < -_ROUNDING_ERROR for gap in gaps.values)
    losses = sum(gap > _ROUNDING_ERROR for gap in gaps.values)
    text = f"echelon was cheaper for {wins:,} of them, and the rule for {losses:,}."
    if len(tests) > 1:
        text += f" Item by item, echelon's cost less the rule's averages {gaps}."
    return text


def history_blocks(plan: Plan) -> list[Block]:
    """The unit of time, the layout, the demand models, and the account of the units."""
    history = plan.history
    unit = plan.time_unit
    reading = (
        f"The unit of time is one {unit}: demand rates, and the network's lead times, "
        f"review periods and costs of holding and waiting, are all taken in {unit}s. "
        f"{history.layout} It has {span(history)}. "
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
