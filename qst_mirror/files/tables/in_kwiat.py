"""The tables of the Kwiat group's Quantum-Tomography, with the configuration beside them."""

import tomllib
from collections.abc import Mapping
from pathlib import Path, PurePosixPath
from typing import Any

from ...errors import TomographyError
from ..containers.assignments import parse_assignments
from ..containers.sources import Source, file_source
from ..containers.text import read_text
from ..limits import Budget
from ..options import NoCounts, Options
from .kinds import KwiatEntries, KwiatRows

# These steer their fitter and their reports, and say nothing about the measurement.
_ABOUT_FITTING = (
    "usederivative bellstate getbellsettings doerrorestimation rhostart startingmatrix beta method "
    "ftol xtol gtol maxfev nmeasurementsperqubit"
)
_KNOWN = {
    *_ABOUT_FITTING.split(),
    *("nqubits", "ndetectors", "tomoinput", "intensity", "crosstalk", "efficiency", "window"),
    *("dodriftcorrection", "doaccidentalcorrection"),
}


def looks_like_kwiat_json(content: Any) -> bool:
    """Whether parsed JSON is of the newer format."""
    return isinstance(content, dict) and any(
        key.startswith("measurement_states") for key in content
    )


def table_in_kwiat_json(content: dict[str, Any], source: Source, options: Options) -> KwiatEntries:
    """The newer format."""
    return KwiatEntries(content, _configuration(source, options, is_inline=True))


def require_kwiat_data(values: dict[str, Any]) -> None:
    """Refuse assignments that hold no counts."""
    if "tomo_input" not in values:
        raise NoCounts("this is a configuration: load its data file, which looks for it")


def table_in_assignments(values: dict[str, Any], source: Source, options: Options) -> KwiatRows:
    """The older format."""
    own = _known_settings(values)
    return KwiatRows(_configuration(source, options, is_inline="nqubits" in own) | own)


def _configuration(source: Source, options: Options, *, is_inline: bool) -> dict[str, Any]:
    """The named configuration, or the one beside the data with "conf" in place of "data"."""
    given = options.take("conf")
    if given is None:
        path = PurePosixPath(source.name)
        head, word, tail = path.stem.rpartition("data")
        suffix = ".toml" if path.suffix == ".json" else path.suffix
        names = [f"{head}conf{tail}{suffix}"] * bool(word) + [f"conf{suffix}"]
        conf = next(filter(None, map(source.beside, names)), None)
        if conf is None or (is_inline and suffix != ".toml"):
            return {}
    else:
        conf = file_source(Path(given))
    options.understood["the configuration"] = conf.name
    text = read_text(conf, Budget())
    return _known_settings(
        tomllib.loads(text) if conf.name.endswith(".toml") else parse_assignments(text)
    )


def _known_settings(conf: Mapping[str, Any]) -> dict[str, Any]:
    """The settings under plain names. One that is unknown is refused."""
    plain = {key.lower().replace("_", ""): value for key, value in conf.items()}
    if unknown := plain.keys() - _KNOWN:
        raise TomographyError(
            f"the setting {min(unknown)!r} is unknown, and may be a correction: remove it"
        )
    return plain
