"""A location's books and tallies.

A level that changes by d at time t adds d × (end − t) to its tally at once, where `end` closes the
present stretch of time. No clock is kept for a level, so a shop can book its own events ahead of
the others'.
"""

from typing import Any

from echelon.simulation import tallies as t
from echelon.simulation.inputs import ties
from echelon.simulation.kernel.compiler import inlined
from echelon.simulation.kernel.layout import Memory

lot = inlined(ties.lot)


@inlined
def position(site: Any) -> int:
    """On hand and on order, less all that it owes; and any that it counts below it."""
    return site.on_hand + site.on_order - site.backorders - site.owed + site.below


@inlined
def rank_of(site: Any, here: int, kind: int, turn: int) -> int:
    """Of a location's `turn`-th event of this kind, which draws a lot against ties."""
    return kind << ties.KIND_SHIFT | site.echelon | lot(site.salt, turn, here)


@inlined
def accrue(memory: Memory, here: int, level: int, change: int, now: float) -> None:
    """Tally a change in a level."""
    memory.tallies[here, level] += change * (memory.control[0].end - now)


@inlined
def move_stock(memory: Memory, here: int, units: int, now: float) -> None:
    """Put units on the shelf, or take them off if negative."""
    site = memory.sites[here]
    was_ready = site.on_hand > 0
    site.on_hand += units
    site.last_issue = now
    accrue(memory, here, t.ON_HAND, units, now)
    accrue(memory, here, t.READY, int(site.on_hand > 0) - int(was_ready), now)


@inlined
def open_tallies(memory: Memory, here: int, span: float) -> None:
    """Tally the levels as if they stayed as they are for `span`; events then book their changes."""
    site = memory.sites[here]
    tallies = memory.tallies
    for tally in range(t.TALLIES):
        tallies[here, tally] = 0.0
    tallies[here, t.ON_HAND] = site.on_hand * span
    tallies[here, t.READY] = (site.on_hand > 0) * span
    tallies[here, t.IN_TRANSIT] = site.in_transit * span
    tallies[here, t.OWED] = site.owed * span
    tallies[here, t.BACKORDERS] = site.backorders * span
    tally_from_books(memory, here, -1)


@inlined
def tally_from_books(memory: Memory, here: int, sign: int) -> None:
    """These flows are the books at the end of a stretch, less those at its start."""
    site = memory.sites[here]
    memory.tallies[here, t.RECEIVED] += sign * site.received
    memory.tallies[here, t.UNITS_ORDERED] += sign * (site.received + site.on_order)
