"""The best policies of those trees of a network that an exact model describes."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial

from echelon.analytic.base import Solution
from echelon.analytic.cases.base import ExactCase, system_under
from echelon.analytic.cases.catalogue import SHOP_CASES, TREE_CASES
from echelon.analytic.cases.trees import MetricCase
from echelon.analytic.catalogue import solve
from echelon.errors import InputError
from echelon.model.network import Network
from echelon.model.policy import Rule


def exact_optimum(network: Network) -> dict[str, Rule] | None:
    """The cheapest rules, each of its location's own kind, whatever the present numbers are.

    A tree is left out if no model describes it, if it is past the model's limits, or if it has no
    optimum. None means that all are. No floor on the fill rate is considered. Two answers are the
    best only within their model, so a search may still improve on them:

    - `RQ` or `sS` with lost sales gets the best rule with R < Q;
    - `RQ` or `sS` in a tree of several locations gets the best with Q = 1, if its orders are free.
    """
    rules: dict[str, Rule] = {}
    for name, location in network.locations.items():
        if location.supplier is None:
            rules |= _best_rules(network, name)
    return rules or None


def best_under_floors(network: Network, floors: Mapping[str, float]) -> dict[str, Rule] | None:
    """For one warehouse and its retailers, all under base-stock: `metric`'s levels for the floors.

    None if the network is no such tree, or the model has no answer.
    """
    case = MetricCase()
    root = network.downstream_first[-1]
    names = system_under(network, root)
    has_only_levels = all(each.policy == "base-stock" for each in network.locations.values())
    if not has_only_levels or not case.describes(network, root):
        return None
    parameters = case.parameters(network, root, None)
    for name, retailer in zip(names[1:], parameters["retailers"], strict=True):
        retailer["min_fill_rate"] = floors.get(name, 0.0)
    try:
        best = solve(case.model, parameters)
    except InputError:  # past the model's limits, or a floor of 100%
        return None
    if best.status == "unbounded":
        return None
    return dict(zip(names, case.rules_in(best), strict=True))


def shop_pricer(network: Network) -> Callable[[Rule], Solution] | None:
    """For a network of one shop: what prices its rules, if a model covers all of their kind."""
    ((name, shop),) = network.locations.items()
    for case in SHOP_CASES:
        if case.describes(network, name) and case.searches(shop) and case.prices_all_it_searches:
            return partial(_priced, case, network, name)
    return None


def _priced(case: ExactCase, network: Network, name: str, rule: Rule) -> Solution:
    return case.solve(network, name, {name: rule})


def _best_rules(network: Network, root: str) -> dict[str, Rule]:
    """By the first model that has an optimum for the tree under `root`. Empty if none has."""
    names = system_under(network, root)
    cases = TREE_CASES if len(names) > 1 else SHOP_CASES
    for case in cases:
        if not case.describes(network, root):
            continue
        if not all(case.searches(network[name]) for name in names):
            continue
        try:
            best = case.solve(network, root)
        except InputError:  # past the model's limits
            continue
        if best.status == "unbounded":
            continue
        rules = {}
        for name, rule in zip(names, case.rules_in(best), strict=True):
            rules[name] = rule._replace(batches=network[name].policy == "RQ")
        return rules
    return {}
