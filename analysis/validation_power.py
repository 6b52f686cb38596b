"""How often `validate` fails a true formula, and finds a wrong one. It takes a count of seeds."""

import sys
from collections import Counter

import echelon
from echelon.analytic import solve

SHOP = {"policy": "base-stock", "order_up_to": 3, "lead_time": 2, "demand_rate": 1}
SHOP |= {"holding_cost": 1, "lost_sale_cost": 50}
FACTORS = {
    "S": {"target": "shop.order_up_to", "low": 1, "high": 12},
    "L": {"target": "shop.lead_time", "low": 0.5, "high": 4},
    "rate": {"target": "shop.demand_rate", "low": 0.5, "high": 2},
}
DESIGN = {"type": "space-filling", "points": 40}
RUN = {"horizon": 1000, "replications": 10}
"""Short, so that shortages range from common to never seen."""


def measures(network):
    """By Erlang's loss formula, which is exact."""
    fields = ("demand_rate", "lead_time", "holding_cost", "lost_sale_cost", "order_up_to")
    results = solve(
        "erlang-loss", {name: getattr(network["shop"], name) for name in fields}
    ).results
    return {name: results[name] for name in ("cost", "fill_rate", "on_hand", "lost_sales")}


def too_high(where):
    """The cost, with a tenth too much at the shops `where` picks out."""
    return lambda network: measures(network)["cost"] * (1.1 if where(network["shop"]) else 1)


FORMULAS = {
    "exact, with four measures": measures,
    "10% high everywhere": too_high(lambda shop: True),
    "10% high where L > 3": too_high(lambda shop: shop.lead_time > 3),
    "10% high where L > 3 and S < 5": too_high(
        lambda shop: shop.lead_time > 3 and shop.order_up_to < 5
    ),
}


def main(seeds=100):
    """Print, for each formula, how often it failed and which drivers were named."""
    study = echelon.Study({"shop": SHOP}, factors=FACTORS, design=DESIGN, run=RUN)
    for name, formula in FORMULAS.items():
        failed = 0
        named = Counter()
        count = seeds if formula is measures else max(1, seeds // 5)
        for seed in range(count):
            result = echelon.validate(study, model=formula, exact=True, seed=seed, jobs=1)
            failed += not result.passed
            drivers = [each.factor for own in result.measures.values() for each in own.drivers]
            named[", ".join(sorted(set(drivers))) or "none"] += 1
        print(f"{name}: failed {failed} of {count}; drivers {dict(named)}", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
