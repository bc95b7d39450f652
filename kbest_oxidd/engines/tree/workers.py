"""Runs jobs on the executor of a query, under its limits and settings, and outlives their failure."""

import pickle
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import suppress
from typing import Any, Generic, TypeVar

from ...effort import settings
from ...limits.budget import Budget, OutOfTime

T = TypeVar("T")

_POLL_SECONDS = 0.05
_LEAST_SLOTS = 3
_MOST_FAILURES = 8  # in a row; an executor that has lost a worker fails all its jobs at once


def _run(packed: bytes) -> bytes:
    """Run in a worker. Bytes in and out keep a thread's job apart from the query's own objects."""
    function, arguments, limits, tuning = pickle.loads(packed)
    budget, outcome = Budget(*limits), None
    with settings.using(tuning), suppress(OutOfTime, MemoryError):
        outcome = function(*arguments, budget)
    return pickle.dumps((outcome, budget.work, time.monotonic() - budget.started))


class Workers(Generic[T]):
    """The jobs that are out, each with a record of what it is for. A job may be done twice, but not lost.

    An executor does not say how many workers it has, so `slots` follows the work that comes back.
    """

    def __init__(self) -> None:
        self._out: dict[Future[bytes], tuple[T, float]] = {}  # with the time at which it is overdue
        self._failures, self.slots = 0, _LEAST_SLOTS
        self._since = self._busy = 0.0

    @property
    def records(self) -> list[T]:
        return [record for record, _ in self._out.values()]

    def have_room(self, budget: Budget) -> bool:
        return len(self._out) < self.slots and budget.executor is not None

    def send(
        self, record: T, function: Callable[..., Any], arguments: Any, budget: Budget, patience: float = 0
    ) -> bool:
        """Start `function(*arguments, budget)`, which returns None if it fails. Tell whether it has gone."""
        assert budget.executor is not None
        tuning = settings.current()
        packed = pickle.dumps((function, arguments, (budget.seconds_left, budget.memory_limit), tuning))
        now = time.monotonic()
        budget.check(2 * len(packed))
        if not self._out:
            self._since, self._busy = now, 0.0
        try:
            self._out[budget.executor.submit(_run, packed)] = record, now + tuning.overdue_seconds + patience
        except Exception as error:
            self._note_failure(error, budget)
            return False
        return True

    def returned(self, budget: Budget) -> Iterator[tuple[T, Any]]:
        """Wait briefly, and yield the record and the outcome of each job that has ended; None if it failed.

        A job stays on record until the caller has dealt with it.
        """
        budget.check()
        done, _ = wait(self._out, _POLL_SECONDS, FIRST_COMPLETED)
        for future, (record, deadline) in list(self._out.items()):
            if future in done:
                yield record, self._outcome(future, budget)
            elif time.monotonic() > deadline:
                self._note_failure("no answer came", budget)
                yield record, None
            else:
                continue
            self._drop(future)

    def recall(self, take_back: Callable[[T], object] = lambda record: None) -> None:
        """Give up all the jobs."""
        for future, (record, _) in list(self._out.items()):
            take_back(record)
            self._drop(future)

    def _drop(self, future: "Future[bytes]") -> None:
        del self._out[future]
        with suppress(Exception):  # its executor may be gone
            future.cancel()

    def _outcome(self, future: "Future[bytes]", budget: Budget) -> Any:
        if future.cancelled() or future.exception() is not None:
            self._note_failure("cancelled" if future.cancelled() else future.exception(), budget)
            return None
        outcome, work, seconds = pickle.loads(future.result())
        budget.work += work
        self._busy += seconds
        workers = self._busy / (time.monotonic() - self._since + 1e-3)
        self.slots = max(_LEAST_SLOTS, int(2 * workers - 0.2))  # waiting jobs keep them busy, but grow stale
        if outcome is None:
            self._note_failure("it made no progress within the limits", budget)
        else:
            self._failures = 0
        return outcome

    def _note_failure(self, cause: object, budget: Budget) -> None:
        self._failures += 1
        if self._failures >= _MOST_FAILURES and budget.executor is not None:
            self._failures, budget.executor = 0, None
            message = f"the executor's jobs keep failing ({cause!r:.200}), so the search goes on without it"
            warnings.warn(message, RuntimeWarning, stacklevel=2)
