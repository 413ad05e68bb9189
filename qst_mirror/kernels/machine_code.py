"""Functions in LLVM's language, compiled for this processor, and memory that suits them."""

import ctypes
from collections.abc import Callable
from functools import cache

import llvmlite.binding as llvm
import numpy as np

from .simd import WIDTH

# In bytes, on x86 and most ARM cores.
_CACHE_LINE = 64


@cache
def machine_code(text: str) -> dict[str, Callable[..., None]]:
    """Each function by name, taking arrays and ints. They run without the interpreter lock."""
    llvm.check_jit_execution()
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    machine = llvm.Target.from_default_triple().create_target_machine(
        llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten(), opt=1, jit=True
    )
    module = llvm.parse_assembly(text)
    takes_int = {f.name: [not a.type.is_pointer for a in f.arguments] for f in module.functions}
    engine = llvm.create_mcjit_compiler(module, machine)
    engine.finalize_object()
    return {name: _Compiled(engine, name, kinds) for name, kinds in takes_int.items()}


class _Compiled:
    def __init__(self, engine: llvm.ExecutionEngine, name: str, takes_int: list[bool]) -> None:
        self._engine = engine  # It owns the machine code.
        types = [ctypes.c_int64 if is_int else ctypes.c_void_p for is_int in takes_int]
        self._call = ctypes.CFUNCTYPE(None, *types)(engine.get_function_address(name))

    def __call__(self, *arguments: np.ndarray | int) -> None:
        self._call(*(a if isinstance(a, int) else a.ctypes.data for a in arguments))


def aligned_empty(vectors: int, dtype: np.dtype) -> np.ndarray:
    """A (vectors, WIDTH) array that starts at a cache line."""
    memory = np.empty((vectors + 1) * WIDTH, dtype)
    skipped = -memory.ctypes.data % _CACHE_LINE // dtype.itemsize
    return memory[skipped : skipped + vectors * WIDTH].reshape(vectors, WIDTH)
