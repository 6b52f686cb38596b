"""From the quantities to the parts of a surrogate: each one's winner, blended with neural nets."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from echelon.surrogate.auto import neural
from echelon.surrogate.auto.candidates import nets
from echelon.surrogate.auto.candidates.choice import Candidate, Contest
from echelon.surrogate.auto.formulas.expressions import evaluate
from echelon.surrogate.auto.formulas.pricing import Breakdown
from echelon.surrogate.auto.result import Part
from echelon.surrogate.auto.surface import Columns, rooted

_MOST_TUNING_ROWS = 1_000
"""Bounds the time of tuning one process, which grows as the cube of its rows."""
_TUNING_WORK = 9 * 700**2
"""Quantities times the square of the rows on which each is tuned: it bounds the time for all."""
_LEAST_SIZE = 0.1
"""Relative error is the aim, but no response counts as less than this share of the mean one."""
_TOO_SMALL_FOR_NETS = 5e-4
"""Nets do not come nearer than about this share of the response, so they are not tried."""


@dataclass(frozen=True, eq=False)
class FittedParts:
    """For each part, `left_out` predicts the root of each row without that row."""

    parts: tuple[Part, ...]
    winners: list[Candidate]
    left_out: list[np.ndarray]
    ensemble: neural.Ensemble | None = None


def fit_parts(
    breakdown: Breakdown,
    columns: Columns,
    box: Columns,
    response: np.ndarray,
    coarse: bool,
    rng: np.random.Generator,
) -> FittedParts:
    """A part for each quantity. `coarse` says whether some factor is held at a few levels."""
    sizes = _response_sizes(response)
    parts = []
    entries = []
    for quantity in breakdown.quantities:
        affordable_rows = int((_TUNING_WORK / len(breakdown.quantities)) ** 0.5)
        contest = Contest(
            observed=quantity.observed,
            importance=np.abs(evaluate(quantity.price, columns)) / sizes,
            columns=columns,
            box=box,
            trends=quantity.trends,
            coarse=coarse,
            tuning_rows=min(_MOST_TUNING_ROWS, affordable_rows),
        )
        finalists = contest.finalists(breakdown.factors, quantity.derived)
        errors = {candidate.surface.kind: contest.error(candidate) for candidate in finalists}
        winner = finalists[0]
        deviation = _deviation(winner.left_out, winner)
        part = Part(quantity.name, quantity.price, winner.root, winner.surface, deviation, errors)
        parts.append(part)
        inputs = contest.inputs(breakdown.factors, quantity.derived)
        entries.append(nets.Entry(contest, inputs, winner))

    winners = [entry.winner for entry in entries]
    fitted = FittedParts(tuple(parts), winners, [winner.left_out for winner in winners])
    error = sum(part.errors[part.kind] for part in parts)
    has_inputs = any(entry.inputs for entry in entries)
    # Between a design's levels nothing would hold a net in place.
    if coarse or len(response) < nets.FEWEST_ROWS or error < _TOO_SMALL_FOR_NETS or not has_inputs:
        return fitted
    return _with_nets(fitted, entries, rng)


def _with_nets(
    fitted: FittedParts, entries: Sequence[nets.Entry], rng: np.random.Generator
) -> FittedParts:
    """Each part gives the nets the share that cross-validation prefers, which may be none."""
    ensemble, by_nets = nets.fit_nets(entries, rng)
    parts = []
    left_out = []
    for part, entry, own in zip(fitted.parts, entries, by_nets, strict=True):
        share = entry.best_share(own)
        blended = entry.blended(own, share)
        errors = part.errors | {neural.KIND: entry.contest.error_of(own, part.root)}
        if 0 < share < 1:
            errors[neural.BLEND] = entry.contest.error_of(blended, part.root)
        deviation = _deviation(blended, entry.winner)
        parts.append(replace(part, deviation=deviation, errors=errors, neural_share=share))
        left_out.append(blended)
    is_used = any(part.neural_share for part in parts)
    return FittedParts(tuple(parts), fitted.winners, left_out, ensemble if is_used else None)


def _response_sizes(response: np.ndarray) -> np.ndarray:
    """What each row's miss is a share of. A response that goes below 0 has one size for all."""
    typical = float(np.abs(response).mean()) or 1.0
    if response.min() < 0:
        return np.full(len(response), typical)
    return np.maximum(response, _LEAST_SIZE * typical)


def _deviation(left_out: np.ndarray, winner: Candidate) -> float:
    misses = left_out - rooted(winner.sample.observed, winner.root)
    return float(np.sqrt(np.mean(misses**2)))
