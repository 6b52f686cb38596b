"""The best policies for one item's forecast, and what they and their rivals promise."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from echelon.errors import InputError
from echelon.model.derived.positions import own_top
from echelon.model.network import Network
from echelon.model.policy import DECISION_FIELDS, Rule
from echelon.model.study import Study
from echelon.optimization.cautions import idle_limit_warnings
from echelon.optimization.further_rules import tuned_fields
from echelon.optimization.limits import Limits
from echelon.optimization.result import policy_fields
from echelon.planning.forecast.outlook import Forecast
from echelon.planning.policy import cautions
from echelon.planning.policy.allocation import allocate
from echelon.planning.policy.figures import Answer, Figure, Judged, Outcome, as_option
from echelon.planning.policy.formula.optimum import (
    HIGHEST_FLOOR,
    Optimiser,
    can_search,
    cheapest_rule,
)
from echelon.planning.policy.formula.shop import Shop, has_formula
from echelon.planning.policy.options import Choice, Option, Policies, with_policies
from echelon.planning.policy.simulated.choosing import Simulator
from echelon.planning.policy.template import STOCK_NOTHING
from echelon.planning.policy.unsure_variance import variance_errors, widened
from echelon.simulation.replicate import choose_engine

_FEWEST_STEPS_IN_STOCK = 10
"""A formula's coarse grid may be out by a fraction of a step, which must not show in the stock."""
_ROUNDING = 1e-9


def choose(
    study: Study,
    forecast: Forecast,
    engine: str,
    *,
    rivals: Mapping[str, Policies],
    overall: float | None = None,
    previous: Policies | None = None,
) -> Choice:
    """The cheapest policies within the limits of a study that has the forecast's demand.

    With an `overall` target, the menu goes on to dearer ones that serve better. The `previous`
    policies save a search. A rival that the network cannot run is left out, with a warning.
    """
    network = study.network
    choose_engine(engine, network)  # a formula needs none, but a wrong name is still wrong
    warnings = [*network.warnings(), *idle_limit_warnings(study)]
    if study.run.precision is not None:
        warnings.append("precision does not apply to a plan; `replications` sets the runs' number")
    rivals = _runnable(network, rivals, warnings)

    answers = []
    for part in _parts(study):
        own = {method: _among(policies, part.network) for method, policies in rivals.items()}
        answers.append(_answer(part, forecast, engine, own, overall, previous))
        warnings += answers[-1].warnings

    errors = variance_errors(network, forecast)

    def promised(parts: list[Judged]) -> Option:
        parts = [widened(part, network, errors) for part in parts]
        return as_option(parts, network, forecast.correlation)

    menu = [promised(parts) for parts in _menu(answers, overall)]
    judged = {}
    for method in rivals:
        if all(method in answer.rivals for answer in answers):
            judged[method] = promised([answer.rivals[method] for answer in answers])
    if overall is None:
        warnings += cautions.about_the_stock(study, menu[0])
    return Choice(menu, judged, tuple(dict.fromkeys(warnings)))


def _runnable(
    network: Network, rivals: Mapping[str, Policies], warnings: list[str]
) -> dict[str, Policies]:
    """With a policy at every location. One that a rival does not name stocks nothing."""
    runnable: dict[str, Policies] = {}
    for method, policies in rivals.items():
        whole = {}
        for name in network:
            fields = ("policy", *DECISION_FIELDS, *tuned_fields(network, name))
            own = policies.get(name, STOCK_NOTHING)
            whole[name] = {field: own[field] for field in fields if own.get(field) is not None}
        try:
            runnable[method] = policy_fields(with_policies(network, whole))
        except InputError as error:
            warnings.append(cautions.about_a_rival(method, error))
    return runnable


def _parts(study: Study) -> list[Study]:
    """A study for each set of locations that neither supply nor lend to the others."""
    network = study.network
    groups = {name: {name} for name in network}
    for name, location in network.locations.items():
        for other in filter(None, (location.supplier, *location.borrow_from)):
            if groups[other] is not groups[name]:
                groups[other] |= groups[name]
                groups.update(dict.fromkeys(groups[name], groups[other]))
    distinct = list({id(group): group for group in groups.values()}.values())
    if len(distinct) == 1:
        return [study]
    limits = Limits.of(study)._asdict()
    parts = []
    for group in distinct:
        own = Network({name: network[name] for name in network if name in group})
        shares = {setting: _among(limit, own) or None for setting, limit in limits.items()}
        parts.append(study.replace(network=own, optimize=study.optimize.given() | shares))
    return parts


