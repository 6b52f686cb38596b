"""Which column holds which field."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from echelon.errors import InputError, Remark, listed, suggest
from echelon.files.cells import DASHES, Row, holds_numbers, is_error, is_number, key_of, sample_of
from echelon.files.fields.header_units import unit_in, without_time_unit
from echelon.files.fields.lookalikes import EVERYDAY_WORDS, FURTHER_FIELDS, field_resembled, why_not
from echelon.files.fields.policy_columns import policy_columns, symbol_columns
from echelon.files.fields.vocabulary import ITEM_COSTS, headers_for, keys_of, timed_field_of
from echelon.files.headers import header_meant, without_unit
from echelon.files.table_options import TableOptions, flag
from echelon.files.tables import Table
from echelon.model.location import LIST_FIELDS, WORD_FIELDS
from echelon.model.policy import DECISION_FIELDS
from echelon.model.units.values import RATE_FIELDS, TIME_FIELDS

NO_SUPPLIER = ("outside", "none", *DASHES)
TEXT_FIELDS = ("name", "item", "location", "supplier", "policy", *WORD_FIELDS, *LIST_FIELDS)

MOST_COLUMNS_LISTED = 25
"""Keeps a message to about a screen."""

_AMOUNT_IN_WORDS = re.compile(r"[$€£]?\d[\d.,]* ?[^\d]{1,30}|[A-Za-z_]+\(\D*\d.*\)[ A-Za-z]*")

_PLAINLY_SUITS = 3
"""A sheet's fitness when nothing speaks against it. Over twice that of a doubtful one."""


@dataclass(frozen=True)
class Kind:
    """A kind of table. Its `name` is "network" or "items", as in the options."""

    name: str
    label: str
    """The field that says what a row is about."""
    fields: Sequence[str]
    """The others that it takes."""
    unused: Sequence[str] = ()
    """Fields that it has no use for, and leaves out."""

    @property
    def option(self) -> str:
        """The option that names its columns."""
        return f"{self.name}_columns"

    def naming(self, field: str, header: str) -> str:
        """The flag that reads this column as this field."""
        return flag(self.option, f"{field}={header}")

    @cached_property
    def field_by_key(self) -> dict[str, str]:
        """For each header that is understood, in the order of likelihood."""
        fields = (self.label, *self.fields, *self.unused)
        by_key = {key_of(header): field for field in fields for header in headers_for(field)}
        if self.label == "item" and "unit_cost" in fields:
            by_key |= dict.fromkeys(map(key_of, ITEM_COSTS), "unit_cost")
        return by_key

    def field_of(self, header: str) -> str | None:
        """The field that the header names, if any."""
        whole, bare = keys_of(header)
        named = self.field_by_key.get(whole) or self.field_by_key.get(bare)
        timed = timed_field_of(header) if named in (None, "holding_cost") else None
        return timed if timed in (*self.fields, *self.unused) else named

    def rank(self, header: str) -> int:
        """Of a header that is understood: lower for a likelier one."""
        order = list(self.field_by_key)
        places = [order.index(key) for key in keys_of(header) if key in order]
        return min(places, default=len(order))

    def fitness(self, top: Sequence[Row], options: TableOptions) -> int:
        """Coarse, so that a sheet for each year is a tie though one has a column more."""
        named = {key_of(header): field for field, header in getattr(options, self.option).items()}
        item_keys = set(map(key_of, headers_for("item")))
        best = 0
        for upper, lower in zip(top, [*top[1:], ()], strict=False):  # a header may have two rows
            texts = {str(cell) for cell in (*upper, *lower)}
            found = {named.get(key_of(text)) or self.field_of(text) for text in texts}
            telling = found - {None, self.label, "location", *EVERYDAY_WORDS}
            if not telling:
                continue
            is_by_item = self.label == "item" or not item_keys.isdisjoint(map(key_of, texts))
            if self.label in found and is_by_item == (self.label == "item"):
                if telling.difference(FURTHER_FIELDS):  # a sheet of sales may give a pack size
                    return _PLAINLY_SUITS
                best = 1
            elif telling.difference(FURTHER_FIELDS) and (self.label in found or not is_by_item):
                best = 1
        return best


