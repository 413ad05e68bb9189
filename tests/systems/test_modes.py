import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qst_mirror as qm

from .. import reference as ref
from . import reference as systems

ALPHA = 0.9 - 0.6j
PHASES = np.arange(12) * np.pi / 12


def amplitude(fit):
    return np.trace(fit.state.data @ systems.lowering(len(fit.state.data)))


@pytest.mark.parametrize(("efficiency", "variance"), [(1, 0.5), (0.6, 1), (0.8, 0.25)])
def test_a_coherent_state_fixes_the_conventions_of_homodyning(efficiency, variance):
    rng = np.random.default_rng(1)
    phases = rng.uniform(0, 2 * np.pi, 100_000)
    means = 2 * np.sqrt(efficiency) * (ALPHA * np.exp(-1j * phases)).real
    samples = np.sqrt(variance) * rng.normal(means)
    fit = qm.fit(
        qm.from_homodyne(phases, samples, levels=9, efficiency=efficiency, vacuum_variance=variance)
    )
    assert amplitude(fit) == pytest.approx(ALPHA, abs=0.015)


def test_a_coherent_state_fixes_the_conventions_of_parity():
    points = systems.square_of_points(2.4, 13)
    even = np.random.default_rng(2).binomial(5000, (1 + np.exp(-2 * abs(points - ALPHA) ** 2)) / 2)
    fit = qm.fit(qm.from_parity(points, np.transpose([even, 5000 - even]), levels=9))
    assert amplitude(fit) == pytest.approx(ALPHA, abs=0.02)


@given(st.integers(2, 9), st.floats(0.3, 1), ref.rngs)
@settings(max_examples=8)
def test_homodyne_effects_agree_with_a_beam_splitter_and_hermite_functions(levels, efficiency, rng):
    state, phases = ref.random_state(levels, rng), np.sort(rng.uniform(0, 2 * np.pi, 3))
    data = qm.from_homodyne(phases, np.zeros((3, 1)), levels=levels, efficiency=efficiency)
    lossy, edges = systems.after_loss(state, efficiency), data.measurement.edges
    below = [np.interp(edges, systems.GRID, systems.quadrature_cdf(lossy, p)) for p in phases]
    expected = np.diff(below, prepend=0, append=1)
    assert np.allclose(data.measurement.born(state), expected, atol=1e-5)
    effects, weights = systems.effects_of(data), rng.normal(size=expected.shape)
    assert np.allclose(ref.probabilities(effects, state), expected.ravel(), atol=1e-5)
    assert np.allclose(data.measurement.adjoint(weights), np.tensordot(weights.ravel(), effects, 1))


@given(st.integers(2, 12), ref.rngs)
@settings(max_examples=8)
def test_parity_effects_agree_with_displacements_in_a_large_space(levels, rng):
    state, points = ref.random_state(levels, rng), rng.uniform(-1.5, 1.5, (4, 2)) @ [1, 1j]
    data = qm.from_parity(points, np.ones((4, 2)), levels=levels, readout=ref.READOUT[0])
    means = np.array([systems.parity(state, alpha) for alpha in points])
    expected = np.transpose([1 + means, 1 - means]) @ ref.READOUT[0].T / 2
    assert np.allclose(data.measurement.born(state), expected)
    effects, weights = systems.effects_of(data), rng.normal(size=expected.shape)
    assert np.allclose(ref.probabilities(effects, state), expected.ravel())
    assert np.allclose(data.measurement.adjoint(weights), np.tensordot(weights.ravel(), effects, 1))


def test_a_lopsided_cat_is_found_before_the_loss():
    rng, cat = np.random.default_rng(3), systems.lopsided_cat(10)
    samples = systems.homodyne_samples(systems.pure(cat), PHASES, 10_000, rng, 0.8)
    data = qm.from_homodyne(PHASES, samples, levels=10, efficiency=0.8)
    assert ref.fitted_fidelity(data, cat) > 0.98
    assert ref.fitted_fidelity(qm.from_homodyne(PHASES, samples, levels=10), cat) < 0.85
    ragged = qm.from_homodyne(PHASES, [samples[0][:5], *samples[1:]], levels=10, efficiency=0.8)
    assert np.array_equal(ragged.counts[1:], data.counts[1:])


def test_too_few_levels_and_too_few_phases_warn():
    rng, state = np.random.default_rng(4), systems.pure(systems.coherent(1.3j, 16))
    samples, points = (
        systems.homodyne_samples(state, PHASES, 500, rng),
        systems.square_of_points(2.5, 11),
    )
    counts = systems.parity_counts(state, points, 200, rng)
    for data in (
        qm.from_homodyne(PHASES, samples, levels=5),
        qm.from_parity(points, counts, levels=5),
    ):
        with pytest.warns(qm.ModelWarning, match="levels=5 is too small"):
            qm.fit(data)
    with pytest.warns(qm.IncompleteDataWarning, match="as many phases as levels"):
        qm.fit(qm.from_homodyne(PHASES[::3], samples[::3], levels=10))


def test_noise_in_the_last_levels_does_not_warn():
    rng, state = np.random.default_rng(5), systems.pure(systems.coherent(0.5j, 10))
    points = systems.square_of_points(1.5, 13)
    fit = qm.fit(qm.from_parity(points, systems.parity_counts(state, points, 5, rng), levels=10))
    assert fit.state.probabilities()[-2:].sum() > 0.01
    assert not fit.model_warning


@pytest.mark.parametrize("phases", [[0, 1], [0, np.pi, 1], [0, 1, 2, 3], [0, 1, 2, 3, 4]])
def test_the_span_of_some_phases_is_the_rank_of_their_effects(phases):
    data = qm.from_homodyne(phases, np.zeros((len(phases), 1)), levels=4)
    assert data.span().rank == np.linalg.matrix_rank(systems.effects_of(data).reshape(-1, 16), 1e-9)


def test_the_wigner_function_peaks_at_the_amplitude():
    image = qm.plots.wigner(systems.coherent(ALPHA, 12), reach=2).images[0].get_array()
    axis = np.linspace(-2, 2, len(image))
    gaussian = 2 / np.pi * np.exp(-2 * abs(axis + 1j * axis[:, None] - ALPHA) ** 2)
    assert np.allclose(image, gaussian, atol=1e-3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: qm.from_homodyne([0, 90], [0.1, 0.2], levels=4), "degrees"),
        (lambda: qm.from_homodyne([0, 1], [50, 70], levels=4), "vacuum_variance"),
        (lambda: qm.from_homodyne([0, 1], [0.1] * 3, levels=4), "a phase for each"),
        (lambda: qm.from_homodyne([0], [0.1], levels=4, efficiency=80), "at most 1"),
        (lambda: qm.from_homodyne([0], [np.nan], levels=4), "samples"),
        (lambda: qm.from_homodyne([0], [0.1], levels=1), "levels"),
        (lambda: qm.from_parity([0, 1j], [0.3, -0.2], levels=4), "even and the odd"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(qm.TomographyError, match=message):
        call()
