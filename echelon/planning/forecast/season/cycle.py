"""The length of a cycle that the calendar does not give, from the series' periodograms together.

A cycle puts power at its frequency and that frequency's multiples, and none beside them. A level
that drifts spreads its power smoothly. So each power is judged against its neighbours'.
"""

from __future__ import annotations

import itertools
import math

import numpy as np
from scipy.special import logsumexp

from echelon.files.histories.times.periods import DAYS_A_MONTH, DAYS_A_WEEK

_DAYS_A_YEAR = 12 * DAYS_A_MONTH
_USUAL_LENGTHS = (4, 7, 12, 13, 52, _DAYS_A_YEAR / DAYS_A_WEEK, DAYS_A_MONTH, _DAYS_A_YEAR)
"""Those that the calendar gives to periods whose unit is not told."""
_FIRST_CHANCES = (0.02, 0.005, 0.005)
"""Of a cycle of a usual length, of any whole one, and of any at all."""

_FEWEST_PERIODS = 16
_FEWEST_CYCLES = 2
_MOST_SERIES = 200
_MOST_PERIODS = 1100
"""More would take longer, and hardly change the answer."""

_FINENESS = 8
"""The frequencies tried, for each that the history can tell apart."""
_NEIGHBOURS = np.array([-3, -2, -1, 1, 2, 3])
"""In turns over the whole history. At whole turns away, a wave leaves no power."""

_MULTIPLES = np.arange(1, 5)
_STRENGTHS = (5.0, 30.0, 300.0)
"""A cycle's power over the noise's."""
_FADINGS = (0.0, 0.5)
"""The share of that power that is left at each further multiple: a wave, or a sharper pattern."""
_SHARES = (0.1, 0.5, 0.95)
"""Of the series that have the cycle."""


def cycle_length(rates: np.ndarray, shortest: float, longest: float) -> float | None:
    """In periods, if a cycle is likelier than none. `rates` are by series and period."""
    swings = _whitened(rates[:, -_MOST_PERIODS:])
    periods = swings.shape[1]
    lengths, first_chances = _candidates(periods, shortest, min(longest, periods / _FEWEST_CYCLES))
    if not len(swings) or not len(lengths):
        return None
    odds = _odds(swings, lengths)
    by_share = [np.log1p(share * (odds - 1)).sum(axis=0) for share in _SHARES]
    evidence = logsumexp(by_share, axis=0, b=1 / len(_SHARES)) / _repeats(swings)
    log_odds = evidence + np.log(first_chances)
    return float(lengths[np.argmax(log_odds)]) if logsumexp(log_odds) > 0 else None


def _whitened(rates: np.ndarray) -> np.ndarray:
    """Of length 1, without the trend or what each period carries over to the next. Gaps are 0."""
    usable = np.flatnonzero(np.isfinite(rates).sum(axis=1) >= _FEWEST_PERIODS)
    rows = []
    for roots in np.sqrt(rates[usable[:: math.ceil(len(usable) / _MOST_SERIES) or 1]]):
        known = np.flatnonzero(np.isfinite(roots))
        swings = np.zeros(len(roots))
        swings[known] = roots[known] - np.polyval(np.polyfit(known, roots[known], 1), known)
        if np.allclose(swings, 0):
            continue
        carried = max(float(swings[1:] @ swings[:-1] / (swings @ swings)), 0.0)
        swings[1:] -= carried * swings[:-1]
        swings[0] *= math.sqrt(1 - carried**2)
        rows.append(swings / np.linalg.norm(swings))
    return np.reshape(rows, (len(rows), rates.shape[1]))


def _candidates(periods: int, shortest: float, longest: float) -> tuple[np.ndarray, np.ndarray]:
    """The lengths to try, and the chance of each before the sales are seen."""
    steps = _FINENESS * periods
    kinds = [np.array(_USUAL_LENGTHS), np.arange(periods), steps / np.arange(1, steps)]
    kinds = [kind[(kind >= shortest) & (kind <= longest)] for kind in kinds]
    chances = [
        np.full(len(kind), chance / max(len(kind), 1))
        for kind, chance in zip(kinds, _FIRST_CHANCES, strict=True)
    ]
    return np.concatenate(kinds), np.concatenate(chances)


def _odds(swings: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """By series and length: how much likelier its periodogram is with that cycle than without."""
    periods = swings.shape[1]
    # Finer than the lengths, so that their multiples are met as closely.
    a_turn = _FINENESS * len(_MULTIPLES)
    powers = np.abs(np.fft.fft(swings, a_turn * periods)) ** 2
    shapes = list(itertools.product(_STRENGTHS, _FADINGS))
    odds = np.ones((len(shapes), len(swings), len(lengths)))
    for multiple in _MULTIPLES:
        shows = multiple <= lengths / 2
        places = np.round(a_turn * periods * multiple / lengths[shows]).astype(int)
        beside = places[:, None] + a_turn * _NEIGHBOURS
        counts = beside >= a_turn  # slower waves went with the trend
        noise = np.sum(powers[:, beside] * counts, axis=2)
        ratio = powers[:, places] / np.maximum(noise, 1e-12)
        freedom = counts.sum(axis=1) + 1
        for own, (strength, fading) in zip(odds, shapes, strict=True):
            # Fisher's form, since the noise is itself estimated.
            gain = 1 + strength * fading ** (multiple - 1)
            own[:, shows] *= ((1 + ratio) / (1 + ratio / gain)) ** freedom / gain
    return odds.mean(axis=0)


def _repeats(swings: np.ndarray) -> float:
    """How many series tell only as much as one, since they share their noise."""
    others = len(swings) - 1
    if not others:
        return 1.0
    correlation = (np.sum(swings.sum(axis=0) ** 2) / len(swings) - 1) / others
    return float(1 + others * correlation**2)  # powers are squares, and so is their correlation
