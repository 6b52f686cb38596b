"""The compiled event loop and draws, as functions. Numba is imported only to compile them."""

import ctypes
import hashlib
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import llvmlite
from llvmlite import binding as llvm

from echelon.simulation import tallies
from echelon.simulation.inputs import ties
from echelon.simulation.kernel.caching import C_FUNCTIONS, MachineCode, cached
from echelon.simulation.kernel.editions import EDITIONS
from echelon.simulation.kernel.layout import Memory

_ADDRESS = ctypes.c_void_p
_WHOLE = ctypes.c_int64
_REAL = ctypes.c_double
_NUMBAS_OWN = (ctypes.c_int32, _ADDRESS, _ADDRESS)
"""Its functions return whether they failed, and first take places for a result and an exception."""
_ADVANCE = ctypes.CFUNCTYPE(
    *_NUMBAS_OWN,
    *[_ADDRESS] * len(Memory._fields),
    *(_ADDRESS, _WHOLE, _ADDRESS, _WHOLE, _ADDRESS, _REAL, _WHOLE),
)
"""Of `advance` in loop.py. A call through it releases the GIL."""
_DRAW = ctypes.CFUNCTYPE(
    *_NUMBAS_OWN,
    *(_ADDRESS, _ADDRESS, _WHOLE),
    *(_WHOLE, _REAL, _REAL, _ADDRESS, _ADDRESS, _ADDRESS),
)
"""Of `draw` in draws.py."""
_ONE_AT_A_TIME = threading.Lock()


class _Function:
    """Machine code, linked into this process."""

    def __init__(self, made: MachineCode, prototype: Any) -> None:
        with suppress(RuntimeError, AttributeError):  # only llvmlite before 0.45 wants this
            llvm.initialize()
        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(jit=True)
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
        engine.add_object_file(llvm.ObjectFileRef.from_data(made.code))
        engine.finalize_object()
        address = engine.get_function_address(made.function)
        assert address, "the machine code lacks its function"
        self._call = prototype(address)
        engine.detach()  # never freed: at exit, a thread may still be inside the code

    def __call__(self, *arguments: Any) -> int:
        result = _WHOLE()
        has_failed = self._call(ctypes.byref(result), ctypes.byref(_ADDRESS()), *arguments)
        assert not has_failed, "the kernel raises nothing"
        return result.value


def load_editions() -> Sequence[Callable[..., int]]:
    """Of `advance` in loop.py. Each takes arrays by their addresses, the memory's one by one."""
    with _ONE_AT_A_TIME:
        return _loaded()


@cache
def _loaded() -> list[_Function]:
    target = _target()
    version = _hash_of_sources()
    functions = []
    for edition in range(len(EDITIONS)):
        made = cached(f"{target} {edition}", version, partial(_edition, edition))
        functions.append(_Function(made, _ADVANCE))
    return functions


def _edition(number: int) -> MachineCode:
    return _compile()[number]


@cache
def _compile() -> list[MachineCode]:
    from echelon.simulation.kernel.compiler import machine_code
    from echelon.simulation.kernel.loop import advance

    return machine_code(advance)


@cache
def load_draw() -> Callable[..., int] | None:
    """`draw` in draws.py; or None, where LLVM cannot find the C library's functions."""
    load_editions()  # only then does LLVM look for them in this process
    with _ONE_AT_A_TIME:
        if not all(map(llvm.address_of_symbol, C_FUNCTIONS)):
            return None
        return _Function(cached(f"{_target()} draw", _hash_of_sources(), _compile_draw), _DRAW)


def _compile_draw() -> MachineCode:
    from echelon.simulation.kernel.compiler import drawing_code
    from echelon.simulation.kernel.draws import draw

    return drawing_code(draw)


@cache
def _target() -> str:
    """All that machine code must share with the process that runs it."""
    features = ""
    with suppress(RuntimeError):  # LLVM cannot list them on every system
        features = llvm.get_host_cpu_features().flatten()
    processor = f"{llvm.get_process_triple()} {llvm.get_host_cpu_name()} {features}"
    return f"{processor} {llvmlite.__version__}"


@cache
def _hash_of_sources() -> str:
    own = sorted(Path(__file__).parent.glob("*.py"))
    files = [*own, Path(ties.__file__), Path(tallies.__file__)]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()
