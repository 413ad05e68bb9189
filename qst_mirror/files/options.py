"""The options of `load`, with a check that none that matters goes unused."""

import json
import re
import shlex
from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from ..choices import PLATE_ORDERS
from ..errors import TomographyError, warn
from ..support.arrays import Array
from ..support.checks import positive, whole_number

#: A file that says the same itself has no use for these, so one that goes unused is only warned of.
HINTS = ("settings", "outcomes", "decimal", "columns", "right_circular", "shots")
#: These change the result, so a file that cannot obey them is an error.
DEMANDS = (
    *("key", "take", "where", "qubits", "seconds", "plates", "conf", "register"),
    *("readout", "excited", "lossy", "gates", "reverse_labels", "reverse_bits"),
    *("index", "postselect", "component", "circuits", "basis", "preparation_basis"),
)
_CHOICES = {"outcomes": ("binary", "decimal"), "decimal": (".", ","), "plates": PLATE_ORDERS}
_RANGE = re.compile(r"(-?\d+)?(?::(-?\d+)?(?::(-?[1-9]\d*)?)?)?")


class Spellings(frozenset[str]):
    """In `where`, the cells that mean one value of a swept column. None at all asks for each."""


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
        self._given = {name: _checked(name, v) for name, v in given.items() if v is not None}
        self._taken = {name for name, value in given.items() if value is False}
        self._hints = set(HINTS)
        self.understood: dict[str, str] = {}

    def __contains__(self, name: str) -> bool:
        return name in self._given

    def take(self, name: str, default: Any = None) -> Any:
        """An option's value, which the caller now answers for."""
        self._taken.add(name)
        return self._given.get(name, default)

    def peek(self, name: str) -> Any:
        """An option's value, for a reader that may yet have no use for it."""
        return self._given.get(name)

    def take_if_left(self, name: str) -> Any:
        """An option's value, unless a reader has answered for it already."""
        return None if name in self._taken else self.take(name)

    def take_all(self, *names: str) -> dict[str, Any]:
        """Those of the named options that were given, as keyword arguments."""
        return {name: self.take(name) for name in names if name in self._given}

    def take_order(self) -> dict[str, Any]:
        """The reversals of labels and bits that were asked for, as keyword arguments."""
        return self.take_all("reverse_labels", "reverse_bits")

    def take_seconds(self) -> float:
        """What turns rates into counts where there are no columns; 1 if they are counts already."""
        if isinstance(seconds := self.take("seconds", 1.0), str):
            raise TomographyError(f"seconds={seconds!r} names a column, and these counts have none")
        return seconds

    def take_rows(self, count: int) -> Array:
        """The positions among `count` sets or rows that `take` names; by default, all."""
        given, every = self.take("take"), np.arange(count)
        if given is None:
            return every
        parts = given.replace(" ", "").split(",") if isinstance(given, str) else given
        pieces = [_piece(part, given) for part in (parts if np.iterable(parts) else [parts])]
        ends = [p.stop or 0 if isinstance(p, slice) else max(p + 1, -p) for p in pieces]
        if pieces and max(ends) <= count:
            chosen = np.concatenate([np.ravel(every[piece]) for piece in pieces])
            if 0 < len(chosen) == len(np.unique(chosen)):
                return chosen
        raise TomographyError(
            f"take={given!r} must name some of the {count} sets or rows, each once: they are "
            f"0:{count}"
        )

    def column_names(self, header: Sequence[str] = ()) -> list[str]:
        """Those of `columns`. A string is split at commas, unless it is one of the header's."""
        given = self._given.get("columns", [])
        if isinstance(given, str):
            return [given] if given.strip().lower() in map(str.lower, header) else given.split(",")
        return given

    @property
    def listed_settings(self) -> list[str] | None:
        """The labels of `settings`; `None` without any, or for an order of letters as in "XYZ"."""
        given = self._given.get("settings")
        return (given.split(",") if "," in given else None) if isinstance(given, str) else given

    def with_where(self, column: str, value: object) -> dict[str, Any]:
        """The option `where`, with one more condition."""
        return {"where": {**self._given.get("where", {}), column: value}}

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


def _checked(name: str, value: Any) -> Any:
    if name in _CHOICES and value not in _CHOICES[name]:
        raise TomographyError(f"{name}= must be one of {_CHOICES[name]}, not {value!r}")
    if name == "where" and not isinstance(value, Mapping):
        raise TomographyError(f"where= maps columns to values, as in {mention(name, {'run': '1'})}")
    if name in ("columns", "settings") and not isinstance(value, str):
        return [*map(str, value if np.iterable(value) else [value])]
    if name == "seconds" and not isinstance(value, str):
        return positive(value, name)
    return whole_number(value, name) if name == "shots" and not np.iterable(value) else value


def _piece(part: Any, given: Any) -> slice | int:
    if isinstance(part, slice | Integral) and getattr(part, "step", 1) != 0:
        return part if isinstance(part, slice) else int(part)
    if not (isinstance(part, str) and part and (match := _RANGE.fullmatch(part))):
        raise TomographyError(f'take={given!r} is no range: write one as in Python, such as "0:9"')
    return slice(*(n and int(n) for n in match.groups())) if ":" in part else int(part)


def mention(name: str, value: Any = None) -> str:
    """An option as it is written in Python and on the command line.

    >>> print(mention("qubits", [0, 2]), mention("settings", "XYZ"), mention("shots"))
    qubits=[0, 2] (--qubits 0,2) settings="XYZ" (--settings XYZ) shots= (--shots)
    """
    in_python = "" if value is None else json.dumps(value, ensure_ascii=False)
    return f"{name}={value if isinstance(value, bool) else in_python} ({as_flags(name, value)})"


def as_flags(name: str, value: Any) -> str:
    """An option as words for a shell."""
    flag = "--" + name.replace("_", "-")
    if value is None or isinstance(value, bool):
        return flag.replace("--", "--no-") if value is False else flag
    if isinstance(value, Mapping):
        return " ".join(as_flags(name, f"{key}={each}") for key, each in value.items())
    text = ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    return f"{flag}{'=' if text.startswith('-') else ' '}{shlex.quote(text)}"
