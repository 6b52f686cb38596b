"""Future events, by time and then rank.

A few are quickest in a sorted line, which creeps along the array as its first events leave. Many
need a binary heap, and a sorted line at the array's start is one already.
"""

from typing import Any

from echelon.simulation.kernel.compiler import compiled, inlined
from echelon.simulation.kernel.hints import rarely
from echelon.simulation.kernel.layout import Memory

_LONGEST_LINE = 24
_LONGEST_SORTED_HEAP = 2


@inlined
def schedule(memory: Memory, time: float, rank: int, site: int, units: int) -> None:
    """Add an event. If there is no room, the replication will start again with more."""
    control = memory.control[0]
    is_at_end = control.first_event + control.events == control.room
    if rarely(is_at_end or control.events == _LONGEST_LINE) and not _make_room(memory):
        return
    control.events += 1
    _rise(memory, control.first_event + control.events - 1, time, rank, site, units)


@inlined
def first_event(memory: Memory) -> Any:
    """The calendar must not be empty."""
    return memory.calendar[memory.control[0].first_event]


@inlined
def drop_first(memory: Memory) -> None:
    """Take the first event off the calendar."""
    control = memory.control[0]
    control.events -= 1
    if control.is_heap:
        _fill_top(memory)
        control.is_heap = control.events > _LONGEST_SORTED_HEAP
    else:
        control.first_event += 1


@compiled
def _make_room(memory: Memory) -> bool:
    """Move the line to the array's start, and let a long one be a heap. Returns False if full."""
    control = memory.control[0]
    if control.first_event:
        for place in range(control.events):
            _copy(memory.calendar[control.first_event + place], memory.calendar[place])
        control.first_event = 0
    control.is_heap |= control.events == _LONGEST_LINE
    control.full |= control.events == control.room
    return control.events < control.room


@inlined
def _fill_top(memory: Memory) -> None:
    """Sink the gap to the bottom, and fill it with the last event, which seldom has far to rise."""
    control = memory.control[0]
    calendar = memory.calendar
    count = control.events
    gap = 0
    while 2 * gap + 2 < count:
        left = 2 * gap + 1
        right = calendar[left + 1]
        child = left + _before(right.time, right.rank, calendar[left])
        _copy(calendar[child], calendar[gap])
        gap = child
    only_child = 2 * gap + 1
    if only_child < count:
        _copy(calendar[only_child], calendar[gap])
        gap = only_child
    last = calendar[count]
    _rise(memory, gap, last.time, last.rank, last.site, last.units)


@inlined
def _rise(memory: Memory, gap: int, time: float, rank: int, site: int, units: int) -> None:
    """Put an event in the empty slot `gap`, or as far ahead of it as it belongs."""
    control = memory.control[0]
    calendar = memory.calendar
    while gap > control.first_event:
        ahead = (gap - 1) >> control.is_heap  # its neighbour in a line, or its parent in a heap
        other = calendar[ahead]
        # The loop must branch anyway, so this is quicker than `_before`.
        if time > other.time or (time >= other.time and rank >= other.rank):
            break
        _copy(calendar[ahead], calendar[gap])
        gap = ahead
    _write(calendar[gap], time, rank, site, units)


@inlined
def _before(time: float, rank: int, other: Any) -> bool:
    # Without `or` and `and` there is no branch, which the processor would often guess wrongly.
    return (time < other.time) | ((time == other.time) & (rank < other.rank))


@inlined
def _copy(event: Any, slot: Any) -> None:
    _write(slot, event.time, event.rank, event.site, event.units)


@inlined
def _write(slot: Any, time: float, rank: int, site: int, units: int) -> None:
    slot.time = time
    slot.rank = rank
    slot.site = site
    slot.units = units
