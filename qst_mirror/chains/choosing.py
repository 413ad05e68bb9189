"""The bonds and the noise indices, grown for as long as they predict held-out settings better."""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Array
from .likelihood import Gain, Likelihood, gain_between, log_chances
from .search import ROUGHLY, SEED, Observer, climb, fresh_start, started_from
from .shots import LineShots
from .tensors import Chain, random_chain, uniform_chain
from .watch import Watch
from .white_noise import with_white_noise

#: The time of a step grows with the fourth power of the bond.
BONDS, NOISES = (2, 4, 6, 8), (2, 4, 8)
_HELD_OUT = 0.2
# In standard deviations of the held-out log-likelihood.
_CLEARLY, _PROBABLY = 2.0, 1.0
# A value of a link with less of the weight than this is tried without.
_WEAK = 0.01
# Cutting a link changes the chances of the sites about it, so links this far apart are cut at once.
_STRIDE = 6
# A value of the noise index that stands for fewer shots than this was not needed.
_LEAST_SHOTS = 1.0
# A noise index whose last value holds less than this on average has room enough.
_LEAST_FILLED = 0.002
# The size of a new link's entries at its two ends, beside those that are there.
_NEW_LINK = 0.5
# Now and then a start loses the link again.
_STARTS_OF_A_LINK = 2


class Choice(NamedTuple):
    """A chain of the training settings, and the trial of a larger bond that was not taken.

    Attributes:
        chain: The chosen one.
        tried: The bond of the trial; 0 if there was none.
        gain: How much better the trial predicted the held-out settings.
    """

    chain: Chain
    tried: int = 0
    gain: Gain = Gain(0, 0)


