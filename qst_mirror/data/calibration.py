"""Readout matrices from the counts of calibration circuits."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..errors import ModelWarning, TomographyError, warn
from ..measurements.readout import Block, ReadoutModel, without_reset
from ..support.arrays import Array
from ..support.checks import numeric_array, require_switches
from .correlations import CalibrationRun, correlated_groups, merged, missed_pairs
from .counts import outcome_number
from .excitation import Excited, Populations, with_excited
from .given_readout import CountedReadout, readout_model
from .pandas_tables import is_pandas

# Fractions that add up to less than this are no numbers of events.
_LEAST_SHOTS = 10


def readout_from_counts(
    calibration: Mapping[str, Mapping[Any, float]],
    *,
    reverse_bits: bool = False,
    excited: Excited = None,
) -> Array:
    """Estimate each qubit's A[measured, prepared] from calibration counts, for ``readout=``.

    The result is an array that also remembers its shots, so that error bars allow for their noise,
    and any correlations that the counts show between qubits. To keep those, every bit string of the
    correlated qubits must have been prepared; otherwise they warn `ModelWarning`.

    Args:
        calibration: Prepared bit string, then measured outcome, then count. Each qubit must be
            prepared as 0 and as 1; all zeros and all ones are enough.
        reverse_bits: The strings have qubit 0 leftmost.
        excited: The share of shots in which a qubit's reset left it in 1, which would otherwise
            pass for readout errors: one number, or one for each qubit from qubit 0 on.

    Example:
        >>> qm.readout_from_counts({"0": {"0": 98, "1": 2}, "1": {"0": 10, "1": 90}})
        array([[[0.98, 0.1 ],
                [0.02, 0.9 ]]])
    """
    require_switches(reverse_bits=reverse_bits)
    if is_pandas(calibration, "DataFrame"):
        raise TomographyError(
            "a table does not say which axis was prepared: pass table.to_dict('index') if its rows "
            "were, or table.to_dict() if its columns were"
        )
    first = next(iter(calibration), None) if isinstance(calibration, Mapping) else None
    if not isinstance(first, str) or not first.strip() or first.strip("01 "):
        raise TomographyError(
            "calibration must map prepared bit strings to counts, as in "
            "{'00': {'00': 990, '01': 10}, '11': {'11': 950, '10': 50}}"
        )
    width = len(first.replace(" ", ""))
    places = range(width)[:: -1 if reverse_bits else 1]

    def bits(key: object, where: str) -> list[int]:
        number = outcome_number(key, width, where)
        return [number >> place & 1 for place in places]

    runs = []
    for prepared, counts in calibration.items():
        where = f"calibration {prepared!r}"
        if not isinstance(counts, Mapping):
            raise TomographyError(f"{where} must map outcomes to counts")
        numbers = numeric_array(list(counts.values()), f"the counts of {where}", real=True)
        if numbers.ndim != 1 or numbers.min(initial=0) < 0:
            raise TomographyError(f"{where} has a negative or nested count: pass raw counts")
        rows = np.array([bits(outcome, where) for outcome in counts], dtype=int).reshape(-1, width)
        runs.append(CalibrationRun(np.array(bits(prepared, where)), rows, numbers))
    matrices = calibrate(runs, qubits := range(width))
    if excited is None:
        return matrices
    populations = Populations(excited, [qubits]).of(qubits)
    model = with_excited(readout_model(matrices, (2,) * width), populations, qubits)
    return CountedReadout(
        without_reset(np.asarray(matrices), populations[:, None]), (model, np.arange(width))
    )


def calibrate(
    runs: Sequence[CalibrationRun], names: Sequence[int], *, joint: bool = False
) -> Array:
    """Each qubit's A[measured, prepared]. `names` are the qubits' numbers, for messages.

    Qubits whose errors are correlated get a joint matrix, and with `joint` all of them do.
    """
    runs, n = merged(runs), len(names)
    alone = [_block(runs, (qubit,)) for qubit in range(n)]
    for name, block in zip(names, alone):
        if not block.shots.all():
            raise TomographyError(
                f"qubit {name} was never prepared as {block.shots.argmin()}: add counts for all "
                "zeros and all ones"
            )
    matrices = np.array([block.matrix for block in alone])
    if max(block.shots.max() for block in alone) < _LEAST_SHOTS and any(
        (run.counts % 1).any() for run in runs
    ):
        warn("the calibration holds frequencies, so error bars take it as exact: pass its counts")
        if n > 1 and len(runs) == 2**n:
            exact = _block(runs, tuple(range(n)))._replace(shots=np.zeros(2**n))
            return CountedReadout(matrices, (ReadoutModel.of_blocks([exact], n, 2), np.arange(n)))
        return matrices
    groups = [tuple(range(n))] if joint else correlated_groups(runs, matrices)
    blocks = [_block(runs, group) for group in groups if 2 ** len(group) <= len(runs)]
    blocks = [block for block in blocks if block.shots.all()]
    kept = {qubit for block in blocks for qubit in block.qubits}
    if missed := max(
        (each for each in missed_pairs(runs, matrices) if not kept & {*each[1:]}), default=None
    ):
        error, a, b = missed
        warn(
            f"the calibration counts show readout errors that are correlated between qubits, most "
            f"of all {names[a]} and {names[b]}: one matrix for each qubit misses a probability by "
            f"{error:.3f}, and will distort the state. Check the order of the bits, or prepare "
            "every "
            'bit string of those qubits, as mitigate="joint" does',
            ModelWarning,
        )
    blocks += [block for block in alone if block.qubits[0] not in kept]
    return CountedReadout(matrices, (ReadoutModel.of_blocks(blocks, n, 2), np.arange(n)))


def _block(runs: Sequence[CalibrationRun], qubits: tuple[int, ...]) -> Block:
    """The matrix of some qubits, with a column of zeros for what was never prepared."""
    places, size = 1 << np.arange(len(qubits)), 2 ** len(qubits)
    tallies = np.zeros((size, size))
    for prepared, bits, counts in runs:
        tallies[:, prepared[list(qubits)] @ places] += np.bincount(
            bits[:, qubits] @ places, counts, size
        )
    shots = tallies.sum(axis=0)
    return Block(qubits, tallies / np.where(shots > 0, shots, 1), shots)
