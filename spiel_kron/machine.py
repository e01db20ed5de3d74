"""The cores and the memory that this process may use, within any container's limits.

Linux reports the host's resources inside a container. The limits are in the control groups
(cgroups) that the process belongs to, version 1 or 2, and in each of their ancestors.
"""

import functools
import math
import os
from pathlib import Path
from typing import NamedTuple

import psutil

_MEMBERSHIP = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")
# Version 1 writes "no limit" as a number near 2^63.
_NO_MEMORY_LIMIT = 2**62


class _MemoryFiles(NamedTuple):
    limit: str
    usage: str
    prefix: str  # of the lines in memory.stat that count the group's descendants too


# The lines of memory.stat for cached files, which the kernel drops when it needs the room.
_RECLAIMABLE = ("active_file", "inactive_file")
_MEMORY_FILES = (
    _MemoryFiles("memory.max", "memory.current", ""),
    _MemoryFiles("memory.high", "memory.current", ""),  # Past it, a process all but stops.
    _MemoryFiles("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
)


def _words(path: Path) -> list[str]:
    """Reads a file's words. A missing or hidden file has none, and so sets no limit."""
    try:
        return path.read_text(encoding="utf-8", errors="surrogateescape").split()
    except OSError:
        return []


def _group_folders(controller: str) -> list[Path]:
    """Lists the folders whose limits on "cpu" or "memory" bind this process."""
    folders = []
    for line in _words(_MEMBERSHIP):
        controllers, _, name = line.partition(":")[2].partition(":")
        if controllers and controller not in controllers.split(","):
            continue
        root = _GROUPS / controller if controllers else _GROUPS
        group = Path(name.lstrip("/"))
        # A container often sees its own group at the root, which is the last of the parents.
        folders += [root / each for each in (group, *group.parents)]
    return folders


@functools.cache
def _memory_groups() -> list[tuple[Path, _MemoryFiles]]:
    return [
        (folder, files)
        for folder in _group_folders("memory")
        for files in _MEMORY_FILES
        if _number_in(folder / files.limit) < _NO_MEMORY_LIMIT
    ]


def _number_in(path: Path, default: float = math.inf) -> float:
    words = _words(path)
    return int(words[0]) if words and words[0].isdecimal() else default


def _room_in(folder: Path, files: _MemoryFiles) -> float:
    words = _words(folder / "memory.stat")
    statistics = dict(zip(words[::2], words[1::2], strict=False))
    cached = sum(int(statistics.get(files.prefix + name, 0)) for name in _RECLAIMABLE)
    used = _number_in(folder / files.usage, 0) - cached
    return max(0, _number_in(folder / files.limit) - used)


def available_memory() -> float:
    """Returns the bytes that can be taken now."""
    rooms = [_room_in(folder, files) for folder, files in _memory_groups()]
    return min([psutil.virtual_memory().available, *rooms])


@functools.cache
def _cpu_quota() -> float:
    """Returns how many cores' worth of time the groups allow."""
    quotas = [math.inf]
    for folder in _group_folders("cpu"):
        version_1 = _words(folder / "cpu.cfs_quota_us") + _words(folder / "cpu.cfs_period_us")
        words = _words(folder / "cpu.max") or version_1
        if len(words) == 2 and words[0].isdecimal():  # No limit is "max", or -1.
            quotas.append(int(words[0]) / int(words[1]))
    return min(quotas)


def available_threads() -> int:
    """Returns how many threads can run at once, or NUMBA_NUM_THREADS if that is set."""
    asked = os.environ.get("NUMBA_NUM_THREADS", "").strip()
    if asked.isdecimal() and int(asked):
        return int(asked)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    # Rounded down, since a thread that is throttled holds up all the others.
    return max(1, int(min(cores or 1, _cpu_quota())))
