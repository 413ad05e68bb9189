"""The labels of a sheet's rows: one column of them, or one for each qubit or photon."""

import re
import reprlib
from dataclasses import replace

import numpy as np

from ...errors import TomographyError, warn
from ..faults import LeftOpen
from ..options import mention
from ..vocabulary import (
    FILE_SUFFIX,
    as_diagonal,
    has_role,
    is_number,
    is_pauli_label,
    is_polarization,
    letters_of,
)
from .cells import Cells, combined, joined_cells
from .columns import Columns
from .settings import labels_in_order, require_agreement

# Merged cells leave at least this share of a column blank. Fewer blanks are cells that were lost.
_LEAST_BLANK = 0.25


def find_labels(columns: Columns) -> Cells | None:
    """Each row's label, if a column has any: as written, or as `settings` renames them."""
    found, options = columns.labels or _label_columns(columns), columns.options
    if not found:
        return None
    labels = _joined(columns, found)
    if not any(labels.distinct):
        raise labels.fault(0, f"the column {columns.names(found)[0]!r} has no labels: fill it in")
    is_overruled = options.listed_settings and columns.values and not columns.labels
    is_own = holds_labels(labels)
    if "settings" in options and (is_overruled or not is_own) and not _has_observables(labels):
        is_by_row = len(options.listed_settings or ()) == len(labels)
        written = [*labels] if is_by_row else labels.distinct
        listed = labels_in_order(len(written), lambda count: 64, options, written * is_own)
        renamed = dict(zip(written, listed))
        return labels.tiled(listed) if is_by_row else labels.respelled(renamed.__getitem__)
    require_agreement(labels, options)
    if not found[1:]:
        _doubt_other_circuits(columns, labels)
    return labels


def _label_columns(columns: Columns) -> list[int]:
    """One column of labels, or one for each qubit or photon."""
    header, named = columns.header, columns.named("basis")
    free = [k for k in columns.free if not header[k].isdecimal() or len(header) < 16]
    found = [k for k in free if holds_labels(columns.cells(k))]
    found = [k for k in found if k == named or not _is_incidental(columns, k)] or found
    is_one_kind = len({columns.cells(k).mostly(is_pauli_label) for k in found}) == 1
    are_letters = all(columns.cells(k).mostly(lambda c: len(letters_of(c)) == 1) for k in found)
    if len(found) > 1 and is_one_kind and are_letters:
        return found
    if named is not None and (named in found or not found):
        return [named]
    if len(found) > 1:
        raise TomographyError(
            f"the columns {columns.names(found)} could each hold the labels: name the right "
            f"one first in {mention('columns')}, before that of the counts"
        )
    return found


def _is_incidental(columns: Columns, index: int) -> bool:
    """Whether a column holds remarks or file names, or never changes, as a detector's name."""
    cells, name = columns.cells(index), columns.sheet.header[index]
    is_constant = len(set(cells.sample)) == 1 and not _is_qubit_name(name)
    return is_constant or has_role(name, "remark") or cells.mostly(FILE_SUFFIX.search)


def _has_observables(cells: Cells) -> bool:
    """Whether most cells are Paulis that leave some qubits out, such as "IX" or "X0"."""
    return cells.mostly(re.compile(r"^[IXYZ]+$|\b[XYZ]\d").search) and not holds_labels(cells)


def holds_labels(cells: Cells) -> bool:
    """Whether most of a column's cells are settings, or most are projectors."""
    return cells.mostly(is_pauli_label) or holds_polarizations(cells)


def holds_polarizations(cells: Cells) -> bool:
    """Whether most cells are projectors. Plus and minus count only beside H or V."""
    written = {*"".join(cells.sample)}
    has_signs = "+" in written and not written.isdisjoint("HV")
    return cells.mostly(lambda cell: is_polarization(as_diagonal(cell) if has_signs else cell))


def _is_qubit_name(name: str) -> bool:
    """Whether a heading numbers a qubit or a photon, as "q0" and "basis_1" do."""
    return bool(re.fullmatch(r"\D*\d{1,3}\D*", name))


