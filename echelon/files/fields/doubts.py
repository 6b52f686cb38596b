"""Columns that must not be left out, or read, without a word from the user."""

import re
from collections.abc import Collection, Mapping, Sequence
from difflib import get_close_matches

from echelon.files.cells import Row, error_problem, is_error, is_number, key_of, readings, sample_of
from echelon.files.fields.cell_units import SHARES
from echelon.files.fields.header_units import unit_in
from echelon.files.fields.lookalikes import FURTHER_FIELDS, field_resembled
from echelon.files.fields.matching import TEXT_FIELDS, Kind, holds_amounts
from echelon.files.fields.vocabulary import (
    HOLDING,
    PERCENT,
    SERVICE,
    SUPPLY,
    USUAL_IN_AN_ITEM_MASTER,
    fields_hinted,
    words_of,
)
from echelon.files.table_options import flag
from echelon.files.tables import Table
from echelon.model.location import COST_FIELDS, WHOLE_FIELDS
from echelon.model.network import ONE_SUPPLIER
from echelon.model.policy import MIN_MAX, POLICY_NUMBERS
from echelon.model.units.times import unit_named
from echelon.model.units.values import TIMED_FIELDS

_LIKENESS_OF_A_SLIP = 0.8
"""A header this like a field's name is refused as a slip."""

_USUAL_FILL_RATE = 0.95

_COUNTS_AND_PRICES = {*WHOLE_FIELDS, *MIN_MAX, *COST_FIELDS} - TIMED_FIELDS
"""A header such as "Reorder point (days)" shows that the column is not what these take."""

_BETWEEN_NAMES = re.compile(r"\s*[;,/|&+]\s*")

_HOLDING_RATE = "a share of an item's value is a holding_rate, which needs a unit_cost"


def problems_of_used(table: Table, kind: Kind, headers: Mapping[str, str]) -> list[str]:
    """Error cells, percentages that would pass for money, and times that would pass for units."""
    problems = []
    named = set(map(key_of, getattr(table.options, kind.option)))
    for field, header in headers.items():
        if kind.label == "item" and field in POLICY_NUMBERS:  # a fault there is only warned of
            continue
        cells = dict.fromkeys(table.columns[header])
        for cell in filter(is_error, cells):
            problems.append(f"{table.place(header, cell)}: {error_problem(cell)}")
        if field in (*SHARES, *TEXT_FIELDS) or not any(cells):
            continue
        mend = f"give {field} in its own unit"
        if field == "holding_cost":
            mend = _about_holding_rate(kind, header)
        percentage = next((cell for cell in cells if "%" in str(cell)), None)
        if percentage and field == "holding_cost":
            place = table.place(header, percentage)
            problems.append(f"{place}: '{percentage}' is a percentage; {mend}")
        elif PERCENT.search(words_of(header)) and key_of(field) not in named:
            problems.append(
                f"column '{header}': its header says that it is a percentage; {mend}. "
                f"If it is none, add {kind.naming(field, header)}"
            )
        elif field in _COUNTS_AND_PRICES and unit_in(header) and key_of(field) not in named:
            problems.append(
                f"column '{header}': its header gives a unit of time, but {field} is neither a "
                f"time nor a rate; {mend}. To read it as it is, add {kind.naming(field, header)}"
            )
    return problems


def _about_holding_rate(kind: Kind, header: str) -> str:
    return f"{_HOLDING_RATE}. Give one, and add {kind.naming('holding_rate', header)}"


def problems_of_unknown(
    table: Table,
    kind: Kind,
    headers: Mapping[str, str],
    unknown: Sequence[str],
    locations: Collection[str],
) -> list[str]:
    """A question for each of the `unknown` columns whose loss could change the answer."""
    questions = {}
    for header in unknown:
        if not sample_of(table.columns[header]):
            continue
        question = _about_locations(table, kind, headers, header, locations)
        question = question or _about_header(table, kind, headers, header)
        if question:
            questions[header] = question
    problems = []
    for header, question in questions.items():
        problems.append(f"column '{header}': {question}. To leave it out, add {_ignoring(header)}")
    if len(questions) > 1:
        problems.append(f"to leave all of these out, add {' '.join(map(_ignoring, questions))}")
    return problems


def _ignoring(header: str) -> str:
    return flag("ignore_columns", header)


def _about_locations(
    table: Table, kind: Kind, headers: Mapping[str, str], header: str, locations: Collection[str]
) -> str | None:
    field = "supplier" if kind.label == "name" else "location"
    own = table.texts(headers.get("location", headers[kind.label]))
    example = _other_location(table.texts(header), own, locations)
    if example is None:
        if (
            kind.label == "name"
            and field not in headers
            and _may_name_suppliers(table, kind, header)
        ):
            return (
                "may name suppliers, but holds no location's name; give each supplier a row, or "
                "leave its cell empty to buy from outside, and head the column 'supplier'"
            )
        is_place = kind.label == "item" and kind.field_of(header) == "location"
        if is_place and field not in headers and len(locations) > 1:
            return (
                "holds none of the network's names, so each row's values would hold at every "
                "location; write those names in it"
            )
        return None
    holds = f"holds the names of locations, such as '{example}'"
    if kind.label == "item" and kind.field_of(header) == "supplier":
        return f"{holds}, but all items share the network's suppliers; plan such items apart"
    if field not in headers:
        return f"{holds}. If it gives each row's {field}, add {kind.naming(field, header)}"
    if field == "supplier":
        return f"{holds}, beside the suppliers in '{headers[field]}'; {ONE_SUPPLIER}"
    return f"{holds}, which differ from those in '{headers[field]}'"


