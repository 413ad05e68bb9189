"""The runs of a sweep in some sources: each is read under the options that choose it."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from ..data.container import TomographyData
from ..data.sweeps import at_point, naming_run
from ..errors import Told, TomographyError, kept_warnings, warn
from ..support.text_tables import counted
from .containers.detecting import file_name_of
from .containers.nodes import Members, SavedArchive
from .faults import NoCounts
from .listed_runs import listed_runs
from .options import Spellings, mention
from .swept_values import FILE, Point, number_of_file, with_numbers

Read = Callable[[Mapping[str, Any]], Any]

_BY_COLUMN = 'sweep="name" (--by name)'
# Of a list, so many places and the last are tried, since a run may be empty or cut short.
_TRIED = 3


class SweepReader:
    """Gathers runs. `sweep` names the swept columns, or is `True`."""

    def __init__(self, given: Mapping[str, Any], sweep: Any) -> None:
        self._given, self._columns = given, [] if sweep is True else _checked(sweep, given)
        self._found: list[tuple[Point, TomographyData]] = []
        self._told: dict[Told, list[Point]] = defaultdict(list)
        self._is_one_folder = False

    def add(self, read: Read, tree: Any, point: Point) -> None:
        """Read the runs of one source, which `point` tells from any others."""
        given = self._given
        if listed := self._listed(read, tree):
            for place, (options, notes) in enumerate(listed):
                with naming_run(f"run {place}"):
                    self._split(read, {**given, **options}, _extended(point, notes))
        elif self._columns and not isinstance(tree, SavedArchive):
            where = {**(given.get("where") or {}), **dict.fromkeys(self._columns, Spellings())}
            with _blaming_the_sweep(given):
                self._split(read, {**given, "where": where}, point)
        elif not (isinstance(tree, Members) and self._add_members(read, tree, point)):
            self._split(read, given, point)  # If there are no counts, this says why.

    def _listed(self, read: Read, tree: Any) -> list[tuple[dict[str, Any], Point]]:
        """The places of a list, if those hold runs by themselves and not just one setting each."""
        if any(self._given.get(name) is not None for name in ("key", "index", "take")):
            return []
        with suppress(TomographyError), kept_warnings():
            listed = [*listed_runs(tree)]
            is_named = len(listed) > 1 and {*self._columns} <= listed[0][1].keys()
            tried = listed[:_TRIED] + listed[_TRIED:][-1:]
            if is_named and any(_is_a_run(read, {**self._given, **x}) for x, _ in tried):
                named = [(x, {k: notes[k] for k in self._columns}) for x, notes in listed]
                are_apart = len({(*notes.values(),) for _, notes in named}) == len(named)
                return named if are_apart else listed
        return []

    def _add_members(self, read: Read, members: Members, point: Point) -> bool:
        """Read each file or folder as a run. Whether there are several, and any has counts."""
        entries, empty = _entries(members, self._given.get("key")), []
        if len(entries) < 2:
            return False
        self._is_one_folder = not (point or members.is_ordered)
        for entry in entries:
            own = "/".join([*map(str, point.values()), entry.rpartition("/")[2]])
            try:
                self._split(read, {**self._given, "key": entry}, {FILE: own})
            except NoCounts:
                empty.append(entry)
        endings = {_ending(entry) for entry in entries if entry not in empty}
        top = entries[0].rpartition("/")[0]
        unused = empty + [x for x in members.empty_folders if x.rpartition("/")[0] == top]
        # IBM's download keeps a record beside each job.
        if lost := [x for x in unused if _ending(x) in endings and not x.endswith("info.json")]:
            warn(f"{lost[:4]} hold no counts, and are left out of the sweep: check them")
        return empty != entries

    def _split(self, read: Read, given: Mapping[str, Any], point: Point) -> None:
        """Each answer to the question of which state is meant is a run, or raises it again."""
        try:
            with kept_warnings() as told:
                loaded = read(given)
        except TomographyError as error:
            first = error.choices[0] if error.choices else None
            is_new = first and any(given.get(name) != x for name, x in first.options.items())
            if not (
                first
                and is_new
                and (first.is_asked_for or "key" in first.options or not self._columns)
            ):
                raise
            for choice in error.choices:
                self._split(read, {**given, **choice.options}, _extended(point, dict(choice.point)))
            return
        for each in told:
            self._told[each].append(point)
        for run in loaded if isinstance(loaded, list) else [loaded]:
            if not isinstance(run, TomographyData):
                raise TomographyError(
                    f"a sweep is of states or processes, and this holds a {type(run).__name__}: "
                    f"drop {mention('sweep')}"
                )
            if unknown := [x for x in self._columns if x not in point | run.swept]:
                raise TomographyError(
                    f"these runs are not swept by {unknown[0]!r}, but by {[*point | run.swept]}: "
                    f"name one of those, or pass {mention('sweep', True)}"
                )
            self._found.append((point, run))

    def runs(self) -> list[TomographyData]:
        """All that were read, with their warnings told once."""
        for (message, category), (first, *others) in self._told.items():
            place = ", ".join(f"{name} {value}" for name, value in first.items())
            more = f" and {counted(len(others), 'other run')}" * bool(others)
            warn(f"at {place}{more}: " * bool(place) + message, category)
        if len(self._found) == 1:
            warn(
                "the sweep has one run, in which any repeats are added up: if a column tells them "
                f"apart, name it in {_BY_COLUMN}"
            )
        points = with_numbers([point for point, _ in self._found], self._given.get("decimal"))
        found = [(given, point, run) for point, (given, run) in zip(points, self._found)]
        if self._is_one_folder:
            found.sort(key=lambda each: number_of_file(*each[:2]))
        return [at_point(run, (*_extended(x, run.swept).items(),)) for _, x, run in found]


def _checked(sweep: Any, given: Mapping[str, Any]) -> Sequence[str]:
    names = [sweep] if isinstance(sweep, str) else sweep
    if not (isinstance(names, Sequence) and names and all(isinstance(x, str) for x in names)):
        raise TomographyError(f"sweep= is True or the names of columns, not {sweep!r}")
    if not isinstance(where := given.get("where") or {}, Mapping):
        raise TomographyError("where= maps columns to values")
    if both := {x.lower() for x in names} & {str(x).lower() for x in where}:
        raise TomographyError(f"{mention('where')} fixes the swept column {min(both)!r}: drop one")
    return names


def _is_a_run(read: Read, given: Mapping[str, Any]) -> bool:
    """Whether these options read counts of several settings."""
    try:
        run = read(given)
    except TomographyError:
        return False
    if not isinstance(run, TomographyData):
        return False
    return run.is_wide or bool(np.count_nonzero(run.measurement.by_group(run.compact_counts)) > 1)


def _extended(point: Point, more: Point) -> Point:
    """A name that is taken gets a second word."""
    return point | {name + " within" * (name in point): value for name, value in more.items()}


def _entries(members: Members, key: object) -> list[str]:
    """The files and folders at the top, or in the only folder there."""
    prefix = "" if key is None else f"{str(key).strip('/')}/"
    inside = [name.removeprefix(prefix) for name in members if name.startswith(prefix)]
    entries = [prefix + top for top in dict.fromkeys(name.partition("/")[0] for name in inside)]
    return _entries(members, entries[0]) if len(entries) == 1 else entries


def _ending(name: str) -> str:
    """A file's suffix. The decimals in the name of a folder or a sheet are none."""
    suffix = PurePath(name).suffix.lower()
    return suffix if suffix[1:2].isalpha() else ""


