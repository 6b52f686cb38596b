"""What `validate` returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from echelon.model.settings import RunSettings
from echelon.result import Block, Result, prose
from echelon.validation.checks import Check

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False)
class Validation(Result):
    """Analytic models beside simulation.

    Attributes
    ----------
    checks
        One for each model, case and measure: the formula's figure, and the simulated one.
    not_applicable
        The locations to which a model does not apply, by the model and the reason.
    run
        The settings that were asked for, with the number of replications that were run.
    settings
        The lengths and the seed of the runs, in words.
    warnings
        Doubts about the study, or about its simulation.
    """

    checks: tuple[Check, ...]
    not_applicable: Mapping[tuple[str, str], list[str]]
    run: RunSettings
    settings: str
    warnings: tuple[str, ...]

    def verdicts(self) -> list[bool | None]:
        """Whether each check passed. An approximation can neither pass nor fail, and gets None."""
        count = sum(check.exact for check in self.checks)
        return [check.agrees(count) if check.exact else None for check in self.checks]

    @property
    def passed(self) -> bool:
        """Whether no exact check failed."""
        return False not in self.verdicts()

    def summary(self) -> list[Block]:
        """The verdict, then tables of the exact models, the approximate ones and the rest."""
        return prose("validation").summary(self)

    def to_frame(self) -> pd.DataFrame:
        """A row for each check."""
        import pandas as pd

        rows = self._rows()
        for row, check in zip(rows, self.checks, strict=True):
            row["simulated"] = check.simulated.mean
            row["half_width"] = check.simulated.half_width
            row["regret"] = None if check.regret is None else check.regret.mean
        return pd.DataFrame(rows)

    def to_dict(self) -> dict[str, Any]:
        """What `echelon validate --json` prints."""
        not_applicable = []
        for (model, reason), names in self.not_applicable.items():
            not_applicable.append({"model": model, "reason": reason, "locations": names})
        return {
            "passed": self.passed,
            "checks": self._rows(),
            "not_applicable": not_applicable,
            "run": {"replications": self.run.replications, "seed": self.run.seed},
            "warnings": list(self.warnings),
        }

    def _rows(self) -> list[dict[str, Any]]:
        pairs = zip(self.checks, self.verdicts(), strict=True)
        return [check.to_dict() | {"passed": verdict} for check, verdict in pairs]
