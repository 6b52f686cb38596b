"""Adding a round of points to a finished campaign."""

from __future__ import annotations

import hashlib
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from echelon.campaign.added import added_numbers, marked, round_of, rounds_name, stored_rounds
from echelon.campaign.campaign import RUNS_FILE, Campaign, opened
from echelon.campaign.points import Points
from echelon.campaign.rows import unusable_warnings
from echelon.campaign.runner import runner_for
from echelon.campaign.store import CAMPAIGN, Store
from echelon.errors import InputError
from echelon.files.output.csv_text import save_csv
from echelon.files.output.json_text import plain, to_json
from echelon.model.study import without_response_function
from echelon.simulation.running.options import Compute

PARTS_OF_CAMPAIGN = ("locations", "factors", "design", "run")
"""The tables of a study that decide its runs."""


def caught_up(campaign: Campaign, compute: Compute) -> Campaign:
    """The campaign with any rounds that its folder has gained since it was returned."""
    with opened(campaign.out) as store:
        _refuse_anothers_folder(campaign, store)
        rounds = stored_rounds(_reusable(campaign, store), _name(campaign))
        for points in rounds[round_of(campaign.runs).max() :]:
            campaign = _simulated(campaign, points, store, compute)
    return campaign


def with_round(campaign: Campaign, points: np.ndarray, compute: Compute) -> Campaign:
    """The campaign with these points too. They are stored first, so a run cut short resumes."""
    with opened(campaign.out) as store:
        if reusable := _reusable(campaign, store):
            name = _name(campaign)
            reusable.set_document(name, [*stored_rounds(reusable, name), points])
        campaign = _simulated(campaign, points, store, compute)
        if campaign.out:
            save_csv(campaign.runs, campaign.out / RUNS_FILE)
    return campaign


def logged_errors(campaign: Campaign, test: list[Any], error: float) -> dict[int, float]:
    """Store the error at its present size, and give all those of the same `test`, by size."""
    errors = {campaign.points: error}
    with opened(campaign.out) as store:
        if reusable := _reusable(campaign, store):
            tested = to_json([_deciding_tables(campaign), test], None)
            name = f"errors {hashlib.sha256(tested.encode()).hexdigest()}"
            errors = dict(reusable.document(name) or ()) | errors
            reusable.set_document(name, list(errors.items()))
    return errors


def _simulated(
    campaign: Campaign, matrix: np.ndarray, store: Store | None, compute: Compute
) -> Campaign:
    replications = campaign.study.run.replications
    points = Points.of_factors(campaign.study.space, matrix)
    points.labels = range(campaign.points + 1, campaign.points + len(points) + 1)
    samples = points.sampled_networks()
    numbers = added_numbers(campaign.added_points, len(points))
    count = len(points) * replications
    with runner_for(samples, campaign.timing, count, _reusable(campaign, store), compute) as runner:
        rows = runner.run(points, numbers, replications)
    sizes = [*np.bincount(round_of(campaign.runs)), len(points)]
    runs = pd.concat([campaign.runs, rows.to_frame()], ignore_index=True)
    outdated = _unusable_warnings(campaign.runs)
    kept = [warning for warning in campaign.warnings if warning not in outdated]
    return replace(
        campaign,
        runs=marked(runs, sizes),
        simulated=campaign.simulated + runner.simulated,
        reused=campaign.reused + runner.reused,
        warnings=(*kept, *rows.new_doubts(kept), *_unusable_warnings(runs)),
    )


def _unusable_warnings(runs: pd.DataFrame) -> list[str]:
    labels = range(1, len(runs) + 1)
    return unusable_warnings(runs["stalled"].to_numpy(), runs["error"].tolist(), labels)


def _reusable(campaign: Campaign, store: Store | None) -> Store | None:
    return store if campaign.study.network.is_plain else None


def _name(campaign: Campaign) -> str:
    design = campaign.runs[round_of(campaign.runs) == 0]
    points = design[campaign.study.space.names].to_numpy(float)
    return rounds_name(campaign.study, campaign.timing, points)


def _deciding_tables(campaign: Campaign) -> list[Any]:
    tables = plain(without_response_function(campaign.study).to_dict())
    return [tables.get(part) for part in PARTS_OF_CAMPAIGN]


def _refuse_anothers_folder(campaign: Campaign, store: Store | None) -> None:
    """Its runs.csv would be written over that of a later campaign."""
    if store is None:
        return
    latest = store.document(CAMPAIGN)
    theirs = [latest["study"].get(part) for part in PARTS_OF_CAMPAIGN] if latest else None
    ours = _deciding_tables(campaign) if campaign.study.network.is_plain else None
    if theirs != ours:
        raise InputError(
            f"{campaign.out}: another campaign has run there since this one, so no points can be "
            "added; run this campaign again, or fit the folder"
        )
