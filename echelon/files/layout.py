"""What is done to a table for the eye: titles, groups, units, totals and merged cells."""

import re
from collections.abc import Sequence
from itertools import zip_longest

from echelon.errors import InputError, listed
from echelon.files.cells import Row, key_of
from echelon.files.grids import TOP_ROWS, Grid
from echelon.files.headers import (
    find_header,
    has_only_words,
    is_totals_row,
    is_unit,
    is_units_row,
    without_unit,
)

_MOST_CELLS_IN_A_TITLE = 2
"""A title, or a label and its value. A fuller row above the header may be data, so it is told."""

_END_OF_A_RANGE = re.compile(r"(min|max)(imum)?\.?", re.IGNORECASE)
_ABOUT_STOCK = re.compile(r"polic|stock|inventory|level|replenish|current", re.IGNORECASE)
"""Under any other group, such as "Lead time", a "Min" is no reorder point."""


def header_and_rows(
    grid: Grid, names: Sequence[str], warnings: list[str], *, has_fields: bool
) -> tuple[Row, list[int], Row]:
    """The header, the numbers of the rows of data, and any row of units between them.

    It fills the merged cells of the data in the grid. In a table that `has_fields`, the header
    takes in its groups and any per cent signs under it.
    """
    numbers = [number for number, row in enumerate(grid.rows, 1) if any(row)]
    if not numbers:
        raise InputError("is empty; a table needs a row of column names, and rows under it")
    top = [grid.rows[number - 1] for number in numbers[:TOP_ROWS]]
    first = last = find_header(top, numbers, names)
    header = top[first]
    if has_fields and (joined := _two_row_header(top, numbers, first, names)):
        first, header = joined
        last = first + 1
    if any(len(row) - row.count("") > _MOST_CELLS_IN_A_TITLE for row in top[:first]):
        warnings.append(
            f"row {numbers[first]} was taken for the header, and the rows above it were left out"
        )
    data = _without_headings(grid, numbers[last + 1 :], len(header), warnings)
    units = _drop_units_and_totals(grid.rows, data, warnings, has_fields)
    if has_fields:
        header = _with_percent_signs(header, units)
    _fill_merged(grid, data)
    return header, data, units


def _two_row_header(
    top: Sequence[Row], numbers: Sequence[int], single: int, names: Sequence[str]
) -> tuple[int, Row] | None:
    """The upper row's place and the joined names, if two rows say more than the `single` one."""
    keys = set(map(key_of, names))

    def known(row: Row) -> int:
        return len({key_of(without_unit(str(cell))) for cell in row} & keys)

    most = known(top[single])
    for index in (single, single - 1):
        if not 0 <= index < len(top) - 1 or numbers[index + 1] != numbers[index] + 1:
            continue
        upper, lower = top[index : index + 2]
        if not any(upper[1:]) or not has_only_words(upper) or not has_only_words(lower):
            continue
        header = _joined(upper, lower, keys)
        if index < single:
            is_header = known(header) >= max(most, 1)
        else:
            is_header = known(header) > most or _names_under_groups(upper, lower)
        if is_header:
            return index, header
    return None


def _names_under_groups(upper: Row, lower: Row) -> bool:
    """As "Mean" and "SD" under "Lead time": a gap under the first name, and a word under a gap."""
    pairs = list(filter(any, zip_longest(upper, lower, fillvalue="")))
    _, under_first = pairs[0]
    return not under_first and any(not above for above, _ in pairs)


def _joined(upper: Row, lower: Row, keys: set[str]) -> Row:
    """A group's name stands over its first column, and holds until the next."""
    header = []
    group = ""
    for above, below in zip_longest(map(str, upper), map(str, lower), fillvalue=""):
        if not below:
            header.append(above)
            group = ""
            continue
        group = above or group
        singular = group.removesuffix("s")
        forms = [f"{group} {below}", f"{below} {singular}", f"{singular} {below}", below]
        if _END_OF_A_RANGE.fullmatch(below) and group and not _ABOUT_STOCK.search(group):
            forms.pop()
        if above and is_unit(below):
            forms.append(f"{above} ({below.strip('()[]')})")
        meant = (form for form in forms if key_of(without_unit(form)) in keys)
        header.append(next(meant, forms[0]).strip())
    return header


def _without_headings(grid: Grid, numbers: list[int], width: int, warnings: list[str]) -> list[int]:
    """A cell that is merged across the table heads a section, and is no row of data."""
    spanning = {down.start + 1 for down, across in grid.merged if 2 * len(across) > max(width, 2)}
    headings = [n for n in numbers if n in spanning and sum(map(bool, grid.rows[n - 1])) == 1]
    if headings:
        warnings.append(f"row {listed(headings)} holds a heading or a note, and was left out")
    return sorted(set(numbers).difference(headings))


def _drop_units_and_totals(
    rows: Sequence[Row], numbers: list[int], warnings: list[str], has_fields: bool
) -> Row:
    """Take a first row of units, and last rows of totals, out of `numbers`. Returns the units."""
    units: Row = ()
    if len(numbers) > 1 and is_units_row(rows[numbers[0] - 1], rows[numbers[1] - 1]):
        number = numbers.pop(0)
        units = rows[number - 1]
        use = (
            "were read as part of the header" if has_fields else "were left out, and not converted"
        )
        warnings.append(f"row {number} holds units, which {use}")
    while len(numbers) > 1 and is_totals_row(rows[numbers[-1] - 1]):
        totals = numbers.pop()
        warnings.append(f"row {totals} holds totals, and was left out")
    return units


def _with_percent_signs(header: Row, units: Row) -> Row:
    named = list(header)
    for index, unit in enumerate(units[: len(header)]):
        if "%" in str(unit):
            named[index] = f"{without_unit(str(header[index]))} (%)"
    return named


def _fill_merged(grid: Grid, numbers: Sequence[int]) -> None:
    """A cell that is merged down a column holds for each of its rows."""
    data = set(numbers)
    for down, across in grid.merged:
        if down.start + 1 not in data:
            continue
        column = across.start
        value = grid.rows[down.start][column]
        for index in down[1:]:
            row = grid.rows[index]
            grid.rows[index] = (*row[:column], value, *row[column + 1 :])
