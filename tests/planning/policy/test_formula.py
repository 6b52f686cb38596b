"""One shop by formula, against the engines, the exact models and trying every rule."""

import numpy as np
import pytest
from scipy import stats

from echelon.analytic import solve
from echelon.model.policy import Rule
from echelon.planning.forecast.model import Lumps
from echelon.planning.policy import search
from echelon.planning.policy.formula import curves
from echelon.planning.policy.formula.shop import Shop
from echelon.planning.policy.search import choose
from tests.planning.policy.forecasts import demand, item, outlook, shop, simulated, unsure

WAITING = {"lead_time": 1, "holding_cost": 1, "backorder_fraction": 1}


@pytest.fixture(autouse=True)
def _without_simulation(monkeypatch):
    monkeypatch.setattr(search, "Simulator", None)


def random_case(seed):
    rng = np.random.default_rng(seed)
    fields = WAITING | {"policy": ["RQ", "sS", "base-stock"][seed % 3]}
    fields |= {"review_period": [0, 0.7][seed // 3 % 2], "lead_time": rng.choice([0, 0.4, 2.5])}
    for cost in ("order", "backorder", "shortage", "transit", "purchase"):
        fields[f"{cost}_cost"] = rng.uniform(0.5, 8)
    if fields["policy"] == "RQ" and rng.random() < 0.5:
        fields |= {"order_multiple": 2, "min_order": 3}
    steady = demand(rng.uniform(0.5, 5), rng.choice([1, 3]), int(rng.choice([1, 1, 3])))
    if seed % 5 == 0:
        lumps = Lumps(np.ones((1, 2)), np.ones((1, 2)), np.array([[9.0, 14.0]]), 0.0)
        steady = steady._replace(lumps=lumps, duration=20)
    return fields, outlook(steady, [0.25, 1.5], [0.4, 0.6]), rng.choice([0, 0.8, 0.97])


@pytest.mark.parametrize("seed", range(18))
def test_the_promise_is_what_the_engine_gives(seed):
    fields, own, floor = random_case(seed)
    study, forecast = shop(fields, own, min_fill_rate=floor or None)
    (best,) = choose(study, forecast, "auto", rivals={}).menu
    runs = simulated(study, best.policies, own, horizon=2000, warmup=10, replications=12)
    for values, promised in zip(runs, (best.total.cost.mean, best.total.shortages), strict=True):
        assert abs(values.mean() - promised) <= stats.t.ppf(0.9995, 11) * stats.sem(values) + 1e-9


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 4, 5, 9, 10, 12, 16])
def test_no_rule_is_cheaper_within_the_floor(seed):
    fields, own, floor = random_case(seed)
    study, forecast = shop(fields, own, min_fill_rate=floor or None)
    (best,) = choose(study, forecast, "auto", rivals={}).menu
    assert best.feasible and best.total.fill_rate.mean >= floor
    model = Shop(study.network["shop"], own, floor)
    spans = range(4, 24, 2) if "min_order" in fields else range(1, 24)
    for span in [1] if fields["policy"] == "base-stock" else spans:
        for top in range(50):
            outcome = model.outcome(Rule(top - span, span, fields["policy"] == "RQ"))
            if outcome.shortages.mean <= (1 - floor) * outcome.demand:
                assert outcome.cost.mean > best.total.cost.mean * (1 - 1e-5)


@pytest.mark.parametrize("rate", [1.5, 300, 100_000])
def test_poisson_demand_gets_the_exact_models_optimum(rate):
    costs = {"lead_time": 2, "holding_cost": 20, "order_cost": 100, "backorder_cost": 150}
    exact = solve("poisson-rq", costs, demand_rate=rate).results
    (best,) = choose(*shop(WAITING | costs, outlook(demand(rate))), "auto", rivals={}).menu
    assert best.total.cost == pytest.approx([exact["cost"]] * 3, rel=2e-4)
    assert best.total.fill_rate.mean == pytest.approx(exact["fill_rate"], abs=5e-3)


def poisson_fill_rate(level, rates):
    """Of base-stock with a review period and lead time of 1, by the loss function's difference."""
    units = np.arange(200)[:, None]
    owed = [(units - level).clip(0).T @ stats.poisson.pmf(units, n * rates) for n in (1, 2)]
    return 1 - (owed[1] - owed[0]).sum() / rates.sum()


def test_the_floor_holds_for_the_mixture_and_the_interval_spans_the_errors():
    errors = np.outer([0.1, 0.5, 1, 2, 4], [0.5, 1.5])
    own = outlook(demand(2), [0, 0.5, 1, 2.5], errors=errors)
    fields = WAITING | {"policy": "base-stock", "review_period": 1}
    (best,) = choose(*shop(fields, own, min_fill_rate=0.95), "auto", rivals={}).menu
    level = best.policies["shop"]["order_up_to"]
    assert poisson_fill_rate(level - 1, 2 * own.paces) < 0.95
    truths = [poisson_fill_rate(level, 2 * paces) for paces in (own.paces, errors[-1], errors[0])]
    assert best.total.fill_rate == pytest.approx(truths, abs=1e-6)


