"""Which terms a set of points can tell apart."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from echelon.errors import FitDoubt, listed
from echelon.model.experiment.coding import Coding
from echelon.surrogate.terms import all_terms, encode, term_columns, term_name

ALIASED_BELOW = 1e-8
"""A column is aliased when other columns leave less than this share of its length."""
LEAST_LENGTH = 1e-3
"""Coded columns are of order 1, so one that is far shorter holds only rounding error."""
_LEAST_WEIGHT = 1e-6
"""In the mix that makes up an aliased column, a smaller weight is rounding error."""
_ROWS_AT_ONCE = 20_000
"""Bounds the memory that the model matrix of a large design takes."""


@dataclass(frozen=True)
class Estimability:
    """What some points can estimate.

    `terms` names them all, the constant too. Each of `aliases` is a mix of the `estimable` ones
    that it lists.
    """

    terms: tuple[str, ...]
    rank: int
    estimable: tuple[str, ...]
    aliases: dict[str, tuple[str, ...]]
    warnings: tuple[str, ...]


def estimability(
    points: np.ndarray, factors: Sequence[Coding], terms: str = "quadratic"
) -> Estimability:
    """What a design, in natural units, can estimate of a linear or a quadratic model."""
    model = all_terms(len(factors), terms)
    coded = encode(np.asarray(points, dtype=float), factors)
    triangle = np.zeros((0, len(model)))
    for start in range(0, len(coded), _ROWS_AT_ONCE):
        rows = term_columns(coded[start : start + _ROWS_AT_ONCE], model)
        triangle = triangular_factor(np.vstack([triangle, rows]))
    names = [term_name(term, factors) for term in model]
    return examine(triangle, names, len(coded))


def triangular_factor(columns: np.ndarray) -> np.ndarray:
    """The R of a QR factorisation: at most square, with the same inner products as the columns."""
    return np.asarray(np.linalg.qr(columns, mode="r"))


def examine(columns: np.ndarray, names: Sequence[str], rows: int) -> Estimability:
    """What a model matrix of that many rows can estimate. Its triangular factor serves as well."""
    kept = independent(columns)
    estimable = tuple(names[index] for index in kept)
    aliases = _aliases(columns, names, kept)
    warnings: list[str] = []
    if aliases:
        described = [_describe_alias(name, others) for name, others in aliases.items()]
        doubt = FitDoubt(
            f"The {rows:,} points give the {len(names):,} terms a rank of only {len(kept):,}, "
            f"so some effects cannot be told apart. Aliased: {listed(described, most=4)}. "
            "More points, more levels or a higher resolution would separate them."
        )
        warnings.append(doubt)
    return Estimability(tuple(names), len(kept), estimable, aliases, tuple(warnings))


def _aliases(
    columns: np.ndarray, names: Sequence[str], kept: list[int]
) -> dict[str, tuple[str, ...]]:
    """For each column that is not kept, the kept ones that make it up."""
    dropped = sorted(set(range(len(names))) - set(kept))
    if not dropped:
        return {}
    mixes = np.linalg.lstsq(columns[:, kept], columns[:, dropped], rcond=None)[0]
    aliases = {}
    for index, mix in zip(dropped, mixes.T, strict=True):
        in_mix = np.flatnonzero(np.abs(mix) > _LEAST_WEIGHT)
        aliases[names[index]] = tuple(names[kept[position]] for position in in_mix)
    return aliases


def _describe_alias(name: str, others: Sequence[str]) -> str:
    if not others:
        return f"{name} (0 at every point)"
    if len(others) == 1:
        return f"{name} with {others[0]}"
    return f"{name} with a mix of ({listed(others, most=3)})"


def independent(columns: np.ndarray) -> list[int]:
    """The positions of the columns that are no combination of earlier ones."""
    basis = np.zeros((min(columns.shape), len(columns)))
    kept: list[int] = []
    for index, column in enumerate(columns.T):
        known = basis[: len(kept)]
        rest = column - (known @ column) @ known
        rest -= (known @ rest) @ known  # Gram-Schmidt is accurate only when done twice
        length = np.linalg.norm(rest)
        whole_length = max(float(np.linalg.norm(column)), LEAST_LENGTH)
        if length > ALIASED_BELOW * whole_length:
            basis[len(kept)] = rest / length
            kept.append(index)
    return kept
