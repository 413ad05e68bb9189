"""The paper's three figures: five algorithms at 6 and 8 qubits, and wealth against time on NYSE."""

import argparse
import math
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import qst_mirror as qm
from qst_mirror.comparison import error_curves

from .recording import save_figure, write_rows
from .workloads import count_table

METHODS = ("eg", "rrr", "diluted-rrr", "scopt", "frank-wolfe")
ITERATIONS = 120


def first_time(history: Sequence[qm.Record], value: float) -> float | str:
    """When f first fell to a value."""
    return next((record.seconds for record in history if record.value <= value), "not reached")


def tomography(n: int) -> list[dict[str, Any]]:
    """Draw one size's figure. f* is certified, where the paper takes the best of the five."""
    data = qm.from_array(count_table(f"w{n}"))
    best = qm.fit(data, tol=1e-10).history[-1].value
    fits = qm.compare(data, METHODS, tol=0, max_iterations=ITERATIONS, progress=False)
    histories = {method: fit.history for method, fit in fits.items()}
    figure = Figure(figsize=(9.6, 3.8), layout="constrained")
    for ax, against in zip(figure.subplots(ncols=2), ("seconds", "iteration")):
        error_curves(ax, histories, best, against)
    ax.legend(fontsize="small")
    figure.suptitle(f"{n} qubits: noisy W state, 100 shots a setting")
    save_figure(figure, f"paper_{n}_qubits")
    return [
        {"qubits": n, "method": method, "seconds": history[-1].seconds}
        | {f"error at {k}": history[k].value - best for k in (40, 80, ITERATIONS)}
        | {f"seconds to {error:g}": first_time(history, best + error) for error in (1e-3, 1e-4)}
        for method, history in histories.items()
    ]


def portfolio(path: Path) -> list[dict[str, Any]]:
    """Draw wealth against time."""
    relatives = np.load(path)["relatives"]
    figure, rows = Figure(figsize=(5.6, 3.8), layout="constrained"), []
    ax = figure.subplots()
    for method, colour in (("eg", "C1"), ("cover", "C0")):
        with warnings.catch_warnings(action="ignore", category=qm.ConvergenceWarning):
            best = qm.portfolio.best_constant_rebalanced(
                relatives, method, max_seconds=10, progress=False
            )
        seconds, values = np.array([(record.seconds, record.value) for record in best.history]).T
        ax.plot(seconds, np.exp(-len(relatives) * values), color=colour, label=method)
        names = ("status", "iterations", "seconds", "wealth", "gap")
        to_120 = first_time(best.history, -math.log(120) / len(relatives))
        rows.append(
            {"method": method, **{n: getattr(best, n) for n in names}, "seconds to 120": to_120}
        )
    ax.set(xscale="log", xlabel="time (s)", ylabel="wealth", title="NYSE, 1985 to 2010")
    ax.grid(alpha=0.3)
    ax.legend()
    save_figure(figure, "paper_portfolio")
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("nyse", nargs="?", type=Path, help="an .npz file with `relatives`")
    path = parser.parse_args().nyse
    write_rows("paper_tomography", tomography(6) + tomography(8))
    if path is None:
        print("The portfolio figure needs the path of the NYSE data.")
    else:
        write_rows("paper_portfolio", portfolio(path))


if __name__ == "__main__":
    main()
