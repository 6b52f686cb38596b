"""What a sample's tallies say of some policies: their costs, their limits and their noise."""

from __future__ import annotations

import math

import numpy as np

from echelon.optimization.limits import Limit, Limits
from echelon.planning.forecast.outlook import Forecast
from echelon.planning.policy.figures import Figure, Judged, Outcome, shortage_rows
from echelon.planning.policy.options import Policies
from echelon.planning.policy.simulated.sample import Sample
from echelon.simulation import tallies as t
from echelon.simulation.analysis.statistics import student_quantile
from echelon.simulation.measures import prices

_MOST_SCENES_THAT_COUNT = 8
"""Towards the degrees of freedom. Most of the noise comes from a few of them."""


class Reading:
    """Of one set of policies. `tallies` are by scene, replication, location and tally."""

    def __init__(self, sample: Sample, policies: Policies, tallies: np.ndarray) -> None:
        self.policies = policies
        self._sample = sample
        self._tallies = tallies
        self._prices = prices(sample.network)
        means = np.tensordot(sample.scenes.weights, tallies.mean(axis=1), 1)
        self.means = dict(zip(sample.network, means, strict=True))
        """By location and tally, over the forecast."""
        costs = (means * self._prices).sum(axis=1).tolist()
        self.costs = dict(zip(sample.network, costs, strict=True))

    def share_short(self, name: str) -> float:
        """Of a location's own customers' demand."""
        means = self.means[name]
        return float(means[t.SHORT] / means[t.DEMAND]) if means[t.DEMAND] else 0.0

    def measure(self, name: str, measure: str) -> float:
        """One of those that a limit can be on."""
        means = self.means[name]
        if measure == "fill_rate":
            return 1 - self.share_short(name)
        if measure == "waste_share":
            return min(1.0, float(means[t.WASTE] / means[t.RECEIVED])) if means[t.RECEIVED] else 0.0
        if not means[t.CYCLES]:  # never being supplied is no way to meet a floor
            return 0.0 if means[t.SHORT] else 1.0
        return float(1 - means[t.SHORT_CYCLES] / means[t.CYCLES])

    def missed_by(self, limit: Limit) -> float:
        """How far it is on the wrong side; 0 or less if the limit is met."""
        value = self.measure(limit.location, limit.measure)
        return limit.share - value if limit.is_floor else value - limit.share

    def missed(self, limits: Limits) -> list[Limit]:
        """Those that it does not keep to."""
        return [limit for limit in limits.each() if self.missed_by(limit) > 0]

    def judged(self, forecast: Forecast, limits: Limits, to_rows: np.ndarray) -> Judged:
        """`to_rows` is from `Scenes.to_rows`."""
        outcomes = {}
        for place, name in enumerate(self._sample.network):
            runs = self._tallies[:, :, place]
            costs = runs @ self._prices[place]
            cost_rows = (to_rows[place] @ costs.mean(axis=1)).clip(0).tolist()
            cost = Figure(self.costs[name], cost_rows, self._noise(costs))
            demand = _mean_demand(forecast, name) if self._sample.network[name].unit_rate else 0.0
            shortages = self._shortages(name, runs, demand, to_rows[place])
            on_hand = float(self.means[name][t.ON_HAND])
            outcomes[name] = Outcome(cost, shortages, demand, on_hand, self._further(name, limits))
        return Judged(self.policies, outcomes, not self.missed(limits))

    def _shortages(self, name: str, runs: np.ndarray, demand: float, to_rows: np.ndarray) -> Figure:
        """The share short in the runs, of the forecast's own `demand`."""
        simulated = float(self.means[name][t.DEMAND])
        if not simulated:
            return Figure.certain(0.0)
        share = self.share_short(name)
        noise = self._noise(runs[..., t.SHORT] - share * runs[..., t.DEMAND]) * demand / simulated
        in_rows = to_rows @ runs.mean(axis=1)
        rows = shortage_rows(in_rows[:, t.SHORT], in_rows[:, t.DEMAND], demand)
        return Figure(share * demand, rows, noise)

    def _noise(self, values: np.ndarray) -> float:
        """The half-width of the forecast's mean of `values`, by scene and replication."""
        weights = self._sample.scenes.weights
        replications = values.shape[1]
        variance = weights**2 @ values.var(axis=1, ddof=1) / replications
        degrees = min(np.count_nonzero(weights), _MOST_SCENES_THAT_COUNT) * (replications - 1)
        return float(student_quantile(degrees)) * math.sqrt(variance)

    def _further(self, name: str, limits: Limits) -> dict[str, float]:
        network = self._sample.network
        means = self.means[name]
        further = {}
        if name in limits.min_cycle_service and means[t.CYCLES]:
            further["cycle_service"] = self.measure(name, "cycle_service")
        if network[name].emergency_level is not None:
            further["emergency_units"] = float(means[t.EMERGENCY])
        if network[name].borrow_from:
            further["borrowed"] = float(means[t.BORROWED])
        if name in network.dated:
            further["waste"] = float(means[t.WASTE])
        return further


def read(sample: Sample, candidates: list[Policies]) -> list[Reading]:
    """Run them all on the sample."""
    if not candidates:
        return []
    tallies = sample.tallies(candidates)
    return [Reading(sample, *pair) for pair in zip(candidates, tallies, strict=True)]


def _mean_demand(forecast: Forecast, name: str) -> float:
    outlook = forecast.by_location[name]
    return outlook.demand.mean * float(np.average(outlook.paces, weights=outlook.weights))
