"""`purity`: tr(rho^2) of all the qubits, or of some."""

from __future__ import annotations

import math
from collections.abc import Sequence

from qiskit.quantum_info import partial_trace

from ..choices import DEFAULT_METHOD
from ..data.container import TomographyData
from ..data.local_shots import LocalShots
from ..errors import TomographyError, warns_once
from ..fitting.doubts import Verdict, verdict_on
from ..fitting.refitting import rough_limits
from ..fitting.running import fit_uninterrupted
from ..spaces import measures
from ..support.arrays import Seed
from ..support.checks import fraction, qubit_list, random_numbers
from ..support.progress import shows_progress
from .direct.finishing import MOST_FITTED, told
from .direct.pairs_of_shots import NotRandom, purity_of
from .direct.randomness import has_few_tilted_axes
from .folds import require_events
from .intervals import Interval
from .resampling import bootstrap


@warns_once
@shows_progress
def purity(
    data: TomographyData,
    qubits: Sequence[int] | None = None,
    *,
    level: float = 0.95,
    seed: Seed = None,
    progress: bool | None = None,
) -> Interval:
    """The purity of some qubits, without bias and without a fit, from pairs of shots.

    The settings must be all the Pauli settings of these qubits, or be drawn uniformly: by
    `random_settings`, or as random local unitaries. The interval then includes the scatter of that
    draw. To have no bias the estimate must be free to leave its range, as above 1. Any other data
    that determine the state get the purity of `bootstrap`.

    Args:
        data: The counts, of any width.
        qubits: Those of the subsystem; by default all. Beyond about 12, the shots that it takes
            are out of reach.
        level: The confidence level.
        seed: As in `bootstrap`, where that is used.
        progress: As in `fit`.

    Example:
        >>> data = qm.simulate("ghz", settings=qm.random_settings(30, 200, seed=1), seed=1)
        >>> 0.5 in qm.purity(data, [3, 17])
        True
    """
    require_events(data)
    data.space.require_state("purity", "use properties for that of its Choi state")
    level, n = fraction(level, "level"), len(data.dims)
    random_numbers(seed)
    kept = [*range(n)] if qubits is None else qubit_list(qubits, n)
    try:
        shots = LocalShots.of(data, None if qubits is None else kept)
    except TomographyError:  # Their readout depends on the other qubits.
        if n > MOST_FITTED:
            raise
        shots = None
    if shots is None:
        return _by_refits(data, kept, level, seed)
    is_small = len(kept) <= MOST_FITTED and shots.is_tilted.any()
    try:
        if not (is_small and has_few_tilted_axes(shots) and data.marginal(kept).is_complete):
            found = purity_of(shots, level, were_chosen=bool(data.provenance.designs))
            return told(data, found, 0.5 ** len(kept), 1.0, _verdict(data, shots))
    except NotRandom:
        if not (is_small and data.marginal(kept).is_complete):
            raise
    return _by_refits(data.marginal(kept), [*range(len(kept))], level, seed)


def _verdict(data: TomographyData, shots: LocalShots) -> Verdict | None:
    """A small fit of all Pauli settings is cheap, and shows any excess scatter."""
    if len(data.dims) > MOST_FITTED or shots.is_tilted.any() or not data.is_complete:
        return None
    return verdict_on(data, fit_uninterrupted(data, DEFAULT_METHOD, rough_limits(data)))


def _by_refits(data: TomographyData, kept: list[int], level: float, seed: Seed) -> Interval:
    others = sorted({*range(len(data.dims))} - {*kept})
    interval = bootstrap(
        data, lambda x: measures.purity(partial_trace(x, others).data), level=level, seed=seed
    )
    return interval.within(1 / math.prod(data.dims[k] for k in kept), 1)
