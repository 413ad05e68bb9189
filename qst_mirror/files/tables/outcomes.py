"""Outcomes as people and spreadsheets write them, and which of their bits belong to the state."""

import reprlib
from typing import NamedTuple

import numpy as np

from ...data.container import TomographyData
from ...data.counts import LEAKAGE, bit_rows, looks_leaked, without_unused_registers
from ...data.given_readout import Readout, is_mitigator, readout_model
from ...data.provenance import Provenance
from ...errors import TomographyError
from ...support.arrays import Array
from ...support.checks import qubit_list
from ...support.limits import OUTCOME_BITS, require_width
from ..faults import LeftOpen
from ..options import Options, mention
from ..vocabulary import OUTCOME_DIGITS, OUTCOME_LITERAL, bare_outcome, bits_needed
from .cells import Cells

# Over X, Y and Z a measured qubit gives its rarer outcome a fifth of the time, and an idle one
# only by readout errors.
_IDLE_BELOW = 0.12
# Up to this share of outcomes that are too long are mistyped, and show no further bits.
_SHARE_OF_TYPOS = 0.05


def outcome_bits(cells: Cells, letters: int, options: Options) -> Array:
    """A row of bits for each distinct cell, from bit 0, where a label has this many letters."""
    width = _width(cells, letters, options)
    bits = bit_rows(_numbers(cells, width, options), width)
    return bits[:, ::-1] if options.take("reverse_bits") else bits


def _width(cells: Cells, letters: int, options: Options) -> int:
    """As many bits as letters, unless the caller keeps some bits or many outcomes have more."""
    if without_unused_registers(cells.distinct, letters):
        return letters
    texts = [*map(bare_outcome, cells.distinct)]
    texts = [text for text in texts if not looks_leaked(text, letters)] or ["0"]
    is_padded = any(len(text) > letters and text.startswith("0") for text in texts)
    is_decimal = not is_padded and all(t.isdecimal() and int(t[:20]) >> letters == 0 for t in texts)
    needed = letters if is_decimal else max(letters, bits_needed(texts))
    if (kept := options.peek("qubits")) is not None:
        return max(needed, bits_to_reach(kept)) if np.size(kept) == letters else needed
    wider = np.count_nonzero(cells.test(lambda text: bits_needed([text]) > letters))
    return letters if wider <= max(1, len(cells) * _SHARE_OF_TYPOS) else needed


def _numbers(cells: Cells, width: int, options: Options) -> list[int]:
    """Each distinct cell's number: from bits, with or without leading zeros, decimal or hex."""
    numbers, digits, shorter = {}, {}, without_unused_registers(cells.distinct, width)
    for cell in cells.distinct:
        text = bare_outcome(shorter.get(cell, cell))
        if OUTCOME_LITERAL.fullmatch(text):
            numbers[cell] = int(text, 0)
        elif match := OUTCOME_DIGITS.fullmatch(text):
            digits[cell] = match[1]
        else:
            remedy = f"write {width} bits, such as {'1'.zfill(width)}"
            raise cells.fault(cell, f"{reprlib.repr(cell)} is not an outcome: {remedy}")
    not_binary = [c for c, text in digits.items() if text.strip("01") or len(text) > width]
    not_decimal = [c for c, text in digits.items() if int(text) >> width or text != str(int(text))]
    base = options.take("outcomes") or ("binary" if not_decimal or not not_binary else "decimal")
    ambiguous = [cell for cell, text in digits.items() if len(text) > 1]
    if ambiguous and not (options.take("outcomes") or not_binary or not_decimal):
        raise LeftOpen(
            f"{cells.place(ambiguous[0])}: {reprlib.repr(ambiguous[0])} may be bits that lost "
            f"their leading zeros, or a decimal number: pass {mention('outcomes', 'binary')} or "
            f"{mention('outcomes', 'decimal')}",
            outcomes="binary",
        )
    unreadable = set(not_binary) if base == "binary" else set()
    for cell in digits.keys() - unreadable:
        numbers[cell] = int(digits[cell], 2 if base == "binary" else 10)
    for cell in cells.distinct:
        if numbers.get(cell, 2**width) >> width:
            fault = f"is not an outcome of the {width} qubits that the labels name"
            leakage = f". {LEAKAGE}" * looks_leaked(cell, width)
            raise cells.fault(cell, f"{reprlib.repr(cell)} {fault}{leakage}")
    return [numbers[cell] for cell in cells.distinct]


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
    varying = np.flatnonzero(np.minimum(ones, 1 - ones) > _IDLE_BELOW).tolist()
    fault = f"the outcomes have {bits.shape[1]} bits, but the settings name {letters} qubits"
    if len(varying) != letters:  # Any guess would give the letters to qubits that they are not of.
        return LeftOpen(
            f"{fault}: give each measured qubit a letter. Only if some bits are no part of the "
            f"state, list the others as {mention('qubits')}, with 0 for the rightmost"
        )
    return LeftOpen(
        f"{fault}: list the bits to keep, with 0 for the rightmost. Those that vary are "
        f"{mention('qubits', varying)}",
        qubits=varying,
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


def finished(data: TomographyData, readout: Readout, are_tuples: bool) -> TomographyData:
    """The data with their calibration, and with a note of where their order came from."""
    data = data if readout is None or readout is False else data.with_readout(readout)
    return data.with_provenance(Provenance(has_tuple_labels=are_tuples))
