"""`model = "auto"`: fit each physical measure as cross-validation prefers, and then price it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from echelon.model.experiment.fitting import SurrogateSettings
from echelon.model.study import Study
from echelon.surrogate.auto.between import Misses, misses_by_level
from echelon.surrogate.auto.box import draw_points, ranking
from echelon.surrogate.auto.candidates.choice import MOST_KERNELS
from echelon.surrogate.auto.doubts import flattery_warnings, level_warnings, span_warnings
from echelon.surrogate.auto.formulas.expressions import Expression, evaluate, names_in
from echelon.surrogate.auto.formulas.pricing import Breakdown, Quantity, break_down, leave_whole
from echelon.surrogate.auto.formulas.structure import Structure
from echelon.surrogate.auto.intervals import FEWEST_FOR_INTERVALS, calibrated, multiplier, noise
from echelon.surrogate.auto.levels import coarse_factors
from echelon.surrogate.auto.parts import FittedParts, fit_parts
from echelon.surrogate.auto.result import AutoSurrogate
from echelon.surrogate.auto.surface import Columns, by_name
from echelon.surrogate.flags import study_to_keep
from echelon.surrogate.observations import as_frame, observations

_BOX_ROWS = 200
"""Enough to tell an input's spread over the box to within about a tenth."""


@dataclass(frozen=True, eq=False)
class _Inputs:
    """The quantities to fit, and their inputs: at the design's points, and all over the box."""

    breakdown: Breakdown
    derived: dict[str, Expression]
    columns: Columns
    box: Columns


def fit_auto(
    table: pd.DataFrame,
    settings: SurrogateSettings,
    *,
    study: Study | None = None,
    is_measure: bool = True,
    fresh: pd.DataFrame | None = None,
    pairs: np.ndarray | None = None,
    probes: pd.DataFrame | None = None,
    is_added: np.ndarray | None = None,
    notes: Sequence[str] = (),
) -> AutoSurrogate:
    """Fit `settings.response`: of a campaign's runs if `study` is given, or else of any table.

    The `fresh` rows only measure the error: they decide nothing. `pairs` and `probes` change no
    prediction, only the error claimed for it. Each row of `pairs` is the response at one point on
    two sets of random numbers. `probes` are runs at random points, other than the fresh ones.
    Unless `is_measure`, nothing is assumed of the response, whatever its name. `is_added` marks
    rows that were put where the error is great, so that they do not stand for the box.
    """
    response = settings.response_name
    data = observations(table, response, study.space.codings if study else None, None)
    rng = np.random.default_rng(study.run.seed if study else 1)
    order = rng.permutation(len(data.response))
    points = data.points[order]
    observed = data.response[order]
    columns = by_name(data.factors, points)
    if study:
        runs = as_frame(table).iloc[data.rows[order] - 1]
        inputs = _campaign_inputs(study, response, is_measure, runs, columns, rng)
    else:
        inputs = _table_inputs(response, observed, columns)
    physical = [factor for factor in data.factors if factor.name in inputs.breakdown.factors]
    coarse = coarse_factors(physical, columns)

    fitted = fit_parts(inputs.breakdown, inputs.columns, inputs.box, observed, bool(coarse), rng)
    parts = fitted.parts
    kernel_count = max((len(part.surface.weights) for part in parts), default=0)
    surrogate = AutoSurrogate(
        response=response,
        factors=data.factors,
        observed=observed,
        fitted=observed,  # this and the next two need predictions, so they are set below
        residuals=observed,
        ranking={},
        derived=_needed(inputs.derived, fitted),
        points=points[:kernel_count],
        parts=parts,
        ensemble=fitted.ensemble,
        offset=inputs.breakdown.offset,
        bounds=inputs.breakdown.bounds,
    )
    left_out, sizes = surrogate.combine(columns, fitted.left_out)
    by_point = Misses(observed, observed - left_out, sizes)
    fair = by_point if is_added is None else by_point.rows(~is_added[data.rows[order] - 1])
    by_level = misses_by_level(surrogate, fitted.winners, columns, coarse)
    surrogate = _with_errors(surrogate, [fair, by_level] if by_level else [fair], pairs)

    as_given = np.argsort(order)
    surrogate = replace(
        surrogate,
        observed=observed[as_given],
        fitted=surrogate.values(points[as_given]),
        residuals=by_point.misses[as_given],
        ranking=ranking(surrogate, rng),
        study=study_to_keep(study) if study else None,
    )
    surrogate = calibrated(surrogate, probes).tested_on(fresh)
    doubts = [*level_warnings(coarse, by_point), *span_warnings(physical, columns)]
    warnings = (
        *notes,
        *data.notes,
        *(doubts or flattery_warnings(surrogate)),
        *_setting_warnings(settings, study),
        *_size_warnings(surrogate, len(data.response)),
        *surrogate.coverage_warnings(),
    )
    return replace(surrogate, warnings=warnings)


