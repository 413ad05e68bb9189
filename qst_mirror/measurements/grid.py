"""The product grid: every combination of a few one-qubit measurements."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache, cached_property

import numpy as np

from ..kernels.blocks import Blocks
from ..kernels.operator_bases import OperatorBasis, basis_of, invert_product_frame
from ..kernels.pauli import LETTERS, PROJECTORS, ROTATIONS
from ..support.arrays import Array, dagger, frozen, reversed_digits, tensor
from ..support.limits import require_few_levels
from ..support.stored_arrays import Stored, expect
from .base import Marginal, Measurement, Pick, T
from .explicit import checked_effects
from .products import ProductMeasurement
from .readout import ReadoutModel, sum_over_other_qubits
from .saved_readout import read_local_readout
from .span import Span


class Grid(Measurement):
    """A measurement whose effects are all products of a few for each site. No M_i is ever built."""

    #: For each site, what takes its coefficients to its (bases, outcomes) probabilities.
    rows: Sequence[Array]

    @property
    def basis(self) -> OperatorBasis:
        """The basis that the coefficients are in."""
        return basis_of(self.dims)

    @cached_property
    def blocks(self) -> Blocks:
        """The Born map, cut into blocks that fit the cache."""
        return Blocks(self.rows)

    def born(self, matrix: Array) -> Array:
        return self.blocks.table(self.basis.coefficients(matrix))

    def born_in_parts(self, matrix: Array, most_outcomes: int) -> Iterator[Array]:
        sizes = np.cumprod([len(site) for site in self.rows]) * self.shape[1]
        free = int(np.count_nonzero(sizes <= most_outcomes))
        coefficients = self.basis.coefficients(matrix)
        for leading in itertools.product(*self.rows[free:][::-1]):  # One basis for each of these.
            fixed = [basis[None] for basis in leading[::-1]]
            yield Blocks([*self.rows[:free], *fixed]).table(coefficients)

    def largest_part(self, most_outcomes: int) -> int:
        return min(math.prod(self.shape), most_outcomes)

    def adjoint(self, weights: Array) -> Array:
        weights = np.ascontiguousarray(weights, dtype=float)
        return self.basis.matrix(self.blocks.gather(lambda block: self.blocks.read(weights, block)))

    def by_chunk(self, state: Array, task: Callable[[Array, Pick], T]) -> list[T]:
        blocks = self.blocks
        by_block = blocks.split(self.basis.coefficients(state))

        def on_block(block: int) -> T:
            def pick(values: Array) -> Array:
                return blocks.read(np.broadcast_to(values, self.shape), block)

            return task(blocks.expand(by_block[block]), pick)

        return blocks.each(on_block)

    def invert_directly(self, counts: Array) -> Array | None:
        shots = self.by_setting(counts)
        if shots.min() == 0:
            return None
        duals = self._duals

        if shots.min() == shots.max():  # The usual case, in which no table of floats is needed.
            coefficients = duals.gather(lambda block: duals.read(counts, block) / shots[0])
        else:
            totals = np.broadcast_to(shots[:, None], self.shape)
            coefficients = duals.gather(
                lambda block: duals.read(counts, block) / duals.read(totals, block)
            )
        return self.basis.matrix(coefficients / self.dimension)

    def invert_frame(self, matrix: Array) -> Array:
        return (
            invert_product_frame(self.basis, self._flat_rows, matrix)
            if self._is_invertible
            else matrix
        )

    def span(self, measured: Array, deadline: float = math.inf) -> Span:
        if measured.all():
            return Span.of_rank(self._rank_of_all, self.dimension)
        return super().span(measured, deadline)

    @property
    def _flat_rows(self) -> list[Array]:
        return [site.reshape(-1, site.shape[2]) for site in self.rows]

    @cached_property
    def _duals(self) -> Blocks:
        inverses = map(np.linalg.pinv, self._flat_rows)
        return Blocks(each.T.reshape(site.shape) for each, site in zip(inverses, self.rows))

    @cached_property
    def _rank_of_all(self) -> int:
        return math.prod(int(np.linalg.matrix_rank(site, tol=1e-9)) for site in self._flat_rows)

    @property
    def _is_invertible(self) -> bool:
        return self._rank_of_all == self.dimension**2


class ProductGrid(Grid, ProductMeasurement):
    """All products of local effects, as a (bases^n, outcomes^n) table.

    Args:
        bases: Shape (qubits, bases, outcomes, d, d): each qubit's effects before readout errors.
        readout: Shape (qubits, outcomes, outcomes): each qubit's A[measured, prepared].
        twirled: Whether the measurements were twirled.
        calibration_shots: Shape (qubits, 2), if the readout was estimated from counts.
        excited: As in `ReadoutModel`.
    """

    kind = "grid"

    def __init__(
        self,
        bases: Array,
        readout: Array | None = None,
        twirled: object = False,
        calibration_shots: Array | None = None,
        excited: Array | None = None,
    ) -> None:
        n, self._num_bases, self._num_outcomes = bases.shape[:3]
        self.bases = bases
        ideal = np.array([np.eye(self._num_outcomes)] * n)
        matrices = ideal if readout is None else readout
        super().__init__((bases.shape[3],) * n, matrices, twirled, calibration_shots, excited)
        self.shape = (self._num_bases**n, self._num_outcomes**n)
        self._effects = np.einsum("qmp,qbpij->qbmij", self.readout, bases)
        self._rows = self.basis.rows(self._effects)
        self.rows = list(self._rows)

    @classmethod
    def pauli(
        cls, num_qubits: int, readout: Array | None = None, twirled: bool = False
    ) -> "ProductGrid":
        """X, Y and Z on each qubit."""
        if readout is None:
            return _ideal_pauli_grid(num_qubits, twirled)
        return cls(np.array([PROJECTORS] * num_qubits), readout, twirled)

    def axes(self, measured: Array) -> Array | None:
        if self.bases.shape[2:4] != (2, 2):
            return None
        bases = self._bases_of(np.flatnonzero(measured))
        return self._rows[np.arange(len(self.dims)), bases, 0, 1:]

    def rotations(self, settings: Array) -> tuple[Array, Array | None] | None:
        if self._is_pauli:
            return self._bases_of(settings), None
        if self.bases.shape[2:4] != (2, 2):
            return None
        values, vectors = np.linalg.eigh(self.bases[:, :, 1].reshape(-1, 2, 2))
        if not np.allclose(values, [0, 1], rtol=0, atol=1e-9):
            return None
        firsts = self._num_bases * np.arange(len(self.dims))
        return firsts + self._bases_of(settings), dagger(vectors)

    @cached_property
    def turns(self) -> Array:
        if not self._is_pauli:
            return super().turns
        return tensor(ROTATIONS[self._bases_of(np.arange(self.shape[0])).T])

    @cached_property
    def _is_pauli(self) -> bool:
        return self.bases.shape[1:] == PROJECTORS.shape and bool((self.bases == PROJECTORS).all())

    def _bases_of(self, settings: Array) -> Array:
        return settings[:, None] // self._num_bases ** np.arange(len(self.dims)) % self._num_bases

    def effect(self, outcome: int) -> Array:
        setting, result = divmod(outcome, self.shape[1])
        digits = zip(
            self._digits(setting, self._num_bases), self._digits(result, self._num_outcomes)
        )
        return tensor(effects[basis, bit] for effects, (basis, bit) in zip(self._effects, digits))

    def label(self, setting: int) -> str:
        digits = self._digits(setting, self._num_bases)
        if self._is_pauli:
            return "".join(LETTERS[digit] for digit in reversed(digits))
        return f"bases {tuple(digits)}"

    def _digits(self, index: int, base: int) -> list[int]:
        return [int(index) // base**qubit % base for qubit in range(len(self.dims))]

    def marginal(self, counts: Array, qubits: Sequence[int]) -> Marginal:
        kept = list(qubits)
        bases = self._bases_of(np.arange(self.shape[0]))[:, kept]
        return Marginal(
            ProductGrid(self.bases[kept], *self._readout_of(kept)),
            sum_over_other_qubits(counts, [self._num_outcomes] * len(self.dims), kept),
            bases @ self._num_bases ** np.arange(len(kept)),
        )

    def _with_local(self, model: ReadoutModel) -> Measurement:
        return ProductGrid(self.bases, model.local, self.is_twirled, model.shots, model.excited)

    @classmethod
    def restored(cls, stored: Stored) -> Measurement:
        bases, (readout, *calibration) = stored["bases"], read_local_readout(stored)
        expect(bases.ndim == 5 and len(bases) == len(readout))
        require_few_levels(len(bases), d := bases.shape[3])
        checked_effects(bases.reshape(-1, d, d))
        expect(np.allclose(bases.sum(axis=2), np.eye(d)))
        return ProductGrid(bases, readout, stored.optional("twirled"), *calibration)

    def with_reversed_labels(self, counts: Array) -> tuple[Measurement, Array]:
        order = reversed_digits(self._num_bases, len(self.dims))
        return ProductGrid(self.bases[::-1], self.readout), counts[order]

    def parameters(self) -> dict[str, Array]:
        return {"bases": self.bases, **super().parameters()}


@cache
def _ideal_pauli_grid(num_qubits: int, twirled: bool) -> ProductGrid:
    """Shared, so that the thousands of small fits of a sweep work out its blocks and rank once."""
    return ProductGrid(frozen(np.array([PROJECTORS] * num_qubits)), twirled=twirled)
