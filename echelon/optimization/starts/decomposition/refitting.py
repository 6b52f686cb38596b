"""Shops' best rules by the approximate model, once a simulation has put that model right.

The simulation gives each shop's mean wait at its supplier, and the share of demand that it misses.
The model takes that wait, and is then shifted so that it misses just as much.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from echelon.model.network import Network
from echelon.model.policy import Rule
from echelon.optimization.starts.decomposition.shortfalls import Cover, Cumulants
from echelon.optimization.starts.decomposition.tiers import Flow, Tier
from echelon.optimization.starts.decomposition.tree import best_triggers, own_demand

_MOST_SHIFT = 1.5
"""Deviations. A larger gap between the model and a run tells more of the run's luck."""
_HALVINGS = 12
"""Of the range of shifts, which leaves a thousandth of a deviation."""
_BATCH_CHANGES = (0, -0.04, 0.04, -0.08, 0.08, -0.12, 0.12, -0.16, 0.16)
"""As shares, or at least one unit. Larger ones would change the wait at the supplier."""


class Seen(NamedTuple):
    """By shop, as in a score."""

    waits: np.ndarray
    missed: np.ndarray
    allowed: np.ndarray


class Refit:
    """Of the shops that have `rules`, in whose order `seen` and all arrays are."""

    def __init__(self, network: Network, rules: Mapping[str, Rule], seen: Seen) -> None:
        names = list(rules)
        places = {name: place for place, name in enumerate(names)}
        floors = dict(zip(names, 1 - seen.allowed, strict=True))
        nothing = np.zeros(len(names))
        demand = Cumulants(*np.array([own_demand(network[name]) for name in names]).T)
        self._rules = rules
        self._tier = Tier(network, names, places, floors)
        self._flow = Flow(demand, lumpiness=nothing, remainder=nothing)
        self._waits = Cumulants(seen.waits, seen.waits**2, 2 * seen.waits**3)  # as if exponential
        self._triggers = np.array([rule.trigger for rule in rules.values()], float)
        self._spans = np.array([rule.span for rule in rules.values()], float)
        unshifted = self._tier.cover(self._flow, self._waits, self._spans)
        self._shifts = _shifts(self._tier, unshifted, self._triggers, seen.missed)

    def savings(self) -> np.ndarray:
        """From the best reorder points, if they need not be whole. Below 0 to reach a floor."""
        cover = self._cover(self._spans)
        best = best_triggers(self._tier, cover, whole=False)
        now, then = self._tier.at_shops(cover, np.stack([self._triggers, best])).costs
        return now - then

    def best_rules(self, keep_batches: Collection[str]) -> dict[str, Rule]:
        """With batches near the present ones, and just those at the shops `keep_batches`."""
        tier = self._tier
        is_free = tier.has_batches & [name not in keep_batches for name in self._rules]
        options = []
        for share in _BATCH_CHANGES if is_free.any() else (0,):
            change = is_free * np.sign(share) * np.ceil(abs(share) * self._spans)
            cover = self._cover(np.maximum(1, self._spans + change))
            triggers = best_triggers(tier, cover, whole=True)
            options.append((tier.at_shops(cover, triggers).costs, triggers, cover.spans))

        found = {}
        for name, own in zip(self._rules, np.transpose(options, (2, 0, 1)), strict=True):
            _, trigger, span = own[own[:, 0].argmin()]
            found[name] = self._rules[name]._replace(trigger=int(trigger), span=int(span))
        return found

    def _cover(self, spans: np.ndarray) -> Cover:
        cover = self._tier.cover(self._flow, self._waits, spans)
        cover.mean = cover.mean + self._shifts
        return cover


def _shifts(tier: Tier, cover: Cover, triggers: np.ndarray, missed: np.ndarray) -> np.ndarray:
    """The further units of demand with which the model misses `missed`; 0 where that is none."""
    shifts = np.zeros(len(triggers))
    step = _MOST_SHIFT * cover.deviation
    for _ in range(_HALVINGS):
        step = step / 2
        shifts += np.where(tier.at_shops(cover, triggers - shifts).missed < missed, step, -step)
    return np.where(missed > 0, shifts, 0.0)
