"""Other chains that may fit as well as the fitted one, and yet give other figures."""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from ..kernels.pauli import PAULIS
from ..support.arrays import Array
from .choosing import BONDS, NOISES
from .figures import pauli_means
from .likelihood import Likelihood, gain_between
from .search import ROUGHLY, SETTLED, climb, fresh_start, started_from, unobserved
from .shots import LineShots
from .tensors import Chain

# A chain whose log-likelihood is not worse by so many standard deviations is as good.
_AS_GOOD = 3.0
# The lean raises a purity that the counts do determine by about so many standard errors.
_LEAN = 1.0
# A projection onto less of the state than this would magnify the fit's noise.
_LEAST_PROJECTED = 0.05


class Fitted(NamedTuple):
    """A chain with its shots, and a chain of the shape that its refits may fill."""

    chain: Chain
    shots: LineShots
    room: Chain

    @property
    def next_bond(self) -> int:
        """The next larger one that is chosen; its own, if there is none."""
        return next((x for x in BONDS if x > self.chain.bonds.max()), self.chain.bonds.max())

    def is_matched_by(self, rival: Chain) -> bool:
        """Whether that explains the shots as well."""
        return gain_between(self.shots, rival, self.chain).score > -_AS_GOOD


def from_pure_start(rng: np.random.Generator, fitted: Fitted) -> Chain:
    """It keeps any coherence that the counts allow, with a random phase."""
    return _climbed(fresh_start(fitted.shots, fitted.room, rng, unobserved, is_pure=True), fitted)


def from_mixed_start(rng: np.random.Generator, fitted: Fitted) -> Chain:
    """It has no coherence that the counts do not ask for."""
    start = fresh_start(fitted.shots, fitted.room, rng, unobserved, is_pure=False)
    return _climbed(start, fitted, lean=0)


def from_target(target: Chain, rng: np.random.Generator, fitted: Fitted) -> Chain:
    """With the target's own bonds where those are somewhat larger."""
    bonds = np.clip(target.bonds, fitted.room.bonds, fitted.next_bond)
    return _climbed(
        started_from(target, fitted.room.resized(bonds, fitted.room.noises), rng), fitted
    )


def of_larger_bond(rng: np.random.Generator, fitted: Fitted) -> Chain:
    """It holds what was too weak to be chosen, and may yet move a figure."""
    _, bonds, noises = fitted.room
    room = fitted.room.resized(np.full_like(bonds, fitted.next_bond), noises.clip(NOISES[1]))
    climbed = partial(climb, Likelihood(fitted.shots), observe=unobserved, enough=ROUGHLY / 2)
    fresh, _ = climbed(fresh_start(fitted.shots, room, rng, unobserved, is_pure=True))
    # A fresh start may miss a long link that the fit has.
    return (
        fresh if fitted.is_matched_by(fresh) else climbed(started_from(fitted.chain, room, rng))[0]
    )


def _climbed(chain: Chain, fitted: Fitted, lean: float = _LEAN) -> Chain:
    """A coherence that no setting sees would fade, unless the search leans towards purity."""
    likelihood = Likelihood(fitted.shots, lean * math.sqrt(fitted.shots.total / len(chain.noises)))
    for enough in (ROUGHLY, SETTLED):
        chain, _ = climb(likelihood, chain, unobserved, enough=enough)
    return chain


def mirrored(fitted: Fitted) -> Chain:
    """With each qubit's least measured axis reversed, as complex conjugation does to Y."""
    least = np.linalg.eigh(fitted.shots.shots_by_axis)[1][:, :, 0]
    turns = np.tensordot(least, PAULIS[1:], 1) @ PAULIS[2]
    return _turned(fitted.chain._replace(tensors=fitted.chain.tensors.conj()), turns)


def projections(chain: Chain, pauli: Array) -> Iterator[Chain]:
    """Onto each value of a Pauli. Only settings that bear on that value can tell these apart."""
    for sign in (1, -1):
        if 1 + sign * pauli_means(chain, pauli[None])[0] > 2 * _LEAST_PROJECTED:
            yield chain.plus(_turned(chain, PAULIS[pauli]), sign)


def _turned(chain: Chain, unitaries: Array) -> Chain:
    return chain._replace(tensors=np.einsum("nts,nlskr->nltkr", unitaries, chain.tensors))
