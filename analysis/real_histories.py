"""`echelon plan` on three public histories: `python -m analysis.real_histories FOLDER`.

The data belong to others and are not in the repository. docs/results/histories.md says where they
come from.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import echelon
from analysis.pages import EXPERIMENTS, machine, table, update
from analysis.period_check import planned, replay

HISTORIES = {
    "Walmart": ("ten-stores.toml", "m5_walmart_daily_long.csv", 56),
    "Car parts": ("parts-store.toml", "carparts_monthly.csv", 3),
    "Online retail": ("online-shop.toml", "online_retail_6_skus.csv", 28),
}
"""The network, the sales, and the periods between plans when planning again."""
METHODS = ("echelon", "textbook", "smoothed")
SHORTAGE_COST = 30


def _backtest_cells(plan: echelon.Plan, method: str) -> list[str]:
    stages = plan.to_dict()["backtest"][method]
    promised, achieved = stages["promised"], stages["achieved"]
    costs = [f"{promised['cost']:,.1f}", f"{achieved['cost']:,.1f}"]
    fill_rates = [f"{promised['fill_rate']:.1%}", f"{achieved['fill_rate']:.1%}"]
    return [method, *costs, *fill_rates]


def _rows(name: str, network: Path, history: Path, every: int | None) -> list[list[str]]:
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        plan = echelon.plan(network, history, folder, replan_every=every)
        echelon.write_report(plan, Path(folder) / "report.html")
        seconds = time.perf_counter() - started
    when = f"every {every} {plan.time_unit}s" if every else "once"
    rows = [["", "", "", *_backtest_cells(plan, method)] for method in METHODS]
    rows[0][:3] = [name, when, f"{seconds:.0f} s"]
    return rows


def _car_parts(history: Path) -> list[list[str]]:
    sales = pd.read_csv(history).iloc[:, 1:].to_numpy(float).T
    split = round(sales.shape[1] * 2 / 3)
    rows = []
    for aim, price in (("A floor of 95%", 0), (f"{SHORTAGE_COST} a unit short", SHORTAGE_COST)):
        plan = planned(sales[:, :split], "MS", price)
        met = replay(plan.to_frame()["order_up_to"].to_numpy(float), sales, split)
        cost = np.sum(met.held + price * met.shortages) / (sales.shape[1] - split)
        fill_rates = [f"{plan.to_dict()['fill_rate']:.1%}", f"{met.fill_rate:.1%}"]
        rows.append([aim, f"{plan.total_cost.mean:,.0f}", f"{cost:,.0f}", *fill_rates])
    return rows


def main() -> None:
    """Write the tables of docs/results/histories.md, if a folder is named."""
    if not sys.argv[1:]:
        print("Skipped: name the folder that holds the histories.")
        return
    folder = Path(sys.argv[1])
    figures = ["Promised cost", "Achieved cost", "Promised fill", "Achieved fill"]
    car_parts = _car_parts(folder / HISTORIES["Car parts"][1])
    update("results/histories.md", "car-parts", table(["Holding at 1, and", *figures], car_parts))
    rows = []
    for name, (network, history, periods) in HISTORIES.items():
        for every in (None, periods):
            rows += _rows(name, EXPERIMENTS / "planning" / network, folder / history, every)
    columns = ["History", "Planned", "Time", "Method", *figures]
    update("results/histories.md", "backtests", table(columns, rows), machine())


if __name__ == "__main__":
    main()
