"""Order sizes: a minimum, packs and a cap."""

from typing import Any

from echelon.simulation.kernel.compiler import compiled
from echelon.simulation.kernel.layout import NONE


@compiled
def sized(site: Any, units: int) -> int:
    """What is ordered when the policy asks for `units`. Under RQ, the pack is Q."""
    pack = site.span if site.batches else site.pack
    packs = (max(units, site.min_order) + pack - 1) // pack
    if site.max_order != NONE:
        packs = min(packs, site.max_order // pack)
    return packs * pack
