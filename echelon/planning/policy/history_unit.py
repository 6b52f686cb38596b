"""How a plan's network and items come into the unit of its history."""

from collections.abc import Mapping
from typing import Any

from echelon.errors import InputError, listed
from echelon.files.table_options import flag
from echelon.model.units.conversion import (
    STATE_THE_UNIT,
    Conversion,
    Entry,
    bare_fields,
    entries_in,
    unit_of,
    unit_shown,
)
from echelon.model.units.times import DAY, PERIOD, parse_time_unit
from echelon.planning.policy.item_values import ItemValues

FAULT = "error"
"""Among an item's values, why they could not be converted. That item fails, and no other."""

NUMBERED_MEND = (
    "the history's periods are only numbered, so say how long each is, as with "
    f"{flag('date_unit', 'week')}, or {STATE_THE_UNIT}"
)


def trial_conversion(document: Mapping[str, Any]) -> Conversion:
    """One that shows a network's faults before the history is read."""
    return Conversion(parse_time_unit(document.get("time_unit")) or DAY, is_trial=True)


def conversion_for(
    document: Mapping[str, Any], items: Mapping[str, ItemValues], unit: str, notes: list[str]
) -> Conversion:
    """Into the history's `unit`. Numbered periods are taken to be the study's own unit."""
    stated = parse_time_unit(document.get("time_unit"))
    target = parse_time_unit(unit)
    if stated and target != PERIOD:
        return Conversion(target, bare=stated)
    if target != PERIOD:
        notes += _bare_beside_units(_in_force(document, items), unit)
        return Conversion(target)
    entries = entries_in(document) + _of_items(items)
    own = stated or unit_shown(entries, NUMBERED_MEND)
    if own and own != PERIOD:
        notes.append(
            f"the history's periods are only numbered, so each is taken to be one {own.name}, as "
            f"in the network; if not, say how long each is, as with {flag('date_unit', 'week')}"
        )
    return Conversion(own)


def _of_items(items: Mapping[str, ItemValues]) -> list[Entry]:
    return [entry for values in items.values() for entry in entries_in({"locations": values})]


def _in_force(document: Mapping[str, Any], items: Mapping[str, ItemValues]) -> list[Entry]:
    """The times and rates, but for those of the network that every item replaces."""

    def is_replaced(field: str) -> bool:
        names = {field, "holding_rate"} if field == "holding_cost" else {field}
        return bool(items) and all(names & own.get(None, {}).keys() for own in items.values())

    shared = [entry for entry in entries_in(document) if not is_replaced(entry.field)]
    return shared + _of_items(items)


def _bare_beside_units(entries: list[Entry], unit: str) -> list[str]:
    """Beside a lead time in days, a planner may mean a bare holding cost to be per day too."""
    others = {unit_of(entry) for entry in entries} - {None, PERIOD, parse_time_unit(unit)}
    bare = bare_fields(entries) if others else []
    if not bare:
        return []
    return [
        f"values of {listed(bare)} with no unit are taken in {unit}s, as the history is; if "
        "they are not, give them their unit, or state the study's time_unit"
    ]


def converted_tables(document: Mapping[str, Any], conversion: Conversion) -> dict[str, Any]:
    """A study's tables, in the conversion's target."""
    problems: list[str] = []
    converted = conversion.of_parts(document, problems)
    if problems:
        raise InputError(*problems)
    return converted


def converted_values(values: ItemValues, conversion: Conversion) -> ItemValues:
    """An item's values, in the conversion's target; or else as they are, with their `FAULT`."""
    converted = {}
    for location, fields in values.items():
        problems: list[str] = []
        converted[location] = conversion.of_parts({"defaults": fields}, problems)["defaults"]
        if problems:
            fault = problems[0].removeprefix("defaults.")
            return values | {None: values.get(None, {}) | {FAULT: fault}}
    return converted
