"""The gap between a true formula and a run that the run's own noise does not show."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from echelon.model.derived.flows import cycle_times, demand_moments, exposure
from echelon.model.distributions import moments_as_used
from echelon.model.location import COST_FIELDS, PRICED
from echelon.model.network import Network
from echelon.simulation.measures import MEASURES
from echelon.validation.formula.formulas import COSTS, Figure

_FEW = 12
"""With fewer events in a replication, Student's interval cannot be trusted to cover them. So many
more may then have been due in the whole run: none are seen only 6 times in a million."""
_SHARES = {measure.name for measure in MEASURES if measure.is_share}
_LEVELS = ("on_hand", "in_transit", "backorders", "owed")
"""Measures that add up units times their stay. Most others count units."""
_DEVIATIONS_OUT = 3
"""A rare spell lies about so far out, and its depth is then a deviation over this."""
_NEEDS = {"waste": "shelf_life", "borrowed": "borrow_from", "backorders": "backorder_fraction"}
"""Measures that are 0 for certain at a location without the field."""


class Slack:
    """For one run. `means` has each measure's mean, with a value for each location."""

    def __init__(
        self, network: Network, means: dict[str, np.ndarray], horizon: float, replications: int
    ) -> None:
        self._network = network
        self._means = means
        self._horizon = horizon
        self._replications = replications
        self._cycles = cycle_times(network)
        self._places = {name: place for place, name in enumerate(network)}

    def of(self, figure: Figure, simulated: float) -> float:
        """A run cuts its last cycle short, and may well miss events that are rare enough."""
        is_share = figure.measures[0] in _SHARES
        size = min(simulated, 1 - simulated) if is_share else abs(simulated)
        cut = size * max(self._cycles.values(), default=0.0) / self._horizon
        if not is_share and figure.value < simulated:  # unseen events could only add to it
            return cut
        lumps = [0.0]
        for name in figure.locations or self._network:
            lumps += [self._rare_lump(name, measure) for measure in figure.measures]
        return cut + _FEW * max(lumps) / self._replications

    @cached_property
    def _moments(self) -> dict[str, tuple[float, float]]:
        return demand_moments(self._network)

    def _rare_lump(self, name: str, measure: str) -> float:
        """What one event adds to a replication's measure, if such events are rare; or else 0."""
        location = self._network[name]
        if measure in COSTS:
            return max(self._rare_lump(name, cost) for cost in COST_FIELDS)
        if measure in PRICED:
            price = getattr(location, measure)
            return price and price * self._rare_lump(name, PRICED[measure])
        if name not in self._cycles or not getattr(location, _NEEDS.get(measure, "name")):
            return 0.0
        lump = self._event(name, measure) / self._horizon
        seen = self._means[measure][self._places[name]]
        if measure in _SHARES:
            seen = min(seen, 1 - seen)
        return lump if seen < _FEW * lump else 0.0

    def _event(self, name: str, measure: str) -> float:
        """Roughly what one event adds to the measure, times the horizon."""
        location = self._network[name]
        rate, variance = self._moments[name]
        if measure == "orders" or not rate:
            return 1.0
        size, size_variance = moments_as_used(location.demand_size, True)
        demand, deviation = exposure(location, rate, variance)
        units = max(size + size_variance / (size or 1), deviation / _DEVIATIONS_OUT, 1.0)
        length = max(min(demand, units), demand / _DEVIATIONS_OUT**2) / rate
        if measure in _LEVELS:
            return units * length
        if measure == "supplier_wait":
            return self._cycles[name] ** 2 / _DEVIATIONS_OUT
        if measure == "cycle_service":
            return self._cycles[name]
        return units / rate if measure in _SHARES else units
