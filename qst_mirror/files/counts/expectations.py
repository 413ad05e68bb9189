"""Data from a table of expectation values."""

import re

from ...data.container import TomographyData
from ...data.expectations import from_expectations
from ...errors import TomographyError
from ..cells import Cells
from ..limits import require_few_qubits
from ..numbers import parse_counts, parse_numbers
from ..options import LeftOpen, Options, mention
from ..tables.kinds import ExpectationCells

_SPARSE_PAULI = re.compile(r"(?:[^→]*→)?(?:\(1\+0j\)\*)?((?:[XYZ]\d{1,3}[ *]?)+)")


def read_expectation_cells(cells: ExpectationCells, options: Options) -> TomographyData:
    """The data of observables such as "IX" or "X0"."""
    labels = [cells.labels[row] for row in range(len(cells.labels))]
    if any(character.isdigit() for character in labels[0]):
        labels = _dense_labels(labels, cells.labels)
    elif options.take("reverse_labels"):
        labels = [label[::-1] for label in labels]
    require_few_qubits(len(labels[0]))
    means = parse_numbers(cells.means, options)
    if cells.shots is not None:
        shots = parse_counts(cells.shots, options)
    elif (shots := options.take("shots")) is None:
        raise LeftOpen(
            f"expectation values need a column of shots, or {mention('shots')}", shots=1000
        )
    if len({label.upper() for label in labels}) < len(labels):
        raise TomographyError(f"an observable appears twice: choose rows with {mention('where')}")
    return from_expectations(dict(zip(labels, means)), shots)


def _dense_labels(labels: list[str], cells: Cells) -> list[str]:
    """Labels such as "IX" from ones that number their qubits, such as pyQuil's "X0"."""
    terms = []
    for label in labels:
        if not (match := _SPARSE_PAULI.fullmatch(label)):
            raise TomographyError(
                f"{cells.place_of(label)}: unknown observable {label[:40]!r}: write it as X0Z1"
            )
        terms.append({int(qubit): letter for letter, qubit in re.findall(r"(\w)(\d+)", match[1])})
    qubits = sorted(set().union(*terms), reverse=True)
    require_few_qubits(len(qubits))
    return ["".join(term.get(qubit, "I") for qubit in qubits) for term in terms]
