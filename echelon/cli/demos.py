"""`echelon demo`: the bundled studies."""

import sys
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from typer import Argument, Context, Option

import echelon
from echelon.cli import planning, simulating, studies
from echelon.cli.common import hold
from echelon.cli.history_options import PlanTableFlags
from echelon.cli.options import (
    ChangeFlags,
    ComputeFlags,
    Json,
    OptimumFlags,
    RunFlags,
    SearchFlags,
    StudyFlags,
    TargetFlags,
    folder_option,
)
from echelon.cli.quoting import command_line
from echelon.errors import InputError, suggest
from echelon.files.output.places import OPTIMUM_FILE


class Demo(NamedTuple):
    """A `file` of experiments/, which pyproject.toml puts in the wheel, and its `command`."""

    file: str
    command: str
    description: str
    settings: tuple[str, ...] = ()
    """As for `--set`. The user's own come after them, and so win."""


_USUAL = "two-echelon"
DEMOS = {
    _USUAL: Demo(
        "two-echelon.toml", "run", "A published study of a warehouse and four shops (the default)"
    ),
    "retail": Demo(
        "retail.toml", "run", "A distribution centre and five unlike shops, with a policy to beat"
    ),
    "plan": Demo(
        "planning/shops.xlsx",
        "plan",
        "From a workbook of sales and stock to today's orders",
        ("optimize.min_fill_rate=0.95",),
    ),
    "fresh-food": Demo(
        "fresh-food.toml",
        "optimize",
        "A ready meal that expires: waste against empty shelves",
        ("optimize.budget=600",),
    ),
    "spare-parts": Demo(
        "spare-parts.toml", "optimize", "A costly spare part: how many to keep, and where"
    ),
}
_FOLDER = "echelon-demo"

Name = Annotated[
    str, Argument(metavar="[NAME]", show_default=False, help=f"One of {', '.join(DEMOS)}.")
]
Folder = Annotated[
    Path | None, folder_option(f"The folder for the results: {_FOLDER}, or {_FOLDER}-NAME.")
]
Listing = Annotated[bool, Option("--list", help="Name the bundled studies, and run none.")]


def demo(
    context: Context,
    name: Name = _USUAL,
    *,
    listing: Listing = False,
    out: Folder = None,
    run: RunFlags,
    changes: ChangeFlags,
    compute: ComputeFlags,
    as_json: Json = False,
) -> None:
    """Write a bundled study to a folder, and run it. By default, a published two-echelon one."""
    if name not in DEMOS:
        raise InputError(f"there is no demo called '{name}'; {suggest(name, DEMOS)}")
    if listing:
        _print_list(as_json)
        return
    file, command, _, own_settings = DEMOS[name]
    out = out or Path(_FOLDER if name == _USUAL else f"{_FOLDER}-{name}")
    hold(context, out)
    path = out / Path(file).name
    _copy_unless_there(_bundled(file), path)

    shared: dict[str, Any] = {"out": out, "run": run, "compute": compute, "as_json": as_json}
    settings = [*own_settings, *(changes.settings or ())]
    reading = StudyFlags(settings=settings)
    words = ["echelon", command, str(path), "--out", str(out)]
    for setting in settings:
        words += ["--set", setting]
    if command == "plan":
        shared |= {"tables": PlanTableFlags(), "search": SearchFlags()}
        planning.plan(context, path, changes=ChangeFlags(settings=settings), **shared)
    elif command == "optimize":
        report = out / "report.html"
        words += ["--report", str(report)]
        shared |= {"out": out / OPTIMUM_FILE, "search": OptimumFlags()}
        simulating.optimize(context, path, report=report, reading=reading, **shared)
    else:
        studies.run_study(context, path, reading=reading, target=TargetFlags(), **shared)
    if not as_json:
        print(f"To try your own numbers, edit {path.name} and run: {command_line(words)}")


def _print_list(as_json: bool) -> None:
    from echelon.files.output.json_text import to_json

    descriptions = {name: each.description for name, each in DEMOS.items()}
    if as_json:
        print(to_json({"demos": descriptions, "warnings": []}))
        return
    width = max(map(len, descriptions))
    for name, description in descriptions.items():
        print(f"{name:{width}}  {description}")


def _bundled(file: str) -> Path:
    """A wheel carries its studies inside the package; a checkout has them beside the package."""
    package = Path(echelon.__file__).parent
    in_wheel = package / "experiments" / file
    return in_wheel if in_wheel.exists() else package.parent / "experiments" / file


def _copy_unless_there(source: Path, copy: Path) -> None:
    from echelon.files.output.atomic import whole_file

    if not copy.exists():
        with whole_file(copy) as file:
            file.buffer.write(source.read_bytes())
    elif copy.read_bytes().split() != source.read_bytes().split():
        print(
            f"warning: {copy} has been edited, or is from another version, and is run as it "
            "stands; delete it to get the bundled one",
            file=sys.stderr,
        )
