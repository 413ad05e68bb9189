"""The arrays of a saved file, which are checked as they are read."""

import itertools
from collections.abc import Iterator, Mapping

from .arrays import Array
from .checks import numeric_array


class Stored:
    """Those whose names begin with a prefix."""

    def __init__(self, arrays: Mapping[str, Array], prefix: str) -> None:
        self._arrays, self._prefix = arrays, prefix

    def __contains__(self, name: str) -> bool:
        return self._prefix + name in self._arrays

    def __getitem__(self, name: str) -> Array:
        return numeric_array(self.text(name), name)

    def within(self, part: int) -> "Stored":
        """Those of a numbered part."""
        return Stored(self._arrays, f"{self._prefix}{part}/")

    def text(self, name: str) -> Array:
        """An array that need not be numbers."""
        return self._arrays[self._prefix + name]

    def optional(self, name: str) -> Array | None:
        """An array of numbers, if it is there."""
        return self[name] if self._prefix + name in self._arrays else None

    def numbered(self, pattern: str) -> Iterator[str]:
        """The pattern with 0, 1 and so on, for as long as there is such an array."""
        return itertools.takewhile(self.__contains__, map(pattern.format, itertools.count()))


def expect(is_consistent: object) -> None:
    """Refuse a saved file whose parts do not go together."""
    if not is_consistent:
        raise ValueError("its arrays do not describe a valid measurement or fit")
