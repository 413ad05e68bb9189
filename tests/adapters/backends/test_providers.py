"""Each provider's contract is kept, and no shot that was paid for is lost."""

import warnings
from types import SimpleNamespace

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.primitives import BackendSamplerV2
from qiskit.quantum_info import DensityMatrix
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2

import qst_mirror as qm

from ... import reference as ref
from .mocks import (
    AQTResource,
    BraketAwsBackend,
    Device,
    IonQBackend,
    IQMDevice,
    Rebuild,
    with_scheduling,
)

(FakeManilaV2,) = ref.from_extra("qiskit_ibm_runtime.fake_provider", "FakeManilaV2")
(RuntimeSampler,) = ref.from_extra("qiskit_ibm_runtime", "SamplerV2")
CIRCUIT = ref.asymmetric_circuit(2)
TRUTH = DensityMatrix(CIRCUIT)
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def test_a_plugin_that_drops_the_labels_and_unused_registers(monkeypatch):
    device = with_scheduling(monkeypatch, IQMDevice(), Rebuild())
    data = qm.measure(QuantumCircuit(2, 3).compose(CIRCUIT), device, shots=4000, mitigate=True)
    assert ref.fitted_fidelity(data, TRUTH) > 0.99


def failing(*names):
    """A reply in which these circuits fail once, as Braket's tasks do."""
    left = set(names)

    def reply(result, circuits):
        for k, circuit in enumerate(circuits):
            if failed := {name for name in left if circuit.name.endswith(name)}:
                result.results[k] = None
                left.difference_update(failed)
        return result

    return reply


def test_a_failed_task_leaves_the_others_and_only_it_is_run_again():
    device = BraketAwsBackend(reply=failing("XY"))
    with pytest.raises(qm.TomographyError, match="1 of the 9.*Nothing is lost") as caught:
        qm.measure(CIRCUIT, device, shots=4000)
    error = caught.value
    assert "yourself" not in str(error)  # A plain run would lose the physical qubits.
    assert qm.from_qiskit(error.results, error.circuits).shots == 32_000
    data = error.resume()
    assert [len(circuits) for circuits, _ in device.jobs] == [9, 1]
    assert (data.shots, device.verbatim) == (36_000, [True, True])
    assert ref.fitted_fidelity(data, TRUTH) > 0.99


def test_a_failed_task_in_a_result_of_ones_own_has_a_remedy_that_works():
    circuits = qm.tomography_circuits(CIRCUIT)
    result = failing("XY")(AerSimulator().run(circuits, shots=10).result(), circuits)
    with pytest.raises(qm.TomographyError, match=r"del result\.results\[1\]"):
        qm.from_qiskit(result, circuits)
    del result.results[1], circuits[1]
    assert qm.from_qiskit(result, circuits).shots == 80


def test_a_list_keeps_its_order_though_its_first_job_is_run_again():
    circuits = [CIRCUIT, ref.asymmetric_circuit(2, seed=1)]
    circuits[0].name = "first"
    device = Device(reply=failing(*(f"first_{label}" for label in ref.labels(2))))
    with pytest.raises(qm.TomographyError, match="component=k") as caught:
        qm.measure(circuits, device, shots=2000, max_circuits=9)
    error = caught.value
    results = [*error.results, device.run(error.missing, 2000)]
    by_hand = [qm.from_qiskit(results, error.circuits + error.missing, component=k) for k in (0, 1)]
    for data, circuit in zip(by_hand + error.resume(), circuits * 2, strict=True):
        assert ref.fitted_fidelity(data, DensityMatrix(circuit)) > 0.98


def test_after_ctrl_c_the_jobs_are_awaited_and_not_paid_for_again():
    presses = [KeyboardInterrupt]

    def reply(result, _):
        if presses:
            raise presses.pop()
        return result

    device = Device(reply=reply)
    with pytest.raises(KeyboardInterrupt) as caught:
        qm.measure(CIRCUIT, device, shots=100, max_circuits=5)
    assert caught.value.resume().shots == 900
    assert len(device.jobs) == 2


@pytest.mark.parametrize("fault", ["too few", "unreadable"])
def test_nothing_is_lost_is_not_said_of_results_that_cannot_be_read(fault):
    def reply(result, _):
        if fault == "too few":
            del result.results[0]
        else:
            result.results[0].data.counts = {"zero": 100}
        return result

    with pytest.raises(qm.TomographyError) as caught:
        qm.measure(CIRCUIT, Device(reply=reply), shots=100)
    told = " ".join([str(caught.value), *getattr(caught.value, "__notes__", [])])
    assert "from_counts" in told
    assert "Nothing is lost" not in told
    assert len(caught.value.jobs) == 1


@pytest.mark.parametrize("wrap", [lambda b: b, lambda b: BackendSamplerV2(backend=b)])
def test_braket_keeps_the_physical_qubits_and_its_limits(wrap):
    device = BraketAwsBackend()
    assert qm.measure_process(CIRCUIT, wrap(device), shots=10, calibration_shots=10).shots == 1440
    assert sorted(len(circuits) for circuits, _ in device.jobs) == [46, 100]
    assert device.verbatim == [True, True]


