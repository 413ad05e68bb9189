"""Tables with one number for each observable."""

import re

import numpy as np

from ...data.analogue_means import from_means
from ...data.container import TomographyData
from ...data.expectations import from_expectations
from ...errors import TomographyError, warn
from ...support.arrays import Array
from ...support.limits import require_few_qubits
from ..faults import LeftOpen
from ..options import mention
from ..vocabulary import has_role, is_tuple, letters_of, outcome_in, without_unit
from .cells import Cells
from .columns import Columns
from .counting import shots_of_rows
from .numbers import parse_numbers
from .row_labels import holds_polarizations

_SPARSE_PAULI = re.compile(r"(?:[^→]*→)?(?:\(1\+0j\)\*)?((?:[XYZ]\d{1,3}[ *]?)+)")
_ERROR = re.compile(
    r"(mean)?((std|standard|stat)?err(or)?s?(bar)?|se|sem|sigma|std(dev|ev)?|sd|unc(ertainty)?)"
)
_OF_THE_MEAN = re.compile("err|se|sigma|unc")
# Errors that a table states differ less than this from binomial ones, if they are meant as such.
_ALIKE = 1.5
# Beside a column of errors, these names are those of means too.
_VALUES = ("value", "values", "means", "average", "avg", "signal")


def find_means(columns: Columns, labels: Cells) -> Array | None:
    """The expectation values, if that is what the rows hold."""
    mean = columns.values[0] if columns.values else columns.named("expectation")
    if mean is None and _errors_of(columns, labels) is not None:
        mean = next((k for k in columns.free if without_unit(columns.header[k]) in _VALUES), None)
    if mean is None or columns.values[1:] or columns.outcomes() is not None:
        return None
    is_named = (
        has_role(name := columns.header[mean], "expectation")
        or _errors_of(columns, labels) is not None
    )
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
    error = _errors_of(columns, cells, is_beyond=abs(means).max() > 1)
    shots = None if error is not None else shots_of_rows(columns)
    if shots is None and error is None:
        question = f"expectation values need a column of errors or of shots, or {mention('shots')}"
        raise LeftOpen(question, shots=1000)
    labels = [letters_of(label)[::-1] if is_tuple(label) else label for label in cells]
    if any(character.isdigit() for character in labels[0]):
        labels = _dense_labels(cells)
    elif columns.options.take("reverse_labels"):
        labels = [label[::-1] for label in labels]
    require_few_qubits(len(labels[0]))
    if len({label.upper() for label in labels}) < len(labels):
        raise TomographyError(f"an observable appears twice: choose rows with {mention('where')}")
    if error is None:
        assert shots is not None
        _doubt_binomial(columns, means, shots)
        return from_expectations(dict(zip(labels, means)), shots)
    if not _OF_THE_MEAN.search(name := columns.header[error].lower()):
        warn(
            f"the column {name!r} is taken for the standard error of each mean. If it is the "
            "scatter of single shots, divide it by the root of their number; if not, name it error"
        )
    return from_means(labels, means, columns.claim_counts(error, "the standard errors"))


def _error_columns(columns: Columns) -> list[int]:
    return [k for k in columns.free if _ERROR.fullmatch(without_unit(columns.header[k]))]


def _doubt_binomial(columns: Columns, means: Array, shots: Array | int) -> None:
    for k in (k for k in _error_columns(columns) if _OF_THE_MEAN.search(columns.header[k].lower())):
        stated = np.array(columns.first_numbers(k))
        binomial = np.sqrt((1 - means.clip(-1, 1) ** 2 + 1 / shots) / shots)[: len(stated)]
        if len(stated) and (ratio := np.median(stated / binomial)) > _ALIKE:
            warn(
                f"the errors in {columns.header[k]!r} are {ratio:.2g} times those of so many "
                "shots, and are not used: to use them, leave the shots out"
            )


def _errors_of(columns: Columns, labels: Cells, *, is_beyond: bool = False) -> int | None:
    """The column of the errors. Shots go before it, unless a mean is beyond their reach."""
    found = _error_columns(columns)
    if not found or holds_polarizations(labels) or columns.outcomes() is not None:
        return None
    if "shots" in columns.options or columns.named("shots") is not None:
        # Beside the shots, a standard deviation may be that of one shot.
        found = [k for k in found if is_beyond and _OF_THE_MEAN.search(columns.header[k].lower())]
    if len(found) > 1:
        raise TomographyError(
            f"the columns {columns.names(found)} could each hold the errors: keep one"
        )
    return found[0] if found else None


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
