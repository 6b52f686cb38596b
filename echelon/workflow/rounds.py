"""`target_error`: adding points to a campaign in rounds, until its surrogate is accurate enough.

Three samples are kept apart. The campaign's points are fitted. The *check points* decide when to
stop, so they flatter the last fit. The *fresh points* decide nothing, and give the final figure.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from echelon.campaign.added import round_of
from echelon.campaign.campaign import Campaign
from echelon.campaign.growth import caught_up, logged_errors, with_round
from echelon.errors import InputError
from echelon.surrogate.auto.box import draw_points
from echelon.surrogate.auto.misses import Errors, by_need, worst_region
from echelon.surrogate.auto.result import AutoSurrogate
from echelon.surrogate.auto.target import Stop, Target
from echelon.surrogate.auto.target_warnings import target_warnings
from echelon.surrogate.flags import network_flags
from echelon.workflow.campaign_job import CampaignJob

_USUAL_MAX_POINTS = 5_000
"""Without `max_points`; or twice the design, if that is more."""
_FEWEST_CHECKS = 60
"""Enough to place the 95th percentile that sets the intervals."""
_NOISE_REPEATS = 60
"""Check points that are simulated twice. They tell the noise to about a sixth."""
_MARGIN = 1.28
"""Standard errors. With it the fresh points meet the target about nine times in ten, or more."""
_NEAR_NOISE = 1.5
"""An error within this many times the noise is as near to it as is worth paying for."""
_LEARNING_POWER = 1 / 3
"""The error is taken to fall as the number of points to this power, to size a round."""
_GROWTH = (1.3, 2.0)
"""The least and the most by which a round multiplies the points. Each round costs a whole fit."""
_FEWEST_IN_A_ROUND = 20
_CANDIDATES_PER_POINT = 20
"""Enough to crowd a small region, and to replace those that are invalid or not new."""
_STREAM = 4
"""Beside the study's seed, it keeps these draws apart from all others."""
_NORMAL_95 = 1.96


def fit_to_target(job: CampaignJob) -> tuple[Campaign, AutoSurrogate]:
    """The campaign with the points that were added, and the surrogate of them all."""
    return _Rounds(job).run()


