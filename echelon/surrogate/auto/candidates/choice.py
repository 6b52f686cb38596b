"""Fitting one quantity in several ways, and choosing among them by cross-validation."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from echelon.surrogate.auto.candidates.process import Process
from echelon.surrogate.auto.candidates.ridge import Ridge
from echelon.surrogate.auto.candidates.sample import Sample
from echelon.surrogate.auto.candidates.stepwise import least_squares_surface, stepwise_surface
from echelon.surrogate.auto.surface import ROOTS, ROUNDING, Columns, Surface, matrix, unrooted

MOST_KERNELS = 1_500
"""The rows of one process. Its fit takes time as their cube, and each is saved."""
_MOST_RIDGE_ROWS = 5_000
"""Twenty for each term of the largest quadratic. More would only take time and memory."""
_ROWS_AT_ONCE = 2_000
"""Of those that only test a model. It keeps their matrix of distances to the kernels small."""
_MOST_FACTORS = 40
"""Of more, those most correlated with the quantity are kept: each has a length to tune."""
_MOST_QUADRATIC_INPUTS = 20
"""They give a full quadratic 231 terms."""
_FEWEST_FOR_A_PROCESS = 8
"""With fewer rows, too few are left in a fold to tune one."""
_SCREENING_ROWS = 250
"""The rows on which a process is tuned for each root. More choose better, and take longer."""
_SCREENING_STEPS = 40
"""The optimiser's steps on those rows, from a first guess."""
_TUNING_STEPS = 30
"""Its steps on more rows, which start from where the screening ended."""
_FOLDS = 5
"""For a method that must be run afresh to be tested. More lose fewer rows, and take longer."""
_FEW_ROWS = 60
"""Up to this many, a stepwise fit gets `_FOLDS_OF_FEW_ROWS`."""
_FOLDS_OF_FEW_ROWS = 20
"""A stepwise fit to few rows is quick, and suffers from each row that it loses."""
_EVIDENT_GAIN = 0.5
"""Luck seldom halves an error; a root that takes the place of interactions does."""
_AMPLE_ROWS_A_TERM = 10
"""With more, keeping every term adds at most 5% to the error, so there is no need to select."""
_TIE_DECIMALS = 8
"""Relative errors are compared to this many decimals, so that exact fits tie."""
_SAME_INPUT = 1 - 1e-9
"""An input whose correlation with another is this high only repeats it."""

Method = Callable[[Sample], Surface]


@dataclass(frozen=True, eq=False)
class Candidate:
    """`left_out` predicts the root of each row without that row.

    `method` fits other rows with the same terms, penalty or lengths.
    """

    sample: Sample
    surface: Surface
    left_out: np.ndarray
    method: Method

    @property
    def root(self) -> int:
        """Which root of the quantity it fits."""
        return self.sample.root

    def predict(self, held: np.ndarray, kept: np.ndarray) -> np.ndarray:
        """The root of the `held` rows, from a fit to the `kept` ones."""
        return _predict(self.method, self.sample.rows(held), self.sample.rows(kept))


