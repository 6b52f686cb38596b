"""The true orders that one order stands for, where customers come in lumps.

A lump may set off many small batches at once, which the simulator takes for one order. That saves
most of the work, but the order must still be priced as many, and wait for stock as many would.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from echelon.model.derived.flows import flows
from echelon.model.derived.start import Rules
from echelon.model.location import Location
from echelon.model.network import Network
from echelon.optimization.sampling.lumps import LUMPS_IN_A_BATCH, orders_whole_spans
from echelon.simulation import tallies as t

_UNDIVIDED = 2**60
"""A grain that is larger than any order, so that none is shipped in parts."""


class _Orders(NamedTuple):
    """A stream of like orders, or of customers."""

    rate: float
    size: float


class MergedOrders:
    """For the true `network` under `rules`, beside its `stand_in`."""

    def __init__(self, network: Network, stand_in: Network, rules: Rules) -> None:
        self._mean_sizes: dict[int, float] = {}
        self.grains: dict[int, int] = {}
        """By row: the parts in which an order may be shipped, where that is not unit by unit."""

        lumps = _largest_lumps(network, stand_in)
        orders = _true_orders(network, rules)
        for row, (name, location) in enumerate(network.locations.items()):
            streams = orders[name]
            may_merge = [each.size < LUMPS_IN_A_BATCH * lumps[name] for each in streams]
            grain = _UNDIVIDED
            if any(may_merge) and _follows_each_demand(network, name, rules):
                self._mean_sizes[row] = _mean_size(streams)
                if all(may_merge):
                    grain = max(1, round(_mean_size(streams)))
            if location.supplier and network[location.supplier].shipping == "complete":
                self.grains[row] = grain

    def count_apart(self, tallies: np.ndarray) -> None:
        """Put the true number of orders into tallies by replication, location and tally."""
        for row, size in self._mean_sizes.items():
            tallies[:, row, t.ORDERS] = tallies[:, row, t.UNITS_ORDERED] / size


def _largest_lumps(network: Network, stand_in: Network) -> dict[str, float]:
    """At or below each location, in units; 0 where there are none."""
    lumps: dict[str, float] = {}
    for name in network.downstream_first:
        location = stand_in[name]
        is_lumped = location.demand_rate != network[name].demand_rate
        own = location.unit_rate / location.customer_rate if is_lumped else 0.0
        lumps[name] = max([own, *(lumps[other] for other in network.supplied_by[name])])
    return lumps


def _follows_each_demand(network: Network, name: str, rules: Rules) -> bool:
    """Whether it reviews continuously, and orders either whole batches or just what was taken."""
    rule = rules[name]
    if rule is None or network[name].review_period:
        return False
    return rule.span == 1 or rule.batches or orders_whole_spans(network, name)


def _true_orders(network: Network, rules: Rules) -> dict[str, list[_Orders]]:
    """What each location orders, if no sale is lost."""
    flow = flows(network, rules)
    orders: dict[str, list[_Orders]] = {}
    for name in network.downstream_first:
        rule = rules[name]
        if not flow[name].units:
            orders[name] = []
        elif rule and _follows_each_demand(network, name, rules):
            asked = [each for other in network.supplied_by[name] for each in orders[other]]
            orders[name] = _in_batches([*_customers(network[name]), *asked], rule.span)
        else:
            orders[name] = [_Orders(flow[name].orders, flow[name].units / flow[name].orders)]
    return orders


def _customers(location: Location) -> list[_Orders]:
    rate = location.customer_rate
    return [_Orders(rate, location.unit_rate / rate)] if location.unit_rate else []


def _in_batches(asked: list[_Orders], span: int) -> list[_Orders]:
    """A demand above the span sets off an order of its own size. The others add up to batches."""
    orders = [each for each in asked if each.size > span]
    small_units = sum(each.rate * each.size for each in asked if each.size <= span)
    if small_units:
        orders.append(_Orders(small_units / span, span))
    return orders


def _mean_size(streams: list[_Orders]) -> float:
    units = sum(each.rate * each.size for each in streams)
    return units / sum(each.rate for each in streams)
