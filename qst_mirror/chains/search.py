"""The likeliest chain of one shape, by L-BFGS, from starts of different kinds."""

import math
from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np

from ..optimize.lbfgs import InverseHessian
from ..support.arrays import Array, as_complex, as_reals
from .likelihood import Likelihood, Point
from .shots import LineShots
from .tensors import Chain, random_chain

#: It is shown each iterate, and may end the search by raising.
Observer: TypeAlias = Callable[[Chain], object]

#: A round of steps that gains less log-likelihood than this ends a search, for each site of bond 2.
#: Larger ones have more parameters, and may leave as much more.
SETTLED, ROUGHLY = 0.03, 0.3
#: The norm of new entries. Smaller ones take long to grow, and larger ones spoil what was found.
SEED = 0.05
# Each round begins in the canonical form, whose weights scale the steps.
_STEPS_A_ROUND, _MOST_ROUNDS = 20, 25
# Directions of less weight are scaled as if they had this much; more, while far from the optimum.
_LEAST_WEIGHT, _LEAST_ROUGH_WEIGHT = 0.003, 0.03
# No step moves a site further, beside a norm of 1.
_LONGEST_STEP, _MOST_TRIALS = 0.5, 8
# Single precision leaves the log-likelihood open by about this for each shot and site.
_ROUNDING = 1e-8
# So many shots show a state's outline, at a fraction of the cost.
_FIRST_SHOTS = 20_000
# A pure state forbids some outcomes, and these would be walls between it and the optimum.
_BLUR = 0.15


def unobserved(chain: Chain) -> None:
    """The observer of a search that nobody waits on."""


def climb(
    likelihood: Likelihood,
    chain: Chain,
    observe: Observer,
    *,
    enough: float = SETTLED,
    rounds: int = _MOST_ROUNDS,
) -> tuple[Chain, bool]:
    """A likelier chain of the same shape, and whether it has settled."""
    least = _LEAST_WEIGHT if enough < ROUGHLY else _LEAST_ROUGH_WEIGHT
    for _ in range(rounds):
        chain, links, noises = chain.canonical()
        links, noises = (
            (links + least)[:, :, None, None, None],
            (noises + least)[:, None, None, :, None],
        )
        first = likelihood.at(chain)
        last = _round(
            likelihood,
            first,
            chain.mask / np.sqrt(likelihood.total * links * noises),
            links,
            observe,
        )
        chain = last.chain
        size = np.maximum(chain.bonds[1:] * chain.bonds[:-1] / 4, 1).sum()
        if last.value - first.value < size * max(enough, _ROUNDING * likelihood.total):
            return chain.canonical().chain, True
    return chain.canonical().chain, False


def _round(
    likelihood: Likelihood, here: Point, scales: Array, links: Array, observe: Observer
) -> Point:
    """In coordinates of these scales, in which the curvature is about 1."""
    gradient, usual = -as_reals(here.gradient * scales).ravel(), 1.0
    memory = InverseHessian(len(gradient), _STEPS_A_ROUND)
    rounding = _ROUNDING * likelihood.total * len(links)
    for _ in range(_STEPS_A_ROUND):
        direction = -memory.apply(gradient, partial(np.multiply, usual))
        step, slope = as_complex(direction).reshape(scales.shape) * scales, -gradient @ direction
        if not slope > 0:
            break
        reach = math.sqrt(np.sum(abs(step) ** 2 * links, axis=(1, 2, 3, 4)).max())
        size = min(_LONGEST_STEP / reach, 1)
        for _ in range(_MOST_TRIALS):
            there = likelihood.at(here.chain._replace(tensors=here.chain.tensors + size * step))
            gain = there.value - here.value if np.isfinite(there.gradient).all() else -math.inf
            if gain > -rounding:
                break
            size *= max(0.1, slope * size / (slope * size - gain) / 2)
        else:
            break
        change = -as_reals(there.gradient * scales).ravel() - gradient
        memory.remember(size * direction, change)
        if (curvature := size * change @ direction) > 0:
            usual = curvature / (change @ change)
        here, gradient = there, gradient + change
        observe(here.chain)
    return here


def fresh_start(
    shots: LineShots, like: Chain, rng: np.random.Generator, observe: Observer, *, is_pure: bool
) -> Chain:
    """A rough fit of this shape, from random tensors.

    What the settings do not see, a mixed start leaves incoherent, and a pure one coherent.
    """
    few = (
        shots.split(_FIRST_SHOTS / shots.total, rng)[0] if shots.total > 2 * _FIRST_SHOTS else shots
    )
    noises = np.minimum(like.noises, 1 if is_pure else 2)
    chain, few = random_chain(like.bonds, noises, rng), few.blurred(_BLUR * is_pure)
    chain, _ = climb(Likelihood(few), chain, observe, enough=ROUGHLY)
    return chain.grown(like.bonds, like.noises, 2 * SEED, rng)


def started_from(guess: Chain, like: Chain, rng: np.random.Generator) -> Chain:
    """A given state, cut or filled up to this shape."""
    return guess.canonical().chain.grown(like.bonds, like.noises, 2 * SEED, rng)
