"""A chain against what needs no model: held-out settings, small marginals, and pairs of shots."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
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
from .figures import purities
from .search import Observer
from .shots import LineShots
from .tensors import Chain

# The worst of thousands of correlations lies at about 4 standard deviations by chance.
_OF_CORRELATIONS, _OF_PURITIES, _OF_HELD_OUT = 6.0, 3.5, 3.5
# Real rotations err a little, so a miss also has to be large: in a correlation; as a share of a
# purity; and in log-likelihood for each shot, which is about the fidelity that it costs.
_LARGE_CORRELATION, _LARGE_SHARE, _LARGE_GAIN = 0.05, 0.1, 0.005
# Pairs of shots say little of more qubits than these, and their table must stay small.
_WINDOWS, _LARGEST_TABLE = (10, 5), 2**21
_MOST_DRAWN, _ROWS_AT_ONCE = 100_000, 4096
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
    """

    name: str
    chain: float
    free: float
    score: float
    fails: bool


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
            f"{chain.noises.max()}. {self.headline} Raise bond= and any noise=, check order= and "
            "the readout, or fit a marginal"
        )
        return [Doubt("the bond is too small", details, ModelWarning)] * bool(self.failures)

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
    return ChainCheck((*_of_held_out(choice), *marginals, *of_pairs))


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
                free = purity_of(shots, 0.95, were_chosen=False).interval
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
    """Correlations of any two qubits and of three neighbours, against shots of the chain."""
    drawn, worth = _drawn_like(shots, chain, rng)
    found: dict[int, list[Comparison]] = {2: [], 3: []}
    for first in range(0, max(len(order) - _OVERLAP, 1), _STRETCH - _OVERLAP):
        observe(chain)
        sites = slice(first, first + _STRETCH)
        for (size, cases), (free, weight), (own, _) in zip(
            found.items(), *(_moments(x, sites) for x in (shots, drawn))
        ):
            if not weight.any():
                continue
            scores = (own - free) / np.sqrt(weight * (1 + worth) + 1)
            are_large = abs(own - free) > _LARGE_CORRELATION * weight
            fails = are_large & (abs(scores) > _OF_CORRELATIONS)
            at = np.unravel_index(np.argmax(abs(scores) * (fails | ~fails.any())), scores.shape)
            places = np.array(at[:2]) if size == 2 else at[0] + np.arange(3)
            name = " ".join(f"{'XYZ'[x]}{order[first + k]}" for k, x in zip(places, at[-size:]))
            mine, theirs = (x[at] / max(weight[at], 1) for x in (own, free))
            cases.append(Comparison(f"the correlation {name}", mine, theirs, scores[at], fails[at]))
    for cases in found.values():
        yield from _worst(cases)


def _worst(cases: list[Comparison]) -> Iterator[Comparison]:
    if cases:
        name, own, free, score, fails = max(cases, key=lambda x: (x.fails, abs(x.score)))
        yield Comparison(name, float(own), float(free), float(score), bool(fails))


def _moments(shots: LineShots, sites: slice) -> list[Array]:
    """For pairs and for triples: the sums of the products of signed axes, and of their squares."""
    n = len(shots.bits[sites])
    pairs, triples = np.zeros((2, 3 * n, 3 * n)), np.zeros((2, max(n - 2, 0), 9, 3))
    axes = shots.axes.astype(np.float32)
    for first in range(0, len(shots.counts), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        signs, counts = (
            1 - 2 * shots.bits[sites, None, rows].astype(np.float32),
            shots.counts[rows].astype(np.float32),
        )
        signed = (
            np.ascontiguousarray(axes[shots.bases[sites].take(shots.setting_of[rows], axis=1)].mT)
            * signs
        )
        for k, each in enumerate((signed, signed**2)):
            weighted = each * counts
            pairs[k] += weighted.reshape(3 * n, -1) @ each.reshape(3 * n, -1).T
            outer = weighted[:-2, :, None] * each[1:-1, None]
            triples[k] += outer.reshape(len(outer), 9, len(counts)) @ each[2:].mT
    by_sites = pairs.reshape(2, n, 3, n, 3).swapaxes(2, 3) * np.tri(n, k=-1).T[:, :, None, None]
    return [by_sites, triples.reshape(2, -1, 3, 3, 3)]


def _drawn_like(
    shots: LineShots, chain: Chain, rng: np.random.Generator
) -> tuple[LineShots, float]:
    """Shots of a canonical chain in the same settings, and the most that one of them stands for."""
    sizes = np.bincount(shots.setting_of, shots.counts, shots.bases.shape[1])
    numbers = np.ceil(sizes * min(_MOST_DRAWN / shots.total, 1)).astype(int)
    setting_of = np.repeat(np.arange(len(sizes)), numbers)
    bits = np.empty((len(shots.bits), len(setting_of)), np.uint8)
    matrices = chain.matrices().astype(np.float32)
    for first in range(0, len(setting_of), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        settings, places = np.unique(setting_of[rows], return_inverse=True)
        effects = shots.effects(shots.bases[:, settings]).astype(np.float32)
        left = np.tile(chain.start.astype(np.float32), (len(places), 1))
        for site, own, drawn in zip(matrices, effects, bits[:, rows]):
            by_pauli = left @ site
            zero = np.einsum("rp,pr->r", own[places, 0], by_pauli[:, :, 0])
            drawn[:] = 2 * rng.random(len(places)) > zero
            left = np.einsum("rp,pri->ri", own[places, drawn], by_pauli)
            left /= np.maximum(left[:, :1], 1e-9)
    counts = (sizes / numbers.clip(1))[setting_of]
    return replace(shots, bits=bits, counts=counts, setting_of=setting_of), counts.max()
