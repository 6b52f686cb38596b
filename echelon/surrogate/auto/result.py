"""The surrogate that `model = "auto"` gives."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from echelon.files.output.json_text import plain
from echelon.result import Block, prose
from echelon.surrogate.auto import neural
from echelon.surrogate.auto.formulas.expressions import Expression, evaluate
from echelon.surrogate.auto.surface import ROUNDING, Columns, Surface, by_name, unrooted
from echelon.surrogate.auto.target import Target
from echelon.surrogate.base import Surrogate
from echelon.surrogate.saved import Array

_ROWS_AT_ONCE = 128
"""Keeps the matrix of distances from the rows to the kernels small."""
_ROOT_NAMES = {1: "none", 2: "square root", 4: "fourth root"}
_JSON_KEYS = (
    "model",
    "response",
    "r_squared",
    "predicted_r_squared",
    "cross_validated_error",
    "coefficients",
    "chosen",
    "fresh_error",
    "ranking",
    "warnings",
)


@dataclass(frozen=True, eq=False)
class Part:
    """One fitted quantity, which adds `price` × `surface` ^ `root` to the response.

    `deviation` is the surface's error in cross-validation. `errors` has, for each kind of surface
    tried, the mean error that this part brings to the response, as a share of the response.
    The surrogate's neural nets take the place of a `neural_share` of the surface.
    """

    name: str
    price: Expression
    root: int
    surface: Surface
    deviation: float
    errors: dict[str, float]
    neural_share: float = 0.0

    @property
    def kind(self) -> str:
        """Its model's name in reports."""
        if not self.neural_share:
            return self.surface.kind
        return neural.KIND if self.neural_share == 1 else neural.BLEND


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AutoSurrogate(Surrogate):
    """`offset` plus its parts, kept within `bounds`.

    The `residuals` are those of points left out singly. `cross_validated_error` is their mean
    share of the response, or if it is greater, that at whole levels left out or at probes.
    `points` are the rows of factors at which the kernels stand. An interval's half-width joins
    `interval_multiplier` times the parts' errors with `interval_noise` times `noise_shape`.
    `target` tells of the rounds, if a `target_error` was asked for.
    """

    model: ClassVar[str] = "auto"

    derived: dict[str, Expression]
    points: Array
    parts: tuple[Part, ...]
    offset: float
    bounds: tuple[float | None, float | None]
    ensemble: neural.Ensemble | None = None
    interval_multiplier: float = 0.0
    interval_noise: float = 0.0
    cross_validated_error: float | None = None
    target: Target | None = None

    def _columns(self, natural: np.ndarray) -> Columns:
        columns = by_name(self.factors, natural)
        for name, expression in self.derived.items():
            columns[name] = evaluate(expression, columns)
        return columns

    @cached_property
    def _point_columns(self) -> Columns:
        return self._columns(self.points.reshape(-1, len(self.factors)))

    def combine(self, columns: Columns, roots: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """The response and the size of its error, from the value of each part's surface."""
        total = np.full(len(columns[self.factors[0].name]), self.offset)
        variance = np.zeros(len(total))
        for part, root in zip(self.parts, roots, strict=True):
            price = evaluate(part.price, columns)
            total += price * unrooted(root, part.root)
            centre = root if part.root == 1 else np.maximum(root, 0)
            low = unrooted(centre - part.deviation, part.root)
            high = unrooted(centre + part.deviation, part.root)
            variance += (price * (high - low) / 2) ** 2
        return self._bounded(total), np.sqrt(variance)

    def _bounded(self, values: np.ndarray) -> np.ndarray:
        low, high = self.bounds
        return np.clip(values, -np.inf if low is None else low, np.inf if high is None else high)

    def _estimate(self, natural: np.ndarray) -> np.ndarray:
        """Two rows: the predictions, and the sizes of their errors."""
        natural = np.atleast_2d(np.asarray(natural, dtype=float))
        found = np.empty((2, len(natural)))
        with np.errstate(all="ignore"):  # a point that is no network, such as Q = 0, has no inputs
            for first in range(0, len(natural), _ROWS_AT_ONCE):
                rows = slice(first, first + _ROWS_AT_ONCE)
                columns = self._columns(natural[rows])
                found[:, rows] = self.combine(columns, self._roots(columns))
        return found

    def _roots(self, columns: Columns) -> list[np.ndarray]:
        """Each part's surface, blended with the neural nets."""
        roots = [part.surface.values(columns, self._point_columns) for part in self.parts]
        if self.ensemble:
            by_nets = self.ensemble.values(columns)
            for part, root, own in zip(self.parts, roots, by_nets, strict=True):
                root += part.neural_share * (own - root)
        return roots

    def values(self, natural: np.ndarray) -> np.ndarray:
        """Bare predictions for rows of factors; +inf where there is none."""
        values, _ = self._estimate(natural)
        return np.where(np.isfinite(values), values, np.inf)

    def noise_shape(self, values: np.ndarray) -> np.ndarray:
        """A measure's noise grows about as that of a count does.

        A response with no bounds may pass through 0 and be no less noisy there, so its is even.
        """
        if self.bounds == (None, None):
            return np.ones_like(values)
        return np.sqrt(np.abs(values - self.offset))

    def half_widths(self, natural: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Predictions, and the half-widths of their 95% intervals before any bound cuts them."""
        values, errors = self._estimate(natural)
        noise = self.interval_noise * self.noise_shape(values)
        return values, np.hypot(self.interval_multiplier * errors, noise)

    def _intervals(self, natural: np.ndarray, frame: pd.DataFrame) -> tuple[np.ndarray, ...]:
        values, half_width = self.half_widths(natural)
        return values, self._bounded(values - half_width), self._bounded(values + half_width)

    def _explained(self, misses: np.ndarray) -> float | None:
        """The share of the response's variance that these misses leave explained."""
        variance = float(self.observed.var())
        if variance <= ROUNDING**2 * np.mean(self.observed**2):
            return None
        return 1 - float(np.mean(misses**2)) / variance

    @property
    def r_squared(self) -> float | None:
        """At the points of the fit; None if the response never changes."""
        return self._explained(self.observed - self.fitted)

    @property
    def predicted_r_squared(self) -> float | None:
        """The same, when each point is predicted by a fit without it."""
        return self._explained(self.residuals)

    @property
    def coefficients(self) -> dict[str, float]:
        """Empty: no one polynomial stands for the response."""
        return {}

    @property
    def chosen(self) -> list[dict[str, Any]]:
        """For each part, the model that won and the errors of those that were tried."""
        return [_choice(part) for part in self.parts]

    def to_dict(self) -> dict[str, Any]:
        """What `echelon fit --json` prints."""
        target = asdict(self.target) if self.target else None
        return plain({key: getattr(self, key) for key in _JSON_KEYS} | {"target": target})

    def to_frame(self) -> pd.DataFrame:
        """Each part's price, model and error."""
        columns = ["quantity", "price", "kind", "transform", "cross_validated_error"]
        return pd.DataFrame(self.chosen, columns=columns)

    def summary(self) -> list[Block]:
        """Its accuracy, its form, and the model that was chosen for each part."""
        return prose("surrogate.auto").summary(self)

    def details(self) -> list[Block]:
        """The factors, the models that were tried, and each part's inputs."""
        return prose("surrogate.auto").details(self)


def _choice(part: Part) -> dict[str, Any]:
    return {
        "quantity": part.name,
        "price": part.price,
        "kind": part.kind,
        "transform": _ROOT_NAMES[part.root],
        "cross_validated_error": part.errors[part.kind],
        "tried": part.errors,
        "inputs": part.surface.inputs,
        "neural_share": part.neural_share,
    }