def match_columns(
    table: Table, kind: Kind, locations: Collection[str], labels: Collection[str]
) -> dict[str, str]:
    """By field, its header. `locations` and `labels` are those that other tables hold."""
    named = _named_by_user(table, kind)
    headers = dict(named)
    ignored = {header_meant(name, table.columns) for name in table.options.ignore_columns}
    candidates: dict[str, list[str]] = {}
    for header in table.columns:
        field = kind.field_of(header)
        if field and field not in headers and header not in {*ignored, *headers.values()}:
            candidates.setdefault(field, []).append(header)
    if kind.label not in headers:
        suppliers = [headers["supplier"]] if "supplier" in headers else candidates.get("supplier")
        if kind.label == "name" and suppliers:
            labels = table.texts(suppliers[0])
        headers[kind.label] = _label_column(table, kind, candidates.pop(kind.label, []), labels)
    if kind.label == "name":
        locations = table.texts(headers["name"])
    for field, found in candidates.items():
        if field in FURTHER_FIELDS:
            headers |= _further_column(table, kind, field, found)
            continue
        own = [header for header in found if key_of(field) in keys_of(header)]
        fitting = own or [each for each in found if _may_hold(table, each, field, locations)]
        if kind.label == "item" and field in DECISION_FIELDS:  # today's policy stops no plan
            fitting = sorted(fitting, key=kind.rank)[:1]
        if len(fitting) > 1 and field not in kind.unused:
            raise InputError(
                f"two columns may be {field}, '{fitting[0]}' and '{fitting[1]}'; remove one, or "
                f"leave it out, as with {flag('ignore_columns', fitting[1])}"
            )
        if fitting:
            headers[field] = fitting[0]
    headers |= symbol_columns(table.columns.keys() - {*ignored, *headers.values()}, headers)
    return _with_holding_rate(table, policy_columns(headers, named, kind.label == "item"), named)


def _with_holding_rate(
    table: Table, headers: dict[str, str], named: Collection[str]
) -> dict[str, str]:
    """Beside a unit cost, a holding cost that is all in percentages is the rate."""
    if "holding_cost" in named or "holding_rate" in headers or "unit_cost" not in headers:
        return headers
    cells = sample_of(table.columns[headers["holding_cost"]]) if "holding_cost" in headers else []
    if cells and all("%" in str(cell) for cell in cells):
        headers["holding_rate"] = headers.pop("holding_cost")
    return headers


def _further_column(table: Table, kind: Kind, field: str, found: Sequence[str]) -> dict[str, str]:
    """The likeliest of the headers whose cells bear the field out, if there is one."""
    fitting = [each for each in found if not why_not(table, each, field, kind.label == "item")]
    if sum(key_of(each) == key_of(field) for each in fitting) > 1:
        raise InputError(f"two columns are called '{field}'; remove or rename one")
    return {field: min(fitting, key=kind.rank)} if fitting else {}


def _named_by_user(table: Table, kind: Kind) -> dict[str, str]:
    fields = {key_of(field): field for field in (kind.label, *kind.fields)}
    headers: dict[str, str] = {}
    for typed, name in getattr(table.options, kind.option).items():
        place = kind.naming(typed, name)
        header = header_meant(name, table.columns)
        if key_of(typed) not in fields:
            mend = suggest(typed, fields.values())
            raise InputError(f"{place}: '{typed}' is not a field of this table; {mend}")
        if header is None:
            mend = suggest(name, table.columns)
            raise InputError(f"{place}: no column is called '{name}'; {mend}")
        if header in headers.values():
            raise InputError(f"{place}: that column is named for two fields; choose one")
        headers[fields[key_of(typed)]] = header
    return headers


