"""Names for stored work, which differ whenever anything that decides the work does."""

from __future__ import annotations

import hashlib
import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from echelon.model.distributions import Distribution
from echelon.model.distributions.custom import is_custom

_PLAIN_TYPES = frozenset({type(None), bool, int, float, str})
"""Nearly all values are of these, which need none of the slower tests."""


def fingerprint(*values: Any) -> str | None:
    """A hash of the `values`. None if they hold an object of the user's."""
    try:
        text = repr(_as_data(values))
    except _NotDataError:
        return None
    return hashlib.blake2b(text.encode(), digest_size=16).hexdigest()


class _NotDataError(Exception):
    """Raised at an object whose behaviour no text can vouch for."""


def _as_data(value: Any) -> Any:
    """A copy whose `repr` tells all about it."""
    if type(value) in _PLAIN_TYPES:
        return value
    if isinstance(value, np.ndarray):  # its own repr rounds, and skips the middle
        if value.dtype.hasobject:
            return _as_data(value.tolist())
        return value.dtype.str, value.shape, hashlib.blake2b(value.tobytes()).hexdigest()
    if is_custom(value):  # it may be a named tuple or a dict as well
        raise _NotDataError
    if isinstance(value, Mapping):
        return {key: _as_data(part) for key, part in value.items()}
    if isinstance(value, list | tuple):
        return [_as_data(part) for part in value]
    if isinstance(value, np.generic):
        return value.item()
    is_named_distribution = type(value) is Distribution  # a subclass may draw as it likes
    if isinstance(value, str | numbers.Number) or is_named_distribution:
        return value
    raise _NotDataError
