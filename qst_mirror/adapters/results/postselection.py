"""The counts of a setting's outcomes, among the shots that postselection keeps."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from qiskit.circuit import ClassicalRegister, Clbit

from ...data.counts import outcome_number
from ...data.wide import ShotRows
from ...errors import TomographyError
from ...support.arrays import Array
from ...support.checks import whole_number
from .labelling import LabelledShots

Postselection: TypeAlias = Mapping[Any, Any] | None


def kept_rows(entry: LabelledShots, postselect: Postselection) -> ShotRows:
    """The outcomes that are kept, each with the number of its repeat within the shots."""
    shots, columns = entry.shots, entry.columns
    required = _required_bits(entry, postselect)
    if not required.keys().isdisjoint(columns):
        raise TomographyError("postselect names a bit of the tomography itself: use other bits")
    kept = (shots.bits[:, list(required)] == list(required.values())).all(axis=1)
    repeats = np.arange(len(kept)) * shots.repeats // max(len(kept), 1)
    return ShotRows(repeats[kept], shots.bits[:, columns][kept], shots.counts[kept])


def tally(entry: LabelledShots, postselect: Postselection) -> Array:
    """A table of counts by outcome, with a row for each repeat within the shots."""
    repeat_of, bits, counts = kept_rows(entry, postselect)
    n, repeats = bits.shape[1], entry.shots.repeats
    places = (repeat_of << n) + bits @ (1 << np.arange(n))
    return np.bincount(places, counts, repeats << n).reshape(repeats, -1)


def tally_branches(entry: LabelledShots, clbits: Sequence[int]) -> Array:
    """`tally` for each value of some clbits in turn, side by side. The first is the lowest bit."""
    values = itertools.product((0, 1), repeat=len(clbits))
    return np.hstack([tally(entry, dict(zip(clbits[::-1], bits))) for bits in values])


def _required_bits(entry: LabelledShots, postselect: Postselection) -> dict[int, int]:
    if postselect is None:
        if conditioning := entry.description.conditioning:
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
        columns = _columns(entry, key)
        number = outcome_number(value, len(columns), f"postselect[{key!r}]")
        for place, column in enumerate(columns):
            if required.setdefault(column, number >> place & 1) != number >> place & 1:
                raise TomographyError("postselect asks for both values of one bit: drop one")
    return required


def _columns(entry: LabelledShots, key: Any) -> Sequence[int]:
    if isinstance(key, Clbit):
        if entry.circuit is None or key not in entry.circuit.clbits:
            raise TomographyError("postselect by Clbit needs the circuits that hold it: pass them")
        key = entry.circuit.find_bit(key).index
    if not isinstance(key, str | ClassicalRegister):
        return [entry.column_of(whole_number(key, "a clbit number", least=0))]
    name, registers = key if isinstance(key, str) else key.name, entry.registers
    if name in registers:
        return [entry.column_of(clbit) for clbit in registers[name]]
    if name in entry.shots.registers:
        return entry.shots.registers[name]
    known = list(registers or entry.shots.registers)
    raise TomographyError(
        f"postselect names the register {name!r}, but "
        + (f"there are only {known}" if known else "the result has no names: pass the circuits")
    )
