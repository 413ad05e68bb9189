"""Readout calibrations as users give them: for each qubit, for groups, or for all together."""

import math
import reprlib
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from ..errors import TomographyError, warn
from ..measurements.detected import ProbedReadout
from ..measurements.readout import Block, ReadoutModel
from ..support.arrays import Array
from ..support.checks import numeric_array, qubit_list

#: Matrices A[measured, prepared] in any form that `readout_model` takes.
Readout: TypeAlias = Any

# Matrices that were typed with six digits should still count.
_SUM_TOLERANCE = 1e-6


class CountedReadout(np.ndarray):
    """Each qubit's matrix, with the whole calibration behind them: its shots and correlations.

    Picking or reordering qubits keeps that. Arithmetic gives plain numbers, taken as exact.
    """

    #: The calibration, and the qubits of it that these matrices are of.
    origin: tuple[ReadoutModel, Array] | None

    def __new__(
        cls, matrices: Array, origin: tuple[ReadoutModel, Array] | None
    ) -> "CountedReadout":
        counted = np.asarray(matrices).view(cls)
        counted.origin = origin
        return counted

    def __array_finalize__(self, source: Any) -> None:
        is_whole = getattr(source, "shape", None) == self.shape
        self.origin = getattr(source, "origin", None) if is_whole else None

    def __array_wrap__(self, array: Array, context: Any = None, is_scalar: bool = False) -> Any:
        plain = np.asarray(array)
        return plain[()] if is_scalar else plain

    def __getitem__(self, key: Any) -> Any:
        part = np.asarray(self)[key]
        picks_qubits = self.ndim == 3 and not isinstance(key, tuple) and np.ndim(part) in (2, 3)
        if self.origin is None or not picks_qubits or np.ndim(key) > 1:
            return part
        return CountedReadout(part, (self.origin[0], self.origin[1][key]))

    def __reduce__(self) -> Any:
        return CountedReadout, (np.asarray(self), self.origin)

    def __repr__(self) -> str:
        groups = [list(block.qubits) for block in self.origin[0].joint] if self.origin else []
        return repr(np.asarray(self)) + f"\nwith the joint errors of qubits {groups}" * bool(groups)


def is_mitigator(readout: Readout) -> bool:
    """Whether this is a mitigator of qiskit-experiments, which knows its physical qubits."""
    return hasattr(readout, "assignment_matrix")


def readout_model(
    readout: Readout, dims: Sequence[int], physical: Sequence[int] | None = None
) -> ReadoutModel:
    """A checked model for these sites. `physical` picks the qubits of a mitigator."""
    n, levels = len(dims), dims[0]
    if is_mitigator(readout):
        readout = _of_mitigator(readout, physical)
    if fits := fitted_detectors(readout):
        readout = _of_detectors(fits, levels)
    if isinstance(readout, ReadoutModel):
        if readout.local.shape[:2] != (n, levels):
            raise _wrong_size(f"is of {len(readout.local)} qubits", n, levels)
        return readout
    if (groups := _by_group(readout, n, levels)) is not None:
        return _of_groups(groups, n, levels)
    matrices = numeric_array(readout, "readout", real=True).astype(float)
    if matrices.shape == (levels**n,) * 2 and n > 1:
        return _of_groups([(range(n), matrices)], n, levels)
    matrices = matrices[None] if n == 1 and matrices.ndim == 2 else matrices
    if matrices.shape != (n, levels, levels):
        raise _wrong_size(f"has shape {matrices.shape}", n, levels)
    _require_probabilities(matrices, range(n))
    return _with_origins(matrices, readout)


def fitted_detectors(readout: Readout) -> list[Any]:
    """The fits that a readout consists of, if it has any."""
    listed = readout.values() if isinstance(readout, Mapping) else readout
    parts = [*listed] if isinstance(readout, list | tuple | Mapping) else [readout]
    if any(hasattr(each, "shots_by_setting") for each in parts):
        raise TomographyError(
            "readout= takes the fit of a detector, not its data: pass qm.fit(data)"
        )
    fits = [each for each in parts if hasattr(each, "probe_shots")]
    if fits and (len(fits) < len(parts) or isinstance(readout, Mapping)):
        raise TomographyError(
            "give fitted detectors as a list of only those, from qubit 0 on; or give each "
            "fit.assignment, which is a plain matrix"
        )
    return fits


def _of_detectors(fits: list[Any], levels: int) -> ReadoutModel:
    detectors = [(fit.space.as_readout(fit.state.data), fit.probe_shots) for fit in fits]
    if (sizes := {size for fit in fits for size in fit.input_dims}) != {levels}:
        raise TomographyError(
            f"the detector has sites of {sorted(sizes)} levels, and the data of {levels}: probe "
            "the levels that are counted"
        )
    for fit in fits:
        if not fit.probe_shots:
            warn("the detector is of frequencies, so error bars take it as exact: fit its counts")
        for doubt in filter(None, (fit.model_warning, *fit.cautions)):
            warn(f"the detector that is given as readout= is in doubt: {doubt}")
    return ProbedReadout.of_detectors(detectors, levels)


