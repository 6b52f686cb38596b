"""Echelon positions: a location counts all the stock at and below it.

Each keeps the sum of the positions `below` it, so that a review need not add them up.
"""

from echelon.simulation.kernel.compiler import compiled
from echelon.simulation.kernel.layout import Memory


@compiled
def tell_echelons(memory: Memory, here: int, change: int) -> None:
    """The location's position has changed, and no other's."""
    while memory.sites[here].has_echelon_above:
        here = memory.sites[here].supplier
        if memory.sites[here].is_echelon:
            memory.sites[here].below += change
