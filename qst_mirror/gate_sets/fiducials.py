"""Fiducials: short sequences that prepare enough states, and that measure in enough bases."""

import itertools
import math
from typing import NamedTuple

import numpy as np
from qiskit.circuit.library import RZGate, SXGate

from ..errors import TomographyError
from ..support.arrays import Array, tensor
from .model import GateSet
from .words import Word

# By dimension, how many preparations and measurements to choose: a few more than the least.
_COUNTS = {2: (6, 4), 4: (16, 9)}
# Longer fiducials would err more than they tell, and more candidates would hardly be better.
_LONGEST, _MOST_CANDIDATES = 10, 600
# Each further gate must add this share to what a fiducial tells.
_COST_OF_A_GATE = 0.03
# Fiducials that see some direction less well than this would need hundreds of times the shots.
_LEAST_SEEN = 0.05
# What is known before any row is chosen, beside rows of about 1.
_PRIOR = 1e-5
_REMEDIES = {"sx": SXGate().to_matrix(), "rz(pi/2)": RZGate(math.pi / 2).to_matrix()}


class Fiducials(NamedTuple):
    """The preparations with the states that they make, and the measurements with their effects."""

    starts: list[Word]
    kets: Array
    ends: list[Word]
    bras: Array


def fiducials_for(ideal: GateSet) -> Fiducials:
    """Or an error that names the gates to add."""
    if (found := _complete(ideal)) is not None:
        return found
    n = len(ideal.effects).bit_length() - 1
    extras = {
        name + f" on qubit {qubit}" * (n > 1): tensor(
            gate if k == qubit else np.eye(2) for k in range(n)
        )
        for qubit in range(n)
        for name, gate in _REMEDIES.items()
    }

    def helps(names: tuple[str, ...]) -> bool:
        added = GateSet.ideal(np.array([extras[name] for name in names])).gates
        return _complete(ideal._replace(gates=np.concatenate([ideal.gates, added]))) is not None

    choices = (x for size in range(1, len(extras)) for x in itertools.combinations(extras, size))
    raise TomographyError(
        "these gates cannot prepare and measure enough states to be characterised: add "
        + " and ".join(next((names for names in choices if helps(names)), [*extras]))
    )


def _complete(ideal: GateSet) -> Fiducials | None:
    d = len(ideal.effects)
    starts, kets = _best(ideal.state[None], ideal.gates.mT, _COUNTS[d][0])
    ends, bras = _best(ideal.effects, ideal.gates, _COUNTS[d][1])
    for rows in (kets.reshape(-1, d * d), bras.reshape(-1, d * d)):
        if np.linalg.eigvalsh(rows.T @ rows)[0] < _LEAST_SEEN**2:
            return None
    return Fiducials(starts, kets[:, 0], [word[::-1] for word in ends], bras)


def _best(rows: Array, gates: Array, count: int) -> tuple[list[Word], Array]:
    """The most telling among the shortest words that turn some rows into others."""
    found: dict[bytes, tuple[Word, Array]] = {_key(rows): ((), rows)}
    latest = [*found.values()]
    while latest and len(latest[0][0]) < _LONGEST and len(found) < _MOST_CANDIDATES:
        longer = [((*word, k), each) for word, x in latest for k, each in enumerate(x @ gates)]
        latest = [each for each in longer if found.setdefault(_key(each[1]), each) is each]
    words, stack = zip(*found.values())
    costs = 1 + _COST_OF_A_GATE * np.array([*map(len, words)])
    picks, _ = most_telling(np.array(stack), count, costs=costs)
    return [words[k] for k in sorted(picks)], np.array([stack[k] for k in sorted(picks)])


def _key(rows: Array) -> bytes:
    return (rows.round(6) + 0).tobytes()


def most_telling(
    blocks: Array, count: int, known: Array | None = None, costs: Array | float = 1.0
) -> tuple[list[int], Array]:
    """Greedily, the blocks of rows that add most to the determinant of the information.

    There are `count`, or more if some direction is still unseen. It also gives the information that
    is then `known`.
    """
    known = _PRIOR * np.eye(blocks.shape[2]) if known is None else known
    solved = (blocks.reshape(-1, blocks.shape[2]) @ np.linalg.inv(known)).reshape(blocks.shape)
    picks: list[int] = []
    while len(picks) < len(blocks):
        forms = np.eye(blocks.shape[1]) + solved @ blocks.mT
        # Rounding must not decide between equals, or another machine would choose other circuits.
        gains = (np.linalg.slogdet(forms)[1] / costs).round(3)
        gains[picks] = -1
        if len(picks) >= count and gains.max() < math.log(1 + _LEAST_SEEN**2 / _PRIOR):
            break
        picks.append(best := int(gains.argmax()))
        overlaps = solved.reshape(-1, blocks.shape[2]) @ blocks[best].T
        solved -= (overlaps @ np.linalg.solve(forms[best], solved[best])).reshape(blocks.shape)
    rows = blocks[picks].reshape(-1, blocks.shape[2])
    return picks, known + rows.T @ rows
