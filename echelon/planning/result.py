"""The result of a plan."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from echelon.errors import InputError, suggest
from echelon.files.histories.history import History
from echelon.model.policy import DECISION_FIELDS, TUNED_FIELDS
from echelon.model.study import Study
from echelon.planning import totals
from echelon.planning.cautions import commonest_doubts, failures, missed_targets, warnings_of_row
from echelon.planning.forecast.outlook import Forecasts
from echelon.planning.orders.listing import orders_frame
from echelon.planning.policy.options import Promise
from echelon.planning.reading import Reading
from echelon.result import Block, Result, Table, prose
from echelon.simulation.analysis.statistics import Estimate

_POLICY_COLUMNS = [
    "item",
    "location",
    "policy",
    *DECISION_FIELDS,
    "cost",
    "cost_half_width",
    "fill_rate",
    "fill_rate_half_width",
    "time_unit",
    "demand_model",
    "demand_mean",
    "demand_variance",
    "empty_share",
    "periods",
    "warnings",
    "error",
]
_ADDED_TYPES = {
    **dict.fromkeys(("cost_low", "cost_high", "fill_rate_low", "fill_rate_high"), "float"),
    "min_fill_rate": "float",
    **dict.fromkeys(("forecast_mean", "forecast_low", "forecast_high", "forecast_next"), "float"),
    "forecast_method": "object",
    **dict.fromkeys(("on_hand", "safety_stock", "stock_value", "days_of_cover"), "float"),
    "current_policy": "object",
    **dict.fromkeys((f"current_{field}" for field in DECISION_FIELDS), "Int64"),
    **dict.fromkeys(("current_cost", "current_fill_rate", "yearly_saving"), "float"),
}
"""Columns that follow all the others, so that those keep their places in a user's spreadsheet."""
_COLUMN_TYPES = {
    **dict.fromkeys((*DECISION_FIELDS, "periods"), "Int64"),
    **dict.fromkeys(("cost", "fill_rate", "demand_mean"), "float"),
}
"""Left to itself, pandas would change a column's type when it has gaps."""
_FURTHER_TYPES = {
    **dict.fromkeys(TUNED_FIELDS, "Int64"),
    **dict.fromkeys(("waste", "emergency_units", "borrowed", "cycle_service"), "float"),
}
"""Columns that are there only where some item has their rule or their floor."""

_BACKTEST_COLUMNS = ["item", "periods", *totals.backtest_columns([])]
_NO_FORECASTS = Forecasts({}, horizon=0, correlation=1.0)
"""For a plan that is gathered by hand. Its items' errors are added in full, to be safe."""


