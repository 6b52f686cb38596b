"""One stocking point."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field, PlainValidator, model_validator

from echelon.errors import InputError
from echelon.model.base import MOST_UNITS, Data, NonNegative, Positive, Share, Units
from echelon.model.combinations import combination_problems
from echelon.model.distributions import Amount, CustomDistribution, Distribution, moments_as_used
from echelon.model.lists import parse_names, parse_pattern
from echelon.model.policy import (
    DECISION_FIELDS,
    POLICY_FIELDS,
    OwnPolicy,
    Rule,
    parse_policy,
    policy_name,
)

DEMAND_FIELDS = ("demand_rate", "demand_interval")
ORDER_SIZE_FIELDS = ("order_multiple", "min_order", "max_order")
WHOLE_FIELDS = (
    *DECISION_FIELDS,
    "initial_stock",
    *ORDER_SIZE_FIELDS,
    "emergency_level",
    "keep_back",
)
AMOUNT_FIELDS = ("lead_time", "demand_interval", "demand_size", "uptime", "downtime")
WORD_FIELDS = ("shipping", "issuing", "position", "allocation")
LIST_FIELDS = ("demand_pattern", "borrow_from")
SMALLEST_NUMBER = 1e-15
_LARGEST_NUMBER = 1e15
"""Between these two, products of a few fields neither vanish nor overflow."""


class PriceOf(NamedTuple):
    """Marks a field as the price of a measure. A price never changes what is simulated."""

    measure: str
    needs_customers: bool = False


class Location(Data):
    """A stocking point: its supply, policy, customers and costs.

    An amount is a number, a `Distribution` or its text, a frozen SciPy distribution, or an object
    with `sample(rng, size)`.

    Parameters
    ----------
    name
        Needed in a list of locations; a mapping gives it as the key.
    supplier
        The location that it orders from. By default, an outside source that never runs out.
    lead_time
        An amount: the time from a shipment's leaving the supplier to its arrival.
    policy
        "RQ", "sS", "base-stock", a function of a `StockState`, or a `Policy` object.
    reorder_point, order_quantity, order_up_to
        R or s, Q, and S, for the built-in policies that use them.
    review_period
        The time between reviews; 0 for continuous review.
    demand_rate
        Customers per unit of time, who arrive as a Poisson process.
    demand_interval
        In place of `demand_rate`, an amount: the time between customers.
    demand_size
        An amount: the units that a customer asks for.
    backorder_fraction
        The chance that a customer who meets a shortage waits; 0 is lost sales.
    shipping
        Whether other locations' orders leave "complete" or "partial".
    initial_stock
        The units on hand at time 0 or, if negative, owed to customers who wait. By default they
        follow from the policy.
    holding_cost, transit_cost, backorder_cost
        Per unit of time, for each unit on hand, on its way here, or owed to customers.
    order_cost
        Per order.
    lost_sale_cost, shortage_cost
        Per unit lost, and per unit not served from stock.
    order_multiple, min_order, max_order
        The units in a pack, the fewest in an order, and the most that one review may order.
    purchase_cost
        Per unit ordered, from either source.
    shelf_life, issuing, waste_cost
        The time from arrival to expiry; whether customers take the "oldest" units or the "newest";
        and the cost of each unit that expires.
    demand_pattern, pattern_step
        Multipliers of demand that repeat, and how long each lasts.
    uptime, downtime
        Amounts: the spells in which supply into this location works, and in which it stops.
    emergency_level, emergency_lead_time, emergency_cost
        A faster outside source: the level that it keeps up, its time, and its premium per unit.
    borrow_from, keep_back, transfer_cost
        The locations to borrow from, in turn; the stock that this one never lends; and the cost of
        each unit that it borrows.
    position
        "local", or "echelon" for the sum of its position and those of all below it.
    allocation
        "fifo", or "fair-share" to give each scarce unit to the location that is owed most.
    unit_cost
        What a unit is worth. It gives the value of the stock, and is no part of the total cost.

    Examples
    --------
    >>> import echelon
    >>> shop = echelon.Location(
    ...     policy="base-stock", order_up_to=9, lead_time=1, demand_rate=2, demand_size=3
    ... )
    >>> shop.unit_rate
    6.0
    """

    name: str | None = None
    supplier: str | None = None
    lead_time: Amount
    policy: Annotated[str | OwnPolicy, PlainValidator(parse_policy)]
    reorder_point: Units | None = None
    order_quantity: Annotated[Units, Field(ge=1)] | None = None
    order_up_to: Units | None = None
    review_period: NonNegative = 0
    demand_rate: NonNegative | None = None
    demand_interval: Amount | None = None
    demand_size: Amount = 1
    backorder_fraction: Share = 0
    shipping: Literal["complete", "partial"] = "complete"
    initial_stock: Units | None = None
    holding_cost: Annotated[NonNegative, PriceOf("on_hand")] = 0
    transit_cost: Annotated[NonNegative, PriceOf("in_transit")] = 0
    order_cost: Annotated[NonNegative, PriceOf("orders")] = 0
    lost_sale_cost: Annotated[NonNegative, PriceOf("lost_sales", needs_customers=True)] = 0
    backorder_cost: Annotated[NonNegative, PriceOf("backorders", needs_customers=True)] = 0
    shortage_cost: Annotated[NonNegative, PriceOf("shortages", needs_customers=True)] = 0

    order_multiple: Annotated[Units, Field(ge=1)] | None = None
    min_order: Annotated[Units, Field(ge=0)] | None = None
    max_order: Annotated[Units, Field(ge=1)] | None = None
    purchase_cost: Annotated[NonNegative, PriceOf("units_ordered")] = 0
    shelf_life: NonNegative | None = None
    issuing: Literal["oldest", "newest"] = "oldest"
    waste_cost: Annotated[NonNegative, PriceOf("waste")] = 0
    demand_pattern: Annotated[tuple[float, ...], PlainValidator(parse_pattern)] | None = None
    pattern_step: Positive = 1
    uptime: Amount | None = None
    downtime: Amount | None = None
    emergency_level: Units | None = None
    emergency_lead_time: NonNegative | None = None
    emergency_cost: Annotated[NonNegative, PriceOf("emergency_units")] = 0
    borrow_from: Annotated[tuple[str, ...], PlainValidator(parse_names)] = ()
    keep_back: Annotated[Units, Field(ge=0)] = 0
    transfer_cost: Annotated[NonNegative, PriceOf("borrowed")] = 0
    position: Literal["local", "echelon"] = "local"
    allocation: Literal["fifo", "fair-share"] = "fifo"
    unit_cost: NonNegative | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        problems = [*self._policy_problems(), *self._demand_problems(), *self._scale_problems()]
        problems += combination_problems(vars(self))
        if problems:
            raise InputError(*problems)
        return self

    def _policy_problems(self) -> list[str]:
        needed = POLICY_FIELDS[self.policy] if isinstance(self.policy, str) else ()
        policy = f"policy {self.policy}" if needed else "a policy of your own"
        problems = []
        for field in DECISION_FIELDS:
            is_given = getattr(self, field) is not None
            if field in needed and not is_given:
                problems.append(f"{field}: is required by {policy}; add it")
            if field not in needed and is_given:
                mend = "remove it, or change the policy"
                problems.append(f"{field}: does not apply to {policy}; {mend}")
        rule = None if problems else self.rule
        if rule and rule.span < 1:
            return [f"order_up_to: must be above reorder_point ({rule.trigger}), not {rule.top}"]
        return problems

    def _demand_problems(self) -> Iterator[str]:
        if self.demand_interval is not None:
            if self.demand_rate is not None:
                yield "demand_interval: takes the place of demand_rate; give only one of them"
            if moments_as_used(self.demand_interval)[0] <= 0:
                yield "demand_interval: must be above 0 on average, or time would stand still"
        size = self.demand_size
        if isinstance(size, float) and (not size.is_integer() or size > MOST_UNITS):
            yield f"demand_size: must be a whole number up to 10¹² or a distribution, not {size:g}"

    def _scale_problems(self) -> Iterator[str]:
        for field, value in vars(self).items():
            if (
                isinstance(value, float)
                and value
                and not SMALLEST_NUMBER <= value <= _LARGEST_NUMBER
            ):
                yield (
                    f"{field}: must be 0 or between 1e-15 and 1e15, not {value:g}; "
                    "choose other units"
                )

    @property
    def rule(self) -> Rule | None:
        """The built-in policy in its common form; None for a user's own."""
        return Rule.of(self.policy, vars(self)) if isinstance(self.policy, str) else None

    @property
    def customer_rate(self) -> float:
        """Customers per unit of time."""
        if self.demand_interval is not None:
            return 1 / moments_as_used(self.demand_interval)[0]
        rate = self.demand_rate or 0.0
        return rate * self.mean_multiplier if self.demand_pattern else rate

    @property
    def mean_multiplier(self) -> float:
        """Of its demand pattern, or 1."""
        pattern = self.demand_pattern
        return math.fsum(pattern) / len(pattern) if pattern else 1.0

    @property
    def has_order_sizes(self) -> bool:
        """Whether it has packs, a minimum or a cap."""
        return bool(self.order_multiple or self.min_order or self.max_order)

    @property
    def unit_rate(self) -> float:
        """Units that its own customers ask for, per unit of time."""
        rate = self.customer_rate * moments_as_used(self.demand_size, True)[0]
        return rate if self.demand_interval is None else rate * self.mean_multiplier

    @property
    def initial_debt(self) -> int:
        """The units that it owes to customers at time 0."""
        return max(0, -(self.initial_stock or 0))

    def to_fields(self) -> dict[str, Any]:
        """The fields as a study file holds them. Users' own code stays as it was given."""
        fields = {}
        for field, value in self.given().items():
            if field != "name" and value is not None:
                fields[field] = _as_written(value)
        return fields


