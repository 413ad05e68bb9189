"""Plans for any pure target or observable of a few qubits, from among all 3^n settings."""

from functools import cache

import numpy as np

from ...data.draws import DrawnSettings, fingerprint_of
from ...kernels.parities import letters_at, measured_paulis, over_paulis, over_settings, parities
from ...kernels.pauli import from_pauli, to_pauli
from ...support.arrays import Array, eigh, largest_eigenvalue
from ..direct.matrix_means import NEGLIGIBLE, coefficients_of, per_share
from .budgeting import LEAST_SHARE, DrawVariance, Layout, Scheme
from .for_terms import covering

# With more terms or settings than these, a search for a small cover is slow and finds none.
_MOST_TERMS, _MOST_COVERING = 100_000, 2000
_BALANCING_STEPS = 30
_CLIMBING_STEPS, _POWER_STEPS = 12, 12
# Fewer drawn settings would say too little of their scatter.
_LEAST_DRAWN = 20


class ForMatrix(Scheme):
    """Each setting gets a share. The largest are always measured, and the others are drawn."""

    def __init__(self, matrix: Array, guess: Array | None, rng: np.random.Generator) -> None:
        self._n, self._rng = len(matrix).bit_length() - 1, rng
        coefficients = coefficients_of(matrix)
        self._goal, coefficients[0] = fingerprint_of(coefficients), 0
        self._shares = _best_shares(coefficients, self._n)
        self._weights = per_share(coefficients, self._shares, self._n)
        self._guess = None if guess is None else to_pauli(guess)
        self._extreme = eigh(matrix, top=1)[1][:, 0]
        self._ideal = to_pauli(np.outer(self._extreme, self._extreme.conj()))
        self.population: int = int(np.count_nonzero(self._shares))
        self.least = min(self.population, _LEAST_DRAWN)
        self.draw_variance = cache(self._draw_variance)  # type: ignore[method-assign]

    def _chances(self, count: int) -> Array:
        """In proportion to the shares, but at most 1, with this sum."""
        if count >= self.population:
            return (self._shares > 0).astype(float)
        ordered = -np.sort(-self._shares)[: self.population]
        scales = (count - np.arange(count)) / np.cumsum(ordered[::-1])[::-1][:count]
        return np.minimum(scales[(scales * ordered[:count] <= 1).argmax()] * self._shares, 1)

    def _draw_variance(self, count: int) -> DrawVariance:
        if count >= self.population:
            return DrawVariance()
        chances = self._chances(count)
        is_drawn = (chances > 0) & (chances < 1)
        sizes = np.where(is_drawn, self._shares**2 * (1 - chances) / chances.clip(1e-300), 0)

        def pulls(means: Array) -> tuple[float, Array]:
            """The variance for a state, and half its slope in each setting's value."""
            values = over_paulis(self._weights * means, self._n)
            centred = values - np.average(values, weights=sizes)
            return float(sizes @ centred**2), sizes * centred

        if self._guess is not None:
            return DrawVariance(*[pulls(self._guess)[0]] * 2)
        # The variance is convex in the state, so each of these steps raises it.
        worst, d = 0.0, 2**self._n
        for ket in (self._extreme, *self._rng.normal(size=(2, 2 * d)).view(complex)):
            for _ in range(_CLIMBING_STEPS):
                ket = ket / np.linalg.norm(ket)
                variance, slopes = pulls(to_pauli(np.outer(ket, ket.conj())))
                worst = max(worst, variance)
                ket = _raised(from_pauli(self._weights * over_settings(slopes, self._n)), ket)
        return DrawVariance(pulls(self._ideal)[0], worst)

    def layout(self, count: int) -> Layout:
        n, chances = self._n, self._chances(count)
        # Steps of 1 through the shuffled chances pick each with its own, and none twice.
        order = self._rng.permutation(np.flatnonzero((chances > 0) & (chances < 1)))
        ends = np.cumsum(chances[order])
        marks = self._rng.random() + np.arange(round(chances[order].sum()))
        drawn = order[np.searchsorted(ends, marks).clip(max=len(order) - 1)]
        numbers = np.union1d(np.flatnonzero(chances == 1), drawn)
        settings = (numbers[:, None] // 3 ** np.arange(n) % 3).astype(np.uint8)
        paulis = measured_paulis(settings)
        values = (
            parities(self._weights[paulis]) * (self._shares / chances.clip(1e-300))[numbers, None]
        )
        reach = np.ptp(values, axis=1) / 2

        def design(shots: Array) -> DrawnSettings:
            return DrawnSettings(settings, shots, self._shares, chances[numbers], self._goal)

        if self._guess is not None:
            p = parities(self._guess[paulis]) / 2**n
            variances = (p * values**2).sum(axis=1) - (p * values).sum(axis=1) ** 2
            variances = np.maximum(variances, LEAST_SHARE * values.var(axis=1))
            return Layout(np.sqrt(variances), reach, lambda s: float(np.sum(variances / s)), design)

        # A variance is at most the mean square about any centre, which is linear in the state.
        centres = (0.0, values.max(axis=1, keepdims=True) - reach[:, None])
        squares = [parities((values - centre) ** 2) / 2**n for centre in centres]

        def worst(shots: Array) -> float:
            sums = (
                np.bincount(paulis.ravel(), (x / shots[:, None]).ravel(), 4**n) for x in squares
            )
            return min(largest_eigenvalue(from_pauli(each)) for each in sums)

        return Layout(reach, reach, worst, design)


def _best_shares(coefficients: Array, n: int) -> Array:
    """Those with the least variance for the maximally mixed state, on few settings if few do."""
    order = np.argsort(abs(coefficients))
    squares = coefficients**2
    squares[order[np.cumsum(squares[order]) <= squares.sum() * (NEGLIGIBLE / 2) ** 2]] = 0
    terms, shares, settings = np.flatnonzero(squares), np.ones(3**n), None
    if len(terms) <= _MOST_TERMS:
        settings = covering(letters_at(terms, n), squares[terms], _MOST_COVERING)
    if settings is not None:
        shares = np.bincount(settings @ 3 ** np.arange(n), minlength=3**n).astype(float)
    for _ in range(_BALANCING_STEPS):
        sums = over_settings(shares, n)
        pulls = np.divide(squares, sums**2, out=np.zeros(len(sums)), where=squares > 0)
        shares = shares * np.sqrt(over_paulis(pulls, n))
        shares /= shares.sum()
    return shares


def _raised(matrix: Array, ket: Array) -> Array:
    """The vector of the largest mean among the first few that the matrix makes of a ket."""
    vectors = [ket]
    for _ in range(min(_POWER_STEPS, len(ket) - 1)):
        image = matrix @ vectors[-1]
        vectors.append(image / (np.linalg.norm(image) or 1))
    basis = np.linalg.qr(np.transpose(vectors))[0]
    return basis @ np.linalg.eigh(basis.conj().T @ matrix @ basis)[1][:, -1]
