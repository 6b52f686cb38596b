"""A network, and the questions asked of it."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any

from echelon.errors import InputError, suggest
from echelon.model.base import Data, within
from echelon.model.defaults import inherit
from echelon.model.experiment.design import Design
from echelon.model.experiment.factors import Factor, FactorSpace
from echelon.model.experiment.fitting import SurrogateSettings
from echelon.model.experiment.targets import WRITTEN_FIELDS, find_targets
from echelon.model.network import Network
from echelon.model.settings import OptimizeSettings, RunSettings
from echelon.model.shares import unknown_names
from echelon.model.units.times import parse_time_unit
from echelon.model.units.written import Written, in_plain_fields

STUDY_FORMAT = 1
SECTIONS: dict[str, type[Data]] = {
    "run": RunSettings,
    "design": Design,
    "surrogate": SurrogateSettings,
    "optimize": OptimizeSettings,
}
_OWN_KEYS = ("name", "time_unit", "factors", "tables", *SECTIONS)
_KEYS = ("format_version", "notes", "defaults", "locations", *_OWN_KEYS)


@dataclass(frozen=True)
class Study:
    """Everything in a study file. Each part may be given as its class or as a plain mapping.

    docs/reference/study-file.md lists the fields of each part.

    Parameters
    ----------
    network
        The locations.
    name
        A title for reports.
    run
        The replications' length, number, seed and start.
    factors
        By name, the fields to vary and their ranges.
    design
        The points at which a campaign simulates the factors. It may be a DataFrame, with a column
        for each factor and a row for each point.
    surrogate
        How a response is fitted to the factors.
    optimize
        The floors on service, the ceiling on waste, the fixed fields and the search's budget.
    notes
        Warnings from reading the file.
    defaults
        The file's `[defaults]`. They are in the network already, but a plan needs them again for
        the locations to which it gives customers.
    tables
        The file's `[tables]`: how to read the histories and items that a plan is given.
    time_unit
        Such as "day" or "week": the unit of the results, and of times and rates that carry none.
        Locations that are given as mappings may have values such as "14 days", which are
        converted to it, and a `holding_rate`, `min` and `max`.
    written
        Those values as they were written, which a plan converts again. The study fills it in.

    Examples
    --------
    >>> import echelon
    >>> shop = {"policy": "base-stock", "order_up_to": 5, "lead_time": 1, "demand_rate": 2}
    >>> level = {"target": "shop.order_up_to", "low": 2, "high": 8}
    >>> study = echelon.Study({"shop": shop}, run={"horizon": 500}, factors={"S": level})
    >>> study.run.horizon, study.factors["S"].high
    (500.0, 8.0)
    """

    network: Network
    name: str = ""
    run: RunSettings = field(default_factory=RunSettings)
    factors: Mapping[str, Factor] = field(default_factory=dict)
    design: Design = field(default_factory=Design)
    surrogate: SurrogateSettings = field(default_factory=SurrogateSettings)
    optimize: OptimizeSettings = field(default_factory=OptimizeSettings)
    notes: tuple[str, ...] = field(default=(), compare=False, repr=False)
    defaults: Mapping[str, Any] = field(default_factory=dict, compare=False, repr=False)
    tables: Mapping[str, Any] = field(default_factory=dict, compare=False, repr=False)
    time_unit: str | None = None
    written: Written = field(default=Written(), compare=False, repr=False)
    space: FactorSpace = field(init=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        stated = parse_time_unit(self.time_unit)
        given = {"locations": self.network, "run": self.run, "factors": self.factors}
        plain = in_plain_fields(given, stated)
        builder = _Builder()
        builder.problems += plain.problems
        parts = {}
        for section, kind in SECTIONS.items():
            source = plain.parts.get(section, getattr(self, section))
            parts[section] = builder.build(section, kind.parse, source)
        if not isinstance(self.name, str):
            builder.problems.append(f"name: must be text in quotes, not {self.name!r}")
        factors = builder.factors(plain.parts["factors"])
        network = plain.parts["locations"]
        if not isinstance(network, Network):
            network = builder.build("", Network, network)
        space = builder.build("", FactorSpace, network, factors) if network else None
        if space and parts["optimize"]:
            builder.problems += _unknown_in(parts["optimize"], space)
        if builder.problems:
            raise InputError(*builder.problems)
        vars(self).update(parts, network=network, factors=MappingProxyType(factors), space=space)
        unit = plain.unit.name if plain.unit else None
        vars(self).update(time_unit=unit, notes=(*self.notes, *plain.doubts))
        if plain.is_converted and given["locations"] is not network:
            shown = None if stated else unit
            vars(self).update(written=Written.of(given["locations"], network, shown))

    def __hash__(self) -> int:
        return hash(self.network)

    def __reduce__(self) -> tuple[Any, ...]:
        settings = (self.design, self.surrogate, self.optimize, self.notes, self.defaults)
        return Study, (
            self.network,
            self.name,
            self.run,
            dict(self.factors),
            *settings,
            self.tables,
            self.time_unit,
            self.written,
        )

    def replace(self, **changes: Any) -> Study:
        """A checked copy with other parts.

        Parameters
        ----------
        **changes
            Whole parts, named as in `Study(...)`.

        Returns
        -------
        Study
            The copy.

        Examples
        --------
        >>> import echelon
        >>> study = echelon.load_study("experiments/spare-parts.toml")
        >>> study.replace(run={"seed": 7}).run.seed
        7
        """
        if "time_unit" in changes:  # as if the file had stated it
            as_written = self.written.locations(self.network)
            changes = {"network": as_written, "written": Written(), **changes}
        return dataclasses.replace(self, **changes)

    def with_part(self, section: str, /, **settings: Any) -> Study:
        """A checked copy with other settings in one section, whose other settings stay.

        Parameters
        ----------
        section
            "run", "design", "surrogate" or "optimize".
        **settings
            The new settings. Those given as None stay as they are.

        Returns
        -------
        Study
            The copy.

        Examples
        --------
        >>> import echelon
        >>> study = echelon.load_study("experiments/spare-parts.toml")
        >>> study.with_part("optimize", budget=500).optimize
        OptimizeSettings(min_fill_rate=0.9, budget=500)
        """
        changes = {key: value for key, value in settings.items() if value is not None}
        if not changes:
            return self
        return self.replace(**{section: getattr(self, section).given() | changes})

    def with_run(self, **settings: Any) -> Study:
        """A checked copy with other settings in `[run]`.

        Parameters
        ----------
        **settings
            The new settings. Those given as None stay as they are.

        Returns
        -------
        Study
            The copy.

        Examples
        --------
        >>> import echelon
        >>> echelon.load_study("experiments/spare-parts.toml").with_run(seed=7).run
        RunSettings(horizon=20000.0, warmup=100.0, replications=10, seed=7)
        """
        return self.with_part("run", **settings)

    def warnings(self) -> list[str]:
        """Those from reading the file, and those about the network."""
        return [*self.notes, *self.network.warnings()]

    def python_parts(self) -> list[str]:
        """The places that hold the user's own code, which no study file can hold."""
        parts = self.network.python_parts()
        if callable(self.surrogate.response):
            parts.append("surrogate.response")
        return parts

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> Study:
        """Build a study from the tables of a study file.

        Parameters
        ----------
        document
            The tables, as `tomllib` reads them. `[defaults]` is applied.

        Returns
        -------
        Study
            The checked study.

        Examples
        --------
        >>> import echelon
        >>> shop = {"policy": "base-stock", "order_up_to": 5}
        >>> document = {"defaults": {"lead_time": 2}, "locations": {"shop": shop}}
        >>> echelon.Study.from_dict(document).network["shop"].lead_time
        2.0
        """
        version = document.get("format_version", STUDY_FORMAT)
        if version != STUDY_FORMAT:
            raise InputError(
                f"format_version: is {version!r}; this echelon reads {STUDY_FORMAT}, so upgrade it"
            )
        unknown = [key for key in document if key not in _KEYS]
        problems = list(map(_unknown_section, unknown))
        defaults = document.get("defaults", {})
        locations, unused, bad_defaults = inherit(document.get("locations", {}), defaults)
        problems += bad_defaults
        notes = (*_notes_in(document), *unused)
        parts = {key: document[key] for key in _OWN_KEYS if key in document}
        try:
            study = cls(locations, notes=notes, defaults=defaults, **parts)
        except InputError as error:
            raise InputError(*problems, *error.problems) from None
        if problems:
            raise InputError(*problems)
        return study

    def to_dict(self) -> dict[str, Any]:
        """The tables of a study file that gives this study."""
        locations = self.network.locations
        document: dict[str, Any] = {
            "format_version": STUDY_FORMAT,
            "name": self.name,
            "time_unit": self.time_unit,
            "locations": {name: location.to_fields() for name, location in locations.items()},
            "factors": {name: factor.given() for name, factor in self.factors.items()},
            "tables": dict(self.tables),
        }
        for section in SECTIONS:
            given = getattr(self, section).given()
            document[section] = {key: value for key, value in given.items() if value is not None}
        return {key: value for key, value in document.items() if value}


