"""A slow shop's rules are few enough to be judged all at once, in a few operations on arrays."""

from __future__ import annotations

import numpy as np

from echelon.model.policy import Rule
from echelon.planning.policy.formula.shop import Shop

ROUNDING = 1e-10
"""As a share of the cost or the demand."""

_MOST_RULES = 10_000
"""With more, it is quicker to search among the spans."""


def has_few_rules(shop: Shop) -> bool:
    """Whether `cheapest_of_all` serves. Each span must stand at its depths as all wider ones do."""
    location = shop.location
    if location.has_order_sizes or shop.positions.pack > 1 or shop.curves.step > 1:
        return False
    if location.review_period and location.policy != "base-stock":
        return False
    return shop.widest_span * (shop.widest_span + shop.curves.on_hand.shape[1]) <= _MOST_RULES


def cheapest_of_all(shop: Shop, allowed: float) -> Rule:
    """Among those whose shortages are `allowed`. Of equals, the narrowest, and then the lowest."""
    location = shop.location
    widest = shop.widest_span
    batches = location.policy == "RQ"
    tops = np.arange(shop.curves.on_hand.shape[1] + widest)
    spans = np.arange(1, widest + 1)[:, None]
    visits, orders = shop.positions.by_span(widest, batches, shop.mixtures[0])

    positions = np.arange(1 - widest, len(tops))
    figures = shop.at(shop.curves.rows(slice(1)), np.array([shop.demand]), positions)[:2, 0]
    by_depth = figures.take(tops + (widest - spans), axis=1) * visits[:, None]
    costs, shortages = by_depth.cumsum(axis=1) / visits.cumsum()[:, None]
    costs += location.order_cost * orders[:, None]
    costs[shortages > allowed] = np.inf
    if not location.backorder_cost:  # no standing debt, as in `Shop.lowest_top`
        costs[(tops < spans // 2) & (spans > 1)] = np.inf
    least = costs.min()
    depth, top = divmod(int((costs <= least + ROUNDING * abs(least)).argmax()), len(tops))
    return Rule(top - depth - 1, depth + 1, batches)
