"""Batches along a chain of suppliers.

A supplier whose orders all come in multiples of some *step* does best to keep its own batch and its
stock in multiples of that step: a remainder only lies there. Its rule is then *nested*. So when a
location's batch changes, its suppliers' numbers must follow, or the change looks far worse than it
is.
"""

import math
from collections.abc import Mapping

from echelon.model.distributions import Distribution
from echelon.model.network import Network
from echelon.model.policy import Rule

BuiltInRules = Mapping[str, Rule]
"""By location, for those whose policy is a built-in one."""
Changes = dict[str, Rule]
"""New rules for some of the locations."""


def raised(rule: Rule, units: int) -> Rule:
    """With the same batch, and a reorder point that is higher by `units`."""
    return rule._replace(trigger=rule.trigger + units)


def one_for_one(rule: Rule) -> Rule:
    """The rule of its kind that keeps no stock, and orders each demand as it comes.

    It passes orders through whatever their size, so it is never at risk of a stall.
    """
    return Rule(trigger=-1, span=1, batches=rule.batches)


def nearest_multiple(units: float, step: int) -> int:
    """Of `step`, and at least one step."""
    return max(1, round(units / step)) * step


class Chains:
    """Keeps suppliers' rules nested. Only those of the locations `searched` may change."""

    def __init__(self, network: Network, searched: list[str]) -> None:
        self._network = network
        self._searched = set(searched)

    def step(self, rules: BuiltInRules, name: str) -> int:
        """The number that divides every order that `name` receives, as far as rules ensure it."""
        if self._network[name].unit_rate or name in self._network.lenders:
            return 1
        order_steps = self._order_steps_below(rules, name)
        return math.gcd(*order_steps) if order_steps else 1

    def _order_steps_below(self, rules: BuiltInRules, name: str) -> list[int]:
        below = self._network.supplied_by[name]
        return [self._order_step(rules, other) for other in below if other in rules]

    def _order_step(self, rules: BuiltInRules, name: str) -> int:
        """The number that divides every order that `name` places."""
        location = self._network[name]
        rule = rules[name]
        if location.has_order_sizes and not rule.batches:
            return location.order_multiple or 1
        if rule.span == 1:  # it passes on what it is asked for
            return self.step(rules, name)
        may_undershoot = location.review_period or location.demand_size != 1
        return rule.span if rule.batches or not may_undershoot else 1

    def nested(self, name: str, step: int, span_steps: int, top_steps: int) -> Rule:
        """The rule that orders `span_steps` steps at a time, or at least one, up to `top_steps`."""
        policy = self._network[name].policy
        span = 1 if policy == "base-stock" else max(1, span_steps) * step
        return Rule(top_steps * step - span, span, batches=policy == "RQ")

    def passing_through(self, rules: BuiltInRules, name: str) -> Rule:
        """The rule that keeps no stock, and orders just what it is asked for."""
        return self.nested(name, self.step(rules, name), span_steps=1, top_steps=0)

    def splitting_orders(self, rules: BuiltInRules, name: str) -> Rule | None:
        """The rule that keeps half an order in stock, where that can pay.

        The order then travels in two parts, each with a random lead time, so seldom are both late.
        """
        network = self._network
        sizes = []
        for other in network.supplied_by[name] if network[name].shipping == "partial" else ():
            if other in rules and isinstance(network[other].lead_time, Distribution):
                in_a_period = network.unit_rates[other] * network[other].review_period
                sizes.append(max(rules[other].span, in_a_period))
        return raised(one_for_one(rules[name]), round(max(sizes) / 2)) if sizes else None

    def followed(
        self, rules: BuiltInRules, changes: BuiltInRules, keep_sizes: bool = False
    ) -> Changes:
        """`changes`, with the suppliers above them put on their new steps.

        Each keeps its number of steps or, with `keep_sizes`, as near as it can its number of units.
        """
        changes = dict(changes)
        followers = self._followers(rules, changes)
        if not followers:
            return changes
        new_rules = {**rules, **changes}
        for name in followers:
            rule = self._on_new_step(name, rules, new_rules, keep_sizes)
            changes[name] = rule
            new_rules[name] = rule
        return changes

    def _followers(self, rules: BuiltInRules, changes: Changes) -> list[str]:
        """From the bottom up: the suppliers above a changed batch that are free to follow it."""
        above: set[str] = set()
        for name, rule in changes.items():
            if rule.span != rules[name].span:
                above.update(self.suppliers_of(name))
        free = (above & self._searched) - changes.keys()
        return sorted(free, key=lambda name: (-self._network.depths[name], name))

    def _on_new_step(
        self, name: str, old: BuiltInRules, new: BuiltInRules, keep_sizes: bool
    ) -> Rule:
        rule = old[name]
        old_step = self.step(old, name)
        new_step = self.step(new, name)
        was_nested = rule.span == 1 or rule.span % old_step == 0
        if old_step == new_step or not was_nested or rule == one_for_one(rule):
            return rule
        if not self._step_is_a_batch(old, name) or not self._step_is_a_batch(new, name):
            return rule

        span_steps = max(1, rule.span // old_step)
        top_steps = rule.top // old_step
        if keep_sizes:
            ratio = old_step / new_step
            spare = round((top_steps - span_steps + 1) * ratio) - 1  # beyond what one order brings
            span_steps = max(1, round(span_steps * ratio))
            top_steps = span_steps + spare
        return self.nested(name, new_step, span_steps, top_steps)

    def _step_is_a_batch(self, rules: BuiltInRules, name: str) -> bool:
        """Whether a location below orders just one step, so that it is no chance divisor."""
        return self.step(rules, name) == min(self._order_steps_below(rules, name))

    def suppliers_of(self, name: str) -> list[str]:
        """All the way up, the nearest first."""
        suppliers = []
        supplier = self._network[name].supplier
        while supplier:
            suppliers.append(supplier)
            supplier = self._network[supplier].supplier
        return suppliers

    def at_and_below(self, name: str) -> list[str]:
        """The location and all that its goods reach, level by level."""
        names = [name]
        for each in names:  # the list grows as it is read
            names += self._network.supplied_by[each]
        return names
