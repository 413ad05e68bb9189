"""The readout error rates that were estimated from counts, and how far they may be off."""

from collections import Counter

import numpy as np

from ..support.arrays import Array
from .base import Measurement
from .pooled import Pooled

# Half a count keeps a rate that was never seen from passing as exactly zero.
_PSEUDOCOUNT = 0.5


class CalibrationNoise:
    """The estimated rates of a measurement. Runs that share a calibration share its rates.

    Attributes:
        rates: Shape (calibrated qubits, 2): the chance to misread a prepared 0, and a prepared 1.
        shots: The shots behind each rate.
    """

    def __init__(self, measurement: Measurement) -> None:
        self._parts = measurement.parts if isinstance(measurement, Pooled) else [measurement]
        self._is_pooled = isinstance(measurement, Pooled)
        #: For each run, its calibrated qubits with their places in `rates`.
        self._places: list[dict[int, int]] = []
        known: dict[tuple[float, ...], int] = {}
        for part in self._parts:
            self._places.append({})
            seen: Counter[tuple[float, ...]] = Counter()
            for qubit, shots in enumerate(
                () if part.calibration_shots is None else part.calibration_shots
            ):
                matrix = _matrices_of(part)[qubit]
                if shots.all():
                    # Equal counts in two runs are one calibration; in one run, two qubits.
                    counts = (matrix[1, 0], matrix[0, 1], *shots)
                    seen[counts] += 1
                    self._places[-1][qubit] = known.setdefault((*counts, seen[counts]), len(known))
        table = np.array([*known], dtype=float).reshape(-1, 5)
        self.rates, self.shots = table[:, :2], table[:, 2:4]

    def __bool__(self) -> bool:
        return len(self.rates) > 0

    @property
    def chances(self) -> Array:
        """The rates to compute their noise with."""
        return (self.rates * self.shots + _PSEUDOCOUNT) / (self.shots + 2 * _PSEUDOCOUNT)

    @property
    def variances(self) -> Array:
        """The variance of each rate."""
        return self.chances * (1 - self.chances) / self.shots

    def at(self, rates: Array, *, exact: bool = False) -> Measurement:
        """The measurement with other rates, which are estimates too unless `exact`."""
        parts = []
        for part, places in zip(self._parts, self._places):
            if places:
                matrices = _matrices_of(part).copy()
                for qubit, (of_zero, of_one) in zip(places, rates[list(places.values())]):
                    matrices[qubit] = [[1 - of_zero, of_one], [of_zero, 1 - of_one]]
                part = part.with_readout(matrices, None if exact else part.calibration_shots)
            parts.append(part)
        return Pooled(parts) if self._is_pooled else parts[0]

    def redrawn(self, rng: np.random.Generator) -> Measurement:
        """The measurement as another run of the calibration might have given it."""
        shots = np.ceil(self.shots).astype(np.int64)
        return self.at(rng.binomial(shots, self.chances) / shots)


def _matrices_of(part: Measurement) -> Array:
    """Each qubit's matrix. A calibration from counts is the same in all settings."""
    return part.parameters()["readout"].reshape(-1, len(part.output_dims), 2, 2)[0]