def points_of(sources: list[Any], names: list[str]) -> list[Point]:
    """What tells the sources apart: the names of their files, or else their places in the list."""
    if len(sources) == 1:
        return [{}]
    if not any(map(file_name_of, sources)):
        return [{"index": k} for k in range(len(sources))]
    return [{FILE: name} for name in _distinct_names(names)]


def _distinct_names(names: list[str]) -> list[str]:
    """The files' own names, with as many of their folders as it takes to tell them apart."""
    if len({*(own := [PurePath(name).name for name in names])}) == len(names):
        return own
    paths = [Path(name).absolute() for name in names]
    return [path.relative_to(os.path.commonpath(paths)).as_posix() for path in paths]


@contextmanager
def _blaming_the_sweep(given: Mapping[str, Any]) -> Iterator[None]:
    """Swept columns are read by way of `where`, which the user may never have heard of."""
    try:
        yield
    except TomographyError as error:
        if not given.get("where"):
            error.args = (str(error).replace(f"{mention('where')} does", f"{_BY_COLUMN} does"),)
        raise


@contextmanager
def pointing_to_a_sweep() -> Iterator[None]:
    """End the question of which run is meant with the way to read them all."""
    try:
        yield
    except TomographyError as error:
        if error.choices:
            error.args = (f"{error}. To read all as a sweep, pass {mention('sweep', True)}",)
        raise
