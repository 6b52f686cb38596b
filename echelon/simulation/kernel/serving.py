"""Serving: one first-in, first-out queue holds all that a location owes."""

from typing import Any

from echelon.simulation import tallies as t
from echelon.simulation.kernel.compiler import compiled, inlined
from echelon.simulation.kernel.fair_shares import share_later
from echelon.simulation.kernel.hints import rarely
from echelon.simulation.kernel.layout import NONE, Memory
from echelon.simulation.kernel.lots import take_lots
from echelon.simulation.kernel.queues import append, new_entry, release
from echelon.simulation.kernel.shipping import ship
from echelon.simulation.kernel.site import accrue, move_stock


@inlined
def enqueue(memory: Memory, here: int, to: int, units: int, now: float) -> None:
    """The location owes `units` to location `to`, or to customers if that is NONE."""
    site = memory.sites[here]
    if to == NONE:
        site.backorders += units
        accrue(memory, here, t.BACKORDERS, units, now)
        # Customers accept part deliveries, so neighbours in the queue merge.
        neighbour = site.head if rarely(site.shares_fairly) else site.tail
        if site.head != NONE and memory.entries[neighbour].to == NONE:
            memory.entries[neighbour].units += units
            return
    else:
        site.owed += units
        accrue(memory, here, t.OWED, units, now)
    slot = new_entry(memory, units, now)
    if slot == NONE:
        return
    memory.entries[slot].to = to
    if to == NONE and rarely(site.shares_fairly) and site.head != NONE:  # its customers come first
        memory.entries[slot].next = site.head
        site.head = slot
        return
    site.head = append(memory, site.head, site.tail, slot)
    site.tail = slot


@inlined
def start_owing(memory: Memory, here: int) -> None:
    """A negative stock at time 0 is owed to customers, who head the queue."""
    site = memory.sites[here]
    if site.on_hand < 0:
        enqueue(memory, here, NONE, -site.on_hand, 0.0)
        site.on_hand = 0


@compiled
def serve_queue(memory: Memory, here: int, now: float) -> None:
    """Pay debts from the shelf. Nothing overtakes the head of the queue."""
    site = memory.sites[here]
    while site.head != NONE and site.on_hand > 0:
        debt = memory.entries[site.head]
        if debt.to != NONE and rarely(site.shares_fairly):
            share_later(memory, here, now)
            return
        units = min(debt.units, site.on_hand)
        if debt.to != NONE and units < debt.units:
            units = _part_of(memory, debt, units) if rarely(site.ships_parts) else 0
            if units <= 0:
                return
        _pay(memory, here, debt, units, now)
        if debt.units == 0:
            site.head = release(memory, site.head)


@inlined
def _part_of(memory: Memory, debt: Any, stock: int) -> int:
    """The whole grains of an order that the stock covers, as long as one is left to follow."""
    grain = memory.sites[debt.to].grain
    return min(stock, debt.units - grain) // grain * grain


@inlined
def hand_over(memory: Memory, here: int, units: int, now: float) -> None:
    """Customers take units off the shelf."""
    site = memory.sites[here]
    move_stock(memory, here, -units, now)
    site.issued += units
    if rarely(site.is_dated):
        take_lots(memory, here, units, site.issues_newest, False)


@inlined
def _pay(memory: Memory, here: int, debt: Any, units: int, now: float) -> None:
    site = memory.sites[here]
    debt.units -= units
    if debt.to == NONE:
        hand_over(memory, here, units, now)
        site.backorders -= units
        accrue(memory, here, t.BACKORDERS, -units, now)
        return
    site.owed -= units
    accrue(memory, here, t.OWED, -units, now)
    ship(memory, debt.to, units, now)
    if debt.units == 0:
        memory.tallies[debt.to, t.FILLED] += 1
        memory.tallies[debt.to, t.WAIT] += now - debt.time
