import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qst_mirror as qm

from .. import reference as ref


def rank_of(data):
    effects = np.array([effect.ravel() for effect, _ in data.effects()])
    return np.linalg.matrix_rank(effects, tol=1e-8)


@given(kind=st.sampled_from(ref.KINDS), n=st.integers(1, 3), share=st.floats(0.1, 1), rng=ref.rngs)
@settings(max_examples=60)
def test_the_rank_of_the_measured_settings_is_exact(kind, n, share, rng):
    whole, _, counts = ref.make_case(kind, n, rng)
    kept = rng.random(len(whole.shots_by_setting)) < share
    kept[0] = True
    data = qm.TomographyData(whole.measurement, counts * whole.measurement.spread(kept))
    assert data.span() == (rank_of(data) == 4**n, rank_of(data))


def test_the_warning_gives_the_rank():
    pairs = itertools.product("HVD", "HVDR")
    with pytest.warns(qm.IncompleteDataWarning, match="rank 12 of 16"):
        qm.fit(qm.from_polarization({a + b: 50 for a, b in pairs}))


def quadrature_data(phases, levels=24):
    """Samples whose effects tell phases apart as homodyne ones do: too few leave gaps."""
    rng = np.random.default_rng(0)
    angles = np.repeat(np.arange(phases), 100) * 2 * np.pi / phases
    kets = rng.normal(size=(len(angles), levels)) * np.exp(1j * np.outer(angles, range(levels)))
    return qm.from_povm(kets, model="multinomial")


@pytest.mark.filterwarnings("ignore::qst_mirror.ConvergenceWarning")
def test_a_check_that_did_not_finish_does_not_claim_completeness():
    data = quadrature_data(phases=49)
    with pytest.warns(qm.IncompleteDataWarning, match="did not finish.*max_seconds"):
        qm.fit(data, max_seconds=0)
    assert data.is_complete
    few = quadrature_data(phases=5)
    assert few.span() == (False, rank_of(few) + 1)  # The trace is known too.
