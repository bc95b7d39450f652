"""The limits of one query, which every long loop asks before each step."""

import functools
import math
import os
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ..model.numbers import exact, plain, whole
from . import memory

_POLL_SECONDS = 0.05
_STEP_BYTES = 10_000  # the Python around a step takes about as long as so many bytes of arrays
_POLL_BYTES = 1 << 20
_SYSTEM_POLL_BYTES = 16 << 20
# An array step cannot be stopped once begun. One that would run far past the deadline is not begun.
_SECONDS_PER_BYTE = 1.5e-9
_GRACE_SECONDS = 0.25
_CGROUP = Path("/sys/fs/cgroup")


class OutOfTime(TimeoutError):
    """The time limit has passed."""


class OutOfWork(OutOfTime):
    """An attempt has used up the work that it was allowed."""


class _Needless(OutOfTime):
    pass


class Budget:
    """Raises OutOfTime or MemoryError from `check` once a limit is reached.

    `memory_limit` bounds the growth of the process from now on. With or without it, a share of the
    memory that was available is left to the rest of the system. `tick` is called now and then.
    """

    def __init__(self, time_limit: float | None = None, memory_limit: int | None = None) -> None:
        self.started = time.monotonic()
        self.work = 0  # all the bytes announced so far: a measure of effort that no clock disturbs
        self._work_limit = self._attempt_end = math.inf
        self._deadline = math.inf if time_limit is None else self.started + time_limit
        self.memory_limit = memory_limit
        self._resident_limit = None if memory_limit is None else memory.resident() + memory_limit
        self._next_poll, self._next_time = 0, min(self.started + _POLL_SECONDS, self._deadline)
        self._next_system_poll = _SYSTEM_POLL_BYTES
        self._spare: int | None = None
        self.executor: Executor | None = None  # the workers that the query may use
        self.threads = 1  # that it may keep busy at once
        self.takes_any_best = False  # whether it asks for some best solutions, and not for all of a kind
        self.is_impartial = False
        self.advice = ""  # why the query could get no further, if it ended for no limit
        self.tick: Callable[[], object] | None = None
        self.heed: Callable[[bool], object] | None = None  # see `heeding`

    @property
    def seconds_left(self) -> float | None:
        return None if self._deadline == math.inf else max(self._deadline - time.monotonic(), 0)

    @property
    def work_left(self) -> float:
        """About how much work fits in the time that is left, at the pace so far."""
        if (seconds := self.seconds_left) is None or self.is_impartial:
            return math.inf
        return seconds * self.work / (time.monotonic() - self.started + 1e-3)

    @property
    def is_watched(self) -> bool:
        """Whether someone sees the progress, and so should get the first solutions soon."""
        return self.tick is not None and not self.is_impartial

    def check(self, size: int = 0) -> None:
        """Ask leave for a step that will allocate about `size` bytes at its peak."""
        now = time.monotonic()
        self.work += int(size) + _STEP_BYTES  # a NumPy integer would spread, and overflow beside scores
        if self.work > self._work_limit:
            raise OutOfWork
        if self.work >= self._next_poll or now >= self._next_time:
            self._look(now, size)

    def poll(self) -> None:
        """Look at the limits while a solver allocates unannounced. Waiting is not counted as work."""
        self._next_system_poll = self.work
        self._look(time.monotonic(), 0, is_waiting=True)

    def _look(self, now: float, size: int, is_waiting: bool = False) -> None:
        self.check_memory(size)
        overrun = max(0.0, min(size, 1 << 62) * _SECONDS_PER_BYTE - _GRACE_SECONDS)
        if now + overrun >= self._deadline:
            raise OutOfTime("the time limit was reached")
        if now > self._attempt_end:
            raise OutOfWork
        if now >= self._next_time:
            self._next_time = min(now + _POLL_SECONDS, self._deadline)
            self.report()
            if self.heed is not None:
                self.heed(is_waiting)
                self._next_time = min(time.monotonic() + _POLL_SECONDS, self._deadline)

    @contextmanager
    def attempt(self, work: float = math.inf, seconds: float = math.inf) -> Iterator[None]:
        """Run a block, and leave it quietly once it has done so much work, or taken so long."""
        outer_work, outer_end = self._work_limit, self._attempt_end
        try:
            self._work_limit = min(outer_work, self.work + work)
            if seconds < math.inf:
                self._attempt_end = min(outer_end, time.monotonic() + seconds)
            yield
        except OutOfWork:
            if self.work > outer_work or time.monotonic() > outer_end:
                raise
        finally:
            self._work_limit, self._attempt_end = outer_work, outer_end

    @contextmanager
    def impartial(self, room: int) -> Iterator[None]:
        """Run a block whose steps must depend on the problem alone. The limits may stop it, but not steer it.

        It sizes its work for `room` bytes, and has no executor.
        """
        kept = self.memory_limit, self.executor
        try:
            self.memory_limit, self.executor, self.is_impartial = room, None, True
            yield
        finally:
            (self.memory_limit, self.executor), self.is_impartial = kept, False

    @contextmanager
    def heeding(self, heed: Callable[[bool], object] | None) -> Iterator[None]:
        """Run a block in which `heed` is called now and then, and told if a solver is being waited for."""
        outer = self.heed
        try:
            self.heed = heed
            yield
        finally:
            self.heed = outer

    @contextmanager
    def until(self, is_over: Callable[[], bool]) -> Iterator[None]:
        """Run a block, and leave it quietly soon after another thread has made it needless."""
        outer = self.heed

        def heed(is_waiting: bool) -> None:
            if outer is not None:
                outer(is_waiting)
            if is_over():
                raise _Needless

        with self.heeding(heed), suppress(_Needless):
            yield

    def report(self) -> None:
        if self.tick is not None:
            self.tick()

    def check_memory(self, size: int) -> None:
        """Ask whether `size` more bytes would fit, without counting them as work."""
        self._next_poll = self.work + _POLL_BYTES
        if self._resident_limit is not None and memory.resident() + size > self._resident_limit:
            raise MemoryError("the memory limit was reached")
        if self.work >= self._next_system_poll:
            left = memory.available()
            if self._spare is None:
                self._spare = left // 5 + 2 * _SYSTEM_POLL_BYTES
            if left - size < self._spare:
                raise MemoryError("this needs more memory than is available")
            # Asking the system is slow, so the next time is when a part of the room may be gone.
            self._next_system_poll = self.work + max(_SYSTEM_POLL_BYTES, (left - self._spare) // 32)


def checked_limits(time_limit: Any, memory_limit: Any) -> tuple[float | None, int | None]:
    """Return a user's limits as seconds and bytes. Infinity is no limit."""

    def checked(limit: Any, what: str) -> float | None:
        if limit is None or (isinstance(limit, float) and limit == math.inf):
            return None
        if (number := exact(limit, what)) < 0:
            raise ValueError(f"{what} must be 0 or more, not {limit}")
        return plain(min(number, 1 << 62))

    seconds, size = checked(time_limit, "time_limit"), checked(memory_limit, "memory_limit")
    return seconds, None if size is None else int(size)


def query_budget(time_limit: Any, memory_limit: Any, threads: Any, executor: Any = None) -> Budget:
    """Return the budget for a user's options."""
    budget = Budget(*checked_limits(time_limit, memory_limit))
    if executor is not None and not isinstance(executor, Executor):
        hint = "; for Dask, pass client.get_executor()" if hasattr(executor, "get_executor") else ""
        raise TypeError(
            f"executor must be a concurrent.futures.Executor, not {type(executor).__name__}{hint}"
        )
    if threads is not None and not whole(threads, "threads"):
        raise ValueError("threads must be 1 or more, or None for as many as there are cores")
    budget.executor, budget.threads = executor, _cores() if threads is None else int(threads)
    budget.takes_any_best = True
    return budget


def _cores() -> int:
    """Return the cores that the process may use. A container's quota counts too."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, _cpu_quota() or cores)


@functools.cache
def _cpu_quota() -> int | None:
    for files in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):  # "max" and -1 stand for no quota
            quota, period = (int(word) for each in files for word in (_CGROUP / each).read_text().split())
            return max(round(quota / period), 1) if quota > 0 else None
    return None
