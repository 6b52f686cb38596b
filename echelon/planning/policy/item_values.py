"""The values that differ by item, such as costs and lead times."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

from echelon.errors import InputError, located, placed, suggest
from echelon.files.cells import DASHES, is_gap
from echelon.files.fields.matching import Kind
from echelon.files.fields.records import read_fields, records_of
from echelon.files.studies import FilePath
from echelon.files.tables import TableOptions
from echelon.model.experiment.targets import WRITTEN_FIELDS
from echelon.model.location import DEMAND_FIELDS
from echelon.model.policy import POLICY_NUMBERS

FITTED_FIELDS = (*DEMAND_FIELDS, "demand_size")
"""The fields that come from the history."""

LIMITS = ("min_fill_rate", "min_cycle_service", "max_waste")
"""The settings of `[optimize]` in which an item may have its own value."""

_NOT_BY_ITEM = (*FITTED_FIELDS, "supplier")
_ITEM_FIELDS = [field for field in (*WRITTEN_FIELDS, *LIMITS) if field not in _NOT_BY_ITEM]
_ITEMS = Kind("items", "item", ("location", *_ITEM_FIELDS), unused=_NOT_BY_ITEM)

ItemSource = FilePath | Mapping[str, Mapping[str, Any]]
"""A table with `item`, perhaps `location`, and fields; or a mapping from items to fields."""

ItemValues = dict[str | None, dict[str, Any]]
"""An item's own fields, by location; None stands for all locations."""


def read_item_values(
    source: ItemSource,
    locations: Sequence[str],
    options: TableOptions | None,
    warnings: list[str],
    items: Collection[str] = (),
    shops: Collection[str] = (),
) -> dict[str, ItemValues]:
    """By item. Only names are checked here: a bad value fails its own item, and no other.

    The history's `items` tell which column names them, in a table with both codes and names.
    A limit that is the same at all the `shops` is the item's.
    """
    if isinstance(source, Mapping):
        rows = [(f"items: '{item}'", {**fields, "item": item}) for item, fields in source.items()]
    else:
        rows = _rows(Path(source), locations, items, options, warnings)
    values: dict[str, ItemValues] = {}
    for place, fields in rows:
        item = fields.pop("item", None)
        location = fields.pop("location", None)
        with located(place):
            if item is None:
                raise InputError(
                    "has no item; the table needs a column called item, filled in on every row"
                )
            _check_names(location, fields, locations)
            own = values.setdefault(str(item), {})
            if location in own:
                raise InputError(f"repeats the item '{item}'; keep one row")
        own[location] = fields
    for item, own in values.items():
        with located("items" if isinstance(source, Mapping) else source):
            _gather_limits(item, own, shops or locations)
    return values


def _gather_limits(item: str, own: ItemValues, shops: Collection[str]) -> None:
    """Move them from the item's rows for locations to its row for all."""
    for limit in LIMITS:
        given = {name: fields.pop(limit) for name, fields in own.items() if limit in fields}
        if not given:
            continue
        first, *others = given.values()
        is_everywhere = None in given or all(shop in given for shop in shops)
        if not is_everywhere or any(other != first for other in others):
            raise InputError(
                f"'{item}': {limit} holds for all of an item's locations; give the same at "
                "every shop, or give it on a row with no location"
            )
        own.setdefault(None, {})[limit] = first


def _rows(
    path: Path,
    locations: Sequence[str],
    items: Collection[str],
    options: TableOptions | None,
    warnings: list[str],
) -> list[tuple[str, dict[str, Any]]]:
    """Each row's place, for a message, and its cells. A dash is an empty cell."""
    with located(path):
        table = read_fields(path, _ITEMS, options, locations=locations, labels=items)
        records = records_of(table)
    warnings += placed(path.name, table.warnings)
    sheet = "" if table.sheet is None else f"sheet '{table.sheet}', "
    rows = []
    for row, cells in records:
        if fields := {field: cell for field, cell in cells.items() if not _is_empty(field, cell)}:
            rows.append((f"{path}: {sheet}row {row}", fields))
    return rows


def _is_empty(field: str, cell: Any) -> bool:
    return cell in DASHES or (field in POLICY_NUMBERS and is_gap(cell))


def _check_names(location: str | None, fields: Mapping[str, Any], locations: Sequence[str]) -> None:
    if location is not None and location not in locations:
        raise InputError(f"no location is called '{location}'; {suggest(location, locations)}")
    for field in fields:
        if field not in _ITEM_FIELDS:
            raise InputError(
                f"'{field}' is not a field that an item can have; {suggest(field, _ITEM_FIELDS)}"
            )
