"""Keeps NumPy's matrix products on one thread while the search over subproblems runs.

They are too small to gain from more, and threads that spin between them slow every other process.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from ...native.settings import changing

_users: set[object] = set()  # a token for each block that is running
_limits: list[Any] = []


@cache
def _libraries() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


@contextmanager
def single_threaded() -> Iterator[None]:
    """The setting is the whole process's, so the last of several threads to leave puts it back."""
    token = object()
    try:
        with changing:
            _users.add(token)
            if not _limits:
                _limits.append(_libraries().limit(limits=1))
        yield
    finally:
        with changing:
            _users.discard(token)
            if _limits and not _users:
                _limits[0].restore_original_limits()
                _limits.clear()
