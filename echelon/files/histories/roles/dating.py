"""Where a history has its dates: in a column, in several, across its header, or in both ways."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from echelon.errors import InputError, listed
from echelon.files.cells import key_of
from echelon.files.histories.questions import question, quoted
from echelon.files.histories.roles.guesser import Guesser
from echelon.files.histories.roles.words import named_like, speaks_against, unit_named
from echelon.files.histories.shape.nesting import INNER, OUTER
from echelon.files.histories.times.moments import Moment, is_yearless, possible_moment, read_year
from echelon.files.histories.times.periods import UNITS
from echelon.files.table_options import flag

_FINEST_FIRST = (*UNITS, "period")
_PARTS_OF_A_YEAR = ("week", "month", "period", "quarter")
"""The finest first."""

_FEWEST_DATED_HEADERS = 3
"""With this many dates in the header, the periods run across, whatever the columns hold."""

_COLUMNS_TO_TRY = 100
"""Bounds the search for the dates, as a wide table may have thousands of columns."""

_DAYS_A_MONTH = [str(day) for day in range(1, 32)]
_MOST_HEADERS_LISTED = 12
"""Keeps a message about a wide table short."""


class Dating(NamedTuple):
    """The columns that hold the dates or their parts, and those whose headers do."""

    down: Sequence[str] = ()
    across: Sequence[str] = ()
    are_years_across: bool = False


def find_dates(guess: Guesser) -> Dating:
    """The columns that it names are no longer free."""
    headers = [header for header in guess.table.columns if header not in guess.taken.values()]
    periods = {header: moment for header in headers if (moment := possible_moment(header))}
    if guess.table.options.layout == "long":
        periods = {}
    _refuse_one_period(guess, periods)
    dating = _crossed(guess, periods) or _one_way(guess, periods)
    guess.use(*dating.down)
    return dating


def _refuse_one_period(guess: Guesser, periods: dict[str, Moment]) -> None:
    quantity = guess.taken.get("quantity")
    in_words = [header for header in periods if not header.isdecimal()]
    if quantity and possible_moment(quantity) and len(in_words) >= _FEWEST_DATED_HEADERS:
        raise InputError(
            f"--quantity-column: '{quantity}' is one period of many, beside "
            f"{listed(quoted(in_words), 3)}; leave the option out"
        )


def _one_way(guess: Guesser, periods: dict[str, Moment]) -> Dating:
    if date := guess.taken.get("date"):
        return Dating(_with_its_year(guess, date))
    dated = [header for header in periods if not periods[header].counted and not header.isdecimal()]
    may_run_across = "quantity" not in guess.taken
    if may_run_across and len(dated) >= _FEWEST_DATED_HEADERS:
        return Dating(across=dated)
    columns = [header for header in guess.free if header not in periods][:_COLUMNS_TO_TRY]
    written, numbered = _date_columns(guess, columns)
    has_days = any(unit == "day" for unit in written.values())
    if not has_days and (parts := _date_parts(guess, columns)):
        return Dating(parts)
    in_words = [header for header in periods if not header.isdecimal()]
    are_many = len(in_words) >= _FEWEST_DATED_HEADERS and len(in_words) > len(columns)
    if may_run_across and are_many and not _runs_down(guess, columns, [*written, *numbered]):
        return Dating(across=in_words)  # a column of dates then tells of a launch, or the like
    varying = {header: unit for header, unit in written.items() if guess.varies(header)}
    candidates = (
        _likeliest(varying or written) or named_like("date", numbered) or _years(guess, columns)[:1]
    )
    if date := guess.take("date", candidates or _month_names(guess, numbered)):
        return Dating([date])
    if may_run_across and len(periods) > 1:
        return Dating(across=list(periods))
    if len(guess.table.columns) == 1:
        raise InputError("has only one column; part its cells by commas, semicolons, tabs or bars")
    headers = listed(quoted(guess.table.columns), _MOST_HEADERS_LISTED)
    cause = f"has no column of dates among {headers}, and no dates in its header"
    if counting := [header for header in numbered if _counts_up(guess, header)][:3]:
        raise question(
            cause, *(f"{flag('date_column', h)} if it numbers periods" for h in counting)
        )
    raise InputError(
        f"{cause}; write dates like 2025-01-31. If the header is another row, give its number "
        f"with {flag('header_row')}"
    )


def _runs_down(guess: Guesser, columns: Sequence[str], dates: Sequence[str]) -> bool:
    """Whether headers such as P001 are products, since the rows are periods and name no item."""
    if "item" in guess.taken or named_like("item", columns):
        return False
    varying = [header for header in dates if guess.varies(header)]
    is_plain = any(key_of(header) == "date" or unit_named(header) for header in varying)
    return is_plain or (len(columns) == 1 and bool(varying) and not guess.holds_numbers(columns[0]))


def _counts_up(guess: Guesser, header: str) -> bool:
    """Whether its numbers fill most of their range, as those of periods do."""
    moments = filter(None, map(possible_moment, set(guess.table.texts(header))))
    numbers = {moment.day for moment in moments}
    return len(numbers) > 1 and 2 * len(numbers) > max(numbers) - min(numbers)


def _date_columns(guess: Guesser, headers: Sequence[str]) -> tuple[dict[str, str], list[str]]:
    """The columns of written dates with their units, and those that could number periods."""
    written = {}
    numbered = []
    for header in headers:
        sample = guess.sample(header)
        moments = list(filter(None, map(possible_moment, sample)))
        if 2 * len(moments) <= len(sample):
            continue
        is_plain = moments[0].counted and not moments[0].fiscal_year
        if is_plain or guess.holds_numbers(header):
            numbered.append(header)
        else:
            written[header] = moments[0].unit
    # Dates may be written as numbers, as in 20250131, but such a column needs a name that says so.
    for header in named_like("date", numbered):
        moment = possible_moment(guess.sample(header)[0])
        if moment and not moment.counted and moment.unit != "year":
            written[header] = moment.unit
    return written, numbered


def _likeliest(written: dict[str, str]) -> list[str]:
    """Those in the finest unit, but for the dates on which something was due or paid."""
    allowed = [header for header in written if not speaks_against("date", header)] or list(written)
    finest = min((written[header] for header in allowed), key=_FINEST_FIRST.index, default=None)
    found = [header for header in allowed if written[header] == finest]
    return [header for header in found if key_of(header) == "date"] or found


def _holding(guess: Guesser, headers: Sequence[str], test: Callable[[str], object]) -> list[str]:
    found = []
    for header in headers:
        sample = guess.sample(header)
        if 2 * sum(bool(test(text)) for text in sample) > len(sample):
            found.append(header)
    return found


def _years(guess: Guesser, headers: Sequence[str]) -> list[str]:
    """Any column of numbers could hold 2024, so it needs a name that says so, or none."""
    named = [header for header in headers if unit_named(header) == "year" or _is_nameless(header)]
    return _holding(guess, named, read_year)


def _is_nameless(header: str) -> bool:
    return header in (OUTER, INNER, "Row Labels") or header.startswith("column ")


def _month_names(guess: Guesser, headers: Sequence[str]) -> list[str]:
    return _holding(guess, headers, lambda text: text.isalpha() and is_yearless(text))


def _parts_of_year(guess: Guesser, headers: Sequence[str]) -> list[str]:
    """The column that divides the year most finely, or those of the month and the day."""
    yearless = _holding(guess, headers, is_yearless)
    by_unit = {unit_named(header): header for header in reversed(yearless)}
    if "month" in by_unit and "day" in by_unit and "week" not in by_unit["day"].lower():
        return [by_unit["month"], by_unit["day"]]
    for unit in _PARTS_OF_A_YEAR:
        if unit in by_unit:
            return [by_unit[unit]]
    in_words = _holding(guess, yearless, lambda text: not text.isdecimal())
    return [header for header in in_words if _is_nameless(header)][:1] or _month_names(
        guess, yearless
    )[:1]


def _date_parts(guess: Guesser, headers: Sequence[str]) -> list[str]:
    years = _years(guess, headers)
    parts = _parts_of_year(guess, headers) if years else []
    return [years[0], *parts] if parts else []


def _with_its_year(guess: Guesser, date: str) -> list[str]:
    """A column of months that the user names still needs the column of years beside it."""
    if not _holding(guess, [date], is_yearless):
        return [date]
    years = _years(guess, guess.free[:_COLUMNS_TO_TRY])
    if years and unit_named(date) == "day":
        return _date_parts(guess, [*guess.free[:_COLUMNS_TO_TRY], date]) or [date]
    return [*years[:1], date]


def _crossed(guess: Guesser, periods: dict[str, Moment]) -> Dating | None:
    """Years down and their months across, or the reverse; or months down and days across."""
    if "quantity" in guess.taken or not periods:
        return None
    given = guess.taken.get("date")
    others = [header for header in guess.free if header not in periods][:_COLUMNS_TO_TRY]
    columns = [given] if given else others
    if [header for header in periods if header.isdecimal()] == _DAYS_A_MONTH:
        written, _ = _date_columns(guess, columns)
        months = [header for header, unit in written.items() if unit == "month"]
        down = months[:1] or _date_parts(guess, [*others, *filter(None, [given])])
        if down and _lacks_a_31st(guess):
            return Dating(down, _DAYS_A_MONTH)
    yearless = [header for header in periods if is_yearless(header)]
    years_down = _holding(guess, columns, read_year) if given else _years(guess, columns)
    if years_down and _divide_a_year(yearless):
        return Dating(years_down[:1], yearless)
    years_across = [header for header in guess.table.columns if read_year(header)]
    if years_across and not years_down:
        parts = _holding(guess, columns, is_yearless) if given else _parts_of_year(guess, columns)
        if parts and not _date_columns(guess, others)[0]:
            return Dating(parts, years_across, are_years_across=True)
    return None


def _divide_a_year(headers: Sequence[str]) -> bool:
    """Bare numbers could be products, unless they run from 1 to the periods of a year."""
    if all(header.isdecimal() for header in headers):
        numbers = [int(header) for header in headers]
        return len(numbers) in (12, 13, 52, 53) and numbers == list(range(1, len(numbers) + 1))
    return len(headers) > 1


def _lacks_a_31st(guess: Guesser) -> bool:
    """Thirty-one products would not all leave five months in twelve empty in the last column."""
    last = guess.table.columns[_DAYS_A_MONTH[-1]]
    return any(cell in ("", "0", "-") for cell in last)
