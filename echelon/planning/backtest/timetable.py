"""When the backtest plans, and what it may know by then."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

from echelon.errors import InputError
from echelon.planning.forecast.sales import Sales

FEWEST_TO_FIT = 8
FEWEST_TO_TEST = 3
"""In periods. Lower limits would test shorter histories, on less evidence."""

_MOST_DATES = 1000
"""Each forecasts all the items anew."""
_MOST_SINGLE_PLANS = 500_000
_MOST_NETWORK_PLANS = 20_000
"""Items times dates, for one location and for several. Either is hours of work on one core."""


class Timetable(NamedTuple):
    """The same for all items, since they borrow from each other."""

    dates: range
    """The number of periods that are past at each plan. It stops at the end of the history."""
    horizon: int

    @classmethod
    def of(cls, periods: int, held_out: float, replan_every: int | None) -> Timetable | None:
        """None if the history is too short."""
        split = round(periods * (1 - held_out))
        if split < FEWEST_TO_FIT or periods - split < FEWEST_TO_TEST:
            return None
        horizon = replan_every or periods - split
        return cls(range(split, periods, horizon), horizon)

    def check_work(self, items: int, locations: int) -> None:
        """Refuse at once what would take too long."""
        most_plans = _MOST_SINGLE_PLANS if locations == 1 else _MOST_NETWORK_PLANS
        most_dates = max(1, min(_MOST_DATES, most_plans // max(items, 1)))
        if len(self.dates) <= most_dates:
            return
        every = math.ceil((self.dates.stop - self.dates.start) / most_dates)
        raise InputError(
            f"replan_every: the backtest would plan at {len(self.dates):,} dates, and for so many "
            f"items the limit is {most_dates:,}; give {every:,} or more, hold out less of the "
            "history, or give a backtest of 0"
        )


def known_at(sales: Mapping[str, Sales], date: int) -> dict[str, Sales]:
    """The first `date` periods, of the items and locations that had sold by then.

    That the others are in the history at all would tell of their later sales.
    """
    known = {}
    for item, sold in sales.items():
        earlier = sold.during(slice(date))
        selling = {name: own for name, own in earlier.by_location.items() if (own > 0).any()}
        if selling:
            sold_out = {name: own for name, own in earlier.sold_out.items() if name in selling}
            known[item] = earlier._replace(by_location=selling, sold_out=sold_out)
    return known
