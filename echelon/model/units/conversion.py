"""A study's tables, with all their times and rates put into one unit."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from echelon.errors import InputError, listed
from echelon.model.base import within
from echelon.model.policy import MIN_MAX
from echelon.model.units.times import PERIOD, WEEK, TimeUnit, ratio
from echelon.model.units.values import (
    PURE_PARAMETERS,
    RATE_FIELDS,
    TIME_FIELDS,
    TIMED_FIELDS,
    Headed,
    scaled,
    split,
)

Fields = Mapping[str, Any]

_RUN_TIMES = frozenset(("horizon", "warmup"))
_ENDS = frozenset(("low", "high"))
STATE_THE_UNIT = 'put time_unit = "day", or another, at the top of the study (--set time_unit=day)'


class Entry(NamedTuple):
    """A value that is a time or a rate, and where it stands."""

    place: str
    field: str
    value: Any
    is_rate: bool


class Conversion(NamedTuple):
    """Into the `target`. With none, values only lose their units."""

    target: TimeUnit | None
    bare: TimeUnit | None = None
    """The unit of values that have none, unless that is the target."""
    is_trial: bool = False
    """Whether the true target is not known yet, so that a unit of no fixed length may pass."""

    def of(self, entry: Entry) -> Any:
        """The value, as a plain number or distribution."""
        amount, unit = split(entry.value, entry.is_rate) or (entry.value, self.bare)
        if unit is None or self.target is None:
            return amount
        if self.is_trial and not (unit.days and self.target.days):
            return amount
        factor = ratio(unit, self.target)
        return scaled(amount, 1 / factor if entry.is_rate else factor)

    def of_parts(self, parts: Fields, problems: list[str]) -> dict[str, Any]:
        """A copy of a study's tables. A value that fails adds to the `problems`, and becomes 1."""

        def convert(entry: Entry) -> Any:
            try:
                return self.of(entry)
            except InputError as error:
                problems.extend(within(f"{entry.place}.{entry.field}", error))
                return 1

        return _visit(parts, convert)


def entries_in(parts: Fields) -> list[Entry]:
    """All the times and rates in a study's tables."""
    entries: list[Entry] = []
    _visit(parts, entries.append)
    return entries


def _visit(parts: Fields, change: Callable[[Entry], Any]) -> dict[str, Any]:
    """A copy with each time and rate changed. What is malformed is left for the study to refuse."""

    def table(place: str, fields: Any, keys: frozenset[str], is_rate: bool = False) -> Any:
        if not isinstance(fields, Mapping):
            return fields
        changed = dict(fields)
        for key, value in fields.items():
            if key in keys and value is not None:
                changed[key] = change(Entry(place, key, value, is_rate or key in RATE_FIELDS))
        return changed

    copy = dict(parts)
    for section, keys in (("defaults", TIMED_FIELDS), ("run", _RUN_TIMES)):
        if section in parts:
            copy[section] = table(section, parts[section], keys)
    if "locations" in parts:
        copy["locations"] = each_location(
            parts["locations"], lambda name, own: table(f"locations.{name}", own, TIMED_FIELDS)
        )
    if isinstance(parts.get("factors"), Mapping):
        copy["factors"] = dict(parts["factors"])
        for name, factor in parts["factors"].items():
            fields = set(_fields_targeted(factor))
            is_rate = fields.issubset(RATE_FIELDS)
            if fields and (is_rate or fields.issubset(TIME_FIELDS)):
                copy["factors"][name] = table(f"factors.{name}", factor, _ENDS, is_rate)
    return copy


def each_location(locations: Any, change: Callable[[Any, Fields], Any]) -> Any:
    """Change those that are tables of fields, in a mapping or a list."""
    if isinstance(locations, Mapping):
        return {
            name: change(name, own) if isinstance(own, Mapping) else own
            for name, own in locations.items()
        }
    if isinstance(locations, list | tuple):
        return [
            change(own.get("name"), own) if isinstance(own, Mapping) else own for own in locations
        ]
    return locations


def _fields_targeted(factor: Any) -> Iterator[str]:
    """A distribution's parameter counts as its field, if it has that field's unit."""
    target = factor.get("target") if isinstance(factor, Mapping) else None
    for address in target if isinstance(target, list | tuple) else [target]:
        head, _, last = str(address).rpartition(".")
        _, dot, field = head.rpartition(".")
        yield field if dot and field in TIME_FIELDS and last not in PURE_PARAMETERS else last


def unit_of(entry: Entry) -> TimeUnit | None:
    """The unit that it carries. One that cannot be read is left for the conversion to refuse."""
    try:
        timed = split(entry.value, entry.is_rate)
    except InputError:
        return PERIOD
    return timed.unit if timed else None


def needs_of_a_study(fields: Fields) -> list[str]:
    """A problem, if a location's fields hold what only a study can read."""
    keys = [key for key in ("holding_rate", *MIN_MAX) if key in fields]
    keys += [entry.field for entry in entries_in({"defaults": fields}) if unit_of(entry)]
    if not keys:
        return []
    return [
        f"{keys[0]}: units, holding_rate, min and max are read by a study, and not by a network; "
        'give the locations to echelon.Study(locations, time_unit="day")'
    ]


def bare_fields(entries: list[Entry]) -> list[str]:
    """The locations' fields whose meaning rests on the unit of time. A 0 is 0 in any."""
    fields = []
    for entry in entries:
        is_zero = isinstance(entry.value, int | float) and not entry.value
        if entry.field in TIMED_FIELDS and not is_zero and unit_of(entry) is None:
            fields.append(entry.field)
    return list(dict.fromkeys(fields))


def unit_shown(entries: list[Entry], mend: str) -> TimeUnit | None:
    """Where no unit is stated: the one that the values leave no doubt of, if they carry any."""
    by_unit: dict[TimeUnit, list[Entry]] = {}
    for entry in entries:
        if (unit := unit_of(entry)) and unit != PERIOD:
            by_unit.setdefault(unit, []).append(entry)
    if not by_unit:
        return None
    told = [_in_words(own[0], unit) for unit, own in by_unit.items()]
    if len(by_unit) > 1:
        raise InputError(f"{' and '.join(told)}, but no time_unit says what to convert to; {mend}")
    ((unit, own),) = by_unit.items()
    bare = bare_fields(entries)
    if bare and not any(isinstance(entry.value, Headed) for entry in own):
        raise InputError(f"{told[0]}, but no time_unit gives the unit of {listed(bare)}; {mend}")
    return unit


def _in_words(entry: Entry, unit: TimeUnit) -> str:
    field = entry.place if entry.field in _ENDS else entry.field
    return f"{field} is per {unit.name}" if entry.is_rate else f"{field} is in {unit.plural}"


def doubts_of_unit_shown(entries: list[Entry], unit: TimeUnit) -> list[str]:
    """A header speaks for its table, but costs may be quoted by the year beside times in days."""
    own = [entry for entry in entries if unit_of(entry) == unit]
    bare = bare_fields(entries)
    is_long = (unit.days or 0) > (WEEK.days or 0)
    if not (bare and is_long and all(entry.is_rate for entry in own)):
        return []
    return [
        f"{_in_words(own[0], unit)}, so values of {listed(bare)} with no unit are taken in "
        f"{unit.plural} too; if they are not, {STATE_THE_UNIT}"
    ]
