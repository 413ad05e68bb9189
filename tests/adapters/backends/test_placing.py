"""Placing may translate and route. It never cancels, merges or drops a gate, an idle or a delay."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import CXGate, RGate, RXXGate, RZGate, SXGate
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import DensityMatrix, Operator
from qiskit.transpiler import CouplingMap
from qiskit.transpiler.passes import (
    InverseCancellation,
    Optimize1qGatesDecomposition,
    RemoveIdentityEquivalent,
)
from qiskit_aer.noise import NoiseModel, depolarizing_error

import qst_mirror as qm

from ... import reference as ref
from .mocks import Device, IQMDevice, target_of, with_scheduling

(FakeManilaV2,) = ref.from_extra("qiskit_ibm_runtime.fake_provider", "FakeManilaV2")
LINE = CouplingMap.from_line(5)
ONE_WAY = CouplingMap.from_line(5, bidirectional=False)


def generic(*gates, coupling=LINE):
    return GenericBackendV2(5, [*gates], coupling_map=coupling, control_flow=True, seed=1).target


TARGETS = {
    "cx": generic("id", "rz", "sx", "x", "cx"),
    "cz": generic("id", "rz", "sx", "x", "cz"),
    "ecr, one way": generic("id", "rz", "sx", "x", "ecr", coupling=ONE_WAY),
    "no id": generic("rz", "sx", "x", "cz"),
}


def doubled(rng):
    """Random gates, each followed by its inverse, among idles and delays."""
    circuit = QuantumCircuit(3)
    for _ in range(5):
        layer, (a, b) = QuantumCircuit(3), rng.permutation(3)[:2].tolist()
        [
            lambda c=layer, a=a: c.h(a),
            lambda c=layer, a=a: c.u(*rng.uniform(0.3, 2, 3), a),
            lambda c=layer, a=a, b=b: c.cz(a, b),
            lambda c=layer, a=a, b=b: c.cx(a, b),
            lambda c=layer, a=a, b=b: c.swap(a, b),
            lambda c=layer, a=a, b=b: c.rzz(0.4, a, b),
        ][rng.integers(6)]()
        circuit.compose(layer.compose(layer.inverse()), inplace=True)
        circuit.id(a)
        circuit.delay(16 * int(rng.integers(1, 9)), b)
    return circuit


def kinds(circuit):
    names = {"sx": "pulse", "x": "pulse", "id": "wait", "delay": "wait"}
    return Counter(
        "pair" if len(item.qubits) == 2 else names.get(item.name)
        for item in circuit.data
        if item.name != "barrier"
    )


@pytest.mark.parametrize("name", TARGETS)
@given(rng=ref.rngs)
def test_what_runs_holds_every_gate_as_it_would_run_alone(name, rng):
    circuit, device = doubled(rng), Device(TARGETS[name])
    qm.measure(circuit, device, shots=1, settings=["ZZZ"])
    (((sent,), _),) = device.jobs
    least = Counter(wait=10)
    for item in (item for item in circuit.data if item.name not in ("id", "delay")):
        alone = QuantumCircuit(len(item.qubits)).compose(item.operation)
        least += kinds(
            transpile(
                alone,
                target=device.target,
                optimization_level=3,
                routing_method="none",
                seed_transpiler=1,
            )
        )
    found = kinds(sent)
    assert found["wait"] == 10
    assert all(found[kind] >= least[kind] for kind in ("pair", "pulse"))
    delays = [Counter(i.params[0] for i in c.data if i.name == "delay") for c in (circuit, sent)]
    assert delays[0] <= delays[1]


def test_twenty_cz_score_as_twenty_cx():
    scores = []
    for name in ("cz", "cx"):
        circuit = QuantumCircuit(2)
        for _ in range(20):
            getattr(circuit, name)(0, 1)
        data = qm.measure_process(circuit, FakeManilaV2(), shots=300, mitigate=True, seed=1)
        scores.append(qm.fidelity(data, np.eye(4), seed=1).estimate)
    assert scores == pytest.approx([0.806, 0.806], abs=0.04)


def test_fifty_idles_decay():
    circuit, noise = QuantumCircuit(1), NoiseModel()
    noise.add_all_qubit_quantum_error(depolarizing_error(0.02, 1), "id")
    circuit.h(0)
    for _ in range(50):
        circuit.id(0)
    data = qm.measure(circuit, Device(noise=noise), shots=20_000)
    assert qm.expectation(data, "X", seed=1).estimate == pytest.approx(0.98**50, abs=0.02)


def test_qubits_are_chosen_so_that_gates_which_cancel_need_no_swap():
    circuit, device = QuantumCircuit(3), Device(TARGETS["cx"])
    for pair in [(0, 2)] * 6 + [(0, 1)] * 4:
        circuit.cz(*pair)
    qm.measure(circuit, device, shots=1, settings=["ZZZ"])
    assert device.jobs[0][0][0].count_ops()["cx"] == 10


def test_an_idle_qubit_on_a_coupled_device():
    circuit = QuantumCircuit(3).compose(ref.asymmetric_circuit(2), [0, 2])
    data = qm.measure(circuit, Device(TARGETS["cz"]), shots=2000)
    assert ref.fitted_fidelity(data, DensityMatrix(circuit)) > 0.98


def test_an_input_that_is_given_as_a_circuit_keeps_its_gates():
    prepared, device = QuantumCircuit(1), Device(TARGETS["cx"])
    for _ in range(7):
        prepared.h(0)
    qm.measure_process(QuantumCircuit(1), device, shots=1, inputs=[prepared], settings=["Z"])
    assert device.jobs[0][0][0].count_ops()["sx"] == 7


@pytest.mark.parametrize("device", [Device(TARGETS["no id"]), IQMDevice(TARGETS["cz"])])
def test_an_idle_that_the_device_would_skip_waits_as_long_as_a_pulse(device):
    inner, circuit = QuantumCircuit(1), QuantumCircuit(1, 1)
    inner.id(0)
    circuit.append(inner.to_gate(), [0])
    with circuit.if_test((0, 0)):
        circuit.id(0)
    qm.measure(circuit, device, shots=1, settings=["Z"])
    first, second = device.jobs[0][0][0].data[:2]
    for wait in (first, second.operation.blocks[0].data[0]):
        seconds = wait.params[0] * device.target.dt
        assert (wait.name, seconds) == ("delay", pytest.approx(device.target["sx"][0,].duration))


def test_an_idle_or_a_delay_that_cannot_be_kept_is_not_dropped_in_silence():
    device = Device(target_of(RZGate(Parameter("a")), SXGate(), CXGate()))
    idle, delay = QuantumCircuit(1), QuantumCircuit(1)
    idle.id(0)
    delay.delay(100, 0, unit="ns")
    with pytest.warns(UserWarning, match="id gates take no time"):
        qm.measure(idle, device, shots=1)
    with pytest.raises(qm.TomographyError, match="cannot run on this backend"):
        qm.measure(delay, device, shots=1)


def test_a_scheduling_plugin_cannot_merge_gates(monkeypatch):
    angles = Parameter("a"), Parameter("b")
    target = target_of(RGate(*angles), RZGate(angles[0]), RXXGate(angles[0]), CXGate())
    merging = (
        Optimize1qGatesDecomposition(target=target),
        RemoveIdentityEquivalent(),
        InverseCancellation([CXGate()]),
    )
    device, circuit = with_scheduling(monkeypatch, Device(target), *merging), QuantumCircuit(2)
    for _ in range(6):
        circuit.r(1.0, 0.3, 0)
        circuit.rz(0.2, 0)
    for _ in range(4):
        circuit.cx(0, 1)
    data = qm.measure(circuit, device, shots=4000)
    assert ref.fitted_fidelity(data, DensityMatrix(circuit)) > 0.99
    counts = device.jobs[0][0][-1].count_ops()
    assert (counts["r"] >= 6, counts["cx"]) == (True, 4)

    whole_turn = QuantumCircuit(1)
    whole_turn.r(2 * np.pi, 0, 0)
    assert Operator(whole_turn).equiv(np.eye(2))
    with pytest.warns(UserWarning, match="dropped or merged gates"):
        qm.measure(whole_turn, device, shots=1, settings=["Z"])


def test_idles_in_other_spellings_and_a_delay_off_the_devices_clock(monkeypatch):
    circuit, backend, sent = QuantumCircuit(2), FakeManilaV2(), []
    circuit.pauli("I", [0])
    circuit.unitary(np.eye(4), [0, 1])
    circuit.delay(1, 0, "us")
    run = backend.run
    monkeypatch.setattr(backend, "run", lambda given, **k: sent.extend(given) or run(given, **k))
    qm.measure(circuit, backend, shots=1, settings=["ZZ"])
    (ticks,) = (item.params[0] for item in sent[0].data if item.name == "delay")
    assert (sent[0].count_ops()["id"], ticks % 16) == (3, 0)
    assert ticks * backend.dt == pytest.approx(1e-6, rel=0.004)
