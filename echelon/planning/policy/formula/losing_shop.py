"""The results of a shop that loses its sales, and whether they are sure enough to promise."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from echelon.model.location import Location
from echelon.model.policy import Rule
from echelon.optimization.shortages import cost_of_a_unit_short
from echelon.planning.forecast.outlook import Outlook
from echelon.planning.policy.figures import Figure, Outcome, shortage_rows
from echelon.planning.policy.formula.lost_sales import Cycles
from echelon.planning.policy.formula.shop import AnyShop, is_plain
from echelon.planning.policy.formula.tables import Table

_MOST_TRIGGERS = 500
"""The work grows with their square. Past this, a simulation is as quick."""
_MOST_CUSTOMERS = 500
"""In a lead time. With many more, the chance that none comes would underflow."""
_LOG_OF_TAIL = 15.0
"""The highest trigger in a table is short in one cycle of e¹⁵ at most."""

_ERROR_A_CUSTOMER = 0.05
_MOST_ERROR = 0.75
"""Where orders overlap, the losses are out by at most the first share for each customer in a lead
time, up to the second. `analysis/lost_sales.py` holds these to simulations."""
_TOLERATED_OF_DEMAND = 0.005
_TOLERATED_OF_LOSSES = 0.15
"""That bound must be within both shares. The error itself is mostly far smaller."""
_NEGLIGIBLE_OF_DEMAND = 2e-4
"""A simulation could not tell so small an error."""
_TOLERATED_SAVING = 0.005
"""The share of the cost that a rule whose results are unsure might save, at best."""


class _Results(NamedTuple):
    """Per unit of time, by row of the mixtures and by trigger."""

    costs: np.ndarray
    lost: np.ndarray
    on_hand: np.ndarray
    error: np.ndarray
    """The most by which `lost` may be out."""


def has_losing_formula(location: Location, outlook: Outlook) -> bool:
    """Whether `LosingShop` describes a location that has no dealings with any other."""
    if location.backorder_fraction or location.review_period or not is_plain(location):
        return False
    return outlook.demand.kind in ("Poisson", "compound") and outlook.demand.pack == 1


class LosingShop(AnyShop):
    """A location whose customers never wait, under a forecast. Its holding cost is above 0."""

    def __init__(self, location: Location, outlook: Outlook, floor: float) -> None:
        """`floor` is the lowest fill rate that will be asked of it."""
        super().__init__(location, outlook, floor)
        self._size = outlook.demand.steady.size
        self._rates = self.demands / self._size
        self._own = self.mixtures[0].nonzero()[0]
        fastest = self._own[self._paces[self._own].argmax()]
        tail = max(1.0, _LOG_OF_TAIL + math.log(self.mixtures[0, fastest]))
        self._triggers = 1 + self.customers.most_in(self._paces[fastest] * self.lead_time, tail)
        self._searched: dict[int, _Results] = {}
        self._for_tables: Cycles | None = None
        self._for_outcomes: Cycles | None = None

    @property
    def is_small(self) -> bool:
        """Whether the demand in a lead time is small enough for the formula."""
        customers = self._rates.max() * self.lead_time
        return self._triggers <= _MOST_TRIGGERS and customers <= _MOST_CUSTOMERS

    def lowest_top(self, span: int) -> int:
        """The position never falls below 0, so a lower trigger would never order."""
        return span

    def as_ordered(self, rule: Rule) -> Rule | None:
        """As for any shop, within the formula's range."""
        return super().as_ordered(rule) if rule.trigger < _MOST_TRIGGERS else None

    def tables(self, spans: list[int]) -> dict[int, Table]:
        """Of the shop's own kind of rule."""
        if self._for_tables is None:
            self._for_tables = self._cycles(self._own, self._triggers)
        tables = {}
        for span in spans:
            results = self._results(self._for_tables, self._own, span, self.has_batches, rows=1)
            self._searched[span] = results
            tables[span] = Table(
                span + np.arange(self._triggers), results.costs[0], results.lost[0]
            )
        return tables

    def outcome(self, rule: Rule) -> Outcome:
        """In the long run. Its noise is the most by which the formula may be out."""
        if rule.trigger < 0:
            return self._without_stock()
        paces = slice(None)
        if self._for_outcomes is None or self._for_outcomes.triggers <= rule.trigger:
            self._for_outcomes = self._cycles(paces, min(2 * rule.trigger + 2, _MOST_TRIGGERS))
        results = self._results(self._for_outcomes, paces, rule.span, rule.batches, rows=None)
        costs, lost, on_hand, errors = (figure[:, rule.trigger] for figure in results)
        error = float(errors[0])
        cost = Figure(float(costs[0]), costs[1:].tolist(), error * abs(self._price_of_a_loss))
        rows = shortage_rows(lost[1:], self._mixed_demands[1:], self.demand)
        return Outcome(
            cost, Figure(float(lost[0]), rows, error), self.demand, float(on_hand[0]), {}
        )

    def is_sure(self, outcome: Outcome) -> bool:
        """Whether it is close enough to promise."""
        return bool(self._is_close(outcome.shortages.mean, outcome.shortages.noise))

    def is_surely_best(self, rule: Rule, allowed: float) -> bool:
        """Of the rules in its tables whose shortages may be `allowed`, whatever their errors."""
        own = self._searched[rule.span]
        cost, lost, _, error = (figure[0, rule.trigger] for figure in own)
        if lost > allowed or rule.trigger == self._triggers - 1 or not self._is_close(lost, error):
            return False
        costs, losses, _, errors = np.concatenate(list(self._searched.values()), axis=2)
        is_open = (losses - errors <= allowed) & ~self._is_close(losses, errors)
        at_best = costs - errors * abs(self._price_of_a_loss)
        return not np.any(is_open & (at_best < cost * (1 - _TOLERATED_SAVING)))

    def _is_close(self, lost: np.ndarray | float, error: np.ndarray | float) -> np.ndarray:
        tolerated = np.minimum(_TOLERATED_OF_LOSSES * lost, _TOLERATED_OF_DEMAND * self.demand)
        return error <= np.maximum(tolerated, _NEGLIGIBLE_OF_DEMAND * self.demand)

    @property
    def _price_of_a_loss(self) -> float:
        """One more unit lost is one fewer on order for a lead time, and so one more on hand."""
        shop = self.location
        return (
            cost_of_a_unit_short(shop) - self._price_of_a_sale + shop.holding_cost * self.lead_time
        )

    @property
    def _price_of_a_sale(self) -> float:
        return self.location.purchase_cost + self.location.transit_cost * self.lead_time

    def _cycles(self, paces: np.ndarray | slice, triggers: int) -> Cycles:
        return Cycles(self._rates[paces], self._size, self.lead_time, triggers)

    def _results(
        self, cycles: Cycles, paces: np.ndarray | slice, span: int, batches: bool, rows: int | None
    ) -> _Results:
        """For the first so many `rows` of the mixtures, from the `cycles` at those `paces`."""
        shop = self.location
        weights = self.mixtures[:rows, paces]
        flows = cycles.flows(span, batches)
        lost, on_hand, orders = (weights @ flow for flow in flows)
        costs = shop.holding_cost * on_hand + shop.order_cost * orders
        costs += cost_of_a_unit_short(shop) * lost
        if self._price_of_a_sale:
            costs += self._price_of_a_sale * (self._mixed_demands[:rows, None] - lost)
        error = np.zeros_like(lost)
        if span > 1:
            shares = error_shares(self._rates[paces] * self.lead_time)
            error[:, span:] = (weights * shares) @ flows.lost[:, span:]
        return _Results(costs, lost, on_hand, error)

    def _without_stock(self) -> Outcome:
        cost, *rows = (cost_of_a_unit_short(self.location) * self._mixed_demands).tolist()
        return Outcome(Figure(cost, rows), Figure.certain(self.demand), self.demand, 0.0, {})


def error_shares(customers: np.ndarray) -> np.ndarray:
    """The most by which losses are out where orders overlap, by the `customers` in a lead time."""
    return np.minimum(_ERROR_A_CUSTOMER * customers, _MOST_ERROR)
