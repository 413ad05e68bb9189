"""`covering_settings`: few settings in which every wanted group of qubits is measured in full."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np

from ..errors import TomographyError
from ..support.arrays import Array, Seed
from ..support.checks import qubit_list, random_numbers, whole_number
from .pauli_labels import all_settings, setting_label

# A search that lowers the sum of this to the power of each count covers all, and about evenly.
_DECAY = 0.15
_SWEEPS_PER_SETTING = 2
# Beyond this many settings of all groups together, the search takes too long.
_MOST_SEARCHED = 200_000
# Far beyond any device. The labels of ten times as many would take gigabytes.
_MOST_QUBITS = 100_000


def covering_settings(num_qubits: int, groups: Any = 2, *, seed: Seed = 0) -> list[str]:
    """A short list of Pauli labels in which each group sees all its settings, about equally often.

    Args:
        num_qubits: The qubits that are measured.
        groups: A size, for all groups of so many qubits; or a list of groups, or a `CouplingMap`.
        seed: Another seed gives another list.

    Example:
        >>> len(qm.covering_settings(50, [(k, k + 1) for k in range(49)]))
        9
    """
    n, rng = whole_number(num_qubits, "num_qubits", most=_MOST_QUBITS), random_numbers(seed)
    if isinstance(groups, Real):
        settings = _for_all(n, whole_number(float(groups), "groups"), rng)
    else:
        listed = groups.get_edges() if hasattr(groups, "get_edges") else groups
        if isinstance(listed, str) or not np.iterable(listed) or not (listed := list(listed)):
            raise TomographyError(
                "groups must be a size such as 2, or a list such as [(0, 1), (1, 2)]"
            )
        settings = _cover(n, sorted({tuple(sorted(qubit_list(each, n))) for each in listed}), rng)
    return [setting_label(setting) for setting in settings]


def _for_all(n: int, size: int, rng: np.random.Generator) -> Array:
    if size > n:
        raise TomographyError(f"{n} qubits have no groups of {size}: lower groups")
    if size == 2 and 9 * math.comb(n, 2) > _MOST_SEARCHED:
        # Two qubits differ in their row or in their column of a square.
        side = math.isqrt(n - 1) + 1
        return np.vstack([_for_all(side, 2, rng)[:, digit] for digit in divmod(np.arange(n), side)])
    _require_searchable(3 ** min(size, 20) * math.comb(n, size))
    return _cover(n, list(itertools.combinations(range(n), size)), rng)


def _require_searchable(settings: int) -> None:
    if settings > _MOST_SEARCHED:
        raise TomographyError(
            f"these groups have over {_MOST_SEARCHED:,} settings together: list fewer or smaller "
            "ones, or measure random settings"
        )


def _cover(n: int, groups: Sequence[tuple[int, ...]], rng: np.random.Generator) -> Array:
    """(settings, qubits) bases."""
    _require_searchable(sum(3 ** min(len(group), 20) for group in groups))
    partners: list[list[list[int]]] = [[] for _ in range(n)]
    for group in groups:
        for qubit in group:
            partners[qubit].append([other for other in group if other != qubit])
    size = max(map(len, groups))
    exact = _orthogonal(partners, size, rng)
    return _searched(partners, size, rng) if exact is None else exact


def _orthogonal(
    partners: list[list[list[int]]], size: int, rng: np.random.Generator
) -> Array | None:
    """The least possible, 3^size settings that each group sees once, if a greedy choice finds them.

    Each qubit's bases are a linear form, modulo 3, of the setting's digits. A group then sees every
    setting if its forms are independent.
    """
    digits = all_settings(size)
    forms: dict[int, Array] = {}
    waiting, known = set(range(len(partners))), np.zeros(len(partners), dtype=int)
    while waiting:
        qubit = max(waiting, key=known.__getitem__)  # The most constrained one goes first.
        is_free = np.arange(len(digits)) > 0
        for others in partners[qubit]:
            if chosen := [forms[other] for other in others if other in forms]:
                is_free[all_settings(len(chosen)) @ chosen % 3 @ 3 ** np.arange(size)] = False
            known[others] += 1
        if not is_free.any():
            return None
        forms[qubit] = digits[is_free.argmax()]
        waiting.remove(qubit)
    columns = np.array([forms[qubit] for qubit in range(len(partners))]).T
    return (digits @ columns + rng.integers(3, size=len(partners))) % 3


def _searched(partners: list[list[list[int]]], size: int, rng: np.random.Generator) -> Array:
    """Random settings, improved one basis at a time. One more is added until all are covered."""
    n = len(partners)
    # A smaller group is filled up with a further column that is always 0.
    padded = [
        np.array([[*each, *[n] * (size - 1 - len(each))] for each in own], dtype=int)
        for own in partners
    ]
    settings = np.pad(rng.integers(3, size=(3**size, n)), [(0, 0), (0, 1)])
    while True:
        for _ in range(_SWEEPS_PER_SETTING):
            for qubit in rng.permutation(n):
                if len(padded[qubit]):
                    _improve(settings, qubit, padded[qubit])
        missing = sum(
            _missing(settings, qubit, own) for qubit, own in enumerate(padded) if len(own)
        )
        if not missing:
            return settings[:, :n]
        more = 1 + len(settings) // 30 * (missing > n)
        settings = np.vstack([settings, np.pad(rng.integers(3, size=(more, n)), [(0, 0), (0, 1)])])


def _tallies(settings: Array, qubit: int, others: Array) -> tuple[Array, Array]:
    """A number for the others' bases by setting and group, and how often it meets each basis."""
    choices = 3 ** others.shape[1]
    contexts = settings[:, others] @ 3 ** np.arange(others.shape[1]) + choices * np.arange(
        len(others)
    )
    seen = np.bincount(
        (3 * contexts + settings[:, [qubit]]).ravel(), minlength=3 * choices * len(others)
    )
    return contexts, seen.reshape(-1, 3)


def _missing(settings: Array, qubit: int, others: Array) -> int:
    wanted = (3 ** (1 + (others < settings.shape[1] - 1).sum(axis=1))).sum()
    return int(wanted - np.count_nonzero(_tallies(settings, qubit, others)[1]))


def _improve(settings: Array, qubit: int, others: Array) -> None:
    """Change a qubit's basis in one setting after another, for as long as that helps."""
    (contexts, seen), bases, every = (
        _tallies(settings, qubit, others),
        settings[:, qubit],
        np.arange(len(settings)),
    )
    while True:
        worth = (_DECAY**seen)[contexts].sum(axis=1)
        gains = worth - worth[every, bases, None] / _DECAY
        row, basis = np.unravel_index(gains.argmax(), gains.shape)
        if gains[row, basis] <= 1e-9:
            return
        seen[contexts[row], bases[row]] -= 1
        seen[contexts[row], basis] += 1
        bases[row] = basis
