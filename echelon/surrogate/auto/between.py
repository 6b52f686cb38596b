"""Cross-validation between the levels of a design: whole levels of a factor are left out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from echelon.surrogate.auto.candidates.choice import Candidate
from echelon.surrogate.auto.levels import Levels
from echelon.surrogate.auto.result import AutoSurrogate
from echelon.surrogate.auto.surface import Columns, take

_MOST_ROWS = 600
"""On each side of a fold. There is a fit for each part, factor and fold, so each must be quick."""
_FEWEST_KEPT = 2
"""One row alone cannot be fitted."""


@dataclass(frozen=True, eq=False)
class Misses:
    """At rows that were left out: the response, its miss, and the size expected of that miss."""

    observed: np.ndarray
    misses: np.ndarray
    sizes: np.ndarray

    def rows(self, rows: np.ndarray) -> "Misses":
        """Some of them."""
        return Misses(self.observed[rows], self.misses[rows], self.sizes[rows])

    @property
    def mean_error(self) -> float | None:
        """As a share of the response, where that is not 0."""
        counted = self.observed != 0
        if not counted.any():
            return None
        return float(np.mean(np.abs(self.misses[counted] / self.observed[counted])))


def misses_by_level(
    surrogate: AutoSurrogate,
    winners: Sequence[Candidate],
    columns: Columns,
    coarse: Mapping[str, Levels],
) -> Misses | None:
    """Those of the factor whose levels are hardest to predict. The rows are the surrogate's own."""
    by_factor = []
    for levels in coarse.values():
        misses = _misses_between(surrogate, winners, columns, levels)
        if misses is not None:
            by_factor.append(misses)
    return max(by_factor, key=lambda misses: misses.mean_error or 0.0, default=None)


def _misses_between(
    surrogate: AutoSurrogate, winners: Sequence[Candidate], columns: Columns, levels: Levels
) -> Misses | None:
    """Those of one factor, over all its folds. None if no fold leaves enough to fit."""
    folds = []
    for is_held in levels.folds():
        held = np.flatnonzero(is_held)[:_MOST_ROWS]
        kept = np.flatnonzero(~is_held)[:_MOST_ROWS]
        if len(kept) < _FEWEST_KEPT:
            continue
        roots = [winner.predict(held, kept) for winner in winners]
        predicted, sizes = surrogate.combine(take(columns, held), roots)
        observed = surrogate.observed[held]
        folds.append(np.array([observed, observed - predicted, sizes]))
    return Misses(*np.hstack(folds)) if folds else None
