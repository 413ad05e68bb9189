import json

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import CXGate, UGate
from qiskit.primitives import StatevectorSampler
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Choi, Kraus, Operator
from qiskit_aer import AerSimulator

import qst_mirror as qm

from .. import reference as ref
from ..test_fitters import noisy
from . import reference as pro

GATE, TURN = ref.asymmetric_circuit(2), UGate(0.7, 1.9, 0.4)
LINE = GenericBackendV2(4, coupling_map=[[0, 1], [1, 2], [2, 3]], noise_info=False, seed=1)


def distance(data, channel):
    return pro.distance(qm.fit(data).channel, channel)


def teleported():
    """Qubit 0 is teleported to qubit 2, where TURN acts on it."""
    circuit = QuantumCircuit(3, 2)
    circuit.h(1)
    circuit.cx(1, 2)
    circuit.cx(0, 1)
    circuit.h(0)
    circuit.measure([0, 1], [0, 1])
    with circuit.if_test((1, 1)):
        circuit.x(2)
    with circuit.if_test((0, 1)):
        circuit.z(2)
    circuit.append(TURN, [2])
    return circuit


def test_the_order_of_the_qubits():
    data = qm.measure_process(GATE, AerSimulator(), qubits=[1, 0], seed=1)
    assert distance(data, Operator(GATE).reverse_qargs()) < 0.04
    assert distance(data, Operator(GATE)) > 0.4


def test_a_teleported_gate_with_feed_forward():
    data = qm.measure_process(teleported(), AerSimulator(), qubits=[2], input_qubits=[0], seed=1)
    assert distance(data, Operator(TURN)) < 0.04


def test_a_postselected_branch_is_no_channel_only_where_it_depends_on_the_input():
    options = {"qubits": [2], "input_qubits": [0], "shots": 2000, "seed": 1}
    data = qm.measure_process(teleported(), AerSimulator(), postselect={0: 1}, **options)
    assert distance(data, Operator(TURN)) < 0.04
    weak = QuantumCircuit(2, 1)
    weak.cry(1.0, 0, 1)
    weak.measure(1, 0)
    with pytest.warns(qm.ModelWarning, match="depending on the input"):
        data = qm.measure_process(
            weak, AerSimulator(), qubits=[0], postselect={0: 0}, lossy=False, seed=1
        )
    assert "no channel" in qm.fit(data).model_warning


def test_unequal_sizes_through_routing():
    three = ref.asymmetric_circuit(3)
    data = qm.measure_process(three, LINE, qubits=[2, 0], input_qubits=[1], shots=4000, seed=1)
    amplitudes = Operator(three).data[:, [0, 2]].reshape(2, 2, 2, 2)  # Qubits 2, 1, 0; the input.
    assert distance(data, Kraus(list(amplitudes.transpose(1, 2, 0, 3).reshape(2, 4, 2)))) < 0.03


def test_a_laid_out_circuit_is_the_process_of_its_own_qubits():
    placed = transpile(GATE, LINE, initial_layout=[3, 0], optimization_level=0, seed_transpiler=1)
    assert placed.layout.final_index_layout() != [3, 0]
    data = qm.from_qiskit(
        LINE.run(
            transpile(qm.process_circuits(placed), LINE, optimization_level=0), seed_simulator=1
        )
    )
    assert distance(data, Operator(GATE)) < 0.04
    assert qm.fidelity(data, placed, seed=1).low > 0.98
    with pytest.warns(UserWarning, match="pass input_qubits= as well"):
        qm.process_circuits(placed, placed.layout.final_index_layout(), settings=["ZZ"])


def test_an_idle_input_is_not_borrowed_as_a_clean_ancilla():
    circuit = QuantumCircuit(5)
    circuit.h(range(3))
    circuit.mcx([0, 1, 2], 3)
    backend = GenericBackendV2(5, noise_info=False, seed=1)
    data = qm.measure_process(circuit, backend, qubits=[3], input_qubits=[4], shots=2000, seed=1)
    assert distance(data, Choi(np.kron(np.eye(2), np.diag([7 / 8, 1 / 8])))) < 0.04


def test_readout_errors_go_into_the_effects_and_lists_share_a_calibration():
    backend, reset = noisy(ref.READOUT[1:], [0, 1]), QuantumCircuit(2)
    reset.reset(1)
    options = {"qubits": [1], "inputs": 6, "shots": 4000, "seed": 1}
    turned = QuantumCircuit(2).compose(TURN, [1])
    first, second = qm.measure_process([turned, reset], backend, mitigate=True, **options)
    assert distance(first, Operator(TURN)) < 0.02
    assert distance(second, Choi(np.diag([1.0, 0, 1, 0]))) < 0.02
    assert distance(qm.measure_process(turned, backend, **options), Operator(TURN)) > 0.1


@pytest.mark.parametrize("backend", [AerSimulator(), LINE])
def test_any_pure_states_serve_as_inputs(backend):
    rng = np.random.default_rng(1)
    inputs = [*(ref.random_ket(4, rng) for _ in range(22)), GATE, "l+"]
    data = qm.measure_process(
        CXGate(), backend, inputs=inputs, qubits=[0], input_qubits=[0, 1], seed=1
    )
    assert distance(data, Kraus(list(Operator(CXGate()).data.reshape(2, 2, 4)))) < 0.06


def test_metadata_survive_json_and_tell_a_process_from_a_state():
    circuit = QuantumCircuit(1).compose(TURN)
    inputs = ["0", "1", "+", np.array([0.6, 0.8j])]
    circuits = qm.process_circuits(circuit, inputs=inputs) + qm.tomography_circuits(circuit)
    for each in circuits:
        each.metadata = json.loads(json.dumps(each.metadata))
    result = StatevectorSampler(seed=np.random.default_rng(1)).run(circuits, shots=4000).result()
    with pytest.raises(qm.TomographyError, match="component="):
        qm.from_qiskit(result)
    assert distance(qm.from_qiskit(result, component=0), Operator(TURN)) < 0.03
    assert qm.from_qiskit([result, result], component=0).shots == 2 * 12 * 4000
    assert not isinstance(qm.from_qiskit(result, component=1), qm.ProcessData)
    with pytest.raises(qm.TomographyError, match="not of a process"):
        qm.StateTomographyFitter(result, component=0)


@pytest.mark.parametrize(
    ("message", "inputs"),
    [("is mixed", [np.eye(4) / 4]), ("2 qubits are prepared", ["0"]), ("4, 6, or a list", "01")],
)
def test_bad_inputs_are_refused(message, inputs):
    with pytest.raises(qm.TomographyError, match=message):
        qm.process_circuits(GATE, inputs=inputs)
