"""`properties`: the figures that a paper prints, from one set of refits."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import asdict, replace
from typing import Any, NamedTuple

import numpy as np

from ..data.container import TomographyData
from ..errors import TomographyError, warns_once
from ..results import unit_trace
from ..support.arrays import Array, Seed
from ..support.checks import qubit_list
from ..support.text_tables import html_grid, text_grid
from . import measures
from .doubts import WIDE_CUT, doubts_about, marked, warn_of
from .estimating import interval_of
from .floor import WHY_TWO, fidelity_floor
from .folds import require_events
from .intervals import Interval
from .resampling import Resampling, checked_fit
from .target_fidelity import fidelity_to
from .unbiased import Pilots, Quantity


class _Figure(NamedTuple):
    """A function of the state, with the range that it can take."""

    of: Callable[[Array], float]
    least: float
    most: float


class Properties(Mapping[str, Interval]):
    """Intervals by name. Print it for a table."""

    def __init__(self, intervals: Mapping[str, Interval], remarks: Mapping[str, str]) -> None:
        self._intervals, self._remarks = dict(intervals), dict(remarks)

    def __getitem__(self, name: str) -> Interval:
        return self._intervals[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._intervals)

    def __len__(self) -> int:
        return len(self._intervals)

    @property
    def remarks(self) -> Mapping[str, str]:
        """What some of the figures refer to, such as the cut of the negativity."""
        return self._remarks

    def to_dict(self) -> dict[str, dict[str, Any]]:
        """Plain numbers and text by name, as `json.dump` and `pandas.DataFrame` take them."""
        return {name: asdict(interval) for name, interval in self.items()}

    def rows(self) -> list[list[str]]:
        """The table as text, with its headings first."""
        level = next(iter(self.values())).level
        body = [
            [
                name,
                *each.as_text(),
                "; ".join(filter(None, [self._remarks.get(name), each.warning])),
            ]
            for name, each in self.items()
        ]
        return [["", "estimate ± std. error", f"{100 * level:g}% interval", ""], *body]

    def __repr__(self) -> str:
        return text_grid(self.rows())

    def _repr_html_(self) -> str:
        return html_grid(self.rows())


@warns_once
def properties(
    data: TomographyData,
    target: object = None,
    *,
    level: float = 0.95,
    samples: int = 200,
    seed: Seed = None,
    executor: Executor | None = None,
    partition: Sequence[int] = (0,),
    progress: bool | None = None,
) -> Properties:
    """The usual figures of a state or a process, each with an interval within its physical range.

    They are ``"fidelity"`` if there is a target, ``"purity"``, ``"entropy"`` in bits, and
    ``"negativity"`` if there are several subsystems. Two qubits also get ``"concurrence"`` and
    ``"chsh"``, the largest value of the CHSH expression that any axes would give. The fidelity is
    that of `fidelity`, cut at 1, and the others are those of `bootstrap`.

    A readout calibration from counts that was given no ``excited=`` takes an imperfect reset for a
    readout error, which flatters the state. ``"fidelity_floor"`` is then the fidelity if the reset
    caused as much of the calibration's error as it can. For a pure target that the state is
    close to, it is the lower of the two, and the truth lies between them.

    A process has the ``"purity"`` and ``"entropy"`` of its Choi state, which are 1 and 0 for a
    unitary. A target adds the process ``"fidelity"``, and a unitary one
    ``"average_gate_fidelity"``.

    Args:
        data: The counts and their effects.
        target: A state or a gate to give the fidelity to, or its name, as in `fidelity`.
        level: The confidence level.
        samples: As in `bootstrap`.
        seed: As in `bootstrap`.
        executor: As in `bootstrap`.
        partition: The qubits on one side of the cut that the negativity is across.
        progress: As in `fit`.

    Example:
        >>> data = qm.simulate([0.6, 0, 0, 0.8], shots=1000, seed=1)
        >>> 0.96 in qm.properties(data, samples=60, seed=1)["concurrence"]
        True
    """
    require_events(data)
    plan = Resampling(samples, level, seed, executor, progress)
    side = qubit_list(partition, len(data.dims))
    if len(side) == len(data.dims) > 1:
        raise TomographyError("partition must leave some qubits on the other side of the cut")
    goal = None if target is None else fidelity_to(target, data)
    is_process = bool(data.measurement.input_dims)
    if is_process and side != [0]:
        raise TomographyError("partition= is for the negativity of a state: leave it out")
    figures = _figures(data.dims, None if is_process else side, goal)

    fit = checked_fit(data, progress=progress)
    found, fitted = plan.interval(
        data, fit, lambda x: [f.of(unit_trace(x)) for f in figures.values()]
    )
    doubts = doubts_about(data, fit)
    intervals = {
        name: marked(found.element(k), fitted[k], doubts + plan.doubts)
        for k, name in enumerate(figures)
    }
    if goal is not None:
        # Where no unbiased estimate exists, the one from the refits stays.
        with suppress(TomographyError):
            rng = np.random.default_rng(seed)
            unbiased, own = interval_of(Pilots(data, rng), fit, goal, found.level, rng)
            doubts += own
            intervals["fidelity"] = marked(unbiased, fitted[0], doubts)
    if 1 < len(side) < len(data.dims) - 1:
        of_cut = [*doubts, *plan.doubts, WIDE_CUT]
        at_fit = fitted[list(figures).index("negativity")]
        intervals["negativity"] = marked(intervals["negativity"], at_fit, of_cut)
        doubts.append(WIDE_CUT)
    warn_of(doubts + plan.doubts)
    remarks = {"entropy": "in bits"}
    if is_process:
        remarks = {"purity": "of the Choi state", "entropy": "of the Choi state, in bits"}
    elif len(data.dims) > 2:
        remarks["negativity"] = f"of qubits {side} against the rest"
    cut = {name: intervals[name].within(f.least, f.most) for name, f in figures.items()}
    if goal is None:
        return Properties(cut, remarks)
    fidelities, d = {"fidelity": cut.pop("fidelity")}, data.measurement.constraint.inputs
    if floor := fidelity_floor(data, goal, fidelities["fidelity"], seed):
        fidelities["fidelity_floor"], remarks["fidelity_floor"] = floor.within(0, 1), WHY_TWO
    if goal.is_linear and d * d == data.measurement.dimension:
        fidelities["average_gate_fidelity"] = _averaged(fidelities["fidelity"], d)
    return Properties(fidelities | cut, remarks)


def _averaged(process_fidelity: Interval, d: int) -> Interval:
    """The mean fidelity of a gate's outputs over pure inputs (Nielsen, 2002)."""
    ends = {
        name: (d * getattr(process_fidelity, name) + 1) / (d + 1)
        for name in ("estimate", "low", "high")
    }
    return replace(process_fidelity, std=process_fidelity.std * d / (d + 1), **ends)


def _figures(
    dims: tuple[int, ...], side: list[int] | None, goal: Quantity | None
) -> dict[str, _Figure]:
    """The figures by name. Without a `side` there are none of entanglement."""
    d = math.prod(dims)
    figures = {}
    if goal is not None:
        figures["fidelity"] = _Figure(lambda state: goal.tangent(state)[0], 0, 1)
    figures["purity"] = _Figure(measures.purity, 1 / d, 1)
    figures["entropy"] = _Figure(measures.entropy, 0, math.log2(d))
    if side is None:
        return figures
    if len(dims) > 1:
        levels = math.prod(dims[k] for k in side)
        most = (min(levels, d // levels) - 1) / 2
        figures["negativity"] = _Figure(
            lambda state: measures.negativity(state, dims, side), 0, most
        )
    if dims == (2, 2):
        figures["concurrence"] = _Figure(measures.concurrence, 0, 1)
        figures["chsh"] = _Figure(measures.largest_chsh, 0, 2 * math.sqrt(2))
    return figures
