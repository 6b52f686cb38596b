"""One shop that loses its sales, by formula: against theory, the engine and trying every rule."""

import math

import numpy as np
import pytest
from scipy import stats

from echelon.model.policy import Rule
from echelon.planning.forecast.model import Lumps
from echelon.planning.policy.formula.answering import by_formula
from echelon.planning.policy.formula.losing_shop import LosingShop
from echelon.planning.policy.formula.lost_sales import Cycles
from tests.planning.policy.forecasts import demand, outlook, shop, simulated

PRICES = {"holding_cost": 1, "order_cost": 5, "lost_sale_cost": 20, "lead_time": 1}
BEHIND = {"purchase_cost": 2, "transit_cost": 0.5, "shortage_cost": 3}


def two_paces(mean, dispersion=1.0):
    return outlook(demand(mean, dispersion), [0.5, 4 / 3], [0.4, 0.6])


def answer(fields, own, rivals=(), overall=None, **limits):
    study, forecast = shop(PRICES | fields, own, **limits)
    return by_formula(study, forecast, dict(rivals), overall)


@pytest.mark.parametrize("batches", [False, True])
@pytest.mark.parametrize("load", [0.01, 3, 450])
def test_base_stock_loses_what_erlang_says(load, batches):
    lost, on_hand, _ = Cycles(np.array([load / 2]), 1, 2, 480).flows(1, batches)
    share = 1.0
    for level in range(1, 481):
        share = load * share / (level + load * share)
        assert lost[0, level - 1] / (load / 2) == pytest.approx(share, abs=1e-7)
        assert on_hand[0, level - 1] == pytest.approx(level - load * (1 - share), abs=1e-4)


def test_batches_of_one_are_base_stock_whatever_customers_take():
    cycles = Cycles(np.array([0.2, 6]), 3, 1, 40)
    assert np.allclose(cycles.flows(1, batches=True), cycles.flows(1, batches=False))


def test_one_order_at_a_time_is_as_hadley_and_whitin_give():
    """With R = 1, Q = 3 and one customer in a lead time, a cycle loses 1/e."""
    lost, on_hand, orders = (flow[0, 1] for flow in Cycles(np.ones(1), 1, 1, 2).flows(3, True))
    cycle = 3 + 1 / math.e
    assert (lost, orders) == pytest.approx((1 / math.e / cycle, 1 / cycle))
    assert on_hand == pytest.approx(3 * (2 + 1 - 1 + 1 / math.e) / cycle)


@pytest.mark.parametrize(
    ("fields", "own", "floor"),
    [
        ({}, two_paces(0.3), None),
        ({"policy": "sS"}, two_paces(0.8, 4), 0.95),
        (BEHIND, two_paces(2, 9), 0.9),
        ({"policy": "sS", "order_cost": 150} | BEHIND, two_paces(40, 3), None),
        ({"order_cost": 300, "order_multiple": 12}, two_paces(60), 0.99),
        ({"lead_time": 6, "order_cost": 2}, two_paces(0.3, 2), 0.97),
        ({"policy": "base-stock", "lead_time": 15}, two_paces(3, 4), 0.9),
        ({"policy": "base-stock", "order_multiple": 4}, two_paces(1, 2), None),
        ({"policy": "sS", "lead_time": 0}, two_paces(4, 5), None),
    ],
)
def test_the_promise_is_what_the_engine_gives(fields, own, floor):
    (best,) = answer(fields, own, min_fill_rate=floor).menu
    outcome = best.outcomes["shop"]
    assert best.feasible and outcome.shortages.noise <= 0.005 * outcome.demand
    study, _ = shop(PRICES | fields, own)
    horizon = 2e4 / study.network["shop"].demand_rate
    runs = simulated(study, best.policies, own, horizon=horizon, warmup=60, replications=12)
    for values, promised in zip(runs, (outcome.cost, outcome.shortages), strict=True):
        luck = stats.t.ppf(0.9995, 11) * stats.sem(values)
        assert abs(values.mean() - promised.mean) <= luck + promised.noise


@pytest.mark.parametrize(("policy", "floor"), [("RQ", 0), ("sS", 0), ("RQ", 0.97), ("sS", 0.9)])
def test_no_rule_is_cheaper_within_the_floor(policy, floor):
    own = two_paces(1, 3)
    (best,) = answer({"policy": policy}, own, min_fill_rate=floor or None).menu
    study, _ = shop(PRICES | {"policy": policy}, own)
    model = LosingShop(study.network["shop"], own, floor)
    for trigger, span in np.ndindex(10, 12):
        outcome = model.outcome(Rule(trigger, span + 1, policy == "RQ"))
        if outcome.shortages.mean <= (1 - floor) * outcome.demand:
            assert outcome.cost.mean >= best.totals[0] * (1 - 1e-8)


def test_what_the_formula_is_unsure_of_is_left_to_the_simulator():
    """For R = 31 and Q = 29 at 50 customers a lead time, it would lose 38% where 26% are lost."""
    assert answer({"lead_time": 5}, two_paces(10)) is None
    rivals = {
        "overlapping": {"shop": {"policy": "RQ", "reorder_point": 31, "order_quantity": 29}},
        "single": {"shop": {"policy": "RQ", "reorder_point": 28, "order_quantity": 29}},
    }
    found = answer({"order_cost": 400, "lost_sale_cost": 40}, outlook(demand(50)), rivals)
    assert list(found.rivals) == ["single"]


@pytest.mark.parametrize(
    "fields", [{"review_period": 1}, {"backorder_fraction": 0.5}, {"lead_time": "poisson(mean=1)"}]
)
def test_other_shops_have_no_formula(fields):
    assert answer(fields, two_paces(1)) is None


def test_other_demand_has_no_formula():
    lumps = Lumps(np.ones((1, 2)), np.ones((1, 2)), np.array([[9.0, 14.0]]), 0.0)
    lumpy = demand(1)._replace(lumps=lumps, duration=20)
    for steady in (demand(3, pack=3), demand(3, 0.5), demand(900), lumpy):
        assert answer({}, outlook(steady)) is None


def test_nothing_is_stocked_where_that_is_cheapest_and_a_menu_begins_there():
    cheap = {"lost_sale_cost": 2}
    (best,) = answer(cheap, two_paces(0.2)).menu
    assert best.policies == {"shop": {"policy": "base-stock", "order_up_to": 0}}
    assert best.totals == pytest.approx((0.4, 0.2, 0.2))
    costs, _, shortages = np.transpose(
        [each.totals for each in answer(cheap, two_paces(0.2), overall=0.95).menu]
    )
    assert costs[0] == pytest.approx(0.4) and shortages[-1] < 0.2 * 1e-3
    assert all(np.diff(costs) > 0) and all(np.diff(shortages) < 0)
