import itertools

import numpy as np
import pytest
from qiskit.quantum_info import Pauli, SparsePauliOp

import qst_mirror as qm

from .. import reference as ref
from ..systems import reference as systems

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

LABELS = ["".join(each) for each in itertools.product("IXYZ", repeat=2)][1:]
PAULIS = np.array([Pauli(label).to_matrix() for label in LABELS])


def correlated(rng, rank=1):
    state, shared = ref.random_state(4, rng, rank), 0.04 * rng.normal(size=(15, 2))
    covariance = np.diag(rng.uniform(0.02, 0.05, 15) ** 2) + shared @ shared.T
    return state, rng.multivariate_normal(ref.probabilities(PAULIS, state), covariance), covariance


@pytest.mark.parametrize("method", ["eg-refined", "eg", "burg"])
def test_the_fit_is_the_least_squares_state_and_its_gap_a_true_bound(method):
    cp = pytest.importorskip("cvxpy")
    _, means, covariance = correlated(np.random.default_rng(1))
    whitening, rho = (
        np.linalg.inv(np.linalg.cholesky(covariance)),
        cp.Variable((4, 4), hermitian=True),
    )
    misses = whitening @ (cp.hstack([cp.real(cp.trace(p @ rho)) for p in PAULIS]) - means)
    least = cp.Problem(
        cp.Minimize(cp.sum_squares(misses) / 2), [rho >> 0, cp.real(cp.trace(rho)) == 1]
    ).solve(solver="CLARABEL")
    data = qm.from_means(LABELS, means, covariance)
    for tol in (1e-2, 1e-5):
        fit = qm.fit(data, method, tol=tol)
        own = np.sum((whitening @ (ref.probabilities(PAULIS, fit.state.data) - means)) ** 2) / 2
        assert fit.converged
        assert fit.log_likelihood == pytest.approx(-own)
        assert -1e-5 < own - least <= fit.gap * data.shots + 1e-5
    assert ref.trace_distance(fit.state.data, rho.value) < 0.02


def test_an_error_bar_is_that_of_the_covariance_and_means_may_pass_one():
    _, means, covariance = correlated(np.random.default_rng(2), rank=4)
    weights = np.random.default_rng(3).normal(size=15)
    interval = qm.expectation(
        qm.from_means(LABELS, means, covariance), SparsePauliOp(LABELS, weights), seed=1
    )
    assert (interval.estimate, interval.std) == pytest.approx(
        (weights @ means, np.sqrt(weights @ covariance @ weights)), rel=1e-3
    )
    beyond = qm.fidelity(
        qm.from_means([*"XYZI"], [0.01, 0, 1.03, 1], [0.04, 0.04, 0.04, 1e-12]), "0", seed=1
    )
    assert (beyond.estimate, beyond.std) == pytest.approx((1.015, 0.02), rel=1e-4)


def test_very_unequal_errors_and_units_are_all_fitted():
    state = ref.random_state(4, np.random.default_rng(4))
    units, errors = np.logspace(-6, 3, 15), np.where(np.arange(15) == 3, 1e-6, 1e-2)
    matrices = units[:, None, None] * (PAULIS + 5 * np.eye(4))
    data = qm.from_means(matrices, ref.probabilities(matrices, state), units * errors)
    assert ref.trace_distance(qm.fit(data).state.data, state) < 1e-3
    corner = qm.bootstrap(data, lambda x: np.trace(PAULIS[0] @ x.data).real, samples=40, seed=1)
    assert corner.std == pytest.approx(0.01, rel=0.35)


def test_a_wigner_function():
    ket, rng = systems.lopsided_cat(12), np.random.default_rng(5)
    points = systems.square_of_points(2.6, 19)
    values = [2 / np.pi * systems.parity(systems.pure(ket), point) for point in points]
    data = qm.from_means(points, rng.normal(values, 0.005), 0.005, levels=12)
    assert ref.fitted_fidelity(data, systems.pure(ket)) > 0.98
    with pytest.warns(qm.ModelWarning, match="levels=4 is too small"):
        qm.fit(qm.from_means(points, values, 0.005, levels=4))


