"""Which of an outcome's bits, and which of a label's letters, belong to the state."""

import reprlib
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...data.container import Caveats, TomographyData
from ...data.labels import parse_labels
from ...data.readout import Readout, is_mitigator, readout_model
from ...errors import TomographyError
from ...support.arrays import Array
from ...support.checks import qubit_list
from ..limits import OUTCOME_BITS, require_width
from ..options import LeftOpen, Options, mention
from ..vocabulary import is_pauli_label, is_tuple, letters_of


class Wires(NamedTuple):
    """The positions of the kept letters and bits, for qubit 0 first."""

    letters: list[int]
    bits: list[int]


def kept_wires(letters: int, bits: Array, counts: Array, options: Options) -> Wires:
    """For labels of this length, which name all bits or the kept, and bits with their counts."""
    width, given = bits.shape[1], options.take("qubits")
    if given is None:
        if width > letters:
            raise _which_bits(letters, bits, counts)
        require_width(letters)
        return Wires([*range(letters)], [*range(letters)])
    kept = qubit_list(given, width)
    require_width(len(kept))
    if letters == width:
        return Wires(kept, kept)
    if letters != len(kept):
        raise TomographyError(
            f"the labels name {letters} qubits and the outcomes have {width} bits, so "
            f"{mention('qubits')} must list the {letters} bits that the labels are of"
        )
    return Wires([*range(letters)], kept)


def bits_to_reach(qubits: object) -> int:
    """How many bits it takes to have all of the caller's `qubits`."""
    return max(qubit_list(qubits, OUTCOME_BITS)) + 1


def _which_bits(letters: int, bits: Array, counts: Array) -> LeftOpen:
    ones = counts @ bits / max(counts.sum(), 1)
    likely = sorted(np.argsort(-np.minimum(ones, 1 - ones), kind="stable")[:letters].tolist())
    return LeftOpen(
        f"the outcomes have {bits.shape[1]} bits, but the settings name {letters} qubits: list the "
        "bits to keep, with 0 for the rightmost. Those that vary most are "
        f"{mention('qubits', likely)}",
        qubits=likely,
    )


def readout_of(wires: Wires, width: int, options: Options) -> Readout:
    """The caller's calibration for the kept bits. It may also list every bit of the file."""
    readout = options.take("readout")
    if readout is None or readout is False or wires.bits == [*range(width)]:
        return readout
    count = len(readout.qubits) if is_mitigator(readout) else width
    try:
        of_all = readout_model(readout, (2,) * count)
    except TomographyError:
        return readout
    return of_all.of_qubits(wires.bits) if count == width else of_all


def parse_settings(
    labels: Sequence[str], place_of: Callable[[str], str], options: Options
) -> tuple[Array, bool]:
    """Labels as (labels, qubits) bases from qubit 0, and whether being tuples set their order.

    A tuple lists qubit 0 first, as Ignis does, unless the caller says otherwise.
    """
    letters = [letters_of(label) for label in labels]
    usual = Counter(map(len, letters)).most_common(1)[0][0]
    for label, bare in zip(labels, letters):
        if (
            not is_pauli_label(bare)
            or len(bare) != usual
            or (usual > 1 and is_tuple(label) != is_tuple(labels[0]))
        ):
            raise TomographyError(
                f"{place_of(label)}: unknown label {reprlib.repr(label)}: write X, Y or Z for each "
                "qubit, as many in every label"
            )
    by_default = usual > 1 and is_tuple(labels[0]) and options.peek("reverse_labels") is None
    if is_reversed := by_default or options.take("reverse_labels"):
        options.understood["the labels"] = "list qubit 0 first"
    return parse_labels([bare[::-1] if is_reversed else bare for bare in letters]), by_default


def finished(data: TomographyData, readout: Readout, are_tuples: bool) -> TomographyData:
    """The data with their calibration, and with a note of where their order came from."""
    data = data if readout is None or readout is False else data.with_readout(readout)
    return data.with_caveats(Caveats(has_tuple_labels=are_tuples))
