"""Holding BLAS to one thread while ours work, and leaving it as it was found.

Its idle workers spin, which would take the cores from ours. Some libraries have one limit for the
process, which the first of several concurrent fits sets and the last restores. Others have a limit
for each thread, which each thread must set and restore for itself.
"""

import math
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import LibController, ThreadpoolController

from .cgroups import core_limit

_LIMIT_VARIABLES = (
    "OMP_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
)


class _Hold:
    """Some libraries held to one thread, with the numbers of threads that they had before."""

    def __init__(self, libraries: list[LibController]) -> None:
        before = [(library, library.num_threads or 1) for library in libraries]
        self.allowed = [threads for _, threads in before]
        self._changed = [
            (library, threads) for library, threads in before if threads > 1 and _set(library, 1)
        ]

    def release(self) -> None:
        for library, threads in self._changed:
            _set(library, threads)


class _Holders:
    """The threads that are inside `own_cores`."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.cores: dict[int, int] = {}
        self.shared = _Hold([])

    def forget_other_threads(self) -> None:
        """A forked child has only the thread that forked."""
        self.lock, me = threading.Lock(), threading.get_ident()
        if self.cores and me not in self.cores:
            self.shared.release()
        self.cores = {me: self.cores[me]} if me in self.cores else {}


_holders = _Holders()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_holders.forget_other_threads)


@contextmanager
def own_cores() -> Iterator[int]:
    """Hold BLAS to one thread, and give the number of threads that it was allowed before.

    So `OMP_NUM_THREADS` and `threadpoolctl.threadpool_limits` limit this package as they do NumPy.
    """
    me = threading.get_ident()
    if me in _holders.cores:
        yield _holders.cores[me]
        return
    with _holders.lock:
        if not _holders.cores:
            _holders.shared = _Hold([lib for lib in _libraries() if not _is_by_thread(lib)])
        own = _Hold([lib for lib in _libraries() if _is_by_thread(lib)])
        allowed = _holders.shared.allowed + own.allowed or _limits_in_environment()
        _holders.cores[me] = cores = min([_usable_cores(), *allowed])
    try:
        yield cores
    finally:
        with _holders.lock:
            own.release()
            del _holders.cores[me]
            if not _holders.cores:
                _holders.shared.release()


@cache
def _libraries() -> list[LibController]:
    return ThreadpoolController().select(user_api="blas").lib_controllers


def _is_by_thread(library: LibController) -> bool:
    return library.internal_api == "mkl" or getattr(library, "threading_layer", "") == "openmp"


def _set(library: LibController, threads: int) -> bool:
    """Whether the limit could be set: another thread may be in control of it."""
    library.set_num_threads(threads)
    # From threadpoolctl 3.8 on, no other thread could restore the limit unless this one lets go.
    if hasattr(library, "clear_controlling_thread"):
        library.clear_controlling_thread()
    return bool(library.num_threads == threads)


def _limits_in_environment() -> list[int]:
    """For a BLAS that cannot be asked, such as Apple's Accelerate."""
    values = (os.environ.get(name, "").split(",")[0].strip() for name in _LIMIT_VARIABLES)
    return [int(value) for value in values if value.isdecimal() and int(value) > 0]


def _usable_cores() -> int:
    has_affinity = hasattr(os, "sched_getaffinity")
    cores = len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1
    return math.ceil(min(cores, _core_limit()))


_core_limit = cache(core_limit)
