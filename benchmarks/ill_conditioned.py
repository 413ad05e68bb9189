"""The fidelity of a cat state from displaced parity, where an unbiased estimate is useless."""

import argparse
import warnings

import numpy as np
from scipy.linalg import expm
from scipy.special import factorial

import qst_mirror as qm
from qst_mirror.statistics.pilots import Pilots
from qst_mirror.statistics.target_fidelity import fidelity_to
from qst_mirror.statistics.unbiased import unbiased_interval
from qst_mirror.support.arrays import Array, inner

from .recording import run_all, write_rows

LEVELS, POINTS, REACH, SHOTS = 10, 13, 1.45, 1000
# Displacements are built in a larger space, and then cut off.
_BUILT_LEVELS = 50


def parity_effects() -> Array:
    """Even and odd parity after each displacement of a square grid."""
    lowering = np.diag(np.sqrt(np.arange(1, _BUILT_LEVELS)), 1)
    axis, effects = np.linspace(-REACH, REACH, POINTS), []
    for alpha in (axis[:, None] + 1j * axis).ravel():
        shift = expm(alpha * lowering.T - np.conj(alpha) * lowering)[:LEVELS]
        parity = shift * (-1) ** np.arange(_BUILT_LEVELS) @ shift.conj().T
        effects.append([(np.eye(LEVELS) + sign * parity) / 2 for sign in (1, -1)])
    return np.array(effects)


def cat(size: float, sign: complex) -> Array:
    """|size> + sign |-size>."""
    n = np.arange(LEVELS)
    ket = (size**n + sign * (-size) ** n) / np.sqrt(factorial(n))
    return ket / np.linalg.norm(ket)


def trial(seed: list[int]) -> list[float]:
    """Whether the interval holds the truth, its half-width, and that of the unbiased one."""
    rng, effects = np.random.default_rng(seed), parity_effects()
    target, flipped = cat(1.3, 1j), cat(1.3, -1j)
    projector = np.outer(target, target.conj())
    truth = 0.92 * projector + 0.08 * np.outer(flipped, flipped.conj())
    counts = rng.multinomial(SHOTS, np.einsum("skij,ji->sk", effects, truth).real)
    data = qm.from_povm(effects.reshape(-1, LEVELS, LEVELS), counts.ravel())
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the measurement is too ill-conditioned")
        found = qm.fidelity(data, target, seed=rng)
    unbiased = unbiased_interval(Pilots(data, rng), fidelity_to(target, data), 0.95).interval
    widths = [(interval.high - interval.low) / 2 for interval in (found, unbiased)]
    return [inner(projector, truth) in found, *widths]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repetitions", type=int, default=40)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    trials = run_all(trial, [([arguments.seed, k],) for k in range(arguments.repetitions)])
    means = zip(("coverage", "half-width", "unbiased half-width"), np.mean(trials, axis=0).tolist())
    write_rows("ill_conditioned", [{"repetitions": arguments.repetitions, **dict(means)}])


if __name__ == "__main__":
    main()
