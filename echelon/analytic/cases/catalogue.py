"""Every model's case, in the order in which they are tried, or else why it has none."""

from echelon.analytic.cases.approximate import ExactCycleCase, HadleyWhitinCase, KimParkCase
from echelon.analytic.cases.base import Case, ExactCase
from echelon.analytic.cases.further import OutageCase, PatternCase, PerishableCase
from echelon.analytic.cases.shops import (
    ErlangLossCase,
    PoissonLostSalesCase,
    PoissonRQCase,
    ZhengFedergruenCase,
)
from echelon.analytic.cases.trees import AnderssonMelchiorsCase, ClarkScarfCase, MetricCase

SHOP_CASES = (
    *(PoissonRQCase(), PoissonLostSalesCase(), ErlangLossCase(), ZhengFedergruenCase()),
    *(PerishableCase(), OutageCase(), PatternCase()),
)
TREE_CASES = (ClarkScarfCase(), MetricCase())
APPROXIMATE_CASES = (HadleyWhitinCase(), ExactCycleCase(), KimParkCase())
APPROXIMATE_TREE_CASES = (AnderssonMelchiorsCase(),)

EXACT_CASES: dict[str, ExactCase] = {case.model: case for case in (*SHOP_CASES, *TREE_CASES)}
"""By the model's name."""
CASES: dict[str, Case] = {
    case.model: case
    for case in (*SHOP_CASES, *TREE_CASES, *APPROXIMATE_CASES, *APPROXIMATE_TREE_CASES)
}
"""Likewise, with the approximate ones."""

NEVER_APPLIED = {
    "profit-rq": "needs a selling price, which a study does not have; "
    "its cost is that of hadley-whitin",
    "lead-time-crashing": "needs lead-time components with crashing costs, "
    "which a study does not have",
    "perishable": "plans a season with prices and returns, which a study does not have",
}
"""The models that describe no network, each with its obstacle."""
