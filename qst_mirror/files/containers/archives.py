"""Files within files and folders. Nothing is written to disk, and no link is followed."""

import gzip
import os
import re
import zipfile
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any, cast

from ...errors import TomographyError, warn
from ...support.limits import Budget, require_shallow_tree
from .nodes import Lazy, Members
from .sources import Source, file_source, spooled

#: Opens a source that lies at a depth of nesting.
Open = Callable[[Source, int], Any]

_SAFE_COMPRESSIONS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_DIGITS = re.compile(r"(\d{1,18})")


def gunzipped(source: Source, budget: Budget) -> Source:
    """What a gzip file holds. Its stated size is checked first, and then trusted no further."""
    stream = source.seekable()
    stream.seek(max(source.size - 4, 0))
    stated = int.from_bytes(stream.read(4), "little")
    stream.seek(0)
    # The end of a file that was cut off holds no size, and deflate packs at most 1,032 to 1.
    stated = stated if stated <= 1032 * source.size else 0
    with gzip.GzipFile(fileobj=stream) as packed:
        inner = spooled(source.name.removesuffix(".gz"), cast(IO[bytes], packed), stated)
    budget.spend(inner.size)
    return replace(inner, beside=source.beside)


def open_zip(source: Source, budget: Budget) -> zipfile.ZipFile:
    """A zip file whose members keep to the limits. None gives more bytes than it states."""
    archive = zipfile.ZipFile(source.seekable())
    members = archive.infolist()
    budget.spend_members(len(members))
    budget.spend(sum(member.file_size for member in members))
    if any(m.compress_type not in _SAFE_COMPRESSIONS or m.flag_bits & 1 for m in members):
        raise TomographyError("the archive is encrypted or unusually packed: unpack it first")
    return archive


def zip_members(archive: zipfile.ZipFile, open_source: Open, depth: int) -> Members:
    """An archive's files by their names, which are never used as paths."""
    by_name = {member.filename: member for member in archive.infolist() if not member.is_dir()}
    if len(by_name) < sum(not member.is_dir() for member in archive.infolist()):
        raise TomographyError("two files of the archive have the same name: pack it again")

    def source_of(name: str) -> Source | None:
        if (member := by_name.get(name)) is None:
            return None
        folder, slash, own = name.rpartition("/")
        stream = archive.open(member)
        return Source(own, stream, member.file_size, lambda n: source_of(folder + slash + n), True)

    def opened(name: str) -> Any:
        source = source_of(name)
        assert source is not None
        return open_source(source, depth + 1 + name.count("/"))

    folders = [member.filename.rstrip("/") for member in archive.infolist() if member.is_dir()]
    return _members({name: Lazy(partial(opened, name)) for name in by_name}, folders)


def folder_members(folder: Path, open_source: Open, budget: Budget) -> Members:
    """The files in a folder and in those below it."""
    found: dict[str, Any] = {}
    below = []
    for parent, folders, files in os.walk(folder):
        budget.spend_members(len(folders) + len(files))
        folders[:] = [name for name in folders if not _is_hidden(name)]
        below += [Path(parent, name).relative_to(folder).as_posix() for name in folders]
        depth = len(Path(parent).relative_to(folder).parts) + 1
        require_shallow_tree(depth)
        for path in (Path(parent, name) for name in files):
            name = path.relative_to(folder).as_posix()
            if path.is_file() and not path.is_symlink():
                found[name] = Lazy(partial(_open_file, path, open_source, depth))
            elif not _is_hidden(name):
                warn(f"{path} is a link or no plain file, and is not read: name it by itself")
    return _members(found, below)


def _open_file(path: Path, open_source: Open, depth: int) -> Any:
    return open_source(file_source(path), depth)


def _members(by_name: Mapping[str, Any], folders: Iterable[str]) -> Members:
    """Sorted as people count, with job-2 before job-10."""

    def parts(name: str) -> list[Any]:
        return [int(part) if k % 2 else part for k, part in enumerate(_DIGITS.split(name))]

    members = Members({n: by_name[n] for n in sorted(by_name, key=parts) if not _is_hidden(n)})
    filled = {str(parent) for name in members for parent in PurePosixPath(name).parents}
    members.is_ordered = False
    members.empty_folders = (*sorted(x for x in folders if x not in filled and not _is_hidden(x)),)
    return members


def are_numbered(names: Iterable[str]) -> bool:
    """Whether names differ only in their numbers, so that sorting them gives the order meant."""
    return len({_DIGITS.sub("0", name) for name in names}) == 1


def _is_hidden(name: str) -> bool:
    """What operating systems and office programs leave beside a user's files."""
    return any(
        part.startswith((".", "~$", "__MACOSX")) and part not in (".", "..")
        for part in name.split("/")
    )
