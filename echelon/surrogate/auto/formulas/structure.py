"""Inputs that a network's structure suggests, as formulas in the factors.

They only have to be roughly right: a fit learns what to make of them, or passes them over.
"""

from typing import NamedTuple

import numpy as np

from echelon.model.experiment.factors import FactorSpace
from echelon.surrogate.auto.formulas.expressions import (
    Expression,
    apply,
    evaluate,
    least,
    minus,
    over,
    plus,
    square,
    times,
)
from echelon.surrogate.auto.formulas.fields import Fields, Moments
from echelon.surrogate.auto.formulas.further_rules import further_inputs
from echelon.surrogate.auto.formulas.stock import Stock, excess

_ECHELONS_SEEN = 3
"""A location and the two suppliers above it. Those further up would add inputs that say little."""
_LEAST_OF_TYPICAL = 0.01
"""What is divided by is kept above this share of its mean over the design."""
_BATCH_VARIANCE = 1 / 6
"""Rounding demand to batches of Q adds about this times Q² to its variance."""
_HELD_ORDERS_SEEN = 4
"""A supplier's measures bend at each further order that it holds back, the first few the most."""


class _Rule(NamedTuple):
    """A policy orders at the position `trigger`, and keeps it within `span` above that."""

    trigger: Expression
    span: Expression


class _Description(NamedTuple):
    """A location's derived inputs, and about how long an order waits at it."""

    inputs: list[str]
    wait: Expression


