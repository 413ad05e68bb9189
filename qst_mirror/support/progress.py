"""A progress bar that appears only where a person is watching, and only for long work."""

import sys
import warnings
from typing import Any

# Shorter work is over before a bar could be read.
_PATIENCE_SECONDS = 1.0


class _Silent:
    """Stands in for a bar, so that small fits do not pay for building one."""

    def update(self) -> None:
        pass

    def set_postfix_str(self, text: str, refresh: bool) -> None:
        pass

    def close(self) -> None:
        pass


def progress_bar(progress: bool | None, description: str, total: int | None = None) -> Any:
    """A tqdm bar on standard error. `None` means: in a terminal or notebook, after a second."""
    if not (_is_watched() if progress is None else progress):
        return _Silent()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "IProgress not found")  # The text bar serves as well.
        from tqdm.auto import tqdm

    delay = 0 if progress else _PATIENCE_SECONDS
    return tqdm(desc=description, total=total, delay=delay, leave=False)


def _is_watched() -> bool:
    ipython = sys.modules.get("IPython")
    in_notebook = ipython is not None and hasattr(ipython.get_ipython(), "kernel")
    return in_notebook or (sys.stderr is not None and sys.stderr.isatty())
