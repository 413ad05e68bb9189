"""The configuration that goes with a data file."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...errors import TomographyError
from ..containers.assignments import parse_assignments
from ..containers.text import read_text
from ..options import Options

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


def read_configuration(path: Path, options: Options, *, is_inline: bool) -> dict[str, Any]:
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
    return known_settings(
        tomllib.loads(text) if Path(conf).suffix == ".toml" else parse_assignments(text)
    )


def known_settings(conf: Mapping[str, Any]) -> dict[str, Any]:
    """The settings under plain names. One that is unknown is refused."""
    plain = {key.lower().replace("_", ""): value for key, value in conf.items()}
    for key in sorted(plain.keys() - _KNOWN):
        raise TomographyError(f"the setting {key!r} is unknown, and may be a correction: remove it")
    return plain
