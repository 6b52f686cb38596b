"""First-in, first-out queues, as linked lists that share one pool of entries."""

from echelon.simulation.kernel.compiler import inlined
from echelon.simulation.kernel.hints import rarely
from echelon.simulation.kernel.layout import NONE, Memory


@inlined
def new_entry(memory: Memory, units: int, time: float) -> int:
    """A slot for the end of a queue, or NONE if there is no room."""
    control = memory.control[0]
    slot = control.free_entry
    if not rarely(slot == NONE):
        control.free_entry = memory.entries[slot].next
    elif control.unused_entry < control.room:
        slot = control.unused_entry
        control.unused_entry += 1
    else:
        control.full = 1
        return NONE
    entry = memory.entries[slot]
    entry.units = units
    entry.time = time
    entry.next = NONE
    return slot


@inlined
def append(memory: Memory, head: int, tail: int, slot: int) -> int:
    """Link `slot` behind a queue's `tail`, and return the queue's head."""
    if head == NONE:
        return slot
    memory.entries[tail].next = slot
    return head


@inlined
def release(memory: Memory, head: int) -> int:
    """Free the head of a queue, and return the slot after it."""
    control = memory.control[0]
    following = memory.entries[head].next
    memory.entries[head].next = control.free_entry
    control.free_entry = head
    return following
