"""An output folder, held by one run, in which no earlier run's file passes for that run's."""

import functools
import inspect
import os
import threading
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import ParamSpec, TypeVar

from echelon.errors import EchelonError, listed
from echelon.files.output.folder_lock import locked
from echelon.files.output.places import OPTIMUM_FILE
from echelon.files.output.workbook import is_anothers_workbook

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")

REPORT_FILE = "report.html"
WORKBOOK_FILE = "plan.xlsx"
SURROGATE_FILE = "surrogate.json"
_RUNS_FILE = "runs.csv"
_RESULT_FILES = (
    *(_RUNS_FILE, SURROGATE_FILE, OPTIMUM_FILE),
    *("policies.csv", "backtest.csv", WORKBOOK_FILE, REPORT_FILE),
)
_CONCLUSIONS = (OPTIMUM_FILE, REPORT_FILE)
"""Nothing in them shows which run they are from, and no command checks it."""
_STALE_FIT = (
    "surrogate.json in this folder was fitted to an earlier campaign; fit again before you predict"
)


@dataclass
class _Hold:
    """What a command and its steps have said that they read and write, and what was set aside."""

    reads: list[Path] = field(default_factory=list)
    writes: set[str] = field(default_factory=set)
    set_aside: list[Path] = field(default_factory=list)
    unfinished: ExitStack = field(default_factory=ExitStack)


class _Holds(threading.local):
    def __init__(self) -> None:
        self.by_folder: dict[tuple[int, str], _Hold] = {}


_holds = _Holds()


def _key(folder: Path) -> tuple[int, str]:
    """With the process, since a forked one starts with a copy of its parent's holds."""
    return os.getpid(), os.path.normcase(os.path.realpath(folder))


@contextmanager
def holding(
    folder: str | os.PathLike[str] | None, reads: object = None, writes: Collection[str] = ()
) -> Iterator[None]:
    """Turn other runs away from the folder, if there is one. This thread may hold it again.

    `reads` is the run's study, which is left in place if it is a file. `writes` names the files
    that the run writes after its first.
    """
    if folder is None:
        yield
        return
    with _hold_on(Path(folder)) as hold:
        hold.writes.update(writes)
        if isinstance(reads, str | os.PathLike):
            hold.reads.append(Path(reads))
        yield


def finish_before_release(folder: Path, work: ExitStack) -> None:
    """Close `work` when the outermost hold on the folder ends, so that other work may go first."""
    with _hold_on(folder) as hold:
        hold.unfinished.enter_context(work)


def holds_out(
    writes: Collection[str],
) -> Callable[[Callable[Arguments, Answer]], Callable[Arguments, Answer]]:
    """Make a function of a `study` and a folder `out` hold that folder from start to end."""

    def decorate(function: Callable[Arguments, Answer]) -> Callable[Arguments, Answer]:
        @functools.wraps(function)
        def held(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Answer:
            given = inspect.signature(function).bind(*arguments, **keywords).arguments
            with holding(given.get("out"), given["study"], writes):
                return function(*arguments, **keywords)

        return held

    return decorate


@contextmanager
def _hold_on(folder: Path) -> Iterator[_Hold]:
    key = _key(folder)
    if key in _holds.by_folder:
        yield _holds.by_folder[key]
        return
    with locked(folder):
        hold = _holds.by_folder[key] = _Hold()
        try:
            with hold.unfinished:
                yield hold
        finally:
            del _holds.by_folder[key]
            for path in hold.set_aside:
                if path.exists():  # it was written anew, which replaces the old one as ever
                    with suppress(OSError):
                        _earlier(path).unlink()


def clear_for_new_run(folder: Path, first: Collection[str], follows_another: bool) -> list[str]:
    """Rename the files that could pass for this run's, and warn of all that are not its own.

    Call it just before the run writes its `first` files. Unless the folder's last run is known to
    be another, only files that this run will replace are renamed: the rest may be the user's.
    """
    renamed = []
    left = []
    with _hold_on(folder) as hold:
        for name in _RESULT_FILES:
            path = folder / name
            if name in first or not _is_result(path) or is_among(path, hold.reads):
                continue
            if name in hold.writes:
                set_aside(path)
                hold.set_aside.append(path)
            elif follows_another and name in _CONCLUSIONS:
                set_aside(path)
                renamed.append(f"{name} is now {_earlier(path).name}")
            else:
                left.append(name)
    warnings = []
    if SURROGATE_FILE in left and _RUNS_FILE in first:
        left.remove(SURROGATE_FILE)
        warnings.append(_STALE_FIT)
    if renamed:
        warnings.append(f"the folder held an earlier run's results: {listed(renamed)}")
    return warnings + _not_of_this_run(left)


def others_in(folder: Path, own: Collection[Path]) -> list[str]:
    """A warning, if the folder holds results beside a run's `own`."""
    paths = [folder / name for name in _RESULT_FILES]
    others = [path.name for path in paths if _is_result(path) and not is_among(path, own)]
    return _not_of_this_run(others)


def _is_result(path: Path) -> bool:
    return path.is_file() and not is_anothers_workbook(path)


def _not_of_this_run(names: list[str]) -> list[str]:
    if not names:
        return []
    return [f"the folder also holds {listed(names)}, from an earlier run and not from this one"]


def is_among(path: Path, others: Collection[Path]) -> bool:
    """Whether the file, which must exist, is one of the `others` by any name."""
    return any(os.path.exists(other) and path.samefile(other) for other in others)


def _earlier(path: Path) -> Path:
    return path.with_stem(f"{path.stem}.earlier")


def set_aside(path: Path) -> Path:
    """Rename an earlier run's file, and return its new path."""
    try:
        return path.replace(_earlier(path))
    except OSError as error:
        raise EchelonError(
            f"{path}: is from an earlier run, and cannot be renamed ({error.strerror}). "
            "Finished work is kept: close the file in other programs, or move it, and run again"
        ) from None
