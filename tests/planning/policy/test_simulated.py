"""Policies that are tuned and judged by simulation. Truths come from exact models."""

import numpy as np
import pytest
from scipy import stats

from echelon.analytic import solve
from echelon.planning.policy.formula import answering
from echelon.planning.policy.search import choose
from echelon.planning.policy.simulated import sample, starts
from echelon.planning.policy.simulated.scenes import Scenes
from tests.planning.policy.forecasts import demand, item, outlook, shop, unsure

LOSING = {"policy": "base-stock", "lead_time": 2, "holding_cost": 1}
DYING = outlook(demand(2), [0, 0.5, 1.5, 7], [0.3, 0.35, 0.3, 0.05], [0.1, 0.4, 0.9, 2, 9])


@pytest.fixture(autouse=True)
def _with_lost_sales_simulated(monkeypatch):
    monkeypatch.setattr(answering, "has_losing_formula", lambda *_: False)


def erlang_fill_rate(level, own, paces=None):
    """Of base-stock with lost sales, by Erlang's loss formula."""
    weights = own.weights if paces is None else np.ones(1)
    loads = 2 * own.demand.mean * np.atleast_1d(own.paces if paces is None else paces)
    lost = stats.poisson.pmf(level, loads) / stats.poisson.cdf(level, loads)
    return 1 - weights @ (loads * lost) / (weights @ loads)


def stores(own, count=4, **settings):
    fields = {"policy": "base-stock", "lead_time": 1, "holding_cost": 1, "backorder_fraction": 1}
    locations = {f"shop{n}": fields | {"supplier": "depot"} for n in range(count)}
    outlooks = dict.fromkeys(locations, own)
    locations["depot"] = {"policy": "base-stock", "lead_time": 2, "holding_cost": 0.3}
    return item(locations, outlooks, **settings)


def test_lost_sales_meet_the_floor_on_the_mixture_with_nothing_to_spare():
    (best,) = choose(*shop(LOSING, DYING, min_fill_rate=0.9), "auto", rivals={}).menu
    level = best.policies["shop"]["order_up_to"]
    assert erlang_fill_rate(level - 1, DYING) < 0.9 < erlang_fill_rate(level, DYING)
    # With 100,000 customers or more, the mean's standard error is 0.1 points, and a row's is 0.7.
    mean, low, high = best.total.fill_rate
    assert mean == pytest.approx(erlang_fill_rate(level, DYING), abs=0.004)
    assert low == pytest.approx(erlang_fill_rate(level, DYING, 9), abs=0.025)
    assert high == pytest.approx(1, abs=0.004)


def test_lost_sales_in_batches_cost_what_the_exact_optimum_does():
    costs = {"lead_time": 1, "holding_cost": 1, "order_cost": 60, "demand_rate": 5}
    exact = solve("poisson-lost-sales", costs, shortage_cost=20)
    fields = {"lead_time": 1, "holding_cost": 1, "order_cost": 60, "lost_sale_cost": 20}
    (best,) = choose(*shop(fields, unsure(demand(5), 0.003)), "auto", rivals={}).menu
    numbers = {key: best.policies["shop"][key] for key in ("reorder_point", "order_quantity")}
    cost = solve("poisson-lost-sales", costs | numbers, shortage_cost=20).cost
    assert cost < 1.01 * exact.cost
    assert best.total.cost.low < cost < best.total.cost.high < 1.02 * cost


def test_both_engines_give_one_answer_and_a_seed_another(monkeypatch):
    monkeypatch.setattr(sample, "_FEWEST_CYCLES", 1)
    for name in ("TO_TUNE", "TO_PROMISE"):
        small = getattr(sample, name)._replace(least_events=300, most_events=300)
        monkeypatch.setattr(f"echelon.planning.policy.simulated.choosing.{name}", small)
    own = outlook(demand(2, 2), [0.5, 1.5])
    options = []
    for engine, seed in (("fast", 1), ("simpy", 1), ("fast", 2)):
        case = shop(LOSING, own, min_fill_rate=0.8, run={"seed": seed, "replications": 2})
        options += choose(*case, engine, rivals={}).menu
    assert options[0].total.cost == pytest.approx(options[1].total.cost)
    assert options[0].total.cost != pytest.approx(options[2].total.cost)


@pytest.mark.parametrize("correlation", [0, 0.6, 1])
def test_joint_scenes_keep_each_shops_rare_paces_and_their_correlation(correlation):
    rare = outlook(demand(2), [0.8, 3, 17], [0.97, 0.02, 0.01])
    study, forecast = stores(rare, correlation=correlation)
    paces, weights, _ = Scenes.of(study.network, forecast, seed=1)
    for own in paces.values():
        assert weights @ own == pytest.approx(rare.weights @ rare.paces)
        assert weights @ (own - 6).clip(0) == pytest.approx(0.01 * 11, rel=0.15)

    study, forecast = stores(unsure(demand(2), 0.2), correlation=correlation)
    scenes = Scenes.of(study.network, forecast, seed=1)
    pooled = scenes.deviation(study.network, "depot") / scenes.deviation(study.network, "shop0")
    assert pooled == pytest.approx((correlation + (1 - correlation) / 4) ** 0.5, abs=0.06)


def test_shops_under_an_ample_supplier_do_what_they_would_alone():
    own = unsure(demand(3), 0.4)
    study, forecast = stores(own, correlation=0.3, min_fill_rate=0.95)
    ample = {name: {"policy": "base-stock", "order_up_to": 7} for name in study.network}
    ample["depot"] = {"policy": "base-stock", "order_up_to": 10**6}
    (best,), judged, _ = choose(study, forecast, "auto", rivals={"current": ample})
    truth = own.paces @ stats.poisson.cdf(6, 3 * own.paces) / len(own.paces)
    # Half a million customers leave a standard error of 0.1 points.
    assert judged["current"].total.fill_rate.mean == pytest.approx(truth, abs=0.004)
    assert best.feasible and not judged["current"].feasible
    for name in forecast.by_location:
        assert 0.95 <= best.locations[name].fill_rate.mean < 0.98


