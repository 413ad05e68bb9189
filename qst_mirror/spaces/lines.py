"""The order in which a circuit's gates link its qubits, for laying them on a line."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np
import scipy.sparse
from qiskit import QuantumCircuit
from scipy.sparse.csgraph import reverse_cuthill_mckee

from .given_circuits import wires_of, working_instructions


def line_of(circuit: QuantumCircuit, wires: Sequence[int]) -> tuple[int, ...]:
    """Positions in `wires`; or none, if in their own order the gates reach no further."""
    links = np.array([*_links(circuit, range(circuit.num_qubits))], dtype=int).reshape(-1, 2)
    if len(wires) < 3 or not len(links):
        return ()
    shape, numbers = (circuit.num_qubits,) * 2, {wire: k for k, wire in enumerate(wires)}
    graph = scipy.sparse.csr_array((np.ones(len(links)), tuple(links.T)), shape)
    banded = [
        numbers[x] for x in reverse_cuthill_mckee(graph + graph.T, True).tolist() if x in numbers
    ]
    inside = [(numbers[a], numbers[b]) for a, b in links.tolist() if a in numbers and b in numbers]

    def reach(line: Sequence[int]) -> int:
        places = np.argsort(line)
        return sum(abs(places[a] - places[b]) for a, b in inside)

    own = [*range(len(wires))]
    best = min([own, np.argsort(wires).tolist(), banded], key=reach)
    return () if best is own else tuple(best)


def _links(circuit: QuantumCircuit, wires: Sequence[int]) -> Iterator[tuple[int, int]]:
    for item in working_instructions(circuit):
        own = [wires[k] for k in wires_of(circuit, item)] if len(item.qubits) > 1 else []
        # The definition of a matrix or of a ket would first have to be synthesised.
        is_block = len(own) > 2 and not item.params and not item.is_standard_gate()
        if is_block and (inside := getattr(item.operation, "definition", None)) is not None:
            yield from _links(inside, own)
        else:
            yield from itertools.pairwise(own)