def test_the_model_check_names_a_wrong_mean_and_widens_for_errors_that_are_too_small():
    state, rng = ref.random_state(4, np.random.default_rng(6)), np.random.default_rng(7)
    truths = np.tile(ref.probabilities(PAULIS, state), 3)
    with pytest.warns(qm.ModelWarning, match="no state explains these means.*worst in IZ"):
        qm.fit(qm.from_means(LABELS * 3, truths + 1.5 * (np.arange(45) == 2), 0.01))
    with pytest.warns(UserWarning, match="means scatter"):
        interval = qm.expectation(
            qm.from_means(LABELS * 3, rng.normal(truths, 0.03), 0.01), "XY", seed=1
        )
    assert interval.std == pytest.approx(0.03 / 3**0.5, rel=0.3)


def test_a_table_with_errors_loads(tmp_path):
    for header in ("observable,mean,error", "pauli,value,sigma", "basis,expectation,std_err,shots"):
        rows = ["X,0.1,0.05,100", "Y,-0.2,0.02,100", "Z,1.01,0.04,100"]
        lines = [",".join(row.split(",")[: header.count(",") + 1]) for row in rows]
        (tmp_path / "a.csv").write_text("\n".join([header, *lines]))
        interval = qm.expectation(qm.load(tmp_path / "a.csv"), "Y", seed=1)
        assert (interval.estimate, interval.std) == pytest.approx((-0.2, 0.02), rel=1e-3)


@pytest.mark.parametrize(
    ("header", "options", "message"),
    [("std", {}, "scatter of single"), ("error", {"shots": 10_000}, "not used")],
)
def test_a_doubtful_column_of_errors_is_told(tmp_path, header, options, message):
    (tmp_path / "a.csv").write_text(f"pauli,mean,{header}\nX,0.3,0.05\nY,-0.4,0.05\nZ,0.5,0.05")
    with pytest.warns(UserWarning, match=message):
        qm.load(tmp_path / "a.csv", **options)


def test_from_expectations_points_here():
    with pytest.raises(qm.TomographyError, match="from_means"):
        qm.from_expectations({"Z": 1.02}, 1000)
    with pytest.warns(UserWarning, match="from_means"):
        qm.from_expectations({"X": 0.10312, "Y": -0.20087, "Z": 0.90131}, 1000)
    assert qm.from_expectations({"X": 0.334, "Y": -0.668, "Z": 0.00195}, 1024).dims == (2,)


def test_means_by_label_are_matched_by_it():
    data = qm.from_means([*"XYZ"], {"Z": 0.9, "X": 0.1, "Y": 0.2}, {"Y": 0.1, "Z": 0.01, "X": 1})
    assert np.allclose(data.counts, qm.from_means([*"XYZ"], [0.1, 0.2, 0.9], [1, 0.1, 0.01]).counts)


ONE = qm.from_means([*"XYZ"], [0, 0, 0.9], 0.1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: qm.from_means([*"XY"], [0, 0, 0], 0.1), "2 observables"),
        (lambda: qm.from_means([*"XY"], [0, 0], [0.1, 0]), "error of Y"),
        (lambda: qm.from_means([*"XY"], [0, np.nan], 0.1), "finite"),
        (lambda: qm.from_means([*"XY"], [0, 0], np.ones((2, 2))), "positive definite"),
        (lambda: qm.from_means([*"XY"], [0, 0], [[1, 0.5], [0, 1]]), "symmetric"),
        (lambda: qm.from_means([[[0, 1], [0, 0]]], [0], 0.1), "not Hermitian"),
        (lambda: qm.from_means([np.eye(2)], [1], 0.1), "identity"),
        (lambda: qm.from_means([0.5j, 1], [0, 0], 0.1), "levels="),
        (lambda: qm.from_means("XYZ", [0, 0, 0], 0.1), "a list"),
        (lambda: qm.fit(ONE, "rrr"), "needs counts"),
        (lambda: ONE + qm.simulate([1, 0]), "cannot be fitted together"),
        (lambda: qm.from_inputs({"0": ONE, "1": qm.simulate([1, 0])}), "cannot be fitted together"),
        (lambda: ONE.with_readout(np.eye(2)), "these are means"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(qm.TomographyError, match=message):
        call()
