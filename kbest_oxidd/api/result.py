"""`Result`: the family that a query returns, which knows where in the order it ends."""

from ..display.text import NO_SOLUTION
from ..limits.stops import Status
from .family import Family
from .inside.sets import Ending
from .inside.views import has_no_solution
from .solution import Solution


class Result(Family):
    """The first `count` solutions of a problem. Queries, searches and `load` make results.

    See also `Family`, `top_k` and `Search.resume`.

    >>> top_k(Problem([1, 4, 5, 9]), 3)
    <Result: 3 sets, values 19 to 15, complete>
    """

    @property
    def _ending(self) -> Ending:
        assert self._sets.ending is not None
        return self._sets.ending

    @property
    def status(self) -> Status:
        """Why the query ended. "complete" means all that was asked for, or all that exist.

        Otherwise it is "interrupted", "time_limit" or "memory_limit". A full node store also gives the last.

        See also `bound` and `candidates`.

        >>> top_k(Problem([1, 4, 5, 9]), 3).status
        'complete'
        """
        return self._ending.status

    @property
    def bound(self) -> int | float | None:
        """A value that no solution outside the result beats, or None if there is none.

        See also `status` and `candidates`.

        >>> best = top_k(Problem([1, 4, 5, 9]), 3)
        >>> best.bound <= best.worst_value
        True
        """
        return self._sets.value(self._ending.bound)

    @property
    def candidates(self) -> list[Solution]:
        """The best solutions that a stopped query had met and could not yet rank, best first.

        Each meets the constraints, but better ones may be missing, up to `bound`. They are not in the ZDD,
        the count or a saved file. A complete result has none. Ten are kept, or as many as are missing
        of k. That is at most 1,000, and fewer if the problem has over a thousand variables.

        See also `status` and `Progress`.

        >>> top_k(Problem([1, 4, 5, 9]), 3).candidates
        []
        """
        return list(self._ending.candidates)

    def _summary(self) -> str:
        reason = f": {NO_SOLUTION}" if has_no_solution(self._sets) else ""
        return f"{super()._summary()}, {self.status}{reason}"
