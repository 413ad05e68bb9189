"""The options of `load`, with a check that none that matters goes unused."""

import json
import shlex
from collections.abc import Mapping
from typing import Any

from ..choices import PLATE_ORDERS
from ..errors import TomographyError, warn

#: These only settle what a file leaves open, so one that goes unused is only warned of.
HINTS = ("settings", "outcomes", "decimal", "columns", "right_circular", "shots")
#: These change the result, so a file that cannot obey them is an error.
DEMANDS = (
    "key",
    "take",
    "qubits",
    "seconds",
    "plates",
    "readout",
    "excited",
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
    "preparation_basis",
)
_CHOICES = {"outcomes": ("binary", "decimal"), "decimal": (".", ","), "plates": PLATE_ORDERS}


class LeftOpen(TomographyError):
    """The file leaves something open that an option settles.

    Attributes:
        likely: Options that would load it, with the values that seem most likely.
    """

    def __init__(self, message: str, **likely: Any) -> None:
        super().__init__(message)
        self.likely = likely


class NoCounts(TomographyError):
    """A part of a source holds no counts, which is no fault if another part does."""


class Options:
    """The options that were given, which of them a reader has taken, and what it understood.

    Attributes:
        understood: For each column, key or other part of the source, what it was taken for.
    """

    def __init__(self, given: Mapping[str, Any]) -> None:
        if unknown := given.keys() - {*HINTS, *DEMANDS}:
            raise TomographyError(
                f"load has no option {min(unknown)!r}: use {', '.join(HINTS + DEMANDS)}"
            )
        self._given = {name: value for name, value in given.items() if value is not None}
        self._taken = {name for name, value in given.items() if value is False}
        self._hints = set(HINTS)
        self.understood: dict[str, str] = {}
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


def mention(name: str, value: Any = None) -> str:
    """An option as it is written in Python and on the command line.

    >>> print(mention("qubits", [0, 2]), mention("settings", "XYZ"), mention("shots"))
    qubits=[0, 2] (--qubits 0,2) settings="XYZ" (--settings XYZ) shots= (--shots)
    """
    in_python = "" if value is None else json.dumps(value, ensure_ascii=False)
    return (
        f"{name}={str(value) if isinstance(value, bool) else in_python} ({as_flags(name, value)})"
    )


def as_flags(name: str, value: Any) -> str:
    """An option as words for a shell."""
    flag = "--" + name.replace("_", "-")
    if value is None or isinstance(value, bool):
        return flag.replace("--", "--no-") if value is False else flag
    if isinstance(value, Mapping):
        return " ".join(as_flags(name, f"{key}={each}") for key, each in value.items())
    text = ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    return f"{flag}{'=' if text.startswith('-') else ' '}{shlex.quote(text)}"
