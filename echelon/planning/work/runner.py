"""Work on many items: on the workers, and only where the store does not hold the answer."""

from __future__ import annotations

import threading
import time
from collections.abc import Generator, Mapping
from contextlib import closing
from typing import Any, NamedTuple, Protocol

from echelon.campaign.store import Store
from echelon.errors import EchelonError
from echelon.files.output.json_text import plain
from echelon.planning.item import Shared
from echelon.simulation.replicate import prepare
from echelon.simulation.running.forks import as_finished, can_fork
from echelon.simulation.running.workers import Progress, Workers

_FEWEST_SINGLE_LOCATIONS_A_TASK = 8
_MOST_SINGLE_LOCATIONS_A_TASK = 32
"""These are quick. Larger tasks cost less to hand over, and smaller ones share out more evenly."""

_TASKS_A_WORKER = 16
"""Tasks grow only while each worker still gets this many."""

_MOST_TASKS_HERE = 3
_SECONDS_TO_START_WORKERS = 1.5
"""So few tasks, if each is quicker than this, are done before new processes could do them."""

Answer = dict[str, Any]
"""As the store keeps it, in JSON's types; or else an `error`."""

Keys = Mapping[str, str | None]
"""Each item's key in the store, if it can have one."""


class Job(Protocol):
    """One stage of the work on one item."""

    def key(self) -> str | None:
        """The name under which its answer is stored. None if it cannot be."""

    def answer(self) -> Answer:
        """Do the work."""


class Done(NamedTuple):
    """What one stage gave."""

    answers: dict[str, Answer]
    reused: int
    """The items whose answers were in the store."""
    unstored: list[str]
    """The items that have no key."""


class Runner:
    """Takes the items through one stage after another, on one pool of workers."""

    def __init__(
        self, shared: Shared, workers: Workers, store: Store | None, progress: Progress | None
    ) -> None:
        self.shared = shared
        self._workers = workers
        self._store = store
        self._progress = progress
        self._is_prepared = workers.is_remote
        self._items = 0
        self._stages = 1
        self._stages_done = 0

    def expect(self, items: int, stages: int) -> None:
        """Progress is told in items, and each stage takes an item an equal share of its way."""
        self._items = items
        self._stages = stages

    def run(self, jobs: Mapping[str, Job]) -> Done:
        """One stage. Items with the same key share one answer."""
        keys = {name: job.key() for name, job in jobs.items()}
        leader_of = _leaders(keys)
        leaders = dict.fromkeys(leader_of.values())
        answers = self._stored({name: keys[name] for name in leaders})
        reused = sum(leader in answers for leader in leader_of.values())
        missing = {name: jobs[name] for name in leaders if name not in answers}
        if missing:
            self._tell(len(answers) / len(leaders))
        with closing(self._work_on(missing)) as work:
            for finished in work:
                self._keep(finished, keys)
                answers |= finished
                self._tell(len(answers) / len(leaders))
        if not missing:
            self._tell(1.0)
        self._stages_done += 1
        unstored = [name for name, key in keys.items() if key is None]
        return Done({name: answers[leader] for name, leader in leader_of.items()}, reused, unstored)

    def _tell(self, share_of_stage: float) -> None:
        if self._progress:
            done = self._items * (self._stages_done + share_of_stage) / self._stages
            self._progress(int(done), self._items)

    def _stored(self, keys: Keys) -> dict[str, Answer]:
        answers = {}
        for name, key in keys.items():
            answer = self._store.document(key) if self._store and key else None
            if answer:
                answers[name] = answer
        return answers

    def _keep(self, answers: Mapping[str, Answer], keys: Keys) -> None:
        """An item that failed is not kept, so that the next run tries it again."""
        if self._store is None:
            return
        documents = {}
        for name, answer in answers.items():
            key = keys[name]
            if key and "error" not in answer:
                documents[key] = answer
        self._store.add_documents(documents)

    def _work_on(self, jobs: Mapping[str, Job]) -> Generator[dict[str, Answer]]:
        """The answers by item, a task at a time."""
        if not jobs:
            return
        size = self._task_size(len(jobs))
        pairs = list(jobs.items())
        tasks = [dict(pairs[first : first + size]) for first in range(0, len(pairs), size)]
        if not self._is_prepared and len(self.shared.template.names) > 1:
            prepare(self.shared.engine, Workers(1))  # the processes then find it in the cache
            self._is_prepared = True
        if not self._workers.is_remote and can_fork():
            with closing(as_finished(answer_all, tasks)) as finished:
                yield from (answers for _, answers in finished)
            return
        if not self._workers.is_remote:
            few = _MOST_TASKS_HERE if self._stages == 1 else 1
            while 0 < len(tasks) <= few:
                started = time.process_time()
                answers = answer_all(tasks.pop(0))
                if time.process_time() - started > _SECONDS_TO_START_WORKERS:
                    few = 1
                yield answers
        for _, answers in self._workers.run(answer_all, tasks):
            yield answers

    def _task_size(self, jobs: int) -> int:
        if len(self.shared.template.names) > 1:
            return 1
        even = jobs // (_TASKS_A_WORKER * self._workers.count)
        return min(max(even, _FEWEST_SINGLE_LOCATIONS_A_TASK), _MOST_SINGLE_LOCATIONS_A_TASK)


def answer_all(jobs: Mapping[str, Job], stop: threading.Event | None = None) -> dict[str, Answer]:
    """A worker's task. One bad item does not stop the rest."""
    answers = {}
    for name, job in jobs.items():
        try:
            answers[name] = plain(job.answer())
        except Exception as error:
            answers[name] = {"error": in_one_line(error)}
    return answers


def in_one_line(error: Exception) -> str:
    """Why an item failed, for a cell of a table."""
    cause = str(error).replace("\n", "; ")
    return cause if isinstance(error, EchelonError) else f"{type(error).__name__}: {cause}"


def _leaders(keys: Keys) -> dict[str, str]:
    """For each item, the first with the same key, whose answer it shares. With no key, itself."""
    first_by_key: dict[str, str] = {}
    leader_of = {}
    for name, key in keys.items():
        leader_of[name] = first_by_key.setdefault(key, name) if key else name
    return leader_of
