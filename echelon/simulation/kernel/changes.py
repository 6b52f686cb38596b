"""Changes of policy during a run. See inputs/changes.py.

No shop runs ahead of the end of a stretch of time. So a stretch is made to end just before each
change, which is then made as the next one opens, and the event loop need know nothing of it.
"""

from typing import Any, NamedTuple

import numpy as np

from echelon.simulation.inputs.scenario import Scenario
from echelon.simulation.kernel.layout import CHANGE, Memory, compiled
from echelon.simulation.kernel.ordering import schedule_review


class Timetable(NamedTuple):
    """A scenario's changes, laid out for the kernel."""

    changes: np.ndarray
    """Of CHANGE, in order of time."""
    ends: np.ndarray
    """Of the scenario's stretches, and of those that the changes cut out of them."""
    firsts: np.ndarray
    """For each of the scenario's stretches, its first among those."""

    @classmethod
    def of(cls, scenario: Scenario) -> "Timetable":
        """For a scenario that has changes."""
        times = np.array([change.time for change in scenario.changes])
        cuts = np.nextafter(times[times > 0], 0)
        ends = np.sort(np.concatenate([scenario.ends, cuts]))
        numbers = {name: number for number, name in enumerate(scenario.network)}
        rows = []
        for time, settings in scenario.changes:
            stretch = int(ends.searchsorted(time))
            for name, (rule, emergency_level, keep_back) in settings.items():
                rows.append((stretch, numbers[name], *rule, emergency_level, keep_back, time))
        opens = [-np.inf, *scenario.ends[:-1]]
        firsts = np.arange(len(opens)) + cuts.searchsorted(opens, side="right")
        return cls(np.array(rows, CHANGE), ends, firsts)


@compiled
def make_changes(memory: Memory, changes: Any) -> None:
    """Those that fall in the stretch that has just opened."""
    control = memory.control[0]
    while control.changes < len(changes) and changes[control.changes].stretch == control.stretch:
        change = changes[control.changes]
        control.changes += 1
        site = memory.sites[change.site]
        site.trigger = change.trigger
        site.span = change.span
        site.batches = change.batches
        site.emergency_level = change.emergency_level
        site.keep_back = change.keep_back
        if change.time > 0 and site.period == 0:
            site.next_review = change.time
            schedule_review(memory, change.site, change.time)
