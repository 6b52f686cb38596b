"""Results for the terminal."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from echelon.display import Block, Table, counted
from echelon.errors import ranked

if TYPE_CHECKING:
    import rich.table

_MOST_ROWS = 60
"""Of a table on a terminal, where more would push the answer out of sight. A pipe gets them all."""
_SECONDS_BETWEEN_LINES = 10
"""Of progress in a log. Fewer show life sooner, and make a longer log."""
_SECONDS_BETWEEN_DRAWINGS = 0.1
_SECONDS_TO_SEE_A_PACE = 1
"""Workers finish their first tasks almost together."""
_UNITS_OF_TIME = (("h", 3600), ("min", 60), ("s", 1))


def print_blocks(blocks: Iterable[Block]) -> None:
    """Print paragraphs and tables. Users' text is never read as markup, and no cell is cut."""
    if sys.stdout.isatty():
        _print_styled(blocks)
    else:
        texts = [block if isinstance(block, str) else block.as_text(None) for block in blocks]
        print("\n\n".join(texts))


def _print_styled(blocks: Iterable[Block]) -> None:
    from rich.console import Console
    from rich.text import Text

    console = Console(highlight=False)
    for index, block in enumerate(blocks):
        if isinstance(block, Table):
            console.print(Text(block.title, style="italic"), _styled_table(block))
        else:
            is_answer = index == 0
            console.print(Text(block, style="bold" if is_answer else ""))
        console.print()


def _styled_table(table: Table) -> "rich.table.Table":
    import rich.table
    from rich.box import SIMPLE_HEAD
    from rich.text import Text

    styled = rich.table.Table(
        box=SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True
    )
    for column in table.columns:
        styled.add_column(Text(column), overflow="fold")
    for row in table.cells(_MOST_ROWS):
        styled.add_row(*map(Text, row))
    return styled


def print_warnings(warnings: Iterable[str], kept_in: str | None = None) -> None:
    """Print them to standard error, so that they stay out of a result that is piped.

    Remarks come last, as notes. They are only counted if they are all `kept_in` some other place.
    """
    weighty, remarks = ranked(warnings)
    if remarks and kept_in:
        remarks = [f"{kept_in} holds {counted(len(remarks), 'minor note')}"]
    for label, lines in (("warning", weighty), ("note", remarks)):
        for line in lines:
            print(f"{label}: {line}", file=sys.stderr)


@contextmanager
def progress_bar(unit: str = "replications") -> Iterator[Callable[[int, int], None]]:
    """A callback that draws on standard error: a bar on a terminal, and else a line at times."""
    if not sys.stderr.isatty():
        yield _ProgressLines(unit)
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    from echelon.simulation.running.forks import ticking

    time_left = TimeLeft()
    columns = (BarColumn(), MofNCompleteColumn(), unit, TimeElapsedColumn(), "{task.description}")
    bar = Progress(*columns, console=Console(stderr=True), transient=True, auto_refresh=False)
    with bar, ticking(bar.refresh, _SECONDS_BETWEEN_DRAWINGS):
        task = bar.add_task("", total=None)

        def show(done: int, total: int) -> None:
            bar.tasks[0].total = total or None  # `update` cannot make a total unknown again
            bar.update(task, completed=done, description=time_left(done, total))

        yield show


class TimeLeft:
    """Words such as "about 3 min left", from the pace since this work first moved on.

    Before that, results came from an earlier run, or the workers were still starting.
    """

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._first: tuple[float, int] | None = None
        self._done = 0
        self._total = 0

    def __call__(self, done: int, total: int) -> str:
        """Empty while there is nothing to go by."""
        if total != self._total or done < self._done:
            self._first = None
        elif self._first is None and done > self._done:
            self._first = (self._clock(), done)
        self._done = done
        self._total = total
        if self._first is None:
            return ""
        started, first_done = self._first
        taken = self._clock() - started
        if taken < _SECONDS_TO_SEE_A_PACE or not first_done < done < total:
            return ""
        seconds = taken * (total - done) / (done - first_done)
        for name, length in _UNITS_OF_TIME:
            if seconds >= 2 * length:
                return f"about {seconds / length:.0f} {name} left"
        return "about 1 s left"


class _ProgressLines:
    def __init__(self, unit: str) -> None:
        self._unit = unit
        self._time_left = TimeLeft()
        self._last_shown = time.monotonic()

    def __call__(self, done: int, total: int) -> None:
        left = self._time_left(done, total)
        if time.monotonic() - self._last_shown > _SECONDS_BETWEEN_LINES:
            self._last_shown = time.monotonic()
            count = f"{done:,} of {total:,}" if total else f"{done:,}"
            line = ", ".join(filter(None, [f"{count} {self._unit}", left]))
            print(line, file=sys.stderr, flush=True)
