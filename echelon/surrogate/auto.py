"""`model = "auto"`: fit each physical measure in the way that cross-validation prefers, and price it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from echelon.model.coding import Coding
from echelon.model.fitting import SurrogateSettings
from echelon.model.study import Study
from echelon.surrogate.auto_result import AutoSurrogate, Part
from echelon.surrogate.base import Surrogate
from echelon.surrogate.candidates import MOST_KERNELS, Contest
from echelon.surrogate.expressions import Expression, evaluate, names_in
from echelon.surrogate.observations import as_frame, observations
from echelon.surrogate.pricing import Breakdown, Quantity, break_down
from echelon.surrogate.structure import Structure
from echelon.surrogate.surface import Columns, rooted

_MOST_ROWS = 5_000
_MOST_TUNING_ROWS = 1_000
_TUNING_WORK = 9 * 700**2
"""Quantities times the square of the rows on which each is tuned."""
_FEWEST_FOR_INTERVALS = 19
_RANKING_ROWS = 6_000
_RANKING_MARGIN = 0.15


def fit_auto(
    table: pd.DataFrame,
    settings: SurrogateSettings,
    *,
    study: Study | None = None,
    fresh: pd.DataFrame | None = None,
    pairs: np.ndarray | None = None,
    notes: Sequence[str] = (),
) -> AutoSurrogate:
    """Fit `settings.response`: of a campaign's runs if `study` is given, or else of any table.

    The `fresh` rows only measure the error: they decide nothing. Each row of `pairs` is the response at one
    point on two sets of random numbers, and they widen the intervals.
    """
    data = observations(table, settings.response, study.space.codings if study else None, None)
    rng = np.random.default_rng(study.run.seed if study else 1)
    order = rng.permutation(len(data.response))[:_MOST_ROWS]
    points, observed = data.points[order], data.response[order]
    runs = as_frame(table).iloc[data.rows[order] - 1]
    columns = {factor.name: column for factor, column in zip(data.factors, points.T, strict=True)}
    breakdown, derived = Breakdown([Quantity(settings.response, 1.0, observed)], list(columns)), {}
    if study:
        with np.errstate(all="ignore"):  # an input that is not finite at every point is dropped later
            structure = Structure(study.space, study.run.start_used, columns)
            breakdown = break_down(settings.response, runs, study.space, structure)
        columns, derived = structure.columns, structure.derived

    fits = [_fit_part(quantity, breakdown, columns, observed) for quantity in breakdown.quantities]
    parts = tuple(part for part, _ in fits)
    surrogate = AutoSurrogate(
        response=settings.response,
        factors=data.factors,
        observed=observed,
        fitted=observed,
        residuals=observed,
        ranking={},
        study=study.to_dict() if study and not study.network.needs_python else None,
        derived=_needed(derived, parts),
        points=points[: max((len(part.surface.weights) for part in parts), default=0)],
        parts=parts,
        offset=breakdown.offset,
        bounds=breakdown.bounds,
    )
    left_out, errors = surrogate.combine(columns, [roots for _, roots in fits])
    misses, as_given = observed - left_out, np.argsort(order)
    relative = np.abs(misses[observed != 0] / observed[observed != 0])
    surrogate = replace(
        surrogate,
        observed=observed[as_given],
        fitted=surrogate.values(points[as_given]),
        residuals=misses[as_given],
        ranking=_ranking(surrogate, rng),
        interval_multiplier=_multiplier(misses, errors),
        interval_noise=_noise(surrogate, pairs),
        cross_validated_error=float(relative.mean()) if len(relative) else None,
    ).tested_on(fresh)
    warnings = (*notes, *data.notes, *_warnings(surrogate, settings, study, len(data.response)))
    return replace(surrogate, warnings=warnings)


def _fit_part(
    quantity: Quantity, breakdown: Breakdown, columns: Columns, response: np.ndarray
) -> tuple[Part, np.ndarray]:
    """The part, and its surface at each row when that row is left out."""
    # Relative error is the aim, but a response near 0 must not take all the weight.
    typical = float(np.abs(response).mean()) or 1.0
    size = np.maximum(response, 0.1 * typical) if response.min() >= 0 else np.full(len(response), typical)
    importance = np.abs(evaluate(quantity.price, columns)) / size
    tuning_rows = min(_MOST_TUNING_ROWS, int((_TUNING_WORK / len(breakdown.quantities)) ** 0.5))
    contest = Contest(quantity.observed, importance, columns, tuning_rows)
    finalists = contest.finalists(breakdown.factors, quantity.derived)
    best = contest.best(finalists)
    deviation = float(np.sqrt(np.mean((best.left_out - rooted(quantity.observed, best.root)) ** 2)))
    errors = {candidate.surface.kind: contest.error(candidate) for candidate in finalists}
    return Part(quantity.name, quantity.price, best.root, best.surface, deviation, errors), best.left_out


def _needed(derived: dict[str, Expression], parts: Sequence[Part]) -> dict[str, Expression]:
    needed = {name for part in parts for name in part.surface.inputs}
    for name in reversed(derived):
        if name in needed:
            needed.update(names_in(derived[name]))
    return {name: expression for name, expression in derived.items() if name in needed}


def _multiplier(misses: np.ndarray, sizes: np.ndarray) -> float:
    """The conformal quantile: a new point's miss is as likely to take any rank among these as another."""
    ratios = np.sort(np.divide(np.abs(misses), sizes, out=np.zeros(len(misses)), where=sizes > 0))
    return float(ratios[min(len(ratios), math.ceil(0.95 * (len(ratios) + 1))) - 1]) if len(ratios) else 0.0


