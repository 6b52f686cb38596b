"""Plots of a plan."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure

from echelon.display import counted, number, percent
from echelon.planning import totals
from echelon.planning.result import Plan
from echelon.report.plots.sales import held_out_periods, largest_items, over_locations
from echelon.report.plots.style import BLUE, GREY, ORANGE, WIDTH, label, new_figure

_WIDTH = 8.4
"""In inches: a page's whole width."""
_TICKS = 5
"""Dates are long, and more would run into each other."""
_CROWD = 50
"""From this many items, dots are small and faint, so that they do not hide each other."""
_WIDEST_LINEAR_RANGE = 30
"""If the costliest item costs more than this times the cheapest, the axes are logarithmic."""
_PLAIN = "{x:,.10g}"
"""With neither an offset nor an exponent at the end of the axis, where they are overlooked."""
_BESIDE: dict[str, Any] = {"textcoords": "offset points", "fontsize": 9}


def backtest_plot(plan: Plan) -> Figure:
    """Each item's cost beside the textbook rule's, and its fill rate beside the promise."""
    tests = _tests(plan)
    figure, (cost, service) = new_figure(1, 2, size=(_WIDTH, 3.8))
    _draw_costs(cost, tests)
    _draw_fill_rates(service, tests)
    _legend(figure)
    return figure


def item_costs_plot(plan: Plan) -> Figure:
    """The first half of `backtest_plot`, which fits a phone."""
    figure, (axes,) = new_figure()
    _draw_costs(axes, _tests(plan))
    return figure


def item_fill_rates_plot(plan: Plan) -> Figure:
    """Its second half."""
    figure, (axes,) = new_figure()
    _draw_fill_rates(axes, _tests(plan))
    _legend(figure)
    return figure


def _tests(plan: Plan) -> pd.DataFrame:
    return plan.backtest_frame().drop(columns="item").astype(float)


def _legend(figure: Figure) -> None:
    legend = figure.legend(loc="outside lower right", ncols=2, frameon=False)
    for handle in legend.legend_handles:
        if isinstance(handle, PathCollection):  # a crowd's dots are too faint for a key
            handle.set(alpha=1, sizes=[_dots(1)["s"]])


def rivals_plot(plan: Plan, measure: str) -> Figure:
    """What each method promised and achieved of the "cost" or the "fill_rate", over all items."""
    tests = totals.backtests(plan.items).values()
    rows = {}
    for method in totals.METHODS:
        own = totals.with_method(tests, method)
        if len(own) == len(tests):
            rows[totals.METHOD_NAMES[method]] = method, totals.method_totals(own, method)
        elif own:  # it is fair to compare only on the same items
            for each in ("echelon", method):
                name = f"{totals.METHOD_NAMES[each]},\non {counted(len(own), 'item')}"
                rows[name] = each, totals.method_totals(own, each)

    figure, (axes,) = new_figure(size=(WIDTH, 1.2 + 0.5 * len(rows)))
    as_text = percent if measure == "fill_rate" else partial(number, digits=3)
    for place, (method, stages) in enumerate(rows.values()):
        promised, achieved = np.array([stages[stage][measure] for stage in totals.STAGES], float)
        colour = BLUE if method == "echelon" else GREY
        axes.plot([promised, achieved], [place, place], color=colour, linewidth=1.2)
        axes.plot(promised, place, "o", color=colour, markerfacecolor="white")
        axes.plot(achieved, place, "o", color=colour)
        axes.annotate(as_text(achieved), (achieved, place), (0, 6), ha="center", **_BESIDE)
    axes.plot([], "o", color=GREY, markerfacecolor="white", label="promised")
    axes.plot([], "o", color=GREY, label="achieved")
    axes.set_yticks(range(len(rows)), list(rows))
    axes.set_ylim(len(rows) - 0.6, -0.7)
    axes.margins(x=0.12)
    axes.grid(axis="y", visible=False)
    axes.locator_params(axis="x", nbins=_TICKS)
    if measure == "fill_rate":
        axes.set_title("Fill rate of each method")
        _in_percent(axes.xaxis)
    else:
        axes.set_title(f"Cost a {plan.time_unit} of each method")
        axes.xaxis.set_major_formatter(_PLAIN)
    _legend(figure)
    return figure


