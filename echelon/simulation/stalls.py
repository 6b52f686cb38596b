"""Stalls: locations whose customers will never be served again."""

from collections.abc import Sequence

import numpy as np

from echelon.errors import listed
from echelon.model.network import Network
from echelon.model.policy import Rule
from echelon.simulation.start import Rules, rules_of, starting_stock, stock_step
from echelon.simulation.tallies import Outcome


def find_stalls(network: Network, outcomes: Sequence[Outcome]) -> np.ndarray:
    """By replication and location: whether its customers were cut off for good when the run ended.

    It works out all that could still happen from the final state, until nothing more follows. A location
    is named only if stock can never reach its customers, so a long wait is not mistaken for a stall.
    """
    if all(rule and rule.trigger >= 0 for rule in rules_of(network).values()):
        return np.zeros((len(outcomes), len(network)), bool)
    numbers = {name: i for i, name in enumerate(network)}
    locations = network.locations.values()
    has_supplier = np.array([location.supplier is not None for location in locations])
    supplier = np.array([numbers.get(location.supplier or "", 0) for location in locations])
    has_customers = np.array([location.unit_rate > 0 for location in locations])
    customers_wait = has_customers & [location.backorder_fraction > 0 for location in locations]

    books = np.array([outcome.books for outcome in outcomes])
    free_stock = (books["on_hand"] > 0) & (books["owed"] + books["backorders"] == 0)
    waiting = books["on_order"] > books["in_transit"]
    orders = np.array([outcome.may_order for outcome in outcomes]) | customers_wait
    receives = books["in_transit"] > 0
    while True:
        known = orders.sum() + receives.sum()
        issues = free_stock | receives
        orders |= has_customers & issues
        replication, site = np.nonzero(orders & has_supplier)
        orders[replication, supplier[site]] = True
        receives |= (waiting | orders) & (issues[:, supplier] | ~has_supplier)
        if orders.sum() + receives.sum() == known:
            return has_customers & ~issues


def stall_risks(network: Network, rules: Rules, start: str) -> list[str]:
    """The locations at which a built-in policy could stall, however seldom. It errs on the side of caution."""
    risks: list[str] = []
    has_demand: dict[str, bool] = {}
    is_pressed: dict[str, bool] = {}
    for name in network.downstream_first:
        location, rule, supplied = network[name], rules[name], network.supplied_by[name]
        sells = location.unit_rate > 0
        has_demand[name] = sells or any(has_demand[other] for other in supplied)
        # Customers who wait push the position down without end, so orders keep coming.
        is_pressed[name] = (sells and location.backorder_fraction > 0) or any(is_pressed[o] for o in supplied)
        if rule is None or rule.trigger >= 0 or is_pressed[name] or not has_demand[name]:
            continue
        active = [other for other in supplied if has_demand[other]]
        if _highest_stuck_position(network, rules, name, active, start) > rule.trigger:
            risks.append(name)
    return risks


def _highest_stuck_position(network: Network, rules: Rules, name: str, active: list[str], start: str) -> int:
    """An upper bound, with all below it empty and waiting, and itself unable to fill the first order."""
    partial = network[name].shipping == "partial"
    waiting = [_least_waiting(rules[other], not network.supplied_by[other], partial) for other in active]
    if partial or not waiting:
        return -sum(waiting)
    highest = max(waiting) - 1 - sum(waiting)
    step, stock = stock_step(network, rules, name), starting_stock(network, rules, name, start)
    return highest - (highest - stock) % step


def _least_waiting(rule: Rule | None, is_shop: bool, partial: bool) -> int:
    """The fewest units that an empty location can be waiting for, and still not order more."""
    if rule is None:
        return 1
    above_trigger = max(1, rule.trigger + 1) if is_shop else 1
    if partial:
        return above_trigger
    return -(-above_trigger // rule.span) * rule.span if rule.batches else max(above_trigger, rule.span)


def stall_warning(names: Sequence[str], count: int, total: int, unit: str = "replications") -> str:
    return (
        f"stalled in {count:,} of {total:,} {unit}: {listed(names)} stopped selling for good, so the cost is "
        "that of losing their sales; raise the negative reorder point that keeps orders from being placed"
    )
