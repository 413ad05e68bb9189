import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Choi, DensityMatrix, Statevector, partial_trace
from qiskit_aer import AerSimulator

import qst_mirror as qm

from .. import reference as ref
from . import reference as pro
from .test_detectors import saved


def test_two_gates_with_a_rotation_between_them():
    circuit = QuantumCircuit(2)
    circuit.x(0)
    circuit.s(1)
    circuit.rzz(0.4, 0, 1)
    data = qm.simulate_process(circuit, shots=20_000, seed=1)
    for qubit, gate in enumerate("xs"):
        found = qm.fidelity(data.marginal([qubit]), gate, seed=1)
        assert found.estimate == pytest.approx(0.9605, abs=0.004)


@pytest.mark.parametrize(("inputs", "kept"), [(4, [1]), (6, [0]), (4, [2, 0])])
def test_the_others_begin_maximally_mixed(inputs, kept):
    channel = pro.random_channel(8, 8, np.random.default_rng(1))
    data = qm.simulate_process(channel, inputs=inputs, readout=ref.READOUT, shots=5000, seed=1)
    sites = [*kept, *(3 + k for k in kept)]
    axes = [5 - site for site in reversed(sites)]
    columns = [6 + axis if axis in axes else axis for axis in range(6)]
    truth = np.einsum(
        Choi(channel).data.reshape([2] * 12) / 8,
        [*range(6), *columns],
        [*axes, *(6 + a for a in axes)],
    )
    state = qm.fit(data.marginal(kept)).state.data
    assert ref.trace_distance(state, truth.reshape(state.shape)) < 0.03 * len(kept) ** 2


def test_unequal_shots_do_not_tilt_the_average():
    channel = pro.random_channel(4, 4, rng := np.random.default_rng(2))
    outputs = {
        label: qm.simulate(
            pro.output(channel, label), shots=5000 if label[0] == "0" else 50_000, seed=rng
        )
        for label in pro.input_labels(2)
    }
    truth = partial_trace(DensityMatrix(Choi(channel).data / 4), [1, 3])
    assert (
        ref.trace_distance(qm.fit(qm.from_inputs(outputs).marginal([0])).state.data, truth.data)
        < 0.015
    )


def test_the_measured_circuit_stands_for_its_marginal(tmp_path):
    circuit = ref.asymmetric_circuit(2)
    data = qm.measure_process(circuit, AerSimulator(), qubits=[1, 0], seed=1)
    part = saved(data.marginal([0]), tmp_path)
    truth = partial_trace(DensityMatrix(Choi(circuit).data / 4), [0, 2])
    assert ref.trace_distance(qm.fit(part).state.data, truth.data) < 0.03
    assert qm.fidelity(part, circuit, seed=1).estimate > 0.98


def test_inputs_that_cannot_be_averaged_are_refused():
    outputs = {"0" + k: qm.simulate(Statevector.from_label("0" + k)) for k in "01+r"}
    with pytest.raises(qm.TomographyError, match="add up to white noise"):
        qm.from_inputs(outputs).marginal([0])
    with pytest.raises(qm.TomographyError, match="more of one than of the other"):
        qm.simulate_process(np.eye(4, 2)).marginal([0])
