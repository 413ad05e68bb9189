"""How far the counts are from any fixed gate set, and at which lengths."""

import reprlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpstrf
from scipy.special import binom, chdtrc

from ..errors import IncompleteDataWarning, ModelWarning
from ..fitting.doubts import Doubt, Verdict, doubts_of_provenance
from ..fitting.excess import between_repeats, larger, tested
from ..likelihood.deviance import (
    LARGE_PER_SHOT,
    SIGNIFICANT_SCORE,
    Misfit,
    deviances,
    mean_deviances,
)
from ..support.arrays import Array
from ..support.text_tables import counted, html_grid, html_paragraph, text_grid
from .data import GateSetData
from .likelihood import Likelihood
from .model import GateSet
from .search import Metric, Optimum

# Clean counts are widened this often by the test of all lengths, and again by those of each.
_CHANCE_OF_ALL, _CHANCE_OF_EACH = 0.03, 0.02
# A direction with less information than this share of one sequence's shots is seen only through
# the gates' own errors, or not at all.
_LEAST_INFORMATION = 0.003
# A sequence that misses by this many standard deviations is not one of drift.
_STANDS_OUT = 7.0
# With more shots than this, Poisson's law gives the mean deviance to a percent.
_FEW_SHOTS, _NEVER = 30, 1e-12
# Fewer sequences than this say too little, and join those that are half as long.
_LEAST_BAND = 10


class Band(NamedTuple):
    """The misfit of the sequences of some lengths.

    Attributes:
        shortest: The fewest gates in one of them.
        longest: The most.
        sequences: How many there are.
        deviance: Twice the log-likelihood that the fit gives up against their frequencies.
        freedom: What that is on average for one fixed gate set.
    """

    shortest: int
    longest: int
    sequences: int
    deviance: float
    freedom: float

    @property
    def score(self) -> float:
        """The misfit in standard deviations: for one fixed gate set, a standard normal number."""
        return float(Misfit(self.deviance - self.freedom, 2 * self.freedom, 0).normal_score)

    @property
    def label(self) -> str:
        """Its lengths, as text."""
        return f"{self.shortest:,}" + f" to {self.longest:,}" * (self.longest > self.shortest)


@dataclass(frozen=True, repr=False)
class ModelCheck:
    """The misfit of the likeliest gate set that preserves the trace. Print it for a table.

    Attributes:
        by_length: A `Band` for each doubling of the length.
        unseen: How many parameters, beside the gauge, the sequences leave open.
        worst: The sequence that fits worst, by its position, and its misfit in standard deviations.
    """

    by_length: tuple[Band, ...]
    unseen: int
    worst: tuple[int, float]

    @property
    def whole(self) -> Band:
        """All lengths together."""
        *_, sequences, deviance, freedom = map(sum, zip(*self.by_length))
        return Band(
            self.by_length[0].shortest, self.by_length[-1].longest, sequences, deviance, freedom
        )

    @property
    def score(self) -> float:
        """The misfit of all sequences in standard deviations."""
        return self.whole.score

    @property
    def p_value(self) -> float:
        """The share of runs of one fixed gate set that would fit at least as badly."""
        return float(chdtrc(max(self.whole.freedom, 1), self.whole.deviance))

    @property
    def headline(self) -> str:
        """The result in a sentence."""
        worst = max(self.by_length, key=lambda band: band.score)
        if self.p_value > _CHANCE_OF_ALL and worst.score < SIGNIFICANT_SCORE / 2:
            return f"One fixed gate set explains the counts (p-value {self.p_value:.2g})."
        return (
            f"The counts lie {self.score:.1f} standard deviations from any fixed gate set, and "
            f"furthest at lengths of {worst.label} ({worst.score:+.1f})."
        )

    def rows(self) -> list[list[str]]:
        """The table as text, with its headings first."""
        bands = [*((band.label, band) for band in self.by_length), ("all", self.whole)]
        body = [
            [k, f"{x.sequences:,}", f"{x.deviance:.1f}", f"{x.freedom:.1f}", f"{x.score:+.1f}"]
            for k, x in bands
        ]
        return [["gates", "sequences", "deviance", "expected", "misfit in sd"], *body]

    def __repr__(self) -> str:
        return f"{self.headline}\n{text_grid(self.rows())}"

    def _repr_html_(self) -> str:
        return html_paragraph(self.headline) + html_grid(self.rows())


def deviance_by_sequence(counts: Array, chances: Array) -> Array:
    """Twice the log-likelihood that these probabilities give up against the frequencies."""
    return deviances(counts.astype(float), counts.sum(axis=1, keepdims=True) * chances.clip(0)).sum(
        axis=1
    )


def _exact_mean_deviances(shots: Array, chances: Array) -> Array:
    """Those of sequences with few shots, whose counts are far from Poisson's."""
    counts = np.arange(1, _FEW_SHOTS + 1)[:, None, None]
    shares = binom(shots, counts) * chances**counts * (1 - chances) ** (shots - counts).clip(0)
    terms = 2 * counts * np.log(counts / np.maximum(shots * chances, _NEVER))
    return np.sum(shares * terms, axis=(0, 2))


