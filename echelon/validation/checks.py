"""One formula's figure beside the simulated one."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from echelon.simulation.analysis.statistics import Estimate, student_quantile

FALSE_ALARM_RATE = 0.001
"""The chance that a correct simulator fails any of a validation's exact checks."""
_ROUNDING = 1e-9
"""The share by which two figures may differ even when the simulation has no noise."""


@dataclass(frozen=True)
class Check:
    """One figure of one model, by its formula and by simulation.

    Attributes
    ----------
    model, case, measure
        The model's name, what it was applied to, and which of its figures this is.
    exact
        Whether the two must agree. An approximation is only measured.
    analytic, simulated
        The two figures.
    policy
        The model's own best policy, where that is what was simulated.
    best_policy
        The best that simulation finds near it.
    regret
        What `policy` costs over `best_policy`.
    slack
        A gap that the run is too short to show, as with an event too rare to occur in it.
    point
        The factors' values, for a check at a point of a design.
    """

    model: str
    case: str
    measure: str
    exact: bool
    analytic: float
    simulated: Estimate
    policy: Mapping[str, float] | None = None
    best_policy: Mapping[str, float] | None = None
    regret: Estimate | None = None
    slack: float = 0.0
    point: Mapping[str, float] | None = None

    @property
    def error(self) -> float | None:
        """The formula's figure less the simulated one, as a share of the simulated one."""
        if not self.simulated.mean:
            return None
        return (self.analytic - self.simulated.mean) / abs(self.simulated.mean)

    @property
    def regret_share(self) -> float | None:
        """The regret as a share of the best policy's cost."""
        if self.regret is None:
            return None
        best_cost = abs(float(self.simulated) - float(self.regret))
        return float(self.regret) / best_cost if best_cost else None

    def agrees(self, among: int) -> bool:
        """By Student's test, with Bonferroni's allowance for being one of `among` checks."""
        degrees = len(self.simulated.values) - 1
        level = 1 - FALSE_ALARM_RATE / 2 / among
        widening = student_quantile(degrees, level) / student_quantile(degrees)
        noise = (self.simulated.half_width or 0) * widening
        allowed = noise + self.slack + _ROUNDING * abs(self.analytic)
        return bool(abs(self.analytic - float(self.simulated)) <= allowed)

    def to_dict(self) -> dict[str, Any]:
        """Its entry in a validation's JSON, but for the verdict."""
        entry = {
            "model": self.model,
            "case": self.case,
            "measure": self.measure,
            "exact": self.exact,
            "analytic": self.analytic,
            "error": self.error,
            "policy": self.policy,
            "best_policy": self.best_policy,
            "regret_share": self.regret_share,
            "simulated": self.simulated.to_dict(),
            "regret": None if self.regret is None else self.regret.to_dict(),
        }
        return entry if self.point is None else entry | {"point": self.point}
