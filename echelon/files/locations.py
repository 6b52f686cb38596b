"""Tables of locations."""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from echelon.errors import InputError
from echelon.files.cells import DASHES
from echelon.files.fields.matching import NO_SUPPLIER, Kind
from echelon.files.fields.records import MOST_PROBLEMS, Record, read_fields, records_of
from echelon.files.tables import Table, TableOptions
from echelon.model.experiment.targets import WRITTEN_FIELDS
from echelon.model.location import AMOUNT_FIELDS
from echelon.model.network import MOST_LOCATIONS, ONE_SUPPLIER

_NETWORK = Kind("network", "name", WRITTEN_FIELDS)


class TableLocations(dict[str, dict[str, Any]]):
    """Each location's fields, with the `table` and the `rows` that they came from."""

    table: Table
    rows: dict[str, int]
    prefix: str


def read_locations(
    path: Path, options: TableOptions | None, prefix: str = ""
) -> tuple[TableLocations, list[str]]:
    """The locations, not yet checked, and warnings. `prefix` goes before warnings and places."""
    table = read_fields(path, _NETWORK, options)
    if not 0 < len(table.rows) <= MOST_LOCATIONS:
        raise InputError(
            f"has {len(table.rows):,} rows under its header; "
            f"give from 1 to {MOST_LOCATIONS:,} locations"
        )
    locations = TableLocations()
    locations.table = table
    locations.rows = {}
    locations.prefix = prefix
    for name, (row, cells) in _records_by_name(table).items():
        locations[name] = _as_fields(cells)
        locations.rows[name] = row
    for fields in locations.values():
        supplier = fields.get("supplier", "")
        if supplier not in locations and supplier.lower() in NO_SUPPLIER:
            fields["supplier"] = None
        if fields.get("borrow_from") in locations:  # a name may hold a comma
            fields["borrow_from"] = [fields["borrow_from"]]
    return locations, [type(warning)(prefix + warning) for warning in table.warnings]


def _records_by_name(table: Table) -> dict[str, Record]:
    records: dict[str, Record] = {}
    problems = []
    for record in records_of(table):
        name = record.fields.pop("name", None)
        place = f"row {record.row}, column 'name'{table.address('name', record.row)}"
        if name is None:
            if record.fields:
                problems.append(f"{place}: is empty; give the location a name")
        elif name in records:
            first = records[name]
            mend = "; use each name once"
            if first.fields.get("supplier") != record.fields.get("supplier"):
                mend = f", with another supplier; {ONE_SUPPLIER}"
            problems.append(f"{place}: '{name}' is in row {first.row} too{mend}")
        else:
            records[name] = record
            if table.separator == ";":
                problems += _doubtful_commas(record)
            if table.separator == ";" or table.options.decimal == ",":
                problems += _doubtful_pattern(record)
    if problems:
        raise InputError(*problems[:MOST_PROBLEMS])
    return records


def _doubtful_commas(record: Record) -> list[str]:
    """Problems such as empirical([1,5, 2,5]), which would otherwise pass for four values."""
    problems = []
    for field in AMOUNT_FIELDS:
        text = str(record.fields.get(field, ""))
        has_both_kinds = 0 < text.count(", ") < text.count(",")
        if "[" in text and ";" not in text and has_both_kinds:
            problems.append(
                f"row {record.row}, column '{field}': the commas in {text} may be decimal marks; "
                "part its parameters with semicolons, as in gamma(2,5; 0,5), "
                "or with a comma and a space"
            )
    return problems


def _doubtful_pattern(record: Record) -> list[str]:
    """A problem with such as 0,5,1,5, where the comma is the decimal mark."""
    text = record.fields.get("demand_pattern", "")
    if ";" in text or "." in text or not re.search(r"\d,\d", text):
        return []
    return [
        f"row {record.row}, column 'demand_pattern': the commas in {text} may be decimal marks; "
        "part the multipliers by semicolons, as in 0,5; 1,5"
    ]


def _as_fields(cells: dict[str, Any]) -> dict[str, Any]:
    # A dash says "does not apply". NaN is an accident, and stays to be refused.
    fields = {key: cell for key, cell in cells.items() if key == "supplier" or cell not in DASHES}
    if "policy" in fields:
        fields["policy"] = unicodedata.normalize("NFKC", fields["policy"])
    return fields


@contextmanager
def naming_rows(document: Mapping[str, Any]) -> Iterator[None]:
    """Give the row and column of each problem raised inside, if the locations came from a table."""
    locations = document.get("locations")
    try:
        yield
    except InputError as error:
        if not isinstance(locations, TableLocations):
            raise
        raise InputError(*(_at_row(problem, locations) for problem in error.problems)) from None


def _at_row(problem: str, locations: TableLocations) -> str:
    """Turn `locations.north.lead_time: …` into `row 3 (north), column lead_time: …`."""
    if not problem.startswith("locations."):
        return problem
    rest = problem.removeprefix("locations.")
    ends = [end for end, sign in enumerate(rest) if sign in ".:" and rest[:end] in locations.rows]
    if not ends:
        return problem
    name = rest[: max(ends)]  # a name may itself hold points and colons
    cause = rest.removeprefix(name)
    row = locations.rows[name]
    if cause.startswith("."):
        field, colon, rest = cause[1:].partition(":")
        cause = f", column {field}{locations.table.address(field, row)}{colon}{rest}"
    return f"{locations.prefix}row {row} ({name}){cause}"
