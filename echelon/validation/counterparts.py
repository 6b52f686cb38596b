"""For each analytic model, a network that the simulator can run.

The two share their parameters, and no formula.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from echelon.analytic.base import Solution
from echelon.analytic.multi_echelon.andersson_melchiors import AnderssonMelchiors
from echelon.analytic.multi_echelon.clark_scarf import ClarkScarf
from echelon.analytic.multi_echelon.metric import Metric
from echelon.errors import InputError
from echelon.model.base import Data
from echelon.model.distributions import Distribution
from echelon.model.location import COST_FIELDS
from echelon.model.network import Network
from echelon.model.policy import POLICY_FIELDS

SHOP = "shop"
"""The name of the location in a counterpart that has only one."""


def oracle_network(solution: Solution) -> Network:
    """The system that a model describes, under the policy that it priced."""
    model = solution.model
    if isinstance(model, ClarkScarf):
        return _chain(model, solution)
    if isinstance(model, Metric | AnderssonMelchiors):
        return _warehouse_and_retailers(model, solution)
    return _shop(solution)


def steady_shop(
    rate: float, demand: Distribution, fields: Mapping[str, Any], point: int, quantity: int
) -> Network:
    """A shop whose lead-time demand is exactly `demand`, with the costs among `fields`.

    Customers come at even intervals for one unit each, and the lead time is `demand` over their
    rate. So the position never jumps past the reorder point, as the continuous models assume. In
    whole units, a reorder point of R does what R + ½ does in those models.
    """
    shared = {key: fields[key] for key in (*COST_FIELDS, "backorder_fraction") if key in fields}
    shop = {
        **shared,
        "policy": "RQ",
        "reorder_point": point,
        "order_quantity": quantity,
        "demand_interval": 1 / rate,
        "lead_time": _time_to_sell(demand, rate),
    }
    return Network({SHOP: shop})


def _time_to_sell(demand: Distribution, rate: float) -> Distribution:
    given = demand.parameters
    if demand.distribution == "normal":
        return demand.replace(mean=given["mean"] / rate, sd=given["sd"] / rate)
    if demand.distribution == "normal-mixture":
        means = tuple(mean / rate for mean in given["means"])
        sds = tuple(sd / rate for sd in given["sds"])
        return demand.replace(means=means, sds=sds)
    raise InputError(f"lead_time_demand: must be normal or normal-mixture here, not {demand}")


def _shop(solution: Solution) -> Network:
    """For a model of one location, whose parameters are named as a location's fields."""
    fields = {key: value for key, value in vars(solution.model).items() if value is not None}
    for policy, decisions in POLICY_FIELDS.items():
        if all(name in solution.results for name in decisions):
            levels = {name: solution.results[name] for name in decisions}
            return Network({SHOP: {**fields, "policy": policy, **levels}})
    raise ValueError(f"{solution.model.name} gives no policy that a location can follow")


def _warehouse_and_retailers(model: Metric | AnderssonMelchiors, solution: Solution) -> Network:
    warehouse = {key: value for key, value in vars(model).items() if key != "retailers"}
    locations = {"warehouse": warehouse | _base_stock(solution.order_up_to)}
    retailers: Sequence[Data] = model.retailers
    for retailer, row in zip(retailers, solution.retailers, strict=True):
        locations[row["name"]] = {
            **retailer.given(),
            **_base_stock(row["order_up_to"]),
            "backorder_fraction": 1 if isinstance(model, Metric) else 0,
            "supplier": "warehouse",
        }
    return Network(locations)


def _chain(model: ClarkScarf, solution: Solution) -> Network:
    locations = []
    supplier = None
    for stage, row in zip(model.stages, solution.stages, strict=True):
        place = {"name": row["name"], "supplier": supplier}
        locations.append(stage.given() | _base_stock(row["order_up_to"]) | place)
        supplier = row["name"]
    customers = {key: value for key, value in vars(model).items() if key != "stages"}
    locations[-1] |= customers
    return Network(locations)


def _base_stock(level: int) -> dict[str, Any]:
    return {"policy": "base-stock", "order_up_to": level}
