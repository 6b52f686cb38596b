"""Planning all the items at one date: today, or a past one for the backtest."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from echelon.errors import InputError
from echelon.model.distributions import moments_as_used
from echelon.planning.backtest.rivals import rival_moments
from echelon.planning.forecast.forecasting import forecast_all
from echelon.planning.forecast.outlook import Forecasts, OwnForecast
from echelon.planning.forecast.sales import Sales
from echelon.planning.item import Found, Item
from echelon.planning.policy.allocation import Allocation, allocate
from echelon.planning.policy.item_values import ItemValues
from echelon.planning.policy.options import Option, Policies
from echelon.planning.policy.template import Template
from echelon.planning.work.keys import fingerprint
from echelon.planning.work.runner import Runner

_TIME_FIELDS = ("lead_time", "review_period")


class Planned(NamedTuple):
    """The items' policies at one date. Each item is in `found` or in `errors`."""

    forecasts: Forecasts
    found: Mapping[str, Found]
    errors: Mapping[str, str]
    allocation: Allocation | None
    """Under an overall target."""
    reused: int
    unstored: Sequence[str]

    def option(self, item: str) -> Option:
        """The one that was chosen from the item's menu."""
        place = self.allocation.chosen[item] if self.allocation else 0
        return self.found[item].choice.menu[place]


class Planner:
    """Forecasts all the items, finds each one's policies, and shares out an overall target."""

    def __init__(self, runner: Runner, values: Mapping[str, ItemValues]) -> None:
        self.runner = runner
        self.values = values
        self._windows = _windows(runner.shared.template, values)

    def plan(
        self,
        sales: Mapping[str, Sales],
        horizon: int,
        rivals: Sequence[str],
        own: Mapping[str, Mapping[str, OwnForecast]] | None = None,
        previous: Mapping[str, Policies] | None = None,
    ) -> Planned:
        """Policies for the `horizon` periods after the `sales`, which are all that it knows.

        `rivals` are methods that follow the textbook rule. The current policies are always judged.
        """
        shared = self.runner.shared
        windows = {item: self._windows[item] for item in sales}
        forecasts = forecast_all(sales, horizon, windows, own) if sales else Forecasts({}, horizon)
        moments = rival_moments(sales, rivals)
        jobs = {}
        for item in sales:
            forecast = forecasts.by_item[item]
            before = previous.get(item) if previous else None
            jobs[item] = Item(shared, self.values[item], forecast, moments[item], before)
        answers, reused, unstored = self.runner.run(jobs)

        found = {}
        errors = {}
        for item, answer in answers.items():
            if "error" in answer:
                errors[item] = answer["error"]
            else:
                found[item] = Found.from_json(answer)
        allocation = _allocation(found, shared.overall) if shared.overall and found else None
        return Planned(forecasts, found, errors, allocation, reused, unstored)


def _allocation(found: Mapping[str, Found], target: float) -> Allocation:
    menus = {}
    for item, own in found.items():
        totals = [option.total for option in own.choice.menu]
        menus[item] = [(total.cost.mean, total.demand, total.shortages) for total in totals]
    return allocate(menus, target)


def _windows(template: Template, values: Mapping[str, ItemValues]) -> dict[str, dict[str, float]]:
    """By item and location: the mean lead time and the review period together."""
    usual = _own_windows(template, {})
    by_key: dict[str | None, dict[str, float]] = {}
    windows = {}
    for item, own in values.items():
        times = {}
        for name, fields in own.items():
            if given := {field: fields[field] for field in _TIME_FIELDS if field in fields}:
                times[name] = given
        key = fingerprint(times)  # many items share their times, and each trial builds a network
        if key is None or key not in by_key:
            by_key[key] = usual
            with suppress(InputError):  # the item's own search tells of it
                by_key[key] = _own_windows(template, times)
        windows[item] = by_key[key]
    return windows


def _own_windows(template: Template, values: ItemValues) -> dict[str, float]:
    windows = {}
    for name, location in template.trial(values).network.locations.items():
        lead_time, _ = moments_as_used(location.lead_time)
        windows[name] = lead_time + location.review_period
    return windows
