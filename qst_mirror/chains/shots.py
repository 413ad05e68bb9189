"""`LineShots`: shots in local bases, site by site along the line, with the effect of each bit."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..data.container import TomographyData
from ..data.local_shots import LocalShots
from ..errors import TomographyError
from ..kernels.chain_pass import Tiles
from ..support.arrays import Array, kron
from .readouts import readouts_of

# Up to so many different axes, all rows share one table of effects.
_MOST_SHARED = 128
# Neighbouring sites share a matrix if its table stays within this many numbers, as the cache does.
_LARGEST_TABLE, _LARGEST_BLOCK = 150_000, 3
# A part's rows and tables stay within these, and there are two parts at least, for two cores.
_MOST_CODES, _MOST_TABULATED, _LEAST_PARTS = 2**23, 2**20, 2
# A setting with more than this share of the shots is split, and never set aside whole.
_LARGEST_WHOLE = 1 / 200


@dataclass(frozen=True)
class LineShots:
    """Rows of bits, setting by setting.

    Attributes:
        bits: Shape (sites, rows).
        counts: How often each row occurred.
        setting_of: The setting of each row.
        bases: Shape (sites, settings): positions in `axes`.
        axes: The Bloch vector of outcome 0, for each basis.
        run_of: The run that each basis belongs to.
        readouts: Shape (runs, sites, 2, 2): the matrices A[measured, prepared].
    """

    bits: Array
    counts: Array
    setting_of: Array
    bases: Array
    axes: Array
    run_of: Array
    readouts: Array

    @classmethod
    def of(cls, shots: LocalShots, order: Sequence[int]) -> "LineShots":
        """With qubit `order[k]` at site k."""
        bits, bases, axes, run_of = [], [], [], list[int]()
        for number, (run, own) in enumerate(zip(shots.runs, shots.axes_by_run)):
            distinct, places = np.unique(own.round(12) + 0, axis=0, return_inverse=True)
            bits.append(np.unpackbits(run.packed[[*order]], axis=1, count=len(run.counts)))
            places = len(run_of) + places.ravel()
            bases.append(places.astype(np.min_scalar_type(places.max()))[run.bases[[*order]]])
            axes.append(distinct)
            run_of += [number] * len(distinct)
        settings = [run.setting_of + first for run, first in zip(shots.runs, shots.firsts)]
        counts = np.concatenate([run.counts for run in shots.runs]).astype(float)
        rows = np.hstack(bits), counts, np.concatenate(settings)
        readouts = readouts_of(shots, shots.calibration.estimates)[:, [*order]]
        return cls(*rows, np.hstack(bases), np.vstack(axes), np.array(run_of), readouts).weighted(
            counts
        )

    @property
    def total(self) -> float:
        """The number of shots."""
        return float(self.counts.sum())

    @property
    def shots_by_axis(self) -> Array:
        """Shape (sites, 3, 3): the quadratic form that gives the shots along each direction."""
        sizes = np.bincount(self.setting_of, self.counts, self.bases.shape[1])
        return np.array([(axes := self.axes[own]).T * sizes @ axes for own in self.bases])

    def weighted(self, counts: Array) -> "LineShots":
        """With other counts, and without the rows that then have none."""
        kept = np.flatnonzero(counts)
        bits = self.bits if len(kept) == len(counts) else self.bits.take(kept, axis=1)
        return replace(self, bits=bits, counts=counts[kept], setting_of=self.setting_of[kept])

    def split(self, share: float, rng: np.random.Generator) -> tuple["LineShots", "LineShots"]:
        """About this share of the settings, and the others."""
        sizes = np.bincount(self.setting_of, self.counts)
        is_whole = (sizes <= _LARGEST_WHOLE * sizes.sum())[self.setting_of]
        is_drawn = (rng.permutation(len(sizes)) < share * len(sizes))[self.setting_of]
        events = np.ceil(self.counts)
        drawn = rng.binomial(events.astype(np.int64), share) / events
        counts = self.counts * np.where(is_whole, is_drawn, drawn)
        return self.weighted(counts), self.weighted(self.counts - counts)

    def thinned(self, most: float, rng: np.random.Generator) -> "LineShots":
        """About so many shots at most, from all settings."""
        if self.total <= most:
            return self
        events = np.ceil(self.counts).astype(np.int64)
        return self.weighted(self.counts * rng.binomial(events, most / self.total) / events)

    def blurred(self, share: float) -> "LineShots":
        """As if this share of each qubit's bits were random."""
        return replace(self, readouts=(1 - share) * self.readouts + share / 2)

    def effects(self, bases: Array) -> Array:
        """Shape (sites, bases, bit, 4): twice the Pauli coefficients, in these bases."""
        readouts = self.readouts[self.run_of[bases], np.arange(len(self.bits))[:, None]]
        along = (readouts[..., 0] - readouts[..., 1])[..., None] * self.axes[bases][:, :, None]
        return np.concatenate([readouts.sum(axis=3, keepdims=True), along], axis=3)

    def block_size(self, side: int) -> int:
        """How many sites should share a matrix of this side."""
        for size in range(_LARGEST_BLOCK, 1, -1):
            kinds = (2 * len(self.axes)) ** size
            # Each matrix of the table is a sum over Paulis, which must cost less than the rows do.
            is_worth_it = kinds * 4**size * side <= 2 * len(self.counts)
            if is_worth_it and kinds * max(side, 4) ** 2 <= _LARGEST_TABLE:
                return size
        return 1

    def in_tiles(self, side: int, block: int) -> Iterator[Tiles]:
        """The rows in order, in parts that can be visited independently."""
        sites, rows = self.bits.shape
        step = min(-(-rows // _LEAST_PARTS), max(_MOST_CODES * block // sites, 1))
        ends = np.arange(0, rows, step)
        if is_shared := len(self.axes) <= _MOST_SHARED:
            effects = self.effects(np.tile(np.arange(len(self.axes)), (sites, 1)))
        else:
            most = np.clip(_MOST_TABULATED // (2 * sites * max(side, 4) ** 2), 8, 2**15)
            firsts = np.unique(self.setting_of, return_index=True)[1]
            ends = np.union1d(ends, firsts[::most])
        for part in map(slice, ends, [*ends[1:], rows]):
            if is_shared:
                kinds = self.bases.take(self.setting_of[part], axis=1)
            else:
                settings, kinds = np.unique(self.setting_of[part], return_inverse=True)
                effects = self.effects(self.bases[:, settings])
            codes = 2 * kinds.astype(np.uint16) + self.bits[:, part]
            codes, joint = _in_blocks(codes, effects.reshape(sites, -1, 4), block)
            yield Tiles.of(codes, self.counts[part], joint)


def local_shots(data: TomographyData) -> LocalShots:
    """The shots of data that a chain can be fitted to."""
    if not data.are_events or (shots := LocalShots.of(data)) is None:
        raise TomographyError(
            "a chain needs the bit strings of qubits that were each measured along an axis, and "
            "these data are of another kind: use fit"
        )
    return shots


def _in_blocks(codes: Array, effects: Array, block: int) -> tuple[Array, Array]:
    """The codes and effects of neighbouring sites together. Idle sites fill up the last block."""
    spare, kinds = -len(codes) % block, effects.shape[1]
    codes = np.pad(codes, [(0, spare), (0, 0)])
    effects = np.concatenate([effects, np.tile(np.eye(4)[0], (spare, kinds, 1))])
    joint_codes, joint = codes[::block], effects[::block]
    for k in range(1, block):
        joint_codes, joint = joint_codes * kinds + codes[k::block], kron(joint, effects[k::block])
    return joint_codes, joint
