"""`settings=` as the user gives it: labels, local unitaries or a plan. And random labels."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..errors import TomographyError
from ..kernels.pauli import ROTATIONS
from ..measurements.listed import require_unitary
from ..support.arrays import Array, Seed, distinct_matrices
from ..support.checks import MOST_SHOTS, numeric_array, random_numbers, whole_number
from ..support.memory import require_memory
from .pauli_labels import parse_labels
from .plans import Plan


class _Unstated(int):
    """A default that can be told from the same number when it is given."""


USUAL_SHOTS: int = _Unstated(1000)


class Settings(NamedTuple):
    """Shape (settings, qubits) positions in `unitaries`, or without those in X, Y and Z."""

    bases: Array
    unitaries: Array | None = None

    @property
    def rotations(self) -> Array:
        """Shape (settings, qubits, 2, 2): what is applied before the readout."""
        return (ROTATIONS if self.unitaries is None else self.unitaries)[self.bases]


def random_settings(num_qubits: int, count: int, *, seed: Seed = None) -> list[str]:
    """Pauli labels in which every letter is drawn by itself, for `purity` and classical shadows.

    Example:
        >>> qm.random_settings(4, 3, seed=1)
        ['ZZXY', 'ZZXY', 'YYXZ']
    """
    n, count = whole_number(num_qubits, "num_qubits"), whole_number(count, "count")
    require_memory(count * (3 * n + 60), f"a list of {count:,} labels", "Lower count")
    letters = ord("X") + random_numbers(seed).integers(3, size=(count, n), dtype=np.uint8)
    return [row.tobytes().decode() for row in letters]


def parse_settings(settings: Any, n: int | None = None) -> Settings:
    """The checked settings, which must be of n qubits if that is given."""
    if isinstance(settings, Plan):
        parsed = Settings(settings.design.settings)
    elif isinstance(settings, str) or not np.iterable(settings) or not (listed := [*settings]):
        example = [letter * (n or 2) for letter in "ZX"]
        raise TomographyError(f"settings must be a list of labels, such as {example}")
    elif isinstance(listed[0], str) or not np.iterable(listed[0]):
        parsed = Settings(parse_labels(listed))
    else:
        matrices = numeric_array(listed, "settings").astype(complex)
        if matrices.shape[2:] != (2, 2):
            raise TomographyError(
                f"settings has shape {matrices.shape}: give labels, or unitaries of shape "
                "(settings, qubits, 2, 2)"
            )
        require_unitary(matrices)
        distinct, numbers = distinct_matrices(matrices.reshape(-1, 2, 2))
        parsed = Settings(numbers.reshape(matrices.shape[:2]), distinct)
    if n not in (None, width := parsed.bases.shape[1]):
        noun = "letters" if parsed.unitaries is None else "unitaries"
        raise TomographyError(
            f"settings have {width} {noun}, but {n} qubits are measured: give one each"
        )
    return parsed


def shots_for(settings: Any, shots: int) -> list[int]:
    """A plan's shots for each of its settings, or else the one number for all."""
    if not isinstance(settings, Plan):
        return [whole_number(shots, "shots", most=MOST_SHOTS)]
    if shots is not USUAL_SHOTS:
        raise TomographyError(
            "a plan brings its own shots: leave shots= out, or give the budget to plan(shots=...)"
        )
    return settings.design.shots.tolist()
