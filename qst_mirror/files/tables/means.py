"""Tables with one number for each observable."""

import re

from ...data.container import TomographyData
from ...data.expectations import from_expectations
from ...errors import TomographyError
from ...support.arrays import Array
from ...support.limits import require_few_qubits
from ..faults import LeftOpen
from ..options import mention
from ..vocabulary import has_role, is_tuple, letters_of, outcome_in
from .cells import Cells
from .columns import Columns
from .counting import shots_of_rows
from .numbers import parse_numbers
from .row_labels import holds_polarizations

_SPARSE_PAULI = re.compile(r"(?:[^→]*→)?(?:\(1\+0j\)\*)?((?:[XYZ]\d{1,3}[ *]?)+)")


def find_means(columns: Columns, labels: Cells) -> Array | None:
    """The expectation values, if that is what the rows hold."""
    mean = columns.values[0] if columns.values else columns.named("expectation")
    if mean is None or columns.values[1:] or columns.outcomes() is not None:
        return None
    is_named = has_role(name := columns.header[mean], "expectation")
    if holds_polarizations(labels) or not (is_named or len(labels.distinct) == len(labels)):
        return None
    values = parse_numbers(columns.cells(mean), columns.options)
    if not is_named and (abs(values).max() > 1 or not (values % 1).any()):
        return None
    n = len(letters_of(labels[0]))
    if n > 1 and (has_role(name, "probability") or outcome_in(name, n)):
        return None
    if is_named or n > 1 or values.min() < 0:
        columns.claim(mean, "the expectation values")
        return values
    if not (outcome := outcome_in(name, 1)):
        raise TomographyError(
            f"the column {name!r} may hold probabilities or expectation values: name it P0, P1 or "
            f"expectation; for the probability of 1, pass {mention('columns', ['rest', name])}"
        )
    columns.claim(mean, f"the probability of outcome {outcome}")
    return 1 - 2 * values if outcome == "1" else 2 * values - 1


def read_means(columns: Columns, cells: Cells, means: Array) -> TomographyData:
    """The data of observables such as "IX" or "X0"."""
    if (shots := shots_of_rows(columns)) is None:
        question = f"expectation values need a column of shots, or {mention('shots')}"
        raise LeftOpen(question, shots=1000)
    labels = [letters_of(label)[::-1] if is_tuple(label) else label for label in cells]
    if any(character.isdigit() for character in labels[0]):
        labels = _dense_labels(cells)
    elif columns.options.take("reverse_labels"):
        labels = [label[::-1] for label in labels]
    require_few_qubits(len(labels[0]))
    if len({label.upper() for label in labels}) < len(labels):
        raise TomographyError(f"an observable appears twice: choose rows with {mention('where')}")
    return from_expectations(dict(zip(labels, means)), shots)


def _dense_labels(cells: Cells) -> list[str]:
    """Labels such as "IX" from ones that number their qubits, such as pyQuil's "X0"."""
    terms = []
    for label in cells:
        if not (match := _SPARSE_PAULI.fullmatch(label)):
            raise cells.fault(label, f"unknown observable {label[:40]!r}: write it as X0Z1")
        terms.append({int(qubit): letter for letter, qubit in re.findall(r"(\w)(\d+)", match[1])})
    qubits = sorted(set().union(*terms), reverse=True)
    require_few_qubits(len(qubits))
    return ["".join(term.get(qubit, "I") for qubit in qubits) for term in terms]
