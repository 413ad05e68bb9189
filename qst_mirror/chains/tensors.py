"""`Chain`: a state rho = A A*, with A a line of small tensors."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ..kernels.operator_bases import gell_mann
from ..kernels.pauli import PAULIS
from ..support.arrays import Array, dagger, frozen

#: Beyond these, one step of a fit takes minutes.
LARGEST_BOND, LARGEST_NOISE = 32, 64
# An entry below this is a zero, at which a search would stay.
_ROUNDING = 1e-12


class Chain(NamedTuple):
    """Its tensors are padded with zeros to one shape, so that all sites are computed together.

    Attributes:
        tensors: Shape (sites, left bond, qubit, noise index, right bond).
        bonds: The size of each link, from the 1 before the first site to the 1 after the last.
        noises: The size of each site's noise index.
    """

    tensors: Array
    bonds: Array
    noises: Array

    @classmethod
    def of(cls, sites: Sequence[Array]) -> "Chain":
        """From tensors of their own sizes."""
        lefts, _, noises, _ = np.array([site.shape for site in sites]).T
        tensors = np.zeros((len(sites), lefts.max(), 2, noises.max(), lefts.max()), dtype=complex)
        for padded, site in zip(tensors, sites):
            padded[tuple(map(slice, site.shape))] = site
        return cls(tensors, np.append(lefts, 1), noises)

    @property
    def sites(self) -> list[Array]:
        """The inverse of `of`."""
        sizes = zip(self.tensors, self.bonds, self.noises, self.bonds[1:])
        return [x[:left, :, :noise, :right] for x, left, noise, right in sizes]

    @property
    def mask(self) -> Array:
        """Which entries of `tensors` are no padding."""
        _, side, _, noise, _ = self.tensors.shape
        links, noises = (
            np.arange(side) < self.bonds[:, None],
            np.arange(noise) < self.noises[:, None],
        )
        both = links[:-1, :, None, None, None] & noises[:, None, None, :, None]
        return np.broadcast_to(both & links[1:, None, None, None], self.tensors.shape)

    def resized(self, bonds: Array, noises: Array) -> "Chain":
        """With the last entries of each index cut off, or with zeros added."""
        bonds = _usable_bonds(bonds, noises)
        side, (count, old, _, noise, _) = bonds.max(), self.tensors.shape
        tensors = np.zeros((count, side, 2, noises.max(), side), dtype=complex)
        tensors[:, :old, :, :noise, :old] = self.tensors[:, :side, :, : noises.max(), :side]
        chain = Chain(tensors, bonds, noises)
        return chain._replace(tensors=tensors * chain.mask)

    def cut_to(self, bond: int) -> "Chain":
        """With no link larger than this. Only a canonical chain loses its lightest values."""
        return self.resized(self.bonds.clip(1, bond), self.noises)

    def grown(self, bonds: Array, noises: Array, size: float, rng: np.random.Generator) -> "Chain":
        """`resized`, with new entries of about this norm for each site, as zeros have no slope."""
        chain = self.resized(bonds, noises)
        is_new = chain.mask & (abs(chain.tensors) < _ROUNDING)
        added = rng.normal(size=(*is_new.shape, 2)) @ [1, 1j] * is_new
        scales = size * np.sqrt(chain.bonds[:-1] / (2 * is_new.sum(axis=(1, 2, 3, 4)).clip(1)))
        return chain._replace(tensors=chain.tensors + scales.reshape(-1, 1, 1, 1, 1) * added)

    def bridged(self, first: int, last: int, size: float, rng: np.random.Generator) -> "Chain":
        """With one more qubit's worth of link, which the sites between these two only pass on."""
        sites = self.sites
        for k in range(first + 1, last):
            sites[k] = np.kron(np.eye(2)[:, None, None, :], sites[k])
        for k, axis in ((first, 3), (last, 0)):
            added = rng.normal(size=(*sites[k].shape, 2)) @ [1, 1j]
            added *= size * np.linalg.norm(sites[k]) / np.linalg.norm(added)
            sites[k] = np.concatenate([sites[k], added], axis=axis)
        return Chain.of(sites)

    def plus(self, other: "Chain", factor: float) -> "Chain":
        """The canonical chain whose A is this one's plus a multiple of the other's."""
        sites = []
        for own, added in zip(self.sites, other.sites):
            (left, _, noise, right), (more_left, _, its_noise, more_right) = own.shape, added.shape
            shape = (left + more_left, 2, max(noise, its_noise), right + more_right)
            sites.append(site := np.zeros(shape, dtype=complex))
            site[:left, :, :noise, :right], site[left:, :, :its_noise, right:] = own, added
        sites[0] = np.tensordot([[1, factor]], sites[0], 1)
        sites[-1] = sites[-1].sum(axis=3, keepdims=True)
        return Chain.of(sites).canonical().chain

    def canonical(self) -> "Canonical":
        """The same state with trace 1, and with each index in the order of its weights."""
        sites, carried = [], np.ones((1, 1))
        for site in self.sites:
            site = np.tensordot(carried, site, 1)
            isometry, carried = np.linalg.qr(site.reshape(-1, site.shape[3]))
            sites.append(isometry.reshape(*site.shape[:3], -1))
            carried = carried / np.linalg.norm(carried)
        links, noises = (np.zeros((len(sites), self.tensors.shape[axis])) for axis in (1, 3))
        for k in reversed(range(len(sites))):
            site = sites[k] @ carried
            rows = site.swapaxes(0, 2).reshape(site.shape[2], -1)
            weights, vectors = np.linalg.eigh(rows @ dagger(rows))
            noises[k, : len(weights)] = weights[::-1].clip(0)
            site = dagger(vectors[:, ::-1]) @ site
            left, values, right = np.linalg.svd(site.reshape(len(site), -1), full_matrices=False)
            sites[k], carried = right.reshape(-1, *site.shape[1:]), left * values
            links[k, : len(values)] = values**2
        chain = Chain.of(sites)
        return Canonical(chain, links[:, : chain.bonds.max()], noises)

    def matrices(self) -> Array:
        """Shape (sites, 4, bond^2, bond^2). A Pauli's mean is a product of one from each site."""
        return self.with_pull_back()[0]

    def with_pull_back(self) -> tuple[Array, Callable[[Array], Array]]:
        """`matrices`, and what takes a gradient by those to one by `tensors`."""
        count, side = self.tensors.shape[:2]
        basis, paulis, m = link_basis(side), PAULIS.reshape(4, 4), side**2
        factors = self.tensors.swapaxes(3, 4).reshape(count, 2 * m, -1)
        paired = (factors @ dagger(factors)).reshape(count, *(side, 2, side) * 2)
        paired = paired.transpose(0, 2, 5, 1, 4, 3, 6).reshape(count, 4, -1)
        matrices = (basis @ (paulis.conj() @ paired).reshape(count, 4, m, m) @ dagger(basis)).real

        def pull_back(slopes: Array) -> Array:
            by_pair = paulis.T @ (dagger(basis) @ slopes @ basis).reshape(count, 4, -1)
            by_pair = by_pair.reshape(count, 2, 2, *[side] * 4).transpose(0, 3, 1, 5, 4, 2, 6)
            by_factor = 2 * by_pair.reshape(count, 2 * m, -1) @ factors
            return by_factor.reshape(count, side, 2, side, -1).swapaxes(3, 4)

        return np.ascontiguousarray(matrices), pull_back

    @property
    def start(self) -> Array:
        """The vector that goes into the first of `matrices`. What comes out is the first entry."""
        side = self.tensors.shape[1]
        return link_basis(side)[:, 0].real * side**0.5


