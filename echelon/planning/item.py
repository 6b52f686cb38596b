"""One item at one date: the policies that suit its forecast, and how the rivals' would fare."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from echelon._version import __version__
from echelon.campaign.reuse import RULES_VERSION
from echelon.model.derived.flows import cycle_times, demand_moments, exposure
from echelon.model.derived.positions import own_top
from echelon.model.network import Network
from echelon.model.policy import Rule
from echelon.model.study import Study
from echelon.optimization.limits import Limits
from echelon.planning.backtest.rivals import Moments, textbook_policies
from echelon.planning.forecast.model import Demand, Steady
from echelon.planning.forecast.outlook import Forecast
from echelon.planning.policy.item_values import ItemValues
from echelon.planning.policy.options import (
    Choice,
    Expected,
    Option,
    Policies,
    Promise,
)
from echelon.planning.policy.search import choose
from echelon.planning.policy.template import STOCK_NOTHING, Template
from echelon.planning.work.keys import fingerprint

METHOD_VERSION = 9
"""Raise it when the same sales would get another plan, so that stored ones are not reused."""

_SOME_DEMAND = Demand(periods=1, mean=1, variance=1, empty=0, steady=Steady(1, 1))


class Shared(NamedTuple):
    """What all the items have in common."""

    template: Template
    engine: str
    overall: float | None
    """The fill rate to reach over all items."""
    key: str | None

    @classmethod
    def of(cls, template: Template, engine: str, overall: float | None) -> Shared:
        """With the key that the keys of all stored work begin from."""
        versions = [__version__, RULES_VERSION, METHOD_VERSION]
        return cls(template, engine, overall, fingerprint(versions, template.document, engine))

    def key_of(self, kind: str, values: ItemValues, *inputs: Any) -> str | None:
        """The name under which work is stored. None if it holds an object of the user's."""
        own = self.key and fingerprint(self.key, sorted(values.items(), key=str), inputs)
        return own and f"{kind} {own}"


class Place(NamedTuple):
    """What is true of a location under any policy. Demand is that at and below it."""

    rate: float
    exposed: float
    """The demand to expect in its lead time and review period."""
    review_period: float
    supplies: list[str]
    is_echelon: bool
    unit_cost: float | None
    min_fill_rate: float | None


class Found(NamedTuple):
    """The answer to an `Item`."""

    choice: Choice
    places: Mapping[str, Place]
    cycle: float | None
    """The slowest order cycle under the first of the menu. None if nothing is stocked."""

    @classmethod
    def from_json(cls, document: Mapping[str, Any]) -> Found:
        """In JSON, a named tuple is a list, and NaN is null."""
        menu, rivals, warnings = document["choice"]
        judged = {method: _option(*option) for method, option in rivals.items()}
        choice = Choice([_option(*option) for option in menu], judged, tuple(warnings))
        places = {name: Place(*place) for name, place in document["places"].items()}
        return cls(choice, places, document["cycle"])


def _option(policies: Policies, locations: Mapping[str, Any], total: Any, feasible: bool) -> Option:
    expected = {name: _expected(*figures) for name, figures in locations.items()}
    return Option(policies, expected, _expected(*total), feasible)


def _expected(cost: list[Any], fill_rate: list[Any], *flows: Any) -> Expected:
    return Expected(_promise(cost), _promise(fill_rate), *flows)


def _promise(figures: list[float | None]) -> Promise:
    return Promise._make([math.nan if figure is None else figure for figure in figures])


