"""The measured circuit, given as a target, stands for the qubits that were measured."""

import json

import numpy as np
import pytest
from matplotlib import pyplot
from qiskit import QuantumCircuit, QuantumRegister, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import CXGate
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import DensityMatrix, Operator, Statevector, partial_trace
from qiskit_aer import AerSimulator

import qst_mirror as qm

from .. import reference as ref

(StateTomography, ProcessTomography) = ref.from_extra(
    "qiskit_experiments.library", "StateTomography", "ProcessTomography"
)
TWO, THREE = ref.asymmetric_circuit(2), ref.asymmetric_circuit(3)
LINE = GenericBackendV2(4, coupling_map=[[0, 1], [1, 2], [2, 3]], noise_info=False, seed=1)
pytestmark = pytest.mark.filterwarnings("error:the data are of the qubits")


def score(data, target):
    return qm.fidelity(data, target, seed=1).estimate


@pytest.mark.parametrize("backend", [AerSimulator(), LINE], ids=["aer", "routed"])
@pytest.mark.parametrize(
    ("qubits", "traced"), [([2, 1, 0], []), ([2, 0], [1]), ([1], [0, 2])], ids=str
)
def test_a_state_in_any_order_and_subset(backend, qubits, traced):
    data = qm.measure(THREE, backend, qubits=qubits, shots=4000, seed=1)
    truth = partial_trace(Statevector(THREE), traced).reverse_qargs()
    assert score(data, THREE) == pytest.approx(score(data, truth), abs=1e-4)
    assert score(data, THREE) > 0.98


@pytest.mark.parametrize(
    "wires",
    [
        {"qubits": [1, 0]},
        {"qubits": [1, 0], "input_qubits": [0, 1]},
        {"qubits": [1]},
        {"qubits": [1, 0], "input_qubits": [1]},
    ],
    ids=str,
)
@pytest.mark.parametrize("gate", [TWO, CXGate()], ids=["circuit", "gate"])
def test_a_process_in_any_order_and_subset(gate, wires):
    assert score(qm.measure_process(gate, LINE, shots=4000, seed=1, **wires), gate) > 0.97


def test_a_cycle_is_not_taken_for_its_inverse():
    data = qm.measure(THREE, AerSimulator(), qubits=[1, 2, 0], seed=1)
    assert score(data, THREE) > 0.98
    with pytest.warns(UserWarning, match=r"qubits \[1, 2, 0\] in that order"):
        assert score(data, Statevector(THREE)) < 0.6


def test_a_target_that_was_reordered_by_hand_keeps_its_meaning():
    data = qm.measure_process(TWO, AerSimulator(), qubits=[1, 0], seed=1)
    assert score(data, TWO.reverse_bits()) == pytest.approx(score(data, TWO))
    with pytest.warns(UserWarning, match=r"qubits \[1, 0\] in that order.*very circuit"):
        assert score(data, Operator(TWO)) < 0.6


def test_the_order_reaches_marginals_files_fits_and_pictures(tmp_path):
    qm.save(qm.measure(THREE, AerSimulator(), qubits=[1, 2, 0], seed=1), tmp_path / "data")
    data = qm.load(tmp_path / "data").marginal([1, 2]).with_readout([np.eye(2)] * 2)
    truth = partial_trace(Statevector(THREE), [1]).reverse_qargs()
    assert qm.properties(data, THREE, samples=4, seed=1)["fidelity"].estimate > 0.98
    qm.save(qm.fit(data, initial=THREE), tmp_path / "fit")
    fit = qm.load(tmp_path / "fit")
    drawn = [qm.plots.city(fit, target)[1].collections[-1]._segments3d for target in (THREE, truth)]
    assert np.allclose(*drawn)
    pyplot.close("all")


def test_a_laid_out_circuit_and_its_original_both_serve():
    placed = transpile(THREE, LINE, initial_layout=[3, 0, 1], seed_transpiler=1)
    ends = placed.layout.final_index_layout()
    data = qm.measure(placed, LINE, qubits=[ends[2], ends[0]], shots=4000, seed=1)
    assert min(score(data, placed), score(data, THREE)) > 0.98


