"""Changes to a supplier, and to the locations below it. `chains.py` explains steps and nesting."""

from __future__ import annotations

from collections.abc import Iterator
from statistics import median

import numpy as np

from echelon.model.derived.flows import exposure
from echelon.model.policy import Rule
from echelon.optimization.moves.chains import (
    BuiltInRules,
    Changes,
    nearest_multiple,
    one_for_one,
    raised,
)
from echelon.optimization.moves.neighbours import AXES, NEAR, Moves, Shift

_STRETCHES = (1 / 3, 1 / 2, 2 / 3, 3 / 2, 2, 3)
"""Factors by which a leap changes a supplier's batch."""
_OTHER_BASES = (0.5, 0.8, 1.3)
"""Further bases to try for the batches below, as shares of the typical one."""
_IN_PLACE = Shift(trigger=0, span=0)
"""It only puts a rule on whole steps."""
_ONE_HIGHER = Shift(trigger=1, span=0)
"""A rule that is put on whole steps has its top rounded down. This rounds it up."""


class SupplierMoves:
    """Each method gives its changes in an order that means the same for every supplier."""

    def __init__(self, moves: Moves) -> None:
        self._moves = moves
        self._chains = moves.chains
        self._network = moves.network

    def near(self, rules: BuiltInRules, name: str, scale: float) -> Iterator[Changes]:
        """Small changes, which keep the supplier's rule nested."""
        rule = rules[name]
        step = self._chains.step(rules, name)
        # Stock that moves in batches only notices changes of a whole batch.
        steps = max(1, round(self._moves.stride(name, rule, scale) / step))
        for shift in [*NEAR, _IN_PLACE]:
            in_steps = Shift(shift.trigger * steps, shift.span * steps)
            yield {name: self._on_steps(name, rule, step, in_steps)}

        yield from self._stock_passed_down(rules, name, steps * step)

        # Stock that is shipped in parts is of use in any amount.
        if self._network[name].shipping == "partial":
            stride = self._moves.stride(name, rule, scale)
            for strides in (1, -1, 2, -2):
                yield {name: raised(rule, strides * stride)}

        # Unlike batches leave a step that is tiny, so the largest of them is tried as one too.
        largest = max((rules[other].span for other in self._below(rules, name)), default=1)
        if largest != step:
            for shift in [_IN_PLACE, *AXES]:
                yield {name: self._on_steps(name, rule, largest, shift)}

    def far(self, rules: BuiltInRules, name: str, missed: np.ndarray) -> Iterator[Changes]:
        """Leaps to other valleys. `missed` is by location, as in a score."""
        for rule in self._far_rules(rules, name):
            yield {name: rule}
        if splitting := self._chains.splitting_orders(rules, name):
            yield {name: splitting}
        yield from self._aligned(rules, name, missed)

    def _far_rules(self, rules: BuiltInRules, name: str) -> Iterator[Rule]:
        """No stock at all; none to spare; enough for every order; and other batches."""
        chains = self._chains
        rule = rules[name]
        yield chains.passing_through(rules, name)
        yield one_for_one(rule)

        step = chains.step(rules, name)
        exact_steps = rule.span / step
        span_steps = max(1, round(exact_steps))
        lead_time_demand, _ = exposure(self._network[name], self._moves.rates[name], 0.0)
        pipeline = int(lead_time_demand / step)
        for size in {span_steps, round(exact_steps) + 1}:
            yield chains.nested(name, step, size, top_steps=size - 1)
            yield chains.nested(name, step, size, top_steps=size + pipeline)

        spare = rule.top // step - span_steps
        for factor in _STRETCHES:
            size = max(1, round(exact_steps * factor))
            yield chains.nested(name, step, size, top_steps=size + spare)

    def _on_steps(self, name: str, rule: Rule, step: int, shift: Shift = _IN_PLACE) -> Rule:
        """The nearest nested rule, moved by `shift` steps."""
        larger = 0 if self._network[name].policy == "base-stock" else shift.span
        span_steps = max(1, round(rule.span / step)) + larger
        top_steps = rule.top // step + shift.trigger + larger
        return self._chains.nested(name, step, span_steps, top_steps)

    def _stock_passed_down(self, rules: BuiltInRules, name: str, units: int) -> Iterator[Changes]:
        """Move stock to or from the suppliers next below, or else the shops.

        Shops mostly follow by their service, but that leaves a slow one where it is.
        """
        rates = self._moves.rates
        below = self._below(rules, name)
        below = [other for other in below if self._network.supplied_by[other]] or below
        for sign in (1, -1):
            changes = {name: raised(rules[name], sign * units)}
            for other in below:
                step = self._chains.step(rules, other)
                share = rates[other] / rates[name]
                given = nearest_multiple(units * share, step)
                changes[other] = raised(rules[other], -sign * given)
            yield changes

    def _aligned(self, rules: BuiltInRules, name: str, missed: np.ndarray) -> Iterator[Changes]:
        """Batches below that are multiples of one base, and so leave no odd remainder here."""
        rule = rules[name]
        below = self._below(rules, name)
        batching = [other for other in below if self._network[other].policy != "base-stock"]
        if not batching:
            return
        for base in _bases(rule.span, [rules[other].span for other in batching]):
            changes: Changes = {}
            for other in batching:
                span = nearest_multiple(rules[other].span, base)
                changes |= self._with_span(rules, other, span, missed)
            step = max(base, self._chains.step({**rules, **changes}, name))
            for shift in (_IN_PLACE, _ONE_HIGHER):
                yield changes | {name: self._on_steps(name, rule, step, shift)}

    def _with_span(self, rules: BuiltInRules, name: str, span: int, missed: np.ndarray) -> Changes:
        """A supplier takes the new span with those below it, if it orders one step at a time."""
        rule = rules[name]
        if not self._network.supplied_by[name]:
            return {name: self._moves.resized(name, rule, span, missed[self._moves.rows[name]])}
        step = self._chains.step(rules, name)
        if step != rule.span or step == 1:
            return {name: self._on_steps(name, rule._replace(span=span), step)}

        changes = {name: self._chains.nested(name, span, span_steps=1, top_steps=rule.top // step)}
        for other in self._below(rules, name):
            steps = rules[other].span // step
            changes |= self._with_span(rules, other, steps * span, missed)
        return changes

    def _below(self, rules: BuiltInRules, name: str) -> list[str]:
        """The locations next below that have a built-in rule, and any demand."""
        supplied = self._network.supplied_by[name]
        return [other for other in supplied if other in rules and self._moves.rates[other]]


def _bases(own_span: int, spans_below: list[int]) -> list[int]:
    """Near the batches below a supplier, and near the divisors of its own that are like them."""
    typical = round(median(spans_below))
    parts = max(1, own_span // typical)
    bases = {typical - 1, typical, typical + 1, min(spans_below), max(spans_below)}
    bases |= {round(typical * factor) for factor in _OTHER_BASES}
    bases |= {round(own_span / parts), round(own_span / (parts + 1))}
    return sorted(base for base in bases if base > 1)
