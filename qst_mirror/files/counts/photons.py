"""Data from a table of photon counts."""

from ...data.container import TomographyData
from ...data.photons import POLARIZATIONS, from_polarization
from ...errors import TomographyError, warn
from ..limits import require_few_qubits
from ..options import Options
from ..tables.kinds import PhotonCells
from ..vocabulary import is_polarization
from .cells import parse_counts

# So many counting times in a row seldom rise by design.
_LEAST_CLOCK_TICKS = 5


def read_photon_cells(cells: PhotonCells, options: Options) -> TomographyData:
    """The data of projectors such as "HD", with any counting times as exposures."""
    labels, place = cells.labels, cells.places.__getitem__
    require_few_qubits(len(labels[0]))
    for k, label in enumerate(labels):
        if not is_polarization(label) or len(label) != len(labels[0]):
            raise TomographyError(
                f"{place(k)}: unknown label {label[:40]!r}: write one of {POLARIZATIONS} a photon"
            )
    times = None if cells.times is None else parse_counts(cells.times, place, options)
    if times is not None and len(times) >= _LEAST_CLOCK_TICKS and (times[1:] > times[:-1]).all():
        warn(
            "a column is taken for counting times, but rises like a clock: if it is one, name it "
            "timestamp"
        )
    counts = parse_counts(cells.counts, place, options)
    chosen = options.take_all("right_circular", "reverse_labels")
    return from_polarization(zip(labels, counts), exposure=times, **chosen)
