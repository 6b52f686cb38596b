"""Plans beside the first release's: `python -m analysis.plans_beside_release FOLDER`.

A plan is a forecast and a search, so each is compared on its own. The searches get one demand
model. The whole plans meet the same held-out sales, in one replay. It takes about five minutes.
"""

import json
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import echelon
from analysis.beside_release import install_release, python_under
from analysis.pages import EXPERIMENTS, table, update
from analysis.real_histories import HISTORIES
from echelon.files.histories.history import read_history
from echelon.files.studies import study_text
from echelon.planning.backtest.past import Past
from echelon.planning.forecast.outlook import Forecast, Outlook
from echelon.planning.item import Shared
from echelon.planning.policy.options import Policies, with_policies
from echelon.planning.policy.search import choose

PAGE = "results/histories.md"
CUTS = np.arange(4, 10) / 12
"""The shares of a history that are planned on. Up to a third of it is then replayed."""
METHODS = ("echelon", "release", "textbook")
MOST_REPLAYED = 120
MOST_SEARCHED = 6
"""Items, taken evenly from those with no gaps, since the release is slow."""
_MOST_CUSTOMERS = 10**7
_CUSTOMERS_TO_PRICE = 200_000
_PRICING: dict[str, Any] = {"replications": 20, "seed": 987, "jobs": 1}
"""No search has seen this seed, and all their policies meet the same customers."""

_PLAN = """
import echelon, json, sys
plan = echelon.plan(*sys.argv[1:], backtest=0, jobs=1)
print(json.dumps({name: item["locations"] for name, item in plan.items.items()}))
"""
_SEARCH = """
import echelon, json, sys
from echelon.planning.item import _optimum
print(json.dumps(_optimum(echelon.load_study(sys.argv[1]), "fast").locations))
"""
_FIELDS = ("policy", "reorder_point", "order_quantity", "order_up_to")


def sales_of(history: Path, most_items: int) -> pd.DataFrame:
    """A row for each item, location and period, so that both versions read the same sales."""
    read = read_history(history)
    whole = [item for item, own in read.series.items() if np.isfinite([*own.values()]).all()]
    frames = []
    for item in whole[:: -(-len(whole) // most_items)]:
        for location, units in read.series[item].items():
            place = {"location": location} if len(read.series[item]) > 1 else {}
            columns = {"item": item, **place, "date": read.periods, "quantity": units}
            frames.append(pd.DataFrame(columns))
    return pd.concat(frames)


def _policies(rows: dict[str, dict[str, Any]]) -> Policies:
    return {name: {key: row[key] for key in _FIELDS if key in row} for name, row in rows.items()}


def planned_by_release(release: Path, network: Path, sales: pd.DataFrame) -> dict[str, Policies]:
    """By item."""
    path = release / "sales.csv"
    sales.to_csv(path, index=False)
    found = json.loads(python_under(release, "-c", _PLAN, str(network), str(path)))
    return {item: _policies(rows) for item, rows in found.items()}


def searched_by_release(release: Path, study: echelon.Study) -> Policies:
    """With the effort that its plans spend on an item. It knows no `time_unit`."""
    lines = study_text(study).splitlines(keepends=True)
    path = release / "study.toml"
    path.write_text("".join(line for line in lines if not line.startswith("time_unit")))
    return _policies(json.loads(python_under(release, "-c", _SEARCH, str(path))))


def replayed_costs(release: Path, network: Path, sales: pd.DataFrame, share: float) -> np.ndarray:
    """By method: the cost per period after a plan on that `share` of the history."""
    dates = sorted(set(sales["date"]))
    cut = round(share * len(dates))
    end = min(len(dates), cut + round(len(dates) / 3))
    plan = echelon.plan(
        network, sales[sales["date"].isin(dates[:end])], backtest=1 - cut / end, jobs=1
    )
    old = planned_by_release(release, network, sales[sales["date"].isin(dates[:cut])])
    assert plan.reading is not None
    shared = Shared.of(plan.reading.template, "fast", None)
    costs = np.zeros(len(METHODS))
    for item, planned in plan.items.items():
        if test := planned.get("backtest"):
            first = {**test["first_policies"], "release": old[item]}
            policies = {method: [first[method]] for method in METHODS}
            past = Past(shared, {}, plan.reading.sales[item], [cut], policies, _MOST_CUSTOMERS)
            costs += [rates["total_cost"] for rates in past.answer()["achieved"].values()]
    return costs


def searched_costs(release: Path, network: Path, sales: pd.DataFrame) -> np.ndarray:
    """By item: the cost after today's search, the release's, and a full `optimize`.

    All three take the forecast's mean demand for certain, as an exported study does.
    """
    plan = echelon.plan(network, sales, backtest=0, jobs=1)
    assert plan.reading is not None
    costs = []
    for forecast in plan.forecasts.by_item.values():
        if not any(demand.mean for demand in forecast.demand.values()):
            continue
        study = plan.reading.template.study(forecast.demand, {})
        certain = {
            name: Outlook.certain(own, plan.horizon) for name, own in forecast.demand.items()
        }
        found = [
            choose(study, Forecast(certain), "fast", rivals={}).menu[0].policies,
            searched_by_release(release, study),
            echelon.optimize(study, jobs=1).locations,
        ]
        costs.append([_cost(with_policies(study.network, policies)) for policies in found])
    return np.array(costs)


def _cost(network: echelon.Network) -> float:
    customers = sum(location.customer_rate for location in network.locations.values())
    horizon = _CUSTOMERS_TO_PRICE / customers
    return echelon.simulate(network, horizon=horizon, warmup=horizon, **_PRICING).total_cost.mean


def _search_row(name: str, costs: np.ndarray) -> list[str]:
    totals = [f"{total:,.2f}" for total in costs.sum(axis=0)]
    worst = np.max(costs[:, 0] / costs.min(axis=1)) - 1
    return [name, str(len(costs)), *totals, f"{worst:.1%}"]


def _replay_rows(name: str, costs: np.ndarray) -> list[list[str]]:
    rows = []
    for method, own in zip(METHODS, costs.T, strict=True):
        rows.append(["", method, *(f"{cost:.1f}" for cost in (*own, own.mean()))])
    rows[0][0] = name
    return rows


def main() -> None:
    """Write two tables of docs/results/histories.md, if a folder is named."""
    if not sys.argv[1:]:
        print("Skipped: name the folder that holds the histories.")
        return
    searches = []
    replays = []
    with tempfile.TemporaryDirectory() as folder:
        release = Path(folder)
        install_release(release)
        for name, (network_file, history_file, _) in HISTORIES.items():
            network = EXPERIMENTS / "planning" / network_file
            history = Path(sys.argv[1]) / history_file
            costs = searched_costs(release, network, sales_of(history, MOST_SEARCHED))
            searches.append(_search_row(name, costs))
            sales = sales_of(history, MOST_REPLAYED)
            by_cut = [replayed_costs(release, network, sales, share) for share in CUTS]
            replays += _replay_rows(name, np.array(by_cut))
    columns = [
        "History",
        "Items",
        "Now",
        "The release",
        "`optimize`",
        "Now, worst item over the best",
    ]
    update(PAGE, "searches", table(columns, searches))
    columns = ["History", "Method", *(f"{share:.0%}" for share in CUTS), "Mean"]
    update(PAGE, "replays", table(columns, replays))


if __name__ == "__main__":
    main()
