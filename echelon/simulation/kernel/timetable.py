"""Changes of policy, laid out for `changes.py`."""

from typing import NamedTuple

import numpy as np

from echelon.simulation.inputs.scenario import Scenario
from echelon.simulation.kernel.layout import CHANGE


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