def _may_name_suppliers(table: Table, kind: Kind, header: str) -> bool:
    """By its header; or as a column "Warehouse" does that repeats beside one of stores."""
    cells = [cell for cell in table.columns[header] if cell != ""]
    if kind.field_of(header) == "name":
        return len(set(cells)) < len(cells)
    has_such_words = len(table.rows) > 1 and SUPPLY.search(words_of(header)) is not None
    return kind.field_of(header) == "supplier" or (has_such_words and not holds_amounts(cells))


def _other_location(
    cells: Sequence[str], own: Sequence[str], locations: Collection[str]
) -> str | None:
    """A location that the column names on another's row."""
    names = {name.casefold() for name in locations if name}
    found = []
    for cell, name in zip(cells, own, strict=True):
        parts = {cell.casefold(), *_BETWEEN_NAMES.split(cell.casefold())}
        if cell.casefold() != name.casefold() and not names.isdisjoint(parts):
            found.append(cell)
    # Where locations are numbered, any column of numbers may hit a few by chance.
    numbers = set(filter(is_number, set(cells))) - {"0"}
    if all(map(is_number, found)) and not numbers <= names:
        return None
    return found[0] if found else None


def _about_header(table: Table, kind: Kind, headers: Mapping[str, str], header: str) -> str | None:
    if is_error(header):
        return f"its header {error_problem(header)}"
    if kind.field_of(header) in kind.unused:
        return None
    words = words_of(header)
    cells = table.columns[header]
    is_numeric = holds_amounts(cells)
    if is_numeric and SERVICE.search(words):
        return _about_service(table, kind, header)
    is_share = PERCENT.search(words) or "rate" in words or any("%" in str(cell) for cell in cells)
    if is_numeric and HOLDING.search(words) and is_share:
        return _about_holding_rate(kind, header)
    if _gives_units(header, cells) and not TIMED_FIELDS.isdisjoint(headers):
        return (
            "holds units of time, but does not say of what; call it 'Lead time unit' or the like, "
            "or write them beside the numbers, as in '14 days'"
        )
    absent = {key_of(field): field for field in kind.fields if field not in headers}
    hinted = fields_hinted(header)
    if kind.label == "item" and hinted and _is_of_no_use(words, hinted[0], kind):
        return None
    minor = (*FURTHER_FIELDS, "max_waste", *(POLICY_NUMBERS if kind.label == "item" else MIN_MAX))
    basic = [key for key, field in absent.items() if field not in minor]
    near = get_close_matches(key_of(header), basic, n=1, cutoff=_LIKENESS_OF_A_SLIP)
    if near and "%" not in header:
        field = absent[near[0]]
        return f"is not a field; did you mean '{field}'? Then add {kind.naming(field, header)}"
    if not is_numeric or not hinted:
        return None
    doubt = "is not a field, but its numbers may matter"
    likeliest = kind.field_of(header) or field_resembled(header, absent.values())
    if likeliest not in FURTHER_FIELDS:
        likeliest = hinted[0]
    if likeliest in absent.values():
        field = str(likeliest)
        return f"{doubt}. If it is {field}, in the same units, add {kind.naming(field, header)}"
    return f"{doubt}. If it is one under another name, give {kind.naming('FIELD', header)}"


def _is_of_no_use(words: str, hint: str | None, kind: Kind) -> bool:
    is_usual = hint in (None, "initial_stock") and USUAL_IN_AN_ITEM_MASTER.search(words)
    return bool(is_usual) or hint in (*kind.unused, *POLICY_NUMBERS)


def _gives_units(header: str, cells: Row) -> bool:
    """As a column "UoM" may, with days in some rows and weeks in others."""
    is_about_units = re.search(r"\b(units?|uo ?m|um)\b", words_of(header)) is not None
    return is_about_units and all(unit_named(str(cell)) for cell in sample_of(cells))


def _about_service(table: Table, kind: Kind, header: str) -> str:
    question = (
        "does it mean the fill rate (the share of demand that is served from stock) or cycle "
        "service (the share of order cycles without a shortage)? For cycle service, "
    )
    if "min_cycle_service" in kind.fields:
        question += f"add {kind.naming('min_cycle_service', header)}"
    else:
        question += "leave the column out and set optimize.min_cycle_service"
    if "fill" in words_of(header):
        question = "is it a target for the fill rate? It was not taken for one"
    if "min_fill_rate" in kind.fields:
        return f"{question}. For a least fill rate, add {kind.naming('min_fill_rate', header)}"
    example = _highest_share(table, header)
    return (
        f"{question}. For a least fill rate, leave the column out and give optimize or plan "
        f"--min-fill-rate {example:g}, or give min_fill_rate in a table of items"
    )


def _highest_share(table: Table, header: str) -> float:
    """Of the column's targets, written as 0.95, 95% or 95."""
    shares = []
    for cell in sample_of(table.columns[header]):
        point, comma = readings(cell)
        number = point or comma or 0
        shares.append(number / 100 if number > 1 else number)
    return max((share for share in shares if 0 < share < 1), default=_USUAL_FILL_RATE)
