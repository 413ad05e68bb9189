"""`GateSetData`: sequences of gates with their counts."""

from __future__ import annotations

import reprlib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ..data.counts import count_row
from ..data.provenance import UNKNOWN_PROVENANCE, Provenance, WithProvenance, tell_added_twice
from ..data.repeats import add_up, scatter_of
from ..errors import TomographyError, warn
from ..spaces.wiring import Wiring
from ..support.arrays import Array, frozen, reversed_digits
from ..support.checks import require_switches
from ..support.event_counts import compact_counts
from ..support.text_tables import counted
from .parsing import Parser
from .targets import Targets
from .words import Power, Word, gates_in, identity_of, length_of, text_of, with_powers

# Two targets whose overlap is this close to whole are one gate.
_SAME_GATE = 1e-9


class GateSetData(WithProvenance):
    """Counts of sequences of gates, each from the initial state to one readout. It never changes.

    Build it with `measure_gate_set`, `from_sequences`, `from_qiskit` or `load`. Repeats of a
    sequence are added up, and so are two runs by ``a + b``.

    Attributes:
        names: Those of the gates.
        counts: A row for each sequence and a column for each outcome, with qubit 0 its lowest bit.
        lengths: The number of gates in each sequence.
        lines: What pyGSTi's labels call the qubits from 0 on, if the sequences said so.
    """

    def __init__(
        self,
        names: Sequence[str],
        unitaries: Array,
        words: Sequence[Word],
        counts: Array,
        provenance: Provenance = UNKNOWN_PROVENANCE,
        lines: tuple[str, ...] = (),
    ) -> None:
        rows = compact_counts(counts)
        words, rows = [w for w, row in zip(words, rows) if row.any()], rows[rows.any(axis=1)]
        places: dict[int, int] = {}
        numbers = np.array([places.setdefault(identity_of(word), len(places)) for word in words])
        table = add_up(rows, numbers, len(places))
        if len(table) < len(rows):
            provenance |= Provenance(scatter=scatter_of(rows, numbers, table))
        self.words = tuple(words[k] for k in np.unique(numbers, return_index=True)[1])
        self.names, self.unitaries = tuple(names), frozen(unitaries.copy())
        self.provenance, self.lines = provenance, lines
        self.counts = frozen(table if (table % 1).any() else table.astype(np.int64))
        self.lengths = frozen(np.array([*map(length_of, self.words)]))
        if not self.lengths.any():
            raise TomographyError("no sequence has a gate, so there is no gate set: add some")

    @property
    def num_qubits(self) -> int:
        """One or two."""
        return self.counts.shape[1].bit_length() - 1

    @property
    def shots(self) -> float:
        """The total of all counts."""
        return self.counts.sum().item()

    @property
    def sequences(self) -> list[str]:
        """Each sequence as text, which `from_sequences` takes."""
        lines = f"@({','.join(self.lines)})" * bool(self.lines)
        return [text_of(word, self.names) + lines for word in self.words]

    def __add__(self, other: GateSetData) -> GateSetData:
        if not isinstance(other, GateSetData):
            return NotImplemented
        both = dict(zip(self.names, self.unitaries))
        for name, unitary in zip(other.names, other.unitaries):
            mine = both.setdefault(name, unitary)
            if (
                self.num_qubits != other.num_qubits
                or abs(np.vdot(mine, unitary)) < len(mine) - _SAME_GATE
            ):
                raise TomographyError(
                    f"the runs have different gates, such as {name!r}: fit each by itself"
                )
        _doubt_other_qubits(self.provenance.wiring, other.provenance.wiring)
        lines = same_lines([self.lines, other.lines])
        numbers = [[*both].index(name) for name in other.names]
        words = [*self.words, *(renumbered(word, numbers) for word in other.words)]
        counts = np.vstack([self.counts, other.counts])
        if 2 * len({*zip(map(identity_of, words), map(tuple, counts.tolist()))}) == len(words):
            tell_added_twice()
        provenance = self.provenance | other.provenance
        return GateSetData([*both], np.array([*both.values()]), words, counts, provenance, lines)

    def __str__(self) -> str:
        return (
            f"{counted(len(self.names), 'gate')} on {counted(self.num_qubits, 'qubit')}, "
            f"{counted(len(self.words), 'sequence')} of up to "
            f"{counted(self.lengths.max(), 'gate')}, {counted(self.shots, 'shot')}"
        )


