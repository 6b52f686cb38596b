"""Order sizes: a minimum, packs and a cap."""

from echelon.model.derived.start import rounded_up
from echelon.model.location import Location


def sized(location: Location, units: int) -> int:
    """What is ordered when the policy asks for `units`. Under RQ, the pack is Q."""
    pack = location.order_quantity or location.order_multiple or 1
    units = rounded_up(max(units, location.min_order or 0), pack)
    if location.max_order is None:
        return units
    return min(units, location.max_order // pack * pack)
