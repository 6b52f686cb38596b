"""What each series' sales say of its level and its noise, with what it borrows from the rest."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from echelon.planning.forecast.level.filter import Blocks, run_filter
from echelon.planning.forecast.level.motions import State, first_chances
from echelon.planning.forecast.pooling import ROUNDS, learned, likelihoods, shares

_EXCESS_STEPS = np.array([0.15, 0.4, 0.68, 1.0, 1.5, 2.5, 5.0])
"""The candidates for the excess dispersion, as multiples of a first guess. None is one more."""

_LEAST_GUESS = 0.5
"""A smaller excess is covered by the lower steps."""

_FIRST_CHANCES_OF_EXCESS = np.array([0.9, 0.1])
"""Of none and of some. Two years of months give a variance only to within 30%, so a series on its
own is taken to be Poisson until it shows otherwise, by about two and a half standard errors."""

_ODD_ONE_OUT = 1e-4
"""Added to the density of the excess, so that no series is forced to be like the rest."""

_UNRELATED_SERIES = 3.0
_UNRELATED_DEVIATION = 1.5
"""The logs of the series' levels and excesses spread as if so many more series lay this far off."""

_LEVEL_DEVIATIONS = (0.4, 1.5)
"""The least and the most with which a first level is known, as a log."""

_FURTHEST_FIRST_LEVEL = 2.0
_FEW_UNITS = 3.0
"""A first level is within that factor of the series' own early sales, or more if they were few."""

_OTHER_AGES_WORTH = 20.0
"""In series. Fewer of one age take most of their chances from those of all ages."""

_TINY = 1e-200
"""Keeps a sum of chances from being 0."""

_GUESS_WORTH = 4.0
"""In blocks with sales. A series with fewer takes most of its first guess from the others."""


class Beliefs(NamedTuple):
    """After the last block. `state` and `chances` are by series and motion."""

    state: State
    chances: np.ndarray
    excess: np.ndarray
    """By series: the share by which its dispersion exceeds its least."""
    excess_deviation: np.ndarray

    def of(self, rows: slice) -> Beliefs:
        """Only those series."""
        state = State._make(part[rows] for part in self.state)
        return Beliefs(state, self.chances[rows], self.excess[rows], self.excess_deviation[rows])


def believe(
    blocks: Blocks, least_dispersions: np.ndarray, kinds: np.ndarray, block_days: float
) -> Beliefs:
    """Every series must have sold something. Those of one of the `kinds` have like levels."""
    log_means = np.log(blocks.counts.sum(axis=1) / blocks.exposures.sum(axis=1))
    guesses = _guessed_excess(blocks, least_dispersions, log_means)
    excesses = guesses[:, None] * np.array([0, *_EXCESS_STEPS])
    dispersions = least_dispersions[:, None] * (1 + excesses)
    levels, variances = np.empty((2, len(kinds)))
    for kind in np.unique(kinds):
        rows = kinds == kind
        levels[rows], variances[rows] = _first_levels(blocks.of(rows), log_means[rows])
    at_first = first_chances(block_days)
    filtered = run_filter(blocks, dispersions, levels, variances, at_first)
    log_excesses = np.log(excesses[:, 1:])
    joint = _joint_chances(
        filtered.log_likelihood, log_excesses, log_means, _ages(blocks), at_first
    )

    by_excess = joint.sum(axis=2)
    excess = np.sum(by_excess * excesses, axis=1)
    deviation = np.sqrt(np.sum(by_excess * (excesses - excess[:, None]) ** 2, axis=1))
    chances = joint.sum(axis=1)
    within = shares(joint.transpose(0, 2, 1) + _TINY).transpose(0, 2, 1)
    state = State(*(np.sum(within * part, axis=1) for part in filtered.state))
    return Beliefs(state, chances, excess, deviation)


def neighbours_dispersion(counts: np.ndarray, exposures: np.ndarray) -> np.ndarray:
    """The variance over the mean, from each two neighbours, so a moving level hardly adds to it.

    It is NaN for a series with no sales in any two known neighbours.
    """
    product = exposures[..., 1:] * exposures[..., :-1]
    gap = counts[..., 1:] * exposures[..., :-1] - counts[..., :-1] * exposures[..., 1:]
    is_known = product > 0
    squares = np.sum(gap**2 / np.where(is_known, product, np.inf), axis=-1)
    units = np.sum((counts[..., 1:] + counts[..., :-1]) * is_known, axis=-1)
    return squares / np.where(units > 0, units, np.nan)


def _guessed_excess(blocks: Blocks, least: np.ndarray, log_means: np.ndarray) -> np.ndarray:
    own = neighbours_dispersion(*blocks) / least - 1
    evidence = np.count_nonzero(blocks.counts, axis=1) * np.isfinite(own)
    logs = np.log(np.fmax(own, _LEAST_GUESS))
    trust = evidence / (evidence + _GUESS_WORTH)
    usual = _on_line(logs, log_means, trust + 1e-9)
    # A range of unlike items tells little of any one, so a long series keeps to its own guess.
    return np.exp(np.where(evidence < _GUESS_WORTH, (logs + usual) / 2, logs))


