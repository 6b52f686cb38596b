"""Which models apply to a user's own locations, and why the others do not."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar

from echelon.analytic import solve
from echelon.analytic.base import Solution
from echelon.analytic.cases.approximate import ApproximateCase
from echelon.analytic.cases.base import Case, ExactCase, RuleCase, system_under
from echelon.analytic.cases.catalogue import (
    APPROXIMATE_CASES,
    APPROXIMATE_TREE_CASES,
    NEVER_APPLIED,
    SHOP_CASES,
    TREE_CASES,
)
from echelon.errors import InputError
from echelon.model.derived.flows import demand_moments
from echelon.model.network import Network
from echelon.model.policy import Rule
from echelon.simulation.result import Simulation
from echelon.validation.approximations import real_policy, regret_check
from echelon.validation.bench import Bench
from echelon.validation.checks import Check
from echelon.validation.comparing import by_sherbrooke, cost_check

SomeCase = TypeVar("SomeCase", bound=Case)

_MOST_SEARCHES = 6
"""Each regret takes a search of its own, so a large network gets only its first few."""
_ALONE = {
    "name": None,
    "supplier": None,
    "initial_stock": None,
    "transit_cost": 0,
    "policy": "RQ",
    "reorder_point": 0,
    "order_quantity": 1,
    "order_up_to": None,
}
"""Fields that make a shop stand on its own, and leave only what the (Q, r) models see of it."""


class Matching:
    """Sets the models that apply beside one simulation of the whole network.

    `run` fills in `checks`, `warnings` and `skipped`, which holds locations by model and reason.
    """

    def __init__(self, network: Network, bench: Bench) -> None:
        self._network = network
        self._bench = bench
        self._demand_moments = demand_moments(network)
        self._searched: set[str] = set()
        self.checks: list[Check] = []
        self.skipped: dict[tuple[str, str], list[str]] = {}
        self.warnings: list[str] = []

    def run(self) -> Simulation:
        """Try every model on every location, and return the simulation that they are set beside."""
        network = self._network
        simulation = self._simulation
        for name in network:
            self._match(name)
        if not any(network.supplied_by.values()):
            for case in reversed(TREE_CASES):  # as `echelon solve` lists them
                self.skipped[case.model, case.without_suppliers] = list(network)
            for rough in APPROXIMATE_TREE_CASES:
                self.skipped[rough.model, rough.without_suppliers] = list(network)
        for model, reason in NEVER_APPLIED.items():
            self.skipped[model, reason] = list(network)
        if len(self._searched) > _MOST_SEARCHES:
            self.warnings.append(
                f"regret was measured for the first {_MOST_SEARCHES} of {len(self._searched)} cases"
            )
        return simulation

    @cached_property
    def _simulation(self) -> Simulation:
        (simulation,) = self._bench.simulate(with_usual_start(self._network))
        return simulation

    def _match(self, name: str) -> None:
        for shop_case in SHOP_CASES:
            self._try(self._check_rules, shop_case, name)
        for approximate_case in APPROXIMATE_CASES:
            self._try(self._check_approximate, approximate_case, name)
        if not self._network.supplied_by[name]:
            return
        supplier = self._network[name].supplier
        for tree_case in TREE_CASES:
            # The lower part of a chain is checked with the whole.
            if supplier is None or obstacle(tree_case, self._network, supplier):
                self._try(self._check_rules, tree_case, name)
        for rough_case in APPROXIMATE_TREE_CASES:
            self._try(self._check_rules, rough_case, name)

    def _try(self, check: Callable[[SomeCase, str], None], case: SomeCase, name: str) -> None:
        """Run the check, or else record why the model does not apply."""
        reason = obstacle(case, self._network, name)
        if reason is None:
            try:
                check(case, name)
            except InputError as error:
                reason = f"cannot take these values ({error.problems[0]})"
        if reason is not None:
            self.skipped.setdefault((case.model, reason), []).append(name)

    def _was_never_kept_waiting(self, name: str) -> bool:
        """Whether the location's supply was as the models assume."""
        if self._network[name].supplier is None:
            return True
        return self._simulation.locations[name].supplier_wait.mean == 0

    def _label(self, name: str) -> str:
        if self._was_never_kept_waiting(name):
            return name
        return f"{name}, as if its supplier never ran out"

    def _check_rules(self, case: RuleCase, name: str) -> None:
        priced = price(case, self._network, name)
        is_exact = isinstance(case, ExactCase) and self._was_never_kept_waiting(name)
        names = system_under(self._network, name)
        check = cost_check(self._label(name), priced, self._simulation, names, is_exact)
        self.checks.append(check)
        if case.model == "metric":
            self.checks.append(by_sherbrooke(check, priced))

    def _check_approximate(self, case: ApproximateCase, name: str) -> None:
        parameters = case.parameters(self._network[name], self._demand_moments[name])
        priced = price(case, self._network, name, self._demand_moments[name])
        check = cost_check(self._label(name), priced, self._simulation, [name], exact=False)
        self.checks.append(check)
        self._check_advice(case.model, name, parameters)

    def _check_advice(self, model: str, name: str, parameters: dict[str, Any]) -> None:
        """What following the model would cost the shop on its own. Like shops are searched once."""
        best = solve(model, parameters)
        alone = self._network[name].given() | _ALONE
        # Two of a user's own distributions may print alike, but their moments tell them apart.
        search = repr((model, alone, parameters))
        if search in self._searched or best.cost is None:
            return
        self._searched.add(search)
        if len(self._searched) > _MOST_SEARCHES:
            return

        def build(point: int, quantity: int) -> Network:
            return Network({name: alone | {"reorder_point": point, "order_quantity": quantity}})

        label = f"{name} alone, under the model's best policy"
        deviation = parameters["lead_time_demand"]["sd"]
        self.checks.append(regret_check(label, best, build, deviation, self._bench))


def obstacle(case: Case, network: Network, name: str) -> str | None:
    """The most telling reason why the model cannot price the system under `name`, if any."""
    reason = next(case.obstacles(network, name), None)
    if reason is None and isinstance(case, RuleCase):
        return next(case.policy_obstacles(_rules_under(network, name)), None)
    return reason


def price(
    case: Case, network: Network, name: str, moments: tuple[float, float] | None = None
) -> Solution:
    """The model's figures for the present policy of the system under `name`.

    `moments` are those of its demand, if they are already known.
    """
    rules = _rules_under(network, name)
    if isinstance(case, RuleCase):
        return case.solve(network, name, rules)
    assert isinstance(case, ApproximateCase)
    shop = network[name]
    parameters = case.parameters(shop, moments or demand_moments(network)[name])
    return solve(case.model, parameters | real_policy(rules[name].trigger, rules[name].span))


def with_usual_start(network: Network) -> Network:
    """Formulas are for the long run, which a heap of starting stock would only put off."""
    changes = {}
    for name, location in network.locations.items():
        if location.initial_stock and location.rule:
            changes[name] = {"initial_stock": None}
    return network.replace(changes)


def _rules_under(network: Network, name: str) -> dict[str, Rule]:
    rules = {}
    for member in system_under(network, name):
        rule = network[member].rule
        if rule is not None:
            rules[member] = rule
    return rules
