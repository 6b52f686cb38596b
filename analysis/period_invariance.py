"""The same steady sales, planned by day, week and month: `python -m analysis.period_invariance`.

Each policy is priced under the Poisson sales that made the history, without `plan`'s demand model:
by formula for one shop whose customers wait, and otherwise by simulating every unit.
"""

import functools
import itertools
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import poisson

import echelon
from analysis.pages import machine, table, update
from echelon.model.policy import DECISION_FIELDS

DAYS = {"day": 1.0, "week": 7.0, "month": 365.25 / 12}
# Whole weeks and whole months, so that all three readings hold the same sales.
DATES = pd.date_range("2021-02-01", "2024-03-31")
RATES = (0.1, 10, 1000)
SEEDS = (1, 2)
FLOOR = 0.95
TIMES = ("lead_time", "review_period")
COSTS_OVER_TIME = ("holding_cost", "backorder_cost")
SIMULATED_UNITS = 3e7
"""To price a policy that has no formula. More would be slower, and less noisy."""
MOMENTS_IN_A_REVIEW_PERIOD = 200
"""The formula averages the stock over this many."""

Fields = dict[str, Any]


class Case(NamedTuple):
    """A problem, in days."""

    policy: str
    review: float = 0
    waits: bool = True
    floor: float | None = None
    lead_time: float = 3
    warehouse: bool = False

    def locations(self) -> dict[str, Fields]:
        """Without demand or policy numbers. A floor takes the place of the shortage costs."""
        shared = {"policy": self.policy, "review_period": self.review}
        shared["order_cost"] = 0 if self.policy == "base-stock" else 5
        shop = shared | {"lead_time": self.lead_time, "holding_cost": 0.02}
        shop["backorder_fraction"] = int(self.waits)
        if not self.floor:
            shop |= {"backorder_cost": 0.4} if self.waits else {"lost_sale_cost": 4}
        if not self.warehouse:
            return {"shop": shop}
        depot = shared | {"lead_time": 7, "holding_cost": 0.01, "shipping": "partial"}
        depot["order_cost"] *= 6
        shop["supplier"] = "depot"
        return {"depot": depot, "north": shop, "south": shop}

    def shops(self) -> list[str]:
        """The locations with customers."""
        return [name for name in self.locations() if name != "depot"]


class Outcome(NamedTuple):
    """A plan's promise, per day, and the truth."""

    policies: dict[str, Fields]
    promised_cost: float
    promised_fill_rate: float
    cost: float
    fill_rate: float
    seconds: float


def steady_sales(case: Case, rate: float, seed: int) -> pd.DataFrame:
    """Poisson sales by day at each shop."""
    rng = np.random.default_rng(seed)
    columns = {"date": DATES, "item": "a"}
    tables = []
    for shop in case.shops():
        quantities = rng.poisson(rate, len(DATES))
        tables.append(pd.DataFrame(columns | {"location": shop, "quantity": quantities}))
    return pd.concat(tables)


def plan_by(period: str, case: Case, sales: pd.DataFrame, **options: Any) -> echelon.Plan:
    """The plan with `period` as its unit of time."""
    rows = []
    for name, fields in case.locations().items():
        times = {key: fields[key] / DAYS[period] for key in TIMES}
        costs = {key: fields[key] * DAYS[period] for key in COSTS_OVER_TIME if key in fields}
        rows.append({"name": name} | fields | times | costs)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "network.csv"
        pd.DataFrame(rows).to_csv(path, index=False)
        return echelon.plan(path, sales, period=period, min_fill_rate=case.floor, jobs=1, **options)


def policies_of(plan: echelon.Plan) -> dict[str, Fields]:
    """The chosen numbers, by location."""
    policies = {}
    for name, row in plan.items["a"]["locations"].items():
        policies[name] = {field: row[field] for field in DECISION_FIELDS if field in row}
    return policies


def outcome(period: str, case: Case, rate: float, seed: int) -> Outcome:
    """Plan one history, and price the answer."""
    started = time.process_time()
    plan = plan_by(period, case, steady_sales(case, rate, seed), backtest=0, seed=seed)
    seconds = time.process_time() - started
    policies = policies_of(plan)
    promised_cost = plan.total_cost.mean / DAYS[period]
    promised_fill_rate = plan.to_dict()["fill_rate"]
    cost, fill_rate = true_results(case, rate, policies)
    return Outcome(policies, promised_cost, promised_fill_rate, cost, fill_rate, seconds)


def true_results(case: Case, rate: float, policies: dict[str, Fields]) -> tuple[float, float]:
    """The cost a day and the fill rate."""
    locations = {name: fields | policies[name] for name, fields in case.locations().items()}
    if case.waits and not case.warehouse:
        return _by_formula(locations["shop"], rate)
    for shop in case.shops():
        locations[shop]["demand_rate"] = rate
    horizon = min(SIMULATED_UNITS / rate, 1e6) / 2
    network = echelon.Network(locations)
    run = echelon.simulate(network, replications=2, horizon=horizon, warmup=horizon / 20, jobs=1)
    return run.total_cost.mean, run.fill_rate.mean