@dataclass(frozen=True, repr=False, eq=False)
class Plan(Result):
    """Policies for every item in a history, as `plan` returns them.

    Attributes
    ----------
    items
        Each item's plan as plain data, or its `error`. `to_frame()` gives them as a table.
    history
        The sales as they were read, with what was set aside.
    seed
        The seed of all random numbers.
    held_out
        The share of the history that the backtest held out.
    reused
        The number of items whose plans came from the store.
    out
        The folder that holds the results, or None.
    warnings
        Failures and missed targets first, then doubts about the files, then the commonest doubts
        about items.
    forecasts
        The demand to come, for which the policies were chosen.
    replan_every
        The periods between one plan and the next, if that was given.
    overall_fill_rate
        The target over all items, if there was one.
    frontier
        Under that target: the `total_cost`, `fill_rate` and `stock_value` of the efficient plans,
        from the cheapest on, and whether each is the one `chosen`.
    orders
        What to order now, the most urgent first; None if no stock was given.
    trial
        How the backtest was run, and the items that it left out; None if there was none.
    reading
        The network and the items' own values, as they were read.
    """

    items: Mapping[str, dict[str, Any]]
    history: History
    seed: int
    held_out: float
    reused: int
    out: Path | None
    warnings: tuple[str, ...]
    forecasts: Forecasts = _NO_FORECASTS
    replan_every: int | None = None
    overall_fill_rate: float | None = None
    frontier: Sequence[Mapping[str, Any]] = ()
    orders: Sequence[Mapping[str, Any]] | None = None
    trial: Mapping[str, Any] | None = None
    reading: Reading | None = None

    @classmethod
    def of(
        cls,
        items: dict[str, Any],
        history: History,
        seed: int,
        held_out: float,
        reused: int,
        out: Path | None,
        notes: list[str],
        **further: Any,
    ) -> Plan:
        """Gather the items' plans, and draw the warnings from them.

        Parameters
        ----------
        items, history, seed, held_out, reused, out
            The attributes of the same names.
        notes
            Warnings that hold for all items.
        **further
            Any of the other attributes.

        Returns
        -------
        Plan

        Examples
        --------
        >>> import echelon
        >>> items = {"kettle": {"error": "no lead time"}}
        >>> echelon.Plan.of(items, None, 0, 0, 0, None, []).warnings
        ('1 item could not be planned (kettle): no lead time',)
        """
        missed = missed_targets(items, further.get("overall_fill_rate"))
        warnings = (*failures(items), *missed, *notes, *commonest_doubts(items))
        return cls(items, history, seed, held_out, reused, out, warnings, **further)

    @property
    def horizon(self) -> int:
        """The periods for which the policies are meant to stand."""
        return self.forecasts.horizon

    @property
    def time_unit(self) -> str:
        """The history's period, in which all rates and times are taken."""
        return self.history.unit

    @property
    def failed(self) -> list[str]:
        """The items that could not be planned. Each has its `error` in `items`."""
        return [name for name, item in self.items.items() if "error" in item]

    @property
    def total_cost(self) -> Estimate:
        """Over all items, give or take the longer arm of the interval of `promised_cost`."""
        cost = self.promised_cost
        return Estimate.known(cost.mean, cost.half_width, np.empty(0))

    @property
    def promised_cost(self) -> Promise:
        """Over all items, per period, with a 95% interval that holds the forecast's error."""
        return totals.promised_cost(totals.stocked(self.items), self.forecasts.correlation)

    @property
    def promised_fill_rate(self) -> Promise | None:
        """Over all of the demand, with the same kind of interval. None if there is no demand."""
        return totals.promised_fill_rate(totals.stocked(self.items), self.forecasts.correlation)

    @property
    def stock_value(self) -> float | None:
        """Of the mean stock on hand, where there is a unit cost. None if there is none."""
        return totals.sum_of_known(item.get("stock_value") for item in self.items.values())

    @property
    def yearly_saving(self) -> float | None:
        """Over the current policies, on the same forecast. None if it cannot be known."""
        return totals.sum_of_known(item.get("yearly_saving") for item in self.items.values())

    def study(self, item: str) -> Study:
        """One item as a study: its network, its forecast's mean demand, and its planned policies.

        Parameters
        ----------
        item
            Its name in the history.

        Returns
        -------
        Study
            Its demand is steady and certain, so it fares a little better than the plan promises.

        Examples
        --------
        >>> import echelon
        >>> files = ["experiments/planning/network.csv", "experiments/planning/short-sales.csv"]
        >>> result = echelon.plan(*files, backtest=0, budget=20, jobs=1)
        >>> list(result.study("kettle").network)[:2]
        ['depot', 'north']
        """
        if item not in self.items:
            raise InputError(f"item: the plan has no '{item}'; {suggest(item, self.items)}")
        if error := self.items[item].get("error"):
            raise InputError(f"item: '{item}' could not be planned: {error}")
        if self.reading is None:
            raise InputError("this plan was gathered by hand, and holds no network")
        demand = self.forecasts.by_item[item].demand
        policies = totals.policies_of(self.items[item])
        return self.reading.template.study(demand, self.reading.values[item], policies)

    def answer(self) -> str:
        """The promise, what to order, the stock's value, the saving and the backtest's verdict."""
        return prose("plan").answer(self)

    def backtest_blocks(self) -> list[Block]:
        """What was promised and achieved, beside the rivals."""
        return prose("plan").backtest_blocks(self)

    def history_blocks(self) -> list[Block]:
        """How the history was read, and what was set aside."""
        return prose("plan").history_blocks(self)

    def policy_table(self, most: int | None = None) -> Table:
        """The main columns of `to_frame()`, for people to read.

        Parameters
        ----------
        most
            The most rows to show. By default, all.

        Returns
        -------
        Table
            Its `title`, `columns` and `rows`.

        Examples
        --------
        >>> import echelon
        >>> files = ["experiments/planning/network.csv", "experiments/planning/short-sales.csv"]
        >>> result = echelon.plan(*files, backtest=0, budget=20, jobs=1)
        >>> [row[:2] for row in result.policy_table(most=2).rows]
        [['kettle', 'depot'], ['kettle', 'north']]
        """
        return prose("plan").policy_table(self, most)

    def summary(self) -> list[Block]:
        """The answer, the first policies, the backtest, and how the history was read."""
        return prose("plan").summary(self)

    def to_frame(self) -> pd.DataFrame:
        """The table of policies.csv: a row for each item and location, or for a failed item."""
        rows = []
        for name, item in self.items.items():
            shared = {"item": name, "time_unit": self.time_unit, "error": item.get("error", "")}
            for location, row in item.get("locations", {None: {}}).items():
                own = {"location": location, "warnings": warnings_of_row(item, row)}
                rows.append(row | shared | own)
        in_use = {column for row in rows for column in row}
        further = {name: kind for name, kind in _FURTHER_TYPES.items() if name in in_use}
        frame = pd.DataFrame(rows, columns=[*_POLICY_COLUMNS, *further, *_ADDED_TYPES])
        return frame.astype(_COLUMN_TYPES | further | _ADDED_TYPES)

    def backtest_frame(self) -> pd.DataFrame:
        """The table of backtest.csv: a row for each item that was tested."""
        rows = []
        for name, test in totals.backtests(self.items).items():
            figures = totals.backtest_columns([test])
            rows.append([name, test["periods"], *figures.values()])
        return pd.DataFrame(rows, columns=_BACKTEST_COLUMNS)

    def orders_frame(self) -> pd.DataFrame:
        """The table of orders.csv, the most urgent first. It has no rows if no stock was given."""
        return orders_frame(self.orders or ())

    def to_dict(self) -> dict[str, Any]:
        """The totals over all items, as `--json` prints them."""
        tests = totals.backtests(self.items).values()
        backtest = None
        if tests:
            backtest = {"items": len(tests), **totals.backtest_totals(tests), **(self.trial or {})}
        _, cost_low, cost_high = self.promised_cost
        _, fill_rate_low, fill_rate_high = self.promised_fill_rate or (None, None, None)
        return {
            "items": len(self.items),
            "planned": len(self.items) - len(self.failed),
            "failed": self.failed,
            "reused": self.reused,
            "time_unit": self.time_unit,
            "total_cost": self.total_cost.to_dict(),
            "fill_rate": totals.fill_rate(totals.stocked(self.items)),
            "horizon": self.horizon,
            "replan_every": self.replan_every,
            "cost_low": cost_low,
            "cost_high": cost_high,
            "fill_rate_low": fill_rate_low,
            "fill_rate_high": fill_rate_high,
            "stock_value": self.stock_value,
            "yearly_saving": self.yearly_saving,
            "overall_fill_rate": self.overall_fill_rate,
            "frontier": list(self.frontier),
            "orders": None if self.orders is None else list(self.orders),
            "backtest": backtest,
            **self.history.account.to_dict(),
            "run": {"seed": self.seed},
            "warnings": list(self.warnings),
        }
