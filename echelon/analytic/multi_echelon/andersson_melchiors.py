"""A warehouse over lost-sales retailers, under base-stock (Andersson and Melchiors, 2001)."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple, Self

from pydantic import Field, model_validator

from echelon.analytic.base import Model, Solution, Status, unbounded
from echelon.analytic.exact import FREE_STOCK, ROUNDING, Cost, Rate
from echelon.analytic.multi_echelon.metric import Level
from echelon.analytic.probability.counts import Counts, poisson_range
from echelon.errors import InputError
from echelon.model.base import Data, NonNegative

_MOST_WORK = 1e6
"""Steps of Erlang's recursion in one pass. A search counts a pass for each retailer."""
_STEPS_A_RETAILER = 20
"""A retailer takes as long as this many steps, however little it stocks."""
_MOST_UNITS_SEARCHED = 5000
"""On their way to any location. A search then takes some seconds."""
_LEVELS_SCANNED = 200
"""Of the warehouse. If it has more, they are scanned in strides, and single steps follow."""
_WAIT_PRECISION = 1e-13
"""As a share of the warehouse's lead time."""

Levels = tuple[int, ...]
"""The warehouse's, then each retailer's."""


class LostSalesRetailer(Data):
    """A location that the warehouse supplies, whose Poisson customers never wait."""

    name: str | None = None
    demand_rate: Rate
    lead_time: NonNegative
    holding_cost: Cost
    lost_sale_cost: Cost = 0
    shortage_cost: Cost = 0
    order_cost: Cost = 0
    transit_cost: Cost = 0
    order_up_to: Level | None = None


class _Shelf(NamedTuple):
    """One retailer's level and figures."""

    order_up_to: int
    cost: float
    on_hand: float
    lost_sales: float
    fill_rate: float


