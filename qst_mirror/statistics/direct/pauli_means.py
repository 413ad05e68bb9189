"""The mean of a sum of Paulis, each from the shots whose setting measures it."""

from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from ...data.local_shots import AXIS_TOLERANCE, LocalShots
from ...data.pauli_labels import setting_label
from ...errors import TomographyError
from ...kernels.parities import IDLE, letters_of, pauli_name
from ...support.arrays import Array
from ...support.blas import own_cores
from ...support.memory import fits_in_memory
from ..cumulants import Cumulants
from .randomness import why_not_random
from .shot_functions import Products
from .tally import Found, Tally

# In tilted bases, a term on k qubits is solved for with all 3^k that act on them.
_MOST_TILTED = 6
# Far above the rounding of a computed coefficient, and below any slip in a typed one.
HERMITIAN_TOLERANCE = 1e-8
NOT_HERMITIAN = "observable is not Hermitian: estimate (A + A*) / 2 and (A - A*) / 2j in two calls"


class Uncovered(TomographyError):
    """The settings do not measure a Pauli that the figure needs."""

    @classmethod
    def of(cls, figure: str, pauli: Array, noun: str = "term", others: int = 0) -> "Uncovered":
        """The error that names it."""
        return cls(
            f"the settings do not determine the {figure}: none measures its {noun} "
            f"{pauli_name(pauli)}{f', or {others:,} more' * (others > 0)}. Measure the setting "
            f"{setting_label(np.minimum(pauli, 2))}, or all that qm.plan lists"
        )


class PauliSum(NamedTuple):
    """Distinct terms as (terms, qubits) letters, their coefficients, and the identity's."""

    letters: Array
    coefficients: Array
    offset: float

    @classmethod
    def of(cls, operator: SparsePauliOp) -> "PauliSum":
        """From a Hermitian operator. Terms that cancel are dropped."""
        if operator.coeffs.dtype == object or not np.isfinite(operator.coeffs).all():
            raise TomographyError("observable needs a finite number for each coefficient")
        scale = abs(operator.coeffs).max(initial=0)
        merged = operator.simplify(atol=1e-14 * scale, rtol=0)
        if abs(merged.coeffs.imag).max() > HERMITIAN_TOLERANCE * scale:
            raise TomographyError(NOT_HERMITIAN)
        letters, values = letters_of(merged.paulis.x, merged.paulis.z), merged.coeffs.real
        acts = (letters != IDLE).any(axis=1)
        is_kept = acts & (abs(values) > 1e-14 * scale)
        return cls(letters[is_kept], values[is_kept], float(values[~acts].sum()))

    @property
    def qubits(self) -> list[int]:
        """Those that it acts on."""
        return np.flatnonzero((self.letters != IDLE).any(axis=0)).tolist()

    @property
    def bounds(self) -> tuple[float, float]:
        """No state's value lies outside these."""
        reach = float(abs(self.coefficients).sum())
        return self.offset - reach, self.offset + reach

    def matrix_on(self, qubits: list[int]) -> Array:
        """The operator on these qubits, which must hold all that it acts on."""
        rows = np.vstack([self.letters[:, qubits], np.full(len(qubits), IDLE)])
        labels = ["".join("XYZI"[letter] for letter in row[::-1]) for row in rows]
        # Qiskit's threads are gone in a forked worker, which would wait for them for ever.
        return SparsePauliOp(labels, [*self.coefficients, self.offset]).to_matrix(force_serial=True)


def mean_of_sum(shots: LocalShots, terms: PauliSum, level: float) -> Found:
    """A term that the settings determine is unbiased however they were drawn."""
    tally, missing = Tally(shots), []
    tally.add_share(Cumulants(terms.offset))
    with own_cores():  # Waking BLAS's threads for each term would take longer than the term.
        for pauli, coefficient in zip(terms.letters, terms.coefficients):
            if not add_pauli(tally, pauli, coefficient):
                missing.append(pauli)
    if missing:
        raise Uncovered.of("mean of this observable", missing[0], others=len(missing) - 1)
    return tally.found(level)


def add_pauli(tally: Tally, pauli: Array, coefficient: float) -> bool:
    """Add a multiple of a Pauli's mean, if the settings determine it."""
    shots, parity = tally.shots, Products.parity(pauli != IDLE)
    qubits = np.flatnonzero(pauli != IDLE)
    is_tilted = len(qubits) <= _MOST_TILTED and shots.is_tilted[qubits].any()
    if is_tilted and _add_by_least_squares(tally, pauli, qubits, parity, coefficient):
        return True
    if len(settings := shots.covering(pauli)):
        tally.add_mean(parity, settings, coefficient, shots.signs(pauli, settings))
        return True
    if not shots.is_tilted[qubits].all() or why_not_random(shots.of_qubits(qubits.tolist())):
        return False
    # Along a uniform axis, each component has the mean square 1/3, and the others average out.
    settings = np.flatnonzero(shots.sizes)
    shadows = (3 * shots.axes(qubits, settings)[range(len(qubits)), :, pauli[qubits]]).prod(axis=0)
    tally.add_drawn(parity, settings, coefficient * shadows / shots.sizes[settings] / len(settings))
    return True


def _add_by_least_squares(
    tally: Tally, pauli: Array, qubits: Array, parity: Products, coefficient: float
) -> bool:
    """A parity along tilted axes is a known mixture of the Paulis on its qubits."""
    settings = np.flatnonzero(tally.shots.sizes)
    if not fits_in_memory(32 * len(settings) * 3 ** len(qubits)):
        return False
    mixtures, sizes = np.ones((len(settings), 1)), tally.shots.sizes[settings]
    for axes in tally.shots.axes(qubits, settings):
        mixtures = (axes[:, :, None] * mixtures[:, None, :]).reshape(len(settings), -1)
    wanted = np.eye(mixtures.shape[1])[pauli[qubits] @ 3 ** np.arange(len(qubits))]
    inverse = np.linalg.pinv((mixtures.T * sizes) @ mixtures, rcond=1e-10, hermitian=True)
    weights = mixtures @ (inverse @ wanted)
    if abs((weights * sizes) @ mixtures - wanted).max() > 10 * AXIS_TOLERANCE:
        return False
    pooled = 1 / ((mixtures @ inverse) * mixtures).sum(axis=1).clip(1e-12)
    tally.add(
        parity,
        settings,
        coefficient * weights,
        lambda sums: mixtures @ (inverse @ (sums @ mixtures)),
        pooled.round(6),
    )
    return True
