"""How much memory this process uses, and how much more it can get.

Linux's own files are read directly, which is quick and knows of containers. Elsewhere psutil is asked.
"""

import ctypes
import functools
import mmap
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

if sys.platform != "win32":
    import resource

_PROC = Path("/proc")
_CGROUP = Path("/sys/fs/cgroup")
# For cgroup version 2, which names no controller, and version 1: the limits, the usage, and the caches of
# files, which are dropped when room is needed, however lately they were read. Past memory.high a process is
# not killed, but slowed almost to a halt.
_CGROUP_FILES = (
    (("memory.max", "memory.high"), "memory.current", ("active_file", "inactive_file")),
    (("memory.limit_in_bytes",), "memory.usage_in_bytes", ("total_active_file", "total_inactive_file")),
)
_NO_LIMIT = 1 << 62  # version 1 spells it as a number above this
_ASSUMED_AVAILABLE = 2 << 30  # where the system tells nothing; a node store then reserves 256 MiB


def _read(path: str) -> bytes:
    """Return one of the kernel's short files, in a fraction of the time that a file object takes."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        return os.read(descriptor, 1 << 16)
    finally:
        os.close(descriptor)


def _statm(field: int) -> int:
    return int(_read(f"{_PROC}/self/statm").split()[field]) * mmap.PAGESIZE


def _entry(words: list[bytes], key: str) -> int:
    return int(words[words.index(key.encode()) + 1])


@functools.cache
def _psutil() -> Any:
    """Return psutil, which is slow to import, or None where it does not work."""
    try:
        import psutil
    except (ImportError, NotImplementedError, OSError):
        return None
    return psutil


def resident() -> int:
    """Return the bytes in use; failing that, the most ever in use, or 0 if that is unknown too."""
    with suppress(OSError):
        return _statm(1)
    if psutil := _psutil():
        with suppress(OSError, psutil.Error):
            return psutil.Process().memory_info().rss
    if sys.platform != "win32":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return 0


class _MemoryStatus(ctypes.Structure):
    """Windows's MEMORYSTATUSEX, which has the one figure that psutil lacks."""

    _fields_ = (
        ("length", ctypes.c_uint32),
        ("load", ctypes.c_uint32),
        ("physical_and_commit_limit", ctypes.c_uint64 * 3),
        ("commit_left", ctypes.c_uint64),
        ("virtual", ctypes.c_uint64 * 3),
    )


def address_space_left() -> int:
    """Return the bytes that may still be allocated, even if they are never touched.

    That is what `ulimit -v` and `ulimit -d` allow, or on Windows what can be committed.
    """
    left = sys.maxsize
    if sys.platform == "win32":
        status = _MemoryStatus(ctypes.sizeof(_MemoryStatus))
        with suppress(OSError, AttributeError):
            if ctypes.windll.kernel32.GlobalMemoryStatusEx(ctypes.pointer(status)):
                left = status.commit_left
    else:
        for kind, field in ((resource.RLIMIT_AS, 0), (resource.RLIMIT_DATA, 5)):
            limit = resource.getrlimit(kind)[0]
            if limit != resource.RLIM_INFINITY:
                with suppress(OSError):
                    left = min(left, limit - _statm(field))
    return left


def _within_containers(left: int) -> int:
    """Return the least of `left` and the room in this process's control group and in each above it."""
    with suppress(OSError, ValueError):
        for line in os.fsdecode(_read(f"{_PROC}/self/cgroup")).splitlines():
            _, controllers, group = line.split(":", 2)
            if not controllers or "memory" in controllers.split(","):
                names = [controllers, *filter(None, group.split("/"))]
                for depth in range(len(names), 0, -1):
                    folder = "/".join((str(_CGROUP), *names[:depth]))
                    left = _within(left, folder, *_CGROUP_FILES[bool(controllers)])
    return left


def _within(left: int, folder: str, limits: tuple[str, ...], usage: str, caches: tuple[str, ...]) -> int:
    for name in limits:
        with suppress(OSError, ValueError):  # a folder that is not mounted, or the limit "max"
            limit = int(_read(f"{folder}/{name}"))
            if limit < _NO_LIMIT and (room := limit - int(_read(f"{folder}/{usage}"))) < left:
                with suppress(OSError, ValueError):  # some sandboxes keep no statistics
                    words = _read(f"{folder}/memory.stat").split()
                    room += sum(_entry(words, cache) for cache in caches if cache.encode() in words)
                left = min(left, room)
    return left


def _machine_left() -> int:
    with suppress(OSError, ValueError):
        return _entry(_read(f"{_PROC}/meminfo").split(), "MemAvailable:") * 1024
    if psutil := _psutil():
        with suppress(OSError, psutil.Error):
            return psutil.virtual_memory().available
    with suppress(OSError, ValueError, AttributeError):
        if (pages := os.sysconf("SC_PHYS_PAGES")) > 0:
            return pages * mmap.PAGESIZE // 2 - resident()
    return _ASSUMED_AVAILABLE


def available() -> int:
    """Return the bytes that the machine, the container and the process limits all still allow."""
    return _within_containers(min(_machine_left(), address_space_left()))
