"""Data of product measurements: Pauli settings by label or as a table, and local unitaries."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import TomographyError, warn
from ..kernels.pauli import LETTERS, ROTATIONS
from ..measurements import ListedSettings, ProductGrid
from ..support.arrays import Array, dagger
from ..support.checks import first_index, numeric_array
from ..support.memory import (
    fits_in_memory,
    require_memory,
    require_state_memory,
    require_table_memory,
)
from .container import Caveats, TomographyData
from .counts import compact_counts, count_row, reversed_digits, without_unused_registers
from .pandas_tables import counts_by_outcome, is_pandas, is_series_of_numbers, settings_and_counts
from .readout import Readout
from .repeats import DEFAULT_ADVICE, Advice, pool_repeats

_UNITARY_TOLERANCE = 1e-5
# A pass over a grid of this many outcomes is over before a list has paid its overhead.
_SMALL_GRID = 6**6
# A listed setting takes 4^n steps, each this much cheaper than one outcome of the grid.
_LISTED_SPEED = 10
_COPIES_OF_COUNTS = 4


def from_counts(
    counts: Mapping[str, Any] | Iterable[tuple[str, Any]],
    *,
    reverse_labels: bool = False,
    reverse_bits: bool = False,
    readout: Readout = None,
) -> TomographyData:
    """Data from Pauli labels and their counts. Settings may be missing, repeated or of any size.

    Args:
        counts: Label, then outcome, then count; or (label, counts) pairs. Qubit 0 is rightmost in
            both strings. An outcome may also be hexadecimal or an integer.
        reverse_labels: The labels have qubit 0 leftmost.
        reverse_bits: The outcomes have qubit 0 leftmost.
        readout: One matrix A[measured, prepared] for each qubit, or a local mitigator.

    Example:
        >>> qm.from_counts({"XZ": {"01": 12, "11": 3}, "ZZ": {"00": 15}})
        <TomographyData: 2 qubits, 2 settings, 30 shots>
    """
    if is_pandas(counts, "DataFrame") or is_series_of_numbers(counts):
        labels, rows = settings_and_counts(counts)
        counts = counts if labels is None else zip(labels, rows)
    try:
        pairs = [(a, b) for a, b in (counts.items() if hasattr(counts, "items") else counts)]
    except (TypeError, ValueError):
        raise TomographyError(
            "counts must map Pauli labels to counts, as in {'XZ': {'01': 12}}. For a table use "
            "from_array, and for a Qiskit result from_qiskit"
        ) from None
    if not pairs:
        raise TomographyError("there are no counts: pass at least one setting")
    settings = parse_labels([label for label, _ in pairs])
    n = settings.shape[1]
    require_state_memory(n)
    require_table_memory(len(pairs), n)
    mappings = [row for _, row in pairs if isinstance(row, Mapping)]
    if shorter := without_unused_registers(set().union(*mappings), n):
        pairs = [(label, {shorter.get(k, k): v for k, v in row.items()}) for label, row in pairs]
    table = np.array([count_row(row, n, f"setting {label!r}") for label, row in pairs])
    data = pauli_data(settings, table, reverse_labels=reverse_labels, reverse_bits=reverse_bits)
    return _calibrated(data, readout)


def from_array(
    counts: ArrayLike,
    *,
    bases: str = "XYZ",
    readout: Readout = None,
    reverse_labels: bool = False,
    reverse_bits: bool = False,
) -> TomographyData:
    """Data from a table of shape (3**n, 2**n), with qubit 0 the fastest digit of both indices.

    Args:
        counts: A row for each setting, a column for each outcome. A missing setting is all zeros.
            A table of pandas is read by its labels, where it has them.
        bases: The order in which each qubit goes through its bases.
        readout: One matrix A[measured, prepared] for each qubit, or a local mitigator.
        reverse_labels: Qubit 0 is the slowest digit of the rows.
        reverse_bits: Qubit 0 is the slowest digit of the columns.

    Example:
        >>> qm.from_array([[50, 50], [50, 50], [100, 0]])
        <TomographyData: 1 qubit, 3 settings, 300 shots>
    """
    order = parse_bases(bases)
    reversal: dict[str, Any] = {"reverse_labels": reverse_labels, "reverse_bits": reverse_bits}
    if is_pandas(counts, "DataFrame") or is_series_of_numbers(counts):
        labels, counts = settings_and_counts(counts)
        if labels is not None:
            if bases != "XYZ":
                warn("bases= has no effect, since the table names its settings: leave it out")
            return from_counts(zip(labels, counts), readout=readout, **reversal)
    shape = _shape_of(counts)
    n = (shape[1] - 1).bit_length() if len(shape) == 2 else 0
    if n == 0 or shape != (len(order) ** n, 2**n):
        raise TomographyError(
            f"counts has shape {shape}, but n qubits need ({len(order)}**n, 2**n): a row for each "
            "setting. For only some settings use from_counts"
        )
    require_state_memory(n)
    require_memory(2 * math.prod(shape), f"the count table of {n} qubits")
    if order == [0, 1, 2] and not (reverse_labels or reverse_bits):
        return _calibrated(TomographyData(ProductGrid.pauli(n), counts), readout)
    return _calibrated(
        pauli_data(all_settings(n, order), compact_counts(counts), **reversal), readout
    )


def from_unitaries(
    unitaries: ArrayLike,
    counts: ArrayLike | Sequence[Mapping],
    *,
    readout: Readout = None,
    reverse_labels: bool = False,
    reverse_bits: bool = False,
) -> TomographyData:
    """Data from one-qubit unitaries applied before a Z readout, as in randomised measurements.

    Args:
        unitaries: Shape (settings, qubits, 2, 2), qubit 0 first.
        counts: Shape (settings, 2**qubits), or a dictionary of counts for each setting.
        readout: One matrix A[measured, prepared] for each qubit, or a local mitigator.
        reverse_labels: The unitaries list qubit 0 last.
        reverse_bits: The outcomes have qubit 0 leftmost.

    Example:
        >>> hadamard = np.array([[1, 1], [1, -1]]) / np.sqrt(2)
        >>> qm.from_unitaries([[np.eye(2)], [hadamard]], [[90, 10], [45, 55]])
        <TomographyData: 1 qubit, 2 settings, 200 shots>
    """
    matrices = numeric_array(unitaries, "unitaries").astype(complex)
    if matrices.ndim != 4 or matrices.shape[2:] != (2, 2) or not matrices.size:
        raise TomographyError(
            f"unitaries has shape {matrices.shape}, not (settings, qubits, 2, 2). For entangling "
            "measurements use from_povm"
        )
    n = matrices.shape[1]
    require_state_memory(n)
    require_unitary(matrices)
    if is_pandas(counts, "DataFrame"):
        counts = counts_by_outcome(counts, n)
    elif isinstance(counts, Sequence) and counts and hasattr(counts[0], "items"):
        counts = np.array([count_row(row, n, f"setting {k}") for k, row in enumerate(counts)])
    data = TomographyData(ListedSettings(matrices[:, ::-1] if reverse_labels else matrices), counts)
    if reverse_bits:
        data = TomographyData(data.measurement, data.compact_counts[:, reversed_digits(2, n)])
    return _calibrated(data, readout)


def require_unitary(matrices: Array) -> None:
    """Refuse a (settings, qubits, 2, 2) array in which some matrix is not unitary."""
    faulty = abs(dagger(matrices) @ matrices - np.eye(2)).max(axis=(2, 3)) > _UNITARY_TOLERANCE
    if faulty.any():
        raise TomographyError(
            f"unitaries{list(first_index(faulty))} is not unitary: check its norm and its digits"
        )


def pauli_data(
    settings: Array,
    table: Array,
    *,
    reverse_labels: bool = False,
    reverse_bits: bool = False,
    twirled: bool = False,
    advice: Advice = DEFAULT_ADVICE,
) -> TomographyData:
    """Data from rows of counts and their (rows, qubits) settings, 0 to 2 for X, Y and Z."""
    n = settings.shape[1]
    settings = settings[:, ::-1] if reverse_labels else settings
    table = table[:, reversed_digits(2, n)] if reverse_bits else table
    settings, rows, conflict = pool_repeats(settings, table, setting_label, advice)
    if not grid_is_faster(n, len(settings), rows.itemsize):
        listed = ListedSettings(ROTATIONS[settings], twirled=twirled)
        return TomographyData(listed, rows, Caveats(conflict))
    grid = np.zeros((3**n, 2**n), dtype=rows.dtype)
    grid[settings @ 3 ** np.arange(n)] = rows
    return TomographyData(ProductGrid.pauli(n, twirled=twirled), grid, Caveats(conflict))


def grid_is_faster(n: int, settings: int, count_size: int, bases: int = 3) -> bool:
    """Whether to hold these many settings as a whole grid, and not as a list."""
    outcomes = (2 * bases) ** n
    is_cheaper = outcomes <= _SMALL_GRID or _LISTED_SPEED * outcomes <= settings * 4**n
    return is_cheaper and fits_in_memory(_COPIES_OF_COUNTS * count_size * outcomes)


def all_settings(num_qubits: int, order: Sequence[int] = (0, 1, 2)) -> Array:
    """Every setting as a (settings, qubits) array, with qubit 0 going through `order` fastest."""
    digits = np.indices((len(order),) * num_qubits).reshape(num_qubits, -1).T[:, ::-1]
    return np.array(order)[digits]


def setting_label(setting: Iterable[int]) -> str:
    """The Pauli label of a setting that lists qubit 0 first."""
    return "".join(LETTERS[basis] for basis in setting)[::-1]


def parse_labels(labels: Sequence[object], letters: str = LETTERS) -> Array:
    """Labels as a (labels, qubits) array of positions in `letters`, qubit 0 first."""
    parsed: list[list[int]] = []
    for label in labels:
        text = label.strip().replace(" ", "").upper() if isinstance(label, str) else ""
        if not text or text.strip(letters):
            raise TomographyError(
                f"unknown label {label!r}: write one of the letters {letters} for each qubit"
                + (" (for H, V, D, A, R and L use from_polarization)" if "H" in text else "")
            )
        if parsed and len(text) != len(parsed[0]):
            raise TomographyError(
                f"labels {labels[0]!r} and {label!r} differ in length: give each one letter for "
                "every qubit"
            )
        parsed.append([letters.index(letter) for letter in reversed(text)])
    return np.array(parsed)


def parse_bases(bases: str) -> list[int]:
    """An order of bases such as 'ZXY', as positions in X, Y, Z."""
    letters = bases.upper() if isinstance(bases, str) else ""
    if not letters or letters.strip(LETTERS) or len(set(letters)) < len(letters):
        raise TomographyError(
            f"{bases!r} is not an order of bases: write one such as 'XYZ' or 'ZXY'"
        )
    return [LETTERS.index(letter) for letter in letters]


def _shape_of(counts: ArrayLike) -> tuple[int, ...]:
    return counts.shape if isinstance(counts, np.ndarray) else numeric_array(counts, "counts").shape


def _calibrated(data: TomographyData, readout: Readout) -> TomographyData:
    return data if readout is None else data.with_readout(readout)
