"""The emergency source: the dual-index rule of Veeraraghavan and Scheller-Wolf (2008).

On the calendar, its deliveries have a negative load.
"""

from echelon.simulation import tallies as t
from echelon.simulation.inputs.ties import DELIVERY, KIND_SHIFT, NEARING
from echelon.simulation.kernel.calendar import schedule
from echelon.simulation.kernel.compiler import compiled
from echelon.simulation.kernel.echelons import tell_echelons
from echelon.simulation.kernel.layout import Memory
from echelon.simulation.kernel.lots import units_in
from echelon.simulation.kernel.site import accrue


@compiled
def order_in_emergency(memory: Memory, here: int, now: float) -> None:
    """Top up to its level what will be here by the time that an emergency order could be."""
    site = memory.sites[here]
    units = site.emergency_level - (site.on_hand - site.backorders - site.owed + site.near)
    if units <= 0:
        return
    site.on_order += units
    site.in_transit += units
    site.near += units
    accrue(memory, here, t.IN_TRANSIT, units, now)
    memory.tallies[here, t.EMERGENCY] += units
    tell_echelons(memory, here, units)
    control = memory.control[0]
    control.shipments += 1
    rank = DELIVERY << KIND_SHIFT | site.echelon | control.shipments
    schedule(memory, now + site.emergency_lead_time, rank, here, -units)


@compiled
def count_when_near(memory: Memory, here: int, load: int, arrival: float, now: float) -> None:
    """A regular shipment counts in the emergency position once it is due within that lead time."""
    site = memory.sites[here]
    units = units_in(memory, here, load)
    is_near_at = arrival - site.emergency_lead_time
    if is_near_at <= now or arrival <= now + site.emergency_lead_time:  # the first may be rounded
        site.near += units
    else:
        schedule(memory, is_near_at, NEARING << KIND_SHIFT, here, units)
