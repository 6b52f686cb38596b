"""One date or period, as people write it."""

import datetime
import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

_MONTH_NAMES = (
    "january januar janvier enero ene gennaio januari janeiro",
    "february februar fevrier febrero febbraio februari fevereiro",
    "march marz mrz mars marzo maart marco",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)


def _months_by_name() -> dict[str, int]:
    """Each name also counts by its first three or four letters."""
    months: dict[str, int] = {}
    for month, names in enumerate(_MONTH_NAMES, 1):
        for name in names.split():
            months |= dict.fromkeys((name[:3], name[:4], name), month)
    del months["jui"]  # juin or juillet
    return months


_MONTHS_BY_NAME = _months_by_name()
_UNITS_BY_MARKER = {
    **dict.fromkeys(("d", "day", "days"), "day"),
    **dict.fromkeys(("w", "wk", "week", "weeks", "kw", "cw", "fw"), "week"),
    **dict.fromkeys(("m", "mo", "mth", "month", "months"), "month"),
    **dict.fromkeys(("q", "qtr", "quarter", "quarters"), "quarter"),
    **dict.fromkeys(("y", "yr", "year", "years", "fy"), "year"),
    **dict.fromkeys(("p", "t", "per", "pd", "fp", "period", "periods"), "period"),
}

_YEAR_AND_WEEK = re.compile(r"(?P<year>(19|20)\d\d)[-/._ ]?(?P<week>[0-5]\d)")
_WEEK_AND_YEAR = re.compile(r"(?P<week>[0-5]?\d)[-/._ ](?P<year>(19|20)\d\d)")
"""As in 202413 and 13.2024. Up to 12, they may as well be months."""

_FISCAL_YEAR = r"(?:fy|fiscal(?: year)?) ?'?(?:\d{2,4}[-/](?=\d\d(?:\D|$)))?(\d{4}|\d\d)"
_FISCAL_FIRST = re.compile(rf"{_FISCAL_YEAR}[-/_ .,]*([a-z].*)")
_FISCAL_LAST = re.compile(rf"(.+?)[-/_ .,]*{_FISCAL_YEAR}")
_FISCAL_NUMBER = re.compile(r"fy ?(\d{4}|\d\d)[-/_ .](\d\d?)")
_YEAR = re.compile(rf"{_FISCAL_YEAR}|(?:cy ?|\d{{4}}[-/](?=\d\d))?(\d{{4}}|(?<=[-/y])\d\d)")
_AGO = re.compile(r"(\d+) ?([a-z]*) (?:ago|back|prior)|(?:lag[ _]?|- ?)(\d{1,4})()")
_MONTH_AS_FRACTION = re.compile(r"(\d\d?)\.(20\d)")
"""A spreadsheet takes 10.2020 for a number, and drops its last 0."""

_CLOCK_TIME = re.compile(
    r"[ T,]+(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)? ?(?P<half>[ap]m)?"
    r" ?(?:Z|UTC|[A-Z]{2,4}T)? ?(?:[+-]\d\d?(?::?\d\d)?)?$",
    re.IGNORECASE,
)
_SERIAL_WITH_TIME = re.compile(r"(\d{5})[.,](\d+)")
_PANDAS_WEEK = re.compile(r"(\d{4}-\d\d-\d\d)/\d{4}-\d\d-\d\d")
_EAST_ASIAN_UNIT = re.compile("[年月日년월일]")
_FILLER = re.compile(
    r"^(mon|tues?|wed(nes)?|thur?s?|fri|sat(ur)?|sun)(day)?\b|(?<=\d)(st|nd|rd|th)\b|\b(of|de)\b"
    r"|^(w/?[ec]|week (ending|commencing|starting|beginning|of))\b"
)
_NOT_IN_A_DATE = re.compile(r"[^a-z0-9 ,./'_-]")

_LONGEST_DATE = 40
"""In characters, with room for any month's full name."""

_MOST_DIGITS_IN_A_COUNT = 5
"""With six digits, a number is a year and a month."""

_FIRST_SHORT_YEAR_OF_1900S = "70"
"""So 69 is 2069, and 70 is 1970."""

_MOST_WEEKS = 53

