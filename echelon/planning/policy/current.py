"""The policies that the user runs today, from the numbers in their tables."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

from echelon.errors import InputError
from echelon.model.base import MOST_UNITS
from echelon.model.policy import (
    DECISION_FIELDS,
    MIN_MAX,
    POLICY_FIELDS,
    POLICY_NUMBERS,
    policy_name,
)
from echelon.planning.policy.order_sizes import nearest_batch

STOCK_NOTHING = {"policy": "base-stock", "order_up_to": 0}
"""The policy of a location that meets no demand."""

Fields = Mapping[str, Any]


def numbers_in(fields: Fields) -> dict[str, Any]:
    """Those of the fields that are policy numbers."""
    return {key: fields[key] for key in POLICY_NUMBERS if fields.get(key) is not None}


def are_all_zero(levels: Sequence[Fields]) -> bool:
    """Whether the most specific numbers are all 0, which is how systems write "not set"."""
    numbers: Fields = next(filter(None, levels), {})
    return all(value == 0 for value in numbers.values())


def current_policy(levels: Sequence[Fields], location: Fields, stated: Any) -> dict[str, Any]:
    """One location's policy, whose kind follows from the numbers.

    `levels` are the tables' numbers for it, the most specific first. The `stated` policy, if any,
    decides where they would do for two kinds.
    """
    if not any(levels):
        raise InputError("no numbers are given")
    if are_all_zero(levels):
        return dict(STOCK_NOTHING)
    preferred = policy_name(stated) if isinstance(stated, str) else None
    numbers: dict[str, int] = {}
    has_max = False
    for level in levels:
        numbers = _whole_numbers(level) | numbers
        has_max = has_max or "max" in level
        if kind := _kind_of(numbers, preferred or ("sS" if has_max else None)):
            return _policy(kind, numbers, location)
    if numbers.keys() == {"order_up_to"} and not has_max:  # a max alone may be the shelf's size
        return _policy("base-stock", numbers, location)
    given = dict.fromkeys(key for level in levels for key in level)
    raise InputError(
        f"{' with '.join(given)} is no whole policy; give min and max, reorder_point and "
        "order_quantity, or order_up_to"
    )


def _whole_numbers(level: Fields) -> dict[str, int]:
    """By field. A batch or a top of 0 is one that is not set."""
    numbers: dict[str, int] = {}
    for key, value in level.items():
        is_number = isinstance(value, Real) and not isinstance(value, bool)
        if not is_number or not abs(value) <= MOST_UNITS:
            raise InputError(f"{key} must be a number of units, not {value!r}")
        field = MIN_MAX.get(key, key)
        if field == "reorder_point":  # stock is whole, so it reaches 2.5 when it reaches 2
            numbers.setdefault(field, math.floor(value))
        elif value:
            numbers.setdefault(field, math.ceil(value))
    return numbers


def _kind_of(numbers: Fields, preferred: str | None) -> str | None:
    if numbers.keys() == set(DECISION_FIELDS):
        return preferred or "RQ"
    for kind, fields in POLICY_FIELDS.items():
        if numbers.keys() == set(fields) and (kind != "base-stock" or kind == preferred):
            return kind
    return None


def _policy(kind: str, numbers: Mapping[str, int], location: Fields) -> dict[str, Any]:
    policy = {field: numbers[field] for field in POLICY_FIELDS[kind]}
    if kind == "RQ":
        if policy["order_quantity"] < 0:
            raise InputError(f"order_quantity must be above 0, not {policy['order_quantity']}")
        policy["order_quantity"] = nearest_batch(policy["order_quantity"], location)
    if kind == "sS":
        low = policy["reorder_point"]
        high = policy["order_up_to"]
        if low > high:
            raise InputError(f"the min, {low:,}, is above the max, {high:,}")
        if low == high:  # every sale is replaced
            return {"policy": "base-stock", "order_up_to": high}
    return {"policy": kind, **policy}
