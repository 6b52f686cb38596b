"""`optimize`: search on the simulator, then confirm the answer on fresh replications."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor

from echelon.display import number, percent
from echelon.errors import listed
from echelon.files.studies import StudyLike, as_study
from echelon.model.study import Study
from echelon.optimization.descent import COARSE_TO_FINE
from echelon.optimization.result import Optimum, below_target
from echelon.optimization.search import Effort, Search
from echelon.optimization.space import Point, PolicySpace
from echelon.optimization.starts import suggested_rules
from echelon.simulation.measures import cost_of_stocking_nothing
from echelon.simulation.replicate import workers_for
from echelon.simulation.result import Simulation
from echelon.simulation.scale import check_work
from echelon.simulation.streams import CONFIRMATION, SERIES
from echelon.simulation.timing import describe_timing, planned_timing, settle_timing
from echelon.simulation.workers import Progress

_CONFIRMING_REPLICATIONS = 30
_REPAIRS = 3


def optimize(
    study: StudyLike,
    *,
    min_fill_rate: float | None = None,
    budget: int | None = None,
    replications: int | None = None,
    horizon: float | None = None,
    warmup: float | str | None = None,
    seed: int | None = None,
    engine: str = "auto",
    jobs: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Optimum:
    """The best whole-number policy that a search finds: in the decision factors' ranges, or with no ranges.

    `replications` is the number that confirm the answer. Settings given here take the place of the study's.
    """
    study = as_study(study).with_run(replications=replications, horizon=horizon, warmup=warmup, seed=seed)
    study = study.with_part("optimize", min_fill_rate=min_fill_rate, budget=budget)
    confirming = replications or max(study.run.replications, _CONFIRMING_REPLICATIONS)
    return find_optimum(study, engine, jobs, executor, progress, confirming=confirming)


def find_optimum(
    study: Study,
    engine: str,
    jobs: int | None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    *,
    hints: Sequence[Mapping[str, float]] = (),
    effort: Effort = Effort(),  # noqa: B008
    confirming: int = _CONFIRMING_REPLICATIONS,
) -> Optimum:
    """`hints` are further starts, as values of the decision factors."""
    budget = study.optimize.budget or math.inf
    asked, confirming = confirming, int(min(confirming, max(2, budget / 10)))
    suggestions = suggested_rules(study.network, study.optimize.min_fill_rate)
    # The user's policy may be far off, so the time scale is that of a sensible one.
    unbounded = PolicySpace(study, 1e15)
    sensible = unbounded.moved(unbounded.current(), suggestions[-1])
    typical = unbounded.network_at(sensible) if unbounded.allows(unbounded.rules(sensible)) else study.network
    planned = planned_timing([typical], study.run, engine)
    events = max(planned.events(network) for network in (typical, study.network))
    check_work(events, events * 2 * confirming, planned.engine)
    timing, notes = settle_timing([typical], study.run, engine, jobs)

    space = PolicySpace(study, timing.horizon)
    starts = [*map(space.point_at, hints), *(space.moved(space.current(), r) for r in suggestions), space.current()]
    with workers_for(timing.engine, math.inf, jobs, executor) as workers:
        search = Search(space, timing, typical, budget - 2 * confirming, workers, effort, progress)
        found = search.run(starts)
        point, best, used = _confirm(search, found.point, confirming, budget - confirming - search.budget.spent)
        baseline = best._beside(study.network, workers)
    notes = [*study.notes, *notes, *best.warnings, *_cautions(space, point, best)]
    if confirming < asked and "replications" in study.run.model_fields_set and confirming < study.run.replications:
        notes.append(f"the budget leaves room for {confirming} confirming replications, not {study.run.replications:,}")
    if found.borderline:
        near, share = found.borderline
        changes = listed(f"{k} = {number(v)}" for k, v in space.factors(near).items() if v != space.factors(point)[k])
        notes.append(
            f"with {changes} it would cost {percent(share, 0)} less, but be too near min_fill_rate to be sure of it"
        )
    if found.cut_short and math.isfinite(budget):
        notes.append(f"the budget of {budget:,} replications ended the search early; a larger one may do better")
    return Optimum(
        study=study.replace(network=best.network),
        factors=space.factors(point) if space.is_box else {},
        simulation=best,
        baseline=baseline,
        selection=found.selection,
        at_edge=tuple(space.at_edges(point)),
        replications_used=search.budget.spent + used + confirming,
        warnings=tuple(notes),
    )


def _confirm(search: Search, point: Point, count: int, room: float) -> tuple[Point, Simulation, int]:
    """Where a fill rate falls short on fresh replications, raise that reorder point and confirm afresh."""
    space, timing = search.space, search.timing
    settings = describe_timing(timing, space.study.run)
    for series in itertools.count():
        first = CONFIRMATION + series * SERIES
        result = Simulation._run(space.network_at(point), timing, range(first, first + count), settings, search.workers)
        short = [name for name in below_target(result, space.study.optimize.min_fill_rate) if name in space.searched]
        raised = search.moves.together(point, short, (1, 0), COARSE_TO_FINE[-1])
        if (
            raised == point
            or series == _REPAIRS
            or (series + 2) * count > room
            or not space.allows(space.rules(raised))
        ):
            break
        point = raised
    return point, result, (series + 1) * count


def _cautions(space: PolicySpace, point: Point, best: Simulation) -> list[str]:
    study, notes = space.study, []
    target = study.optimize.min_fill_rate
    if short := below_target(best, target):
        rates = listed(f"{name} reaches {percent(best.locations[name].fill_rate.mean)}" for name in short)
        mend = "widen the factors' ranges, or lower the target" if space.is_box else "lower the target"
        notes.append(f"no policy was found that meets min_fill_rate = {target:g}: in the closest, {rates}; {mend}")
    if edges := space.at_edges(point):
        notes.append(
            f"the optimum lies on the edge of the box in {listed(edges, 12)}; wider ranges may hold a better policy"
            if space.is_box
            else f"{listed(edges)} reached the most that this horizon can judge; do stock and shortages have a cost?"
        )
    nothing = cost_of_stocking_nothing(best.network)
    if nothing is not None and nothing < float(best.total_cost):
        notes.append(
            f"stocking nothing and losing every sale would be cheaper, at {number(nothing)} against "
            f"{number(best.total_cost.mean)}"
            + ("; it is min_fill_rate that keeps the stock" if target else "; check lost_sale_cost")
        )
    if study.factors and not space.is_box:
        notes.append("no factor is on policy fields alone, so every policy field was searched, with no ranges")
    if not space.is_box and study.network.needs_python:
        notes.append("policy objects were left as they are; add factors on their attributes to search them")
    if study.run.precision is not None:
        notes.append("precision does not apply to optimisation; `replications` sets how many confirm the answer")
    return notes
