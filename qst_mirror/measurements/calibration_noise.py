"""The readout matrices that were estimated from counts, and how far they may be off."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from ..support.arrays import Array
from .base import Measurement
from .pooled import pooled
from .readout import Block, ReadoutModel, by_block, reset_matrix, symmetrised, without_reset

# Half a count keeps an error that was never seen from passing as impossible.
_PSEUDOCOUNT = 0.5


class CountedBlocks:
    """The estimated blocks in the readouts of some runs. Runs with one calibration share them.

    Attributes:
        estimates: Each distinct one.
    """

    def __init__(self, models: Iterable[ReadoutModel | None]) -> None:
        #: For each run, all its blocks, with the place in `estimates` of those that are there.
        self._blocks: list[list[tuple[Block, int | None]]] = []
        self.estimates: list[Block] = []
        #: For each estimate, the populations of its qubits after a reset, if they are known.
        self._excited: list[Array | None] = []
        known: dict[tuple[bytes, int], int] = {}
        for model in models:
            self._blocks.append([])
            seen: Counter[bytes] = Counter()
            if model is None or (model.shots is None and not model.joint):
                continue
            for block in model.blocks():
                place = None
                if block.shots.all():
                    excited = None if model.excited is None else model.excited[[*block.qubits]]
                    counts = block.matrix.tobytes() + block.shots.tobytes() + repr(excited).encode()
                    # Equal counts in two runs are one calibration; in one run, two qubits.
                    seen[counts] += 1
                    place = known.setdefault((counts, seen[counts]), len(known))
                    if place == len(self.estimates):
                        self.estimates.append(block)
                        self._excited.append(excited)
                self._blocks[-1].append((block, place))

    def __bool__(self) -> bool:
        return bool(self.estimates)

    def places(self, run: int) -> dict[tuple[int, ...], int]:
        """By their qubits, the places in `estimates` of a run's blocks."""
        return {block.qubits: place for block, place in self._blocks[run] if place is not None}

    def as_calibrated(self, slopes: list[Array]) -> list[Array]:
        """Slopes in the entries that were counted, from those in the readout's own."""
        return [
            slope if excited is None else slope @ np.linalg.inv(reset_matrix(excited))
            for slope, excited in zip(slopes, self._excited)
        ]

    def overshoots(self) -> list[Array]:
        """For each estimate, the part of it that no readout explains after the stated reset."""
        return [
            np.zeros(matrix.shape)
            if excited is None
            else matrix - without_reset(matrix, excited) @ reset_matrix(excited)
            for (_, matrix, _), excited in zip(self.estimates, self._excited)
        ]


class CalibrationNoise(CountedBlocks):
    """Those of a measurement, which can be made again with other matrices."""

    def __init__(self, measurement: Measurement) -> None:
        self._measurement, self._parts = measurement, measurement.runs
        super().__init__(part.readout_model for part in self._parts)

    def at(self, matrices: Sequence[Array], *, exact: bool = False) -> Measurement:
        """The measurement with other matrices, which are estimates too unless `exact`."""
        parts = []
        for part, blocks in zip(self._parts, self._blocks):
            changed = [
                block
                if place is None
                else Block(block.qubits, matrices[place], block.shots * (not exact))
                for block, place in blocks
            ]
            parts.append(_with_blocks(part, changed) if changed else part)
        return pooled(parts)

    def redrawn(self, rng: np.random.Generator) -> Measurement:
        """The measurement as another run of the calibration might have given it."""
        shots = [np.ceil(block.shots).astype(np.int64) for block in self.estimates]
        return self.at(
            [rng.multinomial(n, chances(b).T).T / n for b, n in zip(self.estimates, shots)]
        )

    def slopes(self, weights: Array, state: Array) -> list[Array]:
        """For each estimate, how the weighted sum of the probabilities changes with its entries."""
        slopes = [np.zeros(block.matrix.shape) for block in self.estimates]
        for (part, share), blocks in zip(self._measurement.split(weights), self._blocks):
            for block, place in blocks:
                if place is not None:
                    ideal = block._replace(matrix=np.eye(block.matrix.shape[1]))
                    others = _with_blocks(
                        part, [ideal if each is block else each for each, _ in blocks]
                    )
                    after = _by_outcome_of(block, share, part)
                    before = _by_outcome_of(ideal, others.born(state), others)
                    slopes[place] += (
                        symmetrised(after.T @ before) if part.is_twirled else after.T @ before
                    )
        return slopes


def chances(block: Block) -> Array:
    """The matrix to compute an estimate's noise with."""
    made_up = 2 * _PSEUDOCOUNT
    return (block.matrix * block.shots + made_up / len(block.matrix)) / (block.shots + made_up)


def least_noisy(block: Block, deviations: float) -> Array:
    """The matrix with every error lower by this many standard deviations of the least certain."""
    rows, columns = block.matrix.shape
    is_right = (
        np.arange(columns)
        == (block.matrix.argmax(axis=1) if block.is_binned else np.arange(rows))[:, None]
    )
    errors = chances(block) * ~is_right
    margin = deviations * np.sqrt((errors * (1 - errors) / block.shots).max())
    lowered = np.maximum(block.matrix - margin, 0) * (errors > 0)
    right = chances(block) * is_right
    # A state that no bin favours keeps its column.
    filled = lowered + right / right.sum(axis=0).clip(1e-300) * (1 - lowered.sum(axis=0))
    return np.where(is_right.any(axis=0), filled, block.matrix)


def _by_outcome_of(block: Block, table: Array, part: Measurement) -> Array:
    assert part.readout_model is not None
    sizes = part.readout_model.outcome_sizes
    rows = table.reshape(-1, math.prod(sizes))
    return by_block(rows, block.qubits, sizes).reshape(-1, len(block.matrix))


def _with_blocks(part: Measurement, blocks: list[Block]) -> Measurement:
    assert part.readout_model is not None
    return part.with_readout(part.readout_model.with_blocks(blocks))
