"""A user's function, from "file.py:name"."""

import sys
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

from echelon.errors import InputError, suggest

_MODULE = "echelon_users_formula"
"""Not the file's own name, which could be that of a module already in use."""
_folders: dict[Path, set[str]] = {}
"""The last file's folder, if we put it on the search path, and the modules loaded before that."""


def names_a_file(text: str) -> bool:
    """Whether it is meant as a file, and not as a built-in model."""
    return ":" in text or text.endswith(".py")


def function_in(address: str) -> Callable[..., Any]:
    """Run the file, and take the function from it."""
    file, _, name = address.rpartition(":")
    if not file.endswith(".py") or not name:
        raise InputError(f"'{address}' needs the form file.py:name, such as formula.py:cost")
    path = Path(file).expanduser()
    if not path.is_file():
        raise InputError(f"{file}: there is no such file")
    names = vars(_run(path))
    if name not in names:
        functions = [key for key, value in names.items() if callable(value)]
        mend = suggest(name, functions) if functions else "define it there"
        raise InputError(f"{file}: has no function '{name}'; {mend}")
    if not callable(names[name]):
        raise InputError(f"{file}: '{name}' is no function, but a {type(names[name]).__name__}")
    return names[name]


def _run(path: Path) -> ModuleType:
    """It may import the files beside it, as a script can, and do so inside its functions too."""
    module = sys.modules[_MODULE] = ModuleType(_MODULE)
    module.__file__ = str(path.resolve())
    _forget_siblings()
    folder = path.resolve().parent
    if folder not in (Path(entry).resolve() for entry in sys.path):
        sys.path.append(str(folder))
        _folders[folder] = set(sys.modules)
    # Its siblings come first only while it loads, so that none hides a library that we need later.
    sys.path.insert(0, str(folder))
    try:
        # From the source, since cached bytecode misses an edit made within the same second.
        exec(compile(path.read_bytes(), str(path), "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(f"{path}: fails when it is run: {type(error).__name__}: {error}") from None
    finally:
        sys.path.remove(str(folder))
    return module


def _forget_siblings() -> None:
    """Or else the last file's `helper` would stand in for the next one's."""
    while _folders:
        folder, known = _folders.popitem()
        if str(folder) in sys.path:
            sys.path.remove(str(folder))
        for name in set(sys.modules) - known:
            top = name.partition(".")[0]
            file = Path(getattr(sys.modules[name], "__file__", None) or "")
            is_sibling = file == folder / f"{top}.py" or file.is_relative_to(folder / top)
            if is_sibling and top not in known:
                del sys.modules[name]