def _as_written(value: Any) -> Any:
    if isinstance(value, CustomDistribution):
        return value.source
    if isinstance(value, Distribution):
        return {"distribution": value.distribution, **value.parameters}
    return list(value) if type(value) is tuple else value


def _prices() -> Iterator[tuple[str, PriceOf]]:
    for name, field in Location.model_fields.items():
        for mark in field.metadata:
            if isinstance(mark, PriceOf):
                yield name, mark


PRICED = {name: price.measure for name, price in _prices()}
"""The measure that each cost field is the price of."""
COST_FIELDS = tuple(PRICED)
MONEY_FIELDS = (*COST_FIELDS, "unit_cost")
"""None of these changes what is simulated."""
SHORTAGE_COSTS = tuple(name for name, price in _prices() if price.needs_customers)
CUSTOMER_FIELDS = (
    *("demand_size", "backorder_fraction", *SHORTAGE_COSTS),
    *("issuing", "demand_pattern", "borrow_from"),
)
SUPPLYING_FIELDS = ("shipping", "position", "allocation")
"""They mean something only at a location that supplies others."""
NEEDS = {
    "pattern_step": "demand_pattern",
    "emergency_level": "emergency_lead_time",
    "emergency_cost": "emergency_lead_time",
    "transfer_cost": "borrow_from",
}
"""The field without which each of these means nothing."""


def applies(field: str, fields: Mapping[str, Any], supplies_others: bool) -> bool:
    """Whether `field` can mean anything to a location that has these other `fields`."""
    if field in DECISION_FIELDS:
        policy = fields.get("policy")
        name = policy_name(policy) if isinstance(policy, str) else None
        return name is not None and field in POLICY_FIELDS[name]
    if field == "backorder_cost" and _starts_in_debt(fields):
        return True
    if field in CUSTOMER_FIELDS:
        return any(fields.get(demand) is not None for demand in DEMAND_FIELDS)
    if field in NEEDS:
        return fields.get(NEEDS[field]) is not None and not _is_empty(fields[NEEDS[field]])
    return supplies_others if field in SUPPLYING_FIELDS else True


def _is_empty(value: Any) -> bool:
    return isinstance(value, str | list | tuple) and not value


def _starts_in_debt(fields: Mapping[str, Any]) -> bool:
    stock = fields.get("initial_stock")
    return isinstance(stock, numbers.Real) and stock < 0
