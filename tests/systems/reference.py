"""Qudits, joint readout and modes, by plain linear algebra that shares nothing with the package."""

import itertools
import math
from functools import reduce

import numpy as np
from qiskit.quantum_info import random_unitary
from scipy.linalg import expm
from scipy.special import eval_hermite

from .. import reference as ref


def stochastic(size, rng, error=0.15):
    """A readout matrix with no structure at all."""
    return (1 - error) * np.eye(size) + error * rng.dirichlet(np.ones(size) / 2, size).T


def embedded(blocks, n, d=2):
    """The matrix of all sites, entry by entry, from a dictionary of matrices by group."""
    whole = np.ones((d**n, d**n))
    digits = np.array([[k // d**site % d for site in range(n)] for k in range(d**n)])
    alone = {(site,): np.eye(d) for site in set(range(n)).difference(*blocks)}
    for sites, matrix in (blocks | alone).items():
        index = digits[:, list(sites)] @ d ** np.arange(len(sites))
        whole *= np.asarray(matrix)[np.ix_(index, index)]
    return whole


def misread(effects, matrix):
    return np.einsum("mt,stij->smij", matrix, effects)


def effects_of(data):
    return np.array([effect for effect, _ in data.effects()])


def local_bases(n, d, rng):
    """Every choice of one of d + 1 random bases for each site: (settings, sites, d, d)."""
    by_site = [[random_unitary(d, seed=rng).data for _ in range(d + 1)] for _ in range(n)]
    return np.array([*itertools.product(*by_site)])


def unitary_effects(unitaries):
    bras = np.array([reduce(np.kron, row[::-1]) for row in unitaries])
    return np.einsum("ski,skj->skij", bras.conj(), bras)


def coherent(alpha, levels):
    ket = np.array([alpha**n / math.sqrt(math.factorial(n)) for n in range(levels)], dtype=complex)
    return ket / np.linalg.norm(ket)


def lopsided_cat(levels):
    ket = coherent(1.1 + 0.5j, levels) + 0.7j * coherent(-0.8 - 0.6j, levels)
    return ket / np.linalg.norm(ket)


def pure(ket):
    return np.outer(ket, ket.conj())


def lowering(levels):
    return np.diag(np.sqrt(np.arange(1, levels)), 1)


def after_loss(state, efficiency):
    """A beam splitter with the vacuum, and the partial trace."""
    d, a = len(state), lowering(len(state))
    mixer = expm(math.acos(math.sqrt(efficiency)) * (np.kron(a.T, a) - np.kron(a, a.T)))
    both = mixer @ np.kron(state, pure(np.eye(d)[0])) @ mixer.T
    return np.einsum("ikjk->ij", both.reshape((d,) * 4))


GRID = np.linspace(-9, 9, 6001)


def quadrature_cdf(state, phase):
    """On `GRID`. The state is turned back by the phase, and then x is measured."""
    n = np.arange(len(state))
    norms = np.sqrt([2.0**k * math.factorial(k) * math.sqrt(math.pi) for k in n])
    waves = eval_hermite(n, GRID[:, None]) * np.exp(-(GRID[:, None] ** 2) / 2) / norms
    turn = np.diag(np.exp(-1j * phase * n))
    density = ((waves @ turn @ state @ turn.conj().T) * waves).sum(axis=1).real
    return np.concatenate([[0], np.cumsum(density[1:] + density[:-1])]) * (GRID[1] - GRID[0]) / 2


def homodyne_samples(state, phases, shots, rng, efficiency=1.0):
    lossy = after_loss(state, efficiency)
    return np.array([np.interp(rng.random(shots), quadrature_cdf(lossy, p), GRID) for p in phases])


ROOM = 70
POSITIONS, MODES = np.linalg.eigh(1j * (lowering(ROOM).T - lowering(ROOM)))


def parity(state, alpha):
    """Turn alpha onto the real axis, displace back along it in a large space, and count."""
    turn = np.exp(-1j * np.angle(alpha) * np.arange(len(state)))
    back = MODES * np.exp(1j * abs(alpha) * POSITIONS) @ MODES[: len(state)].conj().T * turn
    return ((back @ state) * back.conj()).sum(axis=1).real @ (-1.0) ** np.arange(ROOM)


def square_of_points(reach, side):
    axis = np.linspace(-reach, reach, side)
    return (axis[:, None] + 1j * axis).ravel()


def parity_counts(state, points, shots, rng, readout=((1, 0), (0, 1))):
    means = np.array([parity(state, alpha) for alpha in points])
    chances = np.array([1 + means, 1 - means]).T.clip(0) @ np.transpose(readout)
    return rng.multinomial(shots, chances / chances.sum(axis=1, keepdims=True))


def paired_shots(states, pairs, kets, shots, rng, readout=None):
    """Bits by setting, shot and qubit, of a register in which each pair has a state of its own.

    `kets` has the two kets of each setting and qubit as rows.
    """
    bits = np.zeros((len(kets), shots, len(kets[0])), dtype=np.uint8)
    for row, setting in zip(bits, kets):
        for state, pair in zip(states, pairs):
            errors = None if readout is None else readout[list(pair)]
            effects = ref.product_effects([setting[qubit] for qubit in pair], errors)
            outcomes = rng.choice(4, shots, p=ref.probabilities(effects, state).clip(0))
            row[:, pair] = np.array([outcomes & 1, outcomes >> 1]).T
    return bits


def pauli_kets(labels):
    return [[ref.KETS[letter] for letter in label[::-1]] for label in labels]


def as_counts(bits):
    strings = ["".join(map(str, row[::-1])) for row in bits]
    return dict(zip(*(each.tolist() for each in np.unique(strings, return_counts=True))))
