"""Headers of the further rules' fields, which tables also use for other things.

"Position" may be an aisle, "Uptime" a percentage, and "Pack size" 500 g. Such a column is read only
if its cells bear the field out. Either way the user is told, and the command goes on.
"""

import re
from collections.abc import Collection, Mapping
from difflib import get_close_matches

from echelon.files.cells import Cell, is_gap, is_number, key_of, readings
from echelon.files.fields.cell_units import number_and_words
from echelon.files.fields.vocabulary import PERCENT, keys_of
from echelon.files.tables import Table
from echelon.model.experiment.targets import FIELDS
from echelon.model.location import AMOUNT_FIELDS, LIST_FIELDS, WHOLE_FIELDS

FURTHER_FIELDS = FIELDS[FIELDS.index("order_multiple") :]
"""A location declares them last."""
EVERYDAY_WORDS = ("position", "allocation", "issuing", "uptime", "downtime")
"""Even spelt as the field is, such a header proves nothing."""

_WORDS = {
    "issuing": ("oldest", "newest", "fifo", "lifo", "fefo"),
    "position": ("local", "echelon", "installation"),
    "allocation": ("fifo", "fairshare", "fair", "proportional"),
}
"""Each field's own, and others that show it to be meant, which the field then refuses."""
_LIKENESS_OF_A_SLIP = 0.8
_NO_SLIPS = ("onorder",)
"""Usual columns that are spelt much as a field is."""
_ZERO_IS_NONE = ("order_multiple", "max_order", "shelf_life", "unit_cost")
"""Business systems write 0 for no pack, no cap, goods that keep, and a cost not known."""
_DISTRIBUTION = re.compile(r"[A-Za-z_-]+\(.*\)[ A-Za-z]*")
_SPELLS = {"uptime": "downtime", "downtime": "uptime"}


def why_not(table: Table, header: str, field: str, is_by_item: bool) -> str | None:
    """The reason for leaving out a column whose header names one of FURTHER_FIELDS, if any."""
    if header == field and field not in EVERYDAY_WORDS:
        return None
    if is_by_item and field == "purchase_cost":
        return "an item's price is part of a plan only if you ask for it"
    if is_by_item and field == "demand_pattern":
        return "a plan takes demand from the history"
    cells = [cell for cell in table.columns[header] if not is_gap(cell)]
    if PERCENT.search(header.casefold()) or any("%" in str(cell) for cell in cells):
        return "it holds percentages"
    if field in _SPELLS:
        has_both = any(_SPELLS[field] in keys_of(other) for other in table.columns)
        if header != field and not has_both:
            return f"no column gives the {_SPELLS[field]}"
    odd = [cell for cell in cells if not _suits(cell, field)]
    # Under the field's own name, a few odd cells are slips, for the field to refuse.
    are_slips = key_of(field) in keys_of(header) and len(odd) < len(cells)
    are_slips |= field == "unit_cost" and 2 * len(odd) <= len(cells)  # those become gaps
    return f"it holds '{odd[0]}'" if odd and not are_slips else None


def _suits(cell: Cell, field: str) -> bool:
    text = str(cell)
    if field in _WORDS:
        return bool(get_close_matches(key_of(text), _WORDS[field], cutoff=_LIKENESS_OF_A_SLIP))
    if field == "demand_pattern":
        return not any(map(str.isalpha, text))
    if field in LIST_FIELDS:
        return True
    cell, _ = number_and_words(cell, field)
    if field in WHOLE_FIELDS:
        return any(isinstance(number, int) for number in readings(cell))
    return is_number(cell) or (field in AMOUNT_FIELDS and bool(_DISTRIBUTION.fullmatch(text)))


def field_resembled(header: str, fields: Collection[str]) -> str | None:
    """The further field, among these, of whose name the header may be a slip."""
    if key_of(header) in _NO_SLIPS:
        return None
    names = {key_of(field): field for field in fields if field in FURTHER_FIELDS}
    near = get_close_matches(key_of(header), names, n=1, cutoff=_LIKENESS_OF_A_SLIP)
    return names[near[0]] if near else None


def empty_the_gaps(table: Table, guessed: Mapping[str, str]) -> None:
    """In the columns that were `guessed` to be further fields: "n/a", and a 0 that means none."""
    for field, header in guessed.items():
        if field not in FURTHER_FIELDS or (header == field and field != "unit_cost"):
            continue
        cells = table.columns[header]
        zeros = {cell for cell in set(cells) if field in _ZERO_IS_NONE and _is_zero(cell, field)}
        gaps = zeros.union(filter(is_gap, cells))
        odd = [cell for cell in cells if field == "unit_cost" and not is_number(cell)]
        if odd := [cell for cell in odd if cell not in gaps]:
            gaps.update(odd)
            table.warnings.append(f"in the column '{header}', '{odd[0]}' was read as no {field}")
        if field == "borrow_from":
            gaps.discard("NA")  # it may be a location's name
        table.columns[header] = ["" if cell in gaps else cell for cell in cells]
        if zeros:
            table.warnings.append(f"in the column '{header}', 0 was read as no {field}")


def _is_zero(cell: Cell, field: str) -> bool:
    number, _ = number_and_words(cell, field)
    return 0 in readings(number)