def from_sequences(
    sequences: Sequence[Sequence[str] | str],
    counts: Sequence[Any],
    gates: Mapping[str, Any] | None,
    *,
    reverse_bits: bool = False,
) -> GateSetData:
    """Data for `fit_gate_set`, from sequences of gates on one or two qubits and their counts.

    Args:
        sequences: Each is a list of names, the earliest first, or text in pyGSTi's grammar, such as
            ``"Gx(GyGx)^8"``, which may also use the names of `gates`.
        counts: For each sequence, outcome and then count, with qubit 0 rightmost.
        gates: Name, then the gate, circuit or unitary that was meant. One that acts on fewer qubits
            than there are is placed by its name, as in ``"sx:1"``. `None` stands for pyGSTi's
            standard gates.
        reverse_bits: The outcomes have qubit 0 leftmost, as pyGSTi's do.

    Example:
        >>> qm.from_sequences([[], ["sx"], "(sx)^2"], [[98, 2], [47, 53], [5, 95]], {"sx": "sx"})
        <GateSetData: 1 gate on 1 qubit, 3 sequences of up to 2 gates, 300 shots>
    """
    require_switches(reverse_bits=reverse_bits)
    if any(isinstance(x, str | Mapping) or not np.iterable(x) for x in (sequences, counts)):
        raise TomographyError(
            "from_sequences takes a list of sequences, and a list of their counts"
        )
    sequences, counts = [*sequences], [*counts]
    if not sequences:
        raise TomographyError("there are no sequences: give some, with their counts")
    if len(sequences) != len(counts):
        raise TomographyError(
            f"there are {len(counts)} sets of counts for {len(sequences)} sequences: give one for "
            "each"
        )
    targets = Targets(gates, _width_of(counts, gates))
    n, parse = targets.num_qubits, Parser(targets.number_of, targets.given_names)
    table = np.array([count_row(row, n, f"sequence {k}") for k, row in enumerate(counts)])
    numbers = _Numbers(targets)
    words, lines = zip(
        *(parse(x) if isinstance(x, str) else (numbers.word_of(x), ()) for x in sequences)
    )
    table = table[:, reversed_digits(2, n)] if reverse_bits else table
    return data_of(targets, words, table, same_lines(lines))


def same_lines(lines: Iterable[tuple[str, ...]]) -> tuple[str, ...]:
    """The lines of all the sequences that name theirs, or an error."""
    if len(named := {*lines} - {()}) > 1:
        raise TomographyError("the sequences are on different qubits: keep those of one gate set")
    return next(iter(named), ())


def _doubt_other_qubits(first: Wiring | None, second: Wiring | None) -> None:
    if first and second and () != first.measured != second.measured != ():
        warn(
            f"runs on the qubits {[*first.measured]} and {[*second.measured]} are added up, whose "
            "gates differ: fit each by itself"
        )


def data_of(
    targets: Targets, words: Sequence[Word], counts: Array, lines: tuple[str, ...]
) -> GateSetData:
    """With the gates that the measured words use, in the order in which the user gave them."""
    names, given = [*targets.circuits], targets.given_names
    used = set().union(*(gates_in(word) for word, row in zip(words, counts) if row.any()))
    order = sorted(
        used, key=lambda k: (given.index(names[k]) if names[k] in given else len(given), names[k])
    )
    numbers = [order.index(k) if k in used else 0 for k in range(len(names))]
    words = [renumbered(word, numbers) for word in words]
    names = [names[k] for k in order]
    return GateSetData(names, targets.unitaries[order], words, counts, lines=lines)


def renumbered(word: Word, numbers: Sequence[int]) -> Word:
    """The word with `numbers[k]` for each gate k."""
    return tuple(
        numbers[x] if isinstance(x, int) else Power(renumbered(x.word, numbers), x.times)
        for x in word
    )


class _Numbers(dict[str, int]):
    """The gates' numbers by name, looked up as they occur."""

    def __init__(self, targets: Targets) -> None:
        self._targets = targets

    def __missing__(self, name: str) -> int:
        if not isinstance(name, str):
            raise TypeError
        return self.setdefault(name, self._targets.number_of(() if name == "[]" else (name,)))

    def word_of(self, names: Any) -> Word:
        try:
            if isinstance(names, Mapping | set | frozenset):
                raise TypeError
            return with_powers([*map(self.__getitem__, names)])
        except TypeError:
            raise TomographyError(
                f"{reprlib.repr(names)} is no sequence: give a list of the gates' names, or text"
            ) from None


def _width_of(counts: list[Any], gates: object) -> int | None:
    """The number of qubits, where the counts show it."""
    if not hasattr(first := counts[0], "items"):
        return max(len([*first]) - 1, 1).bit_length() if np.iterable(first) else None
    keys = [key for row in counts if hasattr(row, "items") for key, _ in row.items()]
    if keys and isinstance(key := keys[0], str) and key.strip() and not key.strip("01 "):
        return len(key.replace(" ", ""))
    # The standard gates are for either width, so there only the outcomes can tell.
    return None if gates is not None else 1 + bool({*map(str, keys)} - {"0", "1", "0x0", "0x1"})
