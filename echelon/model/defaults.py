"""The `[defaults]` table: fields that every location inherits where they apply."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from echelon.errors import InputError, suggest
from echelon.model.base import within
from echelon.model.combinations import PAIRS
from echelon.model.experiment.targets import WRITTEN_FIELDS
from echelon.model.lists import without_name
from echelon.model.location import DEMAND_FIELDS, NEEDS, applies
from echelon.model.policy import MIN_MAX, without_min_max
from echelon.model.units.holding import RIVALS

_DECIDING = ("supplier", "policy", *DEMAND_FIELDS)
"""These are inherited first, since they decide where the other fields apply."""
_PARTNERS = dict(PAIRS) | {second: first for first, second in PAIRS}


class Inherited(NamedTuple):
    """Locations with their defaults filled in."""

    locations: Any
    warnings: list[str]
    problems: list[str]


def inherit(locations: Any, defaults: Any) -> Inherited:
    """Fill in the defaults. Locations that are malformed are left for the network to refuse."""
    if not isinstance(defaults, Mapping):
        return Inherited(locations, [], ["defaults: must be a table of fields"])
    unknown = [key for key in defaults if key not in WRITTEN_FIELDS]
    problems = [f"defaults.{key}: unknown field; {suggest(key, WRITTEN_FIELDS)}" for key in unknown]
    if not _are_tables(locations):
        return Inherited(locations, [], problems)
    defaults = _renamed("defaults", defaults, {}, problems)
    locations = {
        name: _renamed(f"locations.{name}", own, defaults, problems)
        for name, own in locations.items()
    }
    keys = [key for key in defaults if key not in unknown]
    keys.sort(key=lambda key: (key not in _DECIDING, key in NEEDS))
    usual_supplier = defaults.get("supplier")
    suppliers = {str(own.get("supplier", usual_supplier)) for own in locations.values()}
    given = {field for own in locations.values() for field in own}
    # Half of a pair goes only where the other half is, if that is left to the locations.
    awaiting = {key for key, other in _PARTNERS.items() if other in given and other not in defaults}
    filled = {}
    used = set()
    for name, own in locations.items():
        fields = filled[name] = dict(own)
        for key in keys:
            if key in own or (key in awaiting and _PARTNERS[key] not in own):
                continue
            if _inherits(key, own, fields, name in suppliers):
                value = defaults[key]
                fields[key] = without_name(name, value) if key == "borrow_from" else value
                used.add(key)
    unused = [key for key in keys if key not in used]
    warnings = [f"defaults.{key} has no effect: no location inherits it" for key in unused]
    return Inherited(filled, warnings, problems)


def _renamed(
    place: str, fields: Mapping[str, Any], defaults: Mapping[str, Any], problems: list[str]
) -> Any:
    try:
        return without_min_max(fields, defaults)
    except InputError as error:
        problems += within(place, error)
        return {key: value for key, value in fields.items() if key not in MIN_MAX}


def _are_tables(locations: Any) -> bool:
    if not isinstance(locations, Mapping):
        return False
    return all(isinstance(fields, Mapping) for fields in locations.values())


def _inherits(key: str, own: Mapping[str, Any], fields: Mapping[str, Any], supplies: bool) -> bool:
    if key == "supplier":
        return not supplies
    if key in RIVALS:
        return own.get(RIVALS[key]) is None
    if key in DEMAND_FIELDS:
        return not supplies and not any(field in own for field in DEMAND_FIELDS)
    return applies(key, fields, supplies)
