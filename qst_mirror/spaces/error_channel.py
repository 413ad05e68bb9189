"""A gate written as its target followed by an error, and the parts of that error.

Everything takes the gate's Choi state, and observables act on that.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
import scipy.linalg

from ..errors import TomographyError
from ..kernels.pauli import pauli_labels, to_pauli
from ..optimize.diamond import half_diamond_norm
from ..support.arrays import Array, dagger, eigh, hermitian_part, inner, kron, shifted, tensor
from .channel_space import lowest_levels
from .given_channels import as_channel
from .state_space import Space

# Each search below gains a digit or more a step where its answer means anything.
_MOST_STEPS, _SETTLED = 300, 1e-13
# Entries that were typed with six digits should still count as a unitary's.
_TYPED = 1e-5
# Large errors give the Z rotations local optima, which this many starts are enough to find.
_STARTS = 8
# A logarithm that is cut within a narrower gap than this share of the widest magnifies noise.
_NARROWEST_GAP = 0.25


class ErrorChannel:
    """The error E of a gate with this unitary target.

    Args:
        target: Acts on all levels of the sites, or on the levels 0 and 1 of each.
        input_dims: Those of the gate.
        output_dims: Likewise, for as many sites.
    """

    def __init__(
        self, target: Array, input_dims: Sequence[int], output_dims: Sequence[int]
    ) -> None:
        self.dimension = m = len(target)
        is_on_qubits = m == 2 ** len(input_dims)
        self._dims = (2,) * len(input_dims) if is_on_qubits else tuple(input_dims)
        enter, self._leave = (
            lowest_levels(dims) if is_on_qubits else np.eye(m) for dims in (input_dims, output_dims)
        )
        # The first takes the gate's Choi state to that of E, and the second also keeps its levels.
        self._onto = (
            kron((enter @ dagger(target)).T, np.eye(len(self._leave))) * (len(enter) / m) ** 0.5
        )
        self._within = kron(np.eye(m), self._leave.T) @ self._onto
        self._qubits, self._output_qubits = lowest_levels(self._dims), lowest_levels(output_dims)
        self.can_leak = len(self._leave) > 2 ** len(output_dims)
        #: The Paulis that have an angle, with qubit 0 rightmost.
        self.paulis = pauli_labels(len(input_dims))[1:]

    def choi_state(self, state: Array) -> Array:
        """That of E within the target's levels."""
        return self._within @ state @ dagger(self._within)

    def infidelity_to(self, unitary: Array | None = None) -> Array:
        """The observable of 1 - F between E and a unitary, by default the identity."""
        ket = dagger(self._within) @ _ket(np.eye(self.dimension) if unitary is None else unitary)
        return self._trace - np.outer(ket, ket.conj())

    @property
    def _trace(self) -> Array:
        return dagger(self._onto) @ self._onto

    def leakage(self) -> Array:
        """The observable of how often an input in the levels 0 and 1 ends outside them."""
        inside, kept = self._qubits @ self._qubits.T, self._output_qubits @ self._output_qubits.T
        lost = kron(inside, shifted(-kept, 1)) * self.dimension / self._qubits.shape[1]
        return dagger(self._onto) @ lost @ self._onto

    def unitary_part(self, state: Array) -> tuple[Array, float]:
        """The unitary that is closest to E, and by how much E's largest Kraus weight leads."""
        choi = self.choi_state(state)
        weights, kets = eigh(choi, top=2)
        ket, fidelity = kets[:, -1], 0.0
        for _ in range(_MOST_STEPS):
            left, _, right = np.linalg.svd(ket.reshape(self.dimension, -1).T)
            ket = choi @ _ket(unitary := left @ right)
            fidelity, last = inner(_ket(unitary), ket), fidelity
            if fidelity - last < _SETTLED:
                break
        return unitary, float(weights[1] - weights[0])

    def z_part(self, state: Array, near: Array | None = None) -> Array:
        """The closest product of phases for each level of each site, perhaps `near` another."""
        m, rng = self.dimension, np.random.default_rng(0)
        on_diagonal = self.choi_state(state)[:: m + 1, :: m + 1]
        if near is not None:
            return np.diag(self._best_phases(on_diagonal, near.diagonal()))
        starts = np.exp(2j * np.pi * rng.random((_STARTS, m)) * np.arange(_STARTS)[:, None])
        found = (self._best_phases(on_diagonal, start) for start in starts)
        return np.diag(max(found, key=lambda phases: inner(phases, on_diagonal @ phases)))

    def _best_phases(self, form: Array, start: Array) -> Array:
        """Maximise a quadratic form over products of phases, one level of one site at a time."""
        levels = np.unravel_index(np.arange(self.dimension), self._dims, order="F")
        strides = np.cumprod([1, *self._dims[:-1]])
        phases = tensor(start[None, : size * k : k] for size, k in zip(self._dims, strides))[0] + 0j
        marks = [
            site == level for site, size in zip(levels, self._dims) for level in range(1, size)
        ]
        value = 0.0
        for _ in range(_MOST_STEPS):
            for mark in marks:
                pull = np.vdot(phases * mark, form @ (phases * ~mark))
                phases[mark] *= np.exp(1j * np.angle(pull))
            value, last = inner(phases, form @ phases), value
            if value - last < _SETTLED:
                break
        return phases

    def with_plainest_phase(self, unitary: Array) -> Array:
        """The unitary times the phase for which its principal logarithm has the plainest angles.

        Those are the least in sum, with each counted once for every qubit that it turns.
        """
        turns = np.sort(np.angle(np.linalg.eigvals(unitary)))
        gaps = np.diff(turns, append=turns[0] + 2 * np.pi)
        cuts = (turns + gaps / 2)[gaps >= _NARROWEST_GAP * gaps.max()]
        weights = [len(label.replace("I", "")) for label in self.paulis]
        choices = (-np.exp(-1j * cut) * unitary for cut in cuts)
        return min(choices, key=lambda each: abs(self.angles(each, each)) @ weights)

    def angles(self, unitary: Array, near: Array) -> Array:
        """Those of `paulis`, on the branch of the logarithm that is the principal one of `near`."""
        aligned = unitary * np.exp(-1j * np.angle(np.vdot(near, unitary)))
        triangle, vectors = scipy.linalg.schur(aligned, output="complex")
        generator = (vectors * -np.angle(triangle.diagonal())) @ dagger(vectors)
        on_qubits = self._qubits.T @ generator @ self._qubits
        return 2 * to_pauli(on_qubits)[1:] / len(on_qubits)

    def diamond(self, state: Array, *, sees_coherent_leaks: bool = True) -> float:
        """Half the diamond norm of E - 1."""
        m, ideal = self.dimension, _ket(self._leave)
        inside = kron(np.eye(m), self._leave @ self._leave.T).diagonal()
        is_seen = sees_coherent_leaks | np.equal.outer(inside, inside)
        difference = is_seen * (self._onto @ state @ dagger(self._onto)) - np.outer(ideal, ideal)
        return half_diamond_norm(m * hermitian_part(difference), m)


