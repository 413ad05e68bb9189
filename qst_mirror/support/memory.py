"""Refusal of sizes that memory cannot hold, before anything is allocated."""

import sys

import psutil

from ..errors import TomographyError
from .cgroups import memory_limit

# Less than Python itself takes, so asking the system would cost more than it tells.
_ALWAYS_FITS = 2**26
USUAL_REMEDY = (
    "Use a subset of the qubits (qubits=, data.marginal), fewer settings (settings=), or a rank "
    "limit (rank=)"
)


def available_bytes() -> int:
    """What this process can still allocate, given the machine, its container and its ulimit."""
    limits = [psutil.virtual_memory().available]
    if sys.platform == "linux":
        process = psutil.Process()
        used = process.memory_info()
        address_space = process.rlimit(psutil.RLIMIT_AS)[0]
        if address_space != psutil.RLIM_INFINITY:
            limits.append(address_space - used.vms)
        limits.append(memory_limit() - used.rss)
    return max(int(min(limits)), 0)


def fits_in_memory(size: int) -> bool:
    """Whether `size` bytes can be allocated."""
    return size <= _ALWAYS_FITS or size <= available_bytes()


def require_memory(size: int, purpose: str, remedy: str = USUAL_REMEDY) -> None:
    """Raise `TomographyError` unless `size` bytes can be allocated."""
    if not fits_in_memory(size):
        raise TomographyError(
            f"{purpose} needs {_gibibytes(size)} of memory, and {_gibibytes(available_bytes())} "
            f"is available. {remedy}"
        )


def require_state_memory(num_qubits: int) -> None:
    """Refuse a number of qubits whose density matrix alone would not fit."""
    require_memory(16 * 4 ** min(num_qubits, 64), f"a density matrix of {num_qubits} qubits")


def require_table_memory(settings: int, num_qubits: int, bytes_an_outcome: int = 16) -> None:
    """Refuse a table of counts that would not fit while it is being built."""
    purpose = f"a table of {settings} settings on {num_qubits} qubits"
    require_memory(bytes_an_outcome * settings * 2**num_qubits, purpose)


def require_process_memory(inputs: int, outputs: int) -> None:
    """Refuse dimensions whose Choi matrix alone would not fit."""
    purpose = f"the Choi matrix of a process from dimension {inputs} to {outputs}"
    require_memory(16 * (inputs * outputs) ** 2, purpose)


def _gibibytes(size: int) -> str:
    return f"{size / 2**30:.3g} GiB" if size < 2**100 else "over 1e20 GiB"
