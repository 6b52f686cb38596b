"""Points that were added to a design in rounds, as a store keeps them and runs.csv marks them."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from echelon.campaign.reuse import result_key
from echelon.campaign.store import Store
from echelon.files.output.json_text import to_json
from echelon.model.study import Study
from echelon.simulation.inputs.streams import ADDED_POINTS, SERIES
from echelon.simulation.replicate import Timing

if TYPE_CHECKING:
    import pandas as pd

ROUND_COLUMN = "added_in_round"
"""It is 0 at the design's own points. A campaign with no added points has no such column."""


def rounds_name(study: Study, timing: Timing, design: np.ndarray) -> str:
    """That of the store's document. Other prices, replications or fits keep the same points."""
    factors = {name: factor.given() for name, factor in study.factors.items()}
    campaign = [result_key(study.network, timing).hex(), factors, design.astype(float)]
    return f"rounds {hashlib.sha256(to_json(campaign, None).encode()).hexdigest()}"


def stored_rounds(store: Store | None, name: str) -> list[np.ndarray]:
    """The points of each round, whether or not they have been simulated yet."""
    rounds = store.document(name) if store else None
    return [np.array(points, float) for points in rounds or ()]


def added_numbers(earlier: int, count: int) -> list[int]:
    """The first replication's number for each of `count` points, after `earlier` added ones.

    Each has streams of its own. Noise that points share stays in a fit, however many they are.
    """
    return [ADDED_POINTS + row * SERIES for row in range(earlier, earlier + count)]


def marked(runs: pd.DataFrame, sizes: Sequence[int]) -> pd.DataFrame:
    """The runs of a design and then of its rounds, which have these `sizes`, with the column."""
    if len(sizes) == 1:
        return runs
    return runs.assign(**{ROUND_COLUMN: np.repeat(range(len(sizes)), sizes)})


def round_of(runs: pd.DataFrame) -> np.ndarray:
    """For each run, the round that added it; 0 if none did."""
    if ROUND_COLUMN not in runs:
        return np.zeros(len(runs), int)
    return runs[ROUND_COLUMN].fillna(0).to_numpy(int)