def test_braket_warns_where_it_cannot_keep_the_physical_qubits():
    device = BraketAwsBackend(pragmas=())
    with pytest.warns(UserWarning, match="calibration may not apply"):
        assert qm.measure(CIRCUIT, device, shots=30_001).shots == 9 * 30_001
    assert not any(device.verbatim)


@pytest.mark.parametrize(
    ("device", "most"), [(AQTResource(), 2000), (IonQBackend("ionq_qpu.aria", "native"), 10_000)]
)
def test_shots_are_split_by_the_limit_that_a_backend_states(device, most):
    data = qm.measure(CIRCUIT, device, shots=2 * most + 1, calibration_shots=most + 5)
    assert set(data.shots_by_setting) == {2 * most + 1}
    assert data.measurement.calibration_shots.tolist() == [[most + 5] * 2] * 2
    assert max(shots for _, shots in device.jobs) <= most


def test_a_limit_that_is_not_stated_is_met_with_the_option_that_the_error_names():
    class Secretive(Device):
        def run(self, circuits, shots):
            if shots > 300:
                raise ValueError("too many shots")
            return super().run(circuits, shots)

    with pytest.raises(ValueError, match="max_shots="):
        qm.measure(CIRCUIT, Secretive())
    assert qm.measure(CIRCUIT, Secretive(), max_shots=300).shots == 9000


def test_ionq_gets_circuits_with_a_reset_one_by_one_and_others_in_a_list():
    circuit, device = QuantumCircuit(2), IonQBackend()
    circuit.reset(0)
    data = qm.measure(circuit.compose(CIRCUIT), device, shots=2000)
    assert ref.fitted_fidelity(data, TRUTH) > 0.98
    qm.measure(CIRCUIT, device)
    assert [len(circuits) for circuits, _ in device.jobs] == [1] * 9 + [9]


@pytest.mark.parametrize(
    ("backend", "seed", "message"),
    [
        (lambda: IonQBackend(sampler_seed=1), None, "same random numbers for every setting"),
        (lambda: IonQBackend("ionq_qpu.aria"), None, 'gateset="native"'),
        (Device, 1, "seed= is ignored"),
        (lambda: SamplerV2(seed=2), 1, "seed= is ignored.*seed 2 of its own"),
        (lambda: RuntimeSampler(FakeManilaV2()), 1, "seed= is ignored.*pass its backend"),
    ],
)
def test_what_spoils_a_run_unseen_is_warned_of(backend, seed, message):
    with pytest.warns(UserWarning, match=message):
        qm.measure(QuantumCircuit(1), backend(), shots=10, seed=seed)


def test_nobody_expects_a_seed_to_reach_a_real_device():
    assert qm.measure(CIRCUIT, BraketAwsBackend(), shots=10, seed=1).shots == 90


def test_a_simulators_own_seed_is_obeyed():
    first, same, other = (qm.measure(CIRCUIT, AerSimulator(seed_simulator=k)) for k in (1, 1, 2))
    assert np.array_equal(first.counts, same.counts)
    assert not np.array_equal(first.counts, other.counts)


@pytest.mark.parametrize(
    ("twirling", "shots", "received"),
    [
        ({"num_randomizations": 2, "shots_per_randomization": 10}, 600, 20),
        ({"shots_per_randomization": 300}, 610, 900),
        ({}, 101, 128),
    ],
)
def test_twirling_that_changes_the_shots_by_much_is_warned_of(twirling, shots, received):
    sampler = RuntimeSampler(
        FakeManilaV2(), options={"twirling": {"enable_measure": True, **twirling}}
    )
    with warnings.catch_warnings(record=True, action="always") as caught:
        data = qm.measure(QuantumCircuit(1), sampler, shots=shots, settings=["Z"])
    assert data.shots == received
    assert any(f"got {received} shots" in str(each.message) for each in caught) == bool(twirling)


def test_a_job_is_not_sent_again_because_the_connection_is_down():
    class Offline(Device):
        is_down = True

        def run(self, circuits, shots):
            job = super().run(circuits, shots)
            return SimpleNamespace(result=lambda: self.answer(job.result()), status=self.answer)

        def answer(self, value="DONE"):
            if self.is_down:
                raise ConnectionError
            return value

    device = Offline()
    with pytest.raises(ConnectionError) as first:
        qm.measure(CIRCUIT, device, shots=10)
    with pytest.raises(ConnectionError) as second:
        first.value.resume()
    device.is_down = False
    assert (second.value.resume().shots, len(device.jobs)) == (90, 1)


def test_a_sampler_that_would_send_ionq_a_list_with_a_reset_is_refused_at_once():
    circuit = QuantumCircuit(1)
    circuit.reset(0)
    with pytest.raises(qm.TomographyError, match="pass the backend in its place"):
        qm.measure(circuit, BackendSamplerV2(backend=IonQBackend()))
