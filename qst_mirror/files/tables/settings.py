"""The settings of sets of counts: as they are written, or as the caller gives them."""

import itertools
import math
import reprlib
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ...data.pauli_labels import all_settings, parse_bases, parse_labels, setting_label
from ...errors import TomographyError, warn
from ...support.arrays import Array
from ...support.limits import require_few_qubits
from ..faults import LeftOpen
from ..options import Options, mention
from ..vocabulary import is_pauli_label, is_polarization, is_tuple, label_within, letters_of
from .cells import Cells

#: The bits that the outcomes of the first so many sets have.
Width = Callable[[int], int]


def labels_in_order(
    count: int, width: Width, options: Options, noted: Sequence[str] = (), names: Sequence[str] = ()
) -> list[str]:
    """The label of each set: those `noted` beside the sets, unless the caller lists others.

    `names` are those of files that hold the sets, where their order is only that of the alphabet.
    """
    given = options.peek("settings")
    # A label that all share describes something else.
    is_noted = len(noted) == count and all(noted) and len(set(noted)) > 1
    if is_noted and given is None:
        return list(noted)
    options.understood["sets without labels"] = str(count) + f", in the order {given}" * bool(given)
    listed = options.listed_settings
    if not options.take("settings") or (listed is None and names):
        raise _no_settings(count, names)
    if listed is None and are_photons(options):
        photons = max(round(math.log(count, len(given))), 1) if len(given) > 1 else 1
        listed = [*map("".join, itertools.product(given, repeat=photons))]
    labels = _checked(listed, count) if listed else _of_pattern(given, count, width, options)
    if is_noted and not _agree(labels, noted):
        warn(
            f"{mention('settings')} contradicts the labels in the file, {', '.join(noted[:4])} and "
            "so on, and is followed: leave it out to use those"
        )
    return labels


def require_agreement(labels: Cells, options: Options) -> None:
    """Refuse a list of `settings` that the file's own labels contradict."""
    if (listed := options.listed_settings) is None:
        return
    options.take("settings")
    if not _agree(listed, [*labels] if len(listed) == len(labels) else labels.distinct):
        raise TomographyError(
            f"{mention('settings')} contradicts the file's own labels, "
            f"{', '.join(labels.distinct[:4])} and so on: leave it out, or correct the file"
        )


def _agree(listed: Sequence[str], written: Sequence[str]) -> bool:
    def meaning(label: str) -> str:
        return letters_of(label)[:: -1 if is_tuple(label) else 1]

    return [*map(meaning, listed)] == [*map(meaning, written)]


def are_photons(options: Options) -> bool:
    """Whether the caller's `settings` are projectors."""
    labels = options.listed_settings or [options.peek("settings") or ""]
    return all(map(is_polarization, labels))


def exponent(number: int, base: int) -> int:
    """The n with base**n == number, or 0."""
    n = round(math.log(number, base)) if number > 1 and base > 1 else 0
    return n if base**n == number else 0


def parse_settings(cells: Cells, options: Options) -> tuple[Array, bool]:
    """The distinct labels as bases from qubit 0, and whether being tuples set their order.

    A tuple lists qubit 0 first, as Ignis does, unless the caller says otherwise.
    """
    letters = [*map(letters_of, labels := cells.distinct)]
    usual = Counter(map(len, letters)).most_common(1)[0][0]
    for label, bare in zip(labels, letters):
        is_unlike = len(bare) != usual or (usual > 1 and is_tuple(label) != is_tuple(labels[0]))
        if is_unlike or not is_pauli_label(bare):
            remedy = "write X, Y or Z for each qubit, as many in every label"
            raise cells.fault(label, f"unknown label {reprlib.repr(label)}: {remedy}")
    by_default = usual > 1 and is_tuple(labels[0]) and options.peek("reverse_labels") is None
    if is_reversed := by_default or options.take("reverse_labels"):
        options.understood["the labels"] = "list qubit 0 first"
    return parse_labels([bare[::-1] if is_reversed else bare for bare in letters]), by_default


def label_in_note(note: Any) -> str:
    """The one Pauli label that a set's metadata hold, in a field of any name; or nothing."""
    if isinstance(note, Mapping):
        found = set(map(label_in_note, note.values())) - {""}
        return found.pop() if len(found) == 1 else ""
    return label_within(note) if isinstance(note, str) else ""


def _no_settings(count: int, names: Sequence[str]) -> TomographyError:
    if names:
        return TomographyError(
            f"nothing tells in which order the files {reprlib.repr(list(names))} were measured: "
            "name them one by one in that order, or list a label for each, sorted by name, in "
            f"{mention('settings')}"
        )
    if count == 1:
        return LeftOpen(
            "this is one set of counts, and tomography needs one for each setting: load their "
            "folder, or name all the files. To read this one alone, give its label in "
            f"{mention('settings')}"
        )
    return LeftOpen(
        f"the file does not say which setting each of its {count} sets of counts belongs to: pass "
        f"{mention('settings', 'XYZ')} if they run XX, XY, XZ, YX and so on, with the last letter "
        "fastest; or list the labels in order. The last letter is that of the rightmost bit; if it "
        f"is the first, add {mention('reverse_labels', True)}",
        settings="XYZ",
    )


def _of_pattern(bases: str, count: int, width: Width, options: Options) -> list[str]:
    """All products of the bases, for as many qubits as the sets' number and bits allow."""
    is_one_label = count == 1 and len(bases) == width(1) and sorted(bases.upper()) != [*"XYZ"]
    if is_one_label and is_pauli_label(bases):
        return [bases.upper()]
    order, n, kept = parse_bases(bases), 1, options.peek("qubits")
    while len(order) > 1 and len(order) ** (n + 1) <= count:
        n += 1
    if kept is not None and len(order) ** n != count:
        n = min(n, np.size(kept))
    n = min(n, width(min(len(order) ** n, count)))
    if (needed := len(order) ** n) == count:
        require_few_qubits(n)
        return [setting_label(setting) for setting in all_settings(n, order)]
    whole = len(order) ** min(width(min(needed, count)), 64)
    if count < needed or count < whole < 2 * count:
        raise LeftOpen(
            f"there are {count} sets of counts, and all settings of {bases!r} take "
            f"{max(whole, needed)}: add the missing ones, or list each set's label in "
            f"{mention('settings')}"
        )
    raise _too_many(count, needed, f"{n} qubit{'s' * (n > 1)} in the bases {bases!r} take")


def _checked(labels: list[str], count: int) -> list[str]:
    if len(labels) < count:
        raise _too_many(count, len(labels), "the labels given name")
    if len(labels) > count:
        raise LeftOpen(
            f"{mention('settings')} lists {len(labels)} labels for {count} sets of counts"
        )
    return [label.strip() for label in labels]


def _too_many(count: int, needed: int, subject: str) -> LeftOpen:
    return LeftOpen(
        f"there are {count} sets of counts, and {subject} {needed}. The others may be calibrations "
        "or another state: choose the state's, such as the first with "
        f"{mention('take', f'0:{needed}')}",
        take=f"0:{needed}",
    )
