"""The items and locations that a table's rows are about, under the names that the plan uses."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence

from echelon.errors import InputError, listed, suggest
from echelon.files.cells import holds_numbers, key_of
from echelon.files.headers import header_meant
from echelon.files.histories.roles.words import named_like, tier_of
from echelon.files.table_options import JOINED, NO_COLUMN, flag
from echelon.files.tables import Table


def named_columns(table: Table, option: str, fields: Sequence[str]) -> dict[str, list[str]]:
    """By field, the headers that the option gives it: none for "none", and several for A+B."""
    by_key = {key_of(field): field for field in fields}
    named = {}
    for typed, name in getattr(table.options, option).items():
        place = flag(option, f"{typed}={name}")
        if key_of(typed) not in by_key:
            mend = suggest(typed, fields)
            raise InputError(f"{place}: '{typed}' is not a field of this table; {mend}")
        parts = [name] if header_meant(name, table.columns) else name.split(JOINED)
        if name.lower() == NO_COLUMN and name not in table.columns:
            parts = []
        headers = []
        for part in parts:
            header = header_meant(part, table.columns)
            if header is None:
                mend = suggest(part, table.columns)
                raise InputError(f"{place}: no column is called '{part}'; {mend}")
            headers.append(header)
        named[by_key[key_of(typed)]] = headers
    counts = Counter(header for headers in named.values() for header in headers)
    if twice := [header for header, count in counts.items() if count > 1]:
        raise InputError(f"{flag(option)}: '{twice[0]}' is named twice; give it one field")
    return named


def free_columns(table: Table, taken: Iterable[Sequence[str]]) -> list[str]:
    """Those that have no field, and that the user has not left out."""
    settled = {header_meant(name, table.columns) for name in table.options.ignore_columns}
    settled.update(header for headers in taken for header in headers)
    return [header for header in table.columns if header not in settled]


def label_columns(
    table: Table, role: str, headers: Sequence[str], known: Collection[str]
) -> list[str]:
    """The column of the "item" or the "location", if any: the one with most `known` names."""
    as_in_history = (getattr(table.options, f"{role}_column") or "").split(JOINED)
    joined = [header_meant(part, headers) for part in as_in_history]
    if len(joined) > 1 and all(joined):
        return list(filter(None, joined))
    keys = set(map(_loosely, known))
    headers = [
        header for header in headers if _loosely(header) not in keys or key_of(header) == role
    ]
    matches = {}
    for header in headers:
        # A column of quantities holds 1, 2 and 3 too, which may be names.
        if tier_of(role, header) is not None or not holds_numbers(table.columns[header]):
            matches[header] = len(keys.intersection(map(_loosely, set(table.texts(header)))))
    most = max(matches.values(), default=0)
    holders = [header for header, count in matches.items() if count and count == most]
    return (named_like(role, holders) or holders or named_like(role, headers))[:1]


def labels_in(table: Table, headers: Sequence[str]) -> list[str]:
    """Each row's name, from one column or from several together."""
    rows = zip(*map(table.texts, headers), strict=True)
    return [" ".join(filter(None, row)) for row in rows]


def spellings(labels: Iterable[str], known: Collection[str], notes: list[str]) -> dict[str, str]:
    """The `known` name for each label that has one. Case and leading zeros may differ."""
    alike: dict[str, list[str]] = {}
    for name in known:
        alike.setdefault(_loosely(name), []).append(name)
    distinct = dict.fromkeys(labels)
    names = {}
    for label in distinct:
        fitting = alike.get(_loosely(label), [])
        if label in fitting:
            names[label] = label
        elif len(fitting) == 1 and fitting[0] not in distinct:
            names[label] = fitting[0]
    if respelt := [f"'{label}' as '{name}'" for label, name in names.items() if label != name]:
        notes.append(f"read {listed(respelt, 3)}")
    return names


def places(labels: Iterable[str], locations: Sequence[str]) -> Mapping[str, str]:
    """The network's name for each label that has one, in whatever case and spacing."""
    names = {key_of(name): name for name in locations} | {name: name for name in locations}
    found = {label: names.get(label) or names.get(key_of(label)) for label in set(labels)}
    return {label: name for label, name in found.items() if label and name}


def _loosely(name: str) -> str:
    """A spreadsheet drops the zeros before a code."""
    return (name.lstrip("0") or "0") if name.isdecimal() else name.casefold()