def error_channel(target: object, space: Space, read: Callable[[], Array]) -> ErrorChannel:
    """For a target as it was given. `read` gives its Choi state, if it is as large as the space."""
    inputs, outputs = space.input_dims, space.output_dims
    if not space.is_gate or len(inputs) != len(outputs):
        raise TomographyError(
            "errors against a target are for a process with as many outputs as inputs, and this is "
            f"{'a state of ' * (not inputs)}{space}: use properties"
        )
    state, m, qubits = None, math.prod(inputs), 2 ** len(inputs)
    if set(inputs) != {2} and (given := as_channel(target, "target")).dim == (qubits,) * 2:
        state, m = given.data / qubits, qubits
    weights, kets = eigh(read() if state is None else state, top=1)
    operator = math.sqrt(m) * kets[:, 0].reshape(m, -1).T
    if len(operator) > m == qubits:
        operator = lowest_levels(outputs).T @ operator
    if (
        len(operator) != m
        or weights[0] < 1 - _TYPED
        or not np.allclose(operator @ dagger(operator), np.eye(m), atol=_TYPED)
    ):
        raise TomographyError(
            "target must be a unitary gate to tell its errors: for any other, use fidelity"
        )
    return ErrorChannel(operator, inputs, outputs)


def _ket(operator: Array) -> Array:
    """The Choi state of an isometry."""
    return operator.T.ravel() / math.sqrt(operator.shape[1])
