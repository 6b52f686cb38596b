"""A column's values, with the units that its cells or its header give them."""

import dataclasses
import re
from typing import Any

from echelon.errors import InputError
from echelon.files.cells import Cell, is_number
from echelon.files.fields.header_units import unit_in, words_of
from echelon.files.fields.vocabulary import PERCENT
from echelon.files.tables import Table
from echelon.model.location import WHOLE_FIELDS
from echelon.model.policy import MIN_MAX
from echelon.model.units.times import TimeUnit, unit_named
from echelon.model.units.values import (
    COUNTED,
    RATE_FIELDS,
    TIME_FIELDS,
    TIMED_FIELDS,
    headed,
    split,
    unit_per,
)

SHARES = ("backorder_fraction", "min_fill_rate", "min_cycle_service", "max_waste", "holding_rate")
"""The fields that may be percentages."""
_SMALL_SHARES = ("max_waste", "holding_rate")
"""Under a per cent sign, a 1 in these is 1%. In the others it is the whole."""

_NUMBER_AND_WORDS = re.compile(r"([^\w/]{0,3}\d[\d.,'’ ]{0,30}%?[$€£ ]{0,3})([^\W\d_].*|/.*)")


def number_and_words(cell: Cell, field: str) -> tuple[Cell, str]:
    """Such as "1,5" and "months", if the words are a unit for the field; or else the cell."""
    found = _NUMBER_AND_WORDS.fullmatch(cell) if isinstance(cell, str) else None
    if not found or not is_number(found[1].strip()):
        return cell, ""
    number = found[1].strip()
    words = found[2]
    if field in (*WHOLE_FIELDS, *MIN_MAX) and words.casefold().rstrip(".") in COUNTED:
        return number, ""
    is_time = field in TIME_FIELDS and unit_named(words)
    is_rate = field in (*RATE_FIELDS, "holding_rate") and unit_per(words)
    return (number, words) if is_time or is_rate else (cell, "")


def values_of(table: Table, field: str) -> list[Any]:
    """Numbers, or text such as "14 days". What is neither is left for the field to refuse."""
    parts = {cell: number_and_words(cell, field) for cell in dict.fromkeys(table.columns[field])}
    bare = table
    if any(cell != number for cell, (number, _) in parts.items()):
        cells = [parts[cell][0] for cell in table.columns[field]]
        bare = dataclasses.replace(table, columns=table.columns | {field: cells})
    numbers = bare.numbers(field)
    heading = table.headings.get(field, field)
    unit = _unit_over(field, heading)
    is_in_percent = field in SHARES and _is_in_percent(field, heading, numbers, unit)
    values: dict[Cell, Any] = {}
    for cell, (typed, words) in parts.items():
        has_sign = "%" in str(typed)
        if typed not in numbers or (has_sign and field not in SHARES):
            values[cell] = _with_unit(cell, unit, field)
            continue
        number = numbers[typed] / 100 if is_in_percent and not has_sign else numbers[typed]
        text = repr(number)
        if field == "holding_rate" and (has_sign or is_in_percent):
            text = f"{100 * number:.12g}%"
        if words:
            values[cell] = f"{text} {words}"
        elif unit and field == "holding_rate":
            values[cell] = f"{text} per {unit.name}"
        elif unit:
            values[cell] = headed(number, unit)
        else:
            values[cell] = text if text.endswith("%") else number
    return [values[cell] for cell in table.columns[field]]


def _is_in_percent(
    field: str, heading: str, numbers: dict[Cell, float], unit: TimeUnit | None
) -> bool:
    """Under "Fill rate (%)", a 95 is a percentage; but a column of such as 0.95 holds shares."""
    if not PERCENT.search(words_of(heading)):
        return False
    most = max((number for cell, number in numbers.items() if "%" not in str(cell)), default=0)
    is_part_of_a_year = unit is not None and unit.name != "year"
    return most > 1 or (most == 1 and field in _SMALL_SHARES) or is_part_of_a_year


def _unit_over(field: str, heading: str) -> TimeUnit | None:
    unit = unit_in(heading) if field in (*TIMED_FIELDS, "holding_rate") else None
    if unit and (not unit_named(unit.name) or (field in TIME_FIELDS and unit.name[0].isdigit())):
        raise InputError(
            f"column '{heading}': its unit of time is not clear; write out one, such as days, "
            "weeks or months"
        )
    return unit


def _with_unit(cell: Cell, unit: TimeUnit | None, field: str) -> Any:
    """A distribution of times with the header's unit, unless it has its own."""
    if unit is None or field not in TIME_FIELDS or not str(cell).endswith(")"):
        return cell
    try:
        has_own = split(cell, is_rate=False) is not None
    except InputError:  # the study will say where
        return cell
    return cell if has_own else headed(str(cell), unit)
