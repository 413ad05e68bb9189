from importlib import import_module

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import qst_mirror as qm
from qst_mirror.solvers import SOLVERS, TAKE_HEDGE

from .. import reference as ref

VARIANTS = [(method, {}) for method in SOLVERS if method != "linear"]
VARIANTS += [("diluted-rrr", {"dilution": 2.0}), ("frank-wolfe", {"line_search": True})]
every_variant = pytest.mark.parametrize(("method", "options"), VARIANTS)
may_fall_short = pytest.mark.filterwarnings("ignore::qst_mirror.ConvergenceWarning")


@pytest.fixture(scope="module")
def three_qubits():
    data, effects, counts = ref.make_case("grid", 3, np.random.default_rng(0), shots=1000)
    return data, effects, counts, ref.convex_optimum(effects, counts)


@every_variant
@pytest.mark.parametrize("kind", ["grid", "listed", "kets", "matrices", "pooled"])
def test_every_method_certifies_every_kind_by_an_independent_check(method, options, kind):
    data, effects, counts = ref.make_case(kind, 2, np.random.default_rng(1), shots=1000)
    fit = qm.fit(data, method, tol=1e-4, **options)
    assert fit.converged
    assert fit.state.is_valid()
    assert fit.gap == pytest.approx(ref.gap(effects, counts, fit.state.data), abs=1e-11)
    value = ref.value_and_ascent(effects, counts, fit.state.data)[0]
    assert fit.log_likelihood == pytest.approx(-value * counts.sum(), rel=1e-11)


@every_variant
def test_every_method_agrees_with_a_convex_solver(method, options, three_qubits):
    data, effects, counts, optimum = three_qubits
    tol = 1e-4 if method in ("frank-wolfe", "burg") else 1e-7
    state = qm.fit(data, method, tol=tol, **options).state.data
    excess = [ref.value_and_ascent(effects, counts, rho)[0] for rho in (state, optimum)]
    assert excess[0] - excess[1] == pytest.approx(0, abs=tol)
    assert ref.trace_distance(state, optimum) < 3 * tol**0.5  # f is quadratic near its minimum.


@pytest.mark.parametrize("method", TAKE_HEDGE)
def test_hedged_fit_agrees_with_a_convex_solver(method):
    data, effects, counts = ref.make_case("grid", 2, np.random.default_rng(2), shots=20, rank=1)
    fit = qm.fit(data, method, hedge=0.5)
    assert ref.trace_distance(fit.state.data, ref.convex_optimum(effects, counts, hedge=0.5)) < 1e-4
    assert fit.log_likelihood == pytest.approx(
        -counts.sum() * ref.value_and_ascent(effects, counts, fit.state.data)[0]
    )


@may_fall_short
def test_eg_is_algorithm_1_to_the_letter(three_qubits):
    data, effects, counts, _ = three_qubits
    states = []
    qm.fit(data, "eg", max_iterations=12, callback=lambda step: states.append(step.state.data))
    assert len(states) == 12
    rho = np.eye(8) / 8
    for state in states:
        (value, ascent), alpha = ref.value_and_ascent(effects, counts, rho), 10
        while True:
            trial = scipy.linalg.expm(scipy.linalg.logm(rho) + alpha * ascent)
            trial /= np.trace(trial)
            if (
                ref.value_and_ascent(effects, counts, trial)[0]
                <= value - 0.5 * np.vdot(ascent, trial - rho).real
            ):
                break
            alpha *= 0.5
        rho = trial
        assert_allclose(state, rho, atol=1e-10)


@may_fall_short
@pytest.mark.parametrize("hedge", [0, 1])
@given(st.sampled_from(ref.KINDS), st.integers(0, 15), ref.rngs)
def test_gap_is_at_least_the_true_error(hedge, kind, iterations, rng):
    data, effects, counts = ref.make_case(kind, 2, rng, shots=30, rank=2)
    early, best = (
        qm.fit(data, "eg", max_iterations=iterations, hedge=hedge),
        qm.fit(data, hedge=hedge),
    )

    def objective(fit):
        barrier = hedge and hedge / counts.sum() * np.linalg.slogdet(fit.state.data)[1]
        return ref.value_and_ascent(effects, counts, fit.state.data)[0] - barrier

    assert early.gap >= objective(early) - objective(best) - 1e-14


@may_fall_short
@pytest.mark.parametrize("method", ["eg", "eg-refined", "burg", "diluted-rrr", "scopt"])
@given(st.sampled_from(ref.KINDS), st.sampled_from([1, 30, 10**5]), ref.rngs)
@settings(max_examples=8)
def test_f_never_rises(method, kind, shots, rng):
    data, _, _ = ref.make_case(kind, 2, rng, shots=shots, rank=1)
    values = [record.value for record in qm.fit(data, method, max_iterations=40).history]
    assert np.diff(values).max() <= 1e-12
    assert values[-1] < values[0]


@pytest.mark.filterwarnings("ignore::qst_mirror.IncompleteDataWarning")
def test_rrr_reports_its_cycle_where_the_guaranteed_methods_converge():
    data, diagonals = qm.from_counts({"Z": {"0": 1, "1": 2}}), []
    with pytest.warns(qm.ConvergenceWarning, match="cycle"):
        fit = qm.fit(
            data, "rrr", callback=lambda step: diagonals.append(step.state.data[0, 0].real)
        )
    assert (fit.status, fit.converged) == ("cycling", False)
    assert_allclose(diagonals[:3], [1 / 5, 1 / 2, 1 / 5])
    for method in ("eg", "diluted-rrr", "eg-refined"):
        assert_allclose(qm.fit(data, method).state.data, np.diag([1 / 3, 2 / 3]), atol=1e-6)


@may_fall_short
def test_frank_wolfe_takes_the_same_steps_by_lanczos(monkeypatch):
    data = qm.simulate(ref.random_state(128, np.random.default_rng(3), rank=2), shots=50, seed=0)
    lanczos = qm.fit(data, "frank-wolfe", max_iterations=3)
    monkeypatch.setattr(import_module("qst_mirror.solvers.frank_wolfe"), "_DENSE_DIMENSION", 128)
    assert lanczos.history[-1].value == pytest.approx(
        qm.fit(data, "frank-wolfe", max_iterations=3).history[-1].value, abs=1e-3
    )


def test_linear_is_the_nearest_state_to_the_inversion():
    with pytest.warns(qm.ModelWarning):  # No state is certain of both X and Z.
        fit = qm.fit(qm.from_array([[100, 0], [50, 50], [100, 0]]), "linear")
    x = np.sqrt(0.5)
    assert_allclose(fit.state.data, np.array([[1 + x, x], [x, 1 - x]]) / 2, atol=1e-12)
    assert fit.status == "direct"


@pytest.mark.parametrize("method", ["eg", "eg-refined", "apg", "scopt", "diluted-rrr", "rrr"])
@may_fall_short
def test_an_unreachable_tolerance_ends_by_itself_near_the_optimum(method):
    data, _, _ = ref.make_case("grid", 2, np.random.default_rng(5), rank=1)
    fit = qm.fit(data, method, tol=0)
    assert fit.status in ("stalled", "converged")
    assert fit.gap < 1e-7
