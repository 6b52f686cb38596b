"""From a study, or its file, to the tables that all of a plan's items share."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from echelon.errors import InputError, located
from echelon.files.studies import FilePath, read_document
from echelon.files.tables import TableOptions
from echelon.model.combinations import PAIRS
from echelon.model.location import CUSTOMER_FIELDS, NEEDS
from echelon.model.policy import POLICY_NUMBERS
from echelon.model.study import Study
from echelon.planning.policy.current import numbers_in
from echelon.planning.policy.item_values import FITTED_FIELDS, ItemValues

_UNUSED_SECTIONS = ("factors", "design", "surrogate")

INHERITED_LATE = {*NEEDS, *(field for pair in PAIRS for field in pair)}
"""Defaults that an item's own values may bring into play."""


def is_meant_for_plan(
    path: FilePath, overrides: Mapping[str, Any] | None, options: TableOptions | None
) -> bool:
    """Whether the file gives neither demand nor policy numbers, both of which a plan supplies."""
    with located(path):
        document = read_document(Path(path), overrides, options)
    locations = document.get("locations")
    if not isinstance(locations, dict) or not locations or document.get("factors"):
        return False
    tables = _field_tables(document)
    if not all(isinstance(table, dict) for table in tables):
        return False
    return all(table.keys().isdisjoint((*FITTED_FIELDS, *POLICY_NUMBERS)) for table in tables)


def document_of(study: Study) -> dict[str, Any]:
    """Its tables, and the defaults that a location inherits only with customers or item values."""
    awaiting = {*CUSTOMER_FIELDS, *INHERITED_LATE}
    defaults = {key: value for key, value in study.defaults.items() if key in awaiting}
    document = study.to_dict()
    if study.written.unit_shown:  # its file stated none, so bare numbers are in the history's
        del document["time_unit"]
    return document | {"locations": study.written.locations(study.network), "defaults": defaults}


def check_shape(document: Mapping[str, Any]) -> None:
    """Unless the locations and the defaults are tables, let the study say what is wrong."""
    locations = document.get("locations")
    if isinstance(locations, list):
        raise InputError(
            "locations: a plan needs them by name; write [locations.shop], and not [[locations]]"
        )
    has_locations = isinstance(locations, dict) and len(locations) > 0
    if not has_locations or not all(isinstance(table, dict) for table in _field_tables(document)):
        Study.from_dict(document)


def _field_tables(document: Mapping[str, Any]) -> list[Any]:
    return [document.get("defaults", {}), *document["locations"].values()]


def remove_unused(document: dict[str, Any]) -> list[str]:
    """Take out what a plan finds for itself, or has no use for. Returns notes that say so."""
    notes = []
    if given := _remove_fields(_field_tables(document), FITTED_FIELDS):
        notes.append(
            f"the network's values of {', '.join(given)} are not used: "
            "demand comes from the history"
        )
    sections = []
    for section in _UNUSED_SECTIONS:
        if document.pop(section, None):
            sections.append(f"[{section}]")
    if sections:
        notes.append(f"a plan does not use {', '.join(sections)}")
    return notes


def _remove_fields(tables: Sequence[dict[str, Any]], fields: Sequence[str]) -> list[str]:
    """Returns those that had a value."""
    given = []
    for name in fields:
        removed = [table.pop(name, None) for table in tables]
        if any(value is not None for value in removed):
            given.append(name)
    return given


def take_policy_numbers(document: dict[str, Any]) -> ItemValues:
    """Take them out of the tables. Those of the defaults come under None."""
    tables = {None: document.get("defaults", {}), **document["locations"]}
    numbers = {name: numbers_in(fields) for name, fields in tables.items()}
    _remove_fields(list(tables.values()), POLICY_NUMBERS)
    return {name: own for name, own in numbers.items() if own}
