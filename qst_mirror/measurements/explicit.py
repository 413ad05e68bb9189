"""Explicit effects, given as matrices or as kets, in any dimension."""

import re
from functools import cached_property

import numpy as np

from ..errors import TomographyError
from ..support.arrays import Array, dagger, hermitian_part
from ..support.checks import array_of, numeric_array
from ..support.limits import require_few_levels
from ..support.stored_arrays import Stored, expect
from ..support.text_tables import counted
from ..support.threads import matmul
from .base import Measurement

# Kets typed with four or five digits should still count as a basis.
IDENTITY_TOLERANCE = 1e-4
# Polarisations, or a row of wave plates or of Kwiat's Quantum-Tomography, with its detectors.
_OF_PHOTONS = re.compile(r"[HVDARLPM]+|row \d+(\.\d+)?")
# Effects that were computed are Hermitian to within this share of their largest entry.
_TOLERANCE = 1e-8
# Rounded entries can be exactly Hermitian, but their zero eigenvalues fall on either side.
_NEGATIVE_TOLERANCES = 100


class ExplicitEffects(Measurement):
    """A list of effects. Runs of them that sum to a multiple of the identity are its settings.

    Args:
        effects: Matrices (m, d, d), or kets (m, d) that stand for their projectors.
        dims: The dimension of each subsystem.
        labels: A name for each effect, or none.
    """

    _has_effects_at_hand = True

    kind = "explicit"

    advice_on_misfit = (
        "Check that the counts follow the effects, and that each setting's stand together"
    )

    def __init__(self, effects: Array, dims: Array, labels: Array | None = None) -> None:
        self.effects = np.ascontiguousarray(effects, dtype=complex)
        self.dims = tuple(int(size) for size in dims)
        self.shape = (len(effects),)
        self.labels = np.array([], dtype=str) if labels is None else labels
        #: The effects that the Born map works with.
        self.fitted_effects = self.effects

    @cached_property
    def total(self) -> Array:
        """The sum of the effects."""
        return sum_effects(self.effects, np.ones(len(self.effects)))

    @cached_property
    def settings_are_complete(self) -> bool:
        return is_multiple_of_identity(self.total)

    def _setting_sizes(self) -> Array:
        """The lengths of the shortest runs of effects that sum to a multiple of the identity."""
        # A run can end only where a random state has met just the run's share of the identity.
        noise = np.random.default_rng(0).normal(size=(2, self.dimension))
        ket = (noise[0] + 1j * noise[1]) / np.linalg.norm(noise)
        shares = np.cumsum(traces(self.effects)) / self.dimension
        excess = np.cumsum(born_map(self.effects, np.outer(ket, ket.conj()))) - shares
        ends, summed, run = [], 0, np.zeros((self.dimension, self.dimension), dtype=complex)
        for end in (np.flatnonzero(abs(excess) <= IDENTITY_TOLERANCE * shares) + 1).tolist():
            run += sum_effects(self.effects[summed:end], np.ones(end - summed))
            summed = end
            if is_multiple_of_identity(run):
                ends.append(end)
                run[:] = 0
        return np.diff([0, *ends[:-1], len(self.effects)])

    @cached_property
    def sizes(self) -> Array:
        return self._setting_sizes() if self.settings_are_complete else np.array(self.shape)

    @cached_property
    def scales(self) -> Array:
        return self.by_setting(traces(self.fitted_effects)) / self.dimension

    def born(self, matrix: Array) -> Array:
        return born_map(self.fitted_effects, matrix)

    def adjoint(self, weights: Array) -> Array:
        return sum_effects(self.fitted_effects, weights)

    def effect(self, outcome: int) -> Array:
        effect = self.effects[outcome]
        return np.outer(effect, effect.conj()) if effect.ndim == 1 else effect.copy()

    def _effects_at(self, outcomes: Array) -> Array:
        return self.effects[outcomes]

    @cached_property
    def level_names(self) -> str:
        is_of_photons = len(self.labels) and all(map(_OF_PHOTONS.fullmatch, map(str, self.labels)))
        return "HV" if set(self.dims) == {2} and is_of_photons else ""

    def outcome_label(self, outcome: int) -> str:
        """The name of one effect."""
        return str(self.labels[outcome]) if len(self.labels) else f"effect {outcome}"

    def label(self, setting: int) -> str:
        first, last = self.starts[setting], self.starts[setting] + self.sizes[setting] - 1
        return f"{self.outcome_label(first)} to {self.outcome_label(last)}"

    @property
    def group_noun(self) -> str:
        return "setting" if len(self.sizes) > 1 else "effect"

    @property
    def groups(self) -> Array:
        return super().groups if len(self.sizes) > 1 else np.arange(len(self.effects))

    def by_group(self, values: Array) -> Array:
        return np.bincount(self.groups, values)

    def group_label(self, group: int) -> str:
        return self.label(group) if len(self.sizes) > 1 else self.outcome_label(group)

    def layout(self, shots_by_setting: Array) -> str:
        return counted(len(self.effects), "effect")

    @classmethod
    def restored(cls, stored: Stored) -> Measurement:
        effects, dims, labels = (
            checked_effects(stored["effects"]),
            stored["dims"],
            stored.text("labels"),
        )
        expect(
            dims.min() > 0 and dims.prod() == effects.shape[1] and len(labels) in (0, len(effects))
        )
        require_few_levels(1, effects.shape[1])
        return cls(effects, dims, labels)

    def parameters(self) -> dict[str, Array]:
        return {
            "effects": self.effects,
            "dims": np.array(self.dims),
            "poisson": np.array(False),
            "labels": self.labels,
        }


