"""Shipping: each shipment travels for a lead time of its own.

The calendar is the dear part, so shipments wait in the location's *inbox*, in order of arrival.
While it owes no other location, their arrival concerns nobody else, and they are booked when its
stock is next needed. So they are if it owes only shops that will ask for them in time. Otherwise,
if the lead time is fixed, only the first is on the calendar, and the inbox follows as a *convoy*.
"""

from typing import Any

from echelon.simulation import tallies as t
from echelon.simulation.inputs.ties import DELIVERY, DEPARTURE, KIND_SHIFT
from echelon.simulation.kernel.calendar import schedule
from echelon.simulation.kernel.compiler import compiled, inlined
from echelon.simulation.kernel.emergency import count_when_near
from echelon.simulation.kernel.hints import choose, rarely
from echelon.simulation.kernel.layout import NONE, Memory
from echelon.simulation.kernel.lots import take_lots
from echelon.simulation.kernel.outages import draw_outages
from echelon.simulation.kernel.queues import new_entry, release
from echelon.simulation.kernel.site import accrue, move_stock

_MOST_PASSED = 12
"""A shipment whose place is further down an inbox than this is quicker on the calendar."""


@inlined
def ship(memory: Memory, here: int, units: int, now: float) -> None:
    """A shipment for this location leaves its supplier's shelf, or the outside source."""
    site = memory.sites[here]
    control = memory.control[0]
    site.in_transit += units
    accrue(memory, here, t.IN_TRANSIT, units, now)
    control.shipments += 1
    load = units
    if site.supplier != NONE:
        move_stock(memory, site.supplier, -units, now)
        memory.sites[site.supplier].issued += units
        if rarely(site.gets_dated_goods):
            load = take_lots(memory, site.supplier, units, 0, True)
    if site.draws_departure and rarely(not can_depart(memory, here, now)):
        # The kernel can ask for more draws only between events.
        schedule(memory, now, DEPARTURE << KIND_SHIFT | control.shipments, here, load)
    else:
        depart(memory, here, load, now, control.shipments)


@inlined
def can_depart(memory: Memory, here: int, now: float) -> bool:
    """Whether the draws that a shipment needs are at hand."""
    site = memory.sites[here]
    if site.lead_time_at != NONE and site.lead_time_cursor == site.lead_times_held:
        return False
    return site.uptime_at == NONE or draw_outages(memory, here, now)


@inlined
def depart(memory: Memory, here: int, load: int, now: float, number: int) -> None:
    """Shipment `number` draws its lead time, which starts when any outage has ended."""
    site = memory.sites[here]
    start = now
    lead_time = site.lead_time
    if site.draws_departure:
        if site.lead_time_at != NONE:
            lead_time = memory.draws[site.lead_time_at + site.lead_time_cursor]
            site.lead_time_cursor += 1
        if site.outage_start <= now:
            start = max(now, site.outage_end)
    arrival = start + lead_time
    if rarely(site.has_emergency):
        count_when_near(memory, here, load, arrival, now)
    may_wait = site.has_convoy or not _is_awaited(site)
    if not (may_wait and _put_in_inbox(memory, here, load, arrival, number)):
        _schedule_delivery(memory, here, load, arrival, number)
        site.has_convoy = site.lead_time_at == NONE


@inlined
def lead_convoy(memory: Memory, here: int) -> None:
    """No shipment from the inbox is on the calendar. Put the first there, if others await it."""
    site = memory.sites[here]
    site.has_convoy = site.inbox_head != NONE and _is_awaited(site)
    if site.has_convoy:
        first = memory.entries[site.inbox_head]
        _schedule_delivery(memory, here, first.units, first.time, first.number)
        take_from_inbox(memory, here)


@inlined
def take_from_inbox(memory: Memory, here: int) -> int:
    """Remove the first shipment, and return its load."""
    site = memory.sites[here]
    load = memory.entries[site.inbox_head].units
    site.inbox_units -= load
    site.inbox_head = release(memory, site.inbox_head)
    site.inbox_time = memory.entries[site.inbox_head].time
    return load


@inlined
def _is_awaited(site: Any) -> bool:
    return not site.books_late or (site.owed > 0 and not site.ships_late)


@inlined
def _schedule_delivery(memory: Memory, here: int, units: int, arrival: float, number: int) -> None:
    rank = DELIVERY << KIND_SHIFT | memory.sites[here].echelon | number
    schedule(memory, arrival, rank, here, units)


@inlined
def _put_in_inbox(memory: Memory, here: int, load: int, arrival: float, number: int) -> bool:
    """Returns False if it has no place there."""
    site = memory.sites[here]
    slot = new_entry(memory, load, arrival)
    if slot == NONE:
        return False
    memory.entries[slot].number = number
    may_overtake = site.lead_time_at != NONE and site.inbox_head != NONE
    if not rarely(may_overtake and arrival < memory.entries[site.inbox_tail].time):
        is_first = site.inbox_head == NONE
        memory.entries[choose(is_first, NONE, site.inbox_tail)].next = slot
        site.inbox_head = choose(is_first, slot, site.inbox_head)
        site.inbox_tail = slot
    elif not _overtake(memory, here, slot):
        release(memory, slot)
        return False
    site.inbox_units += load
    site.unopened += 1
    site.inbox_time = min(site.inbox_time, arrival)
    return True


@compiled
def _overtake(memory: Memory, here: int, slot: int) -> bool:
    """Link a shipment that arrives before the inbox's last, unless its place is too far down."""
    site = memory.sites[here]
    shipment = memory.entries[slot]
    if shipment.time < site.inbox_time:
        shipment.next = site.inbox_head
        site.inbox_head = slot
        return True
    before = memory.entries[site.inbox_head]
    for _ in range(_MOST_PASSED):
        if shipment.time < memory.entries[before.next].time:
            shipment.next = before.next
            before.next = slot
            return True
        before = memory.entries[before.next]
    return False
