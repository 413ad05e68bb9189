"""The options of `load`, with a check that none that matters goes unused."""

from typing import Any

import numpy as np

from ..data.product import all_settings, parse_bases, parse_labels
from ..errors import TomographyError, warn
from ..support.arrays import Array
from .limits import require_few_qubits

#: These only settle what a file leaves open, so one that goes unused is only warned of.
HINTS = ("settings", "outcomes", "decimal", "columns", "right_circular", "shots")
#: These change the result, so a file that cannot obey them is an error.
DEMANDS = (
    "readout",
    "reverse_labels",
    "reverse_bits",
    "where",
    "conf",
    "index",
    "postselect",
    "component",
    "register",
    "circuits",
    "basis",
)
_CHOICES = {"outcomes": ("binary", "decimal"), "decimal": (".", ",")}


class Options:
    """The options that were given, and which of them a reader has taken."""

    def __init__(self, given: dict[str, Any]) -> None:
        if unknown := given.keys() - {*HINTS, *DEMANDS}:
            raise TomographyError(
                f"load has no option {min(unknown)!r}: use {', '.join(HINTS + DEMANDS)}"
            )
        self._given = {name: value for name, value in given.items() if value is not None}
        self._taken = {name for name, value in given.items() if value is False}
        self._hints = set(HINTS)
        for name, choices in _CHOICES.items():
            if self._given.get(name, choices[0]) not in choices:
                raise TomographyError(f"{name}= must be one of {choices}, not {given[name]!r}")

    def take(self, name: str, default: Any = None) -> Any:
        """An option's value, which the caller now answers for."""
        self._taken.add(name)
        return self._given.get(name, default)

    def is_taken(self, name: str) -> bool:
        """Whether a reader has answered for this option."""
        return name in self._taken

    def take_all(self, *names: str) -> dict[str, Any]:
        """Those of the named options that were given, as keyword arguments."""
        return {name: self.take(name) for name in names if name in self._given}

    def take_order(self) -> dict[str, Any]:
        """The reversals of labels and bits that were asked for, as keyword arguments."""
        return self.take_all("reverse_labels", "reverse_bits")

    def peek(self, name: str) -> Any:
        """An option's value, for a reader that may yet have no use for it."""
        return self._given.get(name)

    def excuse(self, *names: str) -> None:
        """Make it no error that these go unused."""
        self._hints.update(names)

    def require_all_taken(self, path: object) -> None:
        """Refuse options that this kind of file could not obey, and warn of needless ones."""
        unused = sorted(self._given.keys() - self._taken)
        if demanded := [name for name in unused if name not in self._hints]:
            raise TomographyError(
                f"{mention(demanded[0])} does not apply to this kind of file: drop it"
            )
        for name in unused:
            warn(
                f"{path}: {mention(name)} has no effect, as the file leaves no use for it: drop it"
            )

    def settings(self, count: int) -> Array:
        """The (count, qubits) settings of rows that the file leaves unlabelled."""
        given = self.take("settings")
        if given is None:
            raise TomographyError(
                f"the file does not say which setting each of its {count} sets of counts belongs "
                'to: pass settings="XYZ" (--settings XYZ) if they run XX, XY, XZ, YX and so on, '
                "with the last letter fastest; or list the labels in order. The last letter is "
                f"that of the rightmost bit; if it is the first, add {mention('reverse_labels')}"
            )
        if isinstance(given, str) and "," not in given:
            order = parse_bases(given)
            n = round(np.log(count) / np.log(len(order))) if len(order) > 1 and count else 1
            if n == 0 or len(order) ** n != count:
                raise TomographyError(
                    f"{count} sets of counts are no power of the {len(order)} bases {given!r}: add "
                    f"the missing ones, or list each label in {mention('settings')}"
                )
            require_few_qubits(n)
            return all_settings(n, order)
        labels = given.split(",") if isinstance(given, str) else list(given)
        if len(labels) != count:
            raise TomographyError(
                f"{mention('settings')} lists {len(labels)} labels for {count} sets of counts"
            )
        return parse_labels(labels)


def mention(name: str, value: str = "") -> str:
    """An option as it is written in Python and on the command line."""
    flag = "--" + name.replace("_", "-")
    return f"{name}={value!r} ({flag} {value})" if value else f"{name}= ({flag})"
