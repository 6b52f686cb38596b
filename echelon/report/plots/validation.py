"""The plot of a validation."""

from matplotlib.figure import Figure

from echelon.report.plots.style import BLUE, GREY, ORANGE, RED, label, new_figure, top_down
from echelon.validation.result import Validation

_MOST_ROWS = 30
"""Only the largest errors are drawn, so that the figure fits a screen."""
_VERDICT_COLOURS = {True: BLUE, False: RED, None: ORANGE}
"""An exact model passes or fails, and an approximate one gets no verdict."""


def cost_errors(validation: Validation) -> Figure:
    """Each formula's error in cost or profit, with the simulation's noise as its interval."""
    judged = []
    for check, verdict in zip(validation.checks, validation.verdicts(), strict=True):
        if check.measure in ("cost", "profit") and check.error is not None:
            judged.append((check.error, check, verdict))
    shown = sorted(judged, key=lambda each: -abs(each[0]))[:_MOST_ROWS]

    figure, (axes,) = new_figure(size=(8, 1.4 + 0.24 * max(len(shown), 2)))
    names = []
    for row, (error, check, verdict) in enumerate(shown):
        noise = 100 * (check.simulated.half_width or 0) / abs(float(check.simulated))
        colour = _VERDICT_COLOURS[verdict]
        axes.errorbar(100 * error, row, xerr=noise, fmt="o", color=colour, capsize=2, markersize=4)
        case, _, _ = check.case.partition(", as if")
        names.append(f"{check.model}: {label(case, 36)}")
    axes.axvline(0, color=GREY, linewidth=1)
    axes.set_yticks(range(len(shown)), names, fontsize=8)
    axes.set_ylim(top_down(len(shown)))
    axes.set_xlabel("formula less simulation, % (blue: exact; orange: approximate)")
    axes.set_title("The formulas' errors, largest first")
    return figure
