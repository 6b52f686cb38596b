"""Addresses of fields, such as `r*.reorder_point` or `shop.lead_time.mean`."""

import inspect
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from echelon.errors import InputError, suggest
from echelon.model.distributions import CustomDistribution, Distribution, parse_distribution
from echelon.model.distributions.custom import is_custom
from echelon.model.location import AMOUNT_FIELDS, DEMAND_FIELDS, NEEDS, Location, applies
from echelon.model.own_code import deep_copy
from echelon.model.policy import MIN_MAX

FIELDS = tuple(field for field in Location.model_fields if field != "name")
WRITTEN_FIELDS = (*FIELDS, "holding_rate", *MIN_MAX)
"""What a file may give a location. A study turns the further ones into fields."""
Fields = Mapping[str, Any]
_KEPT_WHERE_GIVEN = (*DEMAND_FIELDS, "uptime", "downtime", "emergency_lead_time")
"""If some locations have one of these, a `*` means only those."""


class Target(NamedTuple):
    """A location's field, or a parameter of the distribution or policy object in that field."""

    location: str
    field: str
    parameter: str | None = None

    def __str__(self) -> str:
        return ".".join(part for part in self if part is not None)

    def read(self, fields: Fields) -> Any:
        """Its value among the location's `fields`."""
        value = fields.get(self.field, Location.model_fields[self.field].default)
        if self.parameter is None:
            return value
        return getattr(_holder(self, value), self.parameter)


def find_targets(address: str, locations: Mapping[str, Fields]) -> list[Target]:
    """All that `address` names. A `*` passes over the locations where the field does not apply."""
    pattern, field, parameter = _split(address)
    names = [pattern] if pattern in locations else _matching(address, pattern, field, locations)
    targets = [Target(name, field, parameter) for name in names]
    if parameter is not None:
        for target in targets:
            _holder(target, locations[target.location].get(field))
    return targets


def _matching(address: str, pattern: str, field: str, locations: Mapping[str, Fields]) -> list[str]:
    expression = re.compile(".*".join(map(re.escape, pattern.split("*"))), re.DOTALL)
    names = [name for name in locations if expression.fullmatch(name)]
    if not names:
        raise InputError(f"'{address}' matches no location; {suggest(pattern, locations)}")
    suppliers = {str(fields.get("supplier")) for fields in locations.values()}
    names = [name for name in names if applies(field, locations[name], name in suppliers)]
    if field in _KEPT_WHERE_GIVEN:
        having_it = [name for name in names if locations[name].get(field) is not None]
        names = having_it or names
    if not names:
        cause = f"{field} applies to none of those locations"
        if field in NEEDS:
            cause += f", since none has {NEEDS[field]}"
        raise InputError(f"'{address}' matches nothing: {cause}")
    return names


def changes_for(
    values: Mapping[Target, Any], locations: Mapping[str, Fields]
) -> dict[str, dict[str, Any]]:
    """The fields, by location, that put `values` in place. They are checked when applied."""
    changes: dict[str, dict[str, Any]] = {}
    for target, value in values.items():
        changed = changes.setdefault(target.location, {})
        if target.parameter is None:
            changed[target.field] = value
            continue
        if target.field not in changed:
            changed[target.field] = _editable(target, locations[target.location])
        changed[target.field] = _with_parameter(changed[target.field], target, value)
    return changes


def _editable(target: Target, fields: Fields) -> Any:
    """A distribution's table, or a copy of a policy object that shares nothing with it."""
    holder = _holder(target, fields.get(target.field))
    return holder.given() if isinstance(holder, Distribution) else deep_copy(holder, {})


def _with_parameter(holder: Any, target: Target, value: Any) -> Any:
    name = str(target.parameter)
    if target.field != "policy":
        return holder | {name: value}
    if isinstance(holder, tuple) and name in getattr(holder, "_fields", ()):
        return holder._replace(**{name: value})  # type: ignore[attr-defined]
    try:
        object.__setattr__(holder, name, value)  # it may be frozen
    except AttributeError:
        raise InputError(f"'{target}': the policy's attribute '{name}' cannot be set") from None
    return holder


def _split(address: str) -> tuple[str, str, str | None]:
    """The locations, field and parameter: from the right, since a name may hold dots."""
    head, _, last = address.rpartition(".")
    pattern, _, before_last = head.rpartition(".")
    if pattern and before_last in (*AMOUNT_FIELDS, "policy"):
        return pattern, before_last, last
    if not head:
        raise InputError(
            f"'{address}' must have the form location.field, such as shop.reorder_point"
        )
    last = MIN_MAX.get(last, last)
    if last == "holding_rate":
        raise InputError(
            f"'{address}': a holding_rate is turned into holding_cost when the study is read; "
            "name that in its place"
        )
    if last not in FIELDS:
        raise InputError(f"'{address}' names the unknown field '{last}'; {suggest(last, FIELDS)}")
    return head, last, None


def _holder(target: Target, value: Any) -> Any:
    """The distribution or policy object, in the field's `value`, that has the parameter."""
    name = str(target.parameter)
    if target.field == "policy":
        # A function cannot be copied, so all points would share its attributes.
        if isinstance(value, str) or inspect.isroutine(value) or not hasattr(value, name):
            raise InputError(f"'{target}': the policy is not an object with an attribute '{name}'")
        return value
    if isinstance(value, CustomDistribution) or is_custom(value):
        raise InputError(
            f"'{target}': echelon cannot change the parameters of your own distribution; use a "
            f"named kind, or give `evaluate` a column {target.location}.{target.field} of "
            "whole distributions"
        )
    if value is None:
        raise InputError(f"'{target}': {target.location} has no {target.field}; give it one first")
    if not isinstance(value, Distribution | Mapping | str):
        raise InputError(f"'{target}': {target.field} is not a distribution there; drop '.{name}'")
    distribution = parse_distribution(value)
    if name not in distribution.parameter_names:
        mend = suggest(name, distribution.parameter_names)
        raise InputError(f"'{target}': {distribution.distribution} has no '{name}'; {mend}")
    return distribution
