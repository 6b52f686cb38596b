"""Runs beyond a campaign's design, each on streams of its own, to test a surrogate."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy as np

from echelon.campaign.campaign import Campaign, opened
from echelon.campaign.designs.matrices import random_points
from echelon.campaign.points import Points
from echelon.campaign.rows import usable
from echelon.campaign.runner import Runner, runner_for
from echelon.simulation.inputs.streams import (
    CHECK_POINTS,
    FRESH_POINTS,
    NEARBY_TESTS,
    REPEATS,
    SERIES,
)
from echelon.simulation.running.options import Compute

if TYPE_CHECKING:
    import pandas as pd

_CANDIDATES_PER_POINT = 4
"""Where over three quarters of the box stalls or is invalid, there are fewer fresh points."""


def fresh_runs(campaign: Campaign, count: int, compute: Compute) -> pd.DataFrame:
    """Random points of the box, until `count` of them neither stall nor fail."""
    return _random_runs(campaign, count, campaign.timing.seed, FRESH_POINTS, compute)


def check_runs(campaign: Campaign, count: int, compute: Compute) -> pd.DataFrame:
    """The same at other points and on other streams, so that they may guide a fit."""
    return _random_runs(campaign, count, campaign.timing.seed + 1, CHECK_POINTS, compute)


def _random_runs(
    campaign: Campaign, count: int, seed: int, first_number: int, compute: Compute
) -> pd.DataFrame:
    import pandas as pd

    space = campaign.study.space
    candidates = random_points(space.codings, _CANDIDATES_PER_POINT * count, seed)
    candidates = space.in_packs(candidates)
    valid_rows = (row for row, point in enumerate(candidates) if space.is_valid(point))
    frames = []
    missing = count
    with _runner(campaign, count, compute) as runner:
        while rows := list(itertools.islice(valid_rows, missing)):
            numbers = [first_number + row * SERIES for row in rows]
            frames.append(_run(runner, campaign, candidates[rows], numbers))
            missing -= len(usable(frames[-1]))
    return pd.concat(frames, ignore_index=True) if frames else campaign.runs.iloc[:0]


def repeated_runs(campaign: Campaign, rows: pd.DataFrame, compute: Compute) -> pd.DataFrame:
    """The valid points in `rows`, which has a column for each factor."""
    numbers = [REPEATS + row * SERIES for row in range(len(rows))]
    with _runner(campaign, len(rows), compute) as runner:
        return _run(runner, campaign, rows[campaign.study.space.names].to_numpy(float), numbers)


def shared_runs(campaign: Campaign, matrix: np.ndarray, compute: Compute) -> pd.DataFrame:
    """Valid points, on the random numbers that the design's points share."""
    if not len(matrix):
        return campaign.runs.iloc[:0]
    with _runner(campaign, len(matrix), compute) as runner:
        return _run(runner, campaign, matrix, [0] * len(matrix))


def nearby_test_runs(campaign: Campaign, matrix: np.ndarray, compute: Compute) -> pd.DataFrame:
    """Valid points near the best policy, on streams that no fit has seen."""
    numbers = [NEARBY_TESTS + row * SERIES for row in range(len(matrix))]
    with _runner(campaign, len(matrix), compute) as runner:
        return _run(runner, campaign, matrix, numbers)


@contextmanager
def _runner(campaign: Campaign, points: int, compute: Compute) -> Iterator[Runner]:
    study = campaign.study
    design = Points.of_factors(study.space, campaign.runs[study.space.names].to_numpy(float))
    runs = points * study.run.replications
    with (
        opened(campaign.out if study.network.is_plain else None) as store,
        runner_for(design.sampled_networks(), campaign.timing, runs, store, compute) as runner,
    ):
        yield runner


def _run(
    runner: Runner, campaign: Campaign, matrix: np.ndarray, numbers: Sequence[int]
) -> pd.DataFrame:
    study = campaign.study
    points = Points.of_factors(study.space, matrix)
    return runner.run(points, numbers, study.run.replications).to_frame()
