"""The shot noise of a calibration reaches every interval."""

import copy
import pickle

import numpy as np
import pytest
from qiskit.primitives import PrimitiveResult
from qiskit.quantum_info import Pauli, Statevector, purity
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError
from qiskit_aer.primitives import SamplerV2

import qst_mirror as qm

from .. import reference as ref

CIRCUIT, READOUT = ref.asymmetric_circuit(2), ref.READOUT[:2]
KET = Statevector(CIRCUIT).data
TRUTH = 0.9 * np.outer(KET, KET.conj()) + 0.025 * np.eye(4)


def calibration(shots, rng):
    joint = np.kron(READOUT[1], READOUT[0])
    return qm.readout_from_counts(
        {f"{k:02b}": dict(enumerate(rng.multinomial(shots, joint[:, k]))) for k in (0, 3)}
    )


def experiment(rng, state=TRUTH, shots=4000):
    data = qm.simulate(state, shots=shots, readout=READOUT, seed=rng)
    return data.with_readout(calibration(1000, rng))


def test_the_error_bars_are_the_scatter_over_tomography_and_calibration():
    rng = np.random.default_rng(0)
    runs = [experiment(rng) for _ in range(80)]
    for find, truth in [
        (lambda data: qm.fidelity(data, KET, seed=rng), 0.925),
        (
            lambda data: qm.expectation(data, "ZY", seed=rng),
            np.vdot(Pauli("ZY").to_matrix(), TRUTH).real,
        ),
    ]:
        intervals = [*map(find, runs)]
        estimates, stds = np.array([(i.estimate, i.std) for i in intervals]).T
        assert stds.mean() == pytest.approx(estimates.std(), rel=0.2)
        assert sum(truth in interval for interval in intervals) >= 72
    scatter = np.std([purity(qm.fit(data).state).real for data in runs])
    assert scatter * 0.75 < qm.bootstrap(runs[0], purity, samples=60, seed=0).std < scatter * 1.5


def test_matrices_as_numbers_stay_exact_and_chosen_qubits_keep_their_shots():
    rng = np.random.default_rng(1)
    counted, data = (
        calibration(1000, rng),
        qm.simulate(TRUTH, shots=4000, readout=READOUT, seed=rng),
    )

    def std(readout):
        return qm.fidelity(data.with_readout(readout), KET, seed=0).std

    assert isinstance(counted, np.ndarray)
    assert type(counted.sum()) is np.float64
    exact = std(np.array(counted))
    assert std(counted.tolist()) == std(counted * 1) == exact < std(counted) / 2
    for same in (
        list(counted),
        counted[[0, 1]],
        counted[::-1][::-1],
        counted.copy(),
        copy.deepcopy(counted),
        pickle.loads(pickle.dumps(counted)),
    ):
        assert std(same) == std(counted)
    assert exact < std([counted[0], counted[1].tolist()]) < std(counted)


def test_runs_that_share_a_calibration_do_not_average_its_noise_away():
    rng = np.random.default_rng(2)
    counted = calibration(1000, rng)
    unitaries = ref.random_unitaries(18, 2, rng)
    effects = np.array([ref.product_effects(row.conj(), READOUT) for row in unitaries])
    first = qm.simulate(TRUTH, shots=10**5, readout=READOUT, seed=rng).with_readout(counted)
    second = qm.from_unitaries(unitaries, ref.sample(effects, TRUTH, 50_000, rng))
    alone, shared, separate = (
        qm.fidelity(data, KET, seed=0).std
        for data in (
            first,
            first + second.with_readout(counted),
            first + second.with_readout(calibration(1000, rng)),
        )
    )
    assert shared == pytest.approx(alone, rel=0.2)
    assert separate < 0.85 * shared


def test_a_calibrations_own_noise_is_no_fault_of_the_model():
    rng = np.random.default_rng(3)
    for _ in range(8):
        data = experiment(rng, KET, shots=10**6)
        assert qm.fit(data).model_warning == qm.fidelity(data, KET, seed=rng).warning == ""
    wrong = qm.from_array(data.counts[::-1], readout=calibration(1000, rng), reverse_bits=True)
    with pytest.warns(qm.ModelWarning):
        qm.fit(wrong)


def test_marginals_and_saved_data_keep_the_calibration(tmp_path):
    data = experiment(np.random.default_rng(4))
    qm.save(data, tmp_path / "data")
    assert (
        qm.fidelity(qm.load(tmp_path / "data"), KET, seed=0).std
        == qm.fidelity(data, KET, seed=0).std
    )
    part = data.marginal([1])
    exact = part.with_readout(np.array(part.measurement.readout))
    assert qm.expectation(part, "Z", seed=0).std > 1.5 * qm.expectation(exact, "Z", seed=0).std


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"mitigate": True}, 2000),
        ({"calibration_shots": 1000}, 1000),
        ({"calibration_shots": 150, "rounds": 3}, 150),
    ],
)
def test_measure_spends_the_calibration_shots_that_it_is_told(options, expected):
    noise = NoiseModel()
    noise.add_all_qubit_readout_error(ReadoutError(READOUT[0].T))
    data = qm.measure(CIRCUIT, AerSimulator(noise_model=noise), shots=400, seed=0, **options)
    assert data.shots == 3600
    assert data.measurement.calibration_shots.tolist() == [[expected] * 2] * 2


@pytest.mark.parametrize("randomisations", [8, 512])
def test_shots_that_share_a_twirl_are_warned_of(tmp_path, randomisations):
    pubs = list(SamplerV2(seed=0).run(qm.tomography_circuits(CIRCUIT), shots=512).result())
    for pub in pubs:
        pub.metadata["num_randomizations"] = randomisations
    qm.save(qm.from_qiskit(PrimitiveResult(pubs)).marginal([0, 1]), tmp_path / "data")
    data = qm.load(tmp_path / "data")
    if randomisations == 512:
        assert qm.fidelity(data, KET, seed=0).warning == ""
        return
    with pytest.warns(UserWarning, match="share a twirl"):
        assert "not independent" in repr(qm.fidelity(data, KET, seed=0))
    with pytest.warns(UserWarning, match="share a twirl"):
        assert "not independent" in qm.properties(data, samples=8, seed=0)["purity"].warning
