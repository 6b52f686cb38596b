"""Policies for an item, with what they promise."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from echelon.model.base import MOST_UNITS, unchecked_copy
from echelon.model.location import Location
from echelon.model.network import Network, with_locations
from echelon.model.policy import DECISION_FIELDS, POLICY_FIELDS, Rule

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
    return with_changes(network, {name: blank | dict(fields) for name, fields in policies.items()})


def with_changes(network: Network, changes: Mapping[str, dict[str, Any]]) -> Network:
    """As `Network.replace`, but without checking all else again if only policy numbers change."""
    if not network.is_basic or not changes.keys() <= network.locations.keys():
        return network.replace(changes)
    changed = {}
    for name, fields in changes.items():
        if not _are_sound_numbers(network[name], fields):
            return network.replace(changes)
        changed[name] = unchecked_copy(network[name], fields)
    return with_locations(network, changed)


def _are_sound_numbers(location: Location, changes: Mapping[str, Any]) -> bool:
    """For its own kind of policy, at a location with none of the further rules."""
    if not isinstance(location.policy, str):
        return False
    fields = vars(location)
    for field, value in changes.items():
        if field in POLICY_FIELDS[location.policy]:
            if type(value) is not int or abs(value) > MOST_UNITS:
                return False
        elif field not in ("policy", *DECISION_FIELDS) or value != fields[field]:
            return False
    return Rule.of(location.policy, {**fields, **changes}).span >= 1
