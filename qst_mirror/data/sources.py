"""Shots of a known state in listed settings, drawn in whichever form of it is cheapest."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..errors import TomographyError
from ..kernels.binary import bit_product, echelon
from ..kernels.kronecker import paired, transform
from ..kernels.parities import IDLE
from ..measurements.listed import ListedSettings
from ..measurements.readout import ReadoutModel
from ..spaces.given_states import as_state
from ..spaces.names import named_circuit
from ..spaces.pure_states import MOST_DENSE_QUBITS, given_ket, given_stabilisers
from ..spaces.stabilisers import Stabilisers
from ..support.arrays import Array
from ..support.memory import require_memory, require_table_memory
from .given_settings import Settings
from .wide import ShotRows

# From here on, turning a ket for each setting is faster than a pass over its matrix.
_LEAST_AS_KET = 9
_USE_AER = "measure the circuit on a simulator, such as AerSimulator(method='matrix_product_state')"


class Source(ABC):
    """A state of qubits."""

    @abstractmethod
    def _drawn(
        self, settings: Settings, shots: Array, rng: np.random.Generator
    ) -> Iterator[tuple[Array, Array]]:
        """For each setting, rows of bits and how often each occurred."""

    def draw(
        self,
        settings: Settings,
        shots: Array,
        rng: np.random.Generator,
        readout: ReadoutModel | None,
    ) -> ShotRows:
        """So many shots of each setting, read out with these errors."""
        bits, counts = zip(*self._drawn(settings, shots, rng))
        setting_of = np.repeat(np.arange(len(counts)), [*map(len, counts)])
        rows = ShotRows(setting_of, np.vstack(bits).astype(np.uint8), np.concatenate(counts))
        return rows if readout is None else _misread(rows, readout, rng)


class _Matrix(Source):
    def __init__(self, matrix: Array) -> None:
        self._matrix = matrix

    def _drawn(
        self, settings: Settings, shots: Array, rng: np.random.Generator
    ) -> Iterator[tuple[Array, Array]]:
        require_table_memory(*settings.bases.shape)
        chances = ListedSettings(settings.rotations).probabilities(self._matrix)
        return map(_occurred, rng.multinomial(shots, chances))


class _Ket(Source):
    def __init__(self, ket: Array) -> None:
        self._ket = ket

    def _drawn(
        self, settings: Settings, shots: Array, rng: np.random.Generator
    ) -> Iterator[tuple[Array, Array]]:
        for rotations, count in zip(settings.rotations, shots):
            chances = abs(transform(paired([*rotations[::-1]]), self._ket)) ** 2
            yield _occurred(rng.multinomial(count, chances / chances.sum()))


class _Stabilised(Source):
    def __init__(self, group: Stabilisers) -> None:
        self._group = group

    def _drawn(
        self, settings: Settings, shots: Array, rng: np.random.Generator
    ) -> Iterator[tuple[Array, Array]]:
        n = self._group.num_qubits
        _require_shot_memory(shots.sum(), n)
        for setting, count in zip(settings.bases, shots):
            # All strings that have the parities of the measured stabilisers are equally likely.
            tested = self._group.measured_by(setting)
            rules, fixed = echelon(np.c_[tested.letters != IDLE, tested.are_negative], n)
            bits = rng.integers(2, size=(count, n), dtype=bool)
            bits[:, fixed] ^= bit_product(bits, rules[:, :n].T) ^ rules[:, n]
            yield bits, np.ones(count, dtype=int)


def source_of(state: Any, name: str, num_qubits: int, *, in_paulis: bool = True) -> Source:
    """The source for a state of so many qubits, as the user gives it."""
    if num_qubits >= _LEAST_AS_KET:
        if isinstance(state, str) and (named := named_circuit(state, num_qubits)) is not None:
            state = named
        if in_paulis and (group := given_stabilisers(state, num_qubits)) is not None:
            return _Stabilised(group)
        if (ket := given_ket(state, name)) is not None and len(ket) == 2**num_qubits:
            return _Ket(ket)
    if num_qubits > MOST_DENSE_QUBITS:
        raise TomographyError(
            f"above {MOST_DENSE_QUBITS} qubits, {name} must be of {num_qubits} qubits as the "
            "settings are, and be a Clifford circuit in Pauli settings, a ket, or a circuit of "
            f"gates whose ket fits in memory. Otherwise {_USE_AER}"
        )
    return _Matrix(as_state(state, name, (2,) * num_qubits))


def _occurred(counts: Array) -> tuple[Array, Array]:
    outcomes = np.flatnonzero(counts)
    return outcomes[:, None] >> np.arange(len(counts).bit_length() - 1) & 1, counts[outcomes]


def _misread(rows: ShotRows, readout: ReadoutModel, rng: np.random.Generator) -> ShotRows:
    """The rows after each block of the readout has split them among its outcomes."""
    setting_of, bits, counts = rows
    _require_shot_memory(min(counts.sum(), len(counts) << bits.shape[1]), bits.shape[1])
    for qubits, matrix, _ in readout.in_force().blocks():
        places = np.arange(len(qubits))
        chances = (matrix / matrix.sum(axis=0)).T[bits[:, qubits] @ (1 << places)]
        row, outcome = np.nonzero(split := rng.multinomial(counts, chances))
        if len(row) > len(counts):
            setting_of, bits, counts = setting_of[row], bits[row], split[row, outcome]
        bits[:, qubits] = outcome[:, None] >> places & 1
    return ShotRows(setting_of, bits, counts)


def _require_shot_memory(shots: int, num_qubits: int) -> None:
    require_memory(int(shots) * (3 * num_qubits + 64), f"a list of {shots:,} shots", "Lower shots")
