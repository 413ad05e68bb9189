"""Measurements of one mode of light or of a cavity, in its first number states."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ..errors import TomographyError
from ..kernels.oscillator import behind_loss, displaced_parity, wave_functions
from ..support.arrays import Array, frozen, shifted
from ..support.memory import require_memory
from ..support.stored_arrays import Stored, expect
from .base import Marginal, Measurement
from .explicit import born_map, sum_effects
from .readout import ReadoutModel
from .saved_readout import checked_readout
from .span import Span

# A bin is this share of the shortest period that a state's distribution of x can have.
_BINS_PER_PERIOD = 8
# The last edge lies this far beyond the classical turning point, and the integrals this far again.
_MARGIN, _TAIL = 1.0, 8.0
# A bin is narrow, so few nodes integrate it exactly; a tail is many periods long.
_NODES, _TAIL_NODES = 4, 64
#: Beyond this, the polynomials of the highest levels overflow.
MOST_LEVELS = 200


def bin_edges(levels: int) -> Array:
    """The edges in x of bins that resolve all levels. The first and last bin reach to infinity."""
    wave_number = math.sqrt(2 * levels - 1)
    reach = wave_number + _MARGIN
    return np.linspace(
        -reach, reach, 2 * math.ceil(_BINS_PER_PERIOD * reach * wave_number / np.pi) + 1
    )


class ModeMeasurement(Measurement):
    """A measurement of a mode, whose levels go on beyond those that are kept."""

    def marginal(self, counts: Array, qubits: Sequence[int]) -> Marginal:
        raise TomographyError("a mode is one system, and has no marginal: use the data whole")

    def with_readout(self, model: ReadoutModel) -> Measurement:
        raise TomographyError(
            "a mode's losses belong to its measurement: give efficiency= to from_homodyne, or "
            "readout= to from_parity"
        )


class Homodyne(ModeMeasurement):
    """Binned quadratures x cos(theta) + p sin(theta), with a setting for each phase or bin of them.

    Args:
        harmonics: Shape (settings, levels): the mean of exp(i k theta) over each setting's samples.
        edges: The edges of the bins.
        efficiency: The share of the light that is detected.
    """

    kind = "homodyne"

    def __init__(self, harmonics: Array, edges: Array, efficiency: Array | float) -> None:
        self.harmonics, self.edges, self.efficiency = harmonics, edges, float(efficiency)
        settings, levels = harmonics.shape
        self.dims, self.shape = (levels,), (settings, len(edges) + 1)
        distances = (np.arange(levels)[:, None] - np.arange(levels)).ravel()
        phases = harmonics[:, abs(distances)]
        # An effect is the product, entry by entry, of its setting's phases and its bin's matrix.
        self._phases = np.where(distances >= 0, phases, phases.conj())
        self._bins = _binned(edges.tobytes(), levels, self.efficiency)

    def born(self, matrix: Array) -> Array:
        return (self._phases * matrix.ravel().conj()).real @ self._bins.T

    def adjoint(self, weights: Array) -> Array:
        return np.einsum("sk,sk->k", self._phases, weights @ self._bins).reshape(self.dims * 2)

    def effect(self, outcome: int) -> Array:
        setting, bin_number = divmod(outcome, self.shape[1])
        return (self._phases[setting] * self._bins[bin_number]).reshape(self.dims * 2)

    def label(self, setting: int) -> str:
        return f"phase {np.angle(self.harmonics[setting, 1]) % (2 * np.pi):.3f}"

    def cut_to(self, levels: int) -> "Homodyne":
        return Homodyne(self.harmonics[:, :levels], self.edges, self.efficiency)

    def span(self, measured: Array, deadline: float = math.inf) -> Span:
        """Each phase, up to half a turn, shows one more pair of the matrix's diagonals."""
        doubled = np.sort(np.angle(self.harmonics[measured, 1] ** 2))
        phases = np.count_nonzero(np.diff(doubled, append=doubled[:1] + 2 * np.pi) > 1e-6)
        return Span.of_rank(
            self.dimension**2 - max(self.dimension - int(phases), 0) ** 2, self.dimension
        )

    @classmethod
    def restored(cls, stored: Stored) -> Measurement:
        harmonics, edges, efficiency = stored["harmonics"], stored["edges"], stored["efficiency"]
        expect(
            2 <= (levels := harmonics.shape[1]) <= MOST_LEVELS and abs(harmonics).max() < 1 + 1e-9
        )
        expect(edges.ndim == 1 and (np.diff(edges) > 0).all() and 0 < efficiency <= 1)
        require_memory(48 * (len(harmonics) + len(edges)) * levels**2, "these effects")
        return Homodyne(harmonics, edges.astype(float), efficiency)

    def parameters(self) -> dict[str, Array]:
        return {
            "harmonics": self.harmonics,
            "edges": self.edges,
            "efficiency": np.array(self.efficiency),
        }


