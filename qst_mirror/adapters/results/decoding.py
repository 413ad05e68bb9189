"""Step 1, decode: every kind of Qiskit result, as the shots of each circuit."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from qiskit.primitives import BitArray, PrimitiveResult, PubResult
from qiskit.result import Result

from ...errors import TomographyError
from .shots import (
    CircuitShots,
    SweepIndex,
    is_twirled,
    require_bits,
    shots_of_counts,
    shots_of_memory,
    shots_of_points,
    shots_of_program,
    shots_of_pub,
    unpack_bit_array,
)


def decode(result: Any, index: SweepIndex) -> list[CircuitShots]:
    """The shots of each circuit that was run."""
    if isinstance(result, CircuitShots):
        return [result]
    if hasattr(result, "passthrough_data"):
        return as_one_job(shots_of_program(list(result), result.passthrough_data, index))
    if isinstance(result, list | tuple):
        return [shots for part in result for shots in decode(part, index)]
    if isinstance(result, PubResult):
        return [_of_pub(result, index)]
    if isinstance(result, Mapping):
        if isinstance(result.get("counts"), Mapping):  # An entry of ExperimentData.data().
            return [shots_of_counts(result["counts"], {"metadata": result.get("metadata")})]
        if "memory" in result:
            header = {"metadata": result.get("metadata")}
            return [shots_of_memory(result["memory"], header, result.get("shots"))]
        return [shots_of_counts(result, {})]
    if isinstance(result, Result):
        return as_one_job([_of_experiment_result(result, k) for k in range(len(result.results))])
    if isinstance(result, PrimitiveResult):
        return as_one_job(decode(list(result), index), result.metadata)
    if hasattr(result, "block_for_results"):  # qiskit-experiments need not be installed.
        return _of_experiment_data(result.block_for_results())
    if callable(getattr(result, "result", None)):
        return decode(result.result(), index)
    raise TomographyError(
        f"cannot read counts from a {type(result).__name__}: pass a Result, a PrimitiveResult, a "
        "job, an ExperimentData or a list of them. For a file, use load"
    )


def count_jobs(result: Any) -> int:
    """Into how many jobs the caller has divided the results."""
    return len(result) if isinstance(result, list | tuple) else 1


def as_one_job(decoded: list[CircuitShots], metadata: Any = None) -> list[CircuitShots]:
    """The shots, marked as those of one job with these metadata."""
    job, twirled = object(), is_twirled(metadata)
    return [replace(r, job=job, is_twirled=r.is_twirled or twirled) for r in decoded]


def _of_experiment_result(result: Result, position: int) -> CircuitShots:
    # By position, because names may repeat; and raw, because the keys then have no spaces.
    experiment = result.results[position]
    if experiment is None or not experiment.success:  # Braket puts None for a failed task.
        status = getattr(experiment, "status", result.status)
        raise TomographyError(
            f"circuit {position} of the job failed ({status}): run it again, or keep the others "
            f"with del result.results[{position}], and leave it out of the circuits too"
        )
    counts = getattr(experiment.data, "counts", None)
    header, memory = (
        getattr(experiment, "header", None) or {},
        getattr(experiment.data, "memory", None),
    )
    if experiment.meas_level == 1 and memory is not None:
        return shots_of_memory(memory, header, experiment.shots)
    require_bits(counts is not None)
    return shots_of_counts(counts or {}, header)


def _of_pub(pub: PubResult, index: SweepIndex) -> CircuitShots:
    if len(pub.data) and all(
        isinstance(x, np.ndarray) and x.dtype.kind == "c" for x in pub.data.values()
    ):
        return shots_of_points(dict(pub.data.items()), pub.data.shape, pub.metadata, index)
    samples = {}
    for name, array in pub.data.items():
        require_bits(isinstance(array, BitArray))
        samples[name] = unpack_bit_array(array.array, array.num_bits)
    return shots_of_pub(samples, pub.metadata, index)


def _of_experiment_data(experiment: Any) -> list[CircuitShots]:
    entries = experiment.data()
    require_bits(all("counts" in entry or entry.get("meas_level") == 1 for entry in entries))
    # Only the results of its jobs tell of twirling, and only a job that is done has one at hand.
    done = [job for job in experiment.jobs() if job is not None and job.done()]
    metadata = getattr(done[0].result(), "metadata", None) if done else None
    return [replace(r, experiment=experiment) for r in as_one_job(decode(entries, None), metadata)]
