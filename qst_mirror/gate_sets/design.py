"""Which sequences to run: fiducials that make a tomography, around powers of germs.

A germ's power amplifies those errors of the germ that commute with it. The germs together must
amplify every change of the gates that is not one of gauge.
"""

import heapq
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.linalg

from ..errors import TomographyError
from ..support.arrays import Array
from ..support.memory import require_memory
from .fiducials import fiducials_for, most_telling
from .gauge import generators, tangents
from .model import GateSet, pauli_basis
from .products import Nodes
from .words import Power, Word, identity_of

# All germs are tried up to the length at which there are so many, and then so many random ones.
_LISTED_GERMS, _RANDOM_GERMS, _LONGEST_GERM = 120, 150, 8
# A direction is taken from a germ if it grows at least at this rate, for each gate of the sequence.
# The lower rates are for those that no germ amplifies faster.
_LEAST_RATES = (0.2, 0.1, 0.04, 0.01)
# Eigenvalues whose phases differ by less than this drift apart only in very long sequences.
_DEGENERATE = 1e-6
# A few more rows than unknowns keep each germ's equations well conditioned.
_SPARE = 1.1
# Each length has only a few pairs of fiducials on two qubits, and it takes the lengths up to this
# to hold all that is not amplified. Shorter designs make up for that with more pairs.
_USUAL_LENGTH = 16
# About so many matrices commute with a germ of two qubits.
_USUAL_COMMUTING = 64
# What is seen less than this, beside the most, is rounding.
_ROUNDING = 1e-9


class Germ(NamedTuple):
    """A germ with what it amplifies.

    Attributes:
        word: Its gates.
        matrix: Its transfer matrix.
        commuting: A basis of the matrices that commute with that.
        rates: How each of those parts of its error depends on the gates' parameters, for each gate.
        new: The directions of the parameters for which it was chosen, as columns.
    """

    word: Word
    matrix: Array
    commuting: Array
    rates: Array
    new: Array


def sequences_for(unitaries: Array, max_length: int) -> list[Word]:
    """From the shortest germ powers to the longest, without repeats."""
    ideal = GateSet.ideal(unitaries)
    starts, kets, ends, bras = fiducials_for(ideal)
    pairs = [*itertools.product(range(len(starts)), range(len(ends)))]
    chosen: list[tuple[int, Word, int, tuple[int, int]]] = [(0, (), 0, pair) for pair in pairs]
    amplified = []
    for germ in germs_for(ideal, unitaries):
        information = None
        # Each length gets the pairs that add most to those of the longer ones.
        powers = _powers(germ, max_length)
        spare = _SPARE * max(len(_powers(germ, _USUAL_LENGTH)) / len(powers), 1)
        for times in powers:
            late = bras @ np.linalg.matrix_power(germ.matrix, times - 1)
            rows = np.einsum("eki,rij,sj->sekr", late, germ.commuting, kets, optimize=True)
            rows = rows.reshape(len(pairs), -1, len(germ.commuting))
            count = math.ceil(spare * germ.new.shape[1] / (len(ideal.effects) - 1))
            is_longest = information is None
            # One qubit can afford all its pairs.
            picks, information = most_telling(
                rows @ (germ.rates @ germ.new),
                count if len(ideal.effects) > 2 else len(pairs),
                information,
            )
            chosen += [(times * len(germ.word), germ.word, times, pairs[k]) for k in picks]
            amplified += [rows[picks].reshape(-1, rows.shape[2]) @ germ.rates] * is_longest
    if _rank(np.vstack(amplified)) < _amplifiable(ideal):
        raise TomographyError(
            "no few sequences amplify every error of these gates: add any of sx and rz(pi/2) "
            "that a qubit lacks, and on two qubits an entangling gate such as cz"
        )
    words: dict[int, Word] = {}
    for _, germ_word, times, (start, end) in sorted(chosen, key=lambda each: each[0]):
        word = (*starts[start], *[Power(germ_word, times)] * (times > 0), *ends[end])
        words.setdefault(identity_of(word), word)
    return [*words.values()]


