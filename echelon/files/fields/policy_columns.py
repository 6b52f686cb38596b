"""Columns of policy numbers, whose headers tables also use for other things."""

from collections.abc import Collection, Mapping

from echelon.files.cells import key_of
from echelon.files.fields.header_units import unit_in
from echelon.model.policy import MIN_MAX, POLICY_NUMBERS

_PARTNERS = {"min": ("max", "order_up_to"), "max": ("min", "reorder_point")}


def symbol_columns(free: Collection[str], headers: Mapping[str, str]) -> dict[str, str]:
    """The textbooks' s and S, if the table has both and no other policy numbers."""
    if "s" in free and "S" in free and headers.keys().isdisjoint(POLICY_NUMBERS):
        return {"reorder_point": "s", "order_up_to": "S"}
    return {}


def policy_columns(
    headers: Mapping[str, str], named: Collection[str], is_by_item: bool
) -> dict[str, str]:
    """The `headers` by field, less those that were guessed to be policy numbers and are not.

    Beside a reorder point, a "Min stock" is a safety stock. Alone, a "Max stock" may be the size
    of the shelf, and a "Min qty" the smallest order. A "Max (weeks)" is a cover, and not in units.
    """
    kept = dict(headers)
    for field in POLICY_NUMBERS:
        if is_by_item and field in kept and field not in named and unit_in(kept[field]):
            del kept[field]
    for name, field in MIN_MAX.items():
        if name not in kept or name in named:
            continue
        is_paired = key_of(kept[name]) == name or any(other in kept for other in _PARTNERS[name])
        if field in kept or not is_paired:
            del kept[name]
    return kept
