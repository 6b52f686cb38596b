"""Shelf life: a date travels with each unit, which is wasted if it is still in stock then."""

import math

from echelon.simulation import tallies as t
from echelon.simulation.inputs.ties import EXPIRY
from echelon.simulation.kernel.calendar import schedule
from echelon.simulation.kernel.compiler import compiled
from echelon.simulation.kernel.echelons import tell_echelons
from echelon.simulation.kernel.layout import NONE, Memory
from echelon.simulation.kernel.lots import put_lot, take_lots
from echelon.simulation.kernel.queues import release
from echelon.simulation.kernel.site import move_stock, rank_of


@compiled
def shelve(memory: Memory, here: int, load: int, has_dates: bool, now: float) -> int:
    """Date the units that arrive. Returns those that expired on the way."""
    latest = now + memory.sites[here].shelf_life
    spoilt = 0
    if not has_dates:
        put_lot(memory, here, load, latest)
    while has_dates and load != NONE:
        units = memory.entries[load].units
        expiry = memory.entries[load].time
        load = release(memory, load)
        if expiry < now:
            spoilt += units
        else:
            put_lot(memory, here, units, min(expiry, latest))
    _watch_oldest(memory, here)
    return spoilt


@compiled
def expire(memory: Memory, here: int, now: float) -> bool:
    """Returns whether any units were wasted."""
    site = memory.sites[here]
    if now != site.next_expiry:  # an earlier date took its place
        return False
    units = 0
    if site.oldest != NONE and memory.entries[site.oldest].time <= now:
        units = memory.entries[site.oldest].units
        take_lots(memory, here, units, 0, False)
        waste(memory, here, units, now)
    site.next_expiry = math.inf
    _watch_oldest(memory, here)
    return units > 0


@compiled
def waste(memory: Memory, here: int, units: int, now: float) -> None:
    """The units are thrown away."""
    move_stock(memory, here, -units, now)
    memory.tallies[here, t.WASTE] += units
    tell_echelons(memory, here, -units)


@compiled
def _watch_oldest(memory: Memory, here: int) -> None:
    """Only the next expiry is on the calendar, so a long life does not fill the memory."""
    site = memory.sites[here]
    if site.oldest != NONE and memory.entries[site.oldest].time < site.next_expiry:
        site.next_expiry = memory.entries[site.oldest].time
        site.expiries += 1
        schedule(memory, site.next_expiry, rank_of(site, here, EXPIRY, site.expiries), here, 0)
