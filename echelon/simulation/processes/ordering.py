"""Ordering: a location reviews its position, and its supplier learns of an order at once."""

import itertools

from echelon.simulation import tallies as t
from echelon.simulation.inputs import ties
from echelon.simulation.processes.echelons import echelon_position
from echelon.simulation.processes.emergency import order_in_emergency
from echelon.simulation.processes.order_sizes import sized
from echelon.simulation.processes.serving import enqueue, serve_queue
from echelon.simulation.processes.shipping import ship
from echelon.simulation.processes.site import Load, Process, Site


def reviews(site: Site) -> Process:
    """Every location reviews at time 0, and a periodic one goes on."""
    yield site.turn(0.0, ties.REVIEW, 0)
    review(site)
    if not site.period:
        return
    for count in itertools.count(1):
        yield site.turn(site.period, ties.REVIEW, count)
        review(site)


def react_to_fall(site: Site) -> None:
    """Its position has fallen, and with it that of each echelon above, which reviews after it."""
    if not site.period:
        review(site)
    while site.has_echelon_above and site.supplier:
        site = site.supplier
        if site.is_echelon and not site.period:
            review(site)


def review(site: Site) -> None:
    """Order what the policy calls for."""
    if site.emergency_level is not None:
        order_in_emergency(site, site.emergency_level)
    units = _units_wanted(site)
    if not units:
        return
    if site.has_order_sizes:
        units = sized(site.location, units)
    site.on_order += units
    site.tally[t.ORDERS] += 1
    site.tally[t.UNITS_ORDERED] += units
    site.last_order = site.env.now
    site.record("order", units)
    if site.supplier:
        _take_order(site.supplier, site, units)
    else:
        site.tally[t.FILLED] += 1
        ship(site, Load(units))


def _units_wanted(site: Site) -> int:
    if site.rule:
        return site.rule.units_at(echelon_position(site) if site.is_echelon else site.position)
    assert site.ask_policy is not None
    return site.ask_policy()


def _take_order(supplier: Site, buyer: Site, units: int) -> None:
    supplier.accrue()
    enqueue(supplier, buyer, units)
    if supplier.demand_log:
        supplier.demand_log.add(supplier.env.now, units)
    supplier.record("order received", units)
    serve_queue(supplier)
    if not supplier.period:
        review(supplier)


def may_order(site: Site) -> bool:
    """Whether it could order again, though its position falls no further."""
    if site.rule:
        return _units_wanted(site) > 0
    # A user's periodic rule may go by the clock: it counts as alive if it ordered lately.
    return site.period > 0 and site.last_order > site.env.now / 2
