"""The work that `beside_release.py` times: one function for each row of its table.

This file is run by its path, under either version of echelon. So it uses only what the release has
too, and imports nothing from `analysis`.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import echelon

HORIZON = 10_000
"""With four shops that each have a customer in a unit of time, 40,000 customers."""
_REPLICATIONS = 20
_CALLS = 5
DATA = "ECHELON_HISTORIES"
"""The environment variable that names the folder of docs/results/histories.md's public data."""


class Timed(NamedTuple):
    """Processor time unless its row says otherwise, and what the work found, in a few words."""

    seconds: float
    found: str


class Row(NamedTuple):
    """`pairs` is how often each version does the work."""

    title: str
    work: Callable[[], Timed]
    pairs: int = 11
    needs_data: bool = False
    cores: int = 1


def processor_seconds() -> float:
    """So far, of this process and of those that it has waited for."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def _four_shops(warehouse: dict[str, Any], shop: dict[str, Any]) -> echelon.Network:
    both = {"lead_time": 1, "holding_cost": 1}
    shops = {f"r{number}": both | shop | {"supplier": "warehouse"} for number in range(1, 5)}
    return echelon.Network({"warehouse": both | warehouse, **shops})


def _rq(point: int, quantity: int) -> dict[str, Any]:
    return {"policy": "RQ", "reorder_point": point, "order_quantity": quantity}


def _periodic(point: int, level: int) -> dict[str, Any]:
    return {"policy": "sS", "reorder_point": point, "order_up_to": level, "review_period": 1}


_WAITING = {"backorder_fraction": 1, "backorder_cost": 10}
_GAMMA = {"lead_time": "gamma(mean=2, sd=1)"}
KINDS = {
    "base-stock": _four_shops(
        {"policy": "base-stock", "order_up_to": 8, "lead_time": 2},
        {"policy": "base-stock", "order_up_to": 3, "demand_rate": 1} | _WAITING,
    ),
    "periodic": _four_shops(
        _periodic(60, 140) | {"lead_time": 2},
        _periodic(12, 24) | {"demand_interval": 1, "demand_size": "poisson(mean=5)"} | _WAITING,
    ),
    "compound": _four_shops(
        _rq(24, 48) | _GAMMA,
        _rq(8, 12) | {"demand_rate": 1, "demand_size": "geometric(mean=3)"} | _GAMMA | _WAITING,
    ),
    "centre": _four_shops(_rq(0, 48), _rq(4, 12) | {"demand_rate": 1, "lost_sale_cost": 65}),
}
"""Four shops under a warehouse, of each kind."""


class Variant(NamedTuple):
    """A network of one of the KINDS, and the replications in a call."""

    network: echelon.Network
    replications: int = _REPLICATIONS


def _base_stock(level: int, lead_time: int) -> dict[str, Any]:
    return {"policy": "base-stock", "order_up_to": level, "lead_time": lead_time}


def _each_period(mean: float) -> dict[str, Any]:
    return {"demand_interval": 1, "demand_size": f"poisson(mean={mean})"}


def _geometric(mean: float) -> dict[str, Any]:
    return {"demand_rate": 1, "demand_size": f"geometric(mean={mean})"}


USUAL = "the usual one"
"""The variant that is the network of KINDS itself."""
_LOSING = {"lost_sale_cost": 65}
_SINGLES = {"demand_rate": 1}
_SHORT_GAMMA = {"lead_time": "gamma(mean=1, sd=0.5)"}
VARIANTS = {
    "base-stock": {
        USUAL: Variant(KINDS["base-stock"]),
        "many lost sales": Variant(
            _four_shops(_base_stock(4, 2), _base_stock(2, 2) | _SINGLES | _LOSING), 10
        ),
        "few lost sales": Variant(
            _four_shops(_base_stock(6, 1), _base_stock(4, 1) | _SINGLES | _LOSING), 100
        ),
        "a bare warehouse": Variant(
            _four_shops(_base_stock(0, 1), _base_stock(4, 1) | _SINGLES | _WAITING), 10
        ),
        "long lead times": Variant(
            _four_shops(_base_stock(24, 5), _base_stock(6, 3) | _SINGLES | _WAITING)
        ),
    },
    "periodic": {
        USUAL: Variant(KINDS["periodic"]),
        "an order every period": Variant(
            _four_shops(
                _periodic(59, 60) | {"lead_time": 2},
                _periodic(14, 15) | _each_period(5) | _WAITING,
            ),
            10,
        ),
        "slow, with lost sales": Variant(
            _four_shops(_periodic(8, 40), _periodic(2, 8) | _each_period(1) | _LOSING), 100
        ),
        "fast, with lost sales": Variant(
            _four_shops(_periodic(150, 400), _periodic(40, 70) | _each_period(20) | _LOSING), 10
        ),
        "large batches": Variant(
            _four_shops(
                _periodic(40, 200) | {"lead_time": 3},
                _periodic(10, 40) | _each_period(3) | _WAITING | {"lead_time": 2},
            )
        ),
    },
    "compound": {
        USUAL: Variant(KINDS["compound"]),
        "the centre point's policies": Variant(
            _four_shops(_rq(0, 48), _rq(4, 12) | _geometric(2) | _SHORT_GAMMA | _LOSING), 100
        ),
        "large batches, with lost sales": Variant(
            _four_shops(_rq(30, 120) | _GAMMA, _rq(6, 30) | _geometric(1.5) | _GAMMA | _LOSING),
            10,
        ),
        "small batches": Variant(
            _four_shops(_rq(40, 40) | _GAMMA, _rq(15, 10) | _geometric(5) | _GAMMA | _WAITING), 10
        ),
        "large batches, with backorders": Variant(
            _four_shops(_rq(0, 160), _rq(10, 40) | _geometric(4) | _GAMMA | _WAITING)
        ),
    },
    "centre": {
        USUAL: Variant(KINDS["centre"]),
        "10 replications": Variant(KINDS["centre"], 10),
        "100 replications": Variant(KINDS["centre"], 100),
        "backorders": Variant(_four_shops(_rq(0, 48), _rq(4, 12) | _SINGLES | _WAITING), 10),
        "large batches": Variant(_four_shops(_rq(0, 120), _rq(4, 30) | _SINGLES | _LOSING), 10),
    },
}
"""By kind, networks that differ in what decides the speed: shortages, batches and draws."""


def simulating(kind: str, variant: str = USUAL) -> Timed:
    """One replication, from the quickest of a few calls. The first call loads the kernel."""
    network, replications = VARIANTS[kind][variant]
    times = []
    for _ in range(1 + _CALLS):
        started = processor_seconds()
        result = echelon.simulate(network, horizon=HORIZON, replications=replications, jobs=1)
        times.append(processor_seconds() - started)
    return Timed(min(times) / replications, f"cost {result.total_cost.mean:.2f}")


def small_command() -> Timed:
    """The whole process, for ten replications of the centre point."""
    with tempfile.TemporaryDirectory() as folder:
        study = Path(folder) / "centre.toml"
        echelon.save_study(echelon.Study(KINDS["centre"], run={"horizon": HORIZON}), study)
        line = [sys.executable, "-m", "echelon", "simulate", str(study)]
        started = processor_seconds()
        printed = subprocess.run(line, check=True, capture_output=True, text=True).stdout
        seconds = processor_seconds() - started
    cost = next(word for word in printed.split() if word[0].isdigit())
    return Timed(seconds, f"cost {cost}")


def _unlike_shops(count: int, suppliers: list[str]) -> dict[str, dict[str, Any]]:
    """Under base-stock, with Poisson customers who wait. The suppliers take them in turn."""
    rng = np.random.default_rng(1)
    shops = {}
    for number in range(count):
        shops[f"r{number}"] = {
            "supplier": suppliers[number % len(suppliers)],
            "policy": "base-stock",
            "order_up_to": 3,
            "demand_rate": round(float(rng.lognormal(0, 0.8)), 2),
            "lead_time": int(rng.integers(1, 5)),
            "holding_cost": round(float(rng.uniform(1, 2)), 2),
            "backorder_fraction": 1,
            "backorder_cost": round(float(rng.uniform(5, 30)), 1),
        }
    return shops


def _supplier(lead_time: int, holding_cost: float) -> dict[str, Any]:
    costs = {"lead_time": lead_time, "holding_cost": holding_cost}
    return {"policy": "base-stock", "order_up_to": 50} | costs


def many_retailers() -> echelon.Network:
    """A warehouse and 200 unlike retailers."""
    return echelon.Network({"warehouse": _supplier(4, 0.5), **_unlike_shops(200, ["warehouse"])})


def five_echelons() -> echelon.Network:
    """Of 1, 3, 9, 27 and 160 locations."""
    locations = {}
    above: list[str] = []
    for depth in range(4):
        names = [f"s{depth}_{number}" for number in range(3**depth)]
        for number, name in enumerate(names):
            supplier = above[number % len(above)] if above else None
            own = _supplier(1 + (depth + number) % 4, 0.2 * (depth + 1))
            locations[name] = own | {"supplier": supplier}
        above = names
    return echelon.Network(locations | _unlike_shops(160, above))


def optimizing(network: echelon.Network) -> Timed:
    """With default settings, confirming included."""
    started = processor_seconds()
    found = echelon.optimize(network, jobs=1)
    return Timed(processor_seconds() - started, f"cost {found.total_cost}")


def planning(network: str, history: str, by_the_clock: bool = False) -> Timed:
    """The whole process, with all its files. The versions' forecasts differ, and so their costs."""
    seconds_now = time.perf_counter if by_the_clock else processor_seconds
    path = Path(__file__).parents[1] / "experiments/planning" / network
    line = [sys.executable, "-m", "echelon", "plan", str(path), "--backtest", "0"]
    line += [] if by_the_clock else ["--jobs", "1"]
    with tempfile.TemporaryDirectory() as folder:
        line += ["--history", str(Path(os.environ[DATA]) / history), "--out", folder, "--json"]
        started = seconds_now()
        printed = subprocess.run(line, check=True, capture_output=True, text=True).stdout
        seconds = seconds_now() - started
    return Timed(seconds, f"{json.loads(printed)['planned']:,} items planned")


