"""Runs a solver on a thread of its own, while the caller's thread watches the limits and hears Ctrl-C."""

import threading
from collections.abc import Callable
from contextlib import suppress
from contextvars import copy_context
from typing import Generic, TypeVar

from .budget import Budget

T = TypeVar("T")

_POLL_SECONDS = 0.02


class Aside(Generic[T]):
    """`work`, on a new thread."""

    def __init__(self, work: Callable[[], T]) -> None:
        self._work, self._done = work, threading.Event()
        self._results: list[T] = []
        self._errors: list[BaseException] = []
        self._thread = threading.Thread(
            target=copy_context().run, args=(self._run,), name="kbest_oxidd solver"
        )

    def _run(self) -> None:
        try:
            self._results.append(self._work())
        except BaseException as error:
            self._errors.append(error)
        self._done.set()

    def start(self) -> None:
        try:
            self._thread.start()
        except RuntimeError as error:
            raise MemoryError("there is no room for the thread of a solver") from error

    @property
    def is_running(self) -> bool:
        """False in a forked child, which has no such thread."""
        return self._thread.is_alive() and not self._done.is_set()

    def result(self, budget: Budget) -> T:
        """Wait within the limits. Return what the work returned, or raise what it raised."""
        while not self._done.wait(_POLL_SECONDS):
            budget.poll()
        self._thread.join()
        if self._errors:
            raise self._errors.pop()
        return self._results[0]

    def end(self, stop: Callable[[], object]) -> None:
        """Call `stop` until the work has ended, since a solver that is just starting may miss it."""
        while self.is_running:
            with suppress(KeyboardInterrupt):  # an earlier one is on its way out already
                stop()
                self._done.wait(_POLL_SECONDS)
        if self._done.is_set():
            self._thread.join()


def run_aside(work: Callable[[], T], budget: Budget, stop: Callable[[], object] = lambda: None) -> T:
    """Return `work()`. However this call ends, the thread has ended first."""
    aside = Aside(work)
    try:
        aside.start()
        return aside.result(budget)
    finally:
        aside.end(stop)
