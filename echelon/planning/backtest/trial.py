"""Planning on the earlier part of an item's history, and meeting the real sales of the rest."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from echelon.model.derived.flows import cycle_times
from echelon.model.study import Study
from echelon.planning.backtest.past import OUTCOMES, Past
from echelon.planning.forecast.model import Demand
from echelon.planning.forecast.sales import Sales, forecast, has_demand
from echelon.planning.item import Shared
from echelon.planning.policy.item_values import ItemValues
from echelon.planning.policy.search import best_policies
from echelon.simulation.result import Simulation

_FEWEST_TO_FIT = 8
_FEWEST_TO_TEST = 3
"""In periods. Lower limits would test more items, on less evidence."""

_REPLAYS = 4
"""Times within a period are drawn. More replays even out their luck, and take longer."""

_MOST_REPLAYED = 10_000_000
"""Customers in one replay: about half a gigabyte while they are drawn."""

_REPLAY_STREAM = 3
"""Joined to the seed, it gives the replays random numbers of their own."""


class Trial(NamedTuple):
    """One item's backtest, as a job for the workers."""

    shared: Shared
    sales: Sales
    values: ItemValues
    held_out: float

    def key(self) -> str | None:
        """The name under which its answer is stored."""
        return self.shared.key_of("trial", self.values, self.sales, self.held_out)

    def answer(self) -> dict[str, Any]:
        """Its `backtest`."""
        study_with = partial(self.shared.template.study, values=self.values)
        return {"backtest": backtest(self.sales, study_with, self.held_out, self.shared.engine, [])}


def backtest(
    sales: Sales,
    study_with: Callable[[Mapping[str, Demand]], Study],
    held_out: float,
    engine: str,
    warnings: list[str],
) -> dict[str, Any] | None:
    """What echelon and the textbook rule promised and achieved in the share `held_out`.

    `study_with` gives the item's study for some demand. The answer is None if the history is too
    short or too busy, or if its earlier part has no demand.
    """
    sales = sales.without_gaps()
    to_fit = round(len(sales.lengths) * (1 - held_out))
    to_test = len(sales.lengths) - to_fit
    if to_fit < _FEWEST_TO_FIT or to_test < _FEWEST_TO_TEST:
        return None
    foreseen = forecast(sales.during(slice(to_fit)))
    if not has_demand(foreseen):
        return None
    in_hindsight = forecast(sales)
    past = Past.of(study_with(in_hindsight), in_hindsight, sales)
    if past.customers() > _MOST_REPLAYED:
        warnings.append("its history holds too many order cycles to replay, so it has no backtest")
        return None

    best = best_policies(study_with(foreseen), foreseen, engine)
    promises = {"echelon": best.simulation, "textbook": best.baseline}
    achieved = _replay(past, promises, to_fit, best.simulation.seed)
    slowest_cycle = max(cycle_times(best.network).values())
    result: dict[str, Any] = {"periods": to_test, "cycles": to_test / slowest_cycle}
    for method, promise in promises.items():
        promised = {outcome: float(promise.totals[outcome]) for outcome in OUTCOMES}
        result[method] = {"promised": promised, "achieved": achieved[method]}
    return result


def _replay(
    past: Past, promises: Mapping[str, Simulation], split: int, seed: int
) -> dict[str, dict[str, float]]:
    """Each method's mean outcomes after the first `split` periods. All meet the same customers."""
    rng = np.random.default_rng([seed, _REPLAY_STREAM])
    replays: dict[str, list[np.ndarray]] = {method: [] for method in promises}
    for replication in range(_REPLAYS):
        customers = past.draw(rng)
        for method, promise in promises.items():
            replays[method].append(past.outcome(promise, customers, split, replication))
    means = {}
    for method, outcomes in replays.items():
        means[method] = dict(zip(OUTCOMES, np.mean(outcomes, axis=0), strict=True))
    return means
