"""A warehouse and its retailers, under base-stock (Sherbrooke, 1968; Graves, 1985)."""

from __future__ import annotations

from typing import Any, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from echelon.analytic.base import Model, Solution, Status, unbounded
from echelon.analytic.exact import FREE_STOCK, LARGEST_MEAN, Cost
from echelon.analytic.multi_echelon.retailers import Block, places_by_size, table_width
from echelon.analytic.multi_echelon.retailers import Level as Level
from echelon.analytic.multi_echelon.retailers import Retailer as Retailer
from echelon.analytic.probability.counts import Counts, poisson_range
from echelon.errors import InputError
from echelon.model.base import NonNegative

MOST_WORK = 2e8
"""Entries of tables to work through: some seconds."""
_WORK_OF_A_TABLE = 300
"""Making a block's tables takes as long as this many entries, whatever their length."""
_STEPS_AN_ENTRY = 100
"""A convolution's steps are this much quicker than a table's entries."""


class _Shelf(NamedTuple):
    """One retailer's level and figures."""

    order_up_to: int
    cost: float
    on_hand: float
    backorders: float
    fill_rate: float
    shortages: float


class Metric(Model):
    """Two echelons of base-stock: exactly (Graves, 1985), and by METRIC (Sherbrooke, 1968).

    Each backorder at the warehouse belongs to a retailer by chance, in proportion to its demand.
    """

    name = "metric"
    title = "Two-echelon base-stock with backorders, exactly and by METRIC (Sherbrooke; Graves)"
    exact = True

    lead_time: NonNegative = Field(description="the warehouse's lead time")
    holding_cost: Cost = Field(description="per unit on hand at the warehouse per unit of time")
    order_up_to: Level | None = Field(
        None, description="the warehouse's level; leave it out to find the best"
    )
    retailers: tuple[Retailer, ...] = Field(
        min_length=1,
        description="a table for each: demand_rate, lead_time, holding_cost, and optionally "
        "backorder_cost, shortage_cost, order_up_to or min_fill_rate, and name",
    )

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        longest = max(retailer.demand_rate * retailer.lead_time for retailer in self.retailers)
        units = self._mean_pipeline + longest
        if not units <= LARGEST_MEAN or self._work() > MOST_WORK:
            raise InputError(
                f"retailers: with {self._mean_pipeline:,.0f} units on their way to the warehouse, "
                f"and up to {longest:,.0f} to a retailer, this is past the limit of "
                f"{MOST_WORK:.0e} steps; simulate this network"
            )
        return self

    def solve(self) -> Solution:
        """Find the best levels for the locations whose levels are not given."""
        locations: list[Metric | Retailer] = [self, *self.retailers]
        free = [location for location in locations if location.order_up_to is None]
        if not all(location.holding_cost for location in free):
            return unbounded(self, ("order_up_to", "cost"), FREE_STOCK)

        pipeline = Counts.poisson(self._mean_pipeline)
        level = self._cheapest_level(pipeline)
        shelves = []
        for retailer, units in zip(self.retailers, self._outstanding(pipeline, level), strict=True):
            shelves.append(_shelf(retailer, units, retailer.order_up_to))
        return self._solution(pipeline, level, shelves, "optimal" if free else "priced")

    @property
    def _total_rate(self) -> float:
        return sum(retailer.demand_rate for retailer in self.retailers)

    @property
    def _mean_pipeline(self) -> float:
        """The mean of the units on their way to the warehouse."""
        return self._total_rate * self.lead_time

    @property
    def _levels(self) -> range:
        """The warehouse levels that may be best."""
        if self.order_up_to is not None:
            return range(self.order_up_to, self.order_up_to + 1)
        always_short, never_short = poisson_range(self._mean_pipeline)
        # Lower levels save no stock, and only add noise to what a retailer must cover.
        can_adapt = all(retailer.order_up_to is None for retailer in self.retailers)
        return range(always_short if can_adapt else 0, never_short + 1)

    def _work(self) -> float:
        """Roughly how many entries of tables a solution takes."""
        passes = max(len(self._levels), table_width(self._mean_pipeline))
        total_rate = self._total_rate
        work = float(
            passes * _WORK_OF_A_TABLE * len(places_by_size(self.retailers, self.lead_time))
        )
        for retailer in self.retailers:
            width = table_width(retailer.demand_rate * (self.lead_time + retailer.lead_time))
            length = width + passes * retailer.demand_rate / total_rate
            work += passes * length + width * length / _STEPS_AN_ENTRY
        return work

    def _blocks(self) -> list[Block]:
        groups = places_by_size(self.retailers, self.lead_time)
        return [Block(self.retailers, places, self._total_rate) for places in groups]

    def _cheapest_level(self, pipeline: Counts) -> int:
        """The warehouse's, among all that may be best."""
        levels = self._levels
        if len(levels) == 1:
            return levels[0]
        costs = self.holding_cost * pipeline.surplus(np.array(levels))
        for block in self._blocks():
            tables = block.outstanding(pipeline, levels)
            costs[::-1] += [block.cost(block.firsts, chances) for chances in tables]
        return levels[costs.argmin()]

    def _outstanding(self, pipeline: Counts, level: int) -> list[Counts]:
        """Each retailer's units outstanding, with the warehouse at `level`."""
        # From the first count of the pipeline down, every state is short: one jump gets there.
        nearest = min(max(level, pipeline.first), pipeline.last + 1)
        total_rate = self._total_rate
        found = {}
        for block in self._blocks():
            (chances,) = block.outstanding(pipeline, range(nearest, nearest + 1))
            for place, first, row in zip(block.places, block.firsts.flat, chances, strict=True):
                found[place] = Counts.trimmed(int(first), row)
                if level < nearest:
                    share = self.retailers[place].demand_rate / total_rate
                    found[place] = found[place].plus(_binomial(nearest - level, share))
        return [found[place] for place in sorted(found)]

    def _by_sherbrooke(
        self, pipeline: Counts, level: int, retailer_levels: list[int | None]
    ) -> list[_Shelf]:
        """METRIC adds the mean wait to each lead time, and takes what is outstanding as Poisson."""
        wait = float(pipeline.loss(level)) / self._total_rate
        shelves = []
        for retailer, own_level in zip(self.retailers, retailer_levels, strict=True):
            outstanding = Counts.poisson(retailer.demand_rate * (retailer.lead_time + wait))
            shelves.append(_shelf(retailer, outstanding, own_level))
        return shelves

    def _sherbrookes_policy(self, pipeline: Counts) -> dict[str, Any]:
        """The levels that METRIC takes for the best."""
        levels = np.array(self._levels)
        waits = pipeline.loss(levels) / self._total_rate
        costs = self.holding_cost * pipeline.surplus(levels)
        for block in self._blocks():
            costs += [block.cost_after_waiting(wait) for wait in waits]
        best = int(levels[costs.argmin()])
        given = [retailer.order_up_to for retailer in self.retailers]
        shelves = self._by_sherbrooke(pipeline, best, given)
        return {"order_up_to": best, "retailers": [shelf.order_up_to for shelf in shelves]}

    def _warehouse_cost(self, pipeline: Counts, level: int) -> float:
        return self.holding_cost * float(pipeline.surplus(level))

    def _cost(self, pipeline: Counts, level: int, shelves: list[_Shelf]) -> float:
        return self._warehouse_cost(pipeline, level) + sum(shelf.cost for shelf in shelves)

    def _solution(
        self, pipeline: Counts, level: int, shelves: list[_Shelf], status: Status
    ) -> Solution:
        pairs = list(zip(self.retailers, shelves, strict=True))
        holding = sum(retailer.holding_cost * shelf.on_hand for retailer, shelf in pairs)
        waiting = sum(retailer.backorder_cost * shelf.backorders for retailer, shelf in pairs)
        short = sum(retailer.shortage_cost * shelf.shortages for retailer, shelf in pairs)
        served = sum(retailer.demand_rate * shelf.fill_rate for retailer, shelf in pairs)
        parts = {
            "holding_cost": self._warehouse_cost(pipeline, level) + holding,
            "backorder_cost": waiting,
            "shortage_cost": short,
        }
        rough = self._by_sherbrooke(pipeline, level, [shelf.order_up_to for shelf in shelves])
        results = {
            "order_up_to": level,
            "cost": self._cost(pipeline, level, shelves),
            "sherbrooke_cost": self._cost(pipeline, level, rough),
            "fill_rate": served / self._total_rate,
            "backorders": sum(shelf.backorders for shelf in shelves),
        }

        rows = []
        for number, (retailer, shelf) in enumerate(pairs, 1):
            rows.append({"name": retailer.name or f"r{number}", **shelf._asdict()})
        sherbrooke = self._sherbrookes_policy(pipeline) if status == "optimal" else None
        extras = {"retailers": rows, "sherbrooke_policy": sherbrooke}
        return Solution(self, status, results, parts, _explanation(sherbrooke), extras)


