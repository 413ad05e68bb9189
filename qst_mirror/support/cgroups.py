"""The limits that Linux control groups put on this process, as containers and Slurm set them."""

import math
from collections.abc import Iterator
from pathlib import Path

_ROOT = Path("/sys/fs/cgroup")
_MEMBERSHIP = Path("/proc/self/cgroup")


def memory_limit() -> float:
    """The least limit on memory, in bytes; infinite where there is none."""
    names = ("memory.max", "memory.limit_in_bytes")
    limits = (limit for group in _groups("memory") for limit in _numbers(group, *names))
    return min(limits, default=math.inf)


def core_limit() -> float:
    """The least limit on processor time, in cores; infinite where there is none."""
    names = ("cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")
    shares = (_numbers(group, *names) for group in _groups("cpu"))
    return min((share[0] / share[1] for share in shares if len(share) == 2), default=math.inf)


def _groups(controller: str) -> Iterator[Path]:
    """The folders of this process's group and of all above it, in versions 1 and 2."""
    # A container may see its own group as the root, under whatever name the host gave it.
    yield from (_ROOT, _ROOT / controller)
    for line in _text(_MEMBERSHIP).splitlines():
        controllers, _, name = line.partition(":")[2].partition(":")
        if not controllers or controller in controllers.split(","):
            group = Path(name.lstrip("/"))
            yield from (_ROOT / controllers / part for part in (group, *group.parents))


def _numbers(group: Path, *names: str) -> list[int]:
    """The whole numbers in a group's files. "max" and -1, which mean no limit, are left out."""
    return [int(word) for name in names for word in _text(group / name).split() if word.isdigit()]


def _text(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""
