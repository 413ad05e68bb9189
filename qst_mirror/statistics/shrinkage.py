"""Eigenvalues learnt from shots that the eigenvectors have not seen.

A fit finds eigenvectors better than eigenvalues, which it spreads too far. So each fold's fit gives
only its eigenvectors, and one non-increasing spectrum for all folds is chosen by the likelihood of
the held-out shots. Such a spectrum is a mixture of flat ones, which makes its weights a portfolio.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..fitting.refitting import gains_by_threads
from ..likelihood.losses import LogLoss
from ..support.arrays import Array, eigh, from_spectrum, hermitian_part
from ..support.workers import Workers
from .folds import Fold

#: The `method` of a result with a shrunk spectrum.
SHRUNK = "shrunk"
#: Flat spectra of these ranks, and of full rank, are mixed. Finer steps would only fit noise.
_RANKS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1024)
# This many made-up shots speak for white noise, so that scant data never claim a zero eigenvalue.
_PRIOR_SHOTS = 0.5
# Steps in a spectrum that is truly flat gain up to about this much log-likelihood.
_GAIN_BY_CHANCE = 3.0


class HeldOut(NamedTuple):
    """A fold's eigenvectors, the largest first, and how well they predict its held-out shots.

    Attributes:
        vectors: The eigenvectors as columns.
        chances: For each observed outcome, its probability under each flat spectrum.
        loss: Holds how often each of those outcomes was observed.
    """

    vectors: Array
    chances: Array
    loss: LogLoss

    def log_likelihood(self, weights: Array) -> float:
        """Of the held-out shots, under this mixture of the flat spectra."""
        return self.loss.log_likelihood(self.chances @ weights)


def flat_spectra(dimension: int) -> Array:
    """A row of descending eigenvalues for each rank; the last is that of I / d."""
    ranks = np.array([*(rank for rank in _RANKS if rank < dimension), dimension])[:, None]
    return (np.arange(dimension) < ranks) / ranks


def hold_out(states: Sequence[Array], folds: Sequence[Fold]) -> list[HeldOut]:
    """The eigenvectors of each fold's state of the likelihood, against the counts it holds out."""
    threaded = gains_by_threads(folds[0].train, in_stacks=False)
    return [*Workers(None).map(_held_out, [*zip(states, folds)], threaded=threaded)]


def _held_out(pair: tuple[Array, Fold]) -> HeldOut:
    state, (_, test) = pair
    likelihood = test.noise.likelihood(test.compact_counts)
    vectors = eigh(state)[1][:, ::-1]
    spectra = flat_spectra(len(state))
    chances = np.empty((len(spectra), len(likelihood.weights)))
    for row, spectrum in zip(chances, spectra):
        flat = test.space.constraint.repaired(from_spectrum(spectrum, vectors))
        np.maximum(likelihood.predict(flat), 0, out=row)
    return HeldOut(vectors, chances.T, likelihood.loss(likelihood.weights * test.shots))


def best_weights(folds: Sequence[HeldOut]) -> Array:
    """The mixture of flat spectra under which the held-out shots are likeliest."""
    tables = [(fold.chances, fold.loss.counts) for fold in folds]
    return folds[0].loss.likeliest_mixture(tables, _PRIOR_SHOTS)


def simplest_weights(folds: Sequence[HeldOut], shots: float) -> Array:
    """`best_weights`, unless a pure state with white noise predicts about as well."""
    best, simple = best_weights(folds), np.zeros(folds[0].chances.shape[1])
    ends = [0, -1]
    simple[ends] = best_weights([fold._replace(chances=fold.chances[:, ends]) for fold in folds])
    gain = sum(fold.log_likelihood(best) - fold.log_likelihood(simple) for fold in folds)
    times_held_out = sum(fold.loss.counts.sum() for fold in folds) / shots
    return best if gain > _GAIN_BY_CHANCE * times_held_out else simple


def shrunk_state(folds: Sequence[HeldOut], weights: Array, whole: Array | None = None) -> Array:
    """The mean over the folds of their eigenvectors with this mixture of flat spectra.

    The eigenvectors of `whole`, a fit of all shots, count as much as all the folds' together.
    """
    spectrum = weights @ flat_spectra(len(folds[0].vectors))
    state = np.mean([from_spectrum(spectrum, fold.vectors) for fold in folds], axis=0)
    if whole is not None:
        state = (state + from_spectrum(spectrum, eigh(whole)[1][:, ::-1])) / 2
    return hermitian_part(state)