@pytest.mark.parametrize("policy", ["RQ", "sS"])
def test_a_coarse_grid_gives_nearly_what_single_units_do(monkeypatch, policy):
    fields = WAITING | {"policy": policy, "review_period": 0.5, "order_cost": 300}
    case = shop(fields, outlook(demand(500, 9), [0, 0.9, 2.1]), min_fill_rate=0.9)
    (fine,) = choose(*case, "auto", rivals={}).menu
    monkeypatch.setattr(curves, "MOST_KNOTS", 256)
    choice = choose(*case, "auto", rivals={"fine": fine.policies})
    assert choice.rivals["fine"].total.cost.mean == pytest.approx(fine.total.cost.mean, rel=2e-3)
    assert choice.rivals["fine"].total.fill_rate.mean == pytest.approx(0.9, abs=1e-3)
    assert choice.menu[0].total.cost.mean == pytest.approx(fine.total.cost.mean, rel=5e-3)
    assert 0.9 <= choice.menu[0].total.fill_rate.mean < 0.901


def test_base_stock_in_packs_is_a_rule_in_batches():
    fields = WAITING | {"policy": "base-stock", "order_multiple": 5, "backorder_cost": 9}
    (best,) = choose(*shop(fields, outlook(demand(6))), "auto", rivals={}).menu
    costs = {"lead_time": 1, "holding_cost": 1, "backorder_cost": 9, "order_cost": 0}
    exact = solve("poisson-rq", costs, demand_rate=6, order_quantity=5).results
    assert best.policies["shop"]["order_up_to"] == exact["reorder_point"] + 1
    assert best.total.cost.mean == pytest.approx(exact["cost"])


def test_absurd_rivals_are_judged_or_left_out():
    rivals = {
        "full": {"shop": {"policy": "base-stock", "order_up_to": 10**6}},
        "bulk": {"shop": {"policy": "RQ", "reorder_point": 0, "order_quantity": 10**9}},
        "debt": {"shop": {"policy": "base-stock", "order_up_to": -50}},
        "wrong": {"shop": {"policy": "sS", "reorder_point": 9, "order_up_to": 2}},
    }
    case = shop(WAITING | {"backorder_cost": 3}, unsure(demand(2), 0.3))
    _, judged, warnings = choose(*case, "auto", rivals=rivals)
    assert judged["full"].total.cost.mean == pytest.approx(10**6 - 2)
    assert judged["bulk"].total.cost.mean == pytest.approx(10**9 / 2)
    assert judged["debt"].total.cost.mean == pytest.approx(3 * 52)
    assert "wrong" not in judged and "the wrong policy is left out" in warnings[0]


@pytest.mark.parametrize(("mean", "order_cost"), [(0.5, 0), (40, 20)])
def test_a_menu_rises_from_the_cheapest_to_nearly_all_served(mean, order_cost):
    fields = WAITING | {"order_cost": order_cost}
    own = unsure(demand(mean, 2), 0.4)
    menu = choose(*shop(fields, own), "auto", rivals={}, overall=0.95).menu
    (floored,) = choose(*shop(fields, own, min_fill_rate=0.95), "auto", rivals={}).menu
    costs = [option.total.cost.mean for option in menu]
    assert costs == sorted(costs) and len(menu) <= 80
    assert (costs[0] == 0) == (order_cost == 0) and menu[-1].total.fill_rate.mean >= 0.9999
    assert floored.total.cost.mean == pytest.approx(
        min(option.total.cost.mean for option in menu if option.total.fill_rate.mean >= 0.95)
    )


@pytest.mark.parametrize(("correlation", "factor"), [(0, 2**0.5), (1, 2)])
def test_shops_with_no_dealings_are_solved_apart_and_their_errors_pool(correlation, factor):
    fields = WAITING | {"policy": "base-stock", "backorder_cost": 9}
    own = unsure(demand(5), 0.3)
    outlooks = {"a": own, "b": own, "idle": outlook(demand(0))}
    case = item(dict.fromkeys(outlooks, fields), outlooks, correlation, min_fill_rate={"a": 0.1})
    rival = {"idle": {"policy": "base-stock", "order_up_to": 4}}
    (best,), judged, _ = choose(*case, "auto", rivals={"current": rival})
    one = best.locations["a"].cost
    assert best.total.cost.high - best.total.cost.mean == pytest.approx(
        factor * (one.high - one.mean)
    )
    assert best.policies["idle"]["order_up_to"] == 0 and best.total.cost.mean == 2 * one.mean
    assert judged["current"].locations["idle"].cost.mean == 4
