"""Bins for an analogue signal, in each of which the states have nearly fixed odds.

A smooth model of the calibration only places the bins. Their probabilities are then counted, so
tails and further blobs need not follow that model.
"""

import math
import warnings

import numpy as np
from scipy.special import logsumexp

from ..support.arrays import Array

# The model is fitted to so many shots of each state, in so many steps.
_MOST_FITTED, _STEPS = 3000, 20
# Beyond a blob for each state, so many more follow tails and leakage.
_SPARE_BLOBS = 3
# In units of the scatter within a state, no blob is narrower than the root of this.
_LEAST_VARIANCE = 0.02
# A bin with fewer calibration shots joins its neighbours.
_LEAST_SHOTS = 20
# Counted probabilities bias an estimate by about bins / sqrt(informative shots) of their error.
_BIAS_PER_ERROR = 0.2
# Calibration shots are as far out as this share of them.
_OUTERMOST = 0.002
# With fewer shots of a state, the model fits some of their noise.
_FEW_SHOTS = 2000
_AT_ONCE = 2**15


class Bins:
    """Learnt from real (shots, columns) signals of each prepared state.

    Attributes:
        count: How many there are, in the order of the state that each favours.
        tallies: The calibration shots by bin and state.
        usual_strays: The largest share of a state's shots that may count as strays by chance.
    """

    def __init__(self, by_state: list[Array], most: int) -> None:
        rng = np.random.default_rng(0)  # The same shots always give the same data.
        fitted = [each[rng.permutation(len(each))[:_MOST_FITTED]] for each in by_state]
        self._origin, self._whitening = _whitening(fitted)
        self._blobs = _Blobs([self._whitened(each) for each in fitted], rng)
        roots, densities = zip(*(self._blobs.odds(self._whitened(each)) for each in by_state))
        self._least_density = np.quantile(np.concatenate(densities), _OUTERMOST)
        self.usual_strays = max((np.sum(x < self._least_density) + 4) / len(x) for x in densities)
        states = len(by_state)
        certainty = np.mean([np.mean(each[:, k] ** 2) for k, each in enumerate(roots)])
        informative = states * min(map(len, roots)) * max(states * certainty - 1, 0) / (states - 1)
        wanted = min(max(int(_BIAS_PER_ERROR * math.sqrt(informative)), states), most)
        self._centres = _centres(np.vstack(roots), wanted, rng)
        self.count = len(self._centres)
        self.tallies = np.transpose([self._tally(each) for each in roots]) * 1.0
        if min(map(len, by_state)) < _FEW_SHOTS:
            # Shots fall too well into bins that they have placed, by twice as much as they fall
            # too badly into those that only the other half has placed.
            self.tallies = (self.tallies + 2 * self._across_halves(by_state, rng)) / 3

    def _tally(self, roots: Array) -> Array:
        return np.bincount(_nearest(roots, self._centres), minlength=self.count)

    def _across_halves(self, by_state: list[Array], rng: np.random.Generator) -> Array:
        tallies = np.zeros(self.tallies.shape)
        for half in (0, 1):
            blobs = _Blobs([self._whitened(each[half::2][:_MOST_FITTED]) for each in by_state], rng)
            others = (blobs.odds(self._whitened(each[1 - half :: 2]))[0] for each in by_state)
            tallies += np.transpose([*map(self._tally, others)])
        return tallies

    def _whitened(self, signals: Array) -> Array:
        return (signals - self._origin) @ self._whitening

    def of(self, signals: Array) -> tuple[Array, int]:
        """Each shot's bin, and how many shots stray to where the calibration has next to none."""
        numbers, strays = [np.zeros(0, dtype=int)], 0
        for first in range(0, len(signals), _AT_ONCE):
            roots, densities = self._blobs.odds(self._whitened(signals[first : first + _AT_ONCE]))
            numbers.append(_nearest(roots, self._centres))
            strays += int(np.count_nonzero(densities < self._least_density))
        return np.concatenate(numbers), strays


