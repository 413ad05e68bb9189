"""The runs of a sweep in a source: each is read under the options that choose it."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import PurePath
from typing import Any

from ..data.container import TomographyData
from ..data.provenance import Swept
from ..data.sweeps import at_point
from ..errors import Choice, TomographyError
from .containers.nodes import Members
from .faults import NoCounts
from .options import mention

Read = Callable[[Mapping[str, Any]], Any]

# A hyphen after a letter or a digit joins words, and is no minus sign.
_NUMBER = re.compile(r"((?:(?<![^\W_])-)?\d+(?:\.\d+)?(?:e-?\d+)?)")
# A leading zero may be that of a bit string, which must stay text.
_PLAIN_NUMBER = re.compile(r"[+-]?(?:(?:0|[1-9]\d*)(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?")
_FILE = "file"
BY_COLUMN = 'sweep="name" (--by name)'


def runs_in(read: Read, tree: Any, given: Mapping[str, Any], sweep: Any) -> list[TomographyData]:
    """All of one source. `sweep` names the swept columns, or is `True`."""
    if sweep is not True:
        names = [sweep] if isinstance(sweep, str) else sweep
        if not (isinstance(names, Sequence) and names and all(isinstance(x, str) for x in names)):
            raise TomographyError(f"sweep= is True or the names of columns, not {sweep!r}")
        where = {**(given.get("where") or {}), **dict.fromkeys(names, ...)}
        return [*_split(read, {**given, "where": where}, may_guess=False)]
    key, runs = given.get("key"), list[TomographyData]()
    if not isinstance(tree, Members) or len(entries := _entries(tree, key)) < 2:
        return [*_split(read, given, may_guess=True)]
    for entry in entries:
        with suppress(NoCounts):
            point = ((_FILE, entry.rpartition("/")[2]),)
            runs += _split(read, {**given, "key": entry}, point, may_guess=True)
    return runs or [*_split(read, given, may_guess=True)]  # That says why there are none.


def _entries(members: Members, key: object) -> list[str]:
    """The files and folders at the top, or in the only folder there."""
    prefix = "" if key is None else f"{str(key).strip('/')}/"
    inside = [name.removeprefix(prefix) for name in members if name.startswith(prefix)]
    entries = [prefix + top for top in dict.fromkeys(name.partition("/")[0] for name in inside)]
    return _entries(members, entries[0]) if len(entries) == 1 else entries


def _split(
    read: Read, given: Mapping[str, Any], point: Swept = (), *, may_guess: bool
) -> Iterator[TomographyData]:
    """Each answer to a question about which state is meant is a run, or leads to more questions."""
    choices: Sequence[Choice] = ()
    try:
        loaded = read(given)
    except TomographyError as error:
        is_new = any(
            given.get(k) != x for each in error.choices[:1] for k, x in each.options.items()
        )
        if not (is_new and (may_guess or error.choices[0].is_asked_for)):
            raise
        choices = error.choices
    for choice in choices:
        yield from _split(
            read, {**given, **choice.options}, point + choice.point, may_guess=may_guess
        )
    for run in [] if choices else loaded if isinstance(loaded, list) else [loaded]:
        if not isinstance(run, TomographyData):
            raise TomographyError(
                f"a sweep is of states or processes, and this holds a {type(run).__name__}: drop "
                f"{mention('sweep')}"
            )
        yield at_point(run, point + run.provenance.swept)


def of_file(name: str, runs: list[TomographyData]) -> list[TomographyData]:
    """The runs, with the name of their file or folder first among the swept values."""
    marked = []
    for run in runs:
        rest = run.swept
        path = "/".join([PurePath(name).name, *([str(rest.pop(_FILE))] if _FILE in rest else [])])
        marked.append(at_point(run, ((_FILE, path), *rest.items())))
    return marked


@contextmanager
def pointing_to_a_sweep() -> Iterator[None]:
    """End the question of which run is meant with the way to read them all."""
    try:
        yield
    except TomographyError as error:
        if error.choices:
            error.args = (f"{error}. To read all as a sweep, pass {mention('sweep', True)}",)
        raise


def with_numbers(runs: list[TomographyData]) -> list[TomographyData]:
    """Values that are all numbers become numbers, and names that differ in one give that too."""
    points = [dict(run.swept) for run in runs]
    for name in [name for name in points[0] if all(isinstance(x.get(name), str) for x in points)]:
        texts = [point[name] for point in points]
        if all(map(_PLAIN_NUMBER.fullmatch, texts)) and len({*map(float, texts)}) == len({*texts}):
            for point in points:
                point[name] = _as_number(point[name])
        elif name == _FILE and (found := _number_in(texts)) and found[0] not in points[0]:
            for point, text in zip(points, found[1]):
                point[found[0]] = _as_number(text)
    return [at_point(run, tuple(point.items())) for run, point in zip(runs, points)]


def _number_in(names: list[str]) -> tuple[str, Sequence[str]] | None:
    """If names differ in one number alone: the word before it, and its text in each."""
    parts = [*map(_NUMBER.split, names)]
    if len({*map(len, parts)}) > 1:
        return None
    varying = [k for k, column in enumerate(zip(*parts)) if len({*column}) > 1]
    if len(varying) != 1 or varying[0] % 2 == 0:
        return None
    words = re.findall(r"[^\W\d_]+", parts[0][varying[0] - 1])
    return words[-1] if words else "number", [each[varying[0]] for each in parts]


def _as_number(text: str) -> int | float:
    return int(text) if text.lstrip("+-").isdecimal() else float(text)
