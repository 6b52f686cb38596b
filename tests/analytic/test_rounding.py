"""The exact models keep their digits at large means, large batches and far levels."""

import math

import pytest
from scipy import stats

from echelon import InputError
from echelon.analytic import solve

FREE_WAITING = {"demand_rate": 2, "lead_time": 2, "holding_cost": 5, "order_cost": 20}


def test_rounding_does_not_make_optimal_of_unbounded():
    assert solve("poisson-rq", FREE_WAITING, shortage_cost=10).status == "unbounded"


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_an_optimum_appears_just_where_a_cycle_starts_to_pay(scale):
    # With no lead time, positions 1, 2 and 3 save 3 + 2 + 1 against never ordering.
    fields = {"demand_rate": 1, "lead_time": 0, "holding_cost": scale, "shortage_cost": 4 * scale}
    assert solve("poisson-rq", fields, order_cost=6.000001 * scale).status == "unbounded"
    best = solve("poisson-rq", fields, order_cost=5.999999 * scale)
    assert (best.reorder_point, best.order_quantity) == (0, 3)


def test_nearly_free_waiting_gives_the_economic_quantity():
    best = solve("poisson-rq", FREE_WAITING, backorder_cost=1e-15)
    assert best.order_quantity == pytest.approx(math.sqrt(2 * 20 * 2 / 1e-15), rel=1e-3)
    assert best.cost == pytest.approx(math.sqrt(2 * 20 * 2 * 1e-15), rel=1e-6)


def test_a_little_stock_is_not_lost_beside_a_huge_backlog():
    quantity = 10**11
    policy = {"reorder_point": 3 - quantity, "order_quantity": quantity}
    priced = solve("poisson-rq", FREE_WAITING | policy, lead_time=0)
    assert priced.on_hand * quantity == pytest.approx(1 + 2 + 3)
    assert priced.fill_rate * quantity == pytest.approx(3)


def test_a_deep_backlog_is_counted_to_the_unit():
    priced = solve("poisson-rq", FREE_WAITING, reorder_point=-(10**11), order_quantity=3)
    assert priced.backorders == pytest.approx(10**11 - 2 + 4, abs=1e-3)


def test_the_far_tail_of_a_huge_mean_is_normal():
    fields = {"demand_rate": 1e8, "lead_time": 1, "holding_cost": 1, "backorder_cost": 1e9}
    best = solve("poisson-rq", fields)
    score = stats.norm.isf(1e-9)
    skew = (score**2 - 1) / 6  # Cornish and Fisher's first term
    assert best.reorder_point + 1 == pytest.approx(1e8 + 1e4 * score + skew, abs=1)
    assert best.cost == pytest.approx(1e9 * 1e4 * stats.norm.pdf(score), rel=1e-3)


def test_a_swamped_shelf_keeps_its_few_sales():
    # One unit is on hand for 1 / (1 + load) of the time.
    fields = {"demand_rate": 1e8, "lead_time": 1, "holding_cost": 1}
    for priced in (
        solve("erlang-loss", fields, order_up_to=1),
        solve("poisson-lost-sales", fields, reorder_point=0, order_quantity=1),
    ):
        assert priced.on_hand * (1 + 1e8) == pytest.approx(1, rel=1e-10)
        assert priced.fill_rate * (1 + 1e8) == pytest.approx(1, rel=1e-10)


def test_metric_keeps_backorders_that_are_rare_and_dear():
    shop = {"demand_rate": 2, "lead_time": 1, "holding_cost": 1, "backorder_cost": 1e15}
    best = solve("metric", lead_time=0, holding_cost=1, retailers=[shop])
    level = best.retailers[0]["order_up_to"]
    assert stats.poisson.sf(level, 2) < 1e-15 < stats.poisson.sf(level - 1, 2)
    owed = sum(stats.poisson.sf(range(level, 60), 2))
    assert best.cost == pytest.approx(level - 2 + 1e15 * owed)


@pytest.mark.parametrize(
    ("model", "penalty"),
    [("poisson-rq", "backorder_cost"), ("poisson-lost-sales", "lost_sale_cost")],
)
def test_a_batch_past_the_limit_is_not_called_optimal(model, penalty):
    fields = {"demand_rate": 1e6, "lead_time": 0, "holding_cost": 1e-12, "order_cost": 1e12}
    with pytest.raises(InputError, match="past the limit"):
        solve(model, fields | {penalty: 1})
