import itertools

import numpy as np
import pytest
from qiskit.quantum_info import partial_trace

import qst_mirror as qm
from benchmarks import registers

from ... import reference as ref
from .test_sums import READOUT, STATE, N, is_near

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.mark.parametrize(
    ("kind", "count", "shots", "qubits"),
    [
        ("pauli", 300, 100, [8, 2, 3, 4]),
        ("pauli", 600, 100, [0, 1, 2, 3, 4, 5, 6]),
        ("pauli", 4000, 1, [3, 1, 2]),
        ("haar", 400, 100, [8, 2, 3, 4]),
        ("haar", 8000, 1, [3, 1]),
    ],
)
def test_random_bases_under_readout_errors(kind, count, shots, qubits):
    rng = np.random.default_rng(1)
    settings = (
        qm.random_settings(N, count, seed=1)
        if kind == "pauli"
        else registers.haar_unitaries(count, N, rng)
    )
    data = registers.measured(STATE, settings, shots, rng, READOUT).with_readout(READOUT)
    assert is_near(qm.purity(data, qubits), STATE.purity(qubits), 0.08)


def test_complete_settings_have_no_bias_even_with_two_shots():
    """The mean over all outcomes of two shots in each of X, Y and Z, read out with errors."""
    state = ref.random_state(2, np.random.default_rng(2))
    readout = np.array([[0.9, 0.2], [0.1, 0.8]])
    zeros = ref.probabilities(ref.pauli_effects(1), state).reshape(3, 2) @ readout[0]
    mean = 0
    for seen in itertools.product(range(3), repeat=3):
        chance = np.prod([(1, 2, 1)[k] * p**k * (1 - p) ** (2 - k) for k, p in zip(seen, zeros)])
        data = qm.from_array([[k, 2 - k] for k in seen], readout=readout)
        mean += chance * qm.purity(data).estimate
    assert mean == pytest.approx(np.trace(state @ state).real)


def test_the_error_of_complete_settings_is_the_scatter():
    state = ref.random_state(8, np.random.default_rng(3), rank=3)
    found = [qm.purity(qm.simulate(state, shots=40, seed=k), [2, 0]) for k in range(150)]
    estimates, truth = (
        np.array([each.estimate for each in found]),
        partial_trace(state, [1]).purity().real,
    )
    assert estimates.std() == pytest.approx(np.mean([each.std for each in found]), rel=0.15)
    assert abs(estimates.mean() - truth) < 3 * estimates.std() / 150**0.5


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (["X" * N, "Z" * N], "fewer than"),
        ([label.replace("Y", "Z") for label in qm.random_settings(N, 100, seed=1)], "favour"),
        ([label[:10] * 2 for label in qm.random_settings(N, 100, seed=1)], "favour"),
        (registers.parity_unitaries(N, np.arange(N + 1) * np.pi / (N + 1)), "favour"),
        (qm.plan(registers.Chain("cluster", N, 0).circuit, shots=400, seed=1), "planned"),
    ],
)
def test_settings_that_are_not_random_are_refused(settings, message):
    data = qm.simulate("0" * N, settings=settings, seed=1)
    with pytest.raises(qm.TomographyError, match=f"{message}.*random_settings"):
        qm.purity(data, [0, 1, 2, 3, 10, 11])


def test_a_strong_pauli_that_the_draw_missed_is_allowed_for():
    labels = [label for label in qm.random_settings(4, 100, seed=1) if label != "ZZZZ"]
    interval = qm.purity(qm.simulate(np.diag([0.5, *[0] * 14, 0.5]), settings=labels, seed=1))
    assert interval.estimate < 0.45 < 0.5 < interval.high


def test_too_many_qubits_for_the_shots_are_refused():
    data = qm.simulate("ghz", settings=qm.random_settings(N, 30, seed=1), shots=20, seed=1)
    with pytest.raises(qm.TomographyError, match="too few.*qubits="):
        qm.purity(data)


def test_the_purity_of_pooled_runs_is_that_of_one_run_of_all_their_settings():
    labels, rng = qm.random_settings(14, 300, seed=0), np.random.default_rng(0)
    counts = [{"0" * 14: 6, "".join(rng.choice(["0", "1"], 13)) + "1": 4} for _ in labels]
    pairs = [*zip(labels, counts)]
    whole, pooled = qm.from_counts(pairs), qm.from_counts(pairs[:200]) + qm.from_counts(pairs[200:])
    with pytest.warns(UserWarning, match="range"):
        first, second = (qm.purity(x, [1, 5, 9]).estimate for x in (whole, pooled))
    assert first == pytest.approx(second)
