"""Base-stock with Poisson demand and lost sales, for any distribution of the lead time (Karush, 1957)."""

import math
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from echelon.analytic.base import Solution, Status
from echelon.analytic.poisson import FREE_STOCK, Cost, PoissonModel, chance_of, chance_up_to, first_true
from echelon.model.base import MOST_UNITS, Units


def share_lost(level: int, load: float) -> float:
    """Erlang's loss formula."""
    if level >= load - 3 * math.sqrt(load):
        return float(chance_of(level, load) / chance_up_to(level, load))
    # Far below the load both chances underflow, but their ratio is a series that soon dies out.
    terms = min(level, math.ceil(40 * load / (load - level)))
    return 1 / (1 + float(np.cumprod((level - np.arange(terms)) / load).sum()))


class ErlangLoss(PoissonModel):
    """The orders outstanding are the busy servers of a loss system with `order_up_to` servers."""

    name: ClassVar[str] = "erlang-loss"
    title: ClassVar[str] = "Base-stock with Poisson demand, lost sales and any lead time (Karush, 1957)"

    lost_sale_cost: Cost = Field(0, description="per unit lost")
    order_up_to: Annotated[Units, Field(ge=0)] | None = Field(None, description="S; leave it out to find the best")

    def solve(self) -> Solution:
        if self.order_up_to is not None:
            return self._priced(self.order_up_to, "priced")
        if not self.holding_cost:
            return self._unbounded(("order_up_to",), FREE_STOCK)
        # The share lost is convex in the level, so the cost falls and then rises.
        level = first_true(lambda s: self._priced(s + 1).cost >= self._priced(s).cost, 0, MOST_UNITS)
        return self._priced(level, "optimal" if level else "boundary")

    def _priced(self, level: int, status: Status = "priced") -> Solution:
        lost = share_lost(level, self.mean)
        on_hand, orders = max(0.0, level - self.mean * (1 - lost)), self.demand_rate * (1 - lost)
        parts = {
            "order_cost": self.order_cost * orders,
            "holding_cost": self.holding_cost * on_hand,
            "lost_sale_cost": self.lost_sale_cost * self.demand_rate * lost,
            "shortage_cost": self.shortage_cost * self.demand_rate * lost,
        }
        results = {"order_up_to": level, "cost": sum(parts.values()), "fill_rate": 1 - lost, "on_hand": on_hand}
        results |= {"lost_sales": self.demand_rate * lost, "orders": orders}
        why = "Losing every sale costs less than holding any stock." if status == "boundary" else ""
        return Solution(self, status, results, parts, why)