def _explanation(sherbrooke: dict[str, Any] | None) -> str:
    same_policy = "sherbrooke_cost is what METRIC's approximation makes of the same policy."
    if sherbrooke is None:
        return same_policy
    return (
        f"{same_policy} METRIC itself would choose {sherbrooke['order_up_to']} at the warehouse "
        f"and {sherbrooke['retailers']} at the retailers."
    )


def _shelf(retailer: Retailer, outstanding: Counts, level: int | None) -> _Shelf:
    """Given the retailer's units outstanding: at `level`, or else the cheapest for its floor."""
    uncertain = np.arange(outstanding.first, outstanding.last + 2)
    levels = np.append(0, uncertain) if level is None else np.array([level])
    on_hand = outstanding.surplus(levels)
    owed = outstanding.loss(levels)
    shortages = retailer.demand_rate * outstanding.at_least(levels)
    costs = retailer.holding_cost * on_hand + retailer.backorder_cost * owed
    costs += retailer.shortage_cost * shortages
    if level is None and retailer.min_fill_rate:
        costs[outstanding.at_least(levels) > 1 - retailer.min_fill_rate] = np.inf
    best = costs.argmin()
    return _Shelf(
        order_up_to=int(levels[best]),
        cost=float(costs[best]),
        on_hand=float(on_hand[best]),
        backorders=float(owed[best]),
        fill_rate=float(outstanding.below(levels[best])),
        shortages=float(shortages[best]),
    )


def _binomial(trials: int, share: float) -> Counts:
    """One of two Poisson counts, given that they add up to `trials`."""
    own = Counts.poisson(trials * share)
    others = Counts.poisson(trials * (1 - share))
    values = np.arange(own.first, own.last + 1)
    return Counts.trimmed(own.first, own.chances * others.chance_of(trials - values))
