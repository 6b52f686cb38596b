import math

import numpy as np
import pytest
from scipy import stats

from echelon import InputError
from echelon.analytic import solve

MODEL = "zheng-federgruen"
PAPER = {"demand_interval": 1, "lead_time": 1, "holding_cost": 1, "backorder_cost": 9}
COUNTS = np.arange(80)


def cost_by_markov_chain(period_chances, cost_at, order_cost, point, level):
    """From the steady state of the position after review, for a period of 1."""
    span = level - point
    moves = np.zeros((span, span))
    ordering = np.zeros(span)
    for depth in range(span):
        staying = period_chances[: span - depth]
        moves[depth, depth : depth + len(staying)] = staying
        ordering[depth] = 1 - staying.sum()
    moves[:, 0] += ordering
    balance = moves.T - np.eye(span)
    balance[0] = 1
    shares = np.linalg.solve(balance, np.eye(span)[0])
    return shares @ ([cost_at[level - depth] for depth in range(span)] + order_cost * ordering)


def stock_cost(position, chances, backorder_cost):
    net = position - np.arange(len(chances))
    return chances @ (np.maximum(net, 0) + backorder_cost * np.maximum(-net, 0))


def check_against_every_policy(fields, period_chances, cost_at):
    costs = {
        (point, level): cost_by_markov_chain(period_chances, cost_at, 6, point, level)
        for level in range(-9, 30)
        for point in range(-10, level)
    }
    fields = fields | {"holding_cost": 1, "order_cost": 6}
    for point, level in [(-4, -1), (0, 1), (3, 20)]:
        priced = solve(MODEL, fields, reorder_point=point, order_up_to=level)
        assert priced.cost == pytest.approx(costs[point, level])
    choices = [
        ({}, list(costs)),
        ({"reorder_point": -3}, [policy for policy in costs if policy[0] == -3]),
        ({"reorder_point": 20}, [policy for policy in costs if policy[0] == 20]),
        ({"order_up_to": 14}, [policy for policy in costs if policy[1] == 14]),
        ({"policy": "base-stock"}, [policy for policy in costs if policy[1] == policy[0] + 1]),
    ]
    for given, policies in choices:
        assert solve(MODEL, fields | given).cost == pytest.approx(min(map(costs.get, policies)))


@pytest.mark.parametrize(
    ("mean", "point", "level", "cost"),
    [(10, 6, 40, 35.022), (22, 16, 68, 51.632)],
)
def test_it_finds_the_papers_optima(mean, point, level, cost):
    best = solve(MODEL, PAPER, order_cost=64, demand_size=f"poisson({mean})")
    assert (best.reorder_point, best.order_up_to) == (point, level)
    assert best.cost == pytest.approx(cost, abs=5e-4) == sum(best.parts.values())


@pytest.mark.parametrize(("rate", "lead_time"), [(0.3, 2.5), (4, 0), (4, 0.7)])
def test_customers_through_the_period_against_brute_force(rate, lead_time):
    nodes, weights = np.polynomial.legendre.leggauss(20)
    times = lead_time + (nodes + 1) / 2
    chances = weights / 2 @ stats.poisson.pmf(COUNTS, rate * times[:, None])
    cost_at = {
        position: stock_cost(position, chances, 3) + 2 * rate * chances[max(position, 0) :].sum()
        for position in range(-10, 30)
    }
    fields = {"demand_rate": rate, "lead_time": lead_time, "backorder_cost": 3, "shortage_cost": 2}
    check_against_every_policy(fields, stats.poisson.pmf(COUNTS, rate), cost_at)


