"""A campaign: a study's design, simulated."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Unpack

import numpy as np

from echelon.campaign.added import added_numbers, marked, round_of, rounds_name, stored_rounds
from echelon.campaign.designs.of_study import design_points
from echelon.campaign.designs.stored import kept_design_warning, may_differ, other_stored_design
from echelon.campaign.ownership import record_campaign, take_over
from echelon.campaign.points import Points
from echelon.campaign.reuse import earlier_warmup, rekey_last_campaign
from echelon.campaign.runner import runner_for
from echelon.campaign.store import CAMPAIGN, STORE_FILE, Store
from echelon.campaign.work import campaign_warnings, check_campaign_work, landmark_networks
from echelon.errors import InputError, located
from echelon.files.output.atomic import remove_drafts
from echelon.files.output.csv_text import save_csv
from echelon.files.output.folder import holding
from echelon.files.studies import FilePath, StudyLike, as_study
from echelon.model.network import Network
from echelon.model.study import Study, without_response_function
from echelon.result import Result, prose
from echelon.simulation.analysis.timing import (
    find_warmup,
    planned_timing,
    settle_lengths,
    warmup_warnings,
)
from echelon.simulation.inputs.streams import SERIES
from echelon.simulation.replicate import Timing
from echelon.simulation.running.options import (
    Compute,
    RunOptions,
    WorkerOptions,
    run_settings,
    takes,
)

if TYPE_CHECKING:
    import pandas as pd

    from echelon.result import Block

RUNS_FILE = "runs.csv"
_RESPONSE_NOT_STORED = (
    "the response is a function, which the folder cannot hold; "
    "give it again when you fit the folder later"
)


@dataclass(frozen=True, repr=False, eq=False)
class Campaign(Result):
    """What `run_campaign` returns.

    Attributes
    ----------
    study
        The study, with the settings that were used.
    design
        The design in words.
    timing
        The horizon, warm-up, seed, start and engine of every point.
    runs
        The table of runs.csv: a row for each point. If a `target_error` has added points to the
        design, its column `added_in_round` marks them.
    simulated, reused
        The points' replications that this run made, and those that it found in the store.
    out
        Its folder, if it has one.
    warnings
        Reasons to doubt the results.
    """

    study: Study
    design: str
    timing: Timing
    runs: pd.DataFrame
    simulated: int
    reused: int
    out: Path | None
    warnings: tuple[str, ...]

    @property
    def points(self) -> int:
        """How many the design has, with any that were added."""
        return len(self.runs)

    @property
    def added_points(self) -> int:
        """How many were added to the design, to reach a surrogate's `target_error`."""
        return int(np.count_nonzero(round_of(self.runs)))

    @property
    def stalled(self) -> int:
        """The number of points at which sales stopped for good."""
        return int(self.runs["stalled"].sum())

    @property
    def failed(self) -> int:
        """The number of points that could not be simulated."""
        return int((self.runs["error"] != "").sum())

    def summary(self) -> list[Block]:
        """What was run, and how."""
        return prose("campaign").summary(self)

    def to_frame(self) -> pd.DataFrame:
        """A copy of `runs`."""
        return self.runs.copy()

    def to_dict(self) -> dict[str, Any]:
        """What `echelon campaign --json` prints."""
        return {
            "points": self.points,
            "added_points": self.added_points,
            "simulated": self.simulated,
            "reused": self.reused,
            "stalled": self.stalled,
            "failed": self.failed,
            "design": self.design,
            "run": {"replications": self.study.run.replications, **self.timing._asdict()},
            "warnings": list(self.warnings),
        }


class _Record(NamedTuple):
    """All that is settled before a campaign runs. The store keeps it, to finish the run later."""

    design: str
    timing: Timing
    points: np.ndarray
    warnings: list[str]
    study: Study

    def to_document(self) -> dict[str, Any] | None:
        if not self.study.network.is_plain:
            return None
        study = without_response_function(self.study).to_dict()
        return self._asdict() | {"timing": self.timing._asdict(), "study": study}

    @classmethod
    def of(cls, document: dict[str, Any]) -> _Record:
        return cls(
            design=document["design"],
            timing=Timing(**document["timing"]),
            points=np.array(document["points"], float),
            warnings=document["warnings"],
            study=Study.from_dict(document["study"]),
        )


@takes(RunOptions)
def run_campaign(
    study: StudyLike, out: FilePath | None = None, **options: Unpack[RunOptions]
) -> Campaign:
    """Simulate every point of a study's design, on common random numbers.

    Parameters
    ----------
    study
        A study with factors, or the path of its file.
    out
        A folder for runs.csv and results.sqlite. What it already holds is reused, and repriced if
        only costs have changed. Nothing is reused for your own policies and distributions.
    **options

    Returns
    -------
    Campaign
        A row of measures for each point.

    Examples
    --------
    >>> import echelon
    >>> short = {"horizon": 100, "replications": 2}
    >>> echelon.run_campaign("experiments/two-echelon.toml", "paper", **short).points
    92
    >>> echelon.run_campaign("experiments/two-echelon.toml", "paper", **short).simulated
    0
    """
    folder = None if out is None else Path(out)
    compute = Compute.of(options)
    with holding(folder, reads=study):
        study = as_study(study).with_run(**run_settings(options))
        return _complete(_settled(study, folder, compute), folder, compute)


