"""Where batches of work run: on threads, on processes, or on the user's executor."""

from __future__ import annotations

import itertools
import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    ThreadPoolExecutor,
    wait,
)
from functools import partial
from typing import Any, Self, TypeVar

from echelon.errors import EchelonError, InputError
from echelon.simulation.running.cluster import WORK_IS_KEPT, Cluster
from echelon.simulation.running.processes import close_pool, has_lost_a_process, process_pool

Task = TypeVar("Task")
Answer = TypeVar("Answer")
Progress = Callable[[int, int], None]
"""Told the work done and the work in all (0 if that is not known), as a run goes on."""

MOST_JOBS = 1024
_GUESSED_SIZE = 64
"""Of an executor that does not tell its own."""
_TASKS_PER_WORKER = 2
_TASKS_PER_REMOTE_WORKER = 4
"""Handed out at once, so that no worker waits for its next."""
_LEAST_SECONDS_ON_THREAD = 0.002
_LEAST_SECONDS_IN_PROCESS = 0.05
_LEAST_SECONDS_REMOTELY = 0.25
"""A shorter task would cost more to hand over than to do."""
_SECONDS_BETWEEN_WAKINGS = 0.2
"""Waking now and then lets Ctrl-C through on Windows too."""
WORKER_DIED = (
    "a worker process ended suddenly, perhaps killed by the system for lack of memory; "
    f"run again, with fewer jobs if it happens again. {WORK_IS_KEPT}"
)
_CANCELLED = f"the executor cancelled the work; run again on one that is open. {WORK_IS_KEPT}"


def core_count() -> int:
    """The cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _size_of(executor: Executor, cluster: Cluster | None) -> int:
    """No public attribute tells how many tasks an executor runs at once."""
    if cluster:
        return max(1, cluster.threads())
    return getattr(executor, "_max_workers", _GUESSED_SIZE)


def _check(jobs: int | None, executor: Executor | None) -> None:
    if jobs is not None and executor is not None:
        raise InputError(
            "jobs: does not apply with an executor or a scheduler; give only one of them"
        )
    if jobs is not None and not (isinstance(jobs, int) and 1 <= jobs <= MOST_JOBS):
        raise InputError(f"jobs: must be a whole number from 1 to {MOST_JOBS}, not {jobs!r}")
    if executor is not None and not isinstance(executor, Executor):
        raise InputError(
            "executor: must be a concurrent.futures executor; for Dask, pass client.get_executor()"
        )


class Workers:
    """Runs `work(task, stop)` for many tasks. Leaving the block, by Ctrl-C too, stops the rest.

    Compiled code releases the GIL, so threads suit it. Python code needs `processes`.
    """

    def __init__(
        self, jobs: int | None = None, executor: Executor | None = None, processes: bool = False
    ) -> None:
        _check(jobs, executor)
        self.is_remote = executor is not None
        self._cluster = Cluster.of(executor)
        if executor is None:
            self.count = jobs or core_count()
            self._in_flight = _TASKS_PER_WORKER * self.count
        else:
            self.count = _size_of(executor, self._cluster)
            self._in_flight = _TASKS_PER_REMOTE_WORKER * self.count
        self._executor = executor
        self._processes = processes
        self._stop: threading.Event | None = None
        self._pending: dict[Future[Any], Any] = {}

    @property
    def is_local(self) -> bool:
        """Whether the work stays in this process."""
        return not self.is_remote and not self._processes

    @property
    def least_task_seconds(self) -> float:
        """A task should take this long, to be worth handing over."""
        if self.is_remote:
            return _LEAST_SECONDS_REMOTELY
        return _LEAST_SECONDS_IN_PROCESS if self._processes else _LEAST_SECONDS_ON_THREAD

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._stop:
            self._stop.set()
        if self._cluster and not self._cluster.is_connected:
            return
        if self.is_remote:  # the executor is the user's, and lives on
            for future in self._pending:
                future.cancel()
        elif self._executor and self._processes:
            close_pool(self._executor)
        elif self._executor:
            self._executor.shutdown(cancel_futures=True)

    def run(
        self, work: Callable[[Task, threading.Event | None], Answer], tasks: Iterable[Task]
    ) -> Iterator[tuple[Task, Answer]]:
        """Each task with its answer, as they finish. It takes a few at a time, to spare memory."""
        if self.count == 1 and not self.is_remote:
            yield from ((task, work(task, None)) for task in tasks)
            return
        try:
            yield from self._share_out(work, iter(tasks))
        except BrokenExecutor as error:
            raise EchelonError(_why_broken(error)) from error
        except CancelledError:
            raise EchelonError(_CANCELLED) from None

    def _share_out(
        self, work: Callable[[Task, threading.Event | None], Answer], tasks: Iterator[Task]
    ) -> Iterator[tuple[Task, Answer]]:
        pending = self._pending
        while True:
            for task in itertools.islice(tasks, self._in_flight - len(pending)):
                executor = self._start()
                submit = self._cluster.submit if self._cluster else executor.submit
                pending[submit(partial(work, task, self._stop))] = task
            if not pending:
                return
            # Failures come last, so that the caller can keep all that was finished.
            for future in sorted(self._finished(), key=_has_failed):
                answer = self._cluster.answer(future) if self._cluster else future.result()
                yield pending.pop(future), answer

    def _finished(self) -> Iterable[Future[Any]]:
        """Wait a moment for tasks to finish. If none does, see that they still can."""
        done, _ = wait(self._pending, _SECONDS_BETWEEN_WAKINGS, return_when=FIRST_COMPLETED)
        if done:
            return done
        if self._cluster:
            self._cluster.watch()
        elif has_lost_a_process(self._executor):
            raise EchelonError(WORKER_DIED)
        # `wait` overlooks a future that was cancelled by its executor's shutdown.
        return [future for future in self._pending if future.cancelled()]

    def _start(self) -> Executor:
        if self._executor is None and self._processes:
            self._executor = process_pool(self.count)
        elif self._executor is None:
            self._executor = ThreadPoolExecutor(self.count)
            self._stop = threading.Event()
        return self._executor


def _why_broken(error: BrokenExecutor) -> str:
    if "terminated" in str(error):  # the word of both loky and the standard library
        return WORKER_DIED
    return f"the workers cannot go on ({error}). {WORK_IS_KEPT}"


def _has_failed(future: Future[Any]) -> bool:
    return future.cancelled() or future.exception() is not None
