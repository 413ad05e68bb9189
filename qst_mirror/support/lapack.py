"""LAPACK's eigensolver without the interpreter's lock, so that fits on other threads go on.

SciPy's wrapper holds the lock, and NumPy's has no single precision. This calls the routine that
SciPy publishes for compiled code, in `scipy.linalg.cython_lapack`.
"""

import ctypes
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.linalg import cython_lapack

# With the usual workspace LAPACK has no room to work in blocks, and takes twice as long.
_SPARE_WORKSPACE = 65
_ARGUMENTS = 13


def heevd(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """As `numpy.linalg.eigh`, in the precision of a complex matrix; `None` if it cannot be had."""
    d, real = len(matrix), matrix.real.dtype
    routine = _routine("cheevd" if real == np.float32 else "zheevd")
    room = (d + _SPARE_WORKSPACE) ** 2
    if routine is None or 2 * room > np.iinfo(np.intc).max:
        return None
    vectors, values = np.array(matrix, order="F"), np.empty(d, real)
    side, failure = np.array(d, np.intc), np.array(0, np.intc)
    arguments = [np.array(b"V"), np.array(b"L"), side, vectors, side, values]
    for size, dtype in ((room, matrix.dtype), (2 * room, real), (room, np.dtype(np.intc))):
        arguments += [np.empty(size, dtype), np.array(size, np.intc)]
    routine(*(each.ctypes.data for each in (*arguments, failure)))
    return None if failure else (values, vectors)


@cache
def _routine(name: str) -> Callable[..., None] | None:
    capsule = getattr(cython_lapack, "__pyx_capi__", {}).get(name)
    if capsule is None or not hasattr(ctypes, "pythonapi"):
        return None
    name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)
    signature = name_of(("PyCapsule_GetName", ctypes.pythonapi))(capsule)
    if not signature.startswith(b"void (char *, char *, int *,"):  # Other sizes of integer.
        return None
    address_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    address = address_of(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, signature)
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * _ARGUMENTS)(address)
