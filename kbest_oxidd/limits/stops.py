"""Why a query stopped: from the exception to the status, and to the warning that the user gets."""

import warnings
from typing import Literal, TypeAlias

from .budget import Budget, OutOfTime

Status: TypeAlias = Literal["complete", "interrupted", "time_limit", "memory_limit"]

STOPS = (KeyboardInterrupt, OutOfTime, MemoryError)


class Impasse(MemoryError):
    """A query can get no further, though memory has not run out. The message tells the user what to do."""


def status_of(stop: BaseException) -> Status:
    """Return the status for one of `STOPS`."""
    if isinstance(stop, KeyboardInterrupt):
        return "interrupted"
    return "time_limit" if isinstance(stop, OutOfTime) else "memory_limit"


def warn_of_stop(status: Status, budget: Budget, consequence: str, stacklevel: int) -> None:
    """Warn of a stop that the user set no limit for. `stacklevel` counts from the caller."""
    if budget.advice or status == "interrupted" or (status == "memory_limit" and budget.memory_limit is None):
        cause = budget.advice or ("interrupted" if status == "interrupted" else "out of memory or of nodes")
        warnings.warn(f"{cause}: {consequence}", RuntimeWarning, stacklevel=stacklevel + 1)