def test_results_know_the_order_from_their_metadata_at_any_value_of_a_parameter():
    circuit = TWO.copy()
    circuit.rx(Parameter("angle"), 1)
    circuits = [c.assign_parameters([0.7]) for c in qm.tomography_circuits(circuit, [1, 0])]
    for each in circuits:
        each.metadata = json.loads(json.dumps(each.metadata))
    data = qm.from_qiskit(AerSimulator(seed_simulator=1).run(circuits))
    assert score(data, circuit.assign_parameters([0.7])) > 0.98


def test_data_that_know_only_the_order_name_it():
    circuits = qm.tomography_circuits(TWO, [1, 0])
    for each in circuits:
        del each.metadata["qst_mirror"]["wiring"]  # As in jobs of earlier releases.
    older = qm.from_qiskit(AerSimulator(seed_simulator=1).run(circuits))
    for data in (older, qm.simulate(DensityMatrix(TWO), seed=1).marginal([1, 0])):
        with pytest.warns(UserWarning, match=r"qubits \[1, 0\] in that order"):
            assert score(data, TWO) < 0.9


@pytest.mark.parametrize("kind", [StateTomography, ProcessTomography], ids=["state", "process"])
def test_an_experiment_of_qiskit_experiments(kind):
    experiment = kind(TWO, physical_qubits=[3, 1], measurement_indices=[1, 0])
    done = experiment.run(AerSimulator(seed_simulator=1), analysis=None, backend_run=True)
    assert score(qm.from_qiskit(done), TWO) > 0.97


def test_a_pair_of_a_wide_register_needs_only_its_own_past():
    circuit = QuantumCircuit(40)
    for qubit in range(0, 40, 2):
        circuit.h(qubit)
        circuit.cx(qubit, qubit + 1)
        circuit.s(qubit)
        circuit.h(qubit + 1)
    settings = [label * 20 for label in ref.labels(2)]
    data = qm.measure(
        circuit, AerSimulator(method="stabilizer"), settings=settings, shots=200, seed=1
    )
    assert score(data.marginal([31, 30]), circuit) > 0.95


def test_a_circuit_with_a_herald_is_not_taken_for_its_unselected_state():
    circuit = QuantumCircuit(3, 1).compose(THREE)
    circuit.measure(2, 0)
    data = qm.measure(circuit, AerSimulator(), qubits=[0, 1], postselect={0: 1}, shots=100, seed=1)
    with pytest.raises(qm.TomographyError, match="no definite state"):
        score(data, circuit)


def test_a_process_that_knows_only_the_order_names_it():
    circuits = qm.process_circuits(TWO, [1, 0])
    for each in circuits:
        del each.metadata["qst_mirror"]["wiring"], each.metadata["qst_mirror"]["input_qubits"]
    outputs = {
        a + b: qm.simulate(Statevector.from_label(b + a).evolve(TWO), seed=1).marginal([1, 0])
        for a in "01+r"
        for b in "01+r"
    }
    older = qm.from_qiskit(LINE.run(transpile(circuits, LINE, optimization_level=0), shots=200))
    for data in (older, qm.from_inputs(outputs)):
        with pytest.warns(UserWarning, match=r"qubits \[1, 0\] in that order"):
            assert score(data, TWO) < 0.6


@pytest.mark.filterwarnings("ignore:Trying to add QuantumRegister")
def test_a_circuit_that_was_widened_after_its_layout():
    circuit = transpile(TWO, coupling_map=[[0, 1]], initial_layout=[1, 0], optimization_level=0)
    circuit.add_register(QuantumRegister(1))
    circuit.cx(0, 2)
    assert score(qm.measure(circuit, AerSimulator(), qubits=[2, 0, 1], seed=1), circuit) > 0.98


def test_adding_data_of_other_qubits_is_warned_of():
    runs = [qm.measure(QuantumCircuit(2), AerSimulator(), qubits=[k], seed=k) for k in (0, 1)]
    with pytest.warns(UserWarning, match=r"qubits \[0\] and \[1\] of one circuit"):
        sum(runs)
