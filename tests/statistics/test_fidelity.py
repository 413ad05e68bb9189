import numpy as np
import pytest
from qiskit.quantum_info import DensityMatrix, Statevector, state_fidelity

import qst_mirror as qm
from qst_mirror.noise import noise_of

from .. import reference as ref

CIRCUIT = ref.asymmetric_circuit(2)
KET = Statevector(CIRCUIT).data
TRUTH = 0.9 * np.outer(KET, KET.conj()) + 0.1 * ref.random_state(4, np.random.default_rng(0))


def measurement_of(kind):
    if kind == "photons":
        return qm.from_polarization({a + b: 1 for a in "HVDR" for b in "HVDR"}).measurement
    return ref.make_case(kind, 2, np.random.default_rng(1))[0].measurement


@pytest.mark.parametrize("kind", [*ref.KINDS, "photons"])
def test_the_estimate_is_unbiased_and_its_error_bar_is_its_scatter(kind):
    rng, measurement, truth = (
        np.random.default_rng(2),
        measurement_of(kind),
        state_fidelity(TRUTH, KET),
    )
    p = measurement.probabilities(noise_of(measurement).from_state(TRUTH))
    shots = rng.integers(100, 300, len(measurement.sizes)) * (10 if kind == "photons" else 1)
    intervals = [
        qm.fidelity(
            qm.TomographyData(measurement, noise_of(measurement).draw(shots, p, rng)), KET, seed=rng
        )
        for _ in range(100)
    ]
    estimates, stds = np.array([(i.estimate, i.std) for i in intervals]).T
    assert abs(estimates.mean() - truth) < 3 * estimates.std() / 10
    assert stds.mean() == pytest.approx(estimates.std(), rel=0.25)
    assert sum(truth in interval for interval in intervals) >= 88


def test_every_form_of_target_and_one_seed_give_one_answer():
    data = qm.simulate(TRUTH, shots=200, seed=0)
    estimates = [
        qm.fidelity(data, t, seed=1).estimate
        for t in (CIRCUIT, Statevector(KET), DensityMatrix(KET), KET)
    ]
    assert estimates == pytest.approx([estimates[0]] * 4, abs=1e-9)
    wide, narrow = (qm.fidelity(data, KET, level=level, seed=1) for level in (0.99, 0.5))
    assert wide.low < narrow.low < narrow.estimate < narrow.high < wide.high


def test_counts_without_a_single_error_still_give_an_interval_of_some_width():
    bell = np.array([1, 0, 0, 1]) / np.sqrt(2)
    interval = qm.fidelity(qm.simulate(bell, shots=100, seed=0), bell, seed=0)
    assert 0.96 < interval.low < 0.99
    assert 1 in interval


def test_a_mixed_target_is_covered():
    target = 0.7 * np.outer(KET, KET.conj()) + 0.3 * np.eye(4) / 4
    intervals = [
        qm.fidelity(qm.simulate(TRUTH, shots=300, seed=seed), target, seed=seed)
        for seed in range(60)
    ]
    assert sum(state_fidelity(TRUTH, target) in interval for interval in intervals) >= 54
    assert np.mean([interval.high - interval.low for interval in intervals]) < 0.2


def test_single_shot_settings_stay_unbiased():
    estimates = [
        qm.fidelity(qm.simulate(TRUTH, shots=1, seed=seed), KET).estimate for seed in range(300)
    ]
    assert abs(np.mean(estimates) - state_fidelity(TRUTH, KET)) < 3 * np.std(estimates) / 300**0.5


def test_incomplete_settings_serve_only_the_targets_that_they_determine():
    data = qm.from_counts(
        {"XX": [450, 50, 50, 450], "YY": [50, 450, 450, 50], "ZZ": [450, 50, 50, 450]}
    )
    assert qm.fidelity(data, np.array([1, 0, 0, 1]) / np.sqrt(2), seed=0).estimate == pytest.approx(
        0.85, abs=2e-3
    )
    with pytest.raises(qm.TomographyError, match="do not determine the fidelity"):
        qm.fidelity(data, KET)


def test_frequencies_get_no_error_bar():
    with pytest.raises(qm.TomographyError, match="look like frequencies"):
        qm.fidelity(qm.from_array([[0.5, 0.5], [0.5, 0.5], [0.9, 0.1]]), [1, 0])


@pytest.mark.parametrize("kind", ["grid", "qutrit"])
def test_folds_share_out_every_setting_evenly(kind):
    rng = np.random.default_rng(3)
    data = (
        qm.simulate(TRUTH, shots=102, seed=0)
        if kind == "grid"
        else qm.from_povm(np.eye(3), [50, 0, 52])
    )
    folds = list(data.noise.split(data.counts, 4, rng))
    assert np.array_equal(sum(folds), data.counts)
    assert {int(n) for fold in folds for n in data.measurement.by_setting(fold)} == {25, 26}
    assert min(fold.min() for fold in folds) >= 0
