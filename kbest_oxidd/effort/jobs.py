"""When to hand subproblems to an executor, how many in a job, and how many jobs at a time."""

import math
import time
import weakref
from typing import Any

SEARCH_WORK = 400 << 20  # a search that is over sooner never touches the executor
ROUND_WORK = 60 << 20  # each round begins at home, until it is known not to be a small one
JOB_WORK = 700 << 20  # at most; a job that the query no longer waits for ends within about a second
LEAST_SHARED = 32  # open subproblems
MOST_FAILURES = 8  # in a row; a pool that has lost a worker fails all its jobs at once
OVERDUE_SECONDS = 60  # a busy executor may be slow to start a job, and a lost one never ends


class Dealer:
    """An executor does not say how many workers it has, so `slots` follows the work that comes back."""

    def __init__(self) -> None:
        self._search_work = self._round_work = self._failures = 0
        self._distrusted: Any = lambda: None
        self.slots = 4
        self.begin()

    def begin(self) -> None:
        self._round_work, self._portion = 0, math.inf
        self._since, self._busy = time.monotonic(), 0.0

    def note_own(self, work: int) -> None:
        self._search_work += work
        self._round_work += work

    def shares(self, waiting: int) -> bool:
        return self._search_work > SEARCH_WORK and self._round_work > ROUND_WORK and waiting >= LEAST_SHARED

    def portion(self, waiting: int) -> int:
        """Return the subproblems for one job. What a job sends back must start again without its tableaus."""
        return int(max(min(self._portion, waiting / self.slots), min(waiting, LEAST_SHARED // 4), 1))

    def note_job(self, size: int, work: int, seconds: float, has_leftovers: bool) -> None:
        self._failures *= not work
        self._portion = size / 2 if has_leftovers else size * min(JOB_WORK / 2 / max(work, 1), 4)
        self._busy += seconds
        # One job in waiting for each that runs keeps the workers busy while this process deals.
        self.slots = max(4, 2 * round(self._busy / (time.monotonic() - self._since + 1e-3)) + 1)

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
