"""The options that several commands share. They are declared only here.

A command takes a whole group by annotating one parameter with it, and `spread` does the rest.
A field is named as the Python API names it, so `**asdict(group)` passes a group on. A subclass may
add fields, or declare one again to give it another help text.
"""

from collections.abc import Callable
from dataclasses import asdict, fields
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from echelon.cli.spreading import flag_group
from echelon.errors import EchelonError, InputError
from echelon.files.output import places
from echelon.files.table_options import TableOptions

HELP_WIDTH = 100
"""The most columns that --help fills, however wide the terminal."""


def option(flag: str, metavar: str, help: str) -> Any:
    """An option whose value is shown as `metavar` in --help, and not by its type."""
    return Option(flag, metavar=metavar, help=help)


def place_option(flag: str, metavar: str, help: str, checked: Callable[[str], Path]) -> Any:
    """An option that says where to write. It is checked as typed, before any work is done."""

    def parse(text: str) -> Path:
        try:
            return checked(text)
        except InputError as error:  # of which, as a ValueError, Typer would drop the words
            raise EchelonError(f"{flag} {error}") from None

    return Option(flag, metavar=metavar, help=help, parser=parse)


def file_option(flag: str, help: str, kind: places.FileKind) -> Any:
    """An option that names a file to write."""
    metavar = f"FILE{kind.suffixes[0]}"
    return place_option(flag, metavar, help, lambda text: places.checked_file(text, kind))


def folder_option(help: str) -> Any:
    """`--out`, where it names a folder."""
    return place_option("--out", "DIR", help, places.checked_folder)


StudyPath = Annotated[
    Path, Argument(metavar="STUDY", help="A study file (TOML), or a table of locations.")
]
Out = Annotated[Path, folder_option("The folder for the results.")]
Json = Annotated[bool, Option("--json", help="Print the result as JSON.")]
Report = Annotated[
    Path | None, file_option("--report", "Also write a self-contained page.", places.PAGE)
]
Plot = Annotated[
    Path | None, file_option("--plot", "Also draw it, as PNG, SVG or PDF.", places.PICTURE)
]
Seed = Annotated[int | None, Option("--seed", help="The seed of all random numbers.")]
Start = Annotated[
    str | None, option("--start", "RULE", "Stock at time 0: steady, full or reorder-point.")
]
Encoding = Annotated[
    str | None,
    option("--encoding", "NAME", "The code page of a file that is not Unicode, such as cp1251."),
]


@flag_group
class RunFlags:
    """The number, length and seed of the replications, in the place of the study's `[run]`."""

    replications: Annotated[
        int | None, Option("--replications", help="Independent runs of each network.")
    ] = None
    horizon: Annotated[
        float | None, Option("--horizon", help="The time that each replication measures.")
    ] = None
    warmup: Annotated[
        str | None, option("--warmup", "TIME", "The time before measuring starts, or auto.")
    ] = None
    seed: Seed = None


@flag_group
class SimulateFlags(RunFlags):
    """Also their start, and the precision to reach."""

    start: Start = None
    precision: Annotated[
        float | None,
        Option(
            "--precision", help="Replicate until the cost's half-width is this share of its mean."
        ),
    ] = None


@flag_group
class SearchFlags:
    """What a search must reach and may spend, in the place of the study's `[optimize]`."""

    min_fill_rate: Annotated[
        float | None,
        Option(
            "--min-fill-rate",
            help="The least fill rate at each location with customers, such as 0.95.",
        ),
    ] = None
    budget: Annotated[
        int | None, Option("--budget", help="The most replications that a search may use.")
    ] = None


@flag_group
class OptimumFlags(SearchFlags):
    """The further limits of a search for one study's optimum."""

    min_cycle_service: Annotated[
        float | None,
        Option(
            "--min-cycle-service",
            help="The least share of deliveries with no shortage since the one before.",
        ),
    ] = None
    max_waste: Annotated[
        float | None,
        Option("--max-waste", help="The largest share of a location's receipts that may expire."),
    ] = None
    fixed: Annotated[
        list[str] | None,
        option(
            "--fixed", "FIELD", "Leave a field alone, as in '*.order_quantity'. May be repeated."
        ),
    ] = None


@flag_group
class ChangeFlags:
    """Changes to a study's fields."""

    settings: Annotated[
        list[str] | None,
        option(
            "--set", "FIELD=VALUE", "Change a field, as in r1.reorder_point=3. May be repeated."
        ),
    ] = None


@flag_group
class TableFlags:
    """How to read a table. Each is a field of `TableOptions`."""

    encoding: Encoding = None
    decimal: Annotated[
        str | None,
        option("--decimal", "MARK", "point or comma, where a table's 1,234 could be either."),
    ] = None
    sheet: Annotated[
        str | None, option("--sheet", "NAME", "The workbook's sheet, by name or number.")
    ] = None
    ignore_columns: Annotated[
        list[str] | None,
        option("--ignore-column", "NAME", "Leave this column out. May be repeated."),
    ] = None

    def table_options(self) -> TableOptions:
        """The same, checked, as the Python API takes them."""
        given = asdict(self)
        names = [field.name for field in fields(TableOptions)]
        return TableOptions(**{name: given[name] for name in names if name in given})


@flag_group
class NetworkFlags(TableFlags):
    """How to read a table of locations."""

    network_sheet: Annotated[
        str | None, option("--network-sheet", "NAME", "The sheet that holds the locations.")
    ] = None
    network_columns: Annotated[
        list[str] | None,
        option(
            "--network-column",
            "FIELD=HEADER",
            "The column of a location's field, as in name=Site. May be repeated.",
        ),
    ] = None


@flag_group
class StudyFlags(NetworkFlags, ChangeFlags):
    """How to read a study, and what to change in it."""


@flag_group
class EngineFlags:
    """What simulates."""

    engine: Annotated[str, option("--engine", "NAME", "auto, fast or simpy.")] = "auto"


@flag_group
class WorkerFlags:
    """Where the work is done."""

    jobs: Annotated[int | None, Option("--jobs", help="Cores to use. By default, all.")] = None
    scheduler: Annotated[
        str | None, option("--scheduler", "ADDRESS", "Run on the Dask scheduler at this address.")
    ] = None


@flag_group
class ComputeFlags(WorkerFlags, EngineFlags):
    """What simulates, and where."""


@flag_group
class TargetFlags:
    """The accuracy that a campaign's surrogate is to reach."""

    target_error: Annotated[
        float | None,
        option("--target-error", "SHARE", "Add points until the mean error is this: 0.01 is 1%."),
    ] = None
    max_points: Annotated[
        int | None, option("--max-points", "N", "The most points, with the design's own.")
    ] = None
