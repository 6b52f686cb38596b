"""What the exact models share: the Poisson distribution's losses, and a search over whole numbers."""

from __future__ import annotations

from collections.abc import Callable
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import gammaln, pdtr, pdtrc, xlogy

from echelon.analytic.base import Model, Solution
from echelon.errors import InputError
from echelon.model.base import NonNegative, Positive
from echelon.model.distributions import Amount, Distribution, moments_as_used

LARGEST_MEAN = 1e9
Cost = Annotated[NonNegative, Field(le=1e15)]


def chance_of(level: Any, mean: float) -> Any:
    """P(X = level)."""
    k = np.maximum(level, 0)
    return np.where(level < 0, 0.0, np.exp(xlogy(k, mean) - gammaln(k + 1) - mean))


def chance_above(level: Any, mean: float) -> Any:
    return np.where(level < 0, 1.0, pdtrc(np.maximum(level, 0), mean))


def chance_up_to(level: Any, mean: float) -> Any:
    return np.where(level < 0, 0.0, pdtr(np.maximum(level, 0), mean))


def loss(level: Any, mean: float) -> Any:
    """E[(X − level)⁺]."""
    return np.maximum(0.0, (mean - level) * chance_above(level, mean) + mean * chance_of(level, mean))


def second_loss(level: int, mean: float) -> float:
    """The sum of `loss` over all levels above `level`."""
    gap = level - mean
    return float((gap**2 + level) * chance_above(level, mean) - mean * gap * chance_of(level, mean)) / 2


def first_true(holds: Callable[[int], Any], low: int, high: int) -> int:
    """The least number from `low` on at which `holds` turns true and stays so, or else `high`."""
    step = 1
    while low + step < high and not holds(low + step):
        low, step = low + step, 2 * step
    high = min(high, low + step)
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if holds(middle) else (middle + 1, high)
    return low


class PoissonModel(Model):
    """One location whose customers come as a Poisson process, for one unit each."""

    exact: ClassVar[bool] = True

    demand_rate: Annotated[Positive, Field(le=1e15)] = Field(description="customers per unit of time")
    lead_time: Amount | None = Field(None, description="from an order to its delivery")
    lead_time_demand: Amount | None = Field(None, description="in place of lead_time: poisson(mean=rate × lead time)")
    holding_cost: Cost = Field(description="per unit on hand per unit of time")
    order_cost: Cost = Field(0, description="per order")
    shortage_cost: Cost = Field(0, description="once per unit not served from stock")

    @model_validator(mode="after")
    def _check_lead_time(self) -> Self:
        if (self.lead_time is None) == (self.lead_time_demand is None):
            raise InputError("lead_time: give either it or lead_time_demand, but not both")
        demand = self.lead_time_demand
        if demand is not None and not (isinstance(demand, Distribution) and demand.distribution == "poisson"):
            raise InputError(f"lead_time_demand: must be poisson in {self.name}; exact-cycle takes any distribution")
        if self.mean > LARGEST_MEAN:
            raise InputError(f"lead_time: its demand is {self.mean:.3g} units, and the limit is {LARGEST_MEAN:.0e}")
        return self

    @property
    def mean(self) -> float:
        """Of the demand in a lead time."""
        if self.lead_time is None:
            return moments_as_used(self.lead_time_demand)[0]
        return self.demand_rate * moments_as_used(self.lead_time)[0]

    def _require_fixed_lead_time(self) -> None:
        if isinstance(self.lead_time, Distribution):
            raise InputError(f"lead_time: must be a number in {self.name}; erlang-loss takes a random one")

    def _unbounded(self, fields: tuple[str, ...], why: str) -> Solution:
        return Solution(self, "unbounded", dict.fromkeys((*fields, "cost")), explanation=why)

    def _cheaper_to_stock_nothing(self, cost: float, per_unit: float) -> tuple[str, ...]:
        nothing = self.demand_rate * per_unit
        return (f"stocking nothing would be cheaper, at {nothing:.6g}",) if nothing < cost * (1 - 1e-12) else ()


FREE_STOCK = "Holding stock costs nothing, so more of it is never worse; give a holding_cost above 0."
