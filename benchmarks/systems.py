"""How often the 95% fidelity interval holds the truth beyond plain qubits; the cut-off check."""

import itertools
import math
import warnings
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
from qiskit.quantum_info import random_unitary

import qst_mirror as qm
from qst_mirror.kernels.oscillator import behind_loss, wave_functions
from qst_mirror.support.arrays import Array

from .recording import run_all, write_rows

_RUNS, _FIRST_SEED = 300, 20_000
_LEVELS, _EFFICIENCY, _REGISTER = 12, 0.8, 20
_WIDE_LABELS = qm.covering_settings(_REGISTER)


def _drawn(chances: Array, shots: int, rng: np.random.Generator) -> Array:
    return rng.multinomial(shots, (p := chances.clip(0)) / p.sum(axis=-1, keepdims=True))


def _readout(size: int, rng: np.random.Generator) -> Array:
    return 0.92 * np.eye(size) + 0.08 * rng.dirichlet(np.ones(size), size).T


def _calibration(matrix: Array, shots: int, rng: np.random.Generator) -> Array:
    names = [f"{k:0{len(matrix).bit_length() - 1}b}" for k in range(len(matrix))]
    rows = _drawn(matrix.T, shots, rng).tolist()
    return qm.readout_from_counts({name: dict(zip(names, row)) for name, row in zip(names, rows)})


def _pauli_chances(state: Array) -> Array:
    grid = qm.simulate(state, shots=1).measurement
    return grid.probabilities(state)


def wide_pair(state: Array, shots: int, rng: np.random.Generator) -> qm.TomographyData:
    """Qubits 0 and 1 of a register, under the settings that cover all its pairs."""
    matrices = [_readout(2, rng) for _ in range(2)]
    chances = _pauli_chances(state) @ np.kron(*matrices[::-1]).T
    counts = {}
    for label in _WIDE_LABELS:
        row = _drawn(chances[3 * "XYZ".index(label[-2]) + "XYZ".index(label[-1])], shots, rng)
        counts[label] = dict(enumerate(row.tolist()))
    readout = [_calibration(each, 10 * shots, rng)[0] for each in matrices]
    readout += [np.eye(2)] * (_REGISTER - 2)
    return qm.from_counts(counts, readout=readout).marginal([0, 1])


def joint_readout(state: Array, shots: int, rng: np.random.Generator) -> qm.TomographyData:
    """Three qubits, whose correlated readout is calibrated from counts."""
    counts = _drawn(_pauli_chances(state) @ (matrix := _readout(8, rng)).T, shots, rng)
    return qm.from_array(counts, readout=_calibration(matrix, 4 * shots, rng))


def qutrits(state: Array, shots: int, rng: np.random.Generator) -> qm.TomographyData:
    """Two qutrits with five random bases each, and known readout errors."""
    bases = [[random_unitary(3, seed=rng).data for _ in range(5)] for _ in range(2)]
    unitaries, readout = np.array([*itertools.product(*bases)]), [_readout(3, rng) for _ in bases]
    bras = np.array([reduce(np.kron, row[::-1]) for row in unitaries])
    chances = ((bras @ state) * bras.conj()).sum(axis=2).real @ np.kron(*readout[::-1]).T
    return qm.from_unitaries(unitaries, _drawn(chances, shots, rng), readout=readout)


def homodyne(state: Array, shots: int, rng: np.random.Generator, levels: int = _LEVELS) -> Any:
    """Sixteen phases behind a loss. The samples are drawn from the density, and not from bins."""
    phases, x = np.arange(16) * np.pi / 16, np.linspace(-8, 8, 801)
    waves, numbers = wave_functions(x, len(state)), np.arange(len(state))
    effects = behind_loss(waves[:, :, None] * waves[:, None], _EFFICIENCY)
    samples = []
    for turn in np.exp(-1j * np.outer(phases, numbers)):
        density = np.tensordot(effects, (np.outer(turn, turn.conj()) * state).real, 2)
        below = np.cumsum([0, *(density[1:] + density[:-1])])
        samples.append(np.interp(rng.random(shots), below / below[-1], x))
    return qm.from_homodyne(phases, samples, levels=levels, efficiency=_EFFICIENCY)


