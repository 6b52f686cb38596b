"""Which columns of a table of stock hold what is on hand, on order and owed."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from echelon.errors import InputError, listed
from echelon.files.cells import (
    LARGEST_WHOLE,
    Row,
    error_problem,
    holds_numbers,
    is_error,
    is_gap,
    key_of,
)
from echelon.files.fields.vocabulary import words_of
from echelon.files.headers import without_unit
from echelon.files.histories.questions import question, quoted
from echelon.files.histories.roles.words import MONEY_WORDS, tier_of, word_set
from echelon.files.table_options import JOINED, NO_COLUMN, flag
from echelon.files.tables import Table

OPTION = "stock_columns"
AMOUNTS = ("on_hand", "on_order", "owed", "available")

_HEADERS = {
    "on_hand": (
        "on hand, soh, qoh, oh, in stock, in hand, at hand, physical, unrestricted, "
        "unrestricted use, labst, lagerbestand, bestand, existencias",
        "stock, inventory, balance, closing, ending, closing balance, stock level, inventory level",
        "quantity, qty, units, count, menge",
    ),
    "on_order": (
        "on order, ordered, qoo, open po, open pos, on po, po, open purchase order, "
        "open purchase orders, on purchase order, on purch order, purchase orders, due in, "
        "dues in, incoming, inbound, pipeline, scheduled receipts, scheduled receipt, "
        "awaiting delivery, to receive, bestellt, bestellbestand",
        "in transit, transit, git, goods in transit, on the way, unterwegs",
    ),
    "owed": (
        "owed, owing, allocated, committed, reserved, on sales order, on sales orders, "
        "sales orders, open sales orders, customer orders, on so, due out, dues out, outgoing, "
        "reserviert",
        "backorders, backorder, backordered, on backorder, backlog, bo, customer backorders, "
        "owed to customers, rückstand",
    ),
    "available": (
        "available, avail, free, free to use, available to sell, available for sale, "
        "available physical, unallocated, verfügbar",
    ),
}
"""In tiers. A figure of the first tier may or may not include one of the second."""

_IDLE_WORDS = word_set("qty quantity units unit total current stock inventory pcs sum of")
_NO_UNITS = MONEY_WORDS | word_set("value amount days weeks months date %")
_PACKS = word_set("case cases carton cartons box boxes pack packs pallet pallets")
_HINTS = {
    "on_order": re.compile(r"(?<!re )\borders?\b|transit|\bpo\b|inbound|incoming|\bdue\b|expected"),
    "owed": re.compile(r"back ?order|backlog|alloc|commit|reserv|\bowe|unfilled|unshipped"),
}
_OF_A_POLICY = word_set("min minimum max maximum point level multiple up lead size no number id")


def _core(header: str) -> str:
    """Its key, without such words as "Qty" unless it has no others."""
    words = words_of(without_unit(header)).split()
    telling = [word for word in words if word not in _IDLE_WORDS]
    return "".join(telling or [word for word in words if word in ("stock", "inventory")] or words)


_MEANINGS = {
    _core(header): (field, tier)
    for field, tiers in _HEADERS.items()
    for tier, headers in reversed(list(enumerate(tiers)))
    for header in headers.split(", ")
} | {"in": ("on_hand", 0), "qtyonhand": ("on_hand", 0), "qtyonorder": ("on_order", 0)}

USUAL_HEADERS = ("item", "sku", "location", "on hand", "on order", "owed", "available")
"""They help to find the header under a report's title."""


def meaning(header: str) -> tuple[str, int] | None:
    """The field that the header names, and its tier. A figure in money or in cases names none."""
    if not (_NO_UNITS | _PACKS).isdisjoint(words_of(header).split()) or re.search("[$€£]", header):
        return None
    return _MEANINGS.get(_core(header))


def fitness(top: Sequence[Row]) -> int:
    """Of a sheet. A bare "Quantity" may as well be one that was sold."""
    best = 0
    for row in top:
        texts = [str(cell) for cell in row if cell != ""]
        tiers = [found[1] for found in map(meaning, texts) if found and found[0] != "owed"]
        has_items = any(tier_of("item", text) is not None for text in texts)
        if tiers:
            best = max(best, 1 + has_items + (min(tiers) < 2))
    return best


