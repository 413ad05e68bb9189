"""Which channels of a readout tell of which qubits, as the calibration shots show."""

import itertools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from ..errors import ModelWarning, TomographyError, warn
from ..support.arrays import Array

# Joining what is independent costs only some precision, so the tests need not be strict.
_FALSE_ALARM = 0.002
# A correlation of the noise below this moves no figure noticeably.
_HARMLESS_CORRELATION = 0.03


class Group(NamedTuple):
    """Qubits, and the real columns of the signal that depend on them alone."""

    qubits: tuple[int, ...]
    columns: Array


def groups_of(
    calibration: Mapping[tuple[int, ...], Array], channel_of: Array, levels: int
) -> list[Group]:
    """From (shots, columns) signals by the digits that were prepared, qubit 0 first."""
    n, channels = len(next(iter(calibration))), channel_of.max() + 1
    members = channel_of == np.arange(channels)[:, None]
    depends = np.array([_telling(calibration, qubit, members) for qubit in range(n)])
    if (is_mute := ~depends.any(axis=1)).any():
        raise TomographyError(
            f"the calibration's signals do not depend on qubit {is_mute.argmax()}: check that its "
            "strings have qubit 0 rightmost, and that the qubit's channel is among them"
        )
    groups = _connected(depends, _correlated(calibration, members), channel_of)
    if all(_is_calibrated(group, calibration, levels) for group in groups):
        return groups
    apart = _connected(depends, np.eye(channels, dtype=bool), channel_of)
    if lacking := [group for group in apart if not _is_calibrated(group, calibration, levels)]:
        raise TomographyError(
            f"the signals depend on the qubits {[*lacking[0].qubits]} together, but not all their "
            f"{levels ** len(lacking[0].qubits)} states were calibrated: add the others"
        )
    warn(
        "the noise of different qubits' channels is correlated, which is left out: calibrate every "
        "bit string to allow for it",
        ModelWarning,
    )
    return apart


def _telling(calibration: Mapping[tuple[int, ...], Array], qubit: int, members: Array) -> Array:
    """For each channel, whether its mean or its scatter changes with the qubit."""
    n, all_pairs = len(next(iter(calibration))), [*itertools.combinations(calibration, 2)]
    differing = [(a, b) for a, b in all_pairs if a[qubit] != b[qubit]]
    pairs = [(a, b) for a, b in differing if np.count_nonzero(np.subtract(a, b)) == 1]
    if not differing:
        raise TomographyError(f"qubit {qubit} was calibrated in one state only: add the others")
    if not pairs and len(members) != n:
        raise TomographyError(
            f"there are {len(members)} channels for {n} qubits, and the calibration does not show "
            "which qubit moves which: calibrate every bit string, or give a channel for each qubit"
        )
    by_moment = np.zeros((2, members.shape[1]))
    for pair in pairs or differing:
        signals = [calibration[state] for state in pair]
        for k, moments in enumerate((signals, [abs(x - x.mean(axis=0)) for x in signals])):
            variance = sum(each.var(axis=0) / len(each) for each in moments)
            change = moments[0].mean(axis=0) - moments[1].mean(axis=0)
            rounding = 1e-20 * np.maximum(*(abs(each).max(axis=0) for each in signals)) ** 2
            by_moment[k] += change**2 / (variance + rounding + 1e-300)
    freedom = len(pairs or differing) * members.sum(axis=1)
    is_telling = (by_moment @ members.T > chdtri(freedom, _FALSE_ALARM / n)).any(axis=0)
    # Without a pair that differs in this qubit alone, channel k is taken to be qubit k's.
    return is_telling if pairs else is_telling & (np.arange(n) == qubit)


def _correlated(calibration: Mapping[tuple[int, ...], Array], members: Array) -> Array:
    """For each pair of channels, whether their noise is."""
    noise = np.vstack([each - each.mean(axis=0) for each in calibration.values()])
    norms = np.linalg.norm(noise, axis=0)
    squares = members @ (noise.T @ noise / np.outer(norms, norms).clip(1e-300)) ** 2 @ members.T
    freedom = np.outer(*[members.sum(axis=1)] * 2)
    by_chance = chdtri(freedom, _FALSE_ALARM / len(members) ** 2) / len(noise)
    return squares > np.maximum(by_chance, _HARMLESS_CORRELATION**2)


def _connected(depends: Array, correlated: Array, channel_of: Array) -> list[Group]:
    from scipy.sparse.csgraph import connected_components  # Slow to import.

    n = len(depends)
    links = np.block([[np.eye(n, dtype=bool), depends], [depends.T, correlated]])
    numbers = connected_components(links, directed=False)[1]
    return [
        Group(
            tuple(np.flatnonzero(numbers[:n] == k).tolist()),
            np.flatnonzero(numbers[n + channel_of] == k),
        )
        for k in np.unique(numbers[:n])
    ]


def _is_calibrated(group: Group, calibration: Mapping[tuple[int, ...], Array], levels: int) -> bool:
    seen = {tuple(state[qubit] for qubit in group.qubits) for state in calibration}
    return len(seen) == levels ** len(group.qubits)
