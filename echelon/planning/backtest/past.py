"""Playing an item's real sales through the simulator, under each method's policies."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from echelon.model.base import MOST_UNITS
from echelon.model.network import Network
from echelon.model.policy import Rule
from echelon.planning.backtest.replay import as_customers
from echelon.planning.forecast.fit import fit_demand
from echelon.planning.forecast.model import Demand
from echelon.planning.forecast.sales import Sales
from echelon.planning.item import Shared
from echelon.planning.policy.item_values import ItemValues
from echelon.planning.policy.options import Policies, with_policies
from echelon.planning.policy.steps import in_steps, step_sizes
from echelon.simulation import tallies
from echelon.simulation.inputs.changes import Change, Setting
from echelon.simulation.inputs.scenario import Scenario
from echelon.simulation.measures import prices
from echelon.simulation.replicate import Batch, run_batches

OUTCOMES = ("total_cost", "demand", "shortages")
"""The rates by which a promise is compared with what was achieved."""

_REPLAYS = 4
"""Times within a period are drawn. More replays even out their luck, and take longer."""

_REPLAYED_SINGLY = 500_000
"""A replay takes this many customers one by one, in a fraction of a second, and more in steps."""

_REPLAY_STREAM = 3
"""Joined to the seed, it gives the replays random numbers of their own."""

_MOST_DRIFT = 0.1
"""In periods. Months start this near to whole numbers of average months, where reviews fall."""


class Past(NamedTuple):
    """One item's replay, as a job for the workers."""

    shared: Shared
    values: ItemValues
    sales: Sales
    """The whole history, without the periods that are known nowhere."""
    dates: Sequence[int]
    """The number of those periods before each plan. The test starts at the first."""
    policies: Mapping[str, Sequence[Policies]]
    """By method and date."""
    most_customers: int

    def key(self) -> str | None:
        """The name under which its answer is stored."""
        inputs = (self.sales, self.dates, self.policies, self.most_customers)
        return self.shared.key_of("replay", self.values, *inputs)

    def answer(self) -> dict[str, Any]:
        """What was `achieved`: the rates of OUTCOMES by method, or None if it is too busy to tell.

        The sales are read by a model of the whole history, in finer steps where time allows, so
        that the test does not repeat what the plan under test assumed.
        """
        lengths = self.sales.times()
        demand = {name: fit_demand(sold, lengths) for name, sold in self.sales.by_location.items()}
        # Any policies will do here, and given ones save working out the textbook rule again.
        study = self.shared.template.study(demand, self.values, self.policies["textbook"][-1])
        steps = self._steps(demand)
        network = study.network
        price = [prices(network)] * len(self.policies)
        if any(demand[name].packs_to_a_step(step) for name, step in steps.items()):
            price = self._prices_in_steps(network, demand, steps)
            network = in_steps(network, demand, steps)
        if (
            sum(network[name].customer_rate for name in demand) * lengths.sum()
            > self.most_customers
        ):
            return {"achieved": None}

        # The earlier part is the warm-up, so the test begins with the stock that it would have had.
        period_starts = np.concatenate([[0.0], np.cumsum(lengths)])
        begin, *later = period_starts[list(self.dates)].tolist()
        end = float(period_starts[-1])
        times = [0.0, *map(_at_review, later)]
        timetables = [_changes(network, times, own) for own in self.policies.values()]
        seed = study.run.seed
        rng = np.random.default_rng([seed, _REPLAY_STREAM])
        sums = 0.0
        for replication in range(_REPLAYS):
            customers = {}
            for name, step in steps.items():
                sold = self.sales.by_location[name]
                customers[name] = as_customers(sold, lengths, demand[name], step, rng)
            scenario = Scenario(network, (begin, end), seed, study.run.start_used, customers)
            changed = [scenario.under(changes) for changes in timetables]
            batches = [Batch(each, self.shared.engine, [replication]) for each in changed]
            sums += run_batches(batches).tallies[:, 0]
        rates = np.asarray(sums) / _REPLAYS / (end - begin)
        outcomes = _outcomes(rates, np.array(price))
        return {"achieved": dict(zip(self.policies, outcomes, strict=True))}

    def _steps(self, demand: Mapping[str, Demand]) -> dict[str, float]:
        """By location that ever sold, the most units that steady customers may take together."""
        selling = [name for name, fitted in demand.items() if fitted.mean]
        affordable = _REPLAYED_SINGLY / len(selling)
        steps = {}
        for name in selling:
            steps[name] = float(np.nansum(self.sales.by_location[name])) / affordable
        if max(steps.values()) <= 1:
            return steps
        coarsest = step_sizes(self.shared.template.study(demand, self.values), demand)
        return {name: min(step, coarsest[name]) for name, step in steps.items()}

    def _prices_in_steps(
        self, network: Network, demand: Mapping[str, Demand], steps: Mapping[str, float]
    ) -> list[np.ndarray]:
        """By method, since what an order stands for depends on the kind of policy."""
        price = []
        for own in self.policies.values():
            stocking = max(own, key=lambda policies: sum(map(_is_stocked, policies.values())))
            price.append(prices(in_steps(with_policies(network, stocking), demand, steps)))
        return price


def _is_stocked(fields: Mapping[str, Any]) -> bool:
    return bool(Rule.of(fields["policy"], fields).top)


def _at_review(time: float) -> float:
    """A plan made on the first of a month must not just miss that month's review."""
    return float(round(time)) if abs(time - round(time)) < _MOST_DRIFT else time


def _changes(network: Network, times: list[float], policies: Sequence[Policies]) -> list[Change]:
    changes = []
    for time, own, before in zip(times, policies, [None, *policies], strict=False):
        if own != before:
            settings = {name: _setting(network, name, own[name]) for name in network}
            changes.append(Change(time, settings))
    return changes


def _setting(network: Network, name: str, fields: Mapping[str, Any]) -> Setting:
    """Levels that a policy leaves out are the network's, but stocking nothing calls for none."""
    location = network[name]
    rule = Rule.of(fields["policy"], fields)
    level = fields.get("emergency_level", location.emergency_level if _is_stocked(fields) else None)
    keep_back = fields.get("keep_back", location.keep_back)
    return Setting(rule, -MOST_UNITS if level is None else level, keep_back or 0)


def _outcomes(rates: np.ndarray, price: np.ndarray) -> list[dict[str, float]]:
    """For each method, from `rates` and `price` by method, location and tally."""
    costs = (rates * price).sum(axis=(1, 2))
    totals = rates.sum(axis=1)
    columns = zip(costs, totals[:, tallies.DEMAND], totals[:, tallies.SHORT], strict=True)
    return [dict(zip(OUTCOMES, figures, strict=True)) for figures in columns]
