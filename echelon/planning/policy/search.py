"""The best policies for one item's demand."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from echelon.model.study import Study
from echelon.optimization.optimize import find_optimum
from echelon.optimization.result import Optimum, policy_fields
from echelon.optimization.sampling.budget import Effort
from echelon.planning.forecast.model import Demand
from echelon.planning.forecast.outlook import Forecast
from echelon.planning.policy.options import (
    Choice,
    Expected,
    Option,
    Policies,
    Promise,
    with_policies,
)
from echelon.planning.policy.steps import in_steps, step_sizes, step_warnings
from echelon.simulation.result import Simulation
from echelon.simulation.running.options import Compute
from echelon.simulation.running.workers import Workers
from echelon.simulation.simulate import simulate_beside

_EFFORT = Effort(
    events=1.5e8,
    evaluations=2000,
    least_sample_events=3000,
    restarts=0,
    refinement=8,
    finalists=1,
    narrow_interval=False,
)
"""A history's own uncertainty is far larger than the noise that this lighter search leaves."""


def choose(
    study: Study,
    forecast: Forecast,
    engine: str,
    *,
    rivals: Mapping[str, Policies],
    overall: float | None = None,
    previous: Policies | None = None,
) -> Choice:
    """The best policies for a study that has the forecast's demand, and how the rivals fare."""
    best = best_policies(study, forecast.demand, engine)
    judged = {}
    for name, policies in rivals.items():
        network = with_policies(best.network, policies)
        judged[name] = _option(simulate_beside(best.simulation, network, Workers(1)), True)
    return Choice([_option(best.simulation, best.feasible)], judged, best.warnings)


def _option(simulation: Simulation, feasible: bool) -> Option:
    def expected(measures: Mapping[str, Any], cost: str) -> Expected:
        promises = []
        for estimate in (measures[cost], measures["fill_rate"]):
            mean = math.nan if estimate.mean is None else estimate.mean
            arm = estimate.half_width or 0.0
            promises.append(Promise(mean, mean - arm, mean + arm))
        demand, short, stock = (measures[key].mean for key in ("demand", "shortages", "on_hand"))
        return Expected(promises[0], promises[1], demand, short, stock, {})

    locations = {name: expected(own, "cost") for name, own in simulation.locations.items()}
    total = expected(simulation.totals, "total_cost")
    return Option(policy_fields(simulation.network), locations, total, feasible)


def best_policies(study: Study, demand: Mapping[str, Demand], engine: str) -> Optimum:
    """Optimise a study that has this `demand`. Its own policies are the start and the baseline."""
    sizes = step_sizes(study, demand)
    stepped = study.replace(network=in_steps(study.network, demand, sizes))
    compute = Compute(engine, jobs=1)  # the cores are shared out by item
    best = find_optimum(stepped, compute, effort=_EFFORT, confirming=study.run.replications)
    too_coarse = step_warnings(best.simulation, demand, sizes)
    return replace(best, warnings=(*best.warnings, *too_coarse, *_free_waste(best)))


def _free_waste(best: Optimum) -> list[str]:
    """An item master often gives a shelf life and no price, and the search then wastes freely."""
    locations = best.network.locations.values()
    has_price = any(location.waste_cost or location.purchase_cost for location in locations)
    if has_price or best.study.optimize.max_waste is not None:
        return []
    if not best.simulation.totals["waste"].mean:
        return []
    return ["goods expire at no cost, so the plan may stock too many; give a waste_cost"]


def policy_columns(best: Optimum, location: str) -> dict[str, Any]:
    """What policies.csv says of one location's policy, and of its results."""
    columns = dict(best.locations[location])
    for measure in ("cost", "fill_rate"):
        estimate = best.simulation.locations[location][measure]
        columns[measure] = estimate.mean
        columns[f"{measure}_half_width"] = estimate.half_width
    if best.study.optimize.min_cycle_service:
        columns["cycle_service"] = best.simulation.locations[location]["cycle_service"].mean
    return columns | _further_columns(best.simulation, location)


def _further_columns(simulation: Simulation, name: str) -> dict[str, Any]:
    """The levels and flows of the further rules that the location has."""
    network = simulation.network
    location = network[name]
    measures = simulation.locations[name]
    columns: dict[str, Any] = {}
    if location.emergency_level is not None:
        columns["emergency_level"] = location.emergency_level
        columns["emergency_units"] = measures["emergency_units"].mean
    if name in network.lenders:
        columns["keep_back"] = location.keep_back
    if location.borrow_from:
        columns["borrowed"] = measures["borrowed"].mean
    if name in network.dated:
        columns["waste"] = measures["waste"].mean
    return columns
