"""Which of a workbook's sheets holds the table."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from echelon.errors import InputError, listed, suggest
from echelon.files.cells import Row, key_of
from echelon.files.table_options import TableOptions, flag

if TYPE_CHECKING:
    from echelon.files.workbooks.book import Sheet, Workbook

TOP_ROWS = 50
"""How far down a header is looked for."""

_TITLES = {
    "forecast": re.compile(r"forecast|fcst|prognose|pr[ée]vision|demand plan"),
    "history": re.compile(
        "histor|sales|demand|usage|consumption|orders|shipments|transactions|movements"
        "|absatz|verk[aä]uf|verbrauch|vent[ae]s"
    ),
    "stock": re.compile(
        r"(stock|inventory)(?!.?(item|code|master|location|point|polic|param|setting|out))"
        r"|on.?hand|\bsoh\b|bestand"
    ),
    "items": re.compile("item|sku|product|produ[ik]t|material|arti[ck]|parts"),
    "network": re.compile("network|location|site|store|shop|warehouse|depot|node|standort|filial"),
}
"""Words in the titles of each kind of sheet. The first kind wins: "Item sales" is a history."""

_MOST_SHEETS_LISTED = 25


class Wanted(NamedTuple):
    """The table that is looked for, in a workbook that may hold several."""

    kind: str | None
    """A key of _TITLES, each of which has an option for its sheet; or None."""
    fitness: Callable[[Sequence[Row]], int]
    """How well a sheet's top rows suit. 0 is not at all."""

    @property
    def option(self) -> str:
        """The option that names this table's sheet."""
        return f"{self.kind}_sheet" if self.kind else "sheet"


class _Candidate(NamedTuple):
    sheet: Sheet
    fitness: int
    title_fit: int
    """1 if its title is one for this kind of table, -1 if for another kind, and else 0."""

    @property
    def rank(self) -> tuple[int, int]:
        return self.fitness, self.title_fit


def choose_sheet(
    book: Workbook, wanted: Wanted, options: TableOptions, warnings: list[str]
) -> Sheet | None:
    """The sheet that an option names, or the one that suits best. None if all are empty."""
    if wanted.kind and (own := getattr(options, wanted.option)):
        return book.sheet(_title_meant(own, book.titles, wanted.option))
    if len(book.titles) == 1:
        (title,) = book.titles
        if options.sheet is not None and key_of(options.sheet) not in (key_of(title), "1"):
            warnings.append(
                f"has no sheet '{options.sheet}', so its only sheet, '{title}', was read"
            )
        return book.sheet(title)
    if options.sheet is not None:
        return _named_for_all_tables(book, options.sheet, wanted, warnings)
    candidates = _candidates(book, book.shown, wanted, warnings)
    return _best(candidates, wanted, warnings) if candidates else None


def _named_for_all_tables(book: Workbook, name: str, wanted: Wanted, warnings: list[str]) -> Sheet:
    """--sheet serves all of a command's tables, so it may have been meant for another."""
    title = _title_meant(name, book.titles, "sheet")
    named = _judged(book.sheet(title), wanted)
    if wanted.kind is None or (named.fitness and named.title_fit >= 0):
        return named.sheet
    others = _candidates(book, [other for other in book.shown if other != title], wanted, warnings)
    better = [other for other in others if other.fitness > named.fitness and other.title_fit >= 0]
    if not better:
        return named.sheet
    sheet = _best(better, wanted, warnings)
    warnings.append(
        f"the sheet '{title}' does not hold the {wanted.kind}, so '{sheet.title}' was read; "
        f"{flag(wanted.option)} names this table's sheet alone"
    )
    return sheet


def _candidates(
    book: Workbook, titles: Sequence[str], wanted: Wanted, warnings: list[str]
) -> list[_Candidate]:
    """The sheets that are not empty. One that cannot be read matters only if no other suits."""
    candidates = []
    problems: list[str] = []
    for title in titles:
        try:
            sheet = book.sheet(title)
        except InputError as error:
            problems += error.problems
            continue
        if sheet.size:
            candidates.append(_judged(sheet, wanted))
    if problems and not any(candidate.fitness for candidate in candidates):
        raise InputError(*problems)
    warnings += [f"a sheet was passed over: {problem}" for problem in problems]
    return candidates


def kind_named(title: str) -> str | None:
    """The kind of table that a sheet's title suggests, if any."""
    return next((kind for kind, words in _TITLES.items() if words.search(title.casefold())), None)


def _judged(sheet: Sheet, wanted: Wanted) -> _Candidate:
    kind = kind_named(sheet.title)
    title_fit = 0
    if kind and wanted.kind:
        title_fit = 1 if kind == wanted.kind else -1
    return _Candidate(sheet, wanted.fitness(sheet.top(TOP_ROWS)), title_fit)


def _best(candidates: Sequence[_Candidate], wanted: Wanted, warnings: list[str]) -> Sheet:
    best = max(candidates, key=lambda candidate: (candidate.rank, candidate.sheet.size))
    equals = []
    for each in candidates:
        has_better_title = each.title_fit > max(0, best.title_fit)
        if each.rank == best.rank or (has_better_title and 2 * each.fitness >= best.fitness):
            equals.append(each.sheet.title)
    if best.fitness and len(equals) > 1:
        raise InputError(
            f"the sheets {_quoted(equals)} suit equally well; name one, as with "
            f"{flag(wanted.option, equals[-1])}, or put their rows on one sheet"
        )
    if rivals := [each.sheet.title for each in candidates if _is_rival(each, best)]:
        warnings.append(
            f"the sheet '{best.sheet.title}' was read, and not {_quoted(rivals)}; "
            f"{flag(wanted.option)} names another"
        )
    return best.sheet


def _is_rival(other: _Candidate, best: _Candidate) -> bool:
    """Whether the user may have meant the other sheet."""
    if other is best:
        return False
    if not best.fitness:
        return True
    if 2 * other.fitness <= best.fitness or other.title_fit < 0 <= best.title_fit:
        return False
    if other.title_fit >= best.title_fit:
        return True
    return other.sheet.top(1) == best.sheet.top(1)


def _quoted(titles: Sequence[str]) -> str:
    return listed((f"'{title}'" for title in titles), _MOST_SHEETS_LISTED)


def _title_meant(name: str, titles: list[str], option: str) -> str:
    """A title as typed beats one in another spelling, which beats a sheet's number."""
    known = {str(number): title for number, title in enumerate(titles, 1)}
    known |= {key_of(title): title for title in titles}
    known |= {title: title for title in titles}
    if title := known.get(name) or known.get(key_of(name)):
        return title
    raise InputError(f"{flag(option)}: no sheet is called '{name}'; {suggest(name, titles)}")
