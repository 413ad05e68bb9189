import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from qiskit.quantum_info import concurrence, entropy, negativity, purity
from threadpoolctl import threadpool_limits

import qst_mirror as qm
from qst_mirror.noise import noise_of
from qst_mirror.spaces import measures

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
                measurement.by_setting(noise_of(measurement).draw(data.shots_by_setting, p, rng))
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
        chosen = qm.select(DATA, seed=5, executor=executor).state.data.tolist()
        return interval.estimate, interval.low, interval.high, interval.std, chosen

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


def test_dask_gets_the_data_once_and_then_only_their_handle():
    class Client(ThreadPoolExecutor):
        def scatter(self, objects, hash):
            sent.extend(objects)
            return [len(sent) - 1]

        def submit(self, task, *handles):
            assert all(isinstance(handle, int) for handle in handles)
            assert b"TomographyData" not in pickle.dumps(task)
            return super().submit(task, *(sent[handle] for handle in handles))

    sent, data = [], qm.simulate([0.6, 0, 0, 0.8j], seed=0)
    with Client(1) as client:
        found = qm.properties(data, samples=20, seed=0, executor=client)
    assert sum(each is data for each in sent) == 1
    assert found.to_dict() == qm.properties(data, samples=20, seed=0).to_dict()


def test_one_core_gives_the_answer_of_two():
    data = qm.simulate(ref.noisy_chain(4), seed=0)
    expected = qm.properties(data, samples=24, seed=0).to_dict()
    with threadpool_limits(1):
        assert qm.properties(data, samples=24, seed=0).to_dict() == expected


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


def test_intervals_cover_where_the_noise_hides_eigenvalues():
    def figures(state):
        return [purity(state).real, entropy(state), negativity(state, [0])]

    truth, covered = ref.noisy_chain(4), 0
    for seed in range(10):
        found = qm.bootstrap(qm.simulate(truth, seed=seed), figures, samples=32, seed=seed)
        covered += (found.low <= figures(truth)) & (figures(truth) <= found.high)
        assert (found.high - found.low < [0.06, 0.3, 0.04]).all()
    assert covered.min() >= 9


def test_where_every_eigenvalue_is_resolved_it_is_the_plain_bootstrap():
    data, rng = qm.simulate(STATE, shots=20_000, seed=0), np.random.default_rng(0)
    state = qm.fit(data).state
    plain = [entropy(qm.fit(qm.simulate(state, shots=20_000, seed=rng)).state) for _ in range(200)]
    found = qm.bootstrap(data, entropy, seed=0)
    assert found.high - found.low == pytest.approx(
        np.ptp(np.quantile(plain, [0.025, 0.975])), rel=0.2
    )
    assert found.std == pytest.approx(np.std(plain), rel=0.15)


def test_samples_without_their_other_outcomes_warn_of_hidden_eigenvalues():
    kets = np.vstack([*ref.KETS.values()])[:5]
    data = qm.from_povm(kets, [52, 48, 47, 53, 100], model="multinomial")
    with pytest.warns(UserWarning, match="eigenvalues lie below the noise"):
        assert "below the noise" in repr(qm.bootstrap(data, entropy, samples=8, seed=0))


def test_an_interval_takes_a_format():
    interval = qm.Interval(0.9312, 0.9087, 0.9519, 0.0114, 0.95)
    assert (f"{interval:.3f}", f"{interval:+.2f}") == ("0.931 ± 0.011", "+0.93 ± 0.01")
    assert f"{interval}" == repr(interval)
    pair = qm.Interval(*np.array([[1, 2], [0, 1], [2, 3], [0.5, 0.3]]), 0.95)
    assert f"{pair:.1f}" == "[1.0 ± 0.5, 2.0 ± 0.3]"


@pytest.mark.parametrize(("options", "refits"), [({}, 48), ({"samples": 60}, 60)])
def test_slow_refits_are_spared_where_the_bias_sets_the_width(options, refits):
    rng, seen = np.random.default_rng(6), set()
    truth = 0.9 * ref.random_state(64, rng, rank=1) + 0.1 * ref.random_state(64, rng)

    def entropy(state):
        seen.add(value := measures.entropy(state.data))
        return value

    found = qm.bootstrap(qm.simulate(truth, shots=300, seed=6), entropy, seed=6, **options)
    assert len(seen) == refits + 4  # Beside the fit and its three rivals.
    assert measures.entropy(truth) in found


@pytest.mark.parametrize("call", [qm.select, lambda x, **k: qm.fidelity(x, np.eye(2) / 2, **k)])
def test_work_of_unknown_length_shows_a_clock_where_it_is_watched(call, capsys, monkeypatch):
    monkeypatch.setattr("qst_mirror.support.progress._PATIENCE_SECONDS", 0)
    monkeypatch.setattr("qst_mirror.support.progress._is_watched", lambda: True)
    call(data := qm.simulate("r", seed=1))
    assert ": 00:00" in capsys.readouterr().err
    call(data, progress=False)
    assert not capsys.readouterr().err
