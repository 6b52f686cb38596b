"""The kernel's machine code on disk, kept so that no fault there can stop a run or change a result.

Numba's own cache raises on a damaged file and on a failed save, and runs damaged machine code. And
to read it Numba must be imported, which takes longer than all the rest of a small run.
"""

import hashlib
import os
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

_HERE = Path(__file__).parent
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_NAME_DIGITS = 16
C_FUNCTIONS = ("exp", "log", "log1p", "sqrt", "ceil")
"""Those of the C library that the compiled draws may call."""


class MachineCode(NamedTuple):
    """An object file, and the name of the function to call in it."""

    function: str
    code: bytes
    stands_alone: bool = True
    """Whether it calls nothing of Numba's, and so can run in a process without it."""


def cached(target: str, version: str, make: Callable[[], MachineCode]) -> MachineCode:
    """What cannot be loaded is made again, and what cannot be saved is not.

    Each `target` has a file of its own, in which one `version` takes the place of another.
    """
    name = hashlib.sha256(os.fsencode(f"{_HERE} {target}")).hexdigest()[:_NAME_DIGITS]
    paths = [folder / f"kernel-{name}.nbc" for folder in _folders()]
    key = f"{target} {version}".encode()
    for path in paths:
        if found := _load(path, key):
            return found
    made = make()
    for path in paths if made.stands_alone else ():
        if _save(path, key, made):
            break
    return made


def _folders() -> list[Path]:
    """In order of preference."""
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    folders = [Path(chosen) if chosen else _HERE / "__pycache__"]
    with suppress(RuntimeError):  # a user without a home
        folders.append(_users_cache() / "echelon")
    return folders


def _users_cache() -> Path:
    if sys.platform == "darwin":
        return Path.home() / "Library" / "Caches"
    variable = "LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME"
    return Path(os.environ.get(variable) or Path.home() / ".cache")


def _load(path: Path, key: bytes) -> MachineCode | None:
    try:
        saved = path.read_bytes()
    except OSError:
        return None
    contents = saved[_CHECKSUM_BYTES:]
    if saved[:_CHECKSUM_BYTES] != hashlib.sha256(key + contents).digest():
        return None
    function, _, code = contents.partition(b"\n")
    return MachineCode(function.decode(), code)


def _save(path: Path, key: bytes, made: MachineCode) -> bool:
    """Whole or not at all, since other processes may be reading or saving it too."""
    contents = made.function.encode() + b"\n" + made.code
    draft = path.with_suffix(f".{uuid.uuid4().hex}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(hashlib.sha256(key + contents).digest() + contents)
        draft.replace(path)
    except OSError:
        with suppress(OSError):
            draft.unlink()
        return False
    return True
