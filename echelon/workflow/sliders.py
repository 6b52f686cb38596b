"""The surrogate behind a report's sliders: `auto`, on further points, some near the best policy."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from echelon.campaign.campaign import Campaign
from echelon.campaign.further_runs import nearby_test_runs, shared_runs
from echelon.campaign.rows import usable
from echelon.display import number, roughly
from echelon.errors import Remark, placed
from echelon.files.output.json_text import plain
from echelon.model.experiment.fitting import SurrogateSettings
from echelon.model.study import Study
from echelon.simulation.running.options import Compute
from echelon.surrogate.auto.box import draw_points
from echelon.surrogate.base import PREDICTION_SUFFIXES, Surrogate
from echelon.surrogate.flags import network_flags
from echelon.surrogate.fresh import FreshError
from echelon.workflow.campaign_job import CampaignJob

_SHARE_NEARBY = 1 / 3
"""Of the further points. The rest keep the surrogate sound all over the box."""
_NEARBY_TESTS = 30
"""Enough to tell the mean error there to about a fifth."""
_CANDIDATES_PER_POINT = 3
"""Some are invalid, may stall or repeat another."""
_REACHES = (0.05, 0.4)
"""The least and the greatest typical move from the best policy, as shares of a factor's range."""
_CHANCE_OF_A_MOVE = 0.4
"""For each factor: people move a few sliders, and leave the rest."""
_TOLERANCE = 0.05
"""Sliders that miss the best policy by a greater share would mislead."""
_STREAM = 3
"""Beside the study's seed, it keeps these points apart from the search's random starts."""
_NAME = "the sliders' surrogate"


@dataclass(frozen=True, eq=False)
class Sliders:
    """The surrogate that `slider_points` asks for, and how it does around the best policy.

    Attributes
    ----------
    surrogate
        Fitted to the design and the further points. The best policy is never a further point.
    start
        Each factor's value at the best policy, where the sliders start.
    simulated
        The response there, on fresh random numbers; None if that run gave none.
    nearby, design_nearby
        The errors on fresh points near that policy, of this surrogate and of the study's own.
    warnings
        What to know before relying on it.
    """

    surrogate: Surrogate
    start: dict[str, float]
    simulated: float | None
    nearby: FreshError | None
    design_nearby: FreshError | None
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """Its part of what `echelon run --json` prints."""
        value, low, high = estimate_at(self.surrogate, self.start)
        at_start = {"predicted": value, "low": low, "high": high, "simulated": self.simulated}
        document = {
            "model": self.surrogate.model,
            "points": len(self.surrogate.observed),
            "fresh_error": self.surrogate.fresh_error,
            "nearby_error": self.nearby.to_dict() if self.nearby else None,
            "at_optimum": at_start,
        }
        return plain(document)


def estimate_at(surrogate: Surrogate, point: Mapping[str, float]) -> list[float]:
    """The prediction, and the ends of its interval. NaN stands for none."""
    row = surrogate.predict(point).iloc[0]
    return [float(row[surrogate.response + suffix]) for suffix in PREDICTION_SUFFIXES]


def fit_sliders(
    campaign: Campaign, fit: Surrogate, start: dict[str, float], compute: Compute
) -> Sliders:
    """Simulate the study's `slider_points`, and fit `auto` to them and the design's points."""
    study = campaign.study
    best = np.array([start[name] for name in study.space.names], dtype=float)
    further, tests = _choose_points(study, campaign.runs, best)
    runs = shared_runs(campaign, further, compute)
    job = CampaignJob(_with_runs(campaign, runs), {}, compute)
    surrogate = job.fit()

    tested = nearby_test_runs(campaign, np.vstack([best, tests]), compute)
    tested = job.with_response(tested, "a point near the best policy")
    simulated = tested[surrogate.response].dropna().get(0)
    own = [warning for warning in surrogate.warnings if warning not in fit.warnings]
    warnings = [
        *_left_out_warnings(runs),
        *_miss_warnings(surrogate, start, simulated),
        *map(Remark, placed(_NAME, own)),
    ]
    return Sliders(
        surrogate=surrogate,
        start=start,
        simulated=None if simulated is None else float(simulated),
        nearby=replace(surrogate, fresh=None).tested_on(tested).fresh,
        design_nearby=replace(fit, fresh=None).tested_on(tested).fresh,
        warnings=tuple(warnings),
    )


