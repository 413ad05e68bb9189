"""Different states are never pooled unnoticed, and what results say of readout is used."""

import json

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import UGate
from qiskit.primitives import PrimitiveResult
from qiskit.quantum_info import DensityMatrix, Statevector
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError
from qiskit_aer.primitives import SamplerV2

import qst_mirror as qm

from ... import reference as ref

(LocalReadoutMitigator,) = ref.from_extra(
    "qiskit_experiments.data_processing", "LocalReadoutMitigator"
)
(MitigatedStateTomography, StateTomography) = ref.from_extra(
    "qiskit_experiments.library", "MitigatedStateTomography", "StateTomography"
)
(LocalMeasurementBasis, PauliMeasurementBasis) = ref.from_extra(
    "qiskit_experiments.library.tomography.basis", "LocalMeasurementBasis", "PauliMeasurementBasis"
)

ANGLE, ANGLES = Parameter("angle"), [0.0, np.pi / 2, np.pi]
CIRCUIT = ref.asymmetric_circuit(2)
pytestmark = pytest.mark.filterwarnings("error::UserWarning:tests")


def runtime_encoder():
    return pytest.importorskip("qiskit_ibm_runtime").RuntimeEncoder


def turned(angle):
    circuit = QuantumCircuit(1)
    circuit.ry(angle, 0)
    return circuit


def own_pubs(angles):
    pubs = [(c, [angle]) for angle in angles for c in qm.tomography_circuits(turned(ANGLE))]
    return (SamplerV2(seed=0).run(pubs, shots=2000),)


def bound_later(angles):
    circuits = [
        c.assign_parameters([a]) for a in angles for c in qm.tomography_circuits(turned(ANGLE))
    ]
    return AerSimulator(seed_simulator=0).run(circuits, shots=2000), circuits


def parameter_binds(angles):
    circuits, binds = qm.tomography_circuits(turned(ANGLE)), [{ANGLE: angles}] * 3
    return (AerSimulator(seed_simulator=0).run(circuits, parameter_binds=binds, shots=2000),)


def hidden_in_a_gate(angles):
    wrapped = [QuantumCircuit(1).compose(turned(a), wrap=True) for a in angles]
    circuits = [c.decompose() for each in wrapped for c in qm.tomography_circuits(each)]
    return (AerSimulator(seed_simulator=0).run(transpile(circuits, AerSimulator()), shots=2000),)


@pytest.mark.parametrize("run", [own_pubs, bound_later, parameter_binds, hidden_in_a_gate])
def test_values_of_a_parameter_in_one_job(run):
    given = run(ANGLES)
    with pytest.warns(qm.ModelWarning, match="repeats of a setting disagree.*index=k"):
        qm.from_qiskit(*given)
    for index, angle in enumerate(ANGLES):
        assert (
            ref.fitted_fidelity(qm.from_qiskit(*given, index=index), Statevector(turned(angle)))
            > 0.99
        )
    with pytest.warns(UserWarning, match="may be of different states"):
        qm.from_qiskit(*run([0.5, 0.501]))


def test_one_value_in_two_jobs_is_one_state():
    first, second = bound_later([1.0]), own_pubs([1.0])
    assert qm.from_qiskit([first[0], second[0]]).shots == 12_000


def run_experiment(experiment, backend=None, **options):
    experiment.set_run_options(shots=8000, seed_simulator=1)
    options = {"backend_run": True, "analysis": None, **options}
    return experiment.run(backend or AerSimulator(), **options).block_for_results()


def test_two_experiments_and_their_jobs():
    runs = [run_experiment(StateTomography(turned(angle))) for angle in (0, np.pi, 0.001)]
    with pytest.warns(qm.ModelWarning, match="repeats"):
        qm.from_qiskit([run.jobs()[0] for run in runs[:2]], basis="pauli")
    with pytest.warns(qm.ModelWarning, match="repeats"):
        qm.from_qiskit(runs[:2])
    with pytest.warns(UserWarning, match="may be of different states"):
        qm.from_qiskit(runs[::2])


class Program(list):
    """The result of an Executor program that was built by hand."""

    passthrough_data = None


def twirled_sweep(angles):
    """Items of shape (angles, randomisations, shots, bits), with the flips not yet undone."""
    rng, items = np.random.default_rng(0), Program()
    for basis in "XYZ":
        kets = [Statevector(turned(angle)).data for angle in angles]
        chances = np.array([abs(ref.KETS[basis][1].conj() @ ket) ** 2 for ket in kets])
        flips = rng.random((len(angles), 8, 1, 1)) < 0.5
        bits = rng.random((len(angles), 8, 250, 1)) < chances[:, None, None, None]
        items.append({"tomo": bits ^ flips, "measurement_flips.tomo": flips})
    return items


