"""Each row of `workloads.py` beside the first release, by processor time on one core.

The rows whose names end in `-clock` go by the clock, with the default jobs on two idle cores.

`python -m analysis.beside_release [ROW ...]` measures those rows, or all, and rewrites only them in
docs/results/speed.md. The two versions take turns, each time in a new process. The row
`variants` stands for a table of its own, with several networks of each kind.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from analysis import workloads
from analysis.pages import DOCS, ROOT, machine, table, update
from analysis.workloads import ROWS, VARIANTS, Row, Timed

RELEASE = "49476a4"
PAGE = "results/speed.md"
MARKER = "beside-release"
COLUMNS = ["Work", "The release", "Now", "Times as fast", "The release finds", "Now finds"]
ALL_VARIANTS = "variants"
"""Their name on the command line, and their marker in the page."""
VARIANT_COLUMNS = ["Kind", "Variant", "Replications in a call", *COLUMNS[1:]]
_VARIANT_PAIRS = 5
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
_WARM_UP = """
import echelon, pathlib
assert pathlib.Path(echelon.__file__).parent.parent.samefile("."), "another echelon was imported"
shop = {"policy": "base-stock", "order_up_to": 2, "lead_time": 1, "demand_rate": 1}
echelon.simulate(echelon.Network({"shop": shop}), horizon=10)
"""


def install_release(folder: Path) -> None:
    """Its package, from git."""
    archive = subprocess.check_output(["git", "archive", RELEASE, "echelon"], cwd=ROOT)
    subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)


def python_under(version: Path, *arguments: str) -> str:
    """What Python prints, with the echelon in the folder `version`."""
    environment = os.environ | _ONE_THREAD | {"PYTHONPATH": str(version)}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    line = [sys.executable, *arguments]
    return subprocess.check_output(line, cwd=version, env=environment, text=True)


def measure(release: Path, pairs: int, *work: str) -> list[str]:
    """The cells that follow a row's title. `work` is its name, and any variant.

    The ratio is the median of the pairs', since a machine's speed drifts.
    """
    runs: dict[Path, list[Timed]] = {release: [], ROOT: []}
    for pair in range(pairs):
        for version in (ROOT, release) if pair % 2 else (release, ROOT):
            printed = python_under(version, "-P", workloads.__file__, *work)
            runs[version].append(Timed(*json.loads(printed.splitlines()[-1])))
    ratios = [old.seconds / new.seconds for old, new in zip(*runs.values(), strict=True)]
    times = [statistics.median(run.seconds for run in own) for own in runs.values()]
    found = [own[0].found for own in runs.values()]
    return [*map(duration, times), f"{statistics.median(ratios):.2f}", *found]


def report_variants(release: Path, pairs: int, print_only: bool) -> None:
    """Measure them all, for a table and for the range of each kind's ratios."""
    rows = []
    ranges = []
    for kind, variants in VARIANTS.items():
        ratios = []
        for name, variant in variants.items():
            cells = measure(release, pairs, kind, name)
            ratios.append(float(cells[COLUMNS[1:].index("Times as fast")]))
            rows.append([kind, name, str(variant.replications), *cells])
        ranges.append(f"{kind} {min(ratios):.2f} to {max(ratios):.2f}")
    paragraphs = [table(VARIANT_COLUMNS, rows), f"From worst to best: {'; '.join(ranges)}."]
    if print_only:
        print(*paragraphs, sep="\n\n", flush=True)
    else:
        update(PAGE, ALL_VARIANTS, *paragraphs, machine())


def duration(seconds: float) -> str:
    """In the unit that suits it."""
    return f"{seconds:,.2f} s" if seconds >= 0.1 else f"{1000 * seconds:.2f} ms"


def write_row(row: Row, cells: list[str]) -> None:
    """Put it in the page's table, and keep the other rows as they are."""
    text = (DOCS / PAGE).read_text(encoding="utf-8")
    lines = text.partition(f"<!-- {MARKER} -->")[2].partition(f"<!-- /{MARKER} -->")[0]
    old_rows = [line.strip("| ").split(" | ") for line in lines.splitlines()]
    by_title = {old[0]: old for old in old_rows} | {row.title: cells}
    rows = [by_title[each.title] for each in ROWS.values() if each.title in by_title]
    update(PAGE, MARKER, table(COLUMNS, rows), machine())


def main() -> None:
    """Measure the rows that the command line names."""
    names = [*ROWS, ALL_VARIANTS]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"of {', '.join(names)}")
    parser.add_argument("--release", type=Path, help="a folder that already holds the release")
    parser.add_argument("--pairs", type=int, help="in place of each row's own number")
    parser.add_argument("--print-only", action="store_true", help="leave the page as it is")
    options = parser.parse_args()
    if unknown := set(options.rows) - set(names):
        parser.error(f"no such row: {', '.join(sorted(unknown))}")
    cores = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []
    with tempfile.TemporaryDirectory() as folder:
        release = (options.release or Path(folder)).resolve()
        if not options.release:
            install_release(release)
        for version in (release, ROOT):
            python_under(version, "-c", _WARM_UP)
        for name in options.rows or names:
            if cores:
                os.sched_setaffinity(0, cores[-ROWS[name].cores :] if name in ROWS else cores[-1:])
            if name == ALL_VARIANTS:
                report_variants(release, options.pairs or _VARIANT_PAIRS, options.print_only)
                continue
            if ROWS[name].needs_data and workloads.DATA not in os.environ:
                print(f"{name}: skipped; set {workloads.DATA} to the folder of its history")
                continue
            cells = [ROWS[name].title, *measure(release, options.pairs or ROWS[name].pairs, name)]
            if options.print_only:
                print(" | ".join(cells), flush=True)
            else:
                write_row(ROWS[name], cells)


if __name__ == "__main__":
    main()
