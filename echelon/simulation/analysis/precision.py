"""How many replications to run, round by round, until a cost is as precise as was asked."""

import math

from echelon.model.settings import RunSettings

_LEAST_GROWTH = 1.1
_MOST_GROWTH = 4.0
"""The width falls with the root of the count, but a few replications know it poorly."""
LIKELY_GROWTH = 10
"""Of the first round's work, in all. It only decides whether processes are worth starting."""


class Rounds:
    """`wanted` is the number of replications that there should be after the next round."""

    def __init__(self, run: RunSettings) -> None:
        self._precision = run.precision
        self.has_target = run.precision is not None
        is_cap_given = "max_replications" in run.model_fields_set
        self._cap = run.max_replications
        if not is_cap_given:
            self._cap = max(run.replications, run.max_replications)
        self.wanted = run.replications
        self.warnings: list[str] = []
        if run.precision is not None:
            self.wanted = min(max(2, run.replications), self._cap)
        elif is_cap_given:
            self.warnings.append("max_replications has no effect without precision")

    def need_another(self, width: float) -> bool:
        """After a round whose widest interval is this share of its mean. It raises `wanted`."""
        if self._precision is None or width <= self._precision:
            return False
        if self.wanted >= self._cap:
            self.warnings.append(
                f"the precision of {self._precision:.3g} was not reached: after max_replications "
                f"= {self._cap:,} the cost's interval is ±{width:.3g} of its mean; raise the cap "
                "or the horizon"
            )
            return False
        growth = min(_MOST_GROWTH, max(_LEAST_GROWTH, (width / self._precision) ** 2))
        self.wanted = min(self._cap, math.ceil(self.wanted * growth))
        return True


def relative_width(mean: float, half_width: float | None) -> float:
    """The half-width as a share of the mean; infinite if there is no interval."""
    if half_width is None or math.isnan(half_width):
        return math.inf
    return half_width / mean if mean else 0.0
