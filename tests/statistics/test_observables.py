import numpy as np
import pytest
from qiskit.quantum_info import Operator, Pauli, SparsePauliOp

import qst_mirror as qm
from benchmarks.ill_conditioned import LEVELS, cat, parity_effects

from .. import reference as ref

STATE = ref.random_state(4, np.random.default_rng(0), rank=2)
WITNESS = SparsePauliOp(["II", "XY", "ZI", "YY"], [0.5, -2, 0.7, 1.1])
DATA = qm.simulate(STATE, shots=300, seed=0)


@pytest.mark.parametrize("kind", ["grid", "matrices"])
def test_the_estimate_is_unbiased_and_its_error_bar_is_its_scatter(kind):
    rng, truth = np.random.default_rng(1), np.trace(WITNESS.to_matrix() @ STATE).real
    data, effects, _ = ref.make_case(kind, 2, rng)
    settings = effects.reshape(-1, 4, 4, 4)
    draws = (ref.sample(settings, STATE, 100, rng).reshape(data.counts.shape) for _ in range(80))
    intervals = [
        qm.expectation(qm.TomographyData(data.measurement, c), WITNESS, seed=rng) for c in draws
    ]
    estimates, stds = np.array([(i.estimate, i.std) for i in intervals]).T
    assert abs(estimates.mean() - truth) < 3 * estimates.std() / 80**0.5
    assert stds.mean() == pytest.approx(estimates.std(), rel=0.25)
    assert sum(truth in interval for interval in intervals) >= 72


def test_every_form_of_observable_gives_one_answer_in_qiskits_order():
    matrix = np.kron([[1, 0], [0, -1]], [[0, -1j], [1j, 0]])
    forms = ("ZY", "zy", Pauli("ZY"), SparsePauliOp("ZY"), Operator(matrix), matrix)
    estimates = [qm.expectation(DATA, form, seed=0).estimate for form in forms]
    assert estimates == pytest.approx([-qm.expectation(DATA, "-ZY", seed=0).estimate] * 6)
    assert np.trace(matrix @ STATE).real in qm.expectation(DATA, "ZY", level=0.999, seed=0)
    assert qm.expectation(DATA, "II", seed=0).estimate == pytest.approx(1)


def test_one_setting_gives_its_own_observables_and_no_others():
    data = qm.from_counts({"XZ": [500, 100, 150, 250]})
    found = qm.expectation(data, "IZ", seed=0)
    assert (found.estimate, found.std) == pytest.approx((0.3, (0.91 / 1000) ** 0.5), rel=0.01)
    with pytest.raises(qm.TomographyError, match="do not determine the mean"):
        qm.expectation(data, "ZZ")


@pytest.mark.parametrize(
    ("observable", "message"),
    [
        ("Z", "each qubit"),
        ("ZW", "unknown label"),
        (np.ones(4), "use fidelity"),
        (SparsePauliOp("XX", 1j), "Hermitian"),
    ],
)
def test_bad_observables_are_named(observable, message):
    with pytest.raises(qm.TomographyError, match=message):
        qm.expectation(DATA, observable)


def test_an_ill_conditioned_measurement_gets_the_bootstrap_and_says_so(monkeypatch):
    monkeypatch.setattr("qst_mirror.statistics.estimating.USUAL_SAMPLES", 24)
    effects, target, other = parity_effects(), cat(1.3, 1j), cat(1.3, -1j)
    truth = 0.92 * np.outer(target, target.conj()) + 0.08 * np.outer(other, other.conj())
    counts = ref.sample(effects, truth, 1000, np.random.default_rng(0))
    data = qm.from_povm(effects.reshape(-1, LEVELS, LEVELS), counts.ravel())
    with pytest.warns(UserWarning, match="too ill-conditioned"):
        found = qm.fidelity(data, target, seed=0)
    assert (target.conj() @ truth @ target).real in found
    assert found.high - found.low < 0.15
