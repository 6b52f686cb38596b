"""A whole study's results in words and tables."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

from echelon.display import Block, Table, number, percent, roughly
from echelon.errors import listed
from echelon.optimization.limits import Limits
from echelon.report.prose.campaign import outcome
from echelon.simulation.measures import cost_of_stocking_nothing
from echelon.workflow.sliders import estimate_at

if TYPE_CHECKING:
    from echelon.optimization.result import Optimum
    from echelon.surrogate.base import Surrogate
    from echelon.workflow.running import StudyRun

_ODD_FILL_RATE = 0.8
"""Few would take a policy that serves less for the best, without a reason."""


def summary(run: StudyRun) -> list[Block]:
    """The optimum and its stages, and then the surrogate and the campaign in brief."""
    accuracy, how_fitted, *_ = run.fit.summary()
    return [*answer(run), accuracy, how_fitted, *surrogates(run), outcome(run.campaign)]


def answer(run: StudyRun) -> list[Block]:
    """The optimum, its stages and its policies."""
    blocks: list[Block] = [run.optimum.answer(), *_why_so_bare(run.optimum), stages(run)]
    if run.predicted and run.predicted.conditions:
        held = [f"{name} = {number(value)}" for name, value in run.predicted.conditions.items()]
        blocks.append(f"Conditions held: {', '.join(held)}.")
    return [*blocks, run.optimum.policy_table()]


def _why_so_bare(optimum: Optimum) -> list[str]:
    """A sentence, if the best policy turns many customers away because stock does not pay."""
    simulation = optimum.simulation
    network = simulation.network
    cost_of_nothing = cost_of_stocking_nothing(network)
    if cost_of_nothing is None or cost_of_nothing >= float(optimum.total_cost):
        return []
    fill_rate = optimum.fill_rate.mean
    if Limits.of(optimum.study).settings or fill_rate is None or fill_rate > _ODD_FILL_RATE:
        return []
    empty = []
    for name, measures in simulation.locations.items():
        if network.supplied_by[name] and measures["on_hand"].mean == 0:
            empty.append(name)
    where = f", and none at {listed(empty)}" if empty else ""
    return [
        "The fill rate is so low because, at these prices, stock costs more than the sales that it "
        f"saves: the cheapest policy keeps little{where}."
    ]


def surrogates(run: StudyRun) -> list[Table]:
    """The study's own surrogate beside that of the sliders, if they have another."""
    sliders = run.sliders
    if sliders is None:
        return []
    compared = [
        (f"the study's ({run.fit.model})", run.fit, sliders.design_nearby),
        ("the sliders' (auto)", sliders.surrogate, sliders.nearby),
    ]
    rows = []
    for name, fit, nearby in compared:
        errors = [percent(fresh.mean_error if fresh else None) for fresh in (fit.fresh, nearby)]
        rows.append([name, f"{len(fit.observed):,}", *errors, _predicted(fit, sliders.start)])
    policy = _starting_policy(run)
    columns = ["surrogate", "points", "mean error", f"mean error near {policy}", f"at {policy}"]
    return [Table(f"Two surrogates of {run.fit.response}, on fresh points", columns, rows)]


def _starting_policy(run: StudyRun) -> str:
    """Where no factor is a decision, a surrogate knows only the study's own policy."""
    return "the best policy" if run.optimum.factors else "the study's own policy"


def _predicted(fit: Surrogate, point: Mapping[str, float]) -> str:
    """With its interval, where that has two ends."""
    value, low, high = estimate_at(fit, point)
    error = (high - low) / 2
    if not math.isfinite(error):
        return number(value)
    return f"{roughly(value, error)} ({roughly(low, error)} to {roughly(high, error)})"


def about_sliders(run: StudyRun) -> str:
    """Where they start, and how far to trust them."""
    sliders = run.sliders
    fit = sliders.surrogate if sliders else run.fit
    sentences = [f"The sliders start at {_starting_policy(run)}."]
    if sliders and sliders.simulated is not None:
        sentences.append(f"A fresh simulation of it gives {number(sliders.simulated, 3)}.")
    if fit.fresh:
        sentences.append(fit.fresh.sentence(fit.response))
    if sliders and sliders.nearby and sliders.nearby.mean_error is not None:
        error = percent(sliders.nearby.mean_error)
        sentences.append(f"On {sliders.nearby.count} near that policy it misses by {error}.")
    if not sliders:
        if fit.response == "total_cost" and run.optimum.factors:
            sentences.append(f"Simulation puts the best policy at {run.optimum.total_cost}.")
        sentences.append("For closer figures, set slider_points = 200 in the study's [surrogate].")
    return " ".join(sentences)


def stages(run: StudyRun) -> Table:
    """The cost, the fill rate and the decisions at each stage."""
    rows: list[list[object]] = []
    if run.predicted and run.confirmed:
        decisions = run.predicted.factors.values()
        fill_rate = run.confirmed.fill_rate.as_percent()
        predicted = run.predicted.total_cost
        miss = predicted - float(run.confirmed.total_cost)
        rows.append(["predicted", roughly(predicted, miss), "", *decisions])
        rows.append(["confirmed", run.confirmed.total_cost, fill_rate, *decisions])
    optimum = run.optimum
    fill_rate = optimum.fill_rate.as_percent()
    rows.append(["improved", optimum.total_cost, fill_rate, *optimum.factors.values()])
    return Table(
        "The optimum: predicted by the surrogate, confirmed by simulation, improved by search",
        ["", "cost", "fill rate", *optimum.factors],
        rows,
    )
