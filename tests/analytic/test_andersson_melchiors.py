"""By hand, and in the limits where the approximation is exact."""

import itertools
import math

import pytest

from echelon import InputError, Network, validate
from echelon.analytic import solve
from echelon.analytic.of_network import exact_optimum
from tests.support import base_stock

SHOPS = [
    {"demand_rate": 0.5, "lead_time": 1, "holding_cost": 1, "lost_sale_cost": 25},
    {"demand_rate": 2, "lead_time": 0.5, "holding_cost": 2, "lost_sale_cost": 6, "order_cost": 1},
]


def tree(level=None, levels=(None, None), **warehouse):
    shops = [shop | {"order_up_to": own} for shop, own in zip(SHOPS, levels, strict=True)]
    fields = {"lead_time": 1.5, "holding_cost": 0.5, "order_up_to": level} | warehouse
    return solve("andersson-melchiors", fields, retailers=shops)


def test_a_case_worked_by_hand():
    # Sales of 1 leave 1/e on hand and 1/e owed at the warehouse, so the wait is 1/e. The shop's
    # load is then 2 × 1/2, at which one unit loses half of its two customers: sales of 1.
    shop = {"demand_rate": 2, "lead_time": 0.5 - 1 / math.e, "order_up_to": 1}
    shop |= {"holding_cost": 4, "lost_sale_cost": 10}
    warehouse = {"lead_time": 1, "holding_cost": 3, "order_up_to": 1}
    priced = solve("andersson-melchiors", warehouse, retailers=[shop])
    assert priced.supplier_wait == pytest.approx(1 / math.e)
    assert priced.warehouse_demand == pytest.approx(1)
    assert priced.cost == pytest.approx(3 / math.e + 4 * 0.5 + 10 * 1)
    assert not priced.exact


@pytest.mark.parametrize(("level", "wait"), [(0, 1.5), (60, 0)])
def test_it_is_erlangs_formula_if_the_warehouse_holds_nothing_or_plenty(level, wait):
    priced = tree(level, (2, 3))
    for shop, row in zip(SHOPS, priced.retailers, strict=True):
        delayed = {"lead_time": shop["lead_time"] + wait, "order_up_to": row["order_up_to"]}
        assert row["cost"] == pytest.approx(solve("erlang-loss", shop | delayed).cost)
    stock = max(0, level - 1.5 * priced.warehouse_demand)
    assert priced.cost == pytest.approx(0.5 * stock + sum(row["cost"] for row in priced.retailers))


def test_shops_that_stock_nothing_lose_every_sale():
    assert tree(3, (0, 0)).cost == pytest.approx(0.5 * 3 + 0.5 * 25 + 2 * 6)


@pytest.mark.parametrize("warehouse", [{}, {"holding_cost": 3, "transit_cost": 1}])
def test_its_best_policy_is_the_cheapest_of_all(warehouse):
    every = itertools.product(range(7), range(1, 5), range(5))
    least = min(tree(level, levels, **warehouse).cost for level, *levels in every)
    assert tree(**warehouse).cost == pytest.approx(least)


def test_it_refuses_what_is_too_large_or_has_no_optimum():
    assert tree(holding_cost=0).status == "unbounded"
    with pytest.raises(InputError, match="limit"):
        tree(lead_time=1e5)


def test_it_prices_all_of_a_network_and_is_never_taken_as_exact():
    supply = {"order_cost": 2, "transit_cost": 0.7}
    shop = base_stock(3, supplier="depot", shortage_cost=1, **SHOPS[0], **supply)
    network = Network({"depot": base_stock(0, lead_time=2, **supply), "shop": shop})
    checks = validate(network, jobs=1).checks
    (check,) = (check for check in checks if check.model == "andersson-melchiors")
    assert check.agrees(1) and not check.exact
    assert exact_optimum(network) is None
