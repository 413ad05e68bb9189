"""A pure state as the user gives it, as a chain along the line."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Clifford, StabilizerState

from ..errors import TomographyError
from ..spaces.given_circuits import as_circuit, past_of, wires_of
from ..spaces.names import named_circuit, named_ket
from ..spaces.pure_states import MOST_DENSE_QUBITS, given_ket, measured_wires, without_first_resets
from ..spaces.wiring import Wiring
from ..support.arrays import Array
from .tensors import Chain

# The time of an overlap grows with the cube of this.
_LARGEST_BOND = 64
# A Schmidt weight below this is rounding.
_NEGLIGIBLE = 1e-12


def pure_chain(state: Any, name: str, order: Sequence[int], wiring: Wiring | None) -> Chain:
    """From a circuit, a name, a label or a ket."""
    n = len(order)
    if isinstance(state, str):
        named = named_circuit(state, n)
        if named is None and n > MOST_DENSE_QUBITS:
            raise TomographyError(f"{name} {state!r} names no state of {n} qubits: give a circuit")
        state = named_ket(state, name, (2,) * n) if named is None else named
    state = state.clifford if isinstance(state, StabilizerState) else state
    state = state.to_circuit() if isinstance(state, Clifford) else as_circuit(state)
    if isinstance(state, QuantumCircuit):
        if len(wires := measured_wires(state, n, wiring)) != n:
            raise TomographyError(
                f"{name} is of {len(wires)} qubits, but the data are of {n}: give a circuit on "
                "those"
            )
        return _of_circuit(state, name, [wires[qubit] for qubit in order])
    if (ket := given_ket(state, name)) is None or len(ket) != 2**n:
        raise TomographyError(
            f'{name} must be a pure state of {n} qubits: give a circuit, a ket, "ghz" or a label'
        )
    return _of_ket(ket.reshape((2,) * n).T.transpose(order), name)


def _of_ket(ket: Array, name: str) -> Chain:
    sites, rest = [], ket.reshape(1, -1)
    for _ in range(ket.ndim):
        left, values, right = np.linalg.svd(rest.reshape(2 * len(rest), -1), full_matrices=False)
        kept = values**2 > _NEGLIGIBLE
        sites.append(left[:, kept].reshape(len(rest), 2, 1, -1))
        rest = values[kept, None] * right[kept]
    return _checked(sites, name)


def _of_circuit(circuit: QuantumCircuit, name: str, wires: list[int]) -> Chain:
    """Any other wires that it uses come last on the line."""
    from qiskit_aer import AerSimulator

    steps, live = past_of(circuit, wires)
    places = {wire: k for k, wire in enumerate([*wires, *sorted(live.difference(wires))])}
    line = QuantumCircuit(len(places))
    if circuit.parameters or any(item.clbits for item in steps):
        raise _no_definite_state(name)
    for item in steps:
        line.append(item.operation, [places[wire] for wire in wires_of(circuit, item)])
    try:
        line = without_first_resets(transpile(line, basis_gates=["u", "cx"], optimization_level=0))
    except QiskitError as error:
        raise _no_definite_state(name) from error
    if {*line.count_ops()} - {"u", "cx"}:
        raise _no_definite_state(name)
    # Aer would leave idle qubits out. It cuts bonds in silence, so one that it has cut is refused.
    line.id(line.qubits)
    line.save_matrix_product_state()
    simulator = AerSimulator(
        method="matrix_product_state",
        enable_truncation=False,
        matrix_product_state_max_bond_dimension=2 * _LARGEST_BOND,
        matrix_product_state_truncation_threshold=_NEGLIGIBLE,
    )
    gammas, lambdas = simulator.run(line, shots=1).result().data()["matrix_product_state"]
    sites = [np.stack(g, axis=1)[:, :, None] * x for g, x in zip(gammas, [*lambdas, 1])]
    if sites[len(wires) - 1].shape[3] > 1:
        raise TomographyError(
            f"{name} leaves the measured qubits entangled with others, so their state is not pure: "
            "compare a marginal of a few with its density matrix"
        )
    return _checked(sites[: len(wires)], name)


def _no_definite_state(name: str) -> TomographyError:
    return TomographyError(
        f"{name} prepares no definite pure state: bind its parameters, and remove its "
        "measurements, its noise and any reset after a gate"
    )


def _checked(sites: list[Array], name: str) -> Chain:
    if max(map(len, sites)) > _LARGEST_BOND:
        raise TomographyError(
            f"{name} is too entangled along this line, with a bond above {_LARGEST_BOND}: check "
            "order=, or use qm.fidelity with the settings of qm.plan"
        )
    return Chain.of(sites).canonical().chain
