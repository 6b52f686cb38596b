"""The formula for a shop that loses its sales, beside long simulations.

`python -m analysis.lost_sales` prints the figures of docs/methods/planning.md, in about a minute.
"""

import math

import numpy as np
from scipy import stats

import echelon
from echelon.model.policy import Rule
from echelon.planning.forecast.level.spread import CHANCES, gamma_slices
from echelon.planning.forecast.model import Demand, Steady
from echelon.planning.forecast.outlook import ERROR_QUANTILES, Forecast, Outlook
from echelon.planning.policy.formula.answering import by_formula
from echelon.planning.policy.formula.losing_shop import error_shares
from echelon.planning.policy.formula.lost_sales import Cycles
from echelon.planning.policy.options import Policies
from echelon.planning.policy.simulated.choosing import Simulator
from echelon.planning.policy.template import Template

_RULES = 200
_ITEMS = 120
_CUSTOMERS = 1_000_000
"""In each comparison, over all its replications."""
_REPLICATIONS = 10
_SIZES = (1, 1.2, 1.6, 2.5, 6)
_LUCK = 4
"""Standard errors."""


def _between(rng: np.random.Generator, low: float, high: float) -> float:
    return float(stats.loguniform.rvs(low, high, random_state=rng))


def _simulated(shop: dict, size: float, rate: float, customers: float) -> tuple[float, np.ndarray]:
    """The cost, and each replication's share of the demand lost."""
    sizes = f"geometric(mean={size})" if size > 1 else 1
    network = echelon.Network({"shop": shop | {"demand_rate": rate, "demand_size": sizes}})
    horizon = customers / _REPLICATIONS / rate
    result = echelon.simulate(
        network, horizon=horizon, warmup=horizon / 20, replications=_REPLICATIONS, jobs=1
    )
    return result.total_cost.mean, result.totals["shortages"].values / (rate * size)


def overlapping_rules(rng: np.random.Generator) -> None:
    """At one pace: the error in the losses, over the bound that the plan sets on it."""
    ratios = []
    for number in range(_RULES):
        size = float(rng.choice(_SIZES))
        rate = _between(rng, 0.2, 60)
        deviation = math.sqrt(rate * size * (2 * size - 1))
        trigger = max(2, round(rate * size * rng.uniform(0.6, 1) + deviation * rng.uniform(-1, 2)))
        rule = Rule(trigger, round(_between(rng, 2, trigger + 0.4)), bool(number % 2))
        flows = Cycles(np.array([rate]), size, 1, trigger + 1).flows(rule.span, rule.batches)
        share = flows.lost[0, trigger] / (rate * size)
        policy = "RQ" if rule.batches else "sS"
        shop = {"policy": policy, "lead_time": 1, **rule.fields(policy)}
        _, lost = _simulated(shop, size, rate, _CUSTOMERS)
        beyond_luck = max(0.0, abs(share - lost.mean()) - _LUCK * stats.sem(lost))
        ratios.append(beyond_luck / (share * error_shares(np.array(rate))))
    print(f"{_RULES} overlapping rules: the error is at most {max(ratios):.2f} of its bound")


def _outlook(rng: np.random.Generator) -> Outlook:
    mean = _between(rng, 0.05, 60)
    dispersion = 2 * float(rng.choice(_SIZES)) - 1
    demand = Demand(100, mean, mean * dispersion, 0, Steady(mean, dispersion))
    paces = gamma_slices(np.array(rng.uniform(0.3, 0.9) / (1 + mean) ** 0.3))
    return Outlook(demand, paces, CHANCES, np.ones((len(ERROR_QUANTILES), 1)), np.full(1, mean))


def _truth(shop: dict, policies: Policies, own: Outlook) -> tuple[float, float]:
    """The cost and the fill rate, over the paces."""
    size = own.demand.steady.size
    cost = lost = 0.0
    for pace, weight in zip(own.paces, own.weights, strict=True):
        customers = _CUSTOMERS * max(weight * pace, 0.01)
        fields = shop | dict(policies["shop"])
        own_cost, shares = _simulated(fields, size, own.demand.mean * pace / size, customers)
        cost += weight * own_cost
        lost += weight * pace * shares.mean()
    return cost, 1 - lost


def whole_items(rng: np.random.Generator) -> None:
    """Under a forecast: the promises, and the cost beside that of a search by simulation."""
    rows = []
    for number in range(_ITEMS):
        own = _outlook(rng)
        floor = rng.choice([0, 0, 0.9, 0.95, 0.99])
        shop = {"policy": ("RQ", "sS", "RQ", "sS", "base-stock")[number % 5], "holding_cost": 1}
        shop |= {"lead_time": _between(rng, 0.3, 4), "order_cost": _between(rng, 1, 200)}
        shop |= {"lost_sale_cost": 0 if floor else _between(rng, 30, 300)}
        document = {"locations": {"shop": shop}, "defaults": {}, "current": {}}
        forecast = Forecast({"shop": own})
        limits = {None: {"min_fill_rate": float(floor) or None}}
        study = Template(document, ()).study(forecast.demand, limits)
        answer = by_formula(study, forecast, {}, None)
        if answer is None or not answer.menu[0].outcomes["shop"].on_hand:
            continue
        promised, demand, shortages = answer.menu[0].totals
        cost, fill_rate = _truth(shop, answer.menu[0].policies, own)
        rival = Simulator(study, forecast, "fast").answer({}, None, None).menu[0].policies
        other = cost if rival == answer.menu[0].policies else _truth(shop, rival, own)[0]
        rows.append((promised / cost - 1, 1 - shortages / demand - fill_rate, cost / other - 1))
    print(f"{len(rows)} of {_ITEMS} items are stocked by formula. In percent:")
    names = ("error of the cost", "error of the fill rate", "cost over the simulated search's")
    for name, values in zip(names, 100 * np.transpose(rows), strict=True):
        print(f"  {name}: {values.mean():.2f}, from {values.min():.2f} to {values.max():.2f}")


if __name__ == "__main__":
    overlapping_rules(np.random.default_rng(1))
    whole_items(np.random.default_rng(2))
