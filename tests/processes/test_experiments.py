import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import UGate
from qiskit.quantum_info import Choi, Operator
from qiskit_aer import AerSimulator
from qiskit_experiments.library import MitigatedProcessTomography, ProcessTomography
from qiskit_experiments.library.tomography.basis import (
    LocalPreparationBasis,
    Pauli6PreparationBasis,
)

import qst_mirror as qm

from .. import reference as ref
from ..test_fitters import noisy, states
from . import reference as pro

GATE, ONE = ref.asymmetric_circuit(2), ref.asymmetric_circuit(1)
TILTED = LocalPreparationBasis(
    "tilted", [UGate(*angles, 0) for angles in [(0.2, 0.3), (1.9, 0), (2, 2.1), (1.8, -2)]]
)


def run(experiment, backend=None, shots=2000, **options):
    experiment.analysis.set_options(**{"fitter": qm.mle_fitter, **options})
    experiment.set_run_options(shots=shots, seed_simulator=1)
    return experiment.run(backend or AerSimulator(), backend_run=True).block_for_results()


def test_drop_in_with_permuted_qubits_and_their_bootstrap():
    experiment = ProcessTomography(GATE, preparation_indices=[1, 0], measurement_indices=[1, 0])
    done = run(experiment, target_bootstrap_samples=3, target_bootstrap_seed=1)
    found = states(done).iloc[0]
    assert found.value.is_cptp()
    assert found.fitter_metadata["converged"]
    assert pro.distance(found.value, Operator(GATE).reverse_qargs()) < 0.03
    fidelity = done.analysis_results("process_fidelity", dataframe=True).iloc[0].value
    assert 0 < fidelity.s < 0.01 < 0.98 < fidelity.n
    assert pro.distance(qm.fit(qm.from_qiskit(done)).channel, found.value) < 1e-5


def test_their_trace_preserving_result_tests_unitality():
    reset = QuantumCircuit(1)
    reset.reset(0)
    done = run(ProcessTomography(reset), shots=100)
    assert states(done).iloc[0].value.is_tp()
    assert not done.analysis_results("trace_preserving", dataframe=True).iloc[0].value


def test_the_mitigated_experiment():
    done = run(
        MitigatedProcessTomography(ONE, physical_qubits=[1]), noisy(ref.READOUT[:1], [1]), 8000
    )
    assert pro.distance(states(done).iloc[0].value, Operator(ONE)) < 0.03
    assert pro.distance(qm.fit(qm.from_qiskit(done)).channel, Operator(ONE)) < 0.03


@pytest.mark.parametrize("basis", [Pauli6PreparationBasis(), TILTED], ids=["six", "tilted"])
def test_other_preparations_are_read_or_refused(basis):
    experiment = ProcessTomography(ONE, preparation_basis=basis)
    done, circuits = run(experiment), experiment.circuits()
    assert pro.distance(states(done).iloc[0].value, Operator(ONE)) < 0.04
    assert pro.distance(qm.fit(qm.from_qiskit(done)).channel, Operator(ONE)) < 0.04
    stated = qm.from_qiskit(done.data(), basis="pauli", preparation_basis=basis)
    assert pro.distance(qm.fit(stated).channel, Operator(ONE)) < 0.04
    with pytest.warns(UserWarning, match="do not show their") as told:
        qm.from_qiskit(done.data())
    assert any("do not show their inputs" in str(each.message) for each in told)
    if basis is not TILTED:
        assert np.array_equal(qm.from_qiskit(done.data(), circuits).counts, stated.counts)
    # The first four of six states have the indices of the usual four, and are not those.
    with pytest.raises(qm.TomographyError, match="preparation_basis="):
        qm.from_qiskit(done.data()[:12], circuits[:12])


def measuring():
    circuit = QuantumCircuit(2, 1).compose(GATE)
    circuit.measure(1, 0)
    return circuit


@pytest.mark.parametrize(
    ("circuit", "options", "conditions"),
    [
        (
            measuring(),
            {
                "preparation_indices": [0],
                "measurement_indices": [0],
                "conditional_circuit_clbits": True,
            },
            {},
        ),
        (GATE, {"preparation_indices": [1]}, {"conditional_measurement_indices": [0]}),
        (GATE, {"measurement_indices": [0]}, {"conditional_preparation_indices": [1]}),
        (ONE, {}, {"conditional_measurement_indices": True}),
        (ONE, {}, {"conditional_preparation_indices": True}),
    ],
    ids=["clbits", "measurement", "preparation", "detector", "every input"],
)
def test_conditional_fits_agree_with_their_linear_inversion(circuit, options, conditions):
    experiment = ProcessTomography(circuit, **options)
    done = run(experiment, shots=20000, **conditions)
    ours = states(done)
    experiment.analysis.set_options(fitter="linear_inversion")
    theirs = states(experiment.analysis.run(done, replace_results=True).block_for_results())
    keys = [name for name in theirs if name.startswith("conditional") and "probability" not in name]
    ours, theirs = (table.sort_values(sorted(keys)) for table in (ours, theirs))
    assert len(ours) > 1
    assert ours[keys].to_numpy().tolist() == theirs[keys].to_numpy().tolist()
    weighted = [
        [p * choi.data for p, choi in zip(t.conditional_probability, t.value)]
        for t in (ours, theirs)
    ]
    assert abs(np.subtract(*weighted)).max() < 0.04
    if "conditional_preparation_indices" not in conditions:
        total = sum(weighted[0][:2])
        assert Choi(total, 2, len(total) // 2).is_cptp()
