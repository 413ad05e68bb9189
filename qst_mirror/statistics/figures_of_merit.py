"""`properties`: the figures that a paper prints, from one set of refits."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import asdict, replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from ..data.container import TomographyData
from ..data.local_shots import LocalShots
from ..errors import warns_once
from ..fitting.doubts import verdict_on
from ..spaces.state_space import Figure
from ..support.arrays import Seed
from ..support.checks import fraction
from ..support.progress import shows_progress
from ..support.text_tables import html_grid, html_paragraph, text_grid
from .cumulants import cut
from .direct.finishing import has_no_matrix, is_beyond_a_fit
from .figure_estimates import FigureEstimates
from .floor import FLOOR_MEANING, WHY_TWO, fidelity_floor
from .folds import require_events
from .intervals import Interval
from .marking import WIDE_CUT, bearing_on, marked, rejects_model, tell
from .resampling import USUAL_SAMPLES, Resampling, checked_fit
from .target_fidelity import Target
from .wide_figures import Row, figures_from_shots, of_oscillation

# The table of a parity scan leaves these out, as they take long and say little, until asked for.
_OF_A_FIT = ("purity", "entropy", "negativity")
_FROM_FIDELITY = {"average_gate_fidelity": "over all inputs, as data sheets quote it"}


class Properties(Mapping[str, Interval]):
    """Intervals by name. Print it for a table."""

    #: Any sentences that are printed above and below the table.
    headline = footnote = ""

    def __init__(
        self,
        intervals: Mapping[str, Interval],
        remarks: Mapping[str, str],
        meanings: Mapping[str, str] | None = None,
        on_request: Callable[[], Mapping[str, Row]] | None = None,
    ) -> None:
        self._on_request = on_request
        self._intervals, self._remarks = dict(intervals), dict(remarks)
        #: What a report says of each figure.
        self.meanings = dict(meanings or {})

    def __getitem__(self, name: str) -> Interval:
        if name not in self._intervals and name in _OF_A_FIT and self._on_request is not None:
            rows, self._on_request = self._on_request(), None
            self._intervals = {k: row.interval for k, row in rows.items()} | self._intervals
        return self._intervals[name]

    def __contains__(self, name: object) -> bool:
        return name in self._intervals

    def __iter__(self) -> Iterator[str]:
        return iter(self._intervals)

    def __len__(self) -> int:
        return len(self._intervals)

    @property
    def remarks(self) -> Mapping[str, str]:
        """What some of the figures refer to, such as the cut of the negativity."""
        return self._remarks

    @property
    def shown(self) -> list[str]:
        """The names that the table prints."""
        return [*self]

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
                "; ".join(filter(None, [self._remarks.get(name), each.note, each.warning])),
            ]
            for name, each in self.items()
            if name in self.shown
        ]
        return [["", "estimate ± std. error", f"{100 * level:g}% interval", ""], *body]

    def __repr__(self) -> str:
        return "\n".join(filter(None, [self.headline, text_grid(self.rows()), self.footnote]))

    def _repr_html_(self) -> str:
        return (
            html_paragraph(self.headline) + html_grid(self.rows()) + html_paragraph(self.footnote)
        )


@warns_once
@shows_progress
def properties(
    data: TomographyData,
    target: object = None,
    *,
    level: float = 0.95,
    samples: int = USUAL_SAMPLES,
    seed: Seed = None,
    executor: Executor | None = None,
    partition: Sequence[int] = (0,),
    progress: bool | None = None,
) -> Properties:
    """The usual figures of a state or a process, each with an interval within its physical range.

    They are ``"fidelity"`` if there is a target, ``"purity"``, ``"entropy"`` in bits, and
    ``"negativity"`` if there are several subsystems. Two qubits also get ``"concurrence"`` and
    ``"chsh"``, the largest value of the CHSH expression that any axes would give. The fidelity is
    that of `fidelity`, cut at 1, and the others are those of `bootstrap`. The estimates of purity
    and entropy are then moved as far as it takes for one state to have them all.

    A readout calibration from counts that was given no ``excited=`` takes an imperfect reset for a
    readout error, which flatters the state. ``"fidelity_floor"`` is then the fidelity if the reset
    caused as much of the calibration's error as it can. For a pure target that the state is
    close to, it is the lower of the two, and the truth lies between them.

    A process has the ``"purity"`` and ``"entropy"`` of its Choi state, which are 1 and 0 for a
    unitary. A target adds the process ``"fidelity"``, and a unitary one
    ``"average_gate_fidelity"``. A lossy one adds ``"least_transmission"``.

    An instrument has ``"probability 0"`` and so on for each outcome, and ``"repeatability"``; a
    target adds ``"fidelity 0"`` and so on. A detector has ``"assignment_fidelity"`` and
    ``"off_diagonal"``.

    Data of over 12 qubits, those of a `plan`, and a parity oscillation of six qubits or more get
    the figures that they determine without a fit: ``"fidelity"``, ``"witness"``, ``"purity"``,
    ``"partition_purity"``, and averages such as ``"mean_Z"`` and ``"mean_ZZ"``. An oscillation of
    any width adds ``"population"``, ``"coherence"``, ``"phase"`` and ``"fidelity_at_phase"``.

    Args:
        data: The counts and their effects.
        target: A state or a gate to give the fidelity to, or its name, as in `fidelity`.
        level: The confidence level.
        samples: As in `bootstrap`.
        seed: As in `bootstrap`.
        executor: As in `bootstrap`.
        partition: The qubits on one side of the cut that the negativity is across, or of the
            ``"partition_purity"``.
        progress: As in `fit`.

    Example:
        >>> data = qm.simulate([0.6, 0, 0, 0.8], shots=1000, seed=1)
        >>> 0.96 in qm.properties(data, samples=60, seed=1)["concurrence"]
        True
    """
    require_events(data)
    plan = Resampling(samples, level, seed, executor, progress)
    goal, level = None if target is None else Target(target, data), fraction(level, "level")
    from_refits = partial(_from_refits, data, goal, plan, seed, partition, progress)
    if is_direct := has_no_matrix(data):
        rows = figures_from_shots(data, goal, level, seed, partition)
    else:
        rows = from_refits()
        if not data.is_complete and (shots := LocalShots.of(data)) is not None:
            rows |= of_oscillation(data, shots, goal, level)
    return Properties(
        {name: row.interval for name, row in rows.items()},
        {name: row.remark for name, row in rows.items() if row.remark},
        {name: row.meaning for name, row in rows.items()},
        from_refits if is_direct and not is_beyond_a_fit(data) else None,
    )


def possible_figures(data: TomographyData, target: object) -> list[str] | None:
    """The names that `properties` may give, if those are known before it has done its work."""
    if has_no_matrix(data) or not data.is_complete:
        return None
    goal = None if target is None else Target(target, data)
    derived = [] if goal is None else ["fidelity_floor", *data.space.from_fidelity()]
    return [*_figures(data, goal, (0,)), *derived]


def _figures(
    data: TomographyData, goal: Target | None, partition: Sequence[int]
) -> dict[str, Figure]:
    space, figures = data.space, data.space.figures(partition)
    if goal is None:
        return figures
    fidelity = Figure(lambda x: goal.quantity.tangent(x)[0], 0, 1, space.fidelity_meaning)
    return {"fidelity": fidelity} | space.figures_against(goal.quantity.observable) | figures


def _from_refits(
    data: TomographyData,
    goal: Target | None,
    plan: Resampling,
    seed: Seed,
    partition: Sequence[int],
    progress: bool | None,
) -> dict[str, Row]:
    space, figures = data.space, _figures(data, goal, partition)
    fit = checked_fit(data, progress=progress)
    verdict = verdict_on(data, fit)
    common, widening = verdict.doubts, verdict.excess.widening(plan.level)
    found = FigureEstimates(data, fit, plan, seed, widening).of(figures, goal)
    intervals = {name: each.interval for name, each in found.items()}
    doubts = {name: bearing_on(common, x.is_determined) + x.doubts for name, x in found.items()}
    if "negativity" in figures and 1 < np.size(partition) < len(data.dims) - 1:
        doubts["negativity"].append(WIDE_CUT)
    tell(verdict := verdict._replace(doubts=[*dict.fromkeys(chain(*doubts.values()))]), plan.level)
    # If one figure is the fit's then all are, so that one state has them together.
    if rejects_model(verdict):
        intervals = {name: x.interval.about(x.fitted) for name, x in found.items()}
    intervals = {name: intervals[name].within(x.least, x.most) for name, x in figures.items()}
    if "purity" in intervals:
        is_pure = goal is not None and goal.quantity.is_linear
        intervals |= _reconciled(intervals, math.prod(data.dims), is_pure)
    rows = {
        name: Row(
            marked(intervals[name], None, verdict._replace(doubts=doubts[name])),
            figure.meaning,
            figure.remark,
        )
        for name, figure in figures.items()
    }
    if goal is None:
        return rows
    first, interval = {"fidelity": rows["fidelity"]}, rows["fidelity"].interval
    if floor := fidelity_floor(data, goal, interval, seed):
        first["fidelity_floor"] = Row(floor.within(0, 1), FLOOR_MEANING, WHY_TWO)
    for name, (slope, offset) in space.from_fidelity().items() if goal.quantity.is_linear else ():
        first[name] = Row(interval.scaled(slope, offset), _FROM_FIDELITY[name])
    return first | rows


def _reconciled(intervals: dict[str, Interval], d: int, is_pure: bool) -> dict[str, Interval]:
    """Each figure's bias is removed by itself, which can leave values that no one state has."""
    purity = max(
        intervals["purity"].estimate, intervals["fidelity"].estimate ** 2 if is_pure else 0
    )
    # At a given purity, one large eigenvalue beside equal small ones has the most entropy.
    largest = (1 + math.sqrt(max((d - 1) * (d * purity - 1), 0))) / d
    spectrum = np.array([largest, *[(1 - largest) / (d - 1)] * (d - 1)]).clip(1e-300)
    entropy = min(
        max(intervals["entropy"].estimate, -math.log2(purity)), -spectrum @ np.log2(spectrum)
    )
    moved = {"purity": purity, "entropy": abs(float(entropy))}
    return {
        name: cut(replace(intervals[name], estimate=x), -math.inf, math.inf)
        for name, x in moved.items()
    }
