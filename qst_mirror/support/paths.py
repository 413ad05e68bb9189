"""Paths as users give them, and atomic writing: a failure leaves any earlier file as it was."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, TypeAlias

from ..errors import TomographyError

PathLike: TypeAlias = str | os.PathLike[str]


@contextmanager
def atomically(path: PathLike) -> Iterator[IO[bytes]]:
    """A stream whose content replaces `path` once it is whole."""
    target = writable(path)
    draft = target.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise TomographyError(f"cannot write {path}: {error.strerror or error}") from error
    finally:
        draft.unlink(missing_ok=True)


def checked_path(path: object) -> Path:
    """The path with any ~ expanded, if the system can look it up at all."""
    if (
        not isinstance(path, str | os.PathLike)
        or not isinstance(text := os.fspath(path), str)
        or not text
    ):
        raise TomographyError(f"expected a path, not {path!r:.60}")
    try:
        (expanded := Path(text).expanduser()).resolve().is_dir()
    except (OSError, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise TomographyError(f"{text[:200]!r} cannot be used as a path: {reason}") from None
    return expanded


def writable(path: PathLike) -> Path:
    """The file that a path names, which must be one that can be replaced."""
    target = checked_path(path).resolve()
    if not target.parent.is_dir():
        raise TomographyError(f"cannot write {path}: its folder does not exist, so create it first")
    if target.exists() and not target.is_file():
        raise TomographyError(f"cannot write {path}: it is not a file, so choose another name")
    # Renaming would replace it whatever its mode, and root may write to anything.
    if target.exists() and not (target.stat().st_mode & 0o222 and os.access(target, os.W_OK)):
        raise TomographyError(f"cannot write {path}: it is read-only, so choose another name")
    return target
