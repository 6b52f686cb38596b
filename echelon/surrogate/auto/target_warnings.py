"""What `auto` must say when it falls short of a `target_error`."""

from echelon.display import percent
from echelon.surrogate.auto.target import Limit, Region, Target

_DIGITS = 2
"""Of an error, which a few hundred points tell to about a tenth."""
_ALL_DIGITS = 6
"""Of a figure that the user gave."""


def share(error: float, digits: int = _DIGITS) -> str:
    """An error as a percentage, which keeps its digits however small it is."""
    return f"{float(f'{100 * error:.{digits}g}'):g}%"


def aim(target: Target) -> str:
    """The target as a percentage."""
    return share(target.target_error, _ALL_DIGITS)


def target_warnings(target: Target, error: float) -> list[str]:
    """Given the mean `error` on the fresh points."""
    warnings = []
    if not target.met:
        digits = _ALL_DIGITS if share(error) == aim(target) else _DIGITS
        missed = f"The target error of {aim(target)} was not reached"
        found = f"fresh points give {share(error, digits)}"
        if error <= target.target_error:
            found += f", but the check points {share(target.check_errors[-1])}"
        warnings.append(f"{missed}: {found}. {_cause(target)} {where(target.region)}")
    if target.points[-1] > target.max_points:
        warnings.append(
            f"The campaign already had {target.points[-1]:,} points, which is more than "
            f"max_points = {target.max_points:,}. All were used, and none was added."
        )
    return warnings


def _cause(target: Target) -> str:
    """Why, and what to do about it."""
    noise = f"The simulation's own noise is {share(target.noise)}"
    quieter = "raise the replications or the horizon"
    if target.noise > target.target_error:
        return f"{noise}, so it is out of reach with any number of points; {quieter}."
    if target.stopped == "no_new_points":
        return f"The box has no further points to add. {noise}; {quieter}."
    if target.stopped == "reached":
        return (
            f"The check points gave {share(target.check_errors[-1])}, so no more points were "
            "added; ask for a lower target_error, or for more fresh_points."
        )
    limit = f"It is out of reach within max_points = {target.max_points:,}; raise that"
    if _is_mostly_noise(target):
        return f"{limit}, and {quieter} too. {noise}."
    return f"{limit}, or narrow the factors' ranges."


def _is_mostly_noise(target: Target) -> bool:
    """Whether over half of the last fit's error would remain in a perfect one."""
    return 2 * target.noise > target.check_errors[-1]


def where(region: Region | None) -> str:
    """A sentence on where the error lies."""
    if region is None:
        return "The error is spread over the box: no region of one or two factors stands out."
    limits = " and ".join(map(_in_words, region.limits))
    return (
        f"The error is greatest where {limits}: it is {share(region.error)} in that "
        f"{percent(region.share, 0)} of the box, and {share(region.error_elsewhere)} elsewhere."
    )


def _in_words(limit: Limit) -> str:
    side = "above" if limit.is_above else "at most"
    return f"{limit.factor} is {side} {limit.value:,.10g}"
