"""The best policy that formulas can find for a network: its optimum, or else a bound on it."""

import math
from collections.abc import Callable, Iterator
from functools import cache
from itertools import pairwise

import numpy as np

from analysis.audit.nested import chain_under
from analysis.audit.truths import Truth, exact_truth, root_of, rules_of, with_rules, without_root
from echelon import Network
from echelon.analytic import cases
from echelon.analytic.of_network import exact_optimum
from echelon.analytic.poisson import first_true
from echelon.model.base import MOST_UNITS
from echelon.model.policy import Rule

Point = tuple[int, ...]
_STEPS = (0.3, 0.1, 0.03, 0.01)  # shares of a coordinate's scale; costs are flat within the last
_LEAST_GAIN = 1e-4  # a share of the cost: a fiftieth of what the search is allowed
_FEW_UNITS = 3  # small steps are tried one by one, since a floor makes their costs jagged


def best_known(network: Network) -> Network:
    """The network under the cheapest policy known, with no floor on the fill rate."""
    root = root_of(network)
    has_model = len(network) == 1 or network[root].policy == "base-stock"
    if has_model and (rules := exact_optimum(network)):
        return with_rules(network, rules)
    # Stock upstream is of use only if it is cheaper there.
    is_cheaper_upstream = len({x.holding_cost for x in network.locations.values()}) > 1
    if is_cheaper_upstream and not any(cases.obstacles("clark-scarf", network, root)):
        return _best_chain(passing_through(network), floor=0)
    return passing_through(network)


def best_meeting(network: Network, floor: float) -> Network:
    """The cheapest policy found that meets the floor, for a shop or a chain under a good policy."""
    return _best_shop(network, floor) if len(network) == 1 else _best_chain(network, floor)


def passing_through(network: Network) -> Network:
    """The best policy in which only the shops hold stock."""
    root = root_of(network)
    if len(network) == 1:
        return best_known(network)
    rules: dict[str, Rule] = {}
    for tree in without_root(network):
        rules |= rules_of(passing_through(tree))
    below = [rules[name] for name in network.supplied_by[root]]
    batch = below[0].span if len(below) == 1 and below[0].batches else 1
    return with_rules(network, rules | {root: Rule(-batch, batch, batches=True)})


def _descend(start: Point, cost: Callable[[Point], float], scales: Point) -> Point:
    """Move one coordinate at a time while that pays, by ever smaller shares of its scale."""

    def neighbours(point: Point, share: float) -> Iterator[Point]:
        for index, scale in enumerate(scales):
            step = math.ceil(share * scale)
            for size in range(1, _FEW_UNITS + 1) if step <= _FEW_UNITS else [step]:
                for move in (size, -size):
                    yield (*point[:index], point[index] + move, *point[index + 1 :])

    def pays(point: Point, other: Point) -> bool:
        return cost(other) < cost(point) * (1 - _LEAST_GAIN)

    best = start
    for share in _STEPS:
        while pays(best, rival := min(neighbours(best, share), key=cost)):
            origin = best
            while pays(best, rival):  # go on the same way, twice as far each time
                best = rival
                rival = tuple(2 * new - old for new, old in zip(best, origin, strict=True))
    return best


def _best_shop(network: Network, floor: float) -> Network:
    ((name, start),) = rules_of(network).items()

    @cache
    def truth(rule: Rule) -> Truth:
        return exact_truth(with_rules(network, {name: rule})) or Truth(math.inf, 1.0)

    @cache
    def rule_for(span: int) -> Rule:
        def is_high_enough(trigger: int) -> bool:
            own, above = (truth(Rule(each, span, start.batches)) for each in (trigger, trigger + 1))
            return own.fill_rate >= floor and above.cost >= own.cost

        lowest = -span if network[name].backorder_fraction else 0
        return Rule(first_true(is_high_enough, lowest, MOST_UNITS), span, start.batches)

    def cost(point: Point) -> float:
        return truth(rule_for(point[0])).cost if point[0] >= 1 else math.inf

    is_base_stock = network[name].policy == "base-stock"
    (span,) = (1,) if is_base_stock else _descend((start.span,), cost, (start.span,))
    return with_rules(network, {name: rule_for(span)})


def _best_chain(network: Network, floor: float) -> Network:
    """A local search among nested batches, from the network's own policy and from economic ones.

    A point is the shop's batch and, for each stage upwards, its batch and its reorder point as
    multiples of the batch below.
    """
    names = network.downstream_first
    stages = [network[name] for name in names]

    @cache
    def priced(point: Point) -> tuple[float, list[Rule]]:
        if min(point[0], *point[1::2]) < 1:
            return math.inf, []
        rules = [Rule(0, point[0], batches=True)]
        for multiple, trigger in zip(point[1::2], point[2::2], strict=True):
            rules.append(Rule(trigger * rules[-1].span, multiple * rules[-1].span, batches=True))
        chain = chain_under(stages[::-1], rules[::-1])
        tops = np.arange(chain.deficit.first, chain.deficit.last + 2)
        costs = np.where(chain.fill_rate(tops) >= floor, chain.cost(tops), math.inf)
        rules[0] = Rule(int(tops[costs.argmin()]) - point[0], point[0], batches=True)
        return float(costs.min()), rules

    def settled(start: Point) -> Point:
        scales = [start[0]]
        batch = start[0]
        for stage, multiple in zip(stages[1:], start[1::2], strict=True):
            deviation = math.sqrt(stages[0].unit_rate * stage.lead_time)
            scales += [multiple, math.ceil(deviation / batch)]
            batch *= multiple
        return _descend(start, lambda point: priced(point)[0], tuple(scales))

    ends = [settled(_own_point(network)), settled(_economic_point(network))]
    _, rules = min(map(priced, ends))
    return with_rules(network, dict(zip(names, rules, strict=True)))


def _own_point(network: Network) -> Point:
    rules = [rules_of(network)[name] for name in network.downstream_first]
    point = [rules[0].span]
    for below, rule in pairwise(rules):
        point += [rule.span // below.span, rule.trigger // below.span]
    return tuple(point)


def _economic_point(network: Network) -> Point:
    """Economic batches by the value that each stage adds, and stock for each mean lead time."""
    stages = [network[name] for name in network.downstream_first]
    rate = stages[0].unit_rate
    point: list[int] = []
    batch = 1
    for index, stage in enumerate(stages):
        above = stages[index + 1].holding_cost if index + 1 < len(stages) else 0
        added = stage.holding_cost - above if stage.holding_cost > above else stage.holding_cost
        multiple = max(1, round(math.sqrt(2 * stage.order_cost * rate / added) / batch))
        point += [multiple, round(rate * stage.lead_time / batch) - 1] if index else [multiple]
        batch *= multiple
    return tuple(point)
