"""Refits stop early and run in stacks. They must still lie next to the certified optimum."""

import numpy as np
import pytest
from qiskit.quantum_info import random_unitary

import qst_mirror as qm
from qst_mirror.fitting import refitting
from qst_mirror.fitting.refitting import Estimator, refit_all, stack_depth
from qst_mirror.noise import noise_of

from .. import reference as ref


def repetitions(data, rng, count=6):
    measurement = data.measurement
    truth = noise_of(measurement).from_state(qm.fit(data).state.data)
    chances = measurement.probabilities(truth)
    draws = (noise_of(measurement).draw(data.shots_by_setting, chances, rng) for _ in range(count))
    return truth, [qm.TomographyData(measurement, counts) for counts in draws]


def assert_near_the_optimum(datasets, estimator, truth, starts):
    """To within 4% of the distance that shot noise puts between that optimum and the truth."""
    for data, refit in zip(datasets, refit_all(datasets, estimator, starts)):
        exact = qm.fit(data, tol=1e-11, rank=estimator.rank, hedge=estimator.hedge)
        best = data.noise.from_state(exact.state.data)
        assert refit.is_finished
        assert np.linalg.norm(refit.state - best) < 0.04 * np.linalg.norm(best - truth)
        assert np.linalg.eigvalsh(refit.state)[0] > -1e-14
        assert refit.state.trace() == pytest.approx(1, abs=1e-13)


@pytest.fixture
def stacks_only(monkeypatch):
    monkeypatch.setattr(refitting, "_by_itself", lambda *_: pytest.fail("the stack gave up"))


@pytest.mark.usefixtures("stacks_only")
@pytest.mark.parametrize("is_warm", [True, False])
@pytest.mark.parametrize(
    ("state", "shots", "estimator"),
    [
        (ref.noisy_chain(4).data, 1000, Estimator()),
        (ref.noisy_chain(3).data, 10**8, Estimator()),
        (ref.noisy_chain(3).data, 100, Estimator(hedge=1.0)),
        (ref.random_state(8, np.random.default_rng(0), rank=1), 4, Estimator()),
        (ref.random_state(8, np.random.default_rng(0), rank=2), 500, Estimator(rank=2)),
    ],
    ids=["gate noise", "double precision", "hedged", "sparse", "rank 2"],
)
def test_a_stack_of_pauli_tables(state, shots, estimator, is_warm):
    rng = np.random.default_rng(1)
    truth, datasets = repetitions(qm.simulate(state, shots=shots, seed=rng), rng)
    assert_near_the_optimum(datasets, estimator, truth, [truth] * 6 if is_warm else None)


@pytest.mark.usefixtures("stacks_only")
def test_each_data_set_of_a_stack_has_its_own_readout():
    rng = np.random.default_rng(2)
    truth = ref.random_state(8, rng, rank=2)
    datasets = [qm.simulate(truth, readout=ref.random_readout(3, rng), seed=rng) for _ in range(8)]
    assert_near_the_optimum(datasets, Estimator(), truth, [truth] * 8)


@pytest.mark.usefixtures("stacks_only")
def test_a_stack_of_channels_preserves_the_trace():
    rng = np.random.default_rng(3)
    truth, datasets = repetitions(qm.simulate_process(random_unitary(4, seed=3), seed=rng), rng)
    assert_near_the_optimum(datasets, Estimator(), truth, [truth] * 6)
    choi = refit_all(datasets, Estimator())[0].state.reshape(4, 4, 4, 4)
    assert np.einsum("aobo->ab", choi) == pytest.approx(np.eye(4) / 4, abs=1e-13)


@pytest.mark.parametrize("kind", ref.KINDS)
def test_every_kind_of_measurement(kind):
    rng = np.random.default_rng(4)
    truth, datasets = repetitions(ref.make_case(kind, 2, rng, shots=500)[0], rng)
    assert_near_the_optimum(datasets, Estimator(), truth, [truth] * 6)


def test_what_a_stack_does_not_settle_is_fitted_by_itself(monkeypatch):
    monkeypatch.setattr("qst_mirror.solvers.refinement.stacked._MOST_STEPS", 3)
    rng = np.random.default_rng(5)
    truth, datasets = repetitions(qm.simulate(ref.noisy_chain(3), seed=rng), rng)
    assert_near_the_optimum(datasets, Estimator(), truth, [truth] * 6)


def test_a_poorly_measured_direction_keeps_the_certificate():
    state = ref.noisy_chain(2)
    assert stack_depth(qm.simulate(state, seed=0)) > 1
    assert stack_depth(qm.simulate(state, readout=[[[0.6, 0.4], [0.4, 0.6]]] * 2, seed=0)) == 1
    assert stack_depth(qm.from_counts({"ZZ": {"00": 5}, "XX": {"01": 5}})) == 1
