"""`measure` runs what it was given, on any backend, and loses no shots."""

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, transpile
from qiskit.circuit import Gate, Parameter
from qiskit.circuit.equivalence_library import SessionEquivalenceLibrary
from qiskit.circuit.library import CXGate, HGate, RZGate, RZZGate, SdgGate, SXGate, XGate
from qiskit.primitives import BackendSamplerV2, StatevectorSampler
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import DensityMatrix, partial_trace
from qiskit.result import Result
from qiskit.transpiler import PassManager, Target
from qiskit.transpiler.passes import RemoveDiagonalGatesBeforeMeasure
from qiskit.transpiler.preset_passmanagers.plugin import PassManagerStagePluginManager
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error
from qiskit_aer.primitives import SamplerV2

import qst_mirror as qm

from ... import reference as ref
from .mocks import Device, target_of

CIRCUIT = ref.asymmetric_circuit(2)
TRUTH = DensityMatrix(CIRCUIT)


@pytest.mark.parametrize("is_laid_out", [True, False])
def test_a_circuit_that_fits_the_device_is_not_optimised_again(is_laid_out):
    circuit, noise = QuantumCircuit(2, 1), NoiseModel()
    noise.add_all_qubit_quantum_error(depolarizing_error(0.05, 1), "x")
    for _ in range(20):
        circuit.x(0)
    circuit.measure(1, 0)
    with circuit.if_test((0, 1)):
        circuit.x(1)
    device = Device(noise=noise)
    placed = transpile(circuit, device, optimization_level=0) if is_laid_out else circuit
    counts = qm.measure(placed, device, shots=4000, qubits=[0], settings=["Z"]).counts
    assert counts[2, 0] / 4000 == pytest.approx((1 + 0.95**20) / 2, abs=0.03)


@pytest.mark.parametrize(
    "wrap", [lambda b: b, lambda b: BackendSamplerV2(backend=b), lambda b: SamplerV2()]
)
def test_no_two_circuits_share_random_numbers_after_a_mid_circuit_measurement(wrap, monkeypatch):
    circuit, seeds, run = QuantumCircuit(2, 1), [], AerSimulator.run
    circuit.h(1)
    circuit.measure(1, 0)
    circuit.cx(1, 0)

    def spy(self, circuits, **options):
        job = run(self, circuits, **options)
        seeds.extend(
            r.seed_simulator + shot for r in job.result().results for shot in range(r.shots)
        )
        return job

    monkeypatch.setattr(AerSimulator, "run", spy)
    assert qm.measure(circuit, wrap(AerSimulator()), shots=5000, qubits=[0], seed=0).shots == 15_000
    assert len(set(seeds)) == len(seeds) == 15_000


def rewritten(key_of, header=None):
    def reply(result, circuits):
        entries = [
            {
                "shots": r.shots,
                "success": True,
                "data": {"counts": {key_of(int(k, 16)): c for k, c in r.data.counts.items()}},
            }
            | ({"header": header} if header else {})
            for r in result.results
        ]
        return Result.from_dict(
            {
                "results": entries,
                "success": True,
                "backend_name": "",
                "backend_version": "",
                "job_id": "",
            }
        )

    return reply


@pytest.mark.parametrize(
    "reply",
    [
        rewritten(hex),
        rewritten("{:04b}".format),
        rewritten("{:b}".format),
        rewritten("{:b}".format, {"memory_slots": 4}),
        rewritten(lambda k: f"{k >> 2:02b}"),
        rewritten(lambda k: f"{k >> 2:02b}", {"memory_slots": 4}),
        rewritten(lambda k: f"{k >> 2:02b} 00"),
    ],
    ids=[
        "hex",
        "padded",
        "unpadded",
        "unpadded with header",
        "measured",
        "measured with header",
        "spaces",
    ],
)
def test_results_without_a_header_or_with_short_keys(reply):
    circuit = QuantumCircuit(2, 2).compose(CIRCUIT)
    expected = qm.measure(circuit, Device()).counts
    assert np.array_equal(qm.measure(circuit, Device(reply=reply)).counts, expected)


def own_gate(name, standard, *angles):
    gate = Gate(name, 1, list(angles))
    gate.definition = QuantumCircuit(1)
    gate.definition.append(standard(*angles), [0])
    return gate


