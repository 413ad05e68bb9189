"""Text in any usual encoding, within limits."""

import codecs
import re

import numpy as np

from ...errors import TomographyError
from ...support.memory import require_memory
from ..limits import Budget, require_shallow_tree
from ..options import NoCounts
from ..vocabulary import plain_text
from .sources import Source

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_MEMORY_PER_BYTE = 25
# Text that begins with more such characters is none.
_CONTROL, _MOST_CONTROLS = re.compile("[\0-\x08\x0e-\x19]"), 2


def read_text(source: Source, budget: Budget) -> str:
    """The text, with line feeds for line ends and plain spaces, quotes and minus signs."""
    start = (head := source.head()).decode(_encoding(head), errors="replace")
    if len(_CONTROL.findall(start)) > _MOST_CONTROLS:
        raise NoCounts("this is a binary file of unknown kind: export it as CSV or JSON")
    budget.spend_text(source.size)
    require_memory(_MEMORY_PER_BYTE * source.size, "reading this file")
    raw = source.read()
    try:
        text = raw.decode(_encoding(raw))
    except UnicodeDecodeError:
        # Labels and numbers are ASCII in every code page, so the choice changes no count.
        text = raw.decode("cp1252", errors="replace")
    text = plain_text(text).replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise TomographyError(
            f"line {line} holds a zero byte, as a damaged file does: copy it again"
        )
    return text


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
    require_shallow_tree(int(depth))
