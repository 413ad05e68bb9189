"""Data from photon counts, behind projectors with labels or behind wave plates."""

import re
from collections import Counter
from typing import Any

import numpy as np

from ...choices import HANDEDNESS, PLATE_ORDERS
from ...data.container import TomographyData
from ...data.photons import POLARIZATIONS, from_polarization, handedness, product_kets
from ...data.povm import from_povm
from ...errors import TomographyError, warn
from ...support.arrays import Array
from ..faults import LeftOpen
from ..limits import require_few_qubits
from ..options import Options, mention
from ..vocabulary import as_diagonal, is_polarization, letters_of, plain_name
from .cells import Cells
from .columns import Columns
from .numbers import as_events, parse_numbers
from .outcomes import outcome_bits

_PLATES = (re.compile(r"hwp|half|(λ|lambda) ?/ ?2"), re.compile(r"qwp|quarter|(λ|lambda) ?/ ?4"))
#: Behind a beam splitter, outcome 1 is the port of the orthogonal polarisation.
_ORTHOGONAL = dict(zip("HVDARLPM", "VHADLRMP"))


def read_photons(
    projectors: Cells | Array,
    outcomes: Cells | None,
    counts: Array,
    options: Options,
    **corrections: Any,
) -> TomographyData:
    """The data of labels, or of (entries, photons, 2) kets. `corrections` go to `from_povm`."""
    if counts.max() <= 1 and "shots" in options:
        counts = as_events(counts, options.take("shots"))
    elif (counts % 1).any() and "seconds" not in options and corrections.get("exposure") is None:
        warn(
            "these photon counts are no whole numbers, so they may be rates or means, whose error "
            f"bars would be wrong: give the whole counting time of each as {mention('seconds')}"
        )
    chosen = options.take_all("right_circular", "reverse_labels")
    if not isinstance(projectors, Cells):
        effects = product_kets(projectors if chosen.get("reverse_labels") else projectors[:, ::-1])
        names = [f"row {row + 1}" for row in range(len(effects))]
        return from_povm(effects, counts, model="poisson", labels=names, **corrections)
    labels = _labels(projectors)
    if outcomes is not None:
        bits = outcomes.spread(outcome_bits(outcomes, len(labels[0]), options))
        order = 1 if chosen.get("reverse_labels") else -1
        labels = [
            "".join(
                _ORTHOGONAL[letter] if bit else letter
                for letter, bit in zip(label, row[::order], strict=True)
            )
            for label, row in zip(labels, bits)
        ]
    if set("RL") & set("".join(labels)):
        options.understood["R"] = chosen.get("right_circular", HANDEDNESS[0])
    return from_polarization(zip(labels, counts), **corrections, **chosen)


def _labels(cells: Cells) -> list[str]:
    has_signs = any("+" in label for label in cells.distinct)
    letters = cells.respelled(lambda label: letters_of(as_diagonal(label) if has_signs else label))
    usual = Counter(map(len, letters.sample)).most_common(1)[0][0]
    is_good = letters.test(lambda bare: is_polarization(bare) and len(bare) == usual)
    if not is_good[row := int(is_good.argmin())]:
        raise TomographyError(
            f"{cells.place(row)}: unknown label {cells[row][:40]!r}: write one of {POLARIZATIONS} "
            "for each photon"
        )
    require_few_qubits(usual)
    return [*letters]


def plate_columns(columns: Columns) -> list[list[int]]:
    """The columns that are named after half-wave plates, and after quarter-wave plates."""
    return [[k for k in columns.free if kind.search(columns.spaced_name(k))] for kind in _PLATES]


def behind_plates(columns: Columns) -> tuple[Array, list[Cells]]:
    """The (rows, photons, 2) states that each row's plates turn into H, and the plates' cells.

    The sign of a retardance is a convention. Here a quarter-wave plate at 0, followed by a
    half-wave plate at -22.5 degrees, selects R.
    """
    (half, quarter), cells = _plate_angles(columns)
    require_few_qubits(half.shape[1])
    right_circular = columns.options.understood["R"] = columns.options.take(
        "right_circular", HANDEDNESS[0]
    )
    plates = {
        "HWP": _retarder(half, -1),
        "QWP": _retarder(quarter, handedness(right_circular) * 1j),
    }
    first, second = (plates[name] for name in columns.options.take("plates").split("-"))
    return (second @ first)[..., 0, :].conj(), cells


def _plate_angles(columns: Columns) -> tuple[Array, list[Cells]]:
    """Radians by (plate, row, photon). A photon's plates have the same name but for their kind."""
    found = plate_columns(columns)
    by_kind = [
        {plain_name(kind.sub("", columns.spaced_name(k))): k for k in each}
        for kind, each in zip(_PLATES, found)
    ]
    if by_kind[0].keys() != by_kind[1].keys() or 2 * len(by_kind[0]) != sum(map(len, found)):
        raise TomographyError(
            "each photon needs the angles of a half-wave and a quarter-wave plate: name their "
            "columns alike, such as HWP1 and QWP1"
        )
    if "plates" not in columns.options:
        raise LeftOpen(
            "the table lists the angles of wave plates, but not which the light meets first: pass "
            f"{' or '.join(mention('plates', order) for order in PLATE_ORDERS)}",
            plates=PLATE_ORDERS[0],
        )
    photons = sorted(by_kind[0], key=lambda name: (re.sub(r"\D", "", name), by_kind[0][name]))
    cells = [
        columns.claim(kind[name], f"the {plate}-wave plate of photon {k}")
        for kind, plate in zip(by_kind, ("half", "quarter"))
        for k, name in enumerate(photons, 1)
    ]
    angles = np.array([parse_numbers(each, columns.options) for each in cells])
    if not any(re.search(r"\brad", columns.spaced_name(k)) for each in found for k in each):
        if 0 < abs(angles).max() < 2 * np.pi:
            raise TomographyError(
                "the angles are too small for degrees: add (rad) to their headings"
            )
        angles = np.radians(angles)
    return angles.reshape(2, len(photons), -1).swapaxes(1, 2), cells


def _retarder(angle: Array, phase: complex) -> Array:
    """The Jones matrices that leave light along an axis as it is, and give a phase across it."""
    axis = np.stack([np.cos(angle), np.sin(angle)], axis=-1)
    along = axis[..., :, None] * axis[..., None, :]
    return along + phase * (np.eye(2) - along)
