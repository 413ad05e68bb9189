"""Labels for sets of counts that stand without any."""

import reprlib
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ...data.labels import all_settings, parse_bases, parse_labels, setting_label
from ...errors import TomographyError, warn
from ..limits import require_few_qubits
from ..options import LeftOpen, Options, mention
from ..vocabulary import is_pauli_label, label_within, letters_of

#: The bits that the outcomes of the first so many sets have.
Width = Callable[[int], int]

_HINT = (
    f"pass {mention('settings', 'XYZ')} if they run XX, XY, XZ, YX and so on, with the last letter "
    "fastest; or list the labels in order. The last letter is that of the rightmost bit; if it is "
    f"the first, add {mention('reverse_labels', True)}"
)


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
    options.understood["sets without labels"] = f"{count}" + f", in the order {given}" * (
        given is not None
    )
    if given is None:
        raise _no_settings(count, names)
    listed = listed_labels(options.take("settings"))
    if listed is None and names:
        raise _no_settings(count, names)
    labels = (
        _of_pattern(given, count, width, options) if listed is None else _checked(listed, count)
    )
    letters = [letters_of(label) for label in noted]
    if is_noted and labels not in (letters, [label[::-1] for label in letters]):
        warn(
            f"{mention('settings')} contradicts the labels in the file, {', '.join(noted[:4])} and "
            "so on, and is followed: leave it out to use those"
        )
    return labels


def listed_labels(settings: Any) -> list[str] | None:
    """The caller's `settings` as a list; `None` for an order of letters such as "XYZ"."""
    if isinstance(settings, str):
        return settings.split(",") if "," in settings else None
    return list(settings)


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
        f"the file does not say which setting each of its {count} sets of counts belongs to: "
        f"{_HINT}",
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
    return [setting_label(setting) for setting in parse_labels(labels)]


def _too_many(count: int, needed: int, subject: str) -> LeftOpen:
    return LeftOpen(
        f"there are {count} sets of counts, and {subject} {needed}. The others may be calibrations "
        "or another state: choose the state's, such as the first with "
        f"{mention('take', f'0:{needed}')}",
        take=f"0:{needed}",
    )
