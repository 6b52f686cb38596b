"""Future events, as a binary heap by time and then rank."""

from typing import Any

from echelon.simulation.kernel.layout import Memory, inlined


@inlined
def _before(time: float, rank: int, other: Any) -> bool:
    return time < other.time or (time == other.time and rank < other.rank)


@inlined
def _write(event: Any, time: float, rank: int, site: int, units: int) -> None:
    event.time, event.rank, event.site, event.units = time, rank, site, units


@inlined
def schedule(m: Memory, time: float, rank: int, site: int, units: int) -> None:
    control, calendar = m.control[0], m.calendar
    slot = control.events
    if slot == len(calendar):
        control.full = 1  # the replication starts again with more room
        return
    control.events += 1
    while slot > 0:
        above = calendar[(slot - 1) >> 1]
        if not _before(time, rank, above):
            break
        _write(calendar[slot], above.time, above.rank, above.site, above.units)
        slot = (slot - 1) >> 1
    _write(calendar[slot], time, rank, site, units)


@inlined
def drop_first(m: Memory) -> None:
    control, calendar = m.control[0], m.calendar
    control.events -= 1
    last, slot = calendar[control.events], 0
    while 2 * slot + 1 < control.events:
        child = 2 * slot + 1
        # The slot past the end still holds `last`, so looking at it is harmless.
        child += _before(calendar[child + 1].time, calendar[child + 1].rank, calendar[child])
        below = calendar[child]
        if not _before(below.time, below.rank, last):
            break
        _write(calendar[slot], below.time, below.rank, below.site, below.units)
        slot = child
    _write(calendar[slot], last.time, last.rank, last.site, last.units)
