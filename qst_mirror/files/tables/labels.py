"""The labels of a sheet's rows: one column of them, or one for each qubit or photon."""

import re
import reprlib
from collections.abc import Callable, Sequence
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
from .cells import Cells, Sheet, combined
from .columns import Columns
from .settings import labels_in_order, require_agreement

# Merged cells leave at least this share of a column blank. Fewer blanks are cells that were lost.
_LEAST_BLANK = 0.25


def find_labels(columns: Columns) -> Cells | None:
    """Each row's label: as the file has it, or from `settings` where the file only tells rows apart.

    It is `None` if no column has any.
    """
    found, options = columns.labels or _label_columns(columns), columns.options
    if not found:
        return None
    labels = (
        _joined(columns, found)
        if found[1:]
        else _filled_down(columns.claim(found[0], "the labels"))
    )
    if not any(labels.distinct):
        name = columns.sheet.name(found[0])
        raise TomographyError(f"{labels.place(0)}: the column {name!r} has no labels: fill it in")
    is_overruled = options.listed_settings and columns.values and not columns.labels
    if (
        "settings" in options
        and (is_overruled or not holds_labels(labels))
        and not has_observables(labels)
    ):
        is_by_row = len(options.listed_settings or ()) == len(labels)
        written = [*labels] if is_by_row else labels.distinct
        listed = labels_in_order(
            len(written), lambda count: 64, options, written if holds_labels(labels) else ()
        )
        return (
            labels.tiled(listed)
            if is_by_row
            else labels.respelled(dict(zip(written, listed)).__getitem__)
        )
    require_agreement(labels, options)
    if not found[1:]:
        _doubt_other_circuits(columns, labels)
    return labels


def _label_columns(columns: Columns) -> list[int]:
    """One column of labels, or one for each qubit or photon."""
    sheet, named = columns.sheet, columns.named("basis")
    free = [k for k in columns.free if not sheet.header[k].isdecimal() or len(sheet.header) < 16]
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
            f"the columns {[*map(sheet.name, found[:8])]} could each hold the labels: name the right "
            f"one first in {mention('columns')}, before that of the counts"
        )
    return found


def _is_incidental(columns: Columns, index: int) -> bool:
    """Whether a column holds remarks or file names, or never changes, as a detector's name."""
    cells, name = columns.cells(index), columns.sheet.header[index]
    is_constant = len(set(cells.sample)) == 1 and not _is_qubit_name(name)
    return is_constant or has_role(name, "remark") or cells.mostly(FILE_SUFFIX.search)


def has_observables(cells: Cells) -> bool:
    """Whether most cells are Paulis that leave some qubits out, such as "IX" or "X0"."""
    return cells.mostly(lambda cell: re.search(r"^[IXYZ]+$|\b[XYZ]\d", cell)) and not holds_labels(
        cells
    )


def holds_labels(cells: Cells) -> bool:
    """Whether most of a column's cells are settings, or most are projectors."""
    return cells.mostly(is_pauli_label) or holds_polarizations(cells)


def holds_polarizations(cells: Cells) -> bool:
    """Whether most cells are projectors. Plus and minus count only beside H or V."""
    has_signs = any("+" in cell for cell in cells.sample) and any(
        set("HV") & set(cell) for cell in cells.sample
    )
    return cells.mostly(lambda cell: is_polarization(as_diagonal(cell) if has_signs else cell))


def _is_qubit_name(name: str) -> bool:
    """Whether a heading numbers a qubit or a photon, as "q0" and "basis_1" do."""
    return bool(re.fullmatch(r"\D*\d{1,3}\D*", name))


def from_qubit_zero(sheet: Sheet, indices: list[int], first: int = 0) -> list[int] | None:
    """Columns in the order of their qubits, if their headings number them from `first` or 0."""
    names = [sheet.header[k] for k in indices]
    numbers = [int(re.sub(r"\D", "", name)) for name in names if _is_qubit_name(name)]
    if len(set(numbers)) < len(indices) or min(numbers) > first or any(map(str.isdecimal, names)):
        return None
    return [k for _, k in sorted(zip(numbers, indices))]


def joined_cells(parts: Sequence[Cells], join: Callable[[list[str]], str]) -> Cells:
    """One cell for each row of several columns."""
    _, firsts, codes = np.unique(
        combined([p.codes for p in parts]), return_index=True, return_inverse=True
    )
    words = [join([part[row] for part in parts]) for row in firsts.tolist()]
    is_filled = any(part.is_filled_down for part in parts)
    return replace(parts[0], words=words, codes=codes, is_filled_down=is_filled).respelled(str)


def _joined(columns: Columns, found: list[int]) -> Cells:
    """Columns stand as a label's letters do, unless their headings number the qubits or photons."""
    sheet, cells = columns.sheet, {k: _filled_down(columns.cells(k)) for k in found}
    is_pauli = cells[found[0]].mostly(is_pauli_label)
    order = numbered = from_qubit_zero(sheet, found)
    if order is None:
        order = ((None if is_pauli else from_qubit_zero(sheet, found, 1)) or found)[::-1]
        is_mirrored = cells[found[-1]].is_filled_down and not cells[found[0]].is_filled_down
        if is_mirrored and any(sheet.header) and not any(sheet.header[found[0] :]):
            order = found
            warn(
                "the table seems to run from right to left, so its last column is taken for the first "
                f"letter of each label: if it is the last, pass {mention('reverse_labels', True)}"
            )
    for qubit, k in enumerate(order):
        columns.claim(k, f"the label of qubit {qubit}")
    if numbered and is_pauli:
        return joined_cells([cells[k] for k in order], lambda letters: str(tuple(letters)))
    return joined_cells(
        [cells[k] for k in order[::-1]], lambda each: "".join(c or "?" for c in each)
    )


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
        cells = columns.cells(k)
        if np.array_equal(cells.codes == cells.codes[good[0]], is_good) and not is_number(
            cells[good[0]]
        ):
            raise columns.ask_where(k, cells[good[0]], f"{fault}: keep the tomography's rows with")
    is_selected = "take" in columns.options or "where" in columns.options
    if len(bad) > 1 and np.ptp(good) + 1 == len(good) and not is_selected:
        span = f"{good[0]}:{good[-1] + 1}"
        raise LeftOpen(
            f"{fault}: correct it, or keep only the rows with labels by {mention('take', span)}",
            take=span,
        )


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
