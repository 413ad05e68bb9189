"""Labels for sets of counts that stand without any."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from ...data.product import setting_label
from ...errors import warn
from ..options import Options, mention


def labels_in_order(count: int, options: Options, notes: Sequence[Any] = ()) -> list[str]:
    """The labels of sets of counts that have none, unless the `notes` beside each set give one."""
    noted = [label for label in map(_label_in, notes) if label is not None]
    noted = noted if len(set(noted)) > 1 else []  # One that all share describes something else.
    if noted and len(noted) == count and options.peek("settings") is None:
        return noted
    labels = [setting_label(setting) for setting in options.settings(count)]
    if len(noted) == count and labels not in (noted, [label[::-1] for label in noted]):
        warn(
            f"{mention('settings')} contradicts the labels in the file, {', '.join(noted[:4])} and "
            "so on, and is followed: leave it out to use those"
        )
    return labels


def _label_in(note: Any) -> str | None:
    """The one Pauli label that a set's metadata hold, in a field of any name."""
    if isinstance(note, Mapping):
        found = set(map(_label_in, note.values())) - {None}
        return found.pop() if len(found) == 1 else None
    return note if isinstance(note, str) and re.fullmatch("[XYZ]+", note) else None
