"""Confirming the search's answer on fresh replications, which had no part in choosing it."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from echelon.optimization.limits import Limit
from echelon.optimization.moves.neighbours import Moves
from echelon.optimization.sampling.scores import Score
from echelon.optimization.search.stages import Found
from echelon.optimization.space import Point, PolicySpace
from echelon.simulation.analysis.timing import describe_timing
from echelon.simulation.inputs.streams import CONFIRMATION, SERIES
from echelon.simulation.replicate import Timing
from echelon.simulation.result import Simulation
from echelon.simulation.running.workers import Workers
from echelon.simulation.simulate import simulate_numbered

_MOST_REPAIRS = 10
"""Each is twice as bold as the last, so a floor that these miss is taken to be out of reach."""
_RECOUNT_GROWTH = 8
"""Times as many replications, to settle a narrow miss before any stock is added."""
_LEAST_RECOUNT_GROWTH = 2
"""With less, the interval would hardly narrow."""
_MOST_RECOUNT_EVENTS = 5e7
"""Past this many, a narrow miss is too dear to settle."""
_TIMID = 1 / 8
"""The share of the missing stock that is added when a narrow miss is too dear to settle."""
_RAREST_MISS = 1e-6
"""What a floor of 100% is taken to allow, in sizing a repair."""
_TRIM = 1 / 40
"""The share of its stock that a first repair takes from a location that wastes too much."""


class Confirmed(NamedTuple):
    """The answer after any repairs, and its last simulation."""

    point: Point
    simulation: Simulation
    replications: int
    """In all attempts."""
    vouched: frozenset[str]
    """The locations whose floors rest on better evidence than that simulation."""


def confirm(
    moves: Moves, found: Found, timing: Timing, count: int, room: float, workers: Workers
) -> Confirmed:
    """Simulate the answer on `count` replications. While it misses a limit, repair it and go on.

    A repair adds stock for a floor, or takes some away for the ceiling on waste, but never both. It
    may go past the `room` that is left in the budget. If an exact formula has shown that the
    floor is met, only a budget can lead to more stock. An approximate one, or a far longer run, is
    believed unless two sets of runs in a row clearly contradict it.
    """
    space = moves.space
    point = found.point
    has_budget = math.isfinite(room)
    is_exact = found.proof == "exact"
    vouched = frozenset() if has_budget else found.vouched
    used = 0
    directions: set[bool] = set()
    for attempt in range(_MOST_REPAIRS + 1):
        result = _simulate_afresh(space, point, timing, count, attempt, workers)
        used += count
        below = space.limits.missed_in(result)
        missed = space.limits.missed_in(result, vouched)
        recount = _recount(count, room - used, timing.events(result.network))
        may_recount = recount >= _LEAST_RECOUNT_GROWTH * count
        if attempt == 0 and below and all(limit.location in vouched for limit in below):
            count = recount if may_recount else count
            if may_recount or missed:
                continue
        if not missed or attempt == _MOST_REPAIRS:
            break

        # A formula, or a search with no budget, knows the fill rate better than these runs do.
        is_trusted = is_exact or not has_budget
        is_noise = is_trusted and all(limit.may_be_met(result) for limit in missed)
        if is_noise and may_recount and (is_exact or attempt == 0):
            count = recount
            continue
        if is_exact and not has_budget:
            break

        directions |= {limit.is_floor for limit in missed}
        if len(directions) > 1:
            break

        is_exact = False
        is_last_chance = used + 2 * count > room  # no room for a second repair after this one
        boldness = _boldness(attempt, is_last_chance, is_noise)
        repaired = _repaired(moves, point, result, missed, boldness)
        repaired = _runner_up(moves, found.scores, point, result, missed, repaired) or repaired
        if repaired == point:
            break
        vouched = frozenset() if found.proof else vouched - _touched(moves, point, repaired)
        point = repaired
    return Confirmed(point, result, used, vouched)


def _simulate_afresh(
    space: PolicySpace, point: Point, timing: Timing, count: int, attempt: int, workers: Workers
) -> Simulation:
    """On random numbers that neither the search nor any other attempt has used."""
    first = CONFIRMATION + attempt * SERIES
    numbers = range(first, first + count)
    settings = describe_timing(timing, space.study.run)
    return simulate_numbered(space.network_at(point), timing, numbers, settings, workers)


def _repaired(
    moves: Moves, point: Point, result: Simulation, missed: list[Limit], boldness: float
) -> Point:
    """The limits `missed` are all floors, or all ceilings."""
    if not missed[0].is_floor:
        return moves.lowered(point, [limit.location for limit in missed], boldness * _TRIM)
    units: dict[str, float] = {}
    for limit in missed:
        wanted = boldness * _missing_stock(moves, point, result, limit)
        units[limit.location] = max(wanted, units.get(limit.location, 0.0))
    return moves.lifted(point, units)


def _runner_up(
    moves: Moves,
    scores: Mapping[Point, Score],
    point: Point,
    result: Simulation,
    missed: list[Limit],
    repaired: Point,
) -> Point | None:
    """A policy of the search's that serves enough better than `point`, for less than `repaired`.

    One more unit in a slow shop's reorder point can cost far more than a few in its batch.
    """
    are_fill_rates = all(limit.measure == "fill_rate" for limit in missed)
    if not are_fill_rates or point not in scores or repaired not in scores:
        return None
    most = np.full(len(moves.rows), np.inf)
    for limit in missed:
        row = moves.rows[limit.location]
        most[row] = scores[point].missed[row] * (1 - limit.share) / _missed_at_worst(result, limit)
    enough = [each for each, own in scores.items() if not own.shortfall and all(own.missed < most)]
    return min([repaired, *enough], key=lambda each: scores[each].cost)


def _touched(moves: Moves, point: Point, repaired: Point) -> set[str]:
    """The locations whose rules differ, and all that they supply."""
    before = moves.rules(point)
    changed = [name for name, rule in moves.rules(repaired).items() if rule != before[name]]
    return {each for name in changed for each in moves.chains.at_and_below(name)}


def _missed_at_worst(result: Simulation, limit: Limit) -> float:
    """The share that a repair allows for: half a half-width more than was seen."""
    service = limit.estimate(result)
    return 1 - (service.mean or 0.0) + (service.half_width or 0) / 2


def _recount(count: int, room: float, events: float) -> int:
    """The replications for a second look at a narrow miss. The baseline will need as many."""
    return int(min(count * _RECOUNT_GROWTH, room / 2, _MOST_RECOUNT_EVENTS / events))


def _boldness(attempt: int, is_last_chance: bool, is_noise: bool) -> float:
    """How many times the missing stock a repair adds."""
    boldness = 2.0**attempt
    if is_last_chance:
        boldness *= 2
    if is_noise:
        boldness *= _TIMID
    return boldness


def _missing_stock(moves: Moves, point: Point, result: Simulation, limit: Limit) -> float:
    """Roughly the units that would lift a fill rate, or a cycle service, clear of its floor.

    `search/gaps.py` explains the two terms.
    """
    name = limit.location
    allowed = max(_RAREST_MISS, 1 - limit.share)
    missed = max(allowed, min(1.0, _missed_at_worst(result, limit)))
    rule = moves.rules(point).get(name)
    span = rule.span if rule and limit.measure == "fill_rate" else 0
    in_batch = span * (missed - allowed)
    in_tail = moves.deviations[name] / 2 * math.log(missed / allowed)
    return in_batch + in_tail
