"""One value with its unit: a time, a distribution of times, or a rate per unit of time."""

import math
import re
from collections.abc import Mapping
from fractions import Fraction
from functools import lru_cache
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from echelon.errors import InputError
from echelon.model.distributions import CustomDistribution, Distribution, parse_distribution
from echelon.model.distributions.amounts import parse_amount
from echelon.model.units.times import TimeUnit, ratio, unit_named

TIME_FIELDS = (
    *("lead_time", "review_period", "shelf_life", "emergency_lead_time"),
    *("uptime", "downtime", "demand_interval", "pattern_step"),
)
RATE_FIELDS = ("demand_rate", "holding_cost", "transit_cost", "backorder_cost")
"""Each is so much per unit of time."""
TIMED_FIELDS = frozenset((*TIME_FIELDS, *RATE_FIELDS))
PURE_PARAMETERS = ("weights", "shape")
"""A distribution's other parameters have the unit of its draws."""

NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_NUMBER_AND_WORDS = re.compile(rf"[$€£¥₹]? ?((?>{NUMBER})) ?(.+)")
_TIME_IN_BRACKETS = re.compile(rf"(?<![\w.])((?>{NUMBER})) ?([^\W\d_][^\d,()\[\]=]*)")
_WITHIN_A_NUMBER = "0123456789-–+,."
"""What goes on so is no unit, but a range such as "2-3 days", or a number in another style."""
_PER = ("per", "a", "an", "each", "every", "/")
_ADVERB = re.compile(r".*ly|p\.?a\.?")
COUNTED = ("unit", "units", "piece", "pieces", "pc", "pcs", "ea", "each", "item", "items")
"""Words for the goods themselves."""
_MONEY = ("$", "€", "£", "¥", "₹", "usd", "eur", "gbp", "chf", "cad", "aud")
_BESIDE_A_RATE = (*_PER, *COUNTED, *_MONEY, "customer", "customers")

_LONGEST_TEXT = 100_000
"""Of a value with a unit. It keeps the patterns quick."""
_NEGLIGIBLE_TAIL = 1e-12
"""The chance that is left out at each end, when a count becomes a table of times."""
_MOST_OUTCOMES = 10_000


class Headed:
    """A cell as it was typed. Its column's header gives it a `unit`."""

    unit: TimeUnit


class _HeadedNumber(float, Headed):
    pass


class _HeadedText(str, Headed):
    pass


def headed(cell: float | str, unit: TimeUnit) -> Headed:
    """A number, or a distribution's text, under a header with this unit."""
    value = _HeadedText(cell) if isinstance(cell, str) else _HeadedNumber(cell)
    value.unit = unit
    return value


class Timed(NamedTuple):
    """A number or a distribution, and the unit that it is in, or per."""

    amount: float | Distribution
    unit: TimeUnit


def split(value: Any, is_rate: bool) -> Timed | None:
    """A value and its unit. None if it has none, which leaves it for its field to check."""
    if isinstance(value, Headed):
        amount = float(value) if isinstance(value, float) else parse_distribution(str(value))
        return Timed(amount, value.unit)
    if type(value) is dict:
        value = _as_text(value)
    if not isinstance(value, str) or len(value) > _LONGEST_TEXT:
        return None
    return _split(" ".join(value.split()), is_rate)


def _as_text(table: Mapping[str, Any]) -> str | None:
    """A distribution's table, if some parameter is text."""
    parameters = {key: value for key, value in table.items() if key != "distribution"}
    lists = [value if isinstance(value, list | tuple) else [value] for value in parameters.values()]
    if not any(str in map(type, values) for values in lists):
        return None
    text = ", ".join(f"{key}={value!r}" for key, value in parameters.items())
    return f"{table.get('distribution')}({text})".replace("'", "")


@lru_cache(maxsize=4096)
def _split(text: str, is_rate: bool) -> Timed | None:
    found = _NUMBER_AND_WORDS.fullmatch(text)
    if not found:
        return _split_distribution(text) if "(" in text and not is_rate else None
    if not any(map(str.isalpha, found[2])):
        return None
    unit = unit_per(found[2]) if is_rate else unit_named(found[2])
    if unit is None or found[2][0] in _WITHIN_A_NUMBER:
        example = '"0.5 per month"' if is_rate else '"14 days", "2 weeks" or "1.5 months"'
        raise InputError(f"must be a number, or one with a unit such as {example}, not {text!r}")
    return Timed(float(found[1]), unit)


