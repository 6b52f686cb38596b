"""Goods that carry a date of expiry: on a shelf, linked both ways by date; or in a shipment.

A shipment's *load* is its number of units or, for such goods, the slot of its first lot.
"""

from echelon.simulation.kernel.compiler import compiled, inlined
from echelon.simulation.kernel.layout import NONE, Memory
from echelon.simulation.kernel.queues import append, new_entry, release


@compiled
def put_lot(memory: Memory, here: int, units: int, expiry: float) -> None:
    """On the shelf, in its place by date."""
    site = memory.sites[here]
    before = site.newest
    after = NONE
    while before != NONE and memory.entries[before].time > expiry:
        after = before
        before = memory.entries[before].number
    if before != NONE and memory.entries[before].time == expiry:
        memory.entries[before].units += units
        return
    slot = new_entry(memory, units, expiry)
    if slot != NONE:
        _link(memory, here, before, slot)
        _link(memory, here, slot, after)


@inlined
def _link(memory: Memory, here: int, before: int, after: int) -> None:
    if before == NONE:
        memory.sites[here].oldest = after
    else:
        memory.entries[before].next = after
    if after == NONE:
        memory.sites[here].newest = before
    else:
        memory.entries[after].number = before


@compiled
def take_lots(memory: Memory, here: int, units: int, newest: int, is_shipped: bool) -> int:
    """Off the shelf, the oldest first or the `newest`. Returns their load, if they are shipped."""
    site = memory.sites[here]
    head = NONE
    tail = NONE
    while units and site.oldest != NONE:
        slot = site.newest if newest else site.oldest
        lot = memory.entries[slot]
        part = min(units, lot.units)
        units -= part
        lot.units -= part
        packed = new_entry(memory, part, lot.time) if is_shipped else NONE
        if packed != NONE:
            head = append(memory, head, tail, packed)
            tail = packed
        if not lot.units:
            _link(memory, here, lot.number, lot.next)
            release(memory, slot)
    return head


@compiled
def units_in(memory: Memory, here: int, load: int) -> int:
    """Of a regular shipment to this location."""
    if not memory.sites[here].gets_dated_goods:
        return load
    units = 0
    while load != NONE:
        units += memory.entries[load].units
        load = memory.entries[load].next
    return units
