"""The planner's figures, the totals over items, and the words for them."""

import math

import numpy as np
import pandas as pd
import pytest

import echelon
from echelon.planning import cautions, totals
from echelon.planning.policy.options import Promise

DAYS = pd.date_range("2024-01-01", periods=40)
SALES = pd.DataFrame(
    {"date": DAYS, "a": np.random.default_rng(1).poisson(4, 40), "b": [0, 1] * 20, "idle": 0}
)
SHOP = {"policy": "base-stock", "order_up_to": 0, "review_period": 1, "lead_time": 2}
NETWORK = echelon.Network({"shop": SHOP | {"holding_cost": 1, "backorder_fraction": 1}})
QUICK = {"backtest": 0, "budget": 20, "jobs": 1}


@pytest.fixture(scope="module")
def result():
    items = {"a": {"unit_cost": 5, "order_up_to": 10}}
    return echelon.plan(NETWORK, SALES, items=items, min_fill_rate=0.95, **QUICK)


def test_the_planners_figures_follow_from_the_policy_and_the_forecast(result):
    a, b, idle = result.to_frame().itertuples()
    assert a.safety_stock == pytest.approx(a.order_up_to - 3 * a.forecast_mean)
    assert a.stock_value == result.stock_value == 5 * a.on_hand
    assert a.days_of_cover == pytest.approx(a.on_hand / a.forecast_mean)
    assert a.yearly_saving == pytest.approx(365.25 * (a.current_cost - a.cost))
    assert (a.current_policy, a.current_order_up_to, a.min_fill_rate) == ("base-stock", 10, 0.95)
    assert (a.demand_mean, a.periods) == (SALES["a"].mean(), 40)
    assert np.isnan([b.stock_value, b.yearly_saving, b.current_cost, idle.days_of_cover]).all()
    assert (idle.order_up_to, idle.cost, idle.warnings) == (0, 0, "no demand")


def test_a_current_policy_that_is_cheap_by_serving_less_is_said_to_be(result):
    assert result.yearly_saving < 0
    assert "less, but only by serving less" in result.answer()


def test_an_item_is_a_study_with_its_forecast_and_its_policy(result):
    row = result.items["a"]["locations"]["shop"]
    shop = result.study("a").network["shop"]
    assert shop.order_up_to == row["order_up_to"]
    assert shop.unit_rate == pytest.approx(row["forecast_mean"], rel=1e-3)
    with pytest.raises(echelon.InputError, match="the plan has no 'c'"):
        result.study("c")


@pytest.mark.parametrize("position", ["local", "echelon"])
def test_a_suppliers_safety_stock_allows_for_the_demand_and_the_stock_below(position):
    depot = {"policy": "RQ", "reorder_point": 0, "order_quantity": 1, "position": position}
    shop = {"policy": "base-stock", "order_up_to": 1, "supplier": "depot", "lost_sale_cost": 20}
    costs = {"lead_time": 3, "holding_cost": 1}
    network = echelon.Network({"depot": depot | costs, "shop": shop | costs})
    rows = echelon.plan(network, SALES[["date", "b", "idle"]], **QUICK).items["b"]["locations"]
    below = rows["shop"]["order_up_to"] if position == "echelon" else 0
    expected = rows["depot"]["reorder_point"] - below - 3 * rows["shop"]["forecast_mean"]
    assert rows["depot"]["safety_stock"] == pytest.approx(expected, abs=0.01)


def test_an_overall_target_and_a_floor_both_hold():
    result = echelon.plan(NETWORK, SALES, min_fill_rate=0.7, overall_fill_rate=0.95, **QUICK)
    (chosen,) = (row for row in result.frontier if row["chosen"])
    assert chosen["fill_rate"] == pytest.approx(result.to_dict()["fill_rate"])
    assert chosen["total_cost"] == pytest.approx(result.total_cost.mean)
    assert chosen["fill_rate"] >= 0.95 and result.to_frame()["fill_rate"].min() >= 0.7
    assert "The overall target of 95% is met" in result.answer()


@pytest.mark.parametrize(
    ("correlation", "arms"), [(0, (5, 13)), (1, (7, 17)), (0.5, (math.sqrt(37), math.sqrt(229)))]
)
def test_the_arms_of_a_total_add_by_the_correlation_of_the_errors(correlation, arms):
    total = totals.total_of([Promise(10, 7, 15), Promise(20, 16, 32)], correlation)
    assert total == pytest.approx((30, 30 - arms[0], 30 + arms[1]))


def test_missed_targets_come_before_all_doubts():
    item = {"total_cost": {}, "demand": 10, "shortages": 2, "locations": {}}
    items = {f"odd {number}": item | {"warnings": [f"doubt {number // 2}"]} for number in range(20)}
    items["capped"] = item | {"warnings": ["no policy was found that meets min_fill_rate at shop"]}
    plan = echelon.Plan.of(items, None, 0, 0, 0, None, ["a note"], overall_fill_rate=0.9)
    floor, overall, note, *_ = plan.warnings
    assert floor == "1 item (capped): no policy was found that meets min_fill_rate"
    assert "90.00% cannot be met" in overall and "80.00%" in overall and note == "a note"


@pytest.mark.parametrize(
    ("short", "cycles", "is_clear"), [(9, 400, True), (9, 40, False), (6, 10**6, False)]
)
def test_a_shortfall_in_the_backtest_must_be_large_and_beyond_luck(short, cycles, is_clear):
    # 5% were to be short. Two standard errors are 2.2 points at 400 cycles, and 6.9 at 40.
    stages = {
        stage: {"total_cost": 1, "demand": 100, "shortages": units}
        for stage, units in (("promised", 5), ("achieved", short))
    }
    test = {"periods": 10, "cycles": cycles, "echelon": stages}
    assert bool(cautions.broken_promise({"a": {"backtest": test}})) == is_clear
