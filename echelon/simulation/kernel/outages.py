"""Outages: the supply into a location works and stops, in turn.

They matter only when a shipment leaves, so they are drawn then, and are no events.
"""

from echelon.simulation.kernel.compiler import compiled
from echelon.simulation.kernel.layout import Memory


@compiled
def draw_outages(memory: Memory, here: int, now: float) -> bool:
    """Up to the first that ends after `now`. Returns False if the draws run out before that."""
    site = memory.sites[here]
    while site.outage_end <= now:
        if site.outage_cursor == site.outages_held:
            return False
        site.outage_start = site.outage_end + memory.draws[site.uptime_at + site.outage_cursor]
        site.outage_end = site.outage_start + memory.draws[site.downtime_at + site.outage_cursor]
        site.outage_cursor += 1
    return True
