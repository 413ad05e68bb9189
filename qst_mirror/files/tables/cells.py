"""Cells as they were written. Each distinct text is kept once, so a long table stays small."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...errors import TomographyError
from ...support.arrays import Array
from ..vocabulary import as_cell, clean, plain_name

#: Names an entry of the file, such as "line 12", from its number.
Place = Callable[[int], str]

#: Stands for the entry of a fault that is the whole table's.
ANY_ROW = -1
# A majority among so many cells is nearly always that of the whole column.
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

    @classmethod
    def listed(cls, texts: Sequence[str], noun: str) -> "Cells":
        """From texts that messages count from 1, as in "row 3"."""
        return cls.of(texts, np.arange(1, len(texts) + 1), f"{noun} {{}}".format)

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, position: int) -> str:
        return self.words[self.codes[position]]

    def __iter__(self) -> Iterator[str]:
        return map(self.words.__getitem__, self.codes.tolist())

    def tiled(self, texts: Iterable[str]) -> "Cells":
        """As many cells in the same places, which go through these texts again and again."""
        words = Words()
        codes = np.resize(words.encode(texts), len(self))
        return replace(self, words=words.texts, codes=codes, is_filled_down=False)

    def at(self, positions: Any) -> "Cells":
        """The cells at these positions."""
        return replace(self, codes=self.codes[positions], entries=self.entries[positions])

    def repeated(self, times: int) -> "Cells":
        """Each cell so many times over."""
        return self.at(np.arange(len(self)).repeat(times))

    def place(self, cell: int | str) -> str:
        """Where in the file the cell at a position stands, or the first with a text."""
        position = self._firsts[self.distinct.index(cell)] if isinstance(cell, str) else cell
        return self.name_of_entry(int(self.entries[position]))

    def fault(self, cell: int | str, message: str) -> TomographyError:
        """The refusal of a cell, which names its `place`."""
        return TomographyError(f"{self.place(cell)}: {message}")

    def determine(self, others: "Cells") -> bool:
        """Whether the others are the same wherever these are."""
        return len(np.unique(combined([self.codes, others.codes]))) == len(self.distinct)

    @cached_property
    def _firsts(self) -> Array:
        return np.sort(first_positions(self.codes))

    @cached_property
    def distinct(self) -> list[str]:
        """The different texts, in order of first appearance."""
        return [self.words[code] for code in self.codes[self._firsts].tolist()]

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
        if len(self) <= _SAMPLED:
            return [*self]
        return [*self.at(np.random.default_rng(0).choice(len(self), _SAMPLED))]

    def mostly(self, predicate: Callable[[str], object]) -> bool:
        """Whether most filled cells pass. Most suffice, so that a typo can be named later."""
        filled = list(filter(None, self.sample))
        return 2 * sum(map(bool, map(predicate, filled))) > len(filled)


@dataclass(frozen=True)
class Sheet:
    """Rows of cells under a header, whose names are empty where the file has none.

    Attributes:
        faults: What is wrong with some entries, such as a lost cell.
        pieces: For stacked sheets, which of them each row is from.
        used: The columns that rows were chosen by. They keep their place, for those who count.
        doubts: What to warn of each time that it is read.
    """

    header: list[str]
    words: Sequence[str]
    codes: Array
    entries: Array
    name_of_entry: Place
    faults: Mapping[int, str] = field(default_factory=dict)
    pieces: Array | None = None
    used: frozenset[int] = frozenset()
    doubts: Sequence[str] = ()

    @classmethod
    def of(cls, header: list[str], words: Words, codes: Array, at: Array, place: Place) -> "Sheet":
        """From the codes of texts that have yet to be cleaned, in rows `at` these entries."""
        texts = words.texts
        if (cleaned := [*map(clean, texts)]) != texts:
            merged = Words()
            codes, texts = merged.encode(cleaned)[codes], merged.texts
        return cls(header, texts, codes.reshape(len(at), len(header)), at, place)

    @classmethod
    def of_columns(cls, columns: Sequence[tuple[str, Sequence[Any]]]) -> "Sheet":
        """From named columns of any values."""
        words, entries = Words(), np.arange(1, len(columns[0][1]) + 1)
        codes = np.column_stack([words.encode(map(as_cell, values)) for _, values in columns])
        return cls.of([name for name, _ in columns], words, codes, entries, "record {}".format)

    @classmethod
    def stacked(cls, sheets: Mapping[str, "Sheet"], settings: Sequence[str] = ()) -> "Sheet":
        """The rows of named sheets with one header. Each one's setting becomes a last column."""
        words, header = Words(), next(iter(sheets.values())).header
        codes = np.vstack([words.encode(each.words)[each.codes] for each in sheets.values()])
        pieces = np.arange(len(sheets)).repeat([*map(len, sheets.values())])
        if settings:
            labels = words.encode(settings)[pieces]
            header, codes = [*header, "setting"], np.column_stack([codes, labels])
        origins = [(name, int(entry)) for name, each in sheets.items() for entry in each.entries]
        said = [f"{name}: {text}" for name, each in sheets.items() for text in each.faults.values()]
        faults = dict(zip([ANY_ROW], said))

        def place(row: int) -> str:
            name, entry = origins[row]
            return f"{name}, {sheets[name].name_of_entry(entry)}"

        return cls(header, words.texts, codes, np.arange(len(codes)), place, faults, pieces)

    def __len__(self) -> int:
        return len(self.entries)

    def column(self, index: int) -> Cells:
        """One column's cells."""
        words, codes = self.words, self.codes[:, index]
        if len(words) > 16 * len(codes):  # Work on a column grows with the words that it may hold.
            own, codes = np.unique(codes, return_inverse=True)
            words = [words[code] for code in own.tolist()]
        return Cells(words, codes, self.entries, self.name_of_entry)

    def block(self, indices: Sequence[int]) -> Cells:
        """Several columns' cells, row by row."""
        entries = np.repeat(self.entries, len(indices))
        return Cells(self.words, self.codes[:, indices].ravel(), entries, self.name_of_entry)

    def rows(self, positions: Any) -> "Sheet":
        """The sheet of some rows."""
        codes, entries = self.codes[positions], self.entries[positions]
        pieces = None if self.pieces is None else self.pieces[positions]
        return replace(self, codes=codes, entries=entries, pieces=pieces)

    def with_column(self, name: str, values: Array) -> "Sheet":
        """The sheet with a last column of numbers."""
        words = Words()
        own, added = words.encode(self.words), words.encode(map(as_cell, values.tolist()))
        codes = np.column_stack([own[self.codes], added])
        return replace(self, header=[*self.header, name], words=words.texts, codes=codes)

    def without(self, index: int) -> "Sheet":
        """The sheet in which a column has no further role."""
        return replace(self, used=self.used | {index})

    def require_whole(self) -> None:
        """Refuse the sheet if one of its rows has a fault."""
        entries = {ANY_ROW, *self.entries.tolist()} if self.faults else ()
        for entry in sorted(self.faults.keys() & entries):
            raise TomographyError(self.faults[entry])

    def find(self, name: str) -> list[int]:
        """The columns of a name: without regard to case, or else to spaces and punctuation."""
        for spell in (lambda text: text.strip().lower(), plain_name):
            found = [k for k, each in enumerate(self.header) if spell(each) == spell(name)]
            if found and spell(name):
                return found
        return []

    def named(self, name: object) -> int:
        """The column that the caller names, or else numbers from 1."""
        if len(found := self.find(text := str(name).strip())) == 1:
            return found[0]
        if text.isdecimal() and 0 < int(text) <= len(self.header):
            return int(text) - 1
        raise TomographyError(
            f"there is no one column {name!r}: the header has {self.header[:20]}, and its columns "
            f"also go by their numbers, from 1 to {len(self.header)}"
        )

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


def joined_cells(parts: Sequence[Cells], join: Callable[[list[str]], str]) -> Cells:
    """One cell for each row of several columns."""
    _, firsts, codes = np.unique(combined([part.codes for part in parts]), True, True)
    words = [join([part[row] for part in parts]) for row in firsts.tolist()]
    is_filled = any(part.is_filled_down for part in parts)
    return replace(parts[0], words=words, codes=codes, is_filled_down=is_filled).respelled(str)


def first_positions(numbers: Array) -> Array:
    """Where each of some small numbers first appears, in their order. It needs no sorting."""
    firsts = np.full(int(numbers.max(initial=-1)) + 1, len(numbers))
    np.minimum.at(firsts, numbers, np.arange(len(numbers)))
    return firsts[firsts < len(numbers)]
