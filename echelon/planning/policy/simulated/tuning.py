"""A light search on a sample: batches and suppliers move, and the shops' levels follow."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

from echelon.model.derived.flows import demand_moments, exposure, supply_times
from echelon.model.network import Network
from echelon.model.policy import Rule
from echelon.optimization.further_rules import rates_with_loans
from echelon.optimization.limits import Limit, Limits
from echelon.optimization.space import Point, PolicySpace, with_coordinate
from echelon.planning.policy.options import Policies
from echelon.planning.policy.simulated.levels import FORBIDDEN, Ladder, Mark
from echelon.planning.policy.simulated.readings import Reading, read
from echelon.planning.policy.simulated.sample import Sample
from echelon.planning.policy.simulated.scenes import Scenes
from echelon.simulation import tallies as t

_MOST_ROUNDS = 14
"""Of levelling. Steps double, so these reach any level."""
_MOST_DEVIATIONS = 20
"""Above the demand of the busiest scene. A floor that needs more stock is out of reach."""
_STRIDES = (1.0, 0.5)
"""Moves are tried at full length, and then at half."""
_STRIDE_OF_A_REPAIR = 0.25
_MOST_STRIDES = 8
"""In a row, in one direction."""
_DEVIATIONS_TO_A_STRIDE = 0.6
_SPANS_TO_A_STRIDE = 0.1
"""A large batch makes stock-outs brief, so its trigger must move far to make a difference."""
_BATCHES_TO_A_STRIDE = 1.35
_TRIGGER_PER_SPAN = 0.15
"""A larger batch is exposed less often, so the trigger falls by about this much of its growth."""
_LEAST_GAIN = 0.002
"""A share of the cost. Less is likely to be noise."""
_MOST_SUPPLIERS_APART = 3
"""Where there are more, those of one echelon move together."""
_SLIGHT_MISS = 0.05
"""Of what the limits allow. It comes of the shops' effect on each other, and is only priced."""
_PRICE_OF_A_MISS = 1.0
"""In shares of the cost, for each share over what the limits allow. Mending it costs less."""
_NEAR_A_LIMIT = 0.6
"""Of the failures that it allows. With fewer, no noise in tuning can have made it bind."""
_RAREST_MISS = 1e-6
"""What a floor of 100%, or a ceiling of 0, is taken to allow."""

_Move = Callable[[Point, float], Point]


class Reach(NamedTuple):
    """The scale of a location's levels."""

    demand: float
    """In its lead time and review period."""
    deviation: float
    """Of that demand, with the forecast's spread."""
    highest: int


def reaches(network: Network, scenes: Scenes) -> dict[str, Reach]:
    """For each location that any demand can reach."""
    supply = supply_times(network)
    moments = demand_moments(network)
    found = {}
    for name, rate in rates_with_loans(network).items():
        if not rate:
            continue
        mean, variance = moments[name] if moments[name][0] else (rate, rate)
        has_flow = bool(moments[name][0])
        demand, by_chance = exposure(network[name], mean, variance)
        by_pace = demand * scenes.deviation(network, name) if has_flow else 0.0
        deviation = max(math.hypot(by_chance, by_pace), variance / mean, 1.0)
        fastest = scenes.pooled(network, name if has_flow else None).max()
        busiest = fastest * (demand + rate * supply[name])
        found[name] = Reach(demand, deviation, math.ceil(busiest + _MOST_DEVIATIONS * deviation))
    return found


