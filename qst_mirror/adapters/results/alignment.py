"""Pairing shots with their circuits, and putting each bit in its clbit's column."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from ...errors import TomographyError
from .shots import CircuitShots


def circuits_for(decoded: Sequence[CircuitShots], circuits: Any, jobs: int) -> list[Any]:
    """The circuit behind each result, or `None` for each where they were not given."""
    if not decoded:
        raise TomographyError("there are no counts: the result holds no circuits")
    if circuits is None:
        return [None] * len(decoded)
    given = _flat(circuits)
    if len(decoded) == jobs * len(given):
        return given * jobs  # The same circuits, run in several jobs.
    if len(given) != len(decoded):
        raise TomographyError(
            f"{len(decoded)} results do not match {len(given)} circuits: pass the circuits that "
            "were run, one for each result, or leave them out"
        )
    return given


def _flat(circuits: Any) -> list[QuantumCircuit]:
    if isinstance(circuits, QuantumCircuit):
        return [circuits]
    if isinstance(circuits, str) or not np.iterable(circuits):
        raise TomographyError(f"circuits must be a list of QuantumCircuit, not hold {circuits!r}")
    return [circuit for part in circuits for circuit in _flat(part)]


def aligned(decoded: Sequence[CircuitShots], circuits: Sequence[Any]) -> list[CircuitShots]:
    """The shots with column k for clbit k, though some providers give only the measured ones."""
    written = {
        position: _written_clbits(circuit)
        for position, (shots, circuit) in enumerate(zip(decoded, circuits))
        if circuit is not None and not _shows_every_clbit(shots, circuit)
    }
    # One circuit's keys may look the same either way, but a provider treats all circuits alike.
    is_compact = any(_is_compact(decoded[k], clbits) for k, clbits in written.items())
    result = list(decoded)
    for position, clbits in written.items():
        shots, circuit = decoded[position], circuits[position]
        columns = clbits if is_compact else list(range(circuit.num_clbits))
        if (
            shots.by_register
            or shots.bits[:, len(columns) :].any()
            or shots.padded_width not in (None, len(columns))
            or shots.stated_width not in (None, len(columns), circuit.num_clbits)
        ):
            raise mismatch(position, circuit)
        given = shots.bits[:, : len(columns)]
        bits = np.zeros((len(given), circuit.num_clbits), dtype=np.uint8)
        bits[:, columns[: given.shape[1]]] = given
        result[position] = replace(shots, bits=bits, stated_width=None, padded_width=None)
    return result


def mismatch(position: int, circuit: QuantumCircuit) -> TomographyError:
    """The error for a result that is not this circuit's."""
    return TomographyError(
        f"result {position} does not match circuit {position} ({circuit.name!r}): pass the "
        "circuits that were run, in the order in which they were run"
    )


def _shows_every_clbit(shots: CircuitShots, circuit: QuantumCircuit) -> bool:
    if shots.by_register:
        sizes = {name: len(columns) for name, columns in shots.registers.items()}
        return sizes == {register.name: len(register) for register in circuit.cregs}
    is_full = shots.padded_width == circuit.num_clbits or shots.bits[:, -1].any()
    return bool(is_full) and shots.bits.shape[1] == circuit.num_clbits


def _written_clbits(circuit: QuantumCircuit) -> list[int]:
    bits = {clbit for instruction in circuit.data for clbit in instruction.clbits}
    return sorted(circuit.find_bit(clbit).index for clbit in bits)


def _is_compact(shots: CircuitShots, written: list[int]) -> bool:
    """Whether the keys can only be of the written clbits, side by side."""
    ones = set(np.flatnonzero(shots.bits.any(axis=0)).tolist())
    if max(ones, default=0) >= len(written):
        return False
    return len(written) in (shots.padded_width, shots.stated_width) or not ones <= set(written)
