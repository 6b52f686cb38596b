"""When a part of a network is exactly a model's system, and the model's parameters for it.

A *system* is a location with all that it supplies, directly or not, as if its own supplier never
ran out. Its policies' numbers play no part here.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from echelon.model.distributions import Distribution
from echelon.model.location import COST_FIELDS, Location
from echelon.model.network import Network
from echelon.model.policy import DECISION_FIELDS, Rule

SHOP_MODELS = ("poisson-rq", "poisson-lost-sales", "erlang-loss", "zheng-federgruen")
TREE_MODELS = ("clark-scarf", "metric")

# A location that sets any other field follows a rule that these models do not know.
_UNDERSTOOD = {
    *("name", "supplier", "lead_time", "policy", "review_period", "shipping", "initial_stock"),
    *("demand_rate", "demand_interval", "demand_size", "backorder_fraction"),
    *DECISION_FIELDS,
    *COST_FIELDS,
}


def system_under(network: Network, name: str) -> list[str]:
    """The location and all below it, suppliers first."""
    names = [name]
    for member in names:
        names.extend(network.supplied_by[member])
    return names


def obstacles(model: str, network: Network, name: str) -> Iterator[str]:
    """Why the system under `name` is not the model's, most telling first: "it needs …"."""
    if model in SHOP_MODELS:
        yield from _shop_obstacles(model, network, name)
    else:
        yield from _tree_obstacles(model, network, name)
    for member in system_under(network, name):
        location = network[member]
        for field, value in location.given().items():
            if field not in _UNDERSTOOD and value != type(location).model_fields[field].default:
                yield f"does not allow for {field}"


def _is_poisson(location: Location) -> bool:
    interval = location.demand_interval
    is_exponential = isinstance(interval, Distribution) and interval.distribution == "exponential"
    return (interval is None or is_exponential) and location.demand_size == 1


def _shop_obstacles(model: str, network: Network, name: str) -> Iterator[str]:
    shop = network[name]
    if network.supplied_by[name] or not shop.unit_rate:
        yield "is for a location that serves customers, and no other location"
    if shop.rule is None:
        yield "is for a built-in policy"
    if model == "zheng-federgruen":
        if not shop.review_period:
            yield "needs periodic review"
        if not _is_poisson(shop) and shop.demand_interval != shop.review_period:
            yield "needs Poisson customers for one unit each, or demand_interval = review_period"
    elif shop.review_period:
        yield "needs continuous review"
    elif not _is_poisson(shop):
        yield "needs Poisson customers who take one unit each"
    if model in ("poisson-rq", "zheng-federgruen"):
        if shop.backorder_fraction != 1:
            yield "needs every customer to wait"
    elif shop.backorder_fraction:
        yield "needs every shortage to be a lost sale"
    if model != "erlang-loss" and isinstance(shop.lead_time, Distribution):
        yield "needs a fixed lead time"


def _tree_obstacles(model: str, network: Network, name: str) -> Iterator[str]:
    names = system_under(network, name)
    locations = [network[member] for member in names]
    shops = [network[member] for member in names if not network.supplied_by[member]]
    suppliers = [network[member] for member in names if network.supplied_by[member]]
    suppliers_sell = any(supplier.unit_rate for supplier in suppliers)
    if model == "metric" and (len(suppliers) != 1 or suppliers_sell):
        yield "is for a warehouse without customers that supplies only retailers"
    if model == "clark-scarf" and (not suppliers or len(shops) != 1 or suppliers_sell):
        yield "is for a chain of locations, with customers only at the last"
    if any(location.rule is None or location.review_period for location in locations):
        yield "needs base-stock under continuous review at every location"
    if not all(x.unit_rate and _is_poisson(x) and x.backorder_fraction == 1 for x in shops):
        yield "needs Poisson customers who take one unit each, and all wait"
    if any(isinstance(location.lead_time, Distribution) for location in locations):
        yield "needs fixed lead times"


def policy_obstacles(model: str, rules: Mapping[str, Rule]) -> Iterator[str]:
    """Why the model cannot price these rules, in a system that is otherwise its own."""
    for rule in rules.values():
        if model == "poisson-lost-sales" and not 0 <= rule.trigger < rule.span:
            yield "needs 0 ≤ R < Q, so that at most one order is outstanding"
        if model == "zheng-federgruen" and rule.batches and rule.span != 1:
            yield "needs sS or base-stock"
        if model in ("erlang-loss", *TREE_MODELS) and rule.span != 1:
            yield "needs base-stock, or Q = 1"
        if model in ("erlang-loss", "metric") and rule.top < 0:
            yield "needs base-stock levels of 0 or more"


def parameters(
    model: str,
    network: Network,
    name: str,
    rules: Mapping[str, Rule] | None = None,
) -> dict[str, Any]:
    """For `solve`, on a system with no obstacles: to price `rules`, or else to find the best."""

    def fields(member: str, *kept: str) -> dict[str, Any]:
        found = {field: getattr(network[member], field) for field in kept}
        found |= {"lead_time": network[member].lead_time}
        found |= {"holding_cost": network[member].holding_cost}
        return found | (_policy_fields(model, rules[member]) if rules else {})

    def customers(member: str, penalty: str = "backorder_cost") -> dict[str, Any]:
        shop = network[member]
        costs = {"shortage_cost": shop.shortage_cost, penalty: getattr(shop, penalty)}
        if _is_poisson(shop):
            return costs | {"demand_rate": shop.unit_rate}
        return costs | {"demand_interval": shop.demand_interval, "demand_size": shop.demand_size}

    names = system_under(network, name)
    if model == "metric":
        retailers = [fields(member, "name") | customers(member) for member in names[1:]]
        return fields(name) | {"retailers": retailers}
    if model == "clark-scarf":
        stages = [fields(member, "name", "order_cost", "transit_cost") for member in names]
        return customers(names[-1]) | {"stages": stages}
    if model == "zheng-federgruen":
        return fields(name, "order_cost", "review_period") | customers(name)
    penalty = "backorder_cost" if model == "poisson-rq" else "lost_sale_cost"
    return fields(name, "order_cost") | customers(name, penalty)


def _policy_fields(model: str, rule: Rule) -> dict[str, int]:
    if model in ("poisson-rq", "poisson-lost-sales"):
        return rule.fields("RQ")
    return rule.fields("sS" if model == "zheng-federgruen" else "base-stock")
