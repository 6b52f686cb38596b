"""A user's function, from "file.py:name"."""

import sys
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

from echelon.errors import InputError, suggest

_MODULE = "echelon_users_formula"
"""Not the file's own name, which could be that of a module already in use."""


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
    folder = str(path.resolve().parent)
    if folder not in sys.path:
        sys.path.append(folder)
    try:
        # From the source, since cached bytecode misses an edit made within the same second.
        exec(compile(path.read_bytes(), str(path), "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(f"{path}: fails when it is run: {type(error).__name__}: {error}") from None
    return module