_YEARS = range(1900, 2101)
_SERIALS = range(20_000, 73_051)
"""A spreadsheet's days from 1954 to 2099. A smaller number is likelier to count periods."""

_SERIAL_ZERO = datetime.date(1899, 12, 30).toordinal()
_SECONDS_A_DAY = 86_400


class Moment(NamedTuple):
    """A date, or a period of some `unit`, perhaps with the `second` of its day."""

    day: int
    """The ordinal of its first day; or, where `counted`, the period's own number."""
    unit: str = "day"
    counted: bool = False
    second: int = 0
    fiscal_year: int = 0
    """If there is one, the period is counted within it."""
    is_named: bool = False
    """Whether it is a month that is called by its name."""


@lru_cache(maxsize=2**14)  # each header of a wide table is asked about several times
def possible_moment(text: str) -> Moment | None:
    """One way to read a cell as a date, if there is any. Only its column can show the right one."""
    day, _ = split_time(text)
    return read_day(day, "dmy") or read_day(day, "mdy") or read_week(day)


def split_time(text: str) -> tuple[str, int]:
    """The text of the day, and the time as seconds since midnight. A time zone is ignored."""
    clock = _CLOCK_TIME.search(text) if ":" in text else None
    if clock:
        return text[: clock.start()], _seconds(clock)
    if serial := _SERIAL_WITH_TIME.fullmatch(text):
        return serial[1], round(_SECONDS_A_DAY * float(f"0.{serial[2]}"))
    if week := _PANDAS_WEEK.fullmatch(text):
        return week[1], 0
    return text, 0


def _seconds(clock: re.Match[str]) -> int:
    hour = int(clock["hour"])
    if clock["half"]:
        hour %= 12
        if clock["half"].lower() == "pm":
            hour += 12
    return 3600 * hour + 60 * int(clock["minute"]) + int(clock["second"] or 0)


def week_parts(text: str) -> re.Match[str] | None:
    """The `year` and the `week`, if the text can be those two numbers."""
    return _YEAR_AND_WEEK.fullmatch(text) or _WEEK_AND_YEAR.fullmatch(text)


def read_week(text: str) -> Moment | None:
    """Read two such numbers as a week of the ISO calendar."""
    parts = week_parts(text)
    return read_day(f"{parts['year']}w{parts['week']}", "dmy") if parts else None


def read_year(text: str) -> int | None:
    """2024, FY24 or 2023/24. A year that spans two goes by the one in which it ends."""
    parts = _YEAR.fullmatch(text.lower())
    try:
        return _year(parts[1] or parts[2]) if parts else None
    except ValueError:
        return None


def is_yearless(text: str) -> bool:
    """Whether it is a part of some year that it does not name, such as Jan, W05 or 7."""
    moment = read_day(text, "dmy")
    if moment is None or not moment.counted or moment.fiscal_year:
        return False
    return moment.unit != "year" and 0 <= moment.day <= _MOST_WEEKS


def read_day(text: str, order: str) -> Moment | None:
    """Read a date or a period with no time. `order` is "dmy", "mdy" or "ymd", for digits."""
    plain = _simplified(text).strip()
    if len(plain) > _LONGEST_DATE or _NOT_IN_A_DATE.search(plain):
        return None
    if ago := _AGO.fullmatch(plain):
        unit = _UNITS_BY_MARKER.get(ago[2] or "period")
        return Moment(-int(ago[1] or ago[3]), unit, counted=True) if unit else None
    if plain.startswith("-"):
        return None
    if "f" in plain and (fiscal := _fiscal(plain)):
        return fiscal
    if cut := _MONTH_AS_FRACTION.fullmatch(plain):
        plain = f"{cut[1]}.{cut[2]}0"
    digits = re.findall("[0-9]+", plain)
    try:
        match re.findall("[a-z]+", plain):
            case []:
                return _from_digits(digits, order)
            case [word] if word in _MONTHS_BY_NAME:
                return _from_month_name(_MONTHS_BY_NAME[word], digits)
            case [word] if word in _UNITS_BY_MARKER:
                return _from_marker(_UNITS_BY_MARKER[word], digits)
    except (ValueError, OverflowError):  # no such day
        pass
    return None


