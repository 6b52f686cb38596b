"""`holding_rate`: the cost of holding a unit for a year, as a share of its `unit_cost`."""

import re
from collections.abc import Mapping
from fractions import Fraction
from functools import lru_cache
from numbers import Real
from typing import Any

from echelon.errors import InputError
from echelon.model.units.times import PERIOD, YEAR, TimeUnit, ratio
from echelon.model.units.values import NUMBER, scaled, unit_per

RIVALS = {"holding_cost": "holding_rate", "holding_rate": "holding_cost"}
"""Two ways to say one thing. Where one is given, the other is not inherited."""

_RATE = re.compile(rf"((?>{NUMBER})) ?(%?) ?(.*)")


def yearly_share(rate: Any) -> float:
    """From 0.25, "25%", "25% a year" or "2% per month"."""
    is_readable = isinstance(rate, str | Real) and not isinstance(rate, bool)
    return _yearly_share(" ".join(str(rate).split()) if is_readable else repr(rate))


@lru_cache(maxsize=1024)
def _yearly_share(text: str) -> float:
    found = _RATE.fullmatch(text)
    unit = (unit_per(found[3]) if found[3] else YEAR) if found else None
    if not found or not unit or not unit.days or float(found[1]) < 0:
        raise InputError(
            f'holding_rate: must be a share of the unit_cost a year, such as 0.25 or "25%", '
            f"not {text}"
        )
    number = float(found[1])
    if number > 1 and not found[2]:
        raise InputError(
            f"holding_rate: {number:g} would be {number:.0%} of the unit_cost a {unit.name}; "
            f'write "{number:g}%" or {number / 100:g}, or "{number:.0%}" if that is meant'
        )
    return float(scaled(number, ratio(YEAR, unit) * Fraction(1, 100 if found[2] else 1)))


def with_holding_cost(fields: Mapping[str, Any], unit: TimeUnit | None, mend: str) -> Any:
    """A location's fields, with the cost per `unit` of time in place of any rate.

    `mend` tells how to give a unit of time, if there is none.
    """
    if "holding_rate" not in fields:
        return fields
    others = {key: value for key, value in fields.items() if key != "holding_rate"}
    if fields["holding_rate"] is None:
        return others
    share = yearly_share(fields["holding_rate"])
    if fields.get("holding_cost") is not None:
        raise InputError("holding_rate: takes the place of holding_cost; give only one of them")
    if fields.get("unit_cost") in (None, 0):
        raise InputError(
            "holding_rate: a share of an item's value is a holding_rate, which needs a unit_cost "
            "above 0; add one, or give a holding_cost"
        )
    if unit is None or unit == PERIOD:
        raise InputError(f"holding_rate: is a share a year, but the time_unit is not known; {mend}")
    if not unit.days:
        raise InputError(
            f"holding_rate: a year has no fixed number of {unit.plural}; give a holding_cost"
        )
    try:
        yearly = max(0.0, float(fields["unit_cost"]) * share)
    except (TypeError, ValueError):  # the location will say what is wrong with it
        return others
    return others | {"holding_cost": scaled(yearly, ratio(unit, YEAR))}
