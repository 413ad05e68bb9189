"""The interface that every kind of measurement offers."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np

from ..errors import TomographyError
from ..kernels.folding import unfolded
from ..optimize.conjugate_gradients import solve_frame
from ..optimize.constraints import Constraint
from ..support.arrays import Array
from .readout import ReadoutModel
from .span import LARGEST_GRAM_SIZE, Span, probed_span, rank_of_rows, span_of_axes, unit_rows

T = TypeVar("T")
#: Picks one chunk's entries, as a flat array, from anything that broadcasts over the outcomes.
Pick: TypeAlias = Callable[[Array], Array]

# Up to this dimension, a Gram matrix is cheaper than the passes that probing would take.
_GRAM_FIRST_DIMENSION = 32


class Marginal(NamedTuple):
    """A subsystem's measurement, with rows of counts and the setting that each row belongs to."""

    measurement: "Measurement"
    rows: Array
    settings: Array


class Measurement(ABC):
    """Effects M_i, grouped into settings.

    Arrays over the outcomes (counts, probabilities, weights) have `shape`. Flattened, they list
    each setting's outcomes together. The effects of a setting sum to the identity, times its
    entry of `scales`, unless `settings_are_complete` is false. Those of a process act on its Choi
    state, and their sum only has that value on every channel.
    """

    dims: tuple[int, ...]
    shape: tuple[int, ...]
    #: For a process, the last of `dims`, which are those of its input.
    input_dims: tuple[int, ...] = ()
    settings_are_complete = True
    poisson = False
    #: Whether measurement twirling has made the readout errors symmetric.
    is_twirled = False
    #: Whether the system is a mode, whose levels go on beyond those that are kept.
    is_cut_off = False
    _has_effects_at_hand = False

    @property
    def level_names(self) -> str:
        """A letter for each level of a site, such as "HV"; empty where digits serve."""
        return ""

    @abstractmethod
    def born(self, matrix: Array) -> Array:
        """tr(M_i matrix) for every outcome, for a Hermitian matrix."""

    @abstractmethod
    def adjoint(self, weights: Array) -> Array:
        """The sum of weights_i M_i."""

    @abstractmethod
    def effect(self, outcome: int) -> Array:
        """The matrix M_i at a flat position."""

    @abstractmethod
    def label(self, setting: int) -> str:
        """The name of a setting."""

    @abstractmethod
    def parameters(self) -> dict[str, Array]:
        """The keyword arguments that build this measurement again."""

    def invert_directly(self, counts: Array) -> Array | None:
        """Linear inversion, where it has a closed form."""
        return None

    def by_chunk(self, state: Array, task: Callable[[Array, Pick], T]) -> list[T]:
        """`task(probabilities, pick)` for chunks of the outcomes that together hold them all."""
        probabilities = self.probabilities(state).ravel()
        return [task(probabilities, lambda values: np.broadcast_to(values, self.shape).ravel())]

    def axes(self, measured: Array) -> Array | None:
        """For products of two-outcome measurements, the marked settings' Bloch vectors by qubit."""
        return None

    def span(self, measured: Array, deadline: float = math.inf) -> Span:
        """What the settings marked in `measured` span, as far as is found by the deadline."""
        d = self.dimension
        if (axes := self.axes(measured)) is not None:
            found = span_of_axes(axes, deadline)
            if found.is_complete is not None:
                return found
        used = np.broadcast_to(self.spread(measured), self.shape)
        if (
            self.sizes[measured] - self.settings_are_complete
        ).sum() < d**2 - self.constraint.inputs**2:
            found = Span(is_complete=False)
        elif self._has_effects_at_hand and d <= _GRAM_FIRST_DIMENSION:
            found = Span()
        else:
            found = self._probed_span(used, deadline)
        wants_rank = not found.is_complete and d <= _GRAM_FIRST_DIMENSION
        if wants_rank or (found.is_complete is None and d**2 <= LARGEST_GRAM_SIZE):
            rank = self._rank(np.flatnonzero(used), deadline)
            return found if rank is None else Span.of_rank(rank, d)
        return found

    def _effects_at(self, outcomes: Array) -> Array:
        return np.array([self.effect(outcome) for outcome in outcomes])

    def _rank(self, outcomes: Array, deadline: float) -> int | None:
        # The trace is known to be 1, though no listed effect may say so.
        known = unit_rows(np.eye(self.dimension)[None])[: not self.settings_are_complete]

        def rows_at(positions: Array) -> Array:
            rows = unit_rows(self._effects_at(outcomes[positions]))
            return np.vstack([rows, known]) if len(known) else rows

        return rank_of_rows(rows_at, len(outcomes), self.dimension**2, deadline)

    def _probed_span(self, used: Array, deadline: float) -> Span:
        identity = np.eye(self.dimension, dtype=complex)
        scale = np.trace(self.adjoint(used * self.born(identity))).real / self.dimension**2

        def frame_with_trace(matrix: Array) -> Array:
            return self.adjoint(used * self.born(matrix)) + scale * matrix.trace().real * identity

        return probed_span(self.dimension, frame_with_trace, self.invert_frame, deadline)

    def marginal(self, counts: Array, qubits: Sequence[int]) -> Marginal:
        """The measurement and counts of a subsystem."""
        raise TomographyError(
            "explicit effects do not split by qubit, so these data have no marginal: fit them "
            "whole, then use qiskit.quantum_info.partial_trace"
        )

    @property
    def readout_model(self) -> ReadoutModel | None:
        """The readout errors, where the outcomes are strings of digits."""
        return None

    def with_readout(self, model: ReadoutModel) -> "Measurement":
        """The same settings with other readout errors."""
        raise TomographyError(
            "readout= needs counts of bit strings, which these data are not: put the readout "
            "errors into the effects and use from_povm"
        )

    def with_excited_inputs(self, excited: Array) -> "Measurement":
        """The same after a reset that leaves these populations in a process's input qubits."""
        return self

    def to_state(self, matrix: Array) -> Array:
        """The physical state for a state of the likelihood. They differ in the Poisson model."""
        return matrix

    def from_state(self, state: Array) -> Array:
        """The inverse of `to_state`."""
        return state

    def to_fitted_observable(self, observable: Array) -> Array:
        """The O' with tr(O' matrix) proportional to tr(O to_state(matrix))."""
        return observable

    def invert_frame(self, matrix: Array) -> Array:
        """Roughly the X with adjoint(born(X)) = matrix, up to a factor: a preconditioner."""
        return matrix

    @property
    def dimension(self) -> int:
        """The side of the density matrix."""
        return math.prod(self.dims)

    @property
    def output_dims(self) -> tuple[int, ...]:
        """The dimensions of what is measured: for a state, all of `dims`."""
        return self.dims[: len(self.dims) - len(self.input_dims)]

    @property
    def constraint(self) -> Constraint:
        """The set in which the unknown lies."""
        return Constraint(math.prod(self.input_dims))

    @property
    def unknown(self) -> str:
        """What messages call the unknown."""
        return "channel" if self.input_dims else "state"

    @cached_property
    def sizes(self) -> Array:
        """The number of outcomes of each setting."""
        return np.full(self.shape[0], self.shape[1])

    @cached_property
    def scales(self) -> Array:
        """The multiple of the identity that each setting's effects sum to."""
        return np.ones(len(self.sizes))

    @cached_property
    def starts(self) -> Array:
        """The flat position of each setting's first outcome."""
        return np.cumsum(self.sizes) - self.sizes

    @cached_property
    def dense(self) -> Array:
        """A row for each effect, folded and flattened. Only a small measurement can afford it."""
        d = self.dimension
        units = unfolded(np.eye(d * d).reshape(-1, d, d))
        return np.array([self.born(unit).ravel() for unit in units]).T

    def settings_by_size(self) -> Iterator[tuple[Array, Array]]:
        """For each number of outcomes, its settings and a row of flat positions for each."""
        for size in np.unique(self.sizes):
            settings = np.flatnonzero(self.sizes == size)
            yield settings, self.starts[settings, None] + np.arange(size)

    def as_table(self, values: Array) -> Array:
        """An array over the outcomes with a row for each setting, and short rows padded with 0."""
        if len(self.shape) == 2:
            return values
        table = np.zeros((len(self.sizes), self.sizes.max()), dtype=values.dtype)
        table[np.arange(table.shape[1]) < self.sizes[:, None]] = values
        return table

    def by_setting(self, values: Array) -> Array:
        """The sum of an array over each setting's outcomes."""
        if len(self.shape) == 2:
            return values.sum(axis=1, dtype=float)
        return np.add.reduceat(values, self.starts, dtype=float)

    def spread(self, by_setting: Array) -> Array:
        """One number for each setting, as an array that broadcasts over the outcomes."""
        return by_setting[:, None] if len(self.shape) == 2 else np.repeat(by_setting, self.sizes)

    def probabilities(self, state: Array) -> Array:
        """Each setting's distribution of outcomes."""
        probabilities = self.born(state)
        np.maximum(probabilities, 0, out=probabilities)
        probabilities /= self.spread(self.by_setting(probabilities))
        return probabilities

    def invert(self, counts: Array) -> Array:
        """Linear inversion: the Hermitian matrix that fits the frequencies by least squares."""
        if (matrix := self.invert_directly(counts)) is not None:
            return matrix
        if not self.settings_are_complete:
            raise TomographyError(
                "linear inversion needs every outcome's effect, also of those never observed: "
                "list them with a count of zero, or use another method"
            )
        used = self.spread((self.by_setting(counts) > 0) / self.scales**2)
        target = self.adjoint(self.frequencies(counts) / self.spread(self.scales))
        return solve_frame(lambda x: self.adjoint(used * self.born(x)), target)[0]

    def frequencies(self, counts: Array) -> Array:
        """Counts over their setting's total; zero for a setting without shots."""
        shots = self.by_setting(counts)
        return counts / self.spread(np.where(shots > 0, shots, 1))

    def same_as(self, other: "Measurement") -> bool:
        """Whether both list the same effects in the same order."""
        mine, theirs = self.parameters(), other.parameters()
        return (
            type(self) is type(other)
            and mine.keys() == theirs.keys()
            and all(np.array_equal(mine[name], theirs[name]) for name in mine)
        )
