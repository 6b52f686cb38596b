"""The ways in which the level of demand may move, each as a model with two states.

The first state is the log of the level. The second is its slope or, for a level that keeps
returning, the log of where it returns to. A step of time is one block of periods.
"""

from __future__ import annotations

from functools import cache
from typing import Any, NamedTuple

import numpy as np


class Motion(NamedTuple):
    """One model."""

    drift: float = 0.0
    """The deviation of the level's own random step."""
    growth: float = 0.0
    growth_deviation: float = 0.0
    """With `growth`, the slope that is expected beforehand, over the whole of the history."""
    bend: float = 0.0
    """The deviation of the slope's random step."""
    memory: float = 1.0
    """The share of the slope that lasts for a step."""
    is_straight: bool = False
    """Whether the trend adds units, and not a share."""
    pull: float = 0.0
    """The share of the way back that a returning level goes in a step."""
    onset: float = 0.0
    """The share of the history that passes before its trend or its drift sets in."""


_DRIFTS = tuple(np.geomspace(0.005, 0.5, 13).tolist())
"""From what only the busiest items could show, to a level that is new every few steps.

A whole range settles on the nearest of them, so they must lie close.
"""

_PULL = 0.25
"""A swing lasts about four steps. Quicker ones are noise."""
_SLOW_PULL = 0.1
"""Short blocks also need swings of ten steps. Else one of a few months would pass for drift, and
be stocked for as if it never came back."""
_LONGEST_SWING = 220
"""In days. Few histories can tell a slower one from drift, which is the safer guess."""

_SWINGS = (0.01, 0.03, 0.08, 0.2, 0.45)
_SLOW_SWINGS = (0.03, 0.05, 0.08, 0.125, 0.2, 0.33)
"""They lie as close as the drifts do, or a drift would win by the size of its steps alone."""
_SWINGING = [Motion(drift, pull=_PULL) for drift in _SWINGS]
_SWINGING += [Motion(drift, pull=_SLOW_PULL) for drift in _SLOW_SWINGS]
_CURVES = ((0, 0.3), (1, 0.6), (-0.8, 0.4), (-1.6, 0.5), (-2.6, 0.7), (-4.5, 1.5))
_LINES = ((0.3, 0.3), (2, 1.5), (-0.4, 0.2), (-0.75, 0.2), (-1.1, 0.3))
"""Growths and their deviations. Falls are set closer, as their shape decides what is left."""
_ONSETS = (0.4, 0.6, 0.8)
_LATE_DRIFTS = (0.1, 0.35)
"""They let a level that had kept still take a step, without that passing for a trend."""
_FEWEST_SINCE_ONSET = 8
"""In blocks. With fewer, one poor month for all the items would pass for the start of a fall."""
_BENDS = ((0.003, 0.9), (0.012, 0.85), (0.05, 0.55))
"""Bends and their memories. A sharp one must fade fast, or a passing swing would run on."""

_KINDS = (
    (0.5, [Motion()]),
    (0.18, [Motion(drift) for drift in _DRIFTS]),
    (0.1, _SWINGING),
    (0.05, [Motion(0, *growth) for growth in _CURVES]),
    (0.05, [Motion(0, growth, deviation, is_straight=True) for growth, deviation in _LINES]),
    (0.04, [Motion(drift, 0, 1, memory=0.98) for drift in (0.01, 0.04)]),
    (0.01, [Motion(0.15, -1, 0.7)]),
    (0.02, [Motion(drift, onset=_ONSETS[-1]) for drift in _LATE_DRIFTS]),
    (0.02, [Motion(0, -2, 3, onset=onset) for onset in _ONSETS]),
    (0.01, [Motion(0, -1.5, 0.7, is_straight=True, onset=onset) for onset in _ONSETS]),
    (0.02, [Motion(0.01, 0, 0.5, bend, memory) for bend, memory in _BENDS]),
)
"""The chance of each kind before any sales are seen, and its models, which share it equally."""

MOTIONS = tuple(motion for _, motions in _KINDS for motion in motions)

_ALL: Any = Motion._make(np.array(values) for values in zip(*MOTIONS, strict=True))
"""Each field as an array by motion."""

_RETURNS = _ALL.pull > 0
HAS_TREND = _ALL.growth_deviation > 0
HAS_DRIFT = _ALL.drift > 0

_IS_PLAIN = ~(HAS_TREND | _RETURNS)
_IS_SLOW = _ALL.pull == _SLOW_PULL
_IS_CURVE = ~(_IS_PLAIN | _IS_SLOW | _ALL.is_straight)
GROUPS = tuple(map(np.flatnonzero, (_IS_PLAIN, _IS_CURVE, _ALL.is_straight, _IS_SLOW)))
"""Taken apart, each skips the terms it lacks, and the slow swings can be left out."""

_ROUGHER_AHEAD = 1.3
COMING_DRIFTS = _ALL.drift**2 * np.where(_RETURNS, 1, _ROUGHER_AHEAD)
"""By motion: the variance of its random step after the history.

Real levels move by rare large steps, so a fit understates their reach, as the gamma's tail does.
"""

_COMPOUNDS = HAS_TREND & ~_ALL.is_straight

_STEEPEST_STRAIGHT_FALL = -0.5
"""A straight line would reach 0. From this slope on, it falls by a fixed share instead."""

_LEAST_VARIANCE = 1e-18
_MOST_VARIANCE = np.where(_ALL.is_straight, 0.4, 4.0)
"""Nothing is known by then. Near 0, a line's error grows as a share, but not in units."""

