import numpy as np
import pytest
from hypothesis import given, settings
from qiskit import QuantumCircuit
from qiskit.circuit.library import CXGate, IGate
from qiskit.quantum_info import DensityMatrix, partial_trace
from qiskit_aer import AerSimulator
from qiskit_aer.noise import QuantumError, pauli_error
from qiskit_aer.primitives import SamplerV2
from qiskit_experiments.data_processing import CorrelatedReadoutMitigator

import qst_mirror as qm

from .. import reference as ref
from . import reference as systems

IDEAL = ref.pauli_effects(3)


def calibration_counts(matrix, shots, rng):
    names = [f"{k:0{len(matrix).bit_length() - 1}b}" for k in range(len(matrix))]
    return {
        name: dict(zip(names, rng.multinomial(shots, column).tolist()))
        for name, column in zip(names, matrix.T)
    }


@pytest.mark.parametrize("form", ["whole", "dictionary", "pairs", "in a row", "mitigator"])
@given(ref.rngs)
@settings(max_examples=3)
def test_every_form_gives_the_optimum_under_the_right_effects(form, rng):
    pair, single = systems.stochastic(4, rng), systems.stochastic(2, rng)
    blocks = {(0,): single, (1, 2): pair} if form == "in a row" else {(2, 0): pair, (1,): single}
    matrix = systems.embedded(blocks, 3)
    readout = {
        "whole": matrix,
        "dictionary": {(2, 0): pair, 1: single},
        "pairs": [([2, 0], pair.tolist()), ([1], single)],
        "in a row": [single, pair],
        "mitigator": CorrelatedReadoutMitigator(matrix),
    }[form]
    effects = systems.misread(IDEAL, matrix)
    counts = ref.sample(effects, ref.random_state(8, rng, 2), 500, rng)
    data = qm.from_array(counts, readout=readout)
    assert np.allclose(systems.effects_of(data), effects.reshape(-1, 8, 8))
    assert ref.gap(effects, counts, qm.fit(data).state.data) < 1e-6


def test_listed_settings_and_linear_inversion():
    rng = np.random.default_rng(1)
    matrix, state = systems.stochastic(4, rng), ref.random_state(4, rng)
    unitaries = ref.random_unitaries(20, 2, rng)
    effects = systems.misread(systems.unitary_effects(unitaries), matrix)
    counts = ref.sample(effects, state, 10**7, rng)
    grid = ref.sample(systems.misread(ref.pauli_effects(2), matrix), state, 10**7, rng)
    for data in (qm.from_unitaries(unitaries, counts), qm.from_array(grid)):
        for method in ("linear", "eg-refined"):
            found = qm.fit(data.with_readout(matrix), method=method).state.data
            assert ref.trace_distance(found, state) < 2e-3


def test_a_calibration_keeps_the_correlations_that_it_shows_and_no_others():
    rng = np.random.default_rng(2)
    matrix = systems.embedded({(2, 0): systems.stochastic(4, rng), (1,): ref.READOUT[1]}, 3)
    state, effects = ref.random_state(8, rng, 1), systems.misread(IDEAL, matrix)
    counts = ref.sample(effects, state, 10**6, rng)
    readout = qm.readout_from_counts(calibration_counts(matrix, 10**6, rng))
    assert "joint errors of qubits [[0, 2]]" in repr(readout)
    data = qm.from_array(counts, readout=readout)
    assert abs(systems.effects_of(data) - effects.reshape(-1, 8, 8)).max() < 2e-3
    assert ref.fitted_fidelity(data, state) > 0.997
    independent = systems.embedded({(k,): ref.READOUT[k] for k in range(3)}, 3)
    for _ in range(20):
        assert "joint" not in repr(
            qm.readout_from_counts(calibration_counts(independent, 2000, rng))
        )


def test_three_bits_that_flip_together_are_kept():
    flips = np.array([0.7, 0, 0, 0.1, 0, 0.1, 0.1, 0])
    matrix = flips[np.arange(8)[:, None] ^ np.arange(8)]
    readout = qm.readout_from_counts(calibration_counts(matrix, 5000, np.random.default_rng(3)))
    assert "[[0, 1, 2]]" in repr(readout)


