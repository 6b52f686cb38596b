"""Sizing a search's samples, within its budget."""

import math
from collections.abc import Sequence

from echelon.optimization.sampling.budget import Budget, Effort
from echelon.optimization.sampling.evaluation import Evaluator
from echelon.optimization.sampling.samples import SIMPY_SLOWDOWN, Pace, Sample
from echelon.optimization.space import Point, PolicySpace
from echelon.simulation.analysis.scale import MOST_EVENTS_IN_ALL
from echelon.simulation.inputs.streams import SEARCH, SERIES
from echelon.simulation.replicate import Timing
from echelon.simulation.running.workers import Progress, Workers

_SMALL_NETWORK = 5
"""Locations. Past this many, the work grows with the root of their number."""
_MOST_GROWTH = 3.0
"""Of the work. More would give a large network a better answer, and a longer wait."""
_EXPLORED_CYCLES = 150
"""In the first sample: order cycles of the locations with customers, where the noise arises."""
_EXPLORED_SLOW_CYCLES = 40
"""Likewise, of the slowest location, which adds less noise and would take far longer."""
_MOST_REPLICATIONS = 200
"""In a sample under a budget, so that a short horizon does not spend it on a few candidates."""
_LEAST_CANDIDATES = 60
"""A budget in replications is spread so that a stage can try at least this many candidates."""


class Sampler:
    """Gives each stage of a search an evaluator, on random numbers of its own.

    `replications` is the user's budget, or infinite. With a budget, every replication has the
    study's own length and customers, since that is what the user counts. Without one, the limit is
    the effort's events, and replications are shaped to get the most from them.

    The points `certain` are known to meet the floor.
    """

    def __init__(
        self,
        space: PolicySpace,
        timing: Timing,
        replications: float,
        effort: Effort,
        workers: Workers,
        progress: Progress | None,
        certain: Sequence[Point] = (),
    ) -> None:
        self.timing = timing
        self.effort = effort
        self.has_budget = math.isfinite(replications)
        self._space = space
        self._workers = workers
        self._progress = progress
        self._certain = certain
        self._samples_made = 0

        self._slowdown = SIMPY_SLOWDOWN if timing.engine == "simpy" else 1
        self._usual_events = effort.events * _growth(len(space.network)) / self._slowdown
        most_in_a_command = MOST_EVENTS_IN_ALL[timing.engine]
        events = most_in_a_command if self.has_budget else self._usual_events
        self.budget = Budget(replications, events)

    def pace(self, point: Point, fine: bool = False) -> Pace:
        """The time scales and the work of policies like `point`, with `fine` lumps if asked."""
        space = self._space
        # Lumps keep the mean and variance of demand, but not its cycles, ages or single loans.
        is_plain = not space.has_further_rules and space.limits.are_fill_rates
        may_lump = is_plain and not self.has_budget
        has_floors = bool(space.limits.floors)
        return Pace.of(space.network_at(point), self.timing, may_lump, fine, has_floors)

    def exploring_time(self, pace: Pace) -> float:
        """The length of the first sample."""
        wanted = max(
            _EXPLORED_CYCLES * pace.selling_cycle,
            _EXPLORED_SLOW_CYCLES * pace.cycle,
            self.effort.least_sample_events / self._slowdown / pace.events,
        )
        affordable = self._usual_events / self.effort.evaluations / pace.events
        return min(wanted, affordable)

    def affordable_time(self, pace: Pace, share: float, candidates: int) -> float:
        """The longest sample on which `share` of the work that is left can score `candidates`."""
        return self.budget.events * share / candidates / pace.events

    def usual_time(self, pace: Pace) -> float:
        """The length of one run that takes as much work as a whole search."""
        return self._usual_events / pace.events

    def evaluator(
        self, pace: Pace, time: float, count: int, share: float | None, cautious: bool = True
    ) -> Evaluator:
        """On a new sample of about `time` in all, from about `count` replications.

        It may spend `share` of the work that is left or, with None, whatever it is asked to. If
        `cautious`, floors have a margin.
        """
        budget = self.budget.beyond() if share is None else self.budget.part(share)
        first = SEARCH + self._samples_made * SERIES
        self._samples_made += 1
        if self.has_budget:
            count = self._count_within(budget, time, count)
            sample = Sample.as_in_the_study(pace, self.timing, range(first, first + count))
        else:
            sample = Sample.lasting(time, pace, self.timing, range(first, first + count))
        return Evaluator(
            self._space, sample, budget, self._workers, self._progress, cautious, self._certain
        )

    def selector(self, point: Point, share: float) -> Evaluator:
        """With no sample of its own: for `Evaluator.costs` of policies like `point`."""
        sample = Sample.as_in_the_study(self.pace(point), self.timing, range(0))
        budget = self.budget.part(share)
        return Evaluator(self._space, sample, budget, self._workers, self._progress)

    def _count_within(self, budget: Budget, time: float, count: int) -> int:
        """Replications of the study's length: enough to last `time`, as far as `budget` allows."""
        lasting = min(_MOST_REPLICATIONS, math.ceil(time / self.timing.horizon))
        wanted = max(count, lasting)
        affordable = budget.replications / _LEAST_CANDIDATES
        return max(1, int(min(wanted, affordable)))


def _growth(locations: int) -> float:
    """How many times a small network's work a network gets."""
    root = math.sqrt(locations / _SMALL_NETWORK)
    return min(_MOST_GROWTH, max(1.0, root))
