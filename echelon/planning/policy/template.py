"""The network that all items share, and each item's own version of it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

from echelon.errors import InputError, located
from echelon.files.locations import naming_rows
from echelon.files.studies import FilePath, StudyLike, as_study, read_document, table_options_of
from echelon.files.tables import TableOptions
from echelon.model.combinations import PAIRS
from echelon.model.defaults import inherit
from echelon.model.experiment.targets import FIELDS
from echelon.model.lists import without_name
from echelon.model.location import CUSTOMER_FIELDS, NEEDS, applies
from echelon.model.policy import DECISION_FIELDS, TUNED_FIELDS
from echelon.model.study import SECTIONS, Study
from echelon.optimization.starts.policies import textbook_rules
from echelon.planning.forecast.model import Demand, Steady
from echelon.planning.policy.current import POLICY_NUMBERS, are_all_zero, current_policy, numbers_in
from echelon.planning.policy.current import STOCK_NOTHING as STOCK_NOTHING
from echelon.planning.policy.item_values import FITTED_FIELDS, LIMITS, ItemValues
from echelon.planning.policy.options import Policies
from echelon.planning.policy.order_sizes import smallest_order, within_order_sizes

_USUAL_POLICY = "RQ"
_UNUSED_SECTIONS = ("factors", "design", "surrogate")

_PLACEHOLDERS = {"reorder_point": 0, "order_quantity": 1, "order_up_to": 1}
"""Policy numbers that let a network be built, so that the textbook rule can be found for it."""

_INHERITED_LATE = {*NEEDS, *(field for pair in PAIRS for field in pair)}
"""Defaults that an item's own values may bring into play."""

_NO_CUSTOMERS_YET = {"demand_rate": 0}
"""Unlike no rate at all, a rate of 0 lets a location inherit its costs of shortage."""

_TRIAL_DEMAND = Demand(periods=1, mean=1, variance=1, empty=0, steady=Steady(1, 1))

Tables = dict[str, dict[str, Any]]
"""The fields of each location, not yet checked."""


