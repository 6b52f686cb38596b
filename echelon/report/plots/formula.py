"""The plots of one formula over a design."""

from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from echelon.display import number
from echelon.report.plots.style import BLUE, GREY, HEIGHT, RED, WIDTH, label, new_figure
from echelon.report.prose.formula import main_measure
from echelon.validation.checks import Check
from echelon.validation.formula.errors import has_share
from echelon.validation.formula.regions import State
from echelon.validation.formula.result import FormulaValidation

_LOOKS: dict[State, tuple[str, str]] = {
    "holds": (BLUE, "o"),
    "unclear": (GREY, "s"),
    "off": (RED, "X"),
}
"""A colour and a marker. Where points coincide, the last of these is shown."""
_MOST_PANELS = 4
_MOST_LABELS = 70
"""With more spots on the map, their figures would run together."""
_MOST_TICKS = 6

Judged = list[tuple[Check, State]]


def formula_plots(result: FormulaValidation) -> dict[str, Callable[[], Figure]]:
    """By kind. The plain kinds show the main measure, and "map MEASURE" each other one."""
    if not result.checks:
        return {}
    main = main_measure(result)
    plots: dict[str, Callable[[], Figure]] = {}
    if len(result.factors) > 1:
        plots["map"] = partial(holding_map, result, main)
    elif result.factors:
        plots["map"] = partial(errors_by_factor, result, main)
    plots["errors"] = partial(errors_by_factor if result.factors[1:] else _errors, result, main)
    for name in result.measures:
        if name != main and result.factors:
            drawing = holding_map if result.factors[1:] else errors_by_factor
            plots[f"map {name}"] = partial(drawing, result, name)
    return plots


def holding_map(result: FormulaValidation, measure: str) -> Figure:
    """The design on its two weightiest factors, with a panel for each value of a third driver."""
    across, up = _by_weight(result, measure)[:2]
    parts = _panels_of(result, measure)
    width = WIDTH if len(parts) == 1 else 0.6 + 2.4 * len(parts)
    figure, panels = new_figure(1, len(parts), (width, HEIGHT + 0.4))
    title = f"Where the formula's {label(measure)} holds"
    states: set[State] = set()
    is_crowded = False
    for axes, (heading, judged) in zip(panels, parts.items(), strict=True):
        worst = {}
        for check, state in sorted(judged, key=_badness):
            worst[_at(check, across), _at(check, up)] = (check, state)
        is_crowded |= len(worst) < len(judged)
        states |= {state for _, state in worst.values()}
        if axes is not panels[0]:
            axes.sharex(panels[0])
            axes.sharey(panels[0])
        _draw_spots(axes, worst)
        _name_axis(axes, "x", across, [spot[0] for spot in worst])
        _name_axis(axes, "y", up, [spot[1] for spot in worst])
        axes.set_title(heading, fontsize=9)
        axes.label_outer()
    figure.suptitle(
        f"{title}\n(the worst point at each spot)" if is_crowded else title, fontsize=10
    )
    _add_legend(figure, result, states)
    return figure


def _panels_of(result: FormulaValidation, measure: str) -> dict[str, Judged]:
    """By their headings. There is just one, unless a third driver has few values."""
    judged = _judged(result, measure)
    for driver in result.measures[measure].drivers[2:3]:
        name = driver.factor
        panels: dict[str, Judged] = {}
        for each in sorted(judged, key=lambda each: _at(each[0], name)):
            panels.setdefault(f"{label(name)} = {number(_at(each[0], name))}", []).append(each)
        if len(panels) <= _MOST_PANELS:
            return panels
    return {"": judged}


def _draw_spots(axes: Axes, spots: dict[tuple[float, float], tuple[Check, State]]) -> None:
    has_room = len(spots) <= _MOST_LABELS
    for state, (colour, marker) in _LOOKS.items():
        own = np.reshape([spot for spot, each in spots.items() if each[1] == state], (-1, 2))
        size = 45 if has_room else 14
        axes.scatter(own[:, 0], own[:, 1], color=colour, marker=marker, s=size, linewidths=0)
    for spot, (check, _) in spots.items():
        if has_room and has_share(check):
            text = f"{check.error or 0:+z.1%}"
            axes.annotate(text, spot, (0, 5), textcoords="offset points", ha="center", fontsize=7)
    axes.margins(0.14, 0.12)


