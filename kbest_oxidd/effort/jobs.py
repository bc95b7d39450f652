"""When to hand work to an executor, and how much in a job."""

import math

from . import settings

PRESUMED_WORKERS = 4  # before any job is back; searches that they share are so many times as cheap
PARTS = 3  # the first job has a third of a slot's share of the subproblems, and the last a third of that


def shares(query_work: int, round_work: int, waiting: int) -> bool:
    """Tell whether a round is worth sharing. Each begins at home, until it is known not to be a small one."""
    tuning = settings.current()
    return (
        query_work > tuning.unshared_work
        and waiting >= tuning.least_shared
        and round_work * min(waiting, 128) > tuning.unshared_round_work
    )


def job_size(waiting: int, most_waiting: int, slots: int) -> int:
    """Return how many of the waiting subproblems go into the next job.

    Jobs are few and large, since each begins with small batches and without tableaus. Towards the end of a
    round they get smaller, so that the workers end together.
    """
    return min(math.ceil(max(waiting, most_waiting / PARTS) / (PARTS * slots)), waiting)


def patience(seconds_so_far: float) -> float:
    """Return how much longer to wait for a job that is a whole search, in a query that has run so long."""
    return 10 * seconds_so_far
