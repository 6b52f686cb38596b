"""The backtest: what it may know, how it replays, and its rivals."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import echelon
from echelon.planning.backtest import rivals
from echelon.planning.backtest.past import Past
from echelon.planning.backtest.replay import as_customers
from echelon.planning.forecast.model import Demand, Steady
from echelon.planning.forecast.sales import Sales
from echelon.planning.item import Shared
from echelon.planning.policy.template import Template

SHOP = {"policy": "base-stock", "order_up_to": 0, "review_period": 1, "lead_time": 1}
NETWORK = echelon.Network({"shop": SHOP | {"holding_cost": 1, "backorder_fraction": 1}})
NAN = float("nan")


def plan(series, **options):
    days = pd.date_range("2024-01-01", periods=len(next(iter(series.values()))))
    options = {"min_fill_rate": 0.9, "budget": 20, "jobs": 1} | options
    return echelon.plan(NETWORK, pd.DataFrame({"date": days, **series}), **options)


def units_short(sales, levels):
    """In each period, if what is ordered at its start comes at its end. The shelf starts full."""
    short = []
    on_order = 0
    net = levels[0]
    for sold, level in zip(sales, levels, strict=True):
        net += on_order
        on_order = max(0, level - net)
        short.append(sold - np.clip(net, 0, sold))
        net -= sold
    return np.array(short)


def replayed(sales, dates, levels, engine="fast", lengths=None):
    shared = Shared.of(Template.of(NETWORK, None, None), engine, None)
    lengths = np.ones(len(sales)) if lengths is None else lengths
    sold = Sales({"shop": np.array(sales, float)}, "day", lengths)
    policies = [{"shop": {"policy": "base-stock", "order_up_to": level}} for level in levels]
    return Past(shared, {}, sold, dates, {"textbook": policies}, 10**6).answer()["achieved"]


def test_a_replay_carries_stock_orders_and_debts_from_plan_to_plan(engine):
    sales = np.random.default_rng(1).negative_binomial(2, 0.4, 40)
    levels = [6, 14, 0, 3, 9]
    achieved = replayed(sales, [10, 16, 22, 28, 34], levels, engine)["textbook"]
    short = units_short(sales, np.repeat(levels, [16, 6, 6, 6, 6]))
    assert achieved["demand"] == pytest.approx(sales[10:].mean())
    assert achieved["shortages"] == pytest.approx(short[10:].mean())


def test_a_plan_on_the_first_of_a_long_month_meets_that_months_review():
    lengths = np.tile([1.02, 0.98], 6)
    sales = (1000 * lengths).round()
    achieved = replayed(sales, [4, 5], [0, 5000], lengths=lengths)["textbook"]
    # Nothing is on hand from time 4 until the order of time 5 comes, at time 6.
    assert achieved["shortages"] * 8 == pytest.approx(2000, rel=0.01)


def test_the_whole_backtest_agrees_with_a_few_lines_of_numpy():
    rng = np.random.default_rng(2)
    series = {name: rng.poisson(rate, 30) for name, rate in {"a": 2, "b": 9}.items()}
    result = plan(series, items={"a": {"order_up_to": 3}})
    totals = result.to_dict()["backtest"]
    for method, items in {
        "echelon": "ab",
        "textbook": "ab",
        "smoothed": "ab",
        "current": "a",
    }.items():
        short = 0
        for item in items:
            level = result.items[item]["backtest"]["first_policies"][method]["shop"]["order_up_to"]
            short += units_short(series[item], [level] * 30)[20:].sum()
        sold = sum(series[item][20:].sum() for item in items)
        assert totals[method]["achieved"]["fill_rate"] == pytest.approx(1 - short / sold)
    ours = result.backtest_frame().set_index("item")["echelon_achieved_cost"]
    assert totals["current"]["echelon"]["achieved"]["cost"] == ours["a"]
    assert "the current policy of 1 item" in result.answer()


def test_nothing_that_is_held_out_reaches_the_plan_under_test():
    rng = np.random.default_rng(3)
    series = {name: rng.poisson(3, 30) for name in "ab"}
    other = {name: np.concatenate([own[:20], 9 * own[20:]]) for name, own in series.items()}
    other["new"] = np.repeat([0, 50], [20, 10])
    calm, wild = (plan(each, overall_fill_rate=0.95) for each in (series, other))
    for item in "ab":
        one, two = (each.items[item]["backtest"] for each in (calm, wild))
        assert one["first_policies"] == two["first_policies"]
        for method in ("echelon", "textbook", "smoothed"):
            assert one[method]["promised"] == two[method]["promised"]
    assert wild.trial["left_out"] == {"new": {"items": 1, "units": 500}}
    assert "1 item first sold after the last plan, 500 units" in str(wild)
    assert wild.warnings[0].startswith("the backtest fell short of its promise")
    assert not any("fell short" in warning for warning in calm.warnings)


def test_items_join_at_their_first_plan_and_gaps_are_passed_over():
    series = {
        "gaps": [2, 0, 4] * 7 + [NAN] * 3 + [3] * 6,
        "new": [0] * 22 + [5] * 8,
        "ended": [1, 0] * 8 + [NAN] * 14,
        "idle": [0] * 30,
    }
    steps = []
    result = plan(series, replan_every=5, progress=lambda *told: steps.append(told))
    tests = {item: own["backtest"] for item, own in result.items.items() if own.get("backtest")}
    assert {item: test["periods"] for item, test in tests.items()} == {"gaps": 7, "new": 5}
    assert tests["gaps"]["echelon"]["achieved"]["demand"] == pytest.approx(22 / 7)
    left_out = {reason: tuple(own.values()) for reason, own in result.trial["left_out"].items()}
    assert left_out == {"joined_later": (1, 15), "no_record": (1, 0), "never_sold": (1, 0)}
    assert (result.horizon, result.trial["plans"]) == (5, 2)
    assert steps == sorted(steps) and steps[-1] == (4, 4)


def test_an_item_that_was_given_up_is_tested_and_its_later_sales_are_missed():
    series = {"back": [9, 11] * 20 + [0] * 160 + [5] * 100, "gone": [9, 11] * 20 + [0] * 260}
    result = plan(series)
    test = result.items["back"]["backtest"]["echelon"]
    assert test["promised"]["demand"] == 0
    assert test["achieved"]["shortages"] == test["achieved"]["demand"] == 5
    assert "stocked nothing, but sales went on" in result.warnings[0]
    gone = result.to_frame().iloc[1]
    assert gone["order_up_to"] == 0 and "discontinued" in gone["warnings"]


def test_the_promise_is_the_mean_over_the_time_that_each_plan_stood():
    sales = [1, 3] * 10 + [8, 12] * 5

    def item(periods, **options):
        (only,) = plan({"a": sales[:periods]}, replan_every=7, **options).items.values()
        return only

    mean = 0.7 * item(20, backtest=0)["demand"] + 0.3 * item(27, backtest=0)["demand"]
    assert item(30)["backtest"]["echelon"]["promised"]["demand"] == pytest.approx(mean, rel=0.01)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        *[({"replan_every": bad}, "whole number") for bad in (0, 1.5, "3", True, NAN, 10**9)],
        *[({"overall_fill_rate": bad}, "share above 0") for bad in (0, 1, 95, "0.9", NAN)],
        ({"replan_every": 1}, "1,100 dates, .* limit is 1,000; give 2 or more"),
    ],
)
def test_what_cannot_be_meant_or_would_take_too_long_is_refused(options, cause):
    with pytest.raises(echelon.InputError, match=cause):
        plan({"a": np.ones(3300)}, **options)


def test_exponential_smoothing_is_that_of_statsmodels():
    from statsmodels.tsa.holtwinters import SimpleExpSmoothing

    rng = np.random.default_rng(4)
    sales = 50 + rng.normal(0, 2, 80).cumsum() + rng.normal(0, 4, 80)
    model = SimpleExpSmoothing(
        sales, initialization_method="known", initial_level=sales[:10].mean()
    )
    fixed = model.fit(smoothing_level=0.3, optimized=False)
    with_gap = np.insert(sales, 40, NAN)[None]
    (level,), (variance,) = rivals.exponential_smoothing(with_gap, np.array([0.3]))
    assert (level, variance) == pytest.approx((fixed.forecast(1)[0], fixed.sse / 80))
    _, (least,) = rivals.smoothed_moments(sales[None])
    assert least == pytest.approx(model.fit().sse / 80, rel=0.01)


def test_crostons_method_by_hand():
    # From the first sale on, sizes start at 3 and intervals at 2.5. Sales of 4 and 2 take the size
    # to 3.1 and 2.99, and the wait of 3 for the second takes the interval to 2.55.
    (mean,), (variance,) = rivals.smoothed_moments(np.array([[0, 0, 4, 0, NAN, 0, 2, 0]]))
    assert mean == pytest.approx(0.95 * 2.99 / 2.55)
    forecasts = 0.95 * np.array([3 / 2.5, 3.1 / 2.5, 3.1 / 2.5, 3.1 / 2.5, 2.99 / 2.55])
    assert variance == pytest.approx(np.mean(([4, 0, 0, 2, 0] - forecasts) ** 2))


def test_an_overall_target_is_the_floor_of_the_textbook_rule():
    some = Demand(periods=1, mean=1, variance=1, empty=0, steady=Steady(1, 1))
    study = Template.of(NETWORK, None, None).study({"shop": some}, {})
    policies = rivals.textbook_policies(study, {"shop": (100, 200)}, overall=0.99)
    # Two periods have a deviation of 20, and 1 unit may be short: the normal loss is 0.05 at 1.256.
    assert policies["shop"]["order_up_to"] == 200 + 26


def test_geometric_customers_are_replayed_with_geometric_sizes():
    rng = np.random.default_rng(5)
    counts = rng.poisson(12, 1500)
    sales = counts + np.where(counts, rng.negative_binomial(np.maximum(counts, 1), 1 / 3), 0)
    demand = Demand(1500, 36, 180, 0, Steady(36, 5))
    _, sizes = as_customers(sales.astype(float), np.ones(1500), demand, 1, rng)
    chances = np.append(stats.geom.pmf(np.arange(1, 10), 1 / 3), stats.geom.sf(9, 1 / 3))
    seen = np.bincount(np.minimum(sizes, 10).astype(int))[1:]
    assert sizes.sum() == sales.sum()
    assert stats.chisquare(seen, chances * len(sizes)).pvalue > 0.001
