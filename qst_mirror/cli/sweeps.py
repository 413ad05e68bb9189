"""`qst-mirror fit` for a sweep: one table, with a row for each run."""

import csv
import io
from argparse import Namespace
from pathlib import Path
from typing import Any

from ..data import TomographyData
from ..data.sweeps import index_columns, naming_run
from ..errors import TomographyError
from ..statistics.columns import Columns
from ..statistics.direct.finishing import is_beyond_a_fit
from ..statistics.sweeps import USUAL_LEVEL, rows_of
from ..support.paths import atomically
from ..support.text_tables import as_spreadsheet_text, text_grid
from .from_flags import read_target, read_wide_target
from .output import SUCCESS, print_json, print_text


def run_sweep(runs: list[TomographyData], arguments: Namespace) -> int:
    """Print the table, and write it if that is asked for."""
    if arguments.output and Path(arguments.output).suffix.lower() not in (".csv", ".txt", ""):
        raise TomographyError("the table of a sweep is written as CSV: end --output in .csv")
    folders = {Path(name).resolve() for name in arguments.files}
    if arguments.output and folders & {*Path(arguments.output).resolve().parents}:
        raise TomographyError(
            "in the sweep's folder the table would pass for a run: write it beside"
        )
    index = index_columns(None, runs) or {"run": [*range(len(runs))]}
    labels = [", ".join(map(str, point)) for point in zip(*index.values())]
    columns = Columns(
        arguments.observables,
        _targets(arguments.target, runs, labels),
        runs,
        USUAL_LEVEL,
        has_usual=arguments.errors or not (arguments.observables or arguments.target),
    )
    found = rows_of(runs, labels, columns, seed=arguments.seed, with_bounds=True)
    headings = dict.fromkeys(name for row in found for name in row)
    index = {name + " (swept)" * (name in headings): values for name, values in index.items()}
    rows = [
        dict(zip(index, point)) | {name: row.get(name) for name in headings}
        for point, row in zip(zip(*index.values()), found)
    ]
    if arguments.output:
        with atomically(arguments.output) as stream:
            stream.write(_as_csv(rows).encode(errors="backslashreplace"))
    if arguments.json:
        print_json({"runs": rows, "warnings": arguments.warnings})
    else:
        print_text(text_grid(_as_shown(rows, [*index])))
    return SUCCESS


def _targets(text: str | None, runs: list[TomographyData], labels: list[str]) -> object:
    if text is None:
        return None
    targets = []
    for run, label in zip(runs, labels):
        with naming_run(f"the run {label}"):
            targets.append((read_wide_target if is_beyond_a_fit(run) else read_target)(text, run))
    return targets


def _as_csv(rows: list[dict[str, Any]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    for row in [[*rows[0]], *(row.values() for row in rows)]:
        writer.writerow([as_spreadsheet_text(x) if isinstance(x, str) else x for x in row])
    return text.getvalue()


def _as_shown(rows: list[dict[str, Any]], swept: list[str]) -> list[list[str]]:
    figures = [name for name in rows[0] if name not in swept and f"{name}_std" in rows[0]]
    body = [
        [
            *(str(row[name]) for name in swept),
            *("" if row[x] is None else f"{row[x]:.4f} ± {row[x + '_std']:.4f}" for x in figures),
            "warned of" * bool(row.get("warning")),
        ]
        for row in rows
    ]
    return [[*swept, *figures, ""], *body]
