from importlib import import_module
from itertools import islice

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit.quantum_info import state_fidelity
from threadpoolctl import threadpool_info, threadpool_limits

import qst_mirror as qm

from .. import reference as ref


def spectrum_of(kind, d, rng):
    if kind == "nearly diagonal":
        return np.diag([0.99, *[0.01 / (d - 1)] * (d - 1)])
    if kind == "basis state":
        return np.diag(np.eye(d)[d // 3])
    pure = ref.random_state(d, rng, rank=1)
    return {
        "pure": pure,
        "noisy": 0.9 * pure + 0.1 * np.eye(d) / d,
        "full": ref.random_state(d, rng),
    }[kind]


SPECTRA = ["pure", "noisy", "full", "nearly diagonal", "basis state"]


@given(st.sampled_from(SPECTRA), st.integers(1, 4), st.sampled_from([1, 10, 1000, 10**7]), ref.rngs)
def test_any_state_and_shot_count_is_certified_by_an_independent_check(kind, n, shots, rng):
    effects = ref.pauli_effects(n)
    counts = ref.sample(effects, spectrum_of(kind, 2**n, rng), shots, rng)
    fit = qm.fit(qm.from_array(counts), tol=1e-9)
    assert ref.gap(effects, counts, fit.state.data) <= 1.001e-9


@pytest.mark.parametrize("kind", SPECTRA)
@pytest.mark.parametrize("shots", [3, 1000])
def test_six_qubits_need_no_option_and_no_fallback(kind, shots):
    rng = np.random.default_rng(0)
    fit = qm.fit(qm.simulate(spectrum_of(kind, 64, rng), shots=shots, seed=rng))
    assert fit.converged
    assert [record.kind for record in fit.history].count("eg") <= 1
    assert fit.iterations < 250


def test_a_start_that_is_too_narrow_is_widened():
    rng = np.random.default_rng(1)
    data = qm.simulate(ref.random_state(64, rng), shots=1000, seed=rng)
    fit = qm.fit(data, initial=ref.random_ket(64, rng))
    assert "widen" in {record.kind for record in fit.history}
    assert ref.trace_distance(fit.state.data, qm.fit(data).state.data) < 1e-3


@pytest.mark.parametrize("steps_before_stall", [1, 6])
def test_algorithm_1_takes_over_when_refinement_stalls(monkeypatch, steps_before_stall):
    module = import_module("qst_mirror.solvers.eg_refined")
    refine = module.refine
    monkeypatch.setattr(
        module, "refine", lambda *a, **k: islice(refine(*a, **k), steps_before_stall)
    )
    data, effects, counts = ref.make_case("grid", 3, np.random.default_rng(2), rank=2)
    fit = qm.fit(data)
    assert fit.history[-1].kind == "eg"
    assert ref.gap(effects, counts, fit.state.data) <= 1.001e-7


def test_every_thread_count_gives_the_same_bits_and_leaves_blas_alone():
    data = qm.simulate(ref.random_state(256, np.random.default_rng(3), rank=2), shots=100, seed=0)
    before, states = threadpool_info(), []
    for threads in (1, 2, 5):
        with threadpool_limits(threads):
            states.append(qm.fit(data, tol=1e-3).state.data)
    assert np.array_equal(states[0], states[1])
    assert np.array_equal(states[0], states[2])
    assert threadpool_info() == before


@pytest.mark.parametrize("kind", ref.KINDS)
@pytest.mark.parametrize("rank", [1, 2])
def test_a_rank_limit_gives_a_stationary_point_of_that_rank(kind, rank):
    data, effects, counts = ref.make_case(kind, 3, np.random.default_rng(4), rank=3)
    fit = qm.fit(data, rank=rank)
    state = fit.state.data
    assert (fit.status, fit.converged) == ("stationary", False)
    assert np.linalg.matrix_rank(state, tol=1e-9) == rank
    assert np.linalg.norm(ref.value_and_ascent(effects, counts, state)[1] @ state - state) < 1e-6


def test_a_rank_limit_escapes_a_symmetric_start_and_finds_a_pure_truth():
    assert qm.fit(qm.from_array(np.full((9, 4), 25)), rank=1).state.purity() == pytest.approx(1)
    ket = ref.random_ket(64, np.random.default_rng(5))
    assert state_fidelity(qm.fit(qm.simulate(ket, shots=100, seed=0), rank=1).state, ket) > 0.998


@pytest.mark.filterwarnings("ignore::qst_mirror.IncompleteDataWarning")
@pytest.mark.parametrize("n", [2, 7])
def test_one_setting_alone_gives_its_frequencies(n):
    counts = np.random.default_rng(6).integers(1, 50, 2**n)
    fit = qm.fit(qm.from_counts({"Z" * n: counts}))
    assert np.diag(fit.state.data).real == pytest.approx(counts / counts.sum(), abs=1e-6)