def frontier_plot(plan: Plan) -> Figure:
    """The least cost of each fill rate over all items, with the target and the plan chosen."""
    rates = [row["fill_rate"] for row in plan.frontier]
    costs = [row["total_cost"] for row in plan.frontier]
    figure, (axes,) = new_figure()
    axes.plot(rates, costs, ".-", color=BLUE, markersize=4, linewidth=1.2)
    if (target := plan.overall_fill_rate) is not None:
        name = f"target, {number(100 * target)}%"
        axes.axvline(target, color=GREY, linestyle="--", linewidth=1, label=name)
    if promise := plan.promised_fill_rate:
        cost = plan.promised_cost.mean
        name = f"chosen: {percent(promise.mean)} for {number(cost, 3)}"
        axes.plot(promise.mean, cost, "o", color=ORANGE, markersize=9, label=name)
    axes.set(title="Cost against service", xlabel="fill rate over all items")
    axes.set_ylabel(f"cost a {plan.time_unit}")
    axes.locator_params(axis="x", nbins=_TICKS)
    _in_percent(axes.xaxis)
    axes.yaxis.set_major_formatter(_PLAIN)
    _legend(figure)
    return figure


def _in_percent(axis: Axis) -> None:
    """A margin may reach beyond 100%, and gets no label there."""

    def as_text(share: float, _: float) -> str:
        return f"{100 * round(share, 9):.5g}%" if 0 <= round(share, 9) <= 1 else ""

    axis.set_major_formatter(as_text)


def _dots(count: int) -> dict[str, Any]:
    if count < _CROWD:
        return {"s": 28, "alpha": 0.9, "linewidths": 0}
    return {"s": 7, "alpha": 0.35, "linewidths": 0}


def _draw_costs(axes: Axes, tests: pd.DataFrame) -> None:
    costs = tests[["textbook_achieved_cost", "echelon_achieved_cost"]].to_numpy()
    textbook, ours = costs.T
    axes.scatter(textbook, ours, color=BLUE, **_dots(len(tests)))
    positive = costs[costs > 0]
    if len(positive) and positive.max() > _WIDEST_LINEAR_RANGE * positive.min():
        axes.set(xscale="log", yscale="log")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(_PLAIN)
    axes.set_title("Achieved cost of each item")
    axes.set(xlabel="textbook rule", ylabel="echelon (cheaper below the line)")
    _draw_diagonal(axes)


def _draw_fill_rates(axes: Axes, tests: pd.DataFrame) -> None:
    for method, colour in (("textbook", ORANGE), ("echelon", BLUE)):
        promised = tests[f"{method}_promised_fill_rate"]
        achieved = tests[f"{method}_achieved_fill_rate"]
        axes.scatter(promised, achieved, color=colour, label=method, **_dots(len(tests)))
    axes.set(title="Fill rate of each item", xlabel="promised", ylabel="achieved")
    for axis in (axes.xaxis, axes.yaxis):
        _in_percent(axis)
    promises = axes.get_xlim()  # they lie closer together than what is achieved
    _draw_diagonal(axes)
    axes.set_xlim(promises)
    axes.locator_params(axis="x", nbins=_TICKS)


def _draw_diagonal(axes: Axes) -> None:
    """Give both axes one range, and draw the line on which they are equal."""
    left, right = axes.get_xlim()
    bottom, top = axes.get_ylim()
    ends = [min(left, bottom), max(right, top)]
    axes.plot(ends, ends, color=GREY, linewidth=1)
    axes.set(xlim=ends, ylim=ends)


def sales_plot(plan: Plan) -> Figure:
    """The history of the items that sell most."""
    history = plan.history
    largest = largest_items(plan)
    ticks = np.unique(np.linspace(0, len(history.periods) - 1, _TICKS).round().astype(int))
    dates = [label(history.periods[tick]) for tick in ticks]

    figure, panels = new_figure(len(largest), size=(_WIDTH, 0.9 + 1.25 * len(largest)))
    for item, axes in zip(largest, panels, strict=True):
        sales = over_locations(plan, item)
        axes.plot(sales, color=BLUE, linewidth=0.8)
        if held_out := held_out_periods(plan, item):
            axes.axvspan(held_out[0] - 0.5, held_out[-1], color=ORANGE, alpha=0.12, linewidth=0)
        axes.set_xticks(ticks, dates, fontsize=8)
        axes.set_title(label(item, 60), loc="left", fontsize=10)
        axes.set_ylim(bottom=0)
    what = f"Units sold a {history.unit}, for the largest items"
    is_shaded = any(plan.items[item].get("backtest") for item in largest)
    shading = " (shaded: held out for the backtest)" if is_shaded else ""
    figure.suptitle(what + shading, fontsize=11)
    return figure
