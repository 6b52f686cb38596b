"""Values that take the place of a study file's own, as `--set` gives them."""

from collections.abc import Mapping
from typing import Any

from echelon.model.defaults import inherit
from echelon.model.experiment.targets import Target, changes_for, find_targets
from echelon.model.lists import without_name
from echelon.model.location import DEMAND_FIELDS, applies
from echelon.model.policy import DECISION_FIELDS, MIN_MAX
from echelon.model.study import SECTIONS
from echelon.model.units.holding import RIVALS
from echelon.model.units.times import TimeUnit, ratio
from echelon.model.units.values import TIME_FIELDS, Headed, headed, scaled, split

_OTHER_NAMES = MIN_MAX | {field: name for name, field in MIN_MAX.items()}

Tables = dict[str, dict[str, Any]]


def override(document: dict[str, Any], address: str, value: Any) -> None:
    """Put the value in a study's tables, which are not yet checked."""
    section, _, key = address.partition(".")
    own = document.get("locations")
    if address == "time_unit":
        document[address] = value
        return
    if not isinstance(own, dict) or not all(isinstance(fields, dict) for fields in own.values()):
        return  # the study's own checks will say what is wrong with the file
    if section in (*SECTIONS, "defaults") and section not in own:
        if isinstance(table := document.setdefault(section, {}), dict):
            table.pop(RIVALS.get(key), None)
            table[_name_in(table, key)] = value
        return
    inherited = inherit(own, document.get("defaults", {})).locations
    for name, changes in _changes(address, value, inherited).items():
        if "borrow_from" in changes and "*" in address:
            changes["borrow_from"] = without_name(name, value)
        replaced = _replaced_by(changes)
        kept = {field: old for field, old in own[name].items() if field not in replaced}
        own[name] = kept | {_name_in(kept, field): new for field, new in changes.items()}


def _name_in(fields: Mapping[str, Any], key: str) -> str:
    """Of `min` and `reorder_point`, say, the one that the fields use."""
    other = _OTHER_NAMES.get(key, key)
    return other if other in fields else key


def _changes(address: str, value: Any, locations: Tables) -> Tables:
    """By location, under the name that the address uses."""
    head, _, last = address.rpartition(".")
    if last in MIN_MAX:
        locations = {name: {"policy": "sS", **fields} for name, fields in locations.items()}
    if head and last in (*MIN_MAX, "holding_rate"):
        targets = find_targets(f"{head}.{MIN_MAX.get(last) or RIVALS[last]}", locations)
        return {target.location: {last: value} for target in targets}
    field = head.rpartition(".")[2]
    if field in TIME_FIELDS and "." in head:
        return _parameter_changes(address, field, value, locations)
    return changes_for(dict.fromkeys(find_targets(address, locations), value), locations)


def _parameter_changes(address: str, field: str, value: Any, locations: Tables) -> Tables:
    """For a parameter of a distribution of times. A bare number keeps the distribution's unit."""
    timed = {name: split(fields.get(field), is_rate=False) for name, fields in locations.items()}
    bare = dict(locations)
    for name, own in timed.items():
        if own:
            bare[name] = locations[name] | {field: own.amount}
    changes: Tables = {}
    for target in find_targets(address, bare):
        name = target.location
        if (own := timed[name]) is None:
            changes |= changes_for({target: value}, bare)
        else:
            text = _with_parameter(target, value, own.unit, bare)
            is_headed = isinstance(locations[name][field], Headed)
            changes[name] = {
                field: headed(text, own.unit) if is_headed else f"{text} {own.unit.name}"
            }
    return changes


def _with_parameter(target: Target, value: Any, unit: TimeUnit, bare: Tables) -> str:
    if given := split(value, is_rate=False):
        value = scaled(given.amount, ratio(given.unit, unit))
    distribution = bare[target.location][target.field]
    return str(distribution.replace(**{str(target.parameter): value}))


def _replaced_by(changes: Mapping[str, Any]) -> list[str]:
    """A new policy, kind of demand or way to price holding takes the place of the old one."""
    replaced = [RIVALS[field] for field in changes if field in RIVALS]
    if "policy" in changes:
        unused = [field for field in DECISION_FIELDS if not applies(field, changes, False)]
        replaced += [*unused, *(_OTHER_NAMES.get(field, field) for field in unused)]
    if changes.keys() & set(DEMAND_FIELDS):
        replaced += DEMAND_FIELDS
    return replaced