@lru_cache(maxsize=4)
def _binned(packed_edges: bytes, levels: int, efficiency: float) -> Array:
    """For each bin, the flat matrix of the integrals of psi_m psi_n, behind the loss."""

    def integrals(starts: Array, ends: Array, nodes: int) -> Array:
        points, weights = np.polynomial.legendre.leggauss(nodes)
        half = (ends - starts)[:, None] / 2
        waves = wave_functions(starts[:, None] + half * (points + 1), levels)
        return (waves * (half * weights)[..., None]).swapaxes(1, 2) @ waves

    edges = np.frombuffer(packed_edges)
    below, above = integrals(edges[[0, -1]] - [_TAIL, 0], edges[[0, -1]] + [0, _TAIL], _TAIL_NODES)
    ideal = np.array([below, *integrals(edges[:-1], edges[1:], _NODES), above])
    return frozen(behind_loss(ideal, efficiency).reshape(len(ideal), -1))


class DisplacedParity(ModeMeasurement):
    """Even or odd, about each of some points of phase space.

    Args:
        points: The complex amplitudes alpha.
        levels: The number states that are kept.
        readout: A[measured, true], over even and odd.
    """

    _has_effects_at_hand = True

    kind = "parity"

    def __init__(self, points: Array, levels: Array | int, readout: Array) -> None:
        self.points, self.readout = points, readout
        self.dims, self.shape = (int(levels),), (len(points), 2)
        self._parities = displaced_parity(points, int(levels))
        self._offsets, self._contrasts = readout @ [0.5, 0.5], readout @ [0.5, -0.5]

    def born(self, matrix: Array) -> Array:
        return matrix.trace().real * self._offsets + np.outer(
            born_map(self._parities, matrix), self._contrasts
        )

    def adjoint(self, weights: Array) -> Array:
        return shifted(
            sum_effects(self._parities, weights @ self._contrasts), (weights @ self._offsets).sum()
        )

    def effect(self, outcome: int) -> Array:
        point, result = divmod(outcome, 2)
        return shifted(self._contrasts[result] * self._parities[point], self._offsets[result])

    def label(self, setting: int) -> str:
        return f"{self.points[setting]:.3g}"

    def cut_to(self, levels: int) -> "DisplacedParity":
        return DisplacedParity(self.points, levels, self.readout)

    @classmethod
    def restored(cls, stored: Stored) -> Measurement:
        points, levels, readout = (
            stored["points"],
            int(stored["levels"]),
            checked_readout(stored["readout"]),
        )
        expect(2 <= levels <= MOST_LEVELS and points.ndim == 1 and readout.shape == (2, 2))
        require_memory(64 * len(points) * levels**2, "these effects")
        return DisplacedParity(points, levels, readout)

    def parameters(self) -> dict[str, Array]:
        return {"points": self.points, "levels": np.array(self.dimension), "readout": self.readout}
