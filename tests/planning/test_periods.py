"""Plans are right whatever the history's period and volume. Truths come from Poisson formulas."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import poisson

import echelon
from analysis.period_invariance import (
    DATES,
    DAYS,
    Case,
    gap,
    plan_by,
    policies_of,
    steady_sales,
    trial,
    true_results,
)
from echelon.analytic import solve
from echelon.planning.backtest import trial as backtest_trial
from echelon.planning.forecast.model import Demand, Steady
from echelon.planning.policy.steps import in_steps, step_sizes, step_warnings
from tests.support import agrees

EACH_DAY = Case("base-stock", review=1, floor=0.95, lead_time=1)


def daily(quantities):
    return pd.DataFrame({"date": DATES, "item": "a", "quantity": quantities})


def stocks(run):
    return {"shop": run.locations["shop"]["on_hand"].mean}


def stepped(rate, floor=None, **fields):
    """A Poisson shop as `plan` simulates it."""
    shop = {"demand_rate": rate, "lead_time": 3, "holding_cost": 0.02} | fields
    study = echelon.Study(echelon.Network({"shop": shop}))
    study = study.with_part("optimize", min_fill_rate=floor)
    demand = {"shop": Demand(100, rate, rate, 0, Steady(rate, 1))}
    sizes = step_sizes(study, demand)
    return in_steps(study.network, demand, sizes), demand, sizes


def test_a_shop_that_sells_33_a_day_gets_more_stock_than_one_that_sells_28():
    levels = []
    for rate in (28, 33):
        sales = steady_sales(EACH_DAY, rate, seed=1)
        plan = plan_by("day", EACH_DAY, sales, backtest=0)
        _, fill_rate = true_results(EACH_DAY, sales["quantity"].mean(), policies_of(plan))
        assert fill_rate >= 0.95
        assert plan.to_dict()["fill_rate"] == pytest.approx(fill_rate, abs=0.005)
        levels.append(policies_of(plan)["shop"]["order_up_to"])
    assert 8 <= levels[1] - levels[0] <= 12  # two days' sales more


def test_ten_a_day_get_one_policy_and_one_backtest_by_day_and_by_month():
    case = Case("RQ")
    fields = {key: case.locations()["shop"][key] for key in ("holding_cost", "order_cost")}
    best = solve("poisson-rq", fields, demand_rate=10, lead_time=3, backorder_cost=0.4)
    for period in ("day", "month"):
        plan = plan_by(period, case, steady_sales(case, 10, seed=2))
        cost, fill_rate = true_results(case, 10, policies_of(plan))
        assert best.cost * 0.9999 < cost < best.cost * 1.01
        # 55 cycles, with standard errors of about 2% in the cost and 0.8 points in the fill rate.
        achieved = plan.to_dict()["backtest"]["echelon"]["achieved"]
        assert achieved["cost"] / DAYS[period] == pytest.approx(cost, rel=0.06)
        assert achieved["fill_rate"] == pytest.approx(fill_rate, abs=0.025)


@pytest.mark.parametrize(
    ("case", "rate"),
    [(Case("sS", floor=0.95), 0.1), (Case("base-stock"), 10), (Case("RQ", review=7), 1000)],
)
def test_steady_sales_cost_the_same_by_day_week_and_month(case, rate):
    assert gap(trial(case, rate, 3)) < 0.05


@pytest.mark.parametrize(
    ("rate", "point", "quantity"),
    [(1000, 3000, 700), (100_000, 300_000, 7000)],
)
def test_steps_cost_what_single_units_do(rate, point, quantity):
    fields = {"reorder_point": point, "order_quantity": quantity, "order_cost": 5}
    fields |= {"backorder_fraction": 1, "backorder_cost": 0.4}
    network, _, _ = stepped(rate, policy="RQ", **fields)
    assert network["shop"].customer_rate < rate / 10
    exact = solve("poisson-rq", fields, demand_rate=rate, lead_time=3, holding_cost=0.02).results
    run = echelon.simulate(network, horizon=300, warmup=10, replications=10, jobs=1)
    for simulated, name in ((run.total_cost, "cost"), (run.fill_rate, "fill_rate")):
        assert abs(simulated.mean - exact[name]) < 2 * simulated.half_width


def test_a_shop_that_orders_for_each_customer_pays_for_each_in_steps_too():
    network, _, _ = stepped(1000, policy="base-stock", order_up_to=3100, order_cost=2)
    run = echelon.simulate(network, horizon=100, warmup=10, jobs=1)
    assert run.totals["order_cost"].mean == pytest.approx(2000, rel=0.01)


def test_a_bare_shelf_is_simulated_finely_or_else_with_a_warning():
    network, _, _ = stepped(1000, floor=0.95, policy="base-stock", order_up_to=2870)
    assert network["shop"].demand_rate == 1000
    network, demand, sizes = stepped(100_000, floor=0.95, policy="base-stock", order_up_to=285_000)
    run = echelon.simulate(network, horizon=30, warmup=30, replications=2, jobs=1)
    assert "cost may be overstated" in step_warnings(network, stocks(run), demand, sizes)[0]


def test_one_for_one_orders_each_keep_their_own_random_lead_time():
    fields = {"policy": "base-stock", "order_up_to": 310, "backorder_fraction": 1}
    network, _, _ = stepped(100, **fields, lead_time="gamma(3, 1)")
    run = echelon.simulate(network, horizon=300, warmup=20, replications=10, jobs=1)
    # By Palm's theorem the units on order are Poisson, whatever the lead time's distribution.
    assert agrees(run.fill_rate, poisson(300).cdf(309))


def test_too_many_random_lead_times_are_simulated_in_steps_with_a_warning():
    fields = {"policy": "base-stock", "order_up_to": 310_000, "backorder_fraction": 1}
    network, demand, sizes = stepped(100_000, **fields, lead_time="gamma(3, 1)")
    run = echelon.simulate(network, horizon=30, warmup=30, replications=2, jobs=1)
    assert "a random lead time for each" in step_warnings(network, stocks(run), demand, sizes)[0]


def test_a_history_too_busy_to_replay_says_so(monkeypatch):
    monkeypatch.setattr(backtest_trial, "_MOST_REPLAYED", 1000)
    plan = plan_by("day", Case("RQ"), steady_sales(Case("RQ"), 1, seed=1))
    assert plan.to_dict()["backtest"] is None and "no backtest" in plan.warnings[-1]


@pytest.mark.parametrize("period", ["day", "week"])
def test_a_few_large_orders_are_stocked_for_as_orders(period):
    orders = np.random.default_rng(4).poisson(0.05, len(DATES))
    plan = plan_by(period, Case("base-stock", floor=0.95), daily(300 * orders), backtest=0)
    whole, part = divmod(policies_of(plan)["shop"]["order_up_to"], 300)
    earlier = poisson(3 * orders.mean())  # the orders in the lead time before one
    fill_rate = earlier.cdf(whole - 1) + earlier.pmf(whole) * part / 300
    assert fill_rate > 0.945
    assert plan.to_dict()["fill_rate"] == pytest.approx(fill_rate, abs=0.01)


def test_constant_sales_need_the_stock_of_a_lead_time_and_a_review_period():
    plan = plan_by("day", EACH_DAY, daily(100))
    # Each day starts with S - 100 units for its 100 customers.
    fill_rate = (policies_of(plan)["shop"]["order_up_to"] - 100) / 100
    assert fill_rate in (0.95, 0.96)
    for stage in plan.to_dict()["backtest"]["echelon"].values():
        assert stage["fill_rate"] == pytest.approx(fill_rate, abs=0.002)


def test_the_backtest_meets_huge_orders_that_the_earlier_part_never_showed():
    sales = np.random.default_rng(5).poisson(5, len(DATES))
    sales[-300::30] += 200
    case = Case("base-stock", floor=0.95, lead_time=0.01)
    achieved = plan_by("day", case, daily(sales)).to_dict()["backtest"]["echelon"]["achieved"]
    # With 2 in stock nearly all of each order waits. As a flow, over a third would be served.
    assert achieved["fill_rate"] == pytest.approx(1 - 2000 / sales[-385:].sum(), abs=0.02)


def test_long_months_at_high_volume_mislead_neither_the_plan_nor_its_backtest():
    case = Case("RQ")
    plan = plan_by("month", case, steady_sales(case, 1000, seed=6))
    cost, fill_rate = true_results(case, 1000, policies_of(plan))
    fields = {"holding_cost": 0.02, "order_cost": 5, "backorder_cost": 0.4}
    assert cost < 1.01 * solve("poisson-rq", fields, demand_rate=1000, lead_time=3).cost
    # Over 130 lead times, standard errors are about 0.4 points of fill rate and 0.7% of the cost.
    achieved = plan.to_dict()["backtest"]["echelon"]["achieved"]
    assert achieved["fill_rate"] == pytest.approx(fill_rate, abs=0.012)
    assert achieved["cost"] / DAYS["month"] == pytest.approx(cost, rel=0.02)
