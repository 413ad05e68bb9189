"""Results on standard output, messages on standard error, and the exit codes."""

import json
import math
import sys
from collections.abc import Mapping
from typing import Any

from ..solvers.problem import Status
from ..support.text_tables import text_grid

SUCCESS, BAD_INPUT, UNCERTIFIED, INTERRUPTED = 0, 2, 3, 130


def tell(message: str) -> None:
    """One line on standard error. Control characters from a file or its name stay text."""
    print(f"qst-mirror: {_printable(message)}", file=sys.stderr)


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def warn_once(message: str, told: list[str]) -> None:
    """Tell a warning, unless it is among those told already, which it then joins."""
    if message not in told:
        told.append(message)
        tell(f"warning: {message}")


def print_facts(facts: Mapping[str, str]) -> None:
    """Names beside their values."""
    print_text(text_grid(list(facts.items())))


def print_text(text: str) -> None:
    """Text in characters that the terminal has."""
    encoding = sys.stdout.encoding or "utf-8"
    text = "\n".join(map(_printable, text.split("\n")))
    if not encoding.lower().startswith("utf"):
        text = text.replace("±", "+/-").encode(encoding, "backslashreplace").decode(encoding)
    print(text)


def print_json(content: Any) -> None:
    """Strict JSON, with null for a number that is not finite."""
    print(json.dumps(_finite(content), allow_nan=False))


def as_entries(operator: Any) -> dict[str, Any]:
    """A matrix of Qiskit's, for JSON."""
    return {"real": operator.data.real.tolist(), "imag": operator.data.imag.tolist()}


def exit_code(status: Status) -> int:
    """Whether the method did what it was asked to."""
    if status is Status.INTERRUPTED:
        return INTERRUPTED
    return SUCCESS if status.is_finished else UNCERTIFIED


def _finite(content: Any) -> Any:
    if isinstance(content, dict):
        return {key: _finite(value) for key, value in content.items()}
    if isinstance(content, list):
        return [_finite(item) for item in content]
    return None if isinstance(content, float) and not math.isfinite(content) else content
