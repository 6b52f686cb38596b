"""Policies for an item, with what they promise."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from echelon.model.network import Network
from echelon.model.policy import DECISION_FIELDS

Policies = Mapping[str, Mapping[str, Any]]
"""By location: `policy` and its numbers, with any `emergency_level` and `keep_back`."""


class Promise(NamedTuple):
    """What to expect of a figure, and a 95% interval that holds the forecast's error."""

    mean: float
    low: float
    high: float

    @property
    def half_width(self) -> float:
        """The longer arm, so that the mean give or take this holds the interval."""
        return max(self.mean - self.low, self.high - self.mean)


class Expected(NamedTuple):
    """At one location, or over an item's whole network. Costs and flows are per period."""

    cost: Promise
    fill_rate: Promise
    """NaN where there are no customers."""
    demand: float
    shortages: float
    on_hand: float
    further: Mapping[str, float]
    """Where they apply: `waste`, `emergency_units`, `borrowed` and `cycle_service`."""


class Option(NamedTuple):
    """One set of policies, judged on the forecast."""

    policies: Policies
    locations: Mapping[str, Expected]
    total: Expected
    feasible: bool
    """Whether it keeps to the item's own limits."""


class Choice(NamedTuple):
    """What the search found for an item."""

    menu: Sequence[Option]
    """The cheapest that keeps to the limits. For an overall target, dearer ones follow it."""
    rivals: Mapping[str, Option]
    warnings: tuple[str, ...]


def with_policies(network: Network, policies: Policies) -> Network:
    """The network under these policies, which may be of other kinds than its own."""
    blank = dict.fromkeys(DECISION_FIELDS)
    return network.replace({name: blank | dict(fields) for name, fields in policies.items()})
