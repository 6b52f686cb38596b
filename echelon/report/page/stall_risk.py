"""The data from which stall_risk.js tells whether the sliders' policy could stall."""

from typing import Any

from echelon.model.distributions import Distribution
from echelon.model.network import Network
from echelon.model.study import Study

_FIELDS = (
    *("name", "policy", "reorder_point", "order_quantity", "order_up_to", "review_period"),
    *("demand_rate", "demand_interval", "demand_size", "backorder_fraction", "initial_stock"),
    *("shipping", "allocation", "position", "order_multiple", "min_order", "max_order"),
    *("shelf_life", "emergency_level", "keep_back"),
)
"""Those that bear on a stall, beside `supplier` and `borrow_from`."""
_RANDOM = "random"
"""It stands for any distribution."""


def stall_data(study: Study) -> dict[str, Any]:
    """The locations, and for each factor the places and fields that it sets."""
    places = _places(study.network)
    targets = []
    for of_factor in study.space.targets.values():
        bearing = [each for each in of_factor if each.field in _FIELDS and not each.parameter]
        targets.append([(places[each.location], each.field) for each in bearing])
    return {"locations": location_data(study.network), "start": study.run.start, "targets": targets}


def location_data(network: Network) -> list[dict[str, Any]]:
    """Each before its supplier. They name each other by their places in the list."""
    places = _places(network)
    locations = []
    for name in places:
        location = network[name]
        fields = {}
        for field in _FIELDS:
            value = getattr(location, field)
            fields[field] = _RANDOM if isinstance(value, Distribution) else value
        supplier = None if location.supplier is None else places[location.supplier]
        lenders = [places[other] for other in location.borrow_from]
        locations.append(fields | {"supplier": supplier, "borrow_from": lenders})
    return locations


def _places(network: Network) -> dict[str, int]:
    return {name: place for place, name in enumerate(network.downstream_first)}
