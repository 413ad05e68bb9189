"""Data of one mode of light or of a cavity: homodyne samples, or displaced parity."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import TomographyError
from ..measurements.modes import MOST_LEVELS, DisplacedParity, Homodyne, bin_edges
from ..spaces import Modes
from ..support.arrays import Array
from ..support.checks import numeric_array, positive, whole_number
from ..support.memory import require_memory
from .container import TomographyData
from .given_readout import Readout, readout_model

# More distinct phases than this for each level are binned.
_PHASES_PER_LEVEL = 4
# No state within the levels has more than a few percent of its samples beyond the last edge.
_MOST_BEYOND = 0.05


def from_homodyne(
    phases: ArrayLike,
    samples: Any,
    *,
    levels: int,
    efficiency: float = 1.0,
    vacuum_variance: float = 0.5,
) -> TomographyData:
    """Data from homodyne samples of x cos(phase) + p sin(phase), to fit in the number states.

    A coherent state alpha has the mean sqrt(2) Re(alpha exp(-i phase)) where the vacuum's variance
    is 1/2. The samples are binned finely, and so are the phases if there are very many.

    Args:
        phases: In radians: one for each sample, or one for each row of samples.
        samples: The quadratures: a flat list, or a row for each phase, of any lengths.
        levels: How many number states to keep. A fit warns if that proves too few.
        efficiency: The share of the light that is detected. The fit is of the state before the
            loss.
        vacuum_variance: The variance that the samples have for the vacuum, which sets their scale.

    Example:
        >>> x = np.random.default_rng(1).normal(scale=0.5**0.5, size=(6, 2000))
        >>> data = qm.from_homodyne(np.arange(6) * np.pi / 6, x, levels=6)
        >>> bool(qm.fit(data).state.data[0, 0].real > 0.98)
        True
    """
    levels = _checked_levels(levels)
    if positive(efficiency, "efficiency") > 1:
        raise TomographyError(f"efficiency is a share of at most 1, not {efficiency}")
    angles, values = _by_sample(phases, samples)
    if abs(angles).max() >= 90 and (angles % 0.5 == 0).all():
        raise TomographyError("the phases look like degrees: pass np.radians(phases)")
    edges = bin_edges(levels)
    values = values * math.sqrt(0.5 / positive(vacuum_variance, "vacuum_variance"))
    if (beyond := np.mean(abs(values) > edges[-1])) > _MOST_BEYOND:
        raise TomographyError(
            f"{beyond:.0%} of the samples lie beyond what {levels} levels can give: raise levels=, "
            "or check that vacuum_variance= is the variance of your vacuum's samples"
        )
    setting_of, harmonics = _settings(angles % (2 * np.pi), levels)
    require_memory(
        48 * (len(harmonics) + len(edges)) * levels**2,
        f"homodyne effects on {levels} levels",
        Modes.advice_on_memory,
    )
    measurement = Homodyne(harmonics, edges, efficiency)
    places = setting_of * measurement.shape[1] + np.searchsorted(edges, values)
    counts = np.bincount(places, minlength=math.prod(measurement.shape))
    return TomographyData(measurement, counts.reshape(measurement.shape))


def from_parity(
    displacements: ArrayLike, counts: ArrayLike, *, levels: int, readout: Readout = None
) -> TomographyData:
    """Data from measurements of the parity about points of phase space, as in Wigner tomography.

    Args:
        displacements: The complex points alpha. The state is displaced by *minus* each, so a
            coherent state alpha is always even there. If you list the pulses that you applied,
            negate them.
        counts: Shape (points, 2): how often the parity was even, and how often odd.
        levels: How many number states to keep. A fit warns if that proves too few.
        readout: The matrix A[measured, true] over even and odd, for a contrast below 1.

    Example:
        >>> qm.from_parity([0, 0.5, 0.5j], [[100, 0], [80, 20], [81, 19]], levels=4)
        <TomographyData: dimensions (4,), 3 settings, 300 shots>
    """
    levels, table = _checked_levels(levels), numeric_array(counts, "counts", real=True)
    points = numeric_array(displacements, "displacements").astype(complex)
    if table.shape != (*points.shape, 2):
        raise TomographyError(
            f"counts has shape {table.shape}, but the displacements need {(*points.shape, 2)}: "
            "give the even and the odd count at each complex point"
        )
    return TomographyData(parity_measurement(points, levels, readout), table.reshape(-1, 2))


def parity_measurement(displacements: Any, levels: int, readout: Readout = None) -> DisplacedParity:
    """That of these points, which are checked."""
    levels, points = (
        _checked_levels(levels),
        numeric_array(displacements, "the points").astype(complex),
    )
    require_memory(
        64 * points.size * levels**2, f"parity effects on {levels} levels", Modes.advice_on_memory
    )
    model = readout_model(np.eye(2) if readout is None else readout, (2,))
    model.require_diagonal("from_parity")
    matrix = model.in_force().local[0]
    return DisplacedParity(points.ravel(), levels, matrix)


def _checked_levels(levels: int) -> int:
    if (levels := whole_number(levels, "levels", least=2)) > MOST_LEVELS:
        raise TomographyError(
            f"levels can be at most {MOST_LEVELS}: displace the state towards the origin"
        )
    return levels


def _by_sample(phases: ArrayLike, samples: Any) -> tuple[Array, Array]:
    """A phase and a value for each sample."""
    angles = numeric_array(phases, "phases", real=True).astype(float)
    if (
        isinstance(samples, list | tuple)
        and samples
        and np.ndim(samples[0]) == 1
        and angles.shape == (len(samples),)
    ):
        rows = [numeric_array(row, "samples", real=True) for row in samples]
        angles, samples = np.repeat(angles, [*map(len, rows)]), np.concatenate(rows)
    values = numeric_array(samples, "samples", real=True)
    if not values.size:
        raise TomographyError("there are no samples: pass at least one quadrature")
    if values.ndim == 2 and angles.shape == values.shape[:1]:
        angles = angles[:, None]
    elif angles.shape not in ((), values.shape):
        raise TomographyError(
            f"phases of shape {angles.shape} do not suit samples of shape {values.shape}: give a "
            "phase for each sample, or for each row of them"
        )
    return np.broadcast_to(angles, values.shape).ravel(), values.ravel()


def _settings(angles: Array, levels: int) -> tuple[Array, Array]:
    """Each sample's setting, and each setting's mean of exp(i k phase)."""
    distinct, number_of, repeats = np.unique(
        angles.round(12), return_inverse=True, return_counts=True
    )
    groups = np.arange(len(distinct))
    if len(distinct) > (most := _PHASES_PER_LEVEL * levels):
        shares = (distinct - distinct[0]) / np.ptp(distinct)
        groups = np.unique(np.minimum(shares * most, most - 1).astype(int), return_inverse=True)[1]
    firsts = np.flatnonzero(np.diff(groups, prepend=-1))
    sums = np.array(
        [np.add.reduceat(repeats * np.exp(1j * k * distinct), firsts) for k in range(levels)]
    )
    return groups[number_of], (sums / sums[0]).T
