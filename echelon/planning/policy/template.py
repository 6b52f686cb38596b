"""The network that all items share, and each item's own version of it."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

from echelon.errors import InputError, listed, located
from echelon.files.locations import naming_rows
from echelon.files.studies import StudyLike, as_study, read_document, table_options_of
from echelon.files.tables import TableOptions
from echelon.model.defaults import inherit
from echelon.model.distributions import Distribution
from echelon.model.experiment.targets import WRITTEN_FIELDS
from echelon.model.network import Network
from echelon.model.policy import TUNED_FIELDS
from echelon.model.study import SECTIONS, Study, with_network
from echelon.model.units.conversion import Conversion
from echelon.model.units.holding import with_holding_cost
from echelon.planning.forecast.model import Demand, Steady
from echelon.planning.policy.current import STOCK_NOTHING as STOCK_NOTHING
from echelon.planning.policy.current import are_all_zero, current_policy, numbers_in
from echelon.planning.policy.history_unit import (
    FAULT,
    NUMBERED_MEND,
    conversion_for,
    converted_tables,
    converted_values,
    trial_conversion,
)
from echelon.planning.policy.item_network import (
    Tables,
    priced,
    refuse_pattern,
    suppliers_in,
    under_textbook_rule,
    with_customers,
    with_item_values,
    with_policy,
)
from echelon.planning.policy.item_values import FITTED_FIELDS, LIMITS, ItemValues
from echelon.planning.policy.options import Policies
from echelon.planning.policy.shared_tables import (
    INHERITED_LATE,
    check_shape,
    document_of,
    remove_unused,
    take_policy_numbers,
)
from echelon.planning.policy.shared_tables import is_meant_for_plan as is_meant_for_plan

_USUAL_POLICY = "RQ"

_MOST_STUDIES_KEPT = 20
"""One for each set of limits. A range has few, unless every item has its own."""

_TRIAL_DEMAND = Demand(periods=1, mean=1, variance=1, empty=0, steady=Steady(1, 1))


@dataclass(frozen=True)
class Template:
    """A study's tables, without demand. Its policy numbers are set apart, under "current"."""

    document: dict[str, Any]
    notes: tuple[str, ...]
    """Warnings that hold for every item."""
    table_options: TableOptions = field(default_factory=TableOptions)
    """Those given, over the study's own."""
    trial_notes: tuple[str, ...] = ()
    """Those of the notes that a trial gave, which may not hold in another unit of time."""
    is_policy_open: bool = False
    """Whether the policy in the defaults is ours, since the user stated none."""
    conversion: Conversion | None = None
    """Into the history's unit. Until that is known, the document is as it was written."""

    @classmethod
    def of(
        cls, source: StudyLike, overrides: Mapping[str, Any] | None, options: TableOptions | None
    ) -> Template:
        """Read and check the network. A file need not be a whole study: it may lack policies."""
        if isinstance(source, str | PathLike):
            with located(source):
                document = read_document(Path(source), overrides, options)
                with naming_rows(document):
                    return cls._from(document, options)
        if overrides:
            raise InputError(
                "overrides: apply to a study's file; change a Study with its replace()"
            )
        return cls._from(document_of(as_study(source)), options)

    @classmethod
    def _from(cls, document: dict[str, Any], options: TableOptions | None) -> Template:
        check_shape(document)
        options = table_options_of(document, options)
        document.pop("tables", None)
        notes = [*document.pop("notes", ()), *remove_unused(document)]
        document["current"] = take_policy_numbers(document)
        defaults = document.get("defaults", {})
        stating = ["policy" in fields for fields in document["locations"].values()]
        is_open = "policy" not in defaults and not all(stating)
        if is_open:
            policy = "sS" if _has_max(document["current"]) else _USUAL_POLICY
            defaults = {"policy": policy, **defaults}
        document["defaults"] = defaults
        return cls(document, tuple(notes), options, is_policy_open=is_open).tried()

    def tried(self) -> Template:
        """With the network's warnings. A fault is raised here once, and not for each item."""
        found = tuple(self.trial({}).warnings())
        return replace(self, notes=(*self.notes, *found), trial_notes=found)

    @cached_property
    def _plain(self) -> tuple[dict[str, Any], Conversion]:
        """The document in one unit of time, if only for a trial."""
        if self.conversion:
            return self.document, self.conversion
        conversion = trial_conversion(self.document)
        return converted_tables(self.document, conversion), conversion

    @property
    def names(self) -> list[str]:
        """Of all the locations."""
        return list(self.document["locations"])

    def shops(self) -> list[str]:
        """The locations that supply no other."""
        locations, _, _ = inherit(self.document["locations"], self.document["defaults"])
        suppliers = suppliers_in(locations)
        return [name for name in locations if name not in suppliers]

    def locations(self) -> Tables:
        """Each one's fields, with the defaults that it inherits once it has customers."""
        selling = with_customers(self.document, self._some_demand())
        locations = inherit(selling, self.document["defaults"]).locations
        current = self.document["current"]
        shown: Tables = {}
        for name, fields in locations.items():
            own = self.shown(fields | current.get(None, {}) | current.get(name, {}))
            shown[name] = {key: value for key, value in own.items() if key not in FITTED_FIELDS}
        return shown

    def shown(self, fields: Mapping[str, Any]) -> dict[str, Any]:
        """Fields for the eye: distributions as text, and the holding cost that a rate gives."""
        shown = {
            key: str(value) if isinstance(value, Distribution) else value
            for key, value in fields.items()
        }
        if self.conversion:
            with suppress(InputError):  # the unit cost may be the item's
                shown |= with_holding_cost(shown, self.conversion.target, NUMBERED_MEND)
        return shown

    def trial(self, values: ItemValues) -> Study:
        """An item's study with some customers at every shop. Its unit cost may be lacking yet."""
        return self._study(self._some_demand(), values, None, is_trial=True)

    def check(self, values: ItemValues) -> None:
        """Raise what would stop an item with these values from being planned."""
        self.study(self._some_demand(), values)

    def with_part(self, section: str, /, **settings: Any) -> Template:
        """A checked copy with other settings in one section. Those given as None stay."""
        changes = {key: value for key, value in settings.items() if value is not None}
        written = self.document.get(section, {}) | changes
        plain = converted_tables({section: written}, self._plain[1]._replace(bare=None))
        checked = SECTIONS[section].parse(plain[section]).given()
        with_units = {key: value for key, value in written.items() if value != plain[section][key]}
        part = checked if self.conversion else checked | with_units
        return replace(self, document=self.document | {section: part})

    def in_unit(self, unit: str, items: Mapping[str, ItemValues] | None = None) -> Template:
        """With all its times and rates in this unit, which is the history's.

        The `items`' values, as they were written, may show the length of a numbered "period", and
        that the policies are meant to be min and max.
        """
        items = items or {}
        notes = [note for note in self.notes if note not in self.trial_notes]
        conversion = conversion_for(self.document, items, unit, notes)
        document = converted_tables(self.document, conversion)
        if conversion.target:
            document["time_unit"] = conversion.target.name
        if self.is_policy_open and any(map(_has_max, items.values())):
            document["defaults"] |= {"policy": "sS"}
        changed = replace(self, document=document, notes=tuple(notes), conversion=conversion)
        return changed.tried()

    def converted(self, values: ItemValues) -> ItemValues:
        """An item's values, from as they were written to this template's unit of time."""
        return converted_values(values, self._plain[1])

    def study(
        self, demand: Mapping[str, Demand], values: ItemValues, policies: Policies | None = None
    ) -> Study:
        """An item's study, under these `policies` for all locations, or else the textbook rule."""
        return self._study(demand, values, policies, is_trial=not demand)

    def _study(
        self,
        demand: Mapping[str, Demand],
        values: ItemValues,
        policies: Policies | None,
        is_trial: bool,
    ) -> Study:
        shared_parts, conversion = self._plain
        locations, notes = self._item_locations(demand, values)
        for name, given in locations.items():
            fields = locations[name] = priced(name, given, conversion, is_trial)
            refuse_pattern(name, fields)
            with_policy(fields, None if policies is None else policies[name])
        # The defaults are in the locations by now. Those that are not fields stay, to be refused.
        defaults = self.document["defaults"]
        unknown = {key: value for key, value in defaults.items() if key not in WRITTEN_FIELDS}
        own_parts: dict[str, Any] = {"locations": locations, "defaults": unknown, "notes": notes}
        document = shared_parts | own_parts
        del document["current"]
        shared = values.get(None, {})
        if limits := {key: shared[key] for key in LIMITS if shared.get(key) is not None}:
            document["optimize"] = document.get("optimize", {}) | limits
        study = self._checked(document, limits)
        return under_textbook_rule(study) if policies is None else study

    def _checked(self, document: dict[str, Any], limits: Mapping[str, Any]) -> Study:
        """Items with the same `limits` differ only in their locations. The rest is checked once."""
        key = repr(limits)
        if key in self._studies:
            with suppress(InputError):  # the whole check words it
                network = Network(document["locations"])
                study, notes = self._studies[key]
                if notes == document["notes"]:
                    return with_network(study, network)
        study = Study.from_dict(document)
        if len(self._studies) < _MOST_STUDIES_KEPT and not study.written.fields:
            self._studies[key] = study, document["notes"]
        return study

    @cached_property
    def _studies(self) -> dict[str, tuple[Study, list[str]]]:
        return {}

    def __getstate__(self) -> dict[str, Any]:
        """A worker builds its own studies, which is quicker than to send them."""
        return {name: value for name, value in vars(self).items() if name != "_studies"}

    def current(self, values: ItemValues) -> Policies | None:
        """The item's policies today, at all locations. None unless the tables give them whole."""
        try:
            return self.checked_current(values)
        except InputError:
            return None

    def checked_current(self, values: ItemValues) -> Policies | None:
        """As `current`, but numbers that make no policy raise an error that says why."""
        network = self.document["current"]
        shared = numbers_in(values.get(None, {}))
        levels = {}
        for name in self.names:
            of_item = [numbers_in(values.get(name, {})), shared]
            levels[name] = [*of_item, network.get(name, {}), network.get(None, {})]
        if all(map(are_all_zero, levels.values())):
            if any(map(numbers_in, values.values())):
                raise InputError("its numbers are all 0, which is taken to mean that none is set")
            return None
        locations, _ = self._item_locations(self._some_demand(), values)
        policies = {}
        for name, fields in locations.items():
            stated = fields.get("policy")
            if self.is_policy_open and stated == self.document["defaults"]["policy"]:
                stated = None
            with located(f"at {name}"):
                policy = current_policy(levels[name], fields, stated)
            policies[name] = policy | {key: fields[key] for key in TUNED_FIELDS if key in fields}
        return policies

    def current_warnings(self, items: Mapping[str, ItemValues]) -> list[str]:
        """About policy numbers that make no current policy, or may hold too widely."""
        causes = {}
        for item, values in items.items():
            try:
                self.checked_current(values)
            except InputError as error:
                if FAULT not in values.get(None, {}):  # such an item fails, and says why
                    causes[item] = error.problems[0]
        warnings = []
        if causes:
            first, cause = next(iter(causes.items()))
            warnings.append(
                f"no current policy is compared for {listed(causes, 3)} ({first}: {cause})"
            )
        if len(self.names) > 1 and any(numbers_in(own.get(None, {})) for own in items.values()):
            warnings.append(
                "the items' policy numbers are taken to hold at every location; where they differ, "
                "give their rows a location"
            )
        return warnings

    def _item_locations(
        self, demand: Mapping[str, Demand], values: ItemValues
    ) -> tuple[Tables, list[str]]:
        """Each one's fields, but for its policy numbers; and warnings about the defaults."""
        document, _ = self._plain
        values = values if self.conversion else self.converted(values)
        if fault := values.get(None, {}).get(FAULT):
            raise InputError(fault)
        defaults = document["defaults"]
        locations, notes, _ = inherit(with_customers(document, demand), defaults)
        with_item_values(locations, values)
        if late := {key: value for key, value in defaults.items() if key in INHERITED_LATE}:
            locations = inherit(locations, late).locations
        return locations, notes

    def _some_demand(self) -> dict[str, Demand]:
        return dict.fromkeys(self.shops(), _TRIAL_DEMAND)


def _has_max(tables: ItemValues) -> bool:
    return any(fields.get("max") is not None for fields in tables.values())
