"""`optimize`: search on the simulator, then confirm the answer on fresh replications."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, Unpack

from echelon.files.studies import StudyLike, as_study
from echelon.model.network import Network
from echelon.model.shares import Shares
from echelon.model.study import Study
from echelon.optimization.cautions import answer_warnings, budget_warnings, search_warnings
from echelon.optimization.confirmation import Confirmed, confirm
from echelon.optimization.moves.neighbours import Moves
from echelon.optimization.result import Optimum
from echelon.optimization.sampling.budget import USUAL_EFFORT, Effort
from echelon.optimization.sampling.sampler import Sampler
from echelon.optimization.search.stages import Found, search
from echelon.optimization.space import Point, PolicySpace
from echelon.optimization.starts.points import Starts
from echelon.simulation.analysis.scale import check_work, suitable_lengths
from echelon.simulation.analysis.timing import planned_timing, settle_timing
from echelon.simulation.replicate import Timing, workers_for
from echelon.simulation.result import Simulation
from echelon.simulation.running.options import Compute, RunOptions, run_settings, takes
from echelon.simulation.running.workers import Workers
from echelon.simulation.simulate import simulate_beside

_CONFIRMING_REPLICATIONS = 30
"""By default. More would narrow the answer's interval, and take longer."""
_FEWEST_CONFIRMING = 2
"""One replication gives no interval."""
_ROUNDS_IN_A_BUDGET = 10
"""A budget must hold this many rounds of confirming, so that most of it goes to the search."""
_MOST_CONFIRMING_EVENTS = 3e7
"""Past this many, the answer is confirmed on no more replications than the study asks for."""
_ENDLESS_HORIZON = 1e15
"""Bounds no policy field. It serves until the real horizon is known."""


@takes(RunOptions)
def optimize(
    study: StudyLike,
    *,
    min_fill_rate: Shares | None = None,
    min_cycle_service: Shares | None = None,
    max_waste: Shares | None = None,
    fixed: str | Sequence[str] | None = None,
    budget: int | None = None,
    **options: Unpack[RunOptions],
) -> Optimum:
    """Search for the whole-number policy that costs least.

    If the study has factors on policy fields, those are searched within their ranges. Otherwise
    every field of every built-in policy is, with each `emergency_level` and `keep_back`. Where an
    exact model covers all the choices, it gives the answer. Either way the answer is then confirmed
    on fresh replications, and `replications` is the number of those.

    Parameters
    ----------
    study
        A `Study`, a `Network`, or the path of a study file.
    min_fill_rate
        The share of demand that every location with customers must serve at once, or a mapping of
        them by location. Like the next four, it takes the place of the study's.
    min_cycle_service
        Likewise, the share of deliveries that must come with no shortage since the one before.
    max_waste
        Likewise, the largest share of the units that a location receives that may expire there.
    fixed
        Fields to leave as they are, such as "*.order_quantity".
    budget
        The most replications to spend, on searching and confirming together. By default the work
        suits the network.
    **options

    Returns
    -------
    Optimum
        The policy, its simulated cost, and what it saves on the study's own.

    Examples
    --------
    A shop with Poisson customers who wait, whose best policy is known exactly:

    >>> import echelon
    >>> shop = {"policy": "RQ", "reorder_point": 10, "order_quantity": 1, "lead_time": 2}
    >>> shop |= {"demand_rate": 1.5, "backorder_fraction": 1}
    >>> shop |= {"holding_cost": 20, "order_cost": 100, "backorder_cost": 150}
    >>> best = echelon.optimize(echelon.Network({"shop": shop}), horizon=500)
    >>> best.locations["shop"]
    {'policy': 'RQ', 'reorder_point': 3, 'order_quantity': 5}
    >>> best.exact
    True
    """
    study = as_study(study).with_run(**run_settings(options))
    study = study.with_part(
        "optimize",
        min_fill_rate=min_fill_rate,
        min_cycle_service=min_cycle_service,
        max_waste=max_waste,
        fixed=fixed,
        budget=budget,
    )
    return find_optimum(study, Compute.of(options), confirming=options.get("replications"))


def find_optimum(
    study: Study,
    compute: Compute,
    *,
    hints: Sequence[Mapping[str, float]] = (),
    effort: Effort = USUAL_EFFORT,
    confirming: int | None = None,
) -> Optimum:
    """`optimize`, for a study that already holds all its settings.

    `hints` are further starts, as values of the decision factors. `confirming` is the number of
    replications that confirm the answer, if the caller has chosen it.
    """
    task = _set_up(study, compute, effort, hints)
    count = _replications_to_confirm(study, confirming)
    timing, timing_warnings = _first_timing(task, count)
    space = PolicySpace(study, timing.horizon)
    moves = Moves(space)

    with workers_for(timing.engine, math.inf, compute.jobs, compute.executor) as workers:
        found = _find(task, moves, timing, count, workers)

        if _sets_the_horizon(space, found.point):
            timing, timing_warnings = _timing_for(task, space.network_at(found.point))
        if confirming is None:
            count = min(count, _affordable_replications(task, timing))
        room = _budget(study) - count - found.replications  # the baseline takes `count`
        confirmed = confirm(moves, found, timing, count, room, workers)
        baseline = simulate_beside(confirmed.simulation, study.network, workers)

    return _optimum(space, found, confirmed, baseline, count, timing_warnings)