def naming(field: str, *headers: str) -> str:
    """The flag that reads these columns, added up, as this field."""
    return flag(OPTION, f"{field}={JOINED.join(headers) or NO_COLUMN}")


def amounts_in(table: Table, header: str) -> np.ndarray:
    """The column's numbers, with NaN for an empty cell. Any other text is refused."""
    numbers = table.numbers(header)
    for cell in dict.fromkeys(table.columns[header]):
        if is_error(cell):
            raise InputError(f"{table.place(header, cell)}: {error_problem(cell)}")
        is_units = abs(numbers.get(cell, np.inf)) < LARGEST_WHOLE and "%" not in str(cell)
        if not is_units and not is_gap(cell):
            raise InputError(
                f"{table.place(header, cell)}: '{cell}' is not a number; keep only the units"
            )
    return np.array([numbers.get(cell, np.nan) for cell in table.columns[header]], float)


def guess_amounts(
    table: Table, free: Sequence[str], named: dict[str, list[str]]
) -> dict[str, list[str]]:
    """By field, the columns to add up, for the fields that the user has not `named`."""
    tiers: dict[str, dict[str, int]] = {}
    for header in free:
        found = meaning(header)
        if found and found[0] not in named and not _holds_words(table, header):
            tiers.setdefault(found[0], {})[header] = found[1]
    if "available" in {*tiers, *named} and min(tiers.get("on_hand", {}).values(), default=0) > 1:
        del tiers["on_hand"]
    guessed = {}
    for field, headers in tiers.items():
        choose = _parts if field in _HINTS else _likeliest
        guessed[field] = choose(table, field, headers)
    return guessed


def _holds_words(table: Table, header: str) -> bool:
    """As "In stock" does with yes and no. A figure's own name is always taken at its word."""
    cells = table.columns[header]
    has_no_digit = not any(sign.isdigit() for cell in set(cells) for sign in str(cell))
    is_filled = not all(is_gap(cell) or is_error(cell) for cell in set(cells))
    return has_no_digit and is_filled and key_of(header) not in map(key_of, AMOUNTS)


def _likeliest(table: Table, field: str, tiers: dict[str, int]) -> list[str]:
    first, *others = [header for header, tier in tiers.items() if tier == min(tiers.values())]
    if any(table.columns[other] != table.columns[first] for other in others):
        raise question(
            f"{field} may be in any of the columns {listed(quoted([first, *others]))}",
            *(naming(field, header) for header in (first, *others)),
        )
    return [first]


def _parts(table: Table, field: str, tiers: dict[str, int]) -> list[str]:
    """Systems differ on whether "On order" includes "In transit". Only the numbers can tell."""
    units = {header: np.nan_to_num(amounts_in(table, header)) for header in tiers}
    filled = [header for header in tiers if units[header].any()]
    for whole in filled:
        for part in filled:
            may_include = whole != part and tiers[whole] <= tiers[part]
            if may_include and np.all(units[whole] >= units[part]):
                raise question(
                    f"'{whole}' may or may not include the units in '{part}'",
                    f"{naming(field, *(each for each in filled if each != part))} if it does",
                    f"{naming(field, *filled)} to add them up",
                )
    return list(tiers)


def doubt_unused(
    table: Table, unused: Sequence[str], columns: dict[str, list[str]], named: Sequence[str]
) -> None:
    """Units on order that are passed over would be ordered again, so we ask."""
    for header in unused:
        words = words_of(header)
        is_other = not (_NO_UNITS | _OF_A_POLICY).isdisjoint(words.split())
        if is_other or _core(header) == "order" or not holds_numbers(table.columns[header]):
            continue
        hinted = [field for field in ("owed", "on_order") if _HINTS[field].search(words)]
        if hinted and hinted[0] not in named and any(table.numbers(header).values()):
            field = hinted[0]
            raise question(
                f"the column '{header}' may hold units that are {field.replace('_', ' ')}",
                f"{naming(field, *columns.get(field, ()), header)} if it does",
                f"{flag('ignore_columns', header)} if not",
            )
