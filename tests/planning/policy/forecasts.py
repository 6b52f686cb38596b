"""Made-up forecasts and studies, and their truth by plain simulation at each pace."""

import numpy as np
from scipy.stats import gamma

import echelon
from echelon.planning.forecast.model import Demand, Steady
from echelon.planning.forecast.outlook import ERROR_QUANTILES, Forecast, Outlook
from echelon.planning.policy.options import with_policies
from echelon.planning.policy.template import Template


def demand(mean, dispersion=1.0, pack=1):
    return Demand(100, mean, mean * dispersion * pack, 0, Steady(mean / pack, dispersion), pack)


def outlook(steady, paces=(1.0,), weights=None, errors=None):
    paces = np.array(paces, float)
    weights = np.full(len(paces), 1 / len(paces)) if weights is None else np.array(weights)
    errors = np.quantile(paces, ERROR_QUANTILES) if errors is None else np.array(errors, float)
    return Outlook(steady, paces, weights, errors.reshape(5, -1), np.full(3, steady.mean))


def unsure(steady, deviation, count=20):
    """With gamma paces."""
    law = gamma(deviation**-2, scale=deviation**2)
    paces = law.ppf((np.arange(count) + 0.5) / count)
    return outlook(steady, paces / paces.mean(), errors=law.ppf(ERROR_QUANTILES))


def item(locations, outlooks, correlation=0.0, run=None, **limits):
    """Its study and its forecast."""
    forecast = Forecast(outlooks, correlation)
    document = {"locations": locations, "defaults": {}, "optimize": limits, "run": run or {}}
    document["current"] = {}
    return Template(document, ()).study(forecast.demand, {}), forecast


def shop(fields, own, **settings):
    return item({"shop": {"policy": "RQ", **fields}}, {"shop": own}, **settings)


def simulated(study, policies, own, **run):
    """For one shop: the cost and the shortages by replication, mixed over the paces."""
    network = with_policies(study.network, policies)
    costs = shortages = 0
    for seed, (pace, weight) in enumerate(zip(own.paces, own.weights, strict=True)):
        at_pace = network.replace({"shop": {"demand_rate": network["shop"].demand_rate * pace}})
        result = echelon.simulate(at_pace, jobs=1, seed=seed, start="steady", **run)
        costs += weight * result.total_cost.values
        shortages += weight * result.totals["shortages"].values
    return costs, shortages
