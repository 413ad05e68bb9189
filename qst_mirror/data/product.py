"""Data of Pauli settings, by label or as a table."""

from __future__ import annotations

import math
import reprlib
from collections.abc import Iterable, Mapping, Sized
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import TomographyError, warn
from ..kernels.pauli import ROTATIONS
from ..measurements import ProductGrid
from ..support.checks import numeric_array, pairs_of, require_switches
from ..support.event_counts import compact_counts
from ..support.memory import (
    require_memory,
    require_state_memory,
    require_table_memory,
)
from .container import TomographyData
from .counts import count_row, without_unused_registers
from .given_readout import Readout
from .pandas_tables import is_pandas, is_series_of_numbers, settings_and_counts
from .pauli_labels import all_settings, parse_bases, parse_labels
from .pauli_tables import pauli_data
from .unitaries import from_unitaries
from .wide import is_wide, shot_rows, wide_data


def from_counts(
    counts: Mapping[str, Any] | Iterable[tuple[str, Any]],
    *,
    reverse_labels: bool = False,
    reverse_bits: bool = False,
    readout: Readout = None,
    levels: int = 2,
) -> TomographyData:
    """Data from Pauli labels and their counts. Settings may be missing, repeated or of any size.

    Counts of a wide register, such as classical shadows, are held as shots: see `WideData`.

    Args:
        counts: Label, then outcome, then count; or (label, counts) pairs. Qubit 0 is rightmost in
            both strings. An outcome may also be hexadecimal or an integer.
        reverse_labels: The labels have qubit 0 leftmost.
        reverse_bits: The outcomes have qubit 0 leftmost.
        readout: As in `TomographyData.with_readout`.
        levels: 3 if the readout also tells of leakage, by outcomes such as ``"02"``. The settings
            then turn levels 0 and 1, and leave the others.

    Example:
        >>> qm.from_counts({"XZ": {"01": 12, "11": 3}, "ZZ": {"00": 15}})
        <TomographyData: 2 qubits, 2 settings, 30 shots>
    """
    require_switches(reverse_labels=reverse_labels, reverse_bits=reverse_bits)
    if is_pandas(counts, "DataFrame") or is_series_of_numbers(counts):
        labels, rows = settings_and_counts(counts)
        counts = counts if labels is None else zip(labels, rows)
    pairs = pairs_of(
        counts,
        "counts must map Pauli labels to counts, as in {'XZ': {'01': 12}}. For a table use "
        "from_array, and for a Qiskit result from_qiskit",
    )
    if not pairs:
        raise TomographyError("there are no counts: pass at least one setting")
    settings = parse_labels([label for label, _ in pairs])
    if levels != 2:
        sets = [row for _, row in pairs]
        order: dict[str, Any] = {"reverse_labels": reverse_labels, "reverse_bits": reverse_bits}
        return from_unitaries(ROTATIONS[settings], sets, readout=readout, levels=levels, **order)
    n = settings.shape[1]
    mappings = [row for _, row in pairs if isinstance(row, Mapping)]
    if shorter := without_unused_registers(set().union(*mappings), n):
        pairs = [(label, {shorter.get(k, k): v for k, v in row.items()}) for label, row in pairs]
    places = [f"setting {reprlib.repr(label)}" for label, _ in pairs]
    if is_wide(n, len(pairs), sum(len(row) if isinstance(row, Sized) else 1 for _, row in pairs)):
        shots = shot_rows([row for _, row in pairs], places, n, reverse_bits)
        return _calibrated(
            wide_data(settings[:, ::-1] if reverse_labels else settings, shots), readout
        )
    require_table_memory(len(pairs), n)
    table = np.array([count_row(row, n, place) for (_, row), place in zip(pairs, places)])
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
        readout: As in `TomographyData.with_readout`.
        reverse_labels: Qubit 0 is the slowest digit of the rows.
        reverse_bits: Qubit 0 is the slowest digit of the columns.

    Example:
        >>> qm.from_array([[50, 50], [50, 50], [100, 0]])
        <TomographyData: 1 qubit, 3 settings, 300 shots>
    """
    require_switches(reverse_labels=reverse_labels, reverse_bits=reverse_bits)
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


def _shape_of(counts: ArrayLike) -> tuple[int, ...]:
    return counts.shape if isinstance(counts, np.ndarray) else numeric_array(counts, "counts").shape


def _calibrated(data: TomographyData, readout: Readout) -> TomographyData:
    return data if readout is None else data.with_readout(readout)
