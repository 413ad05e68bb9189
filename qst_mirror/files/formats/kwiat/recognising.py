"""Their assignments, JSON and bare rows, with the configuration beside them. Nothing is run."""

import re
import reprlib
import tomllib
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import PurePosixPath
from typing import Any

from ....data.container import TomographyData
from ....errors import TomographyError
from ....support.limits import Budget
from ....support.paths import checked_path
from ...containers.json_text import require_shallow
from ...containers.nodes import as_list, is_array
from ...containers.sources import Source, file_source
from ...containers.text import Text, read_text
from ...faults import NoCounts, OfOtherFile, naming
from ...options import Options
from ..candidates import Candidate, Evidence
from .entries import read_entries
from .tomo_input import read_rows

# These steer their fitter and their reports, and say nothing about the measurement.
_ABOUT_FITTING = {
    *("usederivative", "bellstate", "getbellsettings", "doerrorestimation", "rhostart", "beta"),
    *("startingmatrix", "method", "ftol", "xtol", "gtol", "maxfev", "nmeasurementsperqubit"),
}
_ABOUT_MEASURING = {
    *("nqubits", "ndetectors", "tomoinput", "intensity", "crosstalk", "efficiency", "window"),
    *("dodriftcorrection", "doaccidentalcorrection"),
}
_IS_OURS = re.compile(r"^[ \t]*+(?:tomo_input[ \t]*+=|conf[\[.]\W*+\w++\W*?=)", re.MULTILINE)
_NAME = re.compile(
    r"""^[ \t]*+(?:conf\[\s*+['"](\w++)['"]\s*+\]|(?:conf\.)?(\w++))[ \t]*+=""", re.MULTILINE
)
_TOKEN = re.compile(r"""[\[\],]|'[^']*+'|"[^"]*+"|[^\[\],]++""")
# Besides Python's 0.7j, their files write i0.7 and 0.7i.
_IMAGINARY = re.compile(r"[ij]\*?([\d.]++(?:e[-+]?\d++)?)|([\d.]*+)\*?i\b")
_COMPLEX_ROWS = re.compile(r"(?:#.*+\n)*+([-+\d.eEij(),;\s]++)")
_STATES = {"measurement_states", "measurement_states_per_qubit"}
_CALL = re.compile(r"[A-Za-z_]\(")
_WORDS = {"true": True, "false": False, "none": None}


def of_kwiat(node: Any) -> Candidate | None:
    """The candidate that a node is, if it is one of their files or holds their array."""
    if isinstance(node, dict) and is_array(node.get("tomo_input")):
        read = partial(_read_arrays, node)
    elif not isinstance(node, Text):
        return None
    elif ("conf" in node.text or "tomo_input" in node.text) and _IS_OURS.search(node.text):
        if "tomo_input" not in node.text:
            raise NoCounts("this is a configuration: load its data file, which looks for it")
        read = partial(_read_rows, _assignments, node)
    elif (rows := _COMPLEX_ROWS.fullmatch(node.text)) and re.search(r"\d[ij]", rows[1]):
        read = partial(_read_rows, _bare_rows, node)
    elif isinstance(node.content, dict) and not _STATES.isdisjoint(node.content):
        read = partial(_read_json, node)
    else:
        return None
    return Candidate("data of the Kwiat group's Quantum-Tomography", Evidence.LABELS, read)


def _read_json(file: Text, options: Options) -> TomographyData:
    return read_entries(file.content, _configuration(file.source, options, is_inline=True))


def _read_arrays(arrays: dict[str, Any], options: Options) -> TomographyData:
    own = {name: as_list(x) for name, x in arrays.items() if name in ("tomo_input", "intensity")}
    return read_rows(_configuration(None, options, is_inline=True) | _known(own))


def _read_rows(parse: Callable[[str], Any], file: Text, options: Options) -> TomographyData:
    own = _known(parse(file.text))
    return read_rows(_configuration(file.source, options, is_inline="nqubits" in own) | own)


