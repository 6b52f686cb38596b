"""Neighbours of a policy. Most change several fields at once, as the cost's valleys run at a slant."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from echelon.model.distributions import moments_as_used
from echelon.model.flows import flows
from echelon.model.policy import Rule
from echelon.optimization.space import Point, PolicySpace

# Changes of (trigger, span), in steps. The long ones in span follow the edge of a fill-rate constraint.
NEAR = [(1, 0), (-1, 0), (0, 1), (0, -1), (1, -1), (-1, 1), (1, -2), (-1, 2), (2, 0), (-2, 0)]
WIDE = [*NEAR, (1, 1), (-1, -1), (0, 2), (0, -2), (1, -4), (-1, 4), (0, 4), (0, -4)]
_STRETCHES = (1 / 3, 1 / 2, 2 / 3, 3 / 4, 4 / 3, 3 / 2, 2, 3)


class Moves:
    def __init__(self, space: PolicySpace) -> None:
        self.space, self.network = space, space.network
        self.shops = [name for name in space.searched if not self.network.supplied_by[name]]
        self.suppliers = [
            n for n in reversed(self.network.downstream_first) if n in space.searched and n not in self.shops
        ]
        self.rules = lru_cache(maxsize=32)(self._built_in_rules)
        flow = flows(self.network)
        self._exposure = {
            name: flow[name].units * (moments_as_used(x.lead_time)[0] + x.review_period)
            for name, x in self.network.locations.items()
        }

    def _built_in_rules(self, point: Point) -> dict[str, Rule]:
        return {name: rule for name, rule in self.space.rules(point).items() if rule}

    def step(self, name: str, rule: Rule, scale: float) -> int:
        """`scale` times the stock that the location deals in; at least 1."""
        return max(1, round(scale * max(rule.span, math.sqrt(self._exposure[name]) * 4, abs(rule.trigger) / 2)))

    def changed(self, name: str, rule: Rule, trigger: float, span: float) -> Rule:
        fixed_span = self.network[name].policy == "base-stock"
        return Rule(round(trigger), 1 if fixed_span else max(1, round(span)), rule.batches)

    def shifted(self, name: str, rule: Rule, change: tuple[int, int], scale: float) -> Rule:
        step = self.step(name, rule, scale)
        return self.changed(name, rule, rule.trigger + change[0] * step, rule.span + change[1] * step)

    def together(self, point: Point, names: list[str], change: tuple[int, int], scale: float) -> Point:
        rules = self.rules(point)
        return self.space.moved(point, {n: self.shifted(n, rules[n], change, scale) for n in names})

    def of_supplier(self, point: Point, name: str, scale: float) -> Iterator[Point]:
        rules = self.rules(point)
        rule, below = rules[name], [other for other in self.network.supplied_by[name] if other in rules]
        wanted = [{name: self.shifted(name, rule, change, scale)} for change in NEAR]
        # Stock that moves in batches only notices changes of a whole batch.
        sizes = sorted({rules[other].span for other in below})
        for batch in {math.gcd(*sizes), *sizes[-1:]} - {0, 1}:
            trigger, span = rule.trigger // batch * batch, max(1, round(rule.span / batch)) * batch
            for up, more in [(0, 0), *NEAR[:6]]:
                wanted.append({name: self.changed(name, rule, trigger + up * batch, span + more * batch)})
        # Move stock between the supplier and the locations next below it, or the shops at the very end.
        for group, sign in itertools.product((below, self._shops_below(name)), (1, -1)):
            lower = {other: self.shifted(other, rules[other], (-sign, 0), scale / 2) for other in group}
            freed = sum(rules[other].trigger - new.trigger for other, new in lower.items())
            for gain in (freed, 2 * freed):
                wanted.append(lower | {name: self.changed(name, rule, rule.trigger + gain, rule.span)})
        return (self.space.moved(point, changes) for changes in wanted)

    def aligned(self, point: Point, name: str) -> Iterator[Point]:
        """Order quantities that divide one another, which leave no odd remainder at the supplier."""
        rules = self.rules(point)
        rule, below = (rules[name], [o for o in self.network.supplied_by[name] if o in rules and rules[o].batches])
        if not below:
            return
        spans = [rules[other].span for other in below]
        typical = round(float(np.median(spans)))
        bases = {typical - 1, typical, typical + 1, min(spans), max(spans), round(typical / 2), round(typical * 1.3)}
        bases |= {round(rule.span / parts) for parts in (max(1, rule.span // typical), rule.span // typical + 1)}
        for base in sorted(base for base in bases if base > 1):
            lower = {o: rules[o]._replace(span=max(1, round(rules[o].span / base)) * base) for o in below}
            span = max(1, round(rule.span / base)) * base
            for trigger in (rule.trigger // base * base, rule.trigger // base * base + base):
                yield self.space.moved(point, lower | {name: self.changed(name, rule, trigger, span)})

    def stretched(self, point: Point, names: list[str]) -> Iterator[Point]:
        """Much larger and smaller orders, to reach the other valleys that (s,S) costs have."""
        rules = self.rules(point)
        for factor in _STRETCHES:
            wanted = {n: self.changed(n, rules[n], rules[n].trigger, rules[n].span * factor) for n in names}
            yield self.space.moved(point, wanted)

    def along_axes(self, point: Point, scale: float) -> Iterator[Point]:
        """One factor at a time: for factors that several locations share, and a policy object's."""
        for column, variable in enumerate(self.space.variables):
            step = max(1, round(scale * (variable.high - variable.low)))
            for x in (point[column] - step, point[column] + step, point[column] - 2 * step, point[column] + 2 * step):
                yield (*point[:column], min(max(x, variable.low), variable.high), *point[column + 1 :])

    def shaken(self, point: Point, rng: np.random.Generator) -> Point:
        """A fresh start: anywhere in a box, or else at some distance from `point`."""
        if self.space.is_box:
            return tuple(int(rng.integers(v.low, v.high + 1)) for v in self.space.variables)
        shared = rng.normal(0, 0.4)
        return self.space.moved(
            point,
            {
                name: self.changed(
                    name,
                    rule,
                    rule.trigger + rng.normal() * self.step(name, rule, 0.3),
                    rule.span * math.exp(shared + rng.normal(0, 0.3)),
                )
                for name, rule in self.rules(point).items()
            },
        )

    def _shops_below(self, name: str) -> list[str]:
        shops, waiting = [], [name]
        while waiting:
            below = self.network.supplied_by[waiting.pop()]
            shops += [other for other in below if other in self.shops]
            waiting += below
        return shops
