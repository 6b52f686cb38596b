"""The points that a search starts from."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from echelon.analytic.multi_echelon.nested_search import best_nested
from echelon.analytic.of_network import exact_optimum
from echelon.model.policy import Rule
from echelon.optimization.moves.chains import one_for_one
from echelon.optimization.sampling.budget import LARGE_NETWORK, Effort
from echelon.optimization.space import Point, PolicySpace
from echelon.optimization.starts.decomposition.scope import is_close, is_worth_asking
from echelon.optimization.starts.decomposition.tuning import tuned_rules
from echelon.optimization.starts.layouts import Layout, layouts
from echelon.optimization.starts.on_formula import best_on_formula
from echelon.optimization.starts.policies import textbook_rules
from echelon.optimization.starts.second_sources import only_by_emergency, with_usual_levels


class Starts(NamedTuple):
    """Points that follow from the network's numbers, with nothing simulated."""

    valleys: Sequence[Sequence[Point]]
    """Groups that are each thought to lead to one minimum. The very first keeps ample stock."""
    trusted: Sequence[Point] = ()
    """The models' optima, which only clear evidence displaces."""
    is_solved: bool = False
    """Whether the first of those is the best, or as good, so that no search is needed."""
    certain: Sequence[Point] = ()
    """Those that a formula has shown to meet the floor, which therefore need no margin."""
    approximate: Point | None = None
    """The approximate model's optimum, if it was asked. It is among the trusted."""

    @classmethod
    def of(cls, space: PolicySpace, hints: Sequence[Mapping[str, float]], effort: Effort) -> Starts:
        """`hints` are values of the decision factors."""
        starts = cls._without_approximating(space, hints, effort.exact_starts)
        ample = starts.valleys[0][0]
        ample_rules = space.built_in_rules(ample)
        if starts.is_solved or effort.is_slight or not is_worth_asking(space, ample_rules):
            return starts
        if starts.trusted and not space.has_limits and len(space.network) < LARGE_NETWORK:
            return starts  # an exact model has done better

        rules = tuned_rules(space.network, space.limits.floors, ample_rules)
        point = space.moved(ample, rules)
        if not space.allows(point):
            return starts
        if is_close(space):
            return starts._replace(trusted=[point], is_solved=True, approximate=point)
        return starts._replace(trusted=[*starts.trusted, point], approximate=point)

    @classmethod
    def _without_approximating(
        cls, space: PolicySpace, hints: Sequence[Mapping[str, float]], exact: bool
    ) -> Starts:
        """Without `exact`, no exact model is asked."""
        all_layouts = layouts(space.network, space.limits.floors, exact)
        valleys = _valleys(space, all_layouts, hints)
        if not exact:
            return cls(valleys)
        ample = valleys[0][0]

        on_formula = best_on_formula(space, ample)
        if on_formula:
            return cls(valleys, trusted=[on_formula], is_solved=True, certain=[on_formula])

        exact_rules = exact_optimum(space.network)
        if exact_rules:
            trusted = [space.moved(ample, exact_rules)]
            if _is_solved(space, trusted[0], exact_rules):
                return cls(valleys, trusted, is_solved=True)
        elif space.has_further_rules:
            trusted = []
        else:
            trusted = _chain_as_one_shop(space, all_layouts)

        nested = _best_nested(space, trusted[0]) if trusted else []
        return cls(valleys, trusted + nested, certain=nested if space.has_limits else ())

    def everything(self) -> list[Point]:
        """Valley by valley, and then the trusted points."""
        points: list[Point] = []
        for valley in self.valleys:
            points += valley
        return [*points, *self.trusted]

    def sensible(self, space: PolicySpace) -> Point:
        """The first that is valid, or else the user's own policy."""
        for point in self.everything():
            if space.allows(point):
                return point
        return space.current()

    def within(self, space: PolicySpace) -> Starts:
        """Each brought inside the ranges of `space`. A point that this moves is not `certain`."""

        def clipped(points: Sequence[Point]) -> list[Point]:
            return [space.clipped(point) for point in points]

        valleys = [clipped(valley) for valley in self.valleys]
        approximate = self.approximate and space.clipped(self.approximate)
        return self._replace(
            valleys=valleys, trusted=clipped(self.trusted), approximate=approximate
        )


