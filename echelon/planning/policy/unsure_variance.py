"""Widening a promise for the error in the forecast's variance, which the paces leave out."""

from __future__ import annotations

import math

from echelon.model.derived.flows import demand_moments, exposure
from echelon.model.location import Location
from echelon.model.network import Network
from echelon.optimization.shortages import cost_of_a_unit_short
from echelon.planning.forecast.outlook import Forecast, Outlook
from echelon.planning.policy.figures import Judged, Outcome

_DEVIATIONS_IN_AN_ARM = 1.96

_HALF_RESPONSE = 0.3
"""Under lumpy demand, the log of the share short is inversely proportional to the dispersion. Under
normal demand it responds half as much where the deviation is this share of the mean."""


def variance_errors(network: Network, forecast: Forecast) -> dict[str, float]:
    """By location: the share by which that error may shrink the log of its share short."""
    errors = {}
    unsure = {name: own for name, own in forecast.by_location.items() if own.variance_error}
    moments = demand_moments(network) if unsure else {}
    for name, outlook in unsure.items():
        mean, deviation = exposure(network[name], *moments[name])
        noise = deviation / mean if mean else math.inf
        errors[name] = _DEVIATIONS_IN_AN_ARM * outlook.variance_error * _response(noise, outlook)
    return errors


def _response(noise: float, outlook: Outlook) -> float:
    """Less where demand is even, and where the paces spread more than the `noise` does."""
    of_paces = float(outlook.weights @ (outlook.paces - 1) ** 2)
    return 1 / (1 + _HALF_RESPONSE / noise) / (1 + of_paces / noise**2) if noise else 0.0


def widened(judged: Judged, network: Network, errors: dict[str, float]) -> Judged:
    """With those `errors` joined to the noise of its shortages and their cost."""
    outcomes = dict(judged.outcomes)
    for name in errors.keys() & outcomes.keys():
        outcomes[name] = _widened(outcomes[name], network[name], errors[name])
    return judged._replace(outcomes=outcomes)


def _widened(outcome: Outcome, location: Location, error: float) -> Outcome:
    cost, shortages = outcome.cost, outcome.shortages
    if not 0 < shortages.mean < outcome.demand:
        return outcome
    share = shortages.mean / outcome.demand
    more = outcome.demand * share ** (1 / (1 + error)) - shortages.mean
    dearer = more * cost_of_a_unit_short(location)
    return outcome._replace(
        cost=cost._replace(noise=math.hypot(cost.noise, dearer)),
        shortages=shortages._replace(noise=math.hypot(shortages.noise, more)),
    )
