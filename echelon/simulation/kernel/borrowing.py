"""Borrowing: what a customer cannot take from the shelf comes at once from other locations."""

from echelon.simulation import tallies as t
from echelon.simulation.inputs.ties import CUSTOMER, KIND_SHIFT
from echelon.simulation.kernel.calendar import schedule
from echelon.simulation.kernel.compiler import compiled, inlined
from echelon.simulation.kernel.echelons import tell_echelons
from echelon.simulation.kernel.layout import HAS_LENT, NONE, Memory
from echelon.simulation.kernel.lots import take_lots
from echelon.simulation.kernel.site import move_stock


@compiled
def borrow(memory: Memory, here: int, units: int, now: float) -> int:
    """From each lender in turn. Returns the units that were found."""
    found = 0
    for place in range(memory.sites[here].lenders_at, memory.sites[here].lenders_end):
        lender = memory.sites[memory.lenders[place]]
        lent = min(units - found, lender.on_hand - lender.keep_back)
        if lent > 0 and lender.head == NONE:
            _lend(memory, memory.lenders[place], lent, now)
            found += lent
    memory.tallies[here, t.BORROWED] += found
    return found


@inlined
def _lend(memory: Memory, here: int, units: int, now: float) -> None:
    """It reviews after the borrower, and before any other customer comes."""
    move_stock(memory, here, -units, now)
    memory.sites[here].issued += units
    take_lots(memory, here, units, 0, False)
    tell_echelons(memory, here, -units)
    control = memory.control[0]
    control.shipments += 1
    schedule(memory, now, CUSTOMER << KIND_SHIFT | control.shipments, here, HAS_LENT)
