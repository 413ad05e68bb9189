"""What each column of a sheet holds: by the caller's word, by its name, or else by its content."""

import re
import reprlib
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

import numpy as np

from ...errors import TomographyError
from ...support.arrays import Array
from ...support.checks import positive
from ..cells import Cells, Sheet, combined
from ..options import LeftOpen, Options, mention
from ..vocabulary import SYNONYMS, has_role, is_number, plain_name, without_unit

# Columns with these names describe a repetition of the experiment, not another state.
_RUN = re.compile("(job|run|batch|rep|repeat|repetition|trial)(id|no|number)?")
_HARMLESS = re.compile(
    rf"|unnamed\d*|index|idx|id|row|no|{_RUN.pattern}|shot(id|index|no|num|number)?|"
    r"date|timestamp|notes?|comments?|remarks?|shots|total|sum|prob|probability|frequency"
)
# Numbers under such a name are no counts of the state.
_ASIDE = re.compile(
    r"single|uncertain|\b(err|errors?|sem|std|sd|sigma|stdev|angle|deg|rad|[hq]wp\w?|temp\w*)\b|"
    r"accidental|background|dark"
)
_RATE = re.compile(r"\brates?\b|\b(k?)(hz|cps)\b|/ ?s(ec)?\b|per sec|s\^?-1")
_LEAST_COUNTER = 12


def column_names(given: Any, header: Sequence[str] = ()) -> list[str]:
    """The caller's `columns` as a list. A string is split at commas, unless it is one name."""
    if isinstance(given, str):
        given = [given] if given.strip().lower() in map(str.lower, header) else given.split(",")
    return [str(name) for name in given or ()]


