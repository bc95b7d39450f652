"""Make it safe for a forked child to make and drop managers.

Each manager has a collector thread that waits in a queue shared by the whole process, and its entry lies
in that thread's own storage. In a child the thread is gone but the entry is not. glibc hands the storage
to the next new thread, and making or dropping any manager can then follow the entry into garbage.

glibc reuses only the storage of a thread whose id it has cleared. So the child puts back the ids of
OxiDD's threads, which keeps their storage for good. The place of an id is checked against the id itself,
and reached through /proc, so that a wrong address is an error and not a crash. Where any of this is
not to be had, nothing is done.
"""

import ctypes
import os
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

_GET_ROBUST_LIST = {"x86_64": 274, "aarch64": 100}  # the system call that leads to a thread's descriptor


class _Thread(NamedTuple):
    head: int  # the address of its empty list of robust mutexes, which points to itself
    id_address: int
    id: bytes


_threads: list[_Thread] = []


def _head(libc: ctypes.CDLL, thread: int) -> int:
    head, size = ctypes.c_size_t(), ctypes.c_size_t()
    libc.syscall(_GET_ROBUST_LIST[os.uname().machine], thread, ctypes.byref(head), ctypes.byref(size))
    return head.value


def _find_threads() -> None:
    _threads.clear()
    with suppress(OSError, KeyError, ValueError), open("/proc/self/mem", "rb", buffering=0) as memory:
        libc = ctypes.CDLL(None)
        id_offset = (ctypes.c_uint32 * 3).in_dll(libc, "_thread_db_pthread_tid")[2]  # published for debuggers
        head_to_id = threading.get_ident() + id_offset - _head(libc, 0)
        for task in Path("/proc/self/task").iterdir():
            with suppress(OSError, OverflowError):  # it has just ended
                if (task / "comm").read_bytes().startswith(b"oxidd"):
                    head = _head(libc, int(task.name))
                    thread = _Thread(head, head + head_to_id, int(task.name).to_bytes(4, sys.byteorder))
                    if os.pread(memory.fileno(), 4, thread.id_address) == thread.id:
                        _threads.append(thread)


def _keep_threads() -> None:
    with suppress(OSError), open("/proc/self/mem", "r+b", buffering=0) as memory:
        for head, id_address, thread_id in _threads:
            with suppress(OSError):
                intact = os.pread(memory.fileno(), 8, head) == head.to_bytes(8, sys.byteorder)
                if intact and os.pread(memory.fileno(), 4, id_address) == bytes(4):
                    os.pwrite(memory.fileno(), thread_id, id_address)


def guard() -> None:
    if sys.platform == "linux":
        os.register_at_fork(before=_find_threads, after_in_child=_keep_threads)
