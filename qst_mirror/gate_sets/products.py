"""The probabilities of many sequences, and their derivatives, from shared products of gates.

Each sequence is a start, a middle and an end. Each of those is a node: a gate, the identity, or the
product of two earlier nodes. A power takes two nodes for each of its binary digits at most.
"""

import heapq
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import scipy.sparse

from ..support.arrays import Array
from ..support.memory import require_memory
from .model import GateSet
from .words import Power, Word, in_three

# A matrix of two qubits, its gradient, and the copies that one level makes.
_BYTES_A_NODE = 4 * 8 * 16**2


class Nodes:
    """Products of gates. The first nodes are the gates themselves, and the next is the identity."""

    def __init__(self, gates: int) -> None:
        self.identity = gates
        self._factors: list[tuple[int, int]] = [(k, k) for k in range(gates + 1)]
        self._depths = [0] * (gates + 1)
        self._known: dict[Any, int] = {(): gates}
        self._levels: list[tuple[Array, Array, Array, Array, Any]] = []

    def __len__(self) -> int:
        return len(self._factors)

    def of(self, word: Word) -> int:
        """The node of a word."""
        if word not in self._known:
            if len(word) > 1:
                node = self._product(
                    self.of(word[len(word) // 2 :]), self.of(word[: len(word) // 2])
                )
            else:
                node = word[0] if isinstance(word[0], int) else self._power(word[0])
            self._known[word] = node
        return self._known[word]

    def _power(self, power: Power) -> int:
        node, square, times = self.identity, self.of(power.word), power.times
        while times:
            node = self._product(square, node) if times & 1 else node
            square = self._product(square, square) if (times := times >> 1) else square
        return node

    def _product(self, later: int, earlier: int) -> int:
        if self.identity in (later, earlier):
            return later if earlier == self.identity else earlier
        if (key := (None, later, earlier)) not in self._known:
            self._known[key], self._levels = len(self), []
            self._factors.append((later, earlier))
            self._depths.append(max(self._depths[later], self._depths[earlier]) + 1)
        return self._known[key]

    @property
    def levels(self) -> list[tuple[Array, Array, Array, Array, Any]]:
        """By depth: the nodes, their two factors, and how to add something to each of those."""
        if not self._levels:
            factors, depths = np.array(self._factors), np.array(self._depths)
            by_depth = (np.flatnonzero(depths == depth) for depth in range(1, depths.max() + 1))
            self._levels = [
                (x, factors[x, 0], factors[x, 1], *_adding(factors[x].T.ravel())) for x in by_depth
            ]
        return self._levels

    def matrices(self, gates: Array) -> Array:
        """That of each node."""
        found = np.empty((len(self), *gates.shape[1:]))
        found[: self.identity], found[self.identity] = gates, np.eye(gates.shape[1])
        for nodes, later, earlier, _, _ in self.levels:
            found[nodes] = found[later] @ found[earlier]
        return found

    def pull_all(self, matrices: Array, slopes: Array) -> Array:
        """The gradient by the gates, from that by each node, which is used up."""
        for nodes, later, earlier, factors, add in reversed(self.levels):
            own = slopes[nodes]
            shares = np.concatenate([own @ matrices[earlier].mT, matrices[later].mT @ own])
            slopes[factors] += _summed(add, shares)
        return slopes[: self.identity]

    def pull(self, matrices: Array, node: int, slopes: Array) -> Iterator[tuple[int, Array]]:
        """Each gate with its gradients, from a stack of gradients by one node."""
        waiting, order = {node: slopes}, [-node]
        while order:
            own = waiting.pop(node := -heapq.heappop(order))
            if node < self.identity:
                yield node, own
            elif node > self.identity:
                later, earlier = self._factors[node]
                first = (own.reshape(-1, own.shape[-1]) @ matrices[earlier].T).reshape(own.shape)
                for factor, share in ((later, first), (earlier, matrices[later].T @ own)):
                    if factor in waiting:
                        share += waiting[factor]
                    else:
                        heapq.heappush(order, -factor)
                    waiting[factor] = share


class Products:
    """The sequences of an experiment."""

    def __init__(self, words: Sequence[Word], gates: int) -> None:
        self._nodes = Nodes(gates)
        self._parts = np.array([[*map(self._nodes.of, in_three(word))] for word in words]).T
        require_memory(
            _BYTES_A_NODE * len(self._nodes), "these sequences", "Write them with powers"
        )
        self._starts, self._middles, self._ends = map(_adding, self._parts)
        self._start_of, _, self._end_of = (
            np.unique(x, return_inverse=True)[1] for x in self._parts
        )

    def evaluate(self, model: GateSet) -> tuple[Array, Callable[[Array], Array]]:
        """The probabilities, and what takes a gradient by those to one by the parameters."""
        matrices = self._nodes.matrices(model.gates)
        (starts, by_start), (middles, by_middle), (ends, by_end) = (
            self._starts,
            self._middles,
            self._ends,
        )
        before, middle = (matrices[starts] @ model.state)[self._start_of], matrices[self._parts[1]]
        after = np.einsum("cij,cj->ci", middle, before)
        bras = (model.effects @ matrices[ends])[self._end_of]

        def pull_back(slopes: Array) -> Array:
            late = np.einsum("ck,cki->ci", slopes, bras)
            early = by_start @ np.einsum("ci,cij->cj", late, middle)
            of_ends = _summed(by_end, slopes[:, :, None] * after[:, None])
            by_node = np.zeros_like(matrices)
            by_node[starts] += early[:, :, None] * model.state
            by_node[middles] += _summed(by_middle, np.einsum("ci,cj->cij", late, before))
            by_node[ends] += model.effects.T @ of_ends
            state = np.einsum("si,sij->j", early, matrices[starts])
            effects = (of_ends @ matrices[ends].mT).sum(axis=0)
            return GateSet(self._nodes.pull_all(matrices, by_node), state, effects).as_gradient()

        return np.einsum("cki,ci->ck", bras, after), pull_back

    def jacobian(self, model: GateSet, mixes: Array, chosen: slice = slice(None)) -> Array:
        """The gradients of (sequences, rows, outcomes) sums of these sequences' probabilities."""
        matrices, parts, size = (
            self._nodes.matrices(model.gates),
            self._parts[:, chosen],
            len(model.state),
        )
        kets, bras = [np.broadcast_to(model.state, (len(mixes), size))], [mixes @ model.effects]
        for early, late in zip(parts, parts[::-1]):
            kets.append(np.einsum("cij,cj->ci", matrices[early], kets[-1]))
            bras.append(bras[-1] @ matrices[late])
        by_gates = np.zeros((len(model.gates), *mixes.shape[:2], size, size))
        for nodes, ket, bra in zip(parts, kets, bras[2::-1]):
            order = np.argsort(nodes, kind="stable")
            for group in np.split(order, np.flatnonzero(np.diff(nodes[order])) + 1):
                slopes = bra[group, :, :, None] * ket[group, None, None]
                for gate, share in self._nodes.pull(matrices, nodes[group[0]], slopes):
                    by_gates[gate, group] += share
        by_effects = mixes[..., None] * kets[-1][:, None, None]
        return GateSet(np.moveaxis(by_gates, 0, 2), bras[-1], by_effects).as_gradient()


def _adding(places: Array) -> tuple[Array, Any]:
    """The distinct places, and the sparse matrix that adds up the rows of each."""
    distinct, numbers = np.unique(places, return_inverse=True)
    return distinct, scipy.sparse.csr_array(
        (np.ones(len(places)), (numbers, np.arange(len(places))))
    )


def _summed(add: Any, stack: Array) -> Array:
    return (add @ stack.reshape(len(stack), -1)).reshape(-1, *stack.shape[1:])