class Shift(Gate):
    def __init__(self, angle):
        super().__init__("shift", 1, [angle])

    def _define(self):
        self.definition = QuantumCircuit(1)
        self.definition.rz(self.params[0], 0)


def test_native_gates_that_qiskit_does_not_know():
    angle, turn = Parameter("angle"), own_gate("turn", SXGate)
    for standard, own in ((SXGate(), turn), (RZGate(angle), Shift(angle))):
        rule = QuantumCircuit(1)
        rule.append(own, [0])
        SessionEquivalenceLibrary.add_equivalence(standard, rule)
    device = Device(target_of(turn, Shift(angle), CXGate()))
    assert ref.fitted_fidelity(qm.measure(CIRCUIT, device, shots=4000, mitigate=True), TRUTH) > 0.99


@pytest.mark.skipif(not hasattr(Target, "has_angle_bounds"), reason="needs Qiskit 2.2")
def test_an_angle_beyond_the_devices_bounds_is_never_sent():
    target = target_of(HGate(), SdgGate(), XGate(), RZGate(Parameter("a")))
    target.add_instruction(RZZGate(Parameter("b")), {(0, 1): None}, angle_bounds=[(0, np.pi / 2)])
    circuit, device = QuantumCircuit(2), Device(target)
    circuit.h([0, 1])
    circuit.rzz(2.5, 0, 1)
    placed = transpile(circuit, coupling_map=[[0, 1]], initial_layout=[0, 1], optimization_level=0)
    data = qm.measure(placed, device, shots=4000)
    angles = [item.params[0] for item in device.jobs[0][0][0].data if item.name == "rzz"]
    assert 0 <= min(angles) <= max(angles) <= np.pi / 2
    assert ref.fitted_fidelity(data, DensityMatrix(circuit)) > 0.99


def test_a_backends_plugins_run_and_cannot_drop_the_preparations_last_phase(monkeypatch):
    class DropLastPhases(RemoveDiagonalGatesBeforeMeasure):
        def run(self, dag):
            for wire in dag.qubits:
                while (nodes := list(dag.nodes_on_wire(wire, True))) and nodes[-1].name == "rz":
                    dag.remove_op_node(nodes[-1])
            dag.name += " scheduled"
            return dag

    class WithPlugins(Device):
        def get_translation_stage_plugin(self):
            return "ours"

        def get_scheduling_stage_plugin(self):
            return "ours"

    asked, find = set(), PassManagerStagePluginManager.get_passmanager_stage

    def find_ours(self, stage, name, *rest, **options):
        if name == "ours":
            asked.add(stage)
            if stage == "scheduling":
                return PassManager([DropLastPhases()])
        return find(self, stage, "default" if name == "ours" else name, *rest, **options)

    monkeypatch.setattr(PassManagerStagePluginManager, "get_passmanager_stage", find_ours)
    device = WithPlugins()
    assert ref.fitted_fidelity(qm.measure(CIRCUIT, device, shots=4000), TRUTH) > 0.99
    assert asked == {"translation", "scheduling"}


def test_jobs_keep_to_the_limits_on_circuits_and_on_executions():
    def exact(shots, circuits):
        entry = {"shots": shots, "success": True, "data": {"counts": {"0x0": shots}}}
        return Result.from_dict({"results": [entry] * len(circuits), "success": True})

    class Counting(Device):
        def run(self, circuits, shots):
            self.jobs.append((circuits, shots))
            return type("Job", (), {"result": lambda _: exact(shots, circuits)})()

    for shots, options, sizes in [
        (2_000_000, {}, [4, 4, 1]),
        (15_000_000, {}, [1] * 18),
        (10, {"max_circuits": 5}, [5, 4]),
        (10, {"max_shots": 4}, [9, 18]),
    ]:
        device = Counting()
        qm.measure(CIRCUIT, device, shots=shots, **options)
        assert [len(circuits) for circuits, _ in device.jobs] == sizes
        assert sum(len(circuits) * each for circuits, each in device.jobs) == 9 * shots


