"""When a figure comes straight from the shots, and how it reaches the user."""

from ...data.container import TomographyData
from ...data.draws import DrawnSettings, fingerprint_of
from ...fitting.doubts import doubts_of_provenance
from ...spaces.pure_states import MOST_DENSE_QUBITS
from ...support.arrays import Array
from ..cumulants import cut
from ..intervals import Interval
from ..marking import doubts_of_range, marked, warn_of
from .matrix_means import coefficients_of
from .tally import Found

#: Up to so many qubits, weights from a fit take under a second, and give narrower intervals.
MOST_FITTED = 6


def is_mostly_planned(data: TomographyData) -> bool:
    """Whether plans account for the shots, so that a figure should come out as they promised."""
    designs = data.provenance.designs
    return bool(designs) and (
        2 * sum(each.shots.sum() for each in designs) >= data.shots or not data.is_complete
    )


def has_no_matrix(data: TomographyData) -> bool:
    """Whether the data are too wide for a fit, or were planned to do without one."""
    is_wide = (data.num_qubits or 0) > MOST_DENSE_QUBITS
    return (is_wide or bool(data.provenance.designs)) and not data.is_complete


def designs_for(matrix: Array, data: TomographyData) -> list[DrawnSettings]:
    """The plans of the data that were made for this target or observable."""
    drawn = [each for each in data.provenance.designs if isinstance(each, DrawnSettings)]
    if not drawn or not is_mostly_planned(data):
        return []
    fingerprint = fingerprint_of(coefficients_of(matrix))
    return [each for each in drawn if each.is_for(fingerprint)]


def told(data: TomographyData, found: Found, least: float, most: float) -> Interval:
    """The interval within its range, with its doubts warned of and marked."""
    interval, own = found.noted, found.doubts
    doubts = own + doubts_of_provenance(data) + doubts_of_range(data, interval, least, most)
    warn_of(doubts, is_widened=False)
    return marked(cut(interval, least, most), None, doubts)
