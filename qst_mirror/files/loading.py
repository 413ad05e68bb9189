"""`load`: open the container, find the part that holds the counts, and read it in its format."""

from __future__ import annotations

import operator
import os
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, reduce
from typing import Any, Never

import numpy as np

from ..adapters.results.descriptions import descriptions_in
from ..data.container import TomographyData
from ..data.given_readout import Readout, is_mitigator
from ..data.provenance import Provenance
from ..data.resetting import with_excited_qubits
from ..errors import TomographyError, warns_once
from ..gate_sets import GateSetData
from ..stored.contents import Data, Fit
from ..support.checks import require_switches
from ..support.limits import Budget
from ..support.paths import PathLike, checked_path
from .containers.detecting import is_source, name_of, open_container, read_values
from .faults import LeftOpen, naming
from .finding import find_counts
from .formats.candidates import Candidate
from .formats.ibm_jobs import decode_jobs, is_described
from .joining import joined
from .options import DEMANDS, HINTS, Options, mention
from .sweeping import SweepReader, pointing_to_a_sweep, points_of
from .tables.grids import one_of_stack

# As many as a tidy table can have.
_MOST_TOLD = 6


@warns_once
def load(
    path: Any = None,
    *,
    source: Any = None,
    key: str | None = None,
    take: str | slice | Sequence[int] | None = None,
    where: Mapping[str, object] | None = None,
    columns: str | Sequence[str | int] | None = None,
    qubits: Sequence[int] | None = None,
    register: str | None = None,
    settings: str | Sequence[str] | None = None,
    shots: int | Sequence[int] | None = None,
    seconds: float | str | None = None,
    plates: str | None = None,
    outcomes: str | None = None,
    decimal: str | None = None,
    conf: PathLike | None = None,
    readout: Readout = None,
    excited: Any = None,
    reverse_labels: bool | None = None,
    reverse_bits: bool | None = None,
    right_circular: str | None = None,
    index: int | Sequence[int] | None = None,
    postselect: Mapping[Any, Any] | None = None,
    component: Any = None,
    circuits: Any = None,
    basis: Any = None,
    preparation_basis: Any = None,
    lossy: bool | None = None,
    gates: Mapping[str, Any] | None = None,
    sweep: bool | str | Sequence[str] = False,
    **options: Never,
) -> Any:
    """Read counts as `TomographyData`, `ProcessData` or `GateSetData`, or read what `save` wrote.

    The kind of file is told from its content: text tables, JSON, printed counters, workbooks,
    NumPy, MATLAB and HDF5 files, saved IBM jobs, pyGSTi's data, or Kwiat's Quantum-Tomography;
    also within gzip or zip.
    Nothing in it is executed or unpickled. Where it leaves something open, the error names the
    option that settles it. A table with the columns setting, outcome and count always loads. The
    manual's page on files describes each option.

    Args:
        path: A file, a folder, ``"-"`` for standard input, an open file, or a table or series of
            pandas; or a list of these, which are of one state.
        source: Another name for `path`.
        sweep: Read a list of runs, each with its `swept` values. Give the name of the swept column,
            or several. `True` takes each file, subfolder or sheet for a run, and also splits
            wherever `load` would ask which state is meant. A saved sweep needs neither.
        **options: None: a name that is not listed is refused.

    `key`, `take`, `where`, `columns`, `qubits` and `register` choose among the contents.
    `settings`, `shots`, `seconds`, `plates`, `outcomes`, `decimal` and `conf` say what they mean.
    These come before anything that is told from the content. `readout`, `reverse_labels` and
    `reverse_bits` are as in `from_counts`; `right_circular` as in `from_polarization`; `lossy` for
    a table as in `from_inputs`; the others as in `from_qiskit`.
    `gates` is that of `from_sequences`. One that has no effect is refused or warned of.

    Example:
        >>> import io
        >>> qm.load(io.StringIO("basis,outcome,count\\nZ,0,90\\nZ,1,10"))
        <TomographyData: 1 qubit, 1 setting, 100 shots>
    """
    named = {name: value for name, value in locals().items() if name in HINTS + DEMANDS}
    require_switches(reverse_labels=reverse_labels, reverse_bits=reverse_bits, lossy=lossy)
    if path is not None and source is not None:
        raise TomographyError("source= is another name for path: to load both, pass [path, source]")
    loader = Loader(source if path is None else path)
    if sweep is False or sweep is None:
        with pointing_to_a_sweep():
            return loader.load(named | options)
    return loader.load_sweep(named | options, sweep)


