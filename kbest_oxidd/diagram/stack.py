"""Run OxiDD's recursive operations on a stack that is deep enough; an overflow would kill the process."""

import sys
import threading
from collections.abc import Callable
from typing import Any, TypeVar

if sys.platform != "win32":
    import resource

T = TypeVar("T")

_BYTES_A_LEVEL = 400  # OxiDD takes up to 150; the rest is for what is on the stack already
_LEVELS_ON_ANY_STACK = 64  # the smallest stack that Python gives a thread is 32 KiB
_starting = threading.RLock()


def _levels_on_main_stack() -> int:
    size = 1 << 20
    if sys.platform != "win32":
        limit = resource.getrlimit(resource.RLIMIT_STACK)[0]
        size = 8 << 20 if limit == resource.RLIM_INFINITY else limit
    return size // _BYTES_A_LEVEL


# A child forked from another thread calls that thread its main one, but keeps its stack and its id.
_MAIN_THREAD, _MAIN_LEVELS = threading.main_thread().ident, _levels_on_main_stack()


def fits_stack(depth: int) -> bool:
    """Tell whether this thread is sure to survive a native recursion through `depth` levels."""
    return depth <= _LEVELS_ON_ANY_STACK or (depth <= _MAIN_LEVELS and threading.get_ident() == _MAIN_THREAD)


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
    with _starting:
        # The size is a setting of the whole process, so it is put back at once.
        previous = threading.stack_size((depth * _BYTES_A_LEVEL >> 20) + 1 << 20)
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