def _by_group(readout: Readout, n: int, levels: int) -> list[tuple[Any, Any]] | None:
    """(qubits, matrix) pairs, from a mapping, such pairs, or matrices for qubits in a row."""
    if isinstance(readout, Mapping):
        return list(readout.items())
    if not isinstance(readout, list | tuple) or not readout:
        return None
    if all(
        isinstance(x, list | tuple) and len(x) == 2 and _depth(x[0]) < 2 == _depth(x[1])
        for x in readout
    ):
        return list(readout)
    if not all(_depth(matrix) == 2 for matrix in readout) or {*map(len, readout)} == {levels}:
        return None
    ends = np.cumsum([0, *(round(math.log(len(matrix), levels)) for matrix in readout)])
    if ends[-1] != n:
        raise _wrong_size(f"is of {ends[-1]} qubits", n, levels)
    return [(range(first, end), matrix) for first, end, matrix in zip(ends, ends[1:], readout)]


def _depth(value: Any) -> int:
    return (
        1 + _depth(value[0])
        if isinstance(value, list | tuple | range) and value
        else np.ndim(value)
    )


def _of_groups(groups: list[tuple[Any, Any]], n: int, levels: int) -> ReadoutModel:
    blocks = []
    for qubits, given in groups:
        chosen, matrix = (
            qubit_list(qubits, n),
            numeric_array(given, "readout", real=True).astype(float),
        )
        if matrix.shape != (size := levels ** len(chosen), size):
            raise TomographyError(
                f"the readout of qubits {chosen} has shape {matrix.shape}: give a {size}x{size} "
                f"matrix, with qubit {chosen[0]} as its lowest digit"
            )
        _require_probabilities(matrix[None], [tuple(chosen)])
        blocks.append(Block(tuple(chosen), matrix, np.zeros(size)))
    if len(listed := [qubit for block in blocks for qubit in block.qubits]) > len(set(listed)):
        raise TomographyError("a qubit is in two groups of readout: give one matrix for both")
    return ReadoutModel.of_blocks(blocks, n, levels)


def _with_origins(matrices: Array, readout: Readout) -> ReadoutModel:
    """The matrices, with the shots and correlations of those that came from counts."""
    if isinstance(readout, CountedReadout):
        readout = [readout] if readout.ndim == 2 else [readout[k] for k in range(len(readout))]
    origins = (
        [getattr(each, "origin", None) for each in readout]
        if isinstance(readout, list | tuple)
        else []
    )
    blocks = [Block((q,), matrix, np.zeros(len(matrix))) for q, matrix in enumerate(matrices)]
    models = {id(origin[0]): origin[0] for origin in origins if origin}.values()
    if len(are_stated := {model.excited is not None for model in models}) > 1:
        raise TomographyError("only some calibrations in readout have excited=: give it to all")
    excited = np.zeros(len(matrices))
    for model in models:
        numbers = {
            q: origin[1].item() for q, origin in enumerate(origins) if origin and origin[0] is model
        }
        qubits, part = list(numbers), model.of_qubits(list(numbers.values()))
        blocks = [block for block in blocks if block.qubits[0] not in numbers]
        for block in part.blocks():
            inside = tuple(qubits[k] for k in block.qubits)
            # The matrices may have been edited in place, unless they are not what was counted.
            is_shown = len(inside) == 1 and part.excited is None
            blocks.append(
                Block(inside, matrices[inside] if is_shown else block.matrix, block.shots)
            )
        if part.excited is not None:
            excited[qubits] = part.excited
    n, levels = matrices.shape[:2]
    return ReadoutModel.of_blocks(blocks, n, levels, excited if any(are_stated) else None)


def _require_probabilities(matrices: Array, names: Sequence[Any]) -> None:
    is_bad = (matrices.min(axis=(1, 2)) < 0) | (
        abs(matrices.sum(axis=1) - 1).max(axis=1) > _SUM_TOLERANCE
    )
    if is_bad.any():
        matrix, name = matrices[is_bad.argmax()], names[is_bad.argmax()]
        transposed = matrix.min() >= 0 and np.allclose(matrix.sum(axis=1), 1)
        raise TomographyError(
            f"readout[{name}] = {reprlib.repr(matrix.tolist())} must hold probabilities "
            "A[measured, prepared], each column summing to 1"
            + (": its rows do, as in Aer's ReadoutError, so transpose it" if transposed else "")
        )


def _wrong_size(fault: str, n: int, levels: int) -> TomographyError:
    return TomographyError(
        f"readout {fault}: give one {levels}x{levels} matrix A[measured, prepared] for each of the "
        f"{n} qubits, qubit 0 first; or one matrix over all their outcomes; or a dictionary of "
        "them by group of "
        "qubits"
    )


def _of_mitigator(mitigator: Any, physical: Sequence[int] | None) -> ReadoutModel:
    known = list(mitigator.qubits)
    wanted = known if physical is None else physical
    if missing := sorted(set(wanted) - set(known)):
        raise TomographyError(
            f"the circuits measure physical qubits {missing}, but the mitigator knows only "
            f"{known}: calibrate the qubits that are measured after routing"
        )
    # A correlated one's own `assignment_matrix` ignores the order of the qubits that it is given.
    whole = mitigator.settings.get("assignment_matrix")
    matrices = [mitigator.assignment_matrix([qubit]) for qubit in known] if whole is None else whole
    return readout_model(matrices, (2,) * len(known)).of_qubits([*map(known.index, wanted)])
