"""Receiving: a delivery goes on the shelf, and pays what it can of the queue."""

from typing import Any

from echelon.simulation import tallies as t
from echelon.simulation.kernel.compiler import compiled, inlined
from echelon.simulation.kernel.hints import rarely
from echelon.simulation.kernel.layout import NONE, Memory
from echelon.simulation.kernel.lots import units_in
from echelon.simulation.kernel.serving import serve_queue
from echelon.simulation.kernel.shelf_life import shelve, waste
from echelon.simulation.kernel.shipping import lead_convoy, take_from_inbox
from echelon.simulation.kernel.site import accrue

_MOST_UNOPENED = 8
"""Booking many shipments at once is quicker, but each takes room until then."""


@inlined
def receive(memory: Memory, here: int, load: int, now: float) -> bool:
    """A shipment on the calendar arrives. Returns whether some of it had expired."""
    site = memory.sites[here]
    is_regular = load >= 0
    has_dates = rarely(site.gets_dated_goods) and is_regular
    if site.runs_ahead:
        catch_up(memory, here, now)
    if is_regular:
        _end_cycles(memory, here, 1)
    units = units_in(memory, here, load) if has_dates else abs(load)
    site.near -= units
    _book(memory, here, units, units * (memory.control[0].end - now), now)
    spoilt = shelve(memory, here, abs(load), has_dates, now) if rarely(site.is_dated) else 0
    if spoilt:
        waste(memory, here, spoilt, now)
    if site.head != NONE:
        serve_queue(memory, here, now)
    if is_regular:
        lead_convoy(memory, here)
    return spoilt > 0


@inlined
def needs_inbox(site: Any, units: int) -> bool:
    """Whether to open it before `units` are asked for. It cannot matter if stock will be left.

    Under periodic review it is opened anyway: the processor can foresee such regular deliveries.
    """
    if not site.is_continuous:
        return True
    return units >= site.on_hand or site.head != NONE or site.unopened >= _MOST_UNOPENED


@compiled
def catch_up(memory: Memory, here: int, now: float) -> None:
    """Book all that has arrived by `now`, which the whole network has reached."""
    supplier = memory.sites[here].supplier
    if supplier != NONE and memory.sites[supplier].ships_late:
        open_inbox(memory, supplier, now)
    open_inbox(memory, here, now)


@inlined
def open_inbox(memory: Memory, here: int, now: float) -> None:
    """Book the shipments that have arrived by `now`: all together, once it owes nothing."""
    site = memory.sites[here]
    end = memory.control[0].end
    site.unopened = 0
    while site.inbox_time <= now:
        first = site.inbox_time
        shipments = 0
        units = 0
        stock_time = 0.0
        while not shipments or (site.head == NONE and site.inbox_time <= now):
            time_left = end - site.inbox_time
            load = take_from_inbox(memory, here)
            shipments += 1
            units += load
            stock_time += load * time_left
        _end_cycles(memory, here, shipments)
        _book(memory, here, units, stock_time, first)
        if site.head != NONE:
            serve_queue(memory, here, first)


@inlined
def stock_for(memory: Memory, here: int, units: int, now: float) -> None:
    """Book what a customer needs from the inbox.

    One who takes all of its first shipment needs no more. That is the usual way under base-stock,
    and it spares the processor a guess at how many have come.
    """
    site = memory.sites[here]
    is_bare = site.on_hand == 0 and site.head == NONE
    if is_bare and site.inbox_time <= now and memory.entries[site.inbox_head].units == units:
        _end_cycles(memory, here, 1)
        receive_next(memory, here)
    else:
        open_inbox(memory, here, now)


@inlined
def can_pass_on(memory: Memory, here: int, units: int) -> bool:
    """Whether an order will take all of the first shipment in a bare warehouse's inbox.

    Nothing can then come between the two, so both may be booked now, whether that shipment has
    arrived or not. That is the usual way of a warehouse under base-stock.
    """
    return memory.sites[here].head == NONE and _awaits_exactly(memory, here, units)


@inlined
def pass_on_to_queue(memory: Memory, here: int) -> None:
    """Likewise for the first order in its queue, which came before that delivery was ordered.

    That is the way of a warehouse that keeps no stock.
    """
    if _awaits_exactly(memory, here, memory.entries[memory.sites[here].head].units):
        serve_queue(memory, here, receive_next(memory, here))


@inlined
def _awaits_exactly(memory: Memory, here: int, units: int) -> bool:
    """Whether it is a bare warehouse, whose next delivery is of `units` and in this stretch."""
    site = memory.sites[here]
    is_bare = site.ships_late and site.on_hand == 0
    if not is_bare or site.interval_at != NONE or site.inbox_time > memory.control[0].end:
        return False
    return memory.entries[site.inbox_head].units == units


@inlined
def receive_next(memory: Memory, here: int) -> float:
    """Book the first shipment in the inbox, and return when it arrives."""
    arrival = memory.sites[here].inbox_time
    memory.sites[here].unopened = 0
    units = take_from_inbox(memory, here)
    _book(memory, here, units, units * (memory.control[0].end - arrival), arrival)
    return arrival


@inlined
def _book(memory: Memory, here: int, units: int, stock_time: float, first: float) -> None:
    """`stock_time` adds up each unit's time to the stretch's end, and `first` is when any came.

    If that was before the last issue, only the books showed an empty shelf.
    """
    site = memory.sites[here]
    accrue(memory, here, t.READY, int(site.on_hand == 0), max(first, site.last_issue))
    memory.tallies[here, t.ON_HAND] += stock_time
    memory.tallies[here, t.IN_TRANSIT] -= stock_time
    site.on_hand += units
    site.on_order -= units
    site.in_transit -= units
    site.received += units


@inlined
def _end_cycles(memory: Memory, here: int, count: int) -> None:
    site = memory.sites[here]
    if site.interval_at != NONE:
        memory.tallies[here, t.CYCLES] += count
        memory.tallies[here, t.SHORT_CYCLES] += site.was_short
        site.was_short = False
