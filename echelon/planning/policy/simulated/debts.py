"""The debt that builds up where `max_order` cannot keep up with customers who wait.

It grows without end, so a run's mean debt tells only how long the run was. A plan stands for its
horizon, and is charged the debt that can build up in that time.
"""

from __future__ import annotations

import math

import numpy as np

from echelon.model.derived.flows import demand_moments, supply_times
from echelon.model.network import Network
from echelon.optimization.further_rules import capacity, waiting_rates

_MEAN_OF_A_WALK = 2 / 3 * math.sqrt(2 / math.pi)
"""Over a unit of time, of a standard Brownian motion that starts at 0 and is reflected there."""


def most_debts(network: Network, horizon: int) -> np.ndarray:
    """By location: a bound on the mean units owed over the `horizon`, or else infinity.

    It is finite at and below a cap under which the debt would not settle within that time.
    """
    waiting = waiting_rates(network)
    moments = demand_moments(network)
    times = supply_times(network)
    delays: dict[str | None, float] = {None: 0.0}
    reviews: dict[str | None, float] = {None: 0.0}
    bounds = dict.fromkeys(network, math.inf)
    for name in reversed(network.downstream_first):
        location = network[name]
        own = _delay(waiting[name], moments[name][1], capacity(location), horizon)
        delays[name] = delays[location.supplier] + own
        reviews[name] = reviews[location.supplier] + location.review_period
        if delays[name] and waiting[name]:
            bounds[name] = waiting[name] * (delays[name] + times[name] + reviews[name])
    return np.array(list(bounds.values()))


def _delay(rate: float, variance: float, most: float, horizon: int) -> float:
    """The mean time by which a cap holds up the demand. It is 0 where the long run will serve."""
    excess = (rate - most) * horizon
    deviation = math.sqrt(variance * horizon)
    if not rate or excess < -deviation:
        return 0.0
    return (max(excess, 0) / 2 + _MEAN_OF_A_WALK * deviation) / rate
