"""Data from photon counts, behind projectors with labels or behind wave plates."""

from collections import Counter
from typing import Any

from ...choices import HANDEDNESS
from ...data.container import TomographyData
from ...data.photons import POLARIZATIONS, from_polarization, product_kets
from ...data.povm import from_povm
from ...errors import warn
from ...support.arrays import Array
from ...support.checks import whole_number
from ...support.limits import require_few_qubits
from ..options import Options, mention
from ..vocabulary import as_diagonal, is_polarization, letters_of
from .cells import Cells
from .numbers import as_events
from .outcomes import outcome_bits

#: Behind a beam splitter, outcome 1 is the port of the orthogonal polarisation.
_ORTHOGONAL = dict(zip("HVDARLPM", "VHADLRMP"))


def read_photons(
    projectors: Cells | Array,
    outcomes: Cells | None,
    counts: Array,
    times: Array | None,
    accidentals: Array | None,
    options: Options,
) -> TomographyData:
    """The data of labels, or of (entries, photons, 2) kets."""
    corrections: dict[str, Any] = {"exposure": times, "accidentals": accidentals}
    if counts.max() <= 1 and "shots" in options:
        counts = as_events(counts, whole_number(options.take("shots"), "shots"))
    elif (counts % 1).any() and "seconds" not in options:
        warn(
            "these photon counts are no whole numbers, so they may be rates or means, whose error "
            f"bars would be wrong: give their counting time, or its column, as {mention('seconds')}"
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
        labels = [_behind_ports(label, row[::order]) for label, row in zip(labels, bits)]
    if set("RL") & set("".join(labels)):
        options.understood["R"] = chosen.get("right_circular", HANDEDNESS[0])
    return from_polarization(zip(labels, counts), **corrections, **chosen)


def _behind_ports(label: str, ports: Array) -> str:
    return "".join(_ORTHOGONAL[x] if port else x for x, port in zip(label, ports, strict=True))


def _labels(cells: Cells) -> list[str]:
    has_signs = any("+" in label for label in cells.distinct)
    letters = cells.respelled(lambda label: letters_of(as_diagonal(label) if has_signs else label))
    usual = Counter(map(len, letters.sample)).most_common(1)[0][0]
    is_good = letters.test(lambda bare: is_polarization(bare) and len(bare) == usual)
    if not is_good[row := int(is_good.argmin())]:
        remedy = f"write one of {POLARIZATIONS} for each photon"
        raise cells.fault(row, f"unknown label {cells[row][:40]!r}: {remedy}")
    require_few_qubits(usual)
    return [*letters]
