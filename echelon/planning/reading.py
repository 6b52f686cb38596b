"""All that a plan reads, before anything is planned: the history, and the items' own values."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from echelon.errors import InputError, listed
from echelon.files.histories.history import History, read_history
from echelon.files.histories.shape.sheet import Source
from echelon.planning.forecast.sales import Sales
from echelon.planning.matching import sales_in_network
from echelon.planning.policy.item_values import ItemSource, ItemValues, read_item_values
from echelon.planning.policy.template import Template
from echelon.result import Block, Result, prose

if TYPE_CHECKING:
    import pandas as pd

_SERIES_COLUMNS = ("item", "location", "units", "periods", "missing", "empty", "demand_mean")
_OF_A_VENDOR = ("min_order", "max_order", "purchase_cost", "uptime", "emergency_lead_time")
"""An item master gives these for the outside source, and may not mean them for the shops."""


@dataclass(frozen=True, repr=False, eq=False)
class Reading(Result):
    """How the files of a plan are read. `history` is None if only the network was given."""

    template: Template
    history: History | None = None
    sales: Mapping[str, Sales] = field(default_factory=dict)
    values: Mapping[str, ItemValues] = field(default_factory=dict)
    """Each item's own."""
    warnings: tuple[str, ...] = ()

    def summary(self) -> list[Block]:
        """The layout, the account of the units, their totals, and the network."""
        return prose("reading").summary(self)

    def series_totals(self) -> list[dict[str, Any]]:
        """For each item and location. `empty` counts the periods with no sales."""
        rows = []
        for item, by_location in self.history.series.items() if self.history else ():
            for location, series in by_location.items():
                known = series[np.isfinite(series)]
                mean = float(known.mean()) if len(known) else None
                counts = (len(known), len(series) - len(known), int(np.sum(known == 0)))
                figures = (item, location, float(known.sum()), *counts, mean)
                rows.append(dict(zip(_SERIES_COLUMNS, figures, strict=True)))
        return rows

    def period_totals(self) -> dict[str, float]:
        """The units of all items, by period."""
        if self.history is None:
            return {}
        totals = np.zeros(len(self.history.periods))
        for by_location in self.history.series.values():
            totals += np.nansum(list(by_location.values()), axis=0)
        return dict(zip(self.history.periods, totals.tolist(), strict=True))

    def to_frame(self) -> pd.DataFrame:
        """A row of totals for each item and location."""
        import pandas as pd

        return pd.DataFrame(self.series_totals(), columns=list(_SERIES_COLUMNS))

    def to_dict(self) -> dict[str, Any]:
        """What `echelon check --history --json` prints."""
        document: dict[str, Any] = {"locations": self.template.locations()}
        if history := self.history:
            document |= {
                "layout": history.layout,
                "time_unit": history.unit,
                "periods": len(history.periods),
                "first_period": history.periods[0],
                "last_period": history.periods[-1],
                "items": len(history.series),
                **history.account.to_dict(),
                "unused_columns": list(history.unused_columns),
                "series": self.series_totals(),
                "units_by_period": self.period_totals(),
            }
        return document | {"warnings": list(self.warnings)}


def read_for_plan(template: Template, history: Source, items: ItemSource | None) -> Reading:
    """Read the history and the items for this network, under its table options."""
    shops = template.shops()
    as_read = read_history(history, template.table_options, template.names, shops)
    sales, as_used = sales_in_network(as_read, shops)
    template = template.in_unit(as_used.unit)
    notes = [*template.notes, *as_used.warnings]
    values = _own_values(items, sales, template, notes)
    return Reading(template, as_used, sales, values, tuple(notes))


def check_for_plan(template: Template, history: Source | None, items: ItemSource | None) -> Reading:
    """Read the files, and see that each item's own values make a network."""
    if history is None:
        notes = list(template.notes)
        given = _given_values(items, (), template, notes)
        return Reading(template, values=given, warnings=(*notes, *_bad_values(template, given)))
    reading = read_for_plan(template, history, items)
    warnings = (*reading.warnings, *_bad_values(template, reading.values))
    return Reading(template, reading.history, reading.sales, reading.values, warnings)


def _given_values(
    source: ItemSource | None, items: Collection[str], template: Template, notes: list[str]
) -> dict[str, ItemValues]:
    if source is None:
        return {}
    values = read_item_values(source, template.names, template.table_options, notes, items)
    shared = {field for own in values.values() for field in own.get(None, {})}
    terms = [field for field in _OF_A_VENDOR if field in shared]
    if terms and len(template.shops()) < len(template.names):
        notes.append(
            f"the items' {listed(terms)} will hold at every location, and not only for what is "
            "bought from outside; for that alone, give those rows a location"
        )
    return values


def _own_values(
    source: ItemSource | None, items: Collection[str], template: Template, notes: list[str]
) -> dict[str, ItemValues]:
    """The values of each of the history's `items`, which may be none."""
    given = _given_values(source, items, template, notes)
    if strangers := [item for item in given if item not in items]:
        notes.append(
            f"the history does not hold {listed(strangers)}, so their own values are not used"
        )
    return {item: given.get(item, {}) for item in items}


def _bad_values(template: Template, values: Mapping[str, ItemValues]) -> list[str]:
    errors: dict[str, str | None] = {}
    failed = {}
    for item, own in values.items():
        key = repr(own)  # many items share their values, and each trial builds a network
        if own and key not in errors:
            errors[key] = _error_in(template, own)
        if own and errors[key]:
            failed[item] = errors[key]
    if not failed:
        return []
    return [f"{listed(failed, 3)} could not be planned: {next(iter(failed.values()))}"]


def _error_in(template: Template, values: ItemValues) -> str | None:
    try:
        template.trial(values)
    except InputError as error:
        return error.problems[0]
    return None
