"""The approximate cost of a whole tree, in which every shop takes its best reorder point.

Demand is summed from the shops up, and waits are passed from the top down. Arrays are by location.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from echelon.model.derived.flows import own_variance
from echelon.model.location import Location
from echelon.model.network import Network
from echelon.optimization.starts.decomposition.nesting import Nesting, lift, on_steps
from echelon.optimization.starts.decomposition.shortfalls import Cover, Cumulants
from echelon.optimization.starts.decomposition.tiers import Flow, Tier
from echelon.optimization.tolerances import TINY

_REACH = (-4, 7)
"""Deviations from the mean demand, between which a shop's best level is sought."""
_HALVINGS = 12
"""Of that range, for a level that need not be whole. It leaves a few thousandths of a deviation."""
_PRICE_OF_A_MISS = 1e3
"""Times its cost, for each share by which a supplier with customers misses its floor."""


class Plan(NamedTuple):
    """What is chosen, apart from the shops' reorder points."""

    spans: np.ndarray
    safeties: np.ndarray
    """For a supplier: its mean net stock, in deviations. So its level follows a change above it."""


class Outcome(NamedTuple):
    """Of a plan."""

    plan: Plan
    spans: np.ndarray
    """The plan's, once they are nested."""
    triggers: np.ndarray
    costs: np.ndarray
    """Of each location with all below it."""
    total: float
    served: np.ndarray
    """The share of its customers' demand that a location does not lose."""


class Tree:
    """The locations that any demand reaches. There may be several at the top."""

    def __init__(self, network: Network, floors: Mapping[str, float]) -> None:
        self.names = [name for name in network if network.unit_rates[name]]
        places = {name: place for place, name in enumerate(self.names)}
        groups: dict[tuple[int, bool], list[str]] = defaultdict(list)
        for name in self.names:
            is_shop = not any(other in places for other in network.supplied_by[name])
            groups[network.depths[name], is_shop].append(name)
        self.tiers = [Tier(network, groups[key], places, floors) for key in sorted(groups)]
        """From the top down."""
        self._own_demand = np.array([own_demand(network[name]) for name in self.names]).T
        self._ships_whole = np.array([network[each].shipping == "complete" for each in self.names])
        self._nesting = Nesting(network, self.names)

    def outcome(self, plan: Plan, served: np.ndarray, whole: bool) -> Outcome:
        """With only the share `served` of each shop's demand reaching its suppliers.

        Rules that are neither `whole` nor nested make the cost smooth in the plan.
        """
        count = len(self.names)
        spans, steps = self._nesting.nested(plan.spans) if whole else (plan.spans, np.ones(count))
        triggers = np.zeros(count)
        now_served = np.ones(count)
        costs = np.zeros(count + 1)  # the last place is the outside source's
        waits = np.zeros((3, count + 1))
        chances_out = np.zeros(count + 1)
        for tier, flow in zip(self.tiers, self._flows(spans, served), strict=True):
            rows = tier.rows
            wait = Cumulants(*waits[:, tier.suppliers])
            cover = tier.cover_by_chance(flow, wait, chances_out[tier.suppliers], spans[rows])
            if tier.are_shops:
                triggers[rows] = best_triggers(tier, cover, whole)
                costs[rows], missed = tier.at_shops(cover, triggers[rows])
                now_served[rows] = 1 - tier.leaving * missed
            else:
                smooth = _triggers_at(cover, plan.safeties[rows])
                triggers[rows] = on_steps(smooth, spans[rows], steps[rows]) if whole else smooth
                as_if_smooth = triggers[rows] + lift(steps[rows])
                (own, missed), waits[:, rows] = tier.at_suppliers(cover, as_if_smooth, flow)
                chances_out[rows] = missed
                costs[rows] = own * (1 + _PRICE_OF_A_MISS * np.maximum(missed - tier.allowed, 0))
        for tier in reversed(self.tiers):
            np.add.at(costs, tier.suppliers, costs[tier.rows])
        return Outcome(plan, spans, triggers, costs[:-1], float(costs[-1]), now_served)

    def _flows(self, spans: np.ndarray, served: np.ndarray) -> list[Flow]:
        """By tier."""
        units = np.pad(self._own_demand, ((0, 0), (0, 1)))
        lumpiness, sized_units = np.zeros((2, len(spans) + 1))
        lead_times = np.zeros(len(spans) + 1)
        for tier in self.tiers:
            lead_times[tier.rows] = tier.lead_times

        flows = []
        for tier in reversed(self.tiers):
            rows = tier.rows
            rates = np.maximum(units[0, rows], TINY)
            is_unnested = ~self._nesting.is_in_line[rows]
            remainder = is_unnested * self._ships_whole[rows] * sized_units[rows] / rates / 2
            lumpiness[rows] *= is_unnested
            flows.append(Flow(Cumulants(rates, *units[1:, rows]), lumpiness[rows], remainder))

            sizes = tier.order_sizes(rates, spans[rows])
            added = _variance_of_batches(sizes, rates * lead_times[tier.suppliers])
            np.add.at(units.T, tier.suppliers, (units[:, rows] * served[rows]).T)
            np.add.at(lumpiness, tier.suppliers, lumpiness[rows] + added)
            np.add.at(sized_units, tier.suppliers, rates * (sizes - 1))
        return flows[::-1]


def own_demand(location: Location) -> tuple[float, float, float]:
    """Its own customers' cumulants. The third is as if their sizes had a gamma law."""
    rate = location.unit_rate
    if not rate:
        return 0.0, 0.0, 0.0
    variance = own_variance(location)
    size = rate / location.customer_rate
    biased_size = variance / rate
    return rate, variance, variance * max(2 * biased_size - size, 0.0)


def _variance_of_batches(sizes: np.ndarray, demand: np.ndarray) -> np.ndarray:
    """What ordering in batches adds to the variance of a `demand`: at most (Q² − 1) / 6."""
    return (sizes**2 - 1) / 6 * -np.expm1(-6 * demand / (sizes + 1))


def _triggers_at(cover: Cover, safeties: np.ndarray) -> np.ndarray:
    deviation = np.sqrt(cover.deviation**2 + cover.spans**2 / 12)
    return np.maximum(cover.mean + safeties * deviation - (cover.spans + 1) / 2, -cover.spans)


def best_triggers(tier: Tier, cover: Cover, whole: bool) -> np.ndarray:
    """By halving: the lowest that meet the floors, and from which a step up saves nothing."""
    # Where sales are lost, the position stops at 0, which must set off an order.
    lowest = np.where(tier.leaving == 1, 0, -cover.spans)
    too_low = np.maximum(cover.mean + _REACH[0] * cover.deviation - cover.spans, lowest)
    too_low = np.floor(too_low) - whole
    enough = np.ceil(cover.mean + _REACH[1] * cover.deviation) + 1
    halvings = int(np.log2((enough - too_low).max())) + 1 if whole else _HALVINGS
    step = 1 if whole else (enough - too_low) / 2**_HALVINGS
    for _ in range(halvings):
        middle = (too_low + enough) / 2
        middle = np.ceil(middle) if whole else middle
        (here, above), (missed, _) = tier.at_shops(cover, np.stack([middle, middle + step]))
        is_enough = (missed <= tier.allowed) & (above >= here)
        enough = np.where(is_enough, middle, enough)
        too_low = np.where(is_enough, too_low, middle)
    return enough
