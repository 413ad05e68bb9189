"""The interface that every kind of measurement offers."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple, TypeAlias, TypeVar

import numpy as np

from ..errors import TomographyError
from ..kernels.folding import as_rows, unfolded
from ..optimize.conjugate_gradients import solve_frame
from ..support.arrays import Array
from ..support.stored_arrays import Stored
from ..support.text_tables import counted
from .readout import ReadoutModel
from .span import LARGEST_GRAM_SIZE, Span, probed_span, rank_of_rows, span_of_axes, unit_rows

if TYPE_CHECKING:
    from .input_states import Inputs

T = TypeVar("T")
#: Picks one chunk's entries, as a flat array, from anything that broadcasts over the outcomes.
Pick: TypeAlias = Callable[[Array], Array]

# Up to this dimension, a Gram matrix is cheaper than the passes that probing would take.
_GRAM_FIRST_DIMENSION = 32
# The dense matrix must cost no more than a short fit's passes, and stay in the cache.
_PASSES_TO_REPAY, _MOST_DENSE = 10, 2**18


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
    #: The name under which it is saved.
    kind: str
    #: The measurements that it is made of. What holds for them holds for it, and is never copied.
    parts: Sequence["Measurement"] = ()
    #: The known states that go in, if it is of a process.
    inputs: "Inputs | None" = None
    #: What to check if no state explains the counts.
    advice_on_misfit = (
        "Check the labels and the readout calibration, and look for drift or a mix of states"
    )
    _has_effects_at_hand = _inverts_frame_exactly = False

    @cached_property
    def settings_are_complete(self) -> bool:
        """Whether every outcome is listed."""
        return all(part.settings_are_complete for part in self.parts)

    @cached_property
    def is_twirled(self) -> bool:
        """Whether measurement twirling has made the readout errors symmetric."""
        return any(part.is_twirled for part in self.parts)

    @cached_property
    def is_analogue(self) -> bool:
        """Whether only the mean of each setting is recorded."""
        return any(part.is_analogue for part in self.parts)

    @property
    def known_directions(self) -> int:
        """How many of the d^2 directions have the same value for every unknown."""
        return max([1, *(part.known_directions for part in self.parts)])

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

    @classmethod
    def restored(cls, stored: Stored) -> "Measurement":
        """The measurement from its saved `parameters`, which are checked."""
        raise NotImplementedError

    def born_of_stack(self, matrices: Array) -> Array:
        """`born` of each matrix."""
        if not self.gains_by_dense(len(matrices)):
            return np.array([*map(self.born, matrices)])
        folded = (matrices.real + matrices.imag).reshape(len(matrices), -1)
        return (folded @ self.dense.T).reshape(-1, *self.shape)

    def adjoint_of_stack(self, weights: Array) -> Array:
        """`adjoint` of each array."""
        if not self.gains_by_dense(len(weights)):
            return np.array([*map(self.adjoint, weights)])
        folded = weights.reshape(len(weights), -1) @ self.dense
        return unfolded(folded.reshape(-1, self.dimension, self.dimension))

    def gains_by_dense(self, count: int) -> bool:
        """Whether `dense` pays for stacks of so many."""
        size = self.dimension**2
        return size <= _PASSES_TO_REPAY * count and size * math.prod(self.shape) <= _MOST_DENSE

    def born_in_parts(self, matrix: Array, most_outcomes: int) -> Iterator[Array]:
        """The rows of `born` in order, a few at a time if it can, for a table too large to hold."""
        yield self.born(matrix)

    def largest_part(self, most_outcomes: int) -> int:
        """The most outcomes that `born_in_parts` gives at once."""
        return math.prod(self.shape)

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

    def rotations(self, settings: Array) -> tuple[Array, Array | None] | None:
        """If these settings turn each qubit by itself before one readout, how they do.

        That is (settings, qubits) positions, and the unitaries that they are in, unless those are
        the ones for X, Y and Z.
        """
        return None

    @property
    def turns(self) -> Array:
        """The whole unitary before the readout in each setting, with its phases."""
        raise TomographyError(
            "these data do not keep the rotations before their readout, which a fitted detector "
            "needs: give it as readout= where they are built, or give readout=fit.assignment"
        )

    def span(self, measured: Array, deadline: float = math.inf) -> Span:
        """What the settings marked in `measured` span, as far as is found by the deadline."""
        d = self.dimension
        if (axes := self.axes(measured)) is not None:
            found = span_of_axes(axes, deadline)
            if found.is_complete is not None:
                return found
        used = np.broadcast_to(self.spread(measured), self.shape)
        free_outcomes = (self.sizes[measured] - self.settings_are_complete).sum()
        if free_outcomes < d**2 - self.known_directions:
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

    def with_reversed_labels(self, counts: Array) -> tuple["Measurement", Array]:
        """The run if its labels are read from the other end. It needs a `readout_model`."""
        raise NotImplementedError

    def cut_to(self, levels: int) -> "Measurement | None":
        """The same outcomes on fewer levels of a mode, where it knows how."""
        return None

    def inputs_used(self, counts: Array) -> Array:
        """The states that a process was given for these counts."""
        return np.ones((1, 1, 1))

    @property
    def runs(self) -> Sequence["Measurement"]:
        """The measurements that are pooled in it."""
        return (self,)

    def split(self, values: Array) -> list[tuple["Measurement", Array]]:
        """Each pooled run with its share of an array over the outcomes."""
        return [(self, values)]

    @property
    def group_noun(self) -> str:
        """What a misfit is told for: each setting, or each effect where they form none."""
        return "setting"

    @property
    def groups(self) -> Array:
        """The number of each outcome's group, as an array that broadcasts over the outcomes."""
        return self.spread(np.arange(len(self.sizes)))

    def by_group(self, values: Array) -> Array:
        """The sum of an array over each group's outcomes."""
        return self.by_setting(values)

    def group_label(self, group: int) -> str:
        """The name of a group."""
        return self.label(group)

    def layout(self, shots_by_setting: Array) -> str:
        """What was measured, as in "9 settings"."""
        return counted(int(np.count_nonzero(shots_by_setting)), "setting")

    def invert_frame(self, matrix: Array) -> Array:
        """Roughly the X with adjoint(born(X)) = matrix, up to a factor: a preconditioner."""
        return matrix

    def invert_information(self, matrix: Array, chances: Array, shots: Array) -> Array:
        """The same for the Fisher information of these probabilities and shots by setting."""
        if not self._inverts_frame_exactly:
            return self.invert_frame(matrix)
        # The covariance of linear inversion, which is exact if no setting is spare.
        weights = self.born(self.invert_frame(matrix))
        weights -= self.spread(self.by_setting(chances * weights))
        scatter = chances * weights / self.spread(np.where(shots > 0, shots, shots.max()))
        return self.invert_frame(self.adjoint(scatter))

    @property
    def dimension(self) -> int:
        """The side of the density matrix."""
        return math.prod(self.dims)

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
        return as_rows(self.born, self.dimension)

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

    @cached_property
    def fingerprint(self) -> int:
        """A number that equal measurements share."""
        arrays = (np.asarray(each).tobytes() for each in self.parameters().values())
        return hash((self.kind, self.shape, *map(hash, arrays)))

    def same_as(self, other: "Measurement") -> bool:
        """Whether both list the same effects in the same order."""
        mine, theirs = self.parameters(), other.parameters()
        return (
            type(self) is type(other)
            and mine.keys() == theirs.keys()
            and all(np.array_equal(mine[name], theirs[name]) for name in mine)
        )
