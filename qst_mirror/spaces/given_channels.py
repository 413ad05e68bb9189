"""Channels as users give them: circuits, gates, Qiskit's channel classes and matrices."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from qiskit.circuit import Instruction, QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Choi, DensityMatrix, Statevector

from ..errors import TomographyError
from ..optimize.choi import rescaled, trace_out
from ..support.arrays import hermitian_part, shifted
from ..support.checks import array_of, numeric_array
from ..support.memory import require_state_memory
from .given_circuits import as_circuit, end_wires, reduced_state
from .given_states import in_qiskits_terms
from .names import named_gate

# Entries that were typed with four digits should still count as a channel's.
_TRACE_TOLERANCE, _NEGATIVE_TOLERANCE = 1e-3, 1e-6


def as_channel(value: Any, name: str, *, lossy: bool = False) -> Choi:
    """A checked channel. An array is one operator, or a list of Kraus operators."""
    channel = choi_of(value, name)
    inputs, matrix = channel.dim[0], numeric_array(channel.data, name)
    error = abs(shifted(trace_out(matrix, inputs), -1)).max()
    if error > _TRACE_TOLERANCE and not (lossy and matrix.any()):
        raise TomographyError(
            f"{name} does not preserve the trace, by {error:.2g}: give a unitary or a whole "
            "channel. An array is read as an operator, so wrap a Choi matrix in Choi"
        )
    lowest = np.linalg.eigvalsh(matrix)[0]
    if min(lowest, -abs(matrix - hermitian_part(matrix)).max()) < -_NEGATIVE_TOLERANCE:
        raise TomographyError(f"{name} is not completely positive: give a physical channel")
    if error > _TRACE_TOLERANCE:
        return channel
    return Choi(inputs * rescaled(matrix, inputs), channel.input_dims(), channel.output_dims())


def choi_of(value: Any, name: str) -> Choi:
    """The same for any linear map, unchecked."""
    if isinstance(value := in_qiskits_terms(value), str):
        value = named_gate(value, name)
    if isinstance(value, Mapping):
        raise TomographyError(f"{name} has outcomes, but a channel is wanted: give fit.channel")
    if isinstance(value, QuantumCircuit | Instruction):
        return _of_circuit(as_circuit(value), name)
    is_array = isinstance(value, np.ndarray | list | tuple)
    if is_array and (value := numeric_array(_plain(value), name)).ndim in (2, 3):
        kraus = value.reshape(-1, *value.shape[-2:])
        require_state_memory((kraus[0].size - 1).bit_length())
        columns = kraus.swapaxes(1, 2).reshape(len(kraus), -1)
        return Choi(columns.T @ columns.conj(), kraus.shape[2], kraus.shape[1])
    if is_array or isinstance(value, Statevector | DensityMatrix):
        raise TomographyError(
            f"{name} is a state, but a process is wanted: give a gate, circuit, unitary or channel"
        )
    require_state_memory(2 * (getattr(value, "num_qubits", None) or 0))
    try:
        return Choi(value)
    except (QiskitError, TypeError, ValueError) as error:
        raise TomographyError(
            f"{name} is a {type(value).__name__}, which is no channel: give a gate, circuit, "
            "unitary, or one of Qiskit's channels"
        ) from error


def _plain(operators: Any) -> Any:
    return (
        [array_of(in_qiskits_terms(x)) for x in operators]
        if isinstance(operators, list | tuple)
        else operators
    )


def _of_circuit(circuit: QuantumCircuit, name: str) -> Choi:
    """Other wires of a device begin in 0."""
    first, last = end_wires(circuit)
    dims = (2,) * len(first)
    return Choi(2 ** len(first) * reduced_state(circuit, name, last, first), dims, dims)
