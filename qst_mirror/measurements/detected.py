"""A readout that is a fitted detector, whose effects need not be diagonal.

A detector is held as its probabilities after some standard probes. Those fix its effects, and
scatter as the columns of any counted calibration do, which carries its noise into error bars.
"""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from ..errors import TomographyError
from ..support.arrays import Array, dagger, frozen, kron, tensor
from ..support.memory import require_memory
from .base import Marginal, Measurement
from .joint_readout import block_parameters
from .readout import Block, ReadoutModel, sum_over_other_qubits

_USE_DIAGONAL = "give readout=fit.assignment, which keeps only the diagonals of the effects"
# The turns of all settings, and two arrays of their size during a pass.
_BYTES_PER_ENTRY = 3 * 16
# An eigenvalue within this share of the largest is rounding.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class ProbedReadout(ReadoutModel):
    """Each joint block is a detector, with a column for each probe. They follow from qubit 0 on."""

    @classmethod
    def of_detectors(cls, detectors: Sequence[tuple[Array, float]], levels: int) -> "ProbedReadout":
        """From the effects of each detector, and the shots of a probe behind them."""
        blocks, first = [], 0
        for effects, shots in detectors:
            probes = _probes(levels, n := round(math.log(len(effects), levels)))
            matrix = np.einsum("kab,jba->kj", effects, probes, optimize=True).real.clip(0)
            qubits, first = tuple(range(first, first + n)), first + n
            blocks.append(Block(qubits, matrix / matrix.sum(axis=0), np.full(len(probes), shots)))
        return cls(np.array([np.eye(levels)] * first), joint=tuple(blocks))

    @property
    def is_binned(self) -> bool:
        return False

    @property
    def leaves_reset_open(self) -> bool:
        return False

    @property
    def outcome_sizes(self) -> list[int]:
        return [
            1 if k else len(block.matrix) for block in self.joint for k in range(len(block.qubits))
        ]

    def require_diagonal(self, purpose: str) -> None:
        raise TomographyError(f"{purpose} cannot take a fitted detector: {_USE_DIAGONAL}")

    def with_blocks(self, blocks: Iterable[Block]) -> ReadoutModel:
        return replace(self, joint=tuple(blocks))

    def of_qubits(self, kept: Sequence[int]) -> ReadoutModel:
        by_first = {block.qubits[0]: block for block in self.joint}
        blocks = [by_first[qubit] for qubit in kept if qubit in by_first]
        if [qubit for block in blocks for qubit in block.qubits] != [*kept]:
            raise TomographyError(
                "a fitted detector reads its qubits together, so a marginal must keep them all, in "
                "their order: fit the whole state, and use qiskit.quantum_info.partial_trace"
            )
        moved = (b._replace(qubits=tuple(map([*kept].index, b.qubits))) for b in blocks)
        return ProbedReadout(self.local[[*kept]], joint=tuple(moved))

    def effects(self) -> Array:
        """Those of all the detectors together."""
        effects: Array = np.ones((1, 1, 1))
        for qubits, matrix, _ in self.joint:
            own = np.tensordot(matrix, _probes(self.local.shape[1], len(qubits), dual=True), 1)
            effects = kron((_positive(own) if len(own) == own.shape[1] else own)[:, None], effects)
            effects = effects.reshape(-1, *effects.shape[2:])
        return effects


class Detected(Measurement):
    """The turns of a product measurement without readout errors, and then detectors."""

    def __init__(self, inner: Measurement, model: ProbedReadout) -> None:
        if inner.is_twirled:
            model.require_diagonal("a twirled measurement")
        self.inner, self._model, self.dims = inner, model, inner.dims
        self.parts, self.kind = (inner,), f"detected/{inner.kind}"
        self.shape = (inner.shape[0], math.prod(model.outcome_sizes))
        size = _BYTES_PER_ENTRY * sum(self.shape) * self.dimension**2
        require_memory(size, "a fitted detector as the readout", _USE_DIAGONAL.capitalize())
        self._turns = inner.turns

    @cached_property
    def _effects(self) -> Array:
        return self._model.effects().astype(complex).reshape(self.shape[1], -1).view(float)

    def born(self, matrix: Array) -> Array:
        turned = self._turns @ matrix @ dagger(self._turns)
        return turned.reshape(len(turned), -1).view(float) @ self._effects.T

    def adjoint(self, weights: Array) -> Array:
        sums = (weights @ self._effects).view(complex).reshape(self._turns.shape)
        return (dagger(self._turns) @ sums @ self._turns).sum(axis=0)

    def effect(self, outcome: int) -> Array:
        setting, result = divmod(outcome, self.shape[1])
        turn = self._turns[setting]
        return dagger(turn) @ self._effects[result].view(complex).reshape(turn.shape) @ turn

    def label(self, setting: int) -> str:
        return self.inner.label(setting)

    def invert_frame(self, matrix: Array) -> Array:
        return self.inner.invert_frame(matrix)

    @property
    def readout_model(self) -> ReadoutModel:
        return self._model

    def with_readout(self, model: ReadoutModel) -> Measurement:
        return self.inner.with_readout(model)

    def with_reversed_labels(self, counts: Array) -> tuple[Measurement, Array]:
        inner, counts = self.inner.with_reversed_labels(counts)
        return Detected(inner, self._model), counts

    def marginal(self, counts: Array, qubits: Sequence[int]) -> Marginal:
        model = self._model.of_qubits(qubits)
        part, _, settings = self.inner.marginal(np.zeros(self.inner.shape), qubits)
        rows = sum_over_other_qubits(counts, self.dims, [*qubits])
        return Marginal(part.with_readout(model), rows, settings)

    def parameters(self) -> dict[str, Array]:
        return self.inner.parameters() | block_parameters(self._model.joint)


def worth_of_probes(states: Array, shots: Array, dims: Sequence[int]) -> float:
    """The shots of the standard probe whose probabilities these other probes give least well."""
    own, standard = (
        (x.real + x.imag).reshape(len(x), -1) for x in (states, _probes(dims[0], len(dims)))
    )
    values, vectors = np.linalg.eigh((own.T * shots) @ own)
    is_seen = values > _ROUNDING * values[-1]
    return float(1 / ((standard @ vectors[:, is_seen]) ** 2 @ (1 / values[is_seen])).max())


@cache
def _probes(levels: int, sites: int, dual: bool = False) -> Array:
    """All products of each level and two sums of each pair: for qubits, of 0, 1, + and r.

    A matrix is the sum of their `dual`s, each times its mean in that probe.
    """
    unit = np.eye(levels)
    sums = [(a + z * b) / 2**0.5 for a, b in itertools.combinations(unit, 2) for z in (1, 1j)]
    site = np.array([np.outer(ket, ket.conj()) for ket in [*unit, *sums]])
    if dual:
        site = np.linalg.inv(site.reshape(levels**2, -1).conj()).T.reshape(site.shape)
    by_site = (site.reshape(-1, *[1] * k, levels, levels) for k in range(sites))
    return frozen(tensor(by_site).reshape(-1, levels**sites, levels**sites))


def _positive(effects: Array) -> Array:
    """Probabilities that were drawn anew can give effects with negative eigenvalues."""
    values, vectors = np.linalg.eigh(effects)
    if values.min() > -_ROUNDING:
        return effects
    cut = (vectors * values.clip(0)[:, None]) @ dagger(vectors)
    values, vectors = np.linalg.eigh(cut.sum(axis=0))
    scale = (vectors * values**-0.5) @ dagger(vectors)
    return scale @ cut @ scale