class Loader:
    """Sources that are opened once, and can then be read under any options.

    Attributes:
        understood: What the latest reading took each part for, as far as it came.
    """

    def __init__(self, given: Any) -> None:
        are_several = isinstance(given, list | tuple | Iterator) and not hasattr(given, "read")
        self._sources = list(given) if are_several else [given]
        for each in self._sources or [given]:
            if not is_source(each):
                raise TomographyError(
                    f"load takes the path of a file, an open file or a table of pandas, not a "
                    f"{type(each).__name__}: for counts in Python, use from_counts or from_array"
                )
        paths = [checked_path(s) for s in self._sources if isinstance(s, str | os.PathLike)]
        if len({path.resolve() for path in paths}) < len(paths):
            raise TomographyError("a file is named twice, which doubles its shots: drop one")
        self._names = [name_of(each) for each in self._sources]
        if len({*self._names}) < len(self._names):
            self._names = [f"{name} {k}" for k, name in enumerate(self._names, 1)]
        self._tree = cache(lambda k: open_container(self._sources[k], Budget()))
        self.understood: dict[str, str] = {}

    def load(self, given: Mapping[str, Any]) -> Any:
        """The data under these options. Several sources are repeats, or else pieces of one run."""
        options = [Options(given) for _ in self._sources]
        self.understood, found = options[0].understood, []
        for k, name in enumerate(self._names):
            with naming(name):
                found.append(find_counts(self._tree(k), options[k]))
        parts = [each.within(name) for each, name in zip(found, self._names)]
        whole = joined(parts, options[0], is_ordered=True)
        name = f"{self._names[0]} and {len(found) - 1} more"
        if not (whole and (whole.sheet or "take" in options[0] or _are_pieces(whole, given, name))):
            try:
                return self._pooled([*map(_read, self._names, found, options)])
            except LeftOpen:
                if whole is None:
                    raise
        together = Options(given)
        together.take("key")
        self.understood = together.understood | {"found": whole.description}
        together.understood = self.understood
        return _read(name, whole, together)

    def load_sweep(self, given: Mapping[str, Any], sweep: object) -> list[TomographyData]:
        """The runs of each source, one after the other."""
        reader, is_alone = SweepReader(given, sweep), len(self._sources) == 1
        points = points_of(self._sources, self._names)
        for source, name, point in zip(self._sources, self._names, points):
            own = self if is_alone else Loader([source])
            with naming(name):
                tree = own._tree(0)
            reader.add(own.load, tree, point)
        return reader.runs()

    def _pooled(self, runs: list[Any]) -> Any:
        for name, run in zip(self._names, runs):
            if isinstance(run, list) and len(runs) > 1:
                raise TomographyError(
                    f"{name} holds a sweep: join it with {mention('sweep', True)}"
                )
            if isinstance(run, Fit) and len(runs) > 1:
                raise TomographyError(f"{name} holds a fit and no counts: name that of the data")
        if len({isinstance(run, GateSetData) for run in runs}) > 1:
            raise TomographyError(
                "only some of the files are of a gate set: load those by themselves"
            )
        return reduce(operator.add, runs)


def load_values(path: PathLike) -> Any:
    """A file that holds no counts, such as a target state: an array, parsed JSON or a saved fit."""
    if zipfile.is_zipfile(file := checked_path(path)):
        return load(path)
    with naming(path):
        return read_values(file)


def _are_pieces(whole: Candidate, given: Mapping[str, Any], name: str) -> bool:
    """Whether jobs that describe themselves hold different circuits, such as a calibration."""
    with naming(name):
        contents = [
            {
                each
                for k, shots in enumerate(job)
                if is_described(shots.metadata)
                for each in descriptions_in(shots.metadata, k)
            }
            for job in decode_jobs(whole.jobs, given.get("index"))
        ]
    questions = {frozenset((each.question, each.prepared) for each in job) for job in contents}
    return len(questions) > 1


def _read(name: str, candidate: Candidate, options: Options) -> Any:
    with naming(name):
        loaded = candidate.read(options)
        if isinstance(loaded, list) and "index" in options:
            loaded = loaded[one_of_stack(np.arange(len(loaded))[:, None, None], options).item()]
        runs = loaded if isinstance(loaded, list) else [loaded]
        if isinstance(runs[0], TomographyData):
            if (readout := options.take_if_left("readout")) is not None:
                runs = [run.with_readout(readout) for run in runs]
            if (qubits := options.take_if_left("qubits")) is not None:
                runs = [run.marginal(qubits) for run in runs]
            if (excited := options.take_if_left("excited")) is not None:
                is_measured = is_mitigator(options.peek("readout"))
                runs = [with_excited_qubits(x, excited, is_measured=is_measured) for x in runs]
        if isinstance(runs[0], Data):
            read_as = Provenance(read_as=_summary(options.understood))
            runs = [run.with_provenance(read_as) for run in runs]
        options.require_all_taken(name)
    return runs if isinstance(loaded, list) else runs[0]


def _summary(understood: Mapping[str, str]) -> str:
    """Which part was read, and what each of its columns was taken for."""
    columns = [
        f"{name} is {meaning}"
        for name, meaning in understood.items()
        if name.startswith(("column ", "key ")) and meaning != "not used"
    ]
    rest = [f"and {len(columns) - _MOST_TOLD} more"] * (len(columns) > _MOST_TOLD)
    return "; ".join([understood["found"], *columns[:_MOST_TOLD], *rest])
