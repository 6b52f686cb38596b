"""Strict JSON: NumPy's values become plain ones, and NaN becomes null."""

import datetime
import json
import math
from collections.abc import Mapping
from typing import Any

_ALWAYS_PLAIN = frozenset({type(None), bool, int, str})
"""Most values are of these types, and the tests for the others are slow."""
_SEQUENCES = (list, tuple)


def to_json(value: Any, indent: int | None = 2) -> str:
    """JSON that any parser accepts. With `indent=None` it is one line."""
    return json.dumps(plain(value), indent=indent, allow_nan=False)


def plain(value: Any) -> Any:
    """The value in the types that JSON and TOML have, at every depth."""
    if type(value) in _ALWAYS_PLAIN or (type(value) is float and math.isfinite(value)):
        return value
    if type(value) is dict:
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, _SEQUENCES):
        return [plain(item) for item in value]
    if hasattr(value, "tolist"):
        value = value.tolist()
        if type(value) is list:
            return plain(value)
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value
