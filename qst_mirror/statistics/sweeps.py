"""`tabulate`: the same figures of many runs, as one table."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import closing
from typing import TYPE_CHECKING, Any, NamedTuple

from ..data.container import TomographyData
from ..data.sweeps import index_columns, naming_run, require_same_order, runs_and_index
from ..errors import Told, kept_warnings, warn
from ..fitting.refitting import gains_by_threads, stack_depth
from ..support.arrays import Seed
from ..support.blas import own_cores
from ..support.checks import random_numbers
from ..support.progress import progress_bar, shows_progress, without_bars
from ..support.text_tables import counted
from ..support.workers import Workers
from .columns import Columns
from .direct.finishing import is_beyond_a_fit, is_mostly_planned
from .estimating import Estimates
from .intervals import Interval
from .pilots import FOLDS, fit_together

if TYPE_CHECKING:
    import pandas

USUAL_LEVEL = 0.95
# A warning names no more runs than this.
_NAMED = 3


class _Run(NamedTuple):
    name: str
    data: TomographyData
    target: object
    seed: int


class _Row(NamedTuple):
    intervals: dict[str, Interval]
    warnings: list[Told]


@shows_progress
def tabulate(
    runs: Iterable[TomographyData] | Mapping[Any, TomographyData],
    observables: object = (),
    target: object = None,
    *,
    index: object = None,
    level: float | None = None,
    seed: Seed = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> pandas.DataFrame:
    """The same figures of many states or processes, with a row for each run.

    Each figure has a column, and its standard error another: ``XY`` and ``XY_std``. They are those
    of `expectation`, `fidelity` and `properties`, computed as a batch. If any run draws a warning,
    a last column ``warning`` holds its text. It needs pandas.

    Args:
        runs: The data of each run; or a dictionary of them, whose keys become the index.
        observables: What `expectation` takes, or a list of such, or a dictionary of them by column
            name. The name of a figure of `properties`, such as ``"purity"``, may stand among them.
            With neither these nor a target, the table has all such figures.
        target: A state or a gate, as in `fidelity`, or a list with one for each run. It adds the
            column ``fidelity``.
        index: The swept value of each run. ``{"delay": values}`` also gives it a name. Runs that
            `load` has read as a sweep know their own.
        level: A confidence level, which adds the bounds ``XY_low`` and ``XY_high``.
        seed: As in `bootstrap`.
        executor: As in `bootstrap`. It gets whole runs.
        progress: As in `fit`.

    Example:
        >>> runs = {x: qm.simulate([np.cos(x / 2), np.sin(x / 2)], seed=1) for x in (0, 1, 2)}
        >>> qm.tabulate(runs, ["X", "Z"], seed=1).round(1)
             X  X_std    Z  Z_std
        0 -0.0    0.0  1.0    0.0
        1  0.8    0.0  0.5    0.0
        2  0.9    0.0 -0.4    0.0
    """
    require_same_order(runs, target, "target")
    if isinstance(runs, Mapping) and isinstance(target, Mapping) and runs.keys() == target.keys():
        target = [target[key] for key in runs]
    pandas, (datasets, index) = _pandas(), runs_and_index(runs, index)
    labels = _as_index(index, datasets)
    columns = Columns(observables, target, datasets, USUAL_LEVEL if level is None else level)
    options: dict[str, Any] = {"seed": seed, "executor": executor, "progress": progress}
    rows = rows_of(datasets, labels, columns, with_bounds=level is not None, **options)
    table = pandas.DataFrame(rows, index=labels)
    return table[sorted(table, key=lambda name: name == "warning")]


def rows_of(
    datasets: list[TomographyData],
    labels: Iterable[object],
    columns: Columns,
    *,
    with_bounds: bool,
    seed: Seed,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> list[dict[str, Any]]:
    """The cells of each run by name. Messages call the runs by these labels."""
    seeds = random_numbers(seed).integers(2**63, size=len(datasets)).tolist()
    names = [f"run {k}" + f" ({x})" * (str(x) != str(k)) for k, x in enumerate(labels)]
    batches = [*_batches([*map(_Run, names, _sharing(datasets), columns.targets, seeds)])]
    threaded = _is_fitted(first := datasets[0]) and gains_by_threads(first, in_stacks=False)
    results, rows = Workers(executor).map(_rows, batches, columns, threaded=threaded), []
    with closing(progress_bar(progress, "runs", len(datasets))) as bar, closing(results):
        for row in itertools.chain.from_iterable(results):
            rows.append(row)
            bar.update()
    _tell(names, rows)
    has_warnings = any(row.warnings for row in rows)
    return [_cells(row, with_bounds, has_warnings) for row in rows]


def _pandas() -> Any:
    try:
        import pandas
    except ImportError:
        raise ImportError(
            "tabulate gives a pandas DataFrame: run pip install pandas, or call expectation and "
            "fidelity for each run"
        ) from None
    return pandas


def _as_index(index: Any, runs: list[TomographyData]) -> pandas.Index:
    pandas, columns = _pandas(), index_columns(index, runs)
    if isinstance(index, pandas.Index) or not columns:
        return index if columns else pandas.RangeIndex(len(runs))
    labels = pandas.DataFrame(columns).set_index([*columns]).index
    is_named = index is None or (hasattr(index, "keys") and getattr(index, "name", "") is not None)
    return labels if is_named else labels.set_names([None] * labels.nlevels)


def _is_fitted(data: TomographyData) -> bool:
    return not (is_beyond_a_fit(data) or is_mostly_planned(data) or data.is_wide)


def _sharing(datasets: list[TomographyData]) -> Iterator[TomographyData]:
    """The same data, with one object for equal measurements, which keeps what it has worked out."""
    known: dict[object, Any] = {}
    for data in datasets:
        if _is_fitted(data):
            first = known.setdefault(data.measurement.fingerprint, data.measurement)
            if first is not data.measurement and first.same_as(data.measurement):
                data = type(data)(first, data.compact_counts, data.provenance)
        yield data


def _batches(runs: list[_Run]) -> Iterator[list[_Run]]:
    """As many neighbours as have their folds in one stack."""
    first = 0
    while first < len(runs):
        depth = stack_depth(runs[first].data) if _is_fitted(runs[first].data) else 1
        yield (batch := runs[first : first + max(depth // FOLDS, 1)])
        first += len(batch)


def _rows(batch: list[_Run], columns: Columns) -> list[_Row]:
    all_estimates, rows = [], []
    for run in batch:
        with naming_run(run.name):
            all_estimates.append(Estimates(run.data, columns.level, run.seed))
    with own_cores(), without_bars():
        if len(batch) > 1 and columns.need_pilots:
            fit_together(each.pilots for each in all_estimates if _is_fitted(each.data))
        for run, estimates in zip(batch, all_estimates):
            with naming_run(run.name), kept_warnings() as told:
                rows.append(_Row(columns.of(estimates, run.target), told))
    return rows


def _cells(row: _Row, with_bounds: bool, with_warning: bool) -> dict[str, Any]:
    cells: dict[str, Any] = {}
    for name, interval in row.intervals.items():
        cells |= {name: interval.estimate, f"{name}_std": interval.std}
        if with_bounds:
            cells |= {f"{name}_low": interval.low, f"{name}_high": interval.high}
    if with_warning:
        cells["warning"] = ". ".join(each.message for each in row.warnings)
    return cells


def _tell(names: Sequence[str], rows: list[_Row]) -> None:
    """One warning of each kind, however many runs drew it."""
    by_kind: dict[type[Warning], dict[str, str]] = defaultdict(dict)
    for name, row in zip(names, rows):
        for message, kind in row.warnings:
            by_kind[kind].setdefault(name, message)
    for kind, messages in by_kind.items():
        (name, message), *others = messages.items()
        listed = ", ".join(
            [other for other, _ in others[:_NAMED]] + ["..."] * (len(others) > _NAMED)
        )
        more = f'. The column "warning" also has {counted(len(others), "other")}: {listed}'
        warn(f"{name}: {message}{more * bool(others)}", kind)
