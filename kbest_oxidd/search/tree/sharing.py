"""Hands open subproblems of a walk to the workers of an executor.

A subproblem that is out stays on record here until its job has come back. So a job that fails, is lost
or is given up only puts its subproblems back on the stack. One may be worked on twice, which is harmless.
"""

import pickle
import time
import warnings
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import suppress
from typing import Any, NamedTuple

from ...effort import jobs
from ...limits.budget import Budget, OutOfTime
from .blas import single_threaded
from .nodes import split_at
from .walks import Walk

_POLL_SECONDS = 0.05


class _Report(NamedTuple):
    """A job's walk, with its pool and the subproblems that are left, and what it took."""

    walk: Walk
    stepped: int
    work: int
    seconds: float


class _Job(NamedTuple):
    stack: tuple[Any, ...]
    sent: float


def _work(packed: bytes) -> bytes:
    """Run in a worker. Bytes in and out keep a thread's job apart from the query's own objects."""
    walk, floor, most_work, most_found, limits = pickle.loads(packed)
    budget, stepped = Budget(*limits), 0
    with suppress(OutOfTime, MemoryError), single_threaded():
        while walk.stack and budget.work < most_work and walk.pool.size < most_found:
            stepped += walk.step(floor, budget)
    walk.shed()
    return pickle.dumps(_Report(walk, stepped, budget.work, time.monotonic() - budget.started))


class SharedWalk:
    """A walk whose steps go to the query's executor, if it has one, once `dealer` finds that worthwhile."""

    def __init__(self, walk: Walk, dealer: jobs.Dealer) -> None:
        self._walk, self._dealer = walk, dealer
        self._out: dict[Future[bytes], _Job] = {}
        dealer.begin()

    @property
    def waiting(self) -> int:
        return self._walk.waiting + sum(each.size for job in self._out.values() for each in job.stack)

    def shed(self) -> None:
        self._walk.shed()

    def recall(self) -> None:
        """Take back all subproblems that are out."""
        for future in list(self._out):
            self._put_back(future, self._out[future].stack)

    def _put_back(self, future: "Future[bytes]", stack: tuple[Any, ...]) -> None:
        self._walk.stack += stack
        del self._out[future]
        with suppress(Exception):  # its executor may be gone
            future.cancel()

    def step(self, floor: int, quota: int, budget: Budget) -> int:
        """Work on some open subproblems here, or wait for some of them. Return how many were split."""
        walk, dealer, executor = self._walk, self._dealer, budget.executor
        if executor is None or not dealer.trusts(executor):
            self.recall()
        elif self._out or dealer.shares(walk.waiting):
            while walk.stack and len(self._out) < dealer.slots and dealer.trusts(executor):
                self._send(executor, floor, quota, budget)
            return self._receive(executor, budget)
        before = budget.work
        stepped = walk.step(floor, budget)
        dealer.note_own(budget.work - before)
        return stepped

    def _send(self, executor: Executor, floor: int, quota: int, budget: Budget) -> None:
        walk = self._walk
        below, stack = split_at(walk.stack, self._dealer.job_size(walk.waiting))
        (job := walk.detached(stack)).shed()  # tableaus cost more to send than to make again
        limits = budget.seconds_left, budget.memory_limit
        packed = pickle.dumps((job, floor, jobs.JOB_WORK, quota, limits))
        budget.check(2 * len(packed))
        try:
            self._out[executor.submit(_work, packed)] = _Job(job.stack, time.monotonic())
        except Exception as error:
            self._note_failure(executor, error)
        else:
            walk.stack = below

    def _receive(self, executor: Executor, budget: Budget) -> int:
        budget.check()
        done, late = wait(self._out, _POLL_SECONDS, FIRST_COMPLETED)
        stepped = 0
        for future in done:
            job = self._out[future]
            if future.cancelled() or future.exception() is not None:
                self._put_back(future, job.stack)
                self._note_failure(executor, "cancelled" if future.cancelled() else future.exception())
                continue
            report: _Report = pickle.loads(future.result())
            self._walk.absorb(report.walk, budget)
            self._put_back(future, report.walk.stack)
            budget.work += report.work
            stepped += report.stepped
            size = sum(each.size for each in job.stack)
            self._dealer.note_job(size, report.work, report.seconds, bool(report.walk.stack))
            if report.walk.waiting == size and not report.stepped:
                self._note_failure(executor, "it made no progress within the limits")
        for future in late:
            if self._dealer.is_overdue(time.monotonic() - self._out[future].sent):
                self._put_back(future, self._out[future].stack)
                self._note_failure(executor, "no answer came")
        return stepped

    def _note_failure(self, executor: Executor, cause: object) -> None:
        if self._dealer.note_failure(executor):
            message = f"the executor's jobs keep failing ({cause!r:.200}), so the search goes on without it"
            warnings.warn(message, RuntimeWarning, stacklevel=2)
