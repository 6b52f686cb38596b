"""Fitting one quantity in several ways, and choosing among them by cross-validation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from echelon.surrogate import gaussian
from echelon.surrogate.surface import Columns, Surface, matrix, rooted, unrooted
from echelon.surrogate.terms import all_terms, term_columns

MOST_KERNELS = 1_500
_MOST_FACTORS = 40
_MOST_QUADRATIC_INPUTS = 20
_FEWEST_FOR_A_PROCESS = 8
_SCREENING_ROWS, _SCREENING_STEPS = 250, 40
_TUNING_STEPS = 30
_FOLDS = 5
_RIDGES = (1e-12, 1e-6, 1e-4, 1e-3, 1e-2, 1e-1, 1.0, 10.0)


@dataclass(frozen=True, eq=False)
class Candidate:
    """`left_out` predicts the root of each row without that row."""

    surface: Surface
    root: int
    left_out: np.ndarray
    hyperparameters: np.ndarray | None = None


class Contest:
    """The candidates for one quantity. Its rows come shuffled, so the first few are a fair sample."""

    def __init__(self, observed: np.ndarray, importance: np.ndarray, columns: Columns, tuning_rows: int) -> None:
        self.observed, self.importance, self.columns, self.tuning_rows = observed, importance, columns, tuning_rows

    def error(self, candidate: Candidate) -> float:
        """The mean miss in cross-validation, each row weighted by its importance."""
        rows = len(candidate.left_out)
        misses = np.abs(unrooted(candidate.left_out, candidate.root) - self.observed[:rows])
        return float(np.mean(misses * self.importance[:rows]))

    def finalists(self, factors: Sequence[str], derived: Sequence[str]) -> list[Candidate]:
        """The best quadratic, and then the best Gaussian process if there are rows enough for one."""
        plain = self._distinct(self._by_correlation(self._distinct(factors))[:_MOST_FACTORS])
        inputs = self._distinct([*plain, *derived])
        if not inputs or np.ptp(self.observed) <= 1e-12 * np.abs(self.observed).max():
            return [self._quadratic((), [1])]
        roots = [1, 2, 4] if self.observed.min() >= 0 else [1]
        choices = dict.fromkeys(self._by_correlation(names)[:_MOST_QUADRATIC_INPUTS] for names in (plain, inputs))
        finalists = [self.best([self._quadratic(names, roots) for names in choices])]
        if len(self.observed) >= _FEWEST_FOR_A_PROCESS:
            screened = self.best([self._process(inputs, root, _SCREENING_ROWS) for root in roots])
            finalists.append(self._finished(screened))
        return finalists

    def best(self, candidates: list[Candidate]) -> Candidate:
        # Rounding lets exact fits tie, and a tie goes to the plainer one.
        size = float(np.mean(np.abs(self.observed) * self.importance)) or 1.0
        return min(candidates, key=lambda candidate: round(self.error(candidate) / size, 8))

    def _distinct(self, names: Sequence[str]) -> tuple[str, ...]:
        """Without those that never change, or that only repeat an earlier one."""
        kept: dict[str, np.ndarray] = {}
        for name in names:
            column = self.columns[name]
            if np.isfinite(column).all() and np.ptp(column) > 1e-12 * np.abs(column).max():
                unit = (column - column.mean()) / (column.std() * len(column) ** 0.5)
                if all(abs(unit @ other) < 1 - 1e-9 for other in kept.values()):
                    kept[name] = unit
        return tuple(kept)

    def _by_correlation(self, names: tuple[str, ...]) -> tuple[str, ...]:
        strength = np.abs((self.observed - self.observed.mean()) @ self._standardised(names)[0])
        return tuple(names[index] for index in np.argsort(-strength, kind="stable"))

    def _standardised(self, names: tuple[str, ...]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        raw = matrix(self.columns, names)
        centres, scales = raw.mean(axis=0), raw.std(axis=0)
        return (raw - centres) / scales, centres, scales

    def _quadratic(self, names: tuple[str, ...], roots: Sequence[int]) -> Candidate:
        """Ridge regression, for which one decomposition serves every root, penalty and row left out."""
        inputs, centres, scales = self._standardised(names)
        terms, rows = tuple(all_terms(len(names), "quadratic")), len(inputs)
        # Second-order terms are shrunk harder, which matters when there are few rows.
        damping = np.array([1.0 if len(term) < 2 else 0.3 for term in terms[1:]])
        design = term_columns(inputs, terms)[:, 1:]
        means = design.mean(axis=0)
        left, singular, right = np.linalg.svd((design - means) * damping, full_matrices=False)
        candidates = []
        for ridge in _RIDGES:
            gain = singular / (singular**2 + ridge * rows)
            spare = 1 - 1 / rows - left**2 @ (gain * singular)
            if spare.sum() < min(rows / 4, 10) and ridge != _RIDGES[-1]:
                continue  # it nearly interpolates, so a small left-out error would be luck
            for root in roots:
                response = rooted(self.observed, root)
                centred = response - response.mean()
                along = gain * (centred @ left)
                slopes = damping * (along @ right)
                coefficients = np.array([response.mean() - means @ slopes, *slopes])
                left_out = response - (centred - left @ (singular * along)) / np.maximum(spare, 1e-12)
                surface = Surface(names, centres, scales, terms, coefficients, np.empty(0))
                candidates.append(Candidate(surface, root, left_out))
        return self.best(candidates)

    def _response(self, root: int) -> tuple[np.ndarray, float, float]:
        response = rooted(self.observed, root)
        return (response - response.mean()) / response.std(), response.mean(), response.std()

    def _process(
        self, names: tuple[str, ...], root: int, rows: int | np.ndarray, logs: np.ndarray | None = None
    ) -> Candidate:
        """On the first `rows`, or on those listed. It is tuned on them unless `logs` are given."""
        chosen = slice(rows) if isinstance(rows, int) else rows
        (inputs, centres, scales), (response, mean, deviation) = self._standardised(names), self._response(root)
        if logs is None:
            logs = gaussian.tune(inputs[chosen], response[chosen], _SCREENING_STEPS)
        weights, left_out = gaussian.condition(logs, inputs[chosen], response[chosen])
        surface = Surface(names, centres, scales * np.exp(logs[:-2]), ((),), np.array([mean]), weights * deviation)
        return Candidate(surface, root, mean + deviation * left_out, logs)

    def _finished(self, screened: Candidate) -> Candidate:
        names, root, count = screened.surface.inputs, screened.root, len(self.observed)
        if count <= _SCREENING_ROWS:
            # So few rows steer the lengths too much to test them, so each fold is tuned afresh.
            left_out = np.empty(count)
            for fold in range(_FOLDS):
                held = np.arange(count) % _FOLDS == fold
                surface = self._process(names, root, np.flatnonzero(~held)).surface
                left_out[held] = surface.values(self._rows(held), self._rows(~held))
            return replace(screened, left_out=left_out)
        inputs, response = self._standardised(names)[0][: self.tuning_rows], self._response(root)[0][: self.tuning_rows]
        logs = gaussian.tune(inputs, response, _TUNING_STEPS, screened.hyperparameters)
        final = self._process(names, root, MOST_KERNELS, logs)
        unseen = final.surface.values(self._rows(slice(MOST_KERNELS, None)), self.columns)
        left_out = np.concatenate([final.left_out, unseen])
        # The tuning saw the rows that are left out, and gains about as a regression does from its coefficients.
        truth = rooted(self.observed, root)
        left_out[: len(inputs)] += (left_out - truth)[: len(inputs)] * len(logs) / len(inputs)
        return replace(final, left_out=left_out)

    def _rows(self, rows: slice | np.ndarray) -> Columns:
        return {name: column[rows] for name, column in self.columns.items()}
