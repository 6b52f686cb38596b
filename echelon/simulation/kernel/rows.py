"""The types through which compiled code sees the kernel's memory."""

import operator
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, lower_getattr, models, register_model, type_callable

from echelon.simulation.kernel.editions import EDITIONS
from echelon.simulation.kernel.layout import SITE

EDITION_SYMBOL = "echelon_edition"
"""A number that the code asks for, and that is made a constant before each edition is optimised."""


class _Site(types.Record):
    """A record of SITE, some of whose fields are constants in some editions."""


register_model(_Site)(models.RecordModel)
_RECORD: Any = numba.from_dtype(SITE)
_FIELDS = _RECORD.fields
_SITE = _Site(
    [(name, {"type": field.type, "offset": field.offset}) for name, field in _FIELDS.items()],
    SITE.itemsize,
    aligned=True,
)


def _fix(name: str, value: int, first_edition: int) -> None:
    @lower_getattr(_Site, name)
    def read(context: Any, builder: Any, _site: Any, record: Any) -> Any:
        whole = context.get_value_type(types.int64)
        symbol = builder.module.globals.get(EDITION_SYMBOL)
        edition = symbol or cgutils.add_global_variable(builder.module, whole, EDITION_SYMBOL)
        is_fixed = builder.icmp_signed(">=", builder.load(edition), whole(first_edition))
        place = cgutils.get_record_member(builder, record, _SITE.offset(name), whole)
        return builder.select(is_fixed, whole(int(value)), builder.load(place))


for _edition, _fixed in enumerate(EDITIONS):
    for _name, _value in _fixed.items():
        _fix(_name, _value, _edition)


class Rows(types.Type):
    """An array that is only an address, indexed by `[row]` or by `[row, column]`.

    One of Numba's own is seven words or more in each call, and tests each index for its sign.
    """

    def __init__(self, dtype: Any, columns: int = 1) -> None:
        self.item = _SITE if dtype is SITE else numba.from_dtype(np.dtype(dtype))
        self.columns = columns
        super().__init__(f"Rows({self.item}, {columns})")

    @property
    def mangling_args(self) -> tuple[str, tuple[Any, ...]]:
        """Its part in the names of functions, where all of a record's fields would be long."""
        return "Rows", (self.item, self.columns)


@register_model(Rows)
class _RowsModel(models.PrimitiveModel):
    def __init__(self, manager: Any, rows: Rows) -> None:
        super().__init__(manager, rows, manager[rows.item].get_data_type().as_pointer())


@type_callable(operator.getitem)
def _type_of_getting(_context: Any) -> Any:
    return lambda rows, _index: rows.item if isinstance(rows, Rows) else None


@type_callable(operator.setitem)
def _type_of_setting(_context: Any) -> Any:
    return lambda rows, _index, _value: types.none if isinstance(rows, Rows) else None


def _address(builder: Any, signature: Any, arguments: Any) -> Any:
    start, index = arguments[:2]
    if isinstance(signature.args[1], types.BaseTuple):
        row, column = cgutils.unpack_tuple(builder, index, 2)
        index = builder.add(builder.mul(row, row.type(signature.args[0].columns)), column)
    return builder.gep(start, [index], inbounds=True)


@lower_builtin(operator.getitem, Rows, types.Any)
def _get(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    address = _address(builder, signature, arguments)
    return context.unpack_value(builder, signature.return_type, address)


@lower_builtin(operator.setitem, Rows, types.Any, types.Any)
def _set(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    rows, _, given = signature.args
    value = context.cast(builder, arguments[2], given, rows.item)
    builder.store(value, _address(builder, signature, arguments))
    return context.get_dummy_value()