class Structure:
    """The formulas of one network, made as they are asked for.

    `derived` holds them by name, each using only factors and earlier ones. `columns` holds their
    values at the design's points, beside those of the factors.
    """

    def __init__(self, space: FactorSpace, start: str, columns: dict[str, np.ndarray]) -> None:
        self.network = space.network
        self.start = start
        self.columns = dict(columns)
        self.derived: dict[str, Expression] = {}
        self.fields = Fields(space)
        self._stocks: dict[str, Stock] = {}
        self._descriptions: dict[str, _Description] = {}
        self._demands: dict[str, Moments] = {}
        for name in self.network.downstream_first:
            below = [self._demands[other] for other in self.network.supplied_by[name]]
            means, variances = zip(self.fields.own_demand(name), *below, strict=True)
            self._demands[name] = Moments(plus(*means), plus(*variances))

    def flow(self, location: str) -> float:
        """The mean demand at and below a location, over the design."""
        return self._typical(self._demands[location].mean)

    def inputs(self, location: str) -> list[str]:
        """The derived inputs of a location and of its nearest suppliers, its own first."""
        chain = [location]
        supplier = self.network[location].supplier
        while supplier and len(chain) < _ECHELONS_SEEN:
            chain.append(supplier)
            supplier = self.network[supplier].supplier
        inputs: list[str] = []
        wait: Expression = 0.0
        for name in reversed(chain):
            if name not in self._descriptions:
                self._descriptions[name] = self._describe(name, wait)
            inputs = self._descriptions[name].inputs + inputs
            wait = self._descriptions[name].wait
        return inputs

    def stock(self, location: str) -> Stock | None:
        """None for a location with a policy object, or with no demand."""
        self.inputs(location)
        return self._stocks.get(location)

    def define(self, location: str, what: str, expression: Expression) -> Expression:
        """Name a formula, so that others can use it. A number or a name is left as it is."""
        if not isinstance(expression, list):
            return expression
        name = f"{location}.{what}"
        while name in self.columns:
            name += "'"
        self.columns[name] = evaluate(expression, self.columns)
        self.derived[name] = expression
        return name

    def _typical(self, expression: Expression) -> float:
        return float(np.mean(evaluate(expression, self.columns)))

    def _above_zero(self, expression: Expression) -> Expression:
        typical = self._typical(expression)
        floor = _LEAST_OF_TYPICAL * typical if typical > 0 else 1.0
        return apply("max", expression, floor)

    def _rule(self, location: str) -> _Rule | None:
        """None for a policy object."""
        reorder_point = self.fields.value(location, "reorder_point")
        order_up_to = self.fields.value(location, "order_up_to")
        match self.network[location].policy:
            case "RQ":
                return _Rule(reorder_point, self.fields.value(location, "order_quantity"))
            case "sS":
                span = minus(order_up_to, reorder_point)
                return _Rule(reorder_point, self.fields.order_size(location, span))
            case "base-stock":
                return _Rule(minus(order_up_to, 1.0), self.fields.order_size(location, 1.0))
        return None

    def _batches(self, location: str) -> list[Expression]:
        """The sizes of the orders that it receives."""
        rules = [self._rule(other) for other in self.network.supplied_by[location]]
        return [rule.span for rule in rules if rule is not None]

    def _divisor(self, location: str) -> Expression:
        """The step in which its stock moves, as `stock_step` gives it for one network."""
        involved = [location, *self.network.supplied_by[location]]
        all_batches = all(self.network[other].policy == "RQ" for other in involved)
        if len(involved) == 1 or not all_batches or self.fields.own_demand(location).mean:
            return 1.0
        quantities = [self.fields.value(other, "order_quantity") for other in involved]
        return apply("gcd", *dict.fromkeys(quantities))

    def _describe(self, location: str, supplier_wait: Expression) -> _Description:
        rule = self._rule(location)
        if rule is None or self.flow(location) <= 0:
            return _Description([], 0.0)
        offers = _Offers(self, location)
        stock = self._work_out_stock(location, rule, offers)
        self._stocks[location] = stock
        safety, variance = self._safety_stock(location, stock, supplier_wait, offers)
        offers.offer("safety_deviations", over(safety, apply("sqrt", variance)))
        offers.offer("net_stock", plus(safety, times(0.5, stock.span)))
        offers.offer("log_cycle", apply("log", over(stock.span, stock.flow)))

        # The position is about uniform over its span: these are the shortages at its two ends.
        short = self.define(location, "short", excess(times(-1, safety), variance))
        top = plus(safety, stock.span)
        still_short = self.define(location, "still_short", excess(times(-1, top), variance))
        offers.offer("log_short_share", apply("log", over(minus(short, still_short), stock.span)))
        for what, formula in further_inputs(self.fields, location, stock).items():
            offers.offer(what, formula)
        if not self.network.supplied_by[location]:
            return _Description(offers.names, 0.0)
        # Little's law turns what is owed into a wait.
        squares = minus(square(short), square(still_short))
        wait = offers.offer("wait", over(squares, times(2, stock.span, stock.flow)))
        self._offer_debt(location, stock, offers)
        return _Description(offers.names, wait)

    def _offer_debt(self, location: str, stock: Stock, offers: "_Offers") -> None:
        """Inputs for a supplier that lets its position fall below 0 before it reorders.

        It then holds orders back until others come, and a shop that waits loses sales and orders
        no more. So what counts is the whole number of orders that it holds.
        """
        batches = self._batches(location)
        if not batches:
            return
        batch = times(1 / len(batches), plus(*batches))
        debt = apply("max", times(-1, plus(stock.trigger, stock.divisor)), 0.0)
        if not self._typical(debt) > 0:
            return
        held = offers.offer("orders_held", over(debt, batch))
        offers.offer("orders_a_cycle", over(stock.span, batch))
        for before in range(_HELD_ORDERS_SEEN):
            beyond = apply("max", minus(held, float(before)), 0.0)
            offers.offer(f"holds_{before + 1}", least(beyond, 1.0))

    def _work_out_stock(self, location: str, rule: _Rule, offers: "_Offers") -> Stock:
        batches = self._batches(location)
        trigger = rule.trigger
        if self.network[location].position == "echelon":
            trigger = minus(trigger, self._position_below(location))
        idle: Expression = 0.0
        divisor = self.define(location, "divisor", self._divisor(location))
        if divisor != 1:
            offers.offer("inverse_divisor", over(1.0, divisor))
            initial = self._initial_stock(location, trigger, batches)
            if initial:
                idle = offers.offer("idle_stock", minus(initial, _round_down(initial, divisor)))
            usable = _round_down(minus(trigger, idle), divisor)
            trigger = offers.offer("usable_reorder_point", usable)
            offers.offer("divisor", divisor)
        demand = self._demands[location]
        lead_time = self.fields.lead_time(location)
        return Stock(
            trigger=trigger,
            span=rule.span,
            divisor=divisor,
            idle=idle,
            flow=offers.offer("flow", self._above_zero(demand.mean)),
            flow_variance=demand.variance,
            batch_variance=times(_BATCH_VARIANCE, plus(*map(square, batches))),
            lead_time=lead_time.mean,
            lead_time_variance=lead_time.variance,
        )

    def _position_below(self, location: str) -> Expression:
        """The mean sum of the positions of all the locations below it."""
        positions = []
        for other in self.network.supplied_by[location]:
            rule = self._rule(other)
            if rule is not None:
                positions.append(plus(rule.trigger, times(0.5, plus(rule.span, 1.0))))
            if self.network[other].position != "echelon":
                positions.append(self._position_below(other))
        return plus(*positions)

    def _initial_stock(
        self, location: str, trigger: Expression, batches: list[Expression]
    ) -> Expression | None:
        """None where the start makes it a whole number of steps."""
        given = self.fields.value(location, "initial_stock")
        if given is not None or self.start != "reorder-point":
            return given
        largest_batch = apply("max", *dict.fromkeys(batches))
        return apply("max", 0.0, plus(trigger, largest_batch))

    def _safety_stock(
        self, location: str, stock: Stock, supplier_wait: Expression, offers: "_Offers"
    ) -> Moments:
        """The net stock just before a delivery."""
        review = self.fields.value(location, "review_period")
        exposure = plus(stock.lead_time, times(0.5, review), supplier_wait)
        exposure = self.define(location, "exposure", exposure)
        demand = offers.offer("lead_time_demand", times(stock.flow, exposure))
        variance = plus(
            times(stock.flow_variance, exposure),
            times(square(stock.flow), stock.lead_time_variance),
            stock.batch_variance,
        )
        variance = self.define(location, "variance", self._above_zero(variance))
        safety = minus(plus(stock.trigger, times(0.5, stock.divisor)), demand)
        return Moments(self.define(location, "safety_stock", safety), variance)


class _Offers:
    """Collects the `names` of the formulas that a location offers to a fit as inputs."""

    def __init__(self, structure: Structure, location: str) -> None:
        self.structure = structure
        self.location = location
        self.names: list[str] = []

    def offer(self, what: str, expression: Expression) -> Expression:
        """Define a formula, and offer it unless it is a mere number."""
        defined = self.structure.define(self.location, what, expression)
        if isinstance(defined, str):
            self.names.append(defined)
        return defined


def _round_down(amount: Expression, step: Expression) -> Expression:
    return times(step, apply("floor", over(amount, step)))
