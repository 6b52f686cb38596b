"""Diagnostic plots for any kind of surrogate."""

import math
from collections.abc import Callable
from statistics import NormalDist
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from echelon.model.experiment.coding import Coding
from echelon.report.plots.style import BLUE, GREY, HEIGHT, ORANGE, WIDTH, literal, new_figure
from echelon.surrogate.auto.result import AutoSurrogate
from echelon.surrogate.base import Surrogate

_MOST_VECTOR_DOTS = 3_000
"""More are drawn as an image, or a vector file would be huge."""
_CROWD = 500
"""From this many points, dots are small, so that they do not hide each other."""
_MOST_PANELS = 12
_MOST_BARS = 20
"""Only the leading factors are drawn, so that each figure fits a screen."""
_EFFECT_LEVELS = 41
_CONTOUR_LEVELS = 61
"""Predictions along each factor. More are smoother, and slower."""
_FARTHEST_LINEAR = 5
"""A reciprocal fit can throw a few predictions far enough to flatten all the others.

If one is more than this times the largest observation, the axes are logarithmic.
"""
_ROUNDING = 1e-12
"""A surface that varies by less than this share of its height is flat."""


def fitted_plot(surrogate: Surrogate) -> Figure:
    """Fitted against observed values, with the fresh points where there are any."""
    figure, (axes,) = new_figure()
    _scatter(axes, surrogate.observed, surrogate.fitted, BLUE, "points fitted to")
    if surrogate.fresh:
        _scatter(axes, surrogate.fresh.observed, surrogate.fresh.predicted, ORANGE, "fresh points")
        axes.legend(frameon=False)
    ends = [surrogate.observed.min(), surrogate.observed.max()]
    axes.plot(ends, ends, color=GREY, linewidth=1)
    drawn = axes.dataLim
    is_positive = drawn.x0 > 0 and drawn.y0 > 0
    if is_positive and drawn.y1 > _FARTHEST_LINEAR * drawn.x1:
        axes.set(xscale="log", yscale="log")
    source = "Observed" if surrogate.study is None else "Simulated"
    name = literal(surrogate.response)
    axes.set_title(f"Fitted against {source.lower()}")
    axes.set(xlabel=f"{source} {name}", ylabel=f"Fitted {name}")
    return figure


def normal_plot(surrogate: Surrogate) -> Figure:
    """The residuals against normal quantiles, at Blom's plotting positions."""
    figure, (axes,) = new_figure()
    residuals = np.sort(surrogate.residuals)
    shares = (np.arange(len(residuals)) + 0.625) / (len(residuals) + 0.25)
    quantiles = np.array([NormalDist().inv_cdf(share) for share in shares])
    _scatter(axes, quantiles, residuals, BLUE)
    ends = quantiles[[0, -1]]
    axes.plot(ends, residuals.mean() + residuals.std(ddof=1) * ends, color=GREY, linewidth=1)
    axes.set_title("Normal probability plot")
    axes.set(xlabel="Normal quantile", ylabel=_residual_label(surrogate))
    return figure


def residual_plot(surrogate: Surrogate) -> Figure:
    """The residuals against the fitted values, where a curve or a funnel shows a poor model."""
    figure, (axes,) = new_figure()
    _scatter(axes, surrogate.fitted, surrogate.residuals, BLUE)
    axes.axhline(0, color=GREY, linewidth=1)
    fitted = f"Fitted {literal(surrogate.response)}"
    axes.set(title="Residuals against fitted", xlabel=fitted, ylabel=_residual_label(surrogate))
    return figure


def effects_plot(surrogate: Surrogate) -> Figure:
    """The response along each leading factor, with the others at their centres, on one scale."""
    factors = _by_rank(surrogate)[:_MOST_PANELS]
    columns = _columns_for(len(factors))
    rows = math.ceil(len(factors) / columns)
    size = (max(WIDTH, 2.0 * columns), max(HEIGHT, 1.7 * rows + 0.5))
    figure, panels = new_figure(rows, columns, size)
    for index, (axes, factor) in enumerate(zip(panels, factors, strict=False)):
        along = _levels(surrogate, factor, _EFFECT_LEVELS)
        axes.plot(along, _slice(surrogate, {factor.name: along}), color=BLUE)
        axes.set_xlabel(literal(factor.name))
        axes.xaxis.set_major_locator(MaxNLocator(4, integer=factor.whole))
        if index:
            axes.sharey(panels[0])
        axes.tick_params(labelleft=index % columns == 0)
    panels[0].autoscale(axis="y")
    for axes in panels[len(factors) :]:
        axes.set_visible(False)
    figure.suptitle("Effects, with the other factors at their centres")
    figure.supylabel(literal(surrogate.response), fontsize="medium")
    return figure


