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
from echelon.planning.policy.formula.answering import by_formula
from echelon.planning.policy.options import Choice, Option, Policies, with_policies
from echelon.planning.policy.simulated.choosing import Simulator
from echelon.planning.policy.template import STOCK_NOTHING
from echelon.planning.policy.unsure_variance import variance_errors, widened
from echelon.simulation.replicate import choose_engine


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
    answer = by_formula(study, forecast, rivals, overall)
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
