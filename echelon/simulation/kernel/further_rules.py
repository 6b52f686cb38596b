"""The further rules, laid out for the kernel. Where all their columns are 0, none applies."""

import math
from typing import Any

import numpy as np

from echelon.model.network import Network
from echelon.simulation.inputs.scenario import Scenario
from echelon.simulation.kernel.layout import NONE


def lenders_of(network: Network) -> np.ndarray:
    """The numbers of each borrower's lenders, one list after another."""
    numbers = {name: number for number, name in enumerate(network)}
    names = [name for location in network.locations.values() for name in location.borrow_from]
    return np.array([numbers[name] for name in names], np.int64)


def describe_further_rules(sites: np.ndarray, scenario: Scenario) -> None:
    """Fill their columns, and take the kernel's short cuts away where they would not hold."""
    network = scenario.network
    if network.is_basic:
        return
    lenders_end = 0
    for site, (name, location) in zip(sites, network.locations.items(), strict=True):
        _describe(site, scenario, name)
        if location.borrow_from:
            site["lenders_at"] = lenders_end
            lenders_end += len(location.borrow_from)
            site["lenders_end"] = lenders_end
        has_emergency = location.emergency_level is not None
        is_watched = has_emergency or bool(location.borrow_from) or name in network.in_echelons
        site["is_watched"] = is_watched
        if is_watched or name in network.dated:
            site["sells_in_runs"] = False
        if is_watched or name in network.dated or name in network.lenders:
            site["runs_ahead"] = site["books_late"] = site["skips_reviews"] = False
        # Goods that arrive expired cause an order before the supplier's deliveries of that instant.
        if network.supplied_by[name] and (network.dated or site["shares_fairly"]):
            site["books_late"] = False
    _link_supplied(sites)


def _describe(site: Any, scenario: Scenario, name: str) -> None:
    network = scenario.network
    location = network[name]
    life = location.shelf_life
    columns = {
        "has_order_sizes": location.has_order_sizes,
        "pack": location.order_multiple or 1,
        "min_order": location.min_order or 0,
        "max_order": location.max_order or NONE,
        "is_dated": name in network.dated,
        "gets_dated_goods": location.supplier in network.dated,
        "issues_newest": location.issuing == "newest",
        "shelf_life": math.inf if life is None else scenario.in_ticks(life),
        "next_expiry": math.inf,
        "has_emergency": location.emergency_level is not None,
        "emergency_level": location.emergency_level or 0,
        "emergency_lead_time": scenario.in_ticks(location.emergency_lead_time or 0),
        "keep_back": location.keep_back,
        "is_echelon": location.position == "echelon",
        "has_echelon_above": location.supplier in network.in_echelons,
        "shares_fairly": location.allocation == "fair-share",
        "ships_parts": location.shipping == "partial" or location.allocation == "fair-share",
    }
    for column, value in columns.items():
        site[column] = value


def _link_supplied(sites: np.ndarray) -> None:
    sites["first_supplied"] = NONE
    for here, supplier in enumerate(sites["supplier"].tolist()):
        if supplier != NONE:
            sites["next_supplied"][here] = sites["first_supplied"][supplier]
            sites["first_supplied"][supplier] = here
