"""`fit_chain`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from contextlib import closing, suppress

from ..data.container import TomographyData, require_data
from ..errors import TomographyError, warn, warns_once
from ..solvers.problem import Status
from ..statistics.folds import require_events
from ..support.arrays import Seed
from ..support.blas import own_cores
from ..support.checks import positive, qubit_list, random_numbers, whole_number
from ..support.memory import require_memory
from ..support.workers import Workers
from .checking import ChainCheck, check_of
from .choosing import BONDS, Choice, Chooser, without_spare_noise
from .likelihood import Likelihood
from .result import ChainFit
from .search import climb
from .shots import LineShots, local_shots
from .targets import pure_chain
from .tensors import LARGEST_BOND, LARGEST_NOISE, Chain
from .watch import OutOfTime, Watch

# Each fifth of the shots must have some.
_LEAST_SHOTS = 100
# For each entry of a site's four matrices: their complex forms, gradients and tables.
_BYTES_AN_ENTRY = 120
# Each link that the checks find missing costs about as much as the first fit.
_MOST_LINKS = 4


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
        executor: As in `bootstrap`. The refits for the intervals are then made at once. With
            `max_seconds`, give it to the first figure.

    Example:
        >>> data = qm.simulate("ghz", shots=20, settings=qm.random_settings(6, 99, seed=1), seed=1)
        >>> qm.fit_chain(data, seed=1).bonds
        [2, 2, 2, 2, 2]
    """
    require_data(data).space.require_state("fit_chain", "use fit")
    require_events(data)
    bond = None if bond is None else whole_number(bond, "bond", most=LARGEST_BOND)
    noise = None if noise is None else whole_number(noise, "noise", most=LARGEST_NOISE)
    if max_seconds is not None and not (isinstance(max_seconds, float) and max_seconds == math.inf):
        positive(max_seconds, "max_seconds", or_zero=True)
    rng, line = random_numbers(seed), _line(data, order, guess)
    Workers(executor)
    if executor is not None and max_seconds is not None:
        raise TomographyError(
            "the refits on an executor cannot keep to max_seconds: pass executor= to the first "
            "figure, as in fit.purity(executor=...)"
        )
    require_memory(_BYTES_AN_ENTRY * 4 * len(line) * (bond or 1) ** 4, "this chain", "Lower bond")
    if data.shots < _LEAST_SHOTS:
        raise TomographyError(f"a chain needs at least {_LEAST_SHOTS} shots: measure more")
    with own_cores(), closing(watch := Watch(max_seconds, progress)):
        shots, start = LineShots.of(local_shots(data), line), _start(guess, data, line)
        likelihood, check, room = Likelihood(shots), ChainCheck(), 0
        try:
            choice = (chooser := Chooser(shots, rng, watch)).choice(bond, noise, start)
            for links_left in reversed(range(1 if bond else _MOST_LINKS + 1)):
                chain, is_settled = climb(likelihood, choice.chain, watch.follow)
                room = chain.noises.max()
                watch.follow(chain := chain if noise else without_spare_noise(chain, shots.total))
                check = check_of(data, shots, choice._replace(chain=chain), line, rng, watch.tick)
                ends = links_left and check.missed_link
                if not ends or (linked := chooser.with_link(choice.chain, *ends)) is None:
                    break
                check, watch.best = ChainCheck(), linked
                choice = chooser.finished(Choice(linked), bond, noise)
            status = Status.STATIONARY if is_settled else Status.MAX_ITERATIONS
        except OutOfTime:
            status = Status.MAX_SECONDS
        except KeyboardInterrupt:
            if not hasattr(watch, "best"):
                raise
            status = Status.INTERRUPTED
        points = [likelihood.at(watch.best.canonical().chain)]
        if isinstance(guess, ChainFit) and not check.comparisons and _has_sizes(guess, bond, noise):
            points.append(likelihood.at(guess.chain))
    chain, value, _ = max(points, key=lambda point: point.value)
    facts = status, value - shots.total * len(line) * math.log(2), check, watch.seconds
    room = int(max(room, chain.noises.max()))
    fit = ChainFit(data, chain, line, *facts, room, int(rng.integers(2**63)))
    for doubt in fit.doubts:
        warn(doubt.details, doubt.category)
    if executor is not None and status.is_finished:
        with suppress(KeyboardInterrupt):  # The fit is done, and a figure can make them later.
            fit.judge.refits(None, executor, progress)
    return fit


def _has_sizes(fit: ChainFit, bond: int | None, noise: int | None) -> bool:
    return bond in (None, fit.bond) and noise in (None, fit.room)


def _line(data: TomographyData, order: Sequence[int] | None, guess: object) -> tuple[int, ...]:
    n, wiring = len(data.dims), data.provenance.wiring
    if order is None and isinstance(guess, ChainFit) and len(guess.order) == n:
        return guess.order
    if order is None:
        return (wiring and wiring.line) or tuple(range(n))
    if len(line := qubit_list(order, n, "order")) != n:
        raise TomographyError(
            f"order names {len(line)} of the {n} qubits: name all, or fit data.marginal(order)"
        )
    return tuple(line)


def _start(guess: object, data: TomographyData, line: tuple[int, ...]) -> Chain | None:
    if not isinstance(guess, ChainFit):
        if guess is None:
            return None
        return pure_chain(guess, "guess", line, data.provenance.wiring).cut_to(BONDS[-1])
    if guess.order != line:
        raise TomographyError("guess is a chain of other qubits, or in another order: drop one")
    return guess.chain