def errors_by_factor(result: FormulaValidation, measure: str) -> Figure:
    """Every point's error, against each of the weightiest factors."""
    factors = _by_weight(result, measure)[:_MOST_PANELS]
    judged = [each for each in _judged(result, measure) if has_share(each[0])]
    width = WIDTH if len(factors) == 1 else 1 + 2.4 * len(factors)
    figure, panels = new_figure(1, len(factors), (width, HEIGHT))
    for axes, factor in zip(panels, factors, strict=True):
        places = [_at(check, factor) for check, _ in judged]
        _draw_errors(axes, result, places, judged)
        _name_axis(axes, "x", factor, places)
    panels[0].set_ylabel("formula less simulation, %")
    figure.suptitle(f"The error in the formula's {label(measure)}", fontsize=10)
    _add_legend(figure, result, {state for _, state in judged})
    return figure


def _errors(result: FormulaValidation, _: str) -> Figure:
    """Against the measures, where there are too few factors to need the panels."""
    names = list(result.measures)
    pairs = zip(result.checks, result.states(), strict=True)
    judged = [(check, state) for check, state in pairs if has_share(check)]
    figure, (axes,) = new_figure()
    _draw_errors(axes, result, [names.index(check.measure) for check, _ in judged], judged)
    axes.set_xticks(range(len(names)), map(label, names), rotation=30, ha="right", fontsize=8)
    axes.set_xlim(-0.5, len(names) - 0.5)
    axes.set_ylabel("formula less simulation, %")
    axes.set_title(f"The errors of {label(result.model)}", fontsize=10)
    _add_legend(figure, result, {state for _, state in judged})
    return figure


def _draw_errors(
    axes: Axes, result: FormulaValidation, places: list[float], judged: Judged
) -> None:
    for state, (colour, marker) in _LOOKS.items():
        rows = [row for row, each in enumerate(judged) if each[1] == state]
        checks = [judged[row][0] for row in rows]
        errors = [100 * (check.error or 0) for check in checks]
        noise = [100 * _noise_of(check) for check in checks]
        own = [places[row] for row in rows]
        axes.errorbar(own, errors, noise, fmt=marker, color=colour, markersize=4, elinewidth=0.6)
    axes.axhline(0, color=GREY, linewidth=1)
    if not result.exact:
        axes.axhspan(-100 * result.tolerance, 100 * result.tolerance, color=BLUE, alpha=0.08)


def _noise_of(check: Check) -> float:
    """The half-width of its error."""
    return (check.simulated.half_width or 0) * abs(check.analytic) / float(check.simulated) ** 2


def _judged(result: FormulaValidation, measure: str) -> Judged:
    pairs = zip(result.checks, result.states(), strict=True)
    return [(check, state) for check, state in pairs if check.measure == measure]


def _at(check: Check, factor: str) -> float:
    return (check.point or {})[factor]


def _badness(judged: tuple[Check, State]) -> tuple[int, float]:
    check, state = judged
    return list(_LOOKS).index(state), abs(check.error or 0)


def _by_weight(result: FormulaValidation, measure: str) -> list[str]:
    drivers = [driver.factor for driver in result.measures[measure].drivers]
    return list(dict.fromkeys([*drivers, *result.factors]))


def _name_axis(axes: Axes, which: str, factor: str, values: list[float]) -> None:
    axis = axes.xaxis if which == "x" else axes.yaxis
    axis.set_label_text(label(factor))
    if all(isinstance(value, int) for value in values):
        axis.set_major_locator(MaxNLocator(_MOST_TICKS, integer=True))


def _add_legend(figure: Figure, result: FormulaValidation, states: set[State]) -> None:
    within = f"within {100 * result.tolerance:g}%"
    words = {"holds": within, "unclear": "too noisy to tell", "off": f"not {within}"}
    if result.exact:
        words |= {"holds": "passes", "unclear": "passes, but is noisy", "off": "fails"}
    handles = []
    for state, (colour, marker) in _LOOKS.items():
        if state in states:
            handles.append(Line2D([], [], color=colour, marker=marker, ls="", label=words[state]))
    if handles:
        figure.legend(handles=handles, loc="outside lower center", ncols=3, frameon=False)
