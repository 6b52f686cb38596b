"""Confirming the search's answer on fresh replications, which had no part in choosing it."""

import math
from typing import NamedTuple

from echelon.optimization.moves import Moves
from echelon.optimization.result import below_target
from echelon.optimization.space import Point
from echelon.simulation.replicate import Timing
from echelon.simulation.result import Simulation
from echelon.simulation.streams import CONFIRMATION, SERIES
from echelon.simulation.timing import describe_timing
from echelon.simulation.workers import Workers

_MOST_REPAIRS = 10
_RAREST_MISS = 1e-6
"""What a floor of 100% is taken to allow, in sizing a repair."""


class Confirmed(NamedTuple):
    point: Point
    simulation: Simulation
    replications: int
    """In all attempts."""


def confirm(moves: Moves, point: Point, timing: Timing, count: int, room: float, workers: Workers) -> Confirmed:
    """Where a fill rate falls short, add stock and confirm afresh, even past the `room` in the budget."""
    space = moves.space
    floor = space.study.optimize.min_fill_rate
    settings = describe_timing(timing, space.study.run)
    for attempt in range(_MOST_REPAIRS + 1):
        first = CONFIRMATION + attempt * SERIES
        result = Simulation._run(space.network_at(point), timing, range(first, first + count), settings, workers)
        is_last_chance = (attempt + 3) * count > room
        boldness = 2.0 ** (attempt + is_last_chance)
        steps = {name: boldness * _missing_stock(moves, point, result, name) for name in below_target(result, floor)}
        raised = moves.lifted(point, steps)
        if raised == point or attempt == _MOST_REPAIRS:
            break
        point = raised
    return Confirmed(point, result, (attempt + 1) * count)


def _missing_stock(moves: Moves, point: Point, result: Simulation, name: str) -> float:
    """Roughly the units that would lift the lower end of the fill rate's interval to the floor."""
    fill_rate = result.locations[name].fill_rate
    allowed = max(_RAREST_MISS, 1 - (moves.space.study.optimize.min_fill_rate or 0))
    missed = max(allowed, min(1.0, 1 - float(fill_rate) + (fill_rate.half_width or 0) / 2))
    rule = moves.rules(point).get(name)
    in_batch = (rule.span if rule else 0) * (missed - allowed)
    return in_batch + moves.deviations[name] / 2 * math.log(missed / allowed)
