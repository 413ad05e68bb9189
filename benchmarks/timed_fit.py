"""One fit in a process of its own, from a saved count table, with its time and peak memory.

The clock covers building the data, the start, and loading and compiling the kernel.
"""

import json
import math
import statistics
import subprocess
import sys
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np

import qst_mirror as qm

from .peers import PEERS, peer_fit

_IMPORT_SECONDS = 10
_REPEAT_BELOW_SECONDS = 0.05


def timed_fit(path: Path, method: str, limit: float, **options: Any) -> dict[str, Any] | None:
    """The measurements of a child process, or `None` if it did not finish within the limit."""
    command = [sys.executable, "-m", __name__, str(path), method, json.dumps(options)]
    try:
        output = subprocess.check_output(command, timeout=limit + _IMPORT_SECONDS)
    except subprocess.TimeoutExpired:
        return None
    row = json.loads(output)
    return row if row["seconds"] <= limit else None


def _fit(source: Any, method: str, options: dict[str, Any]) -> dict[str, Any]:
    fit_data = qm.fit  # This loads the package, which is not timed.
    started = time.perf_counter()
    if method in PEERS:
        peer_fit(method, source)
        return {"seconds": time.perf_counter() - started, "iterations": "", "gap": ""}
    data = qm.from_array(source) if isinstance(source, np.ndarray) else qm.load(source)
    goal = options.get("until_value", -math.inf)
    fit = fit_data(
        data, method, tol=options["tol"], progress=False, callback=lambda step: step.value <= goal
    )
    return {"seconds": time.perf_counter() - started, "iterations": fit.iterations, "gap": fit.gap}


def peak_gibibytes() -> float:
    """From Linux's own record: `getrusage` would include the parent's peak."""
    status = Path("/proc/self/status")
    lines = status.read_text().splitlines() if status.exists() else []
    return next((int(line.split()[1]) / 2**20 for line in lines if "VmHWM" in line), math.nan)


def main() -> None:
    path, method, options = Path(sys.argv[1]), sys.argv[2], json.loads(sys.argv[3])
    warnings.simplefilter("ignore", UserWarning)  # The gap is in the result.
    source = np.load(path) if path.suffix == ".npy" else path
    _fit(np.array([[6, 4], [5, 5], [7, 3]]), method, {"tol": 1e-3})  # Imports are not the fit.
    row = _fit(source, method, options)
    if row["seconds"] < _REPEAT_BELOW_SECONDS:
        row["seconds"] = statistics.median(
            _fit(source, method, options)["seconds"] for _ in range(9)
        )
    print(json.dumps(row | {"GiB": peak_gibibytes()}))


if __name__ == "__main__":
    main()
