"""`Provenance`: what is known of counts that they themselves no longer show."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

from ..errors import warn
from ..spaces.wiring import Wiring
from .draws import Design

#: Names with their values.
Swept = tuple[tuple[str, Any], ...]


class Scatter(NamedTuple):
    """How the repeats of settings differed before they were added up.

    Attributes:
        statistic: Pearson's, which for shot noise alone is about the degrees of freedom.
        freedom: Those.
        worst: The largest variance over that of shot noise, in any one direction of a setting.
    """

    statistic: float = 0.0
    freedom: float = 0.0
    worst: float = 0.0

    def __or__(self, other: Scatter) -> Scatter:
        sums = (self.statistic + other.statistic, self.freedom + other.freedom)
        return Scatter(*sums, max(self.worst, other.worst))


class Provenance(NamedTuple):
    """What is known of where the counts came from, which they themselves no longer show."""

    conflict: str = ""  #: How repeats disagreed before they were added up.
    has_dependent_shots: bool = False  #: Whether shots shared twirls that cannot be told apart.
    has_tuple_labels: bool = False  #: Whether labels were taken to list qubit 0 first, unasked.
    wiring: Wiring | None = None  #: Which qubits of a circuit they are of.
    read_as: str = ""  #: Which part and columns of a file they were read from.
    designs: tuple[Design, ...] = ()  #: The plans that they were measured by.
    scatter: Scatter = Scatter()  #: How far repeats differed.
    swept: Swept = ()  #: Their point in a sweep.

    def __or__(self, other: Provenance) -> Provenance:
        both = Provenance._make(mine or theirs for mine, theirs in zip(self, other))
        new = (each for each in other.designs if not any(map(each.same_as, self.designs)))
        both = both._replace(designs=(*self.designs, *new), scatter=self.scatter | other.scatter)
        if self.wiring is None or other.wiring is None:
            return both
        return both._replace(wiring=self.wiring.pooled_with(other.wiring))

    def added_to(self, other: Provenance) -> Provenance:
        """That of the sum of two runs, which lies only at the swept values that they share."""
        return (self | other)._replace(swept=tuple(x for x in self.swept if x in other.swept))

    def of_marginal(self, kept: Sequence[int], width: int, inputs: int = 0) -> Provenance:
        """That of some qubits of data that have so many, and so many inputs."""
        every, given = tuple(range(width)), tuple(range(inputs))
        wiring = self.wiring or Wiring(every, given, width, measured=every, prepared=given)
        designs = self.designs
        if [*kept] != [*range(width)]:
            designs = tuple(Design(each.settings[:, [*kept]], each.shots) for each in designs)
        return self._replace(wiring=wiring.of_marginal(kept), designs=designs)


UNKNOWN_PROVENANCE = Provenance()


class WithProvenance:
    """Data of any kind. They never change, and they add up."""

    provenance: Provenance

    @property
    def swept(self) -> dict[str, Any]:
        """For a run of a sweep that `load` has read, the swept values by name."""
        return dict(self.provenance.swept)

    def with_provenance(self, provenance: Provenance) -> Self:
        """The same data, with this provenance as well."""
        marked = copy.copy(self)
        marked.provenance = self.provenance | provenance
        return marked

    def __radd__(self, other: int) -> Self:
        return self if isinstance(other, int) and other == 0 else NotImplemented  # For sum().

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self}>"


def tell_added_twice() -> None:
    """Warn of two runs with the same counts."""
    warn("the same counts are added twice, which makes error bars too narrow: drop one run")