def _noise(surrogate: AutoSurrogate, pairs: np.ndarray | None) -> float:
    """The design's points share their random numbers, so cross-validation cannot see the noise they share."""
    if pairs is None:
        return 0.0
    first, again = pairs[np.isfinite(pairs).all(axis=1)].T
    return _multiplier(again - first, surrogate.noise_shape((first + again) / 2))


def _ranking(surrogate: Surrogate, rng: np.random.Generator) -> dict[str, float]:
    """Total effects by Jansen's estimator: half the mean squared change from redrawing one factor."""
    factors, count = surrogate.factors, max(32, _RANKING_ROWS // (len(surrogate.factors) + 1))

    margin = _RANKING_MARGIN * np.ptp(surrogate.observed)

    def draw(factor: Coding) -> np.ndarray:
        if factor.whole:
            return rng.integers(int(factor.low), int(factor.high) + 1, count).astype(float)
        return rng.uniform(factor.low, factor.high, count)

    def predicted(points: np.ndarray) -> Any:
        # Where points stall there are no data, and a few wild predictions there would decide the ranking.
        values, observed = surrogate.values(points), surrogate.observed
        return np.ma.masked_outside(values, observed.min() - margin, observed.max() + margin)

    points = np.column_stack([draw(factor) for factor in factors])
    base, shares = predicted(points), {}
    varies = base.count() > 1 and base.std() > 1e-12 * np.abs(base).max()
    for index, factor in enumerate(factors):
        moved = points.copy()
        moved[:, index] = draw(factor)
        changes = (predicted(moved) - base).compressed()
        shares[factor.name] = min(1.0, float(np.mean(changes**2) / 2 / base.var())) if varies and len(changes) else 0.0
    return dict(sorted(shares.items(), key=lambda item: -item[1]))


def _warnings(surrogate: AutoSurrogate, settings: SurrogateSettings, study: Study | None, rows: int) -> Iterator[str]:
    yield from settings.ignored()
    if not study and settings.fresh_points and "fresh_points" in settings.model_fields_set:
        yield "fresh_points has no effect on a table: there is no simulation to draw them from."
    if study and study.network.needs_python:
        yield (
            "A policy object cannot be saved or looked into, so its locations give no derived inputs, "
            "and predictions have no may_stall column."
        )
    if rows > _MOST_ROWS:
        yield f"To bound its time, the fit uses {_MOST_ROWS:,} of the {rows:,} points, drawn at random."
    if rows > MOST_KERNELS and len(surrogate.points):
        yield f"A Gaussian process takes {MOST_KERNELS:,} points at most; the others only test it."
    if rows < _FEWEST_FOR_INTERVALS:
        yield f"{rows} points are too few to calibrate 95% intervals, so they are rough; add points."
    yield from surrogate.coverage_warnings()
