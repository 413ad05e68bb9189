"""The purity, from pairs of different shots: 2^-n times the sum of every Pauli's squared mean."""

import math
from dataclasses import replace

import numpy as np

from ...data.local_shots import LocalShots
from ...errors import TomographyError
from ...kernels.parities import measured_paulis
from ...support.arrays import Array
from ...support.memory import require_memory
from ..cumulants import Cumulants, of_draw
from .parity_tables import ParityTable
from .randomness import LEAST_RANDOM, why_not_random
from .tally import Found, found_with

# If a kind of Pauli did not occur in a sample, it would on average not have more often than this.
_UNSEEN = 3
# Up to so many qubits, an array over all Paulis is affordable.
_MOST_POOLED = 11
# With fewer shots a setting, pairs from different settings tell more than those from one.
_FEW_SHOTS, _MOST_ACROSS = 8, 6
_FEWER = "Choose fewer with qubits="


class NotRandom(TomographyError):
    """The settings are not complete, and cannot be taken for uniform draws."""


def purity_of(shots: LocalShots, level: float, *, were_chosen: bool) -> Found:
    """The purity of all the qubits."""
    n, settings = shots.num_qubits, np.flatnonzero(shots.sizes)
    are_paulis = not shots.is_tilted.any()
    covered = _share_measured(shots, settings) if are_paulis else 0.0
    if covered < 1 and (
        fault := "were planned for another figure" * were_chosen or why_not_random(shots)
    ):
        raise NotRandom(
            f"the settings do not determine the purity of {n} qubits: they are not complete, and "
            f"{fault}. Measure qm.random_settings, or choose fewer with qubits="
        )
    is_pooled = (are_paulis and n <= _MOST_POOLED) or covered == 1
    is_across = n <= _MOST_ACROSS and shots.sizes[settings].mean() < _FEW_SHOTS
    if not (is_pooled or is_across):
        _require_pairs(n, shots.sizes)
    table = ParityTable(shots, settings, _FEWER)
    method = _pooled if is_pooled else _across_settings if is_across else _within_settings
    found = method(table, level)
    return _allowing_for_unseen(found, n, covered) if are_paulis else found


def _share_measured(shots: LocalShots, settings: Array) -> float:
    """Of all Pauli settings."""
    if (n := shots.num_qubits) > 39:  # Their numbers would overflow, and none is repeated.
        return len(settings) / 3 ** min(n, 100)
    return len(np.unique(3 ** np.arange(n) @ shots.letters[:, settings])) / 3**n


def _allowing_for_unseen(found: Found, n: int, covered: float) -> Found:
    """A few Paulis may have the mean 1, as in a GHZ state, and the draw may have missed them."""
    hidden, interval = math.ceil(_UNSEEN * (1 - covered) / covered) / 2**n, found.interval
    high, std = max(interval.high, interval.estimate + hidden), max(interval.std, hidden / 4)
    return found._replace(interval=replace(interval, high=high, std=std))


def _least_variance(n: int, sizes: Array) -> float:
    """That of pairs within settings, for the maximally mixed state."""
    pairs = (sizes * (sizes - 1))[sizes >= 2] / 2
    return 2.5 ** min(n, 200) * np.sum(1 / pairs) / len(pairs) ** 2 if len(pairs) else math.inf


def _require_pairs(n: int, sizes: Array) -> None:
    if _least_variance(n, sizes) > 1 or np.count_nonzero(sizes >= 2) < LEAST_RANDOM:
        raise _too_few(n)


def _too_few(n: int) -> TomographyError:
    return TomographyError(
        f"the shots are too few to say anything of the purity of {n} qubits, since each further "
        "qubit needs 1.6 times as many in each setting: choose fewer with qubits="
    )


def _supports(n: int) -> Array:
    """For each subset of the qubits, how many Paulis act on just those."""
    return 3.0 ** np.bitwise_count(np.arange(2**n))


