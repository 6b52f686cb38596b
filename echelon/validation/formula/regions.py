"""Where a formula holds: the design cut into a few boxes, by thresholds on its factors."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from echelon.validation.checks import Check
from echelon.validation.formula.errors import has_share

State = Literal["holds", "unclear", "off"]

_MOST_CUTS = 3
"""On the way to any one region, so that it can be said in a line."""
_LEAST_GAIN = 0.04
"""The share of the whole design's mixing that a cut must remove."""


def state_of(check: Check, tolerance: float, among: int) -> State:
    """It holds within the tolerance. Beyond it, it is unclear if noise could be the cause.

    An exact check is off just when it fails, as one `among` so many.
    """
    if check.exact and not check.agrees(among):
        return "off"
    simulated = float(check.simulated)
    if abs(check.analytic - simulated) <= tolerance * abs(simulated):
        return "holds"
    return "unclear" if check.exact or check.agrees(1) else "off"


class Cut(NamedTuple):
    """Just above the value `below` of a factor. It explains a `gain` of the squares' sum."""

    gain: float
    below: float


def best_cut(values: np.ndarray, responses: np.ndarray) -> Cut:
    """The threshold on `values` that best parts the `responses`."""
    order = np.argsort(values, kind="stable")
    values = values[order]
    sums = np.cumsum(responses[order] - responses.mean())[:-1]
    counts = np.arange(1, len(values))
    gains = sums**2 * len(values) / (counts * counts[::-1]) * (np.diff(values) > 0)
    if not gains.any():
        return Cut(0.0, values[0])
    at = int(gains.argmax())
    return Cut(float(gains[at]), float(values[at]))


@dataclass(frozen=True)
class Region:
    """A box of the design.

    Attributes
    ----------
    bounds
        By factor, the least and greatest value in it. None is no bound.
    points, holds, off
        How many points it has, at how many the formula holds, and at how many it clearly does not.
    least_error, greatest_error
        Among its points, as shares of the simulated figures.
    """

    bounds: Mapping[str, tuple[float | None, float | None]]
    points: int
    holds: int
    off: int
    least_error: float | None
    greatest_error: float | None

    def to_dict(self) -> dict[str, Any]:
        """Its entry in the JSON."""
        bounds = {name: {"low": low, "high": high} for name, (low, high) in self.bounds.items()}
        return vars(self) | {"bounds": bounds}


def regions_of(
    checks: Sequence[Check], states: Sequence[State], factors: Sequence[str]
) -> list[Region]:
    """Cut by the `factors` until the points that are off lie apart. The best region comes first."""
    is_off = np.array([state == "off" for state in states], float)
    is_clear = np.array([state != "unclear" for state in states])
    columns = {name: np.array([(each.point or {})[name] for each in checks]) for name in factors}
    least_gain = _LEAST_GAIN * len(is_off) * is_off.var()
    regions = []
    boxes: list[tuple[np.ndarray, dict[str, Any], int]] = [(np.arange(len(checks)), {}, 0)]
    for rows, bounds, depth in boxes:
        clear = rows[is_clear[rows]]
        cuts = {
            name: best_cut(columns[name][clear], is_off[clear]) for name in factors if len(clear)
        }
        name = max(cuts, key=lambda name: cuts[name].gain, default=None)
        if name is None or depth == _MOST_CUTS or cuts[name].gain <= least_gain:
            regions.append(_region(bounds, [checks[r] for r in rows], [states[r] for r in rows]))
            continue
        low, high = bounds.get(name, (None, None))
        is_below = columns[name][rows] <= cuts[name].below
        boxes.append((rows[is_below], bounds | {name: (low, cuts[name].below)}, depth + 1))
        above = float(columns[name][rows[~is_below]].min())
        boxes.append((rows[~is_below], bounds | {name: (above, high)}, depth + 1))
    return sorted(regions, key=lambda region: (region.off / region.points, -region.points))


def _region(bounds: dict[str, Any], checks: list[Check], states: list[State]) -> Region:
    errors = [check.error or 0.0 for check in checks if has_share(check)]
    return Region(
        bounds=bounds,
        points=len(checks),
        holds=states.count("holds"),
        off=states.count("off"),
        least_error=min(errors, default=None),
        greatest_error=max(errors, default=None),
    )
