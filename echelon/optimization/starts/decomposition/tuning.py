"""The policy that is best by the approximate model, found one tier at a time."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from echelon.model.network import Network
from echelon.model.policy import Rule
from echelon.optimization.starts.decomposition.tiers import Tier
from echelon.optimization.starts.decomposition.tree import Outcome, Plan, Tree

_STEPS = (1.0, 0.5, 0.25, 0.12, 0.06)
"""In deviations for a supplier's stock. Half as much is the step in the logarithm of a batch."""
_STRIDES = (-2, -1, 1, 2)
"""Steps that are tried at once."""
_MOST_SWEEPS = 4
"""With each size of step. Later ones would gain less than the model errs."""
_LEAST_GAIN = 1e-4
"""The share of the cost that a sweep must save, to be followed by another."""
_NEAR_BATCHES = 12
"""Tried on each side of a shop's batch at the end. Whole levels make its cost a sawtooth."""
_LEAST_SAFETY = -4.0
"""Deviations. A supplier this low keeps no stock, so a lower level only adds to the wait."""


def tuned_rules(
    network: Network, floors: Mapping[str, float], start: Mapping[str, Rule]
) -> dict[str, Rule]:
    """For the locations that any demand reaches, from the batches of `start`."""
    tree = Tree(network, floors)
    spans = np.array([float(start[name].span) for name in tree.names])
    tuner = _Tuner(tree, Plan(spans, safeties=np.zeros(len(spans))))
    for step in _STEPS:
        for _ in range(_MOST_SWEEPS):
            if tuner.sweep(step) <= _LEAST_GAIN:
                break
    best = tuner.finished()

    rules = {}
    for name, trigger, span in zip(tree.names, best.triggers, best.spans, strict=True):
        rules[name] = Rule(int(trigger), int(span), start[name].batches)
    return rules


class _Tuner:
    """Holds the best outcome so far."""

    def __init__(self, tree: Tree, plan: Plan) -> None:
        self._tree = tree
        self._whole = False
        self._served = np.ones(len(plan.spans))
        self._best = self._outcome(plan)

    def sweep(self, step: float) -> float:
        """Try other batches and stocks at each tier. It returns the share of the cost saved."""
        self._follow_lost_sales()
        before = self._best.total
        for tier in reversed(self._tree.tiers):
            spans = self._best.plan.spans[tier.rows]
            changes = []
            for strides in _STRIDES:
                change = np.abs(spans * np.expm1(strides * step / 2)).round()
                changes.append(np.sign(strides) * np.maximum(change, abs(strides)))
            self._try_batches(tier, changes)
            self._try_safeties(tier, [strides * step for strides in _STRIDES])
        return 1 - self._best.total / before if before else 0.0

    def finished(self) -> Outcome:
        """With whole levels, and the small changes that suit them."""
        self._whole = True
        self._follow_lost_sales()
        for tier in reversed(self._tree.tiers):
            if tier.are_shops:
                self._try_batches(tier, list(np.arange(-_NEAR_BATCHES, _NEAR_BATCHES + 1)))
        for step in _STEPS[2:]:
            self.sweep(step)
        self._follow_lost_sales()
        return self._best

    def _follow_lost_sales(self) -> None:
        """What the shops lose never reaches their suppliers."""
        self._served = self._best.served
        self._best = self._outcome(self._best.plan)

    def _try_batches(self, tier: Tier, changes: list[np.ndarray]) -> None:
        if not tier.has_batches.any():
            return
        plans = []
        for change in changes:
            spans = self._best.plan.spans.copy()
            spans[tier.rows] = np.maximum(1, spans[tier.rows] + tier.has_batches * change)
            plans.append(self._best.plan._replace(spans=spans))
        self._try(tier, plans)

    def _try_safeties(self, tier: Tier, changes: list[float]) -> None:
        if tier.are_shops:
            return
        plans = []
        for change in changes:
            safeties = self._best.plan.safeties.copy()
            safeties[tier.rows] = np.maximum(_LEAST_SAFETY, safeties[tier.rows] + change)
            plans.append(self._best.plan._replace(safeties=safeties))
        self._try(tier, plans)

    def _try(self, tier: Tier, plans: list[Plan]) -> None:
        """Take the best of the plans, or the mixture in which each branch has its favourite."""
        outcomes = [self._best, *map(self._outcome, plans)]
        if len(tier.rows) > 1:
            favourites = np.zeros(len(self._served), int)
            favourites[tier.rows] = np.argmin([each.costs[tier.rows] for each in outcomes], axis=0)
            by_outcome = np.array([each.plan for each in outcomes])
            mixture = by_outcome[favourites, :, np.arange(len(favourites))]
            outcomes.append(self._outcome(Plan(*mixture.T)))
        self._best = min(outcomes, key=lambda outcome: outcome.total)

    def _outcome(self, plan: Plan) -> Outcome:
        return self._tree.outcome(plan, self._served, self._whole)
