"""The columns that a regression may use, and their selection by the method asked for."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from echelon.errors import FitDoubt, InputError, listed
from echelon.model.experiment.fitting import SurrogateSettings
from echelon.surrogate.estimable import examine, triangular_factor
from echelon.surrogate.observations import Observations
from echelon.surrogate.regression.diagnostics import LeastSquares
from echelon.surrogate.regression.genetic import evolve
from echelon.surrogate.regression.polynomial import Blocks, Polynomial
from echelon.surrogate.regression.selection import Problem, Step, walk
from echelon.surrogate.terms import all_terms, check_distinct, encode, term_columns, term_name
from echelon.surrogate.transforms import Transform, transformed

_MOST_TERMS = 2_000
"""Bounds the time and memory of a selection. A quadratic in 61 factors is within it."""
_FROM_FULL_MODEL = ("backward", "all-terms")
"""The methods that start with every term."""


@dataclass(frozen=True)
class Trial:
    """The columns chosen on one scale, the steps that led to them, and their fit."""

    transform: Transform
    chosen: list[int]
    steps: list[Step]
    fit: LeastSquares


class Candidates:
    """Every column that the model may use: the constant, the blocks' offsets, and then the terms.

    The constant and the offsets are in every model, and `forced` counts them.
    """

    def __init__(self, data: Observations, settings: SurrogateSettings, block: str | None) -> None:
        rows, factor_count = data.points.shape
        if settings.terms == "quadratic":
            _check_quadratic_size(factor_count)
        self.data = data
        self.settings = settings
        self.criterion = _criterion(settings)
        self.blocks = None
        self.indicators = np.zeros((rows, 0))
        self.names = ["const"]
        if block is not None and data.blocks is not None:
            self.blocks = _blocks(block, data.blocks)
            self.indicators = self.blocks.indicators(data.blocks)
            self.names += self.blocks.names
        self.forced = len(self.names)
        self.terms = all_terms(factor_count, settings.terms)[1:]
        self.names += [term_name(term, data.factors) for term in self.terms]
        check_distinct(self.names)
        of_terms = term_columns(encode(data.points, data.factors), self.terms)
        self.columns = np.column_stack([np.ones(rows), self.indicators, of_terms])
        self.estimability = examine(triangular_factor(self.columns), self.names, rows)

    def select(self, transform: Transform, seed: int) -> Trial:
        """Choose columns for the response on this scale, and fit them."""
        response = transformed(self.data.response, transform)
        problem = Problem(self.columns, response, self.names, self.forced, self._parents())
        chosen, steps = self._choose(problem, seed)
        # A polynomial has the blocks' offsets after its terms.
        in_order = [0, *chosen[self.forced :], *range(1, self.forced)]
        return Trial(transform, chosen, steps, LeastSquares(self.columns[:, in_order], response))

    def _parents(self) -> list[list[int]]:
        """For each column, those that a hierarchical model needs beside it."""
        parents: list[list[int]] = [[] for _ in self.names]
        for column, term in enumerate(self.terms, start=self.forced):
            if self.settings.hierarchy and len(term) > 1:
                parents[column] = sorted({self.forced + index for index in term})
        return parents

    def _choose(self, problem: Problem, seed: int) -> tuple[list[int], list[Step]]:
        method = self.settings.method
        chosen = list(range(self.forced))
        if problem.total_squares <= problem.floor:  # there is nothing to explain
            return chosen, []
        if method in _FROM_FULL_MODEL:
            estimable = [self.names.index(name) for name in self.estimability.estimable]
            chosen = problem.with_parents(estimable)
        if self.criterion is None:
            return chosen, []
        evolved = []
        if method == "backward":
            chosen = chosen[: problem.rows - 1]  # a test needs one degree of freedom
        elif method == "genetic":
            chosen = evolve(problem, self.criterion, seed)
            evolved = [Step("evolve", self.names[index]) for index in chosen[self.forced :]]
        chosen, walked = walk(problem, chosen, self.settings, self.criterion)
        return chosen, evolved + walked

    def polynomial(self, trial: Trial) -> Polynomial:
        """The trial's fit, in the form that predicts and is saved."""
        fit = trial.fit
        terms = [self.terms[index - self.forced] for index in trial.chosen[self.forced :]]
        variance = np.nan if fit.variance is None else fit.variance
        return Polynomial(
            terms=((), *terms),
            blocks=self.blocks,
            estimates=fit.estimates,
            covariance=fit.inverse * variance,
            variance=fit.variance,
            t_quantile=fit.t_quantile,
        )

    def warnings(self, chosen: Sequence[str]) -> Iterator[str]:
        """What aliased terms mean for the method, and for the terms that it chose."""
        found = self.estimability
        is_backward = self.settings.method == "backward"
        yield from found.warnings
        if found.aliases and self.settings.method in _FROM_FULL_MODEL:
            cannot = "Backward elimination cannot start from" if is_backward else "It cannot fit"
            aliased = listed(found.aliases)
            yield f"{cannot} the full model, so it leaves out the aliased terms: {aliased}."
        if is_backward and found.rank == len(self.columns):
            yield (
                "The full model leaves no error to test against, so backward elimination also "
                f"starts without {found.estimable[-1]}. Its first steps are unreliable; "
                "prefer stepwise selection."
            )
        entangled = set(found.aliases).union(*found.aliases.values())
        doubtful = [name for name in chosen if name in entangled]
        if doubtful:
            yield FitDoubt(
                f"These terms of the model may stand for their aliases: {listed(doubtful, 10)}."
            )


def _check_quadratic_size(factor_count: int) -> None:
    size = (factor_count + 1) * (factor_count + 2) // 2
    if size > _MOST_TERMS:
        raise InputError(
            f"a quadratic in {factor_count:,} factors has {size:,} terms, and at most "
            f'{_MOST_TERMS:,} can be fitted; use terms = "linear", or fewer factors'
        )


def _blocks(column: str, labels: list[str]) -> Blocks:
    levels = tuple(dict.fromkeys(labels))
    if len(levels) > min(len(labels) - 2, _MOST_TERMS):
        raise InputError(
            f"column '{column}' has {len(levels):,} blocks in {len(labels):,} rows, which is "
            "too many to fit; a block is a label that several rows share"
        )
    return Blocks(column, levels)


def _criterion(settings: SurrogateSettings) -> str | None:
    """What decides between models; None if there is no selection."""
    if settings.method == "all-terms":
        return None
    if settings.method == "genetic" and settings.criterion == "p-value":
        return "aicc"  # it needs a score for a whole model
    return settings.criterion
