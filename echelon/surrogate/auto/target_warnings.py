"""What `auto` must say when it falls short of a `target_error`."""

from collections.abc import Sequence

from echelon.display import number, percent
from echelon.errors import listed
from echelon.surrogate.auto.misses import Errors
from echelon.surrogate.auto.target import Limit, Region, Target

_DIGITS = 2
"""Of an error, which a few hundred points tell to about a tenth."""
_ALL_DIGITS = 6
"""Of a figure that the user gave."""
_MOST_FACTORS_NAMED = 20
"""Enough to give the whole point, in most studies."""


def share(error: float, digits: int = _DIGITS) -> str:
    """An error as a percentage, which keeps its digits however small it is."""
    return f"{float(f'{100 * error:.{digits}g}'):g}%"


def aim(target: Target) -> str:
    """The target as a percentage."""
    return share(target.target_error, _ALL_DIGITS)


def target_warnings(target: Target, fresh: Errors, factors: Sequence[str]) -> list[str]:
    """Given the errors at the `fresh` points, and the names of their factors."""
    error = float(fresh.shares.mean())
    warnings = []
    if not target.met:
        digits = _ALL_DIGITS if share(error) == aim(target) else _DIGITS
        missed = f"The target error of {aim(target)} was not reached"
        found = f"fresh points give {share(error, digits)}"
        if error <= target.target_error:
            found += f", but the check points {share(target.check_errors[-1])}"
        place = where(target.region)
        if target.region is None:
            place += f" {_greatest_miss(fresh, factors)}"
        warnings.append(f"{missed}: {found}. {_cause(target)} {place}")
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
        if target.stopped == "max_points" and not _is_mostly_noise(target):
            quieter += ", and max_points too"
        return (
            f"{noise}, and the error is measured with that in it, so the target is out of reach "
            f"with any number of points; {quieter}."
        )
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
        return "No region of one or two factors stands out."
    limits = " and ".join(map(_in_words, region.limits))
    return (
        f"The error is greatest where {limits}: it is {share(region.error)} in that "
        f"{percent(region.share, 0)} of the box, and {share(region.error_elsewhere)} elsewhere."
    )


def _greatest_miss(fresh: Errors, factors: Sequence[str]) -> str:
    """An error that lies in one corner, or at one point, marks out no region."""
    worst = fresh.shares.argmax()
    point = zip(factors, fresh.points[worst], strict=True)
    values = [f"{name} = {number(value)}" for name, value in point]
    return (
        f"The greatest miss is {share(fresh.shares[worst])}, "
        f"where {listed(values, _MOST_FACTORS_NAMED)}."
    )


def _in_words(limit: Limit) -> str:
    side = "above" if limit.is_above else "at most"
    return f"{limit.factor} is {side} {limit.value:,.10g}"
