"""Learning from all the series together which models are common: empirical Bayes."""

from __future__ import annotations

import numpy as np

_FIRST_CHANCES_WORTH = 3.0
"""In series. A few series hardly move the first chances, and hundreds replace them."""

ROUNDS = 60
"""Of expectation and maximisation. Each costs little, and weak evidence needs many."""


def likelihoods(logs: np.ndarray) -> np.ndarray:
    """From their `logs`, scaled so that each series' largest is 1."""
    axes = tuple(range(1, logs.ndim))
    return np.exp(logs - logs.max(axis=axes, keepdims=True))


def shares(weights: np.ndarray) -> np.ndarray:
    """Scaled to add up to 1 along the last axis."""
    return weights / _sums(weights)


def _sums(weights: np.ndarray) -> np.ndarray:
    """Along the last axis, which is kept. Over short rows, `sum` is several times as slow."""
    return (weights @ np.ones(weights.shape[-1]))[..., None]


def learned(
    beliefs: np.ndarray, first_chances: np.ndarray, worth: float = _FIRST_CHANCES_WORTH
) -> np.ndarray:
    """By series: the chance of each model, from the others' `beliefs` and the first chances.

    A series' own are left out, or one on its own would talk itself into whatever it leant to.
    """
    others = (_sums(beliefs.T).T - beliefs).clip(0, np.inf)
    others += worth * first_chances
    return shares(others)


def pooled_beliefs(log_likelihood: np.ndarray, first_chances: np.ndarray) -> np.ndarray:
    """By series and model: its probability, under chances that are learned from all."""
    likelihood = likelihoods(log_likelihood)
    beliefs = shares(likelihood * first_chances)
    first = _FIRST_CHANCES_WORTH * first_chances
    for _ in range(ROUNDS):  # `learned`, in place, since the arrays are large
        np.subtract(beliefs.sum(axis=0) + first, beliefs, out=beliefs)
        beliefs *= likelihood
        beliefs *= 1 / _sums(beliefs)
    return beliefs
