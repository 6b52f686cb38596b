"""Make up the sample for `plan`: five years of six items' sales in two shops under a depot.

sales.csv has them by day. shops.xlsx has them by week, with the network, the items and the stock.
Run it as `python -m analysis.planning_sample`.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.pages import EXPERIMENTS

SEED = 1
"""The first that was tried. It is never changed to suit a result."""
FOLDER = EXPERIMENTS / "planning"
DAYS = pd.date_range("2021-01-04", periods=260 * 7)
SHOPS = {"north": 0.4, "south": 0.6}
"""Their shares of the demand."""
LEAD_DAYS = {"north": 1, "south": 2}
WEEKLY_SWING = 0.15
"""The deviation of a week's pace, which both shops share."""


class Item(NamedTuple):
    """`shape` gives the multiple of `rate`, in units a day, at each time in years."""

    rate: float
    shape: Callable[[np.ndarray], np.ndarray]
    unit_cost: float
    pack: int
    lead_days: int
    """From the vendor to the depot."""


ITEMS = {
    "kettle": Item(2, np.ones_like, 18, 4, 14),
    "filter": Item(6, lambda years: 0.6 + 0.15 * years, 2.5, 12, 7),
    "fan": Item(3, lambda years: 1 - 0.7 * np.cos(2 * np.pi * years), 14, 6, 21),
    "frother": Item(2.5, lambda years: 1.0 * (years > 2.4), 9, 6, 14),
    "percolator": Item(1.5, lambda years: np.clip((4.2 - years) / 2, 0, 1), 22, 2, 14),
    "urn": Item(0.08, np.ones_like, 85, 1, 28),
}
"""Steady, growing, seasonal, newly launched, discontinued and sparse."""


def daily_sales(rng: np.random.Generator) -> pd.DataFrame:
    """A row for each day, item and shop with a sale."""
    years = np.arange(len(DAYS)) / 365.25
    frames = []
    for name, item in ITEMS.items():
        pace = rng.gamma(WEEKLY_SWING**-2, WEEKLY_SWING**2, len(DAYS) // 7).repeat(7)
        for shop, share in SHOPS.items():
            sold = rng.poisson(item.rate * share * item.shape(years) * pace)
            frames.append(
                pd.DataFrame({"date": DAYS, "item": name, "store": shop, "quantity": sold})
            )
    sales = pd.concat(frames).sort_values("date", kind="stable")
    return sales[sales["quantity"] > 0]


def weekly(sales: pd.DataFrame) -> pd.DataFrame:
    """Each week is dated by its Monday."""
    mondays = sales["date"].dt.to_period("W").dt.start_time.dt.date.rename("week")
    return sales.groupby([mondays, "item", "store"], sort=False)["quantity"].sum().reset_index()


def network() -> pd.DataFrame:
    """The depot's lead time differs by item."""
    rows = [["depot", None, 14, "25%", 10, None]]
    rows += [[shop, "depot", days, "25%", 3, 8] for shop, days in LEAD_DAYS.items()]
    header = [
        "name",
        "supplier",
        "lead time (days)",
        "holding rate",
        "order cost",
        "lost sale cost",
    ]
    return pd.DataFrame(rows, columns=header)


def items() -> pd.DataFrame:
    """Today's min is two weeks' usual sales beyond the lead time, and the max six weeks' more."""
    rows = []
    for name, item in ITEMS.items():
        for place, share in {"depot": 1.0, **SHOPS}.items():
            lead_days = LEAD_DAYS.get(place, item.lead_days)
            least = int(np.ceil(item.rate * share * (lead_days + 14)))
            most = least + int(np.ceil(item.rate * share * 42))
            pack = item.pack if place == "depot" else None
            rows.append([name, place, item.unit_cost, pack, lead_days, least, most])
    header = ["item", "location", "unit cost", "order multiple", "lead time (days)", "min", "max"]
    return pd.DataFrame(rows, columns=header)


def stock(levels: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Anything up to the max is on hand. Half of those under their min have ordered already."""
    on_hand = rng.integers(0, levels["max"] + 1)
    has_ordered = (on_hand <= levels["min"]) & (rng.random(len(levels)) < 0.5)
    on_order = (levels["max"] - on_hand) * has_ordered
    return levels[["item", "location"]].assign(on_hand=on_hand, on_order=on_order, owed=0)


def write() -> None:
    """Write both files."""
    rng = np.random.default_rng(SEED)
    sales = daily_sales(rng)
    sales.to_csv(FOLDER / "sales.csv", index=False, lineterminator="\n")
    sheets = {
        "Network": network(),
        "Sales": weekly(sales),
        "Items": items(),
        "Stock": stock(items(), rng),
    }
    with pd.ExcelWriter(FOLDER / "shops.xlsx", engine="openpyxl") as book:
        for title, frame in sheets.items():
            frame.to_excel(book, sheet_name=title, index=False)
            for column in "ABCDEFG":
                book.sheets[title].column_dimensions[column].width = 16


if __name__ == "__main__":
    write()
