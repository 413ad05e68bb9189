"""Files of Python assignments, such as ``conf['NQubits'] = 2``. They are parsed, never run."""

import re
import reprlib
from typing import Any

from ...errors import TomographyError
from .text import require_shallow

_NAME = re.compile(
    r"""^[ \t]*+(?:conf\[\s*+['"](\w++)['"]\s*+\]|(?:conf\.)?(\w++))[ \t]*+=""", re.MULTILINE
)
_TOKEN = re.compile(r"""[\[\],]|'[^']*+'|"[^"]*+"|[^\[\],]++""")
# Besides Python's 0.7j, their files write i0.7 and 0.7i.
_IMAGINARY = re.compile(r"[ij]\*?([\d.]++(?:e[-+]?\d++)?)|([\d.]*+)\*?i\b")
_WORDS = {"true": True, "false": False, "none": None}


class Assignments(dict[str, Any]):
    """Values by the names that they are assigned to."""


def parse_assignments(text: str) -> Assignments:
    """Each name, in lower case, with its number, string or nested list."""
    text = re.sub(r"#[^\n]*", "", text)
    require_shallow(text)
    starts, values, line = list(_NAME.finditer(text)), Assignments(), 1
    if text[: starts[0].start() if starts else None].strip():
        raise TomographyError("the file must hold assignments only, but starts with something else")
    previous = 0
    for start, end in zip(starts, [*(match.start() for match in starts[1:]), len(text)]):
        line, previous = line + text.count("\n", previous, start.start()), start.start()
        source = text[start.end() : end].strip().removesuffix(";")
        if source.startswith(("np.array(", "array(")) and source.endswith(")"):
            source = source[source.index("(") + 1 : -1]
        try:
            values[(start[1] or start[2]).lower()] = _literal(source)
        except (ValueError, IndexError):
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


def looks_like_assignments(text: str) -> bool:
    """Whether the text is a data or configuration file of the older format."""
    return bool(
        re.search(r"^[ \t]*+(?:tomo_input[ \t]*+=|conf[\[.]\W*+\w++\W*?=)", text, re.MULTILINE)
    )