_STEEPEST_SLOPE = 1.0
"""A log a step. One wild block must not set off growth that overflows."""


class Terms(NamedTuple):
    """The constants of the motions' equations. The arrays' last axis is the motion."""

    kept: np.ndarray
    added: np.ndarray
    """The shares of the level and of the second state in the next level."""
    memory: np.ndarray
    bend_variance: np.ndarray
    most_variance: np.ndarray
    steepest: np.ndarray
    has_trend: np.ndarray
    compounds: np.ndarray
    is_straight: np.ndarray
    any_second: bool = True
    any_straight: bool = True
    """Whether some of the motions have a second state, and whether some are lines."""

    def of(self, motions: np.ndarray, like: np.ndarray) -> Terms:
        """Of those only, in that shape and precision, with which arithmetic is much faster."""
        *arrays, _, _ = self
        own: Any = [np.full_like(like, each[motions]) for each in arrays]
        return Terms._make([*own, not _IS_PLAIN[motions].all(), _ALL.is_straight[motions].any()])


TERMS = Terms(
    kept=1 - _ALL.pull,
    added=np.where(_RETURNS, _ALL.pull, 1.0),
    memory=_ALL.memory,
    bend_variance=_ALL.bend**2,
    most_variance=_MOST_VARIANCE,
    steepest=np.where(HAS_TREND, _STEEPEST_SLOPE, np.inf),
    has_trend=HAS_TREND,
    compounds=_COMPOUNDS,
    is_straight=_ALL.is_straight,
)


class State(NamedTuple):
    """What is believed of the two states. The arrays' last axis is the motion."""

    level: np.ndarray
    """The log of its mean."""
    second: np.ndarray
    variance: np.ndarray
    """Of the level, over its mean squared."""
    covariance: np.ndarray
    second_variance: np.ndarray


def first_chances(block_days: float) -> np.ndarray:
    """By motion, before any sales are seen in blocks of so many days."""
    has_slow_swings = block_days / _SLOW_PULL <= _LONGEST_SWING
    chances = []
    for chance, motions in _KINDS:
        is_possible = np.array([has_slow_swings or each.pull != _SLOW_PULL for each in motions])
        chances.append(is_possible * chance / is_possible.sum())
    return np.concatenate(chances)


def first_state(level: np.ndarray, variance: np.ndarray) -> State:
    """Before any sales. Both arrays need a last axis of 1."""
    level = level + np.zeros(len(MOTIONS))
    swing = _ALL.drift**2 / np.where(_RETURNS, 1 - TERMS.kept**2, np.inf)
    zeros = np.zeros_like(level)
    return State(
        level=level,
        second=np.where(_RETURNS, level, 0),
        variance=zeros + variance + swing,
        covariance=zeros + variance * _RETURNS,
        second_variance=zeros + variance * _RETURNS,
    )


def past_drifts(block: int, steps: int) -> np.ndarray:
    """By motion: the variance of its random step at this block, of a history of `steps`."""
    return _ALL.drift**2 * (block >= _onsets(steps))


@cache
def _onsets(steps: int) -> np.ndarray:
    return np.minimum(np.round(_ALL.onset * steps), steps - _FEWEST_SINCE_ONSET)


def set_off_trends(
    state: State, motions: np.ndarray, block: int, begins: np.ndarray, steps: int
) -> None:
    """Give a slope to the `motions` whose trend sets in at this block, of a history of `steps`.

    `begins` has each series' first block.
    """
    onsets = np.maximum(_onsets(steps)[motions], begins[:, None, None])
    sets_in = HAS_TREND[motions] & (onsets == block)
    if not sets_in.any():
        return
    np.copyto(state.second, _ALL.growth[motions] / steps, where=sets_in)
    np.copyto(state.second_variance, (_ALL.growth_deviation[motions] / steps) ** 2, where=sets_in)


def end_trends(state: State, motions: np.ndarray, has_ended: np.ndarray) -> None:
    """Take the slope from the series that `has_ended` marks."""
    if has_ended.any():
        for part in (state.second, state.covariance, state.second_variance):
            np.copyto(part, 0, where=has_ended[:, None, None] & HAS_TREND[motions])


def step(state: State, drifts: np.ndarray, terms: Terms = TERMS) -> State:
    """One block later, with nothing more seen. `drifts` are the variances of the random steps."""
    level, second, variance, covariance, second_variance = state
    most = np.maximum(terms.most_variance, variance)

    def with_drift(moved: np.ndarray) -> np.ndarray:
        return np.minimum((moved + drifts).clip(_LEAST_VARIANCE, np.inf), most)

    if not terms.any_second:
        return state._replace(variance=with_drift(variance))
    kept, added = terms.kept, terms.added
    with_level = kept * variance + added * covariance
    with_second = kept * covariance + added * second_variance
    moved = kept * with_level + added * with_second
    spread = with_drift(moved)
    # An unsure rate of growth raises the mean, since it gains more than it loses.
    gain = terms.compounds * (moved - variance) * (moved < 1) * 0.5

    lasting = response = terms.memory
    if terms.any_straight:  # the slope as a share of the level falls as the level rises
        easing = np.exp(-second * terms.is_straight * (second > _STEEPEST_STRAIGHT_FALL))
        lasting = lasting * easing
        response = lasting * easing
    return State(
        level=kept * level + added * second + gain,
        second=lasting * second,
        variance=spread,
        covariance=response * with_second * (spread / np.maximum(moved, spread)),
        second_variance=response**2 * second_variance + terms.bend_variance,
    )
