"""plan.xlsx: the summary, the orders, the policies and the backtest."""

from __future__ import annotations

from collections.abc import Collection, Iterator

import pandas as pd

from echelon.errors import listed, ranked
from echelon.files.output.workbook import (
    Column,
    Figure,
    Heading,
    Kind,
    Sheet,
)
from echelon.planning import totals
from echelon.planning.output.attention import concerns_of, doubts_beside, is_urgent, to_place
from echelon.planning.result import Plan
from echelon.planning.totals import Figures

_SHARES = ("fill_rate", "cycle_service", "empty_share")
"""A column with one of these in its name holds shares."""
_NO_ORDERS = "For the orders, give the stock on hand: --stock TABLE, or stock= in Python."
_MOST_NAMED = 20

_Line = tuple[str, Figure | str | None, Figure | None, Figure | None]
"""Of the summary: a name, its value, and the ends of any interval."""


def sheets_of(plan: Plan) -> list[Sheet]:
    """Beside the summary, they have the columns of the CSV files."""
    orders = _note("Orders", _NO_ORDERS)
    if plan.orders is not None:
        orders = _table("Orders", plan.orders_frame(), frozen_columns=2)
    tests = plan.backtest_frame()
    untested = "No item could be tested." if plan.held_out else "No backtest was asked for."
    return [
        _summary(plan),
        orders,
        _table("Policies", plan.to_frame(), frozen_columns=2),
        _table("Backtest", tests) if len(tests) else _note("Backtest", untested),
    ]


def _note(title: str, text: str) -> Sheet:
    return Sheet(title, [Column("note", "text", [text])], frozen_columns=0, is_prose=True)


def _table(title: str, frame: pd.DataFrame, frozen_columns: int = 1) -> Sheet:
    columns = []
    for name, column in frame.items():
        values = column.astype(object).where(column.notna(), None).tolist()
        columns.append(Column(str(name), _kind(str(name), column), values))
    return Sheet(title, columns, frozen_columns)


def _kind(name: str, column: pd.Series) -> Kind:
    if any(share in name for share in _SHARES):
        return "share"
    return "whole" if pd.api.types.is_integer_dtype(column) else "amount"


def _summary(plan: Plan) -> Sheet:
    lines = [*_attention(plan), *_figures(plan), *_backtest(plan), *_doubts(plan)]
    by_column = zip(("what", "value", "low", "high"), zip(*lines, strict=True), strict=True)
    columns = [Column(header, "text", values) for header, values in by_column]
    return Sheet("Summary", columns, frozen_columns=0, is_prose=True)


def _line(name: str, value: float | None, kind: Kind) -> _Line:
    return name, Figure(value, kind), None, None


def _words(text: str) -> _Line:
    return text, None, None, None


def _heading(text: str) -> _Line:
    return _words(Heading(text))


def _attention(plan: Plan) -> Iterator[_Line]:
    yield _heading("Needs attention")
    concerns = concerns_of(plan)
    for concern in concerns:
        rest = f"See {listed(concern.items, _MOST_NAMED)}." if concern.items else concern.advice
        yield _words(f"{concern.headline} {rest}")
    if not concerns:
        yield _words("No item failed, and the plan expects to meet every target.")


def _figures(plan: Plan) -> Iterator[_Line]:
    unit = plan.time_unit
    yield _heading("What to expect, with 95% intervals")
    yield _line("Items", len(plan.items), "whole")
    yield _line("Items planned", len(plan.items) - len(plan.failed), "whole")
    if rate := plan.promised_fill_rate:
        mean, low, high = (Figure(figure, "share") for figure in rate)
        yield "Fill rate", mean, low, high
        mean, low, high = (Figure(figure, "amount") for figure in plan.promised_cost)
        yield f"Cost a {unit}", mean, low, high
    known: list[tuple[str, float | None, Kind]] = [
        ("Overall target for the fill rate", plan.overall_fill_rate, "share"),
        ("Stock value", plan.stock_value, "amount"),
        ("Yearly saving over the current policy", plan.yearly_saving, "amount"),
    ]
    yield from (_line(*line) for line in known if line[1] is not None)
    yield _line(f"{unit.capitalize()}s for which the policies stand", plan.horizon, "whole")
    yield f"Last {unit} of the history", plan.history.periods[-1], None, None
    if plan.orders is not None:
        orders = to_place(plan)
        yield _line("Orders to place now", len(orders), "whole")
        yield _line("Urgent orders", sum(map(is_urgent, orders)), "whole")


def _backtest(plan: Plan) -> Iterator[_Line]:
    tests = totals.backtests(plan.items).values()
    for method in totals.METHODS:
        own = totals.with_method(tests, method)
        if own:
            yield from _method(plan, own, method)
        if 0 < len(own) < len(tests):
            yield from _method(plan, own, "echelon", " on those same items")


def _method(plan: Plan, tests: Collection[Figures], method: str, note: str = "") -> Iterator[_Line]:
    yield _heading(f"Backtest: {totals.METHOD_NAMES[method]}{note}")
    yield _line("Items tested", len(tests), "whole")
    for stage, figures in totals.method_totals(tests, method).items():
        yield _line(f"Fill rate {stage}", figures["fill_rate"], "share")
        yield _line(f"Cost a {plan.time_unit} {stage}", figures["cost"], "amount")


def _doubts(plan: Plan) -> Iterator[_Line]:
    doubts = [doubt for some in doubts_beside(plan) for doubt in some]
    if doubts:
        yield _heading("Doubts")
        yield from map(_words, doubts)
    _, remarks = ranked(plan.warnings)
    if remarks:
        yield _heading("Minor notes")
        yield from map(_words, remarks)
