"""IQ points that were averaged over their shots, as means of each qubit's observable."""

from collections.abc import Sequence

import numpy as np
import scipy.linalg
from scipy.special import ndtri, stdtrit

from ..errors import TomographyError, warn
from ..kernels.pauli import PAULIS
from ..support.arrays import Array, dagger, tensor
from .analogue_means import from_means
from .container import TomographyData

# With fewer independent numbers, the amplifier's noise is a guess.
_LEAST_FREEDOM = 2
# A variance along the signal that is this many times the other is not pooled with it.
_UNEQUAL = 2.5


def from_averages(
    unitaries: Array,
    points: Array,
    shots: Array,
    calibration: Sequence[tuple[tuple[int, ...], Array, float]],
    excited: Array | None,
) -> TomographyData:
    """Data from (settings, qubits) complex averages, after (settings, qubits, 2, 2) unitaries.

    An average does not show its noise. It is taken from the quadrature that holds no signal, and
    from repeats of the calibration, which lists prepared bits with their averages and shots.
    """
    prepared, known, known_shots = map(np.array, zip(*calibration))
    n, observables, means, covariances = points.shape[1], [], [], []
    for qubit in range(n):
        weights = (prepared[:, qubit] == np.arange(2)[:, None]) * known_shots
        if not (totals := weights.sum(axis=1)).all():
            raise TomographyError(f"qubit {qubit} was calibrated in one state only: add the other")
        zero, one = weights @ known[:, qubit] / totals
        if zero == one:
            raise TomographyError(
                f"the calibration's averages do not depend on qubit {qubit}: check it"
            )
        scaled, repeats = ((2 * x[:, qubit] - zero - one) / (zero - one) for x in (points, known))
        strays = (repeats - (1 - 2 * prepared[:, qubit])) * np.sqrt(known_shots)
        ends = (1 + np.outer(scaled.real, [1, -1])) / 2
        # The errors of the two calibrated points move all means together.
        shared = np.diag(1 / shots) + ends / totals @ ends.T
        across = np.sum(strays.imag**2) + scaled.imag @ np.linalg.solve(shared, scaled.imag)
        is_complex = bool(points[:, qubit].imag.any())
        noise = _noise(
            np.sum(strays.real**2),
            len(strays) - 2,
            across,
            is_complex * (len(strays) - 2 + len(scaled)),
        )
        projection = np.maximum(1 - scaled.real**2, 1 / shots) / shots
        contrast = 1 if excited is None else 1 - 2 * excited[qubit]
        covariances.append(contrast**2 * (noise * shared + np.diag(projection)))
        means.append(contrast * scaled.real)
        for turned in dagger(unitaries[:, qubit]) @ PAULIS[3] @ unitaries[:, qubit]:
            observables.append(tensor(turned if k == qubit else PAULIS[0] for k in range(n)))
    return from_means(observables, np.concatenate(means), scipy.linalg.block_diag(*covariances))


def _noise(along: float, repeats: int, across: float, others: int) -> float:
    """One shot's variance along the signal, from sums of squares with their degrees of freedom."""
    if repeats + others < _LEAST_FREEDOM:
        raise TomographyError(
            "these averages do not show their noise: run each calibration circuit several times, "
            "keep single shots, or give the means with their errors to from_means"
        )
    if repeats < _LEAST_FREEDOM:
        warn(
            "the noise of the averages is taken from the quadrature without signal, which after a "
            "phase-sensitive amplifier is too small: run each calibration circuit several times"
        )
    squares, freedom = along + across, repeats + others
    if repeats >= _LEAST_FREEDOM and along * others > _UNEQUAL * across * repeats:
        squares, freedom = along, repeats
    return float(squares / freedom * (stdtrit(freedom, 0.975) / ndtri(0.975)) ** 2)
