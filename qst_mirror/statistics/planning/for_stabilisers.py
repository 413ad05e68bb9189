"""Plans for a stabiliser state of any width: members of its group, drawn uniformly."""

import numpy as np

from ...data.draws import DrawnStabilisers
from ...data.given_settings import Settings
from ...data.sources import Source
from ...kernels.binary import bit_product
from ...kernels.parities import IDLE
from ...spaces.stabilisers import Stabilisers
from ...support.arrays import Array
from .budgeting import LEAST_SHARE, DrawVariance, Layout, Scheme

# One setting gets shots of its own if it measures at least one in two to this power of the group.
_MOST_HALVINGS = 2
# A device's infidelity is spread over at least so many different errors.
_ERRORS = 10
# Without a guess, the usual state is taken to have this fidelity.
_USUAL_FIDELITY = 0.5
_TRIAL_MEMBERS, _TRIAL_SHOTS = 200, 400
# Fewer drawn settings would say too little of their scatter.
_LEAST_DRAWN = 20


class ForStabilisers(Scheme):
    """If one setting measures much of the group, as all-Z does for GHZ, the rest is drawn."""

    def __init__(
        self, group: Stabilisers, guess: Source | float | None, rng: np.random.Generator
    ) -> None:
        self._group, self._rng, self._base = group, rng, _richest_setting(group, rng)
        self._tested = group.measured_by(self._base)
        halvings = len(group) - len(self._tested)
        self._weight = 0.5**halvings if halvings <= _MOST_HALVINGS else 0.0
        self.population, self.least = (np.inf, _LEAST_DRAWN) if halvings else (1, 1)
        # The variances of the base's test, of a member's value, and of the members' means.
        self._of_base, self._of_shot, self._of_draw = 0.25, 1.0, 1.0
        self._usual = (1 - _USUAL_FIDELITY) ** 2 / _ERRORS
        if guess is not None:
            if isinstance(guess, Source):
                of_base, of_shot, self._of_draw = self._tried(guess)
            else:
                of_base, of_shot = guess * (1 - guess), 1 - guess**2
                self._of_draw = (1 - guess) ** 2 / _ERRORS
            self._of_base, self._of_shot = max(of_base, LEAST_SHARE / 4), max(of_shot, LEAST_SHARE)
            self._usual = self._of_draw

    def draw_variance(self, count: int) -> DrawVariance:
        scale = (1 - self._weight) ** 2 / max(self._draws(count), 1)
        return DrawVariance(scale * self._usual, scale * self._of_draw)

    def _draws(self, count: int) -> int:
        return 0 if self._weight == 1 else count - (self._weight > 0)

    def _members(self, count: int) -> tuple[Stabilisers, Array]:
        """Members that the base's own test leaves out, each with a setting that measures it."""
        bits = np.zeros((0, 2 * len(self._group)), dtype=bool)
        while len(bits) < count:
            drawn = self._group.drawn(2 * count, self._rng)
            is_left = drawn.clashes(self._base).any(axis=1) | (self._weight == 0)
            bits = np.vstack([bits, drawn.bits[is_left & drawn.bits.any(axis=1)]])
        members = self._group.signed(bits[:count])
        return members, np.where(members.letters == IDLE, self._base, members.letters)

    def layout(self, count: int) -> Layout:
        members, own = self._members(self._draws(count))
        settings, setting_of, repeats = np.unique(
            own, axis=0, return_inverse=True, return_counts=True
        )
        reach = (1 - self._weight) * repeats / max(len(members), 1)
        spreads, setting_of = reach * np.sqrt(self._of_shot), setting_of.ravel()
        if self._weight:
            settings, setting_of = np.vstack([self._base, settings]), setting_of + 1
            spreads = np.append(self._weight * np.sqrt(self._of_base), spreads)
            reach = np.append(self._weight / 2, reach)
        return Layout(
            spreads,
            reach,
            lambda shots: float(np.sum(spreads**2 / shots)),
            lambda shots: DrawnStabilisers(
                settings, shots, self._group.bits, members.bits, setting_of
            ),
        )

    def _tried(self, guess: Source) -> tuple[float, float, float]:
        """The three variances, from simulated shots."""

        def passing(tested: Stabilisers, k: slice, setting: Array, shots: int) -> float:
            _, bits, counts = guess.draw(
                Settings(setting[None]), np.array([shots]), self._rng, None
            )
            are_odd = bit_product(bits, (tested.letters[k] != IDLE).T)
            return counts @ (are_odd == tested.are_negative[k]).all(axis=1) / shots

        chance = passing(self._tested, slice(None), self._base, 10 * _TRIAL_SHOTS)
        if self._weight == 1:
            return chance * (1 - chance), 0.0, 0.0
        members, settings = self._members(_TRIAL_MEMBERS)
        means = np.array(
            [
                2 * passing(members, slice(k, k + 1), s, _TRIAL_SHOTS) - 1
                for k, s in enumerate(settings)
            ]
        )
        of_shot = float(np.mean(1 - means**2))
        return chance * (1 - chance), of_shot, max(means.var() - of_shot / _TRIAL_SHOTS, 0.0)


def _richest_setting(group: Stabilisers, rng: np.random.Generator) -> Array:
    """Each qubit's usual letter in the shorter members, which a large subgroup would hold."""
    letters = group.drawn(400, rng).letters
    shorter = letters[np.argsort((letters != IDLE).sum(axis=1))[:100]]
    candidates = [
        (each[..., None] == range(3)).sum(axis=0).argmax(axis=1) for each in (shorter, letters)
    ]
    return max(candidates, key=lambda setting: len(group.measured_by(setting))).astype(np.uint8)
