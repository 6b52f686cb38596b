"""The sentences and headline figures that only the page has."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from echelon.display import Block, Table, counted, number, percent
from echelon.planning import totals
from echelon.planning.output.attention import to_place
from echelon.planning.result import Plan
from echelon.report.page.plan.tables import aligned, amount, share
from echelon.report.prose.plan import as_far_as_known
from echelon.report.prose.reading import span

_DIGITS_OF_A_SAVING = 2
"""A saving is the difference of two uncertain costs."""
_ORDERS_IN_SIGHT = 10
_POINTS_OF_FRONTIER = 6
"""In its table, beside the one that was chosen."""


def about(plan: Plan) -> str:
    """The line under the title."""
    return f"{counted(len(plan.items), 'item')}, with sales of {span(plan.history)}."


def headlines(plan: Plan) -> Iterator[tuple[str, str, str]]:
    """Each figure that is known, with its name and a note."""
    if rate := plan.promised_fill_rate:
        yield "Fill rate", percent(rate.mean), f"{percent(rate.low)} to {percent(rate.high)}"
        cost, low, high = as_far_as_known(plan.promised_cost)
        yield f"Cost a {plan.time_unit}", cost, f"{low} to {high}"
    if plan.stock_value is not None:
        yield "Stock value", _roughly(plan.stock_value), f"on average{_among(plan, 'stock_value')}"
    if (saving := plan.yearly_saving) is not None:
        name = "Yearly saving" if saving >= 0 else "Extra cost a year"
        note = f"over the current policy{_among(plan, 'yearly_saving')}"
        yield name, _roughly(abs(saving), _DIGITS_OF_A_SAVING), note
    if tests := totals.backtests(plan.items).values():
        stages = totals.method_totals(tests, "echelon")
        promised = f"served, of {percent(stages['promised']['fill_rate'])} promised"
        yield "In the backtest", percent(stages["achieved"]["fill_rate"]), promised


def _roughly(value: float, digits: int = 3) -> str:
    return number(float(f"{value:.{digits}g}"), digits)


def _among(plan: Plan, figure: str) -> str:
    known = sum(item.get(figure) is not None for item in plan.items.values())
    return "" if known == len(plan.items) else f", for {known:,} of {len(plan.items):,} items"


def orders_in_words(plan: Plan, most_shown: int) -> str:
    """What stands above the table of orders, or in its place."""
    if plan.orders is None:
        return "For a list of what to order today, give the stock on hand with --stock TABLE."
    orders = to_place(plan)
    words = "Nothing needs ordering now."
    if orders:
        words = f"{counted(len(orders), 'order')} to place now, the most urgent first."
    if len(orders) > most_shown:
        words += f" Scroll for the first {most_shown}; orders.csv and plan.xlsx hold them all."
    elif len(orders) > _ORDERS_IN_SIGHT:
        words += " Scroll for the rest."
    return words


def frontier_blocks(plan: Plan) -> list[Block]:
    """What the overall target costs, and a few other choices."""
    rows = plan.frontier
    cheapest = rows[0]
    target = f"the target of {number(100 * (plan.overall_fill_rate or 0))}%"
    words = f"The cheapest policies serve {percent(cheapest['fill_rate'])}"
    if cheapest["chosen"]:
        return [f"{words}, so nothing was added for {target}.", *_frontier_table(plan)]
    extra = plan.promised_cost.mean - cheapest["total_cost"]
    words += (
        f". Aiming at {target} costs {amount(extra)} a {plan.time_unit} more. "
        "Each point is the cheapest way found to reach that fill rate over all items."
    )
    return [words, *_frontier_table(plan)]


def _frontier_table(plan: Plan) -> list[Table]:
    if len(plan.frontier) < 2:
        return []
    spaced = np.linspace(0, len(plan.frontier) - 1, _POINTS_OF_FRONTIER).round()
    rows = [row for place, row in enumerate(plan.frontier) if place in spaced or row["chosen"]]
    columns = {
        "fill rate": [share(row["fill_rate"]) for row in rows],
        f"cost a {plan.time_unit}": [number(row["total_cost"]) for row in rows],
    }
    if plan.stock_value is not None:
        columns["stock value"] = aligned([row["stock_value"] for row in rows])
    columns[""] = ["chosen" if row["chosen"] else "" for row in rows]
    return [Table("Some of the choices", list(columns), list(zip(*columns.values(), strict=True)))]


def achieved_first(table: Table) -> Table:
    """The backtest's table, with what matters most where a phone shows it."""

    def rank(place: int) -> tuple[bool, bool, bool]:
        heading = table.columns[place]
        return place > 0, "achieved" not in heading, "fill rate" not in heading

    order = sorted(range(len(table.columns)), key=rank)
    rows = [[row[place] for place in order] for row in table.rows]
    return Table(table.title, [table.columns[place] for place in order], rows)


def chart_title(unit: str, step: int) -> str:
    """Of an item's chart, with `step` periods to a point."""
    return f"Units a {unit}" + (f", averaged over {step} {unit}s" if step > 1 else "")