def with_network(study: Study, network: Network, **parts: Any) -> Study:
    """A quick copy on a `network` with the same names. The other `parts` are not checked."""
    copy = object.__new__(Study)
    space = FactorSpace(network, study.factors)
    vars(copy).update(vars(study), network=network, space=space, **parts)
    return copy


def _unknown_in(settings: OptimizeSettings, space: FactorSpace) -> list[str]:
    """The problems of `[optimize]` that only the network shows."""
    problems = []
    for setting in ("min_fill_rate", "min_cycle_service", "max_waste"):
        unknown = unknown_names(getattr(settings, setting), space.fields)
        problems += [f"optimize.{setting}: {problem}" for problem in unknown]
    for address in settings.fixed:
        try:
            find_targets(address, space.fields)
        except InputError as error:
            problems += [f"optimize.fixed: {problem}" for problem in error.problems]
    return problems


def without_response_function(study: Study) -> Study:
    """The study as a file can hold it, with the default response in place of a function."""
    if not callable(study.surrogate.response):
        return study
    settings = study.surrogate.given()
    del settings["response"]
    settings.pop("transform", None)  # it was chosen for the function
    return study.replace(surrogate=settings)


class _Builder:
    """Builds a study's parts, and gathers the problems of them all."""

    def __init__(self) -> None:
        self.problems: list[str] = []

    def build(self, place: str, make: Callable[..., Any], *sources: Any) -> Any:
        """What `make` gives, or None if it fails."""
        try:
            return make(*sources)
        except InputError as error:
            self.problems += within(place, error)
            return None

    def factors(self, sources: Any) -> dict[str, Factor]:
        """Those that are sound."""
        if not isinstance(sources, Mapping):
            self.problems.append("factors: must be a table of factors by name")
            return {}
        factors = {}
        for name, source in sources.items():
            if factor := self.build(f"factors.{name}", Factor.parse, source):
                factors[name] = factor
        return factors


def _unknown_section(key: str) -> str:
    if key in WRITTEN_FIELDS:
        return f"{key}: unknown section; it is a location's field, so put it under [defaults]"
    return f"{key}: unknown section; {suggest(key, _KEYS)}"


def _notes_in(document: Mapping[str, Any]) -> list[str]:
    """The warnings of whatever read the tables."""
    notes = document.get("notes", ())
    if isinstance(notes, list | tuple):
        return [note if isinstance(note, str) else str(note) for note in notes]
    return [str(notes)]
