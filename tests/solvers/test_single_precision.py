"""Large fits search in single precision. What they return and certify must not show it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import qst_mirror as qm
from benchmarks.independent_gap import independent_gap
from qst_mirror.likelihood.compiled_grid import CompiledGridLikelihood

from .. import reference as ref


def seven_qubits(rank, shots, **options):
    rng = np.random.default_rng(rank)
    return qm.simulate(ref.random_state(128, rng, rank), shots=shots, seed=rng, **options)


def assert_is_a_state_with_falling_history(fit):
    assert np.linalg.eigvalsh(fit.state.data)[0] > -1e-14
    assert fit.state.data.trace() == pytest.approx(1, abs=1e-14)
    assert np.diff([record.value for record in fit.history]).max() < 1e-12


@pytest.mark.parametrize(
    ("rank", "shots", "tol"), [(1, 10**6, 1e-7), (3, 3, 1e-7), (5, 100, 1e-11)]
)
def test_the_gap_is_that_of_an_independent_route(rank, shots, tol):
    data = seven_qubits(rank, shots)
    fit = qm.fit(data, tol=tol)
    assert fit.converged
    assert fit.gap == pytest.approx(independent_gap(data.counts, fit.state.data), abs=1e-12)
    assert_is_a_state_with_falling_history(fit)


@pytest.mark.parametrize("iterations", [1, 6])
def test_a_fit_that_is_cut_short_still_has_an_exact_gap(iterations):
    data = seven_qubits(2, 100)
    with pytest.warns(qm.ConvergenceWarning):
        fit = qm.fit(data, max_iterations=iterations)
    assert fit.gap == pytest.approx(independent_gap(data.counts, fit.state.data), abs=1e-12)
    assert_is_a_state_with_falling_history(fit)


@pytest.mark.parametrize("options", [{}, {"rank": 2}, {"hedge": 10.0}], ids=str)
def test_it_ends_where_double_precision_does(options, monkeypatch):
    data = seven_qubits(2, 100, readout=ref.random_readout(7, np.random.default_rng(0)))
    fit = qm.fit(data, **options)
    monkeypatch.setattr(CompiledGridLikelihood, "in_single_precision", lambda self: None)
    double = qm.fit(data, **options)
    assert fit.status == double.status
    assert fit.status.is_finished
    assert_allclose(fit.state.data, double.state.data, rtol=0, atol=1e-6)


def test_a_start_of_rank_one_that_single_precision_rounds_to_no_chance():
    ket = np.isin(np.arange(128), 2 ** np.arange(7)) / 7**0.5
    data = qm.simulate(0.9 * np.outer(ket, ket) + 0.1 * np.eye(128) / 128, seed=2)
    fit = qm.fit(data, rank=1, initial=qm.fit(data, tol=1e-4), tol=1e-4)
    assert fit.status == "stationary"
