"""Rough formulas for shelf life, emergency sources, caps and outages."""

from functools import reduce

from echelon.surrogate.auto.formulas.expressions import (
    Expression,
    apply,
    least,
    minus,
    over,
    plus,
    times,
)
from echelon.surrogate.auto.formulas.fields import Fields
from echelon.surrogate.auto.formulas.stock import Stock, excess

_TINY = 1e-6
"""Keeps the formulas finite where nothing is random, or no time passes."""


def further_inputs(fields: Fields, location: str, stock: Stock) -> dict[str, Expression]:
    """By name, the inputs that the location's further rules suggest."""
    inputs = {}
    top = plus(stock.trigger, stock.span)
    review = fields.value(location, "review_period")
    life = _life(fields, location)
    if life is not None:
        inputs["unsold_deviations"] = _deviations(top, stock, plus(stock.lead_time, life))
        inputs["log_life"] = apply("log", _at_least_tiny(plus(life, review)))
        if review:
            inputs |= _life_in_reviews(life, review)
    pack = fields.value(location, "order_multiple")
    order_up_to = fields.value(location, "order_up_to")
    if pack and order_up_to is not None and fields.network.supplied_by[location]:
        packs = over(order_up_to, apply("max", pack, 1.0))
        inputs["broken_pack"] = minus(packs, apply("floor", packs))
    level = fields.value(location, "emergency_level")
    if level is not None:
        fast = fields.value(location, "emergency_lead_time")
        inputs["emergency_deviations"] = emergency_cover(fields, location, stock)
        inputs["gap_deviations"] = _deviations(
            minus(top, level), stock, minus(stock.lead_time, fast)
        )
    cap = fields.value(location, "max_order")
    if cap is not None:
        inputs["load"] = over(times(stock.flow, review), _at_least_tiny(cap))
    if fields.value(location, "uptime") is not None:
        up = fields.moments(location, "uptime").mean
        down = fields.moments(location, "downtime").mean
        inputs["share_down"] = over(down, _at_least_tiny(plus(up, down)))
        spare = minus(top, times(stock.flow, fields.moments(location, "lead_time").mean))
        inputs["outages_covered"] = over(spare, _at_least_tiny(times(stock.flow, down)))
    return inputs


def _life_in_reviews(life: Expression, review: Expression) -> dict[str, Expression]:
    """Goods that expire just after a review wait a period to be replaced, so measures jump there.

    Those that expire at the very moment of a review are gone before it.
    """
    periods = over(life, _at_least_tiny(review))
    begun = times(-1, apply("floor", minus(_TINY, periods)))
    return {"reviews_in_life": begun, "expiry_to_review": minus(begun, periods)}


def waste(fields: Fields, location: str, stock: Stock) -> Expression:
    """What a full position leaves unsold when it expires, spread over that time."""
    life = _life(fields, location)
    if life is None:
        return 0.0
    time = _at_least_tiny(plus(stock.lead_time, life))
    unsold = minus(plus(stock.trigger, stock.span), times(stock.flow, time))
    return over(excess(unsold, times(stock.flow_variance, time)), time)


def emergency_cover(fields: Fields, location: str, stock: Stock) -> Expression | None:
    """The deviations by which the emergency level, if any, exceeds the demand until it arrives."""
    level = fields.value(location, "emergency_level")
    if level is None:
        return None
    fast = fields.value(location, "emergency_lead_time")
    return _deviations(level, stock, plus(fast, fields.value(location, "review_period")))


def emergency_units(fields: Fields, location: str, stock: Stock) -> Expression:
    """The demand, over the time that the faster source saves, beyond the gap between the levels."""
    level = fields.value(location, "emergency_level")
    if level is None:
        return 0.0
    saved = _at_least_tiny(minus(stock.lead_time, fields.value(location, "emergency_lead_time")))
    gap = minus(plus(stock.trigger, times(0.5, stock.span)), level)
    beyond = excess(minus(times(stock.flow, saved), gap), times(stock.flow_variance, saved))
    return least(over(beyond, saved), stock.flow)


def _life(fields: Fields, location: str) -> Expression | None:
    """The most that goods can have left on arrival; None if they keep."""
    lives = []
    travelled: Expression = 0.0
    name: str | None = location
    while name is not None:
        own = fields.value(name, "shelf_life")
        if own is not None:
            lives.append(minus(own, travelled))
        travelled = plus(travelled, fields.moments(name, "lead_time").mean)
        name = fields.network[name].supplier
    return apply("max", 0.0, reduce(least, lives)) if lives else None


def _deviations(units: Expression, stock: Stock, time: Expression) -> Expression:
    """By how many deviations the `units` exceed the demand over a `time`."""
    # The variance of one more unit keeps it in bounds as the time nears 0.
    variance = plus(apply("max", times(stock.flow_variance, time), 0.0), 1.0)
    return over(minus(units, times(stock.flow, time)), apply("sqrt", variance))


def _at_least_tiny(amount: Expression) -> Expression:
    return apply("max", amount, _TINY)
