"""What each column of a sheet holds: by the caller's word, by its name, or else by its content."""

import math
import re
import reprlib
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from itertools import product, takewhile

import numpy as np

from ...errors import Choice, TomographyError
from ...support.arrays import Array
from ..faults import LeftOpen
from ..options import Options, Spellings, mention
from ..vocabulary import (
    SYNONYMS,
    bits_needed,
    has_role,
    is_number,
    letters_of,
    looks_like_outcome,
    plain_name,
    roles_of,
    without_unit,
)
from .cells import Cells, Sheet, combined
from .numbers import parse_counts

# Columns with these names describe a repetition of the experiment, not another state.
_RUN = re.compile("(job|run|batch|rep|repeat|repetition|trial)(id|no|number)?")
_HARMLESS = re.compile(
    rf"|unnamed\d*|index|idx|id|row|no|{_RUN.pattern}|shot(id|index|no|num|number)?|"
    r"date|timestamp|shots|total|sum|prob|probability|frequency"
)
# Numbers under such a name are no counts of the state.
_ASIDE = re.compile(
    r"single|uncertain|\b(err|errors?|sem|std|sd|sigma|stdev|angle|deg|rad|[hq]wp\w?|temp\w*)\b|"
    r"accidental|background|dark"
)
_TIME = re.compile(
    r"time|duration|interval|period|dwell|integrat|elapsed|dauer|zeit|\b(d?t|secs?|acq|gate)\b|"
    r"[(\[ ][muμn]?s([)\]]|$)"
)
_RATE = re.compile(
    r"\brates?\b|\b([km]?) ?(?:hz|cps)\b|(?:/ ?|per )(s|sec|second|ms|min|minute)\b|s\^?-1"
)
_PER_SECOND = {"k": 1e3, "m": 1e6, "ms": 1e3, "min": 1 / 60, "minute": 1 / 60}
# Columns of these names keep their role, even if the caller lists them among the others.
_BESIDE_COUNTS = re.compile("(n|num)?shots|total(counts)?|accidental.*")
# Fewer counts may well rise in even steps by chance.
_LEAST_COUNTER = 12


