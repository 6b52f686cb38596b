"""A floor or a ceiling on a share: one for every location, or a table of them by name."""

import numbers
import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from echelon.errors import suggest
from echelon.model.base import from_percentage

Shares = float | Mapping[str, float]
"""A table's keys are names, in which `*` stands for any text."""


def parse_shares(value: Any) -> float | dict[str, float] | None:
    """From a number, or from a mapping of names to numbers."""
    if value is None:
        return None
    if not isinstance(value, Mapping):
        return _share(value, place="")
    if not all(isinstance(name, str) for name in value):
        raise ValueError("must be a table by the locations' names, which are text")
    return {name: _share(share, place=f"for {name} ") for name, share in value.items()}


def _share(value: Any, place: str) -> float:
    try:
        is_number = isinstance(value, numbers.Real | str) and not isinstance(value, bool)
        share = float(from_percentage(value)) if is_number else None
    except ValueError:
        share = None
    if share is None or share != share:
        raise ValueError(f"{place}must be a number, not {value!r}")
    if share < 0:
        raise ValueError(f"{place}must be at least 0, not {value}")
    if share > 1:
        raise ValueError(f"{place}must be at most 1, not {value}")
    return share


def by_location(shares: Shares | None, names: Collection[str]) -> dict[str, float]:
    """For those that have one. A location's own name comes first, and then the last pattern."""
    if shares is None:
        return {}
    if not isinstance(shares, Mapping):
        return dict.fromkeys(names, shares)
    found: dict[str, float] = {}
    for key in sorted(shares, key=lambda key: key in names):
        found |= dict.fromkeys(_named_by(key, names), shares[key])
    return {name: found[name] for name in names if name in found}


def unknown_names(shares: Shares | None, names: Collection[str]) -> Iterator[str]:
    """A problem for each key of a table that names no location."""
    for key in shares if isinstance(shares, Mapping) else ():
        if not _named_by(key, names):
            yield f"'{key}' matches no location; {suggest(key, names)}"


def _named_by(key: str, names: Collection[str]) -> list[str]:
    if key in names:
        return [key]
    expression = re.compile(".*".join(map(re.escape, key.split("*"))), re.DOTALL)
    return [name for name in names if expression.fullmatch(name)]
