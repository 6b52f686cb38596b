"""A longer run, on fresh random numbers, at the points where an exact formula looks worst.

A verdict's strict level lets a noisy point pass with a large error, and a skewed one fail with
none. The longer run has far less of both faults, and only a few points need it.
"""

from collections.abc import Sequence

from echelon.simulation.inputs.streams import FRESH_POINTS
from echelon.validation.formula.errors import standard_error
from echelon.validation.formula.trial import ENOUGH_REPLICATIONS, Outcome, Trial

LONGER = 10
"""Times the horizon."""
_SUSPICIOUS = 1.5
"""In standard errors. A true gap of four is then looked at again 99 times in 100."""
_FIRST_POINTS = 8
_FIRST_SECONDS = 10.0
_FURTHER_SECONDS = 2.0
"""The work that each round may take, or that of the design itself if it is more."""
_ROUNDING = 1e-9


def second_look(trial: Trial, outcomes: Sequence[Outcome], replications: int) -> dict[int, Outcome]:
    """The outcomes of the longer run, by their places among `outcomes`."""
    gaps = [_gap(outcome) for outcome in outcomes]
    rows = [row for row, gap in enumerate(gaps) if gap > _SUSPICIOUS]
    rows.sort(key=lambda row: -gaps[row])
    among = sum(check.exact for outcome in outcomes for check in outcome.checks.values())

    def fails(outcome: Outcome) -> bool:
        return any(check.exact and not check.agrees(among) for check in outcome.checks.values())

    again = _run_again(trial, outcomes, rows[:_FIRST_POINTS], replications, _FIRST_SECONDS)
    # If the formula is wrong, its doubtful passes would blur the map. If it seems right after
    # all, its other failures may be as false as the first.
    is_wrong = any(map(fails, again.values()))
    further = [row for row in rows[_FIRST_POINTS:] if fails(outcomes[row]) != is_wrong]
    return again | _run_again(trial, outcomes, further, replications, _FURTHER_SECONDS)


def _run_again(
    trial: Trial, outcomes: Sequence[Outcome], rows: list[int], replications: int, seconds: float
) -> dict[int, Outcome]:
    """As many of the `rows` as the work allows."""
    timing = trial.timing._replace(horizon=LONGER * trial.timing.horizon)
    more = max(replications, ENOUGH_REPLICATIONS)
    chosen = []
    spent = 0.0
    for row in rows:
        network = trial.space.network_at(outcomes[row].point)
        of_design = len(outcomes) * replications * trial.timing.seconds(network)
        spent += more * timing.seconds(network)
        if spent > max(seconds, of_design):
            break
        chosen.append(row)
    again = trial.run([outcomes[row].point for row in chosen], FRESH_POINTS, more, timing)
    pairs = zip(chosen, again, strict=True)
    return {row: new for row, new in pairs if new.checks.keys() == outcomes[row].checks.keys()}


def _gap(outcome: Outcome) -> float:
    """The widest among its exact checks, in standard errors."""
    gaps = [0.0]
    for check in outcome.checks.values():
        gap = abs(check.analytic - float(check.simulated))
        noise = standard_error(check.simulated) + _ROUNDING * abs(check.analytic)
        if check.exact and gap:
            gaps.append(gap / max(noise, check.slack / LONGER, _ROUNDING * gap))
    return max(gaps)
