"""Where a table starts and ends among a file's rows, and what its columns are called."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence

from echelon.errors import InputError
from echelon.files.cells import Cell, is_gap, is_number, is_total, key_of
from echelon.files.grids import Row, names_in

_FEWEST_NAMES = 2
"""Expected names that mark a row as the header. One alone may be a label in an export's details."""

_FEWEST_WORDS = 3
_LEAST_SHARE_OF_WORDS = 0.7
"""A row of words may be the header if it has so many, and this share of the widest row's cells."""

_COLUMNS_TO_AN_UNNAMED = 5
"""A header may leave one in this many of the table's columns without a name."""

_ROWS_OF_DETAILS = 10
"""How far below the first row that could be the header a better one is looked for."""

_LONGEST_SYMBOL = 3
"""In names this short, such as R1 and r1, case may tell two things apart."""

_LONGEST_UNIT = 60
"""A longer text is a remark, on which the pattern of units would be slow."""

_BRACKETED = re.compile(r"[(\[][^()\[\]]*[)\]]$")
_UNIT = re.compile(
    r"[(\[].*[)\]]|%\D*|[$€£]|\D*(/|per )\D+"
    r"|((working|business|calendar) )?(day|week|wk|month|mth|year|yr|hour|hr)s?"
    r"|(unit|piece|pc)s?|eur|usd|gbp|kg|ea|each",
    re.IGNORECASE,
)


def find_header(top: Sequence[Row], numbers: Sequence[int], names: Sequence[str]) -> int:
    """The header's place among the `top` rows that are not empty, whose `numbers` are given."""
    matches = [names_in(row, names) for row in top]
    if max(matches) >= _FEWEST_NAMES:
        return matches.index(max(matches))
    return _header_by_shape(top, numbers)


def _header_by_shape(top: Sequence[Row], numbers: Sequence[int]) -> int:
    filled = [_filled_columns(row) for row in top]
    usual = _usual_columns(filled)
    widest = max(map(len, filled))

    def spans_table(index: int) -> bool:
        is_wide = len(filled[index]) >= max(_FEWEST_WORDS, _LEAST_SHARE_OF_WORDS * widest)
        if is_wide and has_only_words(top[index]):
            return True
        named = filled[index] | {min(usual, default=0)}  # the corner is often left empty
        names_enough = len(usual - named) <= len(usual) // _COLUMNS_TO_AN_UNNAMED
        return names_enough and 2 * len(named) > widest

    first = next(filter(spans_table, range(len(top))), 0)
    # That row may be an export's details, with an empty row under them, or the names of groups.
    groups = {top[first][column] for column in filled[first]}
    for index in range(first + 1, min(first + _ROWS_OF_DETAILS, len(top) - 1)):
        follows_empty_row = numbers[index] > numbers[index - 1] + 1
        after_details = follows_empty_row and len(filled[index]) >= len(filled[first])
        under_groups = index == first + 1 and len(groups) < len(filled[index])
        if (after_details or under_groups) and spans_table(index) and has_only_words(top[index]):
            return index
    return first


def _filled_columns(row: Row) -> set[int]:
    return {index for index, cell in enumerate(row) if cell != ""}


def _usual_columns(filled: Sequence[set[int]]) -> set[int]:
    """The columns that most of the lower rows fill."""
    lower = filled[len(filled) // 2 :]
    counts = Counter[int]()
    for columns in lower:
        counts.update(columns)
    return {column for column, count in counts.items() if count > len(lower) / 2}


def has_only_words(row: Row) -> bool:
    """Whether no cell is a number, a date or a mark for a gap."""
    return all(_is_word(cell) for cell in row if cell != "")


def _is_word(cell: Cell) -> bool:
    return not (is_gap(cell) or is_number(cell) or str(cell)[0].isdigit())


def is_unit(cell: Cell) -> bool:
    """Whether it is such as "days", "%" or "(kg)"."""
    return len(str(cell)) <= _LONGEST_UNIT and _UNIT.fullmatch(str(cell)) is not None


def without_unit(header: str) -> str:
    """The header without what stands in brackets at its end."""
    return _BRACKETED.sub("", header).rstrip()


def header_meant(name: str, headers: Collection[str]) -> str | None:
    """The header that an option names: as typed, or else the only one in another spelling."""
    if name in headers:
        return name
    spelt = [header for header in headers if _spelling(header) == _spelling(name)]
    return spelt[0] if len(spelt) == 1 else None


def _spelling(header: str) -> tuple[str, bool]:
    return key_of(header), "%" in header


def is_units_row(row: Row, below: Row) -> bool:
    """Whether the row has no numbers, and a unit such as "days" over a number `below`."""
    if any(map(is_number, row)):
        return False
    for cell, under in zip(row, below, strict=False):
        if not is_gap(cell) and is_number(under) and is_unit(cell):
            return True
    return False


def is_totals_row(row: Row) -> bool:
    """Whether its only word labels a sum. A row with other words may be a shop called Total."""
    words = [cell for cell in row if not is_gap(cell) and not is_number(cell)]
    return len(words) == 1 and is_total(words[0])


def column_names(header: Sequence[Cell], names: Sequence[str], warnings: list[str]) -> list[str]:
    """Each header, in the spelling of the name that it matches. One that is empty stays so."""
    texts = [str(cell) for cell in header]
    names_by_key: dict[str, list[str]] = {}
    for name in dict.fromkeys(names):
        names_by_key.setdefault(key_of(name), []).append(name)
    columns = []
    seen = Counter[str]()
    for text in texts:
        name = text
        if text and text not in names:
            name = _name_meant(text, names_by_key, texts)
        if name != text and key_of(name) != key_of(text):
            warnings.append(f"the column '{text}' was read as {name}; units are not converted")
        seen[name] += 1
        if name and seen[name] > 1:
            if name in names:
                raise InputError(f"two columns are called '{name}'; remove or rename one")
            numbered = f"{name} ({seen[name]})"
            warnings.append(f"two columns are called '{name}', so one was read as '{numbered}'")
            name = numbered
        columns.append(name)
    return columns


def _name_meant(text: str, names_by_key: Mapping[str, list[str]], header: Sequence[str]) -> str:
    """The one name that `text` spells, perhaps with a unit in brackets; or else `text` itself."""
    bare = without_unit(text)
    fitting = names_by_key.get(key_of(text)) or names_by_key.get(key_of(bare), [])
    if len(fitting) != 1:
        return text
    # Beside a column R1, a column r1 is another one; but `Lead Time` beside `lead_time` is a slip.
    if fitting[0] in header and len(key_of(text)) <= _LONGEST_SYMBOL:
        return text
    return fitting[0]
