"""All that the kernel asks of Numba: its decorators, a hint, bare arrays, and the machine code."""

import operator
from collections.abc import Callable
from functools import cache
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.compiler import Flags, compile_extra
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from echelon.simulation.kernel.caching import MachineCode
from echelon.simulation.kernel.layout import CHANGE, CONTROL, ENTRY, EVENT, SITE
from echelon.simulation.tallies import TALLIES

Function = Callable[..., Any]


def inlined(function: Function) -> Any:
    """Let the kernel call this function, whose code is then copied into each caller."""
    return _register(function, "alwaysinline")


def compiled(function: Function) -> Any:
    """Let the kernel call this function, whose code is kept apart."""
    return _register(function, "noinline")


def _register(function: Function, inlining: str) -> Function:
    """As `register_jitable` would, but that makes machine code for each function on its own.

    Here they all go into one library, which is optimised once. That takes half the time.
    """

    class Template(AbstractTemplate):
        key = staticmethod(function)

        def generic(self, arguments: Any, _keywords: Any) -> Any:
            return _translate(function, tuple(map(types.unliteral, arguments)), inlining).signature

    @lower_builtin(function, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        callee = _translate(function, signature.args, inlining)
        return context.call_internal(builder, callee.fndesc, signature, arguments)

    infer_global(function, types.Function(Template))
    return function


@cache
def _library() -> Any:
    library = cpu_target.target_context.codegen().create_library("kernel")
    library.enable_object_caching()
    return library


@cache
def _translate(function: Function, arguments: tuple[Any, ...], inlining: str) -> Any:
    """Add the function to the library, for arguments of these types."""
    flags: Any = Flags()
    flags.no_compile = True
    flags.no_cpython_wrapper = True
    flags.no_cfunc_wrapper = True
    flags.nrt = False  # no reference counting
    flags.error_model = "numpy"  # no checks for division by zero
    # Arrays share no memory, so a write to one leaves the others' values. A record is in one.
    has_record = any(isinstance(argument, types.Record) for argument in arguments)
    flags.noalias = inlining == "noinline" and not has_record
    contexts = (cpu_target.typing_context, cpu_target.target_context)
    result = compile_extra(*contexts, function, arguments, None, flags, {}, library=_library())
    _library().get_function(result.fndesc.mangled_name).add_function_attribute(inlining)
    return result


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


def machine_code(advance: Function) -> MachineCode:
    """Compile the event loop, for the arguments that `machine_code.py` passes."""
    reals = Rows(float)
    tallies = Rows(float, TALLIES)
    memory = (Rows(SITE), tallies, Rows(EVENT), Rows(ENTRY), reals, Rows(CONTROL), Rows("i8"))
    whole = types.int64
    timing = (reals, whole, Rows(CHANGE), whole)
    arguments = (types.Tuple(memory), *timing, tallies, types.float64, whole)
    with global_compiler_lock:
        _library.cache_clear()  # Ctrl-C may have left half of one
        _translate.cache_clear()
        name = _translate(advance, arguments, "noinline").fndesc.mangled_name
        library = _library()
        for function in library.get_defined_functions():
            if function.name != name:
                function.linkage = "internal"  # so that it is dropped once it has been inlined
        library.finalize()
        _, _, (code, _) = library.serialize_using_object_code()
        lines = library.get_llvm_str().splitlines()
    calls_out = any(line.startswith("declare") and "@llvm." not in line for line in lines)
    return MachineCode(name, code, stands_alone=not calls_out)