@dataclass(frozen=True)
class Template:
    """A study's tables, without demand. Its policy numbers are set apart, under "current"."""

    document: dict[str, Any]
    notes: tuple[str, ...]
    """Warnings that hold for every item."""
    table_options: TableOptions = field(default_factory=TableOptions)
    """Those given, over the study's own."""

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
        return cls._from(_document_of(as_study(source)), options)

    @classmethod
    def _from(cls, document: dict[str, Any], options: TableOptions | None) -> Template:
        _check_shape(document)
        options = table_options_of(document, options)
        document.pop("tables", None)
        notes = [*document.pop("notes", ()), *_remove_unused(document)]
        document["current"] = _take_policy_numbers(document)
        defaults = document.get("defaults", {})
        if any("policy" not in fields for fields in document["locations"].values()):
            defaults = {"policy": _USUAL_POLICY, **defaults}
        document["defaults"] = defaults
        template = cls(document, tuple(notes))
        trial = template.trial({})  # once, so that a fault is not reported for each item
        return cls(document, (*notes, *trial.warnings()), options)

    @property
    def names(self) -> list[str]:
        """Of all the locations."""
        return list(self.document["locations"])

    def shops(self) -> list[str]:
        """The locations that supply no other."""
        locations, _, _ = inherit(self.document["locations"], self.document["defaults"])
        suppliers = _suppliers(locations)
        return [name for name in locations if name not in suppliers]

    def locations(self) -> Tables:
        """Each one's fields, with the defaults that it inherits once it has customers."""
        with_customers = self._with_customers(dict.fromkeys(self.shops(), _TRIAL_DEMAND))
        locations = inherit(with_customers, self.document["defaults"]).locations
        shown: Tables = {}
        for name, fields in locations.items():
            shown[name] = {key: value for key, value in fields.items() if key not in FITTED_FIELDS}
        return shown

    def trial(self, values: ItemValues) -> Study:
        """The study of an item with these values, and with some customers at every shop."""
        return self.study(dict.fromkeys(self.shops(), _TRIAL_DEMAND), values)

    def with_part(self, section: str, /, **settings: Any) -> Template:
        """A checked copy with other settings in one section. Those given as None stay."""
        changes = {key: value for key, value in settings.items() if value is not None}
        checked = SECTIONS[section].parse(self.document.get(section, {}) | changes)
        return replace(self, document=self.document | {section: checked.given()})

    def in_unit(self, unit: str) -> Template:
        """With all its times, rates and costs per time in this unit, which is the history's."""
        return self

    def study(
        self, demand: Mapping[str, Demand], values: ItemValues, policies: Policies | None = None
    ) -> Study:
        """An item's study, under these `policies` for all locations, or else the textbook rule."""
        locations, notes = self._item_locations(demand, values)
        for name, fields in locations.items():
            _refuse_pattern(name, fields)
            if policies is None:
                fields.update(_placeholders(fields))
            else:
                fields.update(_with_second_source(policies[name], fields))
        # The defaults are in the locations by now. Those that are not fields stay, to be refused.
        defaults = self.document["defaults"]
        unknown = {key: value for key, value in defaults.items() if key not in FIELDS}
        own_parts: dict[str, Any] = {"locations": locations, "defaults": unknown, "notes": notes}
        document = self.document | own_parts
        del document["current"]
        shared = values.get(None, {})
        if limits := {key: shared[key] for key in LIMITS if shared.get(key) is not None}:
            document["optimize"] = document.get("optimize", {}) | limits
        study = Study.from_dict(document)
        return _under_textbook_rule(study) if policies is None else study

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
        locations, _ = self._item_locations(dict.fromkeys(self.shops(), _TRIAL_DEMAND), values)
        policies = {}
        for name, fields in locations.items():
            with located(name):
                policy = current_policy(levels[name], fields, fields.get("policy"))
            policies[name] = policy | {key: fields[key] for key in TUNED_FIELDS if key in fields}
        return policies

    def _item_locations(
        self, demand: Mapping[str, Demand], values: ItemValues
    ) -> tuple[Tables, list[str]]:
        """Each one's fields, but for its policy numbers; and warnings about the defaults."""
        defaults = self.document["defaults"]
        locations, notes, _ = inherit(self._with_customers(demand), defaults)
        shared = _of_a_location(values.get(None, {}))
        suppliers = _suppliers(locations)
        for name, fields in locations.items():
            own = _of_a_location(values.get(name, {}))
            fields.update(_from_item(name, fields, shared, own, name in suppliers))
        if late := {key: value for key, value in defaults.items() if key in _INHERITED_LATE}:
            locations = inherit(locations, late).locations
        return locations, notes

    def _with_customers(self, demand: Mapping[str, Demand]) -> Tables:
        locations = dict(self.document["locations"])
        for name, fitted in demand.items():
            locations[name] = locations[name] | (fitted.fields() or _NO_CUSTOMERS_YET)
        return locations


def is_meant_for_plan(
    path: FilePath, overrides: Mapping[str, Any] | None, options: TableOptions | None
) -> bool:
    """Whether the file gives neither demand nor policy numbers, both of which a plan supplies."""
    with located(path):
        document = read_document(Path(path), overrides, options)
    locations = document.get("locations")
    if not isinstance(locations, dict) or not locations or document.get("factors"):
        return False
    tables = _field_tables(document)
    if not all(isinstance(table, dict) for table in tables):
        return False
    return all(table.keys().isdisjoint((*FITTED_FIELDS, *POLICY_NUMBERS)) for table in tables)


def _document_of(study: Study) -> dict[str, Any]:
    """Its tables, and the defaults that a location inherits only with customers or item values."""
    awaiting = {*CUSTOMER_FIELDS, *_INHERITED_LATE}
    defaults = {key: value for key, value in study.defaults.items() if key in awaiting}
    return study.to_dict() | {"defaults": defaults}


def _check_shape(document: Mapping[str, Any]) -> None:
    """Unless the locations and the defaults are tables, let the study say what is wrong."""
    locations = document.get("locations")
    if isinstance(locations, list):
        raise InputError(
            "locations: a plan needs them by name; write [locations.shop], and not [[locations]]"
        )
    has_locations = isinstance(locations, dict) and len(locations) > 0
    if not has_locations or not all(isinstance(table, dict) for table in _field_tables(document)):
        Study.from_dict(document)


def _field_tables(document: Mapping[str, Any]) -> list[Any]:
    return [document.get("defaults", {}), *document["locations"].values()]


