"""Every kind of data, drawn from a known state with plain NumPy. A new one adds a row to KINDS."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm
from scipy.special import eval_hermite, factorial

import qst_mirror as qm

from . import reference as ref

SHOTS, LEVELS = 20_000, 4
_PHOTONS = dict(zip("DALRHV", np.vstack([ref.KETS[basis] for basis in "XYZ"])))
_LABELS = [a + b for a in _PHOTONS for b in _PHOTONS]
_PAULIS = dict(zip("IXYZ", np.array([[1, 0, 0, 1], [0, 1, 1, 0], [0, -1j, 1j, 0], [1, 0, 0, -1]])))
_JOINT = 0.9 * np.eye(4) + 0.1 * np.random.default_rng(0).dirichlet([1] * 4, 4).T


class Kind(NamedTuple):
    """`draw(state, rng)` gives data of a state that lies within the first `support` levels."""

    draw: Callable
    dims: tuple[int, ...] = (2, 2)
    support: int = 4


def _chances(kets, state):
    return np.einsum("...i,ij,...j->...", kets.conj(), state, kets).real.clip(0)


def _pauli_chances(state):
    return ref.probabilities(ref.pauli_effects(2), state).reshape(9, 4).clip(0)


def _unitaries(levels, settings):
    noise = np.random.default_rng(1).normal(size=(*settings, levels, 2 * levels)).view(complex)
    return np.linalg.qr(noise)[0]


def pauli(state, rng):
    return qm.from_array(rng.multinomial(SHOTS, _pauli_chances(state)))


def joint_readout(state, rng):
    return qm.from_array(rng.multinomial(SHOTS, _pauli_chances(state) @ _JOINT.T), readout=_JOINT)


def wide(state, rng):
    """Two of 14 qubits, still held as shots. The others are in 0."""
    rows = zip(ref.labels(2), rng.multinomial(SHOTS, _pauli_chances(state)))
    counts = {"Z" * 12 + label: dict(enumerate(row.tolist())) for label, row in rows}
    return qm.WideData([run.of_qubits([0, 1]) for run in qm.from_counts(counts).wide_runs])


def local_unitaries(state, rng):
    unitaries = _unitaries(2, (14, 2))
    kets = np.array([np.kron(second, first).conj() for first, second in unitaries])
    return qm.from_unitaries(unitaries, rng.multinomial(SHOTS, _chances(kets, state)))


def qutrit(state, rng):
    unitaries = _unitaries(3, (8, 1))
    return qm.from_unitaries(
        unitaries, rng.multinomial(SHOTS, _chances(unitaries[:, 0].conj(), state))
    )


def povm(state, rng):
    kets = _unitaries(4, (10,))
    return qm.from_povm(kets.reshape(-1, 4), rng.multinomial(SHOTS, _chances(kets, state)).ravel())


def samples(state, rng):
    """One effect that never occurs is left out."""
    kets = _unitaries(4, (10,))
    kets = np.vstack([kets.reshape(-1, 4), np.linalg.eigh(state)[1].T[1:]])
    chances = _chances(kets, state)
    return qm.from_povm(
        kets, rng.multinomial(10 * SHOTS, chances / chances.sum()), model="multinomial"
    )


def observables(state, rng):
    labels = [a + b for a in _PAULIS for b in _PAULIS][1:]
    matrices = [np.kron(*(_PAULIS[letter].reshape(2, 2) for letter in label)) for label in labels]
    ups = rng.binomial(SHOTS, (1 + ref.probabilities(np.array(matrices), state)) / 2)
    return qm.from_expectations(dict(zip(labels, 2 * ups / SHOTS - 1)), SHOTS)


def means(state, rng):
    labels = [a + b for a in _PAULIS for b in _PAULIS][1:]
    matrices = [np.kron(*(_PAULIS[letter].reshape(2, 2) for letter in label)) for label in labels]
    errors = np.linspace(0.004, 0.012, 15)
    return qm.from_means(
        labels, rng.normal(ref.probabilities(np.array(matrices), state), errors), errors
    )


def voltages(state, rng):
    """One joint signal after 40 pairs of rotations, with errors that share a drift."""
    turns = np.array([np.kron(b, a) for a, b in _unitaries(2, (40, 2))])
    matrices = turns.conj().mT @ np.diag([310.0, -120, -205, 90]) @ turns
    covariance = np.eye(40) + 0.3
    drawn = rng.multivariate_normal(ref.probabilities(matrices, state), covariance)
    return qm.from_means(matrices, drawn, covariance)


def signals(state, rng):
    def points(outcomes):
        return 3.0 * (outcomes[:, None] >> [0, 1] & 1) + rng.normal(size=(len(outcomes), 2))

    shots = (points(rng.choice(4, SHOTS // 2, p=p / p.sum())) for p in _pauli_chances(state))
    calibration = {key: points(np.full(SHOTS, int(key, 2))) for key in ("00", "11")}
    return qm.from_signals(zip(ref.labels(2), shots), calibration)


def _photon_means(state):
    return SHOTS * _chances(np.array([np.kron(*map(_PHOTONS.get, x)) for x in _LABELS]), state)


def photons(state, rng):
    return qm.from_polarization(zip(_LABELS, rng.poisson(_photon_means(state))))


def exposures(state, rng):
    times = 1 + np.arange(36) % 5
    return qm.from_polarization(
        zip(_LABELS, rng.poisson(times * _photon_means(state))), exposure=times
    )


def accidentals(state, rng):
    background = rng.uniform(500, 3000, 36)
    counts = rng.poisson(_photon_means(state) + background)
    return qm.from_polarization(zip(_LABELS, counts), accidentals=background)


def homodyne(state, rng):
    n, x, phases = np.arange(len(state)), np.linspace(-7, 7, 4001), np.arange(6) * np.pi / 6
    waves = (
        eval_hermite(n, x[:, None])
        * np.exp(-(x[:, None] ** 2) / 2)
        / np.sqrt(2.0**n * factorial(n))
    )
    densities = [_chances(waves * np.exp(1j * n * phase), state) for phase in phases]
    return qm.from_homodyne(
        phases, [rng.choice(x, SHOTS, p=p / p.sum()) for p in densities], levels=LEVELS
    )


def parity_chances(points, state):
    lowering = np.diag(np.sqrt(np.arange(1, 30)), 1)
    rows = [expm(z.conjugate() * lowering - z * lowering.T)[::2, : len(state)] for z in points]
    return np.array([_chances(each.conj(), state).sum() for each in rows]).clip(0, 1)


def parity(state, rng):
    points = np.add.outer(axis := np.linspace(-1.2, 1.2, 6), 1j * axis).ravel()
    even = rng.binomial(SHOTS, parity_chances(points, state))
    return qm.from_parity(points, np.column_stack([even, SHOTS - even]), levels=LEVELS)


KINDS = {
    **{each.__name__: Kind(each) for each in (pauli, joint_readout, wide, local_unitaries, povm)},
    **{each.__name__: Kind(each) for each in (observables, photons, exposures, accidentals)},
    **{each.__name__: Kind(each) for each in (means, voltages, signals)},
    "samples": Kind(samples, support=3),
    "qutrit": Kind(qutrit, (3,), 3),
    "homodyne": Kind(homodyne, (LEVELS,), 2),
    "parity": Kind(parity, (LEVELS,), 2),
}
