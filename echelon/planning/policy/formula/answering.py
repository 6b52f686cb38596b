"""A single shop's best policies and its rivals' results, where a formula gives them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from echelon.model.location import Location
from echelon.model.policy import Rule
from echelon.model.study import Study
from echelon.optimization.limits import Limits
from echelon.planning.forecast.outlook import Forecast, Outlook
from echelon.planning.policy import cautions
from echelon.planning.policy.current import STOCK_NOTHING
from echelon.planning.policy.figures import Answer, Judged
from echelon.planning.policy.formula.losing_shop import LosingShop, has_losing_formula
from echelon.planning.policy.formula.optimum import (
    HIGHEST_FLOOR,
    Optimiser,
    allowed_shortages,
    can_search,
    cheapest_rule,
)
from echelon.planning.policy.formula.shop import Shop, has_formula
from echelon.planning.policy.options import Policies

_FEWEST_STEPS_IN_STOCK = 10
"""A formula's coarse grid may be out by a fraction of a step, which must not show in the stock."""
_ROUNDING = 1e-9
_NOTHING = Rule(-1, 1, batches=False)


def by_formula(
    study: Study, forecast: Forecast, rivals: Mapping[str, Policies], overall: float | None
) -> Answer | None:
    """None if no formula is exact or close. It leaves out the rivals that it does not cover."""
    name, *others = study.network
    location = study.network[name]
    limits = Limits.of(study)
    if others or not location.holding_cost or not limits.are_fill_rates:
        return None
    floor = limits.min_fill_rate.get(name, 0.0)
    shop = _shop(location, forecast.by_location[name], floor)
    if shop is None or not can_search(shop):
        return None
    if isinstance(shop, Shop):
        rules = _for_those_who_wait(shop, floor, overall)
    else:
        rules = _for_those_who_leave(shop, floor, overall)
    if not rules:
        return None

    def judged(policy: Mapping[str, Any], rule: Rule) -> Judged | None:
        outcome = shop.outcome(rule)
        if isinstance(shop, LosingShop) and not shop.is_sure(outcome):
            return None
        allowed = outcome.demand * (1 - min(floor, HIGHEST_FLOOR) + _ROUNDING)
        return Judged({name: policy}, {name: outcome}, outcome.shortages.mean <= allowed)

    first, *dearer = (judged(_as_policy(location, rule), rule) for rule in rules)
    if first is None or (isinstance(shop, LosingShop) and not first.feasible):
        return None
    menu = [first, *sorted(filter(None, dearer), key=lambda each: each.totals)]
    covered = {}
    for method, policies in rivals.items():
        policy = policies[name]
        rule = shop.as_ordered(Rule.of(policy["policy"], policy))
        if rule and (own := judged(policy, rule)):
            covered[method] = own
    return Answer(menu, covered, list(cautions.about_limits(limits, {})))


def _shop(location: Location, outlook: Outlook, floor: float) -> Shop | LosingShop | None:
    if has_formula(location):
        return Shop(location, outlook, floor)
    if not has_losing_formula(location, outlook):
        return None
    shop = LosingShop(location, outlook, floor)
    return shop if shop.is_small else None


def _for_those_who_wait(shop: Shop, floor: float, overall: float | None) -> list[Rule]:
    """The menu; or none, if the grid is too coarse."""
    if overall is None:
        likely = cheapest_rule(shop, floor)
        rules = [likely]
    else:
        optimiser = Optimiser(shop)
        rules = optimiser.efficient(floor, overall)
        likely = optimiser.cheapest(max(floor, overall))
    is_coarse = shop.step > 1 and 0 < likely.top < _FEWEST_STEPS_IN_STOCK * shop.step
    return [] if is_coarse else rules


def _for_those_who_leave(shop: LosingShop, floor: float, overall: float | None) -> list[Rule]:
    """The menu; or none, if the formula's error could matter."""
    optimiser = Optimiser(shop)
    rules = [optimiser.cheapest(floor)] if overall is None else optimiser.efficient(floor, overall)
    best = {floor: rules[0]}
    if overall is not None and overall > floor:
        best[overall] = optimiser.cheapest(overall)
    for aim, rule in best.items():
        if not shop.is_surely_best(rule, allowed_shortages(shop.demand, aim)):
            return []
    cost = shop.outcome(_NOTHING).cost.mean
    if floor or cost >= optimiser.cost_of(rules[0]):
        return rules
    if overall is not None:
        return [_NOTHING, *rules]
    return [_NOTHING] if cost else rules  # losses with no price are an oversight, and are warned of


def _as_policy(location: Location, rule: Rule) -> Mapping[str, Any]:
    """Base-stock in packs is a rule in batches, whose level is one above the trigger."""
    if rule.trigger < 0 and not location.backorder_fraction:
        return STOCK_NOTHING
    policy = str(location.policy)
    if policy == "base-stock":
        rule = rule._replace(span=1)
    return {"policy": policy, **rule.fields(policy)}
