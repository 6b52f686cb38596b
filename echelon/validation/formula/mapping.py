"""The steps of validating one formula over a study's design."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from echelon.campaign.campaign import first_numbers, opened
from echelon.campaign.designs.of_study import design_points
from echelon.campaign.work import campaign_warnings, check_campaign_work
from echelon.display import counted, percent
from echelon.files.output.csv_text import save_csv
from echelon.model.study import Study
from echelon.simulation.analysis.timing import describe_timing
from echelon.simulation.running.options import Compute
from echelon.validation.checks import Check
from echelon.validation.formula.drivers import find_drivers
from echelon.validation.formula.errors import bias_and_size, has_share
from echelon.validation.formula.formulas import COSTS, FormulaLike, as_formula
from echelon.validation.formula.lengths import long_run_timing
from echelon.validation.formula.regions import regions_of, state_of
from echelon.validation.formula.regret import Regret, find_regrets
from echelon.validation.formula.result import Accuracy, FormulaValidation, Skipped
from echelon.validation.formula.second_look import LONGER, second_look
from echelon.validation.formula.trial import Outcome, Point, Trial, as_points
from echelon.validation.matching import with_usual_start

CHECKS_FILE = "checks.csv"
_TOLERANCE = 0.05
"""Unless another is asked for: the error within which an approximation is said to hold."""
_COARSE = 0.1
"""A pass that would let so large an error through is worth a warning."""


def map_formula(
    study: Study,
    model: FormulaLike,
    exact: bool | None,
    tolerance: float | None,
    out: Path | None,
    compute: Compute,
) -> FormulaValidation:
    """`validate` with a model. The study's `[run]` is as it is to be used."""
    formula = as_formula(model)
    if tolerance is not None and exact is None and formula.is_exact:
        exact = False
    tolerance = _TOLERANCE if tolerance is None else float(tolerance)
    study = study.replace(network=with_usual_start(study.network))
    run = study.run
    points: list[Point] = [()]
    numbers = [0]
    if study.factors:
        matrix = design_points(study).points
        points = list(map(tuple, matrix.tolist()))
        numbers = first_numbers(matrix)
    samples = as_points(study.space, points).sampled_networks()
    timing, lengthened = long_run_timing(study.space, samples, run, compute.engine)
    check_campaign_work(samples, len(points), run.replications, timing)
    known = campaign_warnings(study, samples, timing)
    warnings = [each for each in known if out or "not stored" not in each] + lengthened

    trial = Trial(formula, study.space, exact, timing, compute)
    # The formula goes first, so that a slip in it costs no simulation.
    answers = [trial.answer(point) for point in points]
    outcomes = [Outcome(p, problems=a.problems) for p, a in zip(points, answers, strict=True)]
    with opened(out) as store:
        trial.store = store if study.network.is_plain else None
        if any(answer.figures for answer in answers):
            outcomes = trial.run(points, numbers, run.replications, warnings=warnings)
        again = second_look(trial, outcomes, run.replications)
        final = [again.get(row, outcome) for row, outcome in enumerate(outcomes)]
        measures = _accuracies(trial, outcomes, final, tolerance, run.replications)
        regrets, regret_note = find_regrets(trial, outcomes, run.replications)

    settings = describe_timing(timing, run.replace(warmup=timing.warmup))
    if again:
        settings += (
            f"; {counted(len(again), 'point')} in doubt got a fresh run {LONGER} times as long"
        )
    checks = _numbered(final, regrets)
    skipped = _skipped(trial, outcomes)
    warnings += _warnings(trial, outcomes, checks, skipped)
    if regrets and (limits := _limits_of(study)):
        warnings.append(f"regret is by cost alone, and takes no account of {limits}")
    result = FormulaValidation(
        checks=tuple(checks),
        not_applicable=_by_reason(formula.name, skipped),
        run=run,
        settings=settings,
        warnings=tuple(warnings),
        model=formula.name,
        exact=bool(exact) or any(check.exact for check in checks),
        factors=tuple(study.space.names),
        points=len(points),
        tolerance=tolerance,
        measures=measures,
        regrets=tuple(regrets),
        regret_note=regret_note,
        skipped=tuple(skipped),
        stalled=tuple(number for number, each in enumerate(final, 1) if each.stalled),
        simulated=trial.simulated,
        reused=trial.reused,
    )
    if out:
        save_csv(result.to_frame(), out / CHECKS_FILE)
    return result


