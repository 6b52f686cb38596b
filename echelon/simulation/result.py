"""The result of simulating one network."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from echelon.model.network import Network
from echelon.result import Result, prose
from echelon.simulation.analysis.doubts import bias_warnings
from echelon.simulation.analysis.rare_shortages import rare_shortage_warnings
from echelon.simulation.analysis.stalls import stall_warning
from echelon.simulation.analysis.statistics import Estimate, mean_and_half_width
from echelon.simulation.measures import location_measures, network_measures, prices
from echelon.simulation.replicate import Replications, Timing

if TYPE_CHECKING:
    import pandas as pd

    from echelon.result import Block, Table


class Measures(Mapping[str, Estimate]):
    """Estimates by name, as `measures["on_hand"]` or `measures.on_hand`."""

    def __init__(self, estimates: Mapping[str, Estimate]) -> None:
        self._estimates = estimates

    def __getitem__(self, name: str) -> Estimate:
        return self._estimates[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._estimates)

    def __len__(self) -> int:
        return len(self._estimates)

    def __getattr__(self, name: str) -> Estimate:
        if name.startswith("_") or name not in self._estimates:
            raise AttributeError(name)
        return self._estimates[name]

    def __repr__(self) -> str:
        return f"Measures({', '.join(f'{name}={estimate}' for name, estimate in self.items())})"

    def to_dict(self) -> dict[str, Any]:
        """Each one's mean and half-width."""
        return {name: estimate.to_dict() for name, estimate in self.items()}


@dataclass(frozen=True, eq=False)
class _Figures(Mapping[str, Estimate]):
    """Estimates that are made when they are asked for, since most never are."""

    places: dict[str, int]
    means: list[float]
    half_widths: list[float]
    samples: np.ndarray

    def __getitem__(self, name: str) -> Estimate:
        place = self.places[name]
        return Estimate.known(self.means[place], self.half_widths[place], self.samples[place])

    def __iter__(self) -> Iterator[str]:
        return iter(self.places)

    def __len__(self) -> int:
        return len(self.places)


@dataclass(frozen=True, repr=False)
class Simulation(Result):
    """What `simulate` returns. Every measure is an `Estimate`.

    Attributes
    ----------
    network
        What was simulated.
    totals
        The network's measures, by name.
    locations
        By location, its measures: `locations["shop"].on_hand`.
    numbers
        The replications' numbers, which decide their random streams.
    horizon, warmup, seed, start, engine
        As they were used.
    stalled_locations
        Those that stopped selling for good, in any replication.
    settings
        The run's settings in words.
    warnings
        Reasons to doubt the result, or the network.
    time_unit
        The study's, if it has one. Times are in it, and costs and flows are per one of it.
    """

    network: Network
    totals: Measures
    locations: Mapping[str, Measures]
    numbers: range
    horizon: float
    warmup: float
    seed: int
    start: str
    engine: str
    stalled_locations: tuple[str, ...]
    settings: str
    warnings: tuple[str, ...]
    time_unit: str | None = None

    @property
    def replications(self) -> int:
        """How many were run."""
        return len(self.numbers)

    @property
    def total_cost(self) -> Estimate:
        """The network's cost per unit of time."""
        return self.totals["total_cost"]

    @property
    def fill_rate(self) -> Estimate:
        """The share of all customers' units that was served at once from stock."""
        return self.totals["fill_rate"]

    @property
    def stalled(self) -> bool:
        """Whether some location stopped selling for good."""
        return bool(self.stalled_locations)

    def summary(self) -> list[Block]:
        """The headline, the tables and the footnote."""
        return prose("simulation").summary(self)

    def headline(self) -> str:
        """The cost and the service, as the end of a sentence."""
        return prose("simulation").headline(self)

    def tables(self) -> list[Table]:
        """The parts of the cost, and the locations' main measures."""
        return prose("simulation").tables(self)

    def footnote(self) -> str:
        """What the intervals mean, and how the run was set."""
        return prose("simulation").footnote(self)

    def to_frame(self) -> pd.DataFrame:
        """A row for each location, with each measure's mean and its `_half_width`."""
        import pandas as pd

        rows = {}
        for location, measures in self.locations.items():
            means = {name: each.mean for name, each in measures.items()}
            widths = {f"{name}_half_width": each.half_width for name, each in measures.items()}
            rows[location] = means | widths
        return pd.DataFrame.from_dict(rows, orient="index", dtype=float).rename_axis("location")

    def run_dict(self) -> dict[str, Any]:
        """The run's settings, as they were used."""
        return {key: getattr(self, key) for key in ("replications", *Timing._fields)}

    def to_dict(self) -> dict[str, Any]:
        """What `echelon simulate --json` prints."""
        totals = self.totals.to_dict()
        totals["total_cost"]["values"] = self.total_cost.values.tolist()
        return totals | {
            "locations": {name: measures.to_dict() for name, measures in self.locations.items()},
            "stalled": self.stalled,
            "stalled_locations": list(self.stalled_locations),
            "run": self.run_dict(),
            "time_unit": self.time_unit,
            "warnings": list(self.warnings),
        }


def summarise(
    network: Network,
    runs: Replications,
    timing: Timing,
    numbers: range,
    settings: str,
    notes: list[str],
) -> Simulation:
    """From replications to a result. `notes` are the warnings that were known before."""
    by_location = location_measures(runs.tallies[:, 0], prices(network), timing.horizon)
    whole = network_measures(by_location)
    (totals,) = _estimates({name: values[:, np.newaxis] for name, values in whole.items()})
    stalled = tuple(name for row, name in enumerate(network) if runs.stalled[:, row].any())
    warnings = []
    if stalled:
        stalls = int(runs.stalled.any(axis=1).sum())
        warnings.append(stall_warning(stalled, stalls, len(numbers)))
    warnings += notes
    warnings += _doubts(network, runs, timing, totals["total_cost"])
    return Simulation(
        network=network,
        totals=totals,
        locations=dict(zip(network, _estimates(by_location), strict=True)),
        numbers=numbers,
        **timing._asdict(),
        stalled_locations=stalled,
        settings=settings,
        warnings=tuple(warnings),
    )


def _doubts(network: Network, runs: Replications, timing: Timing, cost: Estimate) -> list[str]:
    doubts = bias_warnings(network, runs, timing, cost)
    doubts = doubts or rare_shortage_warnings(network, runs, timing, cost)
    if len(runs.tallies) == 1:
        doubts.append("one replication gives no interval; ask for 2 or more")
    return doubts


def _estimates(measures: dict[str, np.ndarray]) -> list[Measures]:
    """For each column of the measures, which are by replication and column."""
    values = np.stack(list(measures.values()), axis=-1)
    means, half_widths = mean_and_half_width(values)
    by_column = zip(means.tolist(), half_widths.tolist(), values.transpose(1, 2, 0), strict=True)
    places = {name: place for place, name in enumerate(measures)}
    return [Measures(_Figures(places, *column)) for column in by_column]
