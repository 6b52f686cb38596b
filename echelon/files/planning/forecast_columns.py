"""Which columns of a user's forecast hold the means and their deviations."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence

from echelon.errors import InputError, listed
from echelon.files.cells import Row, holds_numbers, key_of, sample_of
from echelon.files.fields.vocabulary import words_of
from echelon.files.histories.questions import question, quoted
from echelon.files.histories.roles.roles import Roles
from echelon.files.histories.roles.words import MONEY_WORDS, speaks_against, tier_of, word_set
from echelon.files.histories.times.moments import possible_moment
from echelon.files.planning.labels import free_columns, label_columns, named_columns, places
from echelon.files.table_options import flag
from echelon.files.tables import Table

_OPTION = "forecast_columns"
_FIELDS = ("item", "location", "date", "forecast", "sd")

_MEANS = (
    word_set("forecast forecasts forecasted fcst fc prognose prévision prediction predicted yhat"),
    word_set("mean expected average avg rate plan planned projected"),
    word_set("demand quantity qty units sales volume usage value per"),
)
"""The words for a forecast's mean, in tiers with the surest first."""
_DEVIATION = re.compile(r"\b(sd|std|stdev|stddev|deviation|sigma|rmse)\b")
_NOT_A_MEAN = MONEY_WORDS | word_set(
    "lower upper low high lo hi min max error accuracy bias variance date method model version "
    "case pack type id horizon lead fill holding % p5 p05 p10 p90 p95"
)
_NOT_ITS_DATE = word_set("start from valid created as run made lead")
_UNITS = {
    "day": "day daily",
    "week": "week weekly wk",
    "month": "month monthly",
    "quarter": "quarter quarterly",
    "year": "year yearly annual annum yr",
}
_SEVERAL_PERIODS = re.compile(r"\d ?(day|week|wk|month|quarter|year)s?\b")
_OTHER_SPREAD = re.compile(r"\b(variance|var|cv|mad|mape|lower|upper|low|high|error|p\d\d?)\b")
_FEWEST_PERIODS_ACROSS = 2


def naming(field: str, header: str) -> str:
    """The flag that reads this column as this field."""
    return flag(_OPTION, f"{field}={header}")


def _tier(header: str) -> int | None:
    """How surely the header names the mean, from 0 for the surest."""
    words = set(words_of(header).split())
    is_period = possible_moment(header) or (words & {"period", "month", "week"} and _is_bare(words))
    if words & _NOT_A_MEAN or _is_deviation(header) or is_period:
        return None
    if "value" in words and len(words) > 1:  # as in "Forecast value", beside "Forecast units"
        return len(_MEANS)
    return next((tier for tier, own in enumerate(_MEANS) if words & own), None)


def _is_bare(words: set[str]) -> bool:
    """As "Forecast month" is, which holds dates, beside "Forecast per month"."""
    return "period" in words and not words & {"per", "a", "each"}


def _is_deviation(header: str) -> bool:
    words = words_of(header)
    return bool(_DEVIATION.search(words)) and _NOT_A_MEAN.isdisjoint(set(words.split()) - {"error"})


def fitness(top: Sequence[Row]) -> int:
    """Of a sheet. One of sales suits as well as a wide forecast, so the titles must decide."""
    texts = {str(cell) for row in top for cell in row if cell != ""}
    tiers = {_tier(text) for text in texts} - {None}
    has_dates = sum(not text.isdecimal() and bool(possible_moment(text)) for text in texts) > 0
    return 4 if 0 in tiers else 3 if tiers or has_dates else 0


