"""Cells as they were written. Each distinct text is kept once, so a long table stays small."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..errors import TomographyError
from ..support.arrays import Array
from .vocabulary import clean

#: Names an entry of the file, such as "line 12", from its number.
Place = Callable[[int], str]

_SAMPLED = 400


class Words:
    """Gives each distinct text a code."""

    def __init__(self) -> None:
        self._codes: dict[str, int] = defaultdict(itertools.count().__next__)

    def encode(self, texts: Iterable[str]) -> Array:
        """The code of each text."""
        return np.fromiter(map(self._codes.__getitem__, texts), dtype=np.int32)

    @property
    def texts(self) -> list[str]:
        """The text of each code."""
        return list(self._codes)


@dataclass(frozen=True)
class Cells:
    """A sequence of cells: `words[codes]`, each with the number of the entry that it stands in."""

    words: Sequence[str]
    codes: Array
    entries: Array
    name_of_entry: Place
    #: Whether blank cells were given the text above them.
    is_filled_down: bool = False

    @classmethod
    def of(cls, texts: Iterable[str], entries: Array, name_of_entry: Place) -> "Cells":
        """From the texts themselves."""
        words = Words()
        codes = words.encode(texts)
        return cls(words.texts, codes, entries, name_of_entry)

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, position: int) -> str:
        return self.words[self.codes[position]]

    def at(self, positions: Any) -> "Cells":
        """The cells at these positions."""
        return replace(self, codes=self.codes[positions], entries=self.entries[positions])

    def place(self, position: int) -> str:
        """Where a cell stands in the file."""
        return self.name_of_entry(int(self.entries[position]))

    @cached_property
    def _firsts(self) -> Array:
        return np.sort(first_positions(self.codes))

    @cached_property
    def distinct(self) -> list[str]:
        """The different texts, in order of first appearance."""
        return [self.words[code] for code in self.codes[self._firsts].tolist()]

    def place_of(self, text: str) -> str:
        """Where a text first stands."""
        return self.place(self._firsts[self.distinct.index(text)])

    def spread(self, by_distinct: Any) -> Array:
        """For each cell, the value that belongs to its text."""
        values = np.asarray(by_distinct)
        by_code = np.zeros((len(self.words), *values.shape[1:]), dtype=values.dtype)
        by_code[self.codes[self._firsts]] = values
        return by_code[self.codes]

    def test(self, predicate: Callable[[str], object]) -> Array:
        """For each cell, whether its text passes."""
        return self.spread(np.array([bool(predicate(text)) for text in self.distinct], dtype=bool))

    def respelled(self, spell: Callable[[str], str]) -> "Cells":
        """The same cells with each text replaced."""
        words = Words()
        codes = self.spread(words.encode(map(spell, self.distinct)))
        return replace(self, words=words.texts, codes=codes)

    @cached_property
    def sample(self) -> list[str]:
        """A few hundred cells from all over, by which to tell what a column holds."""
        every = range(len(self))
        chosen = (
            every if len(self) <= _SAMPLED else np.random.default_rng(0).choice(len(self), _SAMPLED)
        )
        return [self[position] for position in chosen]

    def mostly(self, predicate: Callable[[str], object]) -> bool:
        """Whether most filled cells pass. Most suffice, so that a typo can be named later."""
        filled = list(filter(None, self.sample))
        return 2 * sum(map(bool, map(predicate, filled))) > len(filled)


@dataclass(frozen=True)
class Sheet:
    """Rows of cells under a header, whose names are empty where the file has none."""

    header: list[str]
    words: Sequence[str]
    codes: Array
    entries: Array
    name_of_entry: Place

    @classmethod
    def of(
        cls, header: list[str], words: Words, codes: Array, entries: Array, name_of_entry: Place
    ) -> "Sheet":
        """From the codes of texts that have yet to be cleaned."""
        texts = words.texts
        if (cleaned := [*map(clean, texts)]) != texts:
            merged = Words()
            codes, texts = merged.encode(cleaned)[codes], merged.texts
        return cls(header, texts, codes.reshape(len(entries), len(header)), entries, name_of_entry)

    def __len__(self) -> int:
        return len(self.entries)

    def column(self, index: int) -> Cells:
        """One column's cells."""
        return Cells(self.words, self.codes[:, index], self.entries, self.name_of_entry)

    def block(self, indices: Sequence[int]) -> Cells:
        """Several columns' cells, row by row."""
        entries = np.repeat(self.entries, len(indices))
        return Cells(self.words, self.codes[:, indices].ravel(), entries, self.name_of_entry)

    def rows(self, positions: Any) -> "Sheet":
        """The sheet of some rows."""
        return replace(self, codes=self.codes[positions], entries=self.entries[positions])

    def without(self, index: int) -> "Sheet":
        """The sheet without a column."""
        header = self.header[:index] + self.header[index + 1 :]
        return replace(self, header=header, codes=np.delete(self.codes, index, axis=1))

    def named(self, name: str) -> int:
        """The column that the caller names. One without a name goes by its number, from 1."""
        names, wanted = [cell.lower() for cell in self.header], str(name).strip().lower()
        if wanted in names and names.count(wanted) == 1:
            return names.index(wanted)
        if wanted.isdecimal() and 0 < int(wanted) <= len(names):
            return int(wanted) - 1
        raise TomographyError(f"there is no one column {name!r}: the header has {self.header[:20]}")

    def name(self, index: int) -> str:
        """The name by which the caller can choose a column."""
        name = self.header[index]
        return name if name and self.header.count(name) == 1 else str(index + 1)


def combined(columns: Sequence[Array]) -> Array:
    """One number for each row of several columns of small numbers, equal where all of them are."""
    numbers = np.zeros(len(columns[0]), dtype=np.int64)
    for column in columns:
        if numbers.max(initial=0) >= 2**31:
            numbers = np.unique(numbers, return_inverse=True)[1]
        numbers = numbers * (int(column.max(initial=0)) + 1) + column
    return numbers


def first_positions(numbers: Array) -> Array:
    """Where each of some small numbers first appears, in their order. It needs no sorting."""
    firsts = np.full(int(numbers.max(initial=-1)) + 1, len(numbers))
    np.minimum.at(firsts, numbers, np.arange(len(numbers)))
    return firsts[firsts < len(numbers)]
