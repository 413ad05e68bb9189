"""Every kind of Qiskit result, as a list of readings."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from qiskit.primitives import BitArray, PrimitiveResult, PubResult
from qiskit.result import Result

from ...errors import TomographyError
from .shots import (
    Reading,
    SweepIndex,
    is_twirled,
    reading_of_counts,
    reading_of_samples,
    readings_of_program,
    require_bits,
    unpack_bit_array,
)


def decode(result: Any, index: SweepIndex) -> list[Reading]:
    """One reading for each circuit that was run."""
    if isinstance(result, Reading):
        return [result]
    if hasattr(result, "passthrough_data"):
        return as_one_job(readings_of_program(list(result), result.passthrough_data, index))
    if isinstance(result, list | tuple):
        return [reading for part in result for reading in decode(part, index)]
    if isinstance(result, PubResult):
        return [_of_pub(result, index)]
    if isinstance(result, Mapping):
        if isinstance(result.get("counts"), Mapping):  # An entry of ExperimentData.data().
            return [reading_of_counts(result["counts"], {"metadata": result.get("metadata")})]
        return [reading_of_counts(result, {})]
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


def as_one_job(readings: list[Reading], metadata: Any = None) -> list[Reading]:
    """The readings, marked as those of one job with these metadata."""
    job, twirled = object(), is_twirled(metadata)
    return [replace(r, job=job, is_twirled=r.is_twirled or twirled) for r in readings]


def _of_experiment_result(result: Result, position: int) -> Reading:
    # By position, because names may repeat; and raw, because the keys then have no spaces.
    experiment = result.results[position]
    if not experiment.success:
        status = getattr(experiment, "status", result.status)
        raise TomographyError(f"circuit {position} of the job failed ({status}): run it again")
    counts = getattr(experiment.data, "counts", None)
    require_bits(counts is not None)
    return reading_of_counts(counts or {}, getattr(experiment, "header", None) or {})


def _of_pub(pub: PubResult, index: SweepIndex) -> Reading:
    samples = {}
    for name, array in pub.data.items():
        require_bits(isinstance(array, BitArray))
        samples[name] = unpack_bit_array(array.array, array.num_bits)
    return reading_of_samples(samples, pub.metadata.get("circuit_metadata"), index)


def _of_experiment_data(experiment: Any) -> list[Reading]:
    entries = experiment.data()
    require_bits(all("counts" in entry for entry in entries))
    # Only the results of its jobs tell of twirling, and only a job that is done has one at hand.
    done = [job for job in experiment.jobs() if job is not None and job.done()]
    metadata = getattr(done[0].result(), "metadata", None) if done else None
    return [replace(r, experiment=experiment) for r in as_one_job(decode(entries, None), metadata)]
