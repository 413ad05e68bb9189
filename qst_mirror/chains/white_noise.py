"""A chain mixed with white noise on all qubits at once.

That takes one more value on every link. As a larger chain it has hundreds of new parameters, whose
noise hides it. Here it has one, so that even few shots show it.
"""

import numpy as np
from scipy.optimize import minimize_scalar

from ..support.arrays import Array
from .likelihood import Likelihood, log_chances
from .search import Observer, climb
from .shots import LineShots
from .tensors import Chain

# In log-likelihood: what the share must gain at once to be looked into, and a round to go on.
_WORTH_IT, _SETTLED = 2.0, 1.0
_MOST_ROUNDS, _MOST_WHITE = 15, 0.95
# A shot that is so much likelier under either part belongs to it wholly.
_LARGEST_LOG = 50


def with_white_noise(shots: LineShots, chain: Chain, noise: int, observe: Observer) -> Chain | None:
    """The likeliest mixture, by expectation and maximisation, unless the shots show none."""
    # It takes the last two values of the noise index, so as not to interfere with the chain's.
    white = Chain.of([np.eye(2, noise, noise - 2)[None, :, :, None] / 2**0.5] * len(chain.noises))
    of_white, value = log_chances(shots, white).sum(axis=0, dtype=float), -np.inf
    for rounds in range(_MOST_ROUNDS):
        own, before = log_chances(shots, chain).sum(axis=0, dtype=float), value
        ratios = np.exp(np.clip(of_white - own, -_LARGEST_LOG, _LARGEST_LOG))
        share, gain = _likeliest_share(ratios, shots.counts)
        if not rounds and gain < _WORTH_IT:
            return None
        if (value := gain + own @ shots.counts) < before + _SETTLED:
            break
        its_own = shots.weighted(shots.counts / (1 + ratios * share / (1 - share)))
        chain, _ = climb(Likelihood(its_own), chain, observe, rounds=1)
    return chain.plus(white, np.sqrt(share / (1 - share)))


def _likeliest_share(ratios: Array, counts: Array) -> tuple[float, float]:
    """With what it gains."""
    found = minimize_scalar(lambda p: -counts @ np.log1p(p * (ratios - 1)), bounds=(0, _MOST_WHITE))
    return found.x, -found.fun
