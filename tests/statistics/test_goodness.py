import numpy as np
import pytest

import qst_mirror as qm

from .. import reference as ref


@pytest.mark.parametrize("kind", ref.KINDS)
def test_correct_data_of_every_kind_pass_the_test_of_fit(kind):
    p_values = []
    for seed in range(5):
        data = ref.make_case(
            "grid" if kind == "pooled" else kind, 2, np.random.default_rng(seed), shots=15, rank=1
        )[0]
        data = data + qm.from_counts({"ZZ": [1, 0, 0, 0]}) if kind == "pooled" else data
        p_values.append(qm.goodness_of_fit(data, qm.fit(data), samples=19, seed=seed).p_value)
    assert sorted(p_values)[1] > 0.05
    assert len(set(p_values)) > 1


def test_swapped_settings_are_rejected_and_named():
    counts = qm.simulate(ref.asymmetric_circuit(3), shots=1000, seed=0).counts
    counts[[5, 15]] = counts[[15, 5]]
    data = qm.from_array(counts)
    with pytest.warns(qm.ModelWarning):
        fit = qm.fit(data)
    result = qm.goodness_of_fit(data, fit, samples=39, seed=0)
    assert result.p_value == 1 / 40
    assert {label for label, _ in result.worst[:2]} == {"XYZ", "YZX"}
    assert "XYZ" in repr(result)


def test_a_drifting_photon_count_is_named():
    counts = {"H": 800, "V": 200, "D": 500, "A": 500, "R": 700, "L": 500}
    data = qm.from_polarization(counts)
    result = qm.goodness_of_fit(data, qm.fit(data), samples=39, seed=0)
    assert result.p_value < 0.05
    assert {label for label, _ in result.worst[:2]} == {"R", "L"}


def test_a_model_with_no_freedom_left_is_never_rejected():
    data = qm.from_array([[60, 40], [45, 55], [70, 30]])
    assert qm.goodness_of_fit(data, qm.fit(data), samples=19, seed=0).p_value == 1


def test_the_scores_of_correct_data_are_standard_normal():
    rng, results = np.random.default_rng(4), []
    for _ in range(30):
        data = qm.simulate(ref.random_state(4, rng), shots=300, seed=rng)
        results.append(qm.goodness_of_fit(data, qm.fit(data), samples=19, seed=rng))
    scores = np.array([[score for _, score in result.residuals] for result in results])
    assert (scores.mean(), scores.std()) == pytest.approx((0, 1), abs=0.25)
    assert scores.max() < 3.5
    assert sum(result.worst[0].score > result.usual_worst for result in results) <= 4
    assert "up to +2.5 sd is usual among 9" in repr(results[0])
