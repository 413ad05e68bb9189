"""When a figure comes straight from the shots, and how it reaches the user."""

import numpy as np

from ...data.container import TomographyData
from ...data.draws import DrawnSettings, fingerprint_of
from ...data.local_shots import LocalShots
from ...fitting.doubts import Verdict, doubts_of_provenance
from ...fitting.excess import between_repeats
from ...spaces.pure_states import MOST_DENSE_QUBITS
from ...support.arrays import Array
from ..cumulants import cut
from ..intervals import Interval
from ..marking import doubts_of_range, marked, tell, warn_of
from .matrix_means import coefficients_of
from .oscillations import Oscillation
from .tally import Found

#: Up to so many qubits, weights from a fit take under a second, and give narrower intervals.
MOST_FITTED = 6


def is_mostly_planned(data: TomographyData) -> bool:
    """Whether plans account for the shots, so that a figure should come out as they promised."""
    designs = data.provenance.designs
    return bool(designs) and (
        2 * sum(each.shots.sum() for each in designs) >= data.shots or not data.is_complete
    )


def is_beyond_a_fit(data: TomographyData) -> bool:
    """Whether the data are too wide for one, or were planned to do without."""
    is_wide = (data.num_qubits or 0) > MOST_DENSE_QUBITS
    return (is_wide or bool(data.provenance.designs)) and not data.is_complete


def is_parity_scan(data: TomographyData) -> bool:
    """Whether they are just a parity oscillation, of so many qubits that fits are slow."""
    n = data.num_qubits or 0
    if n < MOST_FITTED or data.space.input_dims or data.is_complete:
        return False
    shots = LocalShots.of(data)
    return shots is not None and Oscillation(shots, np.zeros(n, dtype=bool)).is_all_there_is


def has_no_matrix(data: TomographyData) -> bool:
    """Whether tables and reports do without a fit."""
    return is_beyond_a_fit(data) or is_parity_scan(data)


def designs_for(matrix: Array, data: TomographyData) -> list[DrawnSettings]:
    """The plans of the data that were made for this target or observable."""
    drawn = [each for each in data.provenance.designs if isinstance(each, DrawnSettings)]
    if not drawn or not is_mostly_planned(data):
        return []
    fingerprint = fingerprint_of(coefficients_of(matrix))
    return [each for each in drawn if each.is_for(fingerprint)]


def told(
    data: TomographyData, found: Found, least: float, most: float, verdict: Verdict | None = None
) -> Interval:
    """The interval within its range, widened and marked by a fit's verdict or by the repeats."""
    interval, own = found.noted, found.doubts
    verdict = verdict or Verdict(
        doubts_of_provenance(data.provenance), between_repeats(data.provenance.scatter)
    )
    interval = interval.stretched(verdict.excess.widening(interval.level))
    doubts = [*dict.fromkeys(own + verdict.doubts), *doubts_of_range(data, interval, least, most)]
    tell(verdict._replace(doubts=[]), interval.level)
    warn_of(doubts, is_fitted=False)
    return marked(cut(interval, least, most), None, verdict._replace(doubts=doubts))