def _settled(study: Study, folder: Path | None, compute: Compute) -> _Record:
    design = design_points(study)
    samples = Points.of_factors(study.space, design.points).sampled_networks()
    landmarks = landmark_networks(study.space)
    planned = planned_timing(landmarks, study.run, compute.engine)
    check_campaign_work(samples, len(design.points), study.run.replications, planned)
    timing = _settled_timing(study, landmarks, folder, compute)
    warnings = campaign_warnings(study, samples, timing) + warmup_warnings(timing, study.run)
    return _Record(design.description, timing, design.points, warnings, study)


def _settled_timing(
    study: Study, landmarks: list[Network], folder: Path | None, compute: Compute
) -> Timing:
    timing = settle_lengths(landmarks, study.run, compute.engine, compute.jobs, precise=False)
    if study.run.warmup != "auto":
        return timing
    warmup = earlier_warmup(folder / STORE_FILE, study, timing) if folder else None
    if warmup is None:
        warmup = find_warmup(landmarks, timing, compute.jobs)
    return timing._replace(warmup=warmup)


@takes(WorkerOptions)
def load_campaign(out: FilePath, **options: Unpack[WorkerOptions]) -> Campaign:
    """The campaign that last ran in a folder. If it was cut short, the rest is simulated.

    Parameters
    ----------
    out
        The folder.
    **options

    Returns
    -------
    Campaign
        As `run_campaign` returned it.

    Examples
    --------
    >>> import echelon
    >>> _ = echelon.run_campaign("experiments/two-echelon.toml", "kept", horizon=100)
    >>> echelon.load_campaign("kept").reused
    920
    """
    path = Path(out) / STORE_FILE
    if not path.is_file():
        raise InputError(
            f"{out}: holds no {STORE_FILE}; run `echelon campaign STUDY --out {out}` first"
        )
    with holding(out):
        return _complete(_stored_record(path), Path(out), Compute.of(options))


def _stored_record(path: Path) -> _Record:
    with Store(path) as store:
        document = store.document(CAMPAIGN)
    with located(path):
        if document is None:
            raise InputError(
                "holds no campaign that can be rebuilt, as after one with a policy or "
                "distribution of your own; run the campaign again"
            )
        return _Record.of(document)


def _complete(record: _Record, out: Path | None, compute: Compute) -> Campaign:
    """Simulate what the folder lacks, and write runs.csv."""
    study = record.study
    replications = study.run.replications
    of_folder = []
    with opened(out) as store:
        record, notes = _with_stored_design(record, store)
        reusable = store if study.network.is_plain else None
        groups = [record.points, *_added_rounds(record, reusable)]
        points = Points.of_factors(study.space, np.vstack(groups))
        numbers = first_numbers(record.points) + added_numbers(0, len(points) - len(record.points))
        if store:
            document = record.to_document()
            record_campaign(store, document)
        samples = points.sampled_networks()
        count = len(points) * replications
        with runner_for(samples, record.timing, count, reusable, compute) as runner:
            rows = runner.run(points, numbers, replications)
        runs = marked(rows.to_frame(), [len(group) for group in groups])
        if out and store:
            of_folder = take_over(store, document, first=[RUNS_FILE])
            remove_drafts(out / RUNS_FILE)
            save_csv(runs, out / RUNS_FILE)
    warnings = [*notes, *record.warnings, *rows.warnings(record.warnings), *of_folder]
    if out and callable(study.surrogate.response):
        warnings.append(_RESPONSE_NOT_STORED)
    return Campaign(
        study=study,
        design=record.design,
        timing=record.timing,
        runs=runs,
        simulated=runner.simulated,
        reused=runner.reused,
        out=out,
        warnings=tuple(warnings),
    )


def _added_rounds(record: _Record, store: Store | None) -> list[np.ndarray]:
    if store is None:
        return []
    return stored_rounds(store, rounds_name(record.study, record.timing, record.points))


def _with_stored_design(record: _Record, store: Store | None) -> tuple[_Record, list[str]]:
    """A campaign resumes with the points that it was begun with, and says if they are others."""
    if store is None or not may_differ(record.study):
        return record, []
    kept = other_stored_design(store.document(CAMPAIGN), record.study, record.points)
    if kept is None:
        return record, []
    warning = kept_design_warning(len(kept.points), len(record.points))
    return record._replace(design=kept.description, points=kept.points), [warning]


@contextmanager
def opened(out: Path | None) -> Iterator[Store | None]:
    """The store of a campaign's folder, if it has a folder."""
    if out is None:
        yield None
        return
    with holding(out), Store(out / STORE_FILE) as store:
        rekey_last_campaign(store)
        yield store


def first_numbers(points: np.ndarray) -> list[int]:
    """Points share their random numbers, but a repeat gets its own, or its pure error is zero."""
    seen: Counter[tuple[float, ...]] = Counter()
    numbers = []
    for point in map(tuple, points.tolist()):
        numbers.append(seen[point] * SERIES)
        seen[point] += 1
    return numbers