def _within_settings(table: ParityTable, level: float) -> Found:
    """Each setting's pairs give the purity on average over its draw."""
    n, sizes = table.axes.shape[1], table.sizes
    pairs = np.where(sizes >= 2, sizes * (sizes - 1), np.inf)[:, None] * np.sum(sizes >= 2)
    weights = _supports(n) / 2**n / pairs
    terms = (weights * (table.sums**2 - table.squares)).sum(axis=1)[sizes >= 2]
    table.note_slopes(2 * weights * table.sums * (1 - 1 / sizes[:, None]))
    return _of_random_terms(table, terms.sum(), terms, level)


def _across_settings(table: ParityTable, level: float) -> Found:
    """Each setting gives the whole state on average, and two different ones their product."""
    count, n = table.axes.shape[:2]
    require_memory(24 * count * 4**n, f"the shadows of {n} qubits", _FEWER)
    subsets = np.zeros(1, dtype=int)
    shadows = np.ones((count, 1))
    for qubit in range(n):
        local = np.c_[np.ones(count), 3 * table.axes[:, qubit]]
        shadows = (local[:, :, None] * shadows[:, None, :]).reshape(count, -1)
        subsets = np.concatenate([subsets, *[subsets | 1 << qubit] * 3])
    means = (table.sums / table.sizes[:, None])[:, subsets]
    others = ((shadows * means).sum(axis=0) - shadows * means) / (count * (count - 1) * 2**n)
    weights = np.zeros(table.sums.shape)
    np.add.at(weights.T, subsets, (shadows * others).T / table.sizes)
    terms = (weights * table.sums).sum(axis=1)
    table.note_slopes(2 * weights)
    return _of_random_terms(table, terms.sum(), 2 * terms, level)


def _of_random_terms(table: ParityTable, estimate: float, terms: Array, level: float) -> Found:
    shares = [Cumulants(estimate), of_draw(terms)]
    return found_with(table.undoings, shares, level, [], len(terms) - 1)


def _pooled(table: ParityTable, level: float) -> Found:
    """All shots of a Pauli are paired. It also stands for unmeasured ones on its qubits."""
    n, paulis = table.axes.shape[1], measured_paulis(table.letters)

    def gathered(values: Array) -> Array:
        """For each setting and subset, the sum over all settings that measure its Pauli."""
        return np.bincount(paulis.ravel(), np.broadcast_to(values, paulis.shape).ravel())[paulis]

    sums, squares, shots = map(gathered, (table.sums, table.squares, table.sizes[:, None]))
    # Each Pauli appears once for each of its settings.
    once = (shots >= 2) / gathered(np.ones(1))
    if not (seen := once.sum(axis=0)).all():
        raise _too_few(n)
    covered, shots = (seen / _supports(n)).clip(0, 1).round(12), np.maximum(shots, 2)
    scales, squared = 1 / (2**n * covered), (sums**2 - squares) / (shots * (shots - 1))
    slopes = 2 * scales * sums / shots**2 * (once > 0)
    slopes[:, 0] = 0
    table.note_slopes(slopes)
    # The scatter between Paulis holds shot noise, but counts only as far as some were left out.
    (_, plain, skew), *rest = table.scatter(slopes * np.sqrt(covered)).shares
    noise = ((squares - sums**2 / shots) / (shots * (shots - 1))) ** 2
    # Means that are noisy themselves show the noise of their squares twice.
    twice = 2 * np.sum(once * covered * scales**2 * noise)
    variance = max(plain - twice, twice)
    residuals = squared - (once * squared).sum(axis=0) / seen * (seen > 1.5)
    weights = scales * np.sqrt((1 - covered) * seen / np.maximum(seen - 1, 1) * once)
    shares = [
        Cumulants(
            np.sum(once * scales * squared),
            variance,
            skew * min(variance / plain, 1) if plain else 0,
        ),
        of_draw((weights * residuals).sum(axis=1)),
        *rest,
    ]
    freedom = math.inf if covered.min() == 1 else len(table.sizes) - 1
    return found_with(table.undoings, shares, level, [], freedom)
