"""What an answer must keep to: floors on service, and a ceiling on waste."""

from __future__ import annotations

from collections.abc import Collection
from typing import Literal, NamedTuple

from echelon.model.shares import by_location
from echelon.model.study import Study
from echelon.simulation.analysis.statistics import Estimate
from echelon.simulation.result import Simulation

Proof = Literal["exact", "approximate"] | None
"""The kind of formula that gave a policy and vouches for any floor, if one did."""


class Limit(NamedTuple):
    """One setting of `[optimize]`, at one location."""

    setting: str
    location: str
    measure: str
    share: float

    @property
    def is_floor(self) -> bool:
        """Whether more stock helps to meet it."""
        return self.setting != "max_waste"

    def estimate(self, simulation: Simulation) -> Estimate:
        """Of the measure that it limits."""
        return simulation.locations[self.location][self.measure]

    def missed_by(self, simulation: Simulation) -> float:
        """How far the mean is on the wrong side; 0 or less if the limit is met."""
        mean = self.estimate(simulation).mean
        if mean is None:
            # A shop that is never supplied has no cycles, which is no way to meet a floor on them.
            is_unserved = self.is_floor and simulation.locations[self.location]["shortages"].mean
            return self.share if is_unserved else 0.0
        return self.share - mean if self.is_floor else mean - self.share

    def may_be_met(self, simulation: Simulation) -> bool:
        """Whether the measure's interval reaches it."""
        return self.missed_by(simulation) <= (self.estimate(simulation).half_width or 0)


class Limits(NamedTuple):
    """Each by location, for those where it can bind."""

    min_fill_rate: dict[str, float]
    min_cycle_service: dict[str, float]
    max_waste: dict[str, float]

    @classmethod
    def of(cls, study: Study) -> Limits:
        """Floors hold where there are customers, and the ceiling where goods can expire."""
        network = study.network
        settings = study.optimize
        floors = []
        for shares in (settings.min_fill_rate, settings.min_cycle_service):
            given = by_location(shares, network.locations).items()
            floors.append({name: at for name, at in given if at and network[name].unit_rate})
        given = by_location(settings.max_waste, network.locations).items()
        ceilings = {name: at for name, at in given if at < 1 and name in network.dated}
        return cls(floors[0], floors[1], ceilings)

    @property
    def settings(self) -> list[str]:
        """The names of those that hold anywhere."""
        return [setting for setting, shares in self._asdict().items() if shares]

    @property
    def are_fill_rates(self) -> bool:
        """Whether there is no other kind, as the formulas need."""
        return not self.min_cycle_service and not self.max_waste

    @property
    def floors(self) -> dict[str, float]:
        """By location, the higher of its two floors."""
        floors = dict(self.min_fill_rate)
        for name, share in self.min_cycle_service.items():
            floors[name] = max(share, floors.get(name, 0.0))
        return floors

    def each(self) -> list[Limit]:
        """Setting by setting, and location by location."""
        limits = []
        for setting, shares in self._asdict().items():
            limits += [Limit(setting, name, MEASURES[setting], at) for name, at in shares.items()]
        return limits

    def missed_in(self, simulation: Simulation, vouched: Collection[str] = ()) -> list[Limit]:
        """Those that its means do not keep to. At the locations `vouched` for, its intervals."""
        missed = []
        for limit in self.each():
            is_excused = limit.location in vouched and limit.may_be_met(simulation)
            if limit.missed_by(simulation) > 0 and not is_excused:
                missed.append(limit)
        return missed


MEASURES = {
    "min_fill_rate": "fill_rate",
    "min_cycle_service": "cycle_service",
    "max_waste": "waste_share",
}
"""What each setting limits."""
