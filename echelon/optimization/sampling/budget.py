"""What a search may spend. Work is counted, never timed, so a seed gives one answer everywhere."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

LARGE_NETWORK = 100
"""Locations. From this many, the usual work can only polish the approximate model's policy."""


class Effort(NamedTuple):
    """How hard to search. Work is in events, as `Sample.events` counts them."""

    events: float = 6e8
    """In all, for a small network; it grows with the root of the number of locations."""
    evaluations: int = 5000
    """Exploring runs are shortened, if need be, so that the events suffice for this many."""
    least_sample_events: float = 3e4
    """Exploring runs are lengthened to this many, since a shorter one saves little time."""
    restarts: int = 2
    """Fresh starts in a row that bring nothing, before exploring stops."""
    refinement: int = 1024
    """The refining sample is at most this many times as long as the exploring one."""
    finalists: int = 8
    """The most points that the last stage compares."""
    exact_starts: bool = True
    """Whether to start from the exact models' optima. The audit also tries the search without."""
    narrow_interval: bool = True
    """Whether a default horizon may grow, to confirm the answer more precisely."""

    @property
    def is_slight(self) -> bool:
        """A search that compares no finalists also spares its other finishing touches."""
        return self.finalists == 1


USUAL_EFFORT = Effort()
"""That of `optimize`."""


@dataclass
class Budget:
    """Replications and events that may still be spent."""

    replications: float
    events: float
    whole: Budget | None = None
    """The budget that this is a part of."""
    is_beyond: bool = False
    """Whether its events come on top of the whole's."""
    spent: int = 0
    """In replications."""
    ran_out: bool = False
    """Whether a candidate has gone unscored for want of it."""

    def part(self, share: float) -> Budget:
        """A share of what is left, whose spending counts here too."""
        return Budget(self.replications * share, self.events * share, whole=self)

    def beyond(self) -> Budget:
        """For work that is sized beforehand. Its replications count here, but not its events."""
        return Budget(math.inf, math.inf, whole=self, is_beyond=True)

    def spend(self, replications: int, events: float) -> None:
        """Count work that is done, here and in the whole."""
        self.replications -= replications
        self.events -= events
        self.spent += replications
        if self.whole:
            self.whole.spend(replications, 0 if self.is_beyond else events)

    @property
    def spent_in_all(self) -> int:
        """The replications of the whole search so far."""
        return self.whole.spent_in_all if self.whole else self.spent
