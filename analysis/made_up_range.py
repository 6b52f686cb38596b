"""How long a made-up range of items in ten stores takes to plan.

`python -m analysis.made_up_range` plans 30 items and then 300 through the command line, with no
backtest, and rewrites the table in docs/results/speed.md.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from analysis.pages import ROOT, machine, table, update
from analysis.workloads import processor_seconds

NETWORK = ROOT / "experiments/planning/ten-stores.toml"
STORES = ["CA_1", "CA_2", "CA_3", "CA_4", "TX_1", "TX_2", "TX_3", "WI_1", "WI_2", "WI_3"]
DAYS = pd.date_range("2024-01-01", periods=730)
SIZES = (30, 300)
SEED = 0
_RATES = (0.05, 30.0)
"""Units a day in a usual store, of the slowest and the busiest item."""
_WEEKDAYS = np.array([0.85, 0.85, 0.85, 0.9, 1.05, 1.3, 1.2])
_SHARE_SEASONAL = 0.3


def item_sales(number: int) -> np.ndarray:
    """By store and day. An item is the same in a range of any size."""
    rng = np.random.default_rng([SEED, number])
    rate = np.exp(rng.uniform(*np.log(_RATES)))
    stores = rng.lognormal(0, 0.4, (len(STORES), 1))
    swing = rng.uniform(0.2, 0.7) * (rng.random() < _SHARE_SEASONAL)
    years = np.arange(len(DAYS)) / 365.25
    season = 1 + swing * np.sin(2 * np.pi * (years + rng.random()))
    means = rate * stores * season * _WEEKDAYS[DAYS.day_of_week]
    shape = rng.uniform(2, 20)
    return rng.poisson(rng.gamma(shape, means / shape))


def sales(items: int) -> pd.DataFrame:
    """A row for each item, store and day."""
    names = [f"item-{number:03}" for number in range(items)]
    rows = pd.MultiIndex.from_product([names, STORES, DAYS], names=["item", "store", "date"])
    units = np.ravel([item_sales(number) for number in range(items)])
    return pd.DataFrame({"quantity": units}, rows).reset_index()


def seconds_to_plan(items: int) -> float:
    """The processor time of the command and its two workers, with all its files written."""
    with tempfile.TemporaryDirectory() as folder:
        history = Path(folder) / "sales.csv"
        sales(items).to_csv(history, index=False)
        line = [sys.executable, "-m", "echelon", "plan", str(NETWORK), "--history", str(history)]
        line += ["--backtest", "0", "--jobs", "2", "--out", str(Path(folder) / "plan")]
        started = processor_seconds()
        subprocess.run(line, check=True, stdout=subprocess.DEVNULL)
        return processor_seconds() - started


def main() -> None:
    """Measure each size."""
    times = [seconds_to_plan(items) for items in SIZES]
    rows = []
    for items, seconds in zip(SIZES, times, strict=True):
        figures = [f"{seconds:.0f} s", f"{seconds / items:.2f} s", f"{seconds / times[0]:.1f}"]
        rows.append([str(items), *figures])
    columns = ["Items", "Processor time", "For each item", "Times as long"]
    update("results/speed.md", "range", table(columns, rows), machine())


if __name__ == "__main__":
    main()
