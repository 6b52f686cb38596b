"""The units of time, and their names."""

import re
from fractions import Fraction
from typing import Any, NamedTuple

from echelon.errors import InputError

_YEAR = Fraction("365.25")
_DAYS_IN = {
    "second": Fraction(1, 24 * 60 * 60),
    "minute": Fraction(1, 24 * 60),
    "hour": Fraction(1, 24),
    "day": Fraction(1),
    "week": Fraction(7),
    "fortnight": Fraction(14),
    "month": _YEAR / 12,
    "quarter": _YEAR / 4,
    "year": _YEAR,
}
"""Fractions keep converted times on the engines' clock: 14 days is exactly twice 7."""

_SPELLINGS = {
    "second": "seconds sec secs",
    "minute": "minutes min mins",
    "hour": "hours h hr hrs hourly stunden heures horas",
    "day": "days d dy daily tag tage tagen jour jours día días dia dias dagen giorni",
    "week": "weeks w wk wks weekly woche wochen semaine semaines semana semanas weken",
    "fortnight": "fortnights fortnightly",
    "month": "months mo mos mon mth mths monthly monat monate monaten mois mes meses",
    "quarter": "quarters qtr qtrs quarterly",
    "year": "years y yr yrs yearly annual annually annum pa jahr jahre ans année año años",
    "period": "periods",
    "shift": "shifts",
    "working day": "workday workdays weekday weekdays wd bd werktage arbeitstage",
}
_NAME_BY_SPELLING = {
    spelling: name for name, others in _SPELLINGS.items() for spelling in (name, *others.split())
}
WORKING = ("working", "work", "business", "trading", "bus", "ouvrés", "ouvrables", "hábiles")
"""Beside a unit, these say that it does not run on when the doors are shut."""

_SEVERAL = re.compile(r"([1-9]\d{0,3}) ?(\D+)")


class TimeUnit(NamedTuple):
    """A unit by its name in the singular. `days` is None if it has no fixed length."""

    name: str
    days: Fraction | None = None

    @property
    def plural(self) -> str:
        """Its name after a number."""
        return f"periods of {self.name}" if self.name[0].isdigit() else f"{self.name}s"


DAY = TimeUnit("day", _DAYS_IN["day"])
WEEK = TimeUnit("week", _DAYS_IN["week"])
YEAR = TimeUnit("year", _YEAR)
PERIOD = TimeUnit("period")
"""Stands for the unit of the results, whichever that is."""


def unit_named(text: str) -> TimeUnit | None:
    """The unit that the text spells, such as "Days", "wk", "business days" or "4 weeks"."""
    words = text.casefold().replace(".", "").replace("(s)", "").replace("-", " ").split()
    words = [word for word in words if word != "calendar"]
    if several := _SEVERAL.fullmatch(" ".join(words)):
        return _times(int(several[1]), unit_named(several[2]))
    plain = [word for word in words if word not in WORKING]
    name = _NAME_BY_SPELLING.get(plain[0]) if len(plain) == 1 else None
    if name is None:
        return None
    if len(plain) < len(words) and name in _DAYS_IN:
        return TimeUnit(f"working {name}")
    return TimeUnit(name, _DAYS_IN.get(name))


def _times(count: int, unit: TimeUnit | None) -> TimeUnit | None:
    if unit is None or count == 1:
        return unit
    return TimeUnit(f"{count} {unit.plural}", unit.days and count * unit.days)


def parse_time_unit(value: Any) -> TimeUnit | None:
    """A study's `time_unit`, if it states one."""
    unit = unit_named(value) if isinstance(value, str) else None
    if unit is None and value is not None:
        raise InputError(
            'time_unit: must be "hour", "day", "week", "month", "quarter" or "year", or several, '
            f'such as "4 weeks"; not {value!r}'
        )
    return unit


def ratio(unit: TimeUnit, target: TimeUnit) -> Fraction:
    """How many of the `target` make one `unit`."""
    if unit in (target, PERIOD):
        return Fraction(1)
    if unit.days and target.days:
        return unit.days / target.days
    vague = target if unit.days else unit
    mend = "give the time in days, weeks or months of the calendar"
    if vague.name == "working day":
        mend += ": in a week of five working days, 10 of them are 14 days"
    raise InputError(
        f"{unit.plural} cannot be converted to {target.plural}, since '{vague.name}' has no fixed "
        f"length; {mend}"
    )