class Canonical(NamedTuple):
    """A chain in which the sites right of any link are an isometry.

    Attributes:
        chain: It.
        link_weights: For the link left of each site, its squared Schmidt coefficients.
        noise_weights: For each site, how much of the state each value of its noise index holds.
    """

    chain: Chain
    link_weights: Array
    noise_weights: Array


def _usable_bonds(bonds: Array, noises: Array) -> Array:
    """No link can use more than a neighbouring one times all that the site between them has."""
    bonds = np.array([1, *bonds[1:-1], 1])
    for view, sizes in ((bonds, noises), (bonds[::-1], noises[::-1])):
        for k, noise in enumerate(sizes):
            view[k + 1] = min(view[k + 1], 2 * noise * view[k])
    return bonds


def uniform_chain(count: int, bond: int, noise: int) -> Chain:
    """Zeros, which stand for a shape."""
    empty = Chain.of([np.zeros((1, 2, 1, 1))] * count)
    return empty.resized(np.full(count + 1, bond), np.full(count, noise))


def random_chain(bonds: Array, noises: Array, rng: np.random.Generator) -> Chain:
    """With normal entries."""
    return uniform_chain(len(noises), 1, 1).grown(bonds, noises, 1, rng)


@cache
def link_basis(side: int) -> Array:
    """Orthonormal Hermitian matrices as rows, of which the first is a multiple of the identity."""
    rows = gell_mann(side).reshape(side**2, -1).astype(complex)
    return frozen(rows / np.linalg.norm(rows, axis=1, keepdims=True))
