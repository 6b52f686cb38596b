"""Warnings about an item's policies."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from echelon.display import number, percent
from echelon.errors import listed
from echelon.model.network import Network
from echelon.model.study import Study
from echelon.optimization.further_rules import capacity
from echelon.optimization.limits import Limit, Limits
from echelon.planning.policy.options import Option
from echelon.simulation.measures import cost_of_stocking_nothing

_NOTABLE_SHARE = 0.02
"""Of the time to come."""


def about_limits(limits: Limits, missed: Mapping[Limit, float]) -> Iterator[str]:
    """`missed` holds what is reached where a limit is not."""
    for setting in limits.settings:
        if own := {limit: value for limit, value in missed.items() if limit.setting == setting}:
            yield _about_a_missed_limit(limits, own)
    if missed:
        return
    for setting in ("min_fill_rate", "min_cycle_service"):
        if 1 in getattr(limits, setting).values():
            yield (
                "with random demand, some may well be missed in the long run; "
                f"a {setting} below 1, such as 0.999, gives a promise that can be kept"
            )
    if 0 in limits.max_waste.values():
        yield (
            "with random demand, something may well expire in the long run; "
            "a max_waste above 0, such as 0.001, gives a promise that can be kept"
        )


def _about_a_missed_limit(limits: Limits, missed: Mapping[Limit, float]) -> str:
    """They are all of one setting."""
    is_shared = len({limit.share for limit in missed}) == 1
    rates = []
    for limit, value in missed.items():
        rate = f"{limit.location} {'reaches' if limit.is_floor else 'wastes'} {percent(value)}"
        rates.append(rate if is_shared else f"{rate} against {percent(limit.share)}")
    first = next(iter(missed))
    goal = f"{first.setting} = {first.share:g}" if is_shared else first.setting
    if others := [setting for setting in limits.settings if setting != first.setting]:
        goal += f" along with {listed(others)}"
    mend = "lower the target" if first.is_floor else "raise the ceiling"
    return f"no policy was found that meets {goal}: in the closest, {listed(rates)}; {mend}"


def about_caps(network: Network, paces: Mapping[str, np.ndarray], weights: np.ndarray) -> list[str]:
    """Where demand may pass what `max_order` lets in. `paces` are by shop and scene."""
    rates: dict[str, np.ndarray] = {}
    warnings = []
    for name in network.downstream_first:
        location = network[name]
        below = sum(rates[other] for other in network.supplied_by[name])
        rates[name] = location.unit_rate * paces.get(name, np.zeros_like(weights)) + below
        share = float(weights @ (rates[name] > capacity(location)))
        if share > _NOTABLE_SHARE and location.emergency_level is None:
            warnings.append(
                f"{name}: max_order lets in less than the demand for {percent(share, 0)} of the "
                "time to come, when stock only puts off the shortage, so the promise may be too "
                "high; raise max_order, or review more often"
            )
    return warnings


def about_free_waste(study: Study) -> list[str]:
    """An item master often gives a shelf life and no price, and the search then wastes freely."""
    locations = study.network.locations.values()
    has_price = any(location.waste_cost or location.purchase_cost for location in locations)
    if has_price or study.optimize.max_waste is not None:
        return []
    return ["goods expire at no cost, so the plan may stock too many; give a waste_cost"]


def about_the_stock(study: Study, chosen: Option) -> Iterator[str]:
    """Where the prices call for no stock, or for no end of it."""
    network = study.network
    shops = [location for location in network.locations.values() if location.unit_rate]
    floors = [setting for setting in Limits.of(study).settings if setting != "max_waste"]
    if free := [str(shop.name) for shop in shops if not shop.holding_cost]:
        yield f"{listed(free, 3)}: stock is free, so any more would do; give a holding_cost"
    cost = chosen.total.cost.mean
    cost_of_nothing = cost_of_stocking_nothing(network)
    has_price = any(
        shop.lost_sale_cost or shop.shortage_cost or shop.backorder_cost for shop in shops
    )
    if shops and not chosen.total.on_hand and not has_price:
        yield "shortages cost nothing, so nothing is stocked; give them a cost, or a min_fill_rate"
    elif shops and not has_price and not floors:
        yield "shortages cost nothing, so little is stocked; give them a cost, or a min_fill_rate"
    elif shops and not chosen.total.on_hand and cost_of_nothing is not None:
        yield f"nothing is stocked, since losing every sale costs least; {_check(network)}"
    elif cost_of_nothing is not None and cost_of_nothing < cost and not floors:
        yield (
            "stocking nothing and losing every sale would be cheaper, at "
            f"{number(cost_of_nothing)} against {number(cost)}; {_check(network)}"
        )


def _check(network: Network) -> str:
    if any(location.purchase_cost for location in network.locations.values()):
        return "check lost_sale_cost, which must include the price of a unit beside a purchase_cost"
    return "check lost_sale_cost"


def about_the_budget(budget: int) -> str:
    """When it has run out."""
    return (
        f"the budget of {budget:,} replications ended the search early; a larger one may do better"
    )


def about_a_rival(method: str, error: Exception) -> str:
    """When it cannot be run."""
    cause = str(error).replace("\n", "; ")
    return f"the {method} policy is left out of the comparison: {cause}"
