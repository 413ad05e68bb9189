"""Each kind of system goes through fitting, statistics, saving and the report."""

import numpy as np
import pytest

import qst_mirror as qm

from .. import reference as ref
from . import reference as systems


def wide(rng, ket, spoil):
    labels = qm.covering_settings(16)
    kets = systems.pauli_kets(labels)
    bits = systems.paired_shots([systems.pure(ket)], [(9, 2)], kets, 1000, rng)
    bits[::2] ^= spoil
    return qm.from_counts(dict(zip(labels, map(systems.as_counts, bits)))).marginal([9, 2])


def joint(rng, ket, spoil):
    matrix = systems.stochastic(8, rng)
    counts = ref.sample(systems.misread(ref.pauli_effects(3), matrix), systems.pure(ket), 2000, rng)
    return qm.from_array(counts, readout=matrix, reverse_bits=spoil)


def qutrits(rng, ket, spoil):
    unitaries = np.array([systems.local_bases(2, 3, rng)[0] for _ in range(40)])
    counts = ref.sample(systems.unitary_effects(unitaries), systems.pure(ket), 2000, rng)
    return qm.from_unitaries(unitaries, counts, reverse_bits=spoil)


def homodyne(rng, ket, spoil):
    phases = np.arange(10) * np.pi / 10
    samples = systems.homodyne_samples(systems.pure(ket), phases, 5000, rng, 0.9)
    return qm.from_homodyne(phases, samples / (1 + spoil), levels=8, efficiency=0.9)


def parity(rng, ket, spoil):
    points = systems.square_of_points(2.2, 13)
    counts = systems.parity_counts(systems.pure(ket), points, 2000, rng)
    return qm.from_parity(points / (1 + spoil), counts, levels=8)


SIZES = {wide: 4, joint: 8, qutrits: 9, homodyne: 8, parity: 8}


def case(kind, spoil=False):
    rng = np.random.default_rng(8)
    is_mode = kind in (homodyne, parity)
    ket = systems.lopsided_cat(8) if is_mode else ref.random_ket(SIZES[kind], rng)
    return kind(rng, ket, spoil), ket


@pytest.mark.parametrize("kind", SIZES)
def test_estimates_error_bars_and_the_report(kind, tmp_path):
    data, ket = case(kind)
    assert (ket.conj() @ qm.select(data, seed=1).state.data @ ket).real > 0.97
    interval = qm.fidelity(data, ket)
    assert abs(interval.estimate - 1) < interval.high - interval.low < 0.1
    assert qm.properties(data, samples=24, seed=1)["purity"].high > 0.97
    assert qm.goodness_of_fit(data, qm.fit(data), samples=19, seed=1).p_value > 0.05
    qm.report(data, tmp_path / "page.html", target=ket, samples=24, seed=1)
    assert ("Wigner" in (tmp_path / "page.html").read_text()) == (kind in (homodyne, parity))


@pytest.mark.parametrize("kind", SIZES)
def test_saving_is_exact(kind, tmp_path):
    data, _ = case(kind)
    qm.save(data, tmp_path / "data")
    assert np.array_equal(qm.fit(qm.load(tmp_path / "data")).state.data, qm.fit(data).state.data)


@pytest.mark.parametrize("kind", SIZES)
def test_the_model_check_sees_counts_that_no_state_gives(kind):
    with pytest.warns(qm.ModelWarning):
        qm.fit(case(kind, spoil=True)[0])
