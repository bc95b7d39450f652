"""The record of one run of the paper's search, which is consistent wherever the search stops."""

from array import array
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from oxidd.zbdd import ZBDDFunction

from ..api.inside.asking import run_limited
from ..api.solution import Solution
from ..limits.budget import Budget
from ..limits.stops import Status, warn_of_stop
from ..model.numbers import Array, integer_type
from .builds import Build
from .items import SortedItems


@dataclass(frozen=True, eq=False)
class Trace:
    """What the paper's figures plot.

    Attributes:
        queue_size: The nodes in the queue after each step; shape (steps,). Before the first there is one.
        solutions_found: The solutions found after each step; shape (steps,).
        values: The value of each solution in order of discovery; shape (count,).

    See also `Run.trace`.

    >>> paper.search(Knapsack([6, 5, 4], [3, 2, 2], 4), 3).trace.solutions_found.tolist()
    [0, 0, 0, 1, 1, 1, 1, 2, 3]
    """

    queue_size: Array
    solutions_found: Array
    values: Array


class Run:
    """What `paper.search` returns. Iterating it gives its solutions in order of discovery.

    See also `Trace` and `search`.

    >>> [each.value for each in paper.search(Knapsack([6, 5, 4], [3, 2, 2], 4), 3)]
    [9, 6, 5]
    """

    def __init__(
        self,
        zdd: Callable[[], ZBDDFunction],
        trace: Trace,
        status: Status,
        solutions: Callable[[], Iterator[Solution]],
    ) -> None:
        self._zdd, self._trace, self._status, self._solutions = zdd, trace, status, solutions

    @property
    def zdd(self) -> ZBDDFunction:
        """The solutions, as a handle of `problem.manager`. `problem.family(run.zdd)` can query them.

        See also `Problem.family`.

        >>> problem = Knapsack([6, 5, 4], [3, 2, 2], 4)
        >>> problem.family(paper.search(problem, 3).zdd)
        <Family: 3 sets, values 9 to 5>
        """
        return self._zdd()

    @property
    def count(self) -> int:
        """The number of solutions found.

        See also `steps`.

        >>> paper.search(Knapsack([6, 5, 4], [3, 2, 2], 4), 3).count
        3
        """
        return len(self._trace.values)

    @property
    def steps(self) -> int:
        """How many nodes were popped from the queue.

        See also `trace`.

        >>> paper.search(Knapsack([6, 5, 4], [3, 2, 2], 4), 3).steps
        9
        """
        return len(self._trace.queue_size)

    @property
    def trace(self) -> Trace:
        """The record of each step and each solution.

        See also `Trace`.

        >>> paper.search(Knapsack([6, 5, 4], [3, 2, 2], 4), 3).trace.values.tolist()
        [9, 6, 5]
        """
        return self._trace

    @property
    def status(self) -> Status:
        """Why the run ended, in the terms of `Result.status`.

        See also `count`.

        >>> paper.search(Knapsack([6, 5, 4], [3, 2, 2], 4), 3).status
        'complete'
        """
        return self._status

    def __iter__(self) -> Iterator[Solution]:
        return self._solutions()

    def __repr__(self) -> str:
        return f"<Run: count {self.count:,}, steps {self.steps:,}, {self._status}>"


class Recorder:
    """Runs a search within its limits, and makes a `Run` of all that it had done when it stopped."""

    def __init__(
        self, items: SortedItems, build: Build, time_limit: float | None, memory_limit: int | None
    ) -> None:
        self._items, self._build = items, build
        self._budget = Budget(time_limit, memory_limit)
        self._scores: list[int] = []
        self._found: list[int] = []
        self.queue_sizes = array("q")

    def accept(self, score: int, taken: int) -> None:
        self._scores.append(score)
        self._found.append(taken)
        self._build.add(taken)

    def run(self, explore: Callable[[Budget], None]) -> Run:
        try:
            return self._warned(self._finished(self._explored(explore)))
        except KeyboardInterrupt:
            pass  # leaving the handler frees the queue
        return self._warned(self._finished("interrupted"))

    def _warned(self, run: Run) -> Run:
        warn_of_stop(run.status, self._budget, "the run holds only the best solutions so far", 4)
        return run

    def _explored(self, explore: Callable[[Budget], None]) -> Status:
        return run_limited(explore, self._budget)

    def _finished(self, status: Status) -> Run:
        """Return the run so far. Nothing is changed, so this can be done again if it is interrupted."""
        # The queue is gone by now, and the second phase may have the room that it had.
        zdd, count = self._build.finish(self._found, Budget(None, self._budget.memory_limit))
        if status == "complete" and count < len(self._found):
            status = "memory_limit"
        scores, found, statement = self._scores[:count], self._found[:count], self._items.statement
        scale, indices = statement.scale, self._items.indices
        values = list(map(scale.value, scores))
        dtype = integer_type(max(values, default=0)) if scale.integral else float  # type: ignore[arg-type]
        trace = Trace(*_by_step(self.queue_sizes, count), np.array(values, dtype=dtype))
        decoder = statement.decoder(indices, indices[:0])
        # A run that was stopped while the manager was being made does not wait for one.
        return Run(
            lambda: statement.store().empty if zdd is None else zdd,
            trace,
            status,
            lambda: map(decoder, scores, found),
        )


def _by_step(queue_sizes: "array[int]", count: int) -> tuple[Array, Array]:
    """Return the queue size and the solutions found after each step, for a ZDD of `count` solutions."""
    sizes = np.frombuffer(queue_sizes, dtype=np.int64)
    # Every other node has a 0-child, so the queue shrinks exactly when a solution is popped.
    shrinks = np.concatenate((sizes[:1] < 1, sizes[1:] < sizes[:-1]))
    found = shrinks.cumsum()
    if count > (
        found[-1] if len(found) else 0
    ):  # stopped between accepting a solution and recording its step
        return np.append(sizes, (sizes[-1] if len(sizes) else 1) - 1), np.append(found, count)
    steps = found.searchsorted(count, "right")
    return sizes[:steps], found[:steps]
