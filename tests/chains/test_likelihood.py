import numpy as np
import pytest
from qiskit.quantum_info import random_density_matrix, random_unitary

import qst_mirror as qm
from qst_mirror.chains.likelihood import Likelihood, log_chances
from qst_mirror.chains.shots import LineShots
from qst_mirror.chains.tensors import random_chain
from qst_mirror.data.given_settings import parse_settings
from qst_mirror.data.local_shots import LocalShots
from qst_mirror.measurements.listed import ListedSettings

from . import reference as ch


def data_of(kind, n, rng):
    readout = [[[1 - a, b], [a, 1 - b]] for a, b in rng.uniform(0, 0.1, (n, 2))]
    state, labels = random_density_matrix(2**n, seed=rng), qm.random_settings(n, 40, seed=rng)
    unitaries = [[random_unitary(2, seed=rng).data for _ in range(n)] for _ in range(40)]
    if kind == "twirled":
        plain = qm.simulate(state, settings=labels, shots=200, seed=rng)
        twirled = ListedSettings(parse_settings(labels).rotations, twirled=True)
        return (
            qm.TomographyData(twirled, rng.integers(9, size=twirled.shape)).with_readout(readout)
            + plain
        )
    if kind == "shadows":
        haar = [[random_unitary(2, seed=rng).data for _ in range(n)] for _ in range(300)]
        return qm.simulate(state, settings=haar, shots=1, seed=rng)
    runs = {
        "labels": [(labels, None)],
        "unitaries": [(unitaries, readout)],
        "pooled": [(labels, readout), (unitaries[:2], None)],
    }
    return sum(
        qm.simulate(state, settings=s, readout=r, shots=200, seed=rng) for s, r in runs[kind]
    )


@pytest.mark.parametrize("is_compiled", [True, False])
@pytest.mark.parametrize(
    ("kind", "n", "bond"),
    [
        ("labels", 8, 2),
        ("labels", 5, 3),
        ("unitaries", 7, 5),
        ("pooled", 4, 1),
        ("twirled", 3, 2),
        ("shadows", 4, 2),
    ],
)
def test_the_likelihood_and_its_gradient_are_the_dense_ones(
    kind, n, bond, is_compiled, monkeypatch
):
    if not is_compiled:
        monkeypatch.setattr("qst_mirror.kernels.chain_pass._compiled", lambda side: None)
    data, order = data_of(kind, n, rng := np.random.default_rng(n)), rng.permutation(n)
    chain = random_chain(
        rng.integers(1, bond + 1, n + 1).clip(bond - 1), rng.integers(1, 4, n), rng
    )
    shots = LineShots.of(LocalShots.of(data), order)
    point, state = Likelihood(shots).at(chain), ch.matrix_of(chain.sites, order)
    dense = data.noise.likelihood(data.compact_counts).evaluate(
        state / (trace := state.trace().real)
    )
    assert point.value / data.shots - n * np.log(2) == pytest.approx(-dense.value, abs=1e-5)
    assert log_chances(shots, chain).sum(axis=0) @ shots.counts == pytest.approx(
        point.value, abs=0.1
    )
    for _ in range(3):
        step = 1e-6 * rng.normal(size=(*chain.tensors.shape, 2)) @ [1, 1j] * chain.mask
        up, down = (chain._replace(tensors=chain.tensors + x).sites for x in (step, -step))
        change = (ch.matrix_of(up, order) - ch.matrix_of(down, order)) / 2
        slope = data.shots * (np.vdot(dense.ascent, change) - change.trace()).real / trace
        assert np.vdot(point.gradient, step).real == pytest.approx(slope, rel=2e-3)


def test_the_lean_is_the_logarithm_of_the_purity():
    data = data_of("labels", 4, rng := np.random.default_rng(0))
    shots, chain = (
        LineShots.of(LocalShots.of(data), range(4)),
        random_chain(np.full(5, 2), np.full(4, 2), rng),
    )
    step = 1e-6 * rng.normal(size=chain.tensors.shape) * chain.mask
    states = (
        ch.matrix_of(x.sites, range(4))
        for x in (chain, chain._replace(tensors=chain.tensors + step))
    )
    here, there = (np.log(np.vdot(x, x).real / x.trace().real ** 2) for x in states)
    plain, leaning = Likelihood(shots).at(chain), Likelihood(shots, 1).at(chain)
    assert leaning.value - plain.value == pytest.approx(here)
    assert np.vdot(leaning.gradient - plain.gradient, step).real == pytest.approx(
        there - here, rel=1e-3
    )
