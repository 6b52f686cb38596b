"""What `auto` must say when its cross-validation cannot speak for the whole box."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from echelon.display import percent
from echelon.errors import FitDoubt, listed
from echelon.model.experiment.coding import Coding
from echelon.surrogate.auto.between import Misses
from echelon.surrogate.auto.levels import Levels
from echelon.surrogate.auto.result import AutoSurrogate
from echelon.surrogate.auto.surface import Columns

_LEAST_SPANNED = 0.75
"""The share of a factor's range that a design must span. A dozen scattered points span more."""
_MOST_FLATTERY = 2.0
"""Fresh points carry noise of their own, so they may err somewhat more without a warning."""


def level_warnings(coarse: Mapping[str, Levels], by_point: Misses) -> Iterator[str]:
    """One, if the design holds factors at a few levels."""
    if not coarse:
        return
    counts = sorted({levels.count for levels in coarse.values()})
    few = f"{counts[0]}" if len(counts) == 1 else f"{counts[0]} to {counts[-1]}"
    alone = by_point.mean_error
    figure = "" if alone is None else f" (the design's own points give {percent(alone)})"
    yield FitDoubt(
        f"The design holds {listed(coarse)} at only {few} levels, so cross-validation cannot "
        f"speak for points between levels. Its figure is the worst of several tests{figure}, "
        "but is only a rough guide. Go by the error on fresh points, "
        "or use a space-filling design."
    )


def span_warnings(factors: Sequence[Coding], columns: Columns) -> Iterator[str]:
    """One, if the points leave out much of some factor's range."""
    narrow = []
    for factor in factors:
        if np.ptp(columns[factor.name]) < _LEAST_SPANNED * (factor.high - factor.low):
            narrow.append(factor.name)
    if narrow:
        yield FitDoubt(
            f"The points span only part of the range of {listed(narrow)}, so cross-validation "
            "cannot speak for the rest. Go by the error on fresh points, or add points there."
        )


def flattery_warnings(surrogate: AutoSurrogate) -> Iterator[str]:
    """One, if fresh points show that cross-validation was far too hopeful."""
    validated = surrogate.cross_validated_error
    fresh = surrogate.fresh.mean_error if surrogate.fresh else None
    if validated is None or fresh is None or percent(fresh) == percent(validated):
        return
    if fresh > _MOST_FLATTERY * validated:
        yield FitDoubt(
            f"Cross-validation gives {percent(validated)}, but fresh points give {percent(fresh)}; "
            "go by them. It cannot see between the design's points, nor the noise they share."
        )