def _configuration(source: Source | None, options: Options, *, is_inline: bool) -> dict[str, Any]:
    given = options.take("conf")
    conf = _conf_beside(source, is_inline) if given is None else file_source(checked_path(given))
    if conf is None:
        return {}
    options.understood["the configuration"] = conf.name
    parse = tomllib.loads if conf.name.endswith(".toml") else _assignments
    try:
        with naming(conf.name):
            return _known(parse(read_text(conf, Budget())))
    except TomographyError as error:
        raise OfOtherFile(str(error)) from None


def _conf_beside(data: Source | None, is_inline: bool) -> Source | None:
    """The file with "conf" in place of "data" in its name, or else just "conf"."""
    path = PurePosixPath(data.name if data else "")
    head, word, tail = path.stem.rpartition("data")
    suffix = ".toml" if path.suffix == ".json" else path.suffix
    if data is None or (is_inline and suffix != ".toml"):
        return None
    names = [f"{head}conf{tail}{suffix}"] * bool(word) + [f"conf{suffix}"]
    return next(filter(None, map(data.beside, names)), None)


def _plain(name: str) -> str:
    return name.lower().replace("_", "")


def _known(conf: Mapping[str, Any]) -> dict[str, Any]:
    """The settings under plain names. One that is unknown is refused."""
    plain = {_plain(name): value for name, value in conf.items()}
    if unknown := plain.keys() - _ABOUT_FITTING - _ABOUT_MEASURING:
        raise TomographyError(
            f"the setting {min(unknown)!r} is unknown, and may be a correction: remove it"
        )
    return plain


def _bare_rows(text: str) -> dict[str, Any]:
    """The rows of `tomo_input` as MATLAB's csvwrite and NumPy's savetxt leave them."""
    rows = [re.findall(r"[^(),;\s]+", line) for line in text.splitlines() if line[:1] != "#"]
    return {"tomo_input": [[*map(_scalar, row)] for row in rows if row]}


def _assignments(text: str) -> dict[str, Any]:
    """Each name with its number, string or nested list. Those that we never use may be broken."""
    require_shallow(text := re.sub(r"#[^\n]*", "", text))
    starts, values = list(_NAME.finditer(text)), {}
    if text[: starts[0].start() if starts else None].strip():
        raise TomographyError("the file must hold assignments only, but starts with something else")
    for start, end in zip(starts, [*(match.start() for match in starts[1:]), len(text)]):
        name, source = start[1] or start[2], text[start.end() : end].strip().removesuffix(";")
        if source.startswith(("np.array(", "array(")) and source.endswith(")"):
            source = source[source.index("(") + 1 : -1]
        try:
            values[name] = _literal(source)
        except (ValueError, IndexError):
            if _plain(name) in _ABOUT_FITTING and not _CALL.search(source):
                continue
            line = text.count("\n", 0, start.start()) + 1
            raise TomographyError(
                f"line {line}: {reprlib.repr(source)} is not a plain number, string or list, and "
                "code is never run: write out the value"
            ) from None
    return values


def _literal(source: str) -> Any:
    open_lists: list[list[Any]] = [[]]
    for token in map(str.strip, _TOKEN.findall(source)):
        if token == "[":
            open_lists.append([])
        elif token == "]":
            closed = open_lists.pop()
            open_lists[-1].append(closed)
        elif token and token != ",":
            open_lists[-1].append(_scalar(token))
    ((value,),) = open_lists
    return value


def _scalar(token: str) -> Any:
    if token[0] == token[-1] and token[0] in "'\"":
        return token[1:-1]
    if token.lower() in _WORDS:
        return _WORDS[token.lower()]
    text = re.sub(r"\s+", "", token).replace("+-", "-")
    number = complex(_IMAGINARY.sub(lambda match: f"{match[1] or match[2] or 1}j", text))
    return number if number.imag else number.real