def _table_inputs(response: str, observed: np.ndarray, columns: Columns) -> _Inputs:
    """A table's columns may move together, so its own rows stand for its box."""
    whole = Breakdown([Quantity(response, 1.0, observed)], list(columns))
    return _Inputs(whole, derived={}, columns=columns, box=columns)


def _campaign_inputs(
    study: Study,
    response: str,
    is_measure: bool,
    runs: pd.DataFrame,
    columns: dict[str, np.ndarray],
    rng: np.random.Generator,
) -> _Inputs:
    """The box is seen through random points that make a network. They are not simulated."""
    space = study.space
    points = space.in_packs(draw_points(space.codings, _BOX_ROWS, rng))
    points = points[[space.is_valid(point) for point in points]]
    box = by_name(space.codings, points) if len(points) else dict(columns)
    with np.errstate(all="ignore"):  # an input that is not finite at every point is dropped later
        structure = Structure(space, study.run.start_used, columns)
        describe = break_down if is_measure else leave_whole
        breakdown = describe(response, runs, space, structure)
        for name, expression in structure.derived.items():
            box[name] = evaluate(expression, box)
    return _Inputs(breakdown, structure.derived, structure.columns, box)


def _needed(derived: dict[str, Expression], fitted: FittedParts) -> dict[str, Expression]:
    """The formulas that the parts use, directly or through others."""
    needed: set[str] = set()
    for part in fitted.parts:
        needed.update(part.surface.inputs)
    if fitted.ensemble:
        needed.update(fitted.ensemble.inputs, filter(None, fitted.ensemble.trends))
    for name in reversed(derived):
        if name in needed:
            needed.update(names_in(derived[name]))
    return {name: expression for name, expression in derived.items() if name in needed}


def _with_errors(
    surrogate: AutoSurrogate, tests: list[Misses], pairs: np.ndarray | None
) -> AutoSurrogate:
    """A copy whose error and intervals are those of the hardest of the tests."""
    errors = [test.mean_error for test in tests if test.mean_error is not None]
    return replace(
        surrogate,
        interval_multiplier=max(multiplier(test.misses, test.sizes) for test in tests),
        interval_noise=noise(surrogate, pairs),
        cross_validated_error=max(errors, default=None),
    )


def _setting_warnings(settings: SurrogateSettings, study: Study | None) -> Iterator[str]:
    yield from settings.ignored()
    if not study:
        yield from settings.ignored_on_a_table()
    elif study.network.needs_python:
        yield (
            "A policy object or function cannot be looked into, so its locations give no derived "
            "inputs."
        )


def _size_warnings(surrogate: AutoSurrogate, rows: int) -> Iterator[str]:
    if rows > MOST_KERNELS and len(surrogate.points) and not surrogate.ensemble:
        yield f"A Gaussian process takes {MOST_KERNELS:,} points at most; the others only test it."
    if rows < FEWEST_FOR_INTERVALS:
        yield (
            f"{rows} points are too few to calibrate 95% intervals, so they are rough; add points."
        )