@dataclass(frozen=True, eq=False)
class Contest:
    """The candidates for one quantity. Its rows come shuffled, so the first few are a fair sample.

    `trends` names, for each root, the input that approximates it. `box` is as in `Sample`.
    `coarse` says whether the design holds some factor at a few levels.
    """

    observed: np.ndarray
    importance: np.ndarray
    columns: Columns
    box: Columns
    trends: Mapping[int, str]
    coarse: bool
    tuning_rows: int

    def error(self, candidate: Candidate) -> float:
        """The mean miss in cross-validation, each row weighted by its importance."""
        return self.error_of(candidate.left_out, candidate.root)

    def error_of(self, left_out: np.ndarray, root: int) -> float:
        """The same, for any predictions of that root of the first rows."""
        return float(np.mean(self._misses(left_out, root)))

    def trend(self, root: int) -> str | None:
        """The input that approximates that root, if there is one that can be used."""
        trend = self.trends.get(root)
        return trend if trend and self._is_usable(trend) else None

    def inputs(self, factors: Sequence[str], derived: Sequence[str]) -> tuple[str, ...]:
        """All that a model may see."""
        return self.distinct([*self._leading(factors), *derived])

    def finalists(self, factors: Sequence[str], derived: Sequence[str]) -> list[Candidate]:
        """The best candidate of each kind that suits the rows, with the winner first."""
        plain = self._leading(factors)
        inputs = self.inputs(factors, derived)
        if not inputs or not _varies(self.observed):
            constant = Sample.of(self.columns, self.box, self.observed, ())
            return [self._ridge(constant)]
        shows_bends = any(len(np.unique(self.columns[name])) > 2 for name in inputs)
        roots = self._roots(plain, shows_bends)
        quadratic, plainest = self._quadratics(plain, inputs, roots)
        finalists = [quadratic]
        # Between two levels a process would bulge, and no row could tell.
        if shows_bends and len(self.observed) >= _FEWEST_FOR_A_PROCESS:
            finalists.append(self._best_process(inputs, roots))
        winner = self.best(finalists)
        if plainest and not self.clearly_beats(winner, plainest):
            winner = plainest
        others = [other for other in finalists if other.surface.kind != winner.surface.kind]
        return [winner, *others]

    def best(self, candidates: Sequence[Candidate]) -> Candidate:
        """The one with the least error. A tie goes to the first, so put the plainer ones first."""
        size = float(np.mean(np.abs(self.observed) * self.importance)) or 1.0
        return min(candidates, key=lambda each: round(self.error(each) / size, _TIE_DECIMALS))

    def _leading(self, factors: Sequence[str]) -> tuple[str, ...]:
        return self.distinct(self._by_correlation(self.distinct(factors))[:_MOST_FACTORS])

    def _roots(self, factors: tuple[str, ...], shows_bends: bool) -> Sequence[int]:
        """Those that are worth trying."""
        roots = ROOTS if self.observed.min() >= 0 else (1,)
        if shows_bends or self.trends:
            return roots
        return self._evident_roots(factors, roots)

    def _quadratics(
        self, plain: tuple[str, ...], inputs: tuple[str, ...], roots: Sequence[int]
    ) -> tuple[Candidate, Candidate | None]:
        """The best quadratic; and the untransformed stepwise one, if it is worth trying."""
        ridge = self._best_ridge(plain, inputs, roots)
        if not self._is_worth_selecting(plain, ridge):
            return ridge, None
        stepwise = [self._stepwise(plain, root) for root in sorted({1, ridge.root})]
        return self.best([ridge, *stepwise]), stepwise[0]

    def _misses(self, left_out: np.ndarray, root: int) -> np.ndarray:
        rows = len(left_out)
        misses = np.abs(unrooted(left_out, root) - self.observed[:rows])
        return misses * self.importance[:rows]

    def clearly_beats(self, challenger: Candidate, holder: Candidate) -> bool:
        """By over a standard error, since the best of many candidates leads partly by luck."""
        gains = self._misses(holder.left_out, holder.root)
        gains -= self._misses(challenger.left_out, challenger.root)
        return bool(gains.mean() > gains.std() / len(gains) ** 0.5)

    def _is_worth_selecting(self, factors: Sequence[str], ridge: Candidate) -> bool:
        """Not with rows to spare, nor with a trend, which knows more than a few terms can."""
        terms = math.comb(len(factors) + 2, 2)
        return not ridge.sample.trend and len(self.observed) <= _AMPLE_ROWS_A_TERM * terms

    def _evident_roots(self, factors: tuple[str, ...], roots: Sequence[int]) -> tuple[int, ...]:
        """A root bends the fit between two levels, so it must plainly simplify what they show."""
        names = factors[:_MOST_QUADRATIC_INPUTS]
        errors = {root: self.error(self._ridge(self._sample(names, root))) for root in roots}
        evident = [root for root in roots if errors[root] < _EVIDENT_GAIN * errors[1]]
        return (1, *evident)

    def distinct(self, names: Sequence[str]) -> tuple[str, ...]:
        """Without those that never change, or that only repeat an earlier one."""
        kept: dict[str, np.ndarray] = {}
        for name in names:
            if self._is_usable(name):
                column = self.columns[name]
                unit = (column - column.mean()) / (column.std() * len(column) ** 0.5)
                if all(abs(unit @ other) < _SAME_INPUT for other in kept.values()):
                    kept[name] = unit
        return tuple(kept)

    def _is_usable(self, name: str) -> bool:
        is_finite = np.isfinite(self.columns[name]).all() and np.isfinite(self.box[name]).all()
        return bool(is_finite) and _varies(self.columns[name])

    def _by_correlation(self, names: tuple[str, ...]) -> tuple[str, ...]:
        """With the input that is most correlated with the quantity first."""
        raw = matrix(self.columns, names)
        standardised = (raw - raw.mean(axis=0)) / raw.std(axis=0)
        strength = np.abs((self.observed - self.observed.mean()) @ standardised)
        return tuple(names[index] for index in np.argsort(-strength, kind="stable"))

    def _sample(self, names: Sequence[str], root: int) -> Sample:
        return Sample.of(self.columns, self.box, self.observed, names, root, self.trend(root))

    def _best_ridge(
        self,
        plain: tuple[str, ...],
        inputs: tuple[str, ...],
        roots: Sequence[int],
    ) -> Candidate:
        """Over the roots, and over the factors alone or all the inputs."""
        factors = self._by_correlation(plain)[:_MOST_QUADRATIC_INPUTS]
        all_inputs = self._by_correlation(inputs)[:_MOST_QUADRATIC_INPUTS]
        candidates = []
        for names in dict.fromkeys([factors, all_inputs]):
            candidates += [self._ridge(self._sample(names, root)) for root in roots]
        return self.best(candidates)

    def _stepwise(self, factors: tuple[str, ...], root: int) -> Candidate:
        """Its terms are chosen afresh in each fold, or their luck would flatter it."""
        # Which terms a regression picks depends on the factors' order and on their centres.
        in_order = [name for name in self.columns if name in factors]
        sample = Sample.of(self.columns, self.box, self.observed, in_order, root).coded()
        folds = _FOLDS if len(sample) > _FEW_ROWS else _FOLDS_OF_FEW_ROWS
        left_out = _by_folds(stepwise_surface, sample, folds)
        surface = stepwise_surface(sample)
        return Candidate(sample, surface, left_out, partial(least_squares_surface, surface.terms))

    def _ridge(self, sample: Sample) -> Candidate:
        """With the best of the penalties. Any rows beyond those that it takes only test it."""
        ridge = Ridge(sample.rows(slice(_MOST_RIDGE_ROWS)))
        candidates = []
        for penalty in ridge.testable_penalties():
            method = partial(_ridge_surface, penalty)
            surface = ridge.surface(penalty)
            candidates.append(Candidate(sample, surface, ridge.left_out(penalty), method))
        return _tested_on_the_rest(self.best(candidates))

    def _best_process(self, inputs: tuple[str, ...], roots: Sequence[int]) -> Candidate:
        """The root is chosen on the first rows, and then the process is fitted to all."""
        tunings = {}
        for root in roots:
            sample = self._sample(inputs, root)
            logs = self._screen(sample.rows(slice(_SCREENING_ROWS)))
            tunings[_process(sample, _SCREENING_ROWS, logs)] = logs
        screened = self.best(list(tunings))
        if len(self.observed) > _SCREENING_ROWS:
            return self._large_process(screened.sample, tunings[screened])
        # So few rows steer the lengths too much to test them, so each fold is tuned afresh.
        return replace(screened, left_out=_by_folds(self._tuned_surface, screened.sample, _FOLDS))

    def _screen(self, sample: Sample) -> np.ndarray:
        return Process(sample).tune(_SCREENING_STEPS, self.coarse)

    def _tuned_surface(self, sample: Sample) -> Surface:
        return _process_surface(self._screen(sample), sample)

    def _large_process(self, sample: Sample, start: np.ndarray) -> Candidate:
        """Tuned further on more rows. Any rows beyond its kernels only test it."""
        tuned_on = sample.rows(slice(self.tuning_rows))
        logs = Process(tuned_on).tune(_TUNING_STEPS, self.coarse, start)
        final = _tested_on_the_rest(_process(sample, MOST_KERNELS, logs))
        left_out = final.left_out.copy()
        # The tuning saw the rows left out, and gains about as a regression does from its terms.
        seen = slice(len(tuned_on))
        left_out[seen] += (left_out - sample.response)[seen] * len(logs) / len(tuned_on)
        return replace(final, left_out=left_out)


