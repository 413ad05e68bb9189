"""Figures of a chain of trace 1 in canonical form, by contracting it along the line."""

from collections.abc import Sequence

import numpy as np

from ..kernels.pauli import from_pauli
from ..support.arrays import Array
from .tensors import Chain

# So many Paulis are drawn, among which those that differ most are sought.
_DRAWN = 200


def fidelity(chain: Chain, pure: Chain) -> float:
    """<psi|rho|psi>."""
    left = np.ones((1, 1, 1, 1))  # By the bonds of psi*, A, A* and psi.
    for site, ket in zip(chain.sites, pure.sites):
        left = np.tensordot(left, ket[:, :, 0].conj(), (0, 0))
        left = np.tensordot(left, site, ([0, 3], [0, 1]))
        left = np.tensordot(left, site.conj(), ([0, 3], [0, 2]))
        left = np.tensordot(left, ket[:, :, 0], ([0, 3], [0, 1]))
    return left.item().real


def purities(chain: Chain, is_kept: Array) -> Array:
    """For each site, the purity of those that are kept up to it."""
    left, found = np.outer(chain.start, chain.start), []
    for site, keeps in zip(chain.matrices(), is_kept):
        left = (site.mT @ left @ site).sum(axis=0) / 2 if keeps else site[0].T @ left @ site[0]
        found.append(left[0, 0])
    return np.array(found)


def pauli_means(chain: Chain, paulis: Array) -> Array:
    """Of (terms, sites) letters, with 0 to 3 for I, X, Y and Z."""
    left = np.tile(chain.start, (len(paulis), 1))
    for site, letters in zip(chain.matrices(), paulis.T):
        for letter, matrix in enumerate(site):
            left[letters == letter] = left[letters == letter] @ matrix
    return left[:, 0]


def marginal(chain: Chain, sites: Sequence[int]) -> Array:
    """The density matrix in which `sites[k]` is qubit k."""
    matrices, ascending = chain.matrices(), sorted(sites)
    side, middle = matrices.shape[2], ascending[len(sites) // 2]
    left, right = chain.start[None], np.eye(side)[:1]
    for k in range(middle):
        left = (left @ matrices[k, : 4 if k in sites else 1]).swapaxes(0, 1).reshape(-1, side)
    for k in reversed(range(middle, len(matrices))):
        right = (right @ matrices[k, : 4 if k in sites else 1].mT).reshape(-1, side)
    means = (left @ right.T).reshape((4,) * len(sites))
    return from_pauli(means.transpose([*map(ascending.index, sites[::-1])]).ravel()) / 2 ** len(
        sites
    )


def most_different(first: Chain, second: Chain, rng: np.random.Generator) -> Array:
    """Paulis, as for `pauli_means`, whose means differ most between two chains, the most first.

    They are drawn site by site, with the square of that difference as their weight.
    """
    own, other = first.matrices(), second.matrices()
    side = own.shape[2]
    both = np.zeros((len(own), 4, *[side + other.shape[2]] * 2))
    both[..., :side, :side], both[..., side:, side:] = own, other
    end = np.isin(np.arange(both.shape[2]), (0, side)).astype(float)
    rights = [np.outer(end, end)]
    for site in both[:0:-1]:
        rights.append((right := (site @ rights[-1] @ site.mT).sum(axis=0)) / abs(right).max())
    left, letters = np.tile(np.concatenate([first.start, -second.start]), (_DRAWN, 1)), []
    for site, right in zip(both, rights[::-1]):
        weights = np.sum((choices := left @ site) @ right * choices, axis=2).clip(1e-300)
        letters.append(np.argmax(np.log(weights) + rng.gumbel(size=weights.shape), axis=0))
        left = choices[letters[-1], np.arange(_DRAWN)]
    paulis, firsts = np.unique(np.transpose(letters), axis=0, return_index=True)
    return paulis[np.argsort(-abs(left[firsts] @ end))]
