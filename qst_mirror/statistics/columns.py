"""What a table of runs is asked for: observables, figures by name, and fidelities."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence, ValuesView
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Pauli, SparsePauliOp

from ..data.container import TomographyData
from ..data.pandas_tables import is_pandas
from ..errors import TomographyError, kept_warnings
from ..support.checks import fraction
from .estimating import Estimates
from .expectation_values import Observable
from .figures_of_merit import possible_figures, properties
from .intervals import Interval
from .target_fidelity import Target

_PAULI_LABEL = re.compile(r"\s*[+-]?[IXYZ ]+", re.IGNORECASE)
_ENDINGS = ("", "_std", "_low", "_high")


class Columns:
    """The figures of each row, read once for all runs.

    Attributes:
        targets: One for each run, which may be `None`.
    """

    def __init__(
        self,
        observables: object,
        target: object,
        runs: Sequence[TomographyData],
        level: float,
        *,
        has_usual: bool = False,
    ) -> None:
        self.level, self.targets = fraction(level, "level"), _targets(target, runs)
        named = [(name, _figure(given)) for name, given in _named(observables)]
        if target is not None and ("fidelity", "fidelity") not in named:
            named.append(("fidelity", "fidelity"))
        if target is None and any(figure == "fidelity" for _, figure in named):
            raise TomographyError("the fidelity needs a state or a gate: give target=")
        headings = ["warning", *(name + ending for name, _ in named for ending in _ENDINGS)]
        if len({*headings}) < len(headings):
            twice = next(each for each in headings if headings.count(each) > 1)
            raise TomographyError(
                f"two columns would be called {twice!r}: give each observable once, or name them "
                "in a dictionary"
            )
        self._figures, self._has_usual = dict(named), has_usual or not named

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"targets": []}  # Each run takes its own along.

    @property
    def need_pilots(self) -> bool:
        """Whether any figure is linear in the state."""
        return any(x == "fidelity" or isinstance(x, Observable) for x in self._figures.values())

    def of(self, estimates: Estimates, target: object) -> dict[str, Interval]:
        """The row of one run."""
        data, row = estimates.data, {}
        names = [x for x in self._figures.values() if isinstance(x, str) and x != "fidelity"]
        if names and (possible := possible_figures(data, target)):
            for unknown in (name for name in names if name not in possible):
                raise _no_figure(unknown, possible)
        if self._has_usual or names:
            table = properties(data, target, level=self.level, seed=estimates.seed, progress=False)
        for name, figure in self._figures.items():
            if isinstance(figure, Observable):
                row[name] = figure.mean(estimates)
            elif figure == "fidelity":
                row[name] = Target(target, data).told_fidelity(estimates)
            elif (found := table.get(figure)) is not None:
                row[name] = found
            else:
                raise _no_figure(figure, table)
        return row | {k: x for k, x in table.items() if k not in row} if self._has_usual else row


def _no_figure(name: str, figures: Iterable[str]) -> TomographyError:
    return TomographyError(
        f"{name!r} is no Pauli label, and none of these data's figures: {', '.join(figures)}"
    )


def _figure(given: object) -> Observable | str:
    """Text that is no Pauli label is the name of a figure."""
    if isinstance(given, str) and not _PAULI_LABEL.fullmatch(given):
        return given
    return Observable(given)


def _named(observables: Any) -> list[tuple[str, object]]:
    if isinstance(observables, Mapping):
        return [(str(name), given) for name, given in observables.items()]
    if observables is None:
        return []
    listed = [observables] if _is_one(observables) else [*observables]
    return [(_name_of(given, number), given) for number, given in enumerate(listed)]


def _is_one(observables: Any) -> bool:
    """A sum of Paulis and a matrix can be iterated, and are one observable all the same."""
    if type(observables).__name__ == "PauliList":
        return False
    if isinstance(observables, str) or hasattr(observables, "num_qubits"):
        return True
    if not np.iterable(observables):
        return True
    if not isinstance(observables, list | tuple | np.ndarray) or not len(observables):
        return False
    row = observables[0]
    return isinstance(row, list | tuple | np.ndarray) and len(row) > 0 and np.isscalar(row[0])


def _name_of(given: object, number: int) -> str:
    if isinstance(given, SparsePauliOp) and given.size == 1 and given.coeffs[0] == 1:
        given = given.paulis[0]
    if isinstance(given, Pauli):
        return str(given.to_label())
    return str(given) if isinstance(given, str) else f"observable {number}"


def _targets(target: Any, runs: Sequence[TomographyData]) -> list[object]:
    """A list is one target if it can be read as one, as a ket or a matrix can."""
    if isinstance(target, Iterator | ValuesView) or is_pandas(target, "Series"):
        target = [*target]
    if isinstance(target, list | tuple | np.ndarray) and np.iterable(target):
        if len(target) == len(runs) and all(isinstance(x, QuantumCircuit) for x in target):
            return [*target]
        try:
            with kept_warnings():
                Target(target, runs[0])
        except TomographyError as error:
            if len(target) == len(runs) and all(each is not None for each in target):
                return [*target]
            raise TomographyError(
                f"target is neither a list of one for each of the {len(runs)} runs, nor one "
                f"for all: {error}"
            ) from error
    return [target] * len(runs)
