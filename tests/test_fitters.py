import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import UGate
from qiskit.quantum_info import DensityMatrix, partial_trace, random_unitary, state_fidelity
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError
from qiskit_aer.primitives import SamplerV2
from qiskit_experiments.framework import BatchExperiment, ParallelExperiment
from qiskit_experiments.library import MitigatedStateTomography, StateTomography
from qiskit_experiments.library.tomography.basis import LocalMeasurementBasis, PauliMeasurementBasis

import qst_mirror as qm

from . import reference as ref

CIRCUIT, THREE = ref.asymmetric_circuit(2), ref.asymmetric_circuit(3)
TRUTH = DensityMatrix(CIRCUIT)
NO_PREPARATION = np.zeros((9, 0), dtype=int)


def run(experiment, backend=None, shots=4000, **options):
    for part in (
        [experiment]
        if hasattr(experiment, "_circuit") or isinstance(experiment, MitigatedStateTomography)
        else experiment.component_experiment()
    ):
        part.analysis.set_options(**{"fitter": qm.mle_fitter, **options})
    experiment.set_run_options(shots=shots, seed_simulator=1)
    return experiment.run(backend or AerSimulator(), backend_run=True).block_for_results()


def states(experiment_data):
    assert experiment_data.errors() == ""
    return experiment_data.analysis_results("state", dataframe=True)


def noisy(matrices, qubits):
    noise = NoiseModel()
    for qubit, matrix in zip(qubits, matrices):
        noise.add_readout_error(ReadoutError(matrix.T), [qubit])
    return AerSimulator(noise_model=noise)


def test_drop_in_on_a_subset_with_options_metadata_and_their_bootstrap():
    truth = partial_trace(DensityMatrix(THREE), [1]).reverse_qargs()
    experiment = StateTomography(THREE, physical_qubits=[4, 1, 3], measurement_indices=[2, 0])
    done = run(
        experiment, fitter_options={"method": "eg"}, target_bootstrap_samples=5, target=truth
    )
    row = states(done).iloc[0]
    assert state_fidelity(row.value, truth) > 0.99
    assert (row.fitter_metadata["method"], row.fitter_metadata["converged"]) == ("eg", True)
    assert 0 < done.analysis_results("state_fidelity", dataframe=True).iloc[0].value.s < 0.01
    assert ref.trace_distance(qm.fit(qm.from_qiskit(done)).state.data, row.value.data) < 1e-4


def test_results_of_their_circuits_from_a_sampler():
    from qiskit import transpile

    circuits = transpile(StateTomography(CIRCUIT).circuits(), AerSimulator())
    result = SamplerV2(seed=0).run(circuits, shots=4000).result()
    assert ref.fitted_fidelity(qm.from_qiskit(result), TRUTH) > 0.99
    assert np.array_equal(qm.from_qiskit(result, circuits).counts, qm.from_qiskit(result).counts)


def test_two_calibrations_in_one_process_and_in_either_order():
    for matrices in (ref.READOUT[:2], ref.READOUT[:0:-1]):
        experiment = MitigatedStateTomography(
            CIRCUIT, physical_qubits=[3, 1], measurement_indices=[1, 0]
        )
        done, truth = run(experiment, noisy(matrices, [3, 1]), shots=20_000), TRUTH.reverse_qargs()
        assert state_fidelity(states(done).iloc[0].value, truth) > 0.98
        assert ref.fitted_fidelity(qm.from_qiskit(done), truth) > 0.98
        assert ref.fitted_fidelity(qm.from_qiskit(done, readout=False), truth) < 0.95


def test_a_custom_basis_is_used_and_never_taken_for_paulis():
    basis = LocalMeasurementBasis(
        "tilted", [UGate(a, 0, b) for a, b in [(0.3, 0), (1.4, 0.5), (1.7, 2.1)]]
    )
    experiment = StateTomography(CIRCUIT, measurement_basis=basis)
    done = run(experiment)
    assert state_fidelity(states(done).iloc[0].value, TRUTH) > 0.99
    assert ref.fitted_fidelity(qm.from_qiskit(done), TRUTH) > 0.99
    assert ref.fitted_fidelity(qm.from_qiskit(done.data(), basis=basis), TRUTH) > 0.99
    assert ref.fitted_fidelity(qm.from_qiskit([run(StateTomography(CIRCUIT)), done]), TRUTH) > 0.99
    with pytest.raises(qm.TomographyError, match="basis="):
        qm.from_qiskit(done.data(), experiment.circuits())


def exact_fit(basis, qubits, state, indices):
    outcomes = range(int(np.prod(basis.outcome_shape(qubits))))
    effects = np.array([[basis.matrix(index, k, qubits) for k in outcomes] for index in indices])
    counts = np.rint(1e7 * ref.probabilities(effects, state)).astype(int)[None]
    return qm.mle_fitter(
        counts,
        counts.sum(axis=(0, 2)),
        np.array(indices),
        NO_PREPARATION,
        measurement_basis=basis,
        measurement_qubits=qubits,
    )