class _Rounds:
    """Each step follows from the campaign as it stands, so a resumed run ends as any other."""

    def __init__(self, job: CampaignJob) -> None:
        campaign = caught_up(job.campaign, job.compute)
        self.job = job if campaign is job.campaign else job.on(campaign)
        self.study = job.study
        settings = job.settings
        assert settings.target_error is not None
        self.target_error = settings.target_error
        design_size = int((round_of(campaign.runs) == 0).sum())
        self.max_points = settings.max_points or max(_USUAL_MAX_POINTS, 2 * design_size)
        self.check_count = max(settings.fresh_points, _FEWEST_CHECKS)
        self.checks = job.check_points(self.check_count)
        for runs in (self.checks, job.fresh):
            self._refuse_without_errors(runs)
        self.noise = self._noise()
        self.history: dict[int, float] = {}

    def run(self) -> tuple[Campaign, AutoSurrogate]:
        while True:
            surrogate = self.job.fit_auto(probes=self.checks)
            checked = self._errors(surrogate, self.checks)
            self._log(float(checked.shares.mean()))
            known = self._left_out_errors(surrogate).joined(checked)
            stop = self._reason_to_stop(checked.shares)
            if stop:
                break
            points = self._new_points(self._round_size(checked.shares), known)
            if not len(points):
                stop = "no_new_points"
                break
            self.job = self.job.on(with_round(self.job.campaign, points, self.job.compute))
        return self.job.campaign, self._concluded(surrogate, stop, known)

    def _refuse_without_errors(self, runs: pd.DataFrame) -> None:
        response = self.job.settings.response_name
        if np.count_nonzero(runs[response]) < 2:
            raise InputError(
                f"target_error: is a share of {response}, but that is 0 or has no value at nearly "
                "all random points of the box; choose another response, or leave the target out"
            )

    def _noise(self) -> float:
        """Two runs of a point differ by √2 times as much as one differs from the truth."""
        first, again = self.job.run_twice(self.checks.iloc[:_NOISE_REPEATS]).T
        differences = Errors.of(first, first, again).shares
        return float(differences.mean()) / math.sqrt(2) if len(differences) else 0.0

    def _points_of(self, runs: pd.DataFrame) -> np.ndarray:
        return runs[self.study.space.names].to_numpy(float)

    def _errors(self, surrogate: AutoSurrogate, runs: pd.DataFrame) -> Errors:
        points = self._points_of(runs)
        return Errors.of(points, runs[surrogate.response].to_numpy(float), surrogate.values(points))

    def _left_out_errors(self, surrogate: AutoSurrogate) -> Errors:
        predicted = surrogate.observed - surrogate.residuals
        return Errors.of(self._points_of(self.job.table), surrogate.observed, predicted)

    def _log(self, error: float) -> None:
        """A function's errors are not stored, since its code can change unseen."""
        campaign = self.job.campaign
        self.history[campaign.points] = error
        if self.job.own is None:
            test = [self.job.settings.response_name, self.check_count]
            self.history |= logged_errors(campaign, test, error)

    def _cautious_error(self, errors: np.ndarray) -> float:
        """The mean of the check points' errors, and a margin for their luck and the fresh ones'."""
        luck = math.sqrt(1 / len(errors) + 1 / self.job.settings.fresh_points)
        return float(errors.mean() + _MARGIN * luck * errors.std(ddof=1))

    def _reason_to_stop(self, errors: np.ndarray) -> Stop | None:
        if self._cautious_error(errors) <= self.target_error:
            return "reached"
        if self.target_error < self.noise and errors.mean() <= _NEAR_NOISE * self.noise:
            return "noise"
        return "max_points" if self.job.campaign.points >= self.max_points else None

    def _round_size(self, errors: np.ndarray) -> int:
        """About what the target needs. A remainder too small for a round of its own is included."""
        points = self.job.campaign.points
        least, most = _GROWTH
        excess = min(self._cautious_error(errors) / self.target_error, most)
        growth = np.clip(excess ** (1 / _LEARNING_POWER), least, most)
        total = max(round(growth * points), points + _FEWEST_IN_A_ROUND)
        return (self.max_points if least * total > self.max_points else total) - points

    def _new_points(self, count: int, known: Errors) -> np.ndarray:
        """Up to `count` valid points that the campaign lacks, most of them where the error is."""
        campaign = self.job.campaign
        space = self.study.space
        rng = np.random.default_rng([campaign.timing.seed, _STREAM, campaign.points])
        candidates = space.in_packs(draw_points(space.codings, _CANDIDATES_PER_POINT * count, rng))
        useful = self._useful(by_need(candidates, known, rng))
        return np.array([point for _, point in zip(range(count), useful, strict=False)])

    def _useful(self, candidates: np.ndarray) -> Iterator[np.ndarray]:
        """A point that may stall is passed over, unless some that might have did not."""
        taken = set(map(tuple, self._points_of(self.job.campaign.runs)))
        sound = np.vstack([self._points_of(self.job.table), self._points_of(self.checks)])
        is_flag_certain = not network_flags(self.study, sound)["may_stall"].any()
        for point in candidates:
            if tuple(point) in taken:
                continue
            taken.add(tuple(point))
            flags = network_flags(self.study, point[np.newaxis])
            will_stall = is_flag_certain and flags["may_stall"][0]
            if not (flags["invalid_network"][0] or will_stall):
                yield point

    def _concluded(self, surrogate: AutoSurrogate, stop: Stop, known: Errors) -> AutoSurrogate:
        """Only here are the fresh points looked at."""
        fresh = self._errors(surrogate, self.job.fresh)
        rounds = round_of(self.job.campaign.runs)
        points = sorted(self.history)
        error = float(fresh.shares.mean())
        # Lucky fresh points must not pass a surrogate that the check points show to fall short.
        of_both = (error + self.history[self.job.campaign.points]) / 2
        target = Target(
            target_error=self.target_error,
            max_points=self.max_points,
            met=max(error, of_both) <= self.target_error,
            half_width=float(_NORMAL_95 * fresh.shares.std(ddof=1) / math.sqrt(len(fresh.shares))),
            stopped=stop,
            added_points=int(np.count_nonzero(rounds)),
            rounds=int(rounds.max()),
            points=tuple(points),
            check_errors=tuple(self.history[count] for count in points),
            noise=self.noise,
            region=worst_region(surrogate.factors, known, fresh),
        )
        warnings = target_warnings(target, fresh, self.study.space.names)
        return replace(surrogate, target=target, warnings=(*warnings, *surrogate.warnings))
