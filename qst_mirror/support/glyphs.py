"""Users' own labels in a picture: as plain text, in a font that has their characters."""

from contextlib import suppress
from functools import cache
from typing import Any

from ..errors import warn


def drawable(labels: list[str]) -> tuple[list[str], dict[str, Any]]:
    """The labels, and the options with which Matplotlib draws them without a warning for each."""
    from matplotlib import font_manager, rcParams

    options: dict[str, Any] = {"parse_math": False}
    if all(label.isascii() for label in labels):
        return labels, options
    usual = font_manager.findfont(font_manager.FontProperties())
    if not (
        lacking := {ord(c) for label in labels for c in label if c.isprintable()}
        - _characters(usual)
    ):
        return labels, options
    if name := _font_with(frozenset(lacking)):
        return labels, options | {"fontfamily": [*rcParams["font.family"], name]}
    warn(
        "no installed font has all the characters of your labels, so pictures show their code "
        "points: install one, such as Noto Sans CJK"
    )
    return [label.translate({k: f"\\u{k:04x}" for k in lacking}) for label in labels], options


@cache
def _font_with(characters: frozenset[int]) -> str | None:
    """The name of one, which Matplotlib then knows even if it came after its list was made."""
    from matplotlib import font_manager

    for path in sorted(font_manager.findSystemFonts(), key=lambda x: ("Regular" not in x, x)):
        if characters <= _characters(path):
            with suppress(Exception):  # It refuses some kinds of font, each in its own way.
                font_manager.fontManager.addfont(path)
                return font_manager.FontProperties(fname=path).get_name()
    return None


def _characters(path: str) -> frozenset[int]:
    from matplotlib.ft2font import FT2Font

    with suppress(OSError, RuntimeError):
        return frozenset(FT2Font(path).get_charmap())
    return frozenset()
