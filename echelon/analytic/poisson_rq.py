"""(R,Q) with Poisson demand and backorders (Hadley and Whitin, 1963; Federgruen and Zheng, 1992)."""

from typing import Annotated, ClassVar, Self

from pydantic import Field, model_validator

from echelon.analytic.base import Solution
from echelon.analytic.poisson import (
    FREE_STOCK,
    Cost,
    PoissonModel,
    chance_above,
    chance_of,
    chance_up_to,
    first_true,
    loss,
    second_loss,
)
from echelon.model.base import MOST_UNITS, Units

_POLICY = ("order_quantity", "reorder_point")
_NO_LIMIT_TO_WAITING = (
    "Waiting costs nothing, so the cost keeps falling as customers wait longer for ever larger orders; "
    "give a backorder_cost above 0."
)


class PoissonRQ(PoissonModel):
    """The position is uniform on R + 1 … R + Q, and independent of the demand in the lead time that follows."""

    name: ClassVar[str] = "poisson-rq"
    title: ClassVar[str] = "(R,Q) with Poisson demand and backorders (Federgruen and Zheng, 1992)"

    backorder_cost: Cost = Field(0, description="per unit owed per unit of time")
    backorder_fraction: Annotated[float, Field(ge=1, le=1)] = Field(1, description="always 1: every customer waits")
    reorder_point: Units | None = Field(None, description="R; leave it out to find the best")
    order_quantity: Annotated[Units, Field(ge=1)] | None = Field(None, description="Q; leave it out to find the best")

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._require_fixed_lead_time()
        return self

    def solve(self) -> Solution:
        point, quantity = self.reorder_point, self.order_quantity
        if point is not None and quantity is not None:
            return Solution(self, "priced", *self._price(point, quantity))
        if not self.holding_cost:
            return self._unbounded(_POLICY, FREE_STOCK)
        cheapest = first_true(lambda y: self._slope(y) > 1e-200, 0, MOST_UNITS)

        def point_for(quantity: int) -> int:
            """The window of positions holds the cheapest, and rises while that pays."""
            if point is not None:
                return point
            return first_true(
                lambda r: self._rate(r + quantity + 1) >= self._rate(r + 1), cheapest - quantity, cheapest - 1
            )

        def stops_growing(quantity: int) -> bool:
            """A window grows while a neighbouring position costs less than its average."""
            low = point_for(quantity)
            neighbours = [low + quantity + 1] + ([low] if point is None else [])
            is_past_cheapest = low + quantity >= cheapest
            return is_past_cheapest and min(map(self._rate, neighbours)) >= self._price(low, quantity)[0]["cost"]

        if quantity is None:
            quantity = first_true(stops_growing, 1, MOST_UNITS)
        results, parts = self._price(point_for(quantity), quantity)
        never_ordering = self.shortage_cost * self.demand_rate
        if point is self.order_quantity is None and not self.backorder_cost and results["cost"] > never_ordering:
            return self._unbounded(_POLICY, _NO_LIMIT_TO_WAITING)
        return Solution(self, "optimal", results, parts)

    def _rate(self, position: int) -> float:
        """The cost per unit of time, one lead time after the position was this."""
        owed = loss(position, self.mean)
        short = self.shortage_cost * self.demand_rate * chance_above(position - 1, self.mean)
        return float(self.holding_cost * (position - self.mean + owed) + self.backorder_cost * owed + short)

    def _slope(self, position: int) -> float:
        """The rate at the next position less that at this one, free of cancellation."""
        saved = self.backorder_cost * chance_above(position, self.mean)
        saved = saved + self.shortage_cost * self.demand_rate * chance_of(position, self.mean)
        return float(self.holding_cost * chance_up_to(position, self.mean) - saved)

    def _price(self, point: int, quantity: int) -> tuple[dict[str, float], dict[str, float]]:
        mean, top = self.mean, point + quantity
        owed = max(0.0, second_loss(point, mean) - second_loss(top, mean)) / quantity
        missed = min(1.0, float(loss(point, mean) - loss(top, mean)) / quantity)
        on_hand = max(0.0, point + (quantity + 1) / 2 - mean + owed) if top > 0 else 0.0
        orders = self.demand_rate / quantity
        parts = {
            "order_cost": self.order_cost * orders,
            "holding_cost": self.holding_cost * on_hand,
            "backorder_cost": self.backorder_cost * owed,
            "shortage_cost": self.shortage_cost * self.demand_rate * missed,
        }
        policy = {"order_quantity": quantity, "reorder_point": point, "cost": sum(parts.values())}
        return policy | {"fill_rate": 1 - missed, "on_hand": on_hand, "backorders": owed, "orders": orders}, parts