class Chooser:
    """Fits most of the settings, and judges by the others."""

    def __init__(self, shots: LineShots, rng: np.random.Generator, watch: Watch) -> None:
        self._held, self._training = shots.split(_HELD_OUT, rng)
        self._likelihood, self._rng, self._watch = Likelihood(self._training), rng, watch
        self._least = np.ones(len(shots.bits) + 1, dtype=int)

    def choice(self, bond: int | None, noise: int | None, guess: Chain | None) -> Choice:
        """A bond or a noise index that is given is kept."""
        like = uniform_chain(len(self._held.bits), bond or BONDS[0], noise or NOISES[0])
        if guess is not None:
            bonds = like.bonds if bond else guess.bonds.clip(like.bonds)
            like = like.resized(
                bonds, like.noises if noise else like.noises.clip(guess.noises.max())
            )
        chain = self._climbed(self._best_start(like, guess))
        chain = chain if noise else self._with_noise(chain, NOISES[1])
        return self.finished(self._with_white_noise(chain, noise, may_grow=not bond), bond, noise)

    def with_link(self, chain: Chain, first: int, last: int) -> Chain | None:
        """With a link between distant sites, if there is room. No search grows one by itself.

        Small entries at each site between them would multiply to a slope of nearly zero. The link
        is then kept, even if its many entries cost the held-out settings more than it gains them.
        """
        if chain.bonds[span := slice(first + 1, last + 1)].max() >= BONDS[-1]:
            return None
        chain, starts = chain.canonical().chain, []
        for _ in range(_STARTS_OF_A_LINK):
            start = chain.bridged(first, last, _NEW_LINK, self._rng).canonical().chain
            starts.append(self._climbed(start.cut_to(BONDS[-1]), self._watch.tick))
        linked = self._best_of(starts)
        self._least[span] = linked.bonds[span]
        return linked

    def finished(self, choice: Choice, bond: int | None, noise: int | None) -> Choice:
        """With larger bonds tried, needless links dropped, and room for more noise."""
        if not choice.tried:
            choice = self._with_bonds(
                choice.chain, bond or choice.chain.bonds.max(), may_grow=bond is None
            )
        chain = (
            choice.chain
            if bond
            else self._without_weak_links(self._pruned(choice.chain, self._least))
        )
        return choice._replace(chain=chain if noise else self._with_noise(chain, NOISES[2]))

    def _with_white_noise(self, chain: Chain, noise: int | None, *, may_grow: bool) -> Choice:
        size, tick = noise or max(chain.noises.max(), NOISES[1]), self._watch.tick
        self._watch.best = chain
        if size == 1 or (mixed := with_white_noise(self._training, chain, size, tick)) is None:
            return Choice(chain)
        if (gain := gain_between(self._held, mixed, chain)).score < _PROBABLY:
            return Choice(chain)
        return Choice(self._climbed(mixed)) if may_grow else Choice(chain, mixed.bonds.max(), gain)

    def _with_bonds(self, chain: Chain, first: int, *, may_grow: bool) -> Choice:
        # A given bond is only checked, for which one more value is enough.
        for size in [x for x in (BONDS if may_grow else [first + 1]) if first < x <= BONDS[-1]]:
            self._watch.best = chain
            larger = self._trial(chain, size, is_thorough=may_grow)
            larger = self._pruned(larger, chain.bonds) if may_grow else larger
            has_grown = may_grow and (larger.bonds > chain.bonds).any()
            larger = self._climbed(larger, self._watch.tick) if has_grown else larger
            if (gain := gain_between(self._held, larger, chain)).score < _CLEARLY or not has_grown:
                return Choice(chain, size, gain)
            chain = larger
        return Choice(chain)

    def _climbed(self, chain: Chain, observe: Observer | None = None) -> Chain:
        return climb(self._likelihood, chain, observe or self._watch.follow, enough=ROUGHLY / 2)[0]

    def _best_start(self, like: Chain, guess: Chain | None) -> Chain:
        self._watch.best = random_chain(like.bonds, like.noises, self._rng)
        starts = [] if guess is None else [self._climbed(started_from(guess, like, self._rng))]
        for is_pure in (True, False):
            observe = self._watch.tick if starts else self._watch.follow
            starts.append(fresh_start(self._training, like, self._rng, observe, is_pure=is_pure))
        return self._best_of(starts)

    def _best_of(self, starts: list[Chain]) -> Chain:
        """After a round of steps each. A later one must be clearly better."""
        best, *others = (climb(self._likelihood, x, self._watch.tick, rounds=1)[0] for x in starts)
        for other in others:
            best = other if gain_between(self._held, other, best).score > _CLEARLY else best
        return best

    def _with_noise(self, chain: Chain, size: int) -> Chain:
        """Too small a noise index makes a state look purer, so it is only refused if it harms."""
        _, _, weights = chain.canonical()
        if size <= chain.noises.max() or weights[:, -1].mean() < _LEAST_FILLED:
            return chain
        grown = chain.grown(chain.bonds, np.full_like(chain.noises, size), SEED, self._rng)
        gain = gain_between(self._held, grown := self._climbed(grown), chain)
        return grown if gain.score > -_CLEARLY else chain

    def _trial(self, chain: Chain, size: int, *, is_thorough: bool) -> Chain:
        """Too small a chain may have settled on the wrong structure, which a fresh start drops."""
        grown = chain.grown(np.full_like(chain.bonds, size), chain.noises, 4 * SEED, self._rng)
        starts = [climb(self._likelihood, grown, self._watch.tick, enough=ROUGHLY, rounds=1)[0]]
        if is_thorough:
            starts.append(
                fresh_start(self._training, grown, self._rng, self._watch.tick, is_pure=True)
            )
        return self._best_of(starts)

    def _without_weak_links(self, chain: Chain) -> Chain:
        """A link may only hold noise that its sites can take over, once they are fitted again."""
        chain, weights, _ = chain.canonical()
        bonds = np.append(np.count_nonzero(weights > _WEAK, axis=1), 1)
        bonds = bonds.clip(self._least, chain.bonds)
        if (bonds == chain.bonds).all():
            return chain
        lean = self._climbed(chain.grown(bonds, chain.noises, SEED, self._rng), self._watch.tick)
        return lean if gain_between(self._held, lean, chain).score > -_CLEARLY else chain

    def _pruned(self, chain: Chain, least: Array) -> Chain:
        """Without the last values of each link, as far as the held-out shots do not miss them."""
        chain, is_open = chain.canonical().chain, chain.bonds > least
        places, whole = np.arange(len(chain.bonds)), log_chances(self._held, chain)
        while is_open.any():
            for offset in range(_STRIDE):
                if not (is_tried := is_open & (places % _STRIDE == offset)).any():
                    continue
                self._watch.tick(chain)
                changes = whole - log_chances(
                    self._held, chain.resized(chain.bonds - is_tried, chain.noises)
                )
                for link in np.flatnonzero(is_tried):
                    near = changes[max(link - _STRIDE // 3, 0) : link + 2 * _STRIDE // 3]
                    is_open[link] = Gain.of(self._held, near.sum(axis=0)).score < _PROBABLY
                chain = (
                    chain.resized(chain.bonds - (is_tried & is_open), chain.noises)
                    .canonical()
                    .chain
                )
                whole = log_chances(self._held, chain)
            is_open &= chain.bonds > least
        return chain


def without_spare_noise(chain: Chain, shots: float) -> Chain:
    """Each noise index cut to the values that the fit has used."""
    chain, _, weights = chain.canonical()
    used = np.count_nonzero(weights * shots > _LEAST_SHOTS, axis=1).clip(1)
    return chain.resized(chain.bonds, used).canonical().chain
