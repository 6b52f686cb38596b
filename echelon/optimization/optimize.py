"""`optimize`: search on the simulator, then confirm the answer on fresh replications."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor

from echelon.analytic.of_network import exact_optimum
from echelon.display import number, percent
from echelon.errors import listed
from echelon.files.studies import StudyLike, as_study
from echelon.model.network import Network
from echelon.model.study import Study
from echelon.optimization.budget import Effort
from echelon.optimization.confirmation import confirm
from echelon.optimization.layouts import layouts
from echelon.optimization.result import Optimum, below_target
from echelon.optimization.search import Found, Search, Starts
from echelon.optimization.selection import Selection
from echelon.optimization.space import Point, PolicySpace
from echelon.optimization.starts import textbook_rules
from echelon.simulation.measures import cost_of_stocking_nothing
from echelon.simulation.replicate import Timing, workers_for
from echelon.simulation.result import Simulation
from echelon.simulation.scale import check_work, suitable_lengths
from echelon.simulation.timing import planned_timing, settle_timing
from echelon.simulation.workers import Progress

_CONFIRMING_REPLICATIONS = 30
_CONFIRMING_EVENTS = 3e7
"""Past this many, the answer is confirmed on no more replications than the study asks for."""
_NO_BOUND = 1e15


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
    return find_optimum(study, engine, jobs, executor, progress, confirming=replications)


def find_optimum(
    study: Study,
    engine: str,
    jobs: int | None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    *,
    hints: Sequence[Mapping[str, float]] = (),
    effort: Effort = Effort(),  # noqa: B008
    confirming: int | None = None,
) -> Optimum:
    """`hints` are further starts, as values of the decision factors."""
    run = study.run
    budget = study.optimize.budget or math.inf
    asked = confirming or max(run.replications, _CONFIRMING_REPLICATIONS)
    count = int(min(asked, max(2, budget / 10)))
    # One round for the answer and one for the user's own policy; under a floor, one for a repair.
    reserved = count * (3 if study.optimize.min_fill_rate else 2)

    # The user's policy may be far off, so the time scale is that of a sensible one.
    unbounded = PolicySpace(study, _NO_BOUND)
    starts = _starts(unbounded, hints, effort)
    sensible = _sensible(unbounded, starts)
    typical = unbounded.network_at(sensible)
    planned = planned_timing([typical], run, engine)
    events = max(planned.events(network) for network in (typical, study.network))
    check_work(events, events * 2 * count, planned.engine)
    timing, notes = settle_timing([typical], run, engine, jobs, precise=False)

    space = PolicySpace(study, timing.horizon)
    with workers_for(timing.engine, math.inf, jobs, executor) as workers:
        search = Search(space, _for_searching(timing, study, typical), budget - reserved, workers, effort, progress)
        if starts.is_solved:
            found = Found(starts.trusted[0], Selection(0, 1, 0.0, True), cut_short=False, borderline=None)
        else:
            found = search.run(_within(space, starts), space.clipped(sensible))
        if run.horizon is None and (space.is_box or not space.at_edges(found.point)):
            winner = space.network_at(found.point)
            timing, notes = settle_timing([winner], run, engine, jobs, effort.narrow_interval)
        if confirming is None:
            events = max(timing.events(network) for network in (typical, study.network))
            count = min(count, max(run.replications, int(_CONFIRMING_EVENTS / events)))
        room = budget - count - search.budget.spent
        point, best, confirmations = confirm(search.moves, found.point, timing, count, room, workers)
        baseline = best._beside(study.network, workers)

    used = search.budget.spent + confirmations + best.replications
    return Optimum(
        study=study.replace(network=best.network),
        factors=space.factors(point) if space.is_box else {},
        simulation=best,
        baseline=baseline,
        selection=found.selection,
        at_edge=tuple(space.at_edges(point)),
        replications_used=used,
        exact=starts.is_solved,
        warnings=(
            *study.notes,
            *notes,
            *best.warnings,
            *_cautions(space, point, best),
            *_search_notes(space, point, found),
            *_budget_notes(study, found, count, used),
        ),
    )


def _starts(space: PolicySpace, hints: Sequence[Mapping[str, float]], effort: Effort) -> Starts:
    network = space.network
    floor = space.study.optimize.min_fill_rate
    own = space.current()
    choices = list(layouts(network, floor, effort.exact_starts))
    valleys = [[space.moved(own, rules) for rules in layout.starts] for layout in choices]
    valleys[0].append(space.moved(own, textbook_rules(network, floor)))
    valleys += [[space.point_at(hint)] for hint in hints]
    if not effort.exact_starts:
        return Starts([*valleys, [own]], trusted=[])
    if exact := exact_optimum(network):
        trusted = [space.moved(valleys[0][0], exact)]
        return Starts([*valleys, [own]], trusted, is_solved=_is_solved(space, trusted[0]))
    # A chain that passes every order through is one shop with a longer lead time, and has its formula.
    depths = set(network.depths.values())
    is_chain = len(depths) == len(network) > 1
    passing = [layout.starts[0] for layout in choices if is_chain and len(layout.passing) == len(depths) - 1]
    return Starts([*valleys, [own]], [space.moved(own, rules) for rules in passing])


def _is_solved(space: PolicySpace, exact: Point) -> bool:
    """Whether an exact model has already compared all the policies that the search could."""
    network = space.network
    if space.study.optimize.min_fill_rate or space.is_box or not space.allows(space.rules(exact)):
        return False
    if list(network.depths.values()).count(0) > 1:  # the model may cover only some of the trees
        return False
    locations = list(network.locations.values())
    if len(locations) == 1 and locations[0].backorder_fraction == 1:
        return True
    return all(location.policy == "base-stock" for location in locations)


def _sensible(space: PolicySpace, starts: Starts) -> Point:
    """The first start that is valid, or else the user's own policy."""
    points = (point for valley in starts.valleys for point in valley)
    return next((point for point in points if space.allows(space.rules(point))), space.current())


def _within(space: PolicySpace, starts: Starts) -> Starts:
    valleys = [[space.clipped(point) for point in valley] for valley in starts.valleys]
    return Starts(valleys, [space.clipped(point) for point in starts.trusted])


def _for_searching(timing: Timing, study: Study, typical: Network) -> Timing:
    """The search is for the long run, even if the study gives a horizon, unless it names its start."""
    if study.run.start is not None or timing.start == "steady":
        return timing
    warmup = min(suitable_lengths(typical)[1], timing.horizon)
    return timing._replace(start="steady", warmup=max(timing.warmup, warmup))


def _search_notes(space: PolicySpace, point: Point, found: Found) -> list[str]:
    if not found.borderline:
        return []
    near, share = found.borderline
    chosen = space.factors(point)
    changes = listed(f"{k} = {number(v)}" for k, v in space.factors(near).items() if v != chosen[k])
    return [f"with {changes} it would cost {percent(share, 0)} less, but be too near min_fill_rate to be sure of it"]


def _budget_notes(study: Study, found: Found, confirming: int, used: int) -> list[str]:
    budget = study.optimize.budget
    if budget is None:
        return []
    notes = []
    if "replications" in study.run.model_fields_set and confirming < study.run.replications:
        notes.append(f"the budget leaves room for {confirming} confirming replications, not {study.run.replications:,}")
    if used > budget:
        notes.append(f"it took {used:,} replications, more than the budget of {budget:,}, to reach for min_fill_rate")
    elif found.cut_short:
        notes.append(f"the budget of {budget:,} replications ended the search early; a larger one may do better")
    return notes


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