def _accuracies(
    trial: Trial,
    outcomes: Sequence[Outcome],
    final: Sequence[Outcome],
    tolerance: float,
    replications: int,
) -> dict[str, Accuracy]:
    """Averages are from the first `outcomes`, which no one chose. Regions follow the `final`."""
    shares: dict[str, list[tuple[Point, Check]]] = {}
    for outcome in outcomes:
        for name, check in outcome.checks.items():
            own = shares.setdefault(name, [])
            if not outcome.stalled and has_share(check):
                own.append((outcome.point, check))
    drivers = find_drivers(trial, {name: dict(own) for name, own in shares.items()}, replications)
    among = sum(check.exact for outcome in final for check in outcome.checks.values())

    measures = {}
    for name, own in shares.items():
        bias, size = bias_and_size([check for _, check in own]) if own else (None, None)
        checks = [outcome.checks[name] for outcome in final if name in outcome.checks]
        states = [state_of(check, tolerance, among) for check in checks]
        regions = regions_of(checks, states, [driver.factor for driver in drivers[name]])
        measures[name] = Accuracy(len(own), bias, size, tuple(drivers[name]), tuple(regions))
    return measures


def _numbered(outcomes: Sequence[Outcome], regrets: Sequence[Regret]) -> list[Check]:
    """Every check under its point's number. One of the formula's best policy gets the regret."""
    by_point = {frozenset({**each.setting, **each.policy}.items()): each for each in regrets}
    checks = []
    for number, outcome in enumerate(outcomes, 1):
        for check in outcome.checks.values():
            case = f"point {number}: {check.case}" if outcome.point else check.case
            check = replace(check, case=f"{case}, stalled" if outcome.stalled else case)
            found = by_point.get(frozenset((check.point or {}).items()))
            if found and check.measure in COSTS:
                policies = {"policy": found.policy, "best_policy": found.best_policy}
                check = replace(check, regret=found.regret, **policies)  # type: ignore[arg-type]
            checks.append(check)
    return checks


def _skipped(trial: Trial, outcomes: Sequence[Outcome]) -> list[Skipped]:
    skipped = []
    for number, outcome in enumerate(outcomes, 1):
        values = trial.values(outcome.point)
        skipped += [Skipped(number, values, problem) for problem in outcome.problems]
    return skipped


def _by_reason(model: str, skipped: Sequence[Skipped]) -> Mapping[tuple[str, str], list[str]]:
    points: dict[tuple[str, str], list[str]] = {}
    for each in skipped:
        points.setdefault((model, each.reason), []).append(f"point {each.number}")
    return points


def _warnings(
    trial: Trial, outcomes: Sequence[Outcome], checks: Sequence[Check], skipped: Sequence[Skipped]
) -> list[str]:
    warnings = []
    if skipped:
        count = len({each.number for each in skipped})
        warnings.append(
            f"{count:,} of {counted(len(outcomes), 'point')} went unchecked, in whole or in part; "
            f"at point {skipped[0].number}, the formula {skipped[0].reason}"
        )
    exact = [check for check in checks if check.exact]
    if trial.is_exact and len(exact) < len(checks):
        warnings.append(
            f"{len(checks) - len(exact):,} of {counted(len(checks), 'check')} got no verdict, "
            "since sales stalled, or a supplier ran out where the model takes it never to"
        )
    verdicts = [check.agrees(len(exact)) for check in exact]
    coarse = [check for check in exact if _might_hide_an_error(check)]
    if coarse and all(verdicts):
        warnings.append(
            f"{len(coarse):,} of {counted(len(exact), 'check')} are too noisy to rule out an error "
            f"of {percent(_COARSE, 0)}; use a longer horizon or more replications"
        )
    return warnings


def _might_hide_an_error(check: Check) -> bool:
    """Whether its 95% interval, with the slack, reaches a figure that is far from the formula's."""
    reach = abs(check.analytic - float(check.simulated)) + (check.simulated.half_width or 0)
    return bool(check.analytic) and reach + check.slack > _COARSE * abs(check.analytic)


def _limits_of(study: Study) -> str:
    """Those settings of `[optimize]` that limit the choice of a policy."""
    names = ("min_fill_rate", "min_cycle_service", "max_waste", "fixed")
    return " and ".join(f"optimize.{name}" for name in names if getattr(study.optimize, name))