def _by_formula(shop: Fields, rate: float) -> tuple[float, float]:
    """The stock is the position after a review, less the Poisson demand since then."""
    review = shop["review_period"]
    positions, chances, orders = _positions(shop, rate)
    count = MOMENTS_IN_A_REVIEW_PERIOD if review else 1
    since = shop["lead_time"] + review * (np.arange(count) + 0.5) / count
    mean = rate * since[:, None]
    empty = poisson.sf(positions - 1, mean)
    owed = mean * empty - positions * poisson.sf(positions, mean)
    on_hand = positions - mean + owed
    cost = shop["holding_cost"] * on_hand + shop.get("backorder_cost", 0) * owed
    total = cost.mean(axis=0) @ chances + shop["order_cost"] * orders
    return float(total), float(1 - empty.mean(axis=0) @ chances)


def _positions(shop: Fields, rate: float) -> tuple[np.ndarray, np.ndarray, float]:
    """The positions after a review, their chances, and the orders a day."""
    review = shop["review_period"]
    if "order_up_to" in shop:
        top = shop["order_up_to"]
    else:
        top = shop["reorder_point"] + shop["order_quantity"]
    below_top = np.arange(top - shop.get("reorder_point", top - 1))
    chances = np.ones(len(below_top))
    if review and shop["policy"] == "sS":
        # How many reviews in a cycle find the position that far below S.
        reviews = np.arange(1, 50 + 3 * len(below_top) / (rate * review))[:, None]
        chances = (below_top == 0) + poisson.pmf(below_top, rate * review * reviews).sum(axis=0)
    chances /= chances.sum()
    if review:
        orders = chances @ poisson.sf(below_top[::-1], rate * review) / review
    else:
        orders = rate / len(below_top)
    return top - below_top, chances, orders


def cases() -> Iterator[tuple[str, Case]]:
    """Each case, with the name of its group."""
    policies = ("RQ", "sS", "base-stock")
    for floor, policy, review, waits in itertools.product((None, FLOOR), policies, (0, 7), (1, 0)):
        yield "one shop", Case(policy, review, bool(waits), floor)
    for floor, policy in itertools.product((None, FLOOR), ("RQ", "base-stock")):
        yield "lead time 0.25 or 90 days", Case(policy, floor=floor, lead_time=0.25)
        yield "lead time 0.25 or 90 days", Case(policy, floor=floor, lead_time=90)
    for floor in (None, FLOOR):
        yield "a warehouse, two shops", Case("RQ", waits=False, floor=floor, warehouse=True)
        yield "a warehouse, two shops", Case("base-stock", 7, floor=floor, warehouse=True)


@functools.cache
def trial(case: Case, rate: float, seed: int) -> list[Outcome]:
    """One history, by day, week and month."""
    return [outcome(period, case, rate, seed) for period in DAYS]


def gap(outcomes: list[Outcome]) -> float:
    """The dearest true cost over the cheapest, less 1."""
    costs = [each.cost for each in outcomes]
    return max(costs) / min(costs) - 1


def _figures(trials: list[list[Outcome]]) -> list[str]:
    gaps = np.array([gap(outcomes) for outcomes in trials])
    plans = list(itertools.chain.from_iterable(trials))
    cost_errors = [abs(each.promised_cost / each.cost - 1) for each in plans]
    fill_errors = [100 * abs(each.promised_fill_rate - each.fill_rate) for each in plans]
    return [
        f"{np.sum(gaps < 0.05)} of {len(gaps)}",
        f"{np.median(gaps):.1%} / {gaps.max():.1%}",
        f"{np.median(cost_errors):.1%} / {max(cost_errors):.1%}",
        f"{np.median(fill_errors):.1f} / {max(fill_errors):.1f}",
        f"{np.median([each.seconds for each in plans]):.1f} s",
    ]


def main() -> None:
    """Write the table of docs/results/periods.md."""
    chosen = list(cases())
    if "--simulated" not in sys.argv:  # pricing those takes ten times as long as all the rest
        chosen = [(name, case) for name, case in chosen if case.waits and not case.warehouse]
    rows = []
    for group in dict(chosen):
        members = [case for name, case in chosen if name == group]
        for rate in RATES:
            trials = [trial(case, rate, seed) for case, seed in itertools.product(members, SEEDS)]
            rows.append([group, f"{rate:,}", *_figures(trials)])
    busiest = [case for name, case in cases() if name == "one shop" and case.waits]
    trials = [trial(case, 100_000, SEEDS[0]) for case in busiest if not case.review]
    rows.append(["one shop, by formula", "100,000", *_figures(trials)])
    columns = ["Network", "Units a day", "Gaps under 5%", "Gap", "Promised cost's error"]
    columns += ["Promised fill rate's error, in points", "Time for a plan"]
    update("results/periods.md", "periods", table(columns, rows), machine())


if __name__ == "__main__":
    main()
