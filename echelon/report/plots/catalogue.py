"""`plot`: the figures that each kind of result has."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import IO, Any

import matplotlib
from matplotlib.figure import Figure

from echelon.analytic.base import Solution
from echelon.analytic.sweeps import Sweep
from echelon.errors import EchelonWarning, InputError, suggest
from echelon.model.network import Network
from echelon.optimization.result import Optimum
from echelon.planning import totals
from echelon.planning.result import Plan
from echelon.report.plots.fonts import add_fonts, needs_more_than_usual
from echelon.report.plots.formula import formula_plots
from echelon.report.plots.network import network_diagram
from echelon.report.plots.plan import (
    backtest_plot,
    frontier_plot,
    item_costs_plot,
    item_fill_rates_plot,
    rivals_plot,
    sales_plot,
)
from echelon.report.plots.simulation import cost_by_location, differences, fill_rates
from echelon.report.plots.surrogate import PLOTS, rounds_plot
from echelon.report.plots.sweep import sweep_plot
from echelon.report.plots.trace import stock_over_time
from echelon.report.plots.validation import cost_errors
from echelon.simulation.comparison import Comparison
from echelon.simulation.result import Simulation
from echelon.simulation.tracing import Trace
from echelon.surrogate.auto.result import AutoSurrogate
from echelon.surrogate.base import Surrogate
from echelon.validation.formula.result import FormulaValidation
from echelon.validation.result import Validation
from echelon.workflow.running import StudyRun

Drawing = Callable[[], Figure]
"""A figure that is drawn only if it is asked for."""

_DOTS_PER_INCH = 140
"""More is sharper, and makes a larger page."""
_TEXT_AS_TEXT: Any = {"svg.fonttype": "none", "svg.hashsalt": "echelon"}
"""With a salt, and no date, the same figure gives the same file."""


def plots_of(result: object) -> dict[str, Drawing]:
    """The plots that a result has, by kind, with the main one first."""
    match result:
        case Network():
            return {"network": partial(network_diagram, result)}
        case Simulation():
            return _simulation_plots(result)
        case Optimum():
            floor = result.study.optimize.min_fill_rate  # one line cannot show a table of them
            return _simulation_plots(result.simulation, floor if isinstance(floor, float) else None)
        case Comparison():
            return {"differences": partial(differences, result)}
        case Trace():
            return {"stock": partial(stock_over_time, result)}
        case Surrogate():
            return _surrogate_plots(result)
        case FormulaValidation():
            return formula_plots(result)
        case Validation():
            return {"errors": partial(cost_errors, result)}
        case Plan():
            return _plan_plots(result)
        case StudyRun():
            return plots_of(result.fit) | plots_of(result.optimum)
        case Sweep():
            return {name: partial(sweep_plot, result, name) for name in result.responses}
        case Solution() if result.model.name == "perishable":
            # Slow to import, and rarely needed.
            from echelon.report.plots.perishable import regions_plot

            return {"regions": partial(regions_plot, result)}
    return {}


def _simulation_plots(run: Simulation, min_fill_rate: float | None = None) -> dict[str, Drawing]:
    return {
        "costs": partial(cost_by_location, run),
        "fill-rates": partial(fill_rates, run, min_fill_rate),
        "network": partial(network_diagram, run.network),
    }


def _surrogate_plots(surrogate: Surrogate) -> dict[str, Drawing]:
    plots: dict[str, Drawing] = {kind: partial(each, surrogate) for kind, each in PLOTS.items()}
    if len(surrogate.factors) < 2:
        del plots["contour"]
    if isinstance(surrogate, AutoSurrogate) and surrogate.target:
        plots["rounds"] = partial(rounds_plot, surrogate)
    return plots


def _plan_plots(plan: Plan) -> dict[str, Drawing]:
    plots: dict[str, Drawing] = {}
    if totals.backtests(plan.items):
        plots["backtest"] = partial(backtest_plot, plan)
        plots["rival-fill-rates"] = partial(rivals_plot, plan, "fill_rate")
        plots["rival-costs"] = partial(rivals_plot, plan, "cost")
        plots["item-fill-rates"] = partial(item_fill_rates_plot, plan)
        plots["item-costs"] = partial(item_costs_plot, plan)
    plots["sales"] = partial(sales_plot, plan)
    if plan.frontier and plan.promised_fill_rate:
        plots["frontier"] = partial(frontier_plot, plan)
    return plots


def plot(
    result: object, kind: str | None = None, *, locations: Sequence[str] | None = None
) -> Figure:
    """Draw a result or a network.

    Parameters
    ----------
    result
        A network, or a result such as that of `simulate`, `trace`, `fit_surrogate` or `plan`.
    kind
        Which of its plots, such as "costs", "fill-rates" or "network" for a simulation. By
        default, the main one. docs/reference/python.md lists them all.
    locations
        For a trace, the locations that get a panel. By default, the first six.

    Returns
    -------
    matplotlib.figure.Figure
        A figure to change, show or save. pyplot does not know of it, so it needs no closing.

    Warns
    -----
    EchelonWarning
        If a name has letters that no installed font can draw.

    Examples
    --------
    >>> import echelon
    >>> result = echelon.simulate("experiments/spare-parts.toml", horizon=100, replications=2)
    >>> figure = echelon.plot(result, "fill-rates")
    >>> figure.axes[0].get_title()
    'Fill rate by location'
    >>> figure.savefig("fill-rates.png")
    """
    figure = draw(result, kind, locations)
    for warning in add_fonts(figure):
        warnings.warn(warning, EchelonWarning, stacklevel=2)
    return figure


def draw(result: object, kind: str | None = None, locations: Sequence[str] | None = None) -> Figure:
    """The figure of `plot`, as yet in the usual font alone."""
    available = plots_of(result)
    what = type(result).__name__
    if not available:
        raise InputError(f"a {what} has no plots")
    if kind is None:
        kind = next(iter(available))
    if kind not in available:
        raise InputError(f"kind: a {what} has no plot '{kind}'; {suggest(kind, available)}")
    if locations is None:
        return available[kind]()
    if not isinstance(result, Trace):
        raise InputError("locations: applies only to a trace; leave it out")
    names = [locations] if isinstance(locations, str) else locations
    return stock_over_time(result, names)


def render(figure: Figure, file: IO[bytes], format: str = "png") -> list[str]:
    """Write the figure to a file. Returns a warning, if some name cannot be read there.

    An SVG file leaves unusual letters to its viewer, whose machine may have other fonts.
    """
    illegible = add_fonts(figure)
    if format != "svg" or not needs_more_than_usual(figure):
        figure.savefig(file, format=format, dpi=_DOTS_PER_INCH)
        return illegible
    with matplotlib.rc_context(_TEXT_AS_TEXT):
        figure.savefig(file, format=format, dpi=_DOTS_PER_INCH, metadata={"Date": None})
    return []