def born_map(effects: Array, matrix: Array) -> Array:
    """tr(M_i matrix) for matrices or kets."""
    matrix = np.ascontiguousarray(matrix, dtype=complex)
    if effects.ndim == 2:
        return np.einsum("ik,ik->i", matmul(effects, matrix.T).view(float), effects.view(float))
    return effects.reshape(len(effects), -1).view(float) @ matrix.ravel().view(float)


def sum_effects(effects: Array, weights: Array) -> Array:
    """The sum of weights_i M_i for matrices or kets."""
    if effects.ndim == 2:
        return matmul(effects.T * weights, effects.conj())
    total = weights @ effects.reshape(len(effects), -1).view(float)
    return total.view(complex).reshape(effects.shape[1:])


def traces(effects: Array) -> Array:
    """tr(M_i) for matrices or kets."""
    if effects.ndim == 2:
        return np.einsum("ik,ik->i", effects.view(float), effects.view(float))
    return np.trace(effects, axis1=1, axis2=2).real


def is_multiple_of_identity(matrix: Array) -> bool:
    """Whether a positive matrix is c I for some c > 0."""
    scale = np.trace(matrix).real / len(matrix)
    return bool(abs(matrix - scale * np.eye(len(matrix))).max() < IDENTITY_TOLERANCE * scale)


def checked_effects(effects: object) -> Array:
    """A copy of the kets or matrices, which must be Hermitian and positive."""
    if isinstance(effects, list | tuple):
        effects = [array_of(item) for item in effects]
    array = np.array(numeric_array(effects, "effects"), dtype=complex, order="C")
    is_square = array.ndim == 2 or (array.ndim == 3 and array.shape[1] == array.shape[2])
    if not is_square or len(array) == 0 or array.shape[1] < 2:
        raise TomographyError(
            f"effects has shape {array.shape}: give matrices (m, d, d) or kets (m, d), with d >= 2"
        )
    if array.ndim == 2:
        return array
    allowed = _TOLERANCE * abs(array).max(axis=(1, 2))
    if (is_skew := abs(array - dagger(array)).max(axis=(1, 2)) > allowed).any():
        raise TomographyError(
            f"effect {is_skew.argmax()} is not Hermitian: a projector is np.outer(ket, ket.conj())"
        )
    array = hermitian_part(array)
    lowest = np.linalg.eigvalsh(array)[:, 0]
    if (is_negative := lowest < -_NEGATIVE_TOLERANCES * allowed).any():
        index = is_negative.argmax()
        raise TomographyError(
            f"effect {index} is not positive: it has the eigenvalue {lowest[index]:.3g}. Pass "
            "projectors and not observables, or use from_expectations"
        )
    return array
