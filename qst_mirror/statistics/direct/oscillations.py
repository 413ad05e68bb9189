"""GHZ states from their populations and a parity oscillation.

With every qubit measured at the angle phi on the equator, the parity is a sum of oscillations of
frequency n, n - 2, ... Only the coherence between the two strings of the state has frequency n.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np

from ...data.local_shots import AXIS_TOLERANCE, LocalShots
from ...errors import IncompleteDataWarning
from ...fitting.doubts import Doubt
from ...spaces.pure_states import Cat
from ...support.arrays import Array
from ..intervals import Interval
from .shot_functions import Products
from .tally import Found, Tally

# Weights that shut out the slower oscillations may cost this factor in the error bar.
_MOST_NOISIER = 4
# With fewer angles, a fit of one sinusoid could not show that it is wrong.
_LEAST_ANGLES = 4
_SINUSOID = Doubt(
    "slower oscillations of the parity are taken as absent",
    "the angles are too few or too close together to tell the parity's oscillation from slower "
    "ones, so the error bar is unreliable: it is that of a fitted sinusoid, which takes those as "
    "absent. To exclude them, measure at k pi / n for k = 0 to n - 1",
    IncompleteDataWarning,
)


class Coherence(NamedTuple):
    """The weight of each setting's shots in one part of the coherence, and any doubt of it."""

    weights: Array
    doubts: list[Doubt]


class Oscillation:
    """The settings along Z and on the equator, for the state of these bits and their opposite."""

    def __init__(self, shots: LocalShots, bits: Array) -> None:
        self._shots, self._bits, n = shots, bits, shots.num_qubits
        self._poles = shots.covering(np.full(n, 2))
        flat = np.flatnonzero(shots.sizes)
        for qubit in range(n):
            flat = flat[abs(shots.axes([qubit], flat)[0, :, 2]) < AXIS_TOLERANCE]
        x, y, _ = np.moveaxis(shots.axes(range(n), flat), 2, 0)
        angles = (1 - 2 * bits[:, None]) * np.arctan2(y, x)
        # The qubits must turn together, though each may have its own zero, or the opposite axis.
        offsets = np.exp(2j * (angles - angles[0]))
        if len(flat):
            keys = [(column.round(2) + 0).tobytes() for column in offsets.T]
            usual = offsets[:, [keys.index(Counter(keys).most_common(1)[0][0])]]
            in_step = abs(offsets - usual).max(axis=0) < 10 * AXIS_TOLERANCE
            flat, angles = flat[in_step], angles[:, in_step]
        self._equator, self._turns, self._phases = flat, angles[0], angles.sum(axis=0)

    @property
    def has_populations(self) -> bool:
        """Whether any setting is along Z."""
        return len(self._poles) > 0

    @property
    def is_measured(self) -> bool:
        """Whether several settings lie on the equator."""
        return len(self._equator) > 1

    @property
    def is_all_there_is(self) -> bool:
        """Whether the data hold a scan of angles, and beside it only settings along Z."""
        are_all = len(self._poles) + len(self._equator) == np.count_nonzero(self._shots.sizes)
        return are_all and self.is_measured and bool(self._shots.is_tilted.any())

    def parities(self, level: float) -> tuple[Array, list[Interval]]:
        """The angle of each setting on the equator, as qubit 0 has it, and its parity."""
        parity, intervals = Products.parity(np.ones(len(self._bits), dtype=bool)), []
        for setting in self._equator[:, None]:
            (tally := Tally(self._shots)).add_mean(parity, setting, 1.0)
            intervals.append(tally.found(level).interval)
        return self._turns, intervals

    def coherence(self, phase: float) -> Coherence | None:
        """The weights for 2 Re(exp(i phase) <bits|rho|opposite>), if the angles give it."""
        if not len(self._equator):
            return None
        frequencies = np.arange(self._shots.num_qubits)[:, None]
        waves = np.exp(1j * (self._phases - phase - 2 * frequencies * self._turns))
        if (rough := self._weights(waves[:1])) is None:
            return None
        exact, sizes = self._weights(waves), self._shots.sizes[self._equator]
        if exact is not None and sizes @ exact**2 <= _MOST_NOISIER**2 * (sizes @ rough**2):
            return Coherence(exact, [])
        angles = np.unique(np.exp(2j * self._turns).round(4) + 0)
        return Coherence(rough, [_SINUSOID]) if len(angles) >= _LEAST_ANGLES else None

    def _weights(self, waves: Array) -> Array | None:
        """The least noisy ones that sum the first wave to 1, and the others to 0."""
        roots = np.sqrt(self._shots.sizes[self._equator])
        rows, wanted = np.vstack([waves.real, waves.imag]), np.eye(2 * len(waves))[0]
        # Unequal shots must not make a setting that is needed look like rounding.
        left, values, _ = np.linalg.svd(rows, full_matrices=False)
        kept = left[:, values > 1e-3 * values[0]].T
        shares = roots * np.linalg.lstsq(kept @ rows * roots, kept @ wanted, rcond=None)[0]
        is_solved = abs(rows @ shares - wanted).max() < 10 * AXIS_TOLERANCE * len(self._bits)
        return shares / roots**2 if is_solved else None

    def estimate(self, population: float, coherence: Coherence | None, level: float) -> Found:
        """A multiple of the two strings' population, plus a part of the coherence."""
        tally, every = Tally(self._shots), np.ones(len(self._bits), dtype=bool)
        total = self._shots.sizes[self._poles].sum()
        for flips in np.unique(self._shots.flips[:, self._poles].T, axis=0) if population else ():
            own = self._poles[(flips == self._shots.flips[:, self._poles].T).all(axis=1)]
            strings = Products.of_strings(np.array([self._bits, ~self._bits]) ^ flips, every)
            tally.add_mean(strings, own, population * self._shots.sizes[own].sum() / total)
        if coherence is None:
            return tally.found(level)
        tally.add(Products.parity(every), self._equator, coherence.weights)
        found = tally.found(level)
        return found._replace(doubts=found.doubts + coherence.doubts)


def fidelity_to_cat(shots: LocalShots, cat: Cat, level: float) -> Found | None:
    """Half the sum of the population and the coherence, if the settings give both."""
    oscillation = Oscillation(shots, cat.bits)
    if not oscillation.has_populations or (part := oscillation.coherence(cat.phase)) is None:
        return None
    return oscillation.estimate(0.5, part._replace(weights=part.weights / 2), level)
