"""The compiled pass over a grid with six effects a qubit: its code, and the memory it runs in.

The three leading qubits are measured first. That leaves 216 independent blocks, which go through
the other qubits eight at a time, one in each lane of a vector. The walk is depth first: four
groups of coefficients expand into six, each of the six is visited, and the six contract into four
again. So all but the first few levels stay in the cache.
"""

import math
import operator
from collections.abc import Callable, Iterable
from functools import cache, reduce

import numpy as np

from ..support.arrays import Array
from ..support.blas import own_cores
from ..support.threads import run_tasks
from .simd import WIDTH, Buffer, Integer, Lanes, Program, aligned_empty, loop, when_equal

LEADING_QUBITS = 3
GROUPS = 6**LEADING_QUBITS // WIDTH
_FACTOR = 6 * 4
# On smaller grids a second thread wakes too late to help.
_THREADED_FROM_QUBITS = 8


class Kernel:
    """Computes sum count * log p, and the Pauli coefficients of sum (count / p) M.

    Args:
        factors: Shape (qubits, 6, 4): each qubit's effects, from the highest qubit down.
        counts: Shape (GROUPS, outcomes of a block, WIDTH), unsigned integers or floats.
    """

    def __init__(self, factors: Array, counts: Array) -> None:
        self._qubits = n = len(factors)
        inner = n - LEADING_QUBITS
        if inner < 2 or counts.shape != (GROUPS, 6**inner, WIDTH) or not counts.flags.c_contiguous:
            raise ValueError("the kernel checks no bounds, and these shapes do not match")
        self._code = compiled(counts.dtype)
        self._counts = counts
        self._factors = aligned_empty(factors.size)
        self._factors[:] = factors.reshape(-1, 1)
        self._levels = [aligned_empty(6**k * 4 ** (n - k) // WIDTH) for k in range(4)]
        self._totals = aligned_empty(GROUPS)

    def __call__(self, coefficients: Array) -> tuple[float, Array]:
        n, levels, factors = self._qubits, self._levels, self._factors
        levels[0][:] = coefficients.reshape(-1, WIDTH)
        self._totals[:] = 0
        sizes = [4 ** (n - 1 - k) // WIDTH for k in range(LEADING_QUBITS)]
        for k, size in enumerate(sizes):
            self._code["expand"](factors[_FACTOR * k :], levels[k], levels[k + 1], 6**k, size)
        with own_cores() as cores:
            # Each group has a total of its own, so the split into tasks cannot change the sum.
            tasks = min(3 * cores, GROUPS) if cores > 1 and n >= _THREADED_FROM_QUBITS else 1
            run_tasks(lambda k: self._visit(k * GROUPS // tasks, (k + 1) * GROUPS // tasks), tasks)
        for k, size in reversed(list(enumerate(sizes))):
            self._code["contract"](factors[_FACTOR * k :], levels[k + 1], levels[k], 6**k, size)
        return float(self._totals.sum()), levels[0].flatten()

    def _visit(self, first: int, end: int) -> None:
        size, share = 4 ** (self._qubits - LEADING_QUBITS), self._counts.shape[1]
        scratch = aligned_empty(3 * size)  # A root, and twice as much for all levels below it.
        factors, blocks = (
            self._factors[_FACTOR * LEADING_QUBITS :],
            self._levels[-1][first * size :],
        )
        arrays = (factors, blocks, scratch, self._counts[first:], self._totals[first:])
        self._code["visit_groups"](*arrays, end - first, size, share)


@cache
def compiled(count_type: np.dtype) -> dict[str, Callable[..., None]]:
    """The kernel's functions in machine code, for counts of this type."""
    program = Program()
    walk_types = [float, float, float, count_type, float]

    @program.function(float, float, float, int, int)
    def expand(
        factor: Buffer, source: Buffer, target: Buffer, groups: Integer, size: Integer
    ) -> None:
        matrix = [[factor + (4 * k + j) for j in range(4)] for k in range(6)]
        _multiply(matrix, source, target, groups, size)

    @program.function(float, float, float, int, int)
    def contract(
        factor: Buffer, source: Buffer, target: Buffer, groups: Integer, size: Integer
    ) -> None:
        transpose = [[factor + (4 * k + j) for k in range(6)] for j in range(4)]
        _multiply(transpose, source, target, groups, size)

    @program.function(*walk_types, int, int)
    def walk(
        factor: Buffer,
        node: Buffer,
        children: Buffer,
        counts: Buffer,
        total: Buffer,
        size: Integer,
        share: Integer,
    ) -> None:
        """Visit one node, whose children have `size` coefficients and `share` counts each."""
        expand(factor, node, children, 1, size)
        for k in loop(size.like(6)):
            child, its_counts = children + k * size, counts + k * share
            with when_equal(size, 4) as (last, deeper):
                with last:
                    _measure_last_qubit(factor + _FACTOR, child, its_counts, total)
                with deeper:
                    scratch = children + size * 6
                    walk(factor + _FACTOR, child, scratch, its_counts, total, size // 4, share // 6)
        contract(factor, children, node, 1, size)

    @program.function(*walk_types, int, int, int)
    def visit_groups(
        factor: Buffer,
        blocks: Buffer,
        root: Buffer,
        counts: Buffer,
        totals: Buffer,
        groups: Integer,
        size: Integer,
        share: Integer,
    ) -> None:
        """Turn each group's eight rows into the lanes of a root, walk it, and turn it back."""
        for group in loop(groups):
            rows = blocks + group * size
            for i in loop(size):
                root[i] = rows.column(i, size)
            its_counts, total = counts + group * share, totals + group
            walk(factor, root, root + size, its_counts, total, size // 4, share // 6)
            for i in loop(size):
                rows.set_column(i, size, root[i])

    return program.compile()


def _multiply(
    matrix: list[list[Buffer]], source: Buffer, target: Buffer, groups: Integer, size: Integer
) -> None:
    """target[group, :, i] = matrix @ source[group, :, i]."""
    rows, columns = len(matrix), len(matrix[0])
    for group in loop(groups):
        reading, writing = source + group * size * columns, target + group * size * rows
        for i in loop(size):
            given = [(reading + size * j)[i] for j in range(columns)]
            for k, row in enumerate(matrix):
                (writing + size * k)[i] = _dot(given, (entry[0] for entry in row))


def _measure_last_qubit(factor: Buffer, node: Buffer, counts: Buffer, total: Buffer) -> None:
    """Expand, divide, log and contract, with the probabilities never leaving the registers."""
    coefficients = [node[j] for j in range(4)]
    observed = [counts[k] for k in range(6)]
    probabilities = [
        count.choose(_dot(coefficients, (factor[4 * k + j] for j in range(4))), otherwise=1.0)
        for k, count in enumerate(observed)
    ]
    ratios = [count / p for count, p in zip(observed, probabilities)]
    for j in range(4):
        node[j] = _dot(ratios, (factor[4 * k + j] for k in range(6)))
    total[0] += _dot(observed, map(_log, probabilities))


def _log(x: Lanes) -> Lanes:
    """log x to rounding, by the series of 2 artanh((m - 1) / (m + 1)); -inf unless x > 0."""
    mantissa, exponent = x.frexp()
    s = (mantissa + -1.0) / (mantissa + 1.0)
    square, series = s * s, s.like(2 / 19)
    for power in range(17, 0, -2):
        series = series * square + 2 / power
    return x.choose(exponent * math.log(2) + s * series, otherwise=-math.inf)


def _dot(left: Iterable[Lanes], right: Iterable[Lanes]) -> Lanes:
    return reduce(operator.add, map(operator.mul, left, right))
