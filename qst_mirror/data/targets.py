"""A target or a start as the user gives it, in the order of the measured qubits."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit

from ..errors import TomographyError, warn
from ..support.arrays import Array
from .channels import as_channel
from .circuits import as_circuit, reduced_state
from .container import TomographyData
from .states import as_state
from .wiring import Wiring

# Two readings of a target that differ by less than this give the same figures.
_ALIKE = 1e-6


class Subject(NamedTuple):
    """What a target is to be compared with.

    Attributes:
        dims: Those of the state, or of the Choi state.
        input_dims: For a process, the last of `dims`.
        wiring: Which qubits of a circuit it is of, if that is known.
        distance: Grows as a state lies further from it.
    """

    dims: tuple[int, ...]
    input_dims: tuple[int, ...]
    wiring: Wiring | None
    distance: Callable[[Array], float]


def as_unknown(value: object, name: str, data: TomographyData) -> Array:
    """A checked state, or for a process the Choi state of a channel, that suits the data."""
    measurement, counts = data.measurement, data.compact_counts

    def distance(state: Array) -> float:
        """The squared distance of its probabilities from the frequencies, up to a constant."""
        shots = measurement.spread(data.shots_by_setting)
        return math.fsum(
            measurement.by_chunk(
                state, lambda p, pick: float(np.vdot(p, p * pick(shots) - 2.0 * pick(counts)))
            )
        )

    subject = Subject(data.dims, measurement.input_dims, data.caveats.wiring, distance)
    return suited_to(subject, value, name)


def suited_to(subject: Subject, value: object, name: str) -> Array:
    """`as_unknown` for anything that has a size and an order."""
    circuit = as_circuit(value) if subject.input_dims else value
    if subject.wiring is not None and isinstance(circuit, QuantumCircuit):
        wires = subject.wiring.wires_in(circuit)
        if wires is not None:
            return reduced_state(circuit, name, *wires)
    state = (
        _choi_state(value, name, subject)
        if subject.input_dims
        else as_state(value, name, subject.dims)
    )
    if subject.wiring is not None:
        _doubt_order(state, name, subject, subject.wiring)
    return state


def _choi_state(value: object, name: str, subject: Subject) -> Array:
    channel, inputs = as_channel(value, name), math.prod(subject.input_dims)
    if channel.dim != (wanted := (inputs, math.prod(subject.dims) // inputs)):
        raise TomographyError(
            f"{name} takes dimension {channel.dim[0]} to {channel.dim[1]}, but the data "
            f"{wanted[0]} to {wanted[1]}: give the channel of the prepared and measured qubits only"
        )
    return channel.data / inputs


def _doubt_order(state: Array, name: str, subject: Subject, wiring: Wiring) -> None:
    """Warn of a target that comes closer if its qubits are taken in the circuit's order."""
    outputs, inputs, dims = wiring.outputs, wiring.inputs, subject.dims
    ranks = [sorted(outputs).index(qubit) for qubit in outputs]
    ranks += [len(outputs) + sorted(inputs).index(qubit) for qubit in inputs]
    if ranks == sorted(ranks) or len(set(dims)) > 1:
        return
    axes = [len(dims) - 1 - rank for rank in reversed(ranks)]
    other = state.reshape(dims * 2).transpose(axes + [len(dims) + k for k in axes])
    other = other.reshape(state.shape)
    if abs(other - state).max() > _ALIKE and subject.distance(other) < subject.distance(state):
        after = f", after inputs to {[*inputs]}" * (inputs not in ((), outputs))
        remedy = ", or give the very circuit that was measured" * bool(wiring.fingerprint)
        warn(
            f"the data are of the qubits {[*outputs]} in that order{after}, so qubit 0 of {name} "
            f"is taken for qubit {outputs[0]}. It would come closer with them in ascending order: "
            f"if it was written so, reorder its qubits{remedy}"
        )