class Tuner:
    """Improves points of a space under some limits, on one sample."""

    def __init__(self, space: PolicySpace, sample: Sample, limits: Limits, budget: float) -> None:
        """`budget` is the most policies that the sample may run."""
        self.space = space
        self.limits = limits
        self.was_cut_short = False
        self.sample = sample
        self.budget = budget
        self._readings: dict[Point, Reading] = {}
        network = space.network
        self.reaches = reaches(network, sample.scenes)
        self.shops = [name for name in space.searched if network[name].unit_rate]

    def on(self, sample: Sample) -> Tuner:
        """The same on another sample, with no budget."""
        return Tuner(self.space, sample, self.limits, math.inf)

    def reading(self, point: Point) -> Reading:
        """It is run only once."""
        if point not in self._readings:
            (self._readings[point],) = read(self.sample, [policies_at(self.space, point)])
        return self._readings[point]

    def tuned(self, starts: Sequence[Point]) -> Point:
        """The best that a pattern search finds, from the best of the `starts`."""
        if not self._can_spend():
            return starts[0]
        best = min((self.levelled(start) for start in starts), key=self._rank)
        for stride in _STRIDES:
            for move in self._moves():
                moved = self._followed(best, move, stride)
                best = moved if moved != best else self._followed(best, move, -stride)
        return best

    def levelled(self, point: Point, only_up: bool = False) -> Point:
        """With each shop at the level that costs it least within its limits."""
        rules = self.space.built_in_rules(point)
        ladders = {name: self._ladder(name, rules[name], only_up) for name in self.shops}
        levels = {name: rules[name].trigger for name in ladders}
        open_ones = set(ladders)
        for _ in range(_MOST_ROUNDS):
            self._try(point, levels, {name: ladders[name] for name in open_ones})
            wanted = {name: ladder.next() for name, ladder in ladders.items()}
            open_ones = {name for name, level in wanted.items() if level is not None}
            for name, level in wanted.items():
                levels[name] = ladders[name].best if level is None else level
            if not open_ones or not self._can_spend():
                break
        best = self.at_levels(point, {name: ladder.best for name, ladder in ladders.items()})
        return best if self.space.allows(best) else point

    def is_worth_levelling(self, point: Point) -> bool:
        """Once more, on a longer sample: whether it is near a limit, or past one."""
        reading = self.reading(point)
        return any(_used(reading, limit) > _NEAR_A_LIMIT for limit in self.limits.each())

    def repaired(self, point: Point, missed: Sequence[Limit]) -> Point:
        """With less stock at suppliers that waste too much, and more at shops that need it."""
        suppliers = [limit.location for limit in missed if limit.location not in self.shops]
        lowered = self._shifted(suppliers, point, -_STRIDE_OF_A_REPAIR)
        return self.levelled(lowered if self.space.allows(lowered) else point, only_up=True)

    def at_levels(self, point: Point, levels: Mapping[str, int]) -> Point:
        """With these triggers."""
        rules = self.space.built_in_rules(point)
        wanted = {name: rules[name]._replace(trigger=level) for name, level in levels.items()}
        return self.space.moved(point, wanted)

    def own_cost(self, reading: Reading, name: str) -> float:
        """A shop's, with what its orders cost to buy and to carry further up."""
        network = self.space.network
        cost = reading.costs[name]
        above = network[name].supplier
        while above is not None:
            means = reading.means[above]
            unit_price = network[above].purchase_cost
            if means[t.UNITS_ORDERED]:
                carried = means[t.IN_TRANSIT] / means[t.UNITS_ORDERED]
                unit_price += network[above].transit_cost * carried
            cost += unit_price * reading.means[name][t.UNITS_ORDERED]
            above = network[above].supplier
        return float(cost)

    def _ladder(self, name: str, rule: Rule, only_up: bool) -> Ladder:
        """A shop that also supplies others cannot judge by its own cost how low to go."""
        reach = self.reaches[name]
        stays_up = only_up or self.space.network.supplied_by[name]
        lowest = rule.trigger if stays_up else min(rule.trigger, -rule.span)
        return Ladder(lowest, max(rule.trigger, reach.highest), reach.deviation)

    def _try(self, point: Point, levels: Mapping[str, int], ladders: Mapping[str, Ladder]) -> None:
        """Mark each of the `ladders` at its level."""
        allowed = dict(levels)
        if not self.space.allows(self.at_levels(point, levels)):
            for name, ladder in ladders.items():
                if ladder.marks and not self.space.allows(
                    self.at_levels(point, {name: levels[name]})
                ):
                    ladder.marks[levels[name]] = FORBIDDEN
                    allowed[name] = ladder.best
        reading = self.reading(self.at_levels(point, allowed))
        for name, ladder in ladders.items():
            own = [limit for limit in self.limits.each() if limit.location == name]
            short = max((_used(reading, each) for each in own if each.is_floor), default=0.0)
            wasteful = max((_used(reading, each) for each in own if not each.is_floor), default=0.0)
            ladder.marks[allowed[name]] = Mark(self.own_cost(reading, name), short, wasteful)

    def _can_spend(self) -> bool:
        self.was_cut_short |= self.sample.evaluations >= self.budget
        return not self.was_cut_short

    def _rank(self, point: Point, handicap: float = 0.0) -> tuple[int, float]:
        """Lower is better."""
        reading = self.reading(point)
        misses = [max(0.0, _used(reading, limit) - 1) for limit in self.limits.each()]
        miss = sum(misses) / max(len(misses), 1)
        cost = sum(reading.costs.values()) * (1 + handicap + _PRICE_OF_A_MISS * miss)
        return int(math.log1p(miss) / _SLIGHT_MISS), cost

    def _followed(self, point: Point, move: _Move, stride: float) -> Point:
        """As far in one direction as pays."""
        for _ in range(_MOST_STRIDES):
            moved = move(point, stride)
            if moved == point or not self.space.allows(moved) or not self._can_spend():
                break
            moved = self.levelled(moved)
            if self._rank(moved, _LEAST_GAIN) >= self._rank(point):
                break
            point = moved
        return point

    def _moves(self) -> list[_Move]:
        network = self.space.network
        leaves = [name for name in self.shops if not network.supplied_by[name]]
        others = [name for name in self.space.searched if name not in leaves]
        groups: dict[object, list[str]] = {}
        for name in others:
            key = name if len(others) <= _MOST_SUPPLIERS_APART else network.depths[name]
            groups.setdefault(key, []).append(name)
        moves: list[_Move] = [partial(self._shifted, names) for names in groups.values()]
        moves += [partial(self._resized, names) for names in (*groups.values(), leaves)]
        moves += [partial(self._second_source, field) for field in ("emergency_level", "keep_back")]
        return moves

    def _stride_of(self, name: str, stride: float, span: int = 0) -> int:
        for_chance = _DEVIATIONS_TO_A_STRIDE * self.reaches[name].deviation
        units = abs(stride) * math.hypot(for_chance, _SPANS_TO_A_STRIDE * span)
        return int(math.copysign(max(1, round(units)), stride))

    def _shifted(self, names: list[str], point: Point, stride: float) -> Point:
        rules = self.space.built_in_rules(point)
        levels = {}
        for name in names:
            level = rules[name].trigger + self._stride_of(name, stride, rules[name].span)
            levels[name] = max(level, -rules[name].span)
        return self.at_levels(point, levels)

    def _resized(self, names: list[str], point: Point, stride: float) -> Point:
        rules = self.space.built_in_rules(point)
        wanted = {}
        for name in names:
            if self.space.network[name].policy == "base-stock":
                continue
            trigger, old, batches = rules[name]
            rounded = math.ceil if stride > 0 else math.floor
            span = max(1, rounded(old * _BATCHES_TO_A_STRIDE**stride))
            lowered = trigger - round(_TRIGGER_PER_SPAN * (span - old))
            wanted[name] = Rule(max(lowered, min(trigger, 0), -span), span, batches)
        return self.space.moved(point, wanted)

    def _second_source(self, field: str, point: Point, stride: float) -> Point:
        for column, variable in enumerate(self.space.variables):
            (target,) = variable.targets
            if target.field == field:
                level = point[column] + self._stride_of(target.location, stride / 2)
                point = with_coordinate(point, column, variable.clipped(level))
        return point


def _used(reading: Reading, limit: Limit) -> float:
    """Its failures, over those that the limit allows."""
    allowed = 1 - limit.share if limit.is_floor else limit.share
    return max(0.0, 1 + reading.missed_by(limit) / max(allowed, _RAREST_MISS))


def policies_at(space: PolicySpace, point: Point) -> Policies:
    """Of all the locations."""
    tuned = space.tuned(point)
    policies = {}
    for name, rule in space.rules(point).items():
        assert rule is not None, "a plan has only built-in policies"
        policy = str(space.network[name].policy)
        policies[name] = {"policy": policy, **rule.fields(policy), **tuned.get(name, {})}
    return policies


def point_of(space: PolicySpace, policies: Policies, otherwise: Point) -> Point:
    """The nearest. A location whose policy is of another kind keeps its place in `otherwise`."""
    coordinates = list(otherwise)
    for column, variable in enumerate(space.variables):
        (target,) = variable.targets
        own = policies.get(target.location, {})
        if own.get("policy") == space.network[target.location].policy and target.field in own:
            coordinates[column] = variable.clipped(int(own[target.field]))
    return tuple(coordinates)
