"""Thin commands over the Python API.

Each imports what it needs when it runs, so that --help is quick. A command's docstring is its help.
"""

import atexit
import functools
import gc
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from echelon._version import __version__
from echelon.cli import demos, fitting, planning, simulating, solving, studies, validating
from echelon.cli.options import HELP_WIDTH
from echelon.cli.spreading import spread
from echelon.errors import EchelonError

_COMMANDS: dict[str, Callable[..., None]] = {
    "demo": demos.demo,
    "run": studies.run_study,
    "check": studies.check,
    "simulate": simulating.simulate,
    "compare": simulating.compare,
    "trace": simulating.trace,
    "campaign": studies.campaign,
    "fit": fitting.fit,
    "predict": fitting.predict,
    "optimize": simulating.optimize,
    "solve": solving.solve,
    "validate": validating.validate,
    "plan": planning.plan,
}
"""In the order of --help."""

_BAD_INPUT = 2
"""The exit code, which is also Typer's for a wrong option."""
_MOST_PROBLEMS_SHOWN = 50
"""A table with a fault in every row would else fill the terminal."""
_OBJECTS_BETWEEN_COLLECTIONS = 200_000
"""Searching the libraries for cycles, as they load and at exit, takes a fifth of a short run."""

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": HELP_WIDTH},
)


def _naming_early_ends(command: Callable[..., None]) -> Callable[..., None]:
    """Typer takes any EOFError for the user's Ctrl-D, and says only "Aborted!". Nothing prompts."""

    @functools.wraps(command)
    def guarded(**given: Any) -> None:
        try:
            command(**given)
        except EOFError as error:
            import traceback

            frame = traceback.extract_tb(error.__traceback__)[-1]
            reader = "/".join(Path(frame.filename).parts[-2:])
            raise EchelonError(
                f"a file or a connection ended too soon (EOFError: {error}; in {frame.name} of "
                f"{reader}); see that the files given are whole, and run again"
            ) from None

    return guarded


for _name, _command in _COMMANDS.items():
    app.command(_name)(spread(_naming_early_ends(_command)))


def _show_version(asked: bool) -> None:
    if asked:
        print(f"echelon {__version__}")
        raise typer.Exit


Version = Annotated[
    bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
]


@app.callback()
def _echelon(version: Version = False) -> None:
    """Simulate, model and optimise multi-echelon inventory networks. Start with `echelon demo`."""


def main(arguments: list[str] | None = None) -> None:
    """Run a command line, by default that of this process, and exit with its code."""
    _write_utf8()
    # Linear algebra here is small, and its idle threads would spin against the simulation's.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if arguments is None:
        arguments = sys.argv[1:]
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        atexit.register(gc.freeze)
    try:
        app(arguments, prog_name="echelon", obj=arguments)
    except EchelonError as error:
        _print_problems(str(error).splitlines())
        sys.exit(_BAD_INPUT)


def _write_utf8() -> None:
    """A pipe on Windows would otherwise choke on ± and on users' names."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8", errors="replace")


def _print_problems(problems: list[str]) -> None:
    for problem in problems[:_MOST_PROBLEMS_SHOWN]:
        print(f"error: {problem}", file=sys.stderr)
    unshown = len(problems) - _MOST_PROBLEMS_SHOWN
    if unshown > 0:
        print(f"error: and {unshown:,} more", file=sys.stderr)
