"""What data remember of their plan: how its settings were drawn, which an estimate must undo."""

from dataclasses import dataclass, fields

import numpy as np

from ..support.arrays import Array
from ..support.stored_arrays import Stored, expect

# Different operators all but never agree this closely in so many numbers.
_WAVES, _ALIKE = 6, 1e-4


def fingerprint_of(coefficients: Array) -> Array:
    """A few numbers that tell an operator by its Pauli coefficients, up to a shift and a scale."""
    varying = coefficients[1:] / (np.linalg.norm(coefficients[1:]) or 1)
    places = np.arange(1, len(coefficients))
    return np.array([varying @ np.cos(np.sqrt(k + 0.5) * places) for k in range(_WAVES)])


@dataclass(frozen=True, eq=False)
class Design:
    """Settings that were chosen for a goal.

    Attributes:
        settings: Shape (settings, qubits), with 0 to 2 for X, Y and Z.
        shots: Those that each was meant to get.
    """

    settings: Array
    shots: Array

    kind = "chosen"

    def arrays(self) -> dict[str, Array]:
        """All that it holds, by name."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @classmethod
    def restored(cls, stored: Stored, num_qubits: int) -> "Design":
        """The design from its saved `arrays`, which are checked."""
        design = cls(*(stored[field.name] for field in fields(cls)))
        expect(design.settings.shape == (len(design.shots), num_qubits))
        expect(design.settings.dtype == np.uint8 and design.settings.max() < 3)
        expect(design.shots.ndim == 1 and design.shots.min() > 0 and design._is_consistent())
        return design

    def _is_consistent(self) -> bool:
        return True

    def same_as(self, other: "Design") -> bool:
        """Whether both are one design."""
        pairs = zip(self.arrays().values(), other.arrays().values())
        return self.kind == other.kind and all(np.array_equal(*pair) for pair in pairs)


@dataclass(frozen=True, eq=False)
class DrawnSettings(Design):
    """Some of all 3^n settings.

    Attributes:
        shares: For each of the 3^n, its weight among those that measure a Pauli.
        chances: For each of `settings`, the probability with which it got into the plan.
        goal: The `fingerprint_of` the operator that the shares suit.
    """

    shares: Array
    chances: Array
    goal: Array

    kind = "settings"

    def is_for(self, fingerprint: Array) -> bool:
        """Whether that is its goal's, but for rounding."""
        return np.allclose(self.goal, fingerprint, rtol=0, atol=_ALIKE)

    def _is_consistent(self) -> bool:
        shapes = (self.shares.shape, self.chances.shape, self.goal.shape)
        are_chances = self.shares.min() >= 0 and 0 < self.chances.min() <= self.chances.max() <= 1
        return (
            shapes == ((3 ** self.settings.shape[1],), self.shots.shape, (_WAVES,)) and are_chances
        )


@dataclass(frozen=True, eq=False)
class DrawnStabilisers(Design):
    """Members of a stabiliser group, drawn uniformly from those that some first setting misses.

    Attributes:
        generators: The canonical ones, as `Stabilisers.bits` without the signs.
        members: Those that were drawn, likewise.
        setting_of: The position of each one's setting. If none has 0, that one tests a subgroup.
    """

    generators: Array
    members: Array
    setting_of: Array

    kind = "stabilisers"

    def _is_consistent(self) -> bool:
        count, n = self.settings.shape
        return (
            (self.generators.shape, self.members.shape)
            == ((n, 2 * n), (len(self.setting_of), 2 * n))
            and self.generators.dtype == self.members.dtype == bool
            and self.setting_of.dtype.kind == "i"
            and bool(np.isin(self.setting_of, range(count)).all())
        )


DESIGNS = {each.kind: each for each in (Design, DrawnSettings, DrawnStabilisers)}
