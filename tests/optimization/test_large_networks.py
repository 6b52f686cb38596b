"""Many locations and high volume, where formulas must do most of the search's work."""

import itertools

import numpy as np
import pytest
from scipy import stats

from echelon import Network, Study, optimize
from echelon.analytic import solve
from echelon.analytic.cases.trees import MetricCase
from echelon.errors import InputError
from echelon.model.derived.start import rules_of
from echelon.model.policy import Rule
from echelon.optimization.optimize import find_optimum
from echelon.optimization.sampling.budget import Effort
from echelon.optimization.space import PolicySpace
from echelon.optimization.starts.decomposition.refitting import Refit, Seen
from echelon.optimization.starts.decomposition.scope import is_close
from echelon.optimization.starts.decomposition.tuning import tuned_rules
from echelon.optimization.starts.policies import textbook_rules
from echelon.simulation.running.options import Compute

LEVEL = {"policy": "base-stock", "order_up_to": 1}
WAITS = {"backorder_fraction": 1, "holding_cost": 1}
BRIEF = {"horizon": 50, "replications": 2, "jobs": 1}


def retailers(count, **shared):
    return {
        f"r{number}": LEVEL
        | WAITS
        | {"demand_rate": 0.3 * (1 + number % 7), "lead_time": 1 + number % 3}
        | {"backorder_cost": 5 + number % 11}
        | shared
        for number in range(count)
    }


def star(count, **shared):
    warehouse = LEVEL | {"lead_time": 2, "holding_cost": 0.4}
    return Network({"w": warehouse, **retailers(count, supplier="w", **shared)})


def by_brute_force(network, floor):
    """Graves's cost, and the levels that are best for it, from SciPy's laws alone."""
    shops = [network[name] for name in network.supplied_by["w"]]
    total = sum(shop.demand_rate for shop in shops)
    counts = np.arange(60)
    pipeline = stats.poisson.pmf(counts, total * network["w"].lead_time)
    net = counts[:, None] - counts
    options = []
    for level in range(25):
        cost = network["w"].holding_cost * pipeline @ np.maximum(level - counts, 0)
        levels = [level]
        for shop in shops:
            owed = np.maximum(counts - level, 0)
            share = stats.binom.pmf(counts[:, None], owed, shop.demand_rate / total) @ pipeline
            own = stats.poisson.pmf(counts, shop.demand_rate * shop.lead_time)
            chances = np.convolve(share, own)[: len(counts)]
            costs = np.where(net > 0, net * shop.holding_cost, -net * shop.backorder_cost) @ chances
            costs[(net > 0) @ chances < floor] = np.inf
            cost += costs.min()
            levels.append(costs.argmin())
        options.append((cost, levels))
    return min(options)


@pytest.mark.parametrize("floor", [None, 0.97])
def test_a_warehouse_and_unlike_retailers_get_the_exact_levels(floor):
    network = star(4)
    found = optimize(network, min_fill_rate=floor, **BRIEF)
    assert found.exact
    levels = [rule.top for rule in rules_of(found.network).values()]
    assert levels == by_brute_force(network, floor or 0)[1]


def test_metric_refuses_a_floor_beside_a_level():
    retailer = {"demand_rate": 1, "lead_time": 1, "holding_cost": 1}
    retailer |= {"order_up_to": 2, "min_fill_rate": 0.9}
    with pytest.raises(InputError, match="give one of them"):
        solve("metric", {"lead_time": 1, "holding_cost": 1, "retailers": [retailer]})


@pytest.mark.parametrize("floor", [None, 0.97])
def test_shops_with_no_warehouse_each_get_the_newsvendors_level(floor):
    found = optimize(Network(retailers(8)), min_fill_rate=floor, **BRIEF)
    assert found.exact
    for shop in found.network.locations.values():
        demand = stats.poisson(shop.demand_rate * shop.lead_time)
        for_cost = demand.ppf(shop.backorder_cost / (shop.backorder_cost + 1))
        assert shop.order_up_to == max(for_cost, demand.ppf(floor) + 1 if floor else 0)