def _label_column(table: Table, kind: Kind, headers: Sequence[str], known: Collection[str]) -> str:
    """Of a code and a name, the one that is used elsewhere; or else the likelier header."""
    if not headers:
        what = "locations" if kind.label == "name" else "items"
        distinct = {header: len(set(cells) - {""}) for header, cells in table.columns.items()}
        words = [header for header in distinct if not holds_numbers(table.columns[header])]
        likeliest = max(words or distinct, key=distinct.__getitem__, default="HEADER")
        raise InputError(
            f"has no column '{kind.label}' for the {what}' names; its columns are "
            f"{listed(table.columns, MOST_COLUMNS_LISTED)}. Say which it is, as with "
            + kind.naming(kind.label, likeliest)
        )

    def likelihood(header: str) -> tuple[int, int]:
        matches = set(table.texts(header)).intersection(known) - {""}
        return len(matches), -kind.rank(header)

    if sum(kind.label in keys_of(header) for header in headers) > 1:
        raise InputError(f"two columns are called '{kind.label}'; remove or rename one")
    return max(headers, key=likelihood)


def _may_hold(table: Table, header: str, field: str, locations: Collection[str]) -> bool:
    """Whether the contents bear out a synonym. A "Source" may be a system, and no supplier."""
    cells = sample_of(table.columns[header])
    if field in ("supplier", "location"):
        names = set(table.texts(header)) - {""}
        is_outside = field == "supplier" and all(name.lower() in NO_SUPPLIER for name in names)
        return bool(names) and (is_outside or not names.isdisjoint(locations))
    if field in TEXT_FIELDS:
        return bool(cells) and not holds_numbers(cells)
    return holds_amounts(cells)


def holds_amounts(cells: Row) -> bool:
    """Whether some cell is such as 5, "5 days", gamma(2, 1) or #N/A."""
    return any(_is_amount(str(cell)) for cell in sample_of(cells))


def _is_amount(text: str) -> bool:
    return is_error(text) or is_number(text) or _AMOUNT_IN_WORDS.fullmatch(text) is not None


def readings_told(headers: Mapping[str, str]) -> list[str]:
    """A warning for the columns whose headers are not their fields' names."""
    other = {}
    for field, header in headers.items():
        if key_of(header) != key_of(field) or (field in FURTHER_FIELDS and header != field):
            other[field] = header
    if not other:
        return []
    told = f"the column {', '.join(_reading(field, header) for field, header in other.items())}"
    is_sure = all(_is_own_name(field, header) for field, header in other.items())
    return [Remark(told) if is_sure else told]


def _is_own_name(field: str, header: str) -> bool:
    """Whether the header is the field's name, with nothing beside it but a unit of fixed length."""
    unit = unit_in(header) if field in (*TIME_FIELDS, *RATE_FIELDS) else None
    bare = without_time_unit(without_unit(header)) if unit and unit.days else header
    return key_of(bare) == key_of(field)


def _reading(field: str, header: str) -> str:
    told = f"'{header}' was read as {field}"
    unit = unit_in(header) if field in (*TIME_FIELDS, *RATE_FIELDS) else None
    if unit is None:
        has_brackets = field in TIME_FIELDS and without_unit(header) != header
        return f"{told} with no unit of time" if has_brackets else told
    return f"{told} in {unit.plural}" if field in TIME_FIELDS else f"{told} per {unit.name}"


def lookalikes_told(
    table: Table, kind: Kind, headers: Mapping[str, str], unknown: Sequence[str]
) -> list[str]:
    """A warning for each `unknown` column that may have been meant as a further rule's field."""
    warnings = []
    for header in unknown:
        named = kind.field_of(header)
        field = named or field_resembled(header, kind.fields)
        if named == "min" and "max" not in headers:  # alone, a "Minimum" may be the least order
            named = None
            field = "min_order"
        if field not in FURTHER_FIELDS or field in headers or not sample_of(table.columns[header]):
            continue
        reason = why_not(table, header, field, kind.label == "item")
        if named or not reason:
            warnings.append(
                f"the column '{header}' was not read as {field}, since "
                f"{reason or 'that is not its name'}; if it is, add {kind.naming(field, header)}"
            )
    return warnings
