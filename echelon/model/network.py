"""Locations joined into trees."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from types import MappingProxyType
from typing import Any

from echelon.errors import InputError, listed, suggest
from echelon.model.base import within
from echelon.model.distributions import CustomDistribution
from echelon.model.doubts import Surroundings, doubts_about
from echelon.model.location import AMOUNT_FIELDS, Location
from echelon.model.policy import Rule
from echelon.model.units.conversion import needs_of_a_study

ONE_SUPPLIER = (
    "a location can have only one supplier. Name the one that ships the most, or split the "
    "location in two, each with one supplier and its share of the demand"
)
_BETWEEN_SUPPLIERS = re.compile(r"[;,/|&+]| and | or ")

MOST_LOCATIONS = 50_000
MOST_ECHELONS = 200
_MOST_SUGGESTIONS = 20
"""Searching for near misses is slow, and a few are enough to show the pattern."""
_FURTHER_FIELDS = frozenset(
    {
        *("order_multiple", "min_order", "max_order", "shelf_life", "demand_pattern", "uptime"),
        *("emergency_level", "borrow_from", "keep_back", "position", "allocation"),
    }
)
"""Each switches on one of the further rules."""
_KNOWN_IF_BASIC = {"is_basic": True} | dict.fromkeys(
    ("dated", "in_echelons", "lenders"), frozenset[str]()
)


@dataclass(frozen=True, init=False, repr=False)
class Network:
    """One or more trees of locations.

    Parameters
    ----------
    locations
        A list of named locations, or a mapping from names to locations or to their fields.

    Examples
    --------
    >>> import echelon
    >>> stocked = {"policy": "base-stock", "order_up_to": 5, "lead_time": 1}
    >>> network = echelon.Network(
    ...     {"depot": stocked, "shop": {**stocked, "supplier": "depot", "demand_rate": 2}}
    ... )
    >>> list(network), network["shop"].supplier
    (['depot', 'shop'], 'depot')
    """

    locations: Mapping[str, Location]
    depths: Mapping[str, int] = field(compare=False)
    """The number of suppliers above each location."""

    def __init__(self, locations: Mapping[str, Any] | Iterable[Any]) -> None:
        built = _build(locations)
        object.__setattr__(self, "locations", MappingProxyType(built))
        object.__setattr__(self, "depths", MappingProxyType(_depths(built)))

    def __reduce__(self) -> tuple[Any, ...]:
        return Network, (dict(self.locations),)

    def __hash__(self) -> int:
        return hash(tuple(self.locations))

    def __repr__(self) -> str:
        return f"Network({list(self.locations.values())!r})"

    def __getitem__(self, name: str) -> Location:
        return self.locations[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.locations)

    def __len__(self) -> int:
        return len(self.locations)

    @cached_property
    def supplied_by(self) -> Mapping[str, list[str]]:
        """For each location, those that order from it."""
        supplied: dict[str, list[str]] = {name: [] for name in self}
        for name, location in self.locations.items():
            if location.supplier is not None:
                supplied[location.supplier].append(name)
        return supplied

    @cached_property
    def downstream_first(self) -> tuple[str, ...]:
        """The names, with each location before its supplier."""
        return tuple(sorted(self, key=lambda name: -self.depths[name]))

    @cached_property
    def unit_rates(self) -> Mapping[str, float]:
        """The units that customers at and below each location ask for, per unit of time."""
        rates: dict[str, float] = {}
        for name in self.downstream_first:
            below = [rates[other] for other in self.supplied_by[name]]
            rates[name] = self[name].unit_rate + sum(below)
        return rates

    @cached_property
    def rules(self) -> Mapping[str, Rule | None]:
        """By location, its built-in policy in the common form, or None for a user's own."""
        return {name: location.rule for name, location in self.locations.items()}

    @cached_property
    def is_basic(self) -> bool:
        """Whether it sets no field of the further rules: a quick way past questions on them."""
        return _are_basic(self.locations)

    @cached_property
    def dated(self) -> frozenset[str]:
        """The locations whose goods can expire: those with a shelf life, and all below them."""
        return self._at_and_below(
            [n for n, at in self.locations.items() if at.shelf_life is not None]
        )

    @cached_property
    def in_echelons(self) -> frozenset[str]:
        """The locations with an echelon position, and all below them."""
        return self._at_and_below([n for n, at in self.locations.items() if at.position != "local"])

    @cached_property
    def lenders(self) -> frozenset[str]:
        """The locations that some other borrows from."""
        return frozenset(name for each in self.locations.values() for name in each.borrow_from)

    def _at_and_below(self, tops: list[str]) -> frozenset[str]:
        found = set(tops)
        for name in reversed(self.downstream_first) if tops else ():
            if self[name].supplier in found:
                found.add(name)
        return frozenset(found)

    @property
    def needs_python(self) -> bool:
        """Whether some policy is the user's own, so that only the SimPy engine can run it."""
        return None in self.rules.values()

    @property
    def is_plain(self) -> bool:
        """Whether it holds none of the user's own code, so that it can be saved and stored."""
        return not self.python_parts()

    def python_parts(self) -> list[str]:
        """The fields that hold the user's own policies and distributions, as `shop.lead_time`."""
        parts = []
        for name, location in self.locations.items():
            if not isinstance(location.policy, str):
                parts.append(f"{name}.policy")
            for amount in AMOUNT_FIELDS:
                if isinstance(getattr(location, amount), CustomDistribution):
                    parts.append(f"{name}.{amount}")
        return parts

    def replace(self, changes: Mapping[str, Mapping[str, Any]]) -> Network:
        """A checked copy with other values in some fields.

        Parameters
        ----------
        changes
            By location, the fields to change and their new values.

        Returns
        -------
        Network
            The copy.

        Examples
        --------
        >>> import echelon
        >>> shop = {"policy": "base-stock", "order_up_to": 5, "lead_time": 1}
        >>> network = echelon.Network({"shop": shop})
        >>> network.replace({"shop": {"order_up_to": 8}})["shop"].order_up_to
        8
        """
        unknown = [name for name in changes if name not in self.locations]
        if unknown:
            raise InputError(*(_no_such_location(name, self) for name in unknown))
        locations: dict[str, Any] = dict(self.locations)
        for name, fields in changes.items():
            locations[name] = self[name].given() | dict(fields)
        return Network(locations)

    def warnings(self) -> list[str]:
        """Fields that have no effect, and distributions whose mean moves in use."""
        names_by_doubt: dict[str, list[str]] = {}
        for name, location in self.locations.items():
            supplies_others = bool(self.supplied_by[name])
            around = Surroundings(supplies_others, name in self.dated, name in self.lenders)
            for doubt in doubts_about(location, around):
                names_by_doubt.setdefault(doubt, []).append(name)
        return [f"{listed(names)}: {doubt}" for doubt, names in names_by_doubt.items()]


