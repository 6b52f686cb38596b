"""Worker processes on this machine, which neither outlive their parent nor leave it waiting."""

import os
import signal
import sys
import threading
import time
from concurrent.futures import Executor
from contextlib import suppress
from typing import Any

_SECONDS_BETWEEN_LOOKS_AT_PARENT = 0.5
_MOST_ON_WINDOWS = 60
"""It can wait for no more processes at once."""


def process_pool(count: int) -> Executor:
    """An executor with so many processes."""
    # Unlike multiprocessing, loky can send classes defined in a script or a notebook.
    from joblib.externals.loky import ProcessPoolExecutor

    if sys.platform == "win32":
        count = min(count, _MOST_ON_WINDOWS)
    single_threaded = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    return ProcessPoolExecutor(
        count, initializer=follow_parent, initargs=(os.getpid(),), env=single_threaded
    )


def has_lost_a_process(pool: Any) -> bool:
    """Whether one was killed. The pool cannot tell, if it was then halfway through an answer."""
    return any(process.exitcode for process in _processes_of(pool))


def close_pool(pool: Any) -> None:
    """Kill its processes, and wait for its thread."""
    if has_lost_a_process(pool):
        # The thread may be waiting for the rest of an answer, until the pipe has no writer left.
        for process in _processes_of(pool):
            process.terminate()
        with suppress(AttributeError, OSError):
            pool._result_queue._writer.close()  # noqa: SLF001
    pool.shutdown(kill_workers=True)


def _processes_of(pool: Any) -> list[Any]:
    return list((getattr(pool, "_processes", None) or {}).values())


def follow_parent(parent: int) -> None:
    """In a worker process: leave Ctrl-C to the parent, and end if the parent is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        _wait_for_end_of(parent)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _wait_for_end_of(parent: int) -> None:
    """The parent gives its own number, since it may have gone before this process could ask."""
    if sys.platform == "win32":  # where an orphan keeps its parent's number
        import _winapi

        with suppress(OSError):
            handle = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent)
            _winapi.WaitForSingleObject(handle, _winapi.INFINITE)
        return
    first_parent = os.getppid()
    with suppress(OSError):
        while os.getppid() == first_parent:
            os.kill(parent, 0)  # it sends nothing, and fails if there is no such process
            time.sleep(_SECONDS_BETWEEN_LOOKS_AT_PARENT)
