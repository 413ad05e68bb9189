"""Evenly spread counts are fitted by splitting, which must end where the other steps do."""

from collections import Counter

import numpy as np
import pytest
from numpy.testing import assert_allclose
from qiskit.quantum_info import random_quantum_channel

import qst_mirror as qm
from benchmarks.independent_gap import independent_gap
from qst_mirror.kernels.operator_bases import PAULI_BASIS
from qst_mirror.solvers.refinement import opening, splitting
from qst_mirror.solvers.refinement.projection import Projection

from .. import reference as ref


def kinds(fit):
    return Counter(record.kind for record in fit.history)


def five_qubits(rank=None, **options):
    return qm.simulate(ref.random_state(32, np.random.default_rng(1), rank), seed=1, **options)


@pytest.mark.parametrize(("n", "tol"), [(5, 1e-6), (5, 1e-12), (7, 1e-7)])
def test_a_mixed_state_is_certified_in_a_few_projections(n, tol):
    data = qm.simulate(ref.random_state(2**n, np.random.default_rng(n)), seed=n)
    fit = qm.fit(data, tol=tol)
    assert fit.converged
    assert kinds(fit)["splitting"] == fit.iterations < 14
    assert fit.gap == pytest.approx(independent_gap(data.counts, fit.state.data), abs=1e-13)
    assert np.linalg.eigvalsh(fit.state.data)[0] > -1e-14
    assert np.diff([record.value for record in fit.history]).max() < 1e-12


CASES = {
    "readout": lambda: five_qubits(4, readout=ref.random_readout(5, np.random.default_rng(0))),
    "unequal shots": lambda: five_qubits() + five_qubits(settings=["XYZZY"], shots=9000),
    "channel": lambda: qm.simulate_process(random_quantum_channel(8, rank=9, seed=1), seed=1),
}


@pytest.mark.parametrize("hedge", [0, 2])
@pytest.mark.parametrize("case", CASES)
def test_it_ends_where_steps_on_a_factor_do(case, hedge, monkeypatch):
    fit = qm.fit(data := CASES[case](), hedge=hedge, tol=1e-9)
    monkeypatch.setattr(opening, "LEAST_DIMENSION", 10**9)
    other = qm.fit(data, hedge=hedge, tol=1e-9)
    assert kinds(fit)["splitting"] > 3 > kinds(other)["splitting"]
    assert_allclose(fit.state.data, other.state.data, rtol=0, atol=1e-6)


def test_counts_that_do_not_suit_it_are_handed_on(monkeypatch):
    data = qm.simulate(ref.noisy_chain(6, 0.001), shots=10**5, seed=1)
    direct = qm.fit(data)
    assert not kinds(direct)["splitting"]
    monkeypatch.setattr(splitting.Splitting, "is_promising", True)
    forced = qm.fit(data)
    assert forced.converged
    assert kinds(forced)["quasi-newton"]
    assert_allclose(forced.state.data, direct.state.data, rtol=0, atol=1e-5)


@pytest.mark.parametrize("barrier", [0, 1e-3])
def test_the_projection_to_first_order_is_its_derivative(barrier):
    rng = np.random.default_rng(2)
    matrix, move = (3 * ref.random_state(8, rng) - 2 * ref.random_state(8, rng) for _ in range(2))
    here, there = (
        Projection(PAULI_BASIS, *np.linalg.eigh(x), barrier) for x in (matrix, matrix + 1e-4 * move)
    )
    change = there.coefficients - here.coefficients
    found = here.after(PAULI_BASIS.coefficients(1e-4 * move)) - here.coefficients
    assert (here.weights.min() > 0) == bool(barrier)
    assert_allclose(found, change, rtol=0, atol=2e-3 * abs(change).max())


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("point", "levels"), [(-3.9 + 0.8j, 12), (2.8 + 1.3j, 3), (3, 5)])
def test_a_likelihood_with_next_to_no_curvature_takes_few_steps(point, levels):
    fit = qm.fit(qm.from_parity([point], [[9, 1]], levels=levels), max_iterations=400)
    assert fit.converged
