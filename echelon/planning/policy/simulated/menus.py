"""Policies on either side of a tuned one, for an overall target to choose among."""

from __future__ import annotations

from echelon.optimization.space import Point
from echelon.planning.policy.allocation import allocate
from echelon.planning.policy.formula.optimum import HIGHEST_ON_A_MENU
from echelon.planning.policy.simulated.tuning import Tuner

_FIRST_STEP = 0.08
"""In deviations."""
_GROWTH = 1.4
"""Of the steps, so that the levels lie most closely near the target."""
_MOST_STEPS = 14
"""Each way. They reach over 20 deviations."""


def points_around(tuner: Tuner, anchor: Point, target: float) -> list[Point]:
    """With the shops at other levels, so that a shortage has about the same price at each."""
    tables: dict[str, dict[int, tuple[float, float, float]]] = {name: {} for name in tuner.shops}
    for direction in (1, -1):
        _climb(tuner, anchor, direction, tables)
    menus = {name: list(table.values()) for name, table in tables.items() if table}
    if len(menus) == 1:
        choices = [{name: place} for name, menu in menus.items() for place in range(len(menu))]
    else:
        choices = allocate(menus, target).frontier
    points = []
    for choice in choices:
        levels = {name: list(tables[name])[place] for name, place in choice.items()}
        points.append(tuner.at_levels(anchor, levels))
    return [point for point in dict.fromkeys(points) if tuner.space.allows(point)]


def _climb(
    tuner: Tuner,
    anchor: Point,
    direction: int,
    tables: dict[str, dict[int, tuple[float, float, float]]],
) -> None:
    """Enter each shop's cost, demand and shortages by level, until it need go no further."""
    network = tuner.space.network
    rules = tuner.space.built_in_rules(anchor)
    levels = {name: rules[name].trigger for name in tuner.shops}
    moving = set(levels)
    for count in range(_MOST_STEPS + 1):
        reading = tuner.reading(tuner.at_levels(anchor, levels))
        missed = reading.missed(tuner.space.limits)
        wanted = {}
        for name in sorted(moving):
            own = [limit for limit in missed if limit.location == name]
            share = reading.share_short(name)
            if not own:
                rate = network[name].unit_rate
                tables[name][levels[name]] = (tuner.own_cost(reading, name), rate, share * rate)
            is_past_a_limit = any(limit.is_floor == (direction < 0) for limit in own)
            is_served = direction > 0 and share <= 1 - HIGHEST_ON_A_MENU
            step = max(1, round(_FIRST_STEP * _GROWTH**count * tuner.reaches[name].deviation))
            if not is_past_a_limit and not is_served:
                wanted[name] = levels[name] + direction * step
        allowed = _allowed(tuner, anchor, wanted)
        if not allowed:
            return
        levels |= allowed
        moving = set(allowed)


def _allowed(tuner: Tuner, anchor: Point, levels: dict[str, int]) -> dict[str, int]:
    """Those of the `levels` that can never stall."""
    if tuner.space.allows(tuner.at_levels(anchor, levels)):
        return levels
    return {
        name: level
        for name, level in levels.items()
        if tuner.space.allows(tuner.at_levels(anchor, {name: level}))
    }