def with_locations(network: Network, locations: Mapping[str, Location]) -> Network:
    """A quick copy with other `locations`, which must have the names and suppliers of the old."""
    copy = object.__new__(Network)
    vars(copy).update(
        locations=MappingProxyType({**network.locations, **locations}),
        depths=network.depths,
        supplied_by=network.supplied_by,
        downstream_first=network.downstream_first,
    )
    if _are_basic(copy.locations):  # a campaign would otherwise work these out for every point
        vars(copy).update(_KNOWN_IF_BASIC)
    return copy


def _are_basic(locations: Mapping[str, Location]) -> bool:
    return all(_FURTHER_FIELDS.isdisjoint(each.model_fields_set) for each in locations.values())


def _no_such_location(name: str, names: Iterable[str]) -> str:
    return f"no location is called '{name}'; {suggest(name, names)}"


def _build(locations: Mapping[str, Any] | Iterable[Any]) -> dict[str, Location]:
    """The checked locations by name, or else an error with the problems of them all."""
    named = _with_names(locations)
    names = dict.fromkeys(name for name, _ in named if isinstance(name, str))
    built: dict[str, Location] = {}
    problems: list[str] = []
    for name, source in named:
        if not isinstance(name, str) or not name.strip():
            problems.append(
                f"locations: every location needs a name that is text, and one has {name!r}"
            )
            continue
        if name in built:
            problems.append(
                f"locations.{name}: appears twice; give each location a name of its own"
            )
        supplier = _field_of(source, "supplier")
        if _names_several(supplier, names):
            problems.append(f"locations.{name}.supplier: names several, but {ONE_SUPPLIER}")
            continue
        try:
            built[name] = _location(name, source)
        except InputError as error:
            problems += within(f"locations.{name}", error)
        if isinstance(supplier, str) and supplier not in names:
            problems.append(_unknown_supplier(name, supplier, names, len(problems)))
    for name, location in built.items():
        for lender in location.borrow_from:
            if lender not in names and len(problems) < _MOST_SUGGESTIONS:
                problems.append(f"locations.{name}.borrow_from: {_no_such_location(lender, names)}")
    if problems:
        raise InputError(*problems, *_cycles(built))
    return built


