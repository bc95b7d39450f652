"""Hands open subproblems of a walk to the workers of an executor.

A subproblem that is out stays on record until its job has come back. So a job that fails, is lost or is
given up only puts its subproblems back on the stack. One may be worked on twice, which is harmless.
"""

from contextlib import suppress
from typing import Any

from ...effort import jobs, settings
from ...limits.budget import Budget, OutOfTime
from .blas import single_threaded
from .nodes import dealt
from .walks import Walk
from .workers import Workers


def _work(walk: Walk, floor: int, most_found: int, budget: Budget) -> tuple[Walk, int] | None:
    """Return the walk, with its pool and the subproblems that are left, and how many were split."""
    waiting, stepped, most_work = walk.waiting, 0, settings.current().job_work
    with suppress(OutOfTime, MemoryError), single_threaded():
        while walk.stack and budget.work < most_work and walk.pool.listed.added < most_found:
            stepped += walk.step(floor, budget)
    walk.shed()
    walk.pool.listed.merged()  # sorting here spares the query's own process
    return (walk, stepped) if stepped or walk.waiting != waiting else None


class SharedWalk:
    """A walk whose steps go to the query's executor, if it has one, once that is worthwhile."""

    def __init__(self, walk: Walk) -> None:
        self._walk = walk
        self._workers: Workers[tuple[Any, ...]] = Workers()
        self._work = self._most_waiting = 0

    @property
    def waiting(self) -> int:
        return self._walk.waiting + sum(each.size for stack in self._workers.records for each in stack)

    def shed(self) -> None:
        self._walk.shed()

    def recall(self) -> None:
        """Take back all subproblems that are out."""
        self._workers.recall(self._put_back)

    def _put_back(self, stack: tuple[Any, ...]) -> None:
        self._walk.stack += stack

    def step(self, floor: int, quota: int, budget: Budget) -> int:
        """Work on some open subproblems here, or wait for some of them. Return how many were split."""
        walk, workers = self._walk, self._workers
        if budget.executor is None:
            self.recall()
        elif workers.records or jobs.shares(budget.work, self._work, walk.waiting):
            while walk.stack and workers.have_room(budget):
                self._send(floor, quota, budget)
            return self._receive(budget)
        before = budget.work
        stepped = walk.step(floor, budget)
        self._work += budget.work - before
        return stepped

    def _send(self, floor: int, quota: int, budget: Budget) -> None:
        walk = self._walk
        self._most_waiting = max(self._most_waiting, walk.waiting)
        below, stack = dealt(walk.stack, jobs.job_size(walk.waiting, self._most_waiting, self._workers.slots))
        (job := walk.detached(stack)).shed()  # tableaus cost more to send than to make again
        # With so many solutions a job comes back early, so that the floor can rise.
        most_found = max((quota - walk.pool.count_from(floor)) // 2, quota // 4, 1)
        if self._workers.send(job.stack, _work, (job, floor, most_found), budget):
            walk.stack = below

    def _receive(self, budget: Budget) -> int:
        stepped = 0
        for stack, outcome in self._workers.returned(budget):
            if outcome is not None:
                self._walk.absorb(outcome[0], budget)
                stack, stepped = outcome[0].stack, stepped + outcome[1]
            self._put_back(stack)
        return stepped
