"""Paired comparisons of networks, on the same customers."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from echelon.errors import InputError, listed, placed
from echelon.files.studies import StudyLike, as_study
from echelon.model.study import Study
from echelon.result import Block, Result, prose
from echelon.simulation.analysis.statistics import Estimate
from echelon.simulation.result import Simulation
from echelon.simulation.running.options import Compute, SimulateOptions, run_settings, takes
from echelon.simulation.simulate import simulate_together

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False)
class Comparison(Result):
    """What `compare` returns.

    Attributes
    ----------
    simulations
        By name. The first is the baseline that the differences are taken from.
    warnings
        Those of the pairing, and of each simulation.
    """

    simulations: Mapping[str, Simulation]
    warnings: tuple[str, ...]

    @property
    def baseline(self) -> str:
        """The first one's name."""
        return next(iter(self.simulations))

    @property
    def best(self) -> str | None:
        """The name of the cheapest that does not stall."""
        running = [name for name, run in self.simulations.items() if not run.stalled]
        return min(running, key=lambda name: float(self.simulations[name].total_cost), default=None)

    def difference(
        self, name: str, measure: str = "total_cost", baseline: str | None = None
    ) -> Estimate:
        """One network's measure less another's, replication by replication.

        Parameters
        ----------
        name
            The network.
        measure
            One of the whole network's measures.
        baseline
            The network to take from it. By default, the first.

        Returns
        -------
        Estimate
            With a paired interval, which is mostly far narrower than either's own.

        Examples
        --------
        >>> import echelon
        >>> idle = {"policy": "base-stock", "lead_time": 1, "holding_cost": 2}
        >>> low = echelon.Network({"shop": {**idle, "order_up_to": 3}})
        >>> high = echelon.Network({"shop": {**idle, "order_up_to": 8}})
        >>> echelon.compare({"low": low, "high": high}).difference("high")
        10
        """
        own = self.simulations[name].totals[measure]
        other = self.simulations[baseline or self.baseline].totals[measure]
        return Estimate.of(own.values - other.values)

    def summary(self) -> list[Block]:
        """The verdict, and the paired differences."""
        return prose("simulation").comparison_summary(self)

    def _estimates(self, name: str) -> dict[str, Estimate]:
        return {
            "total_cost": self.simulations[name].total_cost,
            "cost_difference": self.difference(name),
            "fill_rate": self.simulations[name].fill_rate,
            "fill_rate_difference": self.difference(name, "fill_rate"),
        }

    def to_frame(self) -> pd.DataFrame:
        """A row for each network, with its cost, its fill rate and their differences."""
        import pandas as pd

        rows: dict[str, dict[str, Any]] = {}
        for name, simulation in self.simulations.items():
            row = rows[name] = {}
            for key, estimate in self._estimates(name).items():
                row[key] = estimate.mean
                row[f"{key}_half_width"] = estimate.half_width
            row["stalled"] = simulation.stalled
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("name")

    def to_dict(self) -> dict[str, Any]:
        """What `echelon compare --json` prints."""
        studies = {}
        for name, simulation in self.simulations.items():
            estimates = {key: each.to_dict() for key, each in self._estimates(name).items()}
            studies[name] = {**estimates, "stalled": simulation.stalled}
        return {
            "baseline": self.baseline,
            "best": self.best,
            "studies": studies,
            "run": self.simulations[self.baseline].run_dict(),
            "warnings": list(self.warnings),
        }


@takes(SimulateOptions)
def compare(
    *studies: StudyLike | Sequence[StudyLike] | Mapping[str, StudyLike],
    **options: Unpack[SimulateOptions],
) -> Comparison:
    """Simulate two or more networks on the same customers, for paired differences.

    Parameters
    ----------
    *studies
        Studies, networks or paths: one by one, as a list, or as a mapping by name. The first is
        the baseline, and all take its `[run]`.
    **options

    Returns
    -------
    Comparison
        Each simulation, and the differences.

    Examples
    --------
    >>> import echelon
    >>> shop = {"policy": "base-stock", "lead_time": 1, "demand_rate": 2, "lost_sale_cost": 9}
    >>> low = echelon.Network({"shop": {**shop, "order_up_to": 1}})
    >>> high = echelon.Network({"shop": {**shop, "order_up_to": 4}})
    >>> echelon.compare({"low": low, "high": high}, horizon=500).best
    'high'
    """
    settings = run_settings(options)
    named = {name: study.with_run(**settings) for name, study in _by_name(studies).items()}
    if len(named) < 2:
        raise InputError(f"a comparison needs at least two studies, not {len(named)}")
    units = sorted({study.time_unit for study in named.values() if study.time_unit})
    if len(units) > 1:
        raise InputError(
            f"time_unit: the studies' differ ({listed(units)}), so their costs cannot be compared; "
            "write them in one unit"
        )
    networks = [study.network for study in named.values()]
    notes = [study.warnings() for study in named.values()]
    first = next(iter(named.values()))
    simulations = simulate_together(networks, notes, first.run, Compute.of(options))
    by_name = {
        name: replace(simulation, time_unit=study.time_unit)
        for (name, study), simulation in zip(named.items(), simulations, strict=True)
    }
    warnings = list(_pairing_warnings(named))
    for name, simulation in by_name.items():
        warnings += placed(name, simulation.warnings)
    return Comparison(by_name, tuple(warnings))


def _pairing_warnings(named: Mapping[str, Study]) -> Iterator[str]:
    (baseline, first), *others = named.items()
    for name, study in others:
        own = study.run.given()
        if differing := [key for key in own if own[key] != getattr(first.run, key)]:
            yield (
                f"{name}: was run with the {listed(differing)} of {baseline}, not its own, "
                "to pair the runs"
            )
        if _selling(study) != _selling(first):
            yield (
                f"{name}: has customers at other locations than {baseline}; "
                "only like names share customers"
            )


def _selling(study: Study) -> set[str]:
    return {name for name, location in study.network.locations.items() if location.customer_rate}


def _by_name(given: Sequence[Any]) -> dict[str, Study]:
    if len(given) == 1 and isinstance(given[0], Mapping):
        return {str(name): as_study(source) for name, source in given[0].items()}
    if len(given) == 1 and isinstance(given[0], list | tuple):
        given = given[0]
    named: dict[str, Study] = {}
    for number, source in enumerate(given, start=1):
        study = as_study(source)
        name = Path(source).stem if isinstance(source, str | Path) else study.name
        name = name or f"study {number}"
        named[f"{name} ({number})" if name in named else name] = study
    return named
