"""The fidelity to a stabiliser state: without bias from a plan, and otherwise as bounds.

A setting tests the subgroup that it measures, and passes with a probability P >= F.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from ...data.draws import DrawnStabilisers
from ...data.local_shots import LocalShots
from ...kernels.binary import all_bit_strings, bit_product, combinations_of, echelon
from ...kernels.parities import IDLE
from ...spaces.stabilisers import Stabilisers
from ...support.arrays import Array
from ..cumulants import Cumulants, of_draw
from .pauli_means import Uncovered
from .shot_functions import Checks, Products
from .tally import Found, ShotFunction, Tally

# A test that is a sum of up to two to this power products is corrected for the readout exactly.
_MOST_EXACT = 9
# Any other is corrected through so many members of its subgroup, drawn at random.
_MEMBERS = 512
# Finding a setting's subgroup takes milliseconds, so only so many with the most shots are tried.
_MOST_TRIED = 2000


def from_plans(
    shots: LocalShots,
    group: Stabilisers,
    designs: list[DrawnStabilisers],
    level: float,
    rng: np.random.Generator,
) -> Found:
    """F is the mean over the whole group: over one subgroup, and over the draws from the rest."""
    tally, total = Tally(shots), sum(design.shots.sum() for design in designs)
    for design in designs:
        share, matches = design.shots.sum() / total, shots.matching(design.settings)
        if 0 in design.setting_of:  # Only the identity was not drawn from.
            tally.add_share(Cumulants(weight := share * 0.5 ** len(group)))
        else:
            tested = group.measured_by(design.settings[0])
            weight = share * 2.0 ** (len(tested) - len(group))
            add_test(tally, tested, matches[0], weight, rng)
        members, terms = group.signed(design.members), []
        for pauli, sign, position in zip(members.letters, members.signs, design.setting_of):
            settings, factor = matches[position], sign * (share - weight) / len(members)
            parity = Products.parity(pauli != IDLE)
            terms.append(tally.add_mean(parity, settings, factor, shots.signs(pauli, settings)))
        if terms:
            estimates, variances, _ = np.transpose(terms)
            tally.add_share(of_draw(estimates, variances))
    return tally.found(level)


def bounds(shots: LocalShots, group: Stabilisers, level: float, rng: np.random.Generator) -> Found:
    """1 - sum(1 - P) <= F <= min P, over settings whose subgroups generate the group."""
    tests = _generating(shots, group)
    lower = Tally(shots)
    lower.add_share(Cumulants(1 - len(tests)))
    passing = [add_test(lower, tested, settings, 1.0, rng) for tested, settings in tests]
    found = lower.found(level)
    if len(tests) == 1:
        return found
    upper = Tally(shots)
    add_test(upper, *tests[int(np.argmin(passing))], 1.0, rng)
    # The least of several is low by chance, which a higher level makes up for.
    high = upper.found(1 - (1 - level) / len(tests)).interval.high
    # Below zero the lower bound says nothing, and is no sign of a fault.
    estimate, low = max(found.interval.estimate, 0.0), max(found.interval.low, 0.0)
    interval = replace(found.interval, estimate=estimate, low=low, high=max(high, estimate))
    return Found(interval, found.doubts, are_bounds=True)


def _generating(shots: LocalShots, group: Stabilisers) -> list[tuple[Stabilisers, Array]]:
    """Few subgroups that generate the group, with their settings. No outcome enters the choice."""
    by_shots = sorted(shots.by_label.values(), key=lambda each: -shots.sizes[each].sum())
    left = [(group.measured_by(shots.letters[:, each[0]]), each) for each in by_shots[:_MOST_TRIED]]
    chosen, known = [], np.zeros((0, 2 * group.num_qubits), dtype=bool)
    for tested, settings in sorted(left, key=lambda test: -len(test[0])):
        reduced, pivots = echelon(np.vstack([known, tested.bits]), known.shape[1])
        if len(pivots) > len(known):
            known = reduced[: len(pivots)]
            chosen.append((tested, settings))
        if len(known) == len(group):
            return chosen
    explained = bit_product(group.bits[:, known.argmax(axis=1)], known)
    missing = group.letters[(explained != group.bits).any(axis=1)]
    raise Uncovered.of("fidelity to this target", missing[0], "stabiliser")


def add_test(
    tally: Tally, tested: Stabilisers, settings: Array, factor: float, rng: np.random.Generator
) -> float:
    """Add a multiple of the probability that a shot has all these stabilisers, and return that."""
    shots, alike = tally.shots, defaultdict(list)
    for setting in settings:
        alike[shots.flips[:, setting].tobytes()].append(setting)
    added = 0.0
    for own in map(np.array, alike.values()):
        share = factor * shots.sizes[own].sum() / shots.sizes[settings].sum()
        flips = shots.flips[:, own[0]]
        function, drawn = _passing(tally, tested, flips, rng)
        added += tally.add_mean(function, own, share).estimate
        if drawn is not None:
            assert isinstance(function, Products)
            tally.add_share(of_draw(drawn * function.by_term))
    return added


def _passing(
    tally: Tally, tested: Stabilisers, flips: Array, rng: np.random.Generator
) -> tuple[ShotFunction, Array | None]:
    """What is 1 for a shot that passes, and its coefficients if its terms were drawn."""
    subsets = tested.letters != IDLE
    are_odd = tested.are_negative ^ bit_product(subsets, flips)
    if all(undoing.changes_nothing for undoing in tally.undoings):
        return Checks(subsets, are_odd), None
    used = subsets.any(axis=0)
    if (free := used.sum() - len(tested)) <= min(len(tested), _MOST_EXACT):
        rules, fixed = echelon(np.c_[subsets[:, used], are_odd], used.sum())
        strings = bit_product(all_bit_strings(free), combinations_of(rules[:, :-1].T)[1])
        strings[:, fixed] ^= rules[:, -1]
        return Products.of_strings(strings, used), None
    is_whole = len(tested) <= _MOST_EXACT
    choices = (
        all_bit_strings(len(tested))
        if is_whole
        else rng.integers(2, size=(_MEMBERS, len(tested)), dtype=bool)
    )
    coefficients = (1 - 2 * bit_product(choices, are_odd)) / len(choices)
    function = Products.of_parities(bit_product(choices, subsets), coefficients, least=0.0)
    return function, None if is_whole else coefficients