def test_the_approximate_model_comes_near_the_exact_optimum():
    network = star(5, demand_rate=1)
    rules = tuned_rules(network, {}, textbook_rules(network))
    cost, _ = by_brute_force(network, 0)
    assert MetricCase().solve(network, "w", rules).cost <= cost * 1.005


def test_a_very_busy_shop_meets_its_floor_with_no_margin_and_no_exact_model():
    shop = WAITS | {"policy": "RQ", "reorder_point": 0, "order_quantity": 1}
    shop |= {"demand_rate": 2000, "lead_time": 2, "order_cost": 0.005}
    study = Study(Network({"shop": shop}), run={"horizon": 40}, optimize={"min_fill_rate": 0.9})
    effort = Effort(exact_starts=False, events=1e7)
    found = find_optimum(study, Compute(jobs=1), effort=effort, confirming=5)
    rule = found.network["shop"].rule
    fill_rate = stats.poisson.cdf(np.arange(rule.trigger, rule.top), 4000).mean()
    assert 0.9 - 1e-4 <= fill_rate < 0.904  # one unit of stock adds 0.003
    assert found.feasible
    assert found.approximate and not found.exact


@pytest.mark.parametrize(
    ("sizes", "customers", "is_believed"),
    [
        ("geometric(3)", 2000, True),  # 111 / 15^1.5 / √2000 = 0.043
        ("negative-binomial(2, 12)", 2000, False),  # 0.27
        ("normal(3, 1)", 100_000, False),  # hardly any, but rounding leaves the mean in doubt
        ("poisson(0.01)", 2000, False),  # only 20 buy anything: 0.23
        ("empirical([1, 200], [99, 1])", 39_000, False),  # 80,001 / 401^1.5 = 9.96, so 0.0504
        ("empirical([1, 200], [99, 1])", 40_000, True),
    ],
)
def test_a_formula_answers_only_for_sizes_whose_total_it_knows(sizes, customers, is_believed):
    """The skew of a lead time's demand is E[size³] / E[size²]^1.5 / √customers."""
    network = Network(retailers(1, demand_rate=customers, demand_size=sizes))
    assert is_close(PolicySpace(Study(network), 100)) == is_believed


def test_a_shop_that_misses_more_than_its_model_gets_more_stock():
    """It misses what it would with 108 customers in a lead time, where the model expects 100."""
    network = Network(retailers(1, demand_rate=100, backorder_cost=0))
    seen = Seen(np.zeros(1), np.array([stats.poisson.sf(114, 108)]), allowed=np.array([0.1]))
    (rule,) = Refit(network, {"r0": Rule(114, 1, False)}, seen).best_rules(()).values()
    assert rule.top == pytest.approx(stats.poisson.ppf(0.9, 108) + 1, abs=1)


def test_a_large_tree_is_polished_until_every_shop_meets_its_floor():
    """Suppliers with no lead time and dear stock should keep none, so each shop stands alone."""
    depot = LEVEL | {"lead_time": 0, "holding_cost": 3}
    locations = {"top": depot, "a": depot | {"supplier": "top"}, "b": depot | {"supplier": "top"}}
    shops = retailers(98, demand_rate=1, lead_time=1, backorder_cost=0)
    for (name, shop), supplier in zip(shops.items(), itertools.cycle("ab")):
        locations[name] = shop | {"supplier": supplier}
    study = Study(Network(locations), run={"horizon": 500}, optimize={"min_fill_rate": 0.6})
    found = find_optimum(study, Compute(jobs=1), effort=Effort(events=2e7), confirming=4)
    assert found.feasible
    assert any("ran out of work" in warning for warning in found.warnings)
    for name, location in found.network.locations.items():
        best = stats.poisson.ppf(0.6, location.lead_time) + 1 if name in shops else 0
        assert location.order_up_to == best
