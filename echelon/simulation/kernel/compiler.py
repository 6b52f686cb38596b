"""From the kernel's Python functions to machine code."""

import re
from collections.abc import Callable
from functools import cache
from typing import Any

from llvmlite import binding as llvm
from numba import types
from numba.core.compiler import Flags, compile_extra
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from echelon.simulation.kernel.caching import C_FUNCTIONS, MachineCode
from echelon.simulation.kernel.editions import EDITIONS
from echelon.simulation.kernel.layout import CHANGE, CONTROL, ENTRY, EVENT, SITE
from echelon.simulation.kernel.rows import EDITION_SYMBOL, Rows
from echelon.simulation.tallies import TALLIES

Function = Callable[..., Any]

_MISPLACED = re.compile(r"^define (noinline|alwaysinline) (.*) \{$", re.MULTILINE)
"""Older versions of llvmlite give a function's attribute to its result instead."""
_DECLARED = re.compile(r"^declare [^@]*@([^(]*)", re.MULTILINE)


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
    return cpu_target.target_context.codegen().create_library("kernel")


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


def machine_code(advance: Function) -> list[MachineCode]:
    """Each edition of the event loop, for the arguments that `machine_code.py` passes."""
    reals = Rows(float)
    tallies = Rows(float, TALLIES)
    memory = (Rows(SITE), tallies, Rows(EVENT), Rows(ENTRY), reals, Rows(CONTROL), Rows("i8"))
    whole = types.int64
    timing = (reals, whole, Rows(CHANGE), whole)
    arguments = (types.Tuple(memory), *timing, tallies, types.float64, whole)
    with global_compiler_lock:
        name = _start_library(advance, arguments)
        return [_finish(name, f"advance_{edition}", edition) for edition in range(len(EDITIONS))]


def drawing_code(draw: Function) -> MachineCode:
    """Likewise, of the draws."""
    reals = Rows(float)
    law = (types.int64, types.float64, types.float64, Rows("i8"), reals, reals)
    with global_compiler_lock:
        return _finish(_start_library(draw, (Rows("u8"), reals, types.int64, *law)), "draw")


def _start_library(function: Function, arguments: tuple[Any, ...]) -> str:
    """With this function and all that it calls. Returns its name there."""
    _library.cache_clear()  # Ctrl-C may have left half of one
    _translate.cache_clear()
    return _translate(function, arguments, "noinline").fndesc.mangled_name


def _finish(name: str, own_name: str, edition: int = 0) -> MachineCode:
    """Optimise a copy of the library, which offers only the function `name`, as `own_name`."""
    text = _MISPLACED.sub(r"define \2 \1 {", _library().get_llvm_str())
    copy = llvm.parse_assembly(text.replace(name, own_name))
    copy.link_in(llvm.parse_assembly(f"@{EDITION_SYMBOL} = constant i64 {edition}"))
    for part in (*copy.functions, *copy.global_variables):
        if part.name != own_name and not part.is_declaration:
            part.linkage = "internal"  # so that it is dropped once it has been inlined
    library = _library().codegen.create_library(own_name)
    library.enable_object_caching()
    # `add_llvm_module` would tidy each function again, for nothing.
    library._final_module.link_in(copy)  # noqa: SLF001
    for numbas_own in _library()._linking_libraries:  # noqa: SLF001
        library.add_linking_library(numbas_own)
    library.finalize()
    _, _, (code, _) = library.serialize_using_object_code()
    called = _DECLARED.findall(library.get_llvm_str())
    calls_out = any(not each.startswith("llvm.") and each not in C_FUNCTIONS for each in called)
    return MachineCode(own_name, code, stands_alone=not calls_out)