def unit_per(text: str) -> TimeUnit | None:
    """The unit of time in such as "per month", "a year", "EUR/unit/week" or "daily"."""
    words = text.casefold().replace("/", " / ").split()
    rest = " ".join(word for word in words if word not in _BESIDE_A_RATE)
    is_rate = any(word in _PER for word in words) or _ADVERB.fullmatch(rest)
    return unit_named(rest) if is_rate else None


def _split_distribution(text: str) -> Timed | None:
    """From "gamma(14, 3) days" or "gamma(2 weeks, 3 days)"."""
    call, _, after = text.rpartition(")")
    if unit := unit_named(after):
        return Timed(parse_distribution(f"{call})"), unit)
    if ";" in text:  # as in spreadsheets that keep the comma for decimals
        text = text.replace(",", ".").replace(";", ",")
    parts = [(float(number), unit_named(word)) for number, word in _TIME_IN_BRACKETS.findall(text)]
    times = [Timed(number, unit) for number, unit in parts if unit]
    if not times or len(times) < len(parts):
        return None
    first = times[0].unit
    numbers = iter(scaled(time.amount, ratio(time.unit, first)) for time in times)
    distribution = parse_distribution(_TIME_IN_BRACKETS.sub(lambda _: repr(next(numbers)), text))
    own = [value for key, value in distribution.parameters.items() if key not in PURE_PARAMETERS]
    if np.count_nonzero(np.hstack(own)) != sum(time.amount != 0 for time in times):
        raise InputError(
            f"{text} must give a unit to each of its times, or else one after the brackets, as in "
            '"gamma(14, 3) days"'
        )
    return Timed(distribution, first)


def scaled(value: Any, factor: Fraction) -> Any:
    """A number or a distribution, times the factor. What is neither is left to be refused."""
    if factor == 1 or value is None or isinstance(value, bool):
        return value
    if isinstance(value, Real):
        return _product(float(value), factor)
    try:
        amount = parse_amount(value)
    except InputError:
        return value
    if not isinstance(amount, Distribution):
        return _product(amount, factor)
    if isinstance(amount, CustomDistribution) or type(amount) is not Distribution:
        raise InputError(
            "a distribution of your own cannot be converted to another unit of time; use a named "
            "kind, or write the study in the history's period"
        )
    if amount.kind.is_whole:
        amount = _as_table(amount)
    changes: dict[str, Any] = {}
    for name, parameter in amount.parameters.items():
        if name in PURE_PARAMETERS:
            continue
        if isinstance(parameter, tuple):
            changes[name] = [_product(each, factor) for each in parameter]
        else:
            changes[name] = _product(parameter, factor)
    return amount.replace(**changes)


def _product(number: float, factor: Fraction) -> float:
    """Rounded once, from the number as it was typed."""
    try:
        return float(Fraction(repr(number)) * factor) if math.isfinite(number) else number
    except OverflowError:
        return math.inf


def _as_table(count: Distribution) -> Distribution:
    """A Poisson number of days is no Poisson number of weeks, so its outcomes are listed."""
    from scipy import stats

    mean, variance = count.moments()
    law: Any = stats.poisson(mean)
    if count.distribution == "geometric":
        law = stats.geom(1 / mean)
    elif count.distribution == "negative-binomial":
        law = stats.nbinom(mean**2 / (variance - mean), mean / variance)
    least, most = law.ppf([_NEGLIGIBLE_TAIL, 1 - _NEGLIGIBLE_TAIL]) if variance else (mean, mean)
    if not most - least < _MOST_OUTCOMES:
        raise InputError(f"{count} has too many values to convert; use a gamma distribution")
    values = np.arange(least, most + 1)
    weights = law.pmf(values)
    return Distribution(distribution="empirical", values=values.tolist(), weights=weights.tolist())