def _whitening(by_state: list[Array]) -> tuple[Array, Array]:
    """Coordinates in which a state scatters by 1. A long record keeps only the telling ones."""
    pooled, centres = np.vstack(by_state), np.array([each.mean(axis=0) for each in by_state])
    origin, scales = (
        pooled.mean(axis=0),
        np.where(np.ptp(pooled, axis=0) > 0, pooled.std(axis=0), 1),
    )
    within = np.vstack([each - centre for each, centre in zip(by_state, centres)]) / scales
    variances, axes = np.linalg.eigh(within.T @ within / len(within))
    whitening = axes / np.sqrt(variances.clip(0) + 1e-6) / scales[:, None]
    if len(whitening) > len(by_state) + 2:
        telling = np.linalg.svd((centres - origin) @ whitening, full_matrices=False)[2]
        whitening = whitening @ telling[: len(by_state) - 1].T
    return origin, whitening


class _Blobs:
    """Gaussians that all states share, each state with weights of its own."""

    def __init__(self, by_state: list[Array], rng: np.random.Generator) -> None:
        points, sizes = np.vstack(by_state), np.array([*map(len, by_state)])
        state_of, width = np.repeat(np.arange(len(sizes)), sizes), points.shape[1]
        centres = [np.median(each, axis=0) for each in by_state]
        for _ in range(_SPARE_BLOBS):
            distances = ((points[:, None] - np.array(centres)) ** 2).sum(axis=2).min(axis=1)
            centres.append(
                rng.choice(points, p=(distances**2 + 1e-12) / np.sum(distances**2 + 1e-12))
            )
        self._place(np.array(centres), np.array([np.eye(width)] * len(centres)))
        self._weights = np.eye(len(sizes), len(centres)) + 0.05
        for _ in range(_STEPS):
            logs = self._logs(points) + np.log(self._weights)[state_of]
            shares = np.exp(logs - logsumexp(logs, axis=1, keepdims=True))
            masses = shares.sum(axis=0) + 1e-9
            means = shares.T @ points / masses[:, None]
            offsets = points - means[:, None]
            scatter = (offsets * shares.T[..., None]).mT @ offsets + np.eye(width)
            self._place(
                means, scatter / (masses + 1)[:, None, None] + _LEAST_VARIANCE * np.eye(width)
            )
            self._weights = (np.add.reduceat(shares, np.cumsum(sizes) - sizes) + 0.01) / sizes[
                :, None
            ]

    def _place(self, means: Array, covariances: Array) -> None:
        """A blob's log density is linear in the products of the coordinates and 1."""
        precisions = np.linalg.inv(covariances)
        pulls = (precisions @ means[..., None])[..., 0]
        forms = np.pad(precisions, [(0, 0), (0, 1), (0, 1)])
        forms[:, -1, :-1] = forms[:, :-1, -1] = -pulls
        forms[:, -1, -1] = np.vecdot(pulls, means) + np.linalg.slogdet(covariances)[1]
        self._forms = -forms.reshape(len(means), -1) / 2

    def _logs(self, points: Array) -> Array:
        padded = np.vstack([points.T, np.ones(len(points))])
        return (self._forms @ (padded[:, None] * padded).reshape(-1, len(points))).T

    def odds(self, points: Array) -> tuple[Array, Array]:
        """The root of each state's probability given the signal, and the signal's log density."""
        logs = self._logs(points).T
        highest = logs.max(axis=0)
        densities = self._weights @ np.exp(np.maximum(logs - highest, -80))
        totals = densities.sum(axis=0)
        return np.sqrt(densities / totals).T, highest + np.log(totals)


def _centres(roots: Array, count: int, rng: np.random.Generator) -> Array:
    """Distances between roots of probabilities measure the information that a bin would lose."""
    from scipy.cluster.vq import kmeans2  # Slow to import.

    sample = roots[rng.permutation(len(roots))[: 4 * _MOST_FITTED]]
    count = min(count, len(np.unique(sample.round(1), axis=0)))
    with warnings.catch_warnings(action="ignore"):  # Empty bins are dropped below.
        centres = kmeans2(sample, count, minit="++", seed=rng)[0]
    while len(centres) > roots.shape[1]:
        sizes = np.bincount(_nearest(sample, centres), minlength=len(centres))
        if sizes.min() * len(roots) / len(sample) >= _LEAST_SHOTS:
            break
        centres = np.delete(centres, sizes.argmin(), axis=0)
    return centres[np.lexsort([centres**2 @ np.arange(roots.shape[1]), centres.argmax(axis=1)])]


def _nearest(roots: Array, centres: Array) -> Array:
    return (roots @ centres.T - (centres**2).sum(axis=1) / 2).argmax(axis=1)
