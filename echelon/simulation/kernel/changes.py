"""Changes of policy during a run. See inputs/changes.py.

No shop runs ahead of the end of a stretch of time. So a stretch is made to end just before each
change, which is then made as the next one opens, and the event loop need know nothing of it.
"""

from typing import Any

from echelon.simulation.kernel.compiler import compiled
from echelon.simulation.kernel.layout import Memory
from echelon.simulation.kernel.ordering import schedule_review


@compiled
def make_changes(memory: Memory, changes: Any, count: int) -> None:
    """Those of the `count` changes that fall in the stretch that has just opened."""
    control = memory.control[0]
    while control.changes < count and changes[control.changes].stretch == control.stretch:
        change = changes[control.changes]
        control.changes += 1
        site = memory.sites[change.site]
        site.trigger = change.trigger
        site.span = change.span
        site.batches = change.batches
        site.emergency_level = change.emergency_level
        site.keep_back = change.keep_back
        if change.time > 0 and site.is_continuous:
            site.next_review = change.time
            schedule_review(memory, change.site, change.time)
