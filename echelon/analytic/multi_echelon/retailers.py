"""The retailers of `metric`, many at a time, in the rows of arrays.

A retailer's *units outstanding* are those that it has ordered and not yet received.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from echelon.analytic.exact import Cost
from echelon.analytic.probability.counts import Counts, poisson_range
from echelon.errors import InputError
from echelon.model.base import Data, NonNegative, Positive, Units

Level = Annotated[Units, Field(ge=0)]

_LEAST_MEAN = 1e-300
"""Takes the place of a mean of 0 in a logarithm."""


class Retailer(Data):
    """A location that the warehouse supplies, whose Poisson customers all wait."""

    name: str | None = None
    demand_rate: Positive
    lead_time: NonNegative
    holding_cost: Cost
    backorder_cost: Cost = 0
    shortage_cost: Cost = 0
    order_up_to: Level | None = None
    min_fill_rate: Annotated[float, Field(ge=0, lt=1)] = 0

    @model_validator(mode="after")
    def _check_floor(self) -> Self:
        if self.min_fill_rate and self.order_up_to is not None:
            raise InputError(
                "min_fill_rate only guides the choice of order_up_to; give one of them"
            )
        return self


class Block:
    """Retailers whose tables of chances are about as long, and so are the rows of one array.

    `places` are theirs among all the `retailers`.
    """

    def __init__(self, retailers: Sequence[Retailer], places: list[int], total_rate: float) -> None:
        own = [retailers[place] for place in places]

        def column(field: str) -> np.ndarray:
            return np.array([[getattr(each, field) or 0] for each in own])

        self.places = places
        self._rates = column("demand_rate")
        self._shares = self._rates / total_rate
        self._lead_times = column("lead_time")
        self._holding_costs = column("holding_cost")
        self._backorder_costs = column("backorder_cost")
        self._costs_while_out = column("shortage_cost") * self._rates
        self._floors = column("min_fill_rate")
        self._levels = column("order_up_to")
        self._is_free = np.array([each.order_up_to is None for each in own])
        self._pipelines = [Counts.poisson(each.demand_rate * each.lead_time) for each in own]
        self.firsts = np.array([[pipeline.first] for pipeline in self._pipelines])

    def outstanding(self, pipeline: Counts, levels: range) -> Iterator[np.ndarray]:
        """For the warehouse's `levels`, the highest first: the chances of units outstanding.

        A row starts at its entry in `firsts`. It is the retailer's own pipeline plus its binomial
        share of the warehouse's backorders. Lowering the level adds one backorder to every short
        state, so each level follows from the last.
        """
        shares = self._shares
        _, most_owed = poisson_range(shares.max() * max(0, pipeline.last - levels[0]))
        longest = max(len(own.chances) for own in self._pipelines)
        unhindered = np.zeros((len(shares), longest + most_owed))
        for row, own in zip(unhindered, self._pipelines, strict=True):
            row[: len(own.chances)] = own.chances

        short = np.zeros(unhindered.shape)
        for level in range(max(pipeline.last, levels[-1]), levels[0] - 1, -1):
            raised = shares * short[:, :-1]
            short = pipeline.chance_of(level) * unhindered + (1 - shares) * short
            short[:, 1:] += raised
            if level in levels:
                yield short + pipeline.below(level) * unhindered

    def cost_after_waiting(self, wait: float) -> float:
        """As `cost`, if the units outstanding were Poisson over the lead time and a fixed wait."""
        means = np.maximum(self._rates * (self._lead_times + wait), _LEAST_MEAN)
        firsts = np.zeros(means.shape, np.int64)
        if poisson_range(means.max())[0]:  # slow movers' tables all start at 0
            firsts[:, 0] = [poisson_range(mean)[0] for mean in means[:, 0].tolist()]
        logarithms = np.zeros((len(means), table_width(means.max()) + 1))
        ratios = means / (firsts + np.arange(1, logarithms.shape[1]))
        np.cumsum(np.log(ratios), axis=1, out=logarithms[:, 1:])
        weights = np.exp(logarithms - logarithms.max(axis=1, keepdims=True))
        return self.cost(firsts, weights / weights.sum(axis=1, keepdims=True))

    def cost(self, firsts: np.ndarray, chances: np.ndarray) -> float:
        """Of them all: each at its given level, or else at the cheapest that meets its floor."""
        rows, length = chances.shape
        below, at_least, owed = np.zeros((3, rows, length + 1))
        np.cumsum(chances, axis=1, out=below[:, 1:])
        np.cumsum(chances[:, ::-1], axis=1, out=at_least[:, -2::-1])
        np.cumsum(at_least[:, :0:-1], axis=1, out=owed[:, -2::-1])
        costs = self._holding_costs * below.cumsum(axis=1)
        costs += self._backorder_costs * owed
        costs += self._costs_while_out * at_least

        # A free retailer's level reads as 0 here, which is the one rival outside its table.
        offsets = self._levels - firsts
        at_level = np.take_along_axis(costs, offsets.clip(0, length), axis=1)
        at_level += self._holding_costs * np.maximum(offsets - length, 0)
        at_level += self._backorder_costs * np.maximum(-offsets, 0)
        if self._floors.any():
            has_floor = self._floors > 0
            costs[has_floor & (at_least > 1 - self._floors)] = np.inf
            at_level[has_floor] = np.inf
        cheapest = np.minimum(at_level[:, 0], costs.min(axis=1))
        return float(np.where(self._is_free, cheapest, at_level[:, 0]).sum())


def places_by_size(retailers: Sequence[Retailer], longest_wait: float) -> list[list[int]]:
    """The places of each block's retailers. No table in one is twice as long as another."""
    groups: dict[int, list[int]] = defaultdict(list)
    for place, retailer in enumerate(retailers):
        width = table_width(retailer.demand_rate * (longest_wait + retailer.lead_time))
        groups[width.bit_length()].append(place)
    return list(groups.values())


def table_width(mean: float) -> int:
    """The entries in a table of Poisson chances."""
    first, last = poisson_range(mean)
    return last - first + 1
