"""A chain against what needs no model: held-out settings, small marginals, and pairs of shots."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..data.container import TomographyData
from ..data.local_shots import LocalShots
from ..errors import ModelWarning, TomographyError
from ..fitting.doubts import Doubt
from ..statistics.direct.pairs_of_shots import purity_of
from ..support.arrays import Array
from ..support.text_tables import html_grid, html_paragraph, text_grid
from ..support.threads import run_tasks
from .choosing import Choice
from .correlations import Correlations
from .figures import purities
from .missing_links import Slopes
from .search import Observer
from .shots import LineShots
from .tensors import Chain

# The worst of a million correlations lies at about 5 standard deviations by chance.
_OF_CORRELATIONS, _OF_PURITIES, _OF_HELD_OUT, _OF_LINKS = 6.5, 3.5, 3.5, 3.5
# Real rotations err a little, so a miss also has to be large: in a correlation; as a share of a
# purity; and in log-likelihood for each shot, which is about the fidelity that it costs.
_LARGE_CORRELATION, _LARGE_SHARE, _LARGE_GAIN = 0.05, 0.1, 0.005
# Pairs of shots say little of more qubits than these, and their table must stay small.
_WINDOWS, _LARGEST_TABLE = (10, 5), 2**21
# Pairs are compared within stretches of so many sites, which keeps the time in proportion.
_STRETCH, _OVERLAP = 128, 28


class Comparison(NamedTuple):
    """The worst case of one check.

    Attributes:
        name: What was compared.
        chain: Its value in the chain.
        free: Its value without the chain.
        score: Their difference in standard deviations.
        fails: Whether that is both significant and large.
        ends: The two sites of a link.
    """

    name: str
    chain: float
    free: float
    score: float
    fails: bool
    ends: tuple[int, int] | None = None


@dataclass(frozen=True, repr=False)
class ChainCheck:
    """How a chain compares with what needs no model. Print it for a table.

    Attributes:
        comparisons: The worst case of each check that the data allow.
    """

    comparisons: tuple[Comparison, ...] = ()

    @property
    def failures(self) -> list[Comparison]:
        """Those that the chain fails."""
        return [each for each in self.comparisons if each.fails]

    @property
    def missed_link(self) -> tuple[int, int] | None:
        """The two sites between which the counts ask for a link."""
        return next((each.ends for each in self.failures if each.ends), None)

    @property
    def headline(self) -> str:
        """The result in a sentence."""
        if not self.comparisons:
            return "The chain has not been checked."
        failed = [f"{x.name} is {x.chain:.3g} and should be {x.free:.3g}" for x in self.failures]
        return (
            f"The chain misses the counts: {'; '.join(failed)}."
            if failed
            else "The chain passes its checks."
        )

    def rows(self) -> list[list[str]]:
        """The table as text, with its headings first."""
        body = [
            [
                x.name,
                f"{x.chain:.4f}",
                f"{x.free:.4f}",
                f"{x.score:+.1f}",
                "fails" if x.fails else "passes",
            ]
            for x in self.comparisons
        ]
        return [["worst case", "chain", "without it", "in sd", ""], *body]

    def doubts(self, chain: Chain) -> list[Doubt]:
        """That of too small a chain, if a check fails."""
        details = (
            f"a bond of {chain.bonds.max()} is too small for this state, or a noise index of "
            f"{chain.noises.max()}. {self.headline} Raise bond= and any noise=, give the circuit "
            "as guess=, check order= and the readout, or fit a marginal"
        )
        brief = "the noise index or " * bool(chain.noises.max() == 1) + "the bond is too small"
        return [Doubt(brief, details, ModelWarning)] * bool(self.failures)

    def __repr__(self) -> str:
        return f"{self.headline}\n{text_grid(self.rows())}"

    def _repr_html_(self) -> str:
        return html_paragraph(self.headline) + html_grid(self.rows())


def check_of(
    data: TomographyData,
    shots: LineShots,
    choice: Choice,
    order: Sequence[int],
    rng: np.random.Generator,
    observe: Observer,
) -> ChainCheck:
    """All that the data allow."""
    checks = (
        _of_marginals(shots, choice.chain, order, rng, observe),
        _of_purities(data, choice.chain, order, shots.bases.shape[1], observe),
    )
    marginals, of_pairs = run_tasks(lambda k: [*checks[k]], len(checks))
    links = _of_links(shots, choice.chain, order, rng, observe)
    return ChainCheck((*_of_held_out(choice), *marginals, *links, *of_pairs))


def _of_held_out(choice: Choice) -> Iterator[Comparison]:
    """Against the trial of a larger bond."""
    if choice.tried:
        gain = choice.gain
        name = f"the held-out gain of a bond of {choice.tried}"
        fails = gain.score > _OF_HELD_OUT and gain.per_shot > _LARGE_GAIN
        yield Comparison(name, gain.per_shot, 0.0, gain.score, fails)


def _of_purities(
    data: TomographyData, chain: Chain, order: Sequence[int], settings: int, observe: Observer
) -> Iterator[Comparison]:
    """Of stretches of the line, if the settings are complete or random."""
    n = len(order)
    for size in dict.fromkeys(
        min(x, n) for x in _WINDOWS if settings << min(x, n) <= _LARGEST_TABLE
    ):
        found = []
        for first in np.linspace(0, n - size, -(-n // size)).round().astype(int):
            observe(chain)
            qubits = [*order[first : first + size]]
            with suppress(TomographyError):
                shots = LocalShots.of(data, qubits)
                assert shots is not None
                free = purity_of(shots, 0.95, were_chosen=bool(data.provenance.designs)).interval
                own = purities(chain, np.isin(order, qubits))[-1]
                score = (own - free.estimate) / max(free.std, 1e-9)
                # Pairs of shots often miss what is rare, so only a purity above the chain's counts.
                fails = -score > _OF_PURITIES and own < (1 - _LARGE_SHARE) * free.estimate
                name = f"the purity of the {size} qubits from {qubits[0]} to {qubits[-1]}"
                found.append(Comparison(name, own, free.estimate, score, fails))
        yield from _worst(found)


def _of_marginals(
    shots: LineShots,
    chain: Chain,
    order: Sequence[int],
    rng: np.random.Generator,
    observe: Observer,
) -> Iterator[Comparison]:
    """Of one or two neighbours with any other qubit."""
    correlations = Correlations(shots, chain, rng)
    for size in range(1, min(3, len(order))):
        found: list[Comparison] = []
        for sites in _stretches(chain, observe):
            found += _furthest(*correlations.of(sites, size), order[sites])
        yield from _worst(found)


def _of_links(
    shots: LineShots,
    chain: Chain,
    order: Sequence[int],
    rng: np.random.Generator,
    observe: Observer,
) -> Iterator[Comparison]:
    """Between any two sites that are no neighbours."""
    slopes, found = Slopes(shots, chain, rng), []
    for sites in _stretches(chain, observe):
        for ends, correlation, score in slopes.steepest(sites):
            name = f"the slope towards a link between qubits {order[ends[0]]} and {order[ends[1]]}"
            found.append(Comparison(name, correlation, 0.0, max(score, 0), score > _OF_LINKS, ends))
    yield from _worst(found)


def _stretches(chain: Chain, observe: Observer) -> Iterator[slice]:
    for first in range(0, max(len(chain.noises) - _OVERLAP, 1), _STRETCH - _OVERLAP):
        observe(chain)
        yield slice(first, first + _STRETCH)


def _furthest(own: Array, free: Array, scores: Array, qubits: Sequence[int]) -> list[Comparison]:
    fails = (abs(own - free) > _LARGE_CORRELATION) & (abs(scores) > _OF_CORRELATIONS)
    place = np.argmax(abs(scores) * (fails | ~fails.any()))
    at = tuple(map(int, np.unravel_index(place, scores.shape)))
    letters = sorted([*enumerate(at[1:-2], at[0]), at[-2:]])
    name = "the correlation " + " ".join(f"{'XYZ'[x]}{qubits[k]}" for k, x in letters)
    return [Comparison(name, own[at], free[at], scores[at], fails[at])] * bool(scores.any())


def _worst(cases: list[Comparison]) -> Iterator[Comparison]:
    if cases:
        name, own, free, score, fails, ends = max(cases, key=lambda x: (x.fails, abs(x.score)))
        yield Comparison(name, float(own), float(free), float(score), bool(fails), ends)
