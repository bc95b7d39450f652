"""When to hand subproblems to an executor, how many in a job, and how many jobs at a time."""

import math
import time
import weakref
from typing import Any

SEARCH_WORK = 200 << 20  # a search that is over sooner never touches the executor
ROUND_WORK = 30 << 20  # each round begins at home, until it is known not to be a small one
JOB_WORK = 700 << 20  # at most; a job that the query no longer waits for ends within about a second
_LEAST_JOB_WORK = 40 << 20  # sending a job and starting it costs about a tenth of this
_LEAST_SLOTS = 3
LEAST_SHARED = 32  # open subproblems
MOST_FAILURES = 8  # in a row; a pool that has lost a worker fails all its jobs at once
OVERDUE_SECONDS = 60  # a busy executor may be slow to start a job, and a lost one never ends


class Dealer:
    """An executor does not say how many workers it has, so `slots` follows the work that comes back."""

    def __init__(self) -> None:
        self._search_work = self._round_work = self._failures = 0
        self._distrusted: Any = lambda: None
        self.slots = _LEAST_SLOTS
        self.begin()

    def begin(self) -> None:
        self._round_work = 0
        self._work_each: float | None = None  # of a subproblem, with all that lies under it
        self._since, self._busy = time.monotonic(), 0.0

    def note_own(self, work: int) -> None:
        self._search_work += work
        self._round_work += work

    def shares(self, waiting: int) -> bool:
        return self._search_work > SEARCH_WORK and self._round_work > ROUND_WORK and waiting >= LEAST_SHARED

    def job_size(self, waiting: int) -> int:
        """Return how many of the waiting subproblems go into the next job.

        A job should finish, since what it sends back loses its tableaus. Towards the end of a round jobs
        get smaller, so that the workers end together.
        """
        if self._work_each is None:
            return math.ceil(waiting / (4 * self.slots))
        work = min(max(self._work_each * waiting / self.slots, _LEAST_JOB_WORK), JOB_WORK / 2)
        return math.ceil(work / max(self._work_each, 1))

    def note_job(self, size: int, work: int, seconds: float, has_leftovers: bool) -> None:
        if work:
            self._failures = 0
        each = (2 * work if has_leftovers else work) / size  # what is left is taken to be as much again
        self._work_each = each if self._work_each is None else (self._work_each + each) / 2
        self._busy += seconds
        # Jobs in waiting keep the workers busy while this process deals, but their floor grows stale.
        workers = self._busy / (time.monotonic() - self._since + 1e-3)
        self.slots = max(_LEAST_SLOTS, int(2 * workers - 0.2))

    def is_overdue(self, seconds: float) -> bool:
        return seconds > OVERDUE_SECONDS

    def trusts(self, executor: object) -> bool:
        return self._distrusted() is not executor

    def note_failure(self, executor: object) -> bool:
        """Tell whether this failure is the one that ends the use of the executor."""
        self._failures += 1
        if self._failures < MOST_FAILURES or not self.trusts(executor):
            return False
        self._failures, self._distrusted = 0, weakref.ref(executor)
        return True
