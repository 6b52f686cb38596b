"""From a file to each row's fields."""

import dataclasses
import re
import unicodedata
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from echelon.errors import InputError, listed
from echelon.files.cells import key_of
from echelon.files.fields.cell_units import values_of
from echelon.files.fields.doubts import problems_of_unknown, problems_of_used
from echelon.files.fields.lookalikes import empty_the_gaps
from echelon.files.fields.matching import (
    MOST_COLUMNS_LISTED,
    TEXT_FIELDS,
    Kind,
    lookalikes_told,
    match_columns,
    readings_told,
)
from echelon.files.fields.unit_columns import take_units
from echelon.files.grids import Wanted
from echelon.files.headers import header_meant
from echelon.files.tables import Table, TableOptions, read_table
from echelon.model.location import WORD_FIELDS

MOST_PROBLEMS = 20
"""Keeps a message to about a screen."""


class Record(NamedTuple):
    """A row's number in the file, and its cells that are not empty, by field."""

    row: int
    fields: dict[str, Any]


def read_fields(
    path: Path,
    kind: Kind,
    options: TableOptions | None,
    *,
    locations: Collection[str] = (),
    labels: Collection[str] = (),
) -> Table:
    """A table whose columns are called by their fields, and that has no others.

    A table of items is checked against the network's `locations` and the history's `labels`.
    """
    options = options or TableOptions()
    named = getattr(options, kind.option)
    wanted = Wanted(kind.name, lambda top: kind.fitness(top, options))
    table = read_table(path, [*kind.field_by_key, *named.values()], options, wanted=wanted)
    found = match_columns(table, kind, locations, labels)
    headers = {field: header for field, header in found.items() if field not in kind.unused}
    if kind.label == "name":
        locations = table.texts(headers["name"])
    settled = {header_meant(name, table.columns) for name in options.ignore_columns}
    settled.update(headers.values())
    unknown = [header for header in table.columns if header not in settled]
    of_units = take_units(table, headers, unknown)
    unknown = [header for header in unknown if header not in of_units]
    named_keys = set(map(key_of, named))
    guessed = {
        field: header for field, header in headers.items() if key_of(field) not in named_keys
    }
    table.warnings.extend(readings_told(guessed) + _left_out(unknown, kind))
    table.warnings.extend(lookalikes_told(table, kind, headers, unknown))
    empty_the_gaps(table, guessed)
    problems = problems_of_used(table, kind, headers)[:MOST_PROBLEMS]
    problems += problems_of_unknown(table, kind, headers, unknown, locations)
    if problems:
        raise InputError(*problems)
    return dataclasses.replace(
        table,
        columns={field: table.columns[header] for field, header in headers.items()},
        positions={field: table.positions[header] for field, header in headers.items()},
        headings={field: _heading(table, header) for field, header in headers.items()},
    )


def _heading(table: Table, header: str) -> str:
    """With the unit of time that a row of units gives the column."""
    below = table.headings.get(header)
    return f"{header} ({below.strip('()[]')})" if below else header


def _left_out(headers: Sequence[str], kind: Kind) -> list[str]:
    thing = "a location" if kind.label == "name" else "an item"
    by_reason: dict[str, list[str]] = {}
    for header in headers:
        reason = f"they are not fields of {thing}"
        if kind.field_of(header) in kind.unused:
            reason = "a plan takes suppliers from the network, and demand from the history"
        by_reason.setdefault(reason, []).append(header)
    return [
        f"columns left out because {reason}: {listed(columns, MOST_COLUMNS_LISTED)}"
        for reason, columns in by_reason.items()
    ]


def records_of(table: Table) -> list[Record]:
    """The rows, with numbers wherever cells can be read so, save in the fields of text."""
    columns: dict[str, Sequence[Any]] = {}
    for name in table.columns:
        columns[name] = _texts(table, name) if name in TEXT_FIELDS else values_of(table, name)
    records = []
    for index, row in enumerate(table.rows):
        fields = {name: cells[index] for name, cells in columns.items() if cells[index] != ""}
        records.append(Record(row, fields))
    return records


def _texts(table: Table, column: str) -> list[str]:
    """Words may be typed in any case, and as "Fair share"."""
    texts = table.texts(column)
    if column in WORD_FIELDS:
        return [re.sub("[ _]", "-", unicodedata.normalize("NFKC", text).lower()) for text in texts]
    return texts