class _Task(NamedTuple):
    """What is known before anything is simulated."""

    study: Study
    compute: Compute
    effort: Effort
    starts: Starts
    sensible: Point
    """The user's policy may be far off, so the time scale is taken from this one."""
    sensible_network: Network

    def events(self, timing: Timing) -> float:
        """In one replication of the sensible policy or the user's own, whichever is busier."""
        return max(timing.events(self.sensible_network), timing.events(self.study.network))


def _set_up(
    study: Study, compute: Compute, effort: Effort, hints: Sequence[Mapping[str, float]]
) -> _Task:
    unbounded = PolicySpace(study, _ENDLESS_HORIZON)
    starts = Starts.of(unbounded, hints, effort)
    sensible = starts.sensible(unbounded)
    return _Task(study, compute, effort, starts, sensible, unbounded.network_at(sensible))


def _budget(study: Study) -> float:
    return study.optimize.budget or math.inf


def _replications_to_confirm(study: Study, confirming: int | None) -> int:
    wanted = confirming or max(study.run.replications, _CONFIRMING_REPLICATIONS)
    allowed = max(_FEWEST_CONFIRMING, _budget(study) / _ROUNDS_IN_A_BUDGET)
    return int(min(wanted, allowed))


def _first_timing(task: _Task, count: int) -> tuple[Timing, list[str]]:
    """The timing of the sensible policy, and its warnings.

    A study is refused here, before the search, if its answer would take too long to confirm.
    """
    networks = [task.sensible_network]
    run = task.study.run
    planned = planned_timing(networks, run, task.compute.engine)
    events = task.events(planned)
    check_work(events, events * 2 * count, planned.engine)  # the answer, and the baseline
    return settle_timing(networks, run, task.compute.engine, task.compute.jobs, precise=False)


def _find(task: _Task, moves: Moves, timing: Timing, count: int, workers: Workers) -> Found:
    """Take a model's answer, or else search with what confirming leaves of the budget."""
    starts = task.starts
    space = moves.space
    if starts.is_solved and starts.approximate:
        return Found.by_formula(starts.approximate, "approximate", vouched=space.limits.floors)
    if starts.is_solved:
        return Found.by_formula(starts.trusted[0], "exact")

    rounds = 2  # the answer, and the baseline
    if space.has_limits:
        rounds += 1  # a repair
    sampler = Sampler(
        space,
        timing=_long_run_timing(task, timing),
        replications=_budget(task.study) - count * rounds,
        effort=task.effort,
        workers=workers,
        progress=task.compute.progress,
        certain=starts.certain,
    )
    return search(sampler, moves, starts.within(space), space.clipped(task.sensible))


def _long_run_timing(task: _Task, timing: Timing) -> Timing:
    """The search aims at the long run, whatever the horizon, unless the study names its start."""
    if task.study.run.start is not None or timing.start == "steady":
        return timing
    _, suitable_warmup = suitable_lengths(task.sensible_network)
    warmup = min(suitable_warmup, timing.horizon)
    return timing._replace(start="steady", warmup=max(timing.warmup, warmup))


def _sets_the_horizon(space: PolicySpace, answer: Point) -> bool:
    """Whether the answer should be confirmed on a horizon that suits it.

    Not if the study gives one. Nor if the answer is at a bound that the first horizon set, since
    its size then says nothing of the network.
    """
    if space.study.run.horizon is not None:
        return False
    return space.is_box or not space.at_edges(answer)


def _timing_for(task: _Task, answer: Network) -> tuple[Timing, list[str]]:
    compute = task.compute
    precise = task.effort.narrow_interval
    return settle_timing([answer], task.study.run, compute.engine, compute.jobs, precise)


def _affordable_replications(task: _Task, timing: Timing) -> int:
    affordable = int(_MOST_CONFIRMING_EVENTS / task.events(timing))
    return max(task.study.run.replications, affordable)


def _optimum(
    space: PolicySpace,
    found: Found,
    confirmed: Confirmed,
    baseline: Simulation,
    count: int,
    timing_warnings: list[str],
) -> Optimum:
    study = space.study
    point = confirmed.point
    simulation = confirmed.simulation
    used = found.replications + confirmed.replications + simulation.replications
    proof = found.proof if point == found.point else None  # a repair leaves the formula's answer
    if proof == "approximate" and space.limits.missed_in(simulation, confirmed.vouched):
        proof = None
    warnings = (
        *study.notes,
        *timing_warnings,
        *simulation.warnings,
        *answer_warnings(space, point, simulation, proof, confirmed.vouched),
        *search_warnings(space, point, found),
        *budget_warnings(study, found, count, used),
    )
    return Optimum(
        study=study.replace(network=simulation.network),
        factors=space.factors(point) if space.is_box else {},
        simulation=replace(simulation, time_unit=study.time_unit),
        baseline=baseline,
        selection=found.selection,
        at_edge=tuple(space.at_edges(point)),
        replications_used=used,
        exact=proof == "exact",
        approximate=proof == "approximate",
        warnings=warnings,
        _vouched=confirmed.vouched,
    )
