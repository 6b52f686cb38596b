"""The steps from the shared locations to those of one item."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from echelon.errors import InputError
from echelon.model.base import within
from echelon.model.lists import without_name
from echelon.model.location import NEEDS, applies
from echelon.model.policy import DECISION_FIELDS, POLICY_NUMBERS
from echelon.model.study import Study, with_network
from echelon.model.units.conversion import Conversion
from echelon.model.units.holding import RIVALS, with_holding_cost
from echelon.model.units.times import DAY
from echelon.optimization.starts.policies import textbook_rules
from echelon.planning.forecast.model import Demand
from echelon.planning.policy.current import STOCK_NOTHING
from echelon.planning.policy.history_unit import (
    NUMBERED_MEND,
)
from echelon.planning.policy.item_values import LIMITS, ItemValues
from echelon.planning.policy.options import with_changes
from echelon.planning.policy.order_sizes import smallest_order, within_order_sizes

_PLACEHOLDERS = {"reorder_point": 0, "order_quantity": 1, "order_up_to": 1}
"""Policy numbers that let a network be built, so that the textbook rule can be found for it."""

_NO_CUSTOMERS_YET = {"demand_rate": 0}
"""Unlike no rate at all, a rate of 0 lets a location inherit its costs of shortage."""

Tables = dict[str, dict[str, Any]]
"""The fields of each location, not yet checked."""


def with_customers(document: Mapping[str, Any], demand: Mapping[str, Demand]) -> Tables:
    """The document's locations, with this demand."""
    locations = dict(document["locations"])
    for name, fitted in demand.items():
        locations[name] = locations[name] | (fitted.fields() or _NO_CUSTOMERS_YET)
    return locations


def with_item_values(locations: Tables, values: ItemValues) -> None:
    """Put an item's values in. Its holding cost or rate takes the place of a less specific one."""
    shared = _of_a_location(values.get(None, {}))
    suppliers = suppliers_in(locations)
    for name, fields in locations.items():
        own = _of_a_location(values.get(name, {}))
        taken = _from_item(name, fields, shared, own, name in suppliers)
        fields.update(taken)
        if RIVALS.keys() & taken.keys():
            deciding = own if RIVALS.keys() & own.keys() else shared
            for key in RIVALS.keys() - deciding.keys():
                fields.pop(key, None)


def priced(name: str, fields: dict[str, Any], conversion: Conversion, is_trial: bool) -> Any:
    """With the holding cost that a rate gives. A trial does without the item's unit cost."""
    if is_trial and "holding_rate" in fields and not fields.get("unit_cost"):
        fields["unit_cost"] = 1
    unit = DAY if conversion.is_trial else conversion.target
    try:
        return with_holding_cost(fields, unit, NUMBERED_MEND)
    except InputError as error:
        raise InputError(*within(f"locations.{name}", error)) from None


def with_policy(fields: dict[str, Any], policy: Mapping[str, Any] | None) -> None:
    """Put a policy in, or else numbers that stand in for one."""
    fields.update(_placeholders(fields) if policy is None else _with_second_source(policy, fields))


def _of_a_location(values: Mapping[str, Any]) -> dict[str, Any]:
    """Those of an item's values that go into its network."""
    return {key: value for key, value in values.items() if key not in (*LIMITS, *POLICY_NUMBERS)}


def suppliers_in(locations: Tables) -> set[str]:
    """The names that some location orders from."""
    return {str(fields.get("supplier")) for fields in locations.values()}


def _applying(
    values: Mapping[str, Any], fields: Mapping[str, Any], supplies_others: bool
) -> dict[str, Any]:
    """Those of the `values` that can mean anything to a location with these `fields`."""
    return {key: value for key, value in values.items() if applies(key, fields, supplies_others)}


def _from_item(
    name: str,
    fields: Mapping[str, Any],
    shared: Mapping[str, Any],
    own: Mapping[str, Any],
    supplies_others: bool,
) -> dict[str, Any]:
    """An item's values for one location: those `shared` by all where they apply, and its `own`."""
    basic = {key: value for key, value in shared.items() if key not in NEEDS}
    taken = _applying(basic, fields, supplies_others)
    if "borrow_from" in taken:
        taken["borrow_from"] = without_name(name, taken["borrow_from"])
    needing = {key: value for key, value in shared.items() if key in NEEDS}
    return taken | _applying(needing, {**fields, **taken, **own}, supplies_others) | dict(own)


def refuse_pattern(name: str, fields: Mapping[str, Any]) -> None:
    """A history's demand holds its own pattern."""
    if fields.get("demand_pattern") is not None:
        raise InputError(
            f"locations.{name}.demand_pattern: cannot go with demand that is fitted to a history, "
            "whose variance holds the pattern already; remove it, or give the demand in a study "
            "and use optimize"
        )


def _placeholders(fields: Mapping[str, Any]) -> dict[str, Any]:
    numbers = _PLACEHOLDERS | {"order_quantity": smallest_order(fields)}
    if fields.get("emergency_level") is None:
        numbers["emergency_level"] = 0
    return _applying(numbers, fields, supplies_others=False)


def _with_second_source(policy: Mapping[str, Any], fields: Mapping[str, Any]) -> dict[str, Any]:
    """The policy, and an emergency source that is whole, or else switched off."""
    if fields.get("emergency_lead_time") is None:
        return dict(policy)
    if "emergency_level" in policy and policy["emergency_level"] is None:
        return {**policy, "emergency_lead_time": None}
    return {"emergency_level": fields.get("emergency_level") or 0, **policy}


def under_textbook_rule(study: Study) -> Study:
    """The economic order quantity and normal safety stock, wherever there is demand."""
    if study.network.needs_python:
        raise InputError(
            "a plan chooses the numbers of built-in policies, and cannot take a policy object "
            "or function"
        )
    if study.optimize.fixed:
        raise InputError(
            "optimize.fixed: a plan chooses every number of each item's policy, so it can leave "
            "none alone; remove it, and give order_multiple or min_order to limit the orders"
        )
    rules = textbook_rules(study.network, study.optimize.min_fill_rate)
    policies: dict[str, dict[str, Any]] = {}
    for name, location in study.network.locations.items():
        if name in rules:
            policies[name] = within_order_sizes(rules[name], location).fields(str(location.policy))
        else:
            no_emergencies = dict.fromkeys(("emergency_level", "emergency_lead_time"))
            policies[name] = dict.fromkeys(DECISION_FIELDS) | no_emergencies | STOCK_NOTHING
    return with_network(study, with_changes(study.network, policies))