def _among(by_location: Mapping[str, Any], network: Network) -> dict[str, Any]:
    return {name: by_location[name] for name in network if name in by_location}


def _answer(
    study: Study,
    forecast: Forecast,
    engine: str,
    rivals: Mapping[str, Policies],
    overall: float | None,
    previous: Policies | None,
) -> Answer:
    network = study.network
    if not any(network.unit_rates.values()):
        idle = {method: _lying_idle(network, policies) for method, policies in rivals.items()}
        return Answer([_lying_idle(network, dict.fromkeys(network, STOCK_NOTHING))], idle, [])
    answer = _by_formula(study, forecast, rivals, overall)
    if answer is None:
        return Simulator(study, forecast, engine).answer(rivals, overall, previous)
    if rest := {method: own for method, own in rivals.items() if method not in answer.rivals}:
        answer.rivals.update(Simulator(study, forecast, engine).judge(rest))
    return answer


def _lying_idle(network: Network, policies: Policies) -> Judged:
    """With no customers, each location fills up to the top of its rule and pays to hold that."""
    rules = {name: Rule.of(own["policy"], own) for name, own in policies.items()}
    outcomes = {}
    for name, location in network.locations.items():
        stock = float(max(0, own_top(network, rules, name)))
        cost = Figure.certain(stock * location.holding_cost)
        outcomes[name] = Outcome(cost, Figure.certain(0.0), 0.0, stock, {})
    return Judged(policies, outcomes, True)


def _by_formula(
    study: Study, forecast: Forecast, rivals: Mapping[str, Policies], overall: float | None
) -> Answer | None:
    """None if there is no exact one. It leaves out the rivals that it does not cover."""
    name, *others = study.network
    location = study.network[name]
    limits = Limits.of(study)
    if others or not has_formula(location) or not limits.are_fill_rates:
        return None
    if not location.holding_cost:
        return None
    floor = limits.min_fill_rate.get(name, 0.0)
    shop = Shop(location, forecast.by_location[name], floor)
    if not can_search(shop):
        return None

    def judged(policy: Mapping[str, Any], rule: Rule) -> Judged:
        outcome = shop.outcome(rule)
        allowed = outcome.demand * (1 - min(floor, HIGHEST_FLOOR) + _ROUNDING)
        return Judged({name: policy}, {name: outcome}, outcome.shortages.mean <= allowed)

    if overall is None:
        likely = cheapest_rule(shop, floor)
        rules = [likely]
    else:
        optimiser = Optimiser(shop)
        rules = optimiser.efficient(floor, overall)
        likely = optimiser.cheapest(max(floor, overall))
    if shop.curves.step > 1 and 0 < likely.top < _FEWEST_STEPS_IN_STOCK * shop.curves.step:
        return None
    menu = [judged(_as_policy(str(location.policy), rule), rule) for rule in rules]
    menu[1:] = sorted(menu[1:], key=lambda each: each.totals)
    covered = {}
    for method, policies in rivals.items():
        policy = policies[name]
        if rule := shop.as_ordered(Rule.of(policy["policy"], policy)):
            covered[method] = judged(policy, rule)
    return Answer(menu, covered, list(cautions.about_limits(limits, {})))


def _as_policy(policy: str, rule: Rule) -> dict[str, Any]:
    """Base-stock in packs is a rule in batches, whose level is one above the trigger."""
    if policy == "base-stock":
        rule = rule._replace(span=1)
    return {"policy": policy, **rule.fields(policy)}


def _menu(answers: list[Answer], overall: float | None) -> list[list[Judged]]:
    """Each entry holds one of each part's policies."""
    if len(answers) == 1:
        return [[judged] for judged in answers[0].menu]
    first = [answer.menu[0] for answer in answers]
    if overall is None:
        return [first]
    menus = {str(n): [each.totals for each in answer.menu] for n, answer in enumerate(answers)}
    entries = [first]
    for choice in allocate(menus, overall).frontier:
        if any(choice.values()):
            entries.append([answers[int(n)].menu[place] for n, place in choice.items()])
    return entries
