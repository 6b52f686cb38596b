"""What `validate` returns for one formula over a design."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from echelon.result import Block, prose
from echelon.simulation.analysis.statistics import Estimate
from echelon.validation.formula.drivers import Driver
from echelon.validation.formula.errors import Size
from echelon.validation.formula.regions import Region, State, state_of
from echelon.validation.formula.regret import Regret
from echelon.validation.result import Validation

if TYPE_CHECKING:
    import pandas as pd


class Skipped(NamedTuple):
    """A point of the design at which some or all measures were not checked."""

    number: int
    """From 1, in the design's order."""
    point: Mapping[str, float]
    reason: str
    """It reads on from the formula's name."""


@dataclass(frozen=True)
class Accuracy:
    """How well a formula gives one measure. Errors are shares of the simulated figures.

    Attributes
    ----------
    points
        Those behind `bias` and `error`: none that stalled, or where the measure is near 0.
    bias
        The mean error.
    error
        The root of the mean square error, less the part that is the simulation's noise.
    drivers
        The factors on which the error depends, the weightiest first.
    regions
        Boxes of the design, with how the formula does in each. The best comes first.
    """

    points: int
    bias: Estimate | None
    error: Size | None
    drivers: tuple[Driver, ...]
    regions: tuple[Region, ...]

    def to_dict(self) -> dict[str, Any]:
        """Its entry in the JSON."""
        return {
            "points": self.points,
            "bias": None if self.bias is None else self.bias.to_dict(),
            "error": None if self.error is None else self.error._asdict(),
            "drivers": [driver.to_dict() for driver in self.drivers],
            "regions": [region.to_dict() for region in self.regions],
        }


@dataclass(frozen=True, repr=False)
class FormulaValidation(Validation):
    """One formula beside simulation, over a study's design. It has all that a `Validation` has.

    Attributes
    ----------
    model, exact
        The formula's name, and whether it had to pass or fail.
    factors, points
        The design's factors by name, and its number of points.
    tolerance
        The error within which an approximation is said to hold.
    measures
        By each measure that the formula gave: its bias, its error, their drivers and its regions.
    regrets, regret_note
        The price of following the formula at each setting, and why any is missing.
    skipped
        The points at which the formula raised, gave no number or does not apply.
    stalled
        The numbers of the points at which sales stopped for good.
    simulated, reused
        The replications that this run made, and those that it found in the folder.
    """

    model: str
    exact: bool
    factors: tuple[str, ...]
    points: int
    tolerance: float
    measures: Mapping[str, Accuracy]
    regrets: tuple[Regret, ...]
    regret_note: str
    skipped: tuple[Skipped, ...]
    stalled: tuple[int, ...]
    simulated: int
    reused: int

    @property
    def passed(self) -> bool:
        """Whether something was checked, and no exact check failed."""
        judged = [check for check in self.checks if check.exact or not self.exact]
        return bool(judged) and super().passed

    def states(self) -> list[State]:
        """For each check: "holds", "off", or "unclear" if its error may be noise."""
        among = sum(check.exact for check in self.checks)
        return [state_of(check, self.tolerance, among) for check in self.checks]

    def summary(self) -> list[Block]:
        """The verdict and the errors, then where the formula holds, and its regret."""
        return prose("formula").summary(self)

    def to_frame(self) -> pd.DataFrame:
        """A row for each check, with a column for each factor."""
        import pandas as pd

        checks = super().to_frame()
        points = pd.DataFrame([check.point for check in self.checks], columns=list(self.factors))
        points.columns = [f"factor.{name}" if name in checks else name for name in self.factors]
        return pd.concat([points, checks.drop(columns="point", errors="ignore")], axis=1)

    def to_dict(self) -> dict[str, Any]:
        """What `echelon validate --model … --json` prints."""
        return super().to_dict() | {
            "model": self.model,
            "exact": self.exact,
            "points": self.points,
            "tolerance": self.tolerance,
            "measures": {name: accuracy.to_dict() for name, accuracy in self.measures.items()},
            "regrets": [regret.to_dict() for regret in self.regrets],
            "regret_note": self.regret_note,
            "skipped": [each._asdict() for each in self.skipped],
            "stalled": list(self.stalled),
            "simulated": self.simulated,
            "reused": self.reused,
        }

    def _rows(self) -> list[dict[str, Any]]:
        pairs = zip(super()._rows(), self.states(), strict=True)
        return [row | {"state": state} for row, state in pairs]
