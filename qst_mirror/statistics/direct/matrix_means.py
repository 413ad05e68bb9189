"""The mean of a matrix, such as a pure target, from Pauli settings that cover it or were drawn."""

import numpy as np

from ...data.draws import DrawnSettings
from ...data.local_shots import LocalShots
from ...kernels.parities import IDLE, letters_at, measured_paulis, over_settings
from ...kernels.pauli import to_pauli
from ...support.arrays import Array, inner
from ..cumulants import Cumulants, of_draw
from .parity_tables import ParityTable
from .pauli_means import Uncovered
from .tally import Found, found_with

#: Terms may be left out if that changes no state's mean by more than this share of the whole.
NEGLIGIBLE = 1e-5


def coefficients_of(matrix: Array) -> Array:
    """Those of each Pauli, in the order of `to_pauli`."""
    return to_pauli(matrix) / len(matrix)


def mean_of_matrix(
    shots: LocalShots, matrix: Array, designs: list[DrawnSettings], name: str, level: float
) -> Found:
    """Each Pauli is shared among the settings that measure it: by their shots, or as planned."""
    n, coefficients = shots.num_qubits, coefficients_of(matrix)
    shares, coefficients[0] = [Cumulants(coefficients[0])], 0
    settings = np.flatnonzero((shots.sizes > 0) & (shots.letters != IDLE).all(axis=0))
    numbers = 3 ** np.arange(n) @ shots.letters[:, settings]
    measured = np.bincount(numbers, shots.sizes[settings], 3**n)
    if not designs and (place := _left_out(coefficients, over_settings(measured, n))) is not None:
        raise Uncovered.of(name, letters_at(np.array([place]), n)[0])
    table = ParityTable(shots, settings, "Use fewer settings or qubits")
    numbers, paulis = table.letters @ 3 ** np.arange(n), measured_paulis(table.letters)
    total, weights = sum(each.shots.sum() for each in designs), np.zeros(paulis.shape)
    if not designs:
        weights = per_share(coefficients, measured, n)[paulis]
    for design in designs:
        own, order = design.settings @ 3 ** np.arange(n), np.argsort(numbers)
        rows = order[np.searchsorted(numbers, own, sorter=order)]
        scales = design.shots.sum() / total * design.shares[own] / design.chances
        alone = np.zeros(paulis.shape)
        alone[rows] = per_share(coefficients, design.shares, n)[paulis[rows]]
        alone[rows] *= (scales / table.sizes[rows])[:, None]
        weights += alone
        if len(drawn := rows[design.chances < 1]):
            terms = (alone * table.sums).sum(axis=1)[drawn]
            known = table.scatter(alone).by_setting[drawn]
            shares.append(of_draw(terms, known, design.chances[design.chances < 1]))
    table.note_slopes(weights)
    shares += [Cumulants(inner(weights, table.sums)), *table.scatter(weights).shares]
    return found_with(table.undoings, shares, level, [])


def per_share(coefficients: Array, shares: Array, num_qubits: int) -> Array:
    """Each Pauli's coefficient over the sum of the shares of the settings that measure it."""
    sums = over_settings(shares, num_qubits)
    return np.divide(coefficients, sums, out=np.zeros(len(sums)), where=sums > 0)


def _left_out(coefficients: Array, coverage: Array) -> int | None:
    """The place of the largest term that is not measured, unless all those are negligible."""
    missing = abs(coefficients) * (coverage <= 0)
    is_negligible = np.linalg.norm(missing) <= NEGLIGIBLE * np.linalg.norm(coefficients)
    return None if is_negligible else int(missing.argmax())
