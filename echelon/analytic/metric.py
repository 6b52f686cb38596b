"""A warehouse and its retailers under base-stock, with backorders (Sherbrooke, 1968; Graves, 1985)."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Annotated, ClassVar, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from echelon.analytic.base import Model, Solution
from echelon.analytic.poisson import FREE_STOCK, Cost, chance_of, chance_up_to, loss
from echelon.display import Table
from echelon.errors import InputError
from echelon.model.base import Data, NonNegative, Positive, Units

MOST_WORK = 1e8
Level = Annotated[Units, Field(ge=0)]


class Retailer(Data):
    name: str | None = None
    demand_rate: Positive
    lead_time: NonNegative
    holding_cost: Cost
    backorder_cost: Cost = 0
    shortage_cost: Cost = 0
    order_up_to: Level | None = None


class _Shelf(NamedTuple):
    order_up_to: int
    cost: float
    on_hand: float
    backorders: float
    fill_rate: float


def _reach(mean: float) -> int:
    """A count that a Poisson variable passes with a chance below 10⁻¹⁵."""
    return math.ceil(mean + 9 * math.sqrt(mean) + 20)


def _shelf(retailer: Retailer, outstanding: np.ndarray, level: int | None) -> _Shelf:
    """Given the chances of 0, 1, … units outstanding: at `level`, or else at the cheapest."""
    fill = np.minimum(1.0, np.concatenate([[0.0], np.cumsum(outstanding)]))
    on_hand = np.cumsum(fill)
    owed = np.maximum(0.0, on_hand - np.arange(len(fill)) + outstanding @ np.arange(len(outstanding)))
    costs = retailer.holding_cost * on_hand + retailer.backorder_cost * owed
    costs += retailer.shortage_cost * retailer.demand_rate * (1 - fill)
    level = int(costs.argmin()) if level is None else level
    at = min(level, len(fill) - 1)
    cost, stock = costs[at] + retailer.holding_cost * (level - at), on_hand[at] + level - at
    return _Shelf(level, float(cost), float(stock), float(owed[at]), float(fill[at]))


class Metric(Model):
    """Each backorder at the warehouse belongs to a retailer by chance, in proportion to its demand."""

    name: ClassVar[str] = "metric"
    title: ClassVar[str] = "Two-echelon base-stock with backorders, exactly and by METRIC (Sherbrooke; Graves)"
    exact: ClassVar[bool] = True

    lead_time: NonNegative = Field(description="the warehouse's lead time")
    holding_cost: Cost = Field(description="per unit on hand at the warehouse per unit of time")
    order_up_to: Level | None = Field(None, description="the warehouse's level; leave it out to find the best")
    retailers: tuple[Retailer, ...] = Field(
        min_length=1,
        description="a table for each: demand_rate, lead_time, holding_cost, and optionally backorder_cost, "
        "shortage_cost, order_up_to and name",
    )

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        pipeline = self._rate * self.lead_time
        work = sum(_reach(pipeline) * (self._size(retailer) + 300) for retailer in self.retailers)
        if work > MOST_WORK:
            raise InputError(
                f"retailers: with {pipeline:,.0f} units on their way to the warehouse this takes {work:.2g} steps, "
                f"and the limit is {MOST_WORK:.0e}; the model is meant for slow movers, so simulate this network"
            )
        return self

    @property
    def _rate(self) -> float:
        return sum(retailer.demand_rate for retailer in self.retailers)

    def _size(self, retailer: Retailer) -> int:
        return _reach(retailer.demand_rate * (self.lead_time + retailer.lead_time))

    def solve(self) -> Solution:
        places: list[Metric | Retailer] = [self, *self.retailers]
        free = [place for place in places if place.order_up_to is None]
        if any(not place.holding_cost for place in free):
            return Solution(self, "unbounded", {"order_up_to": None, "cost": None}, explanation=FREE_STOCK)
        top = _reach(self._rate * self.lead_time)
        levels = range(top + 1) if self.order_up_to is None else [self.order_up_to]
        exact = {min(level, top): list[_Shelf]() for level in levels}  # above `top`, retailers never wait
        for retailer in self.retailers:
            for level, outstanding in self._outstanding(retailer, top):
                if level in exact:
                    exact[level].append(_shelf(retailer, outstanding, retailer.order_up_to))
        level = min(levels, key=lambda s: self._cost(s, exact[min(s, top)]))
        rough = {s: self._by_sherbrooke(s, [r.order_up_to for r in self.retailers]) for s in levels}
        rough_level = min(levels, key=lambda s: self._cost(s, rough[s]))
        sherbrooke = {"order_up_to": rough_level, "retailers": [shelf.order_up_to for shelf in rough[rough_level]]}
        return self._solution(level, exact[min(level, top)], sherbrooke if free else None)

    def _outstanding(self, retailer: Retailer, top: int) -> Iterator[tuple[int, np.ndarray]]:
        """For each warehouse level from `top` down: the chances of the retailer's units outstanding.

        They are its own pipeline plus its binomial share of the warehouse's backorders. Lowering the level
        adds one backorder to every short state, so each level follows from the last.
        """
        pipeline, share = self._rate * self.lead_time, retailer.demand_rate / self._rate
        own = chance_of(np.arange(self._size(retailer)), retailer.demand_rate * retailer.lead_time)
        at, below = chance_of(np.arange(top + 1), pipeline), chance_up_to(np.arange(top + 1) - 1, pipeline)
        short = np.zeros(len(own))
        for level in range(top, -1, -1):
            short = at[level] * own + (1 - share) * short + share * np.concatenate([[0.0], short[:-1]])
            yield level, short + below[level] * own

    def _by_sherbrooke(self, level: int, levels: list[int | None]) -> list[_Shelf]:
        """METRIC adds the mean wait to each lead time, and takes the units outstanding to be Poisson."""
        wait = float(loss(level, self._rate * self.lead_time)) / self._rate
        return [
            _shelf(r, chance_of(np.arange(self._size(r)), r.demand_rate * (r.lead_time + wait)), own)
            for r, own in zip(self.retailers, levels, strict=True)
        ]

    def _on_hand(self, level: int) -> float:
        pipeline = self._rate * self.lead_time
        return max(0.0, level - pipeline + float(loss(level, pipeline)))

    def _cost(self, level: int, shelves: list[_Shelf]) -> float:
        return self.holding_cost * self._on_hand(level) + sum(shelf.cost for shelf in shelves)

    def _solution(self, level: int, shelves: list[_Shelf], sherbrooke: dict[str, object] | None) -> Solution:
        pairs = list(zip(self.retailers, shelves, strict=True))
        parts = {
            "holding_cost": self.holding_cost * self._on_hand(level)
            + sum(r.holding_cost * s.on_hand for r, s in pairs),
            "backorder_cost": sum(r.backorder_cost * s.backorders for r, s in pairs),
            "shortage_cost": sum(r.shortage_cost * r.demand_rate * (1 - s.fill_rate) for r, s in pairs),
        }
        results = {
            "order_up_to": level,
            "cost": self._cost(level, shelves),
            "sherbrooke_cost": self._cost(level, self._by_sherbrooke(level, [s.order_up_to for s in shelves])),
            "fill_rate": sum(r.demand_rate * s.fill_rate for r, s in pairs) / self._rate,
            "backorders": sum(shelf.backorders for shelf in shelves),
        }
        rows = [{"name": r.name or f"r{number}", **s._asdict()} for number, (r, s) in enumerate(pairs, 1)]
        table = Table("Retailers", list(rows[0]), [list(row.values()) for row in rows])
        why = "sherbrooke_cost is what METRIC's approximation makes of the same policy."
        if sherbrooke:
            why += (
                " METRIC itself would choose {order_up_to} at the warehouse and {retailers} at the retailers.".format(
                    **sherbrooke
                )
            )
        extras = {"retailers": rows, "sherbrooke_policy": sherbrooke}
        return Solution(self, "optimal" if sherbrooke else "priced", results, parts, why, extras, [table])