def _unseen(free: Optimum, targets: GateSet, longest: int) -> int:
    """A fit that strays along what is open seems to see it, so the targets are asked as well."""
    likelihood, near = free.likelihood, targets.with_noise(1 / (longest + 100))
    expected = Likelihood(
        likelihood.products, likelihood.shots * likelihood.at(near).chances, likelihood.floor
    )
    least = _LEAST_INFORMATION * np.median(likelihood.shots)
    metrics = (free.metric, Metric(expected, expected.at(near)))
    return max(len(x.regular) - int(dpstrf(x.regular, tol=least)[2]) for x in metrics)


def check_of(data: GateSetData, free: Optimum, targets: GateSet) -> ModelCheck:
    """Each sequence's mean deviance is lowered by its leverage: the parameters that it takes up."""
    point, likelihood, metric, _ = free
    shots, chances = likelihood.shots, point.chances.clip(0, 1)
    means = mean_deviances(shots * chances)
    freedom, is_few = means.sum(axis=1) - 1, shots[:, 0] <= _FEW_SHOTS
    freedom[is_few] = _exact_mean_deviances(shots[is_few].round(), chances[is_few])
    # The deviance of one shot is fixed by the fitted probabilities, so fitting takes nothing more.
    leverages = likelihood.leverages(point, metric.whitened) * (1 - 1 / np.maximum(shots, 1))
    freedom -= (leverages * np.minimum(means, 1)).sum(axis=1)
    deviance, bands = deviance_by_sequence(data.counts, point.chances), []
    doublings = np.ceil(np.log2(np.maximum(data.lengths, 4)))
    doublings = np.minimum(doublings, np.sort(doublings)[-_LEAST_BAND:][0])
    for is_in in (doublings == each for each in np.unique(doublings)):
        lengths, sums = (
            data.lengths[is_in].tolist(),
            (deviance[is_in].sum(), max(freedom[is_in].sum(), 0)),
        )
        bands.append(Band(min(lengths), max(lengths), len(lengths), *map(float, sums)))
    # Each sequence is judged by the scatter of those that are about as long.
    scatter = np.array([max(band.deviance / max(band.freedom, 1), 1) for band in bands])
    own, cells = (
        deviance / scatter[np.unique(doublings, return_inverse=True)[1]],
        means.shape[1] - 1,
    )
    scores = Misfit(own - cells, 2 * cells, 0).normal_score
    worst = int(scores.argmax()), float(scores.max())
    return ModelCheck(tuple(bands), _unseen(free, targets, data.lengths.max()), worst)


def verdict_of(data: GateSetData, check: ModelCheck, others: list[Doubt]) -> Verdict:
    """Long sequences decide the error bars, so those widen for the length that scatters most."""
    whole, chance = check.whole, _CHANCE_OF_EACH / len(check.by_length)
    excess = larger(
        tested(whole.deviance, whole.freedom, _CHANCE_OF_ALL),
        *(tested(band.deviance, band.freedom, chance) for band in check.by_length),
        between_repeats(data.provenance.scatter),
    )
    doubts = [*others, *_doubts(data, check), *doubts_of_provenance(data.provenance)]
    is_clear = max(band.score for band in (whole, *check.by_length)) > SIGNIFICANT_SCORE
    scatter = f"{check.headline[0].lower()}{check.headline[1:-1]}, as under drift"
    return Verdict(doubts, excess, scatter * (is_clear and not any(x.is_of_model for x in doubts)))


def _doubts(data: GateSetData, check: ModelCheck) -> Iterator[Doubt]:
    if check.unseen:
        details = (
            f"beside the gauge, the sequences leave {counted(check.unseen, 'parameter')} open, so "
            "other gate sets fit as well as this one: measure those of gate_set_circuits, or raise "
            "their max_length"
        )
        yield Doubt("the sequences do not determine the gate set", details, IncompleteDataWarning)
    shots, (place, score) = data.shots / len(data.words), check.worst
    is_large = any(
        x.score > SIGNIFICANT_SCORE
        and x.deviance - x.freedom > LARGE_PER_SHOT * shots * x.sequences
        for x in check.by_length
    )
    if is_large:
        details = (
            f"no gate set near the targets explains these counts. {check.headline} Check the "
            "targets and the order of the gates, look for drift or leakage, or leave out the "
            "longest sequences"
        )
        yield Doubt("the counts reject the model", details, ModelWarning)
    elif score > _STANDS_OUT:
        details = (
            f"the sequence {reprlib.repr(data.sequences[place])} misses the fit by {score:.0f} "
            "standard deviations, which drift does not explain: check its counts, or leave it out"
        )
        yield Doubt("one sequence stands out", details, ModelWarning)