def test_a_marginal_is_refused_only_where_the_correlations_leave_it_undefined():
    rng = np.random.default_rng(4)
    state, pair = ref.random_state(8, rng), systems.stochastic(4, rng)
    together = 0.9 * np.eye(4) + 0.1 * np.eye(4)[::-1]

    def data_with(block):
        effects = systems.misread(IDEAL, systems.embedded({(2, 0): block}, 3))
        return qm.from_array(ref.sample(effects, state, 10**6, rng), readout={(2, 0): block})

    with pytest.raises(qm.TomographyError, match=r"depends on the state of \[2\].*partial_trace"):
        data_with(pair).marginal([0, 1])
    swapped = partial_trace(DensityMatrix(state), [1]).reverse_qargs()
    assert ref.fitted_fidelity(data_with(pair).marginal([2, 0]), swapped) > 0.9999
    without_2 = partial_trace(DensityMatrix(state), [2])
    assert ref.fitted_fidelity(data_with(together).marginal([0, 1]), without_2) > 0.9999


class Crosstalk(SamplerV2):
    """An error acts on both qubits just before their readout."""

    def run(self, pubs, *, shots=None):
        def disturbed(circuit):
            new = circuit.copy_empty_like()
            readings = [each for each in circuit.data if each.name == "measure"]
            for each in circuit.data:
                if each.name != "measure":
                    new.append(each)
            new.append(self.error, [0, 1])
            for each in readings:
                new.append(each)
            return new

        changed = [
            (disturbed(pub[0]), *pub[1:]) if isinstance(pub, tuple) else disturbed(pub)
            for pub in pubs
        ]
        return super().run(changed, shots=shots)


def test_mitigate_joint_measures_the_correlations():
    sampler, circuit = Crosstalk(seed=1), ref.asymmetric_circuit(2)
    sampler.error = QuantumError([([(CXGate(), [0, 1])], 0.25), ([(IGate(), [0])], 0.75)])
    data = qm.measure(circuit, sampler, mitigate="joint", shots=8000, qubits=[1, 0])
    assert ref.fitted_fidelity(data, DensityMatrix(circuit).reverse_qargs()) > 0.985
    sampler.error = pauli_error([("XX", 0.1), ("II", 0.9)])
    with pytest.warns(qm.ModelWarning, match='mitigate="joint"'):
        qm.measure(circuit, sampler, mitigate=True, shots=8000)


def test_error_bars_allow_for_the_noise_of_a_joint_calibration():
    rng = np.random.default_rng(6)
    matrix, ket = systems.stochastic(4, rng, 0.3), ref.random_ket(4, rng)
    counts = ref.sample(
        systems.misread(ref.pauli_effects(2), matrix), systems.pure(ket), 10**6, rng
    )
    intervals = [
        qm.fidelity(qm.from_array(counts, readout=qm.readout_from_counts(calibration)), ket)
        for calibration in (calibration_counts(matrix, 2000, rng) for _ in range(60))
    ]
    spread = np.std([each.estimate for each in intervals])
    assert np.mean([each.std for each in intervals]) == pytest.approx(spread, 0.25)


@pytest.mark.parametrize(
    ("readout", "message"),
    [
        ({(0, 1): np.eye(4), (1, 2): np.eye(4)}, "two groups"),
        ({(0, 1): np.eye(2)}, "4x4"),
        ({(0, 3): np.eye(4)}, "3"),
        (systems.stochastic(8, np.random.default_rng(0)).T, "transpose"),
        (np.eye(4), "one matrix over all their outcomes"),
    ],
)
def test_bad_blocks_are_refused(readout, message):
    with pytest.raises(qm.TomographyError, match=message):
        qm.from_array(np.ones((27, 8)), readout=readout)


def test_a_joint_calibration_of_too_many_qubits_is_refused():
    with pytest.raises(qm.TomographyError, match="mitigate=True"):
        qm.measure(QuantumCircuit(14), AerSimulator(), settings=["Z" * 14], mitigate="joint")
