"""Handing the shots that were paid for to an error, with advice that is known to work."""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

from ...errors import TomographyError, warns_once
from .jobs import Batch, Run

_KEPT = (
    "this error has the jobs as error.jobs, and what finished as error.results and error.circuits"
)


class Recovery(NamedTuple):
    """How to go on from a run.

    Attributes:
        read: Gives the data, once all results are in.
        try_reading: Raises if `from_qiskit` could not read the results so far under any options.
        options: Those that `from_qiskit` needs, as they follow its other arguments.
        is_plain_job: Whether a user's own call of `run` would run a batch as we do.
    """

    read: Callable[[], Any]
    try_reading: Callable[[], object]
    options: str
    is_plain_job: Callable[[Batch], bool]


@warns_once
def finish_and_read(run: Run, recovery: Recovery) -> Any:
    """Finish the run and read it. Any error after the first job keeps all that was measured."""
    try:
        run.finish()
        return recovery.read()
    except (Exception, KeyboardInterrupt) as cause:
        if not run.jobs:
            if not isinstance(cause, KeyboardInterrupt):
                cause.add_note("No job ran. If it was too large, set max_shots= or max_circuits=")
            raise
        advice, error = _advice(run, recovery), cause
        if run.results and not isinstance(cause, KeyboardInterrupt | Warning):
            error = TomographyError(f"{str(cause) or repr(cause)}. {advice}")
        else:
            cause.add_note(advice)
        vars(error).update(
            jobs=list(run.jobs),
            results=list(run.results),
            circuits=run.circuits,
            missing=run.missing.circuits,
            resume=lambda: finish_and_read(run, recovery),
        )
        if error is cause:
            raise
        raise error from cause


def _advice(run: Run, recovery: Recovery) -> str:
    missing, options = run.missing, recovery.options
    if run.has_stray_counts or (run.results and not _succeeds(recovery.try_reading)):
        return (
            f"Not all results can be read as they are, but {_KEPT}. Take the counts from the jobs, "
            "and give them to from_counts with the labels in each circuit's metadata"
        )
    if not missing.circuits:
        call = f"from_qiskit(error.results, error.circuits{options})"
        return f"Nothing is lost: {_KEPT}. Go on with {call}"
    advice = (
        f"Nothing is lost: {_KEPT}. data = error.resume() waits for the jobs that are still out, "
        "runs what failed, and gives the data"
    )
    if recovery.is_plain_job(missing):
        advice += (
            f". Or run error.missing at {missing.shots} shots yourself, then call from_qiskit("
            f"[*error.results, new_job], error.circuits + error.missing{options})"
        )
    return advice


def _succeeds(attempt: Callable[[], object]) -> bool:
    try:
        with warnings.catch_warnings(action="ignore"):
            attempt()
    except Exception:
        return False
    return True