class Columns:
    """A sheet's columns, of which each is claimed for one role at most.

    The caller's `columns` are bound first, and nothing that is found later overrules them.

    Attributes:
        labels: The columns of labels that the caller named.
        bound_outcome: The same for the outcomes: one column, one for each qubit, or none.
        values: The same for the numbers: one column, or one for each outcome.
    """

    def __init__(self, sheet: Sheet, options: Options, noun: str = "column") -> None:
        self.sheet, self.header, self.options, self._noun = sheet, sheet.header, options, noun
        self.cells = cache(sheet.column)
        names = options.column_names(sheet.header) if noun == "column" else []
        named = [*map(sheet.named, names)]
        timed = [sheet.named(time)] if isinstance(time := options.peek("seconds"), str) else []
        if len({*named}) < len(named):
            raise TomographyError(f"{mention('columns')} names a column twice: drop one")
        named = [k for k in named if k not in sheet.used]
        if any(self._is_numeric(k) and not self._is_beside(k) for k in {*named} - {*timed}):
            named = [k for k in named if not (self._is_beside(k) or k in timed)]
        elif {*named} & {*timed}:
            raise TomographyError(f"{mention('seconds')} names the counts: name the times")
        self.labels, self.bound_outcome, self.values = self._bound(named)
        self._claimed = {*sheet.used, *named, *timed}
        if names:
            options.take("columns")
        for k in range(min(len(sheet.header), 64)):
            options.understood.setdefault(self._title(k), "not used")

    def _is_numeric(self, index: int) -> bool:
        return self.cells(index).mostly(lambda cell: is_number(cell) or looks_like_outcome(cell))

    def _is_beside(self, index: int) -> bool:
        name = self.header[index]
        return has_role(name, "exposure") or bool(_BESIDE_COUNTS.fullmatch(without_unit(name)))

    def _bound(self, named: list[int]) -> tuple[list[int], list[int], list[int]]:
        """Text is labels. Outcomes may stand before the counts, or alone."""
        numeric = [k for k in named if self._is_numeric(k)] or named[-1:]
        labels, named = [k for k in named if k not in numeric], numeric
        if not labels and len(named) > 2 and (len(named) - 1).bit_count() == 1:
            labels, named = named[:1], named[1:]  # Numbers can tell the settings apart too.
        firsts = [self.cells(k)[0] for k in labels]
        letters = sum(len(letters_of(label)) for label in firsts if not is_number(label))
        do_repeat = any(len(self.cells(k).distinct) < len(self.sheet) for k in labels)
        if do_repeat or (not labels and len(self.sheet) >= _LEAST_COUNTER):
            bits = [*takewhile(self._holds_bits, named)]
            if bits and len(bits) in (1, letters or len(bits)) and len(named) <= len(bits) + 1:
                return labels, bits, named[len(bits) :]
        if len(named) == 2 and (letters > 1 or self._lists_outcomes(named[0], letters)):
            return labels, named[:1], named[1:]
        return labels, [], named

    def _holds_bits(self, index: int) -> bool:
        if (roles := roles_of(self.header[index])) & {"outcome", "count"}:
            return "outcome" in roles
        return all(re.fullmatch("[01]+|[-+]1", cell) for cell in self.cells(index).distinct)

    def _lists_outcomes(self, index: int, letters: int) -> bool:
        """Whether the first of two columns is the outcome, and not the count of outcome 0."""
        written = self.cells(index).distinct
        if has_role(self.header[index], "outcome") or letters:
            return has_role(self.header[index], "outcome") or {*written} <= {"0x0", "0x1"}
        are_short = bits_needed(written) <= len(written).bit_length()
        are_few = 2 * len(written) <= len(self.sheet)
        return are_few and are_short and all(map(looks_like_outcome, written))

    def names(self, indices: list[int]) -> list[str]:
        """The first few names by which the caller can choose among these columns."""
        return [*map(self.sheet.name, indices[:12])]

    def _title(self, index: int) -> str:
        name = self.header[index]
        return f"{self._noun} {repr(name) if name else index + 1}"

    def claim(self, index: int, meaning: str) -> Cells:
        """A column's cells, which are from now on understood so."""
        self._claimed.add(index)
        self.options.understood[self._title(index)] = meaning
        return self.cells(index)

    def claim_counts(self, index: int, meaning: str) -> Array:
        """`claim`, for numbers that are not negative."""
        return parse_counts(self.claim(index, meaning), self.options)

    @property
    def free(self) -> list[int]:
        """The columns that have no role yet."""
        return [k for k in range(len(self.header)) if k not in self._claimed]

    def named(self, role: str) -> int | None:
        """The free column that has a usual name for a role."""
        found = [k for k in self.free if has_role(self.header[k], role) and not self._is_swept(k)]
        for spell, synonym in product((plain_name, without_unit), SYNONYMS[role]):
            if len(same := [k for k in found if spell(self.header[k]) == synonym]) > 1:
                raise TomographyError(f"two columns are named {synonym!r}: rename or remove one")
            if same:
                return same[0]
        return None

    def outcomes(self) -> int | None:
        """The column of the outcomes, if the caller or its name says so."""
        return self.bound_outcome[0] if self.bound_outcome else self.named("outcome")

    def spaced_name(self, index: int) -> str:
        """A column's name in lower case, with its words apart."""
        return re.sub(r"_|(?<=[a-z])(?=[A-Z][a-z])", " ", self.header[index]).lower()

    def is_counter(self, index: int) -> bool:
        """Whether a column only numbers the rows or the shots."""
        steps, least = self._steps(index), _LEAST_COUNTER if self.header[index] else 3
        return len(steps) + 1 >= least and bool(np.mean(steps == 1) > 0.8)

    def is_clock(self, index: int) -> bool:
        """Whether a column rises from each row to the next, as few counts or durations do."""
        return len(steps := self._steps(index)) >= 4 and bool((steps > 0).all())

    def _steps(self, index: int) -> Array:
        """From each of the first rows to the next of the same sheet."""
        steps, pieces = np.diff(first := self.first_numbers(index)), self.sheet.pieces
        return steps if pieces is None else steps[np.diff(pieces[: len(first)]) == 0]

    def first_numbers(self, index: int) -> list[float]:
        """The start of a column, if it is plain numbers."""
        with suppress(ValueError):
            return [float(self.cells(index)[k]) for k in range(min(len(self.sheet), 200))]
        return []

    def _is_swept(self, index: int) -> bool:
        """Whether a column named frequency is a parameter: each of its values has as many rows."""
        if not without_unit(self.header[index]).startswith("freq"):
            return False
        sizes = np.unique(self.cells(index).codes, return_counts=True)[1]
        are_ones = {*self.cells(index).distinct} == {"1"}
        has_rival = any(has_role(name, "count") for name in {*self.header} - {self.header[index]})
        return sizes.min() >= 3 and (has_rival or 2 * sizes.min() > sizes.max()) and not are_ones

    def is_harmless(self, index: int) -> bool:
        """Whether rows that differ only in this column are surely of one state."""
        name = self.header[index]
        is_named = _HARMLESS.fullmatch(plain_name(name)) or has_role(name, "remark")
        is_log = self.sheet.pieces is not None and self.is_time(index) and self.is_clock(index)
        return bool(is_named and not self._is_swept(index)) or is_log or self.is_counter(index)

    def may_hold_counts(self) -> list[int]:
        """The free columns whose content and name allow it, the likeliest first."""
        found = [
            k
            for k in self.free
            if self.cells(k).mostly(is_number)
            and len(set(sample := self.cells(k).sample)) > (len(self.sheet) > 2)
            and 4 * sum(cell.startswith("-") for cell in sample) <= len(sample)
            and not (self.is_counter(k) or _ASIDE.search(self.spaced_name(k)) or self.is_time(k))
            and not (self.header[k] and self.is_harmless(k))
            and not self._is_swept(k)
        ]
        return sorted(found, key=lambda k: (self.is_clock(k), -_relative_spread(self.cells(k))))

    def is_time(self, index: int) -> bool:
        """Whether a column's name is that of a time."""
        is_of_counts = self.rate_unit(index) or re.search("count|coinc", self.spaced_name(index))
        is_alike = _TIME.search(self.spaced_name(index)) and not is_of_counts
        return bool(is_alike) or has_role(self.header[index], "exposure")

    def few_valued(self) -> list[int]:
        """The free columns that may name a state. Singles, times and errors differ in every row."""
        return [k for k in self.free if 2 * len(self.cells(k).distinct) <= len(self.sheet)]

    def counts(self) -> int | None:
        """The column of the counts, if there is one. Among several, the caller must choose."""
        if self.values:
            return self.values[0]
        named = self.named("count")
        if named is not None and not self.is_counter(named):
            return named
        if len(found := self.may_hold_counts()) > 1:
            names = self.names(found)
            raise LeftOpen(
                f"the columns {names} could each hold the counts: choose one, or one for each "
                f"outcome. The one that varies most is {mention('columns', names[:1])}",
                columns=names[:1],
            )
        return found[0] if found else named

    def rate_unit(self, index: int) -> float | None:
        """Events a second for each unit of a column, if its name says that it holds rates."""
        matches = list(_RATE.finditer(self.spaced_name(index)))
        factors = [_PER_SECOND.get(match[1] or match[2], 1.0) for match in matches]
        return math.prod(factors) if matches else None

    def runs(self) -> Array | None:
        """A number for each row's job or run, where columns tell them."""
        marks = [k for k in self.free if _RUN.fullmatch(plain_name(self.header[k]))]
        return combined([self.cells(k).codes for k in marks]) if marks else None

    def require_one_state(self, keys: Sequence[Cells], suspects: list[int] | None = None) -> None:
        """Repeated rows add up, unless another column, such as a swept angle, tells them apart."""
        suspects = self.free if suspects is None else suspects
        extra = [k for k in suspects if not self.is_harmless(k)]
        if not extra:
            return
        numbers = combined([cells.respelled(str.upper).codes for cells in keys])
        _, firsts, groups = np.unique(numbers, return_index=True, return_inverse=True)
        # The column with the fewest values is the likeliest to name the state.
        for k in sorted(extra, key=lambda k: len(self.cells(k).distinct)):
            cells = self.cells(k)
            if (differs := cells.codes != cells.codes[firsts[groups]]).any():
                question = (
                    f"{cells.place(int(differs.argmax()))} repeats a setting with another "
                    f"{self.sheet.name(k)!r}, which may be another state: remove that {self._noun} "
                    f"to pool them, or choose one of {reprlib.repr(cells.distinct)}, as in"
                )
                choices = [Choice((), self.options.with_where(self.sheet.name(k), Spellings()))]
                raise self.ask_where(k, cells[0], question).offering(choices)

    def ask_where(self, index: int, value: str, question: str) -> LeftOpen:
        """The question that ends with the option to keep the rows in which a column has a value."""
        condition = {self.sheet.name(index): value}
        where = {**(self.options.peek("where") or {}), **condition}
        return LeftOpen(f"{question} {mention('where', condition)}", where=where)


def _relative_spread(cells: Cells) -> float:
    values = [float(match[0]) for cell in cells.sample if (match := re.match(r"\d{1,15}", cell))]
    return float(np.std(values)) / max(float(np.mean(values)), 1) if values else 0.0