def find_columns(
    table: Table, items: Collection[str], locations: Sequence[str]
) -> dict[str, list[str]]:
    """By field, its column, where the user or a header names one."""
    headers = named_columns(table, _OPTION, _FIELDS)
    for field, own in headers.items():
        if len(own) > 1 and field != "item":
            raise InputError(f"{flag(_OPTION)}: {field} takes one column, not {listed(own)}")
    free = free_columns(table, headers.values())
    numeric = [header for header in free if _holds_figures(table, header)]
    periods = [header for header in free if possible_moment(header) and not header.isdecimal()]
    tiers = {header: tier for header in numeric if (tier := _tier(header)) is not None}
    if "forecast" not in headers and tiers and len(periods) < _FEWEST_PERIODS_ACROSS:
        surest = [header for header, tier in tiers.items() if tier == min(tiers.values())]
        plain = [header for header in surest if key_of(header) in ("forecast", "mean")]
        headers["forecast"] = _only("forecast", plain or surest)
    if "forecast" not in headers and len(items) == 1 and not periods:
        # The only item's only figures are its forecast, though they have cents.
        unnamed = [each for each in numeric if _NOT_A_MEAN.isdisjoint(words_of(each).split())]
        if len(numeric) == len(unnamed) == 1 and has_dates(table, headers):
            headers["forecast"] = unnamed
    if "sd" not in headers and (deviations := list(filter(_is_deviation, free))):
        headers["sd"] = _only("sd", deviations)
    for role, known in (("location", locations), ("item", items)):
        free = free_columns(table, headers.values())
        if not headers.get("forecast"):  # columns of numbers called "Store 1" are then series
            free = [each for each in free if not re.search(r"\d", each)]
        if role not in headers and (found := label_columns(table, role, free, known)):
            headers[role] = found
    spreads = [each for each in numeric if _OTHER_SPREAD.search(words_of(each))]
    if spreads and "sd" not in headers:
        table.warnings.append(
            f"{listed(quoted(spreads))} went unused; give the uncertainty as a standard "
            "deviation, in a column called sd"
        )
    return headers


def _holds_figures(table: Table, header: str) -> bool:
    """And not dates, as "Forecast week" may."""
    if key_of(header) == "forecast":  # its cells are refused one by one, if need be
        return any(map(str.isdigit, "".join(map(str, sample_of(table.columns[header])))))
    is_dating = len(words_of(header).split()) == 2 and key_of(header).endswith(tuple(_UNITS))
    is_rate = "/" in header or "(" in header or words_of(header).startswith("per ")
    return holds_numbers(table.columns[header]) and (is_rate or not is_dating or _is_alone(table))


def _is_alone(table: Table) -> bool:
    return sum(map(holds_numbers, table.columns.values())) == 1


def _only(field: str, headers: list[str]) -> list[str]:
    if len(headers) > 1:
        raise question(
            f"the {field} may be in any of the columns {listed(quoted(headers))}",
            *(naming(field, header) for header in headers[:6]),
        )
    return headers


def has_dates(table: Table, headers: dict[str, list[str]]) -> bool:
    """Down a column or across the header. The date of a launch dates no figure."""
    if "date" in headers:
        return bool(headers["date"])
    for header in free_columns(table, headers.values()):
        if possible_moment(header):
            return True
        if speaks_against("date", header) or _NOT_ITS_DATE & set(words_of(header).split()):
            continue
        cells = table.columns[header]
        sample = [str(cell) for cell in sample_of(cells)]
        is_moments = 2 * sum(bool(possible_moment(text)) for text in sample) > len(sample)
        is_named = tier_of("date", header) is not None or key_of(header) == "year"
        if is_moments and (is_named or not holds_numbers(cells)):
            return True
        if sample and tier_of("date", header) == 0:
            return True
    return False


def unnamed_rates(table: Table, free: Sequence[str], locations: Sequence[str]) -> list[str]:
    """In a table with no dates and no column called forecast, there is one for each location."""
    if across := [header for header in free if places([header], locations)]:
        return across
    numeric = [header for header in free if holds_numbers(table.columns[header])]
    raise question(
        f"has no dates, and no column called forecast among {listed(quoted(table.columns), 12)}",
        *(f"{naming('forecast', header)} if that holds it" for header in numeric[:3]),
    )


def units_named(roles: Roles, headers: dict[str, list[str]]) -> tuple[str | None, str | None]:
    """The periods that the means and the deviations are for, where their headers say so."""
    of_means = _unit_in(roles.values[0]) if roles.is_long else None
    of_deviations = _unit_in(headers["sd"][0]) if headers.get("sd") else None
    return of_means, of_deviations or of_means


def _unit_in(header: str) -> str | None:
    words = words_of(header)
    if _SEVERAL_PERIODS.search(words):
        raise InputError(
            f"the column '{header}' may be a total over several periods or a rate; give the "
            "units in one period, under a header such as 'forecast per week'"
        )
    return next((unit for unit, own in _UNITS.items() if word_set(own) & word_set(words)), None)
