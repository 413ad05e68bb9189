"""The counts of a row's outcomes, among the shots that postselection keeps."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from qiskit.circuit import ClassicalRegister, Clbit

from ...data.counts import outcome_number
from ...errors import TomographyError
from ...support.arrays import Array
from ...support.checks import whole_number
from .labelling import Row

Postselection: TypeAlias = Mapping[Any, Any] | None


def tally(row: Row, postselect: Postselection) -> Array:
    """A table of counts by outcome, with a line for each repeat within the row's reading."""
    reading, columns = row.reading, row.columns
    required = _required_bits(row, postselect)
    if not required.keys().isdisjoint(columns):
        raise TomographyError("postselect names a bit of the tomography itself: use other bits")
    kept = (reading.bits[:, list(required)] == list(required.values())).all(axis=1)
    outcomes = reading.bits[:, columns] @ (1 << np.arange(len(columns)))
    size = reading.repeats * 2 ** len(columns)
    outcomes += np.arange(len(outcomes)) * reading.repeats // max(len(outcomes), 1) << len(columns)
    return np.bincount(outcomes[kept], reading.counts[kept], size).reshape(reading.repeats, -1)


def _required_bits(row: Row, postselect: Postselection) -> dict[int, int]:
    if postselect is None:
        if conditioning := row.label.conditioning:
            raise TomographyError(
                f"the experiment conditions on clbits {list(conditioning)}: choose a branch, as in "
                f"postselect={{{conditioning[0]}: 0}}, or pool all with postselect={{}}"
            )
        return {}
    if not isinstance(postselect, Mapping):
        raise TomographyError(
            "postselect must map register names or clbit numbers to values, as in {'flag': 1}"
        )
    required: dict[int, int] = {}
    for key, value in postselect.items():
        columns = _columns(row, key)
        number = outcome_number(value, len(columns), f"postselect[{key!r}]")
        for place, column in enumerate(columns):
            if required.setdefault(column, number >> place & 1) != number >> place & 1:
                raise TomographyError("postselect asks for both values of one bit: drop one")
    return required


def _columns(row: Row, key: Any) -> Sequence[int]:
    if isinstance(key, Clbit):
        if row.circuit is None or key not in row.circuit.clbits:
            raise TomographyError("postselect by Clbit needs the circuits that hold it: pass them")
        key = row.circuit.find_bit(key).index
    if not isinstance(key, str | ClassicalRegister):
        return [row.column_of(whole_number(key, "a clbit number", least=0))]
    name, registers = key if isinstance(key, str) else key.name, row.registers
    if name in registers:
        return [row.column_of(clbit) for clbit in registers[name]]
    if name in row.reading.registers:
        return row.reading.registers[name]
    known = list(registers or row.reading.registers)
    raise TomographyError(
        f"postselect names the register {name!r}, but "
        + (f"there are only {known}" if known else "the result has no names: pass the circuits")
    )
