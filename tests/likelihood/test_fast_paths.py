import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import qst_mirror as qm
from qst_mirror.kernels.blocks import Blocks
from qst_mirror.kernels.pauli import effect_rows
from qst_mirror.likelihood.choice import likelihood_of
from qst_mirror.likelihood.compiled_grid import CompiledGridLikelihood
from qst_mirror.likelihood.of_grid import GridLikelihood
from qst_mirror.likelihood.variants import Hedged
from qst_mirror.measurements import ProductGrid

from .. import reference as ref

every_kind = pytest.mark.parametrize("kind", ref.KINDS)
sizes = st.integers(1, 3)


def unit_factor(d, width, rng):
    factor = rng.normal(size=(d, width)) + 1j * rng.normal(size=(d, width))
    return factor / np.linalg.norm(factor)


def assert_matches_reference(likelihood, effects, counts, factor):
    state = factor @ factor.conj().T
    value, ascent = ref.value_and_ascent(effects, counts, state)
    for point in (
        likelihood.evaluate(state),
        likelihood.probe(state),
        likelihood.evaluate_factor(factor),
    ):
        assert point.value == pytest.approx(value, abs=1e-12)
        assert_allclose(point.ascent, ascent, rtol=0, atol=1e-12 * abs(ascent).max())
        assert_allclose(point.x, state, rtol=0, atol=1e-12)
    assert_allclose(point.pull(factor), ascent @ factor, rtol=0, atol=1e-12)
    ket = factor[:, 0].copy()
    assert_allclose(
        likelihood.predict_ket(ket), likelihood.predict(np.outer(ket, ket.conj())), atol=1e-12
    )


@every_kind
@given(sizes, ref.rngs)
@settings(max_examples=8)
def test_likelihood_matches_the_plain_sum_when_many_counts_are_zero(kind, n, rng):
    data, effects, counts = ref.make_case(kind, n, rng, shots=4)
    likelihood = likelihood_of(data.measurement, data.compact_counts)
    assert_matches_reference(likelihood, effects, counts, unit_factor(2**n, 2, rng))


@every_kind
@pytest.mark.parametrize("hedging", [0, 0.01])
@given(sizes, ref.rngs)
@settings(max_examples=5)
def test_gradient_matches_finite_differences(kind, hedging, n, rng):
    data, _, _ = ref.make_case(kind, n, rng)
    objective = likelihood_of(data.measurement, data.compact_counts)
    objective = Hedged(objective, hedging) if hedging else objective
    state = (ref.random_state(2**n, rng) + np.eye(2**n) / 2**n) / 2
    move = 1e-6 * (ref.random_state(2**n, rng) - ref.random_state(2**n, rng) / 2)
    difference = (
        objective.evaluate(state + move).value - objective.evaluate(state - move).value
    ) / 2
    assert difference == pytest.approx(
        np.vdot(objective.evaluate(state).gradient, move).real, rel=1e-6
    )


def test_blocked_pass_matches_kronecker_products():
    rng = np.random.default_rng(1)
    readout = ref.random_readout(5, rng)
    effects = ref.pauli_effects(5, readout)
    counts = ref.sample(effects, ref.random_state(32, rng), 20, rng)
    rows = effect_rows(np.array([ref.pauli_effects(1, [a]) for a in readout]))
    likelihood = GridLikelihood(rows, Blocks(rows, inner_sites=2), counts)
    assert_matches_reference(likelihood, effects, counts, unit_factor(32, 3, rng))
    assert likelihood.evaluate(np.diag([2.0, -1.0] + [0.0] * 30) + 0j).value == np.inf


@pytest.mark.parametrize(
    "shots", [20, 20_000, 10**7, 20.5], ids=["uint8", "uint16", "uint32", "float"]
)
def test_compiled_pass_matches_the_blocked_one_in_both_precisions(shots):
    rng = np.random.default_rng(1)
    data = qm.simulate(
        ref.random_state(64, rng), shots=int(shots), readout=ref.random_readout(6, rng), seed=rng
    )
    counts = qm.from_array(data.counts * (shots / int(shots))).compact_counts
    given, factor = (
        (data.measurement.rows, data.measurement.blocks, counts),
        unit_factor(64, 9, rng),
    )
    expected, compiled = (
        GridLikelihood(*given).evaluate_factor(factor),
        CompiledGridLikelihood(*given),
    )
    for likelihood, dtype, error in (
        (compiled, complex, 1e-12),
        (compiled.in_single_precision(), np.complex64, 1e-6),
    ):
        point = likelihood.evaluate_factor(factor.astype(dtype))
        assert point.value == pytest.approx(expected.value, abs=error / 10)
        assert_allclose(point.ascent, expected.ascent, rtol=0, atol=error)
        assert_allclose(point.pull(factor.astype(dtype)), expected.pull(factor), rtol=0, atol=error)
        assert likelihood.evaluate(np.diag([2.0, -1.0] + [0.0] * 62).astype(dtype)).value == np.inf


def test_seven_qubits_agree_with_single_effects_and_between_both_passes():
    rng = np.random.default_rng(2)
    readout, state = ref.random_readout(7, rng), ref.random_state(128, rng, rank=3)
    grid, names = ProductGrid.pauli(7, readout), ref.labels(7)
    table = grid.born(state)
    for row in rng.integers(3**7, size=3):
        effects = ref.pauli_effects(7, readout, [names[row]])[0]
        assert_allclose(table[row], ref.probabilities(effects, state), rtol=0, atol=1e-12)
    counts = qm.simulate(state, shots=50, seed=rng).compact_counts
    point = likelihood_of(grid, counts).evaluate(state)
    assert isinstance(likelihood_of(grid, counts), CompiledGridLikelihood)
    assert point.value == pytest.approx(-(counts * np.log(table)).sum() / counts.sum(), abs=1e-12)
    assert_allclose(point.ascent, grid.adjoint(counts / table / counts.sum()), rtol=0, atol=1e-12)


def test_narrow_factor_on_listed_settings_matches_kronecker_products():
    rng = np.random.default_rng(3)
    unitaries, readout = ref.random_unitaries(9, 7, rng), ref.random_readout(7, rng)
    effects = np.array([ref.product_effects(row.conj(), readout) for row in unitaries])
    counts = rng.poisson(0.5, (9, 128))
    data = qm.from_unitaries(unitaries, counts, readout=readout)
    likelihood = likelihood_of(data.measurement, data.compact_counts)
    assert_matches_reference(likelihood, effects, counts, unit_factor(128, 3, rng))
    for width in (3, 40):
        factor = unit_factor(128, width, rng)
        exact, single = likelihood.evaluate_factor(factor), factor.astype(np.complex64)
        rough = likelihood.in_single_precision().evaluate_factor(single)
        assert rough.value == pytest.approx(exact.value, abs=1e-6)
        assert_allclose(rough.pull(single), exact.pull(factor), rtol=0, atol=1e-5)
        assert rough.pull(single).dtype == np.complex64


@pytest.mark.parametrize("kind", [GridLikelihood, CompiledGridLikelihood])
def test_unobserved_outcomes_of_zero_probability_add_nothing(kind):
    state = np.diag(np.eye(64)[6]).astype(complex)
    data = qm.simulate(state, shots=10, seed=0)
    point = kind(data.measurement.rows, data.measurement.blocks, data.compact_counts).evaluate(
        state
    )
    # In two of its three bases, each qubit gives one bit of surprise.
    assert point.value == pytest.approx(6 * 2 / 3 * np.log(2))
    assert np.isfinite(point.ascent).all()
