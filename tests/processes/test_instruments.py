import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Measure
from qiskit.quantum_info import Choi, Kraus, Operator, state_fidelity
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError

import qst_mirror as qm

from .. import reference as ref
from .test_detectors import saved

(ProcessTomography,) = ref.from_extra("qiskit_experiments.library", "ProcessTomography")
PAIR = ref.asymmetric_circuit(2)
#: What the pair does to qubit 0 for each outcome of qubit 1, which begins in 0.
KRAUS = Operator(PAIR).data[:, :2].reshape(2, 2, 2)


def weak_measurement():
    circuit = QuantumCircuit(2, 1).compose(PAIR)
    circuit.measure(1, 0)
    return circuit


@pytest.fixture(scope="module")
def data():
    return qm.measure_instrument(weak_measurement(), AerSimulator(), qubits=[0], shots=4000, seed=1)


def distance(fit, operators):
    pairs = zip(fit.branches.values(), operators, strict=True)
    return max(abs(branch.data - Choi(Kraus([k])).data).max() for branch, k in pairs)


def test_the_branches_add_up_to_a_channel(data, tmp_path):
    fit = saved(qm.fit(saved(data, tmp_path)), tmp_path)
    assert fit.converged
    assert distance(fit, KRAUS) < 0.03
    assert fit.channel == fit.branches["0"] + fit.branches[1]
    assert fit.channel.is_cptp()
    assert abs(fit.effects["1"].data - KRAUS[1].conj().T @ KRAUS[1]).max() < 0.02
    assert distance(qm.fit(data, initial=fit, rank=1), KRAUS) < 0.03


def test_probabilities_fidelities_and_repeatability(data):
    other = [np.diag([1, 0.6]), np.diag([0, 0.8j])]
    table = qm.properties(data, other, seed=1)
    truth = {"repeatability": sum(np.linalg.norm(k @ k) ** 2 for k in KRAUS) / 2}
    for k, (mine, theirs) in enumerate(zip(KRAUS, other)):
        truth[f"probability {k}"] = np.linalg.norm(mine) ** 2 / 2
        truth[f"fidelity {k}"] = state_fidelity(
            *(x.ravel() / np.linalg.norm(x) for x in (mine, theirs))
        )
    truth["fidelity"] = sum(abs(np.vdot(*pair)) / 2 for pair in zip(KRAUS, other)) ** 2
    assert table.keys() == truth.keys()
    for name, value in truth.items():
        assert abs(table[name].estimate - value) < 4 * table[name].std < 0.04, name


def test_the_measured_circuit_is_its_own_target_and_the_report_shows_it(data, tmp_path):
    assert qm.properties(data, weak_measurement(), seed=1)["fidelity 1"].estimate > 0.98
    qm.report(data, tmp_path / "page", target=weak_measurement(), samples=4, seed=1)
    assert "repeatability" in (tmp_path / "page").read_text()


def test_two_bits_with_feed_forward_in_their_order():
    circuit = QuantumCircuit(1, 3)
    circuit.measure(0, 2)
    with circuit.if_test((2, 1)):
        circuit.rx(1.0, 0)
    circuit.measure(0, 0)
    data = qm.measure_instrument(circuit, AerSimulator(), shots=500, seed=1)
    zero, one, turn = (
        np.diag([1, 0]),
        np.diag([0, 1]),
        Operator(circuit.data[1].operation.blocks[0]).data,
    )
    assert distance(qm.fit(data), [zero, 0 * one, zero @ turn @ one, one @ turn @ one]) < 0.06
    assert qm.fidelity(data, circuit, seed=1).estimate > 0.97
    last = qm.measure_instrument(circuit, AerSimulator(), clbits=[0], shots=500, seed=1)
    assert qm.fit(last).assignment[0, 1] == pytest.approx(np.sin(0.5) ** 2, abs=0.04)


def test_mitigation_corrects_the_outputs_and_not_the_outcome():
    noise = NoiseModel()
    noise.add_all_qubit_readout_error(ReadoutError(ref.READOUT[0].T))
    data = qm.measure_instrument(Measure(), AerSimulator(noise_model=noise), mitigate=True, seed=1)
    table, wrong = qm.properties(data, "Z", seed=1), ref.READOUT[0]
    assert abs(qm.fit(data).assignment - wrong).max() < 0.03
    repeats = table["repeatability"]
    assert abs(repeats.estimate - np.sum(wrong**2) / 2) < 4 * repeats.std < 0.08


def test_a_conditional_run_of_qiskit_experiments():
    experiment = ProcessTomography(
        weak_measurement(),
        preparation_indices=[0],
        measurement_indices=[0],
        conditional_circuit_clbits=True,
    )
    data = qm.from_qiskit(
        experiment.run(AerSimulator(), shots=2000, analysis=None).block_for_results()
    )
    assert distance(qm.fit(data), KRAUS) < 0.07


def test_refusals(data):
    for message, call in {
        "measures nothing": lambda: qm.measure_instrument(PAIR, AerSimulator()),
        "some of those": lambda: qm.process_circuits(weak_measurement(), clbits=[3]),
        "use measure_instrument": lambda: qm.measure_process(Measure(), AerSimulator()),
        "no marginal": lambda: data.marginal([0]),
        "cannot be pooled": lambda: data + qm.simulate_process(np.eye(4, 2)),
        "use properties": lambda: qm.gate_errors(data, "x"),
        "each of the outcomes": lambda: qm.fidelity(data, np.eye(2)),
        "does not preserve": lambda: qm.fidelity(data, [np.eye(2)] * 2),
    }.items():
        with pytest.raises(qm.TomographyError, match=message):
            call()