class Item(NamedTuple):
    """All that decides an item's policies."""

    shared: Shared
    values: ItemValues
    forecast: Forecast
    moments: Mapping[str, Moments]
    """By method: what the rivals that follow the textbook rule take the demand to be."""
    previous: Policies | None
    """Those planned at the date before, from which the search may start."""

    def key(self) -> str | None:
        """The name under which its answer is stored."""
        inputs = (self.forecast, self.moments, self.previous, self.shared.overall)
        return self.shared.key_of("item", self.values, *inputs)

    def answer(self) -> dict[str, Any]:
        """The fields of `Found`."""
        template, engine, overall, _ = self.shared
        study = template.study(self.forecast.demand, self.values)
        rivals = self._rivals(study)
        if not any(demand.mean for demand in self.forecast.demand.values()):
            choice = _without_demand(study.network, rivals)
            return Found(choice, _places(study), None)._asdict()

        choice = choose(
            study, self.forecast, engine, rivals=rivals, overall=overall, previous=self.previous
        )
        warnings = _worth_telling(choice.warnings, study, template)
        cycles = cycle_times(study.network, _rules(choice.menu[0].policies))
        found = Found(choice._replace(warnings=warnings), _places(study), max(cycles.values()))
        return found._asdict()

    def _rivals(self, study: Study) -> dict[str, Policies]:
        """A rival may stock a location that the forecast has given up."""
        stocked: set[str] = set()
        for moments in self.moments.values():
            stocked.update(name for name, (mean, _) in moments.items() if mean)
        if not all(study.network[name].unit_rate for name in stocked):
            study = self.shared.template.study(dict.fromkeys(stocked, _SOME_DEMAND), self.values)
        rivals = {}
        for method, moments in self.moments.items():
            rivals[method] = textbook_policies(study, moments, self.shared.overall)
        if current := self.shared.template.current(self.values):
            rivals["current"] = current
        return rivals


def _worth_telling(warnings: Sequence[str], study: Study, template: Template) -> tuple[str, ...]:
    """Not those said for all items, nor that fields are idle where this item does not sell."""
    said_for_all = (*study.notes, *template.notes)
    idle = tuple(f"{name}: " for name, rate in study.network.unit_rates.items() if not rate)
    kept = []
    for warning in warnings:
        is_of_idle_field = warning.startswith(idle) and " has no effect" in warning
        if warning not in said_for_all and not is_of_idle_field:
            kept.append(warning)
    return tuple(kept)


def _rules(policies: Policies) -> dict[str, Rule | None]:
    return {name: Rule.of(fields["policy"], fields) for name, fields in policies.items()}


def _places(study: Study) -> dict[str, Place]:
    network = study.network
    floors = Limits.of(study).min_fill_rate
    places = {}
    for name, (mean, variance) in demand_moments(network).items():
        location = network[name]
        places[name] = Place(
            rate=mean,
            exposed=exposure(location, mean, variance)[0] if mean else 0.0,
            review_period=location.review_period,
            supplies=list(network.supplied_by[name]),
            is_echelon=location.position == "echelon",
            unit_cost=location.unit_cost,
            min_fill_rate=floors.get(name),
        )
    return {name: places[name] for name in network}


def _without_demand(network: Network, rivals: Mapping[str, Policies]) -> Choice:
    nothing = dict.fromkeys(network, STOCK_NOTHING)
    judged = {method: _lying_idle(network, policies) for method, policies in rivals.items()}
    return Choice([_lying_idle(network, nothing)], judged, ())


def _lying_idle(network: Network, policies: Policies) -> Option:
    """With no customers, each location fills up to the top of its rule and pays to hold that."""
    rules = _rules({**dict.fromkeys(network, STOCK_NOTHING), **policies})
    stocks = {name: max(0, own_top(network, rules, name)) for name in network}
    costs = {name: stock * network[name].holding_cost for name, stock in stocks.items()}
    locations = {name: _held(stocks[name], costs[name]) for name in network}
    return Option(policies, locations, _held(sum(stocks.values()), sum(costs.values())), True)


def _held(stock: float, cost: float) -> Expected:
    cost = float(cost)
    undefined = Promise(math.nan, math.nan, math.nan)
    return Expected(Promise(cost, cost, cost), undefined, 0.0, 0.0, float(stock), {})
