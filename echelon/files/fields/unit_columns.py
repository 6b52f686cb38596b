"""Columns that hold the unit of time of others: "Lead time unit", or "Time unit" for them all."""

import re
from collections.abc import Mapping, Sequence

from echelon.files.cells import Cell, is_number
from echelon.files.fields.header_units import unit_in, words_of
from echelon.files.fields.vocabulary import timed_field_of
from echelon.files.tables import Table
from echelon.model.units.times import unit_named
from echelon.model.units.values import RATE_FIELDS, TIMED_FIELDS

_OF_ALL = ("time unit", "time units", "unit of time")
_OF_ONE = re.compile(r"(.+) (units?|uo ?m)")


def take_units(table: Table, headers: Mapping[str, str], unknown: Sequence[str]) -> list[str]:
    """Write the units beside the bare numbers in their rows. Returns the columns so used."""
    used = []
    # A field's own column of units comes before that of all.
    for header in sorted(unknown, key=lambda header: words_of(header) in _OF_ALL):
        units = table.texts(header)
        fields = [field for field in _fields_served(header) if field in headers]
        if not fields or not any(units) or not all(map(unit_named, filter(None, set(units)))):
            continue
        for field in fields:
            own = headers[field]
            if not unit_in(own) and own not in table.headings:
                rows = zip(table.columns[own], units, strict=True)
                table.columns[own] = [_with_unit(cell, unit, field) for cell, unit in rows]
        used.append(header)
    return used


def _fields_served(header: str) -> list[str]:
    words = words_of(header)
    if words in _OF_ALL:
        return sorted(TIMED_FIELDS)
    found = _OF_ONE.fullmatch(words)
    field = timed_field_of(found[1]) if found else None
    return [field] if field in TIMED_FIELDS else []


def _with_unit(cell: Cell, unit: str, field: str) -> Cell:
    is_bare = is_number(cell) or (str(cell).endswith(")") and not _has_unit(str(cell)))
    if not unit or not is_bare:
        return cell
    return f"{cell} per {unit}" if field in RATE_FIELDS else f"{cell} {unit}"


def _has_unit(distribution: str) -> bool:
    return any(map(unit_named, re.findall(r"\d ?([^\W\d]+)", distribution)))