@pytest.mark.parametrize("fault", ["raises", "one circuit"])
def test_when_a_job_fails_the_others_are_kept_and_the_advice_works(fault):
    def reply(result, circuits):
        if circuits[0].name.endswith("YX") and len(device.jobs) == 3:
            if fault == "raises":
                raise RuntimeError("the device went offline")
            result.results[1].success = False
        return result

    device = Device(reply=reply)
    with pytest.raises(qm.TomographyError, match=r"error\.missing at 4000 shots") as caught:
        qm.measure(CIRCUIT, device, shots=4000, max_circuits=3)
    error = caught.value
    assert (len(error.jobs), len(error.missing)) == (3, 3 if fault == "raises" else 1)
    new_job = device.run(error.missing, 4000)
    data = qm.from_qiskit([*error.results, new_job], error.circuits + error.missing)
    assert data.shots == 36_000
    assert ref.fitted_fidelity(data, TRUTH) > 0.99


def heralded():
    circuit = QuantumCircuit(3).compose(ref.asymmetric_circuit(3))
    circuit.add_register(ClassicalRegister(2, "flag"))
    circuit.measure(2, 1)
    branch = DensityMatrix(ref.asymmetric_circuit(3)).data[4:, 4:]
    return circuit, branch / np.trace(branch)


def test_postselection_is_checked_before_any_shot_and_loses_none_after():
    (circuit, branch), device = heralded(), Device()
    with pytest.raises(qm.TomographyError, match="only"):
        qm.measure(circuit, device, qubits=[0, 1], postselect={"flags": 2})
    assert device.jobs == []
    with pytest.raises(qm.TomographyError, match="no shot.*Go on with from_qiskit") as caught:
        qm.measure(circuit, device, qubits=[0, 1], postselect={"flag": "01"}, shots=2000)
    saved = qm.from_qiskit(caught.value.results, caught.value.circuits, postselect={"flag": "10"})
    direct = qm.measure(circuit, Device(), qubits=[0, 1], postselect={"flag": "10"}, shots=2000)
    assert np.array_equal(saved.counts, direct.counts)
    assert ref.fitted_fidelity(direct, branch) > 0.97


def test_rounds_give_every_setting_the_same_mean_time():
    device = Device()
    assert set(qm.measure(CIRCUIT, device, shots=1000, rounds=4).shots_by_setting) == {1000}
    ((circuits, shots),) = device.jobs
    names = np.array([circuit.name for circuit in circuits])
    assert (shots, {np.flatnonzero(names == name).mean() for name in names}) == (250, {17.5})
    for backend in (Device(), StatevectorSampler()):
        assert set(qm.measure(CIRCUIT, backend, shots=11, rounds=3).shots_by_setting) == {11}


def test_a_list_of_circuits_shares_one_job_and_one_calibration():
    noise = NoiseModel()
    for qubit, matrix in enumerate(ref.READOUT):
        noise.add_readout_error(ReadoutError(matrix.T), [qubit])
    circuits, device = [CIRCUIT, ref.asymmetric_circuit(2, seed=1), CIRCUIT], Device(noise=noise)
    sweep = qm.measure(circuits, device, shots=20_000, mitigate=True)
    assert len(device.jobs) == 1
    assert len({c.name for c in device.jobs[0][0] if c.name.startswith("calibration")}) == 2
    for data, circuit in zip(sweep, circuits, strict=True):
        assert data.shots == 180_000
        assert np.array_equal(data.measurement.readout, sweep[0].measurement.readout)
        assert ref.fitted_fidelity(data, DensityMatrix(circuit)) > 0.98


def test_idle_wires_of_a_laid_out_circuit_are_warned_of():
    device = GenericBackendV2(5, seed=0, noise_info=False)
    placed = transpile(CIRCUIT, device, initial_layout=[3, 4])
    with pytest.warns(UserWarning, match=r"\[0, 1\] are idle.*end on \[3, 4\]"):
        qm.tomography_circuits(placed, qubits=[0, 1])
    assert (
        ref.fitted_fidelity(
            qm.measure(placed, device, qubits=[4], seed=0), partial_trace(TRUTH, [0])
        )
        > 0.99
    )


def test_the_seed_reaches_a_sampler_that_has_none():
    first, second = (qm.measure(CIRCUIT, SamplerV2(), seed=3).counts for _ in range(2))
    assert np.array_equal(first, second)
