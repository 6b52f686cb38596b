"""What came of asking for a `target_error`."""

from dataclasses import dataclass
from typing import Literal

Stop = Literal["reached", "max_points", "noise", "no_new_points"]
"""Why no more points were added."""


@dataclass(frozen=True)
class Limit:
    """A factor is at most `value` in a region; or, if it `is_above`, greater than that."""

    factor: str
    is_above: bool
    value: float


@dataclass(frozen=True)
class Region:
    """A `share` of the fresh points lie within all the `limits`. The errors are their means."""

    limits: tuple[Limit, ...]
    share: float
    error: float
    error_elsewhere: float


@dataclass(frozen=True)
class Target:
    """The rounds in which points were added. All errors are shares: 0.01 is 1%.

    Attributes
    ----------
    target_error, max_points
        As they were asked for.
    met
        Whether the mean error on the fresh points is at most the target, and so is its average
        with that on the check points.
    half_width
        That of a 95% interval for that mean error.
    stopped
        Why no more points were added: "reached", "max_points", "noise" or "no_new_points".
    added_points, rounds
        How many points the campaign has beyond its design, and in how many rounds they came.
    points, check_errors
        The campaign's size at each fit, and that fit's mean error on the check points.
    noise
        The mean error that the simulation's noise would give even a perfect surrogate.
    region
        Where the error lies; None if it is spread over the box.
    """

    target_error: float
    max_points: int
    met: bool
    half_width: float
    stopped: Stop
    added_points: int
    rounds: int
    points: tuple[int, ...]
    check_errors: tuple[float, ...]
    noise: float
    region: Region | None