def _on_line(values: np.ndarray, log_means: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The `values` as least squares gives them from the series' sizes."""
    size = log_means - np.average(log_means, weights=weights)
    middle = np.average(values, weights=weights)
    slope = weights @ (size * (values - middle)) / (weights @ size**2 + _UNRELATED_SERIES)
    return middle + slope * size


def _deviation(squares: np.ndarray, weights: np.ndarray) -> float:
    unrelated = _UNRELATED_SERIES * _UNRELATED_DEVIATION**2
    return float(
        np.sqrt((max(weights @ squares, 0) + unrelated) / (weights.sum() + _UNRELATED_SERIES))
    )


def _first_levels(blocks: Blocks, log_means: np.ndarray) -> tuple[np.ndarray, float]:
    """The log of each series' level before its first sale, and the variance of that guess.

    It is the level at which the series began on average, as far as each one's own start allows.
    """
    known = np.cumsum(blocks.exposures > 0, axis=1)
    is_early = known <= np.ceil(known[:, -1:] / 3)
    units = np.sum(blocks.counts * is_early, axis=1) + 1
    early = units / (np.sum(blocks.exposures * is_early, axis=1) + np.exp(-log_means))
    # Series with no sale are not here, which flatters the rest. Robbins's (1956) formula mends
    # that by counting no sale that is a series' only one.
    repeats = np.count_nonzero(blocks.counts, axis=1) > 1
    usual = np.mean(early * np.where(repeats, 1, 1 / len(early)))
    squares = (np.log(early) - np.log(early).mean()) ** 2 - 1 / (2 * units)
    deviation = np.clip(_deviation(squares, np.ones(len(early))), *_LEVEL_DEVIATIONS)
    furthest = _FURTHEST_FIRST_LEVEL * (1 + _FEW_UNITS / units)
    return np.log(np.clip(usual, early / furthest, early * furthest)), float(deviation**2)


def _ages(blocks: Blocks) -> np.ndarray:
    """0 for a series that was there from the start, and 1 or 2 by the half in which it began."""
    return np.ceil(2 * blocks.begins / blocks.counts.shape[1]).astype(int)


def _joint_chances(
    log_likelihood: np.ndarray,
    log_excesses: np.ndarray,
    log_means: np.ndarray,
    ages: np.ndarray,
    at_first: np.ndarray,
) -> np.ndarray:
    """By series, excess and motion, under chances that are learned from all the series.

    Those of one age share the chances of the motions, since new items need not fade as old ones do.
    """
    likelihood = likelihoods(log_likelihood)
    of_motion = np.tile(at_first, (len(ages), 1))
    either = np.tile(_FIRST_CHANCES_OF_EXCESS, (len(ages), 1))
    usual = log_excesses.mean(axis=1)
    of_excess = _excess_chances(log_excesses, usual, _UNRELATED_DEVIATION, either)
    cohorts = [np.flatnonzero(ages == age) for age in np.unique(ages)]
    for _ in range(ROUNDS):
        by_motion = shares((of_excess[:, None] @ likelihood)[:, 0] * of_motion)
        by_excess = shares((likelihood @ of_motion[..., None])[..., 0] * of_excess)
        overall = learned(by_motion, at_first)
        for rows in cohorts:
            of_motion[rows] = learned(by_motion[rows], overall[rows], _OTHER_AGES_WORTH)
        of_excess = _learned_excess(by_excess, log_excesses, log_means)
    joint = likelihood * of_excess[:, :, None] * of_motion[:, None]
    return joint / joint.sum(axis=(1, 2), keepdims=True)


def _learned_excess(
    beliefs: np.ndarray, log_excesses: np.ndarray, log_means: np.ndarray
) -> np.ndarray:
    """Some series have none. The rest's is lognormal, about a line in the series' size."""
    has_some = beliefs[:, 1:].sum(axis=1) + _TINY
    either = learned(np.column_stack([beliefs[:, 0], has_some]), _FIRST_CHANCES_OF_EXCESS)
    given_some = shares(beliefs[:, 1:] + _TINY)
    usual = _on_line(np.sum(given_some * log_excesses, axis=1), log_means, has_some)
    squares = np.sum(given_some * (log_excesses - usual[:, None]) ** 2, axis=1)
    return _excess_chances(log_excesses, usual, _deviation(squares, has_some), either)


def _excess_chances(
    log_excesses: np.ndarray,
    usual: np.ndarray,
    deviation: float,
    either: np.ndarray,
) -> np.ndarray:
    """By series and candidate. `either` has the chances of none and of some."""
    distance = (log_excesses - usual[:, None]) / deviation
    density = np.exp(-(distance**2) / 2) + _ODD_ONE_OUT
    sizes = shares(density * np.gradient(np.log(_EXCESS_STEPS)))
    return np.column_stack([either[:, 0], either[:, 1:] * sizes])
