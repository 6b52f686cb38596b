"""All that the kernel asks of Numba: its decorators, a hint, bare arrays, and the machine code."""

import operator
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import (
    intrinsic,
    lower_builtin,
    models,
    register_jitable,
    register_model,
    type_callable,
)

from echelon.simulation.kernel.caching import MachineCode
from echelon.simulation.kernel.layout import CHANGE, CONTROL, ENTRY, EVENT, SITE
from echelon.simulation.tallies import TALLIES

_OPTIONS: dict[str, Any] = {
    "_nrt": False,  # no reference counting
    "error_model": "numpy",  # no checks for division by zero
    "forceinline": True,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}
"""All functions have the same, since Numba compiles each again for a caller that has others."""
inlined = register_jitable(**_OPTIONS)


def compiled(function: Callable[..., Any]) -> Any:
    """Like `inlined`, but there is one copy of its machine code, for all to call."""
    body = inlined(function)

    def call(*arguments: Any) -> Any:
        _stay_apart()
        return body(*arguments)

    return inlined(call)


def _forbid_inlining(_context: Any) -> Any:
    def emit(context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
        builder.function.attributes.discard("alwaysinline")
        builder.function.attributes.add("noinline")
        return context.get_dummy_value()

    return types.none(), emit


_stay_apart: Any = intrinsic(_forbid_inlining)


def _rarely(_context: Any, condition: Any) -> Any:
    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        is_true = context.is_true(builder, condition, arguments[0])
        nothing = ir.FunctionType(ir.VoidType(), [])
        with builder.if_then(is_true, likely=False):
            # It makes no code, but an empty branch would be dropped, and its odds with it.
            mark = cgutils.get_or_insert_function(builder.module, nothing, "llvm.sideeffect")
            builder.call(mark, [])
        return is_true

    return types.boolean(condition), emit


rarely: Any = intrinsic(_rarely)
"""`rarely(x)` is `bool(x)`, and keeps the code that it guards out of the common path."""


def _promise_no_overlap(_context: Any) -> Any:
    def emit(context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
        for argument in builder.function.args:
            if isinstance(argument.type, ir.PointerType):
                argument.add_attribute("noalias")
        return context.get_dummy_value()

    return types.none(), emit


promise_no_overlap: Any = intrinsic(_promise_no_overlap)
"""The calling function's arrays share no memory, so a write to one leaves the others' values."""


class Rows(types.Type):
    """An array that is only an address, indexed by `[row]` or by `[row, column]`.

    One of Numba's own is seven words or more in each call, and tests each index for its sign.
    """

    def __init__(self, dtype: Any, columns: int = 1) -> None:
        self.item = numba.from_dtype(np.dtype(dtype))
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


def machine_code(advance: Callable[..., int]) -> MachineCode:
    """Compile the event loop, for the arguments that `machine_code.py` passes."""
    reals = Rows(float)
    tallies = Rows(float, TALLIES)
    memory = (Rows(SITE), tallies, Rows(EVENT), Rows(ENTRY), reals, Rows(CONTROL), Rows("i8"))
    whole = types.int64
    timing = (reals, whole, Rows(CHANGE), whole)
    signature = whole(types.Tuple(memory), *timing, tallies, types.float64, whole)
    dispatcher: Any = numba.njit(signature, **_OPTIONS)(advance)
    (result,) = dispatcher.overloads.values()
    _, _, (code, _) = result.library.serialize_using_object_code()
    lines = result.library.get_llvm_str().splitlines()
    calls_out = any(line.startswith("declare") and "@llvm." not in line for line in lines)
    return MachineCode(result.fndesc.mangled_name, code, stands_alone=not calls_out)
