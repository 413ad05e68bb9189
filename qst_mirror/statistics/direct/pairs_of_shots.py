"""The purity, from pairs of different shots: 2^-n times the sum of every Pauli's squared mean."""

import math

import numpy as np

from ...data.local_shots import LocalShots
from ...errors import TomographyError
from ...kernels.parities import measured_paulis
from ...support.arrays import Array
from ...support.memory import require_memory
from ..cumulants import Cumulants, of_draw
from .parity_tables import ParityTable
from .tally import Found, found_with

# The scatter between fewer settings says too little of their draw.
_LEAST_RANDOM = 12
# Uniform draws are refused about this seldom.
_FALSE_ALARM = 1e-6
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
    is_complete = are_paulis and 3 ** min(n, 40) <= len(settings) and _is_complete(shots, settings)
    if not is_complete:
        _require_random(shots, settings, were_chosen)
    is_pooled = (are_paulis and n <= _MOST_POOLED) or is_complete
    is_across = n <= _MOST_ACROSS and shots.sizes[settings].mean() < _FEW_SHOTS
    if not (is_pooled or is_across):
        _require_pairs(n, shots.sizes)
    table = ParityTable(shots, settings, _FEWER)
    if is_pooled:
        return _pooled(table, level)
    return _across_settings(table, level) if is_across else _within_settings(table, level)


def _is_complete(shots: LocalShots, settings: Array) -> bool:
    numbers = 3 ** np.arange(shots.num_qubits) @ shots.letters[:, settings]
    return len(np.unique(numbers)) == 3**shots.num_qubits


def _require_random(shots: LocalShots, settings: Array, were_chosen: bool) -> None:
    fault = ""
    if were_chosen:
        fault = "were planned for another figure"
    elif len(settings) < _LEAST_RANDOM:
        fault = f"are fewer than the {_LEAST_RANDOM} that a random draw needs"
    elif _favours_some_axes(shots, settings):
        fault = "favour some axes, which a random draw would not"
    if fault:
        raise NotRandom(
            f"the settings do not determine the purity of {shots.num_qubits} qubits: they are not "
            f"complete, and {fault}. Measure qm.random_settings, or choose fewer with qubits="
        )


def _favours_some_axes(shots: LocalShots, settings: Array) -> bool:
    """Whether any qubit or pair has other second moments of its axes than uniform draws have."""
    qubits, settings = range(min(shots.num_qubits, 30)), settings[:20_000]
    axes = shots.axes(qubits, settings)
    moments = (axes[..., None] * axes[..., None, :] - np.eye(3) / 3) * math.sqrt(1.5)
    flat = moments.reshape(len(axes), -1, 9).swapaxes(0, 1).reshape(len(settings), -1)
    alone = (flat.sum(axis=0).reshape(-1, 9) ** 2).sum(axis=1)
    paired = np.triu(((flat.T @ flat).reshape(len(axes), 9, -1, 9) ** 2).sum(axis=(1, 3)), 1)
    # Each has the mean 1, and at worst a chi-squared distribution of 2 or of 4 degrees of freedom.
    bound = math.log(len(axes) ** 2 / _FALSE_ALARM)
    if max(alone.max(), 1.6 * paired.max()) > bound * len(settings):
        return True
    # A slight bias shows in all qubits together.
    return alone.sum() / len(settings) > len(axes) + math.sqrt(2 * len(axes) * bound) + bound


def _least_variance(n: int, sizes: Array) -> float:
    """That of pairs within settings, for the maximally mixed state."""
    pairs = (sizes * (sizes - 1))[sizes >= 2] / 2
    return 2.5 ** min(n, 200) * np.sum(1 / pairs) / len(pairs) ** 2 if len(pairs) else math.inf


def _require_pairs(n: int, sizes: Array) -> None:
    if _least_variance(n, sizes) > 1 or np.count_nonzero(sizes >= 2) < _LEAST_RANDOM:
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
