"""The surrogate of `model = "auto"` in words and tables."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING

from echelon.display import Block, Table, number, percent
from echelon.errors import listed
from echelon.report.prose.surrogate.shared import factor_table, fresh_error, leading_factors
from echelon.surrogate.auto import neural
from echelon.surrogate.auto.target_warnings import aim, share, where

if TYPE_CHECKING:
    from echelon.surrogate.auto.result import AutoSurrogate
    from echelon.surrogate.auto.target import Target

_MOST_INPUTS_NAMED = 70
"""More than a part can have, so that all are named."""


def summary(fit: AutoSurrogate) -> list[Block]:
    """Its accuracy, its form, and the model that was chosen for each part."""
    validated = _cross_validation(fit)
    model = f"{fit.response} is fitted to {len(fit.observed):,} points {_form(fit)}."
    if fit.fresh:
        accuracy = fresh_error(fit.fresh, fit.response)
        model += f" {validated}"
        if fit.target:
            accuracy += f" {_outcome(fit.target, fit.fresh.mean_error or 0.0)}"
    else:
        accuracy = f"There are no fresh points to test the surrogate on. {validated}"
    model += f" R² is {number(fit.r_squared)}, predicted {number(fit.predicted_r_squared)}."
    return [accuracy, model, _chosen(fit), *leading_factors(fit)]


def details(fit: AutoSurrogate) -> list[Block]:
    """The factors, the models that were tried, and each part's inputs."""
    tried = []
    inputs = []
    for part in fit.parts:
        tried += [(part.name, kind, percent(error, 2)) for kind, error in part.errors.items()]
        inputs.append((part.name, listed(part.surface.inputs, _MOST_INPUTS_NAMED) or "none"))
    tried_columns = ("quantity", "model", "error it brings")
    return [
        *([_rounds(fit.target)] if fit.target else []),
        factor_table(fit),
        Table("The best of each kind, in cross-validation", tried_columns, tried),
        Table("Inputs", ("quantity", "inputs"), inputs),
    ]


def _outcome(target: Target, error: float) -> str:
    """A target that is missed has a warning, which says why and where."""
    verdict = f"At {share(error)} ± {share(target.half_width, 1)} it meets"
    if not target.met:
        verdict = "It falls short of"
    added = "no points added to the design"
    if target.added_points:
        rounds = "1 round" if target.rounds == 1 else f"{target.rounds} rounds"
        added = f"{target.added_points:,} points added in {rounds}"
    text = f"{verdict} the target of {aim(target)}, with {added}."
    return f"{text} {where(target.region)}" if target.met and target.region else text


def _rounds(target: Target) -> Table:
    rows = list(zip(target.points, map(share, target.check_errors), strict=True))
    return Table("The rounds", ("points", "mean error on the check points"), rows)


def _cross_validation(fit: AutoSurrogate) -> str:
    if fit.cross_validated_error is None:
        miss = number(float(abs(fit.residuals).mean()))
    else:
        miss = percent(fit.cross_validated_error)
    return f"In cross-validation it misses {fit.response} by {miss} on average."


def _form(fit: AutoSurrogate) -> str:
    if not fit.parts:
        return "by a constant"
    if len(fit.parts) == 1:
        return f"by {_with_article(fit.parts[0].kind)}"
    kinds = Counter(part.kind for part in fit.parts)
    counts = ", ".join(f"{count} by {_with_article(kind)}" for kind, count in kinds.items())
    return f"as a weighted sum of {len(fit.parts)} physical measures: {counts}"


def _with_article(kind: str) -> str:
    if kind == neural.BLEND:
        return f"a {kind} with {neural.KIND}"
    return kind if kind == neural.KIND else f"a {kind}"


def _chosen(fit: AutoSurrogate) -> Table:
    rows = []
    for *cells, error in fit.to_frame().itertuples(index=False):
        rows.append((*cells, percent(error, 2)))
    columns = ("quantity", "price", "model", "transform", "error it brings")
    return Table("Chosen by cross-validation", columns, rows)