def _remove_unused(document: dict[str, Any]) -> list[str]:
    """Take out what a plan finds for itself, or has no use for. Returns notes that say so."""
    notes = []
    if given := _remove_fields(_field_tables(document), FITTED_FIELDS):
        notes.append(
            f"the network's values of {', '.join(given)} are not used: "
            "demand comes from the history"
        )
    sections = []
    for section in _UNUSED_SECTIONS:
        if document.pop(section, None):
            sections.append(f"[{section}]")
    if sections:
        notes.append(f"a plan does not use {', '.join(sections)}")
    return notes


def _remove_fields(tables: Sequence[dict[str, Any]], fields: Sequence[str]) -> list[str]:
    """Returns those that had a value."""
    given = []
    for name in fields:
        removed = [table.pop(name, None) for table in tables]
        if any(value is not None for value in removed):
            given.append(name)
    return given


def _take_policy_numbers(document: dict[str, Any]) -> ItemValues:
    """Take them out of the tables. Those of the defaults come under None."""
    tables = {None: document.get("defaults", {}), **document["locations"]}
    numbers = {name: numbers_in(fields) for name, fields in tables.items()}
    _remove_fields(list(tables.values()), POLICY_NUMBERS)
    return {name: own for name, own in numbers.items() if own}


def _of_a_location(values: Mapping[str, Any]) -> dict[str, Any]:
    """Those of an item's values that go into its network."""
    return {key: value for key, value in values.items() if key not in (*LIMITS, *POLICY_NUMBERS)}


def _suppliers(locations: Tables) -> set[str]:
    return {str(fields.get("supplier")) for fields in locations.values()}


def _applying(
    values: Mapping[str, Any], fields: Mapping[str, Any], supplies_others: bool
) -> dict[str, Any]:
    """Those of the `values` that can mean anything to a location with these `fields`."""
    return {key: value for key, value in values.items() if applies(key, fields, supplies_others)}


def _from_item(
    name: str,
    fields: Mapping[str, Any],
    shared: Mapping[str, Any],
    own: Mapping[str, Any],
    supplies_others: bool,
) -> dict[str, Any]:
    """An item's values for one location: those `shared` by all where they apply, and its `own`."""
    basic = {key: value for key, value in shared.items() if key not in NEEDS}
    taken = _applying(basic, fields, supplies_others)
    if "borrow_from" in taken:
        taken["borrow_from"] = without_name(name, taken["borrow_from"])
    needing = {key: value for key, value in shared.items() if key in NEEDS}
    return taken | _applying(needing, {**fields, **taken, **own}, supplies_others) | dict(own)


def _refuse_pattern(name: str, fields: Mapping[str, Any]) -> None:
    if fields.get("demand_pattern") is not None:
        raise InputError(
            f"locations.{name}.demand_pattern: cannot go with demand that is fitted to a history, "
            "whose variance holds the pattern already; remove it, or give the demand in a study "
            "and use optimize"
        )


def _placeholders(fields: Mapping[str, Any]) -> dict[str, Any]:
    numbers = _PLACEHOLDERS | {"order_quantity": smallest_order(fields)}
    if fields.get("emergency_level") is None:
        numbers["emergency_level"] = 0
    return _applying(numbers, fields, supplies_others=False)


def _with_second_source(policy: Mapping[str, Any], fields: Mapping[str, Any]) -> dict[str, Any]:
    """The policy, and an emergency source that is whole, or else switched off."""
    if fields.get("emergency_lead_time") is None:
        return dict(policy)
    if "emergency_level" in policy and policy["emergency_level"] is None:
        return {**policy, "emergency_lead_time": None}
    return {"emergency_level": fields.get("emergency_level") or 0, **policy}


def _under_textbook_rule(study: Study) -> Study:
    if study.network.needs_python:
        raise InputError(
            "a plan chooses the numbers of built-in policies, and cannot take a policy object "
            "or function"
        )
    if study.optimize.fixed:
        raise InputError(
            "optimize.fixed: a plan chooses every number of each item's policy, so it can leave "
            "none alone; remove it, and give order_multiple or min_order to limit the orders"
        )
    rules = textbook_rules(study.network, study.optimize.min_fill_rate)
    policies: dict[str, Mapping[str, Any]] = {}
    for name, location in study.network.locations.items():
        if name in rules:
            policies[name] = within_order_sizes(rules[name], location).fields(str(location.policy))
        else:
            no_emergencies = dict.fromkeys(("emergency_level", "emergency_lead_time"))
            policies[name] = dict.fromkeys(DECISION_FIELDS) | no_emergencies | STOCK_NOTHING
    return study.replace(network=study.network.replace(policies))
