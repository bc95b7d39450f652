"""Runs a solver on a thread of its own, while the caller's thread watches the limits and hears Ctrl-C.

A solver may go for seconds without looking at a request to stop. It is then left to end by itself, so that
the query does not wait for it. Neither does the interpreter, for more than a moment.
"""

import atexit
import ctypes
import math
import threading
import time
import weakref
from collections.abc import Callable, Sequence
from contextlib import suppress
from contextvars import copy_context
from typing import Any, Generic, TypeVar

from .budget import Budget, OutOfTime

T = TypeVar("T")

_POLL_SECONDS = 0.02
_PATIENCE, _LAST_PATIENCE = 0.2, 0.5  # seconds that a query, and the interpreter, wait for a solver to stop


class Aside(Generic[T]):
    """`work`, on a new thread. `stop` asks it to end, and may be called many times from any other thread."""

    def __init__(self, work: Callable[[], T], stop: Callable[[], object] = lambda: None) -> None:
        self._work, self._stop, self._done = work, stop, threading.Event()
        self._results: list[T] = []
        self._errors: list[BaseException] = []
        self._thread = threading.Thread(
            target=copy_context().run, args=(self._run,), name="kbest_oxidd solver", daemon=True
        )

    def _run(self) -> None:
        try:
            self._results.append(self._work())
        except BaseException as error:
            self._errors.append(error)
        self._work = self._stop = _nothing  # whoever holds this must not keep the solver alive
        self._done.set()

    def start(self) -> None:
        _started.add(self)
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
        self.check()
        return self._results[0]

    @property
    def has_failed(self) -> bool:
        return bool(self._errors)

    def check(self) -> None:
        """Raise, once, what the work has raised."""
        if self._errors:
            raise self._errors.pop()


def end_all(asides: Sequence[Aside[Any]], patience: float = _PATIENCE) -> None:
    """Ask some work to stop, again and again, since a solver that is just starting may miss it."""
    until = time.monotonic() + patience
    while (running := [each for each in asides if each.is_running]) and time.monotonic() < until:
        with suppress(KeyboardInterrupt):  # an earlier one is on its way out already
            for each in running:
                each._stop()
            running[0]._done.wait(_POLL_SECONDS)
    for each in asides:
        if each._done.is_set():
            each._thread.join()


def _nothing() -> Any:
    pass


_started: weakref.WeakSet[Aside[Any]] = weakref.WeakSet()


@atexit.register
def _end_at_exit() -> None:
    """Before Python 3.14, a thread that comes back to a finished interpreter is ended by force.

    With glibc that would abort the process from inside the solver's C++, so the thread is put to sleep.
    """
    end_all(asides := list(_started), _LAST_PATIENCE)
    if any(each.is_running for each in asides):
        with suppress(OSError, AttributeError, TypeError):
            set_terminate = ctypes.CDLL("libstdc++.so.6")["_ZSt13set_terminatePFvvE"]
            set_terminate(ctypes.CDLL(None).pause)


def run_aside(work: Callable[[], T], budget: Budget, stop: Callable[[], object] = lambda: None) -> T:
    """Return `work()`. After an exception it may still be running, so what it works on must be dropped."""
    aside = Aside(work, stop)
    try:
        aside.start()
        return aside.result(budget)
    finally:
        end_all([aside])


def let_go_of(lock: Any) -> None:
    """Release a lock that Ctrl-C has left this thread holding, by falling at the very end of a block."""
    with suppress(RuntimeError):
        while True:
            lock.release()


class Dismissed(OutOfTime):
    """Nobody waits for the work of this thread any more."""


class Gate:
    """Through this, one thread lets another work, holds it up, or dismisses it. It begins open."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self.is_open, self._expiry, self.is_waited_at = True, math.inf, False

    def set(self, is_open: bool, seconds: float = math.inf) -> None:
        """Open or close the gate. Unless it is set again within so many seconds, the worker is dismissed."""
        let_go_of(self._changed)
        with self._changed:
            if not self.has_expired:
                self.is_open, self._expiry = is_open, time.monotonic() + seconds
                self._changed.notify_all()

    @property
    def has_expired(self) -> bool:
        return time.monotonic() >= self._expiry

    def lets_through(self) -> bool:
        """Wait, on the worker's thread, for as long as the gate is closed. False is a dismissal."""
        with self._changed:
            while not self.is_open and (left := self._expiry - time.monotonic()) > 0:
                self.is_waited_at = True
                self._changed.wait(min(left, threading.TIMEOUT_MAX))
            self.is_waited_at = False
            return not self.has_expired

    def budget(self, memory_limit: int | None = None) -> Budget:
        """Return limits for the worker, under which every long loop comes to the gate now and then."""

        def come(is_waiting: bool) -> None:
            if not self.lets_through():
                raise Dismissed

        budget = Budget(None, memory_limit)
        budget.heed = come
        return budget