def _choose_points(
    study: Study, design: pd.DataFrame, best: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Those to fit, and others near the `best` to test on."""
    rng = np.random.default_rng([study.run.seed, _STREAM])
    count = study.surrogate.slider_points
    taken = {tuple(best), *map(tuple, design[study.space.names].to_numpy(float))}

    def near_best(wanted: int) -> np.ndarray:
        candidates = _moved(study, best, _CANDIDATES_PER_POINT * wanted, rng)
        return _sound_and_new(study, candidates, wanted, taken)

    nearby = near_best(round(_SHARE_NEARBY * count))
    rest = count - len(nearby)
    candidates = draw_points(study.space.codings, _CANDIDATES_PER_POINT * rest, rng)
    anywhere = _sound_and_new(study, candidates, rest, taken)
    return np.vstack([nearby, anywhere]), near_best(_NEARBY_TESTS)


def _moved(study: Study, best: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Copies of the point, each with some factors moved, by a little or by a lot."""
    factors = study.space.codings
    lows = np.array([factor.low for factor in factors])
    highs = np.array([factor.high for factor in factors])
    shape = (count, len(factors))
    least, most = np.log(_REACHES)
    reaches = np.exp(rng.uniform(least, most, (count, 1)))
    moves = rng.normal(size=shape) * reaches * (highs - lows)
    is_whole = [factor.whole for factor in factors]
    moves = np.where(is_whole, np.sign(moves) * np.ceil(np.abs(moves)), moves)
    moves *= rng.random(shape) < _CHANCE_OF_A_MOVE
    # From an end of its range, a factor can move only inwards.
    is_inside = (lows <= best + moves) & (best + moves <= highs)
    points = np.clip(np.where(is_inside, best + moves, best - moves), lows, highs)
    return np.where(is_whole, np.rint(points), points)


def _sound_and_new(
    study: Study, candidates: np.ndarray, count: int, taken: set[tuple[float, ...]]
) -> np.ndarray:
    """The first `count` that are networks, cannot stall and are not `taken`. It takes them."""
    chosen: list[np.ndarray] = []
    for point in study.space.in_packs(candidates):
        if len(chosen) == count:
            break
        if tuple(point) in taken:
            continue
        taken.add(tuple(point))
        if not np.any(list(network_flags(study, point[None]).values())):
            chosen.append(point)
    return np.reshape(chosen, (len(chosen), len(study.factors)))


def _with_runs(campaign: Campaign, further: pd.DataFrame) -> Campaign:
    """A campaign of all the usable runs, whose study asks for `auto` and for nothing more."""
    own = campaign.study.surrogate
    settings = SurrogateSettings(model="auto", response=own.response, fresh_points=own.fresh_points)
    runs = usable(pd.concat([campaign.runs, further], ignore_index=True))
    return replace(campaign, study=campaign.study.replace(surrogate=settings), runs=runs)


def _left_out_warnings(runs: pd.DataFrame) -> list[str]:
    left_out = len(runs) - len(usable(runs))
    if not left_out:
        return []
    return [f"{left_out:,} of {len(runs):,} slider points stalled or failed, and were left out"]


def _miss_warnings(
    surrogate: Surrogate, start: Mapping[str, float], simulated: float | None
) -> list[str]:
    predicted, low, high = estimate_at(surrogate, start)
    if simulated is None or abs(predicted - simulated) <= _TOLERANCE * abs(simulated):
        return []
    return [
        f"where they start, the sliders give {roughly(predicted, (high - low) / 2)}, and "
        f"simulation {number(simulated, 3)}; raise slider_points, or the replications"
    ]
