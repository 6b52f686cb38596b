"""Planning one item: fit its demand, optimise, and try the method on its own past."""

from __future__ import annotations

import hashlib
import threading
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from echelon._version import __version__
from echelon.errors import EchelonError
from echelon.files.json_text import plain, to_json
from echelon.model.flows import cycle_times
from echelon.model.network import Network
from echelon.model.study import Study
from echelon.optimization.budget import Effort
from echelon.optimization.optimize import find_optimum
from echelon.optimization.result import Optimum
from echelon.planning.demand import Demand, as_customers, fit_demand
from echelon.planning.doubts import doubts_about
from echelon.planning.template import ItemValues, Template
from echelon.simulation import tallies as t
from echelon.simulation.measures import prices
from echelon.simulation.replicate import Batch, run_batch
from echelon.simulation.result import Simulation
from echelon.simulation.scenario import Scenario

# A history's own uncertainty is far larger than the noise that this lighter search leaves.
_EFFORT = Effort(
    events=1.5e8,
    evaluations=2000,
    least_sample_events=3000,
    restarts=0,
    refinement=8,
    finalists=1,
    narrow_interval=False,
)
_REPLAYS = 4
_LEAST_TO_FIT, _LEAST_TO_TEST = 8, 3


class Item(NamedTuple):
    """All that decides an item's plan."""

    template: Template
    sales: Mapping[str, np.ndarray]
    values: ItemValues
    unit: str
    held_out: float
    engine: str

    def key(self) -> str:
        values = sorted(self.values.items(), key=str)
        text = to_json([__version__, repr(self.template.document), self.sales, repr(values), *self[3:]], None)
        return "item " + hashlib.blake2b(text.encode(), digest_size=16).hexdigest()


def plan_items(items: Sequence[Item], stop: threading.Event | None = None) -> list[dict[str, Any]]:
    """Each item's plan as JSON, or its `error`: one bad item does not stop the rest."""
    plans = []
    for item in items:
        try:
            plans.append(plain(_plan(item)))
        except Exception as error:
            cause = str(error) if isinstance(error, EchelonError) else f"{type(error).__name__}: {error}"
            plans.append({"error": cause.replace("\n", "; ")})
    return plans


def _optimum(study: Study, engine: str) -> Optimum:
    return find_optimum(study, engine, 1, effort=_EFFORT, confirming=study.run.replications)


def _plan(item: Item) -> dict[str, Any]:
    demand = {name: fit_demand(sales) for name, sales in item.sales.items()}
    study = item.template.study(demand, item.values)
    locations: dict[str, dict[str, Any]] = {name: {} for name in study.network}
    for name, fitted in demand.items():
        facts = {"demand_mean": fitted.mean, "demand_variance": fitted.variance, "empty_share": fitted.empty}
        doubts = doubts_about(item.sales[name], item.unit)
        locations[name] = {"demand_model": fitted.describe(), **facts, "periods": fitted.periods, "warnings": doubts}
    if not any(fitted.mean for fitted in demand.values()):
        return {"locations": {name: _STOCKS_NOTHING | row for name, row in locations.items()}, "no_demand": True}
    best = _optimum(study, item.engine)
    for name, measures in best.simulation.locations.items():
        locations[name] |= best.locations[name]
        for measure in ("cost", "fill_rate"):
            locations[name] |= {measure: measures[measure].mean, f"{measure}_half_width": measures[measure].half_width}
    return {
        "locations": locations,
        "total_cost": best.total_cost.to_dict(),
        "textbook_cost": best.baseline.total_cost.to_dict(),
        "demand": best.simulation.totals["demand"].mean,
        "shortages": best.simulation.totals["shortages"].mean,
        "feasible": best.feasible,
        "warnings": [warning for warning in best.warnings if warning not in (*study.notes, *item.template.notes)],
        "backtest": _backtest(item) if item.held_out else None,
    }


_STOCKS_NOTHING = {"policy": "base-stock", "order_up_to": 0, "cost": 0.0}


def _backtest(item: Item) -> dict[str, Any] | None:
    """None if the item's own history is too short, or its earlier part has no demand to plan from."""
    table = np.array(list(item.sales.values()))
    table = table[:, ~np.isnan(table).all(axis=0)]
    periods = table.shape[1]
    split = round(periods * (1 - item.held_out))
    demand = {name: fit_demand(sales[:split]) for name, sales in zip(item.sales, table, strict=True)}
    if split < _LEAST_TO_FIT or periods - split < _LEAST_TO_TEST or not any(fitted.mean for fitted in demand.values()):
        return None
    best = _optimum(item.template.study(demand, item.values), item.engine)
    rng = np.random.default_rng([best.simulation.seed, 3])
    replays = [
        {name: as_customers(np.nan_to_num(sales), demand[name], rng) for name, sales in zip(demand, table, strict=True)}
        for _ in range(_REPLAYS)
    ]

    def outcomes(promised: Simulation) -> dict[str, dict[str, float]]:
        network = _open_to(promised.network, demand)
        # The earlier part is replayed as the warm-up, so the test begins with the stock that it would have had.
        scenarios = [Scenario(network, (split, periods), promised.seed, promised.start, replay) for replay in replays]
        runs = [run_batch(Batch(scenario, promised.engine, [number])) for number, scenario in enumerate(scenarios)]
        rates = np.mean([run.tallies[0, 0] for run in runs], axis=0) / (periods - split)
        achieved = ((rates * prices(network)).sum(), rates[:, t.DEMAND].sum(), rates[:, t.SHORT].sum())
        keys = ("total_cost", "demand", "shortages")
        return {
            "promised": {key: float(promised.totals[key]) for key in keys},
            "achieved": dict(zip(keys, achieved, strict=True)),
        }

    cycles = (periods - split) / max(cycle_times(best.network).values())
    return {
        "periods": periods - split,
        "cycles": cycles,
        "echelon": outcomes(best.simulation),
        "textbook": outcomes(best.baseline),
    }


def _open_to(network: Network, demand: Mapping[str, Demand]) -> Network:
    """Customers may come later to a location that had none before."""
    silent = [name for name, fitted in demand.items() if not fitted.mean]
    return network.replace({name: {"demand_rate": None, "demand_interval": 1} for name in silent})
