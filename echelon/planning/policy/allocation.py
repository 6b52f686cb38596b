"""One fill rate over all items, at the least cost: each item gets one policy from its menu."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

_FRONTIER_POINTS = 40
_LEAST_SHARE_SHORT = 1e-4
"""The curve of cost against service ends at 99.99%, unless the target is higher."""
_MOST_STATES = 400
"""Partial choices that the trimming keeps. Up to this many, its answer is the exact optimum."""
_ROUNDING = 1e-12

Menu = Sequence[tuple[float, float, float]]
"""The cost, demand and shortages of each of an item's policies, per period."""


class Allocation(NamedTuple):
    """A choice is a place in its menu for each item."""

    chosen: dict[str, int]
    is_met: bool
    """If not, `chosen` comes as near to the target as the menus allow."""
    frontier: list[dict[str, int]]
    """Efficient choices from the cheapest to the best served, with `chosen` among them."""


class _Step(NamedTuple):
    """From one corner of an item's convex hull to the next."""

    price: float
    """Of each shortage that it saves."""
    item: int
    place: int
    saved: float


def allocate(menus: Mapping[str, Menu], target: float) -> Allocation:
    """The cheapest choice whose fill rate, weighted by demand, is at least `target`."""
    tables = [np.array(menu, float).reshape(-1, 3) for menu in menus.values()]
    costs = [table[:, 0] for table in tables]
    excesses = [table[:, 2] - (1 - target) * table[:, 1] for table in tables]
    hulls = [lower_hull(cost, excess) for cost, excess in zip(costs, excesses, strict=True)]
    cheapest = [hull[0] for hull in hulls]
    steps = _steps(hulls, costs, excesses)
    demand = sum(table[0, 1] for table in tables)
    excess_after = _total(excesses, cheapest) - np.cumsum([0.0, *(step.saved for step in steps)])

    allowed = _ROUNDING * demand
    is_met = bool(excess_after[-1] <= allowed)
    taken = int(np.argmax(excess_after <= allowed)) if is_met else len(steps)
    chosen = _after(cheapest, steps[:taken])
    if is_met and taken:
        chosen = _trimmed(chosen, costs, excesses, steps[taken - 1].price, allowed)

    counts = _frontier_counts(excess_after / (demand or 1) + 1 - target, target)
    choices = {tuple(_after(cheapest, steps[:count])) for count in counts} | {tuple(chosen)}
    by_cost = sorted(choices, key=lambda choice: (_total(costs, choice), choice))
    frontier = [dict(zip(menus, choice, strict=True)) for choice in by_cost]
    return Allocation(dict(zip(menus, chosen, strict=True)), is_met, frontier)


def lower_hull(costs: np.ndarray, shortages: np.ndarray) -> list[int]:
    """The places that are best at some price of a shortage, from the cheapest on."""
    cost = costs.tolist()
    short = shortages.tolist()

    def price(first: int, second: int) -> float:
        return (cost[second] - cost[first]) / (short[first] - short[second])

    hull: list[int] = []
    for place in np.lexsort((shortages, costs)).tolist():
        if hull and short[place] >= short[hull[-1]]:
            continue
        while len(hull) > 1 and price(hull[-2], hull[-1]) > price(hull[-1], place):
            hull.pop()
        hull.append(place)
    return hull


def _steps(
    hulls: list[list[int]], costs: list[np.ndarray], excesses: list[np.ndarray]
) -> list[_Step]:
    """All the items' steps, the best value first."""
    steps = []
    for item, hull in enumerate(hulls):
        cost = costs[item].tolist()
        excess = excesses[item].tolist()
        for old, new in pairwise(hull):
            saved = excess[old] - excess[new]
            steps.append(_Step((cost[new] - cost[old]) / saved, item, new, saved))
    return sorted(steps, key=lambda step: step.price)


def _after(start: list[int], steps: list[_Step]) -> list[int]:
    choice = list(start)
    for step in steps:
        choice[step.item] = step.place
    return choice


def _total(figures: list[np.ndarray], choice: Sequence[int]) -> float:
    return float(sum(own[place] for own, place in zip(figures, choice, strict=True)))


def _trimmed(
    chosen: list[int],
    costs: list[np.ndarray],
    excesses: list[np.ndarray],
    price: float,
    allowed: float,
) -> list[int]:
    """The last step overshoots the target. This finds the changes that turn that to most account.

    A change's *regret* is what it adds to the cost, with shortages at the last step's `price`. It
    is never negative, and changes can only pay if their regrets sum to less than the overshoot is
    worth. Dynamic programming goes through the few that are left.
    """
    room = allowed - _total(excesses, chosen)
    worth = price * room
    added_cost = np.zeros(1)
    added_excess = np.zeros(1)
    trail = []
    for item, place in enumerate(chosen):
        own_cost = costs[item] - costs[item][place]
        own_excess = excesses[item] - excesses[item][place]
        places = np.flatnonzero(own_cost + price * own_excess < worth)
        if len(places) < 2:
            continue
        added_cost = np.add.outer(added_cost, own_cost[places]).ravel()
        added_excess = np.add.outer(added_excess, own_excess[places]).ravel()
        kept = _promising(added_cost, added_excess, price, room)
        added_cost = added_cost[kept]
        added_excess = added_excess[kept]
        trail.append((item, places, kept))

    state = int(np.argmin(np.where(added_excess <= room, added_cost, np.inf)))
    if added_excess[state] > room or added_cost[state] >= 0:
        return chosen
    trimmed = list(chosen)
    for item, places, kept in reversed(trail):
        state, column = divmod(int(kept[state]), len(places))
        trimmed[item] = int(places[column])
    return trimmed


def _promising(cost: np.ndarray, excess: np.ndarray, price: float, room: float) -> np.ndarray:
    """The partial choices that may yet pay, and that no other beats on both counts."""
    order = np.lexsort((cost, excess))
    order = order[cost[order] + price * excess[order] < price * room]
    least_before = np.minimum.accumulate(np.concatenate([[np.inf], cost[order][:-1]]))
    order = order[cost[order] < least_before]
    if len(order) <= _MOST_STATES:
        return order
    distance = np.abs(excess[order] - room)
    return order[np.argsort(distance, kind="stable")[:_MOST_STATES]]


def _frontier_counts(shares_short: np.ndarray, target: float) -> list[int]:
    """Numbers of steps, spread evenly over both the fill rate and the logarithm of its lack."""
    if len(shares_short) <= _FRONTIER_POINTS:
        return list(range(len(shares_short)))
    least = max(shares_short[-1], min(_LEAST_SHARE_SHORT, 1 - target), _ROUNDING)
    most = max(shares_short[0], least)
    even = np.linspace(most, least, _FRONTIER_POINTS // 4, endpoint=False)
    geometric = np.geomspace(most, least, _FRONTIER_POINTS - len(even))
    counts = np.searchsorted(-shares_short, -np.concatenate([even, geometric]))
    return np.unique(np.minimum(counts, len(shares_short) - 1)).tolist()
