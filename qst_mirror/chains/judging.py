"""`Judge`: gives each figure of a chain its interval, and tells whether the counts determine it."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial

import numpy as np

from ..data.container import TomographyData
from ..errors import IncompleteDataWarning, warn, warns_once
from ..fitting.doubts import Doubt, Verdict, doubts_of_provenance
from ..fitting.excess import between_repeats
from ..statistics.intervals import Interval
from ..statistics.marking import marked, tell
from ..support.arrays import Array, Seed
from ..support.blas import own_cores
from ..support.checks import fraction, random_numbers
from ..support.workers import Workers
from . import figures, rivals
from .intervals import Figure, interval_of
from .readouts import opposite_readouts
from .refitting import SPLITS, Refits, refits_of, run_jobs
from .shots import LineShots, local_shots
from .tensors import Chain

# So many settings are named for a figure that is not determined.
_NAMED = 4
# So many of a sum's unmeasured terms are projected on. That doubles the bond, up to this.
_PROJECTED, _LARGEST_PROJECTED = 3, 8
# Marginals of equally good fits that lie further apart than this share are not determined.
_FAR_APART = 0.2
# An axis counts as measured from this many shots along it.
_LEAST_ALONG = 0.5


class Judge:
    """It keeps the refits of each seed.

    Args:
        room: The largest noise index that was open to the fit, and so is to its refits.
        seed: That of the refits, unless a figure is given one.
        doubts: Those of the fit.
    """

    def __init__(
        self,
        data: TomographyData,
        chain: Chain,
        order: Sequence[int],
        room: int,
        seed: int,
        doubts: list[Doubt],
    ) -> None:
        self._local, self._order, self._seed = local_shots(data), [*order], seed
        shape = chain.resized(chain.bonds, np.full(len(order), room))
        self.fitted = rivals.Fitted(chain, LineShots.of(self._local, order), shape)
        doubts = doubts + doubts_of_provenance(data.provenance)
        self._verdict = Verdict(doubts, between_repeats(data.provenance.scatter))
        # Where the fit is in doubt already, other starts would take long and add nothing.
        self._seeks_rivals = all(doubt.category is UserWarning for doubt in doubts)
        self._refits: dict[int, Refits] = {}
        self._from_targets: dict[bytes, list[Chain]] = {}

    def refits(self, seed: Seed, executor: Executor | None, progress: bool | None) -> Refits:
        """Those of this seed."""
        key = self._seed if seed is None else int(random_numbers(seed).integers(2**63))
        rng, workers = random_numbers(key), Workers(executor)
        if key not in self._refits:
            readouts = [
                opposite_readouts(self._local, rng)[:, :, self._order] for _ in range(SPLITS)
            ]
            with own_cores():
                self._refits[key] = refits_of(
                    self.fitted, readouts, rng, workers, progress, with_rivals=self._seeks_rivals
                )
        return self._refits[key]

    @warns_once
    def interval(
        self,
        figure: Figure,
        level: float,
        seed: Seed,
        executor: Executor | None,
        progress: bool | None,
    ) -> Interval:
        """With any doubts warned of and marked."""
        level, refits = fraction(level, "level"), self.refits(seed, executor, progress)
        widening, doubts = self._verdict.excess.widening(level), []
        with own_cores():
            own = [
                *self._from_target(figure.target, executor, progress),
                *self._projected(figure.terms),
            ]
            refits = refits._replace(rivals=refits.rivals + own)
            interval, rival = interval_of(figure, self.fitted, refits, level, widening)
        if len(blind := self._off_the_axes(figure.terms)):
            interval = replace(interval, low=figure.least, high=figure.most)
            doubts = [self._open(figure.name, "no setting has one of its axes", blind)]
        elif rival is not None:
            doubts = [self._disagreeing(figure, rival)]
        verdict = self._verdict._replace(doubts=self._verdict.doubts + doubts)
        tell(verdict, level, is_fitted=False)
        return marked(interval, None, verdict)

    def marginal(self, sites: list[int]) -> Array:
        """The fitted one, with a warning if equally good chains differ in it."""
        state = figures.marginal(self.fitted.chain, sites)
        for rival in self.refits(None, None, None).rivals if self._seeks_rivals else []:
            if np.linalg.norm(figures.marginal(rival, sites) - state) > _FAR_APART * np.linalg.norm(
                state
            ):
                cause = "a chain that fits at least as well differs in it"
                warn(
                    self._open("marginal", cause, self._telling(rival)).details,
                    IncompleteDataWarning,
                )
                break
        return state

    def _from_target(
        self, target: Chain | None, executor: Executor | None, progress: bool | None
    ) -> list[Chain]:
        if target is None or not self._seeks_rivals:
            return []
        if (key := target.tensors.round(9).tobytes()) not in self._from_targets:
            jobs, rng = [partial(rivals.from_target, target)], random_numbers(self._seed)
            found = run_jobs([*jobs], self.fitted, rng, Workers(executor), progress)
            self._from_targets[key] = [*filter(self.fitted.is_matched_by, found)]
        return self._from_targets[key]

    def _projected(self, terms: Array | None) -> Iterator[Chain]:
        """Random starts all give a long Pauli a mean near zero, whether or not the counts do."""
        if terms is None or 2 * self.fitted.chain.bonds.max() > _LARGEST_PROJECTED:
            return
        by_qubit = (terms[:, np.argsort(self._order)] + 3) % 4
        unmeasured = (x for x, own in zip(terms, by_qubit) if not len(self._local.covering(own)))
        for _, term in zip(range(_PROJECTED), unmeasured):
            yield from filter(
                self.fitted.is_matched_by, rivals.projections(self.fitted.chain, term)
            )

    def _off_the_axes(self, terms: Array | None) -> Array:
        """The terms with a letter that lies outside the span of its qubit's measured axes."""
        if terms is None:
            return np.zeros(0)
        shots, axes = np.linalg.eigh(self.fitted.shots.shots_by_axis)
        outside = np.sum(axes**2 * (shots < _LEAST_ALONG)[:, None], axis=2)
        is_blind = np.pad(outside > 1e-3, [(0, 0), (1, 0)])
        return terms[is_blind[np.arange(len(is_blind)), terms].any(axis=1)]

    def _disagreeing(self, figure: Figure, rival: Chain) -> Doubt:
        both = np.array([np.ravel(figure.of(x)) for x in (self.fitted.chain, rival)])
        own, other = both[:, np.ptp(both, axis=0).argmax()]
        cause = f"the fit gives {own:.3g}, and a chain that fits at least as well {other:.3g}"
        return self._open(figure.name, cause, self._telling(rival, figure.terms))

    def _telling(self, rival: Chain, terms: Array | None = None) -> Array:
        """The Paulis in which it differs most from the fit, among these terms or among all."""
        if terms is None:
            return figures.most_different(self.fitted.chain, rival, random_numbers(self._seed))
        own, other = (figures.pauli_means(x, terms) for x in (self.fitted.chain, rival))
        return terms[np.argsort(-abs(own - other), kind="stable")]

    def _open(self, name: str, cause: str, paulis: Array) -> Doubt:
        rows = paulis[:, np.argsort(self._order)[::-1]]
        labels = [*dict.fromkeys("".join("ZXYZ"[x] for x in row) for row in rows)][:_NAMED]
        details = (
            f"the {name} is not determined: {cause}. To settle it, add shots in the settings "
            f"{labels}, or in those that qm.plan gives for it"
        )
        return Doubt("it is not determined by these settings", details, IncompleteDataWarning)