def _valleys(
    space: PolicySpace, all_layouts: list[Layout], hints: Sequence[Mapping[str, float]]
) -> list[list[Point]]:
    """One for each layout, one for each hint, and one for the user's own policy."""
    own = space.current()
    base = _with_bare_lenders(space, with_usual_levels(space, own))
    valleys = []
    for layout in all_layouts:
        valleys.append([_safe_from_stalls(space, base, rules) for rules in layout.starts])
    textbook = space.moved(base, textbook_rules(space.network, space.limits.floors))
    valleys[0].append(textbook)  # like the first layout, it keeps stock everywhere
    if space.network.dated:
        valleys.append([_with_batches_that_keep(space, textbook)])
    valleys += [[point] for point in only_by_emergency(space, textbook)]
    for hint in hints:
        valleys.append([space.point_at(hint)])
    valleys.append([own])
    return valleys


def _safe_from_stalls(space: PolicySpace, base: Point, rules: Mapping[str, Rule]) -> Point:
    """The point with these `rules` or, if that may stall, with empty suppliers one for one."""
    point = space.moved(base, rules)
    if space.allows(point):
        return point
    supplied_by = space.network.supplied_by
    empty = [name for name, rule in rules.items() if supplied_by[name] and rule.top == 0]
    return space.moved(point, {name: one_for_one(rules[name]) for name in empty})


def _with_bare_lenders(space: PolicySpace, point: Point) -> Point:
    """With one unit at each location that only loans draw on, which no layout gives a rule."""
    network = space.network
    bare = {}
    for name in space.searched if network.lenders else ():
        if not network.unit_rates[name]:
            bare[name] = Rule(trigger=0, span=1, batches=network[name].policy == "RQ")
    return space.moved(point, bare)


def _with_batches_that_keep(space: PolicySpace, point: Point) -> Point:
    """With no batch larger than what sells in half a shelf life, its own or a supplier's."""
    network = space.network
    rules = space.built_in_rules(point)
    lives: dict[str | None, float] = {None: math.inf}
    smaller = {}
    for name in reversed(network.downstream_first):
        own = network[name].shelf_life
        lives[name] = min(lives[network[name].supplier], math.inf if own is None else own)
        if name in rules and name in network.dated:
            sold = max(1, round(network.unit_rates[name] * lives[name] / 2))
            smaller[name] = rules[name]._replace(span=min(rules[name].span, sold))
    return space.moved(point, smaller)


def _is_solved(space: PolicySpace, exact: Point, covered: Collection[str]) -> bool:
    """Whether an exact model has already compared all the policies that the search could."""
    network = space.network
    if space.has_limits or not space.suits_formulas or not space.allows(exact):
        return False
    for name, location in network.locations.items():
        is_alone = location.supplier is None and not network.supplied_by[name]
        has_any_batch = is_alone and location.backorder_fraction == 1
        if name not in covered or not (has_any_batch or location.policy == "base-stock"):
            return False
    return True


def _chain_as_one_shop(space: PolicySpace, all_layouts: list[Layout]) -> list[Point]:
    """A chain that passes every order through is a shop with a longer lead time and a formula."""
    suppliers = max(space.network.depths.values())
    is_chain = suppliers > 0 and len(space.network) == suppliers + 1
    if not is_chain:
        return []
    all_passing = [layout for layout in all_layouts if len(layout.passing) == suppliers]
    return [space.moved(space.current(), layout.starts[0]) for layout in all_passing]


def _best_nested(space: PolicySpace, start: Point) -> list[Point]:
    """The best nested batches near `start`, if the network is a chain that a formula prices."""
    floor = max(space.limits.floors.values(), default=0.0)  # such a chain has one shop
    if not space.suits_formulas or floor == 1:
        return []
    best = best_nested(space.network, floor, space.built_in_rules(start))
    return [space.moved(start, best)] if best else []