def _powers(germ: Germ, max_length: int) -> list[int]:
    """For each doubling of the length, the highest first."""
    lengths = (min(2**k, max_length) for k in range(max_length.bit_length() + 1))
    return sorted({max(length // len(germ.word), 1) for length in lengths}, reverse=True)


def germs_for(ideal: GateSet, unitaries: Array) -> list[Germ]:
    """Greedily, each with the directions that it adds to those of the earlier ones."""
    candidates, needed = [*_candidates(ideal, unitaries)], _amplifiable(ideal)
    chosen: list[Germ] = []
    left = [germ.rates.astype(np.float32) for germ in candidates]
    covered, removed = np.zeros((0, left[0].shape[1]), dtype=np.float32), [0] * len(left)

    def new_directions(k: int, least: float) -> tuple[float, Array]:
        latest, removed[k] = covered[removed[k] :], len(covered)
        left[k] -= left[k] @ latest.T @ latest
        squares, vectors = np.linalg.eigh(left[k] @ left[k].T)
        is_fast = squares > least**2
        directions = vectors[:, is_fast].T @ left[k] / np.sqrt(squares[is_fast])[:, None]
        return float(np.log(math.e * squares[is_fast] / least**2).sum()), directions

    for least in _LEAST_RATES:
        # A germ's gain only falls as others are chosen, so most need not be looked at again.
        waiting = [(-math.inf, k) for k in range(len(candidates))]
        while waiting and len(covered) < needed:
            gain, directions = new_directions(k := heapq.heappop(waiting)[1], least)
            if gain and waiting and gain < -waiting[0][0]:
                heapq.heappush(waiting, (-gain, k))
            elif gain:
                covered = np.vstack([covered, directions])
                chosen.append(candidates[k]._replace(new=directions.T))
    merged: dict[Word, Germ] = {}
    for germ in chosen:
        known = merged.get(germ.word)
        merged[germ.word] = (
            germ if known is None else known._replace(new=np.hstack([known.new, germ.new]))
        )
    return [*merged.values()]


def _candidates(ideal: GateSet, unitaries: Array) -> Iterator[Germ]:
    nodes, basis = Nodes(len(unitaries)), pauli_basis(unitaries.shape[1])
    places = {word: nodes.of(word) for word in _germ_words(len(unitaries))}
    matrices = nodes.matrices(ideal.gates)
    size = 12 * len(places) * _USUAL_COMMUTING * ideal.gates.size
    require_memory(size, "the choice of germs", "Characterise fewer gates at a time")
    for word, node in places.items():
        unitary = np.linalg.multi_dot([*unitaries[[*word][::-1]], np.eye(len(basis[0]))])
        triangle, vectors = scipy.linalg.schur(unitary, output="complex")
        turns = np.outer(triangle.diagonal(), triangle.diagonal().conj()).ravel()
        modes = np.einsum("ai,pab,bj->ijp", vectors.conj(), basis, vectors).reshape(len(turns), -1)
        first, second = np.nonzero(abs(np.subtract.outer(turns, turns)) < _DEGENERATE)
        commuting = modes[first, :, None] * modes[second, None].conj()
        commuting = commuting.real + commuting.imag
        rates = np.zeros((len(commuting), *ideal.gates.shape))
        for gate, share in nodes.pull(matrices, node, commuting.copy()):
            rates[:, gate] = share / len(word)
        yield Germ(
            word, matrices[node], commuting, rates[:, :, 1:].reshape(len(rates), -1), rates[:0]
        )


def _germ_words(gates: int) -> list[Word]:
    """Without two that differ only in where they begin, and without powers."""
    rng = np.random.default_rng(0)
    lengths = [k for k in range(1, _LONGEST_GERM + 1) if k == 1 or gates**k <= k * _LISTED_GERMS]
    listed = [word for k in lengths for word in itertools.product(range(gates), repeat=k)]
    sizes = rng.integers(lengths[-1], _LONGEST_GERM + 1, _RANDOM_GERMS)
    found: dict[Word, None] = {}
    for word in [*listed, *(tuple(rng.integers(gates, size=size).tolist()) for size in sizes)]:
        if len(turned := {word[k:] + word[:k] for k in range(len(word))}) == len(word):
            found[min(turned)] = None
    return [*found]


def _amplifiable(ideal: GateSet) -> int:
    """How many parameters of the gates are not gauge."""
    gauge = tangents(ideal, generators(len(ideal.effects))).gates
    return ideal.gates[:, 1:].size - _rank(gauge.reshape(len(gauge), -1))


def _rank(rows: Array) -> int:
    gram = rows @ rows.T if len(rows) < rows.shape[1] else rows.T @ rows
    return int(scipy.linalg.lapack.dpstrf(gram, tol=_ROUNDING * gram.diagonal().max())[2])
