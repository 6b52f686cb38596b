"""One review of an item's stock at every location, by the rules that the engines follow."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from echelon.files.planning.stock import Books
from echelon.model.location import Location
from echelon.model.network import Network
from echelon.simulation.processes.order_sizes import sized


class Review(NamedTuple):
    """What one location finds, and does."""

    books: Books
    ordered_below: int
    """What those that it supplies order from it in this review."""
    position: int
    """The one that its policy goes by: after those orders, and any in an emergency."""
    emergency: int
    order: int

    @property
    def own_position(self) -> int:
        """Its local position before it orders, but after those below it have."""
        return self.books.position - self.ordered_below


def review_all(network: Network, books: Mapping[str, Books | None]) -> dict[str, Review]:
    """Each location reviews once, after all that it supplies.

    One whose books are not known is left out, and so is an echelon that would have to count them.
    """
    reviews: dict[str, Review] = {}
    echelon_positions: dict[str, int] = {}
    for name in network.downstream_first:
        own = books[name]
        location = network[name]
        buyers = network.supplied_by[name]
        is_echelon = location.position == "echelon"
        is_all_known = all(buyer in echelon_positions for buyer in buyers)
        if own is None or (is_echelon and not is_all_known):
            continue
        ordered_below = sum(reviews[buyer].order for buyer in buyers if buyer in reviews)
        below = sum(echelon_positions.get(buyer, 0) for buyer in buyers)
        emergency = _emergency_order(location, own.position - ordered_below)
        local = own.position - ordered_below + emergency
        position = local + below if is_echelon else local
        order = _regular_order(location, position)
        reviews[name] = Review(own, ordered_below, position, emergency, order)
        if is_all_known:
            echelon_positions[name] = local + order + below
    return reviews


def _emergency_order(location: Location, position: int) -> int:
    """A table of stock has no dates of delivery, so all that is on order counts as near."""
    level = location.emergency_level
    return 0 if level is None else max(0, level - position)


def _regular_order(location: Location, position: int) -> int:
    assert location.rule is not None
    units = location.rule.units_at(position)
    return sized(location, units) if units else 0