class AnderssonMelchiors(Model):
    """METRIC's mean wait joined with Erlang's loss formula (Andersson and Melchiors, 2001).

    The retailers' orders are taken to be a Poisson stream, and their waits to be independent.
    Neither is so, unless the warehouse holds nothing or never runs out.
    """

    name = "andersson-melchiors"
    title = "Two-echelon base-stock with lost sales (Andersson and Melchiors, 2001)"
    exact = False

    lead_time: NonNegative = Field(description="the warehouse's lead time")
    holding_cost: Cost = Field(description="per unit on hand at the warehouse per unit of time")
    order_cost: Cost = Field(0, description="per order of the warehouse")
    transit_cost: Cost = Field(
        0, description="per unit on its way to the warehouse per unit of time"
    )
    order_up_to: Level | None = Field(
        None, description="the warehouse's level; leave it out to find the best"
    )
    retailers: tuple[LostSalesRetailer, ...] = Field(
        min_length=1,
        description="a table for each: demand_rate, lead_time, holding_cost, and optionally "
        "lost_sale_cost, shortage_cost, order_cost, transit_cost, order_up_to and name",
    )

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        units = sum(each.demand_rate * (self.lead_time + each.lead_time) for each in self.retailers)
        work = units + _STEPS_A_RETAILER * len(self.retailers)
        if self._free:
            work *= max(len(self.retailers), _MOST_WORK / _MOST_UNITS_SEARCHED)
        if not work <= _MOST_WORK:
            raise InputError(
                f"retailers: with {len(self.retailers):,} of them, and up to {units:,.0f} units on "
                "their way, this is past the model's limit; simulate this network"
            )
        return self

    def solve(self) -> Solution:
        """Find the best levels for the locations whose levels are not given."""
        given = tuple(location.order_up_to or 0 for location in self._locations)
        if not self._free:
            return self._solution(given, "priced")
        if not all(self._locations[place].holding_cost for place in self._free):
            return unbounded(self, ("order_up_to", "cost"), FREE_STOCK)
        cost = cache(lambda levels: self._cost(levels))
        start = min([given, *self._scanned(cost)], key=cost)
        return self._solution(self._polished(start, cost), "optimal")

    @property
    def _locations(self) -> list[AnderssonMelchiors | LostSalesRetailer]:
        return [self, *self.retailers]

    @property
    def _free(self) -> list[int]:
        """The places in `Levels` that are to be chosen."""
        return [place for place, each in enumerate(self._locations) if each.order_up_to is None]

    def _shelves(self, levels: Levels, wait: float) -> list[_Shelf]:
        pairs = zip(self.retailers, levels[1:], strict=True)
        return [self._shelf(retailer, wait, level) for retailer, level in pairs]

    def _shelf(self, retailer: LostSalesRetailer, wait: float, level: int | None) -> _Shelf:
        """By Erlang's recursion: at `level`, or else at the cheapest, as the cost is convex."""
        rate = retailer.demand_rate
        load = rate * (retailer.lead_time + wait)
        penalty = retailer.lost_sale_cost + retailer.shortage_cost
        supply = sum(
            each.order_cost + each.transit_cost * each.lead_time for each in (self, retailer)
        )
        # What one more sale saves: a unit that is on order is not on the shelf.
        gain = rate * (penalty - supply) + retailer.holding_cost * load
        lost = 1.0
        sold = 0.0
        reached = 0
        while lost and reached != level:
            weight = reached + 1 + load * lost
            next_lost = load * lost / weight
            if level is None and gain * (lost - next_lost) <= retailer.holding_cost:
                break
            reached += 1
            lost = next_lost
            sold = reached / weight
        level = reached if level is None else level
        on_hand = level - load * sold
        own_supply = retailer.order_cost + retailer.transit_cost * retailer.lead_time
        cost = retailer.holding_cost * on_hand + rate * (penalty * lost + own_supply * sold)
        return _Shelf(level, cost, on_hand, rate * lost, sold)

    def _sales(self, shelves: list[_Shelf]) -> list[float]:
        pairs = zip(self.retailers, shelves, strict=True)
        return [retailer.demand_rate * shelf.fill_rate for retailer, shelf in pairs]

    def _wait(self, levels: Levels) -> float:
        """The mean wait at the warehouse that gives the sales which cause it.

        A longer wait lowers the sales, and so the wait that they cause. So there is just one.
        """
        from scipy.optimize import brentq

        def excess(wait: float) -> float:
            rate = sum(self._sales(self._shelves(levels, wait)))
            owed = float(Counts.poisson(rate * self.lead_time).loss(levels[0]))
            return (owed / rate if rate else 0.0) - wait

        if not levels[0] or excess(self.lead_time) >= 0:
            return self.lead_time
        return brentq(excess, 0, self.lead_time, xtol=_WAIT_PRECISION * self.lead_time)

    def _parts(self, level: int, shelves: list[_Shelf]) -> dict[str, float]:
        sales = self._sales(shelves)
        stock = float(Counts.poisson(sum(sales) * self.lead_time).surplus(level))
        parts = {
            "holding_cost": self.holding_cost * stock,
            "lost_sale_cost": 0.0,
            "shortage_cost": 0.0,
            "order_cost": 0.0,
            "transit_cost": 0.0,
        }
        for retailer, shelf in zip(self.retailers, shelves, strict=True):
            parts["holding_cost"] += retailer.holding_cost * shelf.on_hand
            parts["lost_sale_cost"] += retailer.lost_sale_cost * shelf.lost_sales
            parts["shortage_cost"] += retailer.shortage_cost * shelf.lost_sales
        for location, rate in zip(self._locations, [sum(sales), *sales], strict=True):
            parts["order_cost"] += location.order_cost * rate
            parts["transit_cost"] += location.transit_cost * rate * location.lead_time
        return parts

    def _cost(self, levels: Levels) -> float:
        return sum(self._parts(levels[0], self._shelves(levels, self._wait(levels))).values())

    def _scanned(self, cost: Callable[[Levels], float]) -> Iterator[Levels]:
        """For each level of the warehouse: the retailers' best replies to the waits they cause."""
        if self.order_up_to is not None:
            yield from self._replies(self.order_up_to)
            return
        most_on_order = sum(each.demand_rate for each in self.retailers) * self.lead_time
        pipeline = Counts.poisson(most_on_order)
        unhindered = sum(self._shelf(each, 0.0, each.order_up_to).cost for each in self.retailers)
        # Given levels may be too high, and then a wait saves the retailers stock.
        floor = unhindered if len(self._free) >= len(self._locations) else 0.0
        _, never_short = poisson_range(most_on_order)
        least = math.inf
        for level in range(0, never_short + 1, 1 + never_short // _LEVELS_SCANNED):
            if self.holding_cost * pipeline.surplus(level) + floor > least:
                return
            for levels in self._replies(level):
                least = min(least, cost(levels))
                yield levels

    def _replies(self, level: int) -> Iterator[Levels]:
        """Levels and waits in turn, until they repeat."""
        seen = set()
        wait = 0.0
        while True:
            shelves = [self._shelf(each, wait, each.order_up_to) for each in self.retailers]
            levels = (level, *(shelf.order_up_to for shelf in shelves))
            if levels in seen:
                return
            seen.add(levels)
            yield levels
            wait = self._wait(levels)

    def _polished(self, best: Levels, cost: Callable[[Levels], float]) -> Levels:
        """A retailer's reply ignores what it does to the warehouse, so single steps may gain."""
        moves = [{place: step} for place in self._free for step in (1, -1)]
        if self.order_up_to is None:
            moves += [move | {0: step} for move in moves if 0 not in move for step in (1, -1)]
        while True:
            start = best
            for move in moves:
                levels = tuple(level + move.get(place, 0) for place, level in enumerate(best))
                if min(levels) >= 0 and cost(levels) < cost(best) * (1 - ROUNDING):
                    best = levels
            if best == start:
                return best

    def _solution(self, levels: Levels, status: Status) -> Solution:
        wait = self._wait(levels)
        shelves = self._shelves(levels, wait)
        parts = self._parts(levels[0], shelves)
        sales = sum(self._sales(shelves))
        results = {
            "order_up_to": levels[0],
            "cost": sum(parts.values()),
            "fill_rate": sales / sum(retailer.demand_rate for retailer in self.retailers),
            "lost_sales": sum(shelf.lost_sales for shelf in shelves),
            "warehouse_demand": sales,
            "supplier_wait": wait,
        }
        rows = []
        for number, (retailer, shelf) in enumerate(zip(self.retailers, shelves, strict=True), 1):
            rows.append({"name": retailer.name or f"r{number}", **shelf._asdict()})
        return Solution(self, status, results, parts, extras={"retailers": rows})
