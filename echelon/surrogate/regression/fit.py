"""Fitting a linear or quadratic regression to any table."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from echelon.display import number, p_value
from echelon.errors import FitDoubt, InputError, Remark, listed
from echelon.model.experiment.coding import Coding
from echelon.model.experiment.fitting import SurrogateSettings
from echelon.surrogate.observations import Observations, observations
from echelon.surrogate.regression.candidates import Candidates, Trial
from echelon.surrogate.regression.canonical import canonical_analysis
from echelon.surrogate.regression.diagnostics import FEWEST_SPARE, LeastSquares
from echelon.surrogate.regression.result import Regression
from echelon.surrogate.transforms import TRANSFORMS, Transform, restored

TIE_DECIMALS = 10
"""Errors are compared to this many decimals, so that exact fits tie and the plainer one wins."""
_HIGH_INFLATION = 10
"""The usual rule of thumb: other terms then explain over 90% of a term's variance."""
_SIGNIFICANCE = 0.05
"""The level at which a test of the fit gives a warning."""


def fit_regression(
    table: pd.DataFrame,
    settings: SurrogateSettings,
    *,
    factors: Sequence[Coding] | None = None,
    block: str | None = None,
    fresh: pd.DataFrame | None = None,
    study: dict[str, Any] | None = None,
    notes: Sequence[str] = (),
    seed: int = 1,
) -> Regression:
    """Fit `settings.response`. The `fresh` rows only measure the error: they decide nothing.

    Without `factors`, every other numeric column is one, and the coefficients are in the table's
    units.
    """
    data = observations(table, settings.response_name, factors, block)
    candidates = Candidates(data, settings, block)
    trials = [candidates.select(transform, seed) for transform in _transforms(data, settings)]
    errors = _left_out_errors(trials, data.response) if len(trials) > 1 else {}
    best = min(trials, key=lambda trial: round(errors.get(trial.transform, 0), TIE_DECIMALS))
    units = "natural" if factors is None else "coded"
    regression = _regression(candidates, best, errors, units).tested_on(fresh)
    warnings = (
        *notes,
        *data.notes,
        *_unused_settings(settings, data, own_table=factors is None and fresh is None),
        *candidates.warnings(regression.terms),
        *_degenerate_fit_warnings(regression, best.fit),
        *_fresh_point_warnings(regression),
        *_diagnostic_warnings(regression, best.fit),
    )
    return replace(regression, study=study, warnings=warnings)


def _transforms(data: Observations, settings: SurrogateSettings) -> Sequence[Transform]:
    """The scales to try."""
    not_positive = np.flatnonzero(data.response <= 0)
    if settings.transform == "auto":
        return ["none"] if len(not_positive) else TRANSFORMS
    if len(not_positive) and settings.transform != "none":
        first = not_positive[0]
        raise InputError(
            f'transform = "{settings.transform}" needs {settings.response_name} above 0, but it is '
            f'{data.response[first]:g} in row {data.rows[first]}; use transform = "none"'
        )
    return [settings.transform]


def _left_out_errors(trials: Sequence[Trial], response: np.ndarray) -> dict[str, float]:
    """Mean relative errors in the response's units, on the rows that every trial can leave out."""
    shared = np.all([np.isfinite(trial.fit.left_out) for trial in trials], axis=0)
    if not shared.any():
        return {trial.transform: np.inf for trial in trials}
    errors: dict[str, float] = {}
    for trial in trials:
        predicted = restored(trial.fit.left_out[shared], trial.transform)
        errors[trial.transform] = float(np.abs(predicted / response[shared] - 1).mean())
    return errors


