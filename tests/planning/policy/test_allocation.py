"""One fill rate over all items, against trying every choice."""

from itertools import product

import numpy as np
import pytest

from echelon.planning.policy.allocation import allocate


def totals(menus, choice):
    cost, demand, shortages = np.sum([menus[item][place] for item, place in choice.items()], axis=0)
    return cost, 1 - shortages / demand


def random_menus(rng, items, entries):
    menus = {}
    for item in range(items):
        demand = rng.uniform(1, 10)
        costs = rng.uniform(0, 5, entries).cumsum()
        shortages = demand * rng.uniform(0.05, 0.9, entries).cumprod()
        menus[str(item)] = [(costs[n], demand, shortages[n]) for n in rng.permutation(entries)]
    return menus


@pytest.mark.parametrize("seed", range(20))
def test_the_choice_is_the_cheapest_that_meets_the_target(seed):
    rng = np.random.default_rng(seed)
    menus = random_menus(rng, items=4, entries=4)
    target = rng.uniform(0.5, 0.99)
    every = [totals(menus, dict(zip(menus, c, strict=True))) for c in product(range(4), repeat=4)]
    meeting = [cost for cost, fill_rate in every if fill_rate >= target]
    chosen, is_met, frontier = allocate(menus, target)
    cost, fill_rate = totals(menus, chosen)
    assert is_met == bool(meeting) and chosen in frontier
    if meeting:
        assert cost == pytest.approx(min(meeting)) and fill_rate >= target
    else:
        assert fill_rate == pytest.approx(max(fill_rate for _, fill_rate in every))


def test_many_items_meet_the_target_closely_on_a_rising_curve():
    menus = random_menus(np.random.default_rng(1), items=200, entries=8)
    chosen, _, frontier = allocate(menus, 0.95)
    assert 0.95 <= totals(menus, chosen)[1] < 0.9501
    curve = np.array([totals(menus, choice) for choice in frontier])
    assert 30 <= len(curve) <= 41 and (np.diff(curve, axis=0) > 0).all()


def test_no_demand_meets_any_target():
    assert allocate({"a": [(0, 0, 0)]}, 0.9)[:2] == ({"a": 0}, True)
    assert allocate({}, 0.9)[:2] == ({}, True)
