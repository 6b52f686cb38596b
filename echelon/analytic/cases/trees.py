"""The models of several locations under base-stock."""

from collections.abc import Iterator
from typing import Any, ClassVar

from echelon.analytic.base import Solution
from echelon.analytic.cases.base import (
    BASIC_FIELDS,
    ExactCase,
    RuleCase,
    Rules,
    base_stock_obstacles,
    base_stock_rule,
    fields_of,
    has_poisson_demand,
    has_random_lead_time,
    system_under,
)
from echelon.model.location import Location
from echelon.model.network import Network
from echelon.model.policy import Rule

_ONE_WAREHOUSE = "is for a warehouse without customers that supplies only retailers"


class TreeCase(ExactCase):
    """An exact model of a supplier and the locations below it."""

    without_suppliers: ClassVar[str]
    """Its obstacle in a network where no location supplies another."""

    def searches(self, location: Location) -> bool:
        """Base-stock, and any policy whose orders are free, so that batches save nothing."""
        return location.policy == "base-stock" or not location.order_cost


class ClarkScarfCase(TreeCase):
    """A chain, with Poisson customers at its end who all wait."""

    model = "clark-scarf"
    understands = BASIC_FIELDS
    without_suppliers = "needs a chain of two or more locations"

    def unmet_needs(self, network: Network, name: str) -> Iterator[str]:
        """The shape first, then what every tree needs."""
        suppliers, shops = _suppliers_and_shops(network, name)
        if not suppliers or len(shops) != 1 or _any_sells(suppliers):
            yield "is for a chain of locations, with customers only at the last"
        yield from _needs_of_a_tree(suppliers, shops)

    def policy_obstacles(self, rules: Rules) -> Iterator[str]:
        """Base-stock at any level, since a stage may always be in debt."""
        return base_stock_obstacles(rules, allows_debt=True)

    def parameters(self, network: Network, name: str, rules: Rules | None) -> dict[str, Any]:
        """The last location's customers, and a stage for each location."""
        names = system_under(network, name)
        stages = []
        for member in names:
            own = fields_of(network[member], "name", "order_cost", "transit_cost")
            stages.append(own | _stocking(network, member, rules))
        return _customers(network[names[-1]]) | {"stages": stages}

    def rules_in(self, solution: Solution) -> list[Rule]:
        """Each stage's local level."""
        return [base_stock_rule(stage["order_up_to"]) for stage in solution.stages]


class MetricCase(TreeCase):
    """A warehouse and its retailers, whose Poisson customers all wait."""

    model = "metric"
    understands = BASIC_FIELDS
    without_suppliers = "needs a warehouse that supplies retailers"

    def unmet_needs(self, network: Network, name: str) -> Iterator[str]:
        """The shape first, then what every tree needs."""
        suppliers, shops = _suppliers_and_shops(network, name)
        if len(suppliers) != 1 or _any_sells(suppliers):
            yield _ONE_WAREHOUSE
        yield from _needs_of_a_tree(suppliers, shops)

    def policy_obstacles(self, rules: Rules) -> Iterator[str]:
        """Base-stock at levels of 0 or more."""
        return base_stock_obstacles(rules)

    def parameters(self, network: Network, name: str, rules: Rules | None) -> dict[str, Any]:
        """The costs of orders and of transit are left out: no level changes them."""
        retailers = []
        for member in network.supplied_by[name]:
            own = fields_of(network[member], "name") | _customers(network[member])
            retailers.append(own | _stocking(network, member, rules))
        return _stocking(network, name, rules) | {"retailers": retailers}

    def rules_in(self, solution: Solution) -> list[Rule]:
        """The warehouse's level, then each retailer's."""
        retailers = [base_stock_rule(retailer["order_up_to"]) for retailer in solution.retailers]
        return [base_stock_rule(solution.order_up_to), *retailers]


class AnderssonMelchiorsCase(RuleCase):
    """A warehouse and its retailers, whose Poisson customers never wait. It is not exact."""

    model = "andersson-melchiors"
    understands = BASIC_FIELDS
    without_suppliers = MetricCase.without_suppliers

    def unmet_needs(self, network: Network, name: str) -> Iterator[str]:
        """The shape first, then what every tree needs."""
        suppliers, shops = _suppliers_and_shops(network, name)
        if len(suppliers) != 1 or _any_sells(suppliers):
            yield _ONE_WAREHOUSE
        yield from _needs_of_a_tree(suppliers, shops, all_wait=False)

    def policy_obstacles(self, rules: Rules) -> Iterator[str]:
        """Base-stock at levels of 0 or more."""
        return base_stock_obstacles(rules)

    def parameters(self, network: Network, name: str, rules: Rules | None) -> dict[str, Any]:
        """Orders and transit are priced too, since lost sales change how much is shipped."""
        supply = ("order_cost", "transit_cost")
        retailers = []
        for member in network.supplied_by[name]:
            own = fields_of(network[member], "name", "lost_sale_cost", "shortage_cost", *supply)
            own["demand_rate"] = network[member].unit_rate
            retailers.append(own | _stocking(network, member, rules))
        warehouse = fields_of(network[name], *supply) | _stocking(network, name, rules)
        return warehouse | {"retailers": retailers}


def _suppliers_and_shops(network: Network, name: str) -> tuple[list[Location], list[Location]]:
    names = system_under(network, name)
    suppliers = [network[member] for member in names if network.supplied_by[member]]
    shops = [network[member] for member in names if not network.supplied_by[member]]
    return suppliers, shops


def _any_sells(locations: list[Location]) -> bool:
    return any(location.unit_rate for location in locations)


def _needs_of_a_tree(
    suppliers: list[Location], shops: list[Location], all_wait: bool = True
) -> Iterator[str]:
    locations = suppliers + shops
    if any(location.rule is None or location.review_period for location in locations):
        yield "needs base-stock under continuous review at every location"
    if not all(_has_poisson_customers(shop, all_wait) for shop in shops):
        patience = "all wait" if all_wait else "never wait"
        yield f"needs Poisson customers who take one unit each, and {patience}"
    if any(map(has_random_lead_time, locations)):
        yield "needs fixed lead times"


def _has_poisson_customers(shop: Location, all_wait: bool) -> bool:
    return shop.unit_rate > 0 and has_poisson_demand(shop) and shop.backorder_fraction == all_wait


def _stocking(network: Network, name: str, rules: Rules | None) -> dict[str, Any]:
    policy = rules[name].fields("base-stock") if rules else {}
    return fields_of(network[name], "lead_time", "holding_cost") | policy


def _customers(shop: Location) -> dict[str, Any]:
    return {"demand_rate": shop.unit_rate} | fields_of(shop, "backorder_cost", "shortage_cost")