def _with_names(locations: Mapping[str, Any] | Iterable[Any]) -> list[tuple[Any, Any]]:
    if isinstance(locations, Mapping):
        named = list(locations.items())
    elif isinstance(locations, str | Location) or not isinstance(locations, Iterable):
        raise InputError("locations: must be a list of locations, or a table of them by name")
    else:
        named = [(_field_of(source, "name"), source) for source in locations]
    if not named:
        raise InputError("locations: there are none; add one, such as [locations.shop]")
    if len(named) > MOST_LOCATIONS:
        raise InputError(
            f"locations: {len(named):,} were asked for, and the limit is {MOST_LOCATIONS:,}"
        )
    return named


def _field_of(source: Any, name: str) -> Any:
    return source.get(name) if isinstance(source, Mapping) else getattr(source, name, None)


def _names_several(supplier: Any, names: Collection[str]) -> bool:
    """As a list does, or a text such as "A; B" that is not itself a location's name."""
    if not isinstance(supplier, str):
        return isinstance(supplier, list | tuple | set | Mapping) and len(supplier) > 1
    if supplier in names:
        return False
    parts = [part.strip() for part in _BETWEEN_SUPPLIERS.split(supplier)]
    return any(part in names for part in parts) and all(parts) and len(parts) > 1


def _unknown_supplier(name: str, supplier: str, names: Collection[str], problems: int) -> str:
    mend = suggest(supplier, names) if problems < _MOST_SUGGESTIONS else "check its spelling"
    return (
        f"locations.{name}.supplier: no location is called '{supplier}'; {mend} "
        "(leave it out to buy from outside)"
    )


def _location(name: str, source: Any) -> Location:
    if isinstance(source, Location) and source.name == name:
        return source
    fields = source.given() if isinstance(source, Location) else source
    if not isinstance(fields, Mapping):
        raise InputError(f"must be a table of fields, not {fields!r}")
    if fields.get("name") not in (None, name):
        raise InputError(f"name: is '{fields['name']}', but it is listed as '{name}'; use one name")
    try:
        return Location.parse({**fields, "name": name})
    except InputError as error:
        raise InputError(*error.problems, *needs_of_a_study(fields)) from None


def _cycles(locations: Mapping[str, Location]) -> list[str]:
    """A problem for each ring of suppliers."""
    problems = []
    seen = set()
    for start in locations:
        path: list[str] = []
        name: str | None = start
        while name is not None and name in locations and name not in seen:
            seen.add(name)
            path.append(name)
            name = locations[name].supplier
        if name in path:
            cycle = " → ".join([*path[path.index(name) :], name])
            problems.append(
                f"locations.{name}.supplier: the suppliers form a cycle ({cycle}); "
                "one of them must buy from outside, with no supplier"
            )
    return problems


def _depths(locations: Mapping[str, Location]) -> dict[str, int]:
    if cycles := _cycles(locations):
        raise InputError(*cycles)
    depths: dict[str, int] = {}
    for start in locations:
        path: list[str] = []
        name: str | None = start
        while name is not None and name not in depths:
            path.append(name)
            name = locations[name].supplier
        first = 0 if name is None else depths[name] + 1
        for depth, below in enumerate(reversed(path), start=first):
            depths[below] = depth
    echelons = max(depths.values()) + 1
    if echelons > MOST_ECHELONS:
        raise InputError(
            f"locations: the depth is {echelons:,} echelons, and the limit is {MOST_ECHELONS}"
        )
    return depths