def from_qubit_zero(header: list[str], indices: list[int], first: int = 0) -> list[int] | None:
    """Columns in the order of their qubits, if their headings number them from `first` or 0."""
    names = [header[k] for k in indices]
    numbers = [int(re.sub(r"\D", "", name)) for name in names if _is_qubit_name(name)]
    if len(set(numbers)) < len(indices) or min(numbers) > first or any(map(str.isdecimal, names)):
        return None
    return [k for _, k in sorted(zip(numbers, indices))]


def _joined(columns: Columns, found: list[int]) -> Cells:
    """Columns stand as a label's letters do, unless their headings number the qubits or photons."""
    if len(found) == 1:
        return _filled_down(columns.claim(found[0], "the labels"))
    header, cells = columns.header, {k: _filled_down(columns.cells(k)) for k in found}
    is_pauli = cells[found[0]].mostly(is_pauli_label)
    order = numbered = from_qubit_zero(header, found)
    if order is None:
        order = ((None if is_pauli else from_qubit_zero(header, found, 1)) or found)[::-1]
        is_mirrored = cells[found[-1]].is_filled_down and not cells[found[0]].is_filled_down
        if is_mirrored and any(header) and not any(header[found[0] :]):
            order = found
            warn(
                "the table seems to run from right to left, so its last column is taken for each "
                f"label's first letter: if it is the last, pass {mention('reverse_labels', True)}"
            )
    for qubit, k in enumerate(order):
        columns.claim(k, f"the label of qubit {qubit}")
    parts = [cells[k] for k in order]
    if numbered and is_pauli:
        return joined_cells(parts, lambda letters: str(tuple(letters)))
    return joined_cells(parts[::-1], lambda letters: "".join(each or "?" for each in letters))


def _filled_down(cells: Cells) -> Cells:
    """A label that stands once for several rows, as merged cells leave it, in each of them."""
    is_blank = cells.test(lambda cell: not cell)
    if is_blank[0] or is_blank.mean() < _LEAST_BLANK:
        return cells
    above = np.maximum.accumulate(np.where(is_blank, 0, np.arange(len(cells))))
    return replace(cells, codes=cells.codes[above], is_filled_down=True)


def _doubt_other_circuits(columns: Columns, labels: Cells) -> None:
    """Rows without a valid label may be of other circuits, which a column or their place tells."""
    is_valid = is_pauli_label if labels.mostly(is_pauli_label) else is_polarization
    has_signs = any("+" in label for label in labels.distinct)
    if has_signs or not labels.mostly(is_valid) or (is_good := labels.test(is_valid)).all():
        return
    good, bad = np.flatnonzero(is_good), np.flatnonzero(~is_good)
    fault = f"{labels.place(bad[0])}: unknown label {reprlib.repr(labels[bad[0]])}"
    for k in columns.free:
        kind = (cells := columns.cells(k))[good[0]]
        if np.array_equal(cells.codes == cells.codes[good[0]], is_good) and not is_number(kind):
            raise columns.ask_where(k, kind, f"{fault}: keep the tomography's rows with")
    is_selected = "take" in columns.options or "where" in columns.options
    if len(bad) > 1 and np.ptp(good) + 1 == len(good) and not is_selected:
        span = f"{good[0]}:{good[-1] + 1}"
        remedy = f"correct it, or keep only the rows with labels by {mention('take', span)}"
        raise LeftOpen(f"{fault}: {remedy}", take=span)


def require_no_lost_label(labels: Cells, *others: Cells) -> None:
    """Where labels were filled down, one that was lost shows as a repeat of the one above."""
    if not labels.is_filled_down:
        return
    stretch = np.cumsum(np.diff(labels.codes, prepend=-1) != 0) if others else labels.codes
    numbers = combined([stretch, *(cells.codes for cells in others)])
    firsts = np.unique(numbers, return_index=True)[1]
    if len(firsts) < len(labels):
        row = int(np.setdiff1d(np.arange(len(labels)), firsts)[0])
        raise TomographyError(
            f"{labels.place(row)}: with blank labels taken from above, this repeats "
            f"{reprlib.repr(labels[row])}, so a label may be lost: write it out"
        )