def _tested_on_the_rest(candidate: Candidate) -> Candidate:
    """One that was fitted to the first rows, with its predictions of all the others too."""
    sample = candidate.sample
    fitted_to = sample.rows(slice(len(candidate.left_out)))
    pieces = [candidate.left_out]
    for first in range(len(fitted_to), len(sample), _ROWS_AT_ONCE):
        unseen = sample.rows(slice(first, first + _ROWS_AT_ONCE))
        pieces.append(unseen.predicted_by(candidate.surface, fitted_to))
    return replace(candidate, left_out=np.concatenate(pieces))


def _varies(column: np.ndarray) -> bool:
    return bool(np.ptp(column) > ROUNDING * np.abs(column).max())


def _ridge_surface(penalty: float, sample: Sample) -> Surface:
    return Ridge(sample).surface(penalty)


def _process_surface(logs: np.ndarray, sample: Sample) -> Surface:
    surface, _ = Process(sample).fit(logs)
    return surface


def _process(sample: Sample, rows: int, logs: np.ndarray) -> Candidate:
    """On that many of the first rows."""
    surface, left_out = Process(sample.rows(slice(rows))).fit(logs)
    return Candidate(sample, surface, left_out, partial(_process_surface, logs))


def _predict(method: Method, held: Sample, kept: Sample) -> np.ndarray:
    return held.predicted_by(method(kept), kept)


def _by_folds(method: Method, sample: Sample, folds: int) -> np.ndarray:
    """Each row's prediction from the folds that it is not in."""
    left_out = np.empty(len(sample))
    for fold in range(min(folds, len(sample))):
        held = np.arange(len(sample)) % folds == fold
        left_out[held] = _predict(method, sample.rows(held), sample.rows(~held))
    return left_out
