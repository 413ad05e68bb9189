import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import quantum_info as qi

from qst_mirror.spaces import measures

from .. import reference as ref


@given(ref.rngs, st.integers(1, 4))
def test_they_are_qiskits(rng, rank):
    pair, mixed = ref.random_state(4, rng, rank), ref.random_state(12, rng, rank)
    assert measures.concurrence(pair) == pytest.approx(qi.concurrence(pair), abs=1e-6)
    assert measures.purity(mixed) == pytest.approx(qi.purity(mixed))
    assert measures.entropy(mixed) == pytest.approx(qi.entropy(mixed), abs=1e-10)
    for side in ([0], [1], [0, 2]):
        expected = qi.negativity(qi.DensityMatrix(mixed, dims=(3, 2, 2)), side)
        assert measures.negativity(mixed, (3, 2, 2), side) == pytest.approx(expected)
