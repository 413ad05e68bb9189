"""The compiled turns of a factor's columns, against whole matrices."""

from functools import reduce

import numpy as np
import pytest
from numpy.testing import assert_allclose

from qst_mirror.kernels.pauli import PAULIS, ROTATIONS
from qst_mirror.kernels.turned_kets import TurnedKets, turned_kets

from .. import reference as ref


@pytest.mark.parametrize(("n", "width"), [(7, 1), (8, 19)])
@pytest.mark.parametrize(("real", "tolerance"), [("f8", 1e-13), ("f4", 1e-5)])
def test_a_pull_is_that_of_the_whole_unitaries(n, width, real, tolerance):
    pytest.importorskip("llvmlite")
    rng = np.random.default_rng(n)
    unitaries = ref.random_unitaries(5, n, rng)
    unitaries[0, :3], unitaries[1, -4:] = ROTATIONS, PAULIS  # Some have zeros where others do not.
    factor, weights = rng.normal(size=(2**n, 2 * width)).view(complex), rng.random((5, 2**n))
    expected = 0
    for row, by_outcome in zip(unitaries, weights):
        turned = (whole := reduce(np.kron, row[::-1])) @ factor
        scales = by_outcome * (abs(turned) ** 2).sum(axis=1)
        expected += whole.conj().T @ (scales[:, None] * turned)
    kets = turned_kets(unitaries, np.dtype(real))
    assert type(kets) is not TurnedKets
    found = kets.pull(factor, lambda chunk, squares: weights[chunk] * squares)
    assert_allclose(found, expected, rtol=0, atol=tolerance * abs(expected).max())
