"""Order quantities that obey a location's packs, minimum and cap."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

from echelon.model.base import MOST_UNITS
from echelon.model.location import Location
from echelon.model.policy import Rule


def smallest_order(fields: Mapping[str, Any]) -> int:
    """From fields that are not yet checked. A bad one is left for the location to refuse."""
    pack = _units(fields.get("order_multiple"))
    least = _units(fields.get("min_order"))
    return -(-least // pack) * pack


def nearest_batch(batch: int, fields: Mapping[str, Any]) -> int:
    """What is ordered when `batch` is asked for, from fields that are not yet checked."""
    pack = _units(fields.get("order_multiple"))
    ordered = max(-(-batch // pack) * pack, smallest_order(fields))
    if fields.get("max_order") is None:
        return ordered
    return min(ordered, _units(fields["max_order"]) // pack * pack)


def _units(value: Any) -> int:
    try:
        units = float(value) if isinstance(value, Real | str) else 1.0
    except ValueError:
        return 1
    return int(units) if 1 <= units <= MOST_UNITS else 1


def within_order_sizes(rule: Rule, location: Location) -> Rule:
    """With the nearest batch that the location may order."""
    if not rule.batches:
        return rule
    pack = location.order_multiple or 1
    batch = max(round(rule.span / pack) * pack, smallest_order(vars(location)))
    if location.max_order:
        batch = min(batch, location.max_order // pack * pack)
    return rule._replace(span=batch)
