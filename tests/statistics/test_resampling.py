import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from qiskit.quantum_info import concurrence, purity, state_fidelity

import qst_mirror as qm
from qst_mirror.data.simulation import draw

from .. import reference as ref

STATE = 0.6 * ref.random_state(4, np.random.default_rng(0), rank=1) + 0.1 * np.eye(4)
DATA = qm.simulate(STATE, shots=500, seed=0)


def test_the_bar_on_each_complex_element_is_the_binomial_error():
    interval = qm.bootstrap(
        qm.from_array([[700, 300], [200, 200], [600, 400]]), lambda state: state, seed=0
    )
    assert interval.estimate == pytest.approx(np.array([[0.6, 0.2], [0.2, 0.4]]), abs=0.005)
    assert interval.std[0, 1].real == pytest.approx(np.sqrt(0.21 / 1000), rel=0.15)
    assert interval.std[0, 1].imag == pytest.approx(np.sqrt(0.25 / 400), rel=0.15)
    assert np.array([[0.6, 0.2], [0.2, 0.4]]) in interval
    assert "standard error" in repr(interval)


def test_the_bias_of_purity_is_corrected():
    # At the maximally mixed state, noise adds 3 / (2 * shots) to the fitted purity on average.
    interval = qm.bootstrap(qm.from_array([[25, 25]] * 3), purity, samples=400, seed=0)
    assert interval.estimate == pytest.approx(0.5 - 3 / 100, abs=0.004)
    assert isinstance(interval.estimate, float)


def test_draws_keep_the_shots_or_are_poisson_as_the_data_demand():
    rng = np.random.default_rng(1)
    qutrit = qm.from_povm(np.vstack([np.eye(3)] * 2), [5, 3, 2, 50, 30, 20])
    photons = qm.from_polarization({"H": 50, "V": 30, "D": 20})
    for data, varies in ((qutrit, False), (photons, True)):
        measurement = data.measurement
        p = measurement.frequencies(data.counts)
        totals = np.array(
            [
                measurement.by_setting(draw(measurement, data.shots_by_setting, p, rng))
                for _ in range(400)
            ]
        )
        assert totals.mean(axis=0) == pytest.approx(data.shots_by_setting, rel=0.02)
        assert totals.var(axis=0) == pytest.approx(varies * data.shots_by_setting, rel=0.2)


def test_one_seed_gives_one_answer_on_every_executor():
    from distributed import Client, LocalCluster

    def answer(executor):
        interval = qm.bootstrap(
            DATA, lambda state: concurrence(state), samples=12, seed=5, executor=executor
        )
        return interval.estimate, interval.low, interval.high, interval.std

    expected = answer(None)
    with (
        ThreadPoolExecutor(3) as threads,
        ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as processes,
    ):
        assert answer(threads) == answer(processes) == expected
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        Client(cluster) as client,
    ):
        assert answer(client.get_executor()) == answer(client) == expected


@pytest.mark.parametrize(
    "options",
    [
        {"statistic": "purity"},
        {"samples": 1},
        {"level": 95},
        {"executor": 4},
        {"statistic": lambda state: np.nan},
    ],
)
def test_bad_arguments_are_named(options):
    with pytest.raises(qm.TomographyError, match=next(iter(options))):
        qm.bootstrap(DATA, **{"statistic": purity, **options})


def test_select_leans_the_right_way_and_says_why():
    rng = np.random.default_rng(2)
    for truth, expected in (
        (ref.random_state(16, rng, rank=1), "rank 1"),
        (ref.random_state(16, rng), "hedge"),
    ):
        data = qm.simulate(truth, shots=100, seed=rng)
        chosen = qm.select(data, seed=0)
        assert chosen.note.startswith(f"Chose {expected}")
        assert 1 - state_fidelity(chosen.state, truth) < 0.8 * (
            1 - ref.fitted_fidelity(data, truth)
        )
    assert chosen.hedge > 0
    assert qm.select(data, seed=0).state == chosen.state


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
