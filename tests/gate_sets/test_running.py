import numpy as np
import pytest
from qiskit import transpile
from qiskit.circuit.library import RZGate, RZZGate
from qiskit.primitives import StatevectorSampler
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Operator
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error

import qst_mirror as qm

from . import reference as gs

PAIR = {f"{name}:{k}": gate for name, gate in gs.NATIVE.items() for k in (0, 1)}


def test_each_gate_runs_as_given_on_the_chosen_qubit():
    noise = NoiseModel()
    noise.add_quantum_error(depolarizing_error(0.008, 1), "sx", [2])
    noise.add_readout_error(ReadoutError(gs.READOUT.T), [2])
    device = AerSimulator(noise_model=noise, method="density_matrix")
    fit = qm.fit_gate_set(qm.measure_gate_set(gs.NATIVE, device, qubits=[2], shots=4000, seed=1))
    assert 0.006 in qm.gate_errors(fit, "sx", seed=1, level=0.99)["infidelity"]
    assert qm.gate_errors(fit, "rz", seed=1)["infidelity"].high < 0.001
    assert gs.predicted(fit, []) == pytest.approx([0.98, 0.02], abs=0.004)


def test_no_transpiler_merges_the_gates():
    circuits = qm.gate_set_circuits({"h": "h", "sx": "sx"}, max_length=4)
    device = GenericBackendV2(2, basis_gates=["sx", "rz", "cz"], seed=0)
    longest = max(circuits, key=len)
    merged = transpile(longest, device, optimization_level=3)
    assert merged.count_ops()["sx"] == longest.count_ops()["barrier"]


def test_two_perfect_qubits_with_few_circuits():
    """Short germs need more fiducials to leave nothing open, and many outcomes never occur."""
    circuits = qm.gate_set_circuits(gates := PAIR | {"cx": "cx"}, max_length=2)
    assert len(circuits) < 1600
    job = AerSimulator(method="stabilizer").run(circuits, shots=400, seed_simulator=1)
    fit = qm.fit_gate_set(qm.from_qiskit(job.result()))
    assert (fit.status, fit.check.unseen, [*fit.gates]) == ("stationary", 0, [*gates])
    assert gs.predicted(fit, ["sx:0", "sx:0"])[1] > 0.99
    assert gs.predicted(fit, ["sx:0", "sx:0", "cx"])[3] > 0.99
    assert gs.predicted(fit, ["sx:1", "sx:1", "cx"])[2] > 0.99
    assert fit.gates["cx"].is_cptp()


def test_results_of_a_sampler_in_any_order():
    circuits = qm.gate_set_circuits(gs.NATIVE, max_length=1)[::-1]
    result = StatevectorSampler(seed=np.random.default_rng(0)).run(circuits, shots=200).result()
    data = qm.from_qiskit(result)
    assert data.shots == 200 * len(circuits)
    assert Operator(data.unitaries[1]).equiv(RZGate(np.pi / 2))
    assert data.counts[data.lengths == 0].tolist() == [[200, 0]]
    with pytest.raises(qm.TomographyError, match="drop readout="):
        qm.from_qiskit(result, readout=[gs.READOUT])


@pytest.mark.parametrize(
    ("gates", "remedy"),
    [
        ({"sx": "sx"}, r"add rz\(pi/2\)"),
        ({"x": "x", "s": "s"}, "add sx"),
        ({"sx:0": "sx", "s:0": "s", "sx:1": "sx", "zz": RZZGate(0)}, r"rz\(pi/2\) on qubit 1"),
        ({"sx": "sx", "cz": "cz"}, "sx:0"),
        ({"ccx": "ccx"}, "one or two qubits"),
        ({"g": np.ones((2, 2))}, "no unitary"),
        (["sx"], "map names"),
        ({"rz": "rz"}, "RZGate"),
    ],
)
def test_a_set_that_cannot_be_characterised_is_refused(gates, remedy):
    with pytest.raises(qm.TomographyError, match=remedy):
        qm.gate_set_circuits(gates)


def test_runs_on_other_qubits_are_told_even_after_saving(tmp_path):
    first, second = (
        qm.measure_gate_set(gs.NATIVE, AerSimulator(), qubits=[k], max_length=1, shots=5, seed=k)
        for k in (0, 1)
    )
    qm.save(second, tmp_path / "second.npz")
    with pytest.warns(UserWarning, match=r"qubits \[0\] and \[1\]"):
        first + qm.load(tmp_path / "second.npz")
