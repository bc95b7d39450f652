"""Run OxiDD's recursive operations on a stack that is deep enough; an overflow would kill the process."""

import ctypes
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from .settings import changing

if sys.platform != "win32":
    import resource

T = TypeVar("T")

_BYTES_A_LEVEL = 400  # OxiDD takes up to 150; the rest is for what is on the stack already
_LEVELS_ON_ANY_STACK = 64  # the smallest stack that Python gives a thread is 32 KiB
_IN_USE = 128 << 10  # allowed for Python's own frames
# A child forked from another thread calls that thread its main one, but keeps its stack and its id.
_MAIN_THREAD = threading.main_thread().ident


def _stack_size() -> int:
    """Return the bytes of this thread's stack, or 0 where the platform does not tell."""
    if sys.platform == "linux":
        libc, attributes, size = ctypes.CDLL(None), (ctypes.c_long * 64)(), ctypes.c_size_t()
        with suppress(AttributeError):
            if not libc.pthread_getattr_np(ctypes.c_ulong(threading.get_ident()), attributes):
                libc.pthread_attr_getstacksize(attributes, ctypes.byref(size))
                libc.pthread_attr_destroy(attributes)
        return size.value
    if threading.get_ident() != _MAIN_THREAD:
        return 0
    if sys.platform == "win32":
        return 1 << 20
    limit = resource.getrlimit(resource.RLIMIT_STACK)[0]
    return 8 << 20 if limit == resource.RLIM_INFINITY else limit


class _Stack(threading.local):
    """The `levels` that fit, found once for each thread."""

    def __init__(self) -> None:
        self.levels = max(_LEVELS_ON_ANY_STACK, (_stack_size() - _IN_USE) // _BYTES_A_LEVEL)


_stack = _Stack()


def fits_stack(depth: int) -> bool:
    """Tell whether this thread is sure to survive a native recursion through `depth` levels."""
    return depth <= _stack.levels


def with_stack(depth: int, call: Callable[..., T], *arguments: Any) -> T:
    """Return `call(*arguments)`, which recurses natively through at most `depth` levels."""
    if fits_stack(depth):
        return call(*arguments)
    results: list[T] = []
    errors: list[BaseException] = []

    def run() -> None:
        try:
            results.append(call(*arguments))
        except BaseException as error:
            errors.append(error)

    thread = threading.Thread(target=run, daemon=True)
    with changing:
        # The size is a setting of the whole process, so it is put back at once.
        previous = threading.stack_size((depth * _BYTES_A_LEVEL + _IN_USE >> 20) + 1 << 20)
        try:
            thread.start()
        except RuntimeError as error:
            raise MemoryError("there is no room for the stack that so deep a diagram needs") from error
        finally:
            threading.stack_size(previous)
    thread.join()
    if errors:
        raise errors.pop()
    return results[0]
