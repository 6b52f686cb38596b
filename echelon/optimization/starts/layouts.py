"""Starts for networks of several echelons.

The cost has a valley for each choice of which suppliers keep stock. One that keeps none passes
orders straight through, so its lead time and its order cost fall to the locations below it. One
that keeps stock orders a whole number of their batches.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping
from typing import NamedTuple

from echelon.model.derived.flows import demand_moments, exposure
from echelon.model.distributions import moments_as_used
from echelon.model.location import Location
from echelon.model.network import Network
from echelon.model.policy import Rule
from echelon.optimization.moves.chains import Chains, nearest_multiple
from echelon.optimization.starts.policies import economic_batch, shop_rule

_MOST_DEPTHS_COMBINED = 3
"""With more echelons of suppliers, their stock is kept in one block, at the top or the bottom."""
_LEAST_ADDED_VALUE = 0.1
"""Stock counts as at least this share dearer than at its supplier, to keep batches finite."""
_AMPLE = 1.5
"""Deviations of safety stock at a supplier that seldom keeps an order waiting."""
_LEAN = -0.5
"""Likewise, at one that leaves the safety stock to the locations below it."""
_BATCH_SQUARED_PER_VARIANCE = 6
"""Batches of Q add about Q² / 6 to the variance of the units ordered in a lead time."""


class Layout(NamedTuple):
    """Starts that share a choice of which suppliers keep stock, and so lie near one valley."""

    passing: frozenset[int]
    """The depths whose suppliers keep none."""
    starts: list[dict[str, Rule]]


def layouts(network: Network, floors: Mapping[str, float], exact: bool) -> list[Layout]:
    """The first keeps stock everywhere, and its first start keeps ample stock.

    If `exact`, exact models may give the shops' rules.
    """
    found = []
    for passing in _choices_of_passing(max(network.depths.values())):
        builder = _LayoutBuilder(network, passing, floors, exact)
        starts = []
        for common_base in (False, True):
            for safety in (_AMPLE, _LEAN):
                starts.append(builder.rules(safety, common_base))
        if splitting := builder.splitting_orders(starts[0]):
            starts.append(starts[0] | splitting)
        found.append(Layout(passing, starts))
    return found


def _choices_of_passing(echelons: int) -> list[frozenset[int]]:
    """Sets of depths, for a network with that many echelons of suppliers. The first is empty."""
    depths = range(echelons)
    choices = []
    if echelons <= _MOST_DEPTHS_COMBINED:
        for size in range(echelons + 1):
            choices += [frozenset(each) for each in itertools.combinations(depths, size)]
    else:
        cuts = sorted({1, echelons // 2, echelons - 1})
        choices += [frozenset(), frozenset(depths)]
        choices += [frozenset(depths[:cut]) for cut in cuts]
        choices += [frozenset(depths[cut:]) for cut in cuts]
    return choices


class _LayoutBuilder:
    """Works out rules from the shops up, for one choice of the depths that pass orders through."""

    def __init__(
        self, network: Network, passing: frozenset[int], floors: Mapping[str, float], exact: bool
    ) -> None:
        self._network = network
        self._passing = passing
        self._floors = floors
        self._exact = exact
        self._moments = demand_moments(network)
        self._names = [name for name in network.downstream_first if self._needs_a_rule(name)]
        self._chains = Chains(network, self._names)
        self._shop_rules: dict[str, Rule] = {}

    def _needs_a_rule(self, name: str) -> bool:
        mean, _ = self._moments[name]
        return self._network[name].rule is not None and mean > 0

    def rules(self, safety: float, common_base: bool) -> dict[str, Rule]:
        """With `safety` deviations at suppliers, and shops' batches on a common base or not."""
        rules: dict[str, Rule] = {}
        for name in self._names:
            below = [other for other in self._network.supplied_by[name] if other in rules]
            if not below:
                rules[name] = self._shop_rule(name)
                continue
            if common_base:
                self._share_a_base(rules, below)
            if self._passes(name):
                rules[name] = self._chains.passing_through(rules, name)
            else:
                spans_below = [rules[other].span for other in below]
                step = self._chains.step(rules, name)
                rules[name] = self._stocking_rule(name, step, spans_below, safety)
        return rules

    def splitting_orders(self, rules: dict[str, Rule]) -> dict[str, Rule]:
        """Other rules for the suppliers that pass orders through, where splitting them can pay."""
        changes = {}
        for name in filter(self._passes, rules):
            if rule := self._chains.splitting_orders(rules, name):
                changes[name] = rule
        return changes

    def _shop_rule(self, name: str) -> Rule:
        """It is kept, since an exact model may be slow and all the layout's starts share it."""
        if name not in self._shop_rules:
            location = self._as_seen(name)
            added_holding = self._added_holding_cost(name)
            if added_holding:
                # Cheaper holding would also raise the safety stock; dearer orders, only the batch.
                order_cost = location.order_cost * location.holding_cost / added_holding
                location = location.model_copy(update={"order_cost": order_cost})
            mean, variance = self._moments[name]
            floor = self._floors.get(name, 0.0)
            self._shop_rules[name] = shop_rule(location, mean, variance, floor, self._exact)
        return self._shop_rules[name]

    def _share_a_base(self, rules: dict[str, Rule], below: list[str]) -> None:
        """Round the shops' batches to multiples of their geometric mean."""
        shops = [name for name in below if self._is_shop_with_a_batch(name)]
        if len(shops) < 2:
            return
        logarithms = [math.log(rules[name].span) for name in shops]
        base = round(math.exp(sum(logarithms) / len(shops)))
        for name in shops:
            rules[name] = rules[name]._replace(span=nearest_multiple(rules[name].span, base))

    def _stocking_rule(self, name: str, step: int, spans_below: list[int], safety: float) -> Rule:
        """The nested rule nearest to the economic batch, with stock for its lead time."""
        location = self._as_seen(name)
        mean, variance = self._moments[name]
        batch = economic_batch(location.order_cost, mean, self._added_holding_cost(name))
        span_steps = 1 if location.policy == "base-stock" else max(1, round(batch / step))

        demand, deviation = exposure(location, mean, variance)
        deviation = math.sqrt(deviation**2 + _variance_from_batches(spans_below, step))
        if location.unit_rate:  # its own customers need the stock
            safety = _AMPLE
        steps_to_cover = max(0.0, demand + safety * deviation) / step
        spare = math.floor(steps_to_cover) if safety > 0 else round(steps_to_cover) - 1
        return self._chains.nested(name, step, span_steps, top_steps=span_steps + spare)

    def _as_seen(self, name: str) -> Location:
        """With the lead times and order costs of the suppliers that pass its orders on."""
        location = self._network[name]
        passing = itertools.takewhile(self._passes, self._chains.suppliers_of(name))
        suppliers = [self._network[supplier] for supplier in passing]
        if not suppliers:
            return location
        path = [*suppliers, location]
        lead_time = sum(map(_mean_delay, path))
        lead_time -= location.review_period / 2  # its own reviews are still counted apart
        order_cost = sum(each.order_cost for each in path)
        return location.model_copy(update={"lead_time": lead_time, "order_cost": order_cost})

    def _added_holding_cost(self, name: str) -> float:
        """A larger batch for an only customer takes as much stock off its supplier as it adds."""
        network = self._network
        holding = network[name].holding_cost
        for supplier in self._chains.suppliers_of(name):
            has_other_demand = len(network.supplied_by[supplier]) > 1 or network[supplier].unit_rate
            if has_other_demand:
                break
            if not self._passes(supplier):
                return max(holding - network[supplier].holding_cost, _LEAST_ADDED_VALUE * holding)
        return holding

    def _passes(self, name: str) -> bool:
        """A supplier with customers, or with a user's own policy, keeps stock at any depth."""
        location = self._network[name]
        can_pass = location.rule is not None and not location.unit_rate
        return can_pass and self._network.depths[name] in self._passing

    def _is_shop_with_a_batch(self, name: str) -> bool:
        return not self._network.supplied_by[name] and self._network[name].policy != "base-stock"


def _mean_delay(location: Location) -> float:
    """From a demand to the delivery that replaces it: half a review period, and a lead time."""
    lead_time, _ = moments_as_used(location.lead_time)
    return lead_time + location.review_period / 2


def _variance_from_batches(spans: list[int], step: int) -> float:
    """What batches from below add to a lead time's orders, less the step that nesting absorbs."""
    squares = sum(span**2 for span in spans) - step**2
    return max(0, squares) / _BATCH_SQUARED_PER_VARIANCE
