"""From a study's parts as they were written to plain fields, and back."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from echelon.errors import InputError
from echelon.model.base import within
from echelon.model.network import Network
from echelon.model.policy import without_min_max
from echelon.model.units.conversion import (
    STATE_THE_UNIT,
    Conversion,
    Fields,
    doubts_of_unit_shown,
    each_location,
    entries_in,
    unit_of,
    unit_shown,
)
from echelon.model.units.holding import with_holding_cost
from echelon.model.units.times import TimeUnit


class Plain(NamedTuple):
    """A study's "locations", "run" and "factors", with no units, rates of holding, min or max."""

    parts: dict[str, Any]
    unit: TimeUnit | None
    problems: list[str]
    is_converted: bool
    doubts: list[str]


def in_plain_fields(parts: Fields, stated: TimeUnit | None) -> Plain:
    """In the `stated` unit of time, or else the one that the values show."""
    problems: list[str] = []
    unit = stated
    entries = entries_in(parts)
    has_units = any(map(unit_of, entries))
    if has_units:
        unit = stated or unit_shown(entries, STATE_THE_UNIT)
        parts = Conversion(unit).of_parts(parts, problems)

    doubts = doubts_of_unit_shown(entries, unit) if unit and not stated else []
    rates = []

    def plain(name: Any, fields: Fields) -> Any:
        rates.append("holding_rate" in fields)
        try:
            return with_holding_cost(without_min_max(fields), unit, STATE_THE_UNIT)
        except InputError as error:
            problems.extend(within(f"locations.{name}", error))
            return {key: value for key, value in fields.items() if key != "holding_rate"}

    locations = each_location(parts["locations"], plain)
    is_converted = has_units or any(rates)
    return Plain({**parts, "locations": locations}, unit, problems, is_converted, doubts)


class Written(NamedTuple):
    """What the network no longer shows. A plan needs it, for another unit and other unit costs."""

    fields: Mapping[tuple[str, str], tuple[Any, Any]] = {}
    """By location and field: the value as it was written, and what that became."""
    unit_shown: str | None = None
    """The study's unit of time, if only its values showed it."""

    @classmethod
    def of(cls, locations: Any, network: Network, unit_shown: str | None) -> "Written":
        """From the `locations` that made the `network`."""
        fields = {}

        def keep(name: str, own: Fields) -> None:
            if own.get("holding_rate") is not None:
                fields[name, "holding_rate"] = own["holding_rate"], network[name].holding_cost
            for entry in entries_in({"defaults": own}):
                if unit_of(entry):
                    fields[name, entry.field] = entry.value, getattr(network[name], entry.field)

        each_location(locations, keep)
        return cls(fields, unit_shown)

    def locations(self, network: Network, only: str | None = None) -> dict[str, dict[str, Any]]:
        """The network's fields, or `only` one, as they were written if they have not changed."""
        locations = {name: location.to_fields() for name, location in network.locations.items()}
        for (name, key), (written, became) in self.fields.items():
            field = "holding_cost" if key == "holding_rate" else key
            if (
                only in (None, key)
                and name in locations
                and getattr(network[name], field) == became
            ):
                del locations[name][field]
                locations[name][key] = written
        return locations