def _fiscal(text: str) -> Moment | None:
    """As in "FY24 P03", "Q1 FY2024" and "FY24-03"."""
    if parts := _FISCAL_NUMBER.fullmatch(text) or _FISCAL_FIRST.fullmatch(text):
        year, part = parts.groups()
    elif parts := _FISCAL_LAST.fullmatch(text):
        part, year = parts.groups()
    else:
        return None
    moment = read_day(part, "dmy")
    if moment is None or not is_yearless(part):
        return None
    return moment._replace(fiscal_year=read_year(f"fy{year}") or 0)


def _simplified(text: str) -> str:
    """In lower case, without accents, a weekday, or the "st of" in "1st of May"."""
    decomposed = _EAST_ASIAN_UNIT.sub(" ", unicodedata.normalize("NFKD", text).lower())
    unaccented = "".join(letter for letter in decomposed if not unicodedata.combining(letter))
    return _FILLER.sub(" ", unaccented)


def _year(digits: str) -> int:
    year = int(digits)
    if len(digits) == 2:
        year += 2000 if digits < _FIRST_SHORT_YEAR_OF_1900S else 1900
    if year not in _YEARS:
        raise ValueError
    return year


def _on(year: str, month: str | int, day: str | int = 1, unit: str = "day") -> Moment:
    return Moment(datetime.date(_year(year), int(month), int(day)).toordinal(), unit)


def _from_digits(digits: list[str], order: str) -> Moment | None:
    match digits:
        case [year, month, day] if len(year) == 4:
            return _on(year, month, day)
        case [year, month, day] if order == "ymd" and len(day) <= 2:
            return _on(year, month, day)
        case [day, month, year] if order == "dmy":
            return _on(year, month, day)
        case [month, day, year]:
            return _on(year, month, day)
        case [year, month] if len(year) == 4 and _may_be_a_month(month):
            return _on(year, month, unit="month")
        case [month, year] if len(year) == 4 and _may_be_a_month(month):
            return _on(year, month, unit="month")
        case [packed] if len(packed) == len("yyyymmdd"):
            return _on(packed[:4], packed[4:6], packed[6:])
        case [packed] if len(packed) == len("yyyymm"):
            return _on(packed[:4], packed[4:], unit="month")
        case [number] if int(number) in _SERIALS:
            return Moment(_SERIAL_ZERO + int(number))
        case [number] if int(number) in _YEARS:
            return _on(number, 1, unit="year")
        case [number] if len(number) <= _MOST_DIGITS_IN_A_COUNT:
            return Moment(int(number), "period", counted=True)
    return None


def _may_be_a_month(digits: str) -> bool:
    """SAP gives it three digits, as in 001.2024."""
    return len(digits) <= 2 or (len(digits) == 3 and digits.startswith("0"))


def _from_month_name(month: int, digits: list[str]) -> Moment | None:
    match digits:
        case []:
            return Moment(month, "month", counted=True, is_named=True)
        case [year]:
            return _on(year, month, unit="month")
        case [year, day] if len(year) == 4:
            return _on(year, month, day)
        case [day, year]:
            return _on(year, month, day)
    return None


def _from_marker(unit: str, digits: list[str]) -> Moment | None:
    """As in "Week 5", "2025-W05" and "Q1 25"."""
    match digits:
        case [number] if len(number) <= _MOST_DIGITS_IN_A_COUNT:
            return Moment(int(number), unit, counted=True)
        case [year, number] if len(year) == 4 or len(year) > len(number):
            return _part_of_year(year, unit, int(number))
        case [number, year]:
            return _part_of_year(year, unit, int(number))
    return None


def _part_of_year(year: str, unit: str, number: int) -> Moment | None:
    match unit:
        case "week":
            monday = datetime.date.fromisocalendar(_year(year), number, 1)
            return Moment(monday.toordinal(), unit)
        case "month":
            return _on(year, number, unit=unit)
        case "quarter":
            return _on(year, 3 * (number - 1) + 1, unit=unit)
        case "period" if 0 < number <= _MOST_WEEKS:
            return Moment(number, unit, counted=True, fiscal_year=_year(year))
    return None
