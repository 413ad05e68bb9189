"""The tidy table, to which every plain layout is brought, and what its entries mean."""

from typing import NamedTuple

import numpy as np

from ...data.container import TomographyData
from ...data.photons import product_kets
from ...data.povm import from_povm
from ...kernels.pauli import ROTATIONS
from ...support.arrays import Array
from ...support.limits import require_few_qubits
from ..options import Options
from .cells import Cells, combined
from .outcomes import outcome_bits
from .pauli_entries import read_pauli
from .photon_entries import read_photons
from .row_labels import holds_polarizations
from .settings import parse_settings


class Tidy(NamedTuple):
    """An entry for each count.

    Attributes:
        settings: Pauli settings, or the labels of photons' projectors.
        outcomes: `None` for photons that were counted behind one port only.
        counts: Events, or probabilities that `shots` turns into them; `None` if each is one shot.
        seconds: The counting times.
        accidentals: The background, in events.
        runs: The job or run of each entry.
    """

    settings: Cells
    outcomes: Cells | None
    counts: Array | None
    seconds: Array | None = None
    accidentals: Array | None = None
    runs: Array | None = None


def read_tidy(table: Tidy, options: Options) -> TomographyData:
    """The data that a tidy table stands for."""
    labels, outcomes, values, seconds, accidentals, runs = table
    counts = np.ones(len(labels)) if values is None else values
    if outcomes is None or holds_polarizations(labels):
        return read_photons(labels, outcomes, counts, seconds, accidentals, options)
    # A time that all outcomes of a setting share changes none of their shares.
    is_timed = seconds is not None and not _is_shared(seconds, labels, outcomes)
    if not is_timed and (accidentals is None or not accidentals.any()):
        return read_pauli(labels, outcomes, values, runs, options)
    settings, _ = parse_settings(labels, options)
    require_few_qubits(n := settings.shape[1])
    bits = outcomes.spread(outcome_bits(outcomes, n, options))
    kets = product_kets(ROTATIONS[labels.spread(settings), bits].conj())
    names = [f"{label} {outcome}" for label, outcome in zip(labels, outcomes)]
    return from_povm(
        kets, counts, model="poisson", labels=names, exposure=seconds, accidentals=accidentals
    )


def _is_shared(seconds: Array, labels: Cells, outcomes: Cells) -> bool:
    """Whether each outcome of a setting was counted for as long, in each repeat or in all."""
    _, firsts, cell_of = np.unique(combined([labels.codes, outcomes.codes]), True, True)
    totals = np.bincount(cell_of, seconds).round(9)
    readings = [(labels.codes, seconds), (labels.codes[firsts], totals)]
    return any(len({*zip(*each)}) == len(labels.distinct) for each in readings)