def contour_plot(surrogate: Surrogate) -> Figure:
    """The response over the two leading factors; the effect plot if there is only one."""
    if len(surrogate.factors) < 2:
        return effects_plot(surrogate)
    first, second = _by_rank(surrogate)[:2]
    across, up = np.meshgrid(
        _levels(surrogate, first, _CONTOUR_LEVELS), _levels(surrogate, second, _CONTOUR_LEVELS)
    )
    varied = {first.name: across.ravel(), second.name: up.ravel()}
    heights = np.ma.masked_invalid(_slice(surrogate, varied).reshape(across.shape))
    known = heights.compressed()

    figure, (axes,) = new_figure()
    if len(known) and np.ptp(known) > _ROUNDING * np.abs(known).max():
        bands = _contour_bands(known)
        extend = "max" if known.max() > bands[-1] else "neither"
        filled = axes.contourf(across, up, heights, bands, cmap="viridis", extend=extend)
        figure.colorbar(filled, label=literal(surrogate.response))
    else:
        note = "The fitted surface is flat" if len(known) else "There is no prediction here"
        axes.text(0.5, 0.5, note, ha="center", color=GREY, transform=axes.transAxes)
    title = "Contours"
    if len(surrogate.factors) > 2:
        title += ", with the others at their centres"
    axes.set(title=title, xlabel=literal(first.name), ylabel=literal(second.name))
    axes.set(xlim=(first.low, first.high), ylim=(second.low, second.high))
    return figure


def ranking_plot(surrogate: Surrogate) -> Figure:
    """A bar for each leading factor's share of the variance."""
    names = list(surrogate.ranking)[:_MOST_BARS]
    figure, (axes,) = new_figure(size=(WIDTH, max(HEIGHT, 0.22 * len(names) + 1)))
    axes.barh(range(len(names)), [100 * surrogate.ranking[name] for name in names], color=BLUE)
    axes.set_yticks(range(len(names)), [literal(name) for name in names])
    axes.invert_yaxis()
    axes.set_xlim(left=0)
    label = f"% of the variance of {literal(surrogate.scale)}, with interactions"
    axes.set(title="Ranking of the factors", xlabel=label)
    return figure


def rounds_plot(surrogate: AutoSurrogate) -> Figure:
    """The mean error against the number of points, with the target and the noise."""
    target = surrogate.target
    fresh = surrogate.fresh
    assert target and fresh and fresh.mean_error is not None
    figure, (axes,) = new_figure()
    errors = 100 * np.array(target.check_errors)
    axes.plot(target.points, errors, "o-", color=BLUE, label="check points")
    final = "fresh points (95% interval)"
    last = (target.points[-1], 100 * fresh.mean_error, 100 * target.half_width)
    axes.errorbar(*last, fmt="D", color=ORANGE, capsize=4, label=final)
    axes.axhline(100 * target.target_error, color="black", lw=1, ls="--", label="target")
    axes.axhline(100 * target.noise, color=GREY, lw=1, ls=":", label="the simulation's noise")
    axes.set_xscale("log")
    axes.set_xticks(target.points, [f"{count:,}" for count in target.points])
    axes.xaxis.set_minor_locator(NullLocator())
    axes.set_ylim(bottom=0)
    figure.legend(frameon=False, loc="outside lower center", ncols=2)
    label = f"Mean error in {literal(surrogate.response)}, %"
    axes.set(title="Error against points", xlabel="Points simulated for the fit", ylabel=label)
    return figure


def _columns_for(panels: int) -> int:
    """Four panels make a square, and more make rows of four."""
    return 2 if panels == 4 else min(panels, 4)


def _contour_bands(heights: np.ndarray) -> Any:
    """They stop short of a high peak, which would else leave the rest in one colour."""
    lowest = heights.min()
    usual_range = np.quantile(heights, 0.9) - lowest
    top = min(heights.max(), lowest + 2 * usual_range)
    return MaxNLocator(12).tick_values(lowest, top)


def _scatter(
    axes: Axes, across: np.ndarray, up: np.ndarray, colour: str, label: str | None = None
) -> None:
    known = np.isfinite(across) & np.isfinite(up)
    many = len(across) > _MOST_VECTOR_DOTS
    size = 14 if len(across) < _CROWD else 5
    axes.scatter(
        across[known], up[known], size, color=colour, alpha=0.7, lw=0, label=label, rasterized=many
    )


def _residual_label(surrogate: Surrogate) -> str:
    kind = "Cross-validated residual" if isinstance(surrogate, AutoSurrogate) else "Residual"
    return f"{kind} of {literal(surrogate.scale)}"


def _usable(surrogate: Surrogate, factor: Coding, values: Any) -> Any:
    """A common divisor means nothing between whole numbers, where a polynomial is smooth."""
    return np.rint(values) if factor.whole and isinstance(surrogate, AutoSurrogate) else values


def _levels(surrogate: Surrogate, factor: Coding, count: int) -> np.ndarray:
    return np.unique(_usable(surrogate, factor, np.linspace(factor.low, factor.high, count)))


def _by_rank(surrogate: Surrogate) -> list[Coding]:
    return sorted(surrogate.factors, key=lambda factor: -surrogate.ranking.get(factor.name, 0))


def _slice(surrogate: Surrogate, varied: dict[str, np.ndarray]) -> np.ndarray:
    """The predictions with every other factor at its centre; NaN where there is none."""
    columns = []
    for factor in surrogate.factors:
        centre = _usable(surrogate, factor, factor.centre)
        columns.append(varied.get(factor.name, centre))
    values = surrogate.values(np.column_stack(np.broadcast_arrays(*columns)))
    return np.where(np.isfinite(values), values, np.nan)


PLOTS: dict[str, Callable[[Surrogate], Figure]] = {
    "fitted": fitted_plot,
    "normal": normal_plot,
    "residuals": residual_plot,
    "effects": effects_plot,
    "contour": contour_plot,
    "ranking": ranking_plot,
}
"""By kind, with the main one first."""
