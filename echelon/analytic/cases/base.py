"""What every model that is applied to a network must say: what it needs, and what it understands.

A *system* is a location with all that it supplies, directly or not, as if its own supplier never
ran out. An *obstacle* is a reason why a model does not describe a system. It reads on from "it":
"needs continuous review".
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar, final

from echelon.analytic.base import Solution
from echelon.analytic.catalogue import solve
from echelon.model.distributions import Distribution
from echelon.model.location import Location
from echelon.model.network import Network
from echelon.model.policy import Rule

BASIC_FIELDS = frozenset(
    {
        *("name", "supplier", "lead_time", "shipping", "initial_stock"),
        *("policy", "reorder_point", "order_quantity", "order_up_to", "review_period"),
        *("demand_rate", "demand_interval", "demand_size", "backorder_fraction"),
        *("holding_cost", "transit_cost", "order_cost", "unit_cost"),
        *("lost_sale_cost", "backorder_cost", "shortage_cost"),
    }
)
"""The fields that every model was written for. They are spelt out so that no new field joins them.

A model that allows for a further field adds it to its own `understands`.
"""
SUPPLIER_FIELDS = BASIC_FIELDS | {
    *("order_multiple", "min_order", "max_order", "purchase_cost", "position"),
    *("demand_pattern", "pattern_step", "uptime", "downtime"),
    *("emergency_level", "emergency_lead_time", "emergency_cost"),
    *("borrow_from", "keep_back", "transfer_cost"),
}
"""The fields with which a supplier above a system can only make it wait, which a simulation shows.

A field that changes the goods themselves, or where they go, does not belong here. Nor does
`allocation`: a fair share leaves later within its instant, which shows as no wait.
"""

Rules = Mapping[str, Rule]


class Case(ABC):
    """One model's view of a network."""

    model: ClassVar[str]
    """The model's name in the catalogue."""

    @property
    @abstractmethod
    def understands(self) -> frozenset[str]:
        """The fields of a location that the model allows for, or else refuses in `unmet_needs`."""

    @abstractmethod
    def unmet_needs(self, network: Network, name: str) -> Iterator[str]:
        """The obstacles among the fields that it understands, the most telling first."""

    @final
    def obstacles(self, network: Network, name: str) -> Iterator[str]:
        """Why the system under `name` is not the model's, whatever its policies' numbers are."""
        yield from self.unmet_needs(network, name)
        for member in system_under(network, name):
            for field in _fields_set_beyond(self.understands, network[member]):
                yield f"does not allow for {field}"
            if member in network.lenders:
                yield "does not allow for lending to another location"
        for supplier in _suppliers_above(network, name):
            for field in _fields_set_beyond(SUPPLIER_FIELDS, network[supplier]):
                yield f"does not allow for {field} at {supplier}"

    @final
    def describes(self, network: Network, name: str) -> bool:
        """Whether there is no obstacle."""
        return not any(self.obstacles(network, name))


class RuleCase(Case):
    """The case of a model that prices the locations' own rules, in whole units."""

    @abstractmethod
    def policy_obstacles(self, rules: Rules) -> Iterator[str]:
        """Why the model cannot price these rules, in a system that is otherwise its own."""

    @abstractmethod
    def parameters(self, network: Network, name: str, rules: Rules | None) -> dict[str, Any]:
        """For `solve`: to price `rules`, or else to find the best of each location's own kind."""

    def solve(self, network: Network, name: str, rules: Rules | None = None) -> Solution:
        """Price `rules`, or find the best, in a system that the model describes."""
        return solve(self.model, self.parameters(network, name, rules))


class ExactCase(RuleCase):
    """The case of a model that is exact for every system that it describes."""

    @abstractmethod
    def searches(self, location: Location) -> bool:
        """Whether the model's policies are those that the location should choose among."""

    @abstractmethod
    def rules_in(self, solution: Solution) -> list[Rule]:
        """The solution's policy: a rule for each location, suppliers first."""


def system_under(network: Network, name: str) -> list[str]:
    """The location and all below it, suppliers first."""
    names = [name]
    for member in names:
        names.extend(network.supplied_by[member])
    return names


def needs_of_a_shop(network: Network, name: str) -> Iterator[str]:
    """The obstacles that all models of one location share."""
    if network.supplied_by[name] or not network[name].unit_rate:
        yield "is for a location that serves customers, and no other location"
    if network[name].rule is None:
        yield "is for a built-in policy"


def has_poisson_demand(location: Location) -> bool:
    """Whether its customers come as a Poisson process, for one unit each."""
    interval = location.demand_interval
    is_exponential = isinstance(interval, Distribution) and interval.distribution == "exponential"
    return (interval is None or is_exponential) and location.demand_size == 1


def has_random_lead_time(location: Location) -> bool:
    """Whether its lead time is a distribution of any kind."""
    return isinstance(location.lead_time, Distribution)


def fields_of(location: Location, *fields: str) -> dict[str, Any]:
    """Some of its fields, for a model whose parameters have the same names."""
    return {field: getattr(location, field) for field in fields}


def base_stock_rule(level: int) -> Rule:
    """Order up to `level` after every sale."""
    return Rule(level - 1, 1, batches=False)


def base_stock_obstacles(rules: Rules, allows_debt: bool = False) -> Iterator[str]:
    """For a model of base-stock. If it `allows_debt`, a level may be below 0."""
    for rule in rules.values():
        if rule.span != 1:
            yield "needs base-stock, or Q = 1"
        if rule.top < 0 and not allows_debt:
            yield "needs base-stock levels of 0 or more"


def _suppliers_above(network: Network, name: str) -> Iterator[str]:
    supplier = network[name].supplier
    while supplier is not None:
        yield supplier
        supplier = network[supplier].supplier


def _fields_set_beyond(known: frozenset[str], location: Location) -> Iterator[str]:
    """The other fields, where they are not at their defaults."""
    for field, declared in type(location).model_fields.items():
        if field in known:
            continue
        if getattr(location, field) != declared.get_default(call_default_factory=True):
            yield field
