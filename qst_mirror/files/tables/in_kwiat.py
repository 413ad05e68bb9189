"""The tables of the Kwiat group's Quantum-Tomography, with the configuration beside them."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...errors import TomographyError
from ..containers.assignments import parse_assignments
from ..containers.text import read_text
from ..options import Options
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


def table_in_kwiat_json(content: dict[str, Any], path: Path, options: Options) -> KwiatEntries:
    """The newer format."""
    return KwiatEntries(content, _configuration(path, options, is_inline=True))


def table_in_assignments(values: dict[str, Any], path: Path, options: Options) -> KwiatRows:
    """The older format."""
    own = _known_settings(values)
    if "tomoinput" not in own:
        raise TomographyError("this is a configuration: load its data file, which looks for it")
    return KwiatRows(_configuration(path, options, is_inline="nqubits" in own) | own)


def _configuration(path: Path, options: Options, *, is_inline: bool) -> dict[str, Any]:
    """The named configuration, or the one beside the data with "conf" in place of "data"."""
    conf = options.take("conf")
    if conf is None:
        head, word, tail = path.stem.rpartition("data")
        suffix = ".toml" if path.suffix == ".json" else path.suffix
        beside = [f"{head}conf{tail}{suffix}"] * bool(word) + [f"conf{suffix}"]
        found = [path.with_name(name) for name in beside if path.with_name(name).is_file()]
        if not found or (is_inline and suffix != ".toml"):
            return {}
        conf = found[0]
    text = read_text(Path(conf))
    return _known_settings(
        tomllib.loads(text) if Path(conf).suffix == ".toml" else parse_assignments(text)
    )


def _known_settings(conf: Mapping[str, Any]) -> dict[str, Any]:
    """The settings under plain names. One that is unknown is refused."""
    plain = {key.lower().replace("_", ""): value for key, value in conf.items()}
    if unknown := plain.keys() - _KNOWN:
        raise TomographyError(
            f"the setting {min(unknown)!r} is unknown, and may be a correction: remove it"
        )
    return plain
