"""Which models apply to a user's own locations, and why the others do not."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from echelon.analytic import solve
from echelon.errors import InputError
from echelon.model.distributions import Distribution
from echelon.model.flows import demand_moments, exposure
from echelon.model.location import Location
from echelon.model.network import Network
from echelon.simulation.result import Simulation
from echelon.validation.approximations import regret_check
from echelon.validation.bench import Bench, cost_check
from echelon.validation.checks import Check

_MOST_SEARCHES = 6
_NEVER = {
    "profit-rq": "needs a price and a unit cost, which a study does not have; its cost is that of hadley-whitin",
    "lead-time-crashing": "needs lead-time components with crashing costs, which a study does not have",
    "perishable": "is for goods that perish, and a study's stock does not",
}
_COSTS = {
    "poisson-rq": ("shortage_cost", "backorder_cost"),
    "poisson-lost-sales": ("shortage_cost", "lost_sale_cost"),
    "erlang-loss": ("shortage_cost", "lost_sale_cost"),
    "hadley-whitin": ("shortage_cost", "lost_sale_cost", "backorder_fraction"),
    "exact-cycle": ("shortage_cost", "lost_sale_cost", "backorder_fraction"),
    "kim-park": ("backorder_cost", "lost_sale_cost", "backorder_fraction"),
}
_ORACLES = ("poisson-rq", "poisson-lost-sales", "erlang-loss")


def _is_poisson(location: Location) -> bool:
    interval = location.demand_interval
    memoryless = interval is None or (isinstance(interval, Distribution) and interval.distribution == "exponential")
    return memoryless and location.demand_size == 1


def _obstacles(model: str, location: Location, supplies_others: bool) -> Iterator[str]:
    """Why a single-location model does not apply; the first reason is the one shown."""
    rule, waits = location.rule, location.backorder_fraction
    if supplies_others or not location.unit_rate:
        yield "is for a location that serves customers, and no other location"
    if rule is None:
        yield "is for a built-in policy"
        return
    if location.review_period:
        yield "needs continuous review"
    if not rule.batches and location.demand_size != 1:
        yield "needs orders of a fixed size"
    if model in _ORACLES and not _is_poisson(location):
        yield "needs Poisson customers who take one unit each"
    if model in _ORACLES and waits != (model == "poisson-rq"):
        yield "needs every customer to wait" if model == "poisson-rq" else "needs every shortage to be a lost sale"
    if model in _ORACLES[:2] and isinstance(location.lead_time, Distribution):
        yield "needs a fixed lead time"
    if model == "poisson-lost-sales" and not 0 <= rule.trigger < rule.span:
        yield "needs 0 ≤ R < Q, so that at most one order is outstanding"
    if model == "erlang-loss" and (rule.span != 1 or rule.top < 0):
        yield "needs base-stock, or Q = 1"
    if model in ("hadley-whitin", "exact-cycle") and waits and location.backorder_cost:
        yield "has no cost for the time that a customer waits"
    if model == "kim-park" and location.shortage_cost:
        yield "has no cost for each unit short"


def _metric_obstacles(network: Network, name: str) -> Iterator[str]:
    below = network.supplied_by[name]
    locations = [network[other] for other in (name, *below)]
    if network[name].unit_rate or any(network.supplied_by[other] for other in below):
        yield "is for a warehouse without customers that supplies only retailers"
    if any(x.rule is None or x.rule.span != 1 or x.rule.top < 0 or x.review_period for x in locations):
        yield "needs base-stock under continuous review, at the warehouse and at every retailer"
    if not all(x.unit_rate and _is_poisson(x) and x.backorder_fraction == 1 for x in locations[1:]):
        yield "needs Poisson customers who take one unit each, and all wait"
    if any(isinstance(x.lead_time, Distribution) for x in locations):
        yield "needs fixed lead times"


@dataclass
class Matching:
    """Sets the models that apply beside one simulation of the whole network."""

    network: Network
    bench: Bench
    checks: list[Check] = field(default_factory=list)
    skipped: dict[tuple[str, str], list[str]] = field(default_factory=dict)
    """The locations, by model and reason."""
    warnings: list[str] = field(default_factory=list)

    def run(self) -> Simulation:
        network = self.network
        # The formulas are for the long run, which a heap of starting stock would only put off.
        usual_start = {
            name: {"initial_stock": None} for name, x in network.locations.items() if x.initial_stock and x.rule
        }
        (self._run,) = self.bench.simulate(network.replace(usual_start))
        self._moments, self._searched = demand_moments(network), set[str]()
        for name, location in network.locations.items():
            for model in _COSTS:
                self._try(model, name, _obstacles(model, location, bool(network.supplied_by[name])))
            if network.supplied_by[name]:
                self._try("metric", name, _metric_obstacles(network, name))
        if not any(network.supplied_by.values()):
            self.skipped["metric", "needs a warehouse that supplies retailers"] = list(network)
        self.skipped |= {pair: list(network) for pair in _NEVER.items()}
        if len(self._searched) > _MOST_SEARCHES:
            self.warnings.append(f"regret was measured for the first {_MOST_SEARCHES} of {len(self._searched)} cases")
        return self._run

    def _try(self, model: str, name: str, obstacles: Iterator[str]) -> None:
        reason = next(obstacles, None)
        if reason is None:
            try:
                self._check_metric(name) if model == "metric" else self._check_shop(model, name)
            except InputError as error:
                reason = f"cannot take these values ({error.problems[0]})"
        if reason:
            self.skipped.setdefault((model, reason), []).append(name)

    def _case(self, name: str) -> tuple[str, bool]:
        """Its label, and whether the supply was as the models assume: never late."""
        waited = self._run.locations[name].supplier_wait.mean
        is_reliable = self.network[name].supplier is None or waited == 0
        return name if is_reliable else f"{name}, as if its supplier never ran out", is_reliable

    def _check_shop(self, model: str, name: str) -> None:
        location, (case, is_reliable) = self.network[name], self._case(name)
        assert location.rule is not None
        point, quantity, _ = location.rule
        fields: dict[str, Any] = {key: getattr(location, key) for key in ("holding_cost", "order_cost", *_COSTS[model])}
        fields["demand_rate"] = location.unit_rate
        if model in _ORACLES:
            policy = (
                {"order_up_to": point + 1}
                if model == "erlang-loss"
                else {"reorder_point": point, "order_quantity": quantity}
            )
            priced = solve(model, fields | policy, lead_time=location.lead_time)
            self.checks.append(cost_check(case, priced, self._run, [name], exact=is_reliable))
            return
        mean, deviation = exposure(location, *self._moments[name])
        fields["lead_time_demand"] = {"distribution": "normal", "mean": mean, "sd": deviation}
        priced = solve(model, fields, reorder_point=point + 0.5, order_quantity=quantity)
        self.checks.append(cost_check(case, priced, self._run, [name], exact=False))
        self._check_advice(model, name, fields, deviation)

    def _check_advice(self, model: str, name: str, fields: dict[str, Any], deviation: float) -> None:
        """What following the model would cost the location on its own. Like locations are searched once."""
        own = {"supplier": None, "order_up_to": None, "initial_stock": None, "policy": "RQ", "transit_cost": 0}
        alone = self.network[name].given() | own | {"name": None, "reorder_point": 0, "order_quantity": 1}
        best, key = solve(model, fields), repr((model, alone))
        if key in self._searched or best.results.get("cost") is None:
            return
        self._searched.add(key)
        if len(self._searched) <= _MOST_SEARCHES:

            def build(point: int, quantity: int) -> Network:
                return Network({name: alone | {"reorder_point": point, "order_quantity": quantity}})

            self.checks.append(
                regret_check(f"{name} alone, under the model's best policy", best, build, deviation, self.bench)
            )

    def _check_metric(self, name: str) -> None:
        names, (case, is_reliable) = [name, *self.network.supplied_by[name]], self._case(name)
        warehouse, *retailers = (
            {"lead_time": x.lead_time, "holding_cost": x.holding_cost, "order_up_to": x.rule and x.rule.top}
            | (
                {"demand_rate": x.unit_rate, "backorder_cost": x.backorder_cost, "shortage_cost": x.shortage_cost}
                if x.unit_rate
                else {}
            )
            for x in map(self.network.__getitem__, names)
        )
        priced = solve("metric", warehouse, retailers=retailers)
        check = cost_check(case, priced, self._run, names, exact=is_reliable)
        self.checks += [
            check,
            replace(check, case=f"{case}, by Sherbrooke", exact=False, analytic=priced.sherbrooke_cost),
        ]
