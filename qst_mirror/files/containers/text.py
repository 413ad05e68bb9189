"""Text in any usual encoding, within limits."""

import codecs
import unicodedata
from pathlib import Path

import numpy as np

from ...errors import TomographyError
from ...support.memory import require_memory
from ..limits import NESTING, TEXT_BYTES, require_within

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_PLAIN = str.maketrans(
    {"\u2018": "'", "\u2019": "'", "\u2212": "-", "\ufeff": "", "\u200b": "", "\x1a": ""}
)
_MEMORY_PER_BYTE = 25


def read_text(path: Path) -> str:
    """The file's text, with line feeds for line ends and plain spaces, quotes and minus signs."""
    size = path.stat().st_size
    require_within(size, TEXT_BYTES, "bytes of text", "Keep so large a table as .npy")
    require_memory(_MEMORY_PER_BYTE * size, "reading this file")
    raw = path.read_bytes()
    try:
        text = raw.decode(_encoding(raw))
    except UnicodeDecodeError:
        # Labels and numbers are ASCII in every code page, so the choice changes no count.
        text = raw.decode("cp1252", errors="replace")
    if "\0" in text:
        raise TomographyError("this is a binary file of unknown kind: export it as CSV or JSON")
    text = unicodedata.normalize("NFKC", text)
    return text.replace("\r\n", "\n").replace("\r", "\n").translate(_PLAIN)


def _encoding(raw: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return encoding
    head = raw[:200]
    if head.count(0) > len(head) // 3:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return "utf-8"


def require_shallow(text: str) -> None:
    """Refuse brackets nested beyond the limit."""
    symbols = np.frombuffer(text.encode(errors="replace"), dtype=np.uint8)
    steps = np.zeros(256, dtype=np.int8)
    steps[list(b"[{(")], steps[list(b"]})")] = 1, -1
    moves = steps[symbols]
    depth = np.cumsum(moves[moves != 0], dtype=np.int32).max(initial=0)
    require_within(int(depth), NESTING, "levels of nesting", "Save the counts without the wrapping")
