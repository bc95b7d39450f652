"""`Result`: the family that a query returns, which knows where in the order it ends."""

from typing import Any, Literal, TypeAlias

from oxidd.zbdd import ZBDDFunction

from ._family import Family
from ._problem import Problem
from .diagram.store import Store
from .search.graph import Graph

Status: TypeAlias = Literal["complete", "interrupted", "time_limit", "memory_limit"]


class Result(Family):
    """The first `count` solutions of a problem. Queries, searches and `load` make results."""

    def __init__(
        self,
        problem: Problem,
        store: Store | None,
        zdd: ZBDDFunction | None,
        count: int | None,
        graph: Graph | None,
        status: Status,
        scores: tuple[int | None, int | None, int | None],
        in_search_order: bool = True,
    ) -> None:
        super().__init__(problem, store, zdd, count, graph)
        self._status, self._scores = status, scores  # the best, the worst and the bound
        # False once moved to another variable order or given constraints anew: resuming must then check.
        self._in_search_order = in_search_order

    @property
    def status(self) -> Status:
        """Why the query ended. "complete" means all that was asked for, or all that exist."""
        return self._status

    @property
    def bound(self) -> int | float | None:
        """A value that no solution outside the result beats, or None if there is none."""
        return self._value(self._scores[2])

    def _extremes(self) -> tuple[int | None, int | None]:
        return self._scores[:2]

    def _summary(self) -> str:
        return f"{super()._summary()}, {self._status}"

    def _extra_arguments(self) -> tuple[Any, ...]:
        return self._status, self._scores, self._in_search_order
