"""Results go to a CSV file first; tables and plots are made from it."""

import csv
import os
import platform
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from importlib import metadata
from pathlib import Path
from typing import Any

import threadpoolctl

from qst_mirror.support.text_tables import text_grid

RESULTS = Path(__file__).parent / "results"
FIGURES = Path(__file__).parent.parent / "docs" / "figures"


def write_rows(name: str, rows: Sequence[dict[str, Any]], *, show: bool = True) -> None:
    """Store the rows as results/NAME.csv, and print them with the machine's description."""
    cells = [[*rows[0]], *([_cell(value) for value in row.values()] for row in rows)]
    RESULTS.mkdir(exist_ok=True)
    with (RESULTS / f"{name}.csv").open("w", newline="") as stream:
        csv.writer(stream, lineterminator="\n").writerows(cells)
    if show:
        print(text_grid(cells), machine(), sep="\n")


def run_all(trial: Callable[..., Any], cases: Iterable[tuple[Any, ...]]) -> list[Any]:
    """`trial(*case)` for each case, in a process for each core."""
    arguments = list(zip(*cases))
    with ProcessPoolExecutor(initializer=threadpoolctl.threadpool_limits, initargs=(1,)) as pool:
        return list(pool.map(trial, *arguments, chunksize=1 + len(arguments[0]) // 40))


def read_rows(name: str) -> list[dict[str, str]]:
    """The rows of results/NAME.csv."""
    with (RESULTS / f"{name}.csv").open(newline="") as stream:
        return list(csv.DictReader(stream))


def save_figure(figure: Any, name: str) -> None:
    """Store a figure where the manual shows it."""
    FIGURES.mkdir(parents=True, exist_ok=True)
    figure.savefig(FIGURES / f"{name}.png", dpi=130)


def machine() -> str:
    """The cores, BLAS and library versions behind a timing."""
    blas = {str(pool.get("architecture")) for pool in threadpoolctl.threadpool_info()} - {"None"}
    versions = ", ".join(
        f"{name} {metadata.version(name)}" for name in ("numpy", "scipy", "qiskit")
    )
    return (
        f"{os.cpu_count()} cores, {platform.machine()}, BLAS kernels {'/'.join(blas)}, {versions}"
    )


def _cell(value: Any) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)
