"""`qst-mirror inspect`: how files are read, what they leave open, and the command to fit them."""

import math
import shlex
import textwrap
import warnings
from argparse import Namespace
from typing import Any

import numpy as np

from ..data.container import TomographyData
from ..data.wide import WideData
from ..errors import TomographyError
from ..files.faults import LeftOpen
from ..files.loading import Loader
from ..files.options import DEMANDS, HINTS, as_flags
from ..fitting.checked import fit
from ..gate_sets import GateSetData
from ..stored.contents import Fit
from ..support.text_tables import text_grid
from .from_flags import load_options
from .output import SUCCESS, print_facts, print_text

# More than there are options that a file can leave open at once.
_MOST_QUESTIONS = 8
# All projectors of two photons, in six lines.
_MOST_LISTED = 36
# Up to this dimension a fit, with its check of the model, takes a moment.
_LARGEST_CHECKED = 64


def run_inspect(arguments: Namespace) -> int:
    """Read the files, going on with the likeliest answer wherever they leave something open."""
    loader, given = Loader(arguments.files), load_options(arguments)
    guesses: dict[str, Any] = {}
    questions: list[str] = []
    loaded = None
    while loaded is None:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            try:
                loaded = loader.load(given | guesses)
                _try_fit(loaded)
            except LeftOpen as question:
                if (
                    not question.likely
                    or question.likely.items() <= guesses.items()
                    or len(questions) > _MOST_QUESTIONS
                ):
                    _print_so_far(loader, questions)
                    raise
                questions.append(question.question)
                guesses |= question.likely
            except TomographyError:
                _print_so_far(loader, questions)
                raise
    if isinstance(loaded, list):
        swept = ", ".join(loaded[0].swept) or "nothing by name"
        print_facts(
            {
                "found": f"a saved sweep of {len(loaded)} runs",
                "swept": swept,
                "first": str(loaded[0]),
            }
        )
        return SUCCESS
    if isinstance(loaded, Fit):
        print_facts({"found": "a saved fit", **loaded.summary()})
        return SUCCESS
    doubts = [str(each.message) for each in caught if issubclass(each.category, UserWarning)]
    _print_so_far(loader, questions + list(dict.fromkeys(doubts)), loaded)
    flags: dict[str, Any] = {name: getattr(arguments, name, None) for name in HINTS + DEMANDS}
    flags |= {name: dict(flags[name]) for name in ("where", "postselect") if flags[name]}
    flags["reverse_bits"] = flags["reverse_bits"] or None
    # Any number serves to go on reading, but only the file's owner knows the right one.
    unknown = [name for name in ("seconds", "shots") if name in guesses]
    if isinstance(loaded, TomographyData) and loaded.looks_like_frequencies:
        unknown.append("shots")
    guesses |= {name: name.upper() for name in unknown}
    words = [
        as_flags(name, value) for name, value in (flags | guesses).items() if value is not None
    ]
    guessed = ", ".join(as_flags(name, None) for name in guesses)
    print_text(f"\nTo fit it{f', once you have checked {guessed}' * bool(guesses)}:")
    print_text("  " + " ".join(["qst-mirror fit", shlex.join(arguments.files), *words]))
    return SUCCESS


def _try_fit(loaded: Any) -> None:
    """A wrong order or column shows only in the warnings of a fit."""
    if isinstance(loaded, TomographyData) and math.prod(loaded.dims) <= _LARGEST_CHECKED:
        fit(loaded, tol=1e-5, progress=False)


def _print_so_far(loader: Loader, left_open: list[str], data: Any = None) -> None:
    if facts := ({} if data is None else {"data": str(data)}) | dict(
        sorted(loader.understood.items(), key=lambda item: item[0] != "found")
    ):
        print_facts(facts)
    if data is not None:
        print_text(f"\n{_shots(data)}")
    if left_open:
        print_text("\nLeft open:")
    for message in left_open:
        print_text(
            textwrap.fill(
                message,
                100,
                initial_indent="- ",
                subsequent_indent="  ",
                break_long_words=False,
                break_on_hyphens=False,
            )
        )


def _shots(data: TomographyData | GateSetData) -> str:
    if isinstance(data, GateSetData):
        return f"Gates: {', '.join(data.names)}"
    if isinstance(data, WideData):
        shots = data.shots_of_settings
        return f"Shots by setting: from {shots.min():g} to {shots.max():g}"
    measurement = data.measurement
    title = "Counts by effect" if measurement.group_noun == "effect" else "Shots by setting"
    label, shots = measurement.group_label, measurement.by_group(data.compact_counts)
    shown = np.arange(len(shots)) if len(shots) <= _MOST_LISTED else np.flatnonzero(shots)
    if len(shown) > _MOST_LISTED:
        least, most = (shown[pick(shots[shown])] for pick in (np.argmin, np.argmax))
        return f"{title}: from {shots[least]:g} ({label(least)}) to {shots[most]:g} ({label(most)})"
    cells = [f"{label(k)} {shots[k]:g}" for k in shown.tolist()]
    rows = [[*cells[start : start + 6], *[""] * 6][:6] for start in range(0, len(cells), 6)]
    return f"{title}:\n{text_grid(rows)}"
