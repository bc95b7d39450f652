"""Make it safe for a forked child to make and drop managers, or warn the child that it is not.

Each manager has a collector thread that waits in a queue shared by the whole process, and its entry lies
in that thread's own storage. In a child the thread is gone but the entry is not. glibc hands the storage
to the next new thread, and making or dropping any manager can then follow the entry into garbage.

glibc reuses only the storage of a thread whose id it has cleared. So the child puts back the ids of
OxiDD's threads, which keeps their storage for good. The place of an id is checked against the id itself,
and reached through /proc, so that a wrong address is an error and not a crash. A process that has no
thread of OxiDD's opens nobody's memory.
"""

import ctypes
import errno
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from ..model.warnings import warn

_TASKS = Path("/proc/self/task")
_MEMORY = Path("/proc/self/mem")
_GET_ROBUST_LIST = {"x86_64": 274, "aarch64": 100}  # the system call that leads to a thread's descriptor
_PATIENCE_SECONDS = 2.0  # for threads that are just starting or ending


class _Thread(NamedTuple):
    head: int  # the address of its empty list of robust mutexes, which points to itself
    id_address: int
    id: bytes


class _Guard:
    """Only `warn_if_unsafe` may be called without the lock that a fork holds."""

    def __init__(self) -> None:
        self._made_manager = False
        self._started: set[int] = set()  # the ids of threads that appeared while we made a manager
        self._threads: list[_Thread] | None = []  # for the child to keep; None if they could not be found
        self._unsafe = self._warning_due = False

    @contextmanager
    def making_manager(self) -> Iterator[None]:
        """Note the threads that start, since each takes OxiDD's name only once it runs."""
        self._made_manager, before = True, _thread_ids()
        try:
            yield
        finally:
            self._started = _thread_ids() - (before - self._started)

    def before_fork(self) -> None:
        self._threads = None
        if not (running := _thread_ids()):
            self._threads = None if self._made_manager else []
        elif wanted := [thread for thread in running if thread in self._started or _has_oxidd_name(thread)]:
            with suppress(OSError, KeyError, ValueError, OverflowError):
                self._threads = _locate(wanted)
        else:
            self._threads = []

    def in_child(self) -> None:
        self._started.clear()
        if self._threads is None or not _keep(self._threads):
            self._unsafe = True  # and so are this child's own children
        self._warning_due = self._unsafe

    def warn_if_unsafe(self) -> None:
        """Warn, once, in a child that could not be guarded."""
        if self._warning_due:
            self._warning_due = False
            warn(
                "this process was forked from one that had OxiDD managers, and could not be guarded, so it "
                "may crash when it makes or drops a manager; start workers with the 'spawn' method",
                RuntimeWarning,
            )


guard = _Guard()


def _thread_ids() -> set[int]:
    """Return the ids of this process's threads, or none where the system does not tell."""
    with suppress(OSError):
        return set(map(int, os.listdir(_TASKS)))
    return set()


def _has_oxidd_name(thread: int) -> bool:
    with suppress(OSError):  # it has just ended
        return (_TASKS / f"{thread}/comm").read_bytes().startswith(b"oxidd")
    return False


def _head(libc: ctypes.CDLL, thread: int) -> int:
    """Return 0 for a thread that is starting or ending. Raises ProcessLookupError once it has ended."""
    head, size = ctypes.c_size_t(), ctypes.c_size_t()
    if libc.syscall(_GET_ROBUST_LIST[os.uname().machine], thread, ctypes.byref(head), ctypes.byref(size)):
        raise OSError(ctypes.get_errno(), "get_robust_list failed")
    return head.value


def _locate(wanted: list[int]) -> list[_Thread]:
    """Return where the ids of these threads lie, leaving out threads that end. Raises if one is not found."""
    libc, own = ctypes.CDLL(None, use_errno=True), threading.get_native_id()
    id_offset = (ctypes.c_uint32 * 3).in_dll(libc, "_thread_db_pthread_tid")[2]  # published for debuggers
    head_to_id = threading.get_ident() + id_offset - _head(libc, own)
    deadline, found = time.monotonic() + _PATIENCE_SECONDS, []
    with open(_MEMORY, "rb", buffering=0) as memory:

        def place(thread: int) -> _Thread | None:
            head, spelled = _head(libc, thread), thread.to_bytes(4, sys.byteorder)
            with suppress(OSError):
                if head and os.pread(memory.fileno(), 4, head + head_to_id) == spelled:
                    return _Thread(head, head + head_to_id, spelled)
            return None

        if place(own) is None or not (_TASKS / str(own)).exists():
            raise OSError(errno.ENOTSUP, "threads are not laid out or numbered as expected")
        for thread in wanted:
            with suppress(ProcessLookupError):
                while (placed := place(thread)) is None:
                    if time.monotonic() > deadline:
                        raise TimeoutError
                    time.sleep(0.001)
                found.append(placed)
    return found


def _keep(threads: list[_Thread]) -> bool:
    """Put back the ids of the parent's threads, and tell whether that could be done."""
    if not threads:
        return True
    with suppress(OSError), open(_MEMORY, "r+b", buffering=0) as memory:
        for head, id_address, thread_id in threads:
            try:
                intact = os.pread(memory.fileno(), 8, head) == head.to_bytes(8, sys.byteorder)
                cleared = os.pread(memory.fileno(), 4, id_address) == bytes(4)
            except OSError:  # it ended before the fork, and its storage is gone
                continue
            if intact and cleared:
                os.pwrite(memory.fileno(), thread_id, id_address)
        return True
    return False