# With lumps of 0 or 7 and a shortage cost, the cost of a position has several dips.
@pytest.mark.parametrize("values", [[0, 7], [1, 2, 9], [4]], ids=str)
@pytest.mark.parametrize(("backorder_cost", "shortage_cost"), [(9, 0), (1, 4)])
def test_demand_at_once_against_brute_force(values, backorder_cost, shortage_cost):
    lump = np.bincount(values) / len(values)
    cost_at = {}
    for position in range(-10, 30):
        shortages = np.mean([max(0, b - max(0, position - a)) for a in values for b in values])
        early = stock_cost(position, lump, backorder_cost)
        late = stock_cost(position, np.convolve(lump, lump), backorder_cost)
        cost_at[position] = 0.75 * early + 0.25 * late + shortage_cost * shortages
    fields = {"demand_interval": 1, "demand_size": f"empirical({values})", "lead_time": 1.25}
    fields |= {"backorder_cost": backorder_cost, "shortage_cost": shortage_cost}
    check_against_every_policy(fields, lump, cost_at)


@pytest.mark.parametrize(
    ("size", "mean"),
    [
        (3, 3),
        ("empirical([-2, 0.5, 2.49])", 1),  # 0, 1 and 2
        ("uniform(0, 10)", 5),
        ("geometric(2.5)", 2.5),
        ("negative-binomial(40, 30)", 40),
        ("exponential(2)", math.exp(-0.25) / (1 - math.exp(-0.5))),
        ("lognormal(3000, 900)", 3000),
    ],
)
def test_sizes_are_rounded_as_in_the_simulator(size, mean):
    priced = solve(MODEL, PAPER, demand_size=size, lead_time=5, policy="base-stock", order_up_to=0)
    assert priced.backorders == pytest.approx(5 * mean)


def test_the_unit_of_time_does_not_matter():
    days = solve(MODEL, PAPER, demand_size="poisson(4)", lead_time=3, order_cost=9, shortage_cost=2)
    tenths = {"review_period": 0.1, "demand_interval": 0.1, "lead_time": 0.1 + 0.2}
    scaled = solve(MODEL, days.model.given() | tenths, holding_cost=10, backorder_cost=90)
    assert scaled.cost == pytest.approx(10 * days.cost)


def test_frequent_reviews_at_high_volume_come_to_continuous_review():
    fields = {"demand_rate": 10_000, "lead_time": 2, "holding_cost": 0.01, "backorder_cost": 0.2}
    periodic = solve(MODEL, fields, order_cost=5000, review_period=1e-7)
    continuous = solve("poisson-rq", fields, order_cost=5000)
    assert periodic.cost == pytest.approx(continuous.cost, rel=1e-7)
    assert periodic.order_up_to - periodic.reorder_point > 100_000


def test_steady_demand_is_ordered_for_a_whole_number_of_periods():
    best = solve(MODEL, PAPER, demand_size=10_000, order_cost=500_000, backorder_cost=100)
    # Ordering for n periods costs 500,000 / n + 10,000 (n − 1) / 2, which is least at 10.
    assert best.order_up_to == 100_000 and best.cost == pytest.approx(95_000)


def test_it_says_when_there_is_no_optimum():
    fields = {"demand_rate": 2, "lead_time": 2, "holding_cost": 5, "order_cost": 20}
    assert solve(MODEL, fields, shortage_cost=10).status == "unbounded"
    assert solve(MODEL, fields, shortage_cost=30).cost < 60
    assert solve(MODEL, fields, backorder_cost=1, holding_cost=0).status == "unbounded"


def test_a_lead_time_of_zero_warns_of_the_textbooks():
    assert "textbook" in solve(MODEL, PAPER, demand_size="poisson(4)", lead_time=0).warnings[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"demand_rate": 3}, "give either"),
        ({"demand_interval": None, "demand_rate": 3, "demand_size": 2}, "must be 1"),
        ({"review_period": 7}, "must equal review_period"),
        ({"demand_size": 0}, "no demand"),
        ({"demand_size": "lognormal(1e5, 1e6)"}, "past the limit"),
        ({"lead_time": 1e300}, "past the limit"),
        ({"reorder_point": 0, "order_up_to": 10**7}, "at most 1,000,000"),
        ({"order_cost": 1e15}, "limit of 1,000,000"),
        ({"policy": "base-stock", "reorder_point": 1}, "does not apply"),
    ],
)
def test_what_it_cannot_do_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        solve(MODEL, PAPER | change)
