"""Plans for networks and items that have packs, shelf life or second sources."""

import math

import numpy as np
import pandas as pd
import pytest

from echelon import InputError, Network, plan
from echelon.planning.forecast.model import Demand, Steady
from echelon.planning.policy.steps import step_sizes
from echelon.planning.policy.template import Template

NETWORK = """
[defaults]
lead_time = 2
holding_cost = 1
order_cost = 50
lost_sale_cost = 40
emergency_cost = 7
transfer_cost = 2

[locations]
a = {}
b = {}
"""


def poisson(mean):
    return Demand(periods=100, mean=mean, variance=mean, empty=0, steady=Steady(mean, 1))


@pytest.fixture
def path(tmp_path):
    (tmp_path / "network.toml").write_text(NETWORK, encoding="utf-8")
    return tmp_path / "network.toml"


def study_with(path, values, mean=4):
    return Template.of(path, None, None).study(dict.fromkeys("ab", poisson(mean)), {None: values})


@pytest.mark.parametrize(
    ("values", "batch"),
    [
        ({}, 20),  # √(2 · 50 · 4 / 1)
        ({"order_multiple": 6}, 18),
        ({"order_multiple": 50}, 50),
        ({"order_multiple": 6, "min_order": 25}, 30),
        ({"order_multiple": 6, "max_order": 17, "review_period": 1}, 12),
    ],
)
def test_the_textbook_batch_obeys_order_sizes(path, values, batch):
    assert study_with(path, values).network["a"].order_quantity == batch


def test_an_items_own_rule_brings_in_its_default_price(path):
    values = {"emergency_level": 2, "emergency_lead_time": 1, "borrow_from": "a; b"}
    a = study_with(path, values).network["a"]
    assert (a.emergency_level, a.emergency_cost, a.borrow_from, a.transfer_cost) == (
        2,
        7,
        ("b",),
        2,
    )


def test_a_pattern_is_refused(path):
    with pytest.raises(InputError, match="demand_pattern: cannot go with demand that is fitted"):
        Template.of(path, {"defaults.demand_pattern": [1, 2]}, None)


def test_steps_are_small_beside_the_demand_within_a_shelf_life(path):
    study = study_with(path, {"shelf_life": 0.1}, mean=1000)
    assert step_sizes(study, {"a": poisson(1000)})["a"] <= math.sqrt(1000 * 0.1) / 3


def test_a_plan_keeps_to_the_packs_and_tells_of_waste(path):
    days = pd.date_range("2025-01-01", periods=30)
    quantities = np.random.default_rng(1).poisson(4, len(days))
    sales = pd.DataFrame({"date": days, "item": "milk", "location": "a", "quantity": quantities})
    items = {"milk": {"order_multiple": 7, "shelf_life": 3, "emergency_lead_time": 0.5}}
    result = plan(path, sales, items=items, budget=40, horizon=300, jobs=1)
    row = result.to_frame().iloc[0]
    assert result.failed == [] and len(result.backtest_frame()) == 1
    assert row["order_quantity"] % 7 == 0 and row["waste"] > 0
    assert row["emergency_level"] is not pd.NA and "expire at no cost" in row["warnings"]


def test_steps_do_not_merge_the_deliveries_that_a_floor_counts(path):
    values = {"policy": "base-stock", "min_cycle_service": 0.9}
    assert step_sizes(study_with(path, values, mean=1000), {"a": poisson(1000)})["a"] < 1


def test_a_cap_below_the_demand_is_charged_the_debt_of_the_horizon():
    shop = {"policy": "base-stock", "order_up_to": 0, "lead_time": 1, "review_period": 1}
    shop |= {"max_order": 10, "backorder_fraction": 1, "backorder_cost": 1, "holding_cost": 1}
    sales = pd.DataFrame({"period": range(1, 61), "quantity": [14, 20, 26] * 20})
    result = plan(Network({"shop": shop}), sales, backtest=0, budget=20, jobs=1)
    # The debt grows by 10 a period for 30 periods, so its mean is 150. The lead time and review
    # period add 40 at most, and chance about 15.
    assert 150 < result.promised_cost.mean < 220
    assert any("max_order lets in less" in warning for warning in result.warnings)
