"""Hints to the compiler. None of them changes a result."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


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


def _choose(_context: Any, _condition: Any, _first: Any, _second: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        choice = builder.select(*arguments)
        choice.set_metadata("unpredictable", builder.module.add_metadata([]))
        return choice

    return types.int64(types.boolean, types.int64, types.int64), emit


choose: Any = intrinsic(_choose)
"""`choose(x, a, b)` is `a if x else b`, without a branch that the processor could guess wrongly."""


def _prefetch(_context: Any, rows: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        address = builder.bitcast(builder.gep(arguments[0], [arguments[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        to_read, to_keep, as_data = map(cgutils.int32_t, (0, 3, 1))
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(hint, [address, to_read, to_keep, as_data])
        return context.get_dummy_value()

    return types.none(rows, index), emit


prefetch: Any = intrinsic(_prefetch)
"""`prefetch(rows, index)` asks the processor to have that row at hand. It may be past the end."""
