"""How many of a state's d^2 directions a set of effects measures."""

import itertools
import math
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpstrf

from ..optimize.conjugate_gradients import Operator, solve_frame
from ..support.arrays import Array, eigh, from_spectrum, hermitian_part, tensor
from ..support.threads import run_tasks

# Up to this many qubits, the Gram matrix of their correlations costs less than a fit.
_MOST_GRAM_QUBITS = 7
#: Beyond this many directions, a Gram matrix takes too long even as a last resort.
LARGEST_GRAM_SIZE = 4**6
# A direction counts as measured down to this share of the best one's weight: 1e4 roundings.
_LEAST_WEIGHT = 1e-12
# Work of a few milliseconds is done even when time has run out.
_NEGLIGIBLE_MULTIPLICATIONS = 10**8
# A solve by conjugate gradients may take as many passes as a hard fit.
_MOST_PROBE_PASSES = 200
# A lost direction would leave an error of about 1.
_RECOVERED = 1e-3
# Each holds a Gram matrix of its own.
_MOST_TASKS = 4


class Span(NamedTuple):
    """What is known of the space that the measured effects span. `None` means not known."""

    is_complete: bool | None = None
    rank: int | None = None

    @classmethod
    def of_rank(cls, rank: int, dimension: int) -> "Span":
        """The span with this many directions, for states of this dimension."""
        return cls(bool(rank == dimension**2), int(rank))


def rank_of_rows(
    rows_at: Callable[[Array], Array], count: int, size: int, deadline: float
) -> int | None:
    """The rank of `count` rows of `size` numbers, built on request; `None` if time runs out."""
    # Each batch is spread over the whole list, so the first often shows full rank by itself.
    shuffled = np.random.default_rng(0).permutation(count)
    first, *others = np.array_split(shuffled, max(count // max(2 * size, 256), 1))
    is_timed = count * size**2 > _NEGLIGIBLE_MULTIPLICATIONS

    def gram_of(batches: list[Array]) -> Array:
        gram = np.zeros((size, size))
        for batch in batches:
            if is_timed and time.perf_counter() > deadline:
                raise TimeoutError
            rows = rows_at(batch)
            gram += rows.T @ rows
        return gram

    try:
        gram = gram_of([first])
        if (rank := _rank(gram)) == size or not others:
            return rank
        tasks = min(len(others), _MOST_TASKS)
        return _rank(sum(run_tasks(lambda task: gram_of(others[task::tasks]), tasks), gram))
    except TimeoutError:
        return None


def _rank(gram: Array) -> int:
    largest = gram.diagonal().max()
    return int(dpstrf(gram, tol=_LEAST_WEIGHT * largest)[2]) if largest > 0 else 0


def probed_span(dimension: int, frame: Operator, precondition: Operator, deadline: float) -> Span:
    """Whether the frame loses any part of a random Hermitian matrix."""
    noise = np.random.default_rng(0).normal(size=(2, dimension, dimension))
    probe = hermitian_part(noise[0] + 1j * noise[1])
    recovered, is_solved = solve_frame(
        frame,
        frame(probe),
        max_iterations=_MOST_PROBE_PASSES,
        precondition=precondition,
        deadline=deadline,
    )
    if np.linalg.norm(recovered - probe) < _RECOVERED:
        return Span.of_rank(dimension**2, dimension)
    return Span(False if is_solved else None)


def _count_paulis(axes: Array) -> int | None:
    """How many Pauli strings the settings measure, if all their axes are X, Y or Z."""
    along = abs(axes) > 1e-9
    if along.sum(axis=2).max(initial=0) > 1:
        return None
    n = axes.shape[1]
    seen = np.zeros(4**n, dtype=bool)
    seen[along @ np.arange(1, 4) @ 4 ** np.arange(n)] = True
    for qubit in range(n):  # Ignoring a qubit's outcome measures I on it.
        by_letter = seen.reshape(-1, 4, 4**qubit)
        by_letter[:, 0] = by_letter.any(axis=1)
    return int(np.count_nonzero(seen))


def span_of_axes(axes: Array, deadline: float) -> Span:
    """The span of product settings, from their Bloch vectors (settings, qubits, 3).

    A setting shows one correlation for each group of qubits, and the groups do not mix. If all
    3^n correlations of the whole register are measured, so are those of every smaller group.
    """
    count, n = axes.shape[:2]
    if (paulis := _count_paulis(axes)) is not None:
        return Span.of_rank(paulis, 2**n)

    def rank_on(qubits: tuple[int, ...]) -> int | None:
        def rows_at(settings: Array) -> Array:
            return tensor(axes[settings, qubit, None] for qubit in qubits)[:, 0]

        return rank_of_rows(rows_at, count, 3 ** len(qubits), deadline)

    if count < 3**n and n >= _MOST_GRAM_QUBITS:
        return Span(is_complete=False)
    if n > _MOST_GRAM_QUBITS:
        return Span()
    whole = rank_on(tuple(range(n)))
    if whole is None:
        return Span()
    if whole == 3**n:
        return Span.of_rank(4**n, 2**n)
    smaller = (group for size in range(1, n) for group in itertools.combinations(range(n), size))
    ranks = [1, whole, *map(rank_on, smaller)]
    return Span(False, None if None in ranks else sum(filter(None, ranks)))


def unit_rows(effects: Array) -> Array:
    """Matrices or kets as real vectors with the same inner products, each over its trace."""
    if effects.ndim == 3:
        folded = effects.real + effects.imag
    else:
        real, imag = effects.real, effects.imag
        folded = np.stack([real + imag, imag - real], axis=2) @ np.stack([real, imag], axis=1)
    traces = np.trace(folded, axis1=1, axis2=2)
    folded /= np.where(traces > 0, traces, math.inf)[:, None, None]
    return folded.reshape(len(effects), -1)


def inverse_frame(effects: Array) -> Array:
    """The inverse of X -> sum tr(M X) M on the flattened X, which also keeps what is not seen."""
    rows = effects.reshape(len(effects), -1)
    values, vectors = eigh(rows.T @ rows.conj())
    return from_spectrum(
        1 / np.where(values > _LEAST_WEIGHT * values[-1], values, values[-1]), vectors
    )