def parity(
    state: Array, shots: int, rng: np.random.Generator, levels: int = _LEVELS, side: int = 21
) -> Any:
    """A square of 21 by 21 points, at a contrast of about 0.92."""
    axis, readout = np.linspace(-2.6, 2.6, side), _readout(2, rng)
    points = (axis + 1j * axis[:, None]).ravel()
    blank = qm.from_parity(points, np.ones((len(points), 2)), levels=len(state), readout=readout)
    counts = _drawn(blank.measurement.probabilities(state), shots, rng)
    return qm.from_parity(points, counts, levels=levels, readout=readout)


def coarse_parity(state: Array, shots: int, rng: np.random.Generator) -> Any:
    """Points too far apart for the highest levels, so that `fidelity` turns to the bootstrap."""
    return parity(state, shots, rng, side=17)


KINDS: dict[Callable[..., qm.TomographyData], int] = {
    wide_pair: 4,
    joint_readout: 8,
    qutrits: 9,
    homodyne: _LEVELS,
    parity: _LEVELS,
}


def _cat(levels: int, rng: np.random.Generator) -> Array:
    """Two coherent states of amplitude 1.3, in any direction and with any phase between them."""
    alpha, sign = np.exp(2j * np.pi * rng.random(2)) * [1.3, 1]
    ket = np.array(
        [(alpha**n + sign * (-alpha) ** n) / math.factorial(n) ** 0.5 for n in range(levels)]
    )
    return ket / np.linalg.norm(ket)


def trial(kind: Any, shots: int, noise: float, run: int) -> tuple[bool, float, float]:
    """Coverage, half-width and error. A cat has lost a photon, and any other state is mixed."""
    warnings.simplefilter("ignore", UserWarning)
    rng, d = np.random.default_rng(_FIRST_SEED + run), KINDS.get(kind, _LEVELS)
    if d == _LEVELS:
        target = _cat(d, rng)
        root = np.append(np.sqrt(np.arange(1, d)) * target[1:], 0)[:, None]
    else:
        target, root = random_unitary(d, seed=rng).data[0], rng.normal(size=(d, d, 2)) @ [1, 1j]
    state = (1 - noise) * np.outer(target, target.conj())
    state += noise * root @ root.conj().T / np.linalg.norm(root) ** 2
    truth = (target.conj() @ state @ target).real
    interval = qm.fidelity(kind(state, shots, rng), target, seed=rng)
    return truth in interval, (interval.high - interval.low) / 2, interval.estimate - truth


def cut_off_trial(kind: Any, shots: int, levels: int, run: int) -> tuple[bool, float]:
    """Whether the fit asks for more levels, and how much of the true cat lies beyond them."""
    warnings.simplefilter("ignore", UserWarning)
    rng = np.random.default_rng(_FIRST_SEED + run)
    cat = _cat(20, rng)
    try:
        doubt = qm.fit(kind(np.outer(cat, cat.conj()), shots, rng, levels)).model_warning
    except qm.TomographyError as error:
        doubt = str(error)
    return "levels" in doubt, np.linalg.norm(cat[levels:]) ** 2


def _rows(function: Any, cases: Any, runs: int, names: str) -> list[dict[str, Any]]:
    rows = []
    for kind, *case in cases:
        means = np.mean(run_all(function, [(kind, *case, run) for run in range(runs)]), axis=0)
        rows.append(dict(zip(names.split(), [kind.__name__, *case, *means.tolist()])))
    return rows


def main() -> None:
    cases = itertools.product((homodyne, parity), (100, 1000), (4, 5, 6, 8, 12))
    write_rows("cut_off", _rows(cut_off_trial, cases, 30, "kind shots levels warned beyond"))
    names = "kind shots noise coverage half_width bias"
    rows = _rows(trial, itertools.product(KINDS, (200, 2000), (0.02, 0.2)), _RUNS, names)
    write_rows("systems", rows + _rows(trial, [(coarse_parity, 200, 0.1)], _RUNS // 5, names))


if __name__ == "__main__":
    main()
