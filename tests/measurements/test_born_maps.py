import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from .. import reference as ref

every_kind = pytest.mark.parametrize("kind", ref.KINDS)
sizes = st.integers(1, 3)


@every_kind
@given(sizes, ref.rngs)
@settings(max_examples=8)
def test_born_map_adjoint_and_effects_are_the_kronecker_products(kind, n, rng):
    data, effects, counts = ref.make_case(kind, n, rng)
    state, weights = ref.random_state(2**n, rng), rng.normal(size=counts.shape)
    born, adjoint = data.measurement.born(state), data.measurement.adjoint(weights)
    assert_allclose(born, ref.probabilities(effects, state), rtol=0, atol=1e-12)
    assert_allclose(adjoint, np.tensordot(weights, effects, weights.ndim), rtol=0, atol=1e-12)
    assert np.vdot(born, weights) == pytest.approx(np.vdot(state, adjoint).real, abs=1e-12)
    listed, listed_counts = zip(*data.effects())
    assert_allclose(listed, effects.reshape(-1, 2**n, 2**n), rtol=0, atol=1e-12)
    assert list(listed_counts) == counts.ravel().tolist()


@every_kind
def test_linear_inversion_recovers_a_state_from_its_exact_probabilities(kind):
    rng = np.random.default_rng(4)
    data, effects, _ = ref.make_case(kind, 2, rng)
    state, measurement = ref.random_state(4, rng), data.measurement
    unequal_shots = measurement.spread(rng.uniform(10, 100, len(measurement.sizes)))
    assert_allclose(
        measurement.invert(unequal_shots * ref.probabilities(effects, state)), state, atol=1e-9
    )
