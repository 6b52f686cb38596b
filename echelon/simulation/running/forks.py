"""Sharing work among forked copies of this process, which start at once and know all that it does.

A new process spends a second on its imports, and must be sent its work. But a fork is safe only on
Linux, and only while no other thread runs. Elsewhere the same calls do the work in turn.
"""

from __future__ import annotations

import gc
import os
import pickle
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import TYPE_CHECKING, TypeVar

from echelon.errors import EchelonError
from echelon.simulation.running.processes import follow_parent
from echelon.simulation.running.workers import WORKER_DIED, core_count

if TYPE_CHECKING:
    from multiprocessing.connection import Connection

Task = TypeVar("Task")
Answer = TypeVar("Answer")

_FAILED = b""
"""In place of an answer. The parent then does the task itself, and meets the error or warning."""

_jobs: ContextVar[int | None] = ContextVar("jobs", default=1)
"""None is all the cores."""
_tickers: list[_Ticker] = []


@contextmanager
def forking(jobs: int | None) -> Iterator[None]:
    """Let the work within this block use so many copies at once; by default, all the cores."""
    token = _jobs.set(jobs if _knows_all_its_threads() else 1)
    try:
        yield
    finally:
        _jobs.reset(token)


def _knows_all_its_threads() -> bool:
    """A library may run threads of its own, which a copy would lack."""
    with suppress(OSError):
        if sys.platform == "linux":
            return len(os.listdir("/proc/self/task")) == threading.active_count()
    return False


def can_fork() -> bool:
    """Whether work would now be shared out."""
    is_alone = threading.active_count() == 1 + len(_tickers)
    return is_alone and (_jobs.get() or core_count()) > 1


def in_order(work: Callable[[Task], Answer], tasks: Sequence[Task]) -> list[Answer]:
    """The answer to each task. Whatever else the `work` changes may be lost with its copy."""
    answers = dict(as_finished(work, tasks))
    return [answers[number] for number in range(len(tasks))]


def in_runs(work: Callable[[slice], Answer], count: int, length: int) -> list[Answer]:
    """As `in_order`, for slices of this `length` that cover `count` things."""
    return in_order(work, [slice(first, first + length) for first in range(0, count, length)])


def each_of(work: Callable[[Task], Answer], tasks: Sequence[Task], at_once: int) -> list[Answer]:
    """As `in_order`, for tasks that are so quick that they must go `at_once` to a copy."""
    runs = in_runs(lambda run: [work(task) for task in tasks[run]], len(tasks), at_once)
    return [answer for run in runs for answer in run]


def as_finished(
    work: Callable[[Task], Answer], tasks: Sequence[Task]
) -> Generator[tuple[int, Answer]]:
    """Each task's number with its answer. Closing the iterator ends the copies."""
    left = dict(enumerate(tasks))
    if len(tasks) > 1 and can_fork():
        with _copies(lambda number: work(tasks[number]), _copies_for(len(tasks))) as lines:
            for number, answer in _dealt(lines, len(tasks)):
                if answer != _FAILED:
                    del left[number]
                    yield number, pickle.loads(answer)
    for number, task in left.items():
        yield number, work(task)


@contextmanager
def meanwhile(work: Callable[[], Answer], is_long: bool = True) -> Iterator[Callable[[], Answer]]:
    """Begin the `work` in a copy if it `is_long`, and give a function that waits for its answer."""
    with _copies(lambda _: work(), int(is_long and can_fork())) as lines:
        for line in lines:
            line.send(0)

        def answer() -> Answer:
            sent = _received(lines[0]) if lines else _FAILED
            return work() if sent == _FAILED else pickle.loads(sent)

        yield answer


def _copies_for(tasks: int) -> int:
    """Three tasks on two cores end sooner if they share them than if one waits for its turn."""
    if jobs := _jobs.get():
        return min(jobs, tasks)
    cores = core_count()
    return tasks if tasks < 2 * cores else cores


def _dealt(lines: Sequence[Connection], tasks: int) -> Iterator[tuple[int, bytes]]:
    """Each copy is told the number of its next task as soon as it has answered."""
    from multiprocessing.connection import wait

    numbers = iter(range(tasks))
    busy: dict[Connection, int] = {}

    def deal(line: Connection) -> None:
        number = next(numbers, None)
        if number is not None:
            busy[line] = number
            with suppress(OSError):  # the copy has died, which the wait for its answer tells
                line.send(number)

    for line in lines:
        deal(line)
    while busy:
        ready = wait(list(busy))
        for line in [line for line in busy if line in ready]:
            finished = busy.pop(line), _received(line)
            deal(line)
            yield finished


def _received(line: Connection) -> bytes:
    try:
        return line.recv_bytes()
    except (EOFError, OSError):
        raise EchelonError(WORKER_DIED) from None


@contextmanager
def _copies(work: Callable[[int], object], count: int) -> Iterator[list[Connection]]:
    """A line to each of so many copies, or of as many as the system grants."""
    processes: dict[Connection, int] = {}
    try:
        if count:
            with _undisturbed(), suppress(OSError):
                for _ in range(count):
                    line, process = _copy(work)
                    processes[line] = process
        yield list(processes)
    finally:
        for process in processes.values():
            with suppress(ProcessLookupError):
                os.kill(process, signal.SIGKILL)
        for line, process in processes.items():
            line.close()
            with suppress(ChildProcessError):
                os.waitpid(process, 0)


@contextmanager
def _undisturbed() -> Iterator[None]:
    """With no ticker running, and Ctrl-C held back."""
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    for ticker in _tickers:
        ticker.stop()
    try:
        yield
    finally:
        for ticker in _tickers:
            ticker.start()
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _copy(work: Callable[[int], object]) -> tuple[Connection, int]:
    from multiprocessing.connection import Pipe

    parent = os.getpid()
    ours, theirs = Pipe()
    with theirs:
        if process := os.fork():
            return ours, process
        try:
            gc.freeze()  # a search among the parent's objects would copy all their pages
            _jobs.set(1)
            follow_parent(parent)
            while True:
                theirs.send_bytes(_attempt(work, theirs.recv()))
        finally:
            os._exit(1)  # it must close none of its parent's files, and run none of its callers


def _attempt(work: Callable[[int], object], number: int) -> bytes:
    """A warning that a copy showed would pass by the caller's log, or its record of warnings."""
    unshown = []
    warnings.showwarning = lambda message, *_, **__: unshown.append(message)
    try:
        answer = pickle.dumps(work(number), pickle.HIGHEST_PROTOCOL)
    except Exception:
        return _FAILED
    return _FAILED if unshown else answer


@contextmanager
def ticking(tick: Callable[[], None], seconds: float) -> Iterator[None]:
    """Call `tick` every so many seconds, on a thread that steps aside for each fork."""
    ticker = _Ticker(tick, seconds)
    ticker.start()
    _tickers.append(ticker)
    try:
        yield
    finally:
        _tickers.remove(ticker)
        ticker.stop()


class _Ticker:
    def __init__(self, tick: Callable[[], None], seconds: float) -> None:
        self._tick = tick
        self._seconds = seconds
        self._is_stopped = threading.Event()

    def start(self) -> None:
        self._is_stopped.clear()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._is_stopped.set()
        self._thread.join()

    def _run(self) -> None:
        while not self._is_stopped.wait(self._seconds):
            self._tick()
