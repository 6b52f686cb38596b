"""Future events, as a binary heap by time and then rank."""

from typing import Any

from echelon.simulation.kernel.layout import Memory, inlined


@inlined
def _before(time: float, rank: int, other: Any) -> bool:
    # Without `or` and `and` there is no branch, which the processor would guess wrongly half the time.
    return (time < other.time) | ((time == other.time) & (rank < other.rank))


@inlined
def _write(event: Any, time: float, rank: int, site: int, units: int) -> None:
    event.time, event.rank, event.site, event.units = time, rank, site, units


@inlined
def _rise(calendar: Any, slot: int, time: float, rank: int, site: int, units: int) -> None:
    """Put an event in the empty `slot`, or as far above it as it belongs."""
    while slot > 0:
        above = calendar[(slot - 1) >> 1]
        if not _before(time, rank, above):
            break
        _write(calendar[slot], above.time, above.rank, above.site, above.units)
        slot = (slot - 1) >> 1
    _write(calendar[slot], time, rank, site, units)


@inlined
def schedule(m: Memory, time: float, rank: int, site: int, units: int) -> None:
    control = m.control[0]
    if control.events == len(m.calendar):
        control.full = 1  # the replication starts again with more room
    else:
        control.events += 1
        _rise(m.calendar, control.events - 1, time, rank, site, units)


@inlined
def drop_first(m: Memory) -> None:
    """Sink the gap to the bottom, and fill it with the last event, which seldom has far to rise."""
    control, calendar = m.control[0], m.calendar
    control.events -= 1
    count, slot = control.events, 0
    while 2 * slot + 2 < count:
        right = calendar[2 * slot + 2]
        child = 2 * slot + 1 + _before(right.time, right.rank, calendar[2 * slot + 1])
        below = calendar[child]
        _write(calendar[slot], below.time, below.rank, below.site, below.units)
        slot = child
    if 2 * slot + 1 < count:
        only = calendar[2 * slot + 1]
        _write(calendar[slot], only.time, only.rank, only.site, only.units)
        slot = 2 * slot + 1
    last = calendar[count]
    _rise(calendar, slot, last.time, last.rank, last.site, last.units)
