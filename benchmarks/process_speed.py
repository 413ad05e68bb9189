"""The time of process fits, beside qiskit-experiments' fitters and our 10-qubit state fit."""

import statistics
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

import qst_mirror as qm

from .peers import PEERS, peer_process_fit
from .recording import write_rows
from .timed_fit import timed_fit
from .workloads import count_table, trial_channel

_LIMIT_SECONDS = 3600
#: The most qubits that each of their fitters is given. Beyond, it takes over a minute.
_LARGEST = {"linear_inversion": 3, "cvxpy_gaussian_lstsq": 2}


def through_their_contract(fitter: Any, data: qm.ProcessData) -> float:
    """The median of three times, from the counts to the reported Choi matrix."""
    seconds = []
    for _ in range(3):
        started = time.perf_counter()
        peer_process_fit(fitter, data.counts)
        seconds.append(time.perf_counter() - started)
    return statistics.median(seconds)


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for n in range(1, 6):
            data = qm.simulate_process(trial_channel("depolarised", n, 11)[1], shots=100, seed=11)
            qm.save(data, path := Path(folder) / "process.npz")
            row = {
                "workload": f"process{n}",
                **timed_fit(path, "eg-refined", _LIMIT_SECONDS, tol=1e-6),
            }
            row["mle_fitter"] = through_their_contract(qm.mle_fitter, data) if n <= 3 else ""
            for name in PEERS:
                row[name] = through_their_contract(name, data) if n <= _LARGEST[name] else ""
            rows.append(row)
        np.save(path := Path(folder) / "state.npy", count_table("w10"))
        of_state = timed_fit(path, "eg-refined", _LIMIT_SECONDS, tol=1e-6)
        rows.append(dict.fromkeys(rows[0], "") | {"workload": "w10", **of_state})
    write_rows("process_speed", rows)


if __name__ == "__main__":
    main()
