"""Pairing readings with their circuits, and putting each bit in its clbit's column."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from ...errors import TomographyError
from .shots import Reading


def circuits_for(readings: Sequence[Reading], circuits: Any, jobs: int) -> list[Any]:
    """The circuit of each reading, or `None` for each where they were not given."""
    if not readings:
        raise TomographyError("there are no counts: the result holds no circuits")
    if circuits is None:
        return [None] * len(readings)
    given = _flat(circuits)
    if len(readings) == jobs * len(given):
        return given * jobs  # The same circuits, run in several jobs.
    if len(given) != len(readings):
        raise TomographyError(
            f"{len(readings)} results do not match {len(given)} circuits: pass the circuits that "
            "were run, one for each result, or leave them out"
        )
    return given


def _flat(circuits: Any) -> list[QuantumCircuit]:
    if isinstance(circuits, QuantumCircuit):
        return [circuits]
    if isinstance(circuits, str) or not np.iterable(circuits):
        raise TomographyError(f"circuits must be a list of QuantumCircuit, not hold {circuits!r}")
    return [circuit for part in circuits for circuit in _flat(part)]


def aligned(readings: Sequence[Reading], circuits: Sequence[Any]) -> list[Reading]:
    """The readings with column k for clbit k, though some providers give only the measured ones."""
    written = {
        position: _written_clbits(circuit)
        for position, (reading, circuit) in enumerate(zip(readings, circuits))
        if circuit is not None and not _shows_every_clbit(reading, circuit)
    }
    # One circuit's keys may look the same either way, but a provider treats all circuits alike.
    is_compact = any(_is_compact(readings[k], clbits) for k, clbits in written.items())
    result = list(readings)
    for position, clbits in written.items():
        reading, circuit = readings[position], circuits[position]
        columns = clbits if is_compact else list(range(circuit.num_clbits))
        if (
            reading.by_register
            or reading.bits[:, len(columns) :].any()
            or reading.padded_width not in (None, len(columns))
            or reading.stated_width not in (None, len(columns), circuit.num_clbits)
        ):
            raise mismatch(position, circuit)
        given = reading.bits[:, : len(columns)]
        bits = np.zeros((len(given), circuit.num_clbits), dtype=np.uint8)
        bits[:, columns[: given.shape[1]]] = given
        result[position] = replace(reading, bits=bits, stated_width=None, padded_width=None)
    return result


def mismatch(position: int, circuit: QuantumCircuit) -> TomographyError:
    """The error for a result that is not this circuit's."""
    return TomographyError(
        f"result {position} does not match circuit {position} ({circuit.name!r}): pass the "
        "circuits that were run, in the order in which they were run"
    )


def _shows_every_clbit(reading: Reading, circuit: QuantumCircuit) -> bool:
    if reading.by_register:
        sizes = {name: len(columns) for name, columns in reading.registers.items()}
        return sizes == {register.name: len(register) for register in circuit.cregs}
    is_full = reading.padded_width == circuit.num_clbits or reading.bits[:, -1].any()
    return bool(is_full) and reading.bits.shape[1] == circuit.num_clbits


def _written_clbits(circuit: QuantumCircuit) -> list[int]:
    bits = {clbit for instruction in circuit.data for clbit in instruction.clbits}
    return sorted(circuit.find_bit(clbit).index for clbit in bits)


def _is_compact(reading: Reading, written: list[int]) -> bool:
    """Whether the keys can only be of the written clbits, side by side."""
    ones = set(np.flatnonzero(reading.bits.any(axis=0)).tolist())
    if max(ones, default=0) >= len(written):
        return False
    return len(written) in (reading.padded_width, reading.stated_width) or not ones <= set(written)
