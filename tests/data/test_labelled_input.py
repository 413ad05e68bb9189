"""What the input says of itself is used, and never guessed against."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from qiskit import transpile
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import DensityMatrix
from qiskit.transpiler import CouplingMap

import qst_mirror as qm

from .. import reference as ref

TABLE = qm.simulate(ref.asymmetric_circuit(2), seed=0).counts
FRAME = pd.DataFrame(TABLE, ref.labels(2), ["00", "01", "10", "11"])
SHUFFLED = FRAME.iloc[[8, 6, 7, 2, 0, 1, 5, 3, 4], [2, 0, 3, 1]]


@pytest.mark.parametrize(
    "frame",
    [
        SHUFFLED,
        SHUFFLED.T,
        SHUFFLED.reset_index(),
        SHUFFLED.add_prefix("n_"),
        SHUFFLED.rename(columns=int),
        SHUFFLED.rename(columns=lambda bits: int(bits, 2)),
        SHUFFLED.set_axis(pd.MultiIndex.from_tuples(map(tuple, SHUFFLED.index))),
        SHUFFLED.sort_index().reset_index(drop=True),
        pd.DataFrame(TABLE),
    ],
    ids=[
        "shuffled",
        "transposed",
        "column",
        "prefix",
        "lost zeros",
        "numbers",
        "levels",
        "rows",
        "bare",
    ],
)
def test_a_pandas_table_is_read_by_its_labels(frame):
    assert np.array_equal(qm.from_array(frame).counts, TABLE)


def test_pandas_labels_that_cannot_be_used_are_never_dropped_in_silence():
    with pytest.warns(UserWarning, match="read by position"):
        assert np.array_equal(qm.from_array(FRAME.set_axis([*"abcdefghi"])).counts, TABLE)
    with pytest.warns(UserWarning, match="bases= has no effect"):
        assert np.array_equal(qm.from_array(SHUFFLED, bases="ZXY").counts, TABLE)
    with pytest.raises(qm.TomographyError, match="'XW'"):
        qm.from_array(SHUFFLED.rename(index={"XY": "XW"}))
    assert qm.from_array(pd.DataFrame({"Z": {"0": 5}, "X": {"1": 2, "0": 3}})).counts.tolist() == [
        [3, 2],
        [0, 0],
        [5, 0],
    ]


def test_the_other_constructors_read_pandas_by_label_too():
    assert np.array_equal(qm.from_counts(dict(SHUFFLED.iterrows())).counts, TABLE)
    assert np.array_equal(qm.from_counts(SHUFFLED).counts, TABLE)
    unitaries = ref.random_unitaries(9, 2, np.random.default_rng(0))
    assert np.array_equal(qm.from_unitaries(unitaries, SHUFFLED.sort_index()).counts, TABLE)
    shots = pd.Series({"Z": 10, "X": 100})
    assert qm.from_expectations({"X": 0, "Z": 1}, shots).counts.tolist() == [[50, 50], [10, 0]]
    counts, times = pd.Series([160, 20, 50, 360], [*"HVDR"]), pd.Series([4, 1, 1, 2], [*"RDVH"])
    state = qm.fit(qm.from_polarization(counts, exposure=times)).state.data
    assert_allclose(state, [[0.8, 0.4j], [-0.4j, 0.2]], atol=1e-3)


@pytest.mark.parametrize("key", ["{} 000", "00 {}"])
def test_keys_may_have_spaces_and_a_register_that_was_never_used(key):
    counts = {
        " ".join(k): {key.format(b): c for b, c in row.items()} for k, row in FRAME.iterrows()
    }
    assert np.array_equal(qm.from_counts(counts).counts, TABLE)
    with pytest.raises(qm.TomographyError, match="not an outcome of 2 bits"):
        qm.from_counts({"XX": {"01 00": 1, "00 10": 1}})


def test_one_bare_matrix_is_the_readout_of_one_qubit():
    data = qm.simulate([0.6, 0.8j], shots=10**6, readout=ref.READOUT[0], seed=0)
    assert (
        ref.fitted_fidelity(qm.from_array(data.counts, readout=ref.READOUT[0]), [0.6, 0.8j]) > 0.995
    )


def test_bare_samples_are_not_poisson_counts():
    kets = np.array([ref.random_ket(3, np.random.default_rng(seed)) for seed in range(20)])
    with pytest.raises(qm.TomographyError, match="for samples pass model='multinomial'"):
        qm.from_povm(kets, model="poisson")
    with pytest.warns(UserWarning, match="for samples"):
        qm.from_povm(kets, np.ones(20), model="poisson")


def calibration_of(joint, shots=4000):
    rng = np.random.default_rng(0)
    return {f"{k:03b}": dict(enumerate(rng.multinomial(shots, joint[:, k]))) for k in (0, 7)}


def test_correlated_readout_errors_are_not_dropped_in_silence():
    product = np.kron(np.kron(ref.READOUT[2], ref.READOUT[1]), ref.READOUT[0])
    for shots in (1, 30, 4000, 10**9):
        qm.readout_from_counts(calibration_of(product, shots))
    flip_both = np.eye(8)[np.arange(8) ^ 0b101]
    with pytest.warns(qm.ModelWarning, match="correlated.*0 and 2"):
        qm.readout_from_counts(calibration_of(product @ (0.95 * np.eye(8) + 0.05 * flip_both)))


@pytest.mark.parametrize("width", [3, 40])
def test_a_transpiled_circuit_stands_for_the_state_of_its_original_qubits(width):
    circuit = ref.asymmetric_circuit(3)
    device = GenericBackendV2(width, coupling_map=CouplingMap.from_line(width), seed=0)
    layout = [2, 0, 1] if width == 3 else [31, 28, 30]
    placed = transpile(circuit, device, initial_layout=layout, seed_transpiler=0)
    data = qm.simulate(placed, shots=10**6, seed=0)
    assert ref.fitted_fidelity(data, DensityMatrix(circuit)) > 0.998
    assert qm.fidelity(data, placed, seed=0).estimate == pytest.approx(1, abs=1e-3)


def test_kets_typed_without_their_norm_and_a_run_added_twice():
    with pytest.warns(UserWarning, match="traces from 1 to 2"):
        qm.from_povm([[1, 0], [0, 1], [1, 1], [1, 1j]], [70, 30, 50, 60], model="poisson")
    with pytest.warns(UserWarning, match="added twice"):
        qm.from_array(TABLE) + qm.from_array(TABLE)
