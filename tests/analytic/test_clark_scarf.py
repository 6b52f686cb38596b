import itertools

import numpy as np
import pytest
from scipy import stats

from analysis.published import CASES
from echelon import InputError
from echelon.analytic import solve, sweep


def chain(lead_times, holding_costs, levels=()):
    stages = itertools.zip_longest(lead_times, holding_costs, levels)
    return [dict(zip(("lead_time", "holding_cost", "order_up_to"), x, strict=True)) for x in stages]


def levels_of(solution):
    return [stage["order_up_to"] for stage in solution.stages]


def pricing_by_enumeration(rate, lead_times, holding_costs, backorder_cost, shortage_cost):
    """A function of the levels, which follows every combination of the stages' demands."""
    demands = np.meshgrid(*[np.arange(17)] * len(lead_times), sparse=True)
    chances = 1.0
    for demand, lead_time in zip(demands, lead_times, strict=True):
        chances = chances * stats.poisson.pmf(demand, rate * lead_time)

    def price(levels):
        owed = cost = 0
        for demand, holding_cost, level in zip(demands, holding_costs, levels, strict=True):
            net = level - demand - owed
            cost = cost + holding_cost * np.maximum(net, 0)
            owed = np.maximum(-net, 0)
        return np.sum(chances * (cost + backorder_cost * owed + shortage_cost * rate * (net <= 0)))

    return price


@pytest.mark.parametrize("name", ["shang-song-1", "shang-song-17"])
def test_it_finds_shang_and_songs_optima(name):
    locations = list(CASES[name].network.locations.values())
    stages = chain([x.lead_time for x in locations], [x.holding_cost for x in locations])
    penalty = locations[-1].backorder_cost
    best = solve("clark-scarf", demand_rate=16, backorder_cost=penalty, stages=stages)
    assert levels_of(best) == [location.order_up_to for location in locations]
    assert best.cost == pytest.approx(CASES[name].cost, abs=5e-4) == sum(best.parts.values())


@pytest.mark.parametrize("holding_costs", list(itertools.permutations([0.2, 1, 3])), ids=str)
@pytest.mark.parametrize(("backorder_cost", "shortage_cost"), [(20, 0), (0.5, 6), (0, 9)])
def test_it_beats_every_policy_in_a_box(holding_costs, backorder_cost, shortage_cost):
    lead_times = [1, 0.25, 0.5]
    price = pricing_by_enumeration(1.5, lead_times, holding_costs, backorder_cost, shortage_cost)
    costs = {levels: price(levels) for levels in itertools.product(range(4), range(5), range(9))}
    fields = {"demand_rate": 1.5, "backorder_cost": backorder_cost, "shortage_cost": shortage_cost}

    def solved(*given):
        return solve("clark-scarf", fields, stages=chain(lead_times, holding_costs, given))

    for given in [(), (0,), (3,), (1, 4)]:
        best = solved(*given)
        least = min(cost for levels, cost in costs.items() if levels[: len(given)] == given)
        assert price(levels_of(best)) == pytest.approx(best.cost) and best.cost <= least + 1e-8
    assert solved(-2, 3, -1).cost == pytest.approx(price((-2, 3, -1)))


def test_dear_stages_upstream_hold_nothing_even_at_high_volume():
    fields = {"demand_rate": 10_000, "backorder_cost": 1e6}
    best = solve("clark-scarf", fields, stages=chain([3, 0, 5, 2], [2, 1, 3, 1]))
    level = stats.poisson.ppf(1e6 / (1e6 + 1), 100_000)
    assert levels_of(best) == [0, 0, 0, level]


def test_no_neighbour_beats_the_optimum_at_high_volume():
    fields = {"demand_rate": 10_000, "backorder_cost": 50}
    shape = ([2, 1, 0.5], [0.2, 0.5, 1])
    best = solve("clark-scarf", fields, stages=chain(*shape))
    for step in itertools.product([-1, 0, 1], repeat=3):
        near = solve("clark-scarf", fields, stages=chain(*shape, np.add(levels_of(best), step)))
        assert near.cost >= best.cost


def test_orders_and_transit_cost_the_same_under_any_levels():
    stage = {"lead_time": 2, "holding_cost": 1, "order_cost": 5, "transit_cost": 0.5}
    parts = solve("clark-scarf", demand_rate=3, backorder_cost=1, stages=[stage] * 2).parts
    assert (parts["order_cost"], parts["transit_cost"]) == (30, 6)


def test_free_stock_and_free_shortages_are_explained():
    free_stock = solve("clark-scarf", demand_rate=3, backorder_cost=1, stages=chain([1, 1], [0, 1]))
    assert (free_stock.status, free_stock.cost) == ("unbounded", None)
    free_shortage = solve("clark-scarf", demand_rate=3000, stages=chain([1, 1], [1, 2]))
    assert (free_shortage.status, levels_of(free_shortage)) == ("boundary", [0, 0])


def test_what_it_cannot_do_is_refused():
    with pytest.raises(InputError, match="the limit is 1e"):
        solve("clark-scarf", demand_rate=1e9, stages=chain([1], [1]))
    with pytest.raises(InputError, match=r"stages\.0\.order_up_to: is required"):
        solve("clark-scarf", demand_rate=1, stages=chain([1, 1], [1, 1], [None, 3]))


def test_a_sweep_reaches_into_a_stage():
    fields = {"demand_rate": 4, "backorder_cost": 9, "stages": chain([1, 1], [0.5, 1])}
    frame = sweep("clark-scarf", fields, {"stages.0.order_up_to": range(9)}).to_frame()
    assert frame["cost"].min() == pytest.approx(solve("clark-scarf", fields).cost)
    assert frame["stages.1.order_up_to"].is_monotonic_decreasing