def test_a_twirled_executor_sweep_of_any_shape():
    circuits, sweep = qm.tomography_circuits(turned(ANGLE)), twirled_sweep(ANGLES)

    def reshaped(change):
        return Program({name: change(bits) for name, bits in item.items()} for item in sweep)

    flat, swapped = reshaped(lambda bits: bits[:, 0]), reshaped(lambda bits: bits.swapaxes(0, 1))
    for result, index in ((flat, None), (sweep, 1)):
        with pytest.warns(qm.ModelWarning, match=r"index=\(2, slice\(None\)\)"):
            qm.from_qiskit(result, circuits, index=index)
    for result, index in [
        (flat, 1),
        (sweep, (1, slice(None))),
        (swapped, 1),
        (reshaped(lambda bits: bits[1]), None),
        (reshaped(lambda bits: bits[1, 0]), None),
    ]:
        data = qm.from_qiskit(result, circuits, index=index)
        assert ref.fitted_fidelity(data, ref.KETS["X"][0]) > 0.98


def with_readout_errors(matrices):
    noise = NoiseModel()
    for qubit, matrix in enumerate(matrices):
        noise.add_readout_error(ReadoutError(matrix.T), [qubit])
    return AerSimulator(noise_model=noise)


def test_measurement_twirling_makes_the_given_readout_symmetric(tmp_path):
    readout = ref.READOUT[:2]
    sampler = SamplerV2.from_backend(
        with_readout_errors((readout + readout[:, ::-1, ::-1]) / 2), seed=0
    )
    pubs = list(sampler.run(qm.tomography_circuits(CIRCUIT), shots=20_000).result())
    result = PrimitiveResult(pubs, {"options": {"twirling": {"enable_measure": True}}})
    (tmp_path / "job.json").write_text(json.dumps(result, cls=runtime_encoder()))
    qm.save(qm.from_qiskit(result), tmp_path / "saved")
    for data in (
        qm.from_qiskit(result, readout=readout),
        qm.from_qiskit(result).marginal([0, 1]).with_readout(readout),
        qm.load(tmp_path / "job.json", readout=readout),
        qm.load(tmp_path / "saved", readout=readout),
    ):
        assert ref.fitted_fidelity(data, DensityMatrix(CIRCUIT)) > 0.985


def test_a_basis_that_cannot_be_seen_is_not_taken_for_paulis_in_silence():
    turns = [UGate(a, 0, b) for a, b in [(0.3, 0), (1.4, 0.5), (1.7, 2.1)]]
    done = run_experiment(
        StateTomography(CIRCUIT, measurement_basis=LocalMeasurementBasis("t", turns))
    )
    for result in (done.data(), done.jobs()):
        with pytest.warns(UserWarning, match="taken as Pauli's"):
            qm.from_qiskit(result)
    plain = run_experiment(experiment := StateTomography(CIRCUIT))
    expected = qm.from_qiskit(plain).counts
    assert np.array_equal(qm.from_qiskit(plain.data(), experiment.circuits()).counts, expected)
    assert np.array_equal(qm.from_qiskit(plain.jobs(), basis="pauli").counts, expected)


def test_an_experiment_on_a_circuit_that_ends_in_a_measurement():
    done = run_experiment(experiment := StateTomography(CIRCUIT.measure_all(inplace=False)))
    for given in ((done,), (done.jobs(), experiment.circuits())):
        with pytest.warns(UserWarning, match="already ends in a measurement"):
            qm.from_qiskit(*given)


@pytest.mark.parametrize("backend_run", [True, False])
def test_a_mitigated_job_reads_without_its_circuits(tmp_path, backend_run):
    backend = with_readout_errors(ref.READOUT[:2])
    done = run_experiment(MitigatedStateTomography(CIRCUIT), backend, backend_run=backend_run)
    result, expected = done.jobs()[0].result(), qm.from_qiskit(done)
    saved = result if backend_run else list(result)
    (tmp_path / "job.json").write_text(json.dumps(saved, cls=runtime_encoder()))
    for read in (lambda: qm.from_qiskit(result), lambda: qm.load(tmp_path / "job.json")):
        with pytest.warns(UserWarning, match="measurement_indices"):
            data = read()
        assert data.measurement.same_as(expected.measurement)
        assert ref.fitted_fidelity(data, DensityMatrix(CIRCUIT)) > 0.97


@pytest.mark.parametrize("kind", [StateTomography, MitigatedStateTomography])
def test_postselection_finds_an_experiments_registers_by_name(kind):
    circuit = ref.asymmetric_circuit(3)
    circuit.add_register(ClassicalRegister(1, "spare"), ClassicalRegister(1, "flag"))
    circuit.measure(2, 1)
    done = run_experiment(kind(circuit, measurement_indices=[0, 1]))
    named, numbered = (qm.from_qiskit(done, postselect={key: 1}) for key in ("flag", 1))
    assert np.array_equal(named.counts, numbered.counts)
    assert 0 < named.shots < 72_000


def test_readout_errors_are_not_corrected_twice_in_silence():
    done = run_experiment(MitigatedStateTomography(CIRCUIT), with_readout_errors(ref.READOUT[:2]))
    with pytest.warns(UserWarning, match="on top of them"):
        qm.from_qiskit(done, basis=PauliMeasurementBasis(LocalReadoutMitigator(ref.READOUT[:2])))
