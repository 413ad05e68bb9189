"""The package's exception and its warnings."""

import sys
import warnings
from types import FrameType


class TomographyError(ValueError):
    """Bad input. The message names the cause and the remedy.

    An error that `measure` raises after submitting a job also has ``jobs``; ``results`` and
    ``circuits``, of what finished, for `from_qiskit`; and ``missing``, the circuits that did not.
    """


class ConvergenceWarning(UserWarning):
    """A fit ended before it was certified. Its result is the best valid one found."""


class IncompleteDataWarning(UserWarning):
    """The settings do not determine the state: other states fit the counts equally well."""


class ModelWarning(UserWarning):
    """The counts contradict the measurement as it was described, so the state may be wrong."""


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the line that called into this package, however deep the call has gone."""
    level, frame = 1, sys._getframe()
    while frame.f_back is not None and _is_ours(frame):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)


def _is_ours(frame: FrameType) -> bool:
    return str(frame.f_globals.get("__name__")).partition(".")[0] == "qst_mirror"