class Columns:
    """A sheet's columns, of which each is claimed for one role at most.

    Attributes:
        chosen: The columns that the caller named, by role.
    """

    def __init__(self, sheet: Sheet, options: Options, noun: str = "column") -> None:
        self.sheet, self.options, self._noun = sheet, options, noun
        self.cells = cache(sheet.column)
        self._claimed: set[int] = set()
        names = column_names(options.take("columns"), sheet.header) if noun == "column" else []
        roles = {0: "", 1: "count", 2: "basis count", 3: "basis outcome count"}.get(len(names))
        if roles is None:
            raise TomographyError(
                f"{mention('columns')} takes up to three names: the counts; the labels and the "
                "counts; or the labels, the outcomes and the counts"
            )
        self.chosen = dict(zip(roles.split(), map(sheet.named, names)))
        for k in range(min(len(sheet.header), 64)):
            self._note(k, "not used")

    def _note(self, index: int, meaning: str) -> None:
        name = repr(self.sheet.header[index]) if self.sheet.header[index] else index + 1
        self.options.understood[f"{self._noun} {name}"] = meaning

    def claim(self, index: int, meaning: str) -> Cells:
        """A column's cells, which are from now on understood so."""
        self._claimed.add(index)
        self._note(index, meaning)
        return self.cells(index)

    @property
    def free(self) -> list[int]:
        """The columns that have no role yet."""
        taken = self._claimed.union(self.chosen.values())
        return [k for k in range(len(self.sheet.header)) if k not in taken]

    def named(self, role: str) -> int | None:
        """The column that the caller chose for a role, or else that has a usual name for it."""
        if role in self.chosen:
            return self.chosen[role]
        names = {k: self.sheet.header[k] for k in self.free if not self.sheet.header[k].isdecimal()}
        for spell in (plain_name, without_unit):
            spelled = {k: spell(name) for k, name in names.items()}
            for synonym in SYNONYMS[role].split():
                if len(found := [k for k, name in spelled.items() if name == synonym]) > 1:
                    raise TomographyError(
                        f"two columns are named {synonym!r}: rename or remove one"
                    )
                if found:
                    return found[0]
        return None

    def spaced_name(self, index: int) -> str:
        """A column's name in lower case, with its words apart."""
        return re.sub(r"_|(?<=[a-z])(?=[A-Z][a-z])", " ", self.sheet.header[index]).lower()

    def is_counter(self, index: int) -> bool:
        """Whether a column only numbers the rows or the shots, or is a clock."""
        first = [self.cells(index)[k] for k in range(min(len(self.sheet), 200))]
        if len(first) < (_LEAST_COUNTER if self.sheet.header[index] else 3) or not all(
            map(str.isdecimal, first)
        ):
            return False
        return bool(np.mean(np.diff([float(cell) for cell in first]) == 1) > 0.8)

    def is_harmless(self, index: int) -> bool:
        """Whether rows that differ only in this column are surely of one state."""
        return bool(_HARMLESS.fullmatch(plain_name(self.sheet.header[index]))) or self.is_counter(
            index
        )

    def may_hold_counts(self) -> list[int]:
        """The free columns whose content and name allow it, the one that varies most first."""
        found = [
            k
            for k in self.free
            if self.cells(k).mostly(is_number)
            and len(set(self.cells(k).sample)) > (len(self.sheet) > 2)
            and not (self.is_counter(k) or _ASIDE.search(self.spaced_name(k)))
            and not (self.sheet.header[k] and self.is_harmless(k))
            and not has_role(self.sheet.header[k], "exposure")
        ]
        return sorted(found, key=lambda k: -_relative_spread(self.cells(k)))

    def counts(self) -> int | None:
        """The column of the counts, if there is one. Among several, the caller must choose."""
        named = self.named("count")
        if named is not None and ("count" in self.chosen or not self.is_counter(named)):
            return named
        if len(found := self.may_hold_counts()) > 1:
            names = [self.sheet.name(k) for k in found]
            raise LeftOpen(
                f"the columns {names[:12]} could each hold the counts: choose one. The one that "
                f"varies most is {mention('columns', names[:1])}",
                columns=names[:1],
            )
        return found[0] if found else None

    def rate_unit(self, index: int) -> float | None:
        """Events a second for each unit of a column, if its name says that it holds rates."""
        matches = list(_RATE.finditer(self.spaced_name(index)))
        return (1000.0 if any(match[1] for match in matches) else 1.0) if matches else None

    def seconds(self, index: int) -> float:
        """What turns a column into counts: the caller's counting time, which rates must have."""
        seconds, unit = self.options.take("seconds"), self.rate_unit(index)
        if seconds is None and unit is not None:
            raise LeftOpen(
                f"the column {self.sheet.header[index]!r} holds rates, and error bars need counts: "
                f"give the whole counting time of a row as {mention('seconds')}",
                seconds=1,
            )
        return (unit or 1.0) * (1.0 if seconds is None else positive(seconds, "seconds"))

    def runs(self) -> Array | None:
        """A number for each row's job or run, where columns tell them."""
        marks = [k for k in self.free if _RUN.fullmatch(plain_name(self.sheet.header[k]))]
        return combined([self.cells(k).codes for k in marks]) if marks else None

    def require_one_state(
        self, keys: Sequence[Cells], suspects: Iterable[int] | None = None
    ) -> None:
        """Repeated rows add up, unless another column, such as a swept angle, tells them apart."""
        extra = [
            k for k in (self.free if suspects is None else suspects) if not self.is_harmless(k)
        ]
        if not extra:
            return
        numbers = combined([cells.respelled(str.upper).codes for cells in keys])
        _, firsts, groups = np.unique(numbers, return_index=True, return_inverse=True)
        # The column with the fewest values is the likeliest to name the state.
        for k in sorted(extra, key=lambda k: len(self.cells(k).distinct)):
            cells, name = self.cells(k), self.sheet.name(k)
            if (differs := cells.codes != cells.codes[firsts[groups]]).any():
                row, condition = int(differs.argmax()), {name: cells[0]}
                raise LeftOpen(
                    f"{cells.place(row)} repeats a setting with another {name!r}, which may be "
                    f"another state: choose one of {reprlib.repr(cells.distinct)}, as in "
                    f"{mention('where', condition)}, or remove that {self._noun} to pool them",
                    where={**(self.options.peek("where") or {}), **condition},
                )

    def require_none_lost(self, role: str) -> None:
        """A column of numbers under a damaged heading must not be dropped in silence."""
        for k in self.free:
            name = self.sheet.header[k]
            is_index = k == 0 and not name
            is_known = is_index or (plain_name(name) != "" and self.is_harmless(k))
            if not is_known and any(cell[:1].isdigit() for cell in self.cells(k).sample):
                raise TomographyError(
                    f"column {k + 1} holds numbers, but its heading {name[:40]!r} is not {role}: "
                    "correct the heading or remove the column"
                )


def _relative_spread(cells: Cells) -> float:
    values = [float(match[0]) for cell in cells.sample if (match := re.match(r"\d{1,15}", cell))]
    return float(np.std(values)) / max(float(np.mean(values)), 1) if values else 0.0