def _regression(
    candidates: Candidates, trial: Trial, errors: dict[str, float], units: str
) -> Regression:
    data = candidates.data
    fit = trial.fit
    polynomial = candidates.polynomial(trial)
    names = polynomial.names(data.factors)
    finite_errors = {name: error if np.isfinite(error) else None for name, error in errors.items()}
    conditions = np.column_stack([data.points, candidates.indicators])
    return Regression(
        response=candidates.settings.response_name,
        factors=data.factors,
        observed=data.response,
        fitted=restored(fit.fitted, trial.transform),
        residuals=np.zeros_like(fit.residuals) if fit.is_exact else fit.residuals,
        ranking=polynomial.ranking(data.factors),
        method=candidates.settings.method,
        criterion=candidates.criterion,
        transform=trial.transform,
        transform_errors=finite_errors,
        units=units,
        polynomial=polynomial,
        steps=tuple(trial.steps),
        r_squared=fit.r_squared,
        adjusted_r_squared=fit.adjusted_r_squared,
        predicted_r_squared=fit.predicted_r_squared,
        p_values=dict(zip(names, fit.p_values, strict=True)),
        anova=fit.anova(),
        vif=fit.inflation(names),
        anderson_darling=fit.anderson_darling(),
        lack_of_fit=fit.lack_of_fit(conditions),
        aliases=candidates.estimability.aliases,
        rank=candidates.estimability.rank,
        canonical=canonical_analysis(polynomial, data.factors, trial.transform),
    )


def _unused_settings(
    settings: SurrogateSettings, data: Observations, own_table: bool
) -> Iterator[str]:
    yield from settings.ignored()
    if settings.model != "quadratic":
        yield f'model = "{settings.model}" has no effect here: this fit is a regression.'
    if own_table:
        yield from settings.ignored_on_a_table()
    if settings.transform == "auto" and data.response.min() <= 0:
        yield f"No transform was tried, because {settings.response_name} is not always above 0."


def _degenerate_fit_warnings(regression: Regression, fit: LeastSquares) -> Iterator[str]:
    """One, if the fit explains nothing, or explains everything too easily."""
    response = regression.response
    if fit.is_constant:
        level = number(float(regression.observed[0]))
        yield f"{response} is {level} at every point, so there is nothing to explain."
    elif not fit.spare:
        yield (
            "The model has as many coefficients as rows, so it fits anything "
            "and has no tests or intervals."
        )
    elif fit.is_exact:
        yield "The model fits every point exactly, so there is no error to test against."
    elif not regression.terms:
        yield (
            f"No term explains enough of {response} to be chosen, "
            "so the factors play no part in the model."
        )
    elif fit.spare < FEWEST_SPARE:
        yield (
            f"Fewer than {FEWEST_SPARE} degrees of freedom are left for error, "
            "so the fit may be chance; add points."
        )


def _fresh_point_warnings(regression: Regression) -> Iterator[str]:
    fresh = regression.fresh
    if fresh and fresh.undefined:
        yield (
            f"At {fresh.undefined:,} of the {fresh.count:,} fresh points the fitted "
            f"{regression.scale} gives no prediction, and the error leaves them out; "
            'try transform = "auto".'
        )
    yield from regression.coverage_warnings()


def _diagnostic_warnings(regression: Regression, fit: LeastSquares) -> Iterator[str]:
    inflated = [name for name, factor in regression.vif.items() if factor > _HIGH_INFLATION]
    if inflated:
        yield FitDoubt(
            f"Variance inflation is above {_HIGH_INFLATION} for {listed(inflated)}: these terms "
            "move together, so their separate coefficients are uncertain."
        )
    lack = regression.lack_of_fit
    if lack and lack.p_value is None and not fit.is_exact:
        yield Remark("Repeated points gave identical responses, so lack of fit cannot be tested.")
    if lack and lack.p_value is not None and lack.p_value < _SIGNIFICANCE:
        chance = p_value(lack.p_value)
        yield FitDoubt(f"The model misses by more than noise explains (lack of fit, {chance}).")
    normality = regression.anderson_darling
    if normality and normality.p_value < _SIGNIFICANCE:
        yield Remark(
            f"The residuals are not normal (Anderson-Darling, {p_value(normality.p_value)}), "
            "so p-values and intervals are rough."
        )
    if regression.canonical and regression.canonical.kind == "ridge":
        yield FitDoubt(
            "The fitted surface is a ridge: it has almost no curvature in some direction, "
            "so its stationary point is poorly determined or does not exist."
        )
