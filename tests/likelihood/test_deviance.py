import tracemalloc

import numpy as np
import pytest
from scipy.stats import poisson

import qst_mirror as qm
from qst_mirror.likelihood.deviance import deviances, excess_by_count, total_misfit

from .. import reference as ref


@pytest.mark.parametrize("mean", [1e-7, 0.013, 0.4, 1.0, 3.3, 20.0, 1e4])
def test_the_reference_deviance_is_that_of_poisson_counts(mean):
    counts = np.arange(20_000.0)
    chances, terms = poisson.pmf(counts, mean), deviances(counts, np.float64(mean))
    excess, variance = excess_by_count(counts, np.float64(mean))
    assert chances @ excess == pytest.approx(0, abs=0.01 * chances @ terms)
    assert variance == pytest.approx(chances @ terms**2 - (chances @ terms) ** 2, rel=0.02)


def test_the_pass_in_blocks_gives_the_plain_sum_in_little_memory():
    rng = np.random.default_rng(1)
    state = ref.random_state(512, rng, rank=2)
    counts = (
        qm.simulate(state, shots=20, seed=rng).compact_counts
        * (np.arange(3**9) % 3).astype(np.uint8)[:, None]
    )
    data = qm.from_array(counts)
    expected = data.shots_by_setting[:, None] * data.measurement.born(state)
    tracemalloc.start()
    found = total_misfit(data.measurement, counts, data.shots_by_setting, state)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found[:2] == pytest.approx([x.sum() for x in excess_by_count(counts, expected)])
    assert peak < expected.nbytes / 3