def test_previous_policies_save_the_search_and_follow_the_forecast(monkeypatch):
    monkeypatch.setattr(starts, "by_search", None)
    fields = LOSING | {"shelf_life": 1000}  # which calls for a search, and changes nothing
    own = outlook(demand(4), [0.7, 1.3])
    previous = {"shop": {"policy": "base-stock", "order_up_to": 2}}
    case = shop(fields, own, min_fill_rate=0.93)
    (best,) = choose(*case, "auto", rivals={}, previous=previous).menu
    level = best.policies["shop"]["order_up_to"]
    assert erlang_fill_rate(level - 1, own) < 0.93 < erlang_fill_rate(level, own)


def test_limits_that_exclude_each_other_are_told():
    fields = LOSING | {"shelf_life": 1, "review_period": 1}
    case = shop(
        fields, outlook(demand(2), [0.5, 1.5]), min_fill_rate=0.99, max_waste=0.01, budget=20
    )
    (best,), _, warnings = choose(*case, "auto", rivals={})
    assert not best.feasible and any("no policy was found that meets" in each for each in warnings)


def test_a_rival_that_stalls_loses_every_sale():
    stalling = {"shop": {"policy": "RQ", "reorder_point": -1, "order_quantity": 5}}
    case = shop(LOSING | {"lost_sale_cost": 9}, outlook(demand(2), [0.5, 1.5]))
    rival = choose(*case, "auto", rivals={"current": stalling}).rivals["current"]
    assert rival.total.fill_rate.mean < 0.001
    assert rival.total.cost.mean == pytest.approx(18, rel=0.02)


def test_an_item_that_is_not_worth_its_shelf_is_not_stocked():
    choice = choose(*shop(LOSING | {"lost_sale_cost": 2}, outlook(demand(0.1))), "auto", rivals={})
    assert choice.menu[0].policies["shop"]["order_up_to"] == 0
    assert "nothing is stocked" in choice.warnings[0]


@pytest.mark.parametrize("floor", [None, 0.83])  # levels 6 and 7 serve 80% and 86%
def test_a_simulated_menu_runs_from_the_items_own_floor_upwards(floor):
    own = outlook(demand(2), [0.5, 1.5])
    menu = choose(*shop(LOSING, own, min_fill_rate=floor), "auto", rivals={}, overall=0.95).menu
    levels = [option.policies["shop"]["order_up_to"] for option in menu]
    first = next(level for level in range(99) if erlang_fill_rate(level, own) >= (floor or -1))
    assert levels[0] == first and levels == sorted(set(levels))
    assert erlang_fill_rate(levels[-1], own) > 0.9995
    assert {8, 9, 10} <= set(levels)  # they serve 91%, 94% and 97%


def test_a_stock_to_start_from_leaves_the_promise_alone():
    own = outlook(demand(2), [0.5, 1.5])
    cases = [
        shop(LOSING | extra, own, min_fill_rate=0.9) for extra in ({}, {"initial_stock": 9999})
    ]
    plain, stocked = (choose(*case, "auto", rivals={}).menu[0] for case in cases)
    assert stocked == plain


def test_shops_share_an_overall_target_for_no_more_than_a_floor_at_each_costs():
    own = outlook(demand(3), [0.7, 1.3])
    menu = choose(*stores(own, count=2), "auto", rivals={}, overall=0.95).menu
    (floored,) = choose(*stores(own, count=2, min_fill_rate=0.95), "auto", rivals={}).menu
    meeting = [option.total.cost.mean for option in menu if option.total.fill_rate.mean >= 0.95]
    assert min(meeting) <= floored.total.cost.mean * 1.001
    assert menu[0].total.fill_rate.mean == 0 and menu[-1].total.fill_rate.mean > 0.999


def test_foreseen_levels_cost_what_the_exact_optimum_does_in_few_runs(monkeypatch):
    """A depot with no lead time never delays, so each shop is one on its own."""
    runs = []
    tallies = sample.Sample.tallies
    monkeypatch.setattr(sample.Sample, "tallies", lambda *own: runs.append(1) or tallies(*own))
    costs = {"lead_time": 1, "holding_cost": 1, "order_cost": 60}
    fields = costs | {"policy": "RQ", "lost_sale_cost": 20, "supplier": "depot"}
    locations = {f"shop{n}": fields for n in range(4)}
    outlooks = dict.fromkeys(locations, outlook(demand(5)))
    locations["depot"] = {"policy": "base-stock", "lead_time": 0, "holding_cost": 0.1}
    locations["depot"]["shipping"] = "partial"
    by_formula = starts.by_formula

    def too_low(space, *rest):
        point, *_ = by_formula(space, *rest)
        rules = space.built_in_rules(point)
        return [space.moved(point, {name: rules[name]._replace(trigger=0) for name in outlooks})]

    monkeypatch.setattr(starts, "by_formula", too_low)
    (best,) = choose(*item(locations, outlooks), "auto", rivals={}).menu
    model = costs | {"demand_rate": 5, "shortage_cost": 20}
    for name in outlooks:
        numbers = {key: best.policies[name][key] for key in ("reorder_point", "order_quantity")}
        cost = solve("poisson-lost-sales", model | numbers).cost
        assert cost < 1.02 * solve("poisson-lost-sales", model).cost
    assert len(runs) < 25
