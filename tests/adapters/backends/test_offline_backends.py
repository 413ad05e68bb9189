"""The providers' own offline backends. None is a dependency, and they cannot share one Qiskit."""

from types import SimpleNamespace
from unittest.mock import Mock

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import DensityMatrix

import qst_mirror as qm

from ... import reference as ref

CIRCUIT = QuantumCircuit(3, 1).compose(ref.asymmetric_circuit(2), [0, 2])
TRUTH = DensityMatrix(CIRCUIT)


def sent_to(backend):
    """A list that gets every circuit that the backend is given."""
    circuits, run = [], backend.run
    backend.run = lambda given, **options: circuits.extend(given) or run(given, **options)
    return circuits


def repeated(count):
    circuit = QuantumCircuit(2)
    for name, qubits in [("x", [0])] * count + [("cz", [0, 1])] * count:
        getattr(circuit, name)(*qubits)
    return circuit


@pytest.mark.parametrize("name", ["IQMFakeDeneb", "IQMFakeAdonis"])
def test_iqm(name):
    backend = getattr(pytest.importorskip("iqm.qiskit_iqm"), name)()
    for circuit in (CIRCUIT, transpile(CIRCUIT, backend, seed_transpiler=1)):
        assert ref.fitted_fidelity(qm.measure(circuit, backend, mitigate=True), TRUTH) > 0.8
    sent = sent_to(backend)
    qm.measure(repeated(6), backend, shots=1, settings=["ZZ"])
    counts = sent[0].count_ops()
    assert (counts["r"] >= 6, counts["cz"], counts.get("move", 0)) == (
        True,
        6,
        2 * ("Deneb" in name),
    )


def test_aqt():
    provider = pytest.importorskip("qiskit_aqt_provider").AQTProvider()
    backend = provider.offline.ideal()
    first, second = (qm.measure(CIRCUIT, backend, shots=4500, seed=1) for _ in range(2))
    assert (first.shots, np.array_equal(first.counts, second.counts)) == (27 * 4500, True)
    assert ref.fitted_fidelity(first, TRUTH) > 0.99
    sent = sent_to(backend)
    qm.measure(repeated(6), backend, shots=1, settings=["ZZ"])
    pulses = [item.params[0] for item in sent[0].data if item.name == "r"]
    assert (sum(np.isclose(pulses, np.pi)) >= 6, sent[0].count_ops()["rxx"]) == (True, 6)


@pytest.mark.filterwarnings("ignore::UserWarning:qiskit_braket_provider")
def test_braket():
    backend = pytest.importorskip("qiskit_braket_provider").BraketLocalBackend()
    assert ref.fitted_fidelity(qm.measure(CIRCUIT, backend, mitigate=True), TRUTH) > 0.97


@pytest.mark.filterwarnings("ignore::UserWarning:qiskit_braket_provider")
def test_a_braket_device_gets_its_own_qubits_in_a_verbatim_box():
    provider = pytest.importorskip("qiskit_braket_provider")
    from braket.aws import AwsDeviceType
    from braket.devices import LocalSimulator
    from networkx import DiGraph

    simulator, sent = LocalSimulator(), []

    def run_batch(circuits, shots):
        sent.extend(circuit.to_ir("OPENQASM").source for circuit in circuits)
        return SimpleNamespace(tasks=[simulator.run(circuit, shots=shots) for circuit in circuits])

    device = Mock(type=AwsDeviceType.QPU, gate_calibrations=None, run_batch=run_batch)
    device.name, device.topology_graph = "line", DiGraph([(1, 2), (2, 1), (2, 5), (5, 2)])
    ((name, action),) = (
        item for item in simulator.properties.action.items() if item[0].name == "OPENQASM"
    )
    device.properties = SimpleNamespace(
        action={name: action.copy(update={"supportedPragmas": ["verbatim"]})},
        standardized=None,
        paradigm=SimpleNamespace(nativeGateSet=["prx", "cz"]),
        service=SimpleNamespace(shotsRange=(1, 600)),
    )
    data = qm.measure(CIRCUIT, provider.BraketAwsBackend(device=device), mitigate=True)
    assert ref.fitted_fidelity(data, TRUTH) > 0.97
    assert all("braket verbatim" in source and "measure $5" in source for source in sent)
