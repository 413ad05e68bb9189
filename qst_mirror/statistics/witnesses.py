"""`witness`: a proof of genuine multipartite entanglement, from the fidelity to a target."""

from __future__ import annotations

import itertools
import math

import numpy as np

from ..data.container import TomographyData, require_data
from ..errors import TomographyError, warn, warns_once
from ..spaces.pure_states import ket_of
from ..support.arrays import Array, Seed
from ..support.progress import shows_progress
from .estimating import Estimates
from .floor import fidelity_floor
from .intervals import Interval
from .target_fidelity import Target

MEANING = "below 0 proves genuine multipartite entanglement"
# A target that comes this close to a product is one but for rounding.
_PRODUCT_ABOVE = 1 - 1e-9


@warns_once
@shows_progress
def witness(
    data: TomographyData,
    target: object,
    *,
    level: float = 0.95,
    seed: Seed = None,
    progress: bool | None = None,
) -> Interval:
    """The largest fidelity to the target that a biseparable state can have, minus the measured one.

    If the interval lies below zero, the state is entangled across every cut at once. Otherwise
    nothing follows. Where `fidelity` gives only bounds, the estimate is the cautious one, and
    the proof holds all the same. It warns if the proof rests on a reset that was taken as perfect.

    Args:
        data: The counts, as `fidelity` needs them.
        target: A pure state that is entangled across every cut, as in `fidelity`. Above 12
            qubits it must be a stabiliser state.
        level: The confidence level.
        seed: As in `fidelity`.
        progress: As in `fit`.

    Example:
        >>> plan = qm.plan("ghz", num_qubits=20, error=0.05, seed=1)
        >>> qm.witness(qm.simulate("ghz", settings=plan, seed=1), "ghz").high < 0
        True
    """
    require_data(data).space.require_state("witness", "use fidelity")
    limit = biseparable_limit(goal := Target(target, data), data.dims)
    fidelity, _ = goal.fidelity(Estimates(data, level, seed))
    floor = fidelity_floor(data, goal, fidelity, seed) if fidelity.low > limit else None
    return from_fidelity(limit, fidelity, floor)


def from_fidelity(limit: float, fidelity: Interval, floor: Interval | None) -> Interval:
    """The witness, marked if the floor under the fidelity would prove nothing."""
    interval = fidelity.scaled(-1, limit)
    if floor is None or floor.low > limit or fidelity.low <= limit:
        return interval
    reason = "the proof rests on a perfect reset"
    warn(
        f"{reason}: if the reset caused the calibration's errors, the witness is "
        f"{limit - floor.estimate:.3f}. Give excited=, or leave the readout uncorrected"
    )
    return interval.with_warning(reason)


def biseparable_limit(goal: Target, dims: tuple[int, ...]) -> float:
    """The largest squared Schmidt coefficient of the target, over all cuts."""
    if len(dims) < 2:
        raise TomographyError("entanglement needs two subsystems or more, and these data have one")
    if not goal.is_dense:
        factors = np.zeros(1) if goal.stabilisers is None else goal.stabilisers.factors()
        limit, side = 1 if factors.any() else 0.5, np.flatnonzero(factors == 0).tolist()
    elif goal.quantity.is_linear:
        limit, side = _largest_share(ket_of(goal.quantity.observable), dims)
    else:
        raise TomographyError("a witness needs a pure target: give a ket or a circuit of gates")
    if limit > _PRODUCT_ABOVE:
        raise TomographyError(
            f"the target is a product of the qubits {side} and the others, so no fidelity to it "
            "proves entanglement of all: take the marginal of one entangled part"
        )
    return limit


def _largest_share(ket: Array, dims: tuple[int, ...]) -> tuple[float, list[int]]:
    n, tensor, best = len(dims), ket.reshape(dims[::-1]).T, (0.0, [0])
    for size in range(1, n // 2 + 1):
        for side in itertools.combinations(range(n), size):
            matrix = np.moveaxis(tensor, side, range(size)).reshape(
                math.prod(dims[k] for k in side), -1
            )
            best = max(best, (float(np.linalg.eigvalsh(matrix @ matrix.conj().T)[-1]), [*side]))
    return best