def test_joint_effects_in_a_local_basis_are_not_taken_for_a_product():
    confusion = 0.8 * np.eye(4) + 0.2 * np.eye(4)[::-1]
    joint = {(0, 1): {(0, 0): [DensityMatrix(np.diag(row)) for row in confusion]}}
    basis = LocalMeasurementBasis("joint", PauliMeasurementBasis()._instructions, qubit_povms=joint)
    state, _ = exact_fit(basis, (0, 1), TRUTH.data, list(np.ndindex(3, 3)))
    assert ref.trace_distance(state, TRUTH.data) < 1e-4


def test_a_qutrit_basis():
    povms = [
        [np.outer(k, k.conj()) for k in random_unitary(3, seed=seed).data] for seed in range(5)
    ]
    truth = ref.random_state(3, np.random.default_rng(0))
    state, metadata = exact_fit(
        LocalMeasurementBasis("qutrit", default_povms=povms), (0,), truth, [(k,) for k in range(5)]
    )
    assert ref.trace_distance(state, truth) < 1e-4
    assert metadata["output_dims"] == (3,)


@pytest.mark.filterwarnings("ignore::qst_mirror.IncompleteDataWarning")
def test_a_few_settings_of_a_noisy_basis_on_many_qubits_stay_a_list():
    from qiskit_experiments.data_processing import LocalReadoutMitigator

    from qst_mirror.adapters.results.bases import basis_data

    basis = PauliMeasurementBasis(
        LocalReadoutMitigator(ref.random_readout(7, np.random.default_rng(1)))
    )
    index = [0, 1, 2, 2, 1, 0, 2]
    data = basis_data(basis, range(7), np.array([index]), np.ones((1, 128), dtype=int))
    assert data.counts.shape == (1, 128)
    assert data.measurement.effect(37) == pytest.approx(
        basis.matrix(index, 37, range(7)), abs=1e-12
    )


@pytest.mark.filterwarnings("ignore::qst_mirror.IncompleteDataWarning")
def test_missing_settings_are_reported_in_the_metadata():
    row = states(run(StateTomography(CIRCUIT, basis_indices=[[2, 0], [0, 0]]))).iloc[0]
    assert (row.fitter_metadata["complete"], row.fitter_metadata["converged"]) == (False, True)


def by_branch(table, *keys):
    return {tuple(row[key] for key in keys): row for _, row in table.iterrows()}


@pytest.mark.parametrize("given", [[0], [2, 0]])
def test_conditioning_on_measured_qubits_agrees_with_their_own_fitter(given):
    keys = ("conditional_measurement_index", "conditional_measurement_outcome")
    ours, theirs = (
        by_branch(
            states(
                run(
                    StateTomography(THREE),
                    shots=20_000,
                    fitter=fitter,
                    conditional_measurement_indices=given,
                )
            ),
            *keys,
        )
        for fitter in (qm.mle_fitter, "linear_inversion")
    )
    assert ours.keys() == theirs.keys()
    assert len(ours) == 6 ** len(given)
    for branch, row in ours.items():
        assert row.conditional_probability == pytest.approx(
            theirs[branch].conditional_probability, abs=1e-6
        )
        assert (
            row.conditional_probability
            * ref.trace_distance(row.value.data, theirs[branch].value.data)
            < 0.01
        )


def test_conditioning_on_circuit_clbits_with_a_branch_that_never_occurs():
    circuit = QuantumCircuit(3, 2).compose(THREE)
    circuit.measure(2, 1)
    done = run(
        StateTomography(circuit, measurement_indices=[0, 1], conditional_circuit_clbits=True),
        shots=8000,
    )
    table, branch = states(done), DensityMatrix(THREE).data[4:, 4:]
    share = np.trace(branch).real
    assert table.conditional_probability.tolist() == pytest.approx(
        [1 - share, 0, share, 0], abs=0.01
    )
    assert state_fidelity(table.iloc[2].value, branch / share) > 0.98
    assert ref.fitted_fidelity(qm.from_qiskit(done, postselect={1: 1}), branch / share) > 0.98
    with pytest.raises(qm.TomographyError, match="postselect"):
        qm.from_qiskit(done)


@pytest.mark.parametrize("combine", [BatchExperiment, ParallelExperiment])
def test_batch_and_parallel_experiments(combine):
    circuits = [CIRCUIT, ref.asymmetric_circuit(1, seed=5)]
    parts = [StateTomography(c, physical_qubits=q) for c, q in zip(circuits, ([2, 0], [1]))]
    done = run(combine(parts, flatten_results=True))
    for component, circuit in enumerate(circuits):
        assert state_fidelity(states(done).iloc[component].value, DensityMatrix(circuit)) > 0.99
        assert (
            ref.fitted_fidelity(qm.from_qiskit(done, component=component), DensityMatrix(circuit))
            > 0.99
        )
