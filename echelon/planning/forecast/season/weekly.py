"""The pattern over the days of a week."""

from __future__ import annotations

import numpy as np

from echelon.files.histories.times.periods import DAYS_A_WEEK
from echelon.planning.forecast.pooling import pooled_beliefs

_STRENGTHS = np.array([0, 1, 4, 16, 100, 1000, 1e5])
"""The variance of the days' true shares, over that of the chance error in them."""
_FIRST_CHANCES = np.array([0.88, *[0.02] * 6])
_FEWEST_WEEKS = 2


def weekday_swings(rates: np.ndarray, family: np.ndarray) -> np.ndarray:
    """By series and day of the week, from the history's first: the share above the level.

    Each series keeps as much of its own pattern as chance cannot explain. The rest is its
    `family`'s pattern, or none, whichever suits it.
    """
    weeks = rates.shape[1] // DAYS_A_WEEK
    if weeks < _FEWEST_WEEKS:
        return np.zeros_like(family)
    by_day = rates[:, -weeks * DAYS_A_WEEK :].reshape(len(rates), weeks, DAYS_A_WEEK)
    is_known = np.isfinite(by_day)
    units = np.nan_to_num(by_day)
    levels = units.sum(axis=2, keepdims=True) / np.maximum(is_known.sum(axis=2, keepdims=True), 1)
    expected = levels * is_known
    due = expected.sum(axis=1)
    own = np.divide(units.sum(axis=1), due, out=np.ones_like(due), where=due > 0) - 1

    squares = np.sum((units - expected * (1 + own[:, None])) ** 2, axis=(1, 2))
    selling_weeks = np.count_nonzero(levels, axis=(1, 2))
    can_tell = selling_weeks >= _FEWEST_WEEKS
    repeats = selling_weeks / np.maximum(selling_weeks - 1, 1)
    error = squares * repeats / (DAYS_A_WEEK - 1) / np.maximum(due.mean(axis=1), 1e-9) ** 2

    own = np.roll(own, rates.shape[1] % DAYS_A_WEEK, axis=1)
    bases = np.stack([np.zeros_like(family), family], axis=1)
    left = own[:, None] - bases
    score = np.sum(left**2, axis=2) / np.maximum(error, 1e-12)[:, None]
    # Student's form, since the error is itself estimated.
    freedom = ((DAYS_A_WEEK - 1) * np.maximum(selling_weeks - 1, 1))[:, None, None]
    misfit = (freedom + DAYS_A_WEEK - 1) * np.log1p(score[..., None] / (1 + _STRENGTHS) / freedom)
    log_likelihood = -(misfit + (DAYS_A_WEEK - 1) * np.log1p(_STRENGTHS)) / 2
    log_likelihood[~can_tell] = 0
    flat = log_likelihood.reshape(len(rates), -1)
    beliefs = pooled_beliefs(flat, np.tile(_FIRST_CHANCES / 2, 2)).reshape(log_likelihood.shape)
    kept = beliefs @ (_STRENGTHS / (1 + _STRENGTHS)) * can_tell[:, None]
    return np.sum(beliefs.sum(axis=2)[..., None] * bases + kept[..., None] * left, axis=1)
