"""The built-in cases: every analytic model beside its simulated counterpart."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from echelon.analytic import solve
from echelon.model.network import Network
from echelon.simulation.result import Simulation
from echelon.validation.approximations import crashing_check, normal_check
from echelon.validation.bench import Bench
from echelon.validation.checks import Check
from echelon.validation.comparing import by_sherbrooke, cost_check, measure_checks
from echelon.validation.counterparts import oracle_network
from echelon.validation.perishable import perishable_checks

_CUSTOMERS_A_REPLICATION = 50_000
"""More would show a smaller fault in the simulator, and take longer."""


def _shop(demand_rate: float, lead_time: float | str, **fields: float) -> dict[str, Any]:
    return {"demand_rate": demand_rate, "lead_time": lead_time, "holding_cost": 1, **fields}


_RETAILERS = [
    _shop(0.5, 1, backorder_cost=20),
    _shop(1, 0.5, backorder_cost=9),
    _shop(2, 2, backorder_cost=5),
]


def _chain(*holding_costs: float) -> dict[str, Any]:
    stages = [{"lead_time": 0.25, "holding_cost": cost} for cost in holding_costs]
    return {"demand_rate": 16, "backorder_cost": 9, "stages": stages}


def _periods(demand_size: str, lead_time: float, **fields: Any) -> dict[str, Any]:
    demand = {"review_period": 1, "demand_interval": 1, "demand_size": demand_size}
    return demand | {"lead_time": lead_time, "holding_cost": 1, "backorder_cost": 9, **fields}


ORACLE_CASES: list[tuple[str, str, dict[str, Any]]] = [
    (
        "poisson-rq",
        "best policy",
        _shop(1.5, 2, holding_cost=20, backorder_cost=150, order_cost=100),
    ),
    (
        "poisson-rq",
        "many orders outstanding",
        _shop(12, 2, backorder_cost=4, shortage_cost=1, reorder_point=22, order_quantity=3),
    ),
    (
        "poisson-rq",
        "negative reorder point",
        _shop(1, 1, backorder_cost=2, order_cost=9, reorder_point=-2, order_quantity=7),
    ),
    (
        "poisson-lost-sales",
        "given policy",
        _shop(2, 1.5, lost_sale_cost=10, order_cost=4, reorder_point=3, order_quantity=6),
    ),
    ("poisson-lost-sales", "best policy", _shop(5, 1, lost_sale_cost=3, order_cost=20)),
    ("erlang-loss", "fixed lead time", _shop(1, 2, lost_sale_cost=10, order_up_to=3)),
    ("erlang-loss", "lognormal lead time", _shop(3, "lognormal(2, 1.5)", lost_sale_cost=5)),
    ("metric", "best policy", {"lead_time": 2, "holding_cost": 0.5, "retailers": _RETAILERS}),
    (
        "metric",
        "lean warehouse",
        {"lead_time": 2, "holding_cost": 0.5, "order_up_to": 4, "retailers": _RETAILERS},
    ),
    ("clark-scarf", "Shang and Song's four stages", _chain(0.25, 0.5, 0.75, 1)),
    ("clark-scarf", "a dear stage upstream", _chain(0.5, 2, 1) | {"shortage_cost": 1}),
    ("zheng-federgruen", "the paper's example", _periods("poisson(10)", 1, order_cost=64)),
    (
        "zheng-federgruen",
        "base-stock, deliveries in mid-period",
        _periods("gamma(4, 3)", 1.5, policy="base-stock", shortage_cost=2),
    ),
    (
        "zheng-federgruen",
        "customers all through the period",
        _shop(3, 0.7, review_period=2, backorder_cost=5, shortage_cost=1, order_cost=20),
    ),
    (
        "perishable-base-stock",
        "lost sales",
        _shop(2, 1, shelf_life=1, waste_cost=5, lost_sale_cost=10, purchase_cost=1),
    ),
    (
        "perishable-base-stock",
        "backorders",
        _shop(2, 1, shelf_life=1, waste_cost=5, backorder_fraction=1, backorder_cost=10),
    ),
    (
        "outage-base-stock",
        "continuous review",
        _shop(2, 1, backorder_cost=4) | {"uptime": "exponential(5)", "downtime": "gamma(1, 0.5)"},
    ),
    (
        "outage-base-stock",
        "periodic review",
        _periods("poisson(2)", 2, uptime="geometric(8)", downtime="geometric(1.5)"),
    ),
    (
        "pattern-base-stock",
        "a week with a closed day",
        _shop(4, 2, backorder_cost=9) | {"demand_pattern": [0.6, 0.6, 0.8, 1, 1.5, 2.5, 0]},
    ),
]
"""For the exact models: the model, the case's label, and its parameters."""

