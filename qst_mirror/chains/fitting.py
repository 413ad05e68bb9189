"""`fit_chain`."""

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from contextlib import closing

from ..data.container import TomographyData, require_data
from ..errors import TomographyError, warn, warns_once
from ..solvers.problem import Status
from ..statistics.folds import require_events
from ..support.arrays import Seed
from ..support.blas import own_cores
from ..support.checks import positive, qubit_list, random_numbers, whole_number
from ..support.memory import require_memory
from ..support.workers import Workers
from .checking import ChainCheck, Comparison, of_held_out, of_marginals, of_purities
from .choosing import Chooser, without_spare_noise
from .likelihood import Likelihood
from .result import ChainFit, local_shots
from .search import climb
from .shots import LineShots
from .targets import pure_chain
from .tensors import LARGEST_BOND, LARGEST_NOISE, Chain
from .watch import OutOfTime, Watch

# Each fifth of the shots must have some.
_LEAST_SHOTS = 100
# For each entry of a site's four matrices: their complex forms, gradients and tables.
_BYTES_AN_ENTRY = 120


@warns_once
def fit_chain(
    data: TomographyData,
    *,
    bond: int | None = None,
    noise: int | None = None,
    order: Sequence[int] | None = None,
    guess: object = None,
    seed: Seed = None,
    max_seconds: float | None = None,
    progress: bool | None = None,
    executor: Executor | None = None,
) -> ChainFit:
    """Find the likeliest mixed state of many qubits on a line, as a chain of small tensors.

    It suits states of little entanglement across each link, such as those of shallow circuits. If
    the bond is too small for the state, it warns `ModelWarning`. After Ctrl-C it returns the best
    chain so far.

    Args:
        data: Shots in any local bases, with any readout calibration for each qubit.
        bond: The size of every link. By default each link grows, up to 8, for as long as that
            predicts held-out settings better.
        noise: The size of each site's noise index; 1 gives a pure state. By default it is chosen in
            the same way.
        order: The qubits in the order of the line. By default that follows the gates of the
            measured circuit, where the data know it, and is otherwise 0, 1, 2 and so on.
        guess: One more start: a circuit, or an earlier `ChainFit`, whose order is then the default.
        seed: Makes the fit and its intervals repeatable.
        max_seconds: When to stop and return the best chain so far.
        progress: As in `fit`.
        executor: As in `bootstrap`. With one, the refits for the intervals are made at once.

    Example:
        >>> data = qm.simulate("ghz", shots=20, settings=qm.random_settings(6, 99, seed=1), seed=1)
        >>> qm.fit_chain(data, seed=1).bonds
        [2, 2, 2, 2, 2]
    """
    require_data(data).space.require_state("fit_chain", "use fit")
    require_events(data)
    bond = None if bond is None else whole_number(bond, "bond", most=LARGEST_BOND)
    noise = None if noise is None else whole_number(noise, "noise", most=LARGEST_NOISE)
    if max_seconds not in (None, math.inf):
        positive(max_seconds, "max_seconds", or_zero=True)
    rng, line = random_numbers(seed), _line(data, order, guess)
    Workers(executor)
    require_memory(_BYTES_AN_ENTRY * 4 * len(line) * (bond or 1) ** 4, "this chain", "Lower bond")
    if data.shots < _LEAST_SHOTS:
        raise TomographyError(f"a chain needs at least {_LEAST_SHOTS} shots: measure more")
    with own_cores(), closing(watch := Watch(max_seconds, progress)):
        shots, start = LineShots.of(local_shots(data), line), _start(guess, data, line)
        comparisons: list[Comparison] = []
        larger, room = None, noise
        try:
            choice = Chooser(shots, rng, watch).choice(bond, noise, start)
            comparisons += of_held_out(choice)
            chain, is_settled = climb(Likelihood(shots), choice.chain, watch.follow)
            room, larger = chain.noises.max(), choice.larger if choice.seems_better else None
            watch.best = chain = chain if noise else without_spare_noise(chain, shots.total)
            for check in (
                of_marginals(shots, chain, line, rng),
                of_purities(data, chain, line, shots.bases.shape[1]),
            ):
                watch.tick(chain)
                comparisons += check
            status = Status.STATIONARY if is_settled else Status.MAX_ITERATIONS
        except OutOfTime:
            status = Status.MAX_SECONDS
        except KeyboardInterrupt:
            if not hasattr(watch, "best"):
                raise
            status = Status.INTERRUPTED
        chain = watch.best.canonical().chain
        value = Likelihood(shots).at(chain).value - shots.total * len(line) * math.log(2)
    facts = status, value, ChainCheck(tuple(comparisons)), watch.seconds
    fit = ChainFit(
        data, chain, line, *facts, int(room or chain.noises.max()), int(rng.integers(2**63)), larger
    )
    for doubt in fit.doubts:
        warn(doubt.details, doubt.category)
    if executor is not None and status.is_finished:
        fit.refits(None, executor, progress)
    return fit


def _line(data: TomographyData, order: Sequence[int] | None, guess: object) -> tuple[int, ...]:
    n, wiring = len(data.dims), data.provenance.wiring
    if order is None and isinstance(guess, ChainFit) and len(guess.order) == n:
        return guess.order
    if order is None:
        return (wiring and wiring.line) or tuple(range(n))
    if len(line := qubit_list(order, n)) != n:
        raise TomographyError(
            f"order names {len(line)} of the {n} qubits: name all, or fit data.marginal(order)"
        )
    return tuple(line)


def _start(guess: object, data: TomographyData, line: tuple[int, ...]) -> Chain | None:
    if not isinstance(guess, ChainFit):
        return None if guess is None else pure_chain(guess, "guess", line, data.provenance.wiring)
    if guess.order != line:
        raise TomographyError("guess is a chain of other qubits, or in another order: drop one")
    return guess.chain
