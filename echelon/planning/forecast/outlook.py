"""The demand to come, in the form in which policies are judged."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from echelon.planning.forecast.model import Demand

ERROR_QUANTILES = (0.025, 0.16, 0.5, 0.84, 0.975)
"""Of the forecast's error. The outer two bound a 95% interval."""


class Outlook(NamedTuple):
    """One location's demand over the horizon: steady customers, at a pace that is not known.

    A *pace* is a multiple of the mean rate. At a pace of 2, the same customers come twice as fast.
    """

    demand: Demand
    """At a pace of 1. Its `mean` is the forecast's, and 0 if nothing is to be stocked."""
    paces: np.ndarray
    """Ascending. They differ by season and trend, and by the forecast's error."""
    weights: np.ndarray
    """The share of the time to come that each pace is expected to hold. The mean pace is 1."""
    errors: np.ndarray
    """By ERROR_QUANTILES and evenly spaced moment: the pace, if the forecast errs by so much."""
    path: np.ndarray
    """The units expected in each period of the horizon."""
    notes: tuple[str, ...] = ()
    """Keys of `DOUBTS`."""
    method: str = "steady"
    """What the forecast follows, in a few words."""
    variance_error: float = 0.0
    """The deviation of the error in the variance at a given pace, as a share of that variance."""

    @classmethod
    def certain(cls, demand: Demand, horizon: int) -> Outlook:
        """Demand that is known to go on as it is."""
        errors = np.ones((len(ERROR_QUANTILES), 1))
        return cls(demand, np.ones(1), np.ones(1), errors, np.full(horizon, demand.mean))

    @property
    def interval(self) -> tuple[float, float]:
        """The 95% interval of the mean rate over the horizon."""
        means = self.demand.mean * self.errors.mean(axis=1)
        return float(means[0]), float(means[-1])


class Forecast(NamedTuple):
    """An item's demand to come."""

    by_location: Mapping[str, Outlook]
    correlation: float = 0.0
    """Between the paces of any two locations, from 0 to 1."""

    @property
    def demand(self) -> dict[str, Demand]:
        """By location, at a pace of 1."""
        return {name: outlook.demand for name, outlook in self.by_location.items()}


class Forecasts(NamedTuple):
    """All the items' demand to come."""

    by_item: Mapping[str, Forecast]
    horizon: int
    """In periods."""
    correlation: float = 0.0
    """Between the errors of any two items, from 0 to 1."""
    surprise: float = 0.0
    """The further error of every level, as a share, that a trial within the history called for."""


class OwnForecast(NamedTuple):
    """The user's forecast for one item at one location, in units a period."""

    means: np.ndarray
    """From the first period after the history. NaN is not given; one value holds for all time."""
    deviations: np.ndarray | None = None
    """Of each period's demand about its mean, if the user gives them."""
    is_dated: bool = True