RABBANI = {
    "demand_rate": 200,
    "order_cost": 50,
    "holding_cost": 1,
    "lost_sale_cost": 3,
    "lead_time_demand": "normal(50, 20)",
}
"""Rabbani's (2002) example, but for its backorders and their cost."""
_PROKUDIN_TSUKANOV = {
    "demand_rate": 5000,
    "order_cost": 4000,
    "price": 60,
    "unit_cost": 50,
    "carrying_rate": 0.2,
    "shortage_cost": 2500,
    "lead_time_demand": "normal(750, 50)",
}
_WU_TSAI = {
    "demand_rate": 600,
    "order_cost": 200,
    "holding_cost": 20,
    "shortage_cost": 50,
    "lost_sale_cost": 150,
    "weekly_sd": 7,
    "stockout_probability": 0.2,
    "backorder_fraction": 0.4,
    "separation": 0.7,
    "weight": 0.4,
    "components": [
        {"normal_days": 20, "minimum_days": 6, "cost_per_day": 0.4},
        {"normal_days": 20, "minimum_days": 6, "cost_per_day": 1.2},
        {"normal_days": 16, "minimum_days": 9, "cost_per_day": 5},
    ],
}
_LOST_SALES_TREE = {
    "lead_time": 2,
    "holding_cost": 0.5,
    "retailers": [_shop(0.5, 1, lost_sale_cost=25), _shop(2, 0.5, lost_sale_cost=10)],
}


def exact_checks(bench: Bench) -> Iterator[Check]:
    """The exact models' costs and measures, which test the simulator as much as the formulas."""
    for model, case, parameters in ORACLE_CASES:
        solution = solve(model, parameters)
        network = oracle_network(solution)
        run = _simulate(network, bench)
        cost = cost_check(case, solution, run, list(network), exact=True)
        yield cost
        yield from measure_checks(case, solution, run)
        if model == "metric":
            yield by_sherbrooke(cost, solution)
    yield from perishable_checks(bench.run.seed)


def approximate_checks(bench: Bench) -> Iterator[Check]:
    """The error of each approximate model and, on a published example, its regret."""
    half_wait = RABBANI | {"backorder_fraction": 0.5}
    case = "Rabbani's example, β = 0.5"
    yield normal_check("hadley-whitin", case, half_wait | {"shortage_cost": 4}, bench)
    yield normal_check("exact-cycle", case, half_wait | {"shortage_cost": 4}, bench)
    yield normal_check("kim-park", case, half_wait | {"backorder_cost": 4}, bench)
    yield normal_check("profit-rq", "Prokudin and Tsukanov's example", _PROKUDIN_TSUKANOV, bench)
    yield crashing_check("Wu and Tsai's example", _WU_TSAI, bench)
    best = solve("andersson-melchiors", _LOST_SALES_TREE)
    network = oracle_network(best)
    yield cost_check("best policy", best, _simulate(network, bench), list(network), exact=False)


def _simulate(network: Network, bench: Bench) -> Simulation:
    customer_rate = sum(location.customer_rate for location in network.locations.values())
    horizon = bench.run.horizon or _CUSTOMERS_A_REPLICATION / customer_rate
    settings = bench.run.replace(horizon=horizon)
    (run,) = replace(bench, run=settings).simulate(network)
    return run
