import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.quantum_info import DensityMatrix, partial_trace

import qst_mirror as qm

from .. import reference as ref
from . import reference as systems


@given(st.sampled_from([(1, 3), (2, 3), (1, 5), (2, 4), (3, 3)]), st.booleans(), ref.rngs)
@settings(max_examples=12)
def test_the_fit_is_the_optimum_under_plain_kronecker_products(size, is_grid, rng):
    n, d = size
    unitaries = systems.local_bases(n, d, rng)
    if not is_grid:
        unitaries = np.array([systems.local_bases(n, d, rng)[0] for _ in range(len(unitaries) + 3)])
    readout = [systems.stochastic(d, rng) for _ in range(n)]
    matrix = systems.embedded({(site,): each for site, each in enumerate(readout)}, n, d)
    effects = systems.misread(systems.unitary_effects(unitaries), matrix)
    counts = ref.sample(effects, ref.random_state(d**n, rng, 2), 300, rng)
    fit = qm.fit(qm.from_unitaries(unitaries, counts, readout=readout))
    assert fit.state.dims() == (d,) * n
    assert ref.gap(effects, counts, fit.state.data) < 1e-6


def test_outcomes_are_digits_with_site_0_rightmost():
    unitaries = [[np.eye(3), np.eye(3)]]
    assert qm.from_unitaries(unitaries, [{"02": 5}]).counts.tolist() == [[0, 0, 5] + [0] * 6]
    assert qm.from_unitaries(unitaries, [{"02": 5}], reverse_bits=True).counts.argmax() == 6
    with pytest.raises(qm.TomographyError, match="03"):
        qm.from_unitaries(unitaries, [{"03": 5}])


@pytest.mark.parametrize("extra", [0, 5])
def test_marginals_in_any_order_with_joint_readout(extra):
    rng = np.random.default_rng(1)
    more = [systems.local_bases(3, 3, rng)[0] for _ in range(extra)]
    unitaries, state = (
        np.array([*systems.local_bases(3, 3, rng), *more]),
        ref.random_state(27, rng, 2),
    )
    blocks = {(2, 0): systems.stochastic(9, rng), (1,): systems.stochastic(3, rng)}
    effects = systems.misread(systems.unitary_effects(unitaries), systems.embedded(blocks, 3, 3))
    data = qm.from_unitaries(unitaries, ref.sample(effects, state, 10**8, rng), readout=blocks)
    whole = DensityMatrix(state, (3, 3, 3))
    for sites, reduced in (
        ([1], partial_trace(whole, [0, 2])),
        ([2, 0], partial_trace(whole, [1]).reverse_qargs()),
    ):
        assert ref.trace_distance(qm.fit(data.marginal(sites)).state.data, reduced.data) < 0.01


def test_five_qutrits():
    rng = np.random.default_rng(2)
    omega = np.exp(2j * np.pi / 3) ** np.arange(3)
    fourier = np.vander(omega, increasing=True) / np.sqrt(3)
    unbiased = np.array(
        [np.eye(3), *(fourier * omega[np.arange(3) ** 2 * k % 3] for k in range(3))]
    )
    unitaries, ket = unbiased[np.indices((4,) * 5).reshape(5, -1).T], ref.random_ket(243, rng)
    amplitudes = np.einsum(
        "sai,sbj,sck,sdl,sem,mlkji->sedcba",
        *unitaries.swapaxes(0, 1),
        ket.reshape((3,) * 5),
        optimize=["einsum_path", (0, 5), (0, 4), (0, 3), (0, 2), (0, 1)],
    )
    counts = rng.multinomial(300, abs(amplitudes.reshape(-1, 243)) ** 2)
    data = qm.from_unitaries(unitaries, counts)
    fit = qm.fit(data)
    assert fit.converged
    assert (ket.conj() @ fit.state.data @ ket).real > 0.97
    assert qm.fidelity(data, ket).estimate == pytest.approx(1, abs=0.02)


def test_a_2_among_qubits_is_taken_for_leakage(tmp_path):
    with pytest.raises(qm.TomographyError, match="leakage.*from_unitaries"):
        qm.from_counts({"ZZ": {"00": 90, "02": 10}})
    (tmp_path / "a.csv").write_text("setting,outcome,count\nZZ,00,90\nZZ,01,5\nZZ,02,10\n")
    with pytest.raises(qm.TomographyError, match="leakage"):
        qm.load(tmp_path / "a.csv")
