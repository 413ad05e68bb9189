"""pyGSTi's text files of counts, in their older and newer spellings."""

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...errors import TomographyError, warn
from ...gate_sets.data import GateSetData, data_of, same_lines
from ...gate_sets.parsing import Parser
from ...gate_sets.targets import Targets
from ...support.arrays import Array
from ..containers.text import Text
from ..options import Options
from .candidates import Candidate, Evidence

_DIRECTIVE = re.compile(r"^## *Columns *= *(.*)$", re.MULTILINE)
_LINE = re.compile(r":([QTLAD]?[a-z0-9_]{1,20})")
# A sequence with counts by name, or one that begins the times of its shots.
_WITHOUT_HEADER = re.compile(
    r"(?:\s*+#.*+\n)*+\s*+(?:[(\[]*+(?:G[a-z0-9_]|\{\}|(?<=\[)\])|rho0)\S*+"
    r"(?:[ \t]+[01]+:\d|[ \t]*\n\s*times:)"
)
# Its first versions took the effect |1><1| as plus, and |0> as up.
_OLDER = {"plus": "1", "minus": "0", "upup": "00", "updn": "01", "dnup": "10", "dndn": "11"}
_TOTAL, _OF_SHOTS = "count total", ("times:", "outcomes:", "repetitions:", "aux:")
# Frequencies that were written with a few digits miss their total by up to this share.
_ROUNDED = 1e-3


def of_pygsti(node: Any) -> Candidate | None:
    """The candidate that a text is, if it is such a file."""
    if not isinstance(node, Text):
        return None
    columns = "".join(_DIRECTIVE.findall(head := node.text[:65536])[:1])
    if not (re.search(r" (count|frequency)\b", columns) or _WITHOUT_HEADER.match(head)):
        return None
    return Candidate("a data file of pyGSTi", Evidence.LABELS, lambda x: _read(node.text, x))


def _read(text: str, options: Options) -> GateSetData:
    headers = {
        tuple(" ".join(x.split()) for x in header.split(",") if x.strip())
        for header in _DIRECTIVE.findall(text)
    }
    columns = [*next(iter(headers), ())]
    if len(headers) > 1 or len({*columns}) < len(columns):
        raise TomographyError("name each column once, and keep runs with other columns apart")
    entries = [*_entries(text, columns)]
    names = {name for *_, counts in entries for name in counts} - {_TOTAL}
    if len(widths := {*map(len, names)}) != 1 or any(name.strip("01") for name in names):
        raise TomographyError(
            f"the outcomes are {sorted(names)[:8]}: name them by their bits, as in "
            "'## Columns = 0 count, 1 count', and keep one data set in a file"
        )
    targets = Targets(gates := options.take("gates"), n := widths.pop())
    parse, words, rows = Parser(targets.number_of, targets.given_names), [], []
    # Its first line is the leftmost bit, and our qubit 0.
    order = 1 if options.take("reverse_bits") else -1
    every_lines: set[tuple[str, ...]] = set()
    used = _lines_used([sequence for _, sequence, _ in entries], n)
    for number, sequence, counts in entries:
        try:
            word, lines = parse(sequence + used)
            rows.append(_row(counts, n, order))
        except TomographyError as error:
            raise TomographyError(f"line {number}: {error}") from None
        words.append(word)
        every_lines.add(lines)
    if empty := sum(not row.any() for row in rows):
        warn(f"{empty} of the {len(rows)} sequences have no counts, and are left out")
    options.understood["the gates"] = "pyGSTi's standard ones" if gates is None else "as given"
    return data_of(targets, words, np.array(rows), same_lines(every_lines))


def _lines_used(sequences: list[str], n: int) -> str:
    """Where no sequence lists its lines, pyGSTi takes those of the gates, in their sorted order."""
    text = " ".join(sequences)
    found = sorted({*_LINE.findall(text)}, key=lambda x: (0, int(x)) if x.isdecimal() else (1, x))
    is_usual = {x.removeprefix("Q") for x in found} <= {*map(str, range(n))}
    return "" if "@" in text or is_usual or len(found) != n else f"@({','.join(found)})"


def _entries(text: str, columns: list[str]) -> Iterator[tuple[int, str, dict[str, float]]]:
    """Each sequence with its line, and its counts by outcome."""
    blocks: list[tuple[int, list[str], dict[str, list[str]]]] = []
    for number, line in enumerate(text.split("\n"), 1):
        if not (cells := line.partition("#")[0].split()):
            continue
        if cells[0] in _OF_SHOTS and blocks:
            if cells[0] in blocks[-1][2]:
                raise TomographyError(f"line {number}: name the sequence again before this block")
            blocks[-1][2][cells[0]] = cells[1:]
        else:
            blocks.append((number, cells, {}))
    for number, (sequence, *cells), of_shots in blocks:
        if "BAD" in cells:
            yield number, sequence, {}
            continue
        try:
            pairs = [*_pairs(cells, columns, of_shots)]
            counts: dict[str, float] = {}
            for name, value in pairs:
                if not 0 <= value < math.inf:
                    raise ValueError
                counts[name] = counts.get(name, 0) + value
        except ValueError:
            wanted = f"a number for each of {columns}" if columns else "counts such as 0:95 1:5"
            raise TomographyError(
                f"line {number}: write a sequence without spaces, then {wanted}"
            ) from None
        yield number, sequence, counts


def _pairs(
    cells: list[str], columns: list[str], of_shots: dict[str, list[str]]
) -> Iterator[tuple[str, float]]:
    if outcomes := of_shots.get("outcomes:"):
        repeats = map(float, of_shots.get("repetitions:", "1" * len(outcomes)))
        yield from zip((_OLDER.get(x, x) for x in outcomes), repeats, strict=True)
    elif not columns:
        for name, _, value in (cell.rpartition(":") for cell in cells):
            yield _OLDER.get(name, name), float(value)
    else:
        # pyGSTi ignores any further cells, and its older files have some.
        named = {k: x for k, x in zip(columns, cells[: len(columns)], strict=True) if x != "--"}
        for column, cell in named.items():
            name, _, kind = column.rpartition(" ")
            if column == _TOTAL:
                yield column, float(cell)
            elif kind == "frequency" and _TOTAL in named:
                yield _OLDER.get(name, name), float(cell) * float(named[_TOTAL])
            else:
                yield _OLDER.get(name, name) if kind == "count" else column, float(cell)


def _row(counts: dict[str, float], n: int, order: int) -> Array:
    row, listed = np.zeros(2**n), {int(k[::order], 2): x for k, x in counts.items() if k != _TOTAL}
    row[[*listed]] = [*listed.values()]
    if _TOTAL in counts:
        rest, unlisted = counts[_TOTAL] - row.sum(), [k for k in range(2**n) if k not in listed]
        if len(unlisted) == 1:
            row[unlisted], rest = max(rest, 0), min(rest, 0)
        if abs(rest) > _ROUNDED * counts[_TOTAL]:
            raise TomographyError("the counts do not add up to their total: check the columns")
    return (
        row.round() if np.allclose(row, row.round(), rtol=0, atol=0.05) and row.sum() > 2 else row
    )
