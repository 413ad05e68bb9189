"""Tables that give the angles of wave plates in place of labels."""

import re

import numpy as np

from ...choices import HANDEDNESS, PLATE_ORDERS
from ...data.photons import kets_behind_plates
from ...errors import TomographyError
from ...support.arrays import Array
from ...support.limits import require_few_qubits
from ..faults import LeftOpen
from ..options import mention
from ..vocabulary import plain_name
from .cells import Cells
from .columns import Columns
from .numbers import parse_numbers

_PLATES = (re.compile(r"hwp|half|(λ|lambda) ?/ ?2"), re.compile(r"qwp|quarter|(λ|lambda) ?/ ?4"))


def plate_columns(columns: Columns) -> list[list[int]]:
    """The columns that are named after half-wave plates, and after quarter-wave plates."""
    return [[k for k in columns.free if kind.search(columns.spaced_name(k))] for kind in _PLATES]


def behind_plates(columns: Columns) -> tuple[Array, list[Cells]]:
    """The (rows, photons, 2) states that each row's plates let pass, and the plates' cells."""
    options = columns.options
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
    if "plates" not in options:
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
    angles = np.array([parse_numbers(each, options) for each in cells])
    if not any(re.search(r"\brad", columns.spaced_name(k)) for each in found for k in each):
        if 0 < abs(angles).max() < 2 * np.pi:
            raise TomographyError("the angles are too small for degrees: head them with (rad)")
        angles = np.radians(angles)
    require_few_qubits(len(photons))
    half, quarter = angles.reshape(2, len(photons), -1).swapaxes(1, 2)
    hand = options.understood["R"] = options.take("right_circular", HANDEDNESS[0])
    return kets_behind_plates(half, quarter, options.take("plates"), hand), cells
