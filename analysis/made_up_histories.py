"""Promises on histories whose truth is known: `python -m analysis.made_up_histories`.

Each range is planned once on its first two thirds. It then meets many futures, all drawn from the
process that made its past, so that little of the outcome is luck.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from analysis.pages import table, update
from analysis.period_check import planned, replay

SEED = 1
ITEMS = 300
FUTURES = 20
CALENDARS = {12: "MS", 24: "MS", 48: "MS", 156: "W-MON", 700: "D"}
"""The periods in a history, and their frequency."""
PERIODS_A_YEAR = {"MS": 12, "W-MON": 365.25 / 7, "D": 365.25}


class Span(NamedTuple):
    """The periods of a history, and what its items are drawn from."""

    rng: np.random.Generator
    items: int
    periods: int
    year: float

    @property
    def time(self) -> np.ndarray:
        """From 0 to 1 over the whole history."""
        return np.arange(self.periods) / self.periods

    def between(self, low: float, high: float) -> np.ndarray:
        """A column, with a uniform draw for each item."""
        return self.rng.uniform(low, high, (self.items, 1))


def _drifting(span: Span) -> np.ndarray:
    steps = span.rng.normal(0, 0.5 / np.sqrt(span.periods), (span.items, span.periods))
    return np.exp(steps.cumsum(axis=1))


def swinging(span: Span) -> np.ndarray:
    """Its log is an autoregression, whose deviation is 0.2 and whose memory is two months."""
    kept = np.exp(-6 / span.year)
    logs = span.rng.normal(0, 0.2, (span.periods, span.items))
    for period in range(1, span.periods):
        logs[period] = kept * logs[period - 1] + np.sqrt(1 - kept**2) * logs[period]
    return np.exp(logs.T)


def _seasonal(span: Span) -> np.ndarray:
    years = np.arange(span.periods) / span.year + span.between(0, 1)
    return 1 + span.between(0.3, 0.7) * np.sin(2 * np.pi * years)


SHAPES: dict[str, Callable[[Span], np.ndarray]] = {
    "steady": lambda span: np.ones((span.items, span.periods)),
    "drifting": _drifting,
    "growing": lambda span: 1 + span.between(0.5, 1.5) * span.time,
    "seasonal": _seasonal,
    "launched": lambda span: 1.0 * (span.time > span.between(0.15, 0.55)),
    "dying": lambda span: np.exp(-span.between(2, 4) * span.time),
    "dying late": lambda span: np.clip(2 * (span.between(0.8, 1.1) - span.time), 0, 1),
}
"""Each item's level through time, as a multiple of its size."""
KINDS = (*SHAPES, "noisy", "sparse", "swinging")
"""A kind's place here seeds it, so new ones go last."""


def made_up(kind: str, span: Span, copies: int) -> np.ndarray:
    """Sales by copy, item and period. The copies share their levels, and differ in their noise."""
    rng = span.rng
    shape = (copies, span.items, span.periods)
    if kind == "sparse":
        sells = rng.random(shape) < span.between(0.05, 0.4)
        return sells * (1.0 + rng.poisson(span.between(1, 5), shape))
    sizes = np.exp(span.between(np.log(2), np.log(60)))
    if kind == "swinging":
        return rng.poisson(sizes * swinging(span), shape).astype(float)
    levels = rng.gamma(4, 1 / 4, shape) if kind == "noisy" else SHAPES[kind](span)
    return rng.poisson(sizes * levels, shape).astype(float)


class Trial(NamedTuple):
    """Over the items that had sold something when they were planned."""

    promised: float
    achieved: float
    error: float
    """The standard error of `achieved`, from the differences between items."""
    coverage: float
    """The share of items whose fill rate, over all the futures, lay in its promised interval."""


def trial(kind: str, periods: int, items: int = ITEMS) -> Trial:
    """Plan one range, and replay its futures."""
    frequency = CALENDARS[periods]
    rng = np.random.default_rng([SEED, KINDS.index(kind), periods])
    sales = made_up(kind, Span(rng, items, periods, PERIODS_A_YEAR[frequency]), FUTURES)
    split = round(periods * 2 / 3)
    sales = sales[:, sales[0, :, :split].any(axis=1)]
    plan = planned(sales[0, :, :split], frequency)
    rows = plan.to_frame()
    futures = [replay(rows["order_up_to"].to_numpy(float), each, split) for each in sales]
    demand, shortages, _ = np.sum(futures, axis=0)

    share_short = shortages.sum() / demand.sum()
    error = np.linalg.norm(shortages - share_short * demand) / demand.sum()
    is_judged = (demand > 0) & rows["fill_rate"].notna()
    fill_rates = 1 - shortages[is_judged] / demand[is_judged]
    # As printed: a fill rate of 100% does not miss an interval that ends at 99.96%.
    low, high = (rows.loc[is_judged, f"fill_rate_{end}"].round(3) for end in ("low", "high"))
    coverage = np.mean((low <= fill_rates.round(3)) & (fill_rates.round(3) <= high))
    return Trial(plan.to_dict()["fill_rate"], 1 - share_short, float(error), float(coverage))


def main() -> None:
    """Write the table of docs/results/forecasts.md."""
    rows = []
    for kind in KINDS:
        trials = [trial(kind, periods) for periods in CALENDARS]
        gaps = [100 * (each.achieved - each.promised) for each in trials]
        cells = [
            f"{gap:+.1f} ± {100 * each.error:.1f}" for gap, each in zip(gaps, trials, strict=True)
        ]
        promised = np.mean([each.promised for each in trials])
        coverage = np.mean([each.coverage for each in trials])
        rows.append([kind, f"{promised:.1%}", *cells, f"{np.mean(gaps):+.1f}", f"{coverage:.0%}"])
    lengths = ["12 months", "24 months", "48 months", "156 weeks", "700 days"]
    columns = ["Kind", "Promised", *lengths, "Mean", "Intervals that held"]
    update("results/forecasts.md", "made-up", table(columns, rows))


if __name__ == "__main__":
    main()
