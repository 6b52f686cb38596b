"""A plan's backtest in words: its verdict, its table, and the items that it left out."""

from __future__ import annotations

from collections.abc import Collection
from typing import TYPE_CHECKING

from echelon.display import Block, Table, counted, number, percent
from echelon.planning import totals
from echelon.planning.totals import Figures

if TYPE_CHECKING:
    from echelon.planning.result import Plan

_LEAST_WHOLE_GAP = 0.1
"""A larger gap is given in whole per cent, since a backtest cannot bear a third digit."""
_LEAST_GAP_SHOWN = 5e-4
"""A smaller share of the cost would print as 0.0%."""

_ROUNDING_ERROR = 1e-9
"""Costs that differ by less than this are a tie."""

_FEWEST_CYCLES = 50
"""A backtest with fewer order cycles, over all its items, is said to rest on luck."""

_RIVALS = {
    "textbook": "the textbook rule",
    "smoothed": "that rule on a smoothed forecast",
    "current": "the current policy",
}
_HEADER = ["method", "promised cost", "achieved cost", "promised fill rate", "achieved fill rate"]

_LEFT_OUT = {
    "new": "{items} first sold after the last plan, {units} in all",
    "joined_later": "the first {units} of {items} that joined at a later plan",
    "no_record": "{items} with no record of the time after a plan",
    "too_busy": "{items} too busy to replay, with {units}",
    "never_sold": "{items} that never sold",
    "failed": "{items} that failed, with {units}",
}
"""By the reasons in `Plan.trial`."""


def verdict(plan: Plan) -> str:
    """How the method did against its promise and each rival, whoever wins. Empty if untested."""
    tests = totals.backtests(plan.items).values()
    if not tests:
        return ""
    ours = totals.method_totals(tests, "echelon")
    achieved = ours["achieved"]["fill_rate"]
    promised = ours["promised"]["fill_rate"]
    if achieved is None:
        service = "met no demand at all"
    elif promised is None:
        service = "foresaw no demand, and served none from stock"
    else:
        service = (
            f"served {percent(achieved)} of demand from stock, and had promised {percent(promised)}"
        )
    text = f"Tried on {_held_out(plan)}, the same method {service}."
    if gaps := [_against(tests, rival) for rival in _RIVALS if totals.with_method(tests, rival)]:
        text += f" It cost {'; '.join(gaps)}."
    cycles = sum(test["cycles"] for test in tests)
    if cycles < _FEWEST_CYCLES:
        text += f" With so few order cycles in the test ({cycles:.0f}), luck plays a large part."
    return text


def _held_out(plan: Plan) -> str:
    if not plan.trial:
        return "the later part of the history"
    span = f"the last {counted(plan.trial['periods'], plan.time_unit)} of the history"
    if plan.trial["plans"] == 1:
        return f"{span} with one plan"
    return f"{span} with a new plan every {_every(plan)}"


def _every(plan: Plan) -> str:
    periods = plan.replan_every or 1
    return plan.time_unit if periods == 1 else counted(periods, plan.time_unit)


def _against(tests: Collection[Figures], rival: str) -> str:
    shared = totals.with_method(tests, rival)
    ours = totals.method_totals(shared, "echelon")["achieved"]
    theirs = totals.method_totals(shared, rival)["achieved"]
    text = f"{_compared(ours['cost'], theirs['cost'])} {_RIVALS[rival]}"
    is_part = len(shared) < len(tests)
    if is_part:
        text += f" of {counted(len(shared), 'item')}"
    if theirs["fill_rate"] is not None:
        text += f", which served {percent(theirs['fill_rate'])}"
        text += f" against {percent(ours['fill_rate'])}" if is_part else ""
    return text


def _compared(cost: float, other: float) -> str:
    if not other:
        return "more than" if cost else "the same as"
    gap = cost / other - 1
    if abs(gap) < _LEAST_GAP_SHOWN:
        return "the same as"
    share = percent(abs(gap), 0 if abs(gap) >= _LEAST_WHOLE_GAP else 1)
    return f"{share} {'less' if gap < 0 else 'more'} than"


def blocks(plan: Plan) -> list[Block]:
    """The table of all methods, how they compare item by item, and what was not tested."""
    tests = totals.backtests(plan.items).values()
    if not tests:
        text = f"No item has enough history for a backtest. {_left_out(plan)}"
        return [text.strip()] if plan.held_out else []
    sentences = [_method(plan, len(tests)), _left_out(plan)]
    sentences += [_item_by_item(tests, rival) for rival in _RIVALS]
    return [_table(tests, plan.time_unit), " ".join(filter(None, sentences))]


def _method(plan: Plan, tested: int) -> str:
    again = ""
    if plan.trial and plan.trial["plans"] > 1:
        again = f", and again every {_every(plan)} on the sales so far"
    return (
        f"For {tested:,} of the {counted(len(plan.items), 'item')}, policies were planned on the "
        f"first {percent(1 - plan.held_out, 0)} of the history{again}, and the real remainder was "
        "replayed. The textbook rule is the economic order quantity with normal safety stock, on "
        "the history's mean and variance. The smoothed rule is the same on exponential smoothing, "
        "or on Croston's method for sparse sales. All promises are judged on echelon's forecast."
    )


def _left_out(plan: Plan) -> str:
    left_out = plan.trial["left_out"] if plan.trial else {}
    parts = []
    for reason, form in _LEFT_OUT.items():
        if own := left_out.get(reason):
            items = counted(own["items"], "item")
            parts.append(form.format(items=items, units=counted(round(own["units"]), "unit")))
    return f"Not tested: {'; '.join(parts)}." if parts else ""


def _table(tests: Collection[Figures], unit: str) -> Table:
    rows = []
    for method, name in totals.METHOD_NAMES.items():
        if method != "current" and totals.with_method(tests, method):
            rows.append(_row(name, tests, method))
    shared = totals.with_method(tests, "current")
    if len(shared) == len(tests):
        rows.append(_row("current policy", shared, "current"))
    elif shared:
        items = counted(len(shared), "item")
        rows.append(_row(f"current policy ({items})", shared, "current"))
        rows.append(_row(f"echelon (the same {items})", shared, "echelon"))
    return Table(f"Backtest, per {unit}", _HEADER, rows)


def _row(name: str, tests: Collection[Figures], method: str) -> list[object]:
    stages = totals.method_totals(tests, method).values()
    costs = [figures["cost"] for figures in stages]
    return [name, *costs, *(percent(figures["fill_rate"]) for figures in stages)]


def _item_by_item(tests: Collection[Figures], rival: str) -> str:
    if not totals.with_method(tests, rival):
        return ""
    gaps = totals.cost_gaps(tests, rival)
    wins = int(sum(gaps.values < -_ROUNDING_ERROR))
    losses = int(sum(gaps.values > _ROUNDING_ERROR))
    name = f"the {totals.METHOD_NAMES[rival]}"
    text = f"Beside {name}, echelon was cheaper for {counted(wins, 'item')}"
    text += f" and dearer for {number(losses)}"
    return (
        f"{text}, and the difference in cost averages {gaps} an item."
        if len(gaps.values) > 1
        else f"{text}."
    )