ROWS = {
    "base-stock": Row("One replication, all base-stock", lambda: simulating("base-stock")),
    "periodic": Row(
        "One replication, periodic (s,S) with Poisson demand", lambda: simulating("periodic")
    ),
    "compound": Row(
        "One replication, (R,Q) with geometric sizes and gamma lead times",
        lambda: simulating("compound"),
    ),
    "centre": Row("One replication, the paper's centre point", lambda: simulating("centre")),
    "parts": Row(
        "`echelon plan --backtest 0`, the car parts",
        lambda: planning("parts-store.toml", "carparts_monthly.csv"),
        pairs=1,
        needs_data=True,
    ),
    "walmart": Row(
        "`echelon plan --backtest 0`, the Walmart items",
        lambda: planning("ten-stores.toml", "m5_walmart_daily_long.csv"),
        pairs=1,
        needs_data=True,
    ),
    "parts-clock": Row(
        "The car parts, by the clock on two cores",
        lambda: planning("parts-store.toml", "carparts_monthly.csv", by_the_clock=True),
        pairs=1,
        needs_data=True,
        cores=2,
    ),
    "walmart-clock": Row(
        "The Walmart items, by the clock on two cores",
        lambda: planning("ten-stores.toml", "m5_walmart_daily_long.csv", by_the_clock=True),
        pairs=1,
        needs_data=True,
        cores=2,
    ),
    "command": Row("A small `echelon simulate`, once compiled", small_command),
    "retailers": Row(
        "`optimize`, 200 unlike base-stock retailers", lambda: optimizing(many_retailers()), pairs=1
    ),
    "tree": Row(
        "`optimize`, five echelons of 200 locations", lambda: optimizing(five_echelons()), pairs=1
    ),
}

if __name__ == "__main__":
    name, *variant = sys.argv[1:]
    print(json.dumps(simulating(name, *variant) if variant else ROWS[name].work()))
